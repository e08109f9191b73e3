"""Excel workbooks, and the choice of a sheet."""

import re
import warnings
import zipfile
from io import BytesIO
from typing import Any

from ...problem.errors import InputError, counted, require, some, unknown
from ..source import check_unpacked
from .grid import Grid, check_cells
from .names import folded, role_of
from .numbers import is_number
from .table import UnsavedFormula, as_cell

MAX_EXCEL_CELLS = 2_000_000

_MAX_SHEET_BYTES = 150_000_000
_VALUELESS = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)(?!\s*<(?:\w+:)?v>[^<])")
_SHEET_ROLES = {"demand": ("demand", "client", "population"), "sites": ("site",)}


def read_excel(content: bytes, sheet: str | None, purpose: str) -> Grid:
    """The named sheet, or the only one that can be meant. Formulas give their saved values."""
    openpyxl = require("openpyxl", "excel", "reading Excel files")
    try:
        _check_size(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=True)
            chosen = _choose(book.worksheets, sheet, purpose)
            rows, unsaved = _rows(chosen), {}
            if _may_lack_values(content):
                formulas = openpyxl.load_workbook(BytesIO(content), read_only=True)
                unsaved = _mark_unsaved(rows, chosen, formulas[chosen.title])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own checks through
        raise InputError(f"this is not a readable .xlsx workbook: {error}") from None
    facts = [f"sheet {chosen.title!r}"] if len(book.worksheets) > 1 else []
    if unsaved:
        _refuse_unseen(rows, unsaved)
    if unsaved:
        facts.append(
            f"{counted(len(unsaved), 'formula')} without a saved value: {some(unsaved.values())}"
        )
    return Grid(rows, range(1, len(rows) + 1), facts)


def _check_size(content: bytes) -> None:
    sizes = [member.file_size for member in zipfile.ZipFile(BytesIO(content)).infolist()]
    check_unpacked(len(content), sum(sizes))
    if max(sizes, default=0) > _MAX_SHEET_BYTES:
        raise InputError(f"a sheet has more than {MAX_EXCEL_CELLS:,} cells; save it as CSV")


def _may_lack_values(content: bytes) -> bool:
    """A quick look for a formula without a value, which spares most workbooks a second reading."""
    archive = zipfile.ZipFile(BytesIO(content))
    sheets = [name for name in archive.namelist() if "worksheets/" in name]
    return any(_VALUELESS.search(archive.read(name)) for name in sheets)


def _mark_unsaved(rows: list[list[Any]], values: Any, formulas: Any) -> dict[tuple[int, int], str]:
    """Put an `UnsavedFormula` wherever one belongs, and return those cells' places and names."""
    formulas.reset_dimensions()
    names = {}
    for at, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True)):
        for column, (value, formula) in enumerate(zip(*pair, strict=True)):
            # A saved empty text, as from IF(..., ""), has a type of its own.
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                rows += [[] for _ in range(at + 1 - len(rows))]
                rows[at] += [""] * (column + 1 - len(rows[at]))
                rows[at][column] = UnsavedFormula()
                names[at, column] = formula.coordinate
    return names


def _refuse_unseen(rows: list[list[Any]], unsaved: dict[tuple[int, int], str]) -> None:
    """Refuse formulas that fill the body or a whole line, since the table would be misplaced.

    Others are refused when they are read, so that those in totals and remarks do no harm.
    """
    filled = [(at, k) for at, row in enumerate(rows) for k, cell in enumerate(row) if cell != ""]
    used_rows, used_columns = {at for at, _ in filled}, {k for _, k in filled}
    top, left = min(used_rows, default=0), min(used_columns, default=0)
    body = any(is_number(cell) for row in rows[top + 1 :] for cell in row[left + 1 :])
    for (at, k), name in unsaved.items():
        lost_row = at not in used_rows and k <= left and (at, k + 1) in unsaved
        lost_column = k not in used_columns and at <= top and (at + 1, k) in unsaved
        if lost_row or lost_column or not body:
            raise InputError(f"cell {name}: {UnsavedFormula.CAUSE}")


def _rows(sheet: Any, most: int | None = None) -> list[list[Any]]:
    sheet.reset_dimensions()  # some programs record a size that leaves rows out
    rows, count = [], 0
    for values in sheet.iter_rows(max_row=most, values_only=True):
        row = list(map(as_cell, values))
        while row and row[-1] == "":
            row.pop()
        rows.append(row)
        count += len(row)
        check_cells(count, MAX_EXCEL_CELLS)
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _choose(sheets: list[Any], name: str | None, purpose: str) -> Any:
    if name is not None:
        for sheet in sheets:
            if folded(sheet.title) == folded(str(name)):
                return sheet
        raise unknown("sheet", name, [sheet.title for sheet in sheets])
    if len(sheets) == 1:
        return sheets[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in visible if _purpose(sheet.title) == purpose]
    if purpose != "costs" and len(named) == 1:
        return named[0]
    tables = [sheet for sheet in visible if _has_data(sheet)]
    tables = [sheet for sheet in tables if sheet in named] or tables or sheets[:1]
    if len(tables) > 1:
        remedy = "--sheet NAME" if purpose == "costs" else f"--{purpose} FILE#SHEET"
        titles = some(repr(sheet.title) for sheet in tables)
        raise InputError(f"the sheets {titles} all hold tables; choose one with {remedy}")
    return tables[0]


def _purpose(title: str) -> str:
    return next((key for key, roles in _SHEET_ROLES.items() if role_of(title) in roles), "costs")


def _has_data(sheet: Any) -> bool:
    return sum(len(row) > 1 and any(map(is_number, row)) for row in _rows(sheet, 60)) > 1
