"""The location master with a row for the total capacity, over a transportation subproblem."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from ...highs.lp import Lp
from ...problem.arrays import Bools, Floats
from ...problem.instance import Instance
from ...rules.registry import NamedRule, RuleChoice, find_linear_rule, find_rule, unless_solvers_own
from ...run.auxiliary import any_solution, complete, is_unbounded
from ...run.state import Run, Stop
from ...subproblems.block_solver import BlockSolver
from ...subproblems.linear import LinearSubproblem
from ...subproblems.protocol import Subproblem
from ...subproblems.transport import CapacitatedAssignment, Flow, Transport
from ...subproblems.transport_lp import transport_blocks
from ..formulation import Answer, Formulation, GivenRule
from ..infeasibility import check_budget, explain
from ..location import Location
from .infeasibility import explain_capacities
from .local_search import first_plan, improve

if TYPE_CHECKING:
    from ...master.master import Master


class Capacitated(Formulation):
    """It holds a `Location` rather than being one: no uncapacitated shortcut is valid here."""

    instance: Instance
    stabilise = False  # it saves iterations, but flows at inner points take longer still

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(run)
        self.instance, self.location = instance, Location(instance, run)
        self.notes = self.location.notes

    @cached_property
    def transport(self) -> Transport:
        return Transport(self.instance)

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        """With capacities, `pareto` is the default rule on the box for every method."""
        on_the_box = find_rule(given or "pareto")
        if self.location.needs_lp(on_the_box):
            return find_linear_rule(given or default.linear)
        return on_the_box

    def build_master(self) -> "Master":
        from ...master.capacity import with_total_capacity

        return with_total_capacity(self.location.build_master(), self.transport)

    def build_whole(self) -> "Master":
        from ...master.capacity import with_site_capacities
        from ...master.whole import textbook_model

        whole = textbook_model(self.instance, self.build_master, self.run.check)
        return with_site_capacities(whole, self.transport)

    def build_subproblem(self) -> Subproblem:
        subproblem = CapacitatedAssignment(self.transport, self.rule)
        if not self.location.needs_lp(self.rule):
            return subproblem
        program, sites = self.master.program, self.instance.n_sites
        new_lp = partial(Lp, check=self.run.check, threads=self.run.options.threads)
        solver = BlockSolver(transport_blocks(self.transport), new_lp)
        plans = replace(program, lower=program.lower[:sites], upper=program.upper[:sites])
        no_tilt = sparse.csr_array((1, sites))
        return LinearSubproblem(
            solver, unless_solvers_own(self.rule), plans, subproblem.floors, no_tilt
        )

    def prepare(self, *, heuristics: bool) -> None:
        instance, run, transport = self.instance, self.run, self.transport
        check_budget(instance)
        start = None if run.options.start is None else instance.plan(run.options.start)
        usable = ~instance.plan(instance.keep_closed)
        all_open = transport.solve(usable.astype(float)).cost
        fewest = max(instance.fewest_sites, len(instance.keep_open), transport.fewest_sites)
        if all_open == np.inf or fewest > min(instance.most_sites, usable.sum()):
            raise Stop("infeasible")
        run.floor = float(transport.lists.cheapest.sum())
        if self.location.extend is None:
            run.raise_bound(all_open + np.minimum(instance.fixed_costs, 0).sum())
        elif is_unbounded(self.master.program, run):
            any_solution(self.build_whole().program, run)
            raise Stop("unbounded")
        if start is not None:
            self.offer(start)
        if heuristics:
            self.offer(plan := first_plan(transport))
            if "local-search" not in run.options.without:
                self.improve(plan if start is None or run.best is None else run.best > 0.5)

    def offer(self, plan: Bools) -> None:
        """Give the run a plan if it is feasible, with the best values of a user's own variables."""
        point: Floats | None = plan.astype(float)
        if self.location.extend is not None and self.instance.admits(plan):
            point = complete(self.master.program, plan.astype(float), self.run)
        if point is not None:
            self.run.offer(self._cost(point, self.transport.solve(plan.astype(float))), point)

    def improve(self, plan: Bools) -> None:
        """Offer each plan that local search finds from this one."""
        for better in improve(self.transport, plan[: self.instance.n_sites], self.run.check):
            self.offer(better)

    def answer(self, point: Floats) -> Answer:
        instance = self.instance
        plan = point[: instance.n_sites] > 0.5
        flow = self.transport.solve(plan.astype(float))
        client, row = np.nonzero(flow.share.T)
        unit_cost = instance.costs.block(np.arange(instance.n_clients), flow.sites)[client, row]
        assignment = pd.DataFrame(
            {
                "client": [instance.clients[j] for j in client],
                "site": [instance.sites[i] for i in flow.sites[row]],
                "cost": self.run.sign * unit_cost + 0.0,
                "demand": instance.demand[client],
                "share": flow.share[row, client],
            }
        )
        extras = self.master.compiled.variables[plan.size :] if point.size > plan.size else []
        return Answer(
            cost=self._cost(point, flow),
            open_sites=list(instance.labels(plan)),
            assignment=assignment,
            variables={v.name: float(x) for v, x in zip(extras, point[plan.size :], strict=True)},
        )

    def explain_infeasibility(self) -> str:
        if reason := explain_capacities(self.transport) or explain(self.instance, self.run):
            return reason
        limits = {
            "the number of sites": self.instance.most_sites < self.instance.n_sites,
            "the budget": self.instance.budget is not None,
            "the model function's constraints": self.location.extend is not None,
        }
        within = " and ".join(name for name, applies in limits.items() if applies)
        return f"no plan within {within or 'the constraints'} has the capacity to serve everyone"

    def _cost(self, point: Floats, flow: Flow) -> float:
        plan = point[: self.instance.n_sites] > 0.5
        if not self.instance.admits(plan):
            return np.inf
        if self.location.extend is None:
            return float(self.instance.fixed_costs[plan].sum() + flow.cost)
        return float(self.master.program.cost @ point + self.master.program.offset + flow.cost)
