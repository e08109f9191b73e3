"""A table with a row for each edge between two named nodes, and how to tell it from others."""

import re

import numpy as np
import pandas as pd

from ...core.errors import InputError, some
from ..doubts import Reading, doubt
from ..draft import Draft
from ..tables import coordinates
from ..tables.column import Column
from ..tables.names import LABEL_ROLES, style
from ..tables.parts import Matrix, Pairs
from ..tables.table import Table
from .edges import Edges, plain_name

EDGE_TABLE = "table of edges"

_ENDS = (
    r"from.*|(origin|orig|source|src|start|init|tail|[ui])(node|vertex)?(id)?|[fa]node"
    r"|(node|n|v)(1|a|from)",
    r"to(?!tal|ll|wn).*|(destination|dest|target|dst|end|term|head|[vj])(node|vertex)?(id)?|[tb]node"
    r"|(node|n|v)(2|b|to)",
)
_SAMPLE = 200_000  # rows


def named_ends(table: Table) -> list[Column]:
    """The columns of an edge's two nodes, if flags or names give them."""
    named = [
        table.flagged(f"{keyword}_column")
        or min(
            (c for c in table.columns if re.fullmatch(pattern, plain_name(c.name))),
            key=lambda column: column.name.casefold() not in ("from", "to"),  # beside u and v
            default=None,
        )
        for keyword, pattern in zip(("client", "site"), _ENDS, strict=True)
    ]
    return [column for column in named if column is not None] if all(named) else []


def _first_two(table: Table) -> list[Column]:
    return [c for c in table.columns if c.role != "row number" or not table.has_header][:2]


def read_edge_table(table: Table) -> Edges:
    ends = named_ends(table) or _first_two(table)
    if len(ends) < 2 or len(table.columns) < 3:
        raise InputError("a table of edges has a column for each of two nodes, and one of costs")
    if not named_ends(table) and table.has_header and len(table.columns) > 3:
        raise InputError(
            f"none of {some(table.columns)} are `from` and `to`. Name them so or, if this is the "
            "main file, give them as --client-column and --site-column"
        )
    codes, labels = zip(*(table.codes(column, "node") for column in ends), strict=True)
    node, names = pd.factorize(np.fromiter((*labels[0], *labels[1]), object))
    table.facts.append(f"nodes from {ends[0]} and {ends[1]}")
    nodes = np.column_stack([node[codes[0]], node[codes[1] + len(labels[0])]])
    return Edges(kind=EDGE_TABLE, labels=tuple(names), ends=nodes, table=table)


def may_be_edges(table: Table) -> bool:
    """Whether two columns name the same places, and join each to only some of the others."""
    ends = named_ends(table)
    if not ends and (len(table.columns) != 3 or table.dims or coordinates.named_axes(table)):
        return False
    first, second = ends or table.columns[:2]
    if (first.role, second.role) in (("client", "site"), ("site", "client")):
        return False
    if not all(c.integer or not c.measures for c in (first, second)) or table.rows.size < 3:
        return False
    node, names = pd.factorize(np.append(first.cells[:_SAMPLE], second.cells[:_SAMPLE]).astype(str))
    tail, head = node.reshape(2, -1)
    shared, fewer = np.intersect1d(tail, head).size, min(np.unique(x).size for x in (tail, head))
    pairs = np.unique((np.minimum(tail, head) * names.size + np.maximum(tail, head))[tail != head])
    complete = pairs.size == names.size * (names.size - 1) // 2
    if not ends:
        alike = style(first.name) == style(second.name) or not first.suggests(*LABEL_ROLES)
        if not alike or shared < 3 or names.size > tail.size + 1:
            return False
    if not shared:  # as in a grid whose edges are each listed from their even node
        in_order = np.lexsort((names.astype(str), np.char.str_len(names.astype(str))))
        mixed = 4 * np.count_nonzero(np.diff(np.isin(in_order, tail))) > names.size + 4
        sparse = 2 * pairs.size < fewer * (names.size - fewer)
        return bool(table.named("length") or (mixed and sparse))
    return bool(2 * shared >= fewer and 2 * (tail == head).sum() < shared and not complete)


def edges_doubt(draft: Draft) -> str:
    taken = {Pairs: "long", Matrix: "wide"}.get(type(draft.parts[0]), "points")
    return doubt(
        "the rows look like the edges of a network, on which a trip may take several edges",
        Reading("they are not", {"layout": taken}),
        Reading("costs are shortest paths", {"layout": "edges"}),
    )
