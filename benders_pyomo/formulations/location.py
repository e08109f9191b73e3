"""The uncapacitated location problem as a formulation."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..depth.cut import Cut
from ..depth.space import PlanSpace
from ..highs.objective import least_cost
from ..highs.program import Program
from ..problem.arrays import Bools, Floats
from ..problem.instance import Instance
from ..problem.neighbours import Neighbours
from ..problem.usercode import load_function
from ..rules.registry import NamedRule, RuleChoice, find_rule
from ..run.auxiliary import any_solution, complete, is_unbounded
from ..run.state import Run, Stop
from ..subproblems.assignment import Assignment, BoxFinder, closed_form
from ..subproblems.assignment_lp import AssignmentLp
from ..subproblems.protocol import Cuts
from .formulation import Answer, BinaryPlans, Formulation, GivenRule, NearestService
from .infeasibility import check_budget, explain

if TYPE_CHECKING:
    from ..master.master import Master


class Location(Formulation):
    """A master over z, and the assignment subproblem in closed form or by HiGHS."""

    instance: Instance
    priced_by_lp = False

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(run)
        self.instance, self.notes = instance, instance.notes
        model = run.options.model
        self.extend = (
            model if model is None or callable(model) else load_function(os.fspath(model), "extend")
        )
        if model is not None:
            name = getattr(model, "__name__", "function") if callable(model) else Path(model).name
            self.notes += (f"The model {name} adds its own constraints or costs.",)
        self._completed: dict[bytes, Floats | None] = {}

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        return find_rule(given or default.box)

    def needs_lp(self, rule: NamedRule) -> bool:
        """Whether HiGHS is to solve the subproblem: on request, or for a rule that needs it."""
        default = "highs" if rule.label == "solver" else "closed-form"
        return (self.run.options.subproblem or default) == "highs"

    @property
    def nearest_service(self) -> NearestService:
        return self

    @property
    def plain(self) -> bool:
        return self.extend is None and self.instance.budget is None

    def site_costs(self) -> tuple[Floats, float]:
        if self.extend is None:
            return self.instance.fixed_costs.copy(), 0.0
        program, sites = self.master.program, self.instance.n_sites
        others = replace(program, cost=np.append(np.zeros(sites), program.cost[sites:]))
        return program.cost[:sites].copy(), least_cost(others)

    def binary_plans(self) -> BinaryPlans:
        if self.extend is not None:
            return super().binary_plans()
        instance = self.instance  # these plans need no Pyomo model
        program = Program.of_binaries(instance.fixed_costs)
        return BinaryPlans(program, PlanSpace.of_instance(instance), instance.sites)

    def summed_slopes(self, cuts: Cuts) -> Floats:
        """A method may have dropped sites from its lists, so start again from the duals."""
        instance = self.instance
        return Cut.benders(instance, cuts.constant, 0.0).coefficients - instance.fixed_costs

    def build_master(self) -> "Master":
        from ..master.location import location_master

        if (
            self.extend is None and self.run.options.write_master is None
        ):  # then a limit may stop it
            return location_master(self.instance, check=self.run.check)
        return location_master(self.instance, self.extend)

    def build_subproblem(self) -> Assignment:
        return self.assignment()

    def assignment(self, lists: Neighbours | None = None) -> Assignment:
        find_box: BoxFinder = closed_form
        if self.needs_lp(self.rule):
            find_box = AssignmentLp(self.run.check, self.run.options.threads)
        return Assignment(self.instance, self.rule, find_box, lists)

    def build_whole(self) -> "Master":
        from ..master.whole import textbook_model

        return textbook_model(self.instance, self.build_master, self.run.check)

    def prepare(self, *, heuristics: bool) -> None:
        instance, run = self.instance, self.run
        check_budget(instance)
        start = None if run.options.start is None else instance.plan(run.options.start)
        usable = ~instance.plan(instance.keep_closed)
        cheapest = instance.allowed_costs.nearest(np.flatnonzero(usable))[1]
        fewest = max(instance.fewest_sites, len(instance.keep_open))
        if np.isinf(cheapest).any() or fewest > min(instance.most_sites, usable.sum()):
            raise Stop("infeasible")
        run.floor = float(instance.demand @ cheapest)
        if self.extend is None:
            run.grain = float(instance.grain or 0)
            run.raise_bound(run.floor + np.minimum(instance.fixed_costs, 0).sum())
        elif is_unbounded(self.master.program, run):
            any_solution(self.master.program, run)
            raise Stop("unbounded")
        if start is not None and self.offer(start) == np.inf and not heuristics:
            self.notes += ("The starting plan breaks the constraints, and was not used.",)

    def offer(self, plan: Bools) -> float:
        """The plan is completed with the best values of a user's own variables."""
        if not self.instance.admits(plan):
            return np.inf
        point: Floats | None = plan.astype(float)
        if self.extend is not None:
            key = np.packbits(plan).tobytes()
            if key not in self._completed:
                self._completed[key] = complete(self.master.program, plan.astype(float), self.run)
            point = self._completed[key]
        if point is None:
            return np.inf
        cost = self._cost(point)
        self.run.offer(cost, point)
        return cost

    def explain_infeasibility(self) -> str:
        if reason := explain(self.instance, self.run):
            return reason
        if self.extend is not None:
            return "no plan satisfies the constraints that the model function adds"
        return super().explain_infeasibility()

    def _cost(self, point: Floats) -> float:
        instance = self.instance
        plan = point[: instance.n_sites] > 0.5
        cost = instance.cost(plan) if instance.admits(plan) else np.inf
        if self.extend is not None:
            added = self.master.program.cost.copy()
            added[: plan.size] -= instance.fixed_costs
            cost += float(added @ point) + self.master.program.offset
        return float(cost)

    def answer(self, point: Floats) -> Answer:
        instance = self.instance
        plan = point[: instance.n_sites] > 0.5
        site, unit_cost = instance.allowed_costs.nearest(np.flatnonzero(plan))
        assignment = pd.DataFrame(
            {
                "client": list(instance.clients),
                "site": [instance.sites[i] for i in site],
                "cost": self.run.sign * unit_cost + 0.0,
                "demand": instance.demand,
                "share": 1.0,
            }
        )
        extras = [] if self.extend is None else self.master.compiled.variables[plan.size :]
        return Answer(
            cost=self._cost(point),
            open_sites=list(instance.labels(plan)),
            assignment=assignment,
            variables={v.name: float(x) for v, x in zip(extras, point[plan.size :], strict=True)},
        )
