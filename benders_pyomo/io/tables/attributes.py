"""The columns that describe clients or sites: labels, demand, coordinates, costs and status."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...problem.arrays import Bools, Floats, Ints
from ...problem.errors import InputError, some
from ..draft import Draft
from .names import folded
from .table import Column, Table, text_of

_YES = {"y", "yes", "true", "t", "1", "1.0", "x", "✓", "open", "existing", "ja", "oui", "si", "sí"}
_NO = {"n", "no", "false", "f", "0", "0.0", "", "-", "closed", "new", "candidate", "nein", "non"}
_LABEL_ORDER = {
    "client": ("client", "origin", "id", "name", "site", "destination"),
    "site": ("site", "destination", "id", "name", "client", "origin"),
}


@dataclass
class Attributes:
    """What a table says about each of its rows."""

    demand: Floats | None = None
    fixed_costs: Floats | None = None
    capacities: Floats | None = None
    already_open: Bools | None = None
    points: Floats | None = None
    geographic: bool = False

    def arrays(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def take(self, rows: Ints) -> "Attributes":
        return replace(self, **{name: values[rows] for name, values in self.arrays().items()})


def label_candidates(table: Table, kind: str) -> list[Column]:
    """The columns that could name the rows, likeliest first. Row numbers are the last resort."""
    text = [column for column in table.having(None) if not column.numeric]
    text.sort(key=lambda column: not column.distinct)
    return table.having(*_LABEL_ORDER[kind]) + text or table.having("row number")


def label_column(table: Table, kind: str) -> Column | None:
    """The column that names each row. One such as `district` may only group the rows."""
    if flagged := table.named(getattr(table.settings, f"{kind}_column")):
        return flagged
    candidates = label_candidates(table, kind)
    known = [column for column in candidates if column.role and column.distinct]
    return next(iter(known or candidates), None)


def demand_column(table: Table) -> Column | None:
    if table.settings.demand_column is not None:
        return table.named(table.settings.demand_column)
    columns = table.having("demand") or table.having("population")
    return table.only(columns, "the demand", "--demand-column")


def coordinate_columns(table: Table) -> list[Column]:
    """Latitude and longitude, or else x and y, or none."""
    for axes in (("latitude", "longitude"), ("x", "y")):
        found = [table.only(table.having(axis), axis, "--ignore-column") for axis in axes]
        if found[0] and found[1]:
            return [found[0], found[1]]
    return []


def read_points(table: Table) -> Attributes:
    """The coordinates alone."""
    columns = coordinate_columns(table)
    if not columns:
        return Attributes()
    first, second = columns
    geographic = first.role == "latitude"
    if geographic:
        axes = [
            table.degrees(first, "latitude", -90, 90),
            table.degrees(second, "longitude", -180, 360),
        ]
    else:
        axes = [table.values(column, "a coordinate") for column in columns]
    table.facts.append(f"coordinates from {first} and {second}")
    return Attributes(points=np.column_stack(axes), geographic=geographic)


def read_demand(table: Table, column: Column | None) -> Floats | None:
    if column is None:
        return None
    table.facts.append(f"demand from {column}")
    return table.values(column, "a demand", least=0)


def read_site_columns(table: Table, found: Attributes, *, any_cost: bool = False) -> Attributes:
    """Add fixed costs, capacities and status. With `any_cost`, a plain `cost` is a fixed one."""
    fixed = table.having("fixed cost")
    if any_cost and not fixed:
        fixed = [column for column in table.having("cost") if "cost" in column.name.casefold()]
    if column := table.only(fixed, "the fixed costs", "--ignore-column"):
        table.facts.append(f"fixed costs from {column}")
        found.fixed_costs = table.values(column, "a fixed cost")
    if table.settings.capacitated and table.settings.capacity is None:
        if column := table.only(table.having("capacity"), "the capacities", "--ignore-column"):
            found.capacities = table.values(column, "a capacity", least=0)
    elif columns := table.having("capacity"):
        columns[0].used, found.capacities = True, np.full(table.rows.size, np.nan)
    if column := table.only(table.having("already open"), "the open sites", "--ignore-column"):
        column.used = True
        table.refuse_unsaved(column, column.cells == "")
        words = [folded(text_of(cell)) for cell in column.cells]
        good = np.array([word in _YES or word in _NO for word in words])
        table.require(good, [column], "this column of sites to keep open takes yes or no")
        found.already_open = np.array([word in _YES for word in words])
        table.facts.append(f"sites marked in {column} stay open (--ignore-column frees them)")
    return found


def describe_clients(draft: Draft, found: Attributes) -> None:
    if found.demand is not None:
        draft.demand = found.demand
    if found.points is not None:
        _check_same_system(draft.site_points, draft, found)
        draft.client_points, draft.geographic = found.points, found.geographic


def describe_sites(draft: Draft, found: Attributes) -> None:
    if found.fixed_costs is not None:
        draft.fixed_costs = found.fixed_costs
    if found.capacities is not None:
        draft.capacities = found.capacities
    if found.already_open is not None:
        draft.keep_open = tuple(draft.sites[at] for at in np.flatnonzero(found.already_open))
    if found.points is not None:
        _check_same_system(draft.client_points, draft, found)
        draft.site_points, draft.geographic = found.points, found.geographic


def _check_same_system(others: Floats | None, draft: Draft, found: Attributes) -> None:
    if others is not None and draft.geographic != found.geographic:
        raise InputError(
            "one table has latitude and longitude and the other x and y; "
            "use one kind, or leave a coordinate out with --ignore-column"
        )


def summary(table: Table) -> str:
    """How a table was understood, ending with the columns that were not."""
    unused = [c for c in table.columns if not c.used and c.role != "row number"]
    return ", ".join(table.facts + [f"unused: {some(unused, 5)}"] * bool(unused))
