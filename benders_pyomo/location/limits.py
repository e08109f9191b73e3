"""The master's constraints on the open sites, after a presolve."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.instance import Instance
from ..core.kernels import CLOSED, FREE, OPEN
from ..solvers.numerics.presolve import counts_of, implied_bounds, tightened
from ..solvers.program import Program

if TYPE_CHECKING:
    from .kernels.rows import Rows

_SLACK = 1e-13  # as a part of a row's terms, far more than any rounding error in their sums


@dataclass(frozen=True)
class PlanLimits:
    """A plan opens `fewest` to `most` sites, and satisfies the bounds and the rows of `rows`.

    Attributes:
        rows: A program over the sites alone, without the rows that the count implies.
        further: Whether the master has further columns, which may restrict the plans further.
    """

    rows: Program
    fewest: int
    most: int
    further: bool = False

    @classmethod
    def of_instance(cls, instance: Instance) -> "PlanLimits":
        program = over_sites(instance, instance.fixed_costs)
        if instance.budget is None:
            return cls(program, instance.fewest_sites, instance.most_sites)
        return cls.of_rows(with_count_and_budget(program, instance))

    @classmethod
    def of_rows(cls, program: Program, *, further: bool = False) -> "PlanLimits":
        """From a program over the sites alone, among whose rows is their count."""
        program = tightened(program)
        if (program.lower > program.upper).any():
            return cls(program, 1, 0, further)
        fewest, most, idle = counts_of(program)
        return cls(program.part(np.flatnonzero(~idle), slice(None)), fewest, most, further)

    @property
    def plain(self) -> bool:
        """Whether the count and the bounds are the only constraints."""
        return not self.further and self.rows.row_lower.size == 0

    @property
    def state(self) -> Ints:
        """Whether each site is open, closed or free."""
        return _state(self.rows.lower, self.rows.upper)

    def implied(self, opened: Ints, sites: Ints, state: Ints) -> Ints | None:
        """The state of `sites` after propagating the rows; None if they are infeasible.

        The sites in `opened` are open, and all others are closed.
        """
        lower, upper = np.zeros((2, self.rows.cost.size))
        lower[opened] = upper[opened] = 1.0
        lower[sites], upper[sites] = state == OPEN, state != CLOSED
        lower, upper = implied_bounds(self.rows.bounded(lower, upper))
        return None if (lower > upper).any() else _state(lower[sites], upper[sites])

    @cached_property
    def priced_rows(self) -> "Rows | None":
        """The rows as the kernels take them, at no price; None if there are none."""
        from .kernels.rows import Rows

        rows = self.rows
        limit = np.append(rows.row_upper, -rows.row_lower)
        if not (finite := np.isfinite(limit)).any():
            return None
        matrix = sparse.vstack([rows.matrix, -rows.matrix], format="csr")[finite]
        limit = limit[finite] + _SLACK * (abs(matrix).sum(axis=1) + np.abs(limit[finite]))
        matrix, limit = _with_cliques(matrix, limit)
        if self.fewest == self.most > 0:
            matrix, limit = _centred(matrix, limit, self.most)
        unit = np.ldexp(1.0, -np.frexp(abs(matrix).max(axis=1).toarray().ravel())[1] + 1)
        weight = matrix.data * np.repeat(unit, np.diff(matrix.indptr))
        start, site = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        return Rows(start, site, weight, limit * unit, np.zeros(limit.size))


def _with_cliques(matrix: sparse.csr_array, limit: Floats) -> tuple[sparse.csr_array, Floats]:
    """Replace the rows that only forbid a pair of sites by rows for cliques of such sites.

    An LP keeps the rows of the pairs by spreading z thinly, but not those of the cliques.
    """
    from .kernels.rows import clique_cover

    size, short = matrix.shape[1], np.flatnonzero(np.diff(matrix.indptr) == 2)
    weights, ends = (
        values.reshape(-1, 2) for values in (matrix[short].data, matrix[short].indices)
    )
    pair = (weights.max(axis=1) <= limit[short]) & (weights.sum(axis=1) > limit[short])
    pair &= weights.min(axis=1) > 0
    if pair.sum() < 3:
        return matrix, limit
    graph = sparse.csr_array((np.ones(pair.sum()), ends[pair].T), (size, size))
    graph += graph.T
    start, site = clique_cover(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    cliques = sparse.csr_array((np.ones(site.size), site, start), (start.size - 1, size))
    others = np.delete(np.arange(limit.size), short[pair])
    limit = np.append(limit[others], 1 + _SLACK * np.diff(start))
    return sparse.vstack([matrix[others], cliques], format="csr"), limit


def _centred(
    matrix: sparse.csr_array, limit: Floats, count: int
) -> tuple[sparse.csr_array, Floats]:
    """Subtract a multiple of the count from each row that is nearly parallel to it.

    The prices of two such rows would otherwise undo each other's steps.
    """
    sums, squares = matrix.sum(axis=1), (matrix**2).sum(axis=1)
    shift = np.where(2 * sums**2 > matrix.shape[1] * squares, limit / count, 0.0)
    shifts = sparse.csr_array(shift[:, None]) @ sparse.csr_array(np.ones((1, matrix.shape[1])))
    return matrix - shifts, limit - shift * count


def over_sites(instance: Instance, cost: Floats) -> Program:
    """A column for each site, which is fixed if the site is kept open or closed, and no rows."""
    lower, upper = instance.plan(instance.keep_open), ~instance.plan(instance.keep_closed)
    return Program.of_binaries(cost).bounded(lower.astype(float), upper.astype(float))


def with_count_and_budget(program: Program, instance: Instance) -> Program:
    """A program whose leading columns are the sites, with a row for each of those two limits."""
    rows = sparse.csr_array(np.array([np.ones(instance.n_sites), instance.fixed_costs]))
    budget = np.inf if instance.budget is None else instance.budget
    limits = np.array([[instance.fewest_sites, -np.inf], [instance.most_sites, budget]])
    return program.with_rows(rows, *limits)


def _state(lower: Floats, upper: Floats) -> Ints:
    return np.where(lower > 0, OPEN, np.where(upper < 1, CLOSED, FREE)).astype(np.int8)
