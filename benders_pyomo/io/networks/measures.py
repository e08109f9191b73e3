"""What each edge costs each way: its length, its time, or the value in a column."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats
from ...core.checks import LARGEST_NUMBER
from ...core.errors import InputError, unknown
from ...core.units import same_unit
from ..doubts import Reading, unclear
from ..settings import Settings
from ..tables.column import Column, rough_values, sampled
from .access import Access
from .edges import Edges, plain_name
from .tables import EDGE_TABLE
from .travel import SPEEDS

_METRES = {"m": 1.0, "km": 1000.0, "miles": 1609.344, "feet": 0.3048}
_IN_MINUTES = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}
_LENGTH = re.compile(r"(edge|road|arc)?(length|len|distance|dist)?(in)?(\w*)")
_WINDING = (0.9, 2)  # a length over that of the drawn line, if both are in one unit
_DIGITS = 5  # that a computed cost keeps, counted on the median edge
_MINUTES = 60 / 1000  # for a metre at 1 km/h


class Measured(NamedTuple):
    """Each edge's cost along it and against it, in `unit`. Infinity bars that way.

    Attributes:
        rate: The cost of going one unit of distance off the edges.
        decimals: Those to which a computed cost is rounded.
    """

    costs: Floats
    unit: str
    rate: float
    decimals: int


def measured(edges: Edges, settings: Settings) -> Measured:
    access, name = Access(edges, settings), settings.measure or settings.cost_column or "length"
    allowed, column = access.allowed() & _unbarred(edges), _named_column(edges, name, settings)
    timed = name == "time" and column is None
    _check_speeds(access, column, timed=timed)
    column = column or _length_column(edges, strict=timed or settings.measure == "length")
    costs, unit = _values(edges, column, allowed) if column else _drawn(edges)
    if timed:
        edges.table.facts += ["lengths taken for metres"] * (not unit)
        edges.table.facts.append(f"travel time by {access.traveller.mode}, in minutes")
        costs, unit = costs * _METRES.get(unit, 1) * _MINUTES / access.speeds(), "minutes"
    elif name == "time" and unit in _IN_MINUTES:
        costs, unit = costs * _IN_MINUTES[unit], "minutes"
    costs = np.where(allowed, costs, np.inf)
    usual = costs[(costs > 0) & allowed]
    decimals = _DIGITS - 1 - int(np.floor(np.log10(np.median(usual)))) if usual.size else 0
    costs = costs.round(decimals) if timed or column is None else costs
    _point_out_returns(edges, costs, settings)
    return Measured(costs, unit, _rate(edges, costs, unit, of_length=name == "length"), decimals)


def _named_column(edges: Edges, name: str, settings: Settings) -> Column | None:
    """The column that `measure` names. For a car's `time`, any one column of times will do."""
    if name == "length":
        return None
    column, free = edges.table.named(name), [c for c in edges.columns if c.numeric and not c.use]
    if column is None and name != "time":
        known = [column.name for column in free if column.name]
        raise unknown("--measure", name, dict.fromkeys(["length", "time", *known]))
    times = [own for own in free if _unit_of(edges, own) in _IN_MINUTES and own.role == "cost"]
    by_car = settings.travel in (None, "car") and settings.speeds is None
    return column or (times[0] if len(times) == 1 and by_car else None)


def _check_speeds(access: Access, column: Column | None, *, timed: bool) -> None:
    """Unless times are computed, `travel` and `speeds` can only open and close edges."""
    settings, mode, speeds = access.settings, access.traveller.mode, access.traveller.speeds
    if timed:
        return
    if "highway" not in access.columns or (
        speeds.keys() == SPEEDS[mode].keys() and all(speeds.values())
    ):
        settings.refuse(["speeds"], "costs that are not computed times; see --measure time")
    if (
        column is not None
        and mode != "car"
        and ("time" in column.name.casefold() or _unit_of(access.edges, column) in _IN_MINUTES)
    ):
        access.edges.table.warnings.append(
            f"--travel {mode} does not change the times in {column}."
        )


def _length_column(edges: Edges, *, strict: bool) -> Column | None:
    """One named as a length. Unless a length is `strict`ly needed, a table's only cost will do.

    In a layer, any other name than `length` must have numbers that fit the drawing.
    """
    table = edges.table
    free = [c for c in edges.columns if c.numeric and not c.use and c.name != "reverse_cost"]
    free = [c for c in free if c.role not in ("id", "row number") or not table.has_header]
    named = [c for c in edges.columns if c.name.casefold() == "length"]
    if edges.row is not None:
        return next(iter(named or [c for c in free if _is_length(c) and _fits(edges, c)]), None)
    named = named or list(filter(_is_length, free))
    if not named and not (strict and edges.shape):
        named = [c for c in free if c.role == "cost" or c.name.casefold() == "weight"]
        named = named or ([] if edges.shape else free)
    timed = [c for c in named if "time" in c.name.casefold() or _unit_of(edges, c) in _IN_MINUTES]
    if len(named) > 1 or (strict and timed):
        readings = [Reading(f"costs in {c}", {"measure": c.handle}) for c in named[:6]]
        raise unclear("no one column is named `length`", readings)
    return named[0] if named else None


def _is_length(column: Column) -> bool:
    """Whether its name is a word for a length, a unit of length, or both."""
    found = _LENGTH.fullmatch(plain_name(column.name))
    return bool(
        found and (any(same_unit(x, found[4]) for x in _METRES) or (found[2] and not found[4]))
    )


def _fits(edges: Edges, column: Column) -> bool:
    assert edges.shape is not None and edges.row is not None
    drawn = sampled(np.bincount(edges.row, edges.shape[1], column.cells.size))
    metres = column.sample * _METRES.get(_unit_of(edges, column), 1)
    return _is_winding(_median_rate(metres[:, None], np.isfinite(metres)[:, None], drawn))


def _unbarred(edges: Edges) -> Bools:
    """In pgRouting's tables, a negative `cost` or `reverse_cost` bars its direction."""
    columns = [edges.column(name) for name in ("cost", "reverse_cost")]
    if columns[0] is None or columns[1] is None:
        return np.ones(edges.ends.shape, bool)
    edges.table.settings.refuse(["one_way"], "a table whose reverse_cost gives the ways back")
    values = edges.per_edge(np.column_stack([rough_values(c.cells) for c in columns if c]))
    return ~((values < 0) & (values >= 0).any(axis=1, keepdims=True))


def _drawn(edges: Edges) -> tuple[Floats, str]:
    if edges.shape is None:
        raise InputError(
            f"{edges.name(0)} has no length: there is no `length` or `weight`, and no coordinates"
        )
    edges.table.facts.append("lengths as drawn" + ", in metres" * edges.frame.in_metres)
    return edges.shape[1][:, None], "m" * edges.frame.in_metres


def _values(edges: Edges, column: Column, allowed: Bools) -> tuple[Floats, str]:
    """A column's costs each way. Those back may have a column such as `reverse_cost`."""
    table = edges.table
    back = edges.column(f"reverse_{column.name}") if column.name else None
    columns = [column, back or column]
    values = edges.per_edge(table.as_numbers(columns[: 1 + bool(back)], "costs"))
    values = np.broadcast_to(values, allowed.shape)
    if (bad := allowed & ~((values >= 0) & (values <= LARGEST_NUMBER))).any():
        edge, side = divmod(int(bad.argmax()), 2)
        cell = edges.per_edge(columns[side].cells)[edge]
        found = "nothing" if cell == "" or cell != cell else f"{cell!s:.40}".removesuffix(".0")
        raise InputError(
            f"{edges.name(edge)} has {found} in {columns[side]}, where a length or a cost must be "
            "a number, 0 or more"
        )
    table.facts.append(f"costs from {column}" + f" and {back}" * bool(back))
    unit = _unit_of(edges, column)
    if edges.shape is not None:
        drawn = edges.shape[1]
        if edges.row is not None:
            whole = np.bincount(edges.row, drawn)[edges.row]
            values = (
                values * np.divide(drawn, whole, out=np.ones(whole.size), where=whole > 0)[:, None]
            )
        fits = edges.frame.in_metres and _is_winding(_median_rate(values, allowed, drawn))
        unit = unit or "m" * bool(fits and _is_length(column))
    return values, unit


def _unit_of(edges: Edges, column: Column) -> str:
    if column.name == "travel_time" and edges.column("speed_kph"):  # as OSMnx has it
        return "seconds"
    last = (re.findall(r"[a-z]+", column.name.casefold()) or [""])[-1]
    return next((unit for unit in (*_METRES, *_IN_MINUTES) if same_unit(unit, last)), "")


def _rate(edges: Edges, costs: Floats, unit: str, *, of_length: bool) -> float:
    """A length off the roads counts as it is, and any other cost at the edges' median rate."""
    if edges.shape is None:
        return 1.0
    rate = _median_rate(costs, np.isfinite(costs), edges.shape[1])
    straight = 1 / _METRES.get(unit, 1) if edges.frame.in_metres else 1
    return straight if (of_length or unit in _METRES) and _is_winding(rate / straight) else rate


def _median_rate(costs: Floats, allowed: Bools, drawn: Floats) -> float:
    edge, side = np.nonzero(allowed & (drawn > 0)[:, None])
    return float(np.median(costs[edge, side] / drawn[edge])) if edge.size else 1.0


def _is_winding(ratio: float) -> bool:
    return _WINDING[0] <= ratio <= _WINDING[1]


def _point_out_returns(edges: Edges, costs: Floats, settings: Settings) -> None:
    """A table that lists the ways back is likely to list all that there are."""
    said = settings.one_way or edges.directed is not None or edges.column("oneway")
    if (
        said
        or edges.kind != EDGE_TABLE
        or np.isinf(costs).any()
        or (costs[:, 0] != costs[:, 1]).any()
    ):
        return
    there, back = (ends @ [len(edges.labels), 1] for ends in (edges.ends, edges.ends[:, ::-1]))
    least = pd.Series(costs[:, 0]).groupby(there).min()
    ours, theirs = least.reindex(there).to_numpy(), least.reindex(back).to_numpy()
    returns = ~np.isnan(theirs) & (there != back)
    if (ours != theirs)[returns].any() or there.size <= 2 * returns.sum() < 2 * (
        there != back
    ).sum():
        edges.table.warn(
            "some edges are listed both ways, and others only one way or at another cost",
            Reading("each row holds both ways", {"one_way": "mirror"}),
            Reading("each row holds only as listed", {"one_way": "forbid"}),
        )
