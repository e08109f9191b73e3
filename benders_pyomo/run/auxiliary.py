"""The small LPs and MILPs that a search solves on the side, within the limits of its run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..highs.checked_lp import has_falling_ray, solve_checked
from ..highs.mip import MipSolution, solve_mip
from ..highs.objective import least_cost, rounded
from ..highs.program import Program
from ..highs.scaling import cost_unit
from ..highs.spread import spread
from ..problem.arrays import Floats
from ..problem.errors import Imprecise
from .checked_tree import CheckedTree
from .precision import smallest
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


class _Best:
    """The best solution of a side problem so far."""

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run = program, run
        self.x: Floats | None = None
        self.cutoff = np.inf

    def settle(self, x: Floats) -> float:
        program, precision = self.program, self.run.precision
        found = solve_checked(program.fixing(program.integer, x), self.run.new_lp, self.cutoff)
        if found.x is not None and found.value <= self.cutoff:
            size = float(np.abs(program.cost) @ np.abs(found.x))
            accuracy = replace(precision, floor=0.0, least=smallest(program.cost)).noise(size) / 2
            self.x, self.cutoff = found.x, np.nextafter(found.value - accuracy, -np.inf)
        return found.bound


def solve_exactly(program: Program, run: Run) -> Floats | None:
    """A checked best solution of a bounded MILP; None if there is none.

    HiGHS searches if the numbers suit it. Raises `Imprecise` if nothing settles the question.
    """
    best, searching = _Best(program, run), (program.integer & (program.lower < program.upper)).any()
    if searching and spread(program).excess <= 1:
        unit = cost_unit(program.cost) / 2**8
        found = solve_within_limits(replace(program, cost=program.cost / unit, offset=0.0), run)
        if found.status == "stopped":
            raise Stop(run.stop_reason() or "time_limit")
        if found.x is not None:
            best.settle(rounded(program, found.x))
        if found.faithful and found.status == "infeasible":
            return None
        if found.faithful and program.offset + unit * found.bound > best.cutoff:
            return best.x
    if CheckedTree(program, run, lambda: best.cutoff, best.settle).search() < np.inf:
        raise Imprecise
    return best.x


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
    return not np.isfinite(least_cost(program)) and has_falling_ray(program, run.new_lp)


def stop_if_unbounded(program: Program, run: Run) -> None:
    if is_unbounded(program, run):
        any_solution(program, run)
        raise Stop("unbounded")


def complete(program: Program, plan: Floats, run: Run) -> Floats | None:
    """The cheapest point of a master whose leading columns are `plan`; None if there is none."""
    size = plan.size
    if size == program.cost.size:
        return plan if program.admits(plan) else None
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
        timed = run.seconds_left < 0.1 or any("time" in name for name in run.options.solver_options)
        raise Stop(run.stop_reason() or ("time_limit" if timed else "iteration_limit"))
