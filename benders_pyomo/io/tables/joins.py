"""What the demand and sites tables hold, and which of their columns has the labels."""

from dataclasses import replace

import numpy as np

from ...core.checks import Labels
from ...core.errors import InputError, counted, some
from ...core.points import PointCosts
from ..doubts import Reading, unclear
from ..draft import Draft
from ..labels import label_key, text_of
from . import attributes, coordinates, evidence
from .attributes import AMOUNTS
from .column import Column
from .distances import points_of
from .names import LABEL_ROLES, hint_of
from .parts import Listing
from .table import Table

_KEYWORDS = {"client": "demand_label_column", "site": "sites_label_column"}


def joined(draft: Draft, table: Table, kind: str) -> Listing:
    """How a table's rows meet the places: by label, or in order where one side has no labels."""
    labels, listing = getattr(draft, f"{kind}s"), Listing(kind, table)
    _drop_header(table, labels)
    key, bare = _key_column(table, labels, kind), kind in draft.unlabelled
    own = set() if key is None else set(map(label_key, key.factors[1]))
    known = own <= set(map(label_key, labels))
    if len(table.columns) == 1 and not table.has_header and table.columns[0].numeric:
        key = key if known and key and key.distinct else None  # ids, or else amounts
    foreign = key and key.distinct and not known and (not key.numeric or _counts_from_0(key))
    in_order = key is None or (bare and foreign)
    if table.rows.size == len(labels) and in_order:
        table.facts.append("taken in order")
        if not bare and not table.dims:
            table.warnings.append(f"it has no labels, so it is taken in the order of the {kind}s.")
    elif key is None:
        cause = (
            f"no column holds the {kind}s' labels, and {counted(table.rows.size, 'row')} cannot "
            f"be taken in order for {counted(len(labels), kind)}"
        )
        if table.rows.size in draft.costs.shape and not table.settings.transpose:
            raise unclear(cause, [Reading("the costs have a row per site", {"transpose": True})])
        raise InputError(cause)
    else:
        listing.by_label = True
        listing.partial = draft.of_nodes or (kind == "site" and not table.unasked)
        table.facts.append(f"joined on {key}")
    if key is not None:
        listing.labels, key.use = key, f"{kind} labels"
    return listing


def _drop_header(table: Table, labels: Labels) -> None:
    """One row too many is a header of numbers: a count, pandas's 0, or a word and a year."""
    first, count = table.columns[0], len(labels)
    if table.has_header or table.dims or table.rows.size != count + 1:
        return
    is_count = len(table.columns) == 1 and text_of(first.cells[0]) in ("0", str(count))
    if is_count or (
        not first.numeric and {*map(label_key, first.cells[1:])} == {*map(label_key, labels)}
    ):
        table.facts.append(f"{table.row_name(0)} taken for a header")
        rest = table.take(np.arange(count) + 1)
        table.columns, table.rows = rest.columns, rest.rows


def _counts_from_0(column: Column) -> bool:
    return list(map(text_of, column.cells)) == list(map(str, range(column.cells.size)))


def propose_demand(draft: Draft, table: Table) -> Listing:
    listing = _with_map_points(draft, joined(draft, table, "client"))
    key = listing.labels
    repeats = key is not None and len(table.codes(key, "client")[1]) < table.rows.size
    if key is not None and repeats:
        _allow_order_lines(table, key)
    listing.summed = listing.by_label and (repeats or table.settings.sum_repeats)
    if table.unasked:
        column = _unasked_demand(table, has_demand=draft.demand is not None)
    else:
        column = _demand_column(table, counting=repeats)
    attributes.add_demand(listing, column)
    listing.summed &= column is not None or table.settings.sum_repeats
    if listing.empty and not (listing.summed or table.unasked or draft.of_nodes):
        raise InputError(f"no demand is among {some(table.columns)}; see --demand-column")
    return listing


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
    if has_demand and table.title is None:
        if rivals := table.having("demand") + table.hinted("demand"):
            kept = Reading("the main table's", {"ignore_sheet": table.sheet})
            joined = Reading("this sheet's", {"demand": f"{table.source}#{table.sheet}"})
            table.warn(f"{rivals[0]} gives the demand a second time", kept, joined)
        return None
    title = hint_of(table.title or table.sheet or "")
    if title is not None and not table.dims and title.role in AMOUNTS["demand_column"][1]:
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


def propose_sites(draft: Draft, table: Table) -> Listing:
    """A table that lists only some of the sites is a list of the candidates."""
    listing = _with_map_points(draft, joined(draft, table, "site"))
    attributes.add_site_columns(listing, any_cost=True)
    numeric = [c for c in table.having(None, "cost") if c.numeric]
    bare = listing.labels is None and len(numeric) == 1 and table.settings.p is None
    if (
        listing.empty
        and bare
        and table.settings.fixed_cost is None
        and not table.settings.capacitated
    ):
        listing.give("fixed_costs", column := numeric[0])
        table.warn(
            f"nothing says what {column} holds",
            Reading("the fixed costs", {"fixed_cost_column": column.handle}),
            Reading("the capacities", {"capacity_column": column.handle}),
        )
    elif listing.empty and numeric and not table.dims:
        keywords = ("fixed_cost_column", "capacity_column")
        readings = [
            Reading(f"{AMOUNTS[k][0]} in {c}", {k: c.handle}) for c in numeric[:3] for k in keywords
        ]
        ignored = Reading("only a list of sites", {"ignore_column": [c.handle for c in numeric]})
        readings += [ignored] * (listing.labels is not None)
        raise unclear(f"none of {some(table.columns)} is understood", readings)
    if listing.labels is not None and listing.by_label and not draft.of_nodes:
        listed = set(map(label_key, table.labels(listing.labels, "site")))
        missing = [site for site in draft.sites if label_key(site) not in listed]
        if missing and not listing.empty and not table.settings.only_listed:
            table.warn(
                f"some sites are not in this table: {some(missing, 5)}",
                Reading("only the listed sites are candidates", {"only_listed": True}),
            )
    return listing


def _with_map_points(draft: Draft, listing: Listing) -> Listing:
    """With coordinates for maps, unless the costs already come from others."""
    if (axes := coordinates.named_axes(listing.table)) is None:
        return listing
    if isinstance(draft.costs, PointCosts) or (draft.of_nodes and points_of(draft)):
        axes.x.role = axes.y.role = "remark"
    else:
        listing.place(coordinates.axes_for_map(listing.table, axes, points_of(draft)))
    return listing


def _key_column(table: Table, labels: Labels, kind: str) -> Column | None:
    """The column whose cells are most nearly these labels; in a tie, the likeliest by name."""
    if flagged := table.flagged(_KEYWORDS[kind]) or table.flagged(f"{kind}_column"):
        return flagged
    candidates = attributes.label_candidates(table, kind)
    if table.dims:  # arrays have labels only where they say so
        return next((c for c in table.columns if c.is_index), next(iter(candidates), None))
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
        return None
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
