"""Reading the `solve` tables of a spec into named configurations."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ...core.declaration import as_tuple
from ...core.errors import InputError, unknown
from ...core.options import BENDERS_METHODS, IMPLIED_LINKS, USED_BY, Options
from ...rules.registry import LINEAR_RULES, find_rule
from .axes import choices, crossed, distinct, flattened, located, positive, varying
from .parcels import Parcel, fingerprint, pack, pack_function

OPTIONS = tuple(f.name for f in fields(Options) if f.name not in ("observer", "write_master"))
_KEYS = (*OPTIONS, "name", "race", "grace")

# An option is dropped for the other methods, so that crossing it with them repeats no run.
# `solver`, `solver_options`, and `cuts` on branch-and-cut are kept, and get a run with a warning.
# That preserves the rows and the keys that release 0.1.0 gave such a spec.
_USED_BY = {name: methods for name, methods in USED_BY.items() if not name.startswith("solver")}
_USED_BY["cuts"] = BENDERS_METHODS
_DEFAULTS = {name: getattr(Options(), name) for name in OPTIONS if name != "method"}


@dataclass(frozen=True)
class Configuration:
    """A named set of keywords of `solve`, and the seeds to run them with."""

    name: str
    options: dict[str, Any]
    race: bool
    grace: float
    seeds: list[int]


def read_configurations(
    tables: list[Any], base: Path, defaults: Mapping[str, Any]
) -> list[Configuration]:
    """Each set of options once, named by the options that distinguish it from the others."""
    found: dict[str, Configuration] = {}
    groups: list[list[Configuration]] = []
    for number, table in enumerate(tables, 1):
        with located(f"solve, entry {number}" if len(tables) > 1 else ""):
            expanded = _expand(table, base, defaults)
        groups.append([])
        for one in expanded:
            key = json.dumps(one.options, sort_keys=True, default=fingerprint)
            if key not in found:
                found[key] = one
                groups[-1].append(one)
            found[key].seeds.extend([seed for seed in one.seeds if seed not in found[key].seeds])
    unnamed = [one for one in found.values() if not one.name]
    names = [_name(one, group if one.name else unnamed) for group in groups for one in group]
    return [
        replace(one, name=name) for name, one in zip(distinct(names), found.values(), strict=True)
    ]


def _expand(table: Any, base: Path, defaults: Mapping[str, Any]) -> list[Configuration]:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of options, not {table!r}")
    for key in table:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    axes = {"method": Options.method, **defaults, **table}
    name, race = str(axes.pop("name", "")), axes.pop("race", False)
    grace = positive("grace", axes.pop("grace", None))
    if not isinstance(race, bool):
        raise InputError(f"race is {race!r}; it must be true or false")
    seeds = [Options(seed=pack(seed)).seed for seed in choices("seed", axes.pop("seed", 0))]
    seeds = list(dict.fromkeys(seeds))
    for key in {"method", "dual_rule", "model"} & set(axes):
        axes[key] = [_code(key, value, base) for value in choices(key, axes[key])]
    return [
        Configuration(name, options, race, grace or 5 + options.get("time_limit", 0) / 10, seeds[:])
        for options in (_checked(pack(point)) for point in crossed(axes))
    ]


def _code(key: str, value: Any, base: Path) -> Any:
    """A built-in's name as it is, and a user's function as a parcel."""
    if isinstance(value, str | os.PathLike) and (key == "model" or ".py" in str(value)):
        return pack_function(str(value), base, "extend" if key == "model" else None)
    if key == "dual_rule" and value not in (None, *LINEAR_RULES):
        find_rule(value)
    return pack(value)


def _checked(point: dict[str, Any]) -> dict[str, Any]:
    """Validate the options, and keep those that the method uses and that are not defaults."""
    method = point["method"]
    used = {key: value for key, value in point.items() if method in _USED_BY.get(key, [method])}
    if method in BENDERS_METHODS and IMPLIED_LINKS in as_tuple(point.get("without")):
        used.setdefault("without", IMPLIED_LINKS)
    Options(**{key: value for key, value in point.items() if key not in used and key != "cuts"})
    built_in = Options.method if isinstance(method, Parcel) else method
    options = Options.from_keywords(used | {"method": built_in})
    if not isinstance(options.solver_options, Mapping):
        raise InputError("solver_options must be a table, such as { presolve = 'off' }")
    if not isinstance(method, Parcel):
        _check_solver(options)
    values = {key: getattr(options, key) for key in used if key != "method"}
    limit = options.time_limit
    values["time_limit"] = None if limit in (None, math.inf) else float(limit or 0)
    return {"method": method} | {k: v for k, v in values.items() if v != _DEFAULTS[k]}


def _check_solver(options: Options) -> None:
    if options.solver != "highs" or options.solver_options:
        from ...solvers.milp.solver import check_solver

        check_solver(options.solver, options.solver_options)


def _name(one: Configuration, among: list[Configuration]) -> str:
    """The given name, or else the method, and then the options that vary within its group."""
    alike = [c for c in among if one.name or c.options["method"] == one.options["method"]]
    cells = flattened(one.options)
    shown = [key for key in varying([flattened(c.options) for c in alike]) if key in cells]
    words = [
        str(cells[key]) if key in ("method", "dual_rule") else f"{key}={cells[key]}"
        for key in shown
    ]
    if one.name or len(alike) < len(among) or not words:
        words.insert(0, one.name or cells["method"])
    return " ".join(word.removeprefix("solver_options.") for word in words)
