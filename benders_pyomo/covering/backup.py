"""Coverage by several sites: `times` of them, or one more as a backup (Hogan and ReVelle)."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..benders.formulation import Answer
from ..core.arrays import Floats, Ints
from ..core.errors import counted, some
from ..core.objectives import BACKUP, FEWEST, must_be_covered, needed_demand, radius_of, times_of
from ..core.result import Table
from ..location.undecomposed import Undecomposed
from ..solvers.numerics.objective import rounded
from ..solvers.numerics.scaling import unit_of

if TYPE_CHECKING:
    from ..location.full_models import Service

_SLACK = 1e-12  # the share's row is loosened by this fraction; each plan is checked exactly


class MultipleCover(Undecomposed):
    """Client j has n_j open sites within the radius, and must have r_j.

    A binary y_j says that it has all K that count: n_j >= r_j + (K - r_j) y_j.
    """

    obstacle = "coverage by several sites has integer variables for its clients"

    @cached_property
    def covers(self) -> sparse.csr_array:
        instance = self.instance
        usable = np.flatnonzero(~instance.plan(instance.keep_closed))
        found = instance.costs.pairs_within(radius_of(instance), usable)
        client, site = np.hstack([[own.repeat(counts), sites] for own, counts, sites in found])
        return sparse.csr_array((np.ones(site.size), (client, site)), instance.costs.shape)

    @cached_property
    def required(self) -> Ints:
        instance, times = self.instance, times_of(self.instance)
        if instance.objective == BACKUP:
            return np.full(instance.n_clients, times - 1)
        return times * must_be_covered(instance) * (instance.objective == FEWEST)

    @cached_property
    def service(self) -> "Service":
        from ..location.full_models import Service

        instance, fewest = self.instance, self.instance.objective == FEWEST
        service = Service.of(
            0.0 - instance.demand * (not fewest), instance.n_sites, upper=1.0, integer=True
        )
        more = sparse.diags_array(self.required - float(times_of(instance)))
        service = service.where(x=more, z=self.covers, lower=self.required)
        if instance.share is None or not instance.demand.any():
            return service
        unit = unit_of(instance.demand, 1)
        needed = needed_demand(instance) * (1 - _SLACK) / unit
        return service.where(x=instance.demand[None] / unit, lower=needed)

    def _counts(self, point: Floats) -> Ints:
        return np.rint(self.covers @ np.rint(point[: self.instance.n_sites])).astype(int)

    def _covered(self, point: Floats) -> float:
        enough = self._counts(point) >= times_of(self.instance)
        return math.fsum(self.instance.demand[enough].tolist())

    def is_feasible(self, point: Floats) -> bool:
        reaches = self.instance.share is None or self._covered(point) >= needed_demand(
            self.instance
        )
        return reaches and super().is_feasible(point)

    def try_solution(self, x: Floats) -> bool:
        """Only the master's columns are taken from x."""
        point = rounded(self.full_model.program, x)[: self.master.program.cost.size]
        return super().try_solution(
            np.append(point, self._counts(point) >= times_of(self.instance))
        )

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        instance, plan = self.instance, point[: self.instance.n_sites] > 0.5
        columns, served = self.location.nearest_service(plan)
        gain = self._covered(point) * (instance.objective != FEWEST)
        return Answer(
            cost=self.master.program.value(point) - gain,
            open_sites=list(instance.labels(plan)),
            assignment=Table(columns | {"covering_sites": self._counts(point)[served]}),
            variables=self.master.further_values(point) if point.size > plan.size else {},
        )

    def explain_infeasibility(self) -> str:
        instance, short = self.instance, np.flatnonzero(self.covers.sum(axis=1) < self.required)
        sites = counted(int(self.required.max()) or times_of(instance), "site")
        reach = f"{sites} within {instance.within:.12g}"
        if short.size:
            named = some(instance.clients[j] for j in short)
            return f"{counted(short.size, 'client')} can never have {reach}: {named}"
        whom = "every client" if instance.share is None else "that share of the demand"
        return super().explain_infeasibility() or f"no plan within the limits gives {whom} {reach}"
