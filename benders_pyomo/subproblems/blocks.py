"""An LP subproblem made of independent blocks, and the cut that any row prices give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..highs.duality import dual_bound
from ..highs.program import Entries, Program
from ..problem.arrays import Bools, Floats, Ints
from ..problem.rounding import DATA_ERROR, inexact
from .protocol import FEASIBILITY, Cuts

_NOISE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """Minimise ``cost @ x`` with ``row_lower <= matrix @ x + links @ z <= row_upper``.

    Rows and columns are sorted by block, and every block has a column. A *dual* has one price per
    row: positive at the row's lower bound, and negative at its upper bound.

    Attributes:
        row_names: Lists the names of the rows, which is too slow to do unasked.
    """

    program: Program
    links: sparse.csr_array
    row_block: Ints
    column_block: Ints
    row_names: Callable[[], list[str]]

    @property
    def count(self) -> int:
        return int(self.column_block[-1]) + 1

    @cached_property
    def row_start(self) -> Ints:
        return np.searchsorted(self.row_block, np.arange(self.count + 1))

    @cached_property
    def column_start(self) -> Ints:
        return np.searchsorted(self.column_block, np.arange(self.count + 1))

    def sum_rows(self, values: Floats | Bools) -> Floats:
        """The total of each block's rows."""
        return np.bincount(self.row_block, values, self.count).astype(float)

    def sum_columns(self, values: Floats | Bools) -> Floats:
        """The total of each block's columns."""
        return np.add.reduceat(values, self.column_start[:-1], dtype=float)

    def at(self, point: Floats) -> Program:
        """The LP with the linking variables set."""
        program, used = self.program, self.links @ point
        return replace(
            program, row_lower=program.row_lower - used, row_upper=program.row_upper - used
        )

    def reduced_costs(self, dual: Floats, infeasible: Bools) -> Floats:
        """``cost - dual @ matrix``. In an infeasible block the dual is a ray, and costs are 0."""
        cost = self.program.cost
        if infeasible.any():
            cost = np.where(infeasible[self.column_block], 0.0, cost)
        priced = dual @ self.program.matrix
        reduced = cost - priced
        reduced[np.abs(reduced) <= _NOISE * (np.abs(cost) + np.abs(priced))] = 0.0
        return reduced

    def cuts(self, solved: "Solved", point: Floats) -> Cuts:
        """Each block's Lagrangian bound, lowered by its rounding error.

        It is ``dual @ (row bounds - links @ z)`` plus the least of ``reduced costs @ x``. Its
        constant is minus infinity if the block's prices are not a feasible dual or ray.
        """
        cost = np.where(solved.infeasible[self.column_block], 0.0, self.program.cost)
        proof = dual_bound(self.program, solved.dual, solved.x, cost)
        dual, shape = proof.dual, (self.count, solved.dual.size)
        linked = np.abs(dual) * (self._link_entries.sizes @ np.abs(point))
        constant = self.sum_rows(proof.row_terms - DATA_ERROR / 2 * inexact(linked))
        prices = sparse.csr_array((-dual, np.arange(dual.size), self.row_start), shape=shape)
        block = np.where(solved.infeasible, FEASIBILITY, np.arange(self.count))
        return Cuts(block, constant + self.sum_columns(proof.column_terms), prices @ self.links)

    def linked(self, point: Floats) -> Program:
        """The LP with the linking variables as its leading columns, fixed at a point."""
        program = self.program
        return self._linked.bounded(
            np.append(point, program.lower), np.append(point, program.upper)
        )

    @cached_property
    def _linked(self) -> Program:
        program, none = self.program, np.zeros(self.links.shape[1])
        return replace(
            program,
            cost=np.append(none, program.cost),
            matrix=sparse.hstack([self.links, program.matrix], format="csr"),
            integer=np.append(none > 0, program.integer),
        )

    @cached_property
    def _link_entries(self) -> Entries:
        return Entries(self.links)


@dataclass(frozen=True)
class Solved:
    """An optimal x and dual for each feasible block, and a dual ray for each infeasible one."""

    x: Floats
    dual: Floats
    infeasible: Bools
