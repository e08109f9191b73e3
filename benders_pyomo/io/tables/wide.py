"""The wide layout: a matrix with a row per client and a column per site, or the transpose."""

import re
from collections import Counter

import numpy as np

from ...problem.arrays import Bools
from ...problem.checks import Labels
from ...problem.costs import DenseCosts
from ...problem.errors import InputError, counted
from ..draft import Draft, numbered
from ..source import check_entries
from . import attributes
from .attributes import Attributes
from .load import adds_up
from .names import LABEL_ROLES, role_of, style
from .numbers import is_number, is_whole, to_number
from .table import Column, Table, text_of

_ROLES = {"client": ("demand", "population"), "site": ("fixed cost", "capacity", "already open")}
_IDENTIFIER = re.compile(r".*(id|code|name|label|no|number)", re.IGNORECASE)


def read_wide(table: Table) -> Draft:
    """Besides the costs there may be margins, such as a demand column and a row of fixed costs."""
    down, across = ("site", "client") if table.settings.transpose else ("client", "site")
    labelling = _label_column(table, down)
    margins = _margin_rows(table, labelling, down, across)
    whole, table = table, table.take(~margins) if margins.any() else table
    if labelling is None:
        row_labels = numbered(table.rows.size)
    else:
        labelling = table.columns[whole.columns.index(labelling)]
        row_labels = table.labels(labelling, down)
        table.facts.append(f"{down}s from {labelling}")
    per_row = _describe(table, down, coordinates=True)
    columns = _cost_columns(table, down, across)
    check_entries(table.rows.size * len(columns), "the matrix")
    column_labels = _headings(table, columns, across)
    matrix = table.costs(columns)
    if table.settings.layout is None and table.settings.labels is None:
        _check_series(columns, across)
    per_column = Attributes()
    if labelling is not None and margins.any():
        per_column = _describe(_turned(whole, margins, labelling, columns), across)
    sides = [(row_labels, per_row), (column_labels, per_column)]
    (clients, of_clients), (sites, of_sites) = sides if down == "client" else sides[::-1]
    costs = DenseCosts(matrix if down == "client" else matrix.T)
    size = f"{counted(len(row_labels), down)} (rows) by {counted(len(column_labels), across)}"
    draft = Draft(costs=costs, clients=clients, sites=sites)
    draft.facts.append(f"matrix of {size}, {attributes.summary(table)}".removesuffix(", "))
    attributes.describe_clients(draft, of_clients)
    attributes.describe_sites(draft, of_sites)
    return draft


def _describe(table: Table, kind: str, *, coordinates: bool = False) -> Attributes:
    axes = attributes.coordinate_columns(table) if coordinates else []
    named_like_sites = any(len(column.name) == 1 for column in axes)
    found = Attributes() if named_like_sites or not axes else attributes.read_points(table)
    if kind == "site":
        return attributes.read_site_columns(table, found)
    found.demand = attributes.read_demand(table, attributes.demand_column(table))
    return found


def _label_column(table: Table, kind: str) -> Column | None:
    settings, first = table.settings, table.columns[0]
    if settings.labels in ("columns", "none") and not (first.is_index or table.native):
        return None
    if flagged := table.named(getattr(settings, f"{kind}_column")):
        return flagged
    if not table.has_header:
        if settings.labels is None and first.numeric and _counts(first) and table.rows.size > 4:
            raise _unclear(first)
        return first if settings.labels == "rows" or not first.numeric else None
    candidates = [c for c in attributes.label_candidates(table, kind) if _describes(c, table)]
    if candidates:
        column = next((c for c in candidates if c.role and c.distinct), candidates[0])
        crossed = column.role == ("site" if kind == "client" else "client") and not settings.labels
        if crossed and not set(map(text_of, column.cells)) <= {c.name for c in table.columns}:
            remedy = "pass --transpose" if kind == "client" else "leave out --transpose"
            raise InputError(
                f"the rows are labelled {column}, but are read as {kind}s. "
                f"Either {remedy}, or confirm them with --{kind}-column {column}"
            )
        if column.role != "row number" or settings.labels:
            return column
        following = table.columns[1:]
        return following[0] if _holds_ids(following, after_index=True) else column
    return first if settings.labels or _holds_ids(table.columns, after_index=False) else None


def _describes(column: Column, table: Table) -> bool:
    """Whether a column is about the rows. One of numbers headed `Hospital` is rather a site."""
    if not column.numeric or column.is_index or column.role == "row number":
        return True
    leading = all(c.role == "row number" for c in table.columns[: table.columns.index(column)])
    if leading and not any(c.holds_labels and not c.numeric for c in table.columns):
        return column.role in LABEL_ROLES
    return column.role in LABEL_ROLES and bool(_IDENTIFIER.fullmatch(column.name))


def _counts(column: Column) -> bool:
    cells = [text_of(cell) for cell in column.cells]
    return any(cells == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def _holds_ids(columns: list[Column], *, after_index: bool) -> bool:
    """Whether the first of these numeric columns holds labels, under a name that does not say."""
    if len(columns) < 2 or not columns[0].distinct or columns[0].role is not None:
        return False
    first, styles = columns[0], {style(column.name) for column in columns[1:]}
    square = first.cells.size == len(columns)
    if style(first.name) in styles or (square and _zero_diagonal(columns)):
        return False
    texts = [text_of(cell) for cell in first.cells]
    if any(re.match(r"0\d", text) for text in texts) or {c.name for c in columns[1:]} <= set(texts):
        return True
    odd_one_out = len(styles) == 1 and len(columns) > 2
    if odd_one_out or (not after_index and all(map(is_whole, first.cells))):
        raise _unclear(first)
    return False


def _zero_diagonal(columns: list[Column]) -> bool:
    return all(to_number(column.cells[at], ".") == 0 for at, column in enumerate(columns))


def _check_series(columns: list[Column], kind: str) -> None:
    """Refuse an `area` after `site_1, site_2, site_3`: it is unlikely to be a fourth."""
    ((usual, count),) = Counter(style(column.name) for column in columns).most_common(1)
    odd = [column for column in columns if style(column.name) != usual]
    if "#" in usual and odd and count >= 3 * len(odd):
        raise InputError(
            f"{odd[0]} is not named like the other {kind}s. Leave it out with --ignore-column, "
            f"name it with --demand-column, or keep it as a {kind} with --layout wide"
        )


def _unclear(column: Column) -> InputError:
    return InputError(
        f"{column} may hold costs or the labels of the rows; name the labels with "
        "--client-column, or say what is labelled with --labels both, rows, columns or none"
    )


def _margin_rows(table: Table, labelling: Column | None, down: str, across: str) -> Bools:
    """Which rows describe the columns, as one labelled `Fixed cost` does."""
    margins = np.zeros(table.rows.size, bool)
    if labelling is None:
        return margins
    edge = {at % margins.size for at in (0, 1, 2, -3, -2, -1)}
    for row in sorted(edge):
        role = role_of(text_of(labelling.cells[row]))
        if role in _ROLES[down]:
            raise table.error(row, labelling, f"the columns are read as {across}s; see --transpose")
        margins[row] = role in _ROLES[across]
    if margins.all():
        raise InputError("the matrix has no rows of costs")
    return margins


def _turned(table: Table, margins: Bools, labelling: Column, columns: list[Column]) -> Table:
    """The margin rows as a table of their own, with a row for each of these columns."""
    by_position = {column.position: column for column in table.columns}
    turned = [
        Column(
            by_position[labelling.position].cells[row],
            np.array([by_position[column.position].cells[row] for column in columns], object),
            int(table.rows[row]),
        )
        for row in np.flatnonzero(margins)
    ]
    positions = np.array([column.position for column in columns])
    words = ("column", "row")
    return Table(turned, positions, table.settings, table.facts, words, table.separator)


def _cost_columns(table: Table, down: str, across: str) -> list[Column]:
    left = [column for column in table.columns if not column.used]
    columns = [c for c in left if not table.has_header or not _is_aside(c, table, down)]
    if len(columns) > 1 and columns[-1].role == "total":
        rows = range(min(table.rows.size, 20))
        if any(adds_up(np.array([c.cells[row] for c in columns], object)) for row in rows):
            columns.pop()
    for column in columns:
        if column.role in _ROLES[across]:
            raise InputError(
                f"{column} describes {across}s, but the rows are read as {down}s; "
                "see --transpose and --ignore-column"
            )
        if column.role in ("total", "statistic") and column is columns[-1]:
            raise InputError(f"{column} is not a {across}; leave it out with --ignore-column")
    if not columns:
        raise InputError(
            "no column holds numbers, so this is no table of costs or points, "
            "nor a benchmark format that is recognised; see --format"
        )
    return columns


def _is_aside(column: Column, table: Table, down: str) -> bool:
    """Whether a column clearly holds no costs. One of `12 min` and the like is not set aside."""
    if column.role in ("remark", *_ROLES[down]):
        return True
    if column.numeric:
        return column.role in (*LABEL_ROLES, "row number") and _describes(column, table)
    texts = [text_of(cell) for cell in column.cells[:200]]
    starts_with_digits = 2 * sum(bool(re.match(r"\W*\d", text)) for text in texts) >= len(texts)
    return column.role in LABEL_ROLES or not (starts_with_digits or any(map(is_number, texts)))


def _headings(table: Table, columns: list[Column], kind: str) -> Labels:
    if not table.has_header:
        return numbered(len(columns))
    counts = Counter(column.name for column in columns)
    for column in columns:
        if not column.name.isprintable() or not column.name:
            raise InputError(f"column {column.position} needs a {kind}'s label in the header")
        if counts[column.name] > 1:
            places = " and ".join(str(c.position) for c in columns if c.name == column.name)
            raise InputError(f"columns {places} of the header have the same {kind} label {column}")
    keeps_type = [table.native and not isinstance(c.heading, str) for c in columns]
    return tuple(c.heading if keep else c.name for c, keep in zip(columns, keeps_type, strict=True))
