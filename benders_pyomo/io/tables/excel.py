"""Excel workbooks, and the choice of a sheet."""

import warnings
import zipfile
from io import BytesIO
from typing import Any

from ...problem.errors import InputError, require, some, unknown
from ..source import check_unpacked
from .grid import Grid, check_cells
from .names import folded, role_of
from .numbers import is_number
from .table import as_cell

MAX_EXCEL_CELLS = 2_000_000

_MAX_SHEET_BYTES = 150_000_000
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
            rows = _rows(chosen)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own checks through
        raise InputError(f"this is not a readable .xlsx workbook: {error}") from None
    facts = [f"sheet {chosen.title!r}"] if len(book.worksheets) > 1 else []
    return Grid(rows, range(1, len(rows) + 1), facts)


def _check_size(content: bytes) -> None:
    sizes = [member.file_size for member in zipfile.ZipFile(BytesIO(content)).infolist()]
    check_unpacked(len(content), sum(sizes))
    if max(sizes, default=0) > _MAX_SHEET_BYTES:
        raise InputError(f"a sheet has more than {MAX_EXCEL_CELLS:,} cells; save it as CSV")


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
