"""What each edge costs each way: its length, its time, or the value in a column."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats
from ...core.checks import LARGEST_NUMBER
from ...core.errors import InputError, unknown
from ...core.units import kind_of, same_unit
from ..doubts import Reading, unclear
from ..settings import Settings
from ..tables.column import Column
from .access import Access
from .edges import Edges

_METRES = {"m": 1.0, "km": 1000.0, "miles": 1609.344, "feet": 0.3048}
_UNITS = (*_METRES, "seconds", "minutes", "hours")
_LENGTH = re.compile(r"(?i)((edge|road|arc).?)?(length|len|distance|dist)(\b|_)")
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
    allowed, column = access.allowed(), None if name == "length" else edges.table.named(name)
    timed = name == "time" and column is None
    if not timed and "highway" not in access.columns:
        settings.refuse(["speeds"], "a network without road classes, unless --measure is time")
    if column is None and name not in ("length", "time"):
        known = [c.name for c in edges.table.columns if c.numeric and c.name and not c.use]
        raise unknown("--measure", name, dict.fromkeys(["length", "time", *known]))
    column = column or _length_column(edges, for_time=timed)
    costs, unit = _values(edges, column, allowed) if column else _drawn(edges)
    if timed:
        edges.table.facts += ["lengths taken for metres"] * (not unit)
        edges.table.facts.append(f"travel time by {access.traveller.mode}, in minutes")
        costs, unit = costs * _METRES.get(unit, 1) * _MINUTES / access.speeds(), "minutes"
    costs = np.where(allowed, costs, np.inf)
    usual = costs[(costs > 0) & allowed]
    decimals = _DIGITS - 1 - int(np.floor(np.log10(np.median(usual)))) if usual.size else 0
    costs = costs.round(decimals) if timed or column is None else costs
    _point_out_returns(edges, costs, settings)
    return Measured(costs, unit, _rate(edges, costs, unit, of_length=name == "length"), decimals)


def _length_column(edges: Edges, *, for_time: bool) -> Column | None:
    """One named as a length; in a graph or an edge table, also its weight or its only numbers."""
    table, is_layer = edges.table, edges.row is not None
    free = [c for c in table.columns if c.numeric and not c.use and c.name != "reverse_cost"]
    free = [c for c in free if c.role not in ("id", "row number") or not table.has_header]
    named = [c for c in table.columns if c.name.casefold() == "length"]
    named = named or [c for c in free if _LENGTH.match(c.name) or _unit_of(c) in _METRES]
    if is_layer:
        return named[0] if len(named) == 1 and not for_time else None
    if not named and not (for_time and edges.shape):
        named = [c for c in free if c.role == "cost" or c.name.casefold() == "weight"]
        named = named or ([] if edges.shape else free)
    timed = [
        c for c in named if "time" in c.name.casefold() or kind_of(_unit_of(c)) == "travel time"
    ]
    if len(named) > 1 or (for_time and timed):
        readings = [Reading(f"costs in {c}", {"measure": c.handle}) for c in named[:6]]
        raise unclear("no one column is named `length`", readings)
    return named[0] if named else None


def _drawn(edges: Edges) -> tuple[Floats, str]:
    if edges.shape is None:
        raise InputError(
            f"{edges.name(0)} has no length: there is no `length` or `weight`, and no coordinates"
        )
    edges.table.facts.append("lengths as drawn" + ", in metres" * edges.frame.in_metres)
    return edges.shape[1][:, None], "m" * edges.frame.in_metres


def _values(edges: Edges, column: Column, allowed: Bools) -> tuple[Floats, str]:
    """A column's costs each way. With pgRouting's `reverse_cost`, a negative one bars its way."""
    table = edges.table
    back = edges.column(f"reverse_{column.name}") if column.name else None
    columns = [column, back or column]
    values = edges.per_edge(table.as_numbers(columns[: 1 + bool(back)], "costs"))
    values = np.broadcast_to(values, allowed.shape)
    if back is not None:
        allowed &= ~((values < 0) & (values >= 0).any(axis=1, keepdims=True))
    if (bad := allowed & ~((values >= 0) & (values <= LARGEST_NUMBER))).any():
        edge, side = divmod(int(bad.argmax()), 2)
        cell = edges.per_edge(columns[side].cells)[edge]
        found = "nothing" if cell == "" or cell != cell else f"{cell!s:.40}".removesuffix(".0")
        raise InputError(
            f"{edges.name(edge)} has {found} in {columns[side]}, where a length or a cost must be "
            "a number, 0 or more"
        )
    table.facts.append(f"costs from {column}" + f" and {back}" * bool(back))
    unit = "seconds" if column.name == "travel_time" and edges.credit else _unit_of(column)
    if edges.shape is not None:
        drawn = edges.shape[1]
        if edges.row is not None:
            values = values * (drawn / np.bincount(edges.row, drawn)[edges.row])[:, None]
        fits = edges.frame.in_metres and _is_winding(_median_rate(values, allowed, drawn))
        unit = unit or "m" * bool(fits and _LENGTH.match(column.name))
    return values, unit


def _unit_of(column: Column) -> str:
    last = (re.findall(r"[a-z]+", column.name.casefold()) or [""])[-1]
    return next((unit for unit in _UNITS if same_unit(unit, last)), "")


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
    said = settings.one_way or edges.directed is not None or edges.row is not None
    if said or np.isinf(costs).any() or (costs[:, 0] != costs[:, 1]).any():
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
