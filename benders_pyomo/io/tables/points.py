"""The points layout: a row per client, with costs that are distances."""

import re
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.checks import Labels
from ...core.errors import InputError, counted, some
from ...core.points import Metric, PointCosts
from ..doubts import Reading
from ..draft import Draft, numbered, rounding_fact
from ..labels import told_apart
from . import attributes, coordinates, systems
from .attributes import Attributes
from .column import Column
from .coordinates import Points
from .joins import match_rows
from .names import hint_of
from .table import Table

_MOST_STRETCH = 0.02


def read_clients(table: Table, *, are_sites: bool, weighted: bool) -> Draft:
    """The clients. Each is a site too, until `choose_sites` says otherwise.

    `weighted` says that another table will give the demand.
    """
    settings = table.settings
    settings.refuse(["transpose"], "a table of points")
    axes = coordinates.named_axes(table)
    if axes is None:
        raise InputError(
            table.lacking
            or "points need latitude and longitude, or x and y; "
            f"name two of {some(table.columns)} with --x-column and --y-column"
        )
    points = coordinates.read_points(table, coordinates.axes_for_distances(table, axes))
    found, column = Attributes(points=points), _label_column(table, "client")
    labels = _labels(table, column, "client")
    found.demand = attributes.read_demand(table, attributes.column_for(table, "demand_column"))
    if are_sites:
        for rent in table.hinted("fixed cost"):  # which may be what the town's people pay
            if rent.hint and not re.search("(?i)[ck]ost|cout|coût|custo", rent.name):
                rent.hint = replace(rent.hint, firm=False)
        attributes.read_site_columns(table, found, any_cost=True)
    if found.demand is None and not weighted:
        unused = attributes.unexplained(table)
        attributes.point_out(table, unused, "demand_column", "every client has demand 1")
    if are_sites:
        _point_out_sites_own(table, found)
    if column is not None and not column.distinct:
        found, labels = _without_repeats(table, column, found, labels)
    assert found.points is not None
    metric = Metric(
        "great-circle" if points.geographic else "euclidean", settings.rounding or "none"
    )
    values = found.points.values
    draft = Draft(costs=PointCosts(values, values, metric), clients=labels, sites=labels)
    attributes.describe_clients(draft, found)
    attributes.describe_sites(draft, found)
    distances = _distances(table, points)
    draft.facts += [
        f"{counted(len(labels), 'point')}, {attributes.summary(table)}",
        f"{distances}, {rounding_fact(metric.rounding)}",
    ]
    return draft


def choose_sites(draft: Draft, table: Table) -> None:
    """Take the candidates from a sites table: its own points, or the clients that it names."""
    clients, axes = attributes.points_of(draft), coordinates.named_axes(table)
    assert clients is not None and isinstance(draft.costs, PointCosts)
    if axes is None:
        rows = match_rows(table, draft.clients, "site", partial=True)
        chosen = np.flatnonzero(rows >= 0)
        chosen = chosen[np.argsort(rows[chosen])]
        listed = rows[chosen]
        draft.sites = tuple(draft.clients[at] for at in chosen)
        points = Points(clients.values[chosen], clients.geographic, clients.system)
    else:
        points = coordinates.read_points(
            table, coordinates.axes_for_distances(table, axes, clients)
        )
        draft.sites = _labels(table, _label_column(table, "site"), "site")
        listed = np.arange(table.rows.size)
    table.facts.insert(0, counted(len(draft.sites), "candidate site"))
    found = attributes.read_site_columns(table, Attributes(), any_cost=True).take(listed)
    found.points = points
    attributes.describe_sites(draft, found)
    assert draft.site_points is not None
    draft.costs = PointCosts(clients.values, draft.site_points, draft.costs.metric)


def _point_out_sites_own(table: Table, found: Attributes) -> None:
    """Warn of unused columns which suggest that the rows are not all equal candidates."""
    if found.fixed_costs is None and table.settings.fixed_cost is None:
        costs = [c for c in attributes.unexplained(table) if _names_money(c)]
        attributes.point_out(table, costs, "fixed_cost_column", "there are no fixed costs")
    attributes.point_out_marks(table, whatever_the_name=False)
    for column in table.having(None):
        kinds = column.factors[1] if not column.measures and 1 < column.levels <= 4 else ()
        if {"client", "site"} <= {hint.role for kind in kinds if (hint := hint_of(str(kind)))}:
            table.warn(
                f"{column} tells clients from sites, whose rows belong in a --sites table",
                Reading("every row is a client and a site", {"ignore_column": column.handle}),
            )


def _names_money(column: Column) -> bool:
    return "cost" in column.name.casefold() or column.suggests("fixed cost")


def _distances(table: Table, points: Points) -> str:
    """What the distances are. A place at 0, 0 is a doubt, as is a projection that distorts."""
    if points.geographic:
        away = np.abs(points.values).max(axis=1)
        nowhere = away == 0
        if nowhere.any() and away.size > 4 and (nowhere | (away > 5)).all():
            row = table.row_name(int(nowhere.argmax()))
            table.warnings.append(f"{row} is at 0, 0, which often stands for an unknown place.")
        return "great-circle km"
    if points.system is None:
        return "straight-line distances"
    try:
        system, stretch = (
            systems.describe(points.system),
            systems.stretch(points.values, points.system),
        )
    except InputError:  # the library is missing, or does not know the system
        return "straight-line distances"
    if stretch > _MOST_STRETCH and table.settings.coordinates is None:
        table.warn(
            f"the layer's projection changes distances by up to {stretch:.0%}",
            Reading("straight lines on the projected map", {"coordinates": "planar"}),
            Reading("great-circle km", {"coordinates": "degrees"}),
        )
    return f"straight-line distances on {system}"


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


def _labels(table: Table, column: Column | None, kind: str) -> Labels:
    if column is None:
        return numbered(table.rows.size)
    table.facts.append(f"labels from {column}")
    codes, labels = table.codes(column, kind)
    if len(labels) == codes.size:
        return labels
    if not (table.settings.sum_repeats and kind == "client"):
        table.facts.append(f"{counted(codes.size - len(labels), 'repeated label')} numbered")
    return told_apart([labels[code] for code in codes])


def _without_repeats(
    table: Table, column: Column, found: Attributes, labels: Labels
) -> tuple[Attributes, Labels]:
    """Two towns may share a name. Rows that share the place too are order lines, or a slip."""
    assert found.points is not None
    rows = np.column_stack([column.factors[0], found.points.values])
    _, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    if first.size == group.size:
        return found, labels
    if not table.settings.sum_repeats:
        again = int(np.setdiff1d(np.arange(group.size), first)[0])
        table.warn(
            f"{table.place(again, column)} repeats an earlier label and its place",
            Reading("each row is a client"),
            Reading("one client, with the rows' demand added up", {"sum_repeats": True}),
        )
        return found, labels
    kept: Ints = np.sort(first)
    demand = np.bincount(group, found.demand).astype(float)[np.argsort(first)]
    table.facts.append(f"{counted(group.size, 'row')} added up by label and place")
    merged = found.take(kept)
    merged.demand = demand
    codes, names = table.codes(column, "client")
    return merged, told_apart([names[code] for code in codes[kept]])
