"""`read`, which turns any supported file or DataFrame into an instance or a model."""

from collections.abc import Iterable
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, overload

from ..core.atomic import guarding, remember_inputs
from ..core.declaration import check_objects, check_type, with_keywords_of
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.lazy import is_frame, pd
from ..core.usercode import split_reference
from .benchmarks.detect import read_benchmark, without_padding
from .draft import Draft, finish
from .pairs import finish_costs
from .routing import read_routing
from .settings import COLUMN_KEYWORDS, TABLE_FORMATS, ReadKeywords, Settings
from .smps.files import SUFFIXES as SMPS_SUFFIXES
from .source import binary_format, decode, encoding_of, naming, plain_suffix, read_bytes

if TYPE_CHECKING:
    from ..general.problem import ModelProblem
    from .tables.table import Table

_MODEL_SUFFIXES = (".py", ".mps", ".lp", *SMPS_SUFFIXES)
_MODEL_KEYWORDS = ("master_vars", "data", "core_file", "time_file")
_TABLE_KEYWORDS = ("layout", "transpose", "labels", "ignore_sheet")


# A path alone may hold a model. `Any` stands for that case, since a union with `ModelProblem`
# would make every caller test for it first.
@overload
def read(
    source: str | PathLike[str],
    *,
    master_vars: Iterable[str] | None = None,
    data: str | PathLike[str] | None = None,
    core_file: str | PathLike[str] | None = None,
    time_file: str | PathLike[str] | None = None,
) -> Instance | Any: ...
@overload
def read(
    source: "str | PathLike[str] | pd.DataFrame", **keywords: Unpack[ReadKeywords]
) -> Instance: ...
@with_keywords_of(Settings, describe=True)
def read(
    source: "str | PathLike[str] | pd.DataFrame", **keywords: Unpack[ReadKeywords]
) -> "Instance | ModelProblem":
    """Read a problem from a file or a DataFrame. The format is found from the content.

    Args:
        source: A path, which may be gzipped, or a DataFrame. ``FILE.py:FUNCTION`` names the
            function that builds a model.

    Returns:
        An `Instance`, whose `notes` say how the source was understood, and whose `warnings`
            name what is in doubt. A .py, .mps, .lp or SMPS file gives a `ModelProblem`
            instead, and takes only `master_vars`, `data`, `core_file` and `time_file`.

    Raises:
        InputError: The source is ambiguous or wrong. The message names the file and the place.
    """
    with guarding():
        problem = _read(source, Settings.from_keywords(keywords))
        remember_inputs(problem)
    return problem


def _read(source: object, settings: Settings) -> "Instance | ModelProblem":
    check_objects(settings)
    if is_frame(source):
        return finish(read_draft(source, settings), settings, "")
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"read takes a path or a DataFrame, not {type(source).__name__}; "
            "for arrays there are Instance.from_matrix and Instance.from_points"
        )
    path = Path(source)
    if holds_model(path, settings):
        from .models import read_model

        others = [field.name for field in fields(settings) if field.name not in _MODEL_KEYWORDS]
        settings.refuse(others, f"the model in {path}")
        for pattern in settings.master_vars:
            check_type("an entry of master_vars", pattern, str)
        return read_model(path, *(getattr(settings, name) for name in _MODEL_KEYWORDS))
    with naming(path):
        return finish(read_draft(path, settings), settings, path.name)


def holds_model(path: Path, settings: Settings) -> bool:
    in_python = split_reference(str(path))[0].suffix.lower() == ".py"
    return settings.format is None and (in_python or plain_suffix(path) in _MODEL_SUFFIXES)


def read_draft(source: "Path | pd.DataFrame", settings: Settings) -> Draft:
    """Read the source and join its side tables. The costs are final, but not yet an instance."""
    settings.refuse(_MODEL_KEYWORDS, "a location instance; it is for a general model")
    if isinstance(source, Path):
        name, main = source.name, _parse(source, settings)
    else:
        from .tables.formats.frames import frame_table

        name, main = "", frame_table(source, settings)
    if isinstance(main, Draft) and not main.is_table and not _concern_tables(settings):
        finish_costs(draft := main, settings)
    else:
        from .boundaries import add_boundaries  # these two import pandas
        from .tables.assemble import assemble

        finish_costs(draft := assemble(main, settings), settings)
        add_boundaries(draft, settings)
    draft.warnings = [f"{name}: {text}" if name else text for text in draft.warnings]
    return draft


def _concern_tables(settings: Settings) -> bool:
    """Whether they name another file or a column, which a benchmark file alone does not need."""
    others = (settings.demand, settings.sites, settings.basemap)
    named = any(settings.columns(keyword) for keyword in (*COLUMN_KEYWORDS, "scale"))
    return named or any(other is not None for other in others)


def _parse(path: Path, settings: Settings) -> "Table | Draft":
    content, chosen = read_bytes(path), settings.format
    if chosen not in TABLE_FORMATS and (chosen or not (binary_format(content) or settings.layout)):
        content = without_padding(content)
        text = decode(content, encoding_of(content, settings.encoding))
        likely_table = plain_suffix(path) in (".csv", ".tsv", ".tab") or settings.labels is not None
        if draft := read_benchmark(text, settings, likely_table=likely_table):
            settings.refuse([*_TABLE_KEYWORDS, "cost_column"], "a benchmark format")
            return draft
        if draft := read_routing(text, settings):
            settings.refuse([*_TABLE_KEYWORDS, "sheet"], "a routing service's matrix")
            return draft
    from .tables.formats.load import parse_table

    return parse_table(path, content, settings, "costs", sheet=settings.sheet, format=chosen)
