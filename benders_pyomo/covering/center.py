"""The p-center problem (Hakimi): minimise the largest cost of any client."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..benders.formulation import DecompositionCheck, Search
from ..core.arrays import Floats
from ..core.cost_step import CostStep
from ..core.instance import Instance
from ..core.objectives import COST
from ..cuts.blocks.block import Blocks, LinearBlocks
from ..cuts.protocol import FEASIBILITY, Context, Separation
from ..location.assignment import Assignment, assignment_blocks, closed_form
from ..location.greedy import least_radius
from ..location.limits import PlanLimits
from .base import Covering
from .center_search import RadiusSearch

if TYPE_CHECKING:
    from ..solvers.master import Master


class WorstClient:
    """The subproblem: the largest of the clients' costs.

    Its optimal duals put all the weight on a client who pays the most, and that client's u anywhere
    in its box. The cut is this client's own, with the radius for theta (Gaar and Sinnl). A rule
    sees a face in which every other client's box is the point 0.
    """

    def __init__(self, assignment: Assignment) -> None:
        self.assignment, self.lower_bounds = assignment, assignment.lower_bounds.max(keepdims=True)

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        everyone, point = self.assignment, np.clip(point, 0.0, 1.0)
        everyone.lengthen(point)
        lists = everyone.lists
        worst = int(closed_form(lists, point).paid.argmax())
        cost_bound = np.where(np.arange(lists.cost_bound.size) == worst, lists.cost_bound, 0.0)
        own = lists.select(lists.client == worst)._replace(cost_bound=cost_bound)
        alone = Assignment(everyone.instance, everyone.rule, everyone.find_box, own)
        found = alone.separate(point, context)
        cut = found.cuts.select(np.isin(found.cuts.block, (worst, FEASIBILITY)))
        return Separation(found.values[[worst]], replace(cut, block=np.minimum(cut.block, 0)))


class Center(Covering):
    """The subproblem is one block, whose cut is that of the client who pays the most."""

    @cached_property
    def equivalent(self) -> Instance:
        plain = self.instance.replace(objective=COST, demand=1, fixed_costs=0, budget=None)
        vars(plain)["allowed_costs"] = self.instance.allowed_costs  # which take long to list again
        return plain

    def service_terms(self, cheapest: Floats) -> tuple[Floats, CostStep]:
        return cheapest.max(keepdims=True), self.equivalent.allowed_costs.cost_step

    def searches(self, method: str) -> list[Search]:
        if not self._costs_its_radius():
            return []
        if method == "two-phase":
            from .center_two_phase import two_phase_search  # which imports Pyomo

            return [two_phase_search(self, self)]
        return [self.covering_search("the search over radii", lambda: RadiusSearch(self).search())]

    def heuristic(self, near: Floats | None = None, *, thorough: bool = False) -> bool:
        if suits := near is None and self._costs_its_radius():
            RadiusSearch(self).local_search()
        return suits

    def _costs_its_radius(self) -> bool:
        """Whether the objective is the largest cost alone, to which a user has added nothing."""
        program = None if self.extend is None else self.master.program
        return program is None or not (program.cost.any() or program.offset)

    def least_service(self, limits: PlanLimits) -> float:
        return least_radius(self.equivalent, limits.most, self.run)

    def decomposition_check(self) -> DecompositionCheck | None:
        return None if self._costs_its_radius() else DecompositionCheck(blocks=1)

    def build_subproblem(self) -> WorstClient:
        return WorstClient(
            Assignment(self.equivalent, self.rule, self.find_box, check=self.run.check)
        )

    @cached_property
    def linear_blocks(self) -> LinearBlocks:
        """The clients' assignments, and a last column for the radius, which none may exceed."""
        blocks = assignment_blocks(self.equivalent, self.run.check)
        program, clients = blocks.program, blocks.count
        paid = sparse.csr_array((program.cost, np.arange(program.cost.size), blocks.column_start))
        rows = sparse.hstack([paid, sparse.csr_array(-np.ones((clients, 1)))], format="csr")
        wider = replace(program, cost=0 * program.cost).with_fixed_column(0.0, cost=1.0)
        wider = wider.bounded(np.append(program.lower, -np.inf), np.append(program.upper, np.inf))
        wider = wider.with_rows(rows, np.full(clients, -np.inf), np.zeros(clients))
        return LinearBlocks.plain(Blocks.one(wider, blocks.links))

    def build_full_model(self) -> "Master":
        from .full_models import textbook_center

        return textbook_center(self.equivalent, self.run.check).under(self.master)

    def build_radius(self) -> "Master":
        from .full_models import radius_center

        return radius_center(self.equivalent, self.run.check).under(self.master)
