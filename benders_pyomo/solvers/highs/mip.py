"""One MILP solve, run so that it reports as it goes and stops when asked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Imprecise
from ...core.lazy import highspy
from ...core.timer import SOLVER, Timer
from ..numerics.digits import in_digits
from ..numerics.scaling import spread
from ..program import Program
from .session import Basis, load, new_highs, run_on_own_threads

OnSolution = Callable[[Floats], None]
ShouldStop = Callable[[float, int], bool]

# HiGHS cannot be interrupted in presolve or in its first LP. With more nonzeros than this, those
# take longer than starting a process that can be killed.
CHILD_NONZEROS = 100_000
# With many columns it can pass its own time limit by seconds, which matters if that limit is near.
_CHILD_COLUMNS, _NEAR_SECONDS = 10_000, 30
_TOO_WIDE_FOR_PRESOLVE = 1e3  # on such rows HiGHS's presolve can loop for ever, past any limit
_TOO_SMALL_FOR_PRESOLVE = 1e-5  # with a smaller cost, presolve can miss the optimum by far

_ENDINGS = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded_or_infeasible",
    "kTimeLimit": "stopped",
    "kInterrupt": "stopped",
    "kSolutionLimit": "stopped",
    "kIterationLimit": "stopped",
    "kObjectiveTarget": "stopped",
}


@dataclass(frozen=True)
class MipSolution:
    """`status` is `optimal`, `infeasible`, `unbounded`, `unbounded_or_infeasible` or `stopped`.

    Attributes:
        faithful: False if the solver changed the program while loading it, and so proved nothing.
        seconds: The time inside HiGHS, without our callbacks; None for another solver.
        basis: The optimal basis, if HiGHS has solved an LP.
    """

    status: str
    x: Floats | None
    bound: float
    nodes: int
    faithful: bool = True
    seconds: float | None = None
    basis: Basis | None = None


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
    job = (program, defaults | dict(options or {}), threads, start)
    short_of_time = program.cost.size > _CHILD_COLUMNS and seconds < _NEAR_SECONDS
    if should_stop is None or (program.matrix.nnz <= CHILD_NONZEROS and not short_of_time):
        return _solve(*job, on_solution, should_stop)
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

    found = call_in_child(_solve_and_report, job, listen, seconds)
    return found or replace(latest, seconds=max(0.0, perf_counter() - began))


def _solve(
    program: Program,
    options: Mapping[str, Any],
    threads: int,
    start: Floats | None,
    on_solution: OnSolution | None,
    should_stop: ShouldStop | None,
    on_start: Callable[[], None] = lambda: None,
) -> MipSolution:
    highs, size = new_highs(options, threads), program.cost.size
    faithful = load(highs, in_digits(program))
    if start is not None:
        highs.setSolution(start.size, np.arange(start.size, dtype=np.int32), start)
    on_start()
    seconds = _run(highs, on_solution and (lambda x: on_solution(x[:size])), should_stop)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status.name not in _ENDINGS:
        raise Imprecise(f"HiGHS could not solve a MILP: {highs.modelStatusToString(status)}")
    ending, bound, basis = _ENDINGS[status.name], info.mip_dual_bound, None
    if not program.integer.any():
        bound = info.objective_function_value if ending == "optimal" else -np.inf
        basis = Basis.of(highs) if ending == "optimal" and info.basis_validity else None
    found = ending == "optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value)[:size] if found else None
    return MipSolution(ending, x, bound, max(0, info.mip_node_count), faithful, seconds, basis)


def _run(
    highs: "highspy.Highs", on_solution: OnSolution | None, should_stop: ShouldStop | None
) -> float:
    """Run with callbacks, whose exceptions must not unwind through HiGHS. Returns its own time."""
    raised: list[BaseException] = []
    timer = Timer()

    def guarded(callback: Callable[..., Any] | None, *arguments: Any) -> bool:
        try:
            with timer("callbacks"):
                return bool(raised or (callback is not None and callback(*arguments)))
        except BaseException as error:
            raised.append(error)
            return True

    def improved(event: Any) -> None:
        guarded(on_solution, np.array(event.data_out.mip_solution))

    def polled(event: Any) -> None:
        state = event.data_out
        event.interrupt(guarded(should_stop, state.mip_dual_bound, state.mip_node_count))

    if on_solution is not None or should_stop is not None:
        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(polled)
    with timer(SOLVER):
        run_on_own_threads(highs)
    if raised:
        raise raised[0]
    return timer.seconds[SOLVER]


def _solve_and_report(report: Callable[[MipSolution], None], *job: Any) -> MipSolution:
    """Solve in the child process, and report each new solution and bound to the parent."""
    state = MipSolution("stopped", None, -np.inf, 0)

    def progress(bound: float, nodes: int) -> bool:
        nonlocal state
        if (bound, nodes) != (state.bound, state.nodes):
            report(state := replace(state, bound=bound, nodes=nodes))
        return False

    def improved(x: Floats) -> None:
        report(replace(state, x=x))

    program, options, threads, start = job
    return _solve(program, options, threads, start, improved, progress, lambda: report(state))
