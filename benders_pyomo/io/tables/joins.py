"""Joining the demand and sites tables to an instance: by label, never by position."""

from collections import Counter

import numpy as np

from ...problem.arrays import Ints
from ...problem.checks import Labels
from ...problem.errors import InputError, some
from ...problem.points import PointCosts
from ..draft import Draft
from . import attributes
from .attributes import Attributes
from .names import folded
from .numbers import is_number
from .table import Column, Table, text_of


def join_demand(draft: Draft, table: Table) -> None:
    rows = matching_rows(table, draft.clients, "client", others=draft.sites)
    found = _map_points(draft, table)
    column = attributes.demand_column(table)
    if column is None and table.settings.demand_column is None:
        numeric = [c for c in table.having(None, "total") if c.numeric]
        column = table.only(numeric, "the demand", "--demand-column")
    found.demand = attributes.read_demand(table, column)
    if not found.arrays():
        raise InputError(f"no demand is among {some(table.columns)}; see --demand-column")
    attributes.describe_clients(draft, found.take(rows))


def join_sites(draft: Draft, table: Table) -> None:
    rows = matching_rows(table, draft.sites, "site", others=draft.clients)
    found = attributes.read_site_columns(table, _map_points(draft, table), any_cost=True)
    if not found.arrays():
        raise InputError(
            f"none of {some(table.columns)} is understood; a sites table has columns such as "
            "fixed_cost, capacity, existing, latitude and longitude"
        )
    attributes.describe_sites(draft, found.take(rows))


def _map_points(draft: Draft, table: Table) -> Attributes:
    """Coordinates for maps, unless the costs already come from others."""
    return Attributes() if isinstance(draft.costs, PointCosts) else attributes.read_points(table)


def matching_rows(
    table: Table, labels: Labels, kind: str, *, others: Labels = (), partial: bool = False
) -> Ints:
    """The table's row for each label. With `partial`, a label may have none, which gives -1."""
    wanted = [text_of(label) for label in labels]
    column = _key_column(table, wanted, kind)
    given = [text_of(label) for label in table.labels(column, kind)]
    rows = _positions(wanted, given)
    missing = [] if partial else [wanted[at] for at in np.flatnonzero(rows < 0)]
    spare = [given[row] for row in np.setdiff1d(np.arange(len(given)), rows)]
    if missing or spare:
        lists = [f"Not in this table: {some(missing)}."] * bool(missing)
        lists += [f"Only in this table: {some(spare)}."] * bool(spare)
        hint = _hint(given, missing, spare, others)
        raise InputError(
            f"the labels in {column} do not match the {kind}s. {' '.join(lists)}{hint}"
        )
    table.facts.append(f"joined on {column}")
    return rows


def _positions(wanted: list[str], given: list[str]) -> Ints:
    """Labels match exactly, or apart from case where that leaves no doubt."""
    row_of = {label: row for row, label in enumerate(given)}
    rows = np.array([row_of.get(label, -1) for label in wanted])
    if (rows < 0).any():
        counts = Counter(map(folded, given)) | Counter(map(folded, wanted))
        row_of = {key: row for row, key in enumerate(map(folded, given)) if counts[key] == 1}
        for at in np.flatnonzero(rows < 0):
            rows[at] = row_of.get(folded(wanted[at]), -1)
    return rows


def _key_column(table: Table, wanted: list[str], kind: str) -> Column:
    """The column that has the most of these labels, and of those the likeliest by its name."""
    if flagged := table.named(getattr(table.settings, f"{kind}_column")):
        return flagged
    candidates = attributes.label_candidates(table, kind)
    unknown = [column for column in table.having(None) if column not in candidates]
    if candidates and candidates[0].role == "row number":
        candidates = unknown[:1] * (len(table.columns) > 2) + candidates
    elif not candidates:
        candidates = unknown[:1] * (len(table.columns) > 1)
    if not candidates:
        raise InputError(
            f"no column holds the {kind}s' labels, and tables are never joined by position; "
            f"add one, or name it with --{kind}-column"
        )
    keys = set(map(folded, wanted))
    return max(candidates, key=lambda c: len(keys & {folded(text_of(x)) for x in c.cells}))


def _hint(given: list[str], missing: list[str], spare: list[str], others: Labels) -> str:
    if missing and set(given) == set(map(text_of, others)):
        return " They match the other side of the costs: see --transpose."
    lost, found = ({text.strip("0.") for text in x if is_number(text)} for x in (missing, spare))
    return " Ids are text: a spreadsheet may have dropped their zeros." if lost & found else ""
