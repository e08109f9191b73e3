"""Which of the three layouts a table has."""

from collections import Counter

import pandas as pd

from ...problem.errors import InputError
from . import attributes
from .names import style
from .numbers import is_whole
from .table import Column, Table

_POSITIONAL = {
    ("long", 3): ("client", "site", "cost"),
    ("points", 2): ("x", "y"),
    ("points", 3): ("id", "x", "y"),
}


def layout_of(table: Table) -> str:
    """`wide`, `long` or `points`. Columns without a header get the names that this implies."""
    layout = table.settings.layout or _detect(table)
    if layout != "wide" and not table.has_header:
        names = _POSITIONAL.get((layout, len(table.columns)))
        if names is None:
            raise InputError(f"a {layout} table of {len(table.columns)} columns needs a header")
        table.columns = [
            Column(name, column.cells, column.position)
            for name, column in zip(names, table.columns, strict=True)
        ]
    return layout


def _detect(table: Table) -> str:
    settings = table.settings
    if settings.labels is not None:
        return "wide"
    if not table.has_header:
        if _lists_pairs(table.columns) or _may_be_points(table):
            raise _unclear("without a header, the table may be a matrix, pairs or points")
        return "wide"
    client, site = table.named(settings.client_column), table.named(settings.site_column)
    if settings.cost_column is not None:
        return "long"
    if client and site and client is not site and not (client.distinct and site.distinct):
        return "long"
    labels = [column for column in table.columns if column.holds_labels]
    repeating = [column for column in labels if not column.distinct]
    paired = table.having("client", "origin") and table.having("site", "destination")
    if paired and table.having("cost") and len(repeating) > 1:
        return "long"
    if axes := attributes.coordinate_columns(table):
        if _has_series(table, axes):
            raise _unclear("there are coordinates, and also columns that look like sites")
        return "points"
    if table.having("latitude", "longitude") and not table.having(None)[1:]:
        return "points"
    columns = [column for column in table.columns if column.role != "row number"]
    numeric = [column for column in table.having(None) if column.numeric]
    keys = (labels + [column for column in numeric if all(map(is_whole, column.cells[:50]))])[:2]
    if table.having("cost") and (len(labels) > 1 or sum(not key.distinct for key in keys) == 2):
        return "long"
    if len(labels) > 1 and (len(repeating) == len(labels) or (paired and len(numeric) == 1)):
        return "long"
    if _lists_pairs(columns) and len({style(c.name) for c in columns if len(c.name) > 1}) > 1:
        return "long"
    if _lists_pairs(columns):
        raise _unclear("the table may be a matrix, or a list of pairs and their costs")
    if not numeric and table.having("demand", "population"):
        raise InputError("the table has demand, but no costs or coordinates; pass it as --demand")
    return "wide"


def _lists_pairs(columns: list[Column]) -> bool:
    """Whether the first two of three columns repeat like labels, but never the same two."""
    if len(columns) != 3 or columns[0].distinct or columns[1].distinct:
        return False
    first, second = columns[:2]
    if any(column.numeric and not all(map(is_whole, column.cells)) for column in (first, second)):
        return False
    pairs = pd.MultiIndex.from_arrays([first.cells, second.cells])
    return pairs.is_unique and 2 * min(pairs.levshape) <= len(pairs)


def _may_be_points(table: Table) -> bool:
    return sum(column.numeric for column in table.columns) == 2 and table.rows.size > 4


def _has_series(table: Table, axes: list[Column]) -> bool:
    """Whether columns such as `clinic_1, clinic_2`, or a Z beside X and Y, could be sites."""
    demand = table.named(table.settings.demand_column)
    styles = Counter(style(c.name) for c in table.having(None) if c.numeric and c is not demand)
    return any(n > 1 for n in styles.values()) or any(style(axis.name) in styles for axis in axes)


def _unclear(cause: str) -> InputError:
    return InputError(f"{cause}; settle it with --layout wide, long or points")
