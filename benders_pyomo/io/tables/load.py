"""From any source to a `Table`, without its ignored columns and its row of totals."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...problem.errors import InputError
from ..settings import Settings
from ..source import decode, encoding_of, read_bytes
from .delimited import check_western, read_delimited
from .excel import read_excel
from .frames import frame_table, read_geojson, read_parquet
from .grid import frame
from .names import role_of
from .numbers import to_number
from .table import Cells, Table, text_of

_JSON = re.compile(r'\A[\s\[]*\{|"type"\s*:\s*"Feature')
_SIGNATURES = {b"PK\x03\x04": "excel", b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "xls"}


def binary_format(content: bytes) -> str | None:
    found = _SIGNATURES.get(content[:4])
    return None if found == "parquet" and content[4:5] != b"\x15" else found


def source_name(source: Any, keyword: str) -> str:
    return str(source) if isinstance(source, str | PathLike) else f"the {keyword} table"


def load_side_table(source: Any, settings: Settings, purpose: str) -> Table:
    """The table given as `demand` or `sites`. ``FILE#SHEET`` names a sheet of a workbook."""
    if isinstance(source, Mapping | pd.Series):
        source = pd.Series(source).to_frame("demand" if purpose == "demand" else "fixed cost")
    if isinstance(source, pd.DataFrame):
        return frame_table(source, settings)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"{purpose} is joined by label, so it takes a path, a DataFrame, a Series or a dict, "
            f"not {type(source).__name__}"
        )
    path, sheet = Path(source), None
    if "#" in path.name and not path.exists():
        name, _, sheet = path.name.rpartition("#")
        path = path.parent / name
    return parse_table(read_bytes(path), settings, purpose, sheet=sheet)


def parse_table(
    content: bytes,
    settings: Settings,
    purpose: str,
    *,
    sheet: str | None = None,
    format: str | None = None,
) -> Table:
    """The table in a file's content. `purpose` is `costs`, `demand` or `sites`."""
    format, main = format or binary_format(content), purpose == "costs"
    if format == "xls":
        raise InputError("this is an old .xls or a password-protected workbook; save it as .xlsx")
    if format == "excel":
        return frame(read_excel(content, sheet, purpose), settings, main=main)
    if sheet is not None:
        raise InputError(f"sheet {sheet!r} was asked for, but this is not an Excel workbook")
    if format == "parquet":
        return read_parquet(content, settings)
    encoding = encoding_of(content, settings.encoding)
    text = decode(content, encoding)
    if encoding == "cp1252" and settings.encoding is None:
        check_western(text)
    if format == "geojson" or (format is None and _JSON.search(text, 0, 1000)):
        table = read_geojson(text, settings)
    else:
        table = frame(read_delimited(text, tabs=format == "tsv", spaces=main), settings, main=main)
    if not encoding.startswith("utf"):
        table.facts.append(f"encoding {encoding}")
    return table


def trimmed(table: Table) -> Table:
    """The table without the columns that the user ignores, and without a last row of totals."""
    ignored = [table.named(name) for name in table.settings.ignore_column]
    table.columns = [column for column in table.columns if column not in ignored]
    if not table.columns:
        raise InputError("--ignore-column leaves no column")
    last = table.rows.size - 1
    labelling = [c for c in table.columns if c.holds_labels or c is table.columns[0]]
    marks = [c for c in labelling if role_of(text_of(c.cells[last])) in ("total", "statistic")]
    if last == 0 or not marks:
        return table
    is_total = role_of(text_of(marks[0].cells[last])) == "total"
    if is_total and any(adds_up(column.cells) for column in table.columns if column not in marks):
        table.facts.append("a row of totals skipped")
        return table.take(np.arange(last))
    raise table.error(last, marks[0], "a summary is not data; delete the row, or rename it")


def adds_up(cells: Cells) -> bool:
    """Whether the last cell is the sum of the others, give or take their rounding."""
    for mark in ".,":
        values = np.array([to_number(cell, mark) for cell in cells])
        if values[-1] and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3, atol=0):
            return True
    return False
