"""Solving the blocks of an LP subproblem again and again, as their bounds change.

Two things keep an iteration cheap. A row with one subproblem variable, such as ``x <= z``, goes to
HiGHS as a bound on that variable. And small blocks share an LP, which keeps its basis. Batches of
blocks with the same matrix, as scenarios often are, can take turns in one LP.
"""

from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoint import Check, no_check
from ...core.errors import Imprecise
from ...solvers.highs.lp import Lp, LpSolution
from ...solvers.highs.refinement import NewLp
from ...solvers.kernels.branch_and_bound import BlockLps, solve_lps
from ...solvers.kernels.simplex import Matrix
from ...solvers.numerics.scaling import cost_unit, unit_of
from ...solvers.program import Program
from ...solvers.small import FEW_COLUMNS, FEW_ROWS, block_matrix
from ..protocol import Cuts
from .block import Blocks, Solved, runs, same_matrix
from .variable_bounds import VariableBounds

FEASIBILITY_TOLERANCE = 1e-6
_NEAR = 1e-6  # a cut this near to an LP's value, relative to its terms, has reached it
_BATCH_ENTRIES, _MOST_OWN_ENTRIES = 6000, 50_000
_KERNEL_ENTRIES = 3000  # fewer do not repay compiling or loading the kernels
_OPTIONS = {
    # Devex, since steepest-edge weights cost more to set up than a short warm solve saves.
    "simplex_dual_edge_weight_strategy": 1,
    # An unbounded column whose reduced cost has the wrong sign spoils the cut, however slightly.
    "dual_feasibility_tolerance": 1e-10,
}


class _Bounds(NamedTuple):
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


_UNKNOWN = _Bounds(*np.full((4, 1), np.nan))


class BlockSolver:
    """Solves any program that differs from ``blocks.program`` in its bounds alone.

    Its answers hold only to HiGHS's tolerances. `solve_blocks` checks them. Cuts are
    strengthened if it is told which linking variables are `binary`.
    """

    def __init__(self, blocks: Blocks, binary: Bools | None, check: Check = no_check) -> None:
        self.blocks, self.binary, self.check = blocks, binary, check
        program, matrix = blocks.program, blocks.program.matrix
        single = np.diff(matrix.indptr) == 1
        self.singles, self.rows = np.flatnonzero(single), np.flatnonzero(~single)
        entry = matrix.indptr[self.singles]
        self.column, self.coefficient = matrix.indices[entry], matrix.data[entry]
        self.unit, self.least_cost = cost_unit(program.cost), unit_of(program.cost, 1.0, 0.0)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for another process has the blocks, and starts its LPs afresh."""
        return BlockSolver, (self.blocks, self.binary)

    def new_lp(self, program: Program) -> Lp:
        return Lp(program, self.check)

    def strengthened(self, cuts: Cuts, solved: Solved) -> Cuts:
        return (
            cuts
            if self._variable_bounds is None
            else self._variable_bounds.strengthened(cuts, solved)
        )

    def cuts_with_links(self, point: Floats) -> Cuts | None:
        """Strengthened cuts from the LP with links, if each reaches that LP's value at the point.

        They are then at least as high there as the cuts of the plain LP.
        """
        program = self._variable_bounds.with_links(point) if self._variable_bounds else None
        with suppress(Imprecise):
            if program is not None and not (solved := self.solve(program)).infeasible.any():
                cuts = self.blocks.cuts(solved, point)
                spent = program.cost * solved.x
                least = self.blocks.sum_columns(spent - _NEAR * np.abs(spent)) - _NEAR * self.unit
                if np.isfinite(cuts.constant).all():
                    cuts = self.strengthened(cuts, solved)
                    return cuts if (cuts.at(point) >= least).all() else None
        return None

    @cached_property
    def _variable_bounds(self) -> VariableBounds | None:
        return None if self.binary is None else VariableBounds(self.blocks, self.binary)

    @cached_property
    def _batches(self) -> list[tuple[slice, slice, slice, "_Batch"]]:
        """The blocks, rows and columns of each batch, and its LP.

        An LP of its own saves a batch about a quarter of its time, and costs a copy of the matrix.
        It saves nothing between the far-apart plans of a tree over integer blocks.
        """
        blocks, found, batch = self.blocks, [], None
        matrix, row_block = blocks.program.matrix[self.rows], blocks.row_block[self.rows]
        row_start = np.searchsorted(row_block, np.arange(blocks.count + 1))
        take_turns = matrix.nnz > _MOST_OWN_ENTRIES or blocks.has_integers.any()
        for start, end in runs(matrix.indptr[row_start] + blocks.column_start, _BATCH_ENTRIES):
            rows = slice(row_start[start], row_start[end])
            columns = slice(blocks.column_start[start], blocks.column_start[end])
            own = matrix[rows][:, columns]
            owners = row_block[rows] - start, blocks.column_block[columns] - start
            if batch is None or not (take_turns and batch.fits(own, *owners)):
                batch = _Batch(own, *owners, self.new_lp)
            found.append((slice(start, end), rows, columns, batch))
        return found

    @cached_property
    def small(self) -> Matrix | None:
        """The matrix and its blocks for `solve_lps`, if that is faster than HiGHS.

        It keeps no basis, so it is for integer blocks, which gain nothing from one.
        """
        blocks, matrix = self.blocks, self.blocks.program.matrix[self.rows]
        row_start = np.searchsorted(blocks.row_block[self.rows], np.arange(blocks.count + 1))
        rows, columns = np.diff(row_start).max(), np.diff(blocks.column_start).max()
        small = rows <= FEW_ROWS and columns <= FEW_COLUMNS and matrix.nnz >= _KERNEL_ENTRIES
        if not (small and blocks.has_integers.any()):
            return None
        return block_matrix(matrix, row_start, blocks.column_start)

    def solve(self, program: Program) -> Solved:
        """Raises `Imprecise` if a block is unbounded."""
        blocks = self.blocks
        ends = [side[self.singles] / self.coefficient for side in _row_bounds(program)]
        lower_bounds, upper_bounds = np.where(self.coefficient > 0, ends, ends[::-1])
        lower, upper = program.lower.copy(), program.upper.copy()
        np.maximum.at(lower, self.column, lower_bounds)
        np.minimum.at(upper, self.column, upper_bounds)
        crossed = lower > upper + FEASIBILITY_TOLERANCE
        skipped = blocks.sum_columns(crossed) > 0

        row_lower, row_upper = (side[self.rows] for side in _row_bounds(program))
        least = np.minimum(lower, upper)
        x, prices, infeasible = np.zeros(lower.size), np.zeros(self.rows.size), skipped.copy()
        done = np.zeros(blocks.count, bool)
        if self.small is not None:
            limits = row_lower, row_upper, least, upper
            solve_lps(BlockLps(self.small, program.cost / self.unit, *limits), x, prices, done)
            done &= ~skipped
        for own, rows, columns, batch in [] if done.all() else self._batches:
            if done[own].all():
                continue
            bounds = _Bounds(row_lower[rows], row_upper[rows], least[columns], upper[columns])
            solved = batch.solve(program.cost[columns] / self.unit, bounds, skipped[own])
            x[columns], prices[rows], infeasible[own] = solved.x, solved.dual, solved.infeasible

        dual = np.zeros(blocks.row_block.size)
        dual[self.rows] = prices
        dual *= np.where(infeasible, 1.0, self.unit)[blocks.row_block]
        dual[np.isinf(np.where(dual > 0, *_row_bounds(program)))] = 0.0
        reduced = blocks.reduced_costs(dual, infeasible)
        self._price_singles(
            dual, lower_bounds == lower[self.column], np.maximum(reduced, 0) + crossed
        )
        self._price_singles(
            dual, upper_bounds == upper[self.column], np.minimum(reduced, 0) - crossed
        )
        dual[np.isinf(np.where(dual > 0, *_row_bounds(program)))] = 0.0
        return Solved(x, dual, infeasible)

    def _price_singles(self, dual: Floats, binding: Bools, reduced: Floats) -> None:
        """Move each column's reduced cost to one of the rows that gave the column its bound."""
        chosen = np.full(reduced.size, -1)
        candidates = np.flatnonzero(binding & (reduced != 0)[self.column])
        chosen[self.column[candidates]] = candidates
        chosen = chosen[chosen >= 0]
        dual[self.singles[chosen]] += reduced[self.column[chosen]] / self.coefficient[chosen]


def _row_bounds(program: Program) -> list[Floats]:
    return [program.row_lower, program.row_upper]


class _Batch:
    """The LP of some neighbouring blocks, and of any others with the same matrix."""

    def __init__(
        self, matrix: sparse.csr_array, row_block: Ints, column_block: Ints, new_lp: NewLp
    ) -> None:
        self.matrix, self.row_block, self.column_block = matrix, row_block, column_block
        self.cost, self.new_lp = np.zeros(column_block.size), new_lp
        self.loaded: dict[Lp, _Bounds] = {}

    def fits(self, matrix: sparse.csr_array, row_block: Ints, column_block: Ints) -> bool:
        return (
            same_matrix(self.matrix, matrix)
            and np.array_equal(self.row_block, row_block)
            and np.array_equal(self.column_block, column_block)
        )

    @cached_property
    def _lp(self) -> Lp:
        return self._open(self.cost, self.matrix)

    @cached_property
    def _elastic(self) -> Lp:
        """The normalised LP: the least total violation of the rows. Its duals are rays."""
        slack = sparse.eye_array(self.row_block.size)
        cost = np.append(np.zeros(self.cost.size), np.ones(2 * self.row_block.size))
        return self._open(cost, sparse.hstack([self.matrix, slack, -slack], format="csr"))

    def solve(self, cost: Floats, bounds: _Bounds, skipped: Bools) -> Solved:
        """Skipped blocks count as infeasible, and get no prices."""
        if (changed := np.flatnonzero(cost != self.cost)).size:
            self._lp.set_costs(changed, cost[changed])
            self.cost = cost
        if found := self._run(self._lp, bounds, skipped):
            return Solved(found.x, found.row_dual, skipped)
        relaxed = self._run(self._elastic, bounds, skipped)
        if relaxed is None:
            raise Imprecise("HiGHS could not measure the infeasibility of a subproblem")
        short, over = relaxed.x[self.cost.size :].reshape(2, -1)
        violation = np.bincount(self.row_block, short + over, skipped.size)
        infeasible = skipped | (violation > FEASIBILITY_TOLERANCE)
        if infeasible.all():
            return Solved(np.zeros(self.cost.size), relaxed.row_dual, infeasible)
        for margin in (0.0, FEASIBILITY_TOLERANCE):  # forgive what is within the tolerance
            lower, upper = bounds.row_lower - short - margin, bounds.row_upper + over + margin
            widened = bounds._replace(row_lower=lower, row_upper=upper)
            if found := self._run(self._lp, widened, infeasible):
                dual = np.where(infeasible[self.row_block], relaxed.row_dual, found.row_dual)
                return Solved(found.x, dual, infeasible)
        raise Imprecise("HiGHS cannot tell whether a subproblem is feasible")

    def _run(self, lp: Lp, bounds: _Bounds, off: Bools) -> LpSolution | None:
        """Solve with some blocks switched off. None means infeasible."""
        if off.any():
            rows, columns = off[self.row_block], off[self.column_block]
            idle = zip((rows, rows, columns, columns), (-np.inf, np.inf, 0, 0), bounds, strict=True)
            bounds = _Bounds(*(np.where(*choice) for choice in idle))
        lp.check()
        self._load(lp, bounds)
        status = lp.solve()
        if status == "unbounded":
            raise Imprecise("HiGHS finds a subproblem unbounded")
        return lp.solution() if status == "optimal" else None

    def _load(self, lp: Lp, new: _Bounds) -> None:
        old, self.loaded[lp] = self.loaded.get(lp, _UNKNOWN), new
        rows = np.flatnonzero((new.row_lower != old.row_lower) | (new.row_upper != old.row_upper))
        columns = np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper))
        lp.set_row_bounds(rows, new.row_lower[rows], new.row_upper[rows])
        lp.set_bounds(columns, new.lower[columns], new.upper[columns])

    def _open(self, cost: Floats, matrix: sparse.csr_array) -> Lp:
        rows = np.zeros(matrix.shape[0])
        program = Program(
            cost=cost,
            matrix=matrix,
            row_lower=rows,
            row_upper=rows,
            lower=np.zeros(cost.size),
            upper=np.full(cost.size, np.inf),
            integer=np.zeros(cost.size, bool),
        )
        lp = self.new_lp(program)
        for name, value in _OPTIONS.items():
            lp.highs.setOptionValue(name, value)
        return lp
