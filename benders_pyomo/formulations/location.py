"""The uncapacitated location problem as a formulation."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..depth.cut import Cut
from ..highs.objective import least_cost
from ..problem.arrays import Floats
from ..problem.grain import Grain, grain_of
from ..problem.instance import Instance
from ..problem.neighbours import Neighbours
from ..subproblems.assignment import Assignment
from ..subproblems.protocol import Cuts
from .formulation import NearestService
from .siting import Siting

if TYPE_CHECKING:
    from ..master.master import Master


class Location(Siting):
    """A master over z, and the assignment subproblem in closed form or by HiGHS."""

    @property
    def priced_on(self) -> Instance:
        return self.equivalent

    @property
    def nearest_service(self) -> NearestService:
        return self

    def service_terms(self, cheapest: Floats) -> tuple[Floats, Grain]:
        instance = self.equivalent
        unit, demand = instance.allowed_costs.grain, grain_of(instance.demand)
        return instance.demand * cheapest, None if unit is None or demand is None else unit * demand

    def site_costs(self) -> tuple[Floats, float]:
        if self.extend is None:
            return self.equivalent.fixed_costs.copy(), 0.0
        program, sites = self.master.program, self.instance.n_sites
        others = replace(program, cost=np.append(np.zeros(sites), program.cost[sites:]))
        return program.cost[:sites].copy(), least_cost(others)

    def summed_slopes(self, cuts: Cuts) -> Floats:
        """A method may have dropped sites from its lists, so start again from the duals."""
        instance = self.equivalent
        return Cut.benders(instance, cuts.constant, 0.0).coefficients - instance.fixed_costs

    def build_subproblem(self) -> Assignment:
        return self.assignment()

    def assignment(self, lists: Neighbours | None = None) -> Assignment:
        return Assignment(self.equivalent, self.rule, self.find_box, lists)

    def build_whole(self) -> "Master":
        from ..master.whole import textbook_model

        return self.in_masters_units(
            textbook_model(self.instance, self.written_master, self.run.check)
        )

    def build_radius(self) -> "Master":
        from ..master.whole import radius_model

        return self.in_masters_units(
            radius_model(self.instance, self.written_master, self.run.check)
        )
