"""Running an outside solver, which is any ``function(instance, options)``, as a method."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

from ...core.errors import SolverError, unknown
from ...core.instance import Instance
from ...core.objectives import plan_value, sign_of
from ...core.options import Options
from ...core.result import STATUSES, Result, finite
from .built import is_model

_KEYS = ("status", "open_sites", "objective", "bound", "iterations", "cuts", "nodes")


def solve_outside(solver: Callable[..., Any], problem: Any, keywords: dict[str, Any]) -> Result:
    """Time a solver that returns a `Result`, or a dict of some of its attributes."""
    options = Options(**keywords)
    started = perf_counter()
    answer = solver(problem, options)
    seconds = perf_counter() - started
    if isinstance(answer, Result):
        return replace(answer, seconds=seconds)
    if not isinstance(answer, Mapping) or answer.get("status") not in STATUSES:
        raise SolverError(f"the solver must return a dict with a status out of {STATUSES}")
    for key in answer:
        if key not in (*_KEYS, "build_seconds"):
            raise SolverError(str(unknown("key in the solver's answer", key, _KEYS)))
    objective = _objective(problem, answer)
    if answer["status"] == "optimal" and objective is None:
        raise SolverError("the solver reports an optimum without a plan")
    bound = answer.get("bound", objective if answer["status"] == "optimal" else None)
    checked = {"objective": objective, "bound": finite(bound), "seconds": seconds}
    return Result(**{**answer, **checked}, maximize=_maximizes(problem))


def _maximizes(problem: Any) -> bool:
    if not is_model(problem):
        return sign_of(problem) < 0
    from ...general.user_model import maximizes

    return maximizes(problem)


def _objective(problem: Any, answer: Mapping[str, Any]) -> float | None:
    """The value of the solver's plan, recomputed wherever the open sites determine it."""
    sites = answer.get("open_sites")
    if sites is None or not isinstance(problem, Instance) or problem.capacities is not None:
        return finite(answer.get("objective"))
    plan = problem.plan(sites)
    cost = plan_value(problem, plan) if problem.admits(plan) else math.inf
    if cost == math.inf:
        raise SolverError(f"the solver's plan, with {plan.sum()} sites open, is not feasible")
    return sign_of(problem) * cost
