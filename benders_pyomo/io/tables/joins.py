"""Joining the demand and sites tables to an instance: by label, never by position."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.checks import Labels
from ...core.errors import InputError, counted, some
from ...core.points import PointCosts
from ..doubts import Reading, unclear
from ..draft import Draft
from ..labels import folded, label_key, text_of
from . import attributes, coordinates, evidence
from .attributes import AMOUNTS, Attributes
from .column import Column
from .names import LABEL_ROLES, hint_of
from .numbers import is_number
from .table import Table

_KEYWORDS = {"client": "demand_label_column", "site": "sites_label_column"}
_ONLY_LISTED = {"only_listed": True}


def join_demand(draft: Draft, table: Table) -> None:
    key = _key_column(table, draft.clients, "client")
    found = _map_points(draft, table)
    group, given = table.codes(key, "client")
    if len(given) < group.size:
        _allow_order_lines(table, key)
    rows = _matched(table, key, given, draft.clients, "client", draft.sites, False)
    if table.unasked:
        column = _unasked_demand(table, has_demand=draft.demand is not None)
    else:
        column = _demand_column(table, counting=len(given) < group.size)
    found.demand = attributes.read_demand(table, column)
    if found.demand is None and table.settings.sum_repeats:
        found.demand = np.ones(group.size)
    if found.empty and not table.unasked:
        raise InputError(f"no demand is among {some(table.columns)}; see --demand-column")
    summed = found.take(np.unique(group, return_index=True)[1])
    summed.demand = None if found.demand is None else np.bincount(group, found.demand).astype(float)
    attributes.describe_clients(draft, summed.take(_listed(draft, table, rows, "client")))


def _allow_order_lines(table: Table, key: Column) -> None:
    """Repeated labels are likely to be order lines if another column tells their rows apart."""
    summed = Reading("the rows of a client are added up", {"sum_repeats": True})
    if not table.settings.sum_repeats:
        others = [c for c in table.columns if c is not key and c.role != "row number"]
        apart = [c for c in others if c.holds_labels or c.suggests("other", *LABEL_ROLES)]
        apart = [c for c in apart if evidence.pair_count(key, c) > key.levels]
        if not apart:
            table.labels(key, "client", f"; to add their demand up, pass {summed.flags}")
        table.warn(f"the labels in {key} repeat, with different {apart[0]}", summed)
    table.facts.append(f"{counted(table.rows.size, 'row')} added up by label")


def _unasked_demand(table: Table, *, has_demand: bool) -> Column | None:
    """The demand column of a sheet that the user did not name.

    It never replaces the main table's demand, and is guessed only if the sheet is titled as demand.
    """
    if has_demand:
        if rivals := table.having("demand") + table.hinted("demand"):
            kept = Reading("the main table's", {"ignore_sheet": table.sheet})
            joined = Reading("this sheet's", {"demand": f"{table.source}#{table.sheet}"})
            table.warn(f"{rivals[0]} gives the demand a second time", kept, joined)
        return None
    title = hint_of(table.sheet or "")
    if title is not None and title.role in AMOUNTS["demand_column"][1]:
        return _demand_column(table, counting=False)
    if (column := attributes.column_for(table, "demand_column")) is None:
        unused = attributes.unexplained(table)
        attributes.point_out(table, unused, "demand_column", "every client has demand 1")
    return column


def _demand_column(table: Table, *, counting: bool) -> Column | None:
    """In a table of demand, the only column of numbers is the demand, whatever its name."""
    column = attributes.column_for(table, "demand_column", guess=True)
    if column is not None or table.settings.demand_column is not None:
        return column
    numeric = [column for column in table.having(None, "total") if column.numeric]
    likely = [
        c for c in numeric if not (c.suggests("other", *LABEL_ROLES) or evidence.is_serial(c))
    ]
    column = table.only(likely or ([] if counting else numeric), "the demand", "demand_column")
    if column is not None and (not likely or (counting and column.integer and column.distinct)):
        table.warn(
            f"{column} looks like an id, a rank or some other measure",
            Reading("it is the demand", {"demand_column": column.handle}),
            Reading("it is not", {"ignore_column": column.handle}),
        )
    return column


def join_sites(draft: Draft, table: Table) -> None:
    """A table that lists only some of the sites is a list of the candidates."""
    rows = match_rows(table, draft.sites, "site", others=draft.clients, partial=not table.unasked)
    found = attributes.read_site_columns(table, _map_points(draft, table), any_cost=True)
    if found.empty and (numeric := [c for c in table.having(None, "cost") if c.numeric]):
        keywords = ("fixed_cost_column", "capacity_column")
        readings = [
            Reading(f"{AMOUNTS[k][0]} in {c}", {k: c.handle}) for c in numeric[:3] for k in keywords
        ]
        ignored = Reading("only a list of sites", {"ignore_column": [c.handle for c in numeric]})
        raise unclear(f"none of {some(table.columns)} is understood", [*readings, ignored])
    if (rows < 0).any() and not found.empty and not table.settings.only_listed:
        missing = some((draft.sites[at] for at in np.flatnonzero(rows < 0)), 5)
        table.warn(
            f"some sites are not in this table: {missing}",
            Reading("only the listed sites are candidates", _ONLY_LISTED),
        )
    attributes.describe_sites(draft, found.take(_listed(draft, table, rows, "site")))


def _listed(draft: Draft, table: Table, rows: Ints, kind: str) -> Ints:
    """The rows of the labels that have one. The draft loses the others."""
    if (rows < 0).any():
        table.facts.append(f"{counted(int((rows < 0).sum()), f'unlisted {kind}')} left out")
        draft.keep(kind, np.flatnonzero(rows >= 0))
    return rows[rows >= 0]


def _map_points(draft: Draft, table: Table) -> Attributes:
    """Coordinates for maps, unless the costs already come from others."""
    axes = coordinates.named_axes(table)
    if axes is None:
        return Attributes()
    if isinstance(draft.costs, PointCosts):
        axes.x.role = axes.y.role = "remark"
        return Attributes()
    axes = coordinates.axes_for_map(table, axes, attributes.points_of(draft))
    return Attributes(points=coordinates.read_points(table, axes, for_map=True))


def match_rows(
    table: Table, labels: Labels, kind: str, *, others: Labels = (), partial: bool = False
) -> Ints:
    """The table's row for each label. With `partial`, a label may have none, which gives -1."""
    key = _key_column(table, labels, kind)
    return _matched(table, key, table.labels(key, kind), labels, kind, others, partial)


def _matched(
    table: Table,
    key: Column,
    listed: Labels,
    labels: Labels,
    kind: str,
    others: Labels,
    partial: bool,
) -> Ints:
    wanted, given = list(map(text_of, labels)), list(map(text_of, listed))
    rows = _positions(wanted, given)
    missing = [wanted[at] for at in np.flatnonzero(rows < 0)]
    spare = [given[row] for row in np.setdiff1d(np.arange(len(given)), rows)]
    if table.settings.only_listed and len(spare) < len(given):
        table.facts += [f"{counted(len(spare), f'unknown {kind}')} skipped"] * bool(spare)
    elif spare or (missing and not partial):
        lists = [f"Not in this table: {some(missing)}."] * bool(missing)
        lists += [f"Only in this table: {some(spare)}."] * bool(spare)
        hint = table.lacking or _hint(given, missing, spare, others)
        raise InputError(
            f"the labels in {key} do not match the {kind}s. {' '.join([*lists, hint]).strip()}"
        )
    table.facts.append(f"joined on {key}")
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


def _key_column(table: Table, labels: Labels, kind: str) -> Column:
    """The column whose cells are most nearly these labels; in a tie, the likeliest by name."""
    if flagged := table.flagged(_KEYWORDS[kind]) or table.flagged(f"{kind}_column"):
        return flagged
    candidates = attributes.label_candidates(table, kind)
    keys = set(map(label_key, labels))
    if key := _primary_key(table, keys, candidates, kind):
        return key
    amounts = [table.flagged(keyword) for keyword in AMOUNTS]
    rest = [c for c in table.columns if c not in (*candidates, *amounts) and c.role != "row number"]
    rest = [c for c in rest if not c.numeric or (c.role is None and not c.suggests("demand"))]
    rest.sort(key=lambda column: not column.suggests(*LABEL_ROLES))
    if candidates and candidates[0].role == "row number":
        candidates = rest[:1] * (len(table.columns) > 2) + candidates
    elif not candidates:
        candidates = rest[:1] * (len(table.columns) > 1 or kind == "site")
    if not candidates:
        raise InputError(
            f"no column holds the {kind}s' labels, and tables are never joined by position; "
            f"add one, or name it with --{kind}-column"
        )
    held = {c: set(map(label_key, c.factors[1])) for c in (*candidates, *rest)}
    overlap = {column: len(keys & own) / len(keys | own) for column, own in held.items()}
    named, best = (max(among, key=overlap.__getitem__) for among in (candidates, overlap))
    tied = [c for c in rest if c.suggests(kind) and 0 < overlap[c] == overlap[best]]
    if tied and best.role in ("id", "row number"):
        return tied[0]
    only_amount = not any(column.numeric for column in table.columns if column is not best)
    if best.numeric and best is not named and (only_amount or not held[best] <= keys):
        return named
    if best is not named and evidence.is_serial(best) and not best.suggests(*LABEL_ROLES):
        _point_out_serial(table, best, kind)
    return best


def _primary_key(
    table: Table, keys: set[str], candidates: list[Column], kind: str
) -> Column | None:
    """The table's key, made one of its columns, if it has more of the labels than they have."""

    def shared(column: Column) -> int:
        return len(keys.intersection(map(label_key, column.factors[1])))

    if table.key is None or any(map(shared, candidates)):
        return None
    rivals = [c for c in table.columns if c.role is None and not c.suggests("demand")]
    if shared(key := replace(table.key)) <= max(map(shared, rivals), default=0):
        return None
    table.columns.insert(0, key)
    if key.role == "row number" and np.array_equal(key.cells, table.rows):
        _point_out_serial(table, key, kind)
    return key


def _point_out_serial(table: Table, column: Column, kind: str) -> None:
    table.warn(
        f"only {column}, which counts the rows, has the {kind}s' labels",
        Reading("the tables are joined on it", {_KEYWORDS[kind]: column.handle}),
    )


def _hint(given: list[str], missing: list[str], spare: list[str], others: Labels) -> str:
    if missing and set(given) == set(map(text_of, others)):
        return "They match the other side of the costs: see --transpose."
    lost, found = ({text.strip("0.") for text in x if is_number(text)} for x in (missing, spare))
    if lost & found:
        return "Ids are text: a spreadsheet may have dropped their zeros."
    if spare == ["0"] and missing == [str(len(given))]:
        return "These count from 0, and the costs from 1."
    return "To leave those out, pass --only-listed." if 2 * len(spare) < len(given) else ""
