"""The neighbour lists that the search has drawn so far, and how they grow."""

import numpy as np

from ...kernels.box import dual_box, entries_below
from ...problem.arrays import Bools, Floats, Ints
from ...problem.instance import Instance
from ...problem.neighbours import Neighbours
from ...run.state import Run
from .tuning import LISTS


class GrowingLists:
    """Lists with a finite horizon for every client, which makes them a relaxation of the instance.

    A list that is cut short keeps its true horizon. A complete one gets a ceiling: a cost so high
    that any plan that serves every client is cheaper than paying it.
    """

    def __init__(self, instance: Instance, fixed: Floats, lists: Neighbours) -> None:
        self.drawn = lists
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


def draw(instance: Instance, lengths: Ints, among: Bools, run: Run) -> Neighbours:
    """The instance's lists over these sites, which it must allow. Threads share long ones out."""
    costs, sites = instance.allowed_costs, np.flatnonzero(among)
    shares = min(int(lengths.sum()) // LISTS.share_entries, lengths.size)
    if run.options.threads == 1 or shares < 2 or not costs.complete:
        return instance.neighbours(lengths, among, run.check)

    def of(clients: Ints) -> Neighbours:
        return costs.part(clients, sites).neighbours(lengths[clients], np.arange(sites.size))

    parts = list(run.side_by_side(of, np.array_split(np.arange(lengths.size), shares)))
    arrays = zip(*((part.lengths, sites[part.site], *part[2:]) for part in parts), strict=True)
    return Neighbours.from_lengths(*map(np.concatenate, arrays)).weighted(instance.demand)


def offers(instance: Instance, dual: Floats, among: Bools, run: Run) -> tuple[Floats, Ints]:
    """Each of these sites' sum of (u_j - c_ij)+, and how many of them each client has below u_j.

    They come straight from the costs, with no lists. Clients without demand are left out.
    """
    costs, demand = instance.allowed_costs, instance.demand
    limits = np.divide(dual, demand, out=np.full(dual.size, -np.inf), where=demand > 0)

    def measure(batch: tuple[Ints, Ints]) -> tuple[Floats, Ints]:
        clients, sites = batch
        saving = np.maximum(limits[clients, None] - costs.block(clients, sites), 0.0)
        return np.einsum("j,ji->i", demand[clients], saving), np.count_nonzero(saving, axis=1)

    offered, count = np.zeros(instance.n_sites), np.zeros(instance.n_clients, np.int64)
    batches = list(costs.near(limits, np.flatnonzero(among)))
    for (clients, sites), sums in zip(batches, run.side_by_side(measure, batches), strict=True):
        offered[sites] += sums[0]
        count[clients] = sums[1]
    return offered, count


def _ceilings(lists: Neighbours, fixed: Floats) -> Floats:
    last = np.where(np.isfinite(lists.horizon), lists.horizon, 0.0)
    complete = np.isinf(lists.horizon) & (lists.lengths > 0)
    last[complete] = lists.cost[lists.start[1:][complete] - 1]
    spread = (last - np.minimum(lists.cheapest, last)).sum() + np.abs(fixed).sum()
    return last + (2 * spread or np.abs(last).max() or 1.0)
