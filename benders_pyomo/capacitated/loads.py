"""Location with sizes, least loads, or coverage within capacities, as one MILP."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..benders.auxiliary import solve_within_limits
from ..benders.formulation import Answer, Traits
from ..core.arrays import Floats, Ints
from ..core.errors import Imprecise
from ..core.neighbours import Neighbours
from ..core.objectives import COST, COVERAGE, FEWEST, must_be_covered, needed_demand, radius_of
from ..core.options import TIE_BREAK
from ..core.question import Question
from ..core.result import Table
from ..location.undecomposed import Undecomposed
from ..solvers.numerics.objective import rounded, without_roundoff
from ..solvers.numerics.scaling import unit_of

if TYPE_CHECKING:
    from ..location.full_models import Service

_TIE_SECONDS = 2.0
_NO_SHARE = 1e-12


class Loads(Undecomposed):
    """x_ij is the share of client j at site i, and w_k chooses size k.

    A site's load sum_j l_j x_ij lies between its least load and its capacity, or that of its size.
    In covering, only the pairs within the radius exist, and a client may be left out.
    """

    obstacle = "sizes, least loads and covering with capacities have no cuts of their own"
    traits = Traits(components=(TIE_BREAK,))

    @cached_property
    def question(self) -> Question:
        return Question.of(self.instance)

    @cached_property
    def lists(self) -> Neighbours:
        """The pairs, at unweighted costs."""
        from ..location.full_models import refuse_if_too_large

        instance, check = self.instance, self.run.check
        costs = instance.allowed_costs
        costs = costs if instance.objective == COST else costs.within(radius_of(instance), check)
        refuse_if_too_large("undecomposed", costs.pair_count, 4 * costs.pair_count)
        usable = np.flatnonzero(~instance.plan(instance.keep_closed))
        return costs.neighbours(np.full(instance.n_clients, usable.size), usable, check)

    @cached_property
    def sized(self) -> Ints:
        """The site of each size."""
        return np.array([self.instance.position(size.site) for size in self.question.sizes], int)

    @cached_property
    def extra(self) -> Floats:
        """What each size costs beyond its site's cheapest, which the master has."""
        return [size.fixed_cost for size in self.question.sizes] - self.instance.fixed_costs[
            self.sized
        ]

    @cached_property
    def service(self) -> "Service":
        from ..location.full_models import Service, incidence

        instance, lists, sites = self.instance, self.lists, self.instance.n_sites
        objective, demand, pairs = (
            instance.objective,
            instance.demand[lists.client],
            lists.site.size,
        )
        gains = lists.cost if objective == COST else -float(objective == COVERAGE)
        cost = np.append(demand * gains, self.extra * (objective != COVERAGE)) + 0.0
        integer = (np.arange(cost.size) >= pairs) | instance.single_source
        x, w = (
            sparse.eye_array(pairs, cost.size),
            sparse.eye_array(self.sized.size, cost.size, k=pairs),
        )
        served = objective == COST or must_be_covered(instance) & (objective == FEWEST)
        service = Service.of(cost, sites, upper=1.0, integer=integer)
        service = service.where(
            x=incidence(lists.client, instance.n_clients).T @ x, lower=served, upper=1
        )
        service = service.where(x=x, z=-incidence(lists.site, sites), upper=0)
        if instance.share is not None and demand.any():
            unit = unit_of(demand, 1)
            service = service.where(x=demand[None] / unit @ x, lower=needed_demand(instance) / unit)
        if self.sized.size:
            own = np.unique(self.sized)
            chosen = (incidence(self.sized, sites).T @ w).tocsr()[own]
            service = service.where(x=chosen, z=-incidence(own, sites), lower=0, upper=0)
        if self.sized.size and instance.budget is not None:
            unit = unit_of(np.append(self.extra, instance.fixed_costs), 1)
            terms = {"x": self.extra[None] / unit @ w, "z": instance.fixed_costs[None] / unit}
            service = service.where(**terms, upper=instance.budget / unit)
        return self._with_loads(service, x, w)

    def _with_loads(
        self, service: "Service", x: sparse.dia_array, w: sparse.dia_array
    ) -> "Service":
        from ..location.full_models import incidence

        question, lists, sites = self.question, self.lists, self.instance.n_sites
        load = (question.demand if question.loads is None else question.loads)[lists.client]
        unit = unit_of(load, 1) if load.any() else 1.0
        held = incidence(lists.site, sites, load / unit).T @ x
        if question.min_load is not None:
            service = service.where(
                x=held, z=sparse.diags_array(-question.min_load / unit), lower=0
            )
        if question.capacities is None:
            return service
        most = 2 * np.bincount(lists.site, load, sites)  # any more would only spoil the scaling
        own = np.minimum(question.capacities, most) * ~np.isin(np.arange(sites), self.sized)
        rooms = np.minimum([size.capacity for size in question.sizes], most[self.sized])
        held = held - incidence(self.sized, sites, rooms / unit).T @ w
        return service.where(x=held, z=sparse.diags_array(-own / unit), upper=0)

    def break_ties(self) -> None:
        """Keep the sites, and serve as much as they can over trips that are as short as can be."""
        run, instance, lists, program = self.run, self.instance, self.lists, self.full_model.program
        if instance.objective == COST or TIE_BREAK in run.options.without or not lists.site.size:
            return
        assert run.best is not None and run.service is not None
        old, pairs = np.append(run.best, run.service), run.best.size + np.arange(lists.site.size)
        cost, decided = np.zeros(old.size), np.ones(old.size, bool)
        trips = (lists.cost - lists.cost.min()) / (np.ptp(lists.cost) or 1)
        weight = np.maximum(instance.demand / (instance.demand.max() or 1), 1e-3)[lists.client]
        cost[pairs], decided[pairs] = weight * (trips - 1 - old[: instance.n_sites].sum()), False
        with suppress(Imprecise), run.catching_interrupts():
            second = replace(program.fixing(decided, old), cost=cost, offset=0.0)
            if (x := solve_within_limits(second, run, _TIE_SECONDS).x) is not None:
                x = without_roundoff(program, rounded(program, x))
                as_good = program.value(x) <= run.upper + 1e-13 * abs(run.upper)
                if as_good and cost @ x < cost @ old and program.is_feasible(x):
                    run.best, run.service = np.split(x, [run.best.size])

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        assert service is not None
        instance, lists, plan = self.instance, self.lists, point[: self.instance.n_sites] > 0.5
        share, chosen = service[: lists.site.size], np.flatnonzero(service[lists.site.size :] > 0.5)
        used = np.flatnonzero((share > _NO_SHARE) & plan[lists.site])
        names = {self.sized[k]: self.question.sizes[k].name for k in chosen}
        assignment = {
            "client": [instance.clients[j] for j in lists.client[used]],
            "site": [instance.sites[i] for i in lists.site[used]],
            "cost": (-1 if instance.maximize else 1) * lists.cost[used] + 0.0,
            "demand": instance.demand[lists.client[used]],
            "share": share[used],
        }
        paid = (self.service.program.cost * service).tolist()
        return Answer(
            cost=math.fsum([self.master.program.value(point), *paid]),
            open_sites=list(instance.labels(plan)),
            assignment=Table(assignment),
            variables=self.master.further_values(point) if point.size > plan.size else {},
            further={
                "sizes": [names.get(i) for i in np.flatnonzero(plan)] if self.sized.size else []
            },
        )

    def explain_infeasibility(self) -> str:
        question = self.question
        limits = {"the capacities": question.capacities, "the least loads": question.min_load}
        named = " and ".join(name for name, given in limits.items() if given is not None)
        whom = "the share of the demand" if question.share else "everyone"
        aim = "keep to" if question.objective == COVERAGE else f"serve {whom} within"
        return super().explain_infeasibility() or f"no allowed choice of sites can {aim} {named}"
