"""The formulation of the p-median and uncapacitated facility location problems."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..benders.formulation import Search, Traits
from ..benders.inner_run import InnerRun
from ..core.arrays import Bools, Floats
from ..core.cost_step import CostStep, common_step
from ..core.instance import Instance
from ..core.neighbours import Neighbours
from ..cuts.protocol import Cuts
from ..depth.cut import Cut
from ..rules.registry import NamedRule
from .assignment import Assignment
from .base import Uncapacitated
from .greedy import raise_lagrangian_bound
from .limits import PlanLimits
from .problem import MinisumProblem
from .search.listing import Listing
from .search.order import COMPONENTS, search_location

if TYPE_CHECKING:
    from ..solvers.master import Master

# Restarts in a row without a better plan, in a quick and a thorough search. More take longer.
_FAILURES, _THOROUGH_FAILURES = 3, 30
_PERTURBATION = 1.3  # above 1, a restart replaces some of the best plan's sites by random ones


class LocalSearch:
    """A primal heuristic that updates the run's incumbent. It uses no duals and proves no bound."""

    def __init__(self, location: MinisumProblem) -> None:
        self.listing, self.run = Listing(location), location.run
        self.problem = self.listing.first_plan()[0]
        if self.listing.core is not None:  # there are no multipliers to sift with
            self.listing.core = None
            self.problem = self.listing.draw_past(-math.inf)
            self.round(self.listing.heuristics.best.astype(float))
        if self.run.best is None:
            self.listing.heuristics.repair(self.listing.heuristics.best)

    def round(self, point: Floats) -> None:
        """Improve the plan of the sites that are most open at a point of the master."""
        self.listing.heuristics.round(self.problem, point[self.problem.sites])

    def restart(self, *, thorough: bool) -> None:
        """Restart from perturbed copies of the best plan, until several in a row find no better."""
        heuristics, problem, failed = self.listing.heuristics, self.problem, 0
        while failed < (_THOROUGH_FAILURES if thorough else _FAILURES):
            self.run.check()
            before, best = heuristics.target, heuristics.best[problem.sites]
            perturbed = best + _PERTURBATION * self.run.rng.random(best.size)
            heuristics.improve(problem, problem.top(perturbed, int(best.sum())))
            failed = 0 if heuristics.target < before else failed + 1


class Location(Uncapacitated):
    """A master over z, and the assignment subproblem in closed form or by HiGHS."""

    traits = Traits(has_radius=True, cheap_cuts=True)

    @property
    def priced_on(self) -> Instance:
        return self.equivalent

    def searches(self, method: str) -> list[Search]:
        own = Search("the location search", lambda: search_location(self, self.run), COMPONENTS)
        return [own] if method == "branch-and-cut" else []

    def search_inner(
        self, rule: NamedRule, start: Bools | None, enough: Callable[[], bool]
    ) -> None:
        """Solve an auxiliary problem of another search. The answer is left in the `InnerRun`.

        The search begins at the plan `start`, if given, and stops early once `enough` is true.
        """
        run, self.rule = self.run, rule
        assert isinstance(run, InnerRun)
        with run.until(enough):
            self.prepare(heuristics=True, decomposing=True)
            if start is not None:
                self.try_plan(start)
            search_location(self, run)
            run.conclude()

    def heuristic(self, near: Floats | None = None, *, thorough: bool = False) -> bool:
        if near is None:
            self._local_search = LocalSearch(self)
            self._local_search.restart(thorough=thorough)
        else:
            self._local_search.round(near)
        return True

    def service_terms(self, cheapest: Floats) -> tuple[Floats, CostStep]:
        instance = self.equivalent
        unit, demand = instance.allowed_costs.cost_step, common_step(instance.demand)
        return instance.demand * cheapest, None if unit is None or demand is None else unit * demand

    def least_service(self, limits: PlanLimits) -> float:
        instance = self.equivalent
        cheapest = instance.allowed_costs.nearest(np.flatnonzero(self.usable))[1]
        return math.fsum(instance.demand * cheapest) if np.isfinite(cheapest).all() else -np.inf

    def raise_quick_bound(self) -> None:
        super().raise_quick_bound()
        prices, constant = self.site_costs()
        if np.isfinite(constant):
            raise_lagrangian_bound(self.equivalent, prices, constant, self.quick_limits, self.run)

    def summed_slopes(self, cuts: Cuts) -> Floats:
        """A method may have dropped sites from its lists, so start again from the duals."""
        instance = self.equivalent
        return Cut.benders(instance, cuts.constant, 0.0).coefficients - instance.fixed_costs

    def build_subproblem(self) -> Assignment:
        return self.assignment()

    def assignment(self, lists: Neighbours | None = None) -> Assignment:
        return Assignment(self.equivalent, self.rule, self.find_box, lists, self.run.check)

    def build_full_model(self) -> "Master":
        from .full_models import textbook_model

        return textbook_model(self.instance, self.run.check).under(self.master)

    def build_radius(self) -> "Master":
        from .full_models import radius_model

        return radius_model(self.instance, self.run.check).under(self.master)
