"""The uncapacitated location problem as a formulation."""

import os
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..duals.assignment import Assignment, BoxFinder, closed_form
from ..duals.registry import DEFAULT_RULES, NamedRule, find_rule
from ..problem.arrays import Bools, Floats
from ..problem.instance import Instance
from ..problem.neighbours import Neighbours
from ..problem.usercode import load_function
from .formulation import Answer, Formulation
from .run import Run, Stop

if TYPE_CHECKING:
    from ..master.master import Master


class Location(Formulation):
    """A master over z, and the assignment subproblem in closed form or by HiGHS."""

    instance: Instance

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(run)
        self.instance, self.notes = instance, instance.notes
        model = run.options.model
        self.extend = (
            model if model is None or callable(model) else load_function(os.fspath(model), "extend")
        )
        if run.options.method in DEFAULT_RULES:
            self.rule_name = self.rule.label

    @cached_property
    def rule(self) -> NamedRule:
        options = self.run.options
        return find_rule(options.dual_rule or DEFAULT_RULES[options.method])

    @property
    def plain(self) -> bool:
        """Whether the master holds nothing but the count of sites, bounds on z and covers."""
        return self.extend is None and self.instance.budget is None

    def build_master(self) -> "Master":
        from ..master.location import location_master

        return location_master(self.instance, self.extend)

    def build_subproblem(self) -> Assignment:
        return self.assignment()

    def assignment(self, lists: Neighbours | None = None) -> Assignment:
        """The subproblem over the given lists, or over the whole instance."""
        find_box: BoxFinder = closed_form
        return Assignment(self.instance, self.rule, find_box, lists)

    def build_whole(self) -> "Master":
        raise NotImplementedError

    def prepare(self) -> None:
        instance, run = self.instance, self.run
        usable = ~instance.plan(instance.keep_closed)
        cheapest = instance.allowed_costs.nearest(np.flatnonzero(usable))[1]
        fewest = max(instance.fewest_sites, len(instance.keep_open))
        if np.isinf(cheapest).any() or fewest > min(instance.most_sites, usable.sum()):
            raise Stop("infeasible")
        run.floor = float(instance.demand @ cheapest)
        if self.extend is None:
            run.grain = float(instance.grain or 0)
            run.raise_bound(run.floor + np.minimum(instance.fixed_costs, 0).sum())

    def offer(self, plan: Bools) -> float:
        """Give the run a plan from a heuristic, if the master admits it. Returns its cost."""
        if not self.instance.admits(plan) or self.extend is not None:
            return np.inf
        cost = self.instance.cost(plan)
        self.run.offer(cost, plan.astype(float))
        return cost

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
        cost, variables = instance.cost(plan) if instance.admits(plan) else np.inf, {}
        if self.extend is not None:
            program, extras = self.master.program, self.master.compiled.variables[plan.size :]
            cost += program.cost @ point + program.offset - instance.fixed_costs @ plan
            variables = {v.name: float(x) for v, x in zip(extras, point[plan.size :], strict=True)}
        labels = list(instance.labels(plan))
        return Answer(cost=cost, open_sites=labels, assignment=assignment, variables=variables)
