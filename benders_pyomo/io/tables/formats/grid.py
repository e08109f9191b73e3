"""Finding the table in a sheet of cells: titles, header, units, footnotes and totals."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ....core.arrays import Bools, Ints
from ....core.errors import InputError, counted, some
from ...labels import text_of
from ...settings import Settings
from ..column import Cells, Column
from ..names import hint_of, role_of
from ..numbers import is_number
from ..table import Table
from .header import aligned, has_header, is_corner, is_known, is_units

MAX_CELLS = 20_000_000

_TOP = 50

_FOOTNOTE = re.compile(r"```|[#*©]|(source|note)s?\b", re.IGNORECASE)


@dataclass
class Grid:
    """Rows of stripped text and numbers, as a file has them, with each row's number.

    Attributes:
        merged: The rows and the columns of each merged range. Only its first cell is filled.
        hidden_rows, hidden_columns: Those that a workbook does not show, counted from 1.
    """

    rows: list[Sequence[Any]]
    numbers: Sequence[int]
    facts: list[str] = field(default_factory=list)
    separator: str | None = None
    warnings: list[str] = field(default_factory=list)
    merged: Sequence[tuple[slice, slice]] = ()
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()


def check_cells(count: int, limit: int = MAX_CELLS) -> None:
    if count > limit:
        raise InputError(f"the table has {count:,} cells or more; the limit is {limit:,}")


def plain_table(grid: Grid, settings: Settings, main: bool) -> Table:
    """Every cell in the rows that are not empty, with no header."""
    cells = _cells(grid)
    for down, across in grid.merged:
        if is_number(cells[down.start, across.start]):
            cells[down, across] = cells[down, across][:, :1]
    rows = np.flatnonzero((cells != "").any(axis=1))
    columns = [Column("", own, at) for at, own in enumerate(cells[rows].T, 1)]
    numbers = np.asarray(grid.numbers, np.int64)[rows]
    return Table(
        columns, numbers, settings, separator=grid.separator, has_header=False, filled=numbers
    )


def frame(grid: Grid, settings: Settings, main: bool) -> Table:
    """The table in a grid, which knows of any `others` below it.

    Only a `main` table can be a matrix, whose header may be numbers.
    """
    cells, tables = _cells(grid), list[Table]()
    filled = np.asarray(grid.numbers, np.int64)[(cells != "").any(axis=1)]
    if not (starts := _later_tables(cells)):
        return replace(_frame(cells, grid, settings, main=main), filled=filled)
    for part in (slice(*ends) for ends in pairwise([0, *starts, len(cells)])):
        own = replace(grid, rows=grid.rows[part], numbers=grid.numbers[part], merged=())
        table = _frame(cells[part], replace(own, facts=grid.facts[:]), settings, main=main)
        titled = table.header_row != filled[filled >= own.numbers[0]][0]
        corner = text_of(next(cell for cell in cells[part].flat if cell != ""))
        title = corner if titled else f"at row {table.header_row}"
        names = [[column.name for column in own.columns] for own in (*tables[:1], table)]
        if not titled and names[1:] == names[:1]:
            raise InputError(
                f"row {table.header_row} repeats the header; delete it, or give a title"
            )
        tables.append(replace(table, filled=filled, title=title))
    return replace(tables[0], others=tables[1:])


def _cells(grid: Grid) -> Cells:
    cells = _rectangle(grid.rows)
    check_cells(sum(cells[merged].size for merged in grid.merged))
    _fill_down(cells, grid.merged)
    return cells


def _later_tables(cells: Cells) -> list[int]:
    """Where further tables start: after an empty row, with a header and numbers of their own."""
    filled = (cells != "").any(axis=1)
    starts = np.flatnonzero(filled & ~np.append(False, filled[:-1])).tolist()
    found: list[int] = []
    for start, end in pairwise([*starts[:_TOP], len(cells)]):
        top = [row for row in cells[start:end][:5] if (row != "").sum() > 1]
        numeric = [any(map(is_number, row)) for row in top]
        if len(top) > 1 and not numeric[0] and all(numeric[1:]):
            heading = [text_of(cell) for cell in top[0] if cell != ""]
            if not found and len(heading) == 2 and not (role_of(heading[1]) or hint_of(heading[1])):
                continue  # a few settings above the table
            titled = start > 1 and start - 2 in starts and (cells[start - 2] != "").sum() == 1
            found.append(start - 2 * titled)
    return found[1:]


def _frame(cells: Cells, grid: Grid, settings: Settings, *, main: bool) -> Table:
    filled = cells != ""
    if main and (cut := _longer_block(filled)):
        cells, filled = cells[:, :cut], filled[:, :cut]
        grid.facts.append("the block beyond an empty column is left out")
    rows, positions = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    if rows.size == 0:
        raise InputError("the file is empty")
    top = cells[np.ix_(rows[:_TOP], positions)]
    counts_rows = positions.size > 2 and [text_of(c) for c in top[0] if c != ""] == [
        str(rows.size - 1)
    ]
    first = 1 if counts_rows and rows.size > 4 else _first_row(top, grid.numbers[rows[0]])
    last = _last_row(cells, filled, rows, first)
    if skipped := first + rows.size - last:
        grid.facts.append(f"{counted(int(skipped), 'row')} of titles or notes skipped")
    rows = rows[first:last]
    positions = np.flatnonzero(filled[rows].any(axis=0))
    if grid.merged:
        _fill_across(cells, grid, rows)
        if rows.size > 2 and _names_the_labels(cells, grid, rows, settings):
            cells[rows[0], positions[0]] = cells[rows[1], positions[0]]
            rows = np.delete(rows, 1)
    cells, numbers = cells[np.ix_(rows, positions)], np.asarray(grid.numbers)[rows]
    if main and settings.labels is not None:
        headed = settings.labels in ("both", "columns")
    else:
        headed = has_header(cells, numbers[0], settings, main=main)
    headings = list(cells[0]) if headed else [""] * positions.size
    header_row, first_heading = int(numbers[0]) if headed else None, headings[0]
    if headed:
        if grid.separator is not None:
            unheaded = positions >= len(grid.rows[rows[0]])
            headings = aligned(headings, cells[1:], unheaded, numbers[1:])
        start = 2 if len(cells) > 2 and is_units(cells[1]) else 1
        grid.facts += ["a row of units skipped"] * (start - 1)
        cells, numbers = cells[start:], numbers[start:]
    if len(cells) == 0:
        raise InputError("there is a header, but no rows of data below it")
    blocks = np.cumsum(np.diff(positions, prepend=positions[0]) > 1).tolist()
    columns = [
        Column(heading, cells[:, at], 1 if at == 0 else int(positions[at]) + 1, block=blocks[at])
        for at, heading in enumerate(headings)
    ]
    for column, position in zip(columns, positions.tolist(), strict=True):
        column.place, column.hidden = position + 1, position + 1 in grid.hidden_columns
    table = Table(
        columns, numbers, settings, grid.facts, separator=grid.separator, has_header=headed
    )
    table.header_row, table.shift = header_row, int(headings[0] != first_heading)
    table.warnings += grid.warnings
    gaps = numbers[1:][np.diff(numbers) > 1]
    if main and not headed and gaps.size == 1 and gaps[0] in (*numbers[1:3], *numbers[-2:]):
        table.warnings.append(
            f"the empty row before row {gaps[0]} may set fixed costs or demand apart, but all rows "
            "are read alike. Delete it to confirm that, or give the parts' order with --numbers."
        )
    if grid.hidden_rows and (hidden := [n for n in numbers.tolist() if n in grid.hidden_rows]):
        table.warnings.append(
            f"hidden or filtered rows are read like the others: {some(hidden)}. "
            "Show them to confirm that, or delete them."
        )
    return table


def _fill_down(cells: Cells, merged: Sequence[tuple[slice, slice]]) -> None:
    """Repeat each merged cell in the lower rows that hold something else, other than units."""
    if tall := [(rows, columns.start) for rows, columns in merged if rows.stop > rows.start + 1]:
        own = (cells != "").any(axis=1)
        own[:_TOP] &= [not is_units(row) for row in cells[:_TOP]]
        for rows, column in tall:
            cells[rows, column][own[rows]] = cells[rows, column][:1]


def _fill_across(cells: Cells, grid: Grid, rows: Ints) -> None:
    """Repeat each merged cell along the table's rows. Titles and headings stay single."""
    inside = 0
    for down, across in grid.merged:
        heading = down.start <= rows[0] and not is_number(cells[down.start, across.start])
        part = cells[max(down.start, rows[0] + heading) : min(down.stop, rows[-1] + 1), across]
        part[:] = part[:, :1]
        inside += part.size > 0
    grid.facts += [f"{counted(inside, 'merged cell')} repeated"] * bool(inside)


def _names_the_labels(cells: Cells, grid: Grid, rows: Ints, settings: Settings) -> bool:
    """Whether the second row only heads the labels, as pandas has it under merged headings."""
    left = (cells[rows[:3]] != "").any(axis=0).argmax()
    name, *rest = cells[rows[1], left:]
    grouped = any(down.start == rows[0] - 1 and across.start > left for down, across in grid.merged)
    may_be_label = settings.unreachable is not None or name in cells[rows[0]]
    return grouped and set(rest) == {""} and (is_known(name) or not may_be_label)


def _rectangle(rows: list[Sequence[Any]]) -> Cells:
    width = max(map(len, rows), default=0)
    check_cells(len(rows) * width)
    if all(len(row) == width for row in rows):
        return np.fromiter(chain.from_iterable(rows), object).reshape(len(rows), width)
    cells = np.full((len(rows), width), "", object)
    for at, row in enumerate(rows):
        cells[at, : len(row)] = row
    return cells


def _longer_block(filled: Bools) -> int | None:
    """The empty column beyond which a table of other rows begins, if there is one."""
    used = np.asarray(filled.any(axis=0))
    for gap in np.flatnonzero(~used[:-1] & used[1:]).tolist():
        ours, theirs = filled[:, :gap].any(axis=1), filled[:, gap:].any(axis=1)
        is_table = np.count_nonzero(filled[:, :gap].sum(axis=1) > 2) > 2
        if is_table and np.count_nonzero(theirs & ~ours) > 1:  # one row may be a title
            return gap
    return None


def _first_row(top: Cells, number: int) -> int:
    """How many rows of titles, export details or group names come before the table."""
    first = 0
    while first + 1 < len(top) and _is_title(top, first):
        first += 1
    known = [sum(map(is_known, row)) * (not any(map(is_number, row))) for row in top[first:][:12]]
    if known[0] == 0 and max(known) >= 2:
        first += known.index(max(known))
    could_be_data = any((row != "").sum() > 1 or any(map(is_number, row)) for row in top[:first])
    if could_be_data and any(map(is_number, top[first])) and not is_corner(top[first, 0]):
        raise InputError(f"row {number} has fewer cells than the rows below; fill or delete it")
    return first


def _is_title(top: Cells, at: int) -> bool:
    filled = top != ""
    count, most = filled[at].sum(), filled[at:].sum(axis=1).max()
    if sum(map(is_known, top[at])) >= 2 and any(map(is_number, top[at + 1])):
        return False
    if 2 * count <= most:
        return bool(most > 2 or filled[at, filled[at + 1 :].any(axis=0).argmax()])
    gaps_after_corner = not filled[at, 1:].all()
    names_follow = filled[at + 1].sum() > count and not any(map(is_number, top[at + 1]))
    return bool(gaps_after_corner and names_follow)


def _last_row(cells: Cells, filled: Bools, rows: Ints, first: int) -> int:
    """Where the footnotes start. A lone label is a footnote only if it is marked or set apart."""
    last = end = rows.size
    wide = filled[rows[first:][:2]].sum(axis=1).max() > 1
    while wide and last > first + 2 and filled[rows[last - 1]].sum() == 1:
        last -= 1
        cell = cells[rows[last], filled[rows[last]].argmax()]
        if is_number(cell):
            break
        if _FOOTNOTE.match(cell) or (rows[last] > rows[last - 1] + 1 and " " in cell):
            end = last
    return int(end)
