"""A table with named columns, whose cells convert to numbers and labels or name themselves."""

import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...core.checks import LARGEST_NUMBER, Labels
from ...core.declaration import flag
from ...core.errors import InputError, some
from ..doubts import Reading, doubt, unclear
from ..labels import folded, text_of
from ..settings import Settings
from . import numbers
from .column import Cells, Column, UnsavedFormula

_MEASURES = ("cost", "x", "y")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")  # JSON can hold half a surrogate pair
_MOST_RIVALS = 6


@dataclass(frozen=True)
class Sheet:
    """Another sheet or layer of a table's file. A `narrow` one is quick to `load`."""

    title: str
    narrow: bool
    load: Callable[[], "Table"]


@dataclass(eq=False)
class Table:
    """Columns of equal length.

    Attributes:
        rows: The number by which the source knows each row.
        words: What errors call a row and a column.
        separator: What parts the cells in its file, which hints at the decimal mark.
        native: Whether it came from a DataFrame, and keeps its labels' types.
        system: The reference system of its shapes, if it names one.
        shapes: `points`, `polygons`, `text` or `pairs` of numbers, if its coordinates are such.
        outlines: Each row's polygon or line as shapely has it, or None; and their system.
        lacking: Why its shapes could not be read, if they could not.
        source: Its file's path.
        described: Whether a description has chosen its cells.
        filled, header_row: In a sheet or a text, the numbers of all the rows that are not empty,
            and that of its header. `shift` is 1 if that begins a column too early.
        marks: The decimal marks with which it has been read.
        title, others: Its name and the other tables, in a sheet or a text that has several.
        dims: If it is made of arrays, what identifies its rows, and a matrix's columns: their
            labels, or the name of their count, or that count. `scalars` has the single numbers.
        order: That of its file's numbers, if the arrays are from one.
        unasked: Whether it is a sheet that is joined for its title alone.
        sheet: Its title, in a file that has other `sheets`.
        beside: For `client` and `site`, the labels in the demand and the sites table.
        key: A GeoPackage's primary key, if it is not among the columns. A join may use it.
        margins: The rows of a matrix that describe its columns, once it is read.
    """

    columns: list[Column]
    rows: Ints
    settings: Settings
    facts: list[str] = field(default_factory=list)
    words: tuple[str, str] = ("row", "column")
    separator: str | None = None
    native: bool = False
    has_header: bool = True
    warnings: list[str] = field(default_factory=list)
    system: str | None = None
    shapes: str | None = None
    outlines: tuple[Cells, str | None] | None = None
    lacking: str | None = None
    source: str = ""
    described: bool = False
    filled: Ints | None = None
    header_row: int | None = None
    shift: int = 0
    marks: set[str] = field(default_factory=set)
    title: str | None = None
    others: "list[Table]" = field(default_factory=list)
    dims: tuple[Any, ...] = ()
    order: str | None = None
    scalars: dict[str, float] = field(default_factory=dict)
    unasked: bool = False
    sheet: str | None = None
    sheets: list[Sheet] = field(default_factory=list)
    beside: dict[str, set[str]] = field(default_factory=dict)
    margins: list[Column] = field(default_factory=list)
    key: Column | None = None

    def having(self, *roles: str | None) -> list[Column]:
        """The columns not yet used that have these roles, in the order of the roles."""
        return [c for role in roles for c in self.columns if c.role == role and not c.use]

    def hinted(self, *roles: str) -> list[Column]:
        """The columns not yet used whose names only suggest these roles, the firm ones first."""
        found = [c for role in roles for c in self.having(None) if c.suggests(role)]
        return sorted(found, key=lambda column: not column.firm)

    def named(self, name: str | None) -> Column | None:
        """The column of this name, exactly or apart from case. One without goes by its position."""
        if name is None:
            return None
        exact = [column for column in self.columns if column.handle == text_of(name)]
        found = [column for column in exact if column.name] or exact
        found = found or [c for c in self.columns if folded(c.name) == folded(text_of(name))]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {name!r}; rename all but one")
        return found[0] if found else None

    def flagged(self, keyword: str) -> Column | None:
        """The column that a keyword names, if this table has it."""
        return next(filter(None, map(self.named, self.settings.columns(keyword))), None)

    def ignored(self) -> list[Column]:
        """The columns that `ignore_column` names."""
        return list(filter(None, map(self.named, self.settings.ignore_column)))

    def only(self, columns: list[Column], what: str, keyword: str) -> Column | None:
        """The one column that may hold something, if there is any."""
        if len(columns) > 1:
            rivals = columns[:_MOST_RIVALS]
            cause = (
                f"{what} could be in {' or '.join(map(str, rivals))}; {flag(keyword)} settles it"
            )
            raise unclear(cause, [Reading(f"{what} in {c}", {keyword: c.handle}) for c in rivals])
        return columns[0] if columns else None

    def warn(self, cause: str, taken: Reading, *others: Reading) -> None:
        self.warnings.append(doubt(cause, taken, *others))

    def summary(self) -> str:
        """How it was understood, ending with the columns that were not."""
        unused = [
            c for c in self.columns if not (c.use or c.role == "row number" or self.described)
        ]
        return ", ".join(self.facts + [f"unused: {some(unused, 5)}"] * bool(unused))

    def take(self, rows: Bools | Ints) -> "Table":
        columns, key = [c.take(rows) for c in self.columns], self.key and self.key.take(rows)
        return replace(self, columns=columns, rows=self.rows[rows], key=key)

    def row_name(self, row: int) -> str:
        """Such as "row 7" or "feature 3", as the source counts."""
        return f"{self.words[0]} {self.rows[row]}"

    def place(self, row: int, column: Column) -> str:
        name = repr(column.name) if column.name else column.position
        return f"{self.row_name(row)}, {self.words[1]} {name}"

    def error(self, row: int, column: Column, needed: str) -> InputError:
        cell = column.cells[row]
        if isinstance(cell, UnsavedFormula):
            return InputError(f"{self.place(row, column)}: {cell.CAUSE}")
        shown = repr(cell[:40]) if isinstance(cell, str) else str(cell)
        found = "the cell is empty" if shown == "''" else f"found {shown}"
        return InputError(f"{self.place(row, column)}: {found}, but {needed}")

    def require(self, good: Bools, columns: Sequence[Column], needed: str) -> None:
        if not good.all():
            row, at = divmod(int(good.argmin()), len(columns))
            raise self.error(row, columns[at], needed)

    def refuse_unsaved(self, column: Column, blank: Bools) -> None:
        """Refuse a column in which one of the `blank` cells is an `UnsavedFormula`."""
        for row in np.flatnonzero(blank).tolist():
            if isinstance(column.cells[row], UnsavedFormula):
                raise self.error(row, column, "")

    def values(self, column: Column, what: str, least: float = -LARGEST_NUMBER) -> Floats:
        """A column of finite numbers. `what` is such as "a demand"."""
        values = self.as_numbers([column], what.removeprefix("a "))[:, 0]
        self.require(np.abs(values) <= LARGEST_NUMBER, [column], f"{what} must be a number")
        self.require(values >= least, [column], f"{what} must be {least:g} or more")
        return values

    def costs(
        self, columns: Sequence[Column], gaps: Callable[[Floats], Bools] | None = None
    ) -> Floats:
        """A matrix of costs, with infinity for the pairs that the table forbids or leaves out.

        `gaps` says which NaNs of the matrix need no flag.
        """
        costs = self.as_numbers(columns, "costs")
        word = self.settings.unreachable
        marks = {"", "nan"} if word == "blank" else {folded(word)} if isinstance(word, str) else ()
        timed = np.zeros(costs.shape, bool)
        for row, at in np.argwhere(np.isnan(costs)).tolist():
            cell = columns[at].cells[row]
            timed[row, at] = (minutes := numbers.clock_minutes(cell)) >= 0
            costs[row, at] = np.inf if marks and folded(text_of(cell)) in marks else minutes
        if timed.any():
            plain = ~timed & np.isfinite(costs) & (costs != 0) & (costs != word)
            self.require(~plain, columns, "the other costs are clock times")
            short = all(columns[at].cells[row].count(":") == 1 for row, at in np.argwhere(timed))
            in_seconds = short and costs[timed].max() >= 24 * 60  # no trip takes a day
            costs[timed] /= 60 if in_seconds else 1
            form = "m:ss" if in_seconds else "h:mm" if short else "h:mm:ss"
            self.facts.append(f"clock times, as {form}, are read as minutes")
            costs *= np.where(timed, np.column_stack(self._factors(columns)), 1.0)
        if self.settings.maximize:
            costs[costs == -np.inf] = np.inf
        if gaps is not None and np.isnan(costs).any():
            for row, at in np.argwhere(gaps(costs)).tolist():
                cell = columns[at].cells[row]
                costs[row, at] = np.inf if numbers.is_missing(cell) or len(cell) == 1 else np.nan
        good = (np.abs(costs) <= LARGEST_NUMBER) | (costs == np.inf)
        if not good.all():
            row, at = divmod(int(good.argmin()), len(columns))
            cell, needed = columns[at].cells[row], "a cost must be a number"
            if numbers.is_missing(cell):
                word = shlex.quote(text_of(cell) or "blank")
                needed += f". If this marks a forbidden pair, pass --unreachable {word}"
            raise self.error(row, columns[at], needed)
        return costs

    def codes(self, column: Column, kind: str) -> tuple[Ints, Labels]:
        """Each row's position among the column's distinct labels, and those labels."""
        column.use = f"{kind} labels"
        codes, cells = column.factors
        texts = np.array([text_of(cell) for cell in cells], object)
        good = np.array([bool(text) and not _CONTROL.search(text) for text in texts])
        self.require(good[codes], [column], f"every {kind} needs a label of plain text")
        merged, labels = pd.factorize(texts)
        if self.native:
            own = cells[np.unique(merged, return_index=True)[1]].tolist()
            labels = [t if isinstance(c, str) else c for c, t in zip(own, labels, strict=True)]  # type: ignore[assignment]
        return merged[codes], tuple(labels)

    def labels(self, column: Column, kind: str, remedy: str = "") -> Labels:
        """One label per row, all different."""
        codes, labels = self.codes(column, kind)
        if len(labels) < codes.size:
            again = int((codes != np.arange(codes.size)).argmax())
            first = self.row_name(codes[again])
            raise self.error(again, column, f"{first} already has that {kind} label{remedy}")
        return labels

    def as_numbers(self, columns: Sequence[Column], use: str, mark: str | None = None) -> Floats:
        """The columns side by side, with NaN for whatever is not a number."""
        mark = mark or self.settings.decimal or self._decimal_mark(columns)
        if mark == "," and "decimal commas" not in self.facts:
            self.facts.append("decimal commas")
        matrix, units = np.empty((self.rows.size, len(columns))), list[str]()
        for at, (column, factor) in enumerate(zip(columns, self._factors(columns), strict=True)):
            column.use = use
            matrix[:, at] = self._converted(column, mark, units) * factor
            if (given := self.scale_of(column)) != 1:
                shown = repr(given) if isinstance(given, str) else f"{given:,.15g}"
                self.facts.append(f"{column} times {shown}")
            self.refuse_unsaved(column, np.isnan(matrix[:, at]))
        return matrix

    def scale_of(self, column: Column) -> float | str:
        """A column's factor, or the name of the column of its factors."""
        return {self.named(name): by for name, by in self.settings.scale}.get(column, column.factor)

    def _factors(self, columns: Sequence[Column]) -> list[Floats]:
        factors = []
        for column in columns:
            if not isinstance(by := self.scale_of(column), str):
                factors.append(np.broadcast_to(by, self.rows.size))
            elif (other := self.named(by)) is None or isinstance(self.scale_of(other), str):
                raise InputError(f"--scale takes a positive number or another column, not {by!r}")
            else:
                factors.append(self.values(other, "a factor", least=0))
        return factors

    def _converted(self, column: Column, mark: str, units: list[str]) -> Floats:
        """`units` gains the first one that is seen, and any other is refused."""
        cells = column.cells
        if cells.dtype != object:
            return cells.astype(float)
        with suppress(ValueError, TypeError):  # plain numbers, written as text, are the usual case
            if mark == "." and "_" not in "".join(cells):
                return cells.astype(float)
        for row, unit in enumerate(map(numbers.unit_of, cells)):
            units += [unit] * bool(unit and not units)
            if unit and unit.rstrip("s") != units[0].rstrip("s"):
                raise self.error(row, column, f"other numbers are in {units[0]}; use one unit")
        return np.fromiter(map(numbers.to_number, cells, repeat(mark)), float, cells.size)

    def _decimal_mark(self, columns: Sequence[Column]) -> str:
        """From these columns, or else the others, or else the custom of such files."""
        texts = [column for column in columns if column.cells.dtype == object]
        marked = ((c, row) for c in texts for row, x in enumerate(c.cells) if _marked_number(x))
        if (first := next(marked, None)) is None:
            return "."
        others = [c for c in self.columns if c.cells.dtype == object and not c.holds_labels]
        for group in (texts, others):
            if mark := numbers.evident_mark(chain.from_iterable(c.cells for c in group)):
                self.marks.add(mark)
                return mark
        column, row = first
        example, is_count = column.cells[row], len(columns) == 1 and not column.suggests(*_MEASURES)
        cells = [cell for c in texts for cell in c.cells if numbers.is_number(cell)]
        mark = numbers.customary_mark(
            cells, "." if "." in example else ",", self.separator, is_count
        )
        if mark is None:
            needed = "its mark may separate decimals or thousands. Give --decimal . or --decimal ,"
            raise self.error(row, column, needed)
        self.marks.add(mark)
        if "," in example + mark or self.separator != ",":
            self.facts.append(f"{example!r} is read as {numbers.to_number(example, mark):g}")
        return mark


def _marked_number(cell: Any) -> bool:
    return numbers.has_mark(cell) and numbers.is_number(cell)
