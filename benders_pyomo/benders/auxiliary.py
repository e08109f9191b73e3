"""The auxiliary LPs and MILPs that a search solves, within the limits of its run."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.errors import Imprecise
from ..solvers.highs.checked import (
    FEW_NONZEROS,
    CheckedLp,
    CheckedMip,
    has_improving_ray,
    solve_checked,
    solve_checked_mip,
)
from ..solvers.highs.mip import MipSolution, solve_mip
from ..solvers.highs.session import Basis
from ..solvers.numerics.objective import least_cost
from ..solvers.program import Program
from .checked_tree import CheckedTree
from .precision import smallest
from .run import Run, Stop


def solve_within_limits(
    program: Program, run: Run, seconds: float = np.inf, options: Mapping[str, Any] | None = None
) -> MipSolution:
    """Solve a MILP, stopping after `seconds` or at the run's limits."""
    return solve_mip(
        program,
        seconds=min(seconds, run.seconds_left),
        threads=run.options.threads,
        options=options,
        should_stop=lambda *_: run.stop_reason() is not None,
    )


def presolved_basis(program: Program, run: Run) -> Basis | None:
    """An optimal basis of the relaxation, to start a checked LP, which has no presolve."""
    with suppress(Imprecise):
        relaxed = replace(program, integer=np.zeros(program.cost.size, bool))
        return solve_within_limits(relaxed, run).basis
    return None


def nearby_plan(
    master: Program, point: Bools | Floats, run: Run, options: Mapping[str, Any]
) -> Bools | None:
    """A plan near a point that satisfies the master's rows, if a short MILP search finds one."""
    distance = np.zeros(master.cost.size)
    distance[: point.size] = 1 - 2.0 * point
    nearest = replace(master, cost=distance, offset=float(point.sum()))
    x = solve_within_limits(nearest, run, options=options).x
    return None if x is None else x[: point.size] > 0.5


def close_gap(
    program: Program, found: CheckedMip, run: Run, accuracy: float = np.inf
) -> CheckedMip:
    """Branch on checked LPs until no solution can beat the best x by more than rounding error.

    The gap that remains is also at most `accuracy`. Raises `Imprecise` if the tree gives up.
    """
    best = found

    def cutoff() -> float:
        if best.x is None:
            return np.inf
        return np.nextafter(best.value - min(accuracy, _noise(program, best.x, run)), -np.inf)

    def fix_and_solve(x: Floats) -> float:
        nonlocal best
        solved = solve_checked(program.fixing(program.integer, x), run.new_lp, cutoff())
        if solved.value < best.value:
            best = CheckedMip(solved.x, solved.value)
        return solved.bound

    if CheckedTree(program, run, cutoff, fix_and_solve).search() < np.inf:
        raise Imprecise
    return CheckedMip(best.x, best.value, float(np.nextafter(cutoff(), np.inf)))


def solve_exactly(program: Program, run: Run) -> Floats | None:
    """A checked optimal solution of a bounded MILP, or None if it is infeasible.

    HiGHS is used if the MILP is well conditioned. Raises `Imprecise` if no proof is found.
    """
    found = solve_checked_mip(program, run.check, run.seconds_left)
    if found.bound >= found.value - (0.0 if found.x is None else _noise(program, found.x, run)):
        return found.x
    return close_gap(program, found, run).x


def _noise(program: Program, x: Floats, run: Run) -> float:
    precision = replace(run.precision, unavoidable=0.0, least=smallest(program.cost))
    return precision.noise(float(np.abs(program.cost) @ np.abs(x))) / 2


def any_solution(program: Program, run: Run) -> Floats:
    """A solution, whatever its cost. Raises `Stop` if there is none, or at a limit."""
    x = solve_exactly(replace(program, cost=np.zeros(program.cost.size), offset=0.0), run)
    if x is None:
        raise Stop("infeasible")
    return x


def is_unbounded(program: Program, run: Run) -> bool:
    """Whether some ray of the program's relaxation lowers its cost without limit.

    If so, the program is unbounded as soon as it has any solution (Meyer, 1974).
    """
    return not np.isfinite(least_cost(program)) and has_improving_ray(program, run.new_lp)


def is_checked_afterwards(program: Program, run: Run) -> bool:
    """Whether `direct` looks for a ray after its solve, whose basis usually rules one out."""
    may_fall = not program.integer.any() and least_cost(program) == -np.inf
    return may_fall and run.options.solver == "highs" and program.matrix.nnz > FEW_NONZEROS


def stop_if_unbounded(program: Program, run: Run, basis: Basis | None = None) -> None:
    """With a `basis` whose duals prove a bound, there is no need to search for a ray."""
    if basis is not None:
        lp = CheckedLp(program, run.new_lp)
        lp.start_from(basis)
        if lp.solve(program.lower, program.upper, rough=True).bound > -np.inf:
            return
    if is_unbounded(program, run):
        any_solution(program, run)
        raise Stop("unbounded")


def complete(program: Program, plan: Floats, run: Run) -> Floats | None:
    """The cheapest point of a master whose leading columns are `plan`; None if there is none."""
    size = plan.size
    if size == program.cost.size:
        return plan if program.is_feasible(plan) else None
    if (plan < program.lower[:size]).any() or (plan > program.upper[:size]).any():
        return None
    rest = replace(program, cost=np.append(np.zeros(size), program.cost[size:]), offset=0.0)
    lower, upper = np.append(plan, program.lower[size:]), np.append(plan, program.upper[size:])
    return solve_exactly(rest.bounded(lower, upper), run)


def stop_for(found: MipSolution, run: Run) -> None:
    """Raise `Stop` if a solver ended early, on the run's limits or on one among its own options."""
    if found.status == "interrupted":
        raise Stop("interrupted")
    if found.status == "stopped":
        given = run.options.solver_options
        timed = run.seconds_left < 0.1 or not given or any("time" in name for name in given)
        raise Stop(run.stop_reason() or ("time_limit" if timed else "iteration_limit"))
