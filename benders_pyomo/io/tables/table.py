"""A table with named columns, whose cells convert to numbers and labels or name themselves."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...problem.arrays import Bools, Floats, Ints
from ...problem.checks import LARGEST_NUMBER, Labels
from ...problem.errors import InputError
from ..settings import Settings
from . import numbers
from .names import LABEL_ROLES, folded, role_of, tidy

Cells = NDArray[Any]

_SAMPLE = 60
_MEASURES = ("cost", "x", "y")
_PADDED = re.compile(r"0\d")  # as ids are, and amounts are not
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


class UnsavedFormula(str):
    """A formula's cell without a saved value. It looks empty, but cannot be used as such."""

    CAUSE = "the formula has no saved value; open the workbook in a spreadsheet program and save it"


def text_of(cell: Any) -> str:
    """A cell as text. A spreadsheet's number 7 is "7", not "7.0"."""
    if isinstance(cell, float | np.floating) and (cell != cell or cell.is_integer()):
        return "" if cell != cell else str(int(cell))
    return tidy(str(cell))


def as_cell(value: Any) -> Any:
    """A value from a typed source, as text or a number."""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return str(value) if isinstance(value, int) and value.bit_length() > 1000 else value
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()


def mostly_numbers(cells: Cells) -> bool:
    """Whether the filled cells are numbers, leaving room for a few mistakes."""
    sample = cells[:: max(1, cells.size // _SAMPLE)]
    filled = [cell for cell in sample if not numbers.is_missing(cell)]
    count = sum(numbers.is_number(cell) and not _PADDED.match(str(cell)) for cell in filled)
    return 2 * count >= len(filled)


@dataclass(eq=False)
class Column:
    """`heading` is as the source has it, and `position` counts from 1."""

    heading: Hashable
    cells: Cells
    position: int
    is_index: bool = False
    used: bool = False

    @cached_property
    def name(self) -> str:
        return text_of(self.heading)

    @cached_property
    def role(self) -> str | None:
        role = role_of(self.name)
        if self.is_index and role not in LABEL_ROLES:
            return "id"
        if role == "row number" and not self.name and self.position > 1 and self.numeric:
            return None
        return role if role != "row number" or self.numeric else "id" if self.name else None

    @cached_property
    def numeric(self) -> bool:
        return self.cells.dtype != object or mostly_numbers(self.cells)

    @property
    def holds_labels(self) -> bool:
        return self.role in LABEL_ROLES or (self.role is None and not self.numeric)

    @cached_property
    def distinct(self) -> bool:
        return pd.unique(self.cells).size == self.cells.size

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.position}"


@dataclass(eq=False)
class Table:
    """Columns of equal length. `rows` holds the number by which the source knows each row.

    `words` are what errors call a row and a column. A `native` table came from a DataFrame,
    and keeps its labels' types.
    """

    columns: list[Column]
    rows: Ints
    settings: Settings
    facts: list[str] = field(default_factory=list)
    words: tuple[str, str] = ("row", "column")
    separator: str | None = None
    native: bool = False
    has_header: bool = True

    def having(self, *roles: str | None) -> list[Column]:
        """The columns not yet used that have these roles, in the order of the roles."""
        return [c for role in roles for c in self.columns if c.role == role and not c.used]

    def named(self, name: str | None) -> Column | None:
        """The column that a flag names, exactly or apart from case."""
        if name is None:
            return None
        exact = [column for column in self.columns if column.name == text_of(name)]
        found = exact or [c for c in self.columns if folded(c.name) == folded(text_of(name))]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {name!r}; rename all but one")
        return found[0] if found else None

    def only(self, columns: list[Column], what: str, remedy: str) -> Column | None:
        """The one column that may hold something, if there is any."""
        if len(columns) > 1:
            rivals = " or ".join(map(str, columns[:6]))
            raise InputError(f"{what} could be in {rivals}; settle it with {remedy}")
        return columns[0] if columns else None

    def take(self, rows: Bools | Ints) -> "Table":
        columns = [replace(column, cells=column.cells[rows]) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows])

    def place(self, row: int, column: Column) -> str:
        name = repr(column.name) if column.name else column.position
        return f"{self.words[0]} {self.rows[row]}, {self.words[1]} {name}"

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
        """A column of finite numbers."""
        values = self._numbers([column])[:, 0]
        self.require(np.abs(values) <= LARGEST_NUMBER, [column], f"{what} must be a number")
        self.require(values >= least, [column], f"{what} must be {least:g} or more")
        return values

    def degrees(self, column: Column, what: str, least: int, most: int) -> Floats:
        marked = next(filter(numbers.has_mark, column.cells), ".")
        values = self._numbers([column], "," if "," in marked else ".")[:, 0]
        good = (values >= least) & (values <= most)
        self.require(good, [column], f"a {what} must be in degrees, from {least} to {most}")
        return values

    def costs(self, columns: Sequence[Column]) -> Floats:
        """A matrix of costs, with infinity for the pairs that the table forbids."""
        costs = self._numbers(columns)
        word = self.settings.unreachable
        if isinstance(word, str):
            words = ("", "nan") if word == "blank" else (folded(word),)
            for row, at in np.argwhere(np.isnan(costs)).tolist():
                if folded(text_of(columns[at].cells[row])) in words:
                    costs[row, at] = np.inf
        if self.settings.maximize:
            costs[costs == -np.inf] = np.inf
        good = (np.abs(costs) <= LARGEST_NUMBER) | (costs == np.inf)
        if not good.all():
            row, at = divmod(int(good.argmin()), len(columns))
            cell, needed = columns[at].cells[row], "a cost must be a number"
            if numbers.is_missing(cell):
                word = text_of(cell) or "blank"
                needed += f". If this marks a forbidden pair, pass --unreachable {word}"
            raise self.error(row, columns[at], needed)
        return costs

    def codes(self, column: Column, kind: str) -> tuple[Ints, Labels]:
        """Each row's position among the column's distinct labels, and those labels."""
        column.used = True
        codes, cells = pd.factorize(column.cells, use_na_sentinel=False)
        texts = np.array([text_of(cell) for cell in cells], object)
        good = np.array([bool(text) and not _CONTROL.search(text) for text in texts])
        self.require(good[codes], [column], f"every {kind} needs a label of plain text")
        merged, labels = pd.factorize(texts)
        if self.native:
            own = cells[np.unique(merged, return_index=True)[1]].tolist()
            labels = [t if isinstance(c, str) else c for c, t in zip(own, labels, strict=True)]  # type: ignore[assignment]
        return merged[codes], tuple(labels)

    def labels(self, column: Column, kind: str) -> Labels:
        """One label per row, all different."""
        codes, labels = self.codes(column, kind)
        if len(labels) < codes.size:
            again = int((codes != np.arange(codes.size)).argmax())
            first = f"{self.words[0]} {self.rows[codes[again]]}"
            raise self.error(again, column, f"{first} already has that {kind} label")
        return labels

    def _numbers(self, columns: Sequence[Column], mark: str | None = None) -> Floats:
        """The columns side by side, with NaN for whatever is not a number."""
        mark = mark or self.settings.decimal or self._decimal_mark(columns)
        if mark == "," and "decimal commas" not in self.facts:
            self.facts.append("decimal commas")
        matrix = np.empty((self.rows.size, len(columns)))
        for at, column in enumerate(columns):
            column.used = True
            matrix[:, at] = _converted(column.cells, mark)
            self.refuse_unsaved(column, np.isnan(matrix[:, at]))
        return matrix

    def _decimal_mark(self, columns: Sequence[Column]) -> str:
        """From these columns, or else the others, or else the custom of such files."""
        texts = [column for column in columns if column.cells.dtype == object]
        marked = ((c, row) for c in texts for row, x in enumerate(c.cells) if _marked_number(x))
        if (first := next(marked, None)) is None:
            return "."
        others = [c for c in self.columns if c.cells.dtype == object and not c.holds_labels]
        for group in (texts, others):
            if mark := numbers.evident_mark(chain.from_iterable(c.cells for c in group)):
                return mark
        column, row = first
        example, whole = column.cells[row], len(columns) == 1 and column.role not in _MEASURES
        cells = [cell for c in texts for cell in c.cells if numbers.is_number(cell)]
        mark = numbers.customary_mark(cells, "." if "." in example else ",", self.separator, whole)
        if mark is None:
            needed = "its mark may separate decimals or thousands. Give --decimal . or --decimal ,"
            raise self.error(row, column, needed)
        if "," in example or self.separator != ",":
            self.facts.append(f"{example!r} is read as {numbers.to_number(example, mark):g}")
        return mark


def _marked_number(cell: Any) -> bool:
    return numbers.has_mark(cell) and numbers.is_number(cell)


def _converted(cells: Cells, mark: str) -> Floats:
    if cells.dtype != object:
        return cells.astype(float)
    return np.fromiter((numbers.to_number(cell, mark) for cell in cells), float, cells.size)
