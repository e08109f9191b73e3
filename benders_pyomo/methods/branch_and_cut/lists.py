"""The neighbour lists that the search has drawn so far, and how they grow."""

import numpy as np

from ...kernels.box import dual_box, entries_below
from ...problem.arrays import Bools, Floats, Ints
from ...problem.checkpoint import Check
from ...problem.instance import Instance
from ...problem.neighbours import Neighbours
from .tuning import LISTS


class GrowingLists:
    """Lists with a finite horizon for every client, which makes them a relaxation of the instance.

    A list that is cut short keeps its true horizon. A complete one gets a ceiling: a cost so high
    that any plan that serves every client is cheaper than paying it.
    """

    def __init__(
        self, instance: Instance, fixed: Floats, lengths: Ints, among: Bools, check: Check
    ) -> None:
        lists = self.drawn = instance.neighbours(lengths, among, check)
        self.truncated = np.isfinite(lists.horizon) & (instance.demand > 0)
        self.lists = lists._replace(horizon=np.minimum(lists.horizon, _ceilings(lists, fixed)))

    def paid(self, plan: Bools | Floats) -> Floats:
        """The cost at which each client is served in full."""
        return dual_box(*self.lists, plan.astype(float))[0]

    def short(self, costs: Floats) -> Bools:
        """The clients whose lists end before these costs."""
        return self.truncated & (costs >= self.lists.horizon)

    def passes_a_horizon(self, plan: Bools | Floats) -> bool:
        """Whether the plan leaves some client to a site beyond its list."""
        return bool(self.short(self.paid(plan)).any())

    def ranks(self, costs: Floats, among: Bools) -> Ints:
        """How many of these sites each client has below these costs."""
        return entries_below(*self.lists[:3], costs, among)

    def longer(self, costs: Floats, among: Bools) -> Ints:
        """Lengths at which the short lists grow, and the others have room above these costs."""
        lengths = self.ranks(np.full(costs.size, np.inf), among)
        roomy = np.maximum(lengths, (self.ranks(costs, among) * LISTS.room).astype(int)) + 1
        return np.where(self.short(costs), LISTS.growth * lengths + LISTS.growth_spare, roomy)


def _ceilings(lists: Neighbours, fixed: Floats) -> Floats:
    last = np.where(np.isfinite(lists.horizon), lists.horizon, 0.0)
    complete = np.isinf(lists.horizon) & (lists.lengths > 0)
    last[complete] = lists.cost[lists.start[1:][complete] - 1]
    spread = (last - np.minimum(lists.cheapest, last)).sum() + np.abs(fixed).sum()
    return last + (2 * spread or np.abs(last).max() or 1.0)
