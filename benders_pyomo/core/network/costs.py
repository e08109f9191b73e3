"""Shortest paths from clients to sites, searched from whichever side has fewer places."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..checkpoint import Check, no_check
from ..cost_step import MAX_INEXACT_STEPS, CostStep
from ..costs import Costs, DenseCosts, SparseCosts, batches
from ..neighbours import Neighbours
from ..threads import side_by_side
from . import kernels
from .graph import Arcs, Graph, Network, contracted, scale_for

_BATCH_ENTRIES, _BATCH_NODES = 2_000_000, 20_000_000  # that one call may find, and may visit
_LEAST_BATCHES, _LEAST_SHARED = 8, 200_000  # for threads to share, from so many visits
_FEW_SEARCHES, _TABLE_ENTRIES = 64, 4_000_000  # up to which a table is quicker than searching again
_LEAST_SAMPLE = 32

_Found = Iterator[tuple[Ints, Ints, Ints, Floats]]  # sources, their counts, targets, distances


class _Graphs(NamedTuple):
    """The contracted network along its arcs and against them, and each node's number in it."""

    out: Graph
    back: Graph
    number: Ints


class NetworkCosts(Costs):
    """The costs between nodes of a network in which every node can reach every other.

    Lengths are rounded to the 15th digit of the longest path, and held as integers.

    Attributes:
        clients, sites: Their nodes in the network.
        snapping: If they are points, the clients' and then the sites' distances from its edges.
    """

    def __init__(
        self, network: Network, clients: Ints, sites: Ints, snapping: Floats | None = None
    ) -> None:
        self.network, self.clients, self.sites, self.snapping = network, clients, sites, snapping
        self.shape = (clients.size, sites.size)

    @cached_property
    def scale(self) -> float:
        """The units in a cost of 1."""
        return float(scale_for(self._longest))

    def arcs(self) -> Arcs:
        """All the network's arcs, in units, but for those that are too long for any path."""
        arcs = self.network.arcs()
        size, tail, head, length = arcs
        used = length <= self._longest
        return Arcs(size, tail[used], head[used], np.rint(length[used] * self.scale))

    def to_nearest(self, nodes: Ints) -> tuple[Floats, Ints]:
        """For every node of the network, its cost to the nearest of these, and which that is."""
        return _nearest(self.network.arcs().reversed().graph(), nodes)

    def part(self, clients: Ints, sites: Ints) -> "NetworkCosts":
        part = NetworkCosts(self.network, self.clients[clients], self.sites[sites])
        vars(part).update({k: v for k, v in vars(self).items() if k in ("_longest", "_graphs")})
        return part

    def within(self, limit: float, check: Check = no_check) -> Costs:
        limits = np.full(self.shape[0], np.nextafter(limit, np.inf))
        lists = self.below(limits, np.arange(self.shape[1]), check)
        return SparseCosts(lists.client, lists.site, lists.cost, self.shape, check=check)

    @cached_property
    def cost_step(self) -> CostStep:
        step = int(np.gcd.reduce(self._graphs.out.length.astype(np.int64)))
        too_fine = 0 < step * MAX_INEXACT_STEPS < self._longest * self.scale
        return None if too_fine else step / Fraction(self.scale)

    @property
    def pair_count(self) -> int:
        return self.shape[0] * self.shape[1]

    def block(self, clients: Ints, sites: Ints) -> Floats:
        return self.block_within(clients, sites, np.inf)

    def block_within(self, clients: Ints, sites: Ints, limit: float) -> Floats:
        if self._table is not None:
            return self._table.block(clients, sites)
        return self._searched_block(clients, sites, limit)

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        """One search from all the sites at once, against the arcs."""
        if self._table is not None or sites.size == 0:
            return super().nearest(sites)
        distance, origin = _nearest(self._graphs.back, self._graphs.number[self.sites[sites]])
        nodes = self._graphs.number[self.clients]
        return sites[origin[nodes]], distance[nodes] / self.scale

    def neighbours(self, lengths: Ints, sites: Ints, check: Check = no_check) -> Neighbours:
        if self._table is not None or sites.size == 0:
            return super().neighbours(lengths, sites, check)
        starts, ends = self._graphs.number[self.clients], self._graphs.number[self.sites[sites]]
        counts = np.minimum(lengths + 1, sites.size)  # the one more gives the cost bound
        if starts.size <= 2 * ends.size:
            found = self._search(self._graphs.out, starts, ends, check, wanted=counts)
            lists = self._lists(found, sites, from_sites=False)
        else:
            lists = self._below(self._holding(counts, starts, ends, check), sites, check)
        short = np.flatnonzero(lengths < sites.size)
        lists.cost_bound[short] = lists.cost[lists.start[short] + lengths[short]]
        end = np.repeat(lists.start[:-1] + lengths, lists.lengths)
        return lists.select(np.arange(end.size) < end)

    def below(self, limits: Floats, sites: Ints, check: Check = no_check) -> Neighbours:
        if self._table is not None:
            return super().below(limits, sites, check)
        return self._below(self._units(limits), sites, check)._replace(cost_bound=limits)

    def savings(self, limits: Floats, weights: Floats, sites: Ints, check: Check) -> Floats:
        if self._table is not None:
            return super().savings(limits, weights, sites, check)
        total = np.zeros(self.shape[1])
        for client, site, cost in self._pairs(self.clients, sites, self._units(limits), check):
            total[sites] += np.bincount(site, weights[client] * (limits[client] - cost), sites.size)
        return total

    def pairs_within(self, limit: float, sites: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        everyone, every_site = np.arange(self.shape[0]), np.arange(self.shape[1])
        for clients in batches(everyone, 0 if self.shape[0] > sites.size else sites.size // 10):
            own = self if clients.size == everyone.size else self.part(clients, every_site)
            lists = own.below(np.full(clients.size, np.nextafter(limit, np.inf)), sites)
            ordered = sparse.csr_array((lists.cost, lists.site, lists.start), shape=own.shape)
            yield clients, lists.lengths, ordered.sorted_indices().indices

    @cached_property
    def _longest(self) -> float:
        """No path is longer than the way through one node."""
        arcs, node = self.network.arcs(), np.zeros(1, np.int64)
        return 1.001 * sum(_nearest(own.graph(), node)[0].max() for own in (arcs, arcs.reversed()))

    @cached_property
    def _graphs(self) -> _Graphs:
        kept = np.zeros(self.network.size, bool)
        kept[self.clients] = kept[self.sites] = True
        arcs, number = contracted(self.arcs(), kept)
        return _Graphs(arcs.graph(), arcs.reversed().graph(), number)

    @cached_property
    def _table(self) -> DenseCosts | None:
        """All the costs, where a few searches find them."""
        few = min(self.shape) <= max(_FEW_SEARCHES, _BATCH_NODES / self.network.size)
        if not few or self.pair_count > _TABLE_ENTRIES:
            return None
        clients, sites = map(np.arange, self.shape)
        return DenseCosts(self._searched_block(clients, sites, np.inf))

    def _searched_block(self, clients: Ints, sites: Ints, limit: float) -> Floats:
        table = np.full((clients.size, sites.size), np.inf)
        units = self._units(np.nextafter([limit], np.inf))[0]
        for row, column, cost in self._pairs(self.clients[clients], sites, units, no_check):
            table[row, column] = cost
        return table

    def _units(self, limits: Floats) -> Floats:
        """The fewest units that do not cost less than each limit."""
        units = np.floor(np.clip(limits, 0, self._longest + 1 / self.scale) * self.scale) - 1
        for _ in range(3):
            units += units / self.scale < limits
        return units

    def _holding(self, counts: Ints, starts: Ints, ends: Ints, check: Check) -> Floats:
        """Limits below which each client has its count of sites: by way of a client of a sample."""
        sample = starts[:: -(-starts.size // max(ends.size // 2, _LEAST_SAMPLE))]
        distance, origin = _nearest(self._graphs.back, sample)
        distance, origin = distance[starts], origin[starts]
        wanted = np.ones(sample.size, np.int64)
        np.maximum.at(wanted, origin, counts)
        found = self._search(self._graphs.out, sample, ends, check, wanted=wanted)
        radius = np.concatenate([units[sizes.cumsum() - 1] for _, sizes, _, units in found])
        return distance + radius[origin] + 1

    def _below(self, units: Floats, sites: Ints, check: Check) -> Neighbours:
        from_sites, found = self._searches(self.clients, sites, units, check)
        return self._lists(found, sites, from_sites=from_sites)

    def _pairs(
        self, nodes: Ints, sites: Ints, units: Floats, check: Check
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Batches of the pairs below the limits, as positions in `nodes` and `sites`, and costs."""
        from_sites, found = self._searches(nodes, sites, units, check)
        for sources, counts, targets, distance in found:
            ends = np.repeat(sources, counts), targets
            yield ends[from_sites], ends[not from_sites], distance / self.scale

    def _searches(
        self, nodes: Ints, sites: Ints, units: Floats, check: Check
    ) -> tuple[bool, _Found]:
        """The searches for the pairs below these limits, and whether they start from the sites.

        A search from a site need enter node v only below max_j (limit_j - d(j, v)).
        """
        starts, ends = self._graphs.number[nodes], self._graphs.number[self.sites[sites]]
        if starts.size <= ends.size:
            return False, self._search(self._graphs.out, starts, ends, check, limits=units)
        if np.ndim(units) == 0:
            return True, self._search(self._graphs.back, ends, starts, check, limits=units)
        ceiling = -kernels.nearest(*self._graphs.out, starts, -units)[0]
        return True, self._search(self._graphs.back, ends, starts, check, bounds=(ceiling, units))

    def _search(
        self,
        graph: Graph,
        sources: Ints,
        targets: Ints,
        check: Check,
        *,
        limits: Floats | float = np.inf,
        wanted: Ints | None = None,
        bounds: tuple[Floats, Floats] | None = None,
    ) -> _Found:
        """`limits` and `wanted` are the sources'. `bounds` has the nodes' and the targets' own."""
        size, order = graph.start.size - 1, np.argsort(targets, kind="stable")
        ceiling, own = bounds or (np.full(size, np.inf), np.full(targets.size, np.inf))
        first = np.append(0, np.bincount(targets, minlength=size).cumsum())
        limit = np.full(sources.size, limits, float)
        count = np.full(sources.size, targets.size if wanted is None else wanted, np.int64)
        shared = (*graph, ceiling, first, order, own[order])

        def search(part: Ints) -> tuple[Ints, Ints, Ints, Floats]:
            return part, *kernels.search(*shared, sources[part], limit[part], count[part])

        most = min(_BATCH_ENTRIES // count.max(initial=1), _BATCH_NODES // size)
        most = max(1, min(most, max(sources.size // _LEAST_BATCHES, _LEAST_SHARED // size)))
        parts = np.split(np.arange(sources.size), range(most, sources.size, most))
        return side_by_side(search, parts, check)

    def _lists(self, found: _Found, sites: Ints, *, from_sites: bool) -> Neighbours:
        parts = [(counts, target.copy(), units / self.scale) for _, counts, target, units in found]
        counts, target, cost = map(np.concatenate, zip(*parts, strict=True))
        del parts
        if from_sites:
            by_site = (cost, target, np.append(0, counts.cumsum()))
            turned = sparse.csc_array(by_site, shape=(self.shape[0], sites.size)).tocsr()
            counts, target, cost = np.diff(turned.indptr), turned.indices, turned.data
        cost_bound = np.full(self.shape[0], np.inf)
        lists = Neighbours.from_lengths(counts, sites.astype(np.int32)[target], cost, cost_bound)
        if from_sites:
            kernels.sort_lists(*lists[:3])
        return lists


def _nearest(graph: Graph, sources: Ints) -> tuple[Floats, Ints]:
    return kernels.nearest(*graph, sources.astype(np.int64), np.zeros(sources.size))
