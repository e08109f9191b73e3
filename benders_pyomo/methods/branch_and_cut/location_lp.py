"""The LP master of a location problem, over the sites of a core."""

from dataclasses import replace

import numpy as np

from ...kernels.box import dual_box
from ...problem.arrays import Floats
from ...problem.neighbours import Neighbours
from ..step import Step, benders_step
from .cutting import Cutting
from .general import whole_bounds
from .plans import ShortListsError
from .relaxation import Relaxation, Relaxed
from .root import Root

_CLIENT_COST = 1e3  # what an average client costs in the LP's units


def _around(lists: Neighbours, dual: Floats) -> tuple[Floats, Floats]:
    """Each client's two neighbouring costs between which its multiplier lies."""
    cheaper = lists.select(lists.cost <= np.repeat(dual, lists.lengths)).lengths
    cost, place = np.append(lists.cost, 0.0), lists.start[:-1] + cheaper
    below = np.where(cheaper > 0, cost[place - 1], dual)
    return below, np.where(cheaper < lists.lengths, cost[place], lists.horizon)


class LocationCutting(Cutting):
    """Starts from each client's cuts at the two list costs around its Lagrangian multiplier."""

    least_gain, patience = 1e-2, 2

    def __init__(self, root: Root) -> None:
        self.location, self.plans, self.core = root.location, root.plans, root.ascent.core
        run, core, sites = root.run, self.core, root.instance.n_sites
        program = whole_bounds(self.location.master.program)
        undecided = np.zeros(program.cost.size, bool)
        undecided[core.sites] = undecided[core.opened] = undecided[sites:] = True
        program.upper[~undecided], program.lower[core.opened] = 0.0, 1.0
        assignment = self.location.assignment(core.full_lists())
        unit = abs(min(run.upper, self.plans.target) - run.floor) / core.paid.size / _CLIENT_COST
        unit = unit or np.abs(program.cost).max() / _CLIENT_COST or run.grain or 1.0
        dual = root.full_dual()
        below, above = _around(assignment.lists, dual)
        base = np.where(dual - below <= above - dual, below, above)
        relaxation = Relaxation(program, assignment.cuts(base), unit, run)
        relaxation.add(assignment.cuts(np.where(base == below, above, below)).select(above > below))
        super().__init__(relaxation, assignment, run)

    def step(self, point: Floats, *, whole: bool) -> Step:
        master, linking = self.relaxation.program, self.relaxation.linking
        step = benders_step(master, self.subproblem, linking, point, self.run, offer=False)
        if whole and step.cost < self.run.upper and master.admits(point):
            plan, instance = point[:linking] > 0.5, self.location.instance
            cost = instance.cost(plan)
            if self.location.extend is not None:
                cost += master.cost @ point + master.offset - instance.fixed_costs @ plan
            if instance.admits(plan):
                self.run.offer(cost, point)
                if step.cost <= self.run.cutoff and cost > self.run.upper:
                    raise ShortListsError(plan)
        return step

    def guess(self, solution: Relaxed) -> None:
        self.plans.round(self.core, self.relaxation.point(solution.x)[self.core.sites], 0.3)
