"""The LP master of a location problem, over the sites of a core."""

from dataclasses import replace

import numpy as np

from ...problem.arrays import Floats
from ..step import Step, benders_step
from .cutting import Cutting
from .general import whole_bounds
from .plans import ShortListsError
from .relaxation import Relaxation, Relaxed
from .root import Root

_CLIENT_COST = 1e3  # what an average client costs in the LP's units


class LocationCutting(Cutting):
    """Starts from each client's cuts at the two list costs around its Lagrangian multiplier."""

    def __init__(self, root: Root) -> None:
        self.location, self.plans, self.core = root.location, root.plans, root.ascent.core
        run, core, sites = root.run, self.core, root.instance.n_sites
        program = whole_bounds(self.location.master.program)
        undecided = np.zeros(program.cost.size, bool)
        undecided[core.sites] = undecided[core.opened] = undecided[sites:] = True
        program.upper[~undecided], program.lower[core.opened] = 0.0, 1.0
        assignment = self.location.assignment(core.full_lists())
        below, above = self._around(root.full_dual())
        unit = abs(min(run.upper, self.plans.target) - run.floor) / below.size / _CLIENT_COST
        unit = unit or np.abs(program.cost).max() / _CLIENT_COST or run.grain or 1.0
        dual = root.full_dual()
        base = np.where(dual - below <= above - dual, below, above)
        relaxation = Relaxation(program, assignment.cuts(base), unit, run)
        relaxation.add(assignment.cuts(np.where(base == below, above, below)).select(above > below))
        super().__init__(relaxation, assignment, run)

    def _around(self, dual: Floats) -> tuple[Floats, Floats]:
        lists = self.core.full_lists()
        cheaper = lists.select(lists.cost <= np.repeat(dual, lists.lengths)).lengths
        cost, place = np.append(lists.cost, 0.0), lists.start[:-1] + cheaper
        below = np.where((cheaper > 0) & (dual < lists.horizon), cost[place - 1], dual)
        return below, np.where(cheaper < lists.lengths, cost[place], lists.horizon)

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
        self.plans.round(self.core, self.relaxation.point(solution.x)[self.core.sites])
