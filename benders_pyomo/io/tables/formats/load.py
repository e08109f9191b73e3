"""From any source to a `Table`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ...benchmarks.order import read_ordered
from ...settings import Settings
from ...source import (
    binary_format,
    decode,
    encoding_of,
    parse_json,
    plain_name,
    read_bytes,
    with_sheet,
)
from ..column import Column
from ..names import DESCRIBING_ROLES, hint_of, role_of
from ..table import Table
from .arrays import array_tables
from .assignments import AMPL, BRACKETS, read_ampl, read_brackets
from .book import read_book
from .delimited import check_western, read_delimited
from .excel import Workbook
from .frames import frame_table
from .geojson import read_geojson
from .grid import frame, plain_table
from .layers import Layers
from .parquet import read_parquet

_JSON = re.compile(r"[\s\[]*\{")
_JSON_LINES = re.compile(r"\s*\{.*\}\s*\n\{")
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature')
_SPACED = re.compile(r"[-+.\de\s]+")


def source_name(source: Any, keyword: str) -> str:
    if isinstance(source, Table) and source.source:
        return source.source
    name = "the network" if keyword == "network" else f"the {keyword} table"
    return str(source) if isinstance(source, str | PathLike) else name


def load_side_table(source: Any, settings: Settings, purpose: str) -> Table:
    """The table given as `demand` or `sites`. ``FILE#SHEET`` names a sheet of a workbook."""
    if isinstance(source, Table):
        return source
    if isinstance(source, Mapping | pd.Series):
        source = pd.Series(source).to_frame("demand" if purpose == "demand" else "fixed cost")
    if isinstance(source, pd.DataFrame):
        return frame_table(source, settings)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"{purpose} is joined by label, so it takes a path, a DataFrame, a Series or a dict, "
            f"not {type(source).__name__}"
        )
    path, sheet = with_sheet(Path(source))
    table = parse_table(path, read_bytes(path), settings, purpose, sheet=sheet)
    return table if table.has_header or table.dims else _as_vector(table, path)


def _as_vector(table: Table, path: Path) -> Table:
    """Bare numbers in a row or a column are one column, which the file's name may explain."""
    if table.rows.size == 1 and len(table.columns) > 2 and all(c.numeric for c in table.columns):
        cells = np.concatenate([column.cells for column in table.columns])
        places = np.array([column.place for column in table.columns])
        column = Column("", cells, int(table.rows[0]))
        table = replace(table, columns=[column], rows=places, words=("column", "row"))
    hint = hint_of(stem := plain_name(path).stem)
    role = role_of(stem) or (hint and hint.role)
    if len(table.columns) == 1 and table.columns[0].numeric:
        table.columns[0].role = role if role in DESCRIBING_ROLES else None
    return table


def parse_table(
    path: Path,
    content: bytes,
    settings: Settings,
    purpose: str,
    *,
    sheet: str | None = None,
    format: str | None = None,
    separator: str | None = None,
) -> Table:
    """The table in a file's content. `purpose` is `costs`, `edges`, or a keyword's name.

    With the purpose `cells`, no table is looked for in a sheet or a text: all its cells are given.
    """
    format, main = format or binary_format(content), purpose == "costs"
    framed = plain_table if purpose == "cells" else frame
    if format == "xls":
        raise InputError("this is an old .xls or a password-protected workbook; save it as .xlsx")
    if format == "excel":
        table = read_book(Workbook(content, settings, framed), str(path), sheet, purpose, settings)
    elif format in ("geopackage", "shapefile"):
        table = read_book(Layers(path, content, settings), str(path), sheet, purpose, settings)
    elif sheet is not None:
        raise InputError(f"sheet {sheet!r} was asked for, but this is not an Excel workbook")
    else:
        settings.refuse(["ignore_sheet"] * main, "a file without sheets")
        if format == "parquet":
            table = read_parquet(content, settings)
        else:
            text, facts = _text(content, settings)
            order = settings.numbers if purpose in ("costs", "cells") else None
            found = _arrays(text, settings, format, order)
            separator = separator or ("\t" if format == "tsv" else None)
            spaces = purpose in ("costs", "cells", "edges") or bool(_SPACED.fullmatch(text))
            table = found or framed(read_delimited(text, separator, spaces=spaces), settings, main)
            table.facts += facts
    for own in (table, *table.others):
        own.source, own.sheet = str(path), table.sheet
        own.filled = own.rows if own.filled is None and own.title is None else own.filled
    return table


def _text(content: bytes, settings: Settings) -> tuple[str, list[str]]:
    encoding = encoding_of(content, settings.encoding)
    text = decode(content, encoding)
    if encoding == "cp1252" and settings.encoding is None:
        check_western(text)
    return text, [] if encoding.startswith("utf") else [f"encoding {encoding}"]


def _arrays(text: str, settings: Settings, format: str | None, order: str | None) -> Table | None:
    """The table of a text that names its own parts, or is given their order."""
    if order is not None:
        arrays, found = read_ordered(text, order, settings.decimal)
        table = array_tables(arrays, replace(settings, decimal=None), found.sizes)
        for own in (table, *table.others):
            own.order = order
        return table
    if format == "geojson" or (format is None and _GEOJSON.search(text, 0, 1000)):
        return read_geojson(text, settings)
    if format not in (None, "arrays"):
        return None
    if _JSON.match(text):
        records = (
            _JSON_LINES.match(text) and f"[{','.join(filter(str.strip, text.split(chr(10))))}]"
        )
        document = parse_json(records or text, "JSON")
        if isinstance(document, dict) and "features" in document:
            return read_geojson(text, settings)
        return array_tables({"data": document}, settings)
    if AMPL.search(text, 0, 100_000):
        return array_tables(read_ampl(text), settings)
    if format or BRACKETS.search(text, 0, 100_000):
        return array_tables(read_brackets(text), settings)
    return None
