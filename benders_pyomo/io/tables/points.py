"""The points layout: a row per client, with costs that are distances."""

import numpy as np

from ...problem.checks import Labels
from ...problem.costs import Costs
from ...problem.errors import InputError, counted, some
from ...problem.points import Metric, PointCosts
from ..draft import Draft, numbered, rounding_fact
from . import attributes
from .joins import matching_rows
from .table import Table


def read_clients(table: Table, *, are_sites: bool) -> Draft:
    """The clients. Each is a site too, until `choose_sites` says otherwise."""
    table.settings.refuse(["transpose"], "a table of points")
    found = attributes.read_points(table)
    if found.points is None:
        raise InputError(
            "points need columns named latitude and longitude, or x and y, "
            f"but the columns are {some(table.columns)}"
        )
    labels = _labels(table, "client")
    found.demand = attributes.read_demand(table, attributes.demand_column(table))
    metric = Metric(
        "great-circle" if found.geographic else "euclidean", table.settings.rounding or "none"
    )
    draft = Draft(
        costs=PointCosts(found.points, found.points, metric), clients=labels, sites=labels
    )
    attributes.describe_clients(draft, found)
    if are_sites:
        attributes.read_site_columns(table, found, any_cost=True)
    attributes.describe_sites(draft, found)
    draft.facts += [
        f"{counted(len(labels), 'point')}, {attributes.summary(table)}",
        f"{'great-circle km' if found.geographic else 'straight-line distances'}, "
        + rounding_fact(metric.rounding),
    ]
    return draft


def choose_sites(draft: Draft, table: Table) -> None:
    """Take the candidates from a sites table: its own points, or the clients that it names."""
    found = attributes.read_points(table)
    assert draft.client_points is not None
    if found.points is None:
        rows = matching_rows(table, draft.clients, "site", partial=True)
        chosen = np.flatnonzero(rows >= 0)
        chosen = chosen[np.argsort(rows[chosen])]
        draft.sites = tuple(draft.clients[at] for at in chosen)
        found.points, found.geographic = draft.client_points[chosen], draft.geographic
    else:
        draft.sites = _labels(table, "site")
    table.facts.insert(0, counted(len(draft.sites), "candidate site"))
    attributes.describe_sites(draft, attributes.read_site_columns(table, found, any_cost=True))
    draft.costs = _distances(draft)


def _distances(draft: Draft) -> Costs:
    assert isinstance(draft.costs, PointCosts)
    assert draft.client_points is not None and draft.site_points is not None
    return PointCosts(draft.client_points, draft.site_points, draft.costs.metric)


def _labels(table: Table, kind: str) -> Labels:
    column = attributes.label_column(table, kind)
    if column is None:
        return numbered(table.rows.size)
    table.facts.append(f"labels from {column}")
    return table.labels(column, kind)
