"""The exact cost of one plan in a model whose blocks have integer variables.

Both functions update the incumbent, and return a bound on the solutions with that plan. They solve
roughly first, and closely only if the plan may still be the best.
"""

import numpy as np

from ..benders.auxiliary import close_gap
from ..benders.run import Run
from ..core.arrays import Floats
from ..solvers.highs.checked import solve_checked_mip
from ..solvers.program import Program
from .integer import IntegerSubproblem


def solve_by_blocks(subproblem: IntegerSubproblem, plan: Floats, run: Run) -> float:
    """Every master variable must be integer, so that the plan separates the blocks."""
    master = subproblem.linear.master
    if not master.is_feasible(plan):
        return np.inf
    own = master.value(plan)
    for closely in (False, True):
        accuracy = _accuracy(run) if closely else np.inf
        found = subproblem.price(plan, run.context, run.cutoff - own, accuracy)
        if found.feasible:
            run.update_incumbent(found.cost(own), plan, found.service)
        if (bound := found.least(own)) >= min(run.cutoff, run.upper):
            break
    return bound


def solve_as_one_milp(full_model: Program, plan: Floats, run: Run) -> float:
    """Only the master's integer variables are fixed."""
    x, size = np.append(plan, np.zeros(full_model.cost.size - plan.size)), plan.size
    fixed = full_model.fixing(full_model.integer & (np.arange(x.size) < size), x)
    found = solve_checked_mip(fixed, run.check, run.seconds_left, fine=True)
    for closely in (False, True):
        found = close_gap(fixed, found, run, _accuracy(run)) if closely else found
        if found.x is not None:
            run.update_incumbent(found.value, found.x[:size], found.x[size:])
        if found.bound - found.error >= min(run.cutoff, run.upper):
            break
    return found.bound - found.error


def _accuracy(run: Run) -> float:
    """The gap between a plan's bound and cost that is small enough to prune the best plan."""
    return np.inf if run.best is None else max(0.0, run.upper - run.cutoff) / 2
