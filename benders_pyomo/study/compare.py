"""Comparing several methods on the same instances, in one table."""

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import pandas as pd

from ..api import is_decomposed
from ..core.declaration import with_keywords_of
from ..core.errors import InputError, SolverError
from ..core.instance import Instance
from ..core.options import CompareKeywords, Options
from ..io.read import read
from .experiment.agreement import disagreements
from .experiment.axes import distinct
from .experiment.job import FAILURES, SOLVED
from .experiment.runner import Tally, experiment

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

    from ..general.problem import ModelProblem

    Problem: TypeAlias = Instance | ModelProblem | ConcreteModel | str | os.PathLike[str]

DEFAULT_TIME_LIMIT = 60
DEFAULT_METHODS = ("branch-and-cut", "classical", "direct", "radius")
COLUMNS = (
    *("instance", "method", "status", "objective", "lower_bound", "upper_bound", "gap"),
    *("build_seconds", "solve_seconds", "seconds", "speed_up", "baseline", "peak_memory_mb"),
    *("iterations", "cuts", "nodes", "maximize", "message", "warnings", "solver_seconds"),
)


class Disagreement(SolverError):
    """Two methods' results contradict each other.

    Args:
        conflicts: A sentence for each contradiction.
        table: The entire comparison, which is kept as the attribute `table`.
    """

    def __init__(self, conflicts: list[str], table: pd.DataFrame) -> None:
        super().__init__("the methods disagree, so one of them is wrong. " + "; ".join(conflicts))
        self.table, self._conflicts = table, conflicts

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._conflicts, self.table), vars(self)


@with_keywords_of(Options)
def compare(
    instances: "Problem | list[Any] | tuple[Problem, ...]",
    methods: str | Iterable[str | Callable[..., Any]] | None = None,
    *,
    jobs: int = 1,
    observer: Callable[[Tally], object] | None = None,
    **options: Unpack[CompareKeywords],
) -> pd.DataFrame:
    """Solve each instance by each method, in a process of its own.

    The Benders methods run without their fallback, so that each row is one method's own work.

    Args:
        instances: A problem, a Pyomo model or a file, or a list of them.
        methods: Names of methods, or outside solvers. By default, those of `branch-and-cut`,
            `classical`, `direct` and `radius` that apply.
        jobs: How many runs to do at a time.
        observer: Called with a `Tally` at the start, after each run, and with a warning.
        **options: The keywords of `solve`. The time limit is 60 s by default.

    Returns:
        A row for each run. `speed_up` is the time of the `baseline` (`direct`, or else the
            slowest method) over that of a solved run. Both times include model building and our
            checks. `solver_seconds` is the MILP solver's own part under `direct` and `radius`.

    Raises:
        Disagreement: Two proven optima differ, or a bound passes another method's plan.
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
        _run(entries, list(group), dict(options), jobs, observer)
        for group, entries in groups.items()
    ]
    runs = pd.concat(tables).sort_values(
        "instance", key=lambda n: n.map(names.index), kind="stable"
    )
    table = pd.concat([_with_speed_up(rows) for _, rows in runs.groupby("instance", sort=False)])
    table = table.assign(solve_seconds=table["seconds"] - table["build_seconds"])
    table = table.reindex(columns=list(COLUMNS)).reset_index(drop=True)
    table["warnings"] = table["warnings"].astype(object).fillna("")
    if conflicts := disagreements(runs.reset_index(drop=True)):
        raise Disagreement(conflicts, table)
    return table


def _applicable(problem: Any) -> tuple[str, ...]:
    uncapacitated = isinstance(problem, Instance) and problem.capacities is None
    if isinstance(problem, Instance) and not is_decomposed(problem):
        return ("direct",)
    applies = {"radius": uncapacitated, "direct": getattr(problem, "oracle", None) is None}
    return tuple(method for method in DEFAULT_METHODS if applies.get(method, True))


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
