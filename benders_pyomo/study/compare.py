"""Several methods on the same instances, as one table."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from ..io.read import read
from ..problem.errors import InputError, SolverError
from ..problem.instance import Instance
from ..problem.options import Options
from .experiment.agreement import disagreements
from .experiment.axes import distinct
from .experiment.job import FAILURES, SOLVED
from .experiment.runner import Tally, experiment

DEFAULT_TIME_LIMIT = 60
DEFAULT_METHODS = ("branch-and-cut", "classical", "direct", "radius")
COLUMNS = (
    *("instance", "method", "status", "objective", "lower_bound", "upper_bound", "gap"),
    *("build_seconds", "solve_seconds", "seconds", "speed_up", "baseline", "peak_memory_mb"),
    *("iterations", "cuts", "nodes", "maximize", "message"),
)


class Disagreement(SolverError):
    """Two methods' results contradict each other. `table` is the whole comparison."""

    def __init__(self, conflicts: list[str], table: pd.DataFrame) -> None:
        super().__init__("the methods disagree, so one of them is wrong. " + "; ".join(conflicts))
        self.table = table


def compare(
    instances: Any,
    methods: str | Iterable[Any] | None = None,
    *,
    jobs: int = 1,
    observer: Callable[[Tally], object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve each instance by each method, in a process of its own, and return a row for each.

    `instances` is an instance or a file, or a list of them. `methods` are by default those of
    `DEFAULT_METHODS` that apply, and the other keywords are those of `solve`, with a time limit of
    60 s by default. `speed_up` is the time of the `baseline` (`direct`, or else the slowest
    method) over that of a solved run.

    Raises `Disagreement` if two proven optima differ, or a bound passes another method's plan.
    """
    given = instances if isinstance(instances, list | tuple) else [instances]
    problems = [read(one) if isinstance(one, str | os.PathLike) else one for one in given]
    if not problems or "method" in options:
        raise InputError("compare takes one or more instances, and a list of `methods`")
    names = distinct([getattr(problem, "name", "") or "instance" for problem in problems])
    asked = None if methods is None else (methods,) if isinstance(methods, str) else tuple(methods)
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for name, problem in zip(names, problems, strict=True):
        groups.setdefault(asked or _applicable(problem), []).append(
            {"name": name, "instance": problem}
        )
    tables = [
        _run(entries, list(group), options, jobs, observer) for group, entries in groups.items()
    ]
    runs = pd.concat(tables).sort_values(
        "instance", key=lambda n: n.map(names.index), kind="stable"
    )
    table = pd.concat([_with_speed_up(rows) for _, rows in runs.groupby("instance", sort=False)])
    table = table.assign(solve_seconds=table["seconds"] - table["build_seconds"])
    table = table[list(COLUMNS)].reset_index(drop=True)
    if conflicts := disagreements(runs.reset_index(drop=True)):
        raise Disagreement(conflicts, table)
    return table


def _applicable(problem: Any) -> tuple[str, ...]:
    uncapacitated = isinstance(problem, Instance) and problem.capacities is None
    return tuple(method for method in DEFAULT_METHODS if uncapacitated or method != "radius")


def _run(
    entries: list[dict[str, Any]],
    methods: list[Any],
    options: dict[str, Any],
    jobs: int,
    observer: Callable[[Tally], object] | None,
) -> pd.DataFrame:
    Options.from_keywords(options | {"method": "record"})  # the method that takes every option
    single = {
        k: tuple(v) if isinstance(v, list) else v for k, v in options.items() if v is not None
    }
    solve = {"time_limit": DEFAULT_TIME_LIMIT} | single | {"method": methods}
    return experiment({"instances": entries, "solve": solve}, jobs=jobs, observer=observer)


def _with_speed_up(runs: pd.DataFrame) -> pd.DataFrame:
    timed = runs[~runs["status"].isin(FAILURES)].sort_values("seconds")
    if timed.empty:
        return runs.assign(speed_up=float("nan"), baseline=None)
    direct = timed[timed["method"] == "direct"]
    baseline = (timed if direct.empty else direct).iloc[-1]
    speed_up = (baseline["seconds"] / runs["seconds"]).where(runs["status"].isin(SOLVED))
    return runs.assign(speed_up=speed_up, baseline=baseline["method"])
