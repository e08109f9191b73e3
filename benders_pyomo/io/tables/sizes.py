"""A table of sites with a row for each size in which a site can be built."""

import numpy as np

from ...core.errors import InputError
from ...core.question import Size
from ..draft import Draft
from ..labels import label_key
from . import attributes
from .parts import MARKS, Listing
from .reader import read_amounts
from .table import Table


def first_of_each_site(table: Table) -> Table:
    """A row for each site, which is then read as any table of sites is."""
    size = table.flagged("size_column")
    if size is None:
        raise InputError("--size-column must name a column of the --sites table")
    size.use = "size"
    flagged = table.flagged("sites_label_column") or table.flagged("site_column")
    labels = attributes.label_candidates(table, "site")
    if (label := flagged or min(labels, key=lambda column: column.distinct, default=None)) is None:
        raise InputError("sizes need a column of the sites' labels; see --sites-label-column")
    label.role = "site"
    table.key = label
    return table.take(np.unique(table.codes(label, "site")[0], return_index=True)[1])


def add_sizes(draft: Draft, table: Table, listing: Listing) -> None:
    """`listing` is that of `first_of_each_site`, and `table` has all the rows."""
    size, label, own = (
        table.flagged("size_column"),
        table.key,
        {c.position: c for c in table.columns},
    )
    assert size is not None and label is not None
    if "capacities" not in listing.amounts:
        raise InputError("sizes need a column of capacities; see --capacity-column")
    amounts = {name: own[column.position] for name, column in listing.amounts.items()}
    values, none = read_amounts(Listing("site", table, amounts=amounts)), np.zeros(table.rows.size)
    (site, sites), (kind, names) = table.codes(label, "site"), table.codes(size, "size")
    first = np.unique(site * len(names) + kind, return_index=True)[1]
    if first.size < site.size:
        again = int(np.setdiff1d(np.arange(site.size), first)[0])
        raise table.error(again, size, f"{sites[site[again]]} already has that size")
    known = {label_key(own): own for own in draft.sites}
    labels = [known.get(label_key(sites[at])) for at in site]
    columns = (values.get(name, none).tolist() for name in ("capacities", "fixed_costs", "today"))
    rows = zip(labels, (names[at] for at in kind), *columns, strict=True)
    draft.sizes = tuple(Size(*row) for row in rows if row[0] is not None)
    for amount, name in MARKS.items():
        marked = (own for own, mark in zip(labels, values.get(amount, none), strict=True) if mark)
        setattr(draft, name, tuple(own for own in dict.fromkeys(marked) if own is not None))
    draft.facts.append(f"{len(draft.sizes):,} sizes from {size}")
