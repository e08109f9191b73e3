"""One MILP solve, watched so that it reports as it goes and stops when asked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from ..problem.arrays import Floats
from ..problem.errors import SolverError
from .program import Program, load, new_highs

Status = highspy.HighsModelStatus

_ENDINGS = {
    Status.kOptimal: "optimal",
    Status.kModelEmpty: "optimal",
    Status.kInfeasible: "infeasible",
    Status.kUnbounded: "unbounded",
    Status.kUnboundedOrInfeasible: "unbounded_or_infeasible",
    Status.kTimeLimit: "stopped",
    Status.kInterrupt: "stopped",
    Status.kSolutionLimit: "stopped",
}


@dataclass(frozen=True)
class MipSolution:
    """`status` is `optimal`, `infeasible`, `unbounded`, `unbounded_or_infeasible` or `stopped`."""

    status: str
    x: Floats | None
    bound: float
    nodes: int


def solve_mip(
    program: Program,
    *,
    seconds: float = np.inf,
    threads: int = 1,
    options: Mapping[str, Any] | None = None,
    start: Floats | None = None,
    on_solution: Callable[[Floats], None] | None = None,
    should_stop: Callable[[float, int], bool] | None = None,
) -> MipSolution:
    """Solve to a gap of zero, unless `options` say otherwise.

    `on_solution` gets each improving solution. `should_stop` is asked often, with the dual bound
    and the node count. Neither may raise.
    """
    defaults = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "time_limit": max(0.0, float(seconds))}
    highs = new_highs(defaults | dict(options or {}), threads)
    load(highs, program)
    if start is not None:
        highs.setSolution(start.size, np.arange(start.size, dtype=np.int32), start)
    if on_solution is not None:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(np.array(event.data_out.mip_solution))
        )
    if should_stop is not None:
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(
                should_stop(event.data_out.mip_dual_bound, event.data_out.mip_node_count)
            )
        )
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _ENDINGS:
        raise SolverError(f"HiGHS could not solve a MILP: {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = info.mip_dual_bound
    if not program.integer.any():
        bound = info.objective_function_value if _ENDINGS[status] == "optimal" else -np.inf
    x = np.array(highs.getSolution().col_value) if found else None
    return MipSolution(_ENDINGS[status], x, bound, max(0, info.mip_node_count))
