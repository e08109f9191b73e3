"""Several solves for one result, and the values of the stochastic solution and of information."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.options import Options
from ..core.result import Result
from .problem import ModelProblem
from .two_stage import TwoStage

Solve = Callable[[ModelProblem, Options], Result]

_AUXILIARY: dict[str, Any] = {"samples": None, "vss": False, "evpi": False, "write_master": None}
_OWN_SEARCH = ("method", "dual_rule", "core_point", "cuts", "depth", "start", "max_iterations")
_PLAIN = {name: getattr(Options(), name) for name in _OWN_SEARCH}


class Series:
    """A series of solves under one time limit, which an interruption ends."""

    def __init__(self, solve: Solve, options: Options, done: list[Result]) -> None:
        self.solve, self.options, self.done = solve, replace(options, **_AUXILIARY), done

    def __call__(self, model: TwoStage, share: float = 1.0, **changes: Any) -> Result | None:
        """None if that share of the time is used up."""
        limit = self.options.time_limit
        left = None if limit is None else share * limit - self.total("seconds")
        if self.interrupted or (left is not None and left <= 0):
            return None
        result = self.solve(ModelProblem(model), replace(self.options, time_limit=left, **changes))
        self.done.append(replace(result, variables={}, _final_master=None))
        return self.done[-1]

    def price(self, model: TwoStage, x: Floats, share: float = 1.0) -> Result | None:
        return self(model.fixed(x), share, **_PLAIN)

    def total(self, name: str) -> Any:
        return sum(getattr(result, name) for result in self.done)

    @property
    def interrupted(self) -> bool:
        return any(result.status == "interrupted" for result in self.done)

    def work(self) -> dict[str, Any]:
        names = ("iterations", "cuts", "nodes", "seconds", "build_seconds")
        return {name: self.total(name) for name in names}


def first_stage_of(model: TwoStage, result: Result) -> Floats:
    return np.array([result.first_stage[name] for name in model.columns])


def with_vss_and_evpi(result: Result, model: TwoStage, options: Options, solve: Solve) -> Result:
    """Both are differences from the objective. With samples, one more sample gives them."""
    solves, mean, base = Series(solve, options, [result]), model.expected_value(), result
    if options.samples and result.objective is not None:
        sample = model.sample(10 * options.samples, np.random.default_rng([options.seed, 1]))
        model, base = sample, solves.price(sample, first_stage_of(model, result)) or result
    found: dict[str, Any] = {}
    warnings, sign = list(result.warnings), -1 if model.maximize else 1
    for name in ("vss",) * options.vss + ("evpi",) * options.evpi:
        other: Result | str | None = "the problem itself is not solved"
        if base.status == "optimal" and name == "vss":
            other = _mean_solution(model, mean, solves)
        elif base.status == "optimal":
            other = solves(model.wait_and_see(), **_PLAIN)
        if isinstance(other, Result) and other.status == "optimal":
            difference = sign * ((other.objective or 0.0) - (base.objective or 0.0))
            found[name] = max(0.0, difference if name == "vss" else -difference)
        else:
            warnings.append(f"the {name.upper()} is not given, since {_reason(other)}")
    return replace(result, warnings=warnings, **found, **solves.work())


def _mean_solution(model: TwoStage, mean: TwoStage | None, solves: Series) -> Result | str | None:
    """What the first stage of the expected-value problem costs, or why that is not known."""
    if mean is None:
        return "the scenarios differ in their variables or constraints, and so have no mean"
    if (own := solves(mean, **_PLAIN)) is None or own.status != "optimal":
        return own and f"the expected-value problem ended as {own.status}"
    return solves.price(model, first_stage_of(model, own))


def _reason(other: Result | str | None) -> str:
    if isinstance(other, Result):
        return {
            "infeasible": "it is infinite: the expected-value solution fails in some scenario",
            "unbounded": "it is infinite: some scenario alone is unbounded",
        }.get(other.status, f"its solve ended as {other.status}")
    return other or "the run had reached its limit"
