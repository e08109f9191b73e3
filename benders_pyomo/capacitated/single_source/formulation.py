"""Capacitated location with each client at one site.

The subproblem is a generalised assignment problem. Its LP relaxation, split service, gives the
first cuts. If those do not remove a plan, an integer cut says that only opening a further site can
lower the service cost (Laporte and Louveaux; Angulo, Ahmed and Dey).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...benders.auxiliary import solve_exactly
from ...benders.formulation import DecompositionCheck, Search
from ...benders.run import Stop
from ...core.arrays import Bools, Floats, Ints
from ...core.errors import Imprecise
from ...core.rounding import sum_error, within_budget
from ...cuts.protocol import FEASIBILITY, Context, Cuts, Separation, Subproblem
from ...solvers.numerics.scaling import unit_of
from ...solvers.program import Program
from ..formulation import Capacitated
from ..infeasibility import explain_single_sourcing
from ..local_search import find_assignment, first_plan, improve
from ..transport import Transport
from .tree import PackingTree

Solve = Callable[[Program], Floats | None]


def fits(transport: Transport, server: Ints) -> bool:
    """Whether an assignment of one site to each client satisfies the capacities."""
    capacities = transport.instance.capacities
    assert capacities is not None
    return all(within_budget(transport.load[server == i], capacities[i]) for i in np.unique(server))


def service_cost(transport: Transport, server: Ints) -> float:
    return math.fsum(transport.cost[server, np.arange(server.size)].tolist())


def as_shares(transport: Transport, server: Ints) -> Floats:
    """A share for each entry of the clients' lists."""
    return (transport.lists.site == server[transport.lists.client]).astype(float)


class GeneralisedAssignment:
    """Each plan's best assignment, worked out once. `solve` gives a MILP's checked optimum."""

    def __init__(self, transport: Transport, solve: Solve) -> None:
        self.transport, self.solve = transport, solve
        self._known: dict[bytes, Ints | None] = {}

    def servers(self, plan: Bools) -> Ints | None:
        """Each client's site; None if the plan cannot serve them all."""
        if (key := plan.tobytes()) not in self._known:
            self._known[key] = self._assign(plan)
        return self._known[key]

    def _assign(self, plan: Bools) -> Ints | None:
        transport, lists = self.transport, self.transport.lists
        lists = lists.select(plan[lists.site])
        if not lists.lengths.all():
            return None
        if fits(transport, nearest := lists.site[lists.start[:-1]]):
            return nearest
        (sites, clients), arc = transport.cost.shape, np.arange(lists.site.size)
        unit, ones = unit_of(transport.load, 1), np.ones(clients)
        served = sparse.csr_array((np.ones(arc.size), arc, lists.start))
        held = sparse.csr_array(
            (transport.load[lists.client] / unit, (lists.site, arc)), (sites, arc.size)
        )
        program = Program.of_binaries(lists.cost - lists.cheapest[lists.client])
        program = program.with_rows(served, ones, ones)
        x = self.solve(program.with_rows(held, np.full(sites, -np.inf), transport.capacity / unit))
        return None if x is None else lists.site[x > 0.5]


class SingleSourceAssignment:
    def __init__(self, split: Subproblem, assigner: GeneralisedAssignment) -> None:
        self.split, self.assigner, self.lower_bounds = split, assigner, split.lower_bounds

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        found = replace(self.split.separate(point, context, exact), feasible=False, service=None)
        if not exact or found.least(0.0) == np.inf:
            return found
        return replace(found, finish=lambda _: self._finish(point > 0.5))

    def _finish(self, plan: Bools) -> Separation:
        transport, server = self.assigner.transport, self.assigner.servers(plan)
        closed = (~plan).astype(float)
        if server is None:
            cut = Cuts.one(FEASIBILITY, 1.0, -closed)
            return Separation(np.array([np.inf]), cut, feasible=False)
        cost = np.array([service_cost(transport, server)])
        drop = np.maximum(cost - self.lower_bounds, 0) + sum_error(cost, self.lower_bounds)
        cut = Cuts.one(0, cost[0], -drop * closed)
        return Separation(cost, cut, service=as_shares(transport, server))


class SingleSource(Capacitated):
    """A solution is a plan and a site for each client. Split service relaxes it."""

    @cached_property
    def assigner(self) -> GeneralisedAssignment:
        return GeneralisedAssignment(
            self.transport, lambda program: solve_exactly(program, self.run)
        )

    @property
    def integer_blocks(self) -> bool:
        return True

    def searches(self, method: str) -> list[Search]:
        own = Search("the Lagrangian knapsack search", self._search, ("fixing",), has_master=False)
        suits = method == "branch-and-cut" and np.isfinite(self.location.site_costs()[1])
        return [own] if suits and not self.location.needs_lp(self.rule) else []

    def _search(self) -> None:
        with self.run.alarm(self.transport.cost.size) as late:
            PackingTree(self, late).search()

    def decomposition_check(self) -> DecompositionCheck | None:
        """The fallback applies only with a budget or a user's rows, which the knapsacks ignore."""
        return None if self.location.limits.plain else DecompositionCheck(blocks=1)

    def build_subproblem(self) -> Subproblem:
        return SingleSourceAssignment(super().build_subproblem(), self.assigner)

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        if explain_single_sourcing(self.transport):
            raise Stop("infeasible")
        super().prepare(heuristics=False, decomposing=decomposing)
        if heuristics:
            self.try_plan(self.split_plan())

    def split_plan(self) -> Bools:
        """A plan that is good for split service."""
        plan = first_plan(self.transport)
        if "local-search" in self.run.options.without:
            return plan
        return [plan, *improve(self.transport, plan, self.run.check)][-1]

    def try_plan(self, plan: Bools, *, by_lp: bool = False) -> None:
        """The assignment comes from local search, and may not be the plan's best."""
        with self.run.alarm(self.transport.cost.size) as late:
            server = find_assignment(self.transport, plan, late)
        if server is not None:
            self.try_assignment(plan, server)

    def try_assignment(self, plan: Bools, server: Ints) -> bool:
        """Update the incumbent with an assignment if it is feasible, and say whether it is."""
        transport, point = self.transport, self.point_of(plan)
        if point is None or not plan[server].all() or not fits(transport, server):
            return False
        cost = self.cost_of(point, service_cost(transport, server))
        self.run.update_incumbent(cost, point, as_shares(transport, server))
        return cost < np.inf

    def try_solution(self, x: Floats) -> bool:
        lists = self.transport.lists
        chosen = x[-lists.site.size :] > 0.5
        if not np.array_equal(lists.client[chosen], np.arange(self.instance.n_clients)):
            return False
        return self.try_assignment(x[: self.instance.n_sites] > 0.5, lists.site[chosen])

    def fix_and_solve(self, point: Floats) -> float:
        plan = point[: self.instance.n_sites] > 0.5
        server = None if self.point_of(plan) is None else self.assigner.servers(plan)
        if server is not None and not self.try_assignment(plan, server):
            raise Imprecise
        return np.inf

    def fix_all_and_solve(self, x: Floats) -> float:
        self.try_solution(x)
        return np.inf

    def explain_infeasibility(self) -> str:
        return explain_single_sourcing(self.transport) or super().explain_infeasibility()
