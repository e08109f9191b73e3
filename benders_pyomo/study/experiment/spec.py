"""Reading a spec: it is fully checked, and turned into jobs, before anything runs."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.atomic import note_input
from ...core.errors import InputError, unknown
from .agreement import Optima
from .axes import located, positive
from .configurations import OPTIONS, read_configurations
from .job import Job
from .sources import read_sources

KEYS = ("name", "instances", "solve", "time_limit", "grace", "memory_limit_mb", "optima")
DEFAULT_TIME_LIMIT = 600

SpecLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Spec:
    name: str
    jobs: list[Job]


def read_spec(spec: SpecLike) -> Spec:
    """Read a TOML file, whose paths are relative to its folder, or a dict of the same shape."""
    with located("" if isinstance(spec, Mapping) else str(Path(spec))):
        try:
            if isinstance(spec, Mapping):
                return _parse(spec, Path(), "experiment")
            path = Path(spec)
            return _parse(_read_toml(path), path.parent, path.stem)
        except RecursionError:
            raise InputError("the spec's lists or tables are nested too deeply") from None


def _read_toml(path: Path) -> dict[str, Any]:
    note_input(path)
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(error.strerror) from None
    except ValueError as error:
        raise InputError(f"this is not a TOML file: {error}") from None


def _parse(table: Mapping[str, Any], base: Path, name: str) -> Spec:
    for key in table:
        if key in OPTIONS and key not in KEYS:
            raise InputError(f"{key!r} is an option of the solver: put it under [[solve]]")
        if key not in KEYS:
            raise unknown("key", key, KEYS)
    if not (entries := _entries(table.get("instances"))):
        raise InputError("there are no instances: add [[instances]] with files or a family")
    memory_limit = positive("memory_limit_mb", table.get("memory_limit_mb"))
    limits = {
        "time_limit": table.get("time_limit", DEFAULT_TIME_LIMIT),
        "grace": table.get("grace"),
    }
    configurations = read_configurations(_entries(table.get("solve")) or [{}], base, limits)
    optima = Optima.read(base / str(table["optima"])) if table.get("optima") else Optima()
    jobs = [
        Job(
            source=source,
            configuration=one.name,
            options=one.options | {"seed": seed},
            grace=one.grace,
            memory_limit_mb=memory_limit,
            race=one.race,
        )
        for source in read_sources(entries, base, optima)
        for one in configurations
        for seed in one.seeds
    ]
    return Spec(str(table.get("name", name)), jobs)


def _entries(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]
