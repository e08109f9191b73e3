"""A sample of the plans that a cut rule's cuts have left, in any model with a binary master."""

import numpy as np

from ..core.arrays import Floats
from ..cuts.protocol import FEASIBILITY, Cuts
from ..cuts.survivors import PlanSample
from .formulation import Formulation

_PLANS = 100  # a larger sample gives slightly deeper cuts, from a far slower LP
_MOVES, _MOST_MOVES = 40, 4000  # a plan's steps between two cuts: for each variable, and in all
_TOLERANCE = 1e-7


class SurvivingPlans:
    """The plans that may still cost less than the best one known. It only guides a rule.

    Attributes:
        known: The cost of a plan that was found for this purpose, before any incumbent.
    """

    def __init__(self, formulation: Formulation, lower_bound: float, core: Floats) -> None:
        self.formulation, self.run = formulation, formulation.run
        self.master, space, _ = formulation.binary_plans()
        self.cost = self.master.cost[: core.size]
        counts = space.fewest, space.most
        self.sample = PlanSample(space.base, space.free, counts, _PLANS, self.run.rng)
        self.sample.moves, self.sample.explorers = min(_MOVES * space.sites, _MOST_MOVES), 0.0
        for row, limit in zip(*space.rows, strict=True):
            coefficients = np.zeros(core.size)
            coefficients[space.free] = row
            self.sample.require(coefficients, limit)
        self.sample.remember(self.cost, lower_bound, 0.0)
        self.known = self._cost_if_trimmed(np.ceil(core - _TOLERANCE))

    def remember(self, cuts: Cuts) -> None:
        """Take note of cuts on a single theta."""
        for block, constant, row in zip(cuts.block, cuts.constant, cuts.matrix, strict=True):
            slopes = row.toarray().ravel()
            if block == FEASIBILITY:
                self.sample.require(slopes, -constant)
            else:
                self.sample.remember(self.cost + slopes, constant, 0.0)

    def draw(self, point: Floats, theta: float) -> tuple[Floats, Floats]:
        """Plans in rows, and the highest theta at which each would still be the best.

        The master's other columns are taken to cost what they do at its point.
        """
        z = point[: self.cost.size]
        if (z == np.rint(z)).all():  # the walk may never reach this survivor's neighbourhood
            self.sample.include(z > 0.5)
        own = float(self.cost @ z)
        level = min(self.run.upper, self.known) - self.master.value(point) + own
        if level == np.inf:
            return np.zeros((0, z.size)), np.zeros(0)
        level = max(level, own + theta)
        plans = self.sample.plans(level)
        return plans, level - plans @ self.cost

    def _cost_if_trimmed(self, plan: Floats) -> float:
        """A plan's cost without the variables that the subproblem's solution does not use."""
        if plan.size < self.master.cost.size or not self.master.is_feasible(plan):
            return np.inf
        found = self.formulation.subproblem.separate(plan, self.run.context, exact=True)
        cost, linear = found.cost(self.master.value(plan)), self.formulation.linear_blocks
        if found.service is None or cost == np.inf:
            return cost
        saving = (self.cost - linear.tilt.sum(axis=0)) * plan
        ends = np.cumsum([part.program.cost.size for part in linear.parts])
        for part, x in zip(linear.parts, np.split(found.service, ends), strict=False):
            program, links = part.program, part.links.tocoo()
            without = (program.matrix @ x + links @ plan)[links.row] - links.data
            lower, upper = program.row_lower[links.row], program.row_upper[links.row]
            saving[links.col[np.maximum(lower - without, without - upper) > _TOLERANCE]] = 0.0
        trimmed = np.where(saving > 0, 0.0, plan)
        return cost - saving[saving > 0].sum() * self.master.is_feasible(trimmed)
