"""The points layout: a row per client, with costs that are distances."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.errors import InputError, some
from ..doubts import Reading
from ..draft import Draft
from . import attributes, coordinates
from .column import Column
from .coordinates import Axes, Points
from .distances import points_of
from .joins import joined
from .names import hint_of
from .parts import Listing, Main
from .table import Table


def propose_clients(table: Table, *, are_sites: bool, weighted: bool) -> Main:
    """`weighted` says that another table will give the demand."""
    settings = table.settings
    settings.refuse(["transpose"], "a table of points")
    axes = coordinates.named_axes(table)
    if axes is None:
        raise InputError(
            table.lacking
            or "points need latitude and longitude, or x and y; "
            f"name two of {some(table.columns)} with --x-column and --y-column"
        )
    clients, sites = _listing(table, "client", axes), Listing("site", table)
    clients.summed = settings.sum_repeats
    attributes.add_demand(clients, attributes.column_for(table, "demand_column"))
    if are_sites:
        for rent in table.hinted("fixed cost"):  # which may be what the town's people pay
            if rent.hint and not re.search("(?i)[ck]ost|cout|coût|custo", rent.name):
                rent.hint = replace(rent.hint, firm=False)
        attributes.add_site_columns(sites, any_cost=True)
    if not clients.amounts and not weighted:
        unused = attributes.unexplained(table)
        attributes.point_out(table, unused, "demand_column", "every client has demand 1")
    if are_sites:
        _point_out_sites_own(sites)
    _point_out_repeats(clients)
    return Main(clients, [] if sites.empty else [sites])


def propose_sites(draft: Draft, table: Table) -> Listing:
    """The candidates in a sites table: its own points, or the clients that it names."""
    if (axes := coordinates.named_axes(table)) is None:
        listing = joined(draft, table, "site")
    else:
        listing = _listing(table, "site", axes, points_of(draft))
    return attributes.add_site_columns(listing, any_cost=True)


def _listing(table: Table, kind: str, axes: Axes, others: Points | None = None) -> Listing:
    listing = Listing(kind, table)
    listing.place(coordinates.axes_for_distances(table, axes, others))
    if column := _label_column(table, kind):
        listing.labels, column.use = column, f"{kind} labels"
    return listing


def _point_out_sites_own(sites: Listing) -> None:
    """Warn of unused columns which suggest that the rows are not all equal candidates."""
    table = sites.table
    if "fixed_costs" not in sites.amounts and table.settings.fixed_cost is None:
        costs = [c for c in attributes.unexplained(table) if _names_money(c)]
        attributes.point_out(table, costs, "fixed_cost_column", "there are no fixed costs")
    attributes.point_out_marks(table, whatever_the_name=False)
    for column in table.having(None):
        kinds = column.factors[1] if not column.measures and 1 < column.levels <= 4 else ()
        if {"client", "site"} <= {hint.role for kind in kinds if (hint := hint_of(str(kind)))}:
            table.warn(
                f"{column} tells clients from sites, which `where` in a description can part",
                Reading("every row is a client and a site", {"ignore_column": column.handle}),
            )


def _names_money(column: Column) -> bool:
    return "cost" in column.name.casefold() or column.suggests("fixed cost")


def _label_column(table: Table, kind: str) -> Column | None:
    """The column that names each row. One such as `district` may only group the rows."""
    own = table.flagged("sites_label_column") if kind == "site" else None
    if flagged := own or table.flagged(f"{kind}_column"):
        return flagged
    listed = attributes.label_candidates(table, kind)
    filled = [c for c in listed + table.hinted(kind, "id") if not (c.cells == "").any()]
    named = [column for column in filled if column.role and column.distinct]
    distinct = [column for column in filled if column.distinct]
    if table.settings.sum_repeats and kind == "client":
        named = distinct = [column for column in filled if column.suggests("client", "name")]
    varied = [column for column in filled if column.levels > 1]
    return next(iter(named or distinct or [c for c in varied if c.role or c.hint] or varied), None)


def _point_out_repeats(clients: Listing) -> None:
    """Two towns may share a name. Rows that share the place too are order lines, or a slip."""
    table, column, axes = clients.table, clients.labels, clients.axes
    if column is None or axes is None or column.distinct or clients.summed:
        return
    rows = pd.DataFrame(np.column_stack([own.factors[0] for own in (column, axes.x, axes.y)]))
    if (again := rows.duplicated().to_numpy()).any():
        table.warn(
            f"{table.place(int(again.argmax()), column)} repeats an earlier label and its place",
            Reading("each row is a client"),
            Reading("one client, with the rows' demand added up", {"sum_repeats": True}),
        )
