"""Networks that are drawn: a layer or a table with a line in each row."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, counted
from ..draft import numbered
from ..tables.column import Column
from ..tables.formats.shapes import LEFT_OUT, one_system
from ..tables.table import Table
from .edges import OSM_CREDIT, Courses, Edges, Frame, framed, line_of
from .tables import named_ends, read_edge_table

_DECIMALS = {True: 7, False: 3}  # of degrees, and of metres: vertices that agree so far are one
_NEAR, _AGREEING = 0.05, 0.9  # of the median line; and the part of the ends that must be so near


class _Drawing(NamedTuple):
    """Every vertex, its line, and a number that equal places share; and the row of each line."""

    xy: Floats
    line: Ints
    place: Ints
    row: Ints
    frame: Frame


def has_lines(table: Table) -> bool:
    if table.outlines is None:
        return _text_lines(table) is not None
    import shapely

    return not table.shapes and bool((shapely.get_dimensions(table.outlines[0]) <= 1).all())


def read_lines(table: Table) -> Edges:
    xy, line, row, system = _vertices(table)
    table.facts = [fact for fact in table.facts if fact != LEFT_OUT]
    if not (placed := np.isfinite(xy).all(axis=1)).all():
        raise InputError(f"{table.row_name(row[line[placed.argmin()]])} has no place")
    if shapeless := table.rows.size - np.unique(row[line]).size:
        table.warnings.append(f"{counted(shapeless, table.words[0])} without a line left out.")
    xy, frame = framed(xy, system, table.settings.coordinates)
    extent = np.ptp(xy, axis=0).max() or 1
    decimals = _DECIMALS[frame.geographic] if frame.in_metres else 9 - int(np.log10(extent))
    place = pd.factorize((xy.round(decimals) + 0.0) @ np.array([1, 1j]))[0]
    drawing = _Drawing(xy, line, place, row, frame)
    edges = _by_ids(table, drawing) or _by_vertices(table, drawing)
    return replace(edges, credit=OSM_CREDIT * bool(edges.column("osm_id", "highway")))


def _by_ids(table: Table, drawing: _Drawing) -> Edges | None:
    """The edges between the nodes that two columns name, if those agree with the drawing."""
    (xy, line, place, row, frame), columns = drawing, named_ends(table)
    one_each = np.array_equal(row, np.arange(table.rows.size)) and np.unique(line).size == row.size
    if (
        not columns
        or not one_each
        or any((c.cells == "").any() or pd.isna(c.cells).any() for c in columns)
    ):
        return None
    own = replace(table, facts=table.facts[:], columns=[replace(c) for c in table.columns])
    edges = read_edge_table(own)
    tips = np.column_stack(
        [np.flatnonzero(np.diff(line, **{end: -1})) for end in ("prepend", "append")]
    )
    # A line may be drawn from either node. Its way round is the one that other lines share.
    keys = edges.ends[:, :, None] * (place.max() + 1) + place[tips][:, None]
    votes = np.bincount(key := pd.factorize(keys.ravel())[0])[key].reshape(-1, 4)
    turned = votes[:, 1] + votes[:, 2] > votes[:, 0] + votes[:, 3]
    order = np.where(
        turned[line], tips.sum(axis=1)[line] - np.arange(line.size), np.arange(line.size)
    )
    xy, points = xy[order], np.empty((len(edges.labels), 2))
    points[edges.ends] = xy[tips]
    apart, spans = (
        np.abs(points[edges.ends] - xy[tips]).max(axis=2),
        np.ptp(xy[tips], axis=1).max(axis=1),
    )
    if (apart <= _NEAR * np.median(spans)).mean() < _AGREEING or len(points) > np.unique(
        place[tips]
    ).size:
        return None
    return replace(edges, points=points, courses=Courses(xy, line), frame=frame, row=row)


def _by_vertices(table: Table, drawing: _Drawing) -> Edges:
    """Lines meet where they share a vertex. So a bridge, which shares none, is no junction."""
    xy, line, place, row, frame = drawing
    moved = (np.diff(place, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)
    xy, line, place = xy[moved], line[moved], place[moved]
    last, size = np.diff(line, append=-1) != 0, place.max() + 1
    steps = np.sort(np.column_stack([place, np.roll(place, -1)])[~last])
    is_node = (
        np.bincount(np.ravel(np.divmod(np.unique(steps @ [size, 1]), size)), minlength=size) != 2
    )
    is_node[place[last | np.roll(last, 1)]] = True
    joints = np.flatnonzero(is_node[place])
    node, begins = pd.factorize(place[joints])[0], np.flatnonzero(~last[joints])
    if not begins.size:
        raise InputError("none of its lines has a length")
    counts = joints[begins + 1] - joints[begins] + 1
    vertex = np.repeat(joints[begins] - counts.cumsum() + counts, counts) + np.arange(counts.sum())
    return Edges(
        kind="layer of lines",
        labels=numbered(node.max() + 1),
        ends=np.column_stack([node[begins], node[begins + 1]]),
        table=table,
        row=row[line[joints[begins]]],
        points=xy[joints[np.unique(node, return_index=True)[1]]],
        courses=Courses(xy[vertex], np.arange(counts.size).repeat(counts)),
        frame=frame,
    )


def _text_lines(table: Table) -> Column | None:
    return next((c for c in table.columns if line_of(str(c.cells[0]))), None)


def _vertices(table: Table) -> tuple[Floats, Ints, Ints, str | None]:
    """All the vertices, the line of each, the row of each line, and the reference system."""
    if table.outlines is not None:
        import shapely

        lines, row = shapely.get_parts(table.outlines[0], return_index=True)
        xy, line = shapely.get_coordinates(lines, return_index=True)
        return xy, line, row, table.outlines[1]
    column = _text_lines(table)
    assert column is not None
    column.use, texts = "lines", list(map(str, column.cells))
    rows, lines = zip(
        *((at, x) for at, text in enumerate(texts) for x in line_of(text)), strict=True
    )
    systems = [f"EPSG:{code}" for text in texts for code in re.findall(r"(?i)^SRID=(\d+)", text)]
    line = np.arange(len(lines)).repeat(list(map(len, lines)))
    return np.vstack(lines), line, np.array(rows), one_system(systems)
