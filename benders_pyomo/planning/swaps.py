"""What replacing each open site by each closed one changes, without capacities (Whitaker)."""

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..core.costs import batches
from ..core.instance import Instance
from ..core.objectives import COST


class Swaps:
    """Closing r and opening i changes the cost by loss_r + opening_i - recovered_ri.

    Attributes:
        sites: The open sites, one for each r.
        exact: Whether every client has a second open site. One that has none is given a high cost.
    """

    def __init__(self, instance: Instance, plan: Bools) -> None:
        costs, weight, self.sites = instance.allowed_costs, instance.demand, np.flatnonzero(plan)
        two = costs.neighbours(np.full(instance.n_clients, 2), self.sites)
        server, first = np.searchsorted(self.sites, two.site[two.start[:-1]]), two.cheapest
        second = np.where(two.lengths > 1, np.append(two.cost, 0)[two.start[:-1] + 1], np.inf)
        self.exact = bool(np.isfinite(second).all())
        second[np.isinf(second)] = first.max() + np.ptp(first) + 1
        closed = ~plan & ~instance.plan(instance.keep_closed)
        self.opening = np.where(closed, instance.fixed_costs, np.inf)
        self.loss = (
            np.bincount(server, weight * (second - first), self.sites.size)
            - instance.fixed_costs[plan]
        )
        self.recovered = sparse.csr_array((self.sites.size, plan.size))
        every, near = np.arange(plan.size), -(-plan.size // self.sites.size)
        for clients in batches(np.arange(server.size), near) if closed.any() else ():
            lists = costs.part(clients, every).below(second[clients], np.flatnonzero(closed))
            client = clients[lists.client]
            gains = weight[client] * np.maximum(first[client] - lists.cost, 0)
            self.opening -= np.bincount(lists.site, gains, plan.size)
            back = weight[client] * (second[client] - np.maximum(lists.cost, first[client]))
            self.recovered += sparse.csr_array(
                (back, (server[client], lists.site)), self.recovered.shape
            )

    def best(self, count: int) -> tuple[Ints, Floats]:
        """For each open site, its best replacements and their changes, which may be infinite."""
        sites, changes = [], []
        for rows in batches(np.arange(self.sites.size), self.opening.size):
            table = self.loss[rows, None] + self.opening - self.recovered[rows].toarray()
            sites.append(table.argpartition(min(count, table.shape[1]) - 1, axis=1)[:, :count])
            changes.append(np.take_along_axis(table, sites[-1], axis=1))
        return np.vstack(sites), np.vstack(changes)


def is_minisum(instance: Instance) -> bool:
    """Whether a reduced instance sends each client to its nearest site, for the least total."""
    return type(instance) is Instance and instance.objective == COST and instance.capacities is None
