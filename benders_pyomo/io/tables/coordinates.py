"""Which two columns are coordinates, whether they are degrees, and their values.

Both coordinates may also be in one cell, as ``(52.52, 13.41)``, which `formats.shapes` splits.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..doubts import Reading, unclear
from . import evidence, numbers, systems
from .column import Column
from .names import AXIS_PAIRS, has_length_unit, hint_of, style
from .table import Table

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}
_PROJECTED = 100_000  # metres: grids put their origin further than this from any place


@dataclass(frozen=True)
class Axes:
    """Two columns of coordinates. In degrees, x is the longitude."""

    x: Column
    y: Column
    degrees: bool

    @property
    def keywords(self) -> dict[str, Any]:
        kind = "degrees" if self.degrees else "planar"
        return {"x_column": self.x.handle, "y_column": self.y.handle, "coordinates": kind}

    def __str__(self) -> str:
        if self.degrees:
            return f"latitude in {self.y} and longitude in {self.x}"
        return f"planar coordinates in {self.x} and {self.y}"


@dataclass(frozen=True)
class Points:
    """A row per place: (latitude, longitude) if `geographic`, and otherwise (x, y)."""

    values: Floats
    geographic: bool
    system: str | None = None


def named_axes(table: Table) -> Axes | None:
    """The coordinates by flag, by their usual names, or by the words of a pair of names."""
    x, y = table.flagged("x_column"), table.flagged("y_column")
    if x or y:
        x = x or next(
            (c for c in table.columns if c.suggests("longitude", "x") and c is not y), None
        )
        y = y or next(
            (c for c in table.columns if c.suggests("latitude", "y") and c is not x), None
        )
        if x is None or y is None or x is y:
            raise InputError("coordinates need two columns: give --x-column and --y-column")
        return Axes(x, y, x.suggests("longitude") or y.suggests("latitude"))
    for roles in AXIS_PAIRS:
        across, up = (table.having(role) for role in roles)
        if across and up:
            x, y = table.only(across, roles[0], "x_column"), table.only(up, roles[1], "y_column")
            assert x is not None and y is not None
            return Axes(x, y, roles[0] == "longitude")
    return next(iter(hinted_axes(table)), None)


def hinted_axes(table: Table) -> list[Axes]:
    """The pairs such as `cust_lat` and `cust_lon`: those in degrees, or else the others."""
    free = [column for column in table.columns if not column.use and column.numeric]
    for across, up in AXIS_PAIRS:
        xs, ys = ([c for c in free if c.suggests(role)] for role in (across, up))
        pairs = [Axes(x, y, across == "longitude") for x in xs for y in ys if _match(x, y)]
        if pairs := [pair for pair in pairs if pair.degrees or not _in_a_series(pair, free)]:
            return pairs
    return []


def _match(x: Column, y: Column) -> bool:
    hints = [hint_of(column.name) for column in (x, y)]
    stems = {hint.stem if hint else () for hint in hints}
    return len(stems) == 1 or all(hint and hint.firm and not hint.stem[1:] for hint in hints)


def _in_a_series(axes: Axes, columns: list[Column]) -> bool:
    """Whether `Plant X` and `Plant Y`, or X1 and Y1 beside X2, are rather sites."""
    others = {style(column.name) for column in columns if column not in (axes.x, axes.y)}
    stem = hint_of(axes.x.name[:-2]) if axes.x.name.endswith(" X") else None
    return style(axes.x.name) in others or (stem is not None and stem.role == "site")


def guessed_axes(columns: list[Column]) -> list[tuple[Axes, float]]:
    """The neighbouring columns whose values could be coordinates, with the weight of evidence."""
    found: list[tuple[Axes, float]] = []
    for first, second in pairwise(columns):
        a, b = first.sample, second.sample
        orders = [Axes(second, first, True), Axes(first, second, True)]
        orders = [o for o in orders if evidence.like_degrees(o.x.sample, o.y.sample)]
        if orders and min(evidence.decimals(a), evidence.decimals(b)) > 0:
            both_tight = evidence.is_tight(a) and evidence.is_tight(b)
            signs = bool(np.nanmin(np.append(a, b)) < -1)
            precise = evidence.decimals(np.append(a, b)) > 3 and not evidence.unrounded(a)
            weight = 2 * both_tight + 2 * signs + precise - 1
            found += [(order, weight) for order in orders]
            found.append((Axes(first, second, False), weight - 2))
        elif _like_metres(a) and _like_metres(b):
            found.append(
                (
                    Axes(first, second, False),
                    3 * evidence.are_disjoint(a, b) + evidence.is_tight(b, 0.1) - 1,
                )
            )
    return sorted(found, key=lambda pair: -pair[1])


def _like_metres(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    far = known.size > 0 and known.min() > _PROJECTED and 2 * np.unique(known).size > known.size
    return bool(far) and evidence.is_tight(known, 0.6)


def axes_for_distances(table: Table, axes: Axes, others: Points | None = None) -> Axes:
    """The axes once it is decided whether they are degrees. `others` are the clients' points."""
    rivals = [] if table.flagged("x_column") or axes.x.role else hinted_axes(table)
    if len(rivals) > 1:
        readings = [Reading(str(rival), rival.keywords) for rival in rivals]
        raise unclear("the table has several pairs of coordinates", readings)
    axes = axes_for_map(table, axes, others)
    if table.settings.coordinates or table.system or others or table.rows.size <= 2:
        return axes
    orders = [Axes(axes.x, axes.y, True), Axes(axes.y, axes.x, True)]
    fit = (
        evidence.fit_degrees
        if table.shapes == "pairs" and not axes.degrees
        else evidence.like_degrees
    )
    orders = [order for order in orders if fit(order.x.sample, order.y.sample)]
    readings = [Reading(str(order), order.keywords) for order in orders]
    if orders and not axes.degrees and not any(map(has_length_unit, (axes.x.name, axes.y.name))):
        planar = Reading("planar coordinates", {"coordinates": "planar"})
        table.warn(f"{axes.x} and {axes.y} look like degrees", planar, *readings)
    elif table.shapes == "pairs" and len(orders) == 2 and "lat" not in axes.x.name.casefold():
        table.warn("the pairs of numbers do not say which comes first", *readings)
    return axes


def axes_for_map(table: Table, axes: Axes, others: Points | None = None) -> Axes:
    """The axes as the flag has them; an x and y beside another table's degrees are degrees too."""
    if table.system is not None:
        return axes
    if table.settings.coordinates is not None:
        return Axes(axes.x, axes.y, table.settings.coordinates == "degrees")
    beside_degrees = others is not None and others.geographic
    like = beside_degrees and evidence.like_degrees(axes.x.sample, axes.y.sample)
    return Axes(axes.x, axes.y, axes.degrees or like)


def read_points(table: Table, axes: Axes, *, for_map: bool = False) -> Points:
    """Read the coordinates. With `for_map` they may be blank, which leaves a place off the map."""
    if axes.degrees:
        named = {"latitude": axes.y, "longitude": axes.x}
    else:
        named = {"x": axes.x, "y": axes.y}
    values = np.column_stack([_axis(table, c, what, for_map) for what, c in named.items()])
    if table.shapes in (None, "pairs"):
        table.facts.append(f"coordinates from {' and '.join(map(str, named.values()))}")
    if unplaced := int(np.isnan(values).any(axis=1).sum()):
        values[np.isnan(values).any(axis=1)] = np.nan
        table.facts.append(f"{unplaced:,} without coordinates left off the map")
    points = Points(values, axes.degrees, table.system)
    if table.system is not None and not axes.degrees and table.settings.coordinates == "degrees":
        return converted(points, None, geographic=True)
    return points


def _axis(table: Table, column: Column, what: str, for_map: bool) -> Floats:
    marked = next(filter(numbers.has_mark, column.cells), ".")
    mark = ("," if "," in marked else ".") if what in _RANGES else None
    values = table.as_numbers([column], what, mark)[:, 0]
    least, most = _RANGES.get(what, (-1e15, 1e15))
    good = (values >= least) & (values <= most)
    for row in np.flatnonzero(~good).tolist() if for_map else ():
        good[row] = numbers.is_missing(column.cells[row])
    if table.shapes is not None and not for_map and np.isnan(values).any():
        name = table.row_name(int(np.isnan(values).argmax()))
        raise InputError(f"{name} is not a point or a polygon, so it has no place")
    needed = "a coordinate must be a number"
    if what in _RANGES:
        needed = f"a {what} must be in degrees, from {least} to {most}"
        needed += "" if np.isnan(values[~good]).all() else "; see --coordinates planar"
    table.require(good, [column], needed)
    return values


def converted(points: Points, system: str | None, *, geographic: bool) -> Points:
    """Points that have a system, or are degrees, in another system; None stands for WGS 84."""
    xy = points.values[:, ::-1] if points.geographic else points.values
    xy = systems.transform(xy, points.system, system)
    return Points(xy[:, ::-1] if geographic else xy, geographic, system)
