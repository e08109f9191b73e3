"""Service costs stored as a dense matrix or as sparse pairs. A forbidden pair costs infinity."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints
from .checkpoint import Check, no_check
from .cost_step import CostStep, common_step
from .neighbours import Neighbours
from .threads import side_by_side

_CHUNK_ENTRIES = 1_000_000


class Costs(ABC):
    """The cost of serving one unit of each client's demand from each site.

    Attributes:
        beyond: The cost of a pair that is not listed. It is finite only in costs built internally.
    """

    shape: tuple[int, int]
    beyond: float = np.inf

    @abstractmethod
    def block(self, clients: Ints, sites: Ints) -> Floats:
        """The dense matrix of these clients by these sites."""

    @abstractmethod
    def within(self, limit: float, check: Check = no_check) -> "Costs":
        """The same costs with every pair above the limit forbidden."""

    def block_within(self, clients: Ints, sites: Ints, limit: float) -> Floats:
        """The same as `block`, except that a cost above the limit may be given as infinity."""
        return self.block(clients, sites)

    def part(self, clients: Ints, sites: Ints) -> "Costs":
        """The costs between these clients and these sites alone."""
        return DenseCosts(self.block(clients, sites))

    @property
    @abstractmethod
    def cost_step(self) -> CostStep:
        """The largest step of which every cost is a multiple."""

    @property
    def grain(self) -> CostStep:
        """Another name for `cost_step`, which programs written for release 0.1.0 use."""
        return self.cost_step

    @property
    @abstractmethod
    def pair_count(self) -> int:
        """How many pairs are listed."""

    @property
    def complete(self) -> bool:
        """Whether every pair is listed."""
        return self.pair_count == self.shape[0] * self.shape[1]

    @property
    def forbids(self) -> bool:
        """Whether some pair is forbidden."""
        return self.beyond == np.inf and not self.complete

    def neighbours(self, lengths: Ints, sites: Ints, check: Check = no_check) -> Neighbours:
        """For each client j, at least its `lengths[j]` cheapest allowed sites among `sites`."""
        lengths = np.minimum(lengths, sites.size)
        lists = Neighbours.from_lengths(
            lengths,
            np.empty(lengths.sum(), np.int32),
            np.empty(lengths.sum()),
            np.full(lengths.size, np.inf),
        )
        for clients, position, cost in self._ranked(np.minimum(lengths + 1, sites.size), sites):
            check()
            wanted = lengths[clients]
            if clients.size == lengths.size and (wanted == sites.size).all():
                lists.site[:], lists.cost[:] = sites[position].ravel(), cost.ravel()
                break
            rank = np.arange(cost.shape[1])
            taken = rank < wanted[:, None]
            place = (lists.start[clients, None] + rank)[taken]
            lists.site[place], lists.cost[place] = sites[position[taken]], cost[taken]
            short = np.flatnonzero(wanted < sites.size)
            lists.cost_bound[clients[short]] = cost[short, wanted[short]]
        allowed = np.isfinite(lists.cost)
        return lists if allowed.all() else lists.select(allowed)

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        """Each client's cheapest among `sites`, and its cost: infinite if none is allowed."""
        site, cost = np.zeros(self.shape[0], np.int64), np.full(self.shape[0], np.inf)
        for clients, position, ranked in self._ranked(np.ones(site.size, np.int64), sites):
            site[clients], cost[clients] = sites[position[:, 0]], ranked[:, 0]
        return site, cost

    def near(self, limits: Floats, sites: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Batches of clients, each with the `sites` that may be within some client's limit."""
        return ((clients, sites) for clients in batches(np.arange(self.shape[0]), sites.size))

    def below(self, limits: Floats, sites: Ints, check: Check = no_check) -> Neighbours:
        """Lists of those of these sites that cost a client less than its limit, its cost bound."""
        from .kernels import lists_below

        def listed(batch: tuple[Ints, Ints]) -> tuple[Ints, Ints, Floats]:
            return lists_below(self.block(*batch), limits[batch[0]], batch[1])

        near, lengths = list(self.near(limits, sites)), np.zeros(limits.size, np.int64)
        parts = list(side_by_side(listed, near, check))
        for (clients, _), part in zip(near, parts, strict=True):
            lengths[clients] = part[0]
        site, cost = np.empty(lengths.sum(), np.int32), np.empty(lengths.sum())
        lists = Neighbours.from_lengths(lengths, site, cost, limits)
        for (clients, _), (own, found, values) in zip(near, parts, strict=True):
            check()
            place = np.repeat(lists.start[clients] - own.cumsum() + own, own) + np.arange(own.sum())
            site[place], cost[place] = found, values
        return lists

    def savings(self, limits: Floats, weights: Floats, sites: Ints, check: Check) -> Floats:
        """For every site, the sum of w_j (limit_j - c_ij)+ if it is among `sites`, and else 0."""
        from .kernels import savings

        def summed(batch: tuple[Ints, Ints]) -> Floats:
            return savings(self.block(*batch), limits[batch[0]], weights[batch[0]])

        near, total = list(self.near(limits, sites)), np.zeros(self.shape[1])
        for (_, own), sums in zip(near, side_by_side(summed, near, check), strict=True):
            total[own] += sums
        return total

    def pairs_within(self, limit: float, sites: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Yield the pairs within a cost limit, in batches of (clients, counts, sites).

        Every client appears once, with the number of its sites. `sites` must be ascending, and each
        client's sites are yielded in ascending order.
        """
        for clients, near in self.near(np.full(self.shape[0], limit), sites):
            inside = self.block(clients, near) <= limit
            yield clients, inside.sum(axis=1), np.broadcast_to(near, inside.shape)[inside]

    def _ranked(self, counts: Ints, sites: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Batches of clients, with their cheapest sites as positions in `sites`, and the costs."""
        if sites.size == 0:
            return
        for clients in batches(np.arange(self.shape[0]), sites.size):
            cost, count = self.block(clients, sites), counts[clients].max()
            if count == 1:
                position = cost.argmin(axis=1)[:, None]
            elif 2 * count > sites.size:
                position = cost.argsort(axis=1)[:, :count]
            else:
                position = cost.argpartition(count - 1, axis=1)[:, :count]
                order = np.take_along_axis(cost, position, 1).argsort(axis=1)
                position = np.take_along_axis(position, order, 1)
            yield clients, position, np.take_along_axis(cost, position, 1)


def batches(rows: Ints, width: int) -> list[Ints]:
    """The rows in groups small enough that a table of this width stays within a few megabytes."""
    size = max(1, _CHUNK_ENTRIES // max(1, width))
    return [rows[first : first + size] for first in range(0, rows.size, size)]


class DenseCosts(Costs):
    """A full matrix, with clients as rows."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = np.array(matrix, dtype=float, order="C")
        self.matrix.flags.writeable = False
        self.shape = (self.matrix.shape[0], self.matrix.shape[1])

    def block(self, clients: Ints, sites: Ints) -> Floats:
        if clients.size == self.shape[0] and (np.diff(clients) > 0).all():
            return self.matrix.take(sites, axis=1)
        return self.matrix[np.ix_(clients, sites)]

    def within(self, limit: float, check: Check = no_check) -> Costs:
        return DenseCosts(np.where(self.matrix <= limit, self.matrix, np.inf))

    @cached_property
    def cost_step(self) -> CostStep:
        return common_step(self.matrix)

    @cached_property
    def pair_count(self) -> int:
        return int(np.count_nonzero(np.isfinite(self.matrix)))


class SparseCosts(Costs):
    """A list of distinct pairs. Every other pair costs `beyond`, which exceeds the listed costs."""

    def __init__(
        self,
        client: Ints,
        site: Ints,
        cost: Floats,
        shape: tuple[int, int],
        beyond: float = np.inf,
        check: Check = no_check,
    ) -> None:
        if (client[1:] < client[:-1]).any():
            order = np.argsort(client, kind="stable")
            client, site, cost = client[order], site[order], cost[order]
        lists = Neighbours(
            np.searchsorted(client, np.arange(shape[0] + 1)).astype(np.int64),
            site.astype(np.int32),
            cost.astype(float),
            np.full(shape[0], beyond),
        )
        for clients in batches(np.arange(shape[0]), client.size // max(1, shape[0])):
            check()
            own = slice(lists.start[clients[0]], lists.start[clients[-1] + 1])
            order = np.lexsort((site[own], cost[own], client[own]))
            lists.site[own], lists.cost[own] = site[own][order], cost[own][order]
        allowed = np.isfinite(lists.cost)
        self.shape, self.beyond = shape, beyond
        self.lists = lists if allowed.all() else lists.select(allowed)

    def block(self, clients: Ints, sites: Ints) -> Floats:
        row, column, cost = self._pairs(clients, sites)
        matrix = np.full((clients.size, sites.size), self.beyond)
        matrix[row, column] = cost
        return matrix

    def part(self, clients: Ints, sites: Ints) -> Costs:
        return SparseCosts(*self._pairs(clients, sites), (clients.size, sites.size), self.beyond)

    def within(self, limit: float, check: Check = no_check) -> Costs:
        if limit >= self.beyond:
            return self
        lists = self.lists.select(self.lists.cost <= limit)
        return SparseCosts(lists.client, lists.site, lists.cost, self.shape, check=check)

    @cached_property
    def cost_step(self) -> CostStep:
        return common_step(np.append(self.lists.cost, self.beyond))

    @property
    def pair_count(self) -> int:
        return self.lists.cost.size

    def neighbours(self, lengths: Ints, sites: Ints, check: Check = no_check) -> Neighbours:
        return self._among(sites)

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        lists = self.lists if sites.size == self.shape[1] else self._among(sites)
        return np.append(lists.site, 0)[lists.start[:-1]], lists.cheapest

    def pairs_within(self, limit: float, sites: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        lists = self._among(sites)
        lists = lists.select(lists.cost <= limit)
        yield (
            np.arange(self.shape[0]),
            lists.lengths,
            lists.site[np.lexsort((lists.site, lists.client))],
        )

    def _among(self, sites: Ints) -> Neighbours:
        wanted = np.zeros(self.shape[1], bool)
        wanted[sites] = True
        return self.lists.select(wanted[self.lists.site])

    def _pairs(self, clients: Ints, sites: Ints) -> tuple[Ints, Ints, Floats]:
        """The allowed pairs, by their positions in `clients` and `sites`, and their costs."""
        lists, number = self.lists, np.full(self.shape[1], -1)
        number[sites], lengths = np.arange(sites.size), lists.lengths[clients]
        row = np.repeat(np.arange(clients.size), lengths)
        entry = np.arange(row.size) + (lists.start[clients] - lengths.cumsum() + lengths)[row]
        column = number[lists.site[entry]]
        inside = column >= 0
        return row[inside], column[inside], lists.cost[entry[inside]]
