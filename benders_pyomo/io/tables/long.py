"""The long layout: a row per allowed pair of a client and a site. It is never made dense."""

import numpy as np
import pandas as pd

from ...problem.arrays import Floats, Ints
from ...problem.checks import Labels
from ...problem.costs import SparseCosts
from ...problem.errors import InputError, counted, some
from ..draft import Draft
from . import attributes
from .attributes import Attributes
from .names import folded, role_of
from .table import Column, Table, text_of

_SOURCES = {
    "fixed_costs": "fixed cost",
    "capacities": "capacity",
    "already_open": "already open",
}


def read_long(table: Table) -> Draft:
    """A missing pair is forbidden. Demand and fixed costs repeat on a client's or site's rows."""
    demand = attributes.demand_column(table)
    cost = _cost_column(table, demand)
    client_column, site_column = _label_columns(table, cost, demand)
    client, clients = table.codes(client_column, "client")
    site, sites = table.codes(site_column, "site")
    _check_spelling(table, client_column, client, clients, site)
    _check_spelling(table, site_column, site, sites, client)
    table.facts.append(f"clients from {client_column}, sites from {site_column}, costs from {cost}")
    costs = table.costs([cost])[:, 0]
    pair = pd.factorize(client * len(sites) + site)[0]
    once = _agreeing(table, cost, costs, pair, "pair")
    shape = (len(clients), len(sites))
    draft = Draft(
        costs=SparseCosts(client[once], site[once], costs[once], shape),
        clients=clients,
        sites=sites,
    )
    if demand is not None:
        weights = attributes.read_demand(table, demand)
        assert weights is not None
        draft.demand = weights[_agreeing(table, demand, weights, client, "client")]
    attributes.describe_sites(draft, _per_site(table, site))
    if missing := len(clients) * len(sites) - once.size:
        table.facts.append(f"{counted(missing, 'missing pair')} forbidden")
    size = f"{counted(len(clients), 'client')} and {counted(len(sites), 'site')}"
    draft.facts.append(f"long table of {size}, {attributes.summary(table)}")
    return draft


def _check_spelling(table: Table, column: Column, code: Ints, labels: Labels, other: Ints) -> None:
    """Refuse `Mill` beside `MILL`, unless a partner that they share shows them to be two."""
    seen: dict[str, int] = {}
    for at, label in enumerate(labels):
        first = seen.setdefault(folded(str(label)).rstrip("."), at)
        if first != at and not np.isin(other[code == at], other[code == first]).any():
            earlier = f"{table.words[0]} {table.rows[(code == first).argmax()]}"
            needed = f"{earlier} has {labels[first]!r}; spell one label in one way"
            raise table.error(int((code == at).argmax()), column, needed)


def _per_site(table: Table, site: Ints) -> Attributes:
    found = attributes.read_site_columns(table, Attributes())
    for name, values in found.arrays().items():
        column = next(c for c in table.columns if c.role == _SOURCES[name])
        _agreeing(table, column, np.nan_to_num(values), site, "site")
    return found.take(np.unique(site, return_index=True)[1])


def _agreeing(table: Table, column: Column, values: Floats, group: Ints, what: str) -> Ints:
    """The first row of each group, once it is known that the group's other rows agree with it."""
    first = np.unique(group, return_index=True)[1]
    differs = values != values[first[group]]
    if differs.any():
        row = int(differs.argmax())
        earlier = first[group[row]]
        given = f"{table.words[0]} {table.rows[earlier]} gives {text_of(column.cells[earlier])}"
        raise table.error(row, column, f"{given} for the same {what}")
    return first


def _cost_column(table: Table, demand: Column | None) -> Column:
    settings = table.settings
    if flagged := table.named(settings.cost_column):
        return flagged
    taken = (demand, table.named(settings.client_column), table.named(settings.site_column))
    unnamed = [column for column in table.having(None) if column.numeric]
    columns = [column for column in table.having("cost") or unnamed if column not in taken]
    if column := table.only(columns, "the costs", "--cost-column"):
        return column
    raise InputError(f"no column of costs is among {some(table.columns)}; see --cost-column")


def _label_columns(table: Table, cost: Column, demand: Column | None) -> tuple[Column, Column]:
    """The columns of clients and of sites: by flag, by name, or by which one fixes the demand."""
    settings = table.settings
    free = [c for c in table.columns if c not in (cost, demand)]
    client, site = table.named(settings.client_column), table.named(settings.site_column)
    if client is not None and client is site:
        raise InputError(f"{client} cannot hold both the clients and the sites")
    client = client or _named([c for c in free if c is not site], "client")
    site = site or _named([c for c in free if c is not client], "site")
    rest = [c for c in free if c not in (client, site)]
    labels = [c for c in rest if c.holds_labels]
    if len(labels) < (client is None) + (site is None):
        labels = [c for c in rest if c.holds_labels or c.role is None]
    if client is None and site is None:
        client, site = _by_demand(labels, demand) or _by_direction(labels, settings.transpose)
    elif client is None or site is None:
        labels = [c for c in labels if c.role in ("origin", "destination")] or labels
        other = labels[0] if len(labels) == 1 else None
        client, site = client or other, site or other
    if client is None or site is None:
        raise InputError(
            f"this is read as a long table, but it is unclear which of {some(free)} name the "
            "clients and the sites; give --client-column and --site-column, or see --layout"
        )
    return client, site


def _named(columns: list[Column], role: str) -> Column | None:
    """The column named for the role. Of `site_id` and `site_name`, either will do."""
    found = [column for column in columns if role_of(column.name) == role]
    if all(_determines(a, b) for a in found for b in found if a is not b):
        return min(found, key=lambda column: column.name.casefold(), default=None)
    rivals = " or ".join(map(str, found))
    raise InputError(f"the {role}s could be in {rivals}; settle it with --{role}-column")


def _determines(key: Column, value: Column) -> bool:
    keys, values = (pd.factorize(c.cells, use_na_sentinel=False)[0] for c in (key, value))
    return bool((values == values[np.unique(keys, return_index=True)[1]][keys]).all())


def _by_demand(labels: list[Column], demand: Column | None) -> tuple[Column, Column] | None:
    if demand is None or len(labels) != 2:
        return None
    first, second = (_determines(column, demand) for column in labels)
    return None if first == second else (labels[second], labels[first])


def _by_direction(labels: list[Column], transpose: bool) -> tuple[Column | None, Column | None]:
    """Clients travel from an origin to a destination."""
    ends = [_named(labels, role) for role in ("origin", "destination")]
    return (ends[transpose], ends[not transpose])
