"""OpenStreetMap's PBF and XML, through pyosmium. It is given bytes, so it fetches nothing."""

from array import array
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, counted, require
from ..settings import Settings
from ..tables.formats.frames import feature_table
from .edges import OSM_CREDIT, Edges, Frame
from .travel import TAGS, Traveller

_PER_DEGREE, _MISSING = 1e7, 2**31 - 1  # as libosmium holds coordinates


def read_osm(content: bytes, format: str, settings: Settings) -> Edges:
    """Every node of a way that the traveller may use is a node of the network."""
    osmium = require("osmium", "roads", "reading OpenStreetMap")
    traveller = Traveller.of(settings)
    try:
        ways, closed, rows = _ways(osmium, osmium.io.FileBuffer(content, format), traveller)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"this is not a readable OpenStreetMap file: {error}") from None
    if not ways:
        raise InputError(
            f"it has no way with a `highway` tag that is open to --travel {traveller.mode}"
        )
    way, ids, xy = rows[:, 0], rows[:, 1], rows[:, 2:]
    known = (xy != _MISSING).all(axis=1)
    labels, first, node = np.unique(ids[known], return_index=True, return_inverse=True)
    begins = np.flatnonzero(known[:-1] & known[1:] & (way[:-1] == way[1:]))
    if not begins.size:
        raise InputError("its ways name nodes that it lacks; export the nodes with the ways")
    at = known.cumsum()[begins] - 1
    used = sorted({key for _, tags in ways for key in tags})
    values: Any = {key: [tags.get(key) for _, tags in ways] for key in used}
    table = feature_table(values, len(ways), settings)
    table.rows, table.words = np.array([number for number, _ in ways]), ("way", "tag")
    table.facts += [f"{counted(closed, 'way')} closed by access tags"] * bool(closed)
    if not known.all():
        cut, lost = np.unique(way[~known]).size, np.unique(ids[~known]).size
        table.facts.append(f"{counted(cut, 'way')} cut at {counted(lost, 'missing node')}")
    return Edges(
        kind="OpenStreetMap",
        labels=tuple(labels.tolist()),
        ends=np.column_stack([node[at], node[at + 1]]),
        table=table,
        row=way[begins],
        points=xy[known][first] / _PER_DEGREE,
        frame=Frame(geographic=True),
        credit=OSM_CREDIT,
    )


def _ways(
    osmium: Any, file: Any, traveller: Traveller
) -> tuple[list[tuple[int, dict[str, str]]], int, Ints]:
    """The usable ways' ids and tags, how many are closed, and rows of (way, node, x, y)."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as nodes:  # which may come after the ways
        osmium.apply(nodes, locations)
    roads = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
        osmium.filter.KeyFilter("highway")
    )
    ways, closed, rows, wanted = list[tuple[int, dict[str, str]]](), 0, array("q"), set(TAGS)
    for way in roads.with_filter(locations):
        tags = {key: value.strip().lower() for key, value in way.tags if key in wanted and value}
        if way.visible and traveller.may_use(tags):
            for node in way.nodes:
                rows.extend((len(ways), node.ref, (place := node.location).x, place.y))
            ways.append((way.id, tags))
        else:
            closed += traveller.class_speed(tags) > 0
    table = np.array(rows, np.int64).reshape(-1, 4)
    if (new := table[:, 1] < 0).any():
        table[new, 2:] = _new_nodes(osmium.FileProcessor(file, osmium.osm.NODE), table[new, 1])
    return ways, closed, table


def _new_nodes(nodes: Any, ids: Ints) -> Floats:
    """An editor gives negative ids to nodes that are not uploaded, and the index skips those."""
    found = {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
    return np.array([found.get(number, (_MISSING, _MISSING)) for number in ids.tolist()])
