"""Reading a table of known optima, and finding runs that contradict it or each other."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...core.atomic import note_input
from ...core.errors import InputError, unknown
from .axes import located

REFERENCE_STATUSES = ("optimal", "best-known")

# Any other keyword of `read` changes the problem, so that a published value does not apply.
_HARMLESS = {"p", "rounding", "format", "encoding", "capacitated", "capacity", "unit", "basemap"}
_OTHER_PROBLEM = {"objective", "single_source"}  # a row must then say which problem it is for


@dataclass(frozen=True)
class Optima:
    """Rows with a `file` or an `instance`, a `value`, and perhaps `p`, `problem` and `capacity`."""

    rows: tuple[dict[str, Any], ...] = ()

    @classmethod
    def read(cls, path: Path) -> "Optima":
        note_input(path)
        try:
            with path.open(newline="", encoding="utf-8-sig") as file:
                table = csv.DictReader(file)
                header, rows = set(table.fieldnames or ()), list(table)
        except (OSError, UnicodeError, csv.Error) as error:
            raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
        if "value" not in header or not header & {"file", "instance"}:
            raise InputError(f"{path}: optima need the columns 'value', and 'file' or 'instance'")
        parsed = []
        for line, row in enumerate(rows, 2):
            with located(f"{path}, line {line}"):
                parsed.append(_parse(row))
        return cls(tuple(parsed))

    def of(
        self, path: Path | None, keywords: Mapping[str, Any], name: str
    ) -> tuple[dict[str, Any], ...]:
        """The rows for an instance of this name, or for a file whose path ends as theirs does."""
        named = [row for row in self.rows if row.get("instance") == name]
        if named or path is None or not set(keywords) <= _HARMLESS | _OTHER_PROBLEM:
            return tuple(named)
        return tuple(
            row
            for row in self.rows
            if "file" in row
            and f"/{path.as_posix()}".removesuffix(".gz").endswith(f"/{row['file']}")
            and ("problem" in row or not _OTHER_PROBLEM & set(keywords))
            and row.get("capacity") == keywords.get("capacity")
            and ("p" in row or "p" not in keywords)
            and ("p" not in row or "p" not in keywords or row["p"] == keywords["p"])
        )


def reference_for(references: Iterable[dict[str, Any]], run: Mapping[str, Any]) -> dict[str, Any]:
    """The columns for the first reference whose `p` and `problem`, if any, are the run's."""
    for row in references:
        if all(row.get(name, run.get(name)) == run.get(name) for name in ("p", "problem")):
            return {"reference": row["value"], "reference_status": row["status"]}
    return {}


def _parse(row: Mapping[str, str | None]) -> dict[str, Any]:
    names = ("file", "instance", "problem", "p", "capacity", "value", "status")
    cells: dict[str, Any] = {
        name: text for name in names if (text := (row.get(name) or "").strip())
    }
    cells = {"status": "optimal", "value": ""} | cells
    if cells["status"] not in REFERENCE_STATUSES:
        raise unknown("status", cells["status"], REFERENCE_STATUSES)
    return cells | {n: _number(n, cells[n]) for n in ("p", "capacity", "value") if n in cells}


def _number(name: str, text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{name} is {text!r}; it must be a number")


class _Claim(NamedTuple):
    """A bound on the optimum, from a run or a reference, and the words that describe it."""

    value: float
    words: str
    published: bool = False


def disagreements(table: pd.DataFrame) -> list[str]:
    """A sentence for each instance on which the results cannot all be right."""
    extended = (
        table["model"].astype(object).fillna("") if "model" in table else pd.Series("", table.index)
    )
    found = []
    for (instance, model), runs in table.groupby([table["instance"], extended], sort=False):
        rows: list[Any] = list(runs.itertuples())
        if conflict := _status_conflict(rows) or _value_conflict(rows, published=not model):
            found.append(f"{instance}: {conflict}")
    return found


def _status_conflict(runs: list[Any]) -> str | None:
    for run in runs:
        others = [_words(o, o.objective) for o in runs if _refutes(o, run.status)]
        if run.status in ("infeasible", "unbounded") and pd.notna(run.reference):
            others.append(f"the reference value is {run.reference:.15g}")
        if others:
            return f"{run.configuration} finds it {run.status}, but {others[0]}"
    return None


def _refutes(run: Any, status: str) -> bool:
    if status == "infeasible":
        return (pd.notna(run.objective) and run.status != "estimated") or run.status == "unbounded"
    return status == "unbounded" and run.status == "optimal"


def _value_conflict(runs: list[Any], *, published: bool) -> str | None:
    by_lp = any(run.problem in ("cflp", "model") for run in runs)
    for low in _claims(runs, "lower_bound", published):
        for high in _claims(runs, "upper_bound", published):
            if low.value - high.value > _tolerance(low, high, by_lp):
                first, second = (high, low) if low.published else (low, high)
                return f"{first.words}, but {second.words}"
    return None


def _claims(runs: list[Any], side: str, published: bool) -> Iterator[_Claim]:
    """The runs' best bound on one side of the optimum, and the reference value if it is one."""
    bounded = [run for run in runs if pd.notna(getattr(run, side))]
    if bounded:
        best = (max if side == "lower_bound" else min)(bounded, key=lambda run: getattr(run, side))
        yield _Claim(getattr(best, side), _words(best, getattr(best, side)))
    for run in [run for run in runs if pd.notna(run.reference) and pd.notna(run.maximize)][:1]:
        proven = run.reference_status == "optimal"
        if published and (proven or side == ("lower_bound" if run.maximize else "upper_bound")):
            name = "reference optimum" if proven else "best known value"
            yield _Claim(run.reference, f"the {name} is {run.reference:.15g}", published=True)


def _words(run: Any, value: float) -> str:
    if run.status == "unbounded":
        return f"{run.configuration} finds it unbounded"
    if value != run.objective:
        return f"{run.configuration} proves a bound of {value:.15g}"
    verb = "proves the optimum" if run.status == "optimal" else "has a plan of value"
    return f"{run.configuration} {verb} {value:.15g}"


def _tolerance(low: _Claim, high: _Claim, by_lp: bool) -> float:
    """Integers are exact. Others carry a solver's tolerance, or were printed to six digits."""
    size = max(abs(low.value), abs(high.value), float(by_lp))
    if low.value % 1 == high.value % 1 == 0 and not by_lp:
        return 3e-9 * size
    return max(1e-6 * size, min(0.01, 1e-5 * size) if low.published or high.published else 0)
