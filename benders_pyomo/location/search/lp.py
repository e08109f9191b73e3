"""The LP master of a location problem, over the sites of a reduced problem."""

import numpy as np

from ...benders.branch_and_cut.cutting import Cutting
from ...benders.branch_and_cut.relaxation import Relaxation, Relaxed
from ...benders.branch_and_cut.tuning import CutLimits
from ...benders.step import Step, benders_step
from ...core.arrays import Floats
from ...core.neighbours import Neighbours
from ...cuts.kernels import entries_below
from .heuristics import StartOver
from .root import Root
from .tuning import HEURISTICS

_CLIENT_COST = 1e3  # what an average client costs in the LP's units
_LARGEST_COST = 1e7  # and what no pair may exceed in them
_RESCALE = 1e3  # the units are chosen again once a plan is this many times cheaper


class LocationCutting(Cutting):
    """Starts from each client's cuts at the two list costs around its Lagrangian multiplier."""

    tuning = CutLimits(least_gain=1e-2, patience=2, max_age=8, node_rounds=4)  # cuts are cheap

    def __init__(self, root: Root) -> None:
        self.root, self.problem, self.heuristic_calls = root, root.ascent.problem, 0
        run, problem, dual = root.run, self.problem, root.dual
        program = root.location.master.program
        program = program.bounded(program.lower.copy(), program.upper.copy())
        closed = np.setdiff1d(
            np.arange(root.instance.n_sites), np.append(problem.sites, problem.opened)
        )
        program.upper[closed], program.lower[problem.opened] = 0.0, 1.0
        self.scale = abs(
            (root.heuristics.target if run.best is None else run.upper) - run.precision.unavoidable
        )
        unit = (self.scale / dual.size or np.abs(program.cost).max() or 1.0) / _CLIENT_COST
        spread = problem.lists.cost[problem.lists.start[1:] - 1] - problem.lists.cheapest
        unit = max(unit, spread.max(initial=0.0) / _LARGEST_COST)

        run.check()
        assignment = root.location.assignment(problem.full_lists())
        below, above = _around(assignment.lists, dual)
        base = np.where(dual - below <= above - dual, below, above)
        relaxation = Relaxation(program, assignment.cuts(base), unit, run)
        relaxation.add(assignment.cuts(np.where(base == below, above, below)).select(above > below))
        super().__init__(relaxation, assignment, root.location)

    def step(
        self, point: Floats, solution: Relaxed | None, *, integer: bool, solve_milps: bool = False
    ) -> Step:
        """Separate on the reduced lists, but value a plan on the instance."""
        master, run, root = self.relaxation.program, self.run, self.root
        step = benders_step(
            master, self.subproblem, root.instance.n_sites, point, run, is_solution=False
        )
        if integer and step.cost < run.upper:
            plan = point[: root.instance.n_sites] > 0.5
            cost = root.location.try_plan(plan)
            overrated = step.cost < cost < np.inf and root.growing.passes_a_cost_bound(plan)
            if overrated or 0 < _RESCALE * abs(run.upper - run.precision.unavoidable) < self.scale:
                raise StartOver(plan)
        return step

    def primal_heuristic(self, solution: Relaxed) -> None:
        root, self.heuristic_calls = self.root, self.heuristic_calls + 1
        point = self.relaxation.point(solution.x)[: root.instance.n_sites]
        root.heuristics.round(self.problem, point[self.problem.sites], HEURISTICS.rounding_noise)
        if not root.limits.plain:  # a user's rows can take the LP far from the ascent's lists
            if self.heuristic_calls == 1 and root.growing.passes_a_cost_bound(point):
                raise StartOver(point)
            super().primal_heuristic(solution)
            if self.heuristic_calls.bit_count() == 1:  # ever more rarely, as it takes a MILP
                root.heuristics.repair(point)


def _around(lists: Neighbours, dual: Floats) -> tuple[Floats, Floats]:
    """Each client's two neighbouring costs between which its multiplier lies."""
    everywhere = np.ones(lists.site.max(initial=0) + 1, bool)
    cheaper = entries_below(*lists[:3], np.nextafter(dual, np.inf), everywhere)
    cost, place = np.append(lists.cost, 0.0), lists.start[:-1] + cheaper
    below = np.where(cheaper > 0, cost[place - 1], dual)
    return below, np.where(cheaper < lists.lengths, cost[place], lists.cost_bound)
