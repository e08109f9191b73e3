"""A layer's shapes as two columns of coordinates. A polygon gives a point inside it."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError, require, some
from ...doubts import Reading
from .. import evidence, systems
from ..column import Cells, Column, sampled
from ..names import AXIS_ROLES
from ..table import Table

_WKT = re.compile(
    r"(?:SRID=(\d+);\s*)?(?=(?:MULTI)?(?:POINT|POLYGON)\s*(?:Z?M?\s*\(|EMPTY))", re.IGNORECASE
)
_TWO = r"\s*([-+]?\d+(?:\.\d+)?)[\s,;]+([-+]?\d+(?:\.\d+)?)\s*[)\]]?$"
# Without brackets or a telling name, two whole numbers would look like one with a decimal comma.
_PAIR, _NAMED_PAIR = (
    re.compile(rf"(?:[(\[]|(?=[-+]?\d+(?:\.|, ))){_TWO}"),
    re.compile(rf"[(\[]?{_TWO}"),
)
LEFT_OUT = "the shapes are neither points nor polygons, and are left out"
# shapely's numbers for the single and the multiple kinds
_POINTS, _LINES, _POLYGONS = (0, 4), (1, 5), (3, 6)


def add_parsed(table: Table, parse: Callable[[Any], Cells], system: str | None) -> None:
    """Add the shapes that `parse` makes with shapely. Without that library, they are left out."""
    try:
        shapely = require("shapely", "geo", "reading these shapes")
    except InputError as error:
        table.lacking = str(error)
        table.facts.append("the shapes are left out, without the extra geo")
        return
    with np.errstate(all="ignore"):
        shapes = parse(shapely)
    add_shapes(table, shapes, system)


def add_text_shapes(table: Table) -> None:
    """Add the shapes in the table's one column of well-known text, or else of pairs of numbers."""
    if table.shapes or table.lacking:
        return
    ignored = table.ignored()
    worded = [c for c in table.columns if c.cells.dtype == object and c not in ignored]
    found = [column for column in worded if _mostly(_WKT, column)]
    if len(found) != 1:
        _add_pairs(table, [column for column in worded if _mostly(_pair_pattern(column), column)])
        return
    (column,) = found
    starts = [_WKT.match(str(cell)) for cell in column.cells]
    texts = [cell[m.end() :] if m else None for cell, m in zip(column.cells, starts, strict=True)]
    named = [f"EPSG:{start[1]}" for start in starts if start and start[1]]
    column.use, column.role = "shapes", "remark"
    table.facts.append(f"shapes from {column}")
    add_parsed(table, lambda s: s.from_wkt(texts, on_invalid="ignore"), one_system(named))
    table.shapes = table.shapes and "text"


def number_lines(table: Table) -> bool:
    """Give a layer of bare lines a column that counts them, and say whether it is one."""
    if table.outlines is not None:
        table.columns.append(Column("fid", table.rows, 1))
    return table.outlines is not None


def one_system(named: list[str]) -> str | None:
    """The reference system of shapes that may each name one."""
    if len(distinct := dict.fromkeys(named)) > 1:
        raise InputError(f"the shapes are in several reference systems: {some(distinct, 3):.200}")
    return next(iter(distinct), None)


def _add_pairs(table: Table, found: list[Column]) -> None:
    """Split the one column of cells such as ``(51.1, -2.1)``, where the latitude comes first."""
    if len(found) != 1 or sum(column.suggests(*AXIS_ROLES) for column in table.columns) > 1:
        return
    (column,), last = found, table.columns[-1].position
    pairs = [_pair_pattern(column).match(str(cell)) for cell in column.cells]
    values = np.array([pair.groups() if pair else (None, None) for pair in pairs], float)
    halves = [Column(f"{column.handle} {at}", values[:, at - 1], last + at) for at in (1, 2)]
    turned = re.search(r"(?i)(lon|lng).*lat", column.name) or np.nanmax(np.abs(values[:, 0])) > 90
    y, x = halves[::-1] if turned else halves
    named = "lat" in column.name.casefold() or evidence.decimals(values.ravel()) > 0
    degrees = named and evidence.fit_degrees(x.cells, y.cells)
    halves[0].role, halves[1].role = "x", "y"
    if degrees:
        x.role, y.role = "longitude", "latitude"
    column.use, column.role = "coordinates", "remark"
    table.columns, table.shapes = [*table.columns, *halves], "pairs"


def _pair_pattern(column: Column) -> re.Pattern[str]:
    return _NAMED_PAIR if re.search(r"(?i)lat.*l(on|ng)|l(on|ng).*lat", column.name) else _PAIR


def _mostly(pattern: re.Pattern[str], column: Column) -> bool:
    cells = sampled(column.cells)[:9]
    return 2 * sum(isinstance(c, str) and bool(pattern.match(c)) for c in cells) > cells.size


def add_shapes(table: Table, shapes: Cells, system: str | None) -> None:
    import shapely

    kinds = shapely.get_type_id(shapes)
    polygons, places = np.isin(kinds, _POLYGONS), np.isin(kinds, _POINTS + _POLYGONS)
    if (drawn := np.isin(kinds, _LINES + _POLYGONS)).any():
        table.outlines = np.where(drawn, shapes, np.array(None)), system
    if not places.any():
        table.facts.append(LEFT_OUT)
        return
    with np.errstate(invalid="ignore"):
        inner = shapely.centroid(shapes)
        inner[~places | shapely.is_empty(shapes)] = None
        outside = polygons & ~shapely.intersects(shapes, inner) & ~shapely.is_empty(shapes)
        inner[outside] = shapely.point_on_surface(shapes[outside])
    xy = np.column_stack([shapely.get_x(inner), shapely.get_y(inner)])
    add_points(table, xy, system, "polygons" if polygons.any() else "points")


def add_points(table: Table, xy: Floats, system: str | None, kind: str = "points") -> None:
    """Points replace any columns of coordinates, and polygons give way to them."""
    own = [column for column in table.columns if column.role in AXIS_ROLES]
    flagged = table.flagged("x_column") or table.flagged("y_column")
    if flagged or (kind == "polygons" and len(own) > 1):
        table.facts.append("the shapes are left out")
        return
    if system is not None and systems.is_geocentric(system):
        table.lacking = "geocentric coordinates are not read; save the layer in WGS 84"
        table.facts.append("the geocentric shapes are left out")
        return
    degrees, system = _degrees(table, xy, system)
    if degrees and system is not None:
        xy, system = systems.in_degrees(xy, system)
    table.columns = [column for column in table.columns if column not in own]
    last = max((column.position for column in table.columns), default=0)
    for axis, name in enumerate(("longitude", "latitude") if degrees else ("x", "y")):
        table.columns.append(Column(name, xy[:, axis], last + 1 + axis))
    table.system, table.shapes = system, kind
    table.facts.append(
        f"coordinates from {'the points' if kind == 'points' else 'a point inside each polygon'}"
    )


def _degrees(table: Table, xy: Floats, system: str | None) -> tuple[bool, str | None]:
    """Whether the coordinates are degrees: as their system says, or else as they look."""
    chosen, cause = table.settings.coordinates, "the shapes name no reference system"
    if system is not None:
        try:
            degrees = systems.is_geographic(system)
            return (False, None) if degrees and chosen == "planar" else (degrees, system)
        except InputError as error:
            cause = str(error)
    x, y = xy[:: max(1, len(xy) // 200)].T
    if chosen is not None or not evidence.fit_degrees(*xy.T):
        return chosen == "degrees", None
    if system is None and evidence.like_degrees(x, y):
        return True, None
    degrees = system is not None
    if degrees or evidence.decimals(np.append(x, y)) > 0:
        readings = [Reading(kind, {"coordinates": kind}) for kind in ("planar", "degrees")]
        table.warn(cause, *(readings[::-1] if degrees else readings))
    return degrees, None
