"""Joining points to a network, each at the nearest place on an edge."""

from dataclasses import replace
from itertools import chain

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.lazy import spatial
from ...core.network.graph import Network
from .roads import Roads

_AT_NODE = 1e-6  # of an edge: a place so near its end is the end, which a one-way edge may bar
_SAMPLES = 2  # for each segment, on average, at most
_POINTS_AT_ONCE = 20_000


def snapped(roads: Roads, xy: Floats) -> tuple[Network, Ints, Floats]:
    """The network with the points joined on, each point's node, and its distance from the edge.

    A point is a node of its own, at the end of a straight spur. Equal points share one.
    """
    network, measure = roads.network, roads.measure
    distinct, which = np.unique(xy, axis=0, return_inverse=True)
    edge, along, distance = _nearest_places(roads, distinct)
    network, foot = _with_nodes_at(network, edge, along, measure.decimals)
    spurs = np.column_stack([network.size + np.arange(foot.size), foot])
    cost = (measure.rate * distance).round(measure.decimals)
    network = _extended(network, foot.size, spurs, np.column_stack([cost, cost]))
    return network, spurs[which.ravel(), 0], distance[which.ravel()]


def _nearest_places(roads: Roads, xy: Floats) -> tuple[Ints, Floats, Floats]:
    """Each point's nearest edge, how far along that it lies, and its distance.

    Samples lie along each segment, at most h apart. If the nearest is at distance d, the nearest
    segment has one within sqrt(d^2 + (h / 2)^2).
    """
    segments, frame = roads.segments, roads.frame
    assert segments is not None
    begin, points = frame.embedded(segments.points[:, 0]), frame.embedded(xy)
    step = frame.embedded(segments.points[:, 1]) - begin
    length = np.linalg.norm(step, axis=1)
    spacing = _SAMPLES * length.mean() or 1.0
    counts = np.ceil(length / spacing).astype(int).clip(1) + 1
    owner = np.arange(counts.size).repeat(counts)
    part = (np.arange(owner.size) - (counts.cumsum() - counts)[owner]) / (counts - 1)[owner]
    tree = spatial.KDTree(begin[owner] + part[:, None] * step[owner], balanced_tree=False)
    segment, share = np.empty(len(xy), int), np.empty(len(xy))
    for some in np.array_split(np.arange(len(xy)), 1 + len(xy) // _POINTS_AT_ONCE):
        radius = np.hypot(tree.query(points[some])[0], spacing / 2) * (1 + 1e-12)
        near = tree.query_ball_point(points[some], radius)
        point, own = some.repeat(list(map(len, near))), owner[np.fromiter(chain(*near), int)]
        offset = points[point] - begin[own]
        part = ((offset * step[own]).sum(axis=1) / (length[own] ** 2).clip(1e-300)).clip(0, 1)
        order = np.lexsort((own, np.linalg.norm(offset - part[:, None] * step[own], axis=1), point))
        best = order[np.searchsorted(point, some)]
        segment[some], share[some] = own[best], part[best]
    distance = frame.distances(points, begin[segment] + share[:, None] * step[segment])
    low, high = segments.along[segment].T
    return segments.edge[segment], low + share * (high - low), distance


def _with_nodes_at(
    network: Network, edge: Ints, along: Floats, decimals: int
) -> tuple[Network, Ints]:
    """The network with a node at each of these places, and those nodes.

    Beside an edge comes a chain through its places, whose costs add up to the edge's own.
    """
    node = network.ends[edge, np.rint(along).astype(int)]
    inner = (along > _AT_NODE) & (along < 1 - _AT_NODE)
    places, which = np.unique(np.column_stack([edge, along])[inner], axis=0, return_inverse=True)
    node[inner] = network.size + which.ravel()
    edge, new = places[:, 0].astype(int), network.size + np.arange(len(places))
    barred = np.isinf(network.costs[edge])
    whole = np.where(barred, 0, network.costs[edge])
    so_far = np.minimum((whole * places[:, 1:]).round(decimals), whole)
    first, last = np.diff(edge, prepend=-1) != 0, np.diff(edge, append=-1) != 0
    before = np.column_stack([np.where(first, network.ends[edge, 0], new - 1), new])
    after = np.column_stack([new, network.ends[edge, 1]])[last]
    costs = np.vstack(
        [so_far - ~first[:, None] * np.roll(so_far, 1, axis=0), (whole - so_far)[last]]
    )
    costs[np.vstack([barred, barred[last]])] = np.inf
    return _extended(network, new.size, np.vstack([before, after]), costs), node


def _extended(network: Network, nodes: int, ends: Ints, costs: Floats) -> Network:
    ends, costs = np.vstack([network.ends, ends]), np.vstack([network.costs, costs])
    return replace(network, size=network.size + nodes, ends=ends, costs=costs)
