"""Networks in tables: a row for each edge between two named nodes, or for each line of a layer."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, counted, some
from ..doubts import Reading, doubt
from ..draft import Draft, numbered
from ..tables import coordinates
from ..tables.column import Column
from ..tables.formats.shapes import LEFT_OUT, one_system
from ..tables.names import LABEL_ROLES
from ..tables.parts import Matrix, Pairs
from ..tables.table import Table
from .edges import OSM_CREDIT, Courses, Edges, framed, line_of, plain_name

_ENDS = (
    r"(origin|orig|from|source|src|start|init|tail|[ui])(node|vertex)?(id)?|[fa]node|(node|n|v)(1|a|from)",
    r"(destination|dest|to|target|dst|end|term|head|[vj])(node|vertex)?(id)?|[tb]node|(node|n|v)(2|b|to)",
)
_DECIMALS = {True: 7, False: 3}  # of degrees, and of metres: vertices that agree so far are one
_SAMPLE = 200_000  # rows


def named_ends(table: Table) -> list[Column]:
    """The columns of an edge's two nodes, if flags or names give them."""
    named = [
        table.flagged(f"{keyword}_column")
        or min(
            (c for c in table.columns if re.fullmatch(pattern, plain_name(c.name))),
            key=lambda column: column.name.casefold() not in ("u", "v"),  # OSMnx also has `from`
            default=None,
        )
        for keyword, pattern in zip(("client", "site"), _ENDS, strict=True)
    ]
    return [column for column in named if column is not None] if all(named) else []


def _first_two(table: Table) -> list[Column]:
    return [c for c in table.columns if c.role != "row number" or not table.has_header][:2]


def read_edge_table(table: Table) -> Edges:
    ends = named_ends(table) or _first_two(table)
    if len(ends) < 2 or len(table.columns) < 3:
        raise InputError("a table of edges has a column for each of two nodes, and one of costs")
    if not named_ends(table) and table.has_header and len(table.columns) > 3:
        raise InputError(
            f"name the two columns of nodes `from` and `to`; it has {some(table.columns)}"
        )
    codes, labels = zip(*(table.codes(column, "node") for column in ends), strict=True)
    node, names = pd.factorize(np.fromiter((*labels[0], *labels[1]), object))
    table.facts.append(f"nodes from {ends[0]} and {ends[1]}")
    nodes = np.column_stack([node[codes[0]], node[codes[1] + len(labels[0])]])
    return Edges(kind="table of edges", labels=tuple(names), ends=nodes, table=table)


def may_be_edges(table: Table) -> bool:
    """Whether two columns name the same places, and join each to only some of the others."""
    ends = named_ends(table)
    if not ends and (len(table.columns) != 3 or table.dims or coordinates.named_axes(table)):
        return False
    first, second = ends or table.columns[:2]
    if (first.role, second.role) in (("client", "site"), ("site", "client")):
        return False
    if not all(c.integer or not c.measures for c in (first, second)) or table.rows.size < 3:
        return False
    node, names = pd.factorize(np.append(first.cells[:_SAMPLE], second.cells[:_SAMPLE]).astype(str))
    tail, head = node.reshape(2, -1)
    shared, fewer = np.intersect1d(tail, head).size, min(np.unique(x).size for x in (tail, head))
    pairs = np.unique((np.minimum(tail, head) * names.size + np.maximum(tail, head))[tail != head])
    complete = pairs.size == names.size * (names.size - 1) // 2
    if not ends and (first.suggests(*LABEL_ROLES) or shared < 3 or names.size > tail.size + 1):
        return False
    return bool(2 * shared >= fewer and 2 * (tail == head).sum() < shared and not complete)


def edges_doubt(draft: Draft) -> str:
    taken = {Pairs: "long", Matrix: "wide"}.get(type(draft.parts[0]), "points")
    return doubt(
        "the rows look like the edges of a network, on which a trip may take several edges",
        Reading("they are not", {"layout": taken}),
        Reading("costs are shortest paths", {"layout": "edges"}),
    )


def has_lines(table: Table) -> bool:
    if table.outlines is None:
        return _text_lines(table) is not None
    import shapely

    return not table.shapes and bool((shapely.get_dimensions(table.outlines[0]) <= 1).all())


def _text_lines(table: Table) -> Column | None:
    return next((c for c in table.columns if line_of(str(c.cells[0]))), None)


def read_lines(table: Table) -> Edges:
    """Lines meet where they share a vertex. So a bridge, which shares none, is no junction."""
    xy, line, row, system = _vertices(table)
    table.facts = [fact for fact in table.facts if fact != LEFT_OUT]
    if not np.isfinite(xy).all():
        raise InputError(
            f"{table.row_name(row[line[np.isfinite(xy).all(axis=1).argmin()]])} has no place"
        )
    if shapeless := table.rows.size - np.unique(row[line]).size:
        table.warnings.append(f"{counted(shapeless, table.words[0])} without a line left out.")
    xy, frame = framed(xy, system, table.settings.coordinates)
    extent = np.ptp(xy, axis=0).max() or 1
    decimals = _DECIMALS[frame.geographic] if frame.in_metres else 9 - int(np.log10(extent))
    place = pd.factorize((xy.round(decimals) + 0.0) @ np.array([1, 1j]))[0]
    moved = (np.diff(place, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)
    xy, line, place = xy[moved], line[moved], place[moved]
    last = np.diff(line, append=-1) != 0
    joints = np.flatnonzero(last | np.roll(last, 1) | (np.bincount(place)[place] > 1))
    node, begins = pd.factorize(place[joints])[0], np.flatnonzero(~last[joints])
    if not begins.size:
        raise InputError("none of its lines has a length")
    counts = joints[begins + 1] - joints[begins] + 1
    vertex = np.repeat(joints[begins] - counts.cumsum() + counts, counts) + np.arange(counts.sum())
    edges = Edges(
        kind="layer of lines",
        labels=numbered(node.max() + 1),
        ends=np.column_stack([node[begins], node[begins + 1]]),
        table=table,
        row=row[line[joints[begins]]],
        points=xy[joints[np.unique(node, return_index=True)[1]]],
        courses=Courses(xy[vertex], np.arange(counts.size).repeat(counts)),
        frame=frame,
    )
    return replace(edges, credit=OSM_CREDIT * bool(edges.column("osm_id", "highway")))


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
