"""The location master with a row for the total capacity, over a transportation subproblem."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ..benders.auxiliary import complete, is_unbounded, stop_if_unbounded
from ..benders.formulation import Answer, Formulation, GivenRule, Traits
from ..benders.precision import smallest
from ..benders.run import Run, Stop
from ..core.arrays import Bools, Floats
from ..core.costs import DenseCosts
from ..core.instance import Instance
from ..core.result import Table
from ..core.rounding import within_budget
from ..cuts.blocks.block import LinearBlocks
from ..cuts.linear import LinearSubproblem
from ..cuts.protocol import Subproblem
from ..location.formulation import Location
from ..location.infeasibility import check_budget, explain
from ..rules.registry import NamedRule, RuleChoice, find_linear_rule, find_rule, unless_solvers_own
from .infeasibility import explain_capacities
from .local_search import first_plan, greedy_shares, holding, improve
from .transport import CapacitatedAssignment, Transport, transport_shards

if TYPE_CHECKING:
    from ..solvers.master import Master

_SPARE = 1.1  # a quick plan holds this many times the load if it can, so that clients fit


class Capacitated(Formulation):
    """Capacitated facility location with split service.

    It holds a `Location` instead of inheriting from it, since no uncapacitated shortcut is valid.
    """

    instance: Instance
    # Stabilisation saves iterations, but flows at inner points take longer still.
    traits = Traits(stabilise=False, components=("local-search",))

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(run)
        self.instance, self.location = instance, Location(instance, run)
        self.notes = self.location.notes

    @cached_property
    def transport(self) -> Transport:
        return Transport(self.instance, self.run.check)

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        """With capacities, `pareto` is the default rule on the box for every method."""
        on_the_box = find_rule(given or "pareto")
        if self.location.needs_lp(on_the_box):
            return find_linear_rule(given or default.linear)
        return on_the_box

    def build_master(self) -> "Master":
        from ..benders.master.conditioning import conditioned
        from .master import with_total_capacity

        return conditioned(with_total_capacity(self.location.written_master(), self.transport))

    def build_full_model(self) -> "Master":
        from ..location.full_models import textbook_model
        from .master import with_site_capacities

        service = textbook_model(self.instance, self.run.check, binary=self.integer_blocks)
        return with_site_capacities(service, self.transport).under(self.master)

    def build_subproblem(self) -> Subproblem:
        subproblem = CapacitatedAssignment(self.transport, self.rule)
        if not self.location.needs_lp(self.rule):
            return subproblem
        sites = self.instance.n_sites
        return LinearSubproblem(
            shards=transport_shards(self.transport, self.run),
            rule=unless_solvers_own(self.rule),
            master=self.master.program.part(slice(0), slice(sites)),
            lower_bounds=subproblem.lower_bounds,
            tilt=sparse.csr_array((1, sites)),
        )

    @cached_property
    def linear_blocks(self) -> LinearBlocks:
        return LinearBlocks.plain(transport_shards(self.transport, self.run).parts[0])

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        instance, run, transport = self.instance, self.run, self.transport
        check_budget(instance)
        start = None if run.options.start is None else instance.plan(run.options.start)
        usable = ~instance.plan(instance.keep_closed)
        cheapest = instance.allowed_costs.nearest(np.flatnonzero(usable))[1]
        fewest = max(instance.fewest_sites, len(instance.keep_open), transport.fewest_sites)
        if np.isinf(cheapest).any() or fewest > min(instance.most_sites, usable.sum()):
            raise Stop("infeasible")
        master = None if self.location.extend is None else self.master.source.program
        fractional = master is not None and bool(master.cost[~master.integer].any())
        precision = self.location.precision(
            cheapest, master, discrete=self.integer_blocks and not fractional
        )
        least = 0.0 if self.integer_blocks else smallest(transport.lists.cost, instance.fixed_costs)
        run.precision = replace(precision, least=least)
        service = transport.least_cost(usable) if decomposing else transport.lists.cheapest.sum()
        if service == np.inf:
            raise Stop("infeasible")
        if master is None:
            run.raise_bound(service + np.minimum(instance.fixed_costs, 0).sum())
        elif is_unbounded(self.master.program, run):
            stop_if_unbounded(self.full_model.program, run)
        if start is not None:
            with run.overtime():
                self.try_plan(start, by_lp=not decomposing)
        if heuristics:
            self.try_plan(plan := first_plan(transport))
            if "local-search" not in run.options.without:
                self.improve(plan if start is None or run.best is None else run.best > 0.5)

    def heuristic(self, near: Floats | None = None, *, thorough: bool = False) -> bool:
        return near is None  # `prepare` has run it

    def point_of(self, plan: Bools) -> Floats | None:
        """A plan's point in this master, whose units may differ from the location master's."""
        if not self.instance.admits(plan):
            return None
        point = plan.astype(float)
        return (
            point
            if self.location.extend is None
            else complete(self.master.program, point, self.run)
        )

    def try_plan(self, plan: Bools, *, by_lp: bool = False) -> None:
        """Evaluate a plan with the best values of a user's variables, and update the incumbent."""
        point = self.point_of(plan)
        if point is not None and by_lp:
            self.fix_and_solve(point)
        elif point is not None and (flow := self.transport.solve(plan.astype(float))).checked:
            self.run.update_incumbent(self.cost_of(point, flow.cost), point)

    def find_quick_plan(self) -> None:
        """A plan for the problem without capacities, with enough sites to hold the load."""
        instance, run, load = self.instance, self.run, self._load.sum()
        assert instance.capacities is not None
        limits, wanted = self.location.quick_limits, _SPARE * load
        needed = np.ceil(wanted / (instance.capacities.mean() or 1.0))
        limits = replace(limits, fewest=int(min(max(needed, limits.fewest), limits.most)))
        plans = self.location.quick_plans(limits, lambda: self.master)
        if run.best is None and "transport" in vars(self):  # local search may have been cut short
            known = self.transport.cheapest_plan
            plans = plans if known is None or known.all() else chain([known], plans)
        for plan in (holding(instance, plan, least) for plan in plans for least in (load, wanted)):
            point = self.point_of(plan)
            if point is not None and (share := self._quick_shares(plan)) is not None:
                answer = self._answer(point, share)
                if run.update_incumbent(answer.cost, point):
                    assert run.best is not None
                    self._answered = run.best, answer
                return

    @property
    def _load(self) -> Floats:
        return self.instance.demand if self.instance.loads is None else self.instance.loads

    def _quick_shares(self, plan: Bools) -> Floats | None:
        """The best split service if there is time for it, and otherwise a greedy one."""
        instance, sites, load = self.instance, np.flatnonzero(plan), self._load
        assert instance.capacities is not None
        capacity = instance.capacities[sites]
        cost = instance.allowed_costs.block(np.arange(instance.n_clients), sites)
        if not self.integer_blocks:
            own: Any = {"demand": instance.demand, "loads": load, "capacities": capacity}
            with suppress(Stop):
                part = Instance(costs=DenseCosts(cost), p=sites.size, **own)
                flow = Transport(part, self.run.check).solve(np.ones(sites.size))
                return flow.share if flow.checked else None
        share = greedy_shares(cost.T, load, capacity, single_source=self.integer_blocks)
        if share is None or not self.integer_blocks:
            return share
        kept = all(
            within_budget(load[row > 0], most) for row, most in zip(share, capacity, strict=True)
        )
        return share if kept else None

    def raise_quick_bound(self) -> None:
        self.location.raise_quick_bound()

    def improve(self, plan: Bools) -> None:
        """Run local search from a plan, and try each improvement as the incumbent."""
        for better in improve(self.transport, plan[: self.instance.n_sites], self.run.check):
            self.try_plan(better)

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        """`service` has a share for each entry of the clients' lists."""
        instance, transport = self.instance, self.transport
        plan = point[: instance.n_sites] > 0.5
        if service is None:
            share = transport.solve(plan.astype(float)).share
        else:
            share, entries = np.zeros(transport.cost.shape), np.flatnonzero(service)
            clients = np.searchsorted(transport.lists.start, entries, side="right") - 1
            share[transport.lists.site[entries], clients] = service[entries]
            share = share[plan]
        return self._answer(point, share)

    def _answer(self, point: Floats, share: Floats) -> Answer:
        """`share` has a row for each open site."""
        instance = self.instance
        plan = point[: instance.n_sites] > 0.5
        sites = np.flatnonzero(plan)
        client, row = np.nonzero(share.T)
        unit_cost = instance.costs.block(np.arange(instance.n_clients), sites)[client, row]
        paid = math.fsum(instance.demand[client] * unit_cost * share[row, client])
        assignment = Table(
            {
                "client": [instance.clients[j] for j in client],
                "site": [instance.sites[i] for i in sites[row]],
                "cost": self.run.sign * unit_cost + 0.0,
                "demand": instance.demand[client],
                "share": share[row, client],
            }
        )
        return Answer(
            cost=self.cost_of(point, paid),
            open_sites=list(instance.labels(plan)),
            assignment=assignment,
            variables=self.master.further_values(point) if point.size > plan.size else {},
        )

    def explain_infeasibility(self) -> str:
        with self.run.unstoppable():
            reason = explain_capacities(self.transport)
        if reason := reason or explain(self.instance, self.run):
            return reason
        limits = {
            "the number of sites": self.instance.most_sites < self.instance.n_sites,
            "the budget": self.instance.budget is not None,
            "the model function's constraints": self.location.extend is not None,
        }
        within = " and ".join(name for name, applies in limits.items() if applies)
        how = "each client from one site" if self.integer_blocks else "everyone"
        return f"no plan within {within or 'the constraints'} has the capacity to serve {how}"

    def cost_of(self, point: Floats, service: float) -> float:
        if self.location.extend is None:
            return math.fsum([*self.instance.fixed_costs[point > 0.5], service])
        return self.master.program.value(point) + service
