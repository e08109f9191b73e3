"""The one reader of tables: from `parts` that say where everything is, to a draft.

It guesses nothing. It converts cells, matches labels, and names the cell of any fault.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...core.checks import LARGEST_NUMBER, Labels
from ...core.costs import DenseCosts, SparseCosts
from ...core.errors import InputError, counted
from ...core.points import Metric, PointCosts
from ..draft import Draft, numbered, rounding_fact
from ..labels import label_key, text_of, told_apart
from ..places import explained_gaps, unite_places
from ..source import check_entries
from .column import Column
from .coordinates import read_points
from .distances import describe_distances, placed, point_out_far_sites, points_of
from .matching import matched
from .names import NO, YES
from .parts import AMOUNTS, MARKS, Listing, Main, Matrix, Pairs
from .table import Table

Values = dict[str, Any]  # by the name of the amount, with an entry for each row


def read_main(main: Main) -> Draft:
    costs, table = main.costs, main.costs.table
    if isinstance(costs, Listing):
        draft, size = _read_clients(costs)
    else:
        draft, size = _read_pairs(costs) if isinstance(costs, Pairs) else _read_matrix(costs)
    draft.is_table, draft.is_described, draft.parts = True, table.described, [costs]
    draft.unlabelled = main.unlabelled
    for listing in main.listings:
        add_listing(draft, listing)
    draft.facts.insert(0, f"{size}, {table.summary()}".removesuffix(", "))
    unite_places(draft, table.settings)
    return draft


def add_listing(draft: Draft, listing: Listing) -> None:
    """Give the draft what a table says about its clients or its sites."""
    kind, table = listing.kind, listing.table
    by_distance = draft.is_table and isinstance(draft.costs, PointCosts)
    draft.parts.append(listing)
    if by_distance and kind == "site" and (listing.axes or _is_list_of_clients(draft, listing)):
        _choose_sites(draft, listing)
        return
    if by_distance and listing.axes:
        raise InputError("the clients already have the coordinates that give the distances")
    points = listing.axes and read_points(table, listing.axes, for_map=True)
    values = read_amounts(listing) | ({"points": placed(draft, points, kind)} if points else {})
    if listing.by_label:
        rows, values = _by_label(draft, listing, values)
    else:
        rows = _in_order(draft, listing)
    if (rows < 0).any():
        table.facts.append(f"{counted(int((rows < 0).sum()), f'unlisted {kind}')} left out")
        draft.keep(kind, np.flatnonzero(rows >= 0))
        draft.keywords["only_listed"] = True
    _store(draft, kind, values, rows[rows >= 0])


def add_sites(draft: Draft, costs: Matrix | Pairs) -> None:
    """Add the costs from the same clients to further sites."""
    draft.parts.append(costs)
    more = read_main(Main(costs, []))
    if "client" in draft.unlabelled | more.unlabelled:
        rows = np.arange(len(more.clients))
    else:
        key = Column("clients", np.zeros(0), 0)
        rows = matched(costs.table, key, more.clients, draft, "client", partial=False)
    if rows.size != len(draft.clients) or (rows < 0).any():
        raise InputError(
            f"these costs must be for the same {counted(len(draft.clients), 'client')}"
        )
    sites = (*draft.sites, *more.sites)
    check_entries(rows.size * len(sites), "the matrix")
    earlier = draft.costs.block(np.arange(rows.size), np.arange(len(draft.sites)))
    draft.costs = DenseCosts(
        np.hstack([earlier, more.costs.block(rows, np.arange(len(more.sites)))])
    )
    draft.sites = numbered(len(sites)) if "site" in draft.unlabelled else told_apart(sites)


def _read_matrix(given: Matrix) -> tuple[Draft, str]:
    table, columns = given.table, given.columns
    check_entries(table.rows.size * len(columns), "the matrix")
    down = given.row_labels or numbered(table.rows.size)
    across = given.column_labels or numbered(len(columns))
    gaps = partial(explained_gaps, rows=down, columns=across, settings=table.settings)
    matrix, order = table.costs(columns, gaps), -1 if given.transposed else 1
    (clients, sites), kinds = (down, across)[::order], ("client", "site")[::order]
    draft = Draft(costs=DenseCosts(matrix.T if order < 0 else matrix), clients=clients, sites=sites)
    size = f"{counted(len(down), kinds[0])} (rows) by {counted(len(across), kinds[1])}"
    return draft, f"matrix of {size}"


def _read_pairs(given: Pairs) -> tuple[Draft, str]:
    """A missing pair is forbidden. The list is never made dense."""
    table = given.table
    (client, clients), (site, sites) = (
        table.codes(given.client, "client"),
        table.codes(given.site, "site"),
    )
    costs, shape = table.costs([given.cost])[:, 0], (len(clients), len(sites))
    once = _agreeing(table, given.cost, costs, pd.factorize(client * shape[1] + site)[0], "pair")
    draft = Draft(
        costs=SparseCosts(client[once], site[once], costs[once], shape),
        clients=clients,
        sites=sites,
        two_kinds=given.client.role == "client" and given.site.role == "site",
    )
    if missing := shape[0] * shape[1] - once.size:
        table.facts.append(f"{counted(missing, 'missing pair')} forbidden")
    return draft, f"long table of {counted(shape[0], 'client')} and {counted(shape[1], 'site')}"


def _read_clients(listing: Listing) -> tuple[Draft, str]:
    """Points whose distances are the costs. Each is a site too, until a listing says otherwise."""
    table, column = listing.table, listing.labels
    assert listing.axes is not None
    points, values = read_points(table, listing.axes), read_amounts(listing)
    first = group = np.arange(table.rows.size)
    if listing.summed and column is not None and not column.distinct:
        places = np.column_stack([column.factors[0], points.values])
        group = pd.factorize(np.unique(places, axis=0, return_inverse=True)[1])[0]
        first = np.unique(group, return_index=True)[1]
    if first.size < group.size:
        table.facts.append(f"{counted(group.size, 'row')} added up by label and place")
        values = _summed(values, group)
    kind = "great-circle" if points.geographic else "euclidean"
    metric, own = Metric(kind, table.settings.rounding or "none"), points.values[first]
    labels = _names(listing, first)
    draft = Draft(costs=PointCosts(own, own, metric), clients=labels, sites=labels, merged=first)
    draft.client_points = draft.site_points = placed(draft, points, "client")[first]
    _store(draft, "client", values, slice(None))
    if table.settings.network is None:
        draft.facts.append(f"{describe_distances(table, points)}, {rounding_fact(metric.rounding)}")
    return draft, counted(len(labels), "point")


def _is_list_of_clients(draft: Draft, listing: Listing) -> bool:
    return listing.by_label and draft.merged is not None


def _choose_sites(draft: Draft, listing: Listing) -> None:
    """The candidates are the listing's own points, or the clients that it names.

    The points of a further listing are further candidates.
    """
    table, clients, values = listing.table, points_of(draft), read_amounts(listing)
    assert clients is not None and isinstance(draft.costs, PointCosts)
    if listing.axes is None:
        assert listing.labels is not None
        rows = matched(table, listing.labels, table.labels(listing.labels, "site"), draft, "site")
        chosen = np.flatnonzero(rows >= 0)[np.argsort(rows[rows >= 0])]
        sites, rows = tuple(draft.sites[at] for at in chosen), rows[chosen]
        points = clients.values[chosen]
    else:
        sites = _names(listing, rows := np.arange(table.rows.size))
        points = placed(draft, read_points(table, listing.axes), "site")
        if table.settings.network is None:
            point_out_far_sites(table, clients.values, points)
    table.facts.insert(0, counted(len(sites), "candidate site"))
    values = {name: own[rows] for name, own in values.items()} | {"points": points}
    if draft.merged is None:
        values, sites = _after_others(draft, values), told_apart([*draft.sites, *sites])
    draft.sites, draft.merged = sites, None
    draft.unlabelled -= {"site"}
    _store(draft, "site", values, slice(None))
    draft.costs = PointCosts(clients.values, values["points"], draft.costs.metric)


def _after_others(draft: Draft, values: Values) -> Values:
    """Those of all the sites. Where only some have them, the others cost nothing to open."""
    earlier = {"fixed_costs": draft.fixed_costs, "capacities": draft.capacities}
    for name, marked in MARKS.items():
        earlier[name] = np.array([site in getattr(draft, marked) for site in draft.sites])
    joined = {"points": np.vstack([np.asarray(draft.site_points), values["points"]])}
    for name, old in earlier.items():
        if old is not None or name in values:
            none = np.nan if name == "capacities" else 0
            old = np.full(len(draft.sites), none) if old is None else old
            joined[name] = np.append(old, values.get(name, np.full(len(values["points"]), none)))
    return joined


def _names(listing: Listing, rows: Ints) -> Labels:
    """The labels of these rows. Two towns may share a name, and are then told apart."""
    if listing.labels is None:
        return numbered(rows.size)
    codes, labels = listing.table.codes(listing.labels, listing.kind)
    listing.table.facts.append(f"labels from {listing.labels}")
    if len(labels) == codes.size:
        return labels
    if repeats := rows.size - len(labels):
        listing.table.facts.append(f"{counted(repeats, 'repeated label')} numbered")
    return told_apart([labels[code] for code in codes[rows]])


def _in_order(draft: Draft, listing: Listing) -> Ints:
    kind, count = listing.kind, listing.table.rows.size
    rows, places = np.arange(count), len(getattr(draft, f"{listing.kind}s"))
    if draft.merged is not None and listing.table.source == draft.parts[0].table.source:
        rows = draft.merged if count > draft.merged[-1] and count != places else rows
    if rows.size != places:
        raise InputError(
            f"there are {counted(places, kind)}, but {counted(count, 'value')} to take in order"
        )
    if listing.labels is not None:
        setattr(draft, f"{kind}s", _names(listing, rows))
        draft.unlabelled -= {kind}
    return rows


def _by_label(draft: Draft, listing: Listing, values: Values) -> tuple[Ints, Values]:
    """For each place its label's number, or -1; and the values of each label."""
    table, key, kind = listing.table, listing.labels, listing.kind
    assert key is not None
    group, given = table.codes(key, kind)
    rows = matched(table, key, given, draft, kind, partial=listing.partial)
    if listing.summed:
        return rows, _summed(values, group)
    for name, column in listing.amounts.items() if len(given) < group.size else ():
        own = values[name] if name == "groups" else np.nan_to_num(values[name])
        _agreeing(table, column, own, group, kind)
    first = np.unique(group, return_index=True)[1]
    return rows, {name: own[first] for name, own in values.items()}


def _summed(values: Values, group: Ints) -> Values:
    """Rows without a demand are counted."""
    first = np.unique(group, return_index=True)[1]
    return {
        name: np.bincount(group, own) if name in ("demand", "loads") else own[first]
        for name, own in ({"demand": np.ones(group.size)} | values).items()
    }


def _agreeing(table: Table, column: Column, values: Floats, group: Ints, what: str) -> Ints:
    """The first row of each group, once it is known that the group's other rows agree with it."""
    first = np.unique(group, return_index=True)[1]
    differs = values != values[first[group]]
    if differs.any():
        row = int(differs.argmax())
        earlier = first[group[row]]
        given = f"{table.row_name(earlier)} gives {text_of(column.cells[earlier])}"
        remedy = "" if what == "pair" or table.described else "; see --ignore-column"
        raise table.error(row, column, f"{given} for the same {what}{remedy}")
    return first


def read_amounts(listing: Listing) -> Values:
    table, settings, found = listing.table, listing.table.settings, dict[str, Any]()
    for name, column in listing.amounts.items():
        if name in MARKS:
            found[name] = _marks(table, column)
        elif name == "groups":
            codes, names = table.codes(column, "group")
            found[name], column.use = np.fromiter(names, object)[codes], "group"
        elif name == "capacities" and not (settings.capacitated and settings.capacity is None):
            column.use, found[name] = "capacity, not applied", np.full(table.rows.size, np.nan)
        else:
            least = -LARGEST_NUMBER if name == "fixed_costs" else 0
            found[name] = table.values(column, f"a {AMOUNTS[name][1]}", least)
    return found


def _marks(table: Table, column: Column) -> Bools:
    table.refuse_unsaved(column, column.cells == "")
    words = [label_key(cell) for cell in column.cells]
    good = np.array([word in YES or word in NO for word in words])
    table.require(good, [column], "this column of open sites takes yes or no")
    return np.array([word in YES for word in words])


def _store(draft: Draft, kind: str, values: Values, rows: Ints | slice) -> None:
    for name, own in values.items():
        if name in MARKS:
            setattr(draft, MARKS[name], tuple(draft.sites[at] for at in np.flatnonzero(own[rows])))
        else:
            setattr(draft, f"{kind}_points" if name == "points" else name, own[rows])
