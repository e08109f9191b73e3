"""Several tables in one text or sheet, such as named arrays: which has the costs, and whose rows.

Names say which side an array describes. Its length, or its labels, then say whether that side is
in the rows or in the columns of the costs.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import InputError, counted, some, unknown
from ..doubts import Reading, unclear
from ..draft import Draft
from ..labels import label_key
from . import coordinates
from .column import Column
from .formats.book import purpose_of
from .names import DESCRIBING, hint_of, mentions_cost, role_of, side_of
from .parts import Matrix
from .sheets import Sides
from .table import Table

_PURPOSES = {"client": "demand", "site": "sites"}
_MANY = 10
_FLAGS = {
    "client": ("demand_column", "client_column"),
    "site": ("fixed_cost_column", "capacity_column", "open_column", "site_column"),
}


def arranged(first: Table) -> tuple[Table, Sides]:
    """The main table, and those of the clients and of the sites."""
    ignored, settings = first.settings.ignore_column, replace(first.settings, ignore_column=())
    tables = [first, *first.others]
    known = [name for t in tables for name in (t.title, *(column.handle for column in t.columns))]
    for name in ignored:
        if label_key(name) not in map(label_key, known):
            raise unknown("--ignore-column", name, filter(None, known))
    tables = [replace(t, columns=[c for c in t.columns if c not in t.ignored()]) for t in tables]
    tables = [t for t in tables if t.columns and not (t.title in ignored and _is_matrix(t))]
    costs = _cost_table(tables)
    lists = [table for table in tables if table is not costs and not _is_matrix(table)]
    dims: dict[str, Any] = {}
    if costs is not None and _is_matrix(costs):
        transposed = _sites_are_rows(costs, lists)
        settings = replace(settings, cost_column=None, transpose=transposed)
        dims = dict(zip(_PURPOSES, _axes(costs)[:: -1 if transposed else 1], strict=True))
    found = {kind: _table_of(kind, lists, dims.get(kind)) for kind in _PURPOSES}
    main = costs or _points(found, tables)
    if main.title == (found["site"] and found["site"].title) and main in tables:
        found["site"] = None
    sides: Sides = {
        _PURPOSES[kind]: (
            _name(table),
            replace(table, unasked=True, settings=settings, warnings=[]),
        )
        for kind, table in found.items()
        if table is not None and table is not main and (costs or kind == "site")
    }
    used = {(t.title, c.handle) for t in (main, *(t for _, t in sides.values())) for c in t.columns}
    tables = [
        replace(t, columns=[c for c in t.columns if (t.title, c.handle) not in used])
        for t in tables
    ]
    main = replace(main, settings=settings, sheets=first.sheets, facts=[*main.facts, _name(main)])
    if unused := [table for table in tables if not all(c.is_index for c in table.columns)]:
        main.warnings.append(
            f"nothing is taken from {some(map(_name, unused), 5)}. "
            "A description can say what it holds: see inspect --describe."
        )
    return main, sides


def chosen(first: Table, kind: str) -> Table:
    """The table of the clients or of the sites, in a file that is given for them."""
    tables = [first, *first.others]
    own = [t for t in tables if any(_side(t, column) == kind for column in t.columns)]
    own = own or [table for table in tables if not table.dims and coordinates.named_axes(table)]
    if first.others and len(own) != 1:
        raise InputError(f"it is unclear which of {some(map(_name, tables))} has the {kind}s")
    return own[0] if first.others else first


def matrix_of(table: Table) -> Matrix:
    """A two-dimensional array, which has no margins."""
    down, index = "site" if table.settings.transpose else "client", table.columns[0]
    columns = table.columns[index.is_index :]
    rows = table.labels(index, down) if index.is_index else None
    headings = tuple(column.name for column in columns) if table.has_header else None
    return Matrix(table, columns, down == "site", rows, headings)


def add_scalars(draft: Draft, table: Table) -> None:
    """Take p, and one fixed cost or capacity for all the sites, from the numbers of those names."""
    for name, value in table.scalars.items():
        role, each = role_of(name), np.full(len(draft.sites), value)
        if label_key(name) == "p" and value.is_integer():
            draft.p = int(value)
        elif role == "fixed cost" and draft.fixed_costs is None:
            draft.fixed_costs, draft.keywords["fixed_cost"] = each, value
            draft.facts.append(f"fixed cost {value:.15g} at every site")
        elif role == "capacity" and draft.capacities is None:
            draft.capacities = each
            draft.keywords |= {"capacity": value} if table.settings.capacitated else {}
        elif (
            mentions_cost(name) and draft.fixed_costs is None and table.settings.fixed_cost is None
        ):
            table.warn(
                f"{name} = {value:.15g} may be the fixed cost of every site",
                Reading("there are no fixed costs", {"fixed_cost": 0}),
                Reading("it is", {"fixed_cost": f"{value:.15g}"}),
            )
        elif value not in draft.costs.shape and len(table.scalars) < _MANY:
            draft.facts.append(f"{name} = {value:.15g} is not used")


def _is_matrix(table: Table) -> bool:
    return len(table.dims) == 2


def _name(table: Table) -> str:
    if _is_matrix(table):
        return f"the array {table.title!r} ({table.rows.size:,} by {_axes(table)[1][1]:,})"
    if table.dims:
        names = some((column for column in table.columns if not column.is_index), 4)
        return f"the {counted(table.rows.size, 'value')} of {names}"
    return f"the table {table.title!r}"


def _axes(table: Table) -> list[tuple[Any, int]]:
    """For the rows and the columns, what identifies them, and how many they are."""
    sizes = table.rows.size, sum(not column.is_index for column in table.columns)
    return list(zip(table.dims or (table.rows.size,), sizes, strict=False))


def _fits(table: Table, axis: tuple[Any, int]) -> bool:
    (own, count), (other, size) = _axes(table)[0], axis
    return own == other if type(own) is type(other) else count == size


def _side(table: Table, column: Column) -> str | None:
    """The side that a column describes, by a flag, its own name, or its table's."""
    for kind, keywords in _FLAGS.items():
        if column in map(table.flagged, keywords):
            return kind
    if not table.dims and (titled := _titled(table)):
        return titled
    described = (kind for kind in _PURPOSES if column.suggests(*DESCRIBING[kind]))
    loads = "client" if column.role == "load" else None
    return side_of(column.name) or next(described, loads)


def _titled(table: Table) -> str | None:
    purposes = {purpose: kind for kind, purpose in _PURPOSES.items()}
    return purposes.get(purpose_of(table.title or "")) or side_of(table.title or "")


def _cost_table(tables: list[Table]) -> Table | None:
    def is_named(table: Table) -> bool:
        hint = hint_of(table.title or "")
        return role_of(table.title or "") == "cost" or (hint is not None and hint.role == "cost")

    def is_wide(table: Table) -> bool:
        own = [c for c in table.columns if c.measures and not (c.role or c.hint)]
        return len(own) > 1 and not coordinates.named_axes(table) and _titled(table) is None

    flag = tables[0].settings.cost_column if tables else None
    found = [t for t in tables if flag is not None and (t.title == flag or t.named(flag))]
    paired = [t for t in tables if t.having("cost") and sum(c.holds_labels for c in t.columns) > 1]
    others = [t for t in tables if _is_matrix(t) or (not t.dims and (is_named(t) or is_wide(t)))]
    found = found or [table for table in others if is_named(table)] or paired or others
    if len(found) > 1 and all(map(_is_matrix, found)):
        readings = [Reading(f"costs in {_name(t)}", {"cost_column": t.title}) for t in found[:6]]
        raise unclear("several arrays could hold the costs", readings)
    if len(found) > 1:
        raise InputError(f"the costs could be in {' or '.join(map(_name, found))}")
    return next(iter(found), None)


def _sites_are_rows(costs: Table, lists: list[Table]) -> bool:
    """By the flags, or by the lengths and labels of what is known to describe one side."""
    settings, (rows, columns) = costs.settings, _axes(costs)
    if settings.transpose or settings.layout is not None:
        return settings.transpose
    sign = {"client": 1, "site": -1, None: 0}
    lead = sum(
        sign[_side(table, column)] * (_fits(table, rows) - _fits(table, columns))
        for table in lists
        for column in table.columns
    )
    for name, count in costs.scalars.items():
        lead += sign[side_of(name)] * ((count == rows[1]) - (count == columns[1]))
    if lead == 0 and (rows[1] < columns[1] or (rows[1] == columns[1] and not _is_trips(costs))):
        costs.warn(
            f"nothing says whether the rows of {_name(costs)} are clients or sites",
            Reading("the rows are clients", {"layout": "wide"}),
            Reading("the rows are sites", {"transpose": True}),
        )
    return lead < 0


def _is_trips(table: Table) -> bool:
    """Whether a square array is between one set of places, whose trips go from row to column."""
    columns = [column for column in table.columns if not column.is_index]
    cells = np.column_stack([column.cells for column in columns])
    return set(map(label_key, cells.diagonal())) <= {"0", "0.0", ""} or (cells == cells.T).all()


def _table_of(kind: str, lists: list[Table], axis: tuple[Any, int] | None) -> Table | None:
    """The table that says most about one side. Arrays of one length may be about both."""
    best, most = None, 0.0
    for table in lists:
        sides = [_side(table, column) for column in table.columns]
        lead = sides.count(kind) - (not table.dims) * (len(sides) - sides.count(None)) / 2
        if axis is not None and not _fits(table, axis) and (table.dims or lead <= 0):
            continue
        sided = any(
            side == kind and c.suggests("x", "longitude")
            for side, c in zip(sides, table.columns, strict=True)
        )
        columns = [
            copy(column)
            for column, side in zip(table.columns, sides, strict=True)
            if side == kind or not table.dims or (side is None and (column.is_index or not sided))
        ]
        lead += 0.25 * (axis is not None and not all(column.is_index for column in columns))
        if lead > most:
            best, most = replace(table, columns=columns, facts=table.facts[:]), lead
    return best


def _points(found: dict[str, Table | None], tables: list[Table]) -> Table:
    """Without costs, the main table has the clients' coordinates."""
    clients, sites = found.values()
    placed = [t for t in tables if not _is_matrix(t) and coordinates.hinted_axes(t)]
    if clients is not None and coordinates.named_axes(clients):
        whole = next(table for table in tables if table.title == clients.title)
        return whole if len(coordinates.hinted_axes(whole)) == 1 else clients
    others = [table for table in placed if sites is None or table.title != sites.title] or placed
    if len(others) != 1:
        seen = some(map(_name, tables)) or "nothing"
        cause = f"no costs are in {seen}, and it is unclear where the clients are"
        raise InputError(". ".join([cause, *(tables[0].warnings if tables else [])]))
    return others[0]
