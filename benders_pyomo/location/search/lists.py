"""The neighbour lists that the search has drawn so far, and how they grow."""

import numpy as np

from ...benders.run import Run
from ...core.arrays import Bools, Floats, Ints
from ...core.costs import Costs
from ...core.instance import Instance
from ...core.neighbours import Neighbours
from ...cuts.kernels import dual_box, entries_below
from ..kernels.blocks import lists_below, savings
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
    lists = unweighted_below(instance.allowed_costs, unit, among, run)
    cost_bound = np.where(instance.demand > 0, unit, 0.0)
    return lists._replace(cost_bound=cost_bound).weighted(instance.demand)


def unweighted_below(costs: Costs, limits: Floats, among: Bools, run: Run) -> Neighbours:
    """The same for one unit of demand."""
    batches = list(costs.near(limits, np.flatnonzero(among)))

    def listed(batch: tuple[Ints, Ints]) -> tuple[Ints, Ints, Floats]:
        return lists_below(costs.block(*batch), limits[batch[0]], batch[1])

    parts, lengths = list(run.side_by_side(listed, batches)), np.zeros(limits.size, np.int64)
    for (clients, _), part in zip(batches, parts, strict=True):
        lengths[clients] = part[0]
    site, cost = np.empty(lengths.sum(), np.int32), np.empty(lengths.sum())
    lists = Neighbours.from_lengths(lengths, site, cost, limits)
    for (clients, _), (own, sites, values) in zip(batches, parts, strict=True):
        run.check_clock()
        place = np.repeat(lists.start[clients] - (own.cumsum() - own), own) + np.arange(sites.size)
        site[place], cost[place] = sites, values
    return lists


def site_savings(instance: Instance, dual: Floats, among: Bools, run: Run) -> Floats:
    """Each of these sites' sum of (u_j - c_ij)+ over the clients with demand, without lists."""
    costs, unit = instance.allowed_costs, _per_unit(dual, instance.demand)
    batches = list(costs.near(unit, np.flatnonzero(among)))

    def summed(batch: tuple[Ints, Ints]) -> Floats:
        return savings(costs.block(*batch), unit[batch[0]], instance.demand[batch[0]])

    total = np.zeros(instance.n_sites)
    for (_, sites), sums in zip(batches, run.side_by_side(summed, batches), strict=True):
        total[sites] += sums
    return total


def _per_unit(limits: Floats, demand: Floats) -> Floats:
    return np.divide(limits, demand, out=np.full(limits.size, -np.inf), where=demand > 0)


def _ceilings(lists: Neighbours, fixed: Floats) -> Floats:
    last = np.where(np.isfinite(lists.cost_bound), lists.cost_bound, 0.0)
    complete = np.isinf(lists.cost_bound) & (lists.lengths > 0)
    last[complete] = lists.cost[lists.start[1:][complete] - 1]
    spread = (last - np.minimum(lists.cheapest, last)).sum() + np.abs(fixed).sum()
    return last + (2 * spread or np.abs(last).max() or 1.0)
