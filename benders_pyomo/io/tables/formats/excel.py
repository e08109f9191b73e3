"""Excel workbooks. Formulas give their saved values."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import product
from typing import Any
from xml.etree.ElementTree import fromstring

from ....core.errors import InputError, counted, require, some
from ...settings import Settings
from ...source import Archive, check_text
from ..column import UnsavedFormula, as_cell
from ..numbers import clock_minutes, is_number
from ..table import Table
from .book import NARROW, Part
from .grid import MAX_CELLS, Grid, check_cells

MAX_EXCEL_CELLS = 2_000_000

_MAX_ROWS = 1_048_576
_MAX_SHEET_BYTES = 150_000_000
_MAX_COLUMNS = 16_384
_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_TRUE, _FALSE = ("1", "true"), ("0", "false")

Place = tuple[int, int]  # a row and a column, from 0


class Workbook:
    """A `Book` of the sheets in an .xlsx file.

    It drives openpyxl's parsers itself. That library's read-only sheets do not say what is hidden,
    merged or a formula, and its others make a cell for each place in a merged range.
    """

    def __init__(self, content: bytes, settings: Settings, framed: Callable[..., Table]) -> None:
        self.settings, self.framed = settings, framed
        excel = require("openpyxl", "excel", "reading Excel files").reader.excel
        with _reading():
            self.reader = reader = excel.ExcelReader(BytesIO(content), keep_links=False)
            reader.archive = _archive(content)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            excel.apply_stylesheet(reader.archive, reader.wb)
            found = [
                (sheet, link.target)
                for sheet, link in reader.parser.find_sheets()
                if link.target in reader.valid_files and "chartsheet" not in link.Type
            ]
            # From the XML, since openpyxl's default for fullCalcOnLoad is not the standard's.
            book = fromstring(reader.archive.read(reader.parser.workbook_part_name))
            self.calculation = next((e.attrib for e in book.iter(f"{_MAIN}calcPr")), None)
            self.members = {sheet.name: member for sheet, member in found}
            if len(set(self.members.values())) < len(found):
                raise ValueError("two sheets have the same name or the same part")
        self.titles = list(self.members)
        self.shown = [sheet.name for sheet, _ in found if sheet.state == "visible"]

    def parts(self) -> list[Part]:
        with _reading():
            tops = {title: _Sheet(self, title, 60).rows for title in self.shown}
        return [
            Part(title, max(map(len, rows)) <= NARROW)
            for title, rows in tops.items()
            if sum(len(row) > 1 and any(map(_is_measure, row)) for row in rows) > 1
        ]

    def table(self, title: str, *, main: bool) -> Table:
        with _reading():
            sheet = _Sheet(self, title)
            sheet.read_merged()
            sheet.mark_unsaved(self.calculation)
            grid = sheet.grid()
        return self.framed(grid, self.settings, main)


class _Sheet:
    """The rows of a sheet, or its `most` first ones, and what is to be said about them."""

    def __init__(self, book: Workbook, title: str, most: int | None = None) -> None:
        from openpyxl.worksheet._reader import WorkSheetParser

        self.rows: list[list[Any]] = []
        self.facts: list[str] = []
        self.warnings: list[str] = []
        self.merged: list[tuple[slice, slice]] = []
        self.formulas: dict[Place, bool] = {}  # whether each has a value
        self.arrays: list[tuple[slice, slice]] = []  # the ranges that one formula fills
        reader, styles = book.reader, book.reader.wb
        with reader.archive.open(book.members[title]) as source:
            self.parser = WorkSheetParser(
                source,
                reader.shared_strings,
                data_only=True,
                epoch=styles.epoch,
                date_formats=styles._date_formats,
                timedelta_formats=styles._timedelta_formats,
            )
            self._plain_row, self.parser.parse_row = self.parser.parse_row, self._parse_row
            self._read(title, most)

    def _parse_row(self, element: Any) -> tuple[int, list[dict[str, Any]]]:
        number, cells = self._plain_row(element)
        if next(element.iter(f"{_MAIN}f"), None) is not None:
            for tag, cell in zip(element, cells, strict=True):
                if (formula := tag.find(f"{_MAIN}f")) is not None:
                    # A saved empty text, as from IF(..., ""), has a type of its own.
                    empty = tag.get("t", "n") != "n" and len(tag) > 1
                    saved = cell["value"] is not None or empty
                    self.formulas[number - 1, cell["column"] - 1] = saved
                    if formula.get("t") in ("array", "dataTable") and formula.get("ref"):
                        self.arrays.append(_range(formula.get("ref")))
        return number, cells

    def _read(self, title: str, most: int | None) -> None:
        """The gaps of a sparse sheet are padded, so empty rows and cells have limits too."""
        rows, count, padded, characters = self.rows, 0, 0, 0
        for number, cells in self.parser.parse():
            if most is not None and number > most:
                break
            width = max([cell["column"] for cell in cells], default=0)
            if (padded := padded + width) > MAX_CELLS or not 0 < number <= _MAX_ROWS:
                raise InputError(
                    f"the sheet {title!r} spans over {MAX_CELLS:,} cells or {_MAX_ROWS:,} rows, "
                    "which is the limit with its empty ones; copy the table to a new sheet"
                )
            row = [""] * width
            for cell in cells:
                row[cell["column"] - 1] = as_cell(cell["value"])
            if row.count("") == width:
                continue
            while row[-1] == "":
                row.pop()
            if number <= len(rows) and rows[number - 1]:
                raise ValueError(f"the sheet {title!r} has row {number} twice")
            rows += [[] for _ in range(number - len(rows))]
            rows[number - 1] = row
            characters += sum(len(cell) for cell in row if isinstance(cell, str))
            check_cells(count := count + len(row), MAX_EXCEL_CELLS)
            check_text(characters)

    def _reach(self, at: int, column: int) -> list[Any]:
        """A row, made long enough to have this column."""
        self.rows += [[] for _ in range(at + 1 - len(self.rows))]
        self.rows[at] += [""] * (column + 1 - len(self.rows[at]))
        return self.rows[at]

    def _cell(self, at: int, column: int) -> Any:
        return self.rows[at][column] if at < len(self.rows) and column < len(self.rows[at]) else ""

    def read_merged(self) -> None:
        """A merged range shows its first cell. Some programs keep other values beneath it."""
        listed = self.parser.merged_cells.mergeCell if self.parser.merged_cells else []
        ranges, covered, count = [_range(merge.ref) for merge in listed], [], 0
        for down, across in ranges:
            corner = down.start, across.start
            shown = self._cell(*corner)
            for at, row in enumerate(self.rows[down], down.start):
                columns = range(len(row))[across]
                if (count := count + 1 + len(columns)) > 2 * MAX_EXCEL_CELLS:
                    raise InputError("the merged ranges overlap, or pass the limit on cells")
                for k in columns[at == down.start :]:
                    covered += [(at, k)] * (row[k] not in ("", shown))
                    row[k] = ""
                    self.formulas.pop((at, k), None)
            if shown != "" or corner in self.formulas:
                self.merged.append((down, across))
        if covered:
            self.warnings.append(
                f"merged cells cover other values, which are not read: {_names(covered)}."
            )

    def mark_unsaved(self, calculation: dict[str, str] | None) -> None:
        """Put an `UnsavedFormula` wherever one belongs.

        A program that cannot calculate saves no result, or saves 0 and asks for a calculation.
        """
        formulas, asked = self.formulas, calculation or {}
        sizes = ((a.stop - a.start) * (b.stop - b.start) for a, b in self.arrays)
        check_cells(sum(sizes), MAX_EXCEL_CELLS)
        for down, across in self.arrays:
            saved = formulas.get((down.start, across.start), True)
            places = product(range(down.start, down.stop), range(across.start, across.stop))
            formulas |= {place: saved or self._cell(*place) != "" for place in places}
        results = {place: self._cell(*place) for place, saved in formulas.items() if saved}
        zeros = [place for place, result in results.items() if result == 0]
        only_zeros = set(results.values()) <= {0, ""}
        stale = asked.get("calcCompleted") in _FALSE or (
            asked.get("calcMode") == "manual" and asked.get("calcOnSave") in _FALSE
        )
        uncalculated = stale or asked.get("fullCalcOnLoad") in _TRUE
        doubted = [*results] if stale else zeros
        if uncalculated and only_zeros:
            formulas |= dict.fromkeys(zeros, False)
        elif doubted and (uncalculated or (calculation is None and only_zeros)):
            self.warnings.append(
                f"the workbook was saved without a calculation, so the formulas in "
                f"{_names(doubted)} may not have their true values. "
                "Recalculate it in a spreadsheet and save it."
            )
        if unsaved := dict.fromkeys(place for place, saved in formulas.items() if not saved):
            check_cells(max(at + 1 for at, _ in unsaved) * max(k + 1 for _, k in unsaved))
            for at, column in unsaved:
                self._reach(at, column)[column] = UnsavedFormula()
            _refuse_unseen(self.rows, unsaved)
            count = counted(len(unsaved), "formula")
            self.facts.append(f"{count} without a saved value: {_names(unsaved)}")

    def grid(self) -> Grid:
        rows, columns = self.parser.row_dimensions, self.parser.column_dimensions.values()
        hidden, width = set[int](), min(max(map(len, self.rows), default=0), _MAX_COLUMNS)
        for span in (span for span in columns if _is_hidden(span, "width")):
            hidden.update(range(int(span["min"]), min(int(span.get("max", 0)), width) + 1))
        return Grid(
            [*self.rows],
            range(1, len(self.rows) + 1),
            self.facts,
            warnings=self.warnings,
            merged=self.merged,
            hidden_rows={int(number) for number, row in rows.items() if _is_hidden(row, "ht")},
            hidden_columns=hidden,
        )


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own checks through
        raise InputError(f"this is not a readable .xlsx workbook: {error}") from None


def _is_measure(cell: Any) -> bool:
    return is_number(cell) or clock_minutes(cell) >= 0


def _is_hidden(line: dict[str, str], size: str) -> bool:
    return line.get("hidden") in _TRUE or line.get(size) in ("0", "0.0")


def _range(reference: str) -> tuple[slice, slice]:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return slice(top - 1, bottom), slice(left - 1, right)


def _names(places: Iterable[Place]) -> str:
    from openpyxl.utils import get_column_letter

    return some(f"{get_column_letter(k + 1)}{at + 1}" for at, k in places)


def _archive(content: bytes) -> Archive:
    """The workbook's parts. Those of a Strict one get the namespaces that openpyxl knows."""
    archive = Archive(content)
    if any(member.file_size > _MAX_SHEET_BYTES for member in archive.infolist()):
        raise InputError(f"a sheet has more than {MAX_EXCEL_CELLS:,} cells; save it as CSV")
    names = archive.namelist()
    for name in (name for name in names if name.endswith((".xml", ".rels"))):
        with archive.open(name) as part:
            if b"<!DOCTYPE" in part.read(4096):  # whose entities may expand a hundredfold
                raise ValueError(f"{name} declares a document type, which the format forbids")
    if "_rels/.rels" not in names or not _STRICT.search(archive.read("_rels/.rels")):
        return archive
    with zipfile.ZipFile(usual := BytesIO(), "w") as copy:
        for name in names:
            namespace = rb"http://schemas.openxmlformats.org/\1/2006/"
            copy.writestr(name, _STRICT.sub(namespace, archive.read(name)))
    return Archive(usual.getvalue())


def _refuse_unseen(rows: list[list[Any]], unsaved: dict[Place, None]) -> None:
    """Refuse formulas that fill the body or an entire line, since the table would be misplaced.

    Others are refused when they are read, so that those in totals and remarks do no harm.
    """
    filled = [(at, k) for at, row in enumerate(rows) for k, cell in enumerate(row) if cell != ""]
    used_rows, used_columns = {at for at, _ in filled}, {k for _, k in filled}
    top, left = min(used_rows, default=0), min(used_columns, default=0)
    body = any(is_number(cell) for row in rows[top + 1 :] for cell in row[left + 1 :])
    for at, k in unsaved:
        lost_row = at not in used_rows and k <= left and (at, k + 1) in unsaved
        lost_column = k not in used_columns and at <= top and (at + 1, k) in unsaved
        if lost_row or lost_column or not body:
            raise InputError(f"cell {_names([(at, k)])}: {UnsavedFormula.CAUSE}")
