"""The cells that a section of a description names: by a column's or an array's name, or a range."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ...core.declaration import as_tuple
from ...core.errors import InputError, counted, some, unknown
from ..labels import label_key, text_of
from ..settings import Settings
from ..source import naming
from ..tables.column import Column
from ..tables.formats.shapes import add_text_shapes
from ..tables.table import Table
from .document import AXES, Document

_RANGE = re.compile(":".join([r"\$?([A-Z]{0,4})\$?(\d{0,9})"] * 2), re.IGNORECASE)
_SCALED = ("values", "demand", "loads", "fixed_costs", "capacities", *AXES[0], *AXES[1])


def letters(place: int) -> str:
    """A column's name in a spreadsheet."""
    return letters((place - 1) // 26) + chr(65 + (place - 1) % 26) if place else ""


def _place(name: str) -> int:
    return reduce(lambda place, letter: 26 * place + ord(letter) - 64, name.upper(), 0)


class Section:
    """`load` gives all the cells of its file or sheet, or the first of its arrays.

    A part that lies `apart` has a section of its own, whose one part is `cells`.
    """

    def __init__(
        self, given: Document, load: Callable[[], Table], apart: "dict[str, Section]"
    ) -> None:
        self.given, self.load, self.apart = given, load, apart
        self.factors = dict(Settings(scale=given.get("scale")).scale)
        parts = [key for key in given if key in _SCALED]
        named = [text_of(name) for key in parts for name in as_tuple(given[key])]
        for name in self.factors.keys() - {*parts, *named}:
            raise unknown("part to scale", name, parts)

    def columns(self, *parts: str) -> tuple[Table, dict[str, Column]]:
        """Those of these parts that are given, as columns of one table."""
        found = {part: self._vector(part) for part in parts if part in self.given}
        if not found:
            raise InputError(f"give at least one of: {some(parts)}")
        tables = [table for table, _ in found.values()]
        table = next((own for own in tables if own.has_header), tables[0])
        for part, (own, column) in found.items():
            if own.rows.size != table.rows.size:
                sizes = some(f"{name} has {own.rows.size:,}" for name, (own, _) in found.items())
                raise InputError(f"the parts of a section differ in length: {sizes} values")
            beside = own.source == table.source and np.array_equal(own.rows, table.rows)
            if not beside and column.numeric and part not in ("labels", "clients", "sites", "open"):
                column.cells, column.factor = own.values(column, "a value"), 1.0  # to name its cell
            table.columns += [column] * (column not in table.columns)
        places = {part: table.columns.index(column) for part, (_, column) in found.items()}
        for name, wanted in self.given.get("where", {}).items():
            own, (column, *_) = self._cells(name, "where")
            chosen = np.isin([*map(label_key, column.cells)], [*map(label_key, as_tuple(wanted))])
            table = table.take(np.isin(table.rows, own.rows[chosen]))
            if table.rows.size == 0:
                raise InputError(f"no row has {wanted!r} in {name}, only {some(column.factors[1])}")
        return table, {part: table.columns[at] for part, at in places.items()}

    def block(self, part: str) -> tuple[Table, list[Column]]:
        """The columns of one part, which may be a list of ranges or names side by side."""
        if part in self.apart:
            with naming(f"`{part}` in {self.apart[part].given['file']}"):
                table, columns = self.apart[part].block("cells")
        else:
            table, columns = self._side_by_side(part)
        for column in columns if part in self.factors else ():
            column.factor = self.factors[part]
        return table, columns

    def _side_by_side(self, part: str) -> tuple[Table, list[Column]]:
        names = [text_of(name) for name in as_tuple(self.given.get(part))]
        if not (each := [self._cells(name, part) for name in names]):
            raise InputError(f'`{part}` is missing. Give it as a range such as "B2:E7", or by name')
        for name, (table, columns) in zip(names, each, strict=True):
            if not np.array_equal(table.rows, each[0][0].rows):
                raise InputError(f"the ranges of `{part}` must have the same rows")
            for column in columns:
                column.factor = self.factors.get(name, 1.0)
        return each[0][0], [column for _, own in each for column in own]

    def _vector(self, part: str) -> tuple[Table, Column]:
        table, columns = self.block(part)
        if len(columns) == 1:
            return table, columns[0]
        if table.rows.size > 1:
            size = f"{counted(table.rows.size, 'row')} of {len(columns):,}"
            raise InputError(f"`{part}` must be one row or one column, and has {size}")
        column = Column(part, np.concatenate([own.cells for own in columns]), int(table.rows[0]))
        column.factor, places = columns[0].factor, np.array([own.position for own in columns])
        return replace(table, columns=[column], rows=places, words=table.words[::-1]), column

    def _cells(self, name: str, part: str) -> tuple[Table, list[Column]]:
        if _RANGE.fullmatch(name):
            table = self._cut(name)
            table = table.take(np.isin(table.rows, self._cut(self.given.get("range", ":")).rows))
            if table.rows.size == 0:
                raise InputError(f"the range {name} lies outside the section's `range`")
            return replace(table, has_header=False), table.columns
        for table in self._tables:
            if table.title == name and table.words[1] == "column" and not table.named(name):
                return table, [column for column in table.columns if not column.is_index]
            if column := table.named(name):
                return table, [column]
        names = [own.name or table.title for table in self._tables for own in table.columns]
        raise unknown(f"name for `{part}`", name, dict.fromkeys(filter(None, names)))

    @cached_property
    def _whole(self) -> Table:
        first = self.load()
        if (name := self.given.get("array")) is None:
            return first
        tables = [first, *first.others]
        if (found := next((table for table in tables if table.title == name), None)) is None:
            if first.title is None:
                raise InputError("`array` is for a file of named arrays, and this is a table")
            raise unknown("array", name, [table.title for table in tables if table.title])
        return replace(found, others=[table for table in tables if table is not found])

    @cached_property
    def _tables(self) -> list[Table]:
        """Those that have names. In a sheet or a text, the first row of the range has them."""
        whole = self._whole
        table = self._cut(self.given.get("range", ":"))
        if whole.title is None and not whole.has_header:
            if table.rows.size < 2:
                raise InputError("there is a header, but no rows of data below it")
            columns = [Column(own.cells[0], own.cells[1:], own.position) for own in table.columns]
            table = replace(table, columns=columns, rows=table.rows[1:], has_header=True)
        add_text_shapes(table)
        table.columns += [table.key] if table.key else []
        return [table, *(self._own(other) for other in whole.others)]

    def _cut(self, text: str) -> Table:
        """An end that is left out is that of the sheet."""
        if (found := _RANGE.fullmatch(text)) is None:
            raise InputError(
                f'the range is {text!r}; write it like "B2:E7", or "B2:E" for all rows'
            )
        whole, (left, top, right, bottom) = self._whole, found.groups()
        skipped: Any = as_tuple(self.given.get("skip_rows"))
        if not all(type(row) is int for row in skipped):
            raise InputError("skip_rows takes the numbers of rows, such as [2, 9]")
        rows = (int(top or 0) <= whole.rows) & (whole.rows <= float(bottom or "inf"))
        ends = _place(left), _place(right) or np.inf
        columns = [own for own in whole.columns if ends[0] <= own.position <= ends[1]]
        table = self._own(replace(whole, columns=columns)).take(
            rows & ~np.isin(whole.rows, skipped)
        )
        if not (columns and table.rows.size):
            last = f"{letters(len(whole.columns))}{whole.rows.max(initial=0)}"
            raise InputError(f"the range {text} is empty; the cells end at {last}")
        return table

    def _own(self, table: Table) -> Table:
        """A copy that this section may change."""
        columns, system = list(map(replace, table.columns)), self.given.get("crs", table.system)
        return replace(table, columns=columns, system=system, facts=[], warnings=[], described=True)
