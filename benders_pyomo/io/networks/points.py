"""Costs between points on a network: bringing them to its system, and reporting the snapping."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, counted, some
from ...core.network.costs import NetworkCosts
from ...core.points import PointCosts
from ..draft import Draft
from ..tables import systems
from .roads import Roads
from .snapping import snapped

_FAR_METRES, _FAR_PART = 500, 0.1  # the latter of the network's extent, where the unit is unknown


def snap_points(draft: Draft, roads: Roads) -> None:
    """Replace the straight lines between a draft's points by shortest paths."""
    if not isinstance(draft.costs, PointCosts) or roads.points is None:
        raise InputError("--network needs coordinates, both for the places and for its own nodes")
    assert draft.client_points is not None and draft.site_points is not None
    xy = _in_frame(np.vstack([draft.client_points, draft.site_points]), draft, roads)
    network, nodes, distance = snapped(roads, xy)
    clients, sites = slice(len(draft.clients)), slice(len(draft.clients), None)
    draft.costs = NetworkCosts(network, nodes[clients], nodes[sites], distance)
    points = roads.frame.for_map(xy)
    draft.client_points, draft.site_points = points[clients], points[sites]
    draft.geographic, draft.system = roads.frame.in_metres, None
    if not draft.of_nodes:
        _describe(draft, "client", roads, xy[clients], distance[clients])
    if draft.merged is None:
        _describe(draft, "site", roads, xy[sites], distance[sites])


def _in_frame(points: Floats, draft: Draft, roads: Roads) -> Floats:
    """As (x, y) in the network's system. Planar points without one are taken to be in it."""
    xy, frame = points[:, ::-1] if draft.geographic else points, roads.frame
    if frame.in_metres and (draft.geographic or draft.system):
        return systems.transform(xy, draft.system, frame.system)
    if frame.drawn_in is not None:
        return systems.transform(xy, frame.drawn_in, None)
    if frame.geographic:
        raise InputError(
            "the network is in degrees, but the places have an x and a y of an unknown system; "
            "give latitude and longitude, or the `crs` of x and y in a description"
        )
    if draft.geographic:
        raise InputError(
            "the places are in degrees, but the network names no reference system. If it is in "
            "degrees too, pass --coordinates degrees"
        )
    return xy


def _describe(draft: Draft, kind: str, roads: Roads, xy: Floats, distance: Floats) -> None:
    assert roads.points is not None
    labels, unit = getattr(draft, f"{kind}s"), " m" * roads.frame.in_metres
    low, high = roads.points.min(axis=0), roads.points.max(axis=0)

    def shown(value: float) -> str:
        return (f"{value:,.0f}" if value >= 10 or unit else f"{value:.2g}") + unit

    def on_map(points: Floats) -> Any:
        return (np.abs(2 * points - low - high) <= 3 * (high - low).max()).all(axis=1)

    draft.facts.append(
        f"{kind}s are snapped to the nearest edge, {shown(float(np.median(distance)))} away at the "
        f"median and {shown(distance.max())} at most"
    )
    limit = _FAR_METRES if unit else _FAR_PART * (high - low).max()
    far = np.argsort(-distance, kind="stable")[: np.count_nonzero(distance > limit)]
    if far.size:
        cause = "Check that the map covers them, and that their coordinates are not swapped"
        if (on_map(xy[far, ::-1]) & ~on_map(xy[far])).any():
            cause = "The coordinates seem to be swapped, since the other way round they fit the map"
        named = some(f"{labels[at]} ({shown(distance[at])})" for at in far)
        draft.side_warnings.append(
            f"{counted(far.size, kind)} {'is' if far.size == 1 else 'are'} over {shown(limit)} "
            f"from any usable road: {named}. {cause}. The straight way to the road is counted."
        )
