"""The base of the uncapacitated formulations: a master over z, and plans evaluated directly."""

import os
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..benders.auxiliary import complete, nearby_plan, stop_if_unbounded
from ..benders.formulation import Answer, BinaryPlans, Formulation, GivenRule, Traits
from ..benders.precision import Precision, cancelling
from ..benders.run import Run, Stop
from ..core.arrays import Bools, Floats
from ..core.checkpoint import if_large, no_check
from ..core.cost_step import CostStep, combined_step, common_step
from ..core.errors import counted, some
from ..core.instance import Instance
from ..core.objectives import plan_value, service_value, site_prices
from ..core.result import OWN_TERMS, Table
from ..core.usercode import load_function
from ..cuts.blocks.block import LinearBlocks
from ..depth.space import PlanSpace
from ..rules.registry import NamedRule, RuleChoice, find_rule
from ..solvers.numerics.objective import least_cost, rounded, without_roundoff
from ..solvers.program import Program
from .assignment import AssignmentLp, BoxFinder, assignment_blocks, closed_form
from .greedy import Greedy, least_price
from .infeasibility import check_budget, explain
from .limits import PlanLimits

if TYPE_CHECKING:
    from ..solvers.master import Master

_REPAIR = {"mip_max_nodes": 20, "mip_max_improving_sols": 1, "presolve": "off"}
BROKEN_BY_MODEL = "no plan satisfies the constraints that the model function adds"


def model_note(model: Any) -> str:
    name = getattr(model, "__name__", "function") if callable(model) else Path(model).name
    return f"The model {name} adds its own constraints or costs."


class Uncapacitated(Formulation):
    """Each client goes to its nearest open site. Subclasses define the objective."""

    instance: Instance
    priced_by_lp = False
    traits = Traits(has_radius=True)

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(run)
        self.instance, self.notes = instance, instance.notes
        for text in instance.warnings:
            run.warn(text)
        model = run.options.model
        self.extend = (
            model if model is None or callable(model) else load_function(os.fspath(model), "extend")
        )
        if model is not None:
            self.notes += (model_note(model),)
        self._completed: dict[bytes, Floats | None] = {}

    @cached_property
    def equivalent(self) -> Instance:
        """The minisum instance whose assignment problem the subproblem is built on."""
        return self.instance

    @property
    def priced_on(self) -> Instance:
        """The instance on which plans are evaluated during the search."""
        return self.instance

    @abstractmethod
    def service_terms(self, cheapest: Floats) -> tuple[Floats, CostStep]:
        """The terms of a lower bound on the service cost, and its cost step.

        `cheapest` holds each client's least unweighted cost.
        """

    @cached_property
    def usable(self) -> Bools:
        return ~self.instance.plan(self.instance.keep_closed)

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        return find_rule(given or default.box)

    def needs_lp(self, rule: NamedRule) -> bool:
        """Whether HiGHS is to solve the subproblem: on request, or for a rule that needs it."""
        default = "highs" if rule.label == "solver" else "closed-form"
        return (self.run.options.subproblem or default) == "highs"

    @property
    def find_box(self) -> BoxFinder:
        return AssignmentLp(self.run.check) if self.needs_lp(self.rule) else closed_form

    @cached_property
    def linear_blocks(self) -> LinearBlocks:
        return LinearBlocks.plain(assignment_blocks(self.equivalent, self.run.check))

    @cached_property
    def limits(self) -> PlanLimits:
        if self.extend is None:
            return PlanLimits.of_instance(self.instance)
        source, sites = self.master.source, self.instance.n_sites
        program = source.program
        own = program.entries.row_sums(program.matrix.indices >= sites) == 0
        covers = source.variables[0].model().client_cover  # the clients' lists imply these
        own &= [row.parent_component() is not covers for row in source.constraints]
        rows = program.part(np.flatnonzero(own), slice(sites))
        return PlanLimits.of_rows(rows, further=program.cost.size > sites)

    def binary_plans(self) -> BinaryPlans:
        if self.extend is not None:
            return super().binary_plans()
        instance = self.instance  # these plans need no Pyomo model
        program = Program.of_binaries(site_prices(instance))
        return BinaryPlans(
            program, PlanSpace.of_instance(instance, self.equivalent), instance.sites
        )

    def build_master(self) -> "Master":
        from ..benders.master.conditioning import conditioned

        master = self.written_master()
        if self.extend is None and self.instance.budget is None:
            return master
        with self.run.overtime():
            return conditioned(
                master, no_check if self.run.options.write_master else self.run.check
            )

    def written_master(self) -> "Master":
        """Build a new master from the instance and the user's function, without conditioning."""
        from .models import location_master

        run, served = self.run, self.equivalent
        if self.extend is None and run.options.write_master is None:
            return location_master(self.instance, served, None, run.check)
        # Any answer needs this master, so only a great many covering rows may end the work.
        covers = served.allowed_costs.pair_count if served.allowed_costs.forbids else 0
        check = no_check if run.options.write_master else if_large(run.check, covers)
        with run.overtime():
            return location_master(self.instance, served, self.extend, check)

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        instance, run = self.instance, self.run
        check_budget(instance)
        start = None if run.options.start is None else instance.plan(run.options.start)
        cheapest = self.equivalent.allowed_costs.nearest(np.flatnonzero(self.usable))[1]
        fewest = max(self.limits.fewest, len(instance.keep_open), 1)
        if np.isinf(cheapest).any() or fewest > min(self.limits.most, self.usable.sum()):
            raise Stop("infeasible")
        master = None if self.extend is None else self.master.source.program
        self.priced_by_lp = master is not None and bool(master.cost[~master.integer].any())
        run.precision = self.precision(cheapest, master, discrete=not self.priced_by_lp)
        if self.extend is None:
            run.raise_bound(run.precision.unavoidable + np.minimum(site_prices(instance), 0).sum())
        else:
            stop_if_unbounded(self.master.program, run)
        if start is not None and self.try_plan(start) == np.inf and not heuristics:
            self.notes += ("The starting plan breaks the constraints, and was not used.",)

    def precision(self, cheapest: Floats, master: Program | None, *, discrete: bool) -> Precision:
        """The run's precision, from each client's least unweighted cost and an extended master."""
        least, cost_step = self.service_terms(cheapest)
        self.note_objective(master)
        costs = site_prices(self.instance) if master is None else master.cost
        offset, own = 0.0 if master is None else master.offset, costs[: self.instance.n_sites]
        return Precision.of(
            combined_step(cost_step, common_step(costs)),
            discrete=discrete,
            unavoidable=offset + least.sum(),
            offset=offset,
            size=cancelling(np.concatenate([least, np.minimum(own, 0)])),
        )

    def note_objective(self, master: Program | None) -> None:
        """Say in the result if a user's function has changed the master's objective."""
        if master is not None:
            own, further = np.split(master.cost, [self.instance.n_sites])
            if master.offset or further.any() or (own != site_prices(self.instance)).any():
                self.run.notes.append(OWN_TERMS)

    def point_of(self, plan: Bools) -> Floats | None:
        """The plan with the best values of a user's own variables; None if the master has none."""
        if not self.instance.admits(plan):
            return None
        if self.extend is None:
            return plan.astype(float)
        if (key := np.packbits(plan).tobytes()) not in self._completed:
            self._completed[key] = complete(self.master.program, plan.astype(float), self.run)
        return self._completed[key]

    def try_plan(self, plan: Bools) -> float:
        if (point := self.point_of(plan)) is None:
            return np.inf
        cost = self._cost(point, self.priced_on)
        self.run.update_incumbent(cost, point)
        return cost

    @property
    def quick_limits(self) -> PlanLimits:
        """Like `limits`, but without the reductions that take time."""
        return PlanLimits.of_instance(self.instance) if self.extend is None else self.limits

    def find_quick_plan(self) -> None:
        for plan in self.quick_plans(self.quick_limits, lambda: self.master):
            point = self.point_of(plan)
            if point is not None and (cost := self._cost(point, self.instance)) < np.inf:
                self.run.update_incumbent(cost, point)
                return

    def quick_plans(self, limits: PlanLimits, master: Callable[[], "Master"]) -> Iterator[Bools]:
        """Plans to try until one is feasible: the greedy one, the cheapest, and a repair."""
        yield (plan := Greedy(self.instance, limits, self.run).search())
        yield least_price(self.instance.fixed_costs, limits)[1]
        self.run.check()
        if (near := nearby_plan(master().program, plan, self.run, _REPAIR)) is not None:
            yield near

    def site_costs(self) -> tuple[Floats, float]:
        """The master's cost of each site, and a lower bound on the rest of its objective."""
        if self.extend is None:
            return site_prices(self.instance).copy(), 0.0
        program, sites = self.master.program, self.instance.n_sites
        others = replace(program, cost=np.append(np.zeros(sites), program.cost[sites:]))
        return program.cost[:sites].copy(), least_cost(others)

    def raise_quick_bound(self) -> None:
        (prices, constant), limits = self.site_costs(), self.quick_limits
        self.run.raise_bound(constant + least_price(prices, limits)[0] + self.least_service(limits))

    def least_service(self, limits: PlanLimits) -> float:
        """A quick bound on the objective without the master's part."""
        return 0.0

    def try_solution(self, x: Floats) -> bool:
        """Only the master's columns are taken from x. The service cost comes from the instance."""
        program = self.master.program
        point = rounded(program, x[: program.cost.size])
        point = without_roundoff(program, point)
        if not program.is_feasible(point) or (cost := self._cost(point, self.priced_on)) == np.inf:
            return False
        self.run.update_incumbent(cost, point)
        return True

    def fix_and_solve(self, point: Floats) -> float:
        self.try_plan(point[: self.instance.n_sites] > 0.5)
        return np.inf

    def explain_infeasibility(self) -> str:
        if reason := explain(self.instance, self.run):
            return reason
        if self.extend is not None:
            return BROKEN_BY_MODEL
        return super().explain_infeasibility()

    def _cost(self, point: Floats, priced_on: Instance) -> float:
        plan = point[: self.instance.n_sites] > 0.5
        if not self.instance.admits(plan):
            return np.inf
        if self.extend is None:
            return plan_value(priced_on, plan)
        return self.master.program.value(point) + service_value(priced_on, plan)

    def nearest_service(self, plan: Bools) -> tuple[dict[str, Any], Bools]:
        """The columns of the assignment, and the clients that have a row in it."""
        instance = self.instance
        site, unit_cost = instance.allowed_costs.nearest(np.flatnonzero(plan))
        served = np.isfinite(unit_cost)
        return {
            "client": list(compress(instance.clients, served)),
            "site": [instance.sites[i] for i in site[served]],
            "cost": (-1 if instance.maximize else 1) * unit_cost[served] + 0.0,
            "demand": instance.demand[served],
            "share": 1.0,
        }, served

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        instance = self.instance
        assignment, served = self.nearest_service(plan := point[: instance.n_sites] > 0.5)
        lost = [instance.clients[j] for j in np.flatnonzero(~served)]
        return Answer(
            cost=self._cost(point, instance),
            open_sites=list(instance.labels(plan)),
            assignment=Table(assignment),
            variables={} if self.extend is None else self.master.further_values(point),
            notes=(f"No open site can be reached by {counted(len(lost), 'client')}: {some(lost)}.",)
            * bool(lost),
        )
