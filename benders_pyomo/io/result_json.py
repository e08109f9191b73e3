"""The format of result.json. docs/output.md describes it.

Labels and tables are strict JSON that reads back with the same types. What JSON cannot hold
exactly is an object with one key, such as ``{"tuple": [1, 2]}``.
"""

import json
import math
import re
from collections.abc import Callable
from dataclasses import fields
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import NoneType
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from .. import __version__
from ..core.errors import InputError
from ..core.instance import LATER_FIELDS, Instance, unused_fields
from ..core.objectives import BACKUP, COST
from ..core.question import QUESTION_FIELDS, Question
from ..core.result import ASSIGNMENT_COLUMNS, PLANNING_FIELDS, STATUSES, STOCHASTIC_FIELDS, Result
from .networks.served import ServedRoads, roads_for_map
from .unsaved import UnsavedCosts, metric_of, stranded_clients

_LARGEST_EXACT = 2**53  # many JSON readers round the integers beyond this
_MOST_NESTED = 100

FORMAT, VERSION = "benders-pyomo result", 5
_PLAIN_FIELDS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("status", "method", "message"), (str,)),
    **dict.fromkeys(("objective", "bound"), (float, int, NoneType)),
    **dict.fromkeys(("iterations", "cuts", "nodes"), (int,)),
    **dict.fromkeys(("seconds", "build_seconds"), (float, int)),
    **dict.fromkeys(("open_sites", "notes", "warnings"), (list,)),
    "dual_rule": (str, NoneType),
    "maximize": (bool,),
}
_OF_TODAY = ("status", "objective", "bound", "maximize", "open_sites", "sizes", "message")
_RECORDS = {
    "alternatives": ("objective", "open_sites"),
    "losses": ("site", "loss", "replacement", "loss_with_replacement"),
    "groups": ("group", "clients", "demand"),
}
_INSTANCE_FIELDS = [field.name for field in fields(Instance) if field.name != "costs"]


def _digits(text: Any) -> str:
    """Require an integer or a fraction in digits. An exponent would allow numbers of any size."""
    if not re.fullmatch(r"-?\d+(/\d+)?", str(text)):
        raise ValueError(f"{text!s:.40} is not written in digits")
    return str(text)


# A subclass comes before its base.
_AS_TEXT: dict[str, tuple[type, Callable[[str], Any]]] = {
    "float": (float, float),
    "timestamp": (pd.Timestamp, pd.Timestamp),
    "datetime": (datetime, datetime.fromisoformat),
    "date": (date, date.fromisoformat),
    "decimal": (Decimal, Decimal),
    "fraction": (Fraction, lambda text: Fraction(_digits(text))),
    "uuid": (UUID, UUID),
}
_READERS: dict[str, Callable[[Any], Any]] = {
    "integer": lambda digits: int(Decimal(_digits(digits))),
    "tuple": tuple,
    "missing": lambda _: pd.NA,
    **{tag: read for tag, (_, read) in _AS_TEXT.items()},
}


def encode(value: Any) -> Any:
    """Convert a value for `json.dumps`. A value of an unknown type becomes its text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, str) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, int):  # Decimal has no limit on digits, which str(int) does
        return value if abs(value) <= _LARGEST_EXACT else {"integer": str(Decimal(value))}
    if isinstance(value, list | tuple):
        items = [encode(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if value is pd.NA or value is pd.NaT:
        return {"missing": None}
    tag = next((tag for tag, (kind, _) in _AS_TEXT.items() if isinstance(value, kind)), None)
    return {tag: str(value)} if tag else str(value)


def decode(value: Any, depth: int = 0) -> Any:
    if depth > _MOST_NESTED:
        raise ValueError("a value is nested too deeply")
    if isinstance(value, list):
        return [decode(item, depth + 1) for item in value]
    if isinstance(value, dict):
        if len(value) != 1 or not value.keys() <= _READERS.keys():
            raise ValueError(f"an object with the keys {list(value)[:5]} stands for no value")
        ((tag, content),) = value.items()
        return _READERS[tag](decode(content, depth + 1))
    return value


def encode_table(table: pd.DataFrame) -> dict[str, Any]:
    """Each column's dtype and values, by name. In a column of floats, NaN is null."""
    columns = {}
    for name, column in table.items():
        values = column.tolist()
        if column.dtype.kind == "f":
            values = [None if gap else x for x, gap in zip(values, column.isna(), strict=True)]
        columns[str(name)] = {"dtype": str(column.dtype), "values": encode(values)}
    return columns


def decode_table(columns: dict[str, Any]) -> pd.DataFrame:
    if any(re.search(r"\d{4}", str(column["dtype"])) for column in columns.values()):
        raise ValueError("a column's type has a width in the thousands")
    series = {
        name: pd.Series(decode(column["values"]), dtype=column["dtype"])
        for name, column in columns.items()
    }
    if len({len(column) for column in series.values()}) > 1:
        raise ValueError("the columns of a table differ in length")
    return pd.DataFrame(series) if series else pd.DataFrame()


def to_json(result: Result, digests: dict[str, str]) -> bytes:
    """The entire result, one key to a line, with the digests of the files saved beside it."""
    summary: dict[str, Any] = result.to_dict() | {"bound": result.bound}
    del summary["fallback"], summary["solver_seconds"]  # the trace holds them
    variables = {name: encode(value) for name, value in summary.pop("variables").items()}
    stochastic = {name: summary.pop(name) for name in STOCHASTIC_FIELDS if name in summary}
    for name in (*PLANNING_FIELDS, "today", "occurrences"):
        summary.pop(name, None)
    roads, planning = roads_for_map(result), _encode_planning(result)
    document = {
        "format": FORMAT,
        "version": 5 if roads or planning else _oldest_version(result),
        "written_by": f"benders-pyomo {__version__}",
        **{name: encode(value) for name, value in summary.items()},
        **stochastic,
        **planning,
        "files": digests,
        "variables": variables,
        "assignment": encode_table(result.assignment),
        "trace": encode_table(result.trace),
        "instance": _encode_instance(result),
        **({"roads": roads.to_dict()} if roads else {}),
    }
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _encode_planning(result: Result) -> dict[str, Any]:
    def nested(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: encode(own) for name, own in value.items()}
        return [nested(own) if isinstance(own, dict) else encode(own) for own in value]

    found = {name: nested(own) for name in PLANNING_FIELDS if (own := getattr(result, name))}
    if (today := result.today) is not None:
        found["today"] = nested({name: getattr(today, name) for name in _OF_TODAY})
        found["today"]["assignment"] = encode_table(today.assignment)
    if isinstance(question := result.instance, Question):
        own = {name: getattr(question, name) for name in QUESTION_FIELDS}
        found["question"] = nested(
            {k: list(v) if isinstance(v, tuple) else v for k, v in own.items()}
        )
    return found


def _decode_planning(document: dict[str, Any], instance: Instance | None) -> dict[str, Any]:
    def record(saved: dict[str, Any]) -> dict[str, Any]:
        return {name: decode(value) for name, value in saved.items()}

    found: dict[str, Any] = {"sizes": list(decode(document.get("sizes", [])))}
    for name, keys in _RECORDS.items():
        found[name] = [record(row) for row in document.get(name, [])]
        if not all(row.keys() >= set(keys) for row in found[name]):
            raise ValueError(f"an entry of {name} lacks one of {', '.join(keys)}")
    if (today := document.get("today")) is not None:
        own = record({name: today[name] for name in _OF_TODAY})
        table = decode_table(today["assignment"])
        _check_plan(now := Result(**own, assignment=table, instance=instance))
        found |= {"today": now, "changes": record(document["changes"])}
    return found


def _oldest_version(result: Result) -> int:
    """The first version that holds all of a result, so that older releases open what they can."""
    instance = result.instance
    if (
        instance
        and instance.objective != COST
        and (instance.capacities is not None or instance.objective == BACKUP)
    ):
        return 5
    if result.first_stage or result.estimate:
        return 4
    if result.instance is not None and len(unused_fields(result.instance)) < len(LATER_FIELDS):
        return 3
    return 2 if result.warnings or result.status == "precision_limit" else 1


def read_document(path: Path) -> dict[str, Any]:
    """The content of a file that is a result, in a version that this release reads."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path} is damaged, or is not JSON: {place}: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged, or is not JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a result saved by --out or save_result")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is damaged: its format version is {version!r}")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, but benders-pyomo {__version__} reads up to "
            f"version {VERSION}. Upgrade benders-pyomo to open it."
        )
    return document


def read_result(path: Path) -> Result:
    document = read_document(path)
    try:
        result = _decode_result(document)
        _check_plan(result)
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing") from None
    except (ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return result


def _encode_instance(result: Result) -> dict[str, Any] | None:
    if result.instance is None:
        return None
    unused = unused_fields(result.instance)
    values = {n: getattr(result.instance, n) for n in _INSTANCE_FIELDS if n not in unused}
    if not values["warnings"]:  # version 1 has no such key
        del values["warnings"]
    values["metric"] = metric_of(result)
    values["stranded"] = [list(pair) for pair in stranded_clients(result).items()]
    return {name: encode(list(v) if isinstance(v, tuple) else v) for name, v in values.items()}


def _decode_instance(document: dict[str, Any]) -> Instance:
    saved = document["instance"]
    values = {name: decode(saved[name]) for name in _INSTANCE_FIELDS if name in saved}
    shape = (len(values["clients"]), len(values["sites"]))
    for name, count in zip(("client_points", "site_points"), shape, strict=True):
        if values[name] is not None:
            values[name] = np.array(values[name], float)
            if values[name].ndim != 2 or len(values[name]) != count:
                raise ValueError(f"{name} does not hold {count:,} points")
    stranded = {int(at): float(cost) for at, cost in decode(saved["stranded"])}
    if not all(0 <= at < shape[0] for at in stranded):
        raise ValueError("a stranded client is not in the instance")
    costs = UnsavedCosts(shape, str(saved["metric"]), stranded)
    if "roads" in document:
        costs.roads = ServedRoads.from_dict(document["roads"], len(document["open_sites"]))
    if "question" in document:
        asked = {name: decode(document["question"][name]) for name in QUESTION_FIELDS}
        return Question(costs=costs, **values, **asked)
    return Instance(costs=costs, **values)


def _decode_result(document: dict[str, Any]) -> Result:
    if document["version"] == 1:
        document = {"warnings": []} | document
    values = {name: decode(document[name]) for name in _PLAIN_FIELDS}
    for name, kinds in _PLAIN_FIELDS.items():
        if not isinstance(values[name], kinds) or (
            name == "status" and values[name] not in STATUSES
        ):
            raise ValueError(f"{name} is {values[name]!r:.60}")
    values["notes"] = tuple(values["notes"])
    instance = None if document["instance"] is None else _decode_instance(document)
    return Result(
        **values,
        **_decode_planning(document, instance),
        **_decode_stochastic(document) if "first_stage" in document else {},
        variables={name: float(decode(value)) for name, value in document["variables"].items()},
        assignment=decode_table(document["assignment"]),
        trace=decode_table(document["trace"]),
        instance=instance,
    )


def _decode_stochastic(document: dict[str, Any]) -> dict[str, Any]:
    def numbers(name: str, values: Any, count: int) -> list[float]:
        if len(values) != count or not all(map(math.isfinite, values)):
            raise ValueError(f"{name} does not hold {count} numbers")
        return list(map(float, values))

    first, spread, estimate, vss, evpi = (document[name] for name in STOCHASTIC_FIELDS)
    if spread is not None:
        percentiles = numbers("percentiles", spread["percentiles"], 101)
        spread = {name: float(spread[name]) for name in ("mean", "deviation")}
        spread["percentiles"] = percentiles
    if estimate is not None:
        sides = {side: estimate[side] for side in ("lower", "upper")}
        estimate = {side: own and numbers(side, own, 2) for side, own in sides.items()}
    first = {name: float(value) for name, value in first.items()}
    vss, evpi = (None if value is None else float(value) for value in (vss, evpi))
    return dict(zip(STOCHASTIC_FIELDS, (first, spread, estimate, vss, evpi), strict=True))


def _check_plan(result: Result) -> None:
    """Check that the parts of a result refer to the same sites and clients."""
    rows, instance = result.assignment[list(ASSIGNMENT_COLUMNS)], result.instance
    if rows[["cost", "demand", "share"]].astype(float).isna().any(axis=None):
        raise ValueError("the assignment lacks a number")
    if not set(rows["site"]) <= set(result.open_sites):
        raise ValueError("a client is assigned to a site that is not open")
    if instance and not set(result.open_sites) <= set(instance.sites):
        raise ValueError("an open site is not in the instance")
    if instance and not set(rows["client"]) <= set(instance.clients):
        raise ValueError("an assigned client is not in the instance")
