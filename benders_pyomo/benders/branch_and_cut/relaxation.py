"""The LP relaxation of the master with its cuts, kept small.

Each block's cost is written as a *base* cut plus a slack s >= 0, and a later cut becomes the row
s >= cut - base. The base cuts then add up to the objective, and a block has a column and rows
only once the LP strays from where its base cut is tight. With the Lagrangian multipliers for
base cuts, the LP starts at the Lagrangian bound without a single cut among its rows.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import Imprecise
from ...core.rounding import DATA_ERROR, sum_error
from ...cuts.protocol import FEASIBILITY, Cuts
from ...solvers.highs.checked import solve_checked
from ...solvers.highs.lp import Lp
from ...solvers.numerics.duality import dual_bound, proves_infeasible
from ...solvers.numerics.objective import capped
from ...solvers.program import Program
from ..run import Run
from .tuning import LP_TREE

_VIOLATION = 1e-6
_NEAR = 1e3  # within such bounds, the rounding error of a reduced cost does no harm
_SLACK_COST = 100.0  # a slack is measured in this many units, to keep its coefficients near 1
_OPTIONS = {"simplex_dual_edge_weight_strategy": 2}  # steepest edge: far fewer pivots


@dataclass(frozen=True)
class Relaxed:
    """A solution over the LP's columns, with a bound that holds even if the duals are inexact."""

    bound: float
    x: Floats
    reduced_cost: Floats
    slack: Floats

    @property
    def value(self) -> float:
        return self.bound

    @property
    def state(self) -> Floats:
        return np.append(self.x, self.slack)


class Relaxation:
    """The LP's columns are those of `program` that are not fixed, and then the slacks.

    `base` has one cut per block, in order. HiGHS sees costs in multiples of `unit`. They are capped
    near `reach`, the most by which an improving solution can exceed the least possible cost.
    """

    def __init__(
        self, program: Program, base: Cuts, unit: float, run: Run, reach: float = np.inf
    ) -> None:
        self.program, self.unit, self.run = program, unit, run
        self.linking = base.matrix.shape[1]
        self.base = base
        self.slack_blocks = np.zeros(0, np.int64)

        priced = capped(program, reach)
        cost = priced.cost.copy()
        cost[: self.linking] += base.matrix.sum(axis=0)
        self.columns, self.fixed_values = np.arange(cost.size), np.zeros(cost.size)
        self.cost, self.offset = cost / unit, priced.offset + base.constant.sum()
        self.offset -= DATA_ERROR * np.abs(base.constant).sum()
        self.lower, self.upper, self.integer = program.lower, program.upper, program.integer
        self.matrix = program.matrix
        self.row_lower, self.row_upper = program.row_lower, program.row_upper
        self.age = np.full(self.row_lower.size, -np.inf)  # the master's own rows never grow old
        self._drop_fixed_columns()
        self.lp = self._new_lp()

    @property
    def all_lower(self) -> Floats:
        return np.append(self.lower, np.zeros(self.slack_blocks.size))

    @property
    def all_upper(self) -> Floats:
        return np.append(self.upper, np.full(self.slack_blocks.size, np.inf))

    def point(self, x: Floats) -> Floats:
        """The master's point for values of the LP's columns."""
        point = self.fixed_values.copy()
        point[self.columns] = x
        return point

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self.lp.set_bounds(changed, lower[changed], upper[changed])
        self.lower, self.upper = lower.copy(), upper.copy()

    def solve(self, cutoff: float = np.inf, *, exact: bool = False) -> Relaxed | None:
        """The solution, or None if infeasible. Past the cutoff, only its bound is meaningful.

        A checked LP is solved instead if HiGHS's answer proves nothing, or if `exact` is set.
        """
        limit = (cutoff - self.offset) / self.unit
        with suppress(Imprecise):
            status = "skipped" if exact else self.lp.solve(limit + 1e-4)
            if status == "infeasible" and proves_infeasible(self._as_program(), self.lp.dual_ray()):
                return None
            if status in ("optimal", "cutoff"):
                found = self.lp.solution()
                solution = self._assess(found.x, found.row_dual)
                if status == "cutoff" and solution.bound <= cutoff:
                    return self.solve()
                if solution.bound > -np.inf:
                    return solution
        checked = solve_checked(self._as_program(), self.run.new_lp)
        if checked.infeasible:
            return None
        if checked.guide is None or checked.dual is None:
            raise Imprecise
        return self._assess(checked.guide if checked.x is None else checked.x, checked.dual)

    def _assess(self, x: Floats, dual: Floats) -> Relaxed:
        """The Lagrangian bound of any duals, scaled down until no slack gains by growing."""
        size = self.columns.size
        side = np.where(dual > 0, self.row_lower, self.row_upper)
        dual = np.where(np.isfinite(side), dual, 0.0)
        self.age += 1
        self.age[(dual != 0) & (self.age > 0)] = 0
        priced = dual @ self.matrix
        scale = 1 / max(1.0, priced[size:].max(initial=0.0) / _SLACK_COST)
        reduced = self.cost - scale * priced
        corner = np.where(reduced > 0, self.all_lower, self.all_upper)
        corner[size:] = 0.0
        if np.abs(corner).max(initial=0.0) <= _NEAR:
            rows = dual[dual != 0] * side[dual != 0]
            terms = np.abs(rows).sum() + (np.abs(self.cost) + np.abs(priced)) @ np.abs(corner)
            value = scale * rows.sum() + reduced @ corner - DATA_ERROR * terms
        else:
            value = dual_bound(self._as_program(), scale * dual, x).total
        bound = self.offset + self.unit * value
        return Relaxed(
            bound, np.clip(x[:size], self.lower, self.upper), reduced[:size] * self.unit, x[size:]
        )

    def estimate(self, max_pivots: int) -> float:
        """An unproven estimate of the bound from a few pivots, for strong branching."""
        try:
            status = self.lp.solve((self.run.upper - self.offset) / self.unit, max_pivots)
        except Imprecise:
            return -np.inf
        return np.inf if status == "infeasible" else self.offset + self.unit * self.lp.value

    def theta(self, solution: Relaxed) -> Floats:
        """What the solution says that each block costs."""
        slack = np.zeros(len(self.base))
        slack[self.slack_blocks[: solution.slack.size]] = solution.slack * _SLACK_COST * self.unit
        return self.base.at(self.point(solution.x)[: self.linking]) + slack

    def violated(self, cuts: Cuts, solution: Relaxed) -> Bools:
        """Which of the cuts would cut the solution off."""
        point = self.point(solution.x)[: self.linking]
        excess = cuts.excess(point, self.theta(solution))
        return excess > _VIOLATION * np.where(cuts.block == FEASIBILITY, 1e-3, self.unit)

    def add(self, cuts: Cuts) -> None:
        """Add Benders cuts, each scaled to a largest entry near 1."""
        own = np.flatnonzero(cuts.block != FEASIBILITY)
        block = sparse.csr_array(
            (np.ones(own.size), (own, cuts.block[own])), (len(cuts), len(self.base))
        )
        rows = block @ self.base.matrix - cuts.matrix
        rows.resize((len(cuts), self.fixed_values.size))
        terms = np.array(
            [cuts.constant, -(block @ self.base.constant), -(rows @ self.fixed_values)]
        )
        lower = terms.sum(axis=0) - sum_error(*terms)
        rows = rows[:, self.columns]

        size = abs(rows).max(axis=1).toarray().ravel()
        size[own] = np.clip(size[own], self.unit * 1e-2, self.unit * 1e8)
        size[size == 0] = 1.0
        self._add_slacks(np.setdiff1d(cuts.block[own], self.slack_blocks))
        slacks = block[:, self.slack_blocks] * (_SLACK_COST * self.unit)
        rows = sparse.hstack([rows, slacks], format="csr")
        rows.data /= np.repeat(size, np.diff(rows.indptr))
        self.add_rows(rows, lower / size)
        self.run.count_cuts(cuts)

    def add_rows(self, rows: sparse.csr_array, lower: Floats) -> None:
        """Add valid inequalities ``rows @ x >= lower`` over the LP's own columns."""
        upper = np.full(lower.size, np.inf)
        self.lp.add_rows(rows, lower, upper)
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        self.age = np.append(self.age, np.zeros(lower.size))

    def drop_old_cuts(self, max_age: int) -> None:
        """Remove the cuts that have been slack for over `max_age` solves, if there are enough."""
        old, (count, share) = self.age > max_age, LP_TREE.least_old_cuts
        if "ageing" not in self.run.options.without and old.sum() >= count + share * old.size:
            old &= self.lp.basic_rows()
            self.lp.delete_rows(np.flatnonzero(old))
            self._keep_rows(~old)

    def compact(self) -> Bools:
        """Remove the fixed columns for good, keeping the basis. Returns which columns remain."""
        columns, rows = self.lp.basis()
        before = self.columns
        self._drop_fixed_columns()
        kept = np.isin(before, self.columns)
        self.lp = self._new_lp()
        self.lp.set_basis(columns[np.append(kept, np.ones(self.slack_blocks.size, bool))], rows)
        return kept

    def _drop_fixed_columns(self) -> None:
        keep = self.lower < self.upper
        keep[:1] = True  # HiGHS calls an LP without columns optimal, whatever its rows say
        value = np.where(keep, 0.0, self.lower)
        self.fixed_values[self.columns] = value
        value = np.append(value, np.zeros(self.slack_blocks.size))
        self.row_lower, self.row_upper = self._as_program().limits_beside(value)
        self.offset += self.unit * (
            self.cost @ value - DATA_ERROR * np.abs(self.cost) @ np.abs(value)
        )
        self.columns, self.integer = self.columns[keep], self.integer[keep]
        self.lower, self.upper = self.lower[keep], self.upper[keep]
        keep = np.append(keep, np.ones(self.slack_blocks.size, bool))
        self.cost, self.matrix = self.cost[keep], self.matrix[:, keep]

    def _as_program(self) -> Program:
        return Program(
            cost=self.cost,
            matrix=self.matrix,
            row_lower=self.row_lower,
            row_upper=self.row_upper,
            lower=self.all_lower,
            upper=self.all_upper,
            integer=np.zeros(self.cost.size, bool),
        )

    def _new_lp(self) -> Lp:
        return self.run.new_lp(self._as_program(), _OPTIONS)

    def _keep_rows(self, keep: Bools) -> None:
        self.matrix, self.age = self.matrix[keep], self.age[keep]
        self.row_lower, self.row_upper = self.row_lower[keep], self.row_upper[keep]

    def _add_slacks(self, blocks: Ints) -> None:
        cost = np.full(blocks.size, _SLACK_COST)
        self.lp.add_columns(cost, np.zeros(blocks.size), np.full(blocks.size, np.inf))
        self.slack_blocks = np.append(self.slack_blocks, blocks)
        self.cost = np.append(self.cost, cost)
        self.matrix = sparse.csr_array(self.matrix, copy=False)
        self.matrix.resize((self.row_lower.size, self.cost.size))
