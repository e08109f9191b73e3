"""One MILP solve, run so that it reports as it goes and stops when asked."""

from collections.abc import Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ..numerics.digits import in_digits
from ..numerics.scaling import spread
from ..program import Program
from .mip_run import MipSolution, OnSolution, ShouldStop, run_and_report, run_mip
from .session import Arrays

__all__ = ["MipSolution", "OnSolution", "ShouldStop", "solve_mip"]

# HiGHS cannot be interrupted in presolve or in its first LP. With more nonzeros than this, those
# take longer than starting a process that can be killed.
CHILD_NONZEROS = 100_000
# With many columns it can pass its own time limit by seconds, which matters if that limit is near.
_CHILD_COLUMNS, _NEAR_SECONDS = 10_000, 30
_TOO_WIDE_FOR_PRESOLVE = 1e3  # on such rows HiGHS's presolve can loop for ever, past any limit
_TOO_SMALL_FOR_PRESOLVE = 1e-5  # with a smaller cost, presolve can miss the optimum by far


def solve_mip(
    program: Program,
    *,
    seconds: float = np.inf,
    threads: int = 1,
    options: Mapping[str, Any] | None = None,
    start: Floats | None = None,
    on_solution: OnSolution | None = None,
    should_stop: ShouldStop | None = None,
) -> MipSolution:
    """Solve to a gap of zero, unless `options` say otherwise.

    `start` gives values to the leading columns. `on_solution` gets each improving solution.
    `should_stop` is asked often, with the dual bound and the node count. What either raises
    stops the solve, and is raised again.
    """
    defaults: dict[str, Any] = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    defaults["time_limit"] = max(0.0, float(seconds))
    tiny = ((program.cost != 0) & (np.abs(program.cost) < _TOO_SMALL_FOR_PRESOLVE)).any()
    if (tiny and program.integer.any()) or spread(program).excess > _TOO_WIDE_FOR_PRESOLVE:
        defaults["presolve"] = "off"
    arrays = Arrays.of(in_digits(program))
    job = (arrays, program.cost.size, defaults | dict(options or {}), threads, start)
    short_of_time = program.cost.size > _CHILD_COLUMNS and seconds < _NEAR_SECONDS
    if should_stop is None or (program.matrix.nnz <= CHILD_NONZEROS and not short_of_time):
        return run_mip(*job, on_solution, should_stop)
    from ..processes import call_in_child

    latest, began = MipSolution("stopped", None, -np.inf, 0), np.inf

    def listen(news: MipSolution | None) -> bool:
        nonlocal latest, began
        if news is not None:
            began = min(began, perf_counter())
            latest = news if news.x is not None else replace(news, x=latest.x)
        stop = should_stop(latest.bound, latest.nodes)
        if news is not None and news.x is not None and on_solution is not None:
            on_solution(news.x)
        return stop

    found = call_in_child(run_and_report, job, listen, seconds)
    return found or replace(latest, seconds=max(0.0, perf_counter() - began))
