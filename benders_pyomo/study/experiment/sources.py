"""Reading the `instances` of a spec into named sources."""

import inspect
import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from glob import glob
from numbers import Real
from pathlib import Path
from typing import Any

from ...core.errors import InputError, unknown
from ...core.instance import Instance
from ...core.usercode import split_reference
from ...io.settings import Settings
from .agreement import Optima
from .axes import choices, crossed, distinct, flattened, located, varying
from .built import MODEL_KEYS, arguments_of, is_model
from .job import Source
from .parcels import File, Function, Parcel, pack, pack_file, pack_function

KINDS = ("files", "family", "build", "instance")
_OWN_KEYS = (*KINDS, "name", "optimum")
_READING_KEYS = [field.name for field in fields(Settings)]


def read_sources(entries: list[Any], base: Path, optima: Optima) -> list[Source]:
    """Each instance once, with a unique name."""
    found: dict[str, Source] = {}
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, Mapping):
            entry = {"files" if isinstance(entry, str | os.PathLike) else "instance": entry}
        with located(f"instances, entry {number}"):
            for source in _expand(entry, base, optima):
                found.setdefault(source.digest, source)
    sources = list(found.values())
    uses = Counter(source.name for source in sources)
    names = [source.name if uses[source.name] == 1 else _full_name(source) for source in sources]
    return [replace(s, name=name) for s, name in zip(sources, distinct(names), strict=True)]


def _expand(entry: Mapping[str, Any], base: Path, optima: Optima) -> list[Source]:
    kinds = [kind for kind in KINDS if kind in entry]
    given = {key: value for key, value in entry.items() if key not in _OWN_KEYS}
    if len(kinds) != 1:
        if not kinds:  # the key may be misspelt
            _check_names(given, _READING_KEYS)
        raise InputError(f"give exactly one of: {', '.join(KINDS)}")
    grid = [{k: _keyword(v, base) for k, v in point.items()} for point in crossed(given)]
    shown = varying([flattened(keywords) for keywords in grid])
    sources = []
    for group, origin in _origins(kinds[0], entry[kinds[0]], base):
        check = _checker(origin, base)
        for keywords in grid:
            check(keywords)
            stem = str(entry.get("name") or _stem(origin))
            name = _named(stem, {key: flattened(keywords).get(key) for key in shown})
            references = _references(entry.get("optimum"), origin, keywords, name, optima)
            source = Source(name=name, origin=origin, keywords=keywords, references=references)
            sources.append(replace(source, group=str(entry.get("name") or group)))
    return sources


def _origins(kind: str, value: Any, base: Path) -> list[tuple[str, Any]]:
    """Each origin, after the group that it is in if its entry has no name."""
    values = choices(kind, value)
    if kind == "files":
        return [(str(pattern), file) for pattern in values for file in _files(pattern, base)]
    if kind == "family":
        return [(str(family), str(family)) for family in values]
    packed = [pack_function(v, base, "build") if isinstance(v, str) else pack(v) for v in values]
    if not all(isinstance(origin, Parcel) for origin in packed):
        raise InputError(f"{value!r} is neither a file, an instance nor a function that makes one")
    return [(_group(origin), origin) for origin in packed]


def _group(origin: Parcel) -> str:
    if isinstance(origin, Function) and origin.name == "build":
        return origin.path.stem
    return _stem(origin)


def _files(pattern: Any, base: Path) -> list[File]:
    """The files that a pattern names. For models in Python, it may end in ``:FUNCTION``."""
    if not isinstance(pattern, str | os.PathLike):
        raise InputError(f"files takes names or patterns, not {pattern!r}")
    path, function = split_reference(text := os.fspath(pattern))
    if function is None or path.suffix != ".py":
        return [pack_file(name, base) for name in _matches(text, base)]
    names = _matches(text.removesuffix(f":{function}"), base)
    return [pack_file(name, base, function) for name in names]


def _matches(pattern: str, base: Path) -> list[str]:
    """The names that a pattern stands for, with pmed2 before pmed10."""
    text = os.path.expanduser(pattern)
    names = [text] if (base / text).is_file() else glob(text, root_dir=base, recursive=True)
    names = [name for name in names if (base / name).is_file()]
    if not names:
        raise InputError(f"no file matches {base / text}")
    return sorted(names, key=lambda name: (os.path.dirname(name), len(name), name))


def _keyword(value: Any, base: Path) -> Any:
    """Text that names a file, such as a table of demand, stands for that file."""
    is_file = isinstance(value, str) and ("." in value or "/" in value)
    return pack_file(value, base) if is_file and os.path.isfile(base / value) else pack(value)


def _checker(origin: Parcel | str, base: Path) -> Callable[[dict[str, Any]], object]:
    """A function that refuses the keywords which this origin cannot take."""
    if isinstance(origin, str):
        return lambda keywords: _check_family(origin, keywords)
    if isinstance(origin, File) and not isinstance(origin, Function):
        return lambda keywords: _check_reading(keywords, base)
    made = origin.open(base)
    if callable(made):
        return lambda keywords: _check_call(made, arguments_of(made, keywords))
    names = list(MODEL_KEYS) if is_model(made) else []
    if isinstance(made, Instance):
        names = [field.name for field in fields(made)]
    return lambda keywords: _check_names(keywords, names)


def _check_family(family: str, keywords: dict[str, Any]) -> None:
    from ..families import FAMILIES, generate

    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    _check_call(generate, keywords, family)


def _check_reading(keywords: dict[str, Any], base: Path) -> None:
    _check_names(keywords, _READING_KEYS)
    Settings(**keywords)
    for name in ("demand", "sites", "network", "speeds"):
        if isinstance(keywords.get(name), str):
            raise InputError(f"{name}: there is no file {base / keywords[name]}")


def _check_call(function: Callable[..., Any], keywords: dict[str, Any], *leading: Any) -> None:
    signature = inspect.signature(function)
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        _check_names(keywords, list(signature.parameters)[len(leading) :])
    try:
        signature.bind(*leading, **keywords)
    except TypeError as error:
        raise InputError(str(error)) from None


def _check_names(keywords: Mapping[str, Any], names: list[str]) -> None:
    for name in keywords:
        if name not in names:
            raise unknown("key", name, [*_OWN_KEYS, *names])


def _references(
    optimum: Any, origin: Parcel | str, keywords: dict[str, Any], name: str, optima: Optima
) -> tuple[dict[str, Any], ...]:
    if optimum is None:
        return optima.of(origin.path if type(origin) is File else None, keywords, name)
    if isinstance(optimum, bool) or not isinstance(optimum, Real):
        raise InputError(f"optimum is {optimum!r}; it must be a number")
    return ({"value": float(optimum), "status": "optimal"},)


def _stem(origin: Parcel | str) -> str:
    if isinstance(origin, Function):
        return origin.name or origin.path.stem
    if isinstance(origin, File):
        return f"{origin.path.name}:{origin.name}" if origin.name else origin.path.name
    return origin if isinstance(origin, str) else origin.label


def _named(stem: str, cells: Mapping[str, Any]) -> str:
    return " ".join([stem, *(f"{key}={cell}" for key, cell in cells.items() if cell is not None)])


def _full_name(source: Source) -> str:
    origin = source.origin
    stem = f"{origin.path.parent.name}/{_stem(origin)}" if type(origin) is File else _stem(origin)
    return _named(stem, flattened(source.keywords))
