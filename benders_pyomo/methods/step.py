"""The one Benders step, shared by every method: solve the subproblem at a point, and cut."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..formulations.formulation import Formulation
from ..highs.program import Program
from ..problem.arrays import Floats
from ..run.state import Run, Stop
from ..subproblems.protocol import Cuts, Subproblem


@dataclass(frozen=True)
class Step:
    """A point's cost, a proven bound on it, each block's share and cut, and trace columns."""

    cost: float
    bound: float
    values: Floats
    cuts: Cuts
    columns: dict[str, Any] = field(default_factory=dict)


def benders_step(
    master: Program, subproblem: Subproblem, linking: int, point: Floats, run: Run, *, offer: bool
) -> Step:
    """Separate at a point of the master, whose first `linking` entries the subproblem sees.

    With `offer`, the point is known to satisfy the master, integrality included, and becomes
    the run's best if it is.
    """
    if run.iterations == run.options.max_iterations:
        raise Stop("iteration_limit")
    run.context.iteration = run.iterations
    separation = subproblem.separate(point[:linking], run.context, offer)
    run.iterations += 1
    own, values = master.value(point), separation.values
    cost = np.inf if (values == np.inf).any() else math.fsum([own, *values.tolist()])
    if offer and separation.feasible:
        run.offer(cost, point, separation.service)
    bound = cost if separation.bound is None else own + separation.bound
    columns = run.describe_cuts(separation.cuts, point[:linking])
    return Step(cost, bound, values, separation.cuts, columns)


def leave_plan(formulation: Formulation, point: Floats, bound: float) -> None:
    """Be done with a binary plan. If its bound does not prove that safe, its whole LP has to."""
    run = formulation.run
    if bound < min(run.cutoff, run.upper):
        run.leave(max(bound, formulation.settle(point)))
