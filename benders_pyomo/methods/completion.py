"""Turning a plan, or a MILP solver's approximate solution, into an exact point of the master."""

from dataclasses import replace

import numpy as np

from ..highs.mip import MipSolution, solve_mip
from ..highs.objective import rounded, unit_for
from ..highs.program import Program
from ..problem.arrays import Floats
from ..problem.errors import SolverError
from .formulation import Formulation
from .run import Run, Stop


def watched(program: Program, run: Run) -> MipSolution:
    """Solve a side problem to the end, within the run's limits, and settle unboundedness."""
    found = solve_mip(
        program,
        seconds=run.seconds_left,
        threads=run.options.threads,
        should_stop=lambda *_: run.stop_reason() is not None,
    )
    if found.status == "stopped":
        raise Stop(run.stop_reason() or "time_limit")
    if found.status.startswith("unbounded"):
        feasible = program.cost.any() and watched(replace(program, cost=0 * program.cost), run).x
        status = "unbounded" if isinstance(feasible, np.ndarray) else "infeasible"
        return MipSolution(status, None, -np.inf, found.nodes)
    return found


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
    found = watched(rest, run)
    if found.status == "unbounded":
        raise Stop("unbounded")
    return None if found.x is None else rounded(rest, found.x)


def exact_point(formulation: Formulation, x: Floats, *, completing: bool = True) -> Floats | None:
    """The master's point for a solver's x; None if it is feasible only by the solver's tolerance.

    With `completing`, the columns that a binary plan leaves free are solved for afresh.
    """
    master, instance = formulation.master, formulation.instance
    point = rounded(master.program, x[: master.program.cost.size])
    plan = point[: len(master.linking)]
    if instance is not None and not instance.admits(plan[: instance.n_sites] > 0.5):
        return None
    if not master.binary:
        return point
    if completing:
        return complete(master.program, plan, formulation.run)
    return point if master.program.admits(point, 1e-5) else None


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
