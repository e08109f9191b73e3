"""The master's constraints on the open sites, after a presolve."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.instance import Instance
from ..core.kernels import CLOSED, FREE, OPEN
from ..solvers.numerics.presolve import counts_of, implied_bounds, tightened
from ..solvers.program import Program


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

    def most_broken(self, plan: Floats) -> tuple[Floats, float] | None:
        """The row ``a @ z <= b`` that a plan violates most, relative to its terms, if any."""
        rows, room = self.rows, self.rows.room(plan)
        if not room.broken.any():
            return None
        excess = np.maximum(room.below, -room.above) * room.broken
        row = int((excess / (rows.entries.sizes @ np.ones(plan.size) + excess)).argmax())
        terms = rows.matrix[[row]].toarray()[0]
        return (
            (-terms, -rows.row_lower[row]) if room.below[row] > 0 else (terms, rows.row_upper[row])
        )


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
