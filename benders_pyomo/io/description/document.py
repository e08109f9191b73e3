"""The keys of a description, and the files that it names."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...core.declaration import COLUMNS, MODELS, keywords_of
from ...core.errors import InputError, unknown
from ..settings import Settings
from ..source import decode, encoding_of, plain_suffix, read_bytes, with_sheet

VERSION = 1

OF_FILE = ("file", "format", "sheet", "numbers", "encoding", "decimal", "separator")
_OF_SECTION = (*OF_FILE, "array", "range", "skip_rows", "scale")
PATHS = ("basemap", "network", "speeds")
_TEXTS = ("file", *PATHS, "array", "range", "crs", "separator")
TABLES = ("scale", "where")  # the keys whose values are tables, though they are no parts
NO_PARTS = ("join", "where", "sum_repeats", "crs", "coordinates")
AXES = (("x", "y"), ("longitude", "latitude"))
_LISTED = ("labels", "join", "where", "crs", "coordinates", *AXES[0], *AXES[1])
SECTIONS = {
    "costs": ("values", "rows", "clients", "sites"),
    "clients": (*_LISTED, "demand", "loads", "groups", "sum_repeats"),
    "sites": (*_LISTED, "fixed_costs", "capacities", "open", "today"),
}
# The keywords of `read` that guide detection, which a description does without.
DETECTING = (
    *(name for name, own in keywords_of(Settings).items() if own.heading in (COLUMNS, MODELS)),
    *("today_column", "size_column", "group_column"),
    *("demand", "sites", "layout", "transpose", "labels", "ignore_sheet"),
    *("coordinates", "scale", "sum_repeats"),
)
KEYWORDS = [name for name in keywords_of(Settings) if name not in (*DETECTING, *OF_FILE)]
_SWITCHES = [name for name, own in keywords_of(Settings).items() if own.type is bool]

Document = dict[str, Any]


def parse(content: bytes) -> Document:
    """With each kind of section as a list."""
    try:
        document = tomllib.loads(decode(content, encoding_of(content, None)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}") from None
    if (version := document.get("version", VERSION)) != VERSION:
        raise InputError(f"the description has version {version!r}, which needs another release")
    _check(document, ("version", "cost_column", *OF_FILE, *KEYWORDS, *SECTIONS), "")
    if "cost_column" in document and document.get("format") != "routing":
        raise InputError("cost_column is for a routing service's matrix; give `values` in [costs]")
    for name, keys in SECTIONS.items():
        given = document.get(name, [])
        document[name] = given if isinstance(given, list) else [given]
        for section in document[name]:
            if not isinstance(section, dict):
                raise InputError(f"{name} must be a section, with the heading [{name}]")
            _check(section, (*keys, *_OF_SECTION), f" of [{name}]")
            for part in _apart(section):
                _check(part, ("cells", *_OF_SECTION[:-1]), f" of a part of [{name}]")
    return document


def _apart(section: Document) -> list[Document]:
    """The parts that say themselves where they are."""
    return [own for key, own in section.items() if isinstance(own, dict) and key not in TABLES]


def _check(given: Document, keys: Iterable[str], place: str) -> None:
    for key, value in given.items():
        if key not in keys and key in KEYWORDS:
            raise InputError(f"{key} must stand at the top, before the first section")
        if key not in keys:
            raise unknown(f"key{place}", key, keys)
        if key in _TEXTS and (not isinstance(value, str) or "\0" in value):
            raise InputError(f"{key}{place} is {value!r}; it must be a text in quotes")
        if key in _SWITCHES and not isinstance(value, bool):
            raise InputError(f"{key}{place} is {value!r}; it must be true or false, without quotes")
        if key in TABLES and not isinstance(value, dict):
            raise InputError(f"{key}{place} is {value!r}; write it like {{ NAME = VALUE }}")
        if key == "separator" and len(value) != 1:
            raise InputError(f"{key}{place} is {value!r}; it must be one character")


def files_named(path: Path) -> list[Path]:
    """Those that are read along with a description."""
    document = parse(path.read_bytes())
    sections = [document, *(section for name in SECTIONS for section in document[name])]
    sections += [part for section in sections[1:] for part in _apart(section)]
    names = [section[key] for section in sections for key in ("file", *PATHS) if key in section]
    return [with_sheet(path.parent / name)[0] for name in dict.fromkeys(names)]


def model_named(path: Path) -> Path | None:
    """The MPS or LP file that a description only names, since that says itself where all is."""
    document = parse(read_bytes(path))
    alone = {key for key, value in document.items() if value} <= {"version", "file"}
    file = path.parent / document.get("file", "")
    return file if alone and plain_suffix(file) in (".mps", ".lp") else None
