"""An LP subproblem made of independent blocks, and the cut that any row prices give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..highs.program import Program
from ..problem.arrays import Bools, Floats, Ints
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

    def cuts(self, dual: Floats, infeasible: Bools) -> Cuts:
        """Each block's Lagrangian bound, which is valid for every feasible dual or ray.

        It is ``dual @ (row bounds - links @ z)`` plus the least of ``reduced costs @ x``.
        """
        program, reduced = self.program, self.reduced_costs(dual, infeasible)
        rows = _finite_terms(dual, program.row_lower, program.row_upper)
        columns = _finite_terms(reduced, program.lower, program.upper)
        shape = (self.count, dual.size)
        prices = sparse.csr_array((-dual, np.arange(dual.size), self.row_start), shape=shape)
        block = np.where(infeasible, FEASIBILITY, np.arange(self.count))
        return Cuts(block, self.sum_rows(rows) + self.sum_columns(columns), prices @ self.links)


def lowest_terms(price: Floats, lower: Floats, upper: Floats) -> Floats:
    """The least value of each ``price * x`` between the bounds; it may be minus infinity."""
    return price * np.where(price > 0, lower, np.where(price < 0, upper, 0.0))


def _finite_terms(price: Floats, lower: Floats, upper: Floats) -> Floats:
    """A feasible dual prices an infinite bound only by rounding error, which counts as 0."""
    terms = lowest_terms(price, lower, upper)
    terms[np.isinf(terms)] = 0.0
    return terms


def row_ranges(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> list[Floats]:
    """The least and the greatest value of each row of ``matrix @ z`` between the bounds."""
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    ends = lower[matrix.indices], upper[matrix.indices]
    terms = lowest_terms(matrix.data, *ends), -lowest_terms(-matrix.data, *ends)
    return [np.bincount(row, side, matrix.shape[0]).astype(float) for side in terms]


def strengthen_coefficients(cuts: Cuts, floors: Floats, master: Program) -> Cuts:
    """Shrink the coefficients of integer variables that are larger than they need be.

    Once a step away from its worst bound takes a cut below its floor (0 for a feasibility cut),
    a larger coefficient says no more. This keeps a model's big-M out of the master.
    """
    matrix = cuts.matrix.copy()
    row = np.repeat(np.arange(len(cuts)), np.diff(matrix.indptr))
    highest = cuts.constant + row_ranges(matrix, master.lower, master.upper)[1]
    room = highest - np.where(cuts.block == FEASIBILITY, 0.0, floors[cuts.block])
    room = np.where(room > 1e-9 * np.abs(highest), room, np.inf)[row]
    large = master.integer[matrix.indices] & (np.abs(matrix.data) > room)
    column, old = matrix.indices[large], matrix.data[large]
    matrix.data[large] = new = np.sign(old) * room[large]
    worst = np.where(old > 0, master.upper[column], master.lower[column])
    shift = np.bincount(row[large], (old - new) * worst, len(cuts))
    return Cuts(cuts.block, cuts.constant + shift, matrix)
