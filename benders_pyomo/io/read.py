"""`read`, which turns any supported file or DataFrame into an instance or a model."""

import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Unpack, overload

from ..core.atomic import guarding, remember_inputs
from ..core.declaration import check_objects, check_type, with_keywords_of
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.lazy import is_frame, pd
from ..core.usercode import split_reference
from .benchmarks.detect import without_padding
from .description.document import model_named
from .draft import Draft, finish
from .pairs import finish_costs
from .published import read_published
from .settings import COLUMN_KEYWORDS, TABLE_FORMATS, ReadKeywords, Settings
from .smps.files import SUFFIXES as SMPS_SUFFIXES
from .source import (
    beginning,
    binary_format,
    is_description,
    is_graph,
    naming,
    network_format,
    plain_suffix,
    read_bytes,
    with_sheet,
)

if TYPE_CHECKING:
    from ..general.problem import ModelProblem
    from .networks.edges import Edges
    from .tables.table import Table

_MODEL_SUFFIXES = (".py", ".mps", ".lp", *SMPS_SUFFIXES)
_MODEL_KEYWORDS = ("master_vars", "data", "core_file", "time_file")
# Refusals that a description would not help: of a limit, of damaged bytes, or of a flag.
_BEYOND_ADVICE = re.compile(r"limit|binary|not a readable|not valid|is empty$|No such|not apply")


class Graph(Protocol):
    """A graph of networkx, for a type checker."""

    def is_multigraph(self) -> bool: ...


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
    source: "str | PathLike[str] | pd.DataFrame | Graph", **keywords: Unpack[ReadKeywords]
) -> Instance: ...
@with_keywords_of(Settings, describe=True)
def read(
    source: "str | PathLike[str] | pd.DataFrame | Graph", **keywords: Unpack[ReadKeywords]
) -> "Instance | ModelProblem":
    """Read a problem from a file, a DataFrame or a graph. The format is found from the content.

    Args:
        source: A path, which may be compressed, a DataFrame, or a networkx graph.
            ``FILE.py:FUNCTION`` names the function that builds a model, and a .toml file
            describes where the parts are.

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
    if is_frame(source) or is_graph(source):
        return finish(*read_draft(source, settings), "")
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"read takes a path, a DataFrame or a networkx graph, not {type(source).__name__}; "
            "for arrays there are Instance.from_matrix and Instance.from_points"
        )
    with naming(path := Path(source)):
        path = (is_description(path) and model_named(path)) or path
    if holds_model(path, settings):
        from .models import read_model

        others = [field.name for field in fields(settings) if field.name not in _MODEL_KEYWORDS]
        settings.refuse(others, f"the model in {path}")
        for pattern in settings.master_vars:
            check_type("an entry of master_vars", pattern, str)
        return read_model(path, *(getattr(settings, name) for name in _MODEL_KEYWORDS))
    with naming(path):
        draft, settings = read_draft(path, settings)
        try:
            return finish(draft, settings, path.name)
        except InputError as error:  # whose cause may be a part that was not understood
            error.advice = "\n".join(f"warning: {w}" for w in draft.warnings + draft.side_warnings)
            raise


def holds_model(path: Path, settings: Settings) -> bool:
    in_python = split_reference(str(path))[0].suffix.lower() == ".py"
    return settings.format is None and (in_python or plain_suffix(path) in _MODEL_SUFFIXES)


def read_draft(source: Any, settings: Settings) -> tuple[Draft, Settings]:
    """Read the source and join its side tables. The costs are final, but not yet an instance.

    The settings gain the keywords of a description.
    """
    settings.refuse(_MODEL_KEYWORDS, "a location instance; it is for a general model")
    if is_graph(source):
        from .networks.graphs import read_graph

        return _on_network(read_graph(source, settings), settings), settings
    if not isinstance(source, Path):
        from .tables.formats.frames import frame_table

        return _with_tables(frame_table(source, settings), settings), settings
    source, sheet = with_sheet(source)
    content, settings = read_bytes(source), replace(settings, sheet=sheet or settings.sheet)
    if is_description(source):
        from .description.reading import read_description

        draft, settings = read_description(source, content, settings)
        if settings.network is not None:
            from .networks.places import described_on_network

            described_on_network(draft, settings)
        _completed(draft, settings)
    elif settings.format is None and network_format(content):
        from .networks.sources import file_edges

        settings.refuse(["sheet", "numbers", "ignore_sheet"], "a network's file")
        draft = _on_network(file_edges(source, content, settings), settings)
    else:
        with _advising(source, content):
            draft = _with_tables(_parse(source, content, settings), settings)
    draft.warnings = [f"{source.name}: {text}" for text in draft.warnings]
    return draft, settings


def _with_tables(main: "Table | Draft", settings: Settings) -> Draft:
    if isinstance(main, Draft):
        settings.refuse(["network"], "a file with costs of its own")
        if not main.is_table and not _concern_tables(settings):
            finish_costs(main, settings)
            return main
    from .networks import places, sources, tables  # these import pandas
    from .tables.assemble import assemble

    if isinstance(main, Draft):
        return _completed(assemble(main, settings), settings)
    if settings.network is not None:
        return _completed(places.points_on_network(main, settings), settings)
    if sources.is_network(main):
        return _on_network(sources.table_edges(main), settings)
    as_pairs = settings.layout is not None or settings.labels is not None
    doubtful = not as_pairs and tables.may_be_edges(main)
    try:
        draft = _completed(assemble(main, settings), settings)
    except InputError as error:
        error.advice = "If the rows are a network's edges, pass --layout edges." * doubtful
        raise
    draft.warnings[:0] = [tables.edges_doubt(draft)] if doubtful else []
    return draft


def _on_network(edges: "Edges", settings: Settings) -> Draft:
    from .networks.places import network_alone

    return _completed(network_alone(edges, settings), settings)


def _completed(draft: Draft, settings: Settings) -> Draft:
    from .boundaries import add_boundaries

    finish_costs(draft, settings)
    add_boundaries(draft, settings)
    return draft


@contextmanager
def _advising(path: Path, content: bytes) -> Iterator[None]:
    """Add to a refusal how the file begins, and the way that always works."""
    try:
        yield
    except InputError as error:
        if not _BEYOND_ADVICE.search(error.args[0]):
            command = shlex.join(
                ["benders", "inspect", str(path), "--describe", f"{path.stem}.toml"]
            )
            seen = (
                [] if "source" in vars(error) or ": found " in error.args[0] else beginning(content)
            )
            error.advice = "\n".join(
                [
                    *error.advice.splitlines(),
                    *["The file begins:"] * bool(seen),
                    *(f"  | {line}" for line in seen),
                    f"To say yourself where each part is, write a description with `{command}`.",
                ]
            )
        raise


def _concern_tables(settings: Settings) -> bool:
    """Whether they name another file or a column, which a benchmark file alone does not need."""
    others = (settings.demand, settings.sites, settings.basemap)
    named = any(settings.columns(keyword) for keyword in (*COLUMN_KEYWORDS, "scale"))
    return named or any(other is not None for other in others)


def _parse(path: Path, content: bytes, settings: Settings) -> "Table | Draft":
    chosen, warnings = settings.format, []
    if settings.numbers is not None:
        settings.refuse(["format"], "numbers whose order is given")
    elif chosen not in TABLE_FORMATS and (chosen or not binary_format(content)):
        content = without_padding(content)
        table = plain_suffix(path) in (".csv", ".tsv", ".tab") or settings.labels is not None
        found = read_published(content, settings, likely_table=table)
        if isinstance(found, Draft):
            return found
        if found is not None:
            settings, warnings = replace(settings, numbers=found.order), found.warnings
    from .tables.formats.load import parse_table

    first = parse_table(path, content, settings, "costs", sheet=settings.sheet, format=chosen)
    first.warnings += warnings
    return first
