"""The one way in: any supported file or DataFrame, as an instance."""

from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, overload

import pandas as pd

from ..problem.errors import InputError
from ..problem.instance import Instance
from ..problem.signatures import with_keywords_of
from ..problem.usercode import split_reference
from .benchmarks.detect import read_benchmark
from .draft import Draft, finish
from .settings import TABLE_FORMATS, ReadKeywords, Settings
from .source import decode, encoding_of, naming, read_bytes
from .tables.assemble import assemble
from .tables.frames import frame_table
from .tables.load import binary_format, parse_table
from .tables.table import Table

if TYPE_CHECKING:
    from ..formulations.model import ModelProblem

_MODEL_SUFFIXES = (".py", ".mps", ".lp")
_TABLE_KEYWORDS = ("layout", "transpose", "labels", "sheet")


# A path alone may hold a model. `Any` stands for that case, since a union with `ModelProblem`
# would make every caller test for it first.
@overload
def read(source: str | PathLike[str]) -> Instance | Any: ...
@overload
def read(
    source: str | PathLike[str] | pd.DataFrame, **keywords: Unpack[ReadKeywords]
) -> Instance: ...
@with_keywords_of(Settings)
def read(
    source: str | PathLike[str] | pd.DataFrame, **keywords: Unpack[ReadKeywords]
) -> "Instance | ModelProblem":
    """Read a problem from a file or a DataFrame. The format is found from the content.

    Args:
        source: A path, which may be gzipped, or a DataFrame. ``FILE.py:FUNCTION`` names the
            function that builds a model.

    Keyword Args:
        p: Open exactly this many sites. It replaces a file's own p.
        min_sites: Open at least this many, in place of a file's own p.
        max_sites: Open at most this many, in place of a file's own p.
        fixed_cost: The cost of opening any one site, in place of the file's.
        budget: The most that the open sites' fixed costs may add up to.
        open: Labels of the sites that must be open.
        closed: Labels of the sites that must be closed.
        max_cost: No client may be served above this unweighted cost.
        unreachable: The number or the text that marks a forbidden pair; "blank" for empty cells.
        maximize: Whether the entries are profits.
        rounding: `none`, `floor`, `nearest` or `ceil`. By default, the format's own.
        capacitated: Whether to use the capacities in the file or the sites table.
        capacity: The capacity of every site. It implies `capacitated`.
        demand: A table of the clients, joined by label: a path, a DataFrame, or a Series or dict
            of demand.
        sites: A table of the sites, joined by label: a path, a DataFrame, or a Series or dict of
            fixed costs.
        format: `orlib-pmed`, `orlib-cap`, `ufllib`, `tsplib`, `csv`, `tsv`, `excel`, `parquet`
            or `geojson`.
        layout: `wide`, `long` or `points`.
        transpose: Whether a matrix has sites as rows.
        labels: What a matrix has labels for: `both`, `rows`, `columns` or `none`.
        client_column: The column of client labels, if its name is unusual.
        site_column: The column of site labels.
        cost_column: The column of costs in a long table.
        demand_column: The column of demand.
        ignore_column: Columns to leave out of every table.
        sheet: The sheet of an Excel workbook.
        encoding: The code page of files that are not Unicode.
        decimal: The decimal mark in tables, "." or ",".

    Returns:
        An `Instance`, whose `notes` say how the source was understood. A .py, .mps or .lp file
            gives a `ModelProblem` instead, and takes no keywords.

    Raises:
        InputError: The source is ambiguous or wrong. The message names the file and the place.
    """
    settings = Settings.from_keywords(keywords)
    if isinstance(source, pd.DataFrame):
        return finish(assemble(frame_table(source, settings), settings), settings, "")
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"read takes a path or a DataFrame, not {type(source).__name__}; "
            "for arrays there are Instance.from_matrix and Instance.from_points"
        )
    path = Path(source)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    in_python = split_reference(str(path))[0].suffix.lower() == ".py"
    if settings.format is None and (in_python or suffix in _MODEL_SUFFIXES):
        from .models import read_model

        settings.refuse([field.name for field in fields(settings)], f"the model in {path}")
        return read_model(path)
    with naming(path):
        main = _parse(read_bytes(path), settings, suffix)
        return finish(assemble(main, settings), settings, path.name)


def _parse(content: bytes, settings: Settings, suffix: str) -> Table | Draft:
    chosen = settings.format
    if chosen not in TABLE_FORMATS and (chosen or not (binary_format(content) or settings.layout)):
        text = decode(content, encoding_of(content, settings.encoding))
        likely_table = suffix in (".csv", ".tsv", ".tab") or settings.labels is not None
        if draft := read_benchmark(text, settings, likely_table=likely_table):
            settings.refuse(_TABLE_KEYWORDS, "a benchmark format")
            return draft
    return parse_table(content, settings, "costs", sheet=settings.sheet, format=chosen)
