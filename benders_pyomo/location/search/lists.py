"""The neighbour lists that the search has drawn so far, and how they grow."""

import numpy as np

from ...benders.run import Run
from ...core.arrays import Bools, Floats, Ints
from ...core.instance import Instance
from ...core.neighbours import Neighbours
from ...cuts.kernels import dual_box, entries_below
from .tuning import LISTS


class GrowingLists:
    """Lists with a finite cost bound for every client, and so a relaxation of the instance.

    A truncated list keeps its true cost bound. A complete one gets a ceiling: a cost so high that
    any plan that serves every client is cheaper than paying it. Where the instance has a cost for
    the pairs that it does not list, that is the cost bound, and no list is short.
    """

    def __init__(self, instance: Instance, fixed: Floats, lists: Neighbours) -> None:
        self.drawn = lists
        exact = np.isfinite(instance.allowed_costs.beyond)
        self.truncated = np.isfinite(lists.cost_bound) & (instance.demand > 0) & ~exact
        self.lists = lists._replace(
            cost_bound=np.minimum(lists.cost_bound, _ceilings(lists, fixed))
        )

    def paid(self, plan: Bools | Floats) -> Floats:
        """The cost at which each client is served in full."""
        return dual_box(*self.lists, plan.astype(float))[0]

    def short(self, costs: Floats) -> Bools:
        """The clients whose lists end before these costs."""
        return self.truncated & (costs >= self.lists.cost_bound)

    def passes_a_cost_bound(self, plan: Bools | Floats) -> bool:
        """Whether the plan serves some client from a site beyond its list."""
        return bool(self.short(self.paid(plan)).any())

    def ranks(self, costs: Floats, among: Bools) -> Ints:
        """How many of these sites each client has below these costs."""
        return entries_below(*self.lists[:3], costs, among)

    def longer(self, costs: Floats, among: Bools) -> Ints:
        """Lengths at which the short lists grow, and the others have room above these costs."""
        lengths = self.ranks(np.full(costs.size, np.inf), among)
        roomy = np.maximum(lengths, (self.ranks(costs, among) * LISTS.room).astype(int)) + 1
        return np.where(self.short(costs), LISTS.growth * lengths + LISTS.growth_spare, roomy)


def draw_below(instance: Instance, limits: Floats, among: Bools, run: Run) -> Neighbours:
    """Lists of those of these sites that cost a client less than its limit, its cost bound."""
    unit = _per_unit(limits, instance.demand)
    lists = instance.allowed_costs.below(unit, np.flatnonzero(among), run.check)
    cost_bound = np.where(instance.demand > 0, unit, 0.0)
    return lists._replace(cost_bound=cost_bound).weighted(instance.demand)


def site_savings(instance: Instance, dual: Floats, among: Bools, run: Run) -> Floats:
    """Each of these sites' sum of (u_j - c_ij)+ over the clients with demand, without lists."""
    unit, sites = _per_unit(dual, instance.demand), np.flatnonzero(among)
    return instance.allowed_costs.savings(unit, instance.demand, sites, run.check)


def _per_unit(limits: Floats, demand: Floats) -> Floats:
    return np.divide(limits, demand, out=np.full(limits.size, -np.inf), where=demand > 0)


def _ceilings(lists: Neighbours, fixed: Floats) -> Floats:
    last = np.where(np.isfinite(lists.cost_bound), lists.cost_bound, 0.0)
    complete = np.isinf(lists.cost_bound) & (lists.lengths > 0)
    last[complete] = lists.cost[lists.start[1:][complete] - 1]
    spread = (last - np.minimum(lists.cheapest, last)).sum() + np.abs(fixed).sum()
    return last + (2 * spread or np.abs(last).max() or 1.0)
