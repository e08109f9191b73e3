"""Costs computed from coordinates on demand, so that no full matrix is ever held."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .arrays import Floats, Ints
from .checkpoint import Check, no_check
from .cost_step import CostStep
from .costs import Costs, SparseCosts, batches
from .errors import unknown
from .lazy import spatial
from .threads import thread_count

METRICS = ("euclidean", "great-circle", "att", "geo")
ROUNDINGS = ("none", "floor", "nearest", "ceil")

EARTH_RADIUS_KM = {"great-circle": 6371.0088, "geo": 6378.388}
_NEAR_BATCH = 48  # clients per search for sites; smaller means fewer distances but more searches
_FEW_PAIRS = 10_000  # a search for so few is not worth starting threads


@dataclass(frozen=True)
class Metric:
    """A distance, increasing in the Euclidean distance of the embedded points, and its rounding.

    `great-circle` takes (latitude, longitude) in degrees and gives kilometres. `att` and `geo`
    are TSPLIB's, whose own convention is to round both up.
    """

    kind: str = "euclidean"
    rounding: str = "none"

    def __post_init__(self) -> None:
        if self.kind not in METRICS:
            raise unknown("metric", self.kind, METRICS)
        if self.rounding not in ROUNDINGS:
            raise unknown("rounding", self.rounding, ROUNDINGS)

    def embed(self, points: Floats) -> Floats:
        """Coordinates in which a k-d tree finds this metric's nearest neighbours."""
        if self.kind not in EARTH_RADIUS_KM:
            return np.array(points, dtype=float)
        if self.kind == "geo":  # degrees.minutes, and TSPLIB's own value of pi
            degrees = np.trunc(points)
            lat, lon = (3.141592 * (degrees + (points - degrees) * 5 / 3) / 180).T
        else:
            lat, lon = np.radians(points).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def distance(self, squared: Floats) -> Floats:
        """The rounded distance, from the squared distance of embedded points. Overwrites those."""
        length = np.sqrt(squared / 10 if self.kind == "att" else squared, out=squared)
        if self.kind in EARTH_RADIUS_KM:
            length = 2 * EARTH_RADIUS_KM[self.kind] * np.arcsin(np.minimum(length / 2, 1))
        return rounded(length, self.rounding, out=length)


def rounded(values: Floats, rounding: str, out: Floats | None = None) -> Floats:
    """The values under one of `ROUNDINGS`. Halves round up, as in TSPLIB."""
    if rounding == "none":
        return values
    if rounding == "ceil":
        return np.ceil(values, out=out)
    return np.floor(values + 0.5 if rounding == "nearest" else values, out=out)


class PointCosts(Costs):
    """Distances between two sets of points, with neighbour lists drawn from a k-d tree."""

    def __init__(self, clients: Floats, sites: Floats, metric: Metric) -> None:
        self.metric = metric
        self.clients, self.sites = metric.embed(clients), metric.embed(sites)
        self.shape = (len(clients), len(sites))

    def block(self, clients: Ints, sites: Ints) -> Floats:
        return self._distances(clients, sites[None, :])

    def part(self, clients: Ints, sites: Ints) -> Costs:
        part = copy(self)
        part.clients, part.sites = self.clients[clients], self.sites[sites]
        part.shape = (clients.size, sites.size)
        return part

    def within(self, limit: float, check: Check = no_check) -> Costs:
        lengths, sites = np.full(self.shape[0], 16), np.arange(self.shape[1])
        while ((lists := self.neighbours(lengths, sites, check)).cost_bound <= limit).any():
            lengths[lists.cost_bound <= limit] *= 3
        lists = lists.select(lists.cost <= limit)
        return SparseCosts(lists.client, lists.site, lists.cost, self.shape, check=check)

    @property
    def cost_step(self) -> CostStep:
        return None if self.metric.rounding == "none" else Fraction(1)

    @property
    def pair_count(self) -> int:
        return self.shape[0] * self.shape[1]

    def near(self, limits: Floats, sites: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Batch nearby clients together, so that the triangle inequality rules out most sites."""
        order, places = spatial.KDTree(self.clients).indices, self.sites[sites].T.copy()
        for clients in np.array_split(order, -(-order.size // _NEAR_BATCH)):
            middle = self.clients[clients].mean(axis=0)
            radius = np.sqrt(((self.clients[clients] - middle) ** 2).sum(axis=1).max())
            apart = np.sqrt(((places - middle[:, None]) ** 2).sum(axis=0))
            least = self.metric.distance(
                np.maximum(apart * (1 - 1e-9) - radius * (1 + 1e-9), 0) ** 2
            )
            reached = sites[least <= limits[clients].max()]
            yield from ((part, reached) for part in batches(clients, reached.size))

    def _distances(self, clients: Ints, sites: Ints) -> Floats:
        squared = np.zeros((clients.size, sites.shape[1]))
        apart = np.empty_like(squared)
        for client_axis, site_axis in zip(self.clients.T, self.sites.T, strict=True):
            np.subtract(client_axis[clients, None], site_axis[sites], out=apart)
            squared += np.square(apart, out=apart)
        return self.metric.distance(squared)

    def _ranked(self, counts: Ints, sites: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        if 16 * counts.mean() >= sites.size:  # computing all distances is faster than the tree
            yield from super()._ranked(counts, sites)
            return
        tree = spatial.KDTree(self.sites[sites])
        size_class = np.ceil(2 * np.log2(counts))
        for size in np.unique(size_class):
            members = np.flatnonzero(size_class == size)
            count = int(counts[members].max())
            for clients in batches(members, count):
                workers = thread_count() if clients.size * count > _FEW_PAIRS else 1
                found = tree.query(self.clients[clients], count, workers=workers)[1]
                position = found.reshape(clients.size, count)
                # The tree and the metric may order two near-equal distances differently.
                cost = self._distances(clients, sites[position])
                if (cost[:, 1:] < cost[:, :-1]).any():
                    order = cost.argsort(axis=1, kind="stable")
                    position, cost = (np.take_along_axis(a, order, 1) for a in (position, cost))
                yield clients, position, cost
