"""Named arrays as tables: one for each matrix or list of records, and one for vectors of one size.

The arrays come from JSON, from `assignments`, or from a stated order of numbers.
"""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.errors import InputError, some
from ...doubts import Reading, doubt
from ...labels import label_key
from ...settings import Settings
from ..column import Cells, Column, as_cell
from ..names import hint_of, role_of, side_of
from ..numbers import is_number, to_number
from ..table import Table
from .grid import check_cells

COMPUTED = object()  # the value of an array that is not written out

_CUSTOMARY = {"f": "fixed cost", "fc": "fixed cost", "d": "demand", "h": "demand", "w": "demand"}
_PLACES = re.compile(r"(?i)coord|loc|pos|point|xy|node|cit|place|lat.*lon|lon.*lat")
_FEW = 6  # entries, up to which a list may be the fields of one place


class Keyed(dict[str, Any]):
    """Entries by their labels, which may look like the names of quantities."""


def array_tables(
    arrays: Mapping[str, Any], settings: Settings, sizes: Mapping[str, Any] | None = None
) -> Table:
    """The first table, which knows the others. `sizes` has the names of each array's dimensions."""
    found = _Found(settings, sizes or {})
    try:
        for name, value in arrays.items():
            found.add(name, value)
    except RecursionError:
        raise InputError("this is not valid JSON: it is nested too deeply") from None
    tables = [*found.tables, *found.vectors.values()]
    if not tables:
        seen = f"only {some(found.scalars)}" if found.scalars else "nothing"
        cause = " ".join(found.faults) or f"{seen} is named in it"
        raise InputError(f"the file has no array of numbers: {cause}")
    found.faults += (
        []
        if sizes
        else _by_custom([c for t in found.vectors.values() for c in t.columns], settings)
    )
    tables = [replace(table, scalars=found.scalars, warnings=found.faults[:]) for table in tables]
    for table in tables:
        for position, column in enumerate(table.columns, 1):
            column.position = position
            column.role = "load" if sizes and column.name == "load" else column.role
    return replace(tables[0], others=tables[1:])


def _by_custom(vectors: list[Column], settings: Settings) -> list[str]:
    """Give the textbooks' letters their roles, where no name or flag does, and say so."""
    warnings = []
    for role, keyword in (("demand", "demand_column"), ("fixed cost", "fixed_cost_column")):
        own = [c for c in vectors if _CUSTOMARY.get(c.name.casefold()) == role and c.numeric]
        flags = (*settings.ignore_column, settings.demand_column, settings.fixed_cost_column)
        known = getattr(settings, keyword) or any(column.suggests(role) for column in vectors)
        if len(own) == 1 and not known and (name := own[0].name) not in flags:
            own[0].role = role
            readings = (
                Reading(f"the {role}", {keyword: name}),
                Reading("something else", {"ignore_column": name}),
            )
            warnings.append(doubt(f"only custom says what {name!r} holds", *readings))
    return warnings


class _Found:
    def __init__(self, settings: Settings, sizes: Mapping[str, Any]) -> None:
        self.settings, self.sizes = settings, sizes
        self.tables: list[Table] = []
        self.vectors: dict[Hashable, Table] = {}
        self.scalars: dict[str, float] = {}
        self.faults: list[str] = []

    def add(self, name: str, value: Any) -> None:
        """`value` is a cell, or nested lists and dictionaries of cells."""
        if value is COMPUTED:
            self.faults.append(f"{name!r} is left out: it is computed, and nothing is executed.")
            return
        if not _is_nested(value):
            if is_number(cell := as_cell(value)):
                self.scalars[name] = to_number(cell, ".")
            return
        keys = list(value) if isinstance(value, dict) else None
        entries = list(value.values()) if isinstance(value, dict) else value
        if keys and not isinstance(value, Keyed) and 2 * sum(map(_is_field, keys)) >= len(keys):
            for key, entry in value.items():
                self.add(f"{name} {key}" if side_of(name) and _is_nested(entry) else key, entry)
        elif len(entries) == 0:
            return
        elif isinstance(entries, np.ndarray) or not any(map(_is_nested, entries)):
            self._add_cells(name, _cells(entries), keys)
        elif all(isinstance(entry, dict) for entry in entries) and _are_alike(entries):
            self._add_records(name, entries, keys)
        elif all(isinstance(row, list) and not any(map(_is_nested, row)) for row in entries):
            if len(lengths := sorted({len(row) for row in entries})) > 1:
                self.faults.append(f"{name!r} is left out: its rows have {some(lengths)} entries.")
            else:
                self._add_cells(name, np.array(list(map(_cells, entries))), keys)
        else:
            for key, entry in zip(keys or range(1, len(entries) + 1), entries, strict=True):
                self.add(str(key) if keys else f"{name} {key}", entry)

    def _add_cells(
        self, name: str, cells: Cells, keys: list[Any] | None, headings: list[Any] | None = None
    ) -> None:
        check_cells(cells.size)
        dims = self.sizes.get(name, cells.shape)
        if cells.ndim == 1:
            self._add_vectors([Column(name, cells, 0)], keys, dims[0])
        elif cells.shape[1] == 2 and not headings and _is_places(name):
            self._add_vectors(_axes(name, cells), keys, dims[0])
        elif cells.size:
            names = headings or [""] * cells.shape[1]
            columns = [Column(own, cells[:, at], 0) for at, own in enumerate(names)]
            dims = _identity(keys, dims[0]), _identity(headings, dims[1])
            records = not headings and cells.shape[1] <= _FEW and _is_places(name)
            table = self._table(name, columns, keys, () if records else dims)
            self.tables.append(replace(table, has_header=bool(headings)))

    def _add_vectors(self, columns: list[Column], keys: list[Any] | None, size: Any) -> None:
        identity = _identity(keys, size)
        if (table := self.vectors.get(identity)) is None:
            table = self.vectors[identity] = self._table(
                columns[0].name, columns, keys, (identity,)
            )
            table.words = "entry", "array"
            return
        row = {label_key(key): at for at, key in enumerate(keys or ())}
        for column in columns:
            if keys:
                column.cells = column.cells[[row[label_key(k)] for k in table.columns[0].cells]]
            table.columns.append(column)

    def _add_records(
        self, name: str, records: list[dict[str, Any]], keys: list[Any] | None
    ) -> None:
        labelled, records = isinstance(records[0], Keyed), list(map(_flat, records))
        fields = list(dict.fromkeys(field for record in records for field in record))
        check_cells(len(fields) * len(records))
        values = {field: [record.get(field) for record in records] for field in fields}
        nested = [field for field in fields if any(map(_is_nested, values[field]))]
        if keys and not nested and (labelled or 2 * sum(map(_is_field, fields)) < len(fields)):
            self._add_cells(name, np.array([_cells(values[f]) for f in fields]).T, keys, fields)
            return
        columns = [
            Column(field, _cells(values[field]), 0) for field in fields if field not in nested
        ]
        for field in nested:
            own = values[field]
            if _PLACES.search(field) and all(isinstance(x, list) and len(x) == 2 for x in own):
                columns += _axes(field, np.array(list(map(_cells, own))))
            else:
                self.add(field, dict(zip(keys, own, strict=True)) if keys else own)
        if columns:
            self.tables.append(self._table(name, columns, keys, ()))

    def _table(
        self, name: str, columns: list[Column], keys: list[Any] | None, dims: tuple[Any, ...]
    ) -> Table:
        index = [Column("index", _cells(keys), 0, is_index=True)] if keys else []
        rows, words = np.arange(columns[0].cells.size) + 1, (f"{name!r}, row", "column")
        columns = [*index, *columns]
        return Table(columns, rows, self.settings, [], words, ",", title=name, dims=dims)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | dict | np.ndarray)


def _are_alike(records: list[dict[str, Any]]) -> bool:
    """Whether they are records, and not lists of records under their own keys."""
    return not all(isinstance(value, dict) for record in records for value in record.values())


def _is_field(key: Any) -> bool:
    """Whether a key names a quantity, such as `lat`, and not a place."""
    hint = hint_of(name := str(key))
    usual = role_of(name) not in (None, "row number") or name.casefold() == "p"
    return usual or (hint is not None and hint.firm and not re.search(r"\d", name))


def _is_places(name: str) -> bool:
    costs = role_of(name) == "cost" or ((hint := hint_of(name)) and "cost" in hint.role)
    return not costs and bool(_PLACES.search(name) or side_of(name))


def _axes(name: str, pairs: Cells) -> list[Column]:
    """Pairs of coordinates as two columns. They are degrees only if their name says so."""
    order = re.findall(r"(?i)lat|lon|lng", name)
    names = order if len(order) == 2 else ["x", "y"]
    side = f"{side_of(name)} " if side_of(name) else ""
    return [Column(f"{side}{own}", pairs[:, at], 0) for at, own in enumerate(names)]


def _identity(keys: list[Any] | None, otherwise: Any) -> Hashable:
    return frozenset(map(label_key, keys)) if keys else otherwise


def _cells(values: Any) -> Cells:
    if isinstance(values, np.ndarray):
        return values
    return np.array([as_cell(value) for value in values], object)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """With the fields of an inner record, such as a location's, as its own."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        inner = isinstance(value, dict) and any(map(_is_field, value))
        flat |= (
            {k if k not in record else f"{key} {k}": x for k, x in value.items()}
            if inner
            else {key: value}
        )
    return flat
