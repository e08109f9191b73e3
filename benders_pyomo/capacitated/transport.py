"""The capacitated assignment subproblem: a transportation problem, and one block.

For any u, the service cost is at least ``sum_j u_j - sum_i K_i(u) z_i``, where K_i is site i's
continuous knapsack (Fischetti, Ljubic and Sinnl, 2016). At optimal capacity prices v, the optimal
u are the uncapacitated box for the costs ``c_ij + v_i l_j``, so every box rule applies.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..core.checkpoint import Check, if_large, no_check
from ..core.costs import batches
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.rounding import DATA_ERROR, SOLUTION_ERROR, inexact, running_sums
from ..cuts.blocks.block import Blocks
from ..cuts.blocks.shards import Host, Shards
from ..cuts.face import DualRule
from ..cuts.protocol import FEASIBILITY, Context, Cuts, Separation
from ..location.assignment import Assignment
from ..solvers.numerics.scaling import unit_of
from ..solvers.program import Program
from .kernels.transport import fill_greedily, first_moves, knapsacks, shift_lists, unload

OVERLOAD_TOLERANCE = SOLUTION_ERROR  # relative to the load at a set of full sites
_FRACTIONAL_TOLERANCE = 1e-6  # a master's LP is no more exact than this
_CLOSED = 1e-11
_MOST_PAIRS = 50_000_000  # each takes about 100 bytes


@dataclass(frozen=True)
class Flow:
    """The cheapest service at a plan: `share` has a row for each of `sites`, the open ones.

    If there is none, the cost is infinite and `stuck` weighs clients that cannot all be served.
    A flow is `checked` if it is known to serve everyone within the capacities.
    """

    cost: float
    sites: Ints
    share: Floats
    price: Floats
    stuck: Floats | None = None
    checked: bool = False


class Transport:
    """An instance's capacitated assignment. Tables have a row for each site.

    Attributes:
        least_total: The sum of the loads, rounded down.
        capacity: No more than the load that can reach each site, rounded up.
    """

    def __init__(self, instance: Instance, check: Check = no_check) -> None:
        assert instance.capacities is not None
        if instance.n_clients * instance.n_sites > _MOST_PAIRS:
            raise InputError(
                f"with capacities, clients times sites may be at most {_MOST_PAIRS:,}, but it is "
                f"{instance.n_clients:,} x {instance.n_sites:,}. Use fewer candidate sites."
            )
        self.check = if_large(check, instance.n_clients * instance.n_sites)
        self.instance, self.lists = instance, instance.neighbours(check=self.check)
        self.check()
        self.load = np.array(instance.demand if instance.loads is None else instance.loads)
        self.cost = np.full((instance.n_sites, instance.n_clients), np.inf)
        self.cost[self.lists.site, self.lists.client] = self.lists.cost
        self.check()
        self.allowed = np.isfinite(self.cost)
        error = DATA_ERROR * bool(inexact(self.load).any())
        self.least_total = math.fsum(self.load.tolist()) * (1 - error)
        reached = self.allowed @ self.load * (1 + error * self.load.size)
        self.capacity = np.minimum(instance.capacities, reached)
        self.rate = np.full_like(self.cost, np.inf)
        np.divide(self.cost, self.load, out=self.rate, where=self.load > 0)
        self._latest: Flow | None = None
        self._cheapest: tuple[float, Flow | None] = np.inf, None
        self.check()

    @property
    def fewest_sites(self) -> int:
        """How many of the largest sites it takes to hold the load."""
        held = running_sums(np.sort(self.capacity)[::-1])[1:]
        return int((held < self.load.sum() * (1 - OVERLOAD_TOLERANCE)).sum()) + 1

    @property
    def cheapest_plan(self) -> Bools | None:
        """The best feasible plan that has been solved, if there is one."""
        flow = self._cheapest[1]
        return None if flow is None else np.isin(np.arange(self.capacity.size), flow.sites)

    def solve(self, point: Floats) -> Flow:
        """Serve everyone at a possibly fractional plan, where no share exceeds its site's z.

        The flows of the latest and of the cheapest integer plan are cached.
        """
        if ((point != 0) & (point != 1)).any():
            return self._solve(point)
        for flow in (self._latest, self._cheapest[1]):
            if flow is not None and np.array_equal(flow.sites, np.flatnonzero(point)):
                return flow
        flow = self._latest = self._solve(point)
        total = flow.cost + float(self.instance.fixed_costs @ point)
        if total < self._cheapest[0] and self.instance.admits(point > 0):
            self._cheapest = total, flow
        return flow

    def _solve(self, point: Floats) -> Flow:
        self.check()
        sites, price = np.flatnonzero(point > _CLOSED), np.zeros(point.size)
        limit, row = np.minimum(point[sites], 1.0), np.full(point.size, -1)
        tolerance = OVERLOAD_TOLERANCE if (limit == 1).all() else _FRACTIONAL_TOLERANCE
        row[sites], share = np.arange(sites.size), np.zeros((sites.size, self.load.size))
        fill_greedily(self.lists.start, self.lists.site, row, limit, share)
        missing = 1 - share.sum(axis=0)
        if missing.max() > tolerance:
            stuck = (np.arange(missing.size) == missing.argmax()).astype(float)
            return Flow(np.inf, sites, share, price, stuck)
        price[sites], full = self._unload(sites, limit, share, tolerance)
        if (stuck := self.load * share[full].any(axis=0)).any():
            return Flow(np.inf, sites, share, price, stuck)
        used = share > 0
        served = np.abs(share.sum(axis=0) - 1) <= SOLUTION_ERROR
        held = share @ self.load <= self.capacity[sites] * limit * (1 + 2 * SOLUTION_ERROR)
        cost = float(self.cost[sites][used] @ share[used])
        return Flow(cost, sites, share, price, checked=bool(served.all() and held.all()))

    def least_cost(self, plan: Bools) -> float:
        """A proven bound on the cost of service from these sites; infinite if there is none."""
        point = plan.astype(float)
        flow = self.solve(point)
        if flow.stuck is not None:
            proven = self.feasibility_cut(flow.stuck, point).at(point)[0] > 0
            return np.inf if proven else float(self.lists.cheapest.sum())
        self.check()
        shifted = self.cost[flow.sites] + flow.price[flow.sites, None] * self.load
        return float(self.optimality_cut(shifted.min(axis=0), point).at(point)[0])

    def optimality_cut(self, dual: Floats, point: Floats) -> Cuts:
        """The cut for any u, lowered by the rounding error of its terms."""
        gains = self.gains(dual)
        error = DATA_ERROR * (inexact(dual).sum() + inexact(gains) @ point)
        return Cuts.one(0, math.fsum(dual) - error, -gains)

    def gains(self, dual: Floats, sites: Ints | slice = slice(None)) -> Floats:
        """K_i(u) for each site, or for some."""
        self.check()
        return knapsacks(self.cost[sites], self.load, self.capacity[sites], dual)[0]

    def feasibility_cut(self, stuck: Floats, point: Floats) -> Cuts:
        """The feasibility cut for the stuck clients: the knapsack bound with zero costs."""
        free = np.where(self.allowed, 0.0, np.inf)
        taken = knapsacks(free, self.load, self.capacity, stuck)[0] / stuck.sum()
        needed = 1 - OVERLOAD_TOLERANCE / 2
        if (point == np.rint(point)).all() and 1 - 1e-3 < taken @ point < needed:
            taken = ((taken > 0) & (point == 0)).astype(float)  # a near miss: open one more
        return Cuts.one(FEASIBILITY, needed, -taken)

    def _unload(
        self, sites: Ints, limit: Floats, share: Floats, tolerance: float
    ) -> tuple[Floats, Bools]:
        """Bring the shares within the capacities. Returns the prices, and any overloaded set."""
        room = self.capacity[sites] * limit
        excess, price = share @ self.load - room, np.zeros(sites.size)
        reached = np.zeros(sites.size, bool)
        if (excess <= 0).all():
            return price, reached
        rate, shape = self.rate[sites], (sites.size, sites.size)
        moves = np.full(shape, np.inf), np.zeros(shape, np.int64)
        size = room + np.maximum(excess, 0)
        first_moves(rate, limit, share, *moves)
        for source in np.flatnonzero(excess > 0).tolist():
            self.check()
            unload(source, rate, self.load, limit, share, *moves, excess, price, reached)
            if excess[source] > 0 and excess[reached].sum() > tolerance * size[reached].sum():
                return price, reached
        return price, np.zeros(sites.size, bool)


class CapacitatedAssignment:
    """The split-service subproblem. The dual rule chooses in the box at optimal capacity prices."""

    def __init__(self, transport: Transport, rule: DualRule) -> None:
        self.transport, self.rule = transport, rule
        self.lower_bounds = transport.lists.cheapest.sum(keepdims=True)

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        transport, flow = self.transport, self.transport.solve(point)
        if flow.stuck is not None:
            cut = transport.feasibility_cut(flow.stuck, point)
            return Separation(np.array([np.inf]), cut, np.inf if cut.at(point)[0] > 0 else -np.inf)
        cut = transport.optimality_cut(self.duals(point, flow, context), point)
        return Separation(np.array([flow.cost]), cut, float(cut.at(point)[0]), flow.checked)

    def duals(self, point: Floats, flow: Flow, context: Context) -> Floats:
        """The rule's u at the prices of a point's flow."""
        transport, lists = self.transport, self.transport.lists
        if flow.price.any():
            lists = lists._replace(site=lists.site.copy(), cost=lists.cost.copy())
            for some in batches(np.arange(transport.load.size), 8 * point.size):
                transport.check()
                start, load = lists.start[some[0] : some[-1] + 2], transport.load[some]
                shift_lists(start, lists.site, lists.cost, load, flow.price)
        assignment = Assignment(transport.instance, self.rule, lists=lists, check=transport.check)
        return assignment.duals(point, context)[0]


def transport_shards(transport: Transport, host: Host) -> Shards:
    """Rows ``served[client]``, ``capacity[site]`` and ``open[client,site]``, in that order."""
    lists, instance, unit = transport.lists, transport.instance, unit_of(transport.load, 1)
    (sites, clients), arcs = transport.cost.shape, lists.site.size
    arc, ones = np.arange(arcs), np.ones(arcs)
    served = sparse.csr_array((ones, (lists.client, arc)), (clients, arcs))
    at_site = sparse.csr_array((ones, (lists.site, arc)), (sites, arcs))
    held = at_site @ sparse.diags_array(transport.load[lists.client] / unit)
    program = Program(
        cost=lists.cost,
        matrix=sparse.vstack([served, held, sparse.eye_array(arcs)], format="csr"),
        row_lower=np.repeat([1.0, -np.inf], [clients, sites + arcs]),
        row_upper=np.repeat([1.0, 0.0], [clients, sites + arcs]),
        lower=np.zeros(arcs),
        upper=np.full(arcs, np.inf),
        integer=np.zeros(arcs, bool),
    )
    supply = [sparse.csr_array((clients, sites)), sparse.diags_array(transport.capacity / unit)]

    def row_names() -> list[str]:
        pairs = zip(lists.client.tolist(), lists.site.tolist(), strict=True)
        return [
            *(f"served[{client}]" for client in instance.clients),
            *(f"capacity[{site}]" for site in instance.sites),
            *(f"open[{instance.clients[j]},{instance.sites[i]}]" for j, i in pairs),
        ]

    blocks = Blocks.one(program, -sparse.vstack([*supply, at_site.T], format="csr"))
    return Shards([blocks], row_names, host)
