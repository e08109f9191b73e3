"""One run of HiGHS on a MILP, here or in a child process. For a quick start it imports no SciPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Imprecise
from ...core.lazy import highspy
from ...core.timer import SOLVER, Timer
from .session import Arrays, Basis, new_highs, run_on_own_threads

OnSolution = Callable[[Floats], None]
ShouldStop = Callable[[float, int], bool]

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


def run_mip(
    model: Arrays,
    size: int,
    options: Mapping[str, Any],
    threads: int,
    start: Floats | None,
    on_solution: OnSolution | None,
    should_stop: ShouldStop | None,
    on_start: Callable[[], None] = lambda: None,
) -> MipSolution:
    """Solutions have the values of the first `size` columns."""
    highs = new_highs(options, threads)
    faithful = model.load(highs)
    if start is not None:
        highs.setSolution(start.size, np.arange(start.size, dtype=np.int32), start)
    on_start()
    seconds = _run(highs, on_solution and (lambda x: on_solution(x[:size])), should_stop)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status.name not in _ENDINGS:
        raise Imprecise(f"HiGHS could not solve a MILP: {highs.modelStatusToString(status)}")
    ending, bound, basis = _ENDINGS[status.name], info.mip_dual_bound, None
    if not model.integer.any():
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


def run_and_report(report: Callable[[MipSolution], None], *job: Any) -> MipSolution:
    """Solve in the child process, and report each new solution and bound to the parent."""
    state = MipSolution("stopped", None, -np.inf, 0)

    def progress(bound: float, nodes: int) -> bool:
        nonlocal state
        if (bound, nodes) != (state.bound, state.nodes):
            report(state := replace(state, bound=bound, nodes=nodes))
        return False

    def improved(x: Floats) -> None:
        report(replace(state, x=x))

    model, size, options, threads, start = job
    return run_mip(model, size, options, threads, start, improved, progress, lambda: report(state))
