"""The roads of a result, each with the site that serves it, for maps and GIS files."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.network.costs import NetworkCosts
from ...core.result import Result
from ...planning.tables import positions, trips

_CELLS = 5000  # across the roads: a map shows no finer detail
_MOST_SEGMENTS = 100_000


@dataclass(frozen=True, eq=False)
class ServedRoads:
    """Straight `segments` in the instance's coordinates, and for each a place in `open_sites`.

    The site is -1 where there is no plan, or no open site within the instance's limit.
    """

    segments: Floats
    site: Ints
    credit: str

    def thinned(self, places: Floats) -> "ServedRoads":
        """Those near the places, with their ends on a grid that is coarse enough to leave few."""
        margin = np.ptp(places, axis=0).max() or np.inf
        near = self.segments >= places.min(axis=0) - margin
        near &= self.segments <= places.max(axis=0) + margin
        seen = np.flatnonzero(near.all(axis=2).any(axis=1) | (not near.all(axis=2).any()))
        segments, cells = self.segments[seen], _CELLS
        low, extent = segments.min(axis=(0, 1)), np.ptp(segments, axis=(0, 1)).max() or 1.0
        while True:
            step = 10.0 ** np.floor(np.log10(extent / cells))
            step *= np.ceil(extent / cells / step)
            ends = np.rint((segments - low) / step).astype(np.int64)
            key = np.sort(ends @ [_CELLS + 1, 1]) @ [(_CELLS + 1) ** 2, 1]
            kept = np.sort(np.unique(key, return_index=True)[1])
            kept = kept[(ends[kept, 0] != ends[kept, 1]).any(axis=1)]
            if kept.size <= _MOST_SEGMENTS:
                break
            cells = int(0.7 * cells)
        segments = (low + step * ends[kept]).round(1 - int(np.floor(np.log10(step))))
        return replace(self, segments=segments, site=self.site[seen[kept]])

    def lines(self) -> list[tuple[int, Floats]]:
        """The segments joined into lines where one goes on from the last, each with its site."""
        apart = (self.segments[1:, 0] != self.segments[:-1, 1]).any(axis=1)
        first = np.flatnonzero(np.append(True, apart | (np.diff(self.site) != 0)))[: self.site.size]
        points = np.insert(self.segments[:, 1], first, self.segments[first, 0], axis=0)
        lines = np.split(points, (first + np.arange(first.size))[1:])
        return list(zip(self.site[first].tolist(), lines, strict=False))

    def to_dict(self) -> dict[str, Any]:
        lines = [[site, line.ravel().tolist()] for site, line in self.lines()]
        return {"credit": self.credit, "lines": lines}

    @classmethod
    def from_dict(cls, saved: dict[str, Any], sites: int) -> "ServedRoads":
        lines = [np.array(line, float).reshape(-1, 2) for _, line in saved["lines"]]
        pieces = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
        site = np.repeat([int(site) for site, _ in saved["lines"]], list(map(len, pieces)))
        segments = np.concatenate([np.empty((0, 2, 2)), *pieces])
        if not (np.isfinite(segments).all() and ((site >= -1) & (site < sites)).all()):
            raise ValueError("a road has no place, or is served by a site that is not open")
        return cls(segments, site.astype(np.int64), str(saved["credit"]))


def served_roads(result: Result) -> ServedRoads | None:
    """A road goes with its nearest open site or, under capacities, with its nearest client's."""
    instance = result.instance
    if instance is None or not isinstance(costs := instance.costs, NetworkCosts):
        return getattr(instance and instance.costs, "roads", None)  # those of a loaded result
    network = costs.network
    if (segments := network.segments) is None:
        return None
    site = np.full(segments.edge.size, -1)
    if result.open_sites:
        own = np.arange(len(result.open_sites))
        nodes = costs.sites[positions(result.open_sites, instance.sites)]
        limit = instance.max_cost if instance.within is None else instance.within
        if instance.capacities is not None:
            own, nodes, limit = trips(result)[0], costs.clients, None
        cost, origin = costs.to_nearest(nodes)
        ends, middle = network.ends[segments.edge], segments.along.mean(axis=1)
        parts = np.column_stack([middle, 1 - middle]).clip(1e-9)
        by_end = cost[ends] + parts * network.costs[segments.edge, ::-1]
        site = own[origin[ends[np.arange(site.size), by_end.argmin(axis=1)]]]
        site[by_end.min(axis=1) > (np.inf if limit is None else limit)] = -1
    return ServedRoads(segments.points, site, network.credit)


def roads_for_map(result: Result) -> ServedRoads | None:
    instance, roads = result.instance, served_roads(result)
    if instance is None or roads is None or not isinstance(instance.costs, NetworkCosts):
        return roads
    return roads.thinned(np.vstack([instance.client_points, instance.site_points]))  # type: ignore[list-item]


def credit_of(result: Result) -> str | None:
    """The credit for a result's roads, which may be empty; None if it has no roads to draw."""
    costs = result.instance and result.instance.costs
    if isinstance(costs, NetworkCosts):
        return None if costs.network.segments is None else costs.network.credit
    return getattr(getattr(costs, "roads", None), "credit", None)
