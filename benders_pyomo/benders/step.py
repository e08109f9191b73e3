"""The Benders step that every method shares: solve the subproblem at a point, and make cuts."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..core.timer import SUBPROBLEM
from ..cuts.protocol import Cuts, Separation, Subproblem
from ..cuts.reshaping import Groups
from ..solvers.program import Program
from .formulation import Formulation
from .run import Run, Stop

if TYPE_CHECKING:
    from .separator import Separator


@dataclass(frozen=True)
class Step:
    """The outcome of one Benders step.

    Attributes:
        cost: The point's total cost, of the master and the subproblem together.
        bound: A proven lower bound on that cost.
        values: The cost of each block of the subproblem.
        cuts: The optimality and feasibility cuts, for the groups if there are any.
        columns: Extra columns for the trace.
        relaxed: Whether integer blocks were solved only as LPs, so that `cost` may be too low.
        links: Whether those LPs had their implied links.
    """

    cost: float
    bound: float
    values: Floats
    cuts: Cuts
    columns: dict[str, Any]
    relaxed: bool
    links: bool = False


def benders_step(
    master: Program,
    subproblem: Subproblem,
    linking: int,
    point: Floats,
    run: Run,
    *,
    is_solution: bool,
    solve_milps: bool = False,
    groups: Groups | None = None,
    separator: "Separator | None" = None,
    theta: Floats | None = None,
) -> Step:
    """Solve the subproblem at a point of the master, whose first `linking` entries it sees.

    `is_solution` says that the point is feasible for the master, integrality included, so that it
    may become the incumbent. Integer blocks are solved as MILPs only with `solve_milps`, and only
    for as long as the point might beat the incumbent. The caller adds the cuts to its master.

    A `separator` cuts off the point with the master's `theta`. Without that, it takes the highest
    theta at which the point beats the incumbent. Unless the point is a solution, the subproblem may
    then go unsolved, so that the cost is infinite and the bound minus infinity.
    """
    if run.iterations == run.options.max_iterations:
        raise Stop("iteration_limit")
    run.context.iteration, own = run.iterations, master.value(point)
    solved_milps = False

    @cache
    def solved() -> Separation:
        nonlocal solved_milps
        with run.context.timer(SUBPROBLEM):
            found = subproblem.separate(point[:linking], run.context, is_solution)
            if found.finish is not None and solve_milps:
                found, solved_milps = found.finish(run.cutoff - own), True
        if is_solution and found.feasible:
            run.update_incumbent(found.cost(own), point, found.service)
        return found

    with run.stepping():
        if is_solution or separator is None or run.options.depth:
            found = solved()
        else:
            unknown = np.full(subproblem.lower_bounds.size, np.inf)
            found = Separation(unknown, Cuts.none(linking), -np.inf)
        if separator is None:
            cuts = found.cuts if groups is None else groups.cuts(found.cuts)
        elif theta is None and run.best is None:
            cuts = separator.feasibility_cuts(point, found.cuts)
        else:
            theta = np.array([improving_level(run) - own]) if theta is None else theta
            cuts = separator(point, theta, lambda: solved().cuts, with_classical=solved_milps)
    run.iterations += not found.idle
    described = found.cuts
    if separator is not None and run.options.depth:
        described = Cuts.join(cuts, separator.groups.cuts(found.cuts)).first_of_each_block()
    columns = {} if found.idle else run.describe_cuts(described, point[:linking])
    relaxed = found.finish is not None
    return Step(
        found.cost(own), found.least(own), found.values, cuts, columns, relaxed, found.links
    )


def improving_level(run: Run) -> float:
    """The highest lower bound at which a plan may still beat the incumbent."""
    return min(run.cutoff, np.nextafter(run.upper, -np.inf))


def close_plan(formulation: Formulation, point: Floats, bound: float) -> None:
    """Make it safe to exclude a binary plan: unless its bound prunes it, fix it and solve."""
    run = formulation.run
    if bound < min(run.cutoff, run.upper):
        run.record_unresolved(max(bound, formulation.fix_and_solve(point)))
