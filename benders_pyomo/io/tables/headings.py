"""Which columns of a matrix hold costs, which labels its rows, and which only stand beside them."""

import re
from collections import Counter
from itertools import groupby

import numpy as np

from ...core.checks import Labels
from ...core.errors import InputError, counted, some
from ..doubts import Reading, unclear
from ..labels import label_key, text_of
from . import attributes, evidence
from .column import Column
from .names import AXIS_ROLES, DESCRIBING, DESCRIBING_ROLES, LABEL_ROLES, style
from .numbers import adds_up, is_number, to_number
from .table import Table

_IDENTIFIER = re.compile(r".*(id|code|name|label|no|number)", re.IGNORECASE)

_MEASURES = ("other", "cost")
_WITH_UNIT = re.compile(r"\W*\d.{0,15}")


def label_column(table: Table, kind: str) -> Column | None:
    settings, first = table.settings, table.columns[0]
    if settings.labels in ("columns", "none") and not (first.is_index or table.native):
        return None
    if flagged := table.flagged(f"{kind}_column"):
        return flagged
    if not table.has_header:
        if settings.labels is None and first.numeric and _counts(first) and table.rows.size > 4:
            raise _unclear(first, kind, table)
        return first if settings.labels == "rows" or not first.measures else None
    candidates = [c for c in attributes.label_candidates(table, kind) if describes_rows(c, table)]
    if candidates:
        column = next((c for c in candidates if c.role and c.distinct), candidates[0])
        if column.role != "row number" or settings.labels:
            return column
        following = table.columns[1:]
        return following[0] if _holds_ids(table, following, kind) else column
    return first if settings.labels or _holds_ids(table, table.columns, kind) else None


def describes_rows(column: Column, table: Table) -> bool:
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


def _holds_ids(table: Table, columns: list[Column], kind: str) -> bool:
    """Whether the first of these numeric columns holds labels, under a name that does not say."""
    if len(columns) < 2 or not columns[0].distinct or columns[0].role is not None:
        return False
    first, styles = columns[0], {style(column.name) for column in columns[1:]}
    square = first.cells.size == len(columns)
    if style(first.name) in styles or (square and _zero_diagonal(columns)):
        return False
    texts = {text_of(cell) for cell in first.cells}
    if any(re.match(r"0\d", text) for text in texts) or {c.name for c in columns[1:]} <= texts:
        return True
    if first.suggests(*LABEL_ROLES) or (first.integer and texts <= table.beside.get(kind, set())):
        return True
    odd_one_out = len(styles) == 1 and len(columns) > 2
    if odd_one_out or (first.integer and (first is table.columns[0] or evidence.is_serial(first))):
        raise _unclear(first, kind, table)
    return False


def _zero_diagonal(columns: list[Column]) -> bool:
    return all(to_number(column.cells[at], ".") == 0 for at, column in enumerate(columns))


def _unclear(column: Column, kind: str, table: Table) -> InputError:
    readings = [
        Reading(f"it labels the {kind}s", {f"{kind}_column": column.handle}),
        Reading("it holds costs", {"labels": "columns" if table.has_header else "none"}),
    ]
    cause = f"{column} may hold costs or the rows' labels; --{kind}-column or --labels settles it"
    return unclear(cause, readings)


def set_aside_blocks(table: Table) -> None:
    """Leave out what lies beyond an empty column and has labels or a length of its own."""
    measured = 0
    for _, group in groupby(table.columns, lambda column: column.block):
        block = list(group)
        if measured > 1 and table.settings.layout is None and _stands_apart(table, block):
            if lost := [column for column in block if column.suggests(*DESCRIBING_ROLES)]:
                table.warn(
                    f"{some(lost)} lies in a table of its own, which --demand or --sites can take",
                    Reading("it is left out", {"ignore_column": [c.handle for c in block]}),
                )
            elif all(column.numeric for column in block):
                attributes.point_out(table, block, "fixed_cost_column", "it is left out")
            for column in block:
                column.use, column.role = "beyond an empty column", "remark"
            table.facts.append(f"the block beyond an empty column ({some(block, 3)}) is left out")
        measured += sum(column.measures for column in block)


def _stands_apart(table: Table, block: list[Column]) -> bool:
    first = block[0]
    if (first.cells == table.columns[0].cells).all():  # the same rows: a margin, or another matrix
        return not any(column.suggests(*DESCRIBING_ROLES) for column in block)
    own_labels = not first.measures and any(column.measures for column in block)
    short = all(column.cells[-1] == "" for column in block) and table.settings.unreachable is None
    return (own_labels or short) and not first.suggests(*DESCRIBING_ROLES)


def drop_unfit_hints(table: Table, across: str) -> None:
    """Keep a hint only if it is firm or the values differ in kind: `People's Park` is a site."""
    columns = [column for column in table.having(None) if column.measures]
    hinted = [
        (c, c.hint) for c in columns if c.hint and not (c.hint.is_id or c.suggests(*AXIS_ROLES))
    ]
    odd = _odd(columns) if hinted else []
    for column, hint in hinted:
        firm = hint.firm and hint.role in DESCRIBING_ROLES and hint.role != "population"
        firm &= column in odd or column in (*columns[:2], *columns[-2:])
        if not firm and column not in odd:
            column.hint = hint if hint.firm and hint.role in _MEASURES else None
        elif firm and column in odd and hint.role in DESCRIBING[across]:
            column.role = hint.role


def _odd(columns: list[Column]) -> list[Column]:
    """The columns, of those near either end, whose values are of another kind."""
    columns = evidence.near_ends(columns)
    odd = evidence.odd_columns(evidence.samples(columns))
    return [column for at, column in enumerate(columns) if odd[at] or evidence.is_rank(column)]


def cost_columns(table: Table, down: str, across: str) -> list[Column]:
    left = [column for column in table.columns if not column.use]
    columns = [c for c in left if not table.has_header or not _is_aside(c, table, down)]
    if len(columns) > 1 and columns[-1].role == "total":
        rows = range(min(table.rows.size, 20))
        if any(adds_up(np.array([c.cells[row] for c in columns], object)) for row in rows):
            columns.pop()
    for column in columns:
        if column.role in DESCRIBING[across]:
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
    if column.role in ("remark", *DESCRIBING[down]):
        return True
    if column.hint is not None and column.hint.is_id and column.numeric:
        return column.distinct
    if column.measures:
        return column.role in (*LABEL_ROLES, "row number") and describes_rows(column, table)
    texts = [text_of(cell) for cell in column.cells[:200]]
    with_units = 2 * sum(bool(_WITH_UNIT.fullmatch(text)) for text in texts) >= len(texts)
    return column.role in LABEL_ROLES or not (with_units or any(map(is_number, texts)))


def heading_labels(table: Table, columns: list[Column], kind: str) -> Labels | None:
    if not table.has_header:
        return None
    counts = Counter(column.name for column in columns)
    for column in columns:
        if not column.name.isprintable() or not column.name:
            raise InputError(f"column {column.position} needs a {kind}'s label in the header")
        if counts[column.name] > 1:
            places = " and ".join(str(c.position) for c in columns if c.name == column.name)
            raise InputError(f"columns {places} of the header have the same {kind} label {column}")
    keeps_type = [table.native and not isinstance(c.heading, str) for c in columns]
    return tuple(c.heading if keep else c.name for c, keep in zip(columns, keeps_type, strict=True))


def check_kinds(table: Table, columns: list[Column], rows: Labels, kind: str) -> None:
    """Stop or warn at a column that is unlike the others, in its name or in its values."""
    if table.settings.layout is not None or table.settings.labels is not None:
        return
    known = set(map(label_key, rows)) | table.beside.get(kind, set())
    listed = [column for column in columns if label_key(column.name) in known]
    ((usual, count),) = Counter(style(column.name) for column in columns).most_common(1)
    unlike = [column for column in columns if style(column.name) != usual and column not in listed]
    if "#" in usual and unlike and count >= 3 * len(unlike):
        cause = f"{unlike[0]} is not named like the other {kind}s"
        raise unclear(cause, _readings(unlike, kind))
    if any("--layout wide" in warning for warning in table.warnings):
        return
    doubted = unlike if "#" in usual or "@" in usual else [c for c in columns if c not in listed]
    odd = [c for c in _odd(columns) if c in doubted or not c.name]
    measures = [column for column in doubted if column.hint and column.suggests(*_MEASURES)]
    odd = odd or measures[: 3 * (3 * len(measures) <= len(columns))]
    strangers = doubted if len(listed) == len(rows) > 2 and len(doubted) <= 3 else []
    if both := [column for column in odd if column in strangers]:
        cause = f"{some(both, 3)} is not among the rows' labels, nor like the costs"
        raise unclear(cause, _readings(both, kind))
    if odd or strangers:
        cause = "is unlike the other costs" if odd else "is not among the rows' labels"
        table.warn(f"{some(odd or strangers, 3)} {cause}", *_readings(odd or strangers, kind))
    elif len(columns) == 1 and not listed and len(rows) >= evidence.FEWEST_ROWS:
        table.warn(f"only {columns[0]} could hold costs", _readings(columns, kind)[0])


def _readings(columns: list[Column], kind: str) -> list[Reading]:
    first, rest = columns[0], [column.handle for column in columns[1:]]
    what, keyword = (
        ("demand", "demand_column") if kind == "site" else ("fixed costs", "fixed_cost_column")
    )
    return [
        Reading(f"costs, of {counted(len(columns), kind)}", {"layout": "wide"}),
        Reading(f"{what} in {first}", {keyword: first.handle, "ignore_column": rest}),
        Reading("something else", {"ignore_column": [first.handle, *rest]}),
    ]
