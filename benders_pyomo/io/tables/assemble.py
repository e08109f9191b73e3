"""Detection: finding the `parts` in a table of costs or points and in the tables beside it."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.costs import DenseCosts
from ...core.declaration import flag
from ...core.errors import InputError, some, unknown
from ..doubts import Reading
from ..draft import Draft
from ..labels import label_key, text_of
from ..pairs import grow_with
from ..settings import COLUMN_KEYWORDS, Settings
from ..source import naming
from . import attributes, joins, points, several, sheets, sizes
from .formats.load import load_side_table, source_name
from .formats.shapes import add_text_shapes
from .layout import layout_of
from .long import propose_pairs
from .names import has_multiplier, multiplier, role_of
from .numbers import adds_up
from .parts import Listing, Main
from .reader import add_listing, read_main
from .table import Table
from .wide import edge_rows, propose_matrix

_KINDS = {"demand": "client", "sites": "site"}
_MOST_LABELS = 200_000


def assemble(main: Table | Draft, settings: Settings) -> Draft:
    """`main` is a table, or a draft from another format to which tables may still be joined."""
    sides: sheets.Sides = {}
    for purpose in _KINDS:
        if (source := getattr(settings, purpose)) is not None:
            with naming(name := source_name(source, purpose)):
                table = load_side_table(source, settings, purpose)
                sides[purpose] = name, several.chosen(table, _KINDS[purpose])
    if isinstance(main, Draft):
        return _assembled(main, sides, settings)
    if main.others or main.dims:
        main, inner = several.arranged(main)
        sides, settings = inner | sides, main.settings
    return sheets.with_sheets(main, sides, lambda table, more: _assembled(table, more, settings))


def _assembled(main: Table | Draft, sides: sheets.Sides, settings: Settings) -> Draft:
    if isinstance(main, Table):
        add_text_shapes(main)
    for name, table in sides.values():
        with naming(name):
            add_text_shapes(table)
    _check_flags(settings, main, {purpose: table for purpose, (_, table) in sides.items()})
    for purpose, (name, table) in sides.items():
        with naming(name):
            sides[purpose] = name, _trimmed(table)
    by_size = None
    if settings.size_column is not None and "sites" in sides:
        name, by_size = sides["sites"]
        with naming(name):
            sides["sites"] = name, sizes.first_of_each_site(by_size)
    of_points = isinstance(main, Draft) and main.of_nodes and main.merged is not None
    layout, read = "points" if of_points else None, {}
    if isinstance(main, Table):
        table = read[""] = _trimmed(main)
        table.beside = {_KINDS[purpose]: _labels_in(side) for purpose, (_, side) in sides.items()}
        layout = "wide" if len(table.dims) == 2 else layout_of(table)
        main = read_main(_propose(table, layout, sides))
        main.facts += [f"the numbers' order is {table.order!r}"] * bool(table.order)
    for purpose, (name, table) in sides.items():
        with naming(name):
            add_listing(main, listing := _propose_side(main, table, purpose, layout))
            if by_size is not None and purpose == "sites":
                sizes.add_sizes(main, by_size, listing)
        read[name := name if table.unasked else Path(name).name] = table
        main.facts.append(f"{name}: {table.summary()}")
    if "" in read:
        several.add_scalars(main, read[""])
    if main.is_table and main.demand is None:
        main.facts.append("every client has demand 1")
    for name, table in read.items():
        if main.fixed_costs is not None or settings.fixed_cost is not None or settings.capacitated:
            _point_out_multipliers(table)
        _point_out_hidden(table)
        _point_out_unused(main, table)
        _point_out_whole_costs(main, table)
        if name:
            main.side_warnings += [f"{name}: {text}" for text in table.warnings]
        else:
            main.warnings += table.warnings
    main.outlines = [table.outlines for table in read.values() if table.outlines is not None]
    main.uses = {name: _uses(table) for name, table in read.items()}
    return main


def _propose(table: Table, layout: str, sides: sheets.Sides) -> Main:
    if len(table.dims) == 2:
        return Main(several.matrix_of(table), [])
    if layout != "long":
        table.settings.refuse(["cost_column"], f"the {layout} layout")
    if layout == "points":
        for _, side in sides.values():  # coordinates that were found by their values
            side.settings = table.settings
        are_sites = "sites" not in sides
        return points.propose_clients(table, are_sites=are_sites, weighted="demand" in sides)
    if layout == "long":
        return propose_pairs(table, weighted="demand" in sides)
    return propose_matrix(table)


def _propose_side(draft: Draft, table: Table, purpose: str, layout: str | None) -> Listing:
    if purpose == "demand":
        return joins.propose_demand(draft, table)
    listing = (points if layout == "points" else joins).propose_sites(draft, table)
    attributes.point_out_marks(table, whatever_the_name=True)
    given = draft.fixed_costs is not None or "fixed_costs" in listing.amounts
    if not given and table.settings.fixed_cost is None:
        unused = attributes.unexplained(table)
        attributes.point_out(table, unused, "fixed_cost_column", "there are no fixed costs")
    return listing


def _labels_in(table: Table) -> set[str]:
    """Whatever could be a label in a table beside the main one."""
    columns = [c for c in table.columns if c.holds_labels or (c is table.columns[0] and c.integer)]
    return {label_key(cell) for c in columns[:4] for cell in c.factors[1][:_MOST_LABELS]}


def _check_flags(settings: Settings, main: Table | Draft, sides: dict[str, Table]) -> None:
    """Each column that the user names is in one of the tables at least."""
    own = [main] if isinstance(main, Table) else []
    homes = {"cost_column": own} | {
        f"{p}_label_column": [sides[p]] if p in sides else [] for p in _KINDS
    }
    rows = {label_key(c.cells[r]) for t in own for c in t.columns[:2] for r in edge_rows(t)}
    if settings.size_column is not None and "sites" not in sides:
        raise InputError("--size-column needs a --sites table, with a row for each size of a site")
    for keyword in (*COLUMN_KEYWORDS, "scale"):
        tables = homes.get(keyword, [*own, *sides.values()])
        if not tables and keyword != "cost_column":
            settings.refuse([keyword], "the files that are given")
        for name in settings.columns(keyword) if tables else ():
            may_be_row = keyword in (*attributes.AMOUNTS, "ignore_column", "scale")
            if not any(t.named(name) for t in tables) and not (
                may_be_row and label_key(name) in rows
            ):
                known = [column.name for table in tables for column in table.columns if column.name]
                raise unknown(flag(keyword), name, known)


def _trimmed(table: Table) -> Table:
    """A copy without the columns that the user ignores, and without a last row of totals."""
    ignored = table.ignored()
    columns = [copy(column) for column in table.columns if column not in ignored]
    if not columns:
        raise InputError("--ignore-column leaves no column")
    table = replace(table, columns=columns, facts=table.facts[:], warnings=table.warnings[:])
    for column in filter(None, map(table.flagged, ("today_column", "size_column", "group_column"))):
        column.role, column.hint = "remark", None  # so that nothing else is made of it
    last = table.rows.size - 1
    labelling = [c for c in columns if c is columns[0] or c.holds_labels]
    marks = [c for c in labelling if role_of(text_of(c.cells[last])) in ("total", "statistic")]
    if last == 0 or not marks:
        return table
    is_total = role_of(text_of(marks[0].cells[last])) == "total"
    others = [column.cells for column in columns if column not in marks]
    if is_total and (any(map(adds_up, others)) or all(cells[last] == "" for cells in others)):
        table.facts.append("a row of totals skipped")
        return table.take(np.arange(last))
    raise table.error(last, marks[0], "a summary is not data; delete the row, or rename it")


def _point_out_multipliers(table: Table) -> None:
    """A column in thousands matters once it is added to, or compared with, another."""
    scaled = {label_key(name) for name in table.settings.columns("scale")}
    for column in (*table.columns, *table.margins):
        counts = column.use in ("demand", "fixed cost", "capacity", "costs")
        if counts and has_multiplier(column.name) and label_key(column.name) not in scaled:
            table.warn(
                f"{column} is in thousands or millions, by its name",
                Reading("the numbers as they stand", {"scale": f"{column.name}=1"}),
                Reading("scaled", {"scale": f"{column.name}={multiplier(column.name)}"}),
            )


def _point_out_unused(draft: Draft, table: Table) -> None:
    """Warn of a column that is named for a part which the instance lacks."""
    lacking = {"demand": draft.demand is None and draft.loads is None}
    lacking["fixed cost"] = draft.fixed_costs is None and table.settings.fixed_cost is None
    for column in table.having(*(role for role in lacking if lacking[role])):
        purpose = "demand" if column.role == "demand" else "sites"
        own = f"{table.source}#{table.sheet}" if table.sheet else table.source
        keywords = {own_purpose: own for own_purpose in (purpose, "demand") if table.unasked}
        if column.numeric and not any(str(column) in text for text in table.warnings):
            table.warn(
                f"{column} is not used, since its table is not read as that of the {purpose}",
                Reading("it is left out", {"ignore_column": column.handle}),
                *[Reading("it is that too", keywords or {purpose: own})]
                * (bool(own) and table.title is None),
            )


def _point_out_whole_costs(draft: Draft, table: Table) -> None:
    column, settings = next((c for c in table.columns if c.use == "demand"), None), table.settings
    if column is None or draft.demand is None or settings.whole_costs or settings.demand_column:
        return
    if isinstance(draft.costs, DenseCosts) and grow_with(draft.costs.matrix, draft.demand):
        table.warn(
            f"the costs grow with the demand in {column}, so they may include it already",
            Reading("they are multiplied by it", {"demand_column": column.handle}),
            Reading("each covers a client's whole demand", {"whole_costs": True}),
        )


def _point_out_hidden(table: Table) -> None:
    """Warn of hidden columns that were used, unless they hold labels or a flag names them."""
    used = [c for c in table.columns if c.hidden and c.use and c.role != "remark"]
    flagged = [table.flagged(keyword) for keyword in COLUMN_KEYWORDS]
    if used := [c for c in used if c not in flagged and not c.use.endswith("labels")]:
        table.warn(
            f"the workbook has hidden columns: {some(used)}",
            Reading("they are read like the others"),
            Reading("they are left out", {"ignore_column": [c.handle for c in used]}),
        )


def _uses(table: Table) -> list[tuple[str, str]]:
    columns = [(str(column), column.use or "unused") for column in table.columns]
    return columns + [(f"row {row}", row.use or "unused") for row in table.margins]
