"""The uncapacitated location problem as a formulation."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..duals.assignment import Assignment, BoxFinder, closed_form
from ..duals.assignment_lp import AssignmentLp
from ..duals.registry import DEFAULT_RULES, NamedRule, find_rule
from ..problem.arrays import Bools, Floats
from ..problem.instance import Instance
from ..problem.neighbours import Neighbours
from ..problem.usercode import load_function
from .completion import complete
from .formulation import Answer, Formulation
from .infeasibility import check_budget, explain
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
        if model is not None:
            name = getattr(model, "__name__", "function") if callable(model) else Path(model).name
            self.notes += (f"The model {name} adds its own constraints or costs.",)
        self._completed: dict[bytes, Floats | None] = {}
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

        if self.extend is None and self.run.options.write_master is None:  # no answer needs it
            return location_master(self.instance, check=self.run.check)
        return location_master(self.instance, self.extend)

    def build_subproblem(self) -> Assignment:
        return self.assignment()

    def assignment(self, lists: Neighbours | None = None) -> Assignment:
        """The subproblem over the given lists, or over the whole instance."""
        find_box: BoxFinder = closed_form
        default = "highs" if self.rule.label == "solver" else "closed-form"
        if (self.run.options.subproblem or default) == "highs":
            find_box = AssignmentLp(self.run.check, self.run.options.threads)
        return Assignment(self.instance, self.rule, find_box, lists)

    def build_whole(self) -> "Master":
        from ..master.whole import textbook_model

        return textbook_model(self.instance, self.build_master, self.run.check)

    def prepare(self) -> None:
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
        unused = start is not None and self.offer(start) == np.inf
        if unused and run.options.method != "branch-and-cut":  # which repairs it
            self.notes += ("The starting plan breaks the constraints, and was not used.",)

    def offer(self, plan: Bools) -> float:
        """Give the run a plan from a heuristic, with the best values of a user's own variables.

        Returns its cost, which is infinite if the master does not admit it.
        """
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
