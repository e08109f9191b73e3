"""The part of a network that is used: the largest in which every node can reach every other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Bools, Floats
from ...core.checks import Labels
from ...core.errors import InputError, counted
from ...core.network.graph import Network, Segments
from ..settings import Settings
from .edges import Edges, Frame
from .measures import Measured, measured

_LEAST_KEPT = 2 / 3  # of the nodes; a city's extract keeps nine tenths or more


@dataclass(eq=False, kw_only=True)
class Roads:
    """The main part. Its arcs run towards the sites.

    Attributes:
        points, segments: In the (x, y) of the `frame`. The network has the segments for a map.
        lost: The labels of the nodes that are left out.
    """

    network: Network
    labels: Labels
    lost: Labels
    points: Floats | None
    segments: Segments | None
    frame: Frame
    measure: Measured
    facts: list[str]
    warnings: list[str]
    uses: list[tuple[str, str]]


def main_part(edges: Edges, settings: Settings) -> Roads:
    measure, table = measured(edges, settings), edges.table
    costs = _with_twins_merged(edges, measure.costs)
    costs = costs[:, ::-1] if settings.direction == "from-site" else costs
    whole = Network(size=len(edges.labels), ends=edges.ends, costs=costs)
    inside, losses = _connected(whole, table.warnings)
    kept = np.asarray(inside[edges.ends].all(axis=1) & np.isfinite(costs).any(axis=1))
    segments = drawn = None
    if edges.shape is not None:
        edge, points, along = edges.shape[0]
        segments = Segments(
            (kept.cumsum() - 1)[edge[kept[edge]]], points[kept[edge]], along[kept[edge]]
        )
        drawn = segments._replace(points=edges.frame.for_map(segments.points))
    ends, size = (inside.cumsum() - 1)[edges.ends[kept]], int(inside.sum())
    labels = np.fromiter(edges.labels, object, inside.size)
    facts = [f"{edges.kind} with {counted(size, 'node')} and {counted(len(ends), 'edge')} in use"]
    facts += [
        *table.facts,
        *losses,
        *["trips start at the site"] * (settings.direction == "from-site"),
    ]
    if edges.credit:
        facts.append("turn restrictions and traffic are not modelled")
    return Roads(
        network=Network(
            size=size, ends=ends, costs=costs[kept], segments=drawn, credit=edges.credit
        ),
        labels=tuple(labels[inside]),
        lost=tuple(labels[~inside]),
        points=None if edges.points is None else edges.points[inside],
        segments=segments,
        frame=edges.frame,
        measure=measure,
        facts=facts,
        warnings=table.warnings,
        uses=[(str(column), column.use or "unused") for column in table.columns],
    )


def _connected(network: Network, warnings: list[str]) -> tuple[Bools, list[str]]:
    """The nodes of the largest strongly connected part, and words on the others."""
    pattern = (arcs := network.arcs()).pattern()
    strong, weak = (connected_components(pattern, connection=c)[1] for c in ("strong", "weak"))
    first = np.bincount(strong)[strong].argmax()
    inside, joined = strong == strong[first], weak == weak[first]
    if inside.sum() < 2:
        raise InputError("no two nodes can reach each other both ways; see --one-way mirror")
    used = np.bincount(np.append(arcs.tail, arcs.head), minlength=network.size) > 0
    apart, trapped = used & ~joined, int((joined & ~inside).sum())
    islands = f"{counted(np.unique(weak[apart]).size, 'island')} of {counted(apart.sum(), 'node')}"
    losses = [f"{islands} left out"] * bool(apart.any())
    losses += [f"{counted(trapped, 'node')} in one-way traps left out"] * bool(trapped)
    if inside.sum() < _LEAST_KEPT * used.sum():
        warnings.append(
            f"only {inside.sum():,} of its {used.sum():,} nodes are in the main part, in which all "
            f"reach each other: {', '.join(losses)}. Roads meet only where they share a node."
        )
    return inside, losses


def _with_twins_merged(edges: Edges, costs: Floats) -> Floats:
    """Let one edge stand for all that take the same course, such as a street's two directions.

    A point that is snapped to it can then be left, and reached, both ways.
    """
    if edges.shape is None:
        return costs
    (edge, points, _), lengths = edges.shape
    first, last = (np.flatnonzero(np.diff(edge, **{end: -1})) for end in ("prepend", "append"))
    tail, head = edges.ends.T
    loop_turned = (tail == head) & (points[first, 1].sum(axis=1) > points[last, 0].sum(axis=1))
    turned = ((tail > head) | loop_turned)[:, None]
    key = {"nodes": np.minimum(tail, head) * len(edges.labels) + np.maximum(tail, head)}
    for axis in (0, 1):  # a sum of integers is the same in either order
        values = points[..., axis] - points[..., axis].min()
        steps = np.rint(values * (1e9 / (values.max() or 1))).sum(axis=1)
        key[str(axis)] = np.bincount(edge, steps, lengths.size)
    group = pd.DataFrame(key).groupby(list(key), sort=False).ngroup().to_numpy()
    least = np.full((group.max() + 1, 2), np.inf)
    np.minimum.at(least, group, np.where(turned, costs[:, ::-1], costs))
    merged, chosen = np.full(costs.shape, np.inf), np.unique(group, return_index=True)[1]
    merged[chosen] = np.where(turned[chosen], least[:, ::-1], least)
    return merged
