"""Sources that are graphs already: networkx's, GraphML through networkx, and DIMACS."""

import re
import warnings
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, counted, require
from ..draft import numbered
from ..settings import Settings
from ..source import decode, encoding_of, naming, read_bytes, sidecars
from ..tables.formats.frames import feature_table
from ..tables.systems import DEGREES
from .edges import OSM_CREDIT, Courses, Edges, framed, line_of

_AXES = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))
_NOT_AMOUNTS = ("geometry", "osmid", "id", "key")
_MICRO = 1e6  # DIMACS gives coordinates in millionths of a degree


def read_graphml(content: bytes, settings: Settings) -> Edges:
    networkx = require("networkx", "roads", "reading GraphML")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = networkx.read_graphml(BytesIO(content), force_multigraph=True)
    except Exception as error:  # of XML, of networkx, and of a value that is not of its key's type
        raise InputError(f"this is not a readable GraphML file: {error}") from None
    return read_graph(graph, settings, "GraphML")


def read_graph(graph: Any, settings: Settings, kind: str = "networkx") -> Edges:
    labels, rows = tuple(graph), list(graph.edges(data=True))
    if not rows:
        raise InputError("the graph has no edges")
    number, usual = (
        {label: at for at, label in enumerate(labels)},
        graph.graph.get("edge_default", {}),
    )
    names = dict.fromkeys(name for *_, data in rows for name in data)
    values = {
        name: [data.get(name, usual.get(name)) for *_, data in rows]
        for name in names
        if name not in _NOT_AMOUNTS
    }
    table = feature_table(values, len(rows), settings)
    table.words = ("edge", "attribute")
    edges = Edges(
        kind=kind,
        labels=labels,
        ends=np.array([(number[first], number[second]) for first, second, _ in rows]),
        table=table,
        directed=graph.is_directed(),
        credit=OSM_CREDIT * ("osmid" in names),
    )
    points, system = _node_points(graph)
    if points is not None:
        xy, edge = _courses(points[edges.ends], [data.get("geometry") for *_, data in rows])
        xy, edges.frame = framed(np.vstack([points, xy]), system, settings.coordinates)
        edges.points, edges.courses = xy[: len(points)], Courses(xy[len(points) :], edge)
    return edges


def _node_points(graph: Any) -> tuple[Floats | None, str | None]:
    nodes, system = graph.nodes, graph.graph.get("crs")
    names = {name for _, data in nodes(data=True) for name in data}
    axes = next((pair for pair in _AXES if names.issuperset(pair)), None)
    if axes is None and "pos" not in names:
        return None, None
    points = np.full((len(nodes), 2), np.nan)
    for at, (label, data) in enumerate(nodes(data=True)):
        try:
            points[at] = [data[name] for name in axes] if axes else data["pos"][:2]
            if not np.isfinite(points[at]).all():
                raise ValueError(label)
        except (KeyError, TypeError, ValueError):
            wanted = " and ".join(axes or ["pos"])
            raise InputError(f"node {label} lacks its {wanted} as numbers") from None
    return points, DEGREES if axes in _AXES[1:] else system and str(system)


def _courses(ends: Floats, shapes: list[Any]) -> Courses:
    """An edge of an undirected graph may have its geometry from either end."""
    lines = []
    for (first, second), shape in zip(ends, shapes, strict=True):
        inner = np.vstack([np.empty((0, 2)), *([] if shape is None else line_of(str(shape)))])
        if len(inner) and np.abs(inner[0] - second).sum() < np.abs(inner[0] - first).sum():
            inner = inner[::-1]
        lines.append(np.vstack([first, inner[1:-1], second]))
    return Courses(np.vstack(lines), np.arange(len(lines)).repeat(list(map(len, lines))))


def read_dimacs(path: Path, content: bytes, settings: Settings) -> Edges:
    """``p sp NODES ARCS``, and ``a TAIL HEAD LENGTH`` for each arc. A .co file has coordinates."""
    text = decode(content, encoding_of(content, "latin-1"))
    size, count = map(int, re.findall(r"(?m)^\s*p\s+sp\s+(\d{1,15})\s+(\d{1,15})", text)[0])
    rows, lines = _rows(text, "a", "TAIL HEAD LENGTH")
    if len(rows) != count:
        raise InputError(f"it announces {counted(count, 'arc')}, but has {len(rows):,}")
    _check_nodes(rows[:, :2], size, lines)
    nodes, ends = np.unique(rows[:, :2].astype(np.int64), return_inverse=True)
    table = feature_table({"length": rows[:, 2]}, count, settings)
    table.rows, table.words = lines, ("line", "column")
    table.facts += [f"{counted(size - nodes.size, 'node')} without arcs"] * (nodes.size < size)
    labels = numbered(size) if nodes.size == size else tuple(nodes.tolist())
    edges = Edges(
        kind="DIMACS", labels=labels, ends=ends.reshape(-1, 2), table=table, directed=True
    )
    for file in sidecars(path):
        with naming(file):
            rows, lines = _rows(decode(read_bytes(file), "latin-1"), "v", "NODE X Y")
            rows = rows[np.argsort(rows[:, 0])]
            if (absent := np.setdiff1d(nodes, rows[:, 0])).size or not np.isfinite(rows).all():
                raise InputError(f"node {[*absent, 'one'][0]} has no coordinates")
        xy = rows[np.searchsorted(rows[:, 0], nodes), 1:]
        degrees, frame = framed(xy / _MICRO, None, settings.coordinates)
        on_earth = frame.geographic and np.abs(degrees).max(axis=1).min() > 1
        edges.points, edges.frame = (degrees, frame) if on_earth else (xy, edges.frame)
        table.facts.append(f"coordinates from {file.name}")
    return edges


def _rows(text: str, mark: str, form: str) -> tuple[Floats, Ints]:
    """The three numbers of each line that begins with the mark, and the lines' numbers."""
    values, lines = list[float](), []
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := line.split()) or words[0][0] in "cp":
            continue
        try:
            if words[0] != mark or len(words) != 4:
                raise ValueError(line)
            values += map(float, words[1:])
        except ValueError:
            raise InputError(f"line {number} is {line[:60]!r}, and not `{mark} {form}`") from None
        lines.append(number)
    if not lines:
        raise InputError(f"it has no line `{mark} {form}`")
    return np.reshape(values, (-1, 3)), np.array(lines)


def _check_nodes(nodes: Floats, size: int, lines: Ints) -> None:
    good = ((nodes >= 1) & (nodes <= size) & (nodes == np.rint(nodes))).all(axis=1)
    if not good.all():
        raise InputError(f"line {lines[good.argmin()]} names a node that is not from 1 to {size:,}")
