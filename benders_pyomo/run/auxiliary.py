"""The small LPs and MILPs that a search solves on the side, within the limits of its run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..highs.lp import Lp
from ..highs.mip import MipSolution, solve_mip
from ..highs.objective import least_cost, rounded, unit_for
from ..highs.program import Program
from ..highs.scaling import unit_of
from ..problem.arrays import Floats
from ..problem.errors import SolverError
from .state import Run, Stop


def solve_within_limits(
    program: Program, run: Run, seconds: float = np.inf, options: Mapping[str, Any] | None = None
) -> MipSolution:
    """Solve until done, or until these seconds or the run's limits stop it."""
    return solve_mip(
        program,
        seconds=min(seconds, run.seconds_left),
        threads=run.options.threads,
        options=options,
        should_stop=lambda *_: run.stop_reason() is not None,
    )


def solve_to_the_end(program: Program, run: Run) -> MipSolution:
    """Like `solve_within_limits`, but a limit raises `Stop`."""
    found = solve_within_limits(program, run)
    if found.status == "stopped":
        raise Stop(run.stop_reason() or "time_limit")
    return found


def any_solution(program: Program, run: Run) -> Floats:
    """A solution, whatever its cost. Raises `Stop` if there is none, or at a limit."""
    found = solve_to_the_end(replace(program, cost=np.zeros(program.cost.size)), run)
    if found.x is None:
        raise Stop("infeasible")
    return np.where(program.integer, np.rint(found.x), found.x)


def is_unbounded(program: Program, run: Run) -> bool:
    """Whether the cost of the program's relaxation has no lower limit.

    If so, the program itself is unbounded as soon as it has any solution (Meyer, 1974).
    """
    if np.isfinite(least_cost(program)):
        return False
    cost = np.where(np.isinf(program.upper - program.lower), program.cost, 0.0)
    rays = replace(program, cost=cost / unit_of(cost))
    return Lp(rays, run.check, threads=run.options.threads).solve() == "unbounded"


def complete(program: Program, plan: Floats, run: Run) -> Floats | None:
    """The cheapest point of a master whose leading columns are `plan`; None if there is none."""
    size = plan.size
    if size == program.cost.size:
        return plan if program.admits(plan) else None
    if (plan < program.lower[:size]).any() or (plan > program.upper[:size]).any():
        return None
    cost = np.append(np.zeros(size), program.cost[size:])
    magnitudes = np.abs(cost[cost != 0])
    unit = unit_for(magnitudes.min() * 2**8, largest=magnitudes.max()) if magnitudes.size else 1
    lower, upper = np.append(plan, program.lower[size:]), np.append(plan, program.upper[size:])
    rest = replace(program, cost=cost / unit, offset=0.0, lower=lower, upper=upper)
    found = solve_to_the_end(rest, run)
    return None if found.x is None else rounded(rest, found.x)


def stop_for(found: MipSolution, run: Run) -> None:
    """Raise `Stop` if a solver ended early, on the run's limits or on one among its own options."""
    if found.status == "interrupted":
        raise Stop("interrupted")
    if found.status == "stopped":
        timed = run.seconds_left < 0.1 or any("time" in name for name in run.options.solver_options)
        raise Stop(run.stop_reason() or ("time_limit" if timed else "iteration_limit"))


def imprecise(run: Run) -> SolverError:
    return SolverError(
        f"the solver's tolerances are too coarse for this model: the search stalled with the "
        f"optimum between {min(run.sign * run.lower, run.sign * run.upper):.12g} and "
        f"{max(run.sign * run.lower, run.sign * run.upper):.12g}. Rescale its largest "
        "coefficients, or allow a gap."
    )
