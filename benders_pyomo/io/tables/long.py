"""The long layout: a row per allowed pair of a client and a site.

Clients are told from sites by these, in order: the two flags; the usual column names; a demand
column that is constant for each client; and then the combined evidence of the labels in the demand
and sites tables, the words in the names, and an origin (`from`) as the client.
"""

import re
from heapq import nsmallest
from itertools import combinations

import numpy as np

from ...core.arrays import Ints
from ...core.checks import Labels
from ...core.errors import InputError, some
from ..doubts import CLEAR, Reading, weigh
from ..labels import folded, label_key
from . import attributes, evidence
from .column import Column
from .names import AXIS_ROLES, DESCRIBING, DESCRIBING_ROLES, LABEL_ROLES, mentions_cost, side_of
from .parts import Listing, Main, Pairs
from .table import Table

_MOST_CANDIDATES = 8
_ENDS = ("origin", "destination")

_NOT_COSTS = (*AXIS_ROLES, *LABEL_ROLES)


def label_columns(table: Table, demand: Column | None) -> tuple[Column, Column]:
    """The columns of clients and of sites: by flag, by name, or by how their values pair up."""
    client, site = table.flagged("client_column"), table.flagged("site_column")
    if client is not None and client is site:
        raise InputError(f"{client} cannot hold both the clients and the sites")
    free = [c for c in table.columns if c not in (table.flagged("cost_column"), demand)]
    client = client or _named(table, [c for c in free if c is not site], "client")
    site = site or _named(table, [c for c in free if c is not client], "site")
    if client and site:
        return client, site
    known = client or site
    candidates = _candidates(table, [column for column in free if column is not known])
    pairs = [(known, c) for c in candidates] if known else list(combinations(candidates, 2))
    if not pairs:
        raise InputError(
            f"this is read as a long table, but it is unclear which of {some(free)} name the "
            "clients and the sites; give --client-column and --site-column, or see --layout"
        )
    first, second = _best_pair(pairs, "site" if client else "client" if site else None)
    if known:
        return (first, second) if client else (second, first)
    return _oriented(table, first, second, demand)


def _named(table: Table, columns: list[Column], role: str) -> Column | None:
    """The column named for the role. Of `site_id` and `site_name`, either will do."""
    found = [column for column in columns if column.role == role]
    if all(evidence.determines(a, b) for a in found for b in found if a is not b):
        return min(found, key=lambda column: column.name.casefold(), default=None)
    return table.only(found, f"the {role}s", f"{role}_column")


def _candidates(table: Table, columns: list[Column]) -> list[Column]:
    """The columns that may be labels: text, and integers if another column can be the costs."""
    unnamed = [column for column in columns if column.role is None and column.measures]
    has_costs = table.having("cost") or table.flagged("cost_column") or len(unnamed) > 1
    ids = [c for c in unnamed if has_costs and c.integer and (not c.hint or c.hint.is_id)]
    text = [column for column in columns if column.holds_labels]
    text.sort(key=lambda c: (not c.suggests(*LABEL_ROLES), len(c.name), c.name.casefold()))
    found = (text + ids)[:_MOST_CANDIDATES]
    return found if table.has_header else sorted(found, key=lambda column: column.position)


def _best_pair(pairs: list[tuple[Column, Column]], wanted: str | None) -> tuple[Column, Column]:
    """Labels repeat, their pairs do not, and their names say so. The fullest grid breaks a tie."""

    def merit(pair: tuple[Column, Column]) -> tuple[float, ...]:
        first, second = pair
        rows, count = first.cells.size, evidence.pair_count(first, second)
        ends = {role for role in _ENDS for column in pair if column.suggests(role)}
        return (
            min(first.levels, second.levels) > 1,
            -(first.distinct + second.distinct),
            count > 0.7 * rows,
            count > 0.9 * first.levels * second.levels,
            sum(column.role in _ENDS for column in pair) * (len(ends) == 2 or wanted is not None),
            len(ends) + sum(column.suggests("client", "site") for column in pair),
            count / (first.levels * second.levels),
            first.holds_labels + second.holds_labels,
        )

    return max(pairs, key=merit) if len(pairs) > 1 else pairs[0]


def _oriented(
    table: Table, first: Column, second: Column, demand: Column | None
) -> tuple[Column, Column]:
    """The pair with the clients first. Without better evidence, the origins are the clients."""
    if demand is not None:
        by_first, by_second = (evidence.determines(column, demand) for column in (first, second))
        if by_first != by_second:
            return (first, second) if by_first else (second, first)
    if second.suggests("origin") or first.suggests("destination"):
        first, second = second, first
    directed = first.suggests("origin") or second.suggests("destination")
    if not directed and second.position < first.position:
        first, second = second, first
    if table.settings.transpose:
        return second, first
    orders = [(first, second), (second, first)]
    keys = {column: set(map(label_key, column.factors[1])) for column in orders[0]}
    weights = [
        side_evidence(table, keys[client], keys[site])
        + 6 * ((_side(client) == "client") + (_side(site) == "site"))
        for client, site in orders
    ]
    shared = keys[first] & keys[second]
    same_places = 2 * len(shared) > max(first.levels, second.levels)
    if directed:  # supplies also travel from a few depots to many customers
        weights[0] += CLEAR - (second.levels > first.levels > 1 and not shared)
    else:
        weights[0] += same_places
    readings = [
        Reading(
            f"clients in {client}, sites in {site}",
            {"client_column": client.handle, "site_column": site.handle},
            weight,
        )
        for (client, site), weight in zip(orders, weights, strict=True)
    ]
    cause = "the pairs do not show who is served; --client-column and --site-column settle it"
    return orders[readings.index(weigh(cause, readings, table.warnings))]


def _side(column: Column) -> str | None:
    """The side that an unusual name speaks of, as `From Depot` does."""
    return side_of(column.name) if column.role is None else None


def side_evidence(table: Table, clients: set[str], sites: set[str]) -> float:
    """The evidence, in the tables beside and in the labels' words, that these are the sides."""
    weight = 0.0
    for kind, labels in (("client", clients), ("site", sites)):
        weight += 9 * (2 * len(labels & table.beside.get(kind, set())) > len(labels))
        sides = [side_of(label) for label in nsmallest(20, labels)]
        weight += 2 * (4 * sides.count(kind) > 3 * len(sides))
    return weight


def propose_pairs(table: Table, *, weighted: bool) -> Main:
    """Demand and fixed costs repeat on a client's or site's rows.

    `weighted` says that another table will give the demand.
    """
    named = table.settings.demand_column is not None or table.having("demand", "population")
    demand = attributes.column_for(table, "demand_column") if named else None
    client_column, site_column = label_columns(table, demand or _worded_demand(table))
    client, clients = table.codes(client_column, "client")
    site, sites = table.codes(site_column, "site")
    _check_spelling(table, client_column, client, clients, site)
    _check_spelling(table, site_column, site, sites, client)
    cost = _cost_column(table, demand, client_column, site_column)
    cost.use = "costs"
    table.facts.append(f"clients from {client_column}, sites from {site_column}, costs from {cost}")
    _drop_unfit_hints(table, client_column, site_column)
    of_clients = Listing("client", table, client_column, by_label=True)
    attributes.add_demand(of_clients, demand or attributes.column_for(table, "demand_column"))
    of_sites = attributes.add_site_columns(Listing("site", table, site_column, by_label=True))
    unused = attributes.unexplained(table)
    if of_clients.empty and not weighted:
        per_client = [column for column in unused if evidence.determines(client_column, column)]
        attributes.point_out(table, per_client, "demand_column", "every client has demand 1")
    if "fixed_costs" not in of_sites.amounts and table.settings.sites is None:
        per_site = [column for column in unused if evidence.determines(site_column, column)]
        attributes.point_out(table, per_site, "fixed_cost_column", "the table has no fixed costs")
    listings = [listing for listing in (of_clients, of_sites) if not listing.empty]
    return Main(Pairs(table, client_column, site_column, cost), listings)


def _worded_demand(table: Table) -> Column | None:
    """A column such as `Annual Demand`, which shows the clients unless it may be the sites' own."""
    return next((c for c in table.hinted("demand") if c.firm), None)


def _drop_unfit_hints(table: Table, client: Column, site: Column) -> None:
    """A name's words count only if the column has one value for each client, or each site."""
    for column in table.hinted(*DESCRIBING_ROLES):
        key = client if column.suggests(*DESCRIBING["client"]) else site
        column.hint = column.hint if evidence.determines(key, column) else None


def _check_spelling(table: Table, column: Column, code: Ints, labels: Labels, other: Ints) -> None:
    """Refuse `Mill` and `MILL` as two spellings, unless both have a row with the same partner."""
    seen: dict[str, int] = {}
    for at, label in enumerate(labels):
        first = seen.setdefault(folded(str(label)).rstrip("."), at)
        if first != at and not np.isin(other[code == at], other[code == first]).any():
            earlier = table.row_name(int((code == first).argmax()))
            needed = f"{earlier} has {labels[first]!r}; spell one label in one way"
            raise table.error(int((code == at).argmax()), column, needed)


def _cost_column(table: Table, demand: Column | None, client: Column, site: Column) -> Column:
    """By flag or name; or else the one column of numbers that depends on both ends of a pair."""
    if flagged := table.flagged("cost_column"):
        return flagged
    taken = [demand, *map(table.flagged, attributes.AMOUNTS)]
    named = [column for column in table.having("cost") if column not in taken]
    unnamed = [column for column in table.having(None) if column.measures and column not in taken]
    if not named and len(unnamed) > 1:
        unnamed = [column for column in unnamed if column.numeric or column.hint] or unnamed
        own = [c for c in unnamed if not any(evidence.determines(k, c) for k in (client, site))]
        own = [column for column in own if not column.suggests(*_NOT_COSTS)] or unnamed
        unnamed = [column for column in own if column.suggests("cost")] or own
    column = table.only(named or unnamed, "the costs", "cost_column")
    if column is None:
        raise InputError(f"no column of costs is among {some(table.columns)}; see --cost-column")
    gain = (
        re.search(r"(?i)profit|revenue|gewinn|benefi", column.name) and not table.settings.maximize
    )
    others = [c for c in table.having(None) if c is not column and c not in taken and c.numeric]
    others = [c for c in others if mentions_cost(c.name)]
    if others := [c for c in others if not any(evidence.determines(k, c) for k in (client, site))]:
        readings = (Reading(f"costs in {c}", {"cost_column": c.handle}) for c in (column, *others))
        table.warn("the names do not settle which column holds the costs", *readings)
    elif gain:
        minimised = Reading("it is minimised", {"cost_column": column.handle})
        table.warn(
            f"{column} sounds like a gain", minimised, Reading("profits", {"maximize": True})
        )
    elif column.hint is not None and not column.suggests("cost"):
        table.warn(
            f"the name {column} suggests something other than costs",
            Reading("it holds the costs", {"cost_column": column.handle}),
        )
    return column
