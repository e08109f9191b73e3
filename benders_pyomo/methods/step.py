"""The one Benders step, shared by every method: solve the subproblem at a point, and cut."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..highs.program import Program
from ..problem.arrays import Floats
from ..run.state import Run, Stop
from ..subproblems.protocol import Cuts, Subproblem


@dataclass(frozen=True)
class Step:
    """The point's cost, each block's share of it, their cuts, and columns for the trace."""

    cost: float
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
    separation = subproblem.separate(point[:linking], run.context)
    run.iterations += 1
    values = separation.values
    cost = (
        np.inf if (values == np.inf).any() else master.cost @ point + master.offset + values.sum()
    )
    if offer:
        run.offer(cost, point)
    columns = run.describe_cuts(separation.cuts, point[:linking])
    return Step(float(cost), values, separation.cuts, columns)
