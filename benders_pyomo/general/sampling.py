"""Estimating the optimum of a two-stage program from samples of its scenarios.

The mean optimum of independent samples estimates a bound on the optimum. One solution's mean value
on fresh samples estimates the other (Mak, Morton and Wood).
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.options import Options
from ..core.result import Result, Table
from .problem import ModelProblem
from .series import Series, Solve, first_stage_of
from .two_stage import TwoStage

_SOLVED, _PRICED = 10, 20  # the numbers of samples for the two bounds
_LARGER = 5  # each of the latter has this many times the scenarios
_SOLVING_SHARE, _CHOOSING_SHARE = 0.7, 0.8  # of the time limit, by which those steps end
_GAP = 1e-6  # of a sample's solve, whose proven bound is what counts


def estimate(problem: ModelProblem, options: Options, solve: Solve) -> Result:
    """A solution and the intervals of both bounds. Under a limit, they rest on fewer samples."""
    model, size, rng = problem.model, options.samples or 0, np.random.default_rng(options.seed)
    solves, sign = Series(solve, options, []), -1 if model.maximize else 1
    solved = list(_solved_samples(model, size, rng, solves))
    bounds = [result.bound for result in solved if result.bound is not None]
    priced: list[Result] = []
    warnings = [*problem.warnings, *(text for result in solved for text in result.warnings)]
    infeasible = any(result.status == "infeasible" for result in solved)
    if (
        not infeasible
        and (x := _candidate(model, solved, model.sample(_LARGER * size, rng), solves)) is not None
    ):
        priced = _priced_samples(model, x, _LARGER * size, rng, solves)
    if not infeasible and solves.done and solves.done[-1].status == "infeasible":
        warnings.append(
            "the solutions of the samples are infeasible in other scenarios, so none is reported. "
            "Use larger samples, or allow violations at a price"
        )
    if options.write_master is not None:
        warnings.append("write_master has no effect with samples, as each has its own master")
    values = [result.objective or 0.0 for result in priced]
    lower, upper = (_interval(bounds), _interval(values))[::sign]
    status = (
        "interrupted" if solves.interrupted else "estimated" if lower or upper else "time_limit"
    )
    note = (
        f"Estimated from {len(bounds)} samples of {size:,} out of {model.counted}, and the "
        f"solution's value from {len(values)} samples of {_LARGER * size:,}. Nothing is proven."
    )
    first_stage = priced[0].first_stage if priced else {}
    return Result(
        status="infeasible" if infeasible else status,
        message="no solution satisfies all the constraints of a sample" * infeasible,
        objective=float(np.mean(values)) if values else None,
        bound=None,
        estimate=None if infeasible else {"lower": lower, "upper": upper},
        variables=first_stage,
        first_stage=first_stage,
        spread=_pooled([result.spread for result in priced if result.spread]),
        trace=Table(_trace(solves.done, len(solved))),  # type: ignore[arg-type]
        method=options.method,
        maximize=model.maximize,
        notes=(*problem.notes, *[note] * (not infeasible)),
        warnings=list(dict.fromkeys(warnings)),
        **solves.work(),
    )


def _solved_samples(
    model: TwoStage, size: int, rng: np.random.Generator, solves: Series
) -> Iterator[Result]:
    """Each starts from the last one's solution."""
    start, gap = solves.options.start, max(solves.options.gap, _GAP)
    for _ in range(_SOLVED):
        if (
            result := solves(model.sample(size, rng), _SOLVING_SHARE, start=start, gap=gap)
        ) is None:
            return
        if result.status == "unbounded":
            raise InputError(f"a sample of {size:,} scenarios is unbounded. Try a larger one.")
        if result.status in ("time_limit", "interrupted") and len(solves.done) > 2:
            return  # its weak bound would spoil the others'
        yield result
        if result.status == "infeasible":
            return
        start = result.first_stage or start


def _candidate(
    model: TwoStage, solved: list[Result], sample: TwoStage, solves: Series
) -> Floats | None:
    """The mean of the solutions if it is feasible, and otherwise the best on a common sample.

    Where the cost is convex, the mean is at least as good as the solutions are on average.
    """
    points = [first_stage_of(model, result) for result in solved if result.first_stage]
    points = list({point.tobytes(): point for point in points}.values())

    def cost(point: Floats) -> float:
        result = solves.price(sample, point, _CHOOSING_SHARE)
        if result is None or result.objective is None:
            return math.inf
        return -result.objective if model.maximize else result.objective

    if len(points) < 2:
        return next(iter(points), None)
    spans = np.ptp(points, axis=0)
    linear = not any(one.program.integer.any() for one in sample.scenarios[:1])
    if linear and not spans[model.first.integer].any():
        mean = np.where(spans > 0, np.mean(points, axis=0), points[0])
        if cost(mean) < math.inf:
            return mean
    return min(points, key=cost)


def _priced_samples(
    model: TwoStage, x: Floats, size: int, rng: np.random.Generator, solves: Series
) -> list[Result]:
    """None counts if the solution is infeasible in any."""
    priced: list[Result] = []
    while len(priced) < _PRICED and (result := solves.price(model.sample(size, rng), x)):
        if result.status == "infeasible":
            return []
        if result.objective is None:
            break
        priced.append(result)
    return priced


def _interval(values: list[float]) -> list[float] | None:
    """Student's 95% interval for the mean."""
    if len(values) < 2:
        return None
    half = stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(len(values))
    return [float(np.mean(values) - half), float(np.mean(values) + half)]


def _pooled(spreads: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The spread of equally large samples together, with percentiles from their percentiles."""
    if not spreads:
        return None
    means, deviations = np.array([(own["mean"], own["deviation"]) for own in spreads]).T
    each = np.array([own["percentiles"] for own in spreads])
    percentiles = np.median(each, axis=0)
    percentiles[[0, -1]] = each.min(), each.max()
    deviation = math.sqrt(np.mean(deviations**2) + means.var())
    return {
        "mean": float(means.mean()),
        "deviation": deviation,
        "percentiles": percentiles.tolist(),
    }


def _trace(done: list[Result], solved: int) -> list[dict[str, Any]]:
    """A row for each solve. Its own values are no bounds for the problem, and have other names."""
    rows, totals = [], dict.fromkeys(("iterations", "cuts", "nodes", "seconds"), 0)
    for number, result in enumerate(done):
        totals = {name: total + getattr(result, name) for name, total in totals.items()}
        row = {
            "iteration": totals["iterations"],
            "phase": "sample" if number < solved else "pricing",
        }
        row |= {name: totals[name] for name in ("cuts", "nodes", "seconds")}
        rows.append(row | {"sample_objective": result.objective, "sample_bound": result.bound})
    return rows or [{"iteration": 0, "phase": "sample"}]
