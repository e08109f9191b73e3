"""Lagrangian branch-and-bound for single sourcing: best bound first, with dives."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...benders.run import Run
from ...benders.tree import BestBoundTree
from ...core.arrays import Bools, Floats, Ints
from ...core.kernels import CLOSED, FREE, OPEN
from ...core.rounding import SOLUTION_ERROR
from ...location.problem import MinisumProblem
from ...rules.registry import NamedRule
from ..kernels.packing import Pace, Packing, ascend, fix
from ..kernels.sourcing import packing_of, propagate, seek_assignment
from ..transport import CapacitatedAssignment, Transport

# In units of a mean client's weight: the ascent's target, and a bound that is safely above 0.
_TARGET, _MARGIN = 1.0, 1e-9

_NEARLY_ONE = 0.999


class SingleSourceProblem(Protocol):
    """A problem in which each client takes up capacity at one site."""

    run: Run
    rule: NamedRule

    @property
    def transport(self) -> Transport: ...

    @property
    def location(self) -> MinisumProblem:
        """The same sites and master, without the capacities."""

    def point_of(self, plan: Bools) -> Floats | None:
        """The master's best point for a plan; None if the plan is infeasible."""

    def cost_of(self, point: Floats, service: float) -> float:
        """The objective at a point of the master, with this cost of service."""

    def try_assignment(self, plan: Bools, server: Ints) -> bool:
        """Update the incumbent with a plan and each client's site, and say if that is feasible."""


@dataclass
class Node:
    """A node of the tree. Tables have a row for each site.

    Attributes:
        allowed: The pairs that are not yet ruled out.
        state: Whether each site is open, closed or free.
        dual: The multipliers with the best bound, or at first the parent's.
    """

    bound: float
    allowed: Bools
    state: Ints
    dual: Floats

    def copy(self) -> "Node":
        return Node(self.bound, self.allowed.copy(), self.state.copy(), self.dual.copy())


class Sourcing:
    """The problem's numbers, as the search sees them.

    Attributes:
        late: The flag that `Run.alarm` sets at the time limit.
        constant: A bound on the master's objective beside the sites' costs.
        capacity: The capacities, relaxed by the rounding error of any sum of loads.
        spread: How much more than the cheapest any solution can cost, but for that constant.
    """

    def __init__(self, problem: SingleSourceProblem, late: Bools) -> None:
        self.late = late
        self.problem, self.limits, transport = problem, problem.location.limits, problem.transport
        self.fixed, self.constant = problem.location.site_costs()
        self.cost, self.load, lists = transport.cost, transport.load, transport.lists
        integer_loads = (self.load == np.rint(self.load)).all() and self.load.sum() < 2**53
        self.capacity = transport.capacity * (1 + SOLUTION_ERROR)
        if integer_loads:
            self.capacity = np.floor(self.capacity)
        else:
            self.capacity += SOLUTION_ERROR * self.load.sum()
        spread = (lists.cost[lists.start[1:] - 1] - lists.cheapest).sum() + np.abs(self.fixed).sum()
        self.spread = float(spread or abs(lists.cheapest.sum()) or 1.0)

    def remainder(self, node: Node) -> tuple[Packing, Ints] | None:
        """Propagate a node's decisions in place, and return what remains; None if infeasible.

        Also returns each client's site, or -1 if it still has a choice.
        """
        limits, state, load = self.limits, node.state, self.load
        server, room = np.empty(load.size, np.int64), np.empty(state.size)
        if not limits.plain:
            if (implied := limits.implied(server[:0], np.arange(state.size), state)) is None:
                return None
            state[:] = implied
        if np.count_nonzero(state == OPEN) == limits.most:
            state[state == FREE] = CLOSED
        if not propagate(load, self.capacity, node.allowed, state, server, room):
            return None
        counts = int(limits.fewest), int(limits.most)
        packing = packing_of(
            self.cost, load, self.fixed, *counts, node.allowed, state, server, room, self.late
        )
        constant = packing.constant + self._own_cost(state)
        packing = _with_enough_room(packing._replace(constant=float(constant)))
        return None if packing.fewest > packing.most or constant == np.inf else (packing, server)

    def _own_cost(self, state: Ints) -> float:
        """A bound on the master's other terms, which is exact once the sites are decided."""
        if self.limits.plain or (state == FREE).any():
            return self.constant
        if (point := self.problem.point_of(state == OPEN)) is None:
            return np.inf
        return self.problem.cost_of(point, 0.0) - self.fixed @ (state == OPEN)


def _with_enough_room(packing: Packing) -> Packing:
    """Require enough sites for the load: by their number, or if they differ, by their capacity."""
    rooms = np.sort(packing.room[packing.free])[::-1]
    held = np.append(packing.room[packing.state == OPEN].sum(), rooms).cumsum()
    spare = held - packing.load[packing.waiting].sum()
    if packing.most == rooms.size > 0 and packing.fewest <= 1 and rooms[0] > rooms[-1]:
        packing = packing._replace(spare=float(spare[-1]))
    return packing._replace(fewest=max(packing.fewest, int((spare < 0).sum())))


def is_overfull(packing: Packing, scale: Floats, pace: Pace) -> bool:
    """Whether some weights of the clients add up to more than the sites can pack (Farkas).

    That is a bound above 0 on the problem without costs.
    """
    free = packing._replace(cost=0 * packing.cost, fixed=0 * packing.fixed, constant=0.0)
    means, weight = (np.zeros(free.cost.size), np.zeros(free.fixed.size)), scale.copy()
    bound = ascend(free, weight, scale, *means, _TARGET, _MARGIN * weight.size, pace)
    return bool(bound > _MARGIN * max(weight.size, np.abs(weight).sum()))


@dataclass(frozen=True)
class Turns:
    """The effort at a node. A turn is one dual ascent, then the primal heuristic and fixing."""

    pace: Pace
    """The settings of the dual ascent in each turn."""
    most: int
    """The most turns."""
    least_gain: float
    """The fraction of the gap that a turn must close, to be followed by another."""
    rounds: int
    """Updates of the overload prices, in a search for an assignment."""


@dataclass(frozen=True)
class PackingTuning:
    """The constants of the single-sourcing tree."""

    root: Turns = Turns(Pace(step=0.1, memory=0.1, patience=20, iterations=300), 20, 0.01, 200)
    """The effort at the root, on which all nodes build."""
    node: Turns = Turns(Pace(step=0.1, memory=0.1, patience=10, iterations=60), 3, 0.2, 40)
    """The effort at other nodes. More gives fewer but slower nodes."""
    call_work: int = 200_000_000
    """The most entries that one ascent visits, since it cannot be interrupted."""
    least_scale: float = 0.1
    """A multiplier moves in proportion to its client's load, plus this fraction of the mean load.
    """
    target_rise: float = 0.02
    """Without an incumbent, the ascent aims this fraction of the cost spread above the bound."""
    heuristic_every: int = 10
    """Nodes between two searches for an assignment."""
    first_price: float = 0.05
    """That search's first overload price, as a fraction of the cost of a unit of load."""
    least_fractionality: float = 0.05
    """A site this far from 0 and 1 is branched on before any client."""
    log_every: int = 200
    """Nodes between two rows of the trace."""


TUNING = PackingTuning()


class PackingTree(BestBoundTree[Node]):
    """The single-sourcing tree. Open nodes store their allowed pairs packed as bits."""

    def __init__(self, problem: SingleSourceProblem, late: Bools) -> None:
        super().__init__(problem.run)
        self.problem, self.data = problem, Sourcing(problem, late)
        load = self.data.load
        self.scale = load / (load.mean() or 1.0) + TUNING.least_scale

    def search(self) -> None:
        run, allowed = self.run, self.problem.transport.allowed
        self.push(Node(run.lower, allowed, self.data.limits.state, self._first_duals()))
        while self.has_open_node(run.cutoff):
            run.raise_reduced_bound(self.best_bound)
            before = run.upper, self.visited // TUNING.log_every
            self.dive()
            if (run.upper, self.visited // TUNING.log_every) != before:
                run.log("knapsack-tree")
        run.conclude()
        run.log("knapsack-tree")

    def pack(self, node: Node) -> Any:
        return node.bound, np.packbits(node.allowed), node.state, node.dual

    def unpack(self, packed: Any) -> Node:
        (bound, bits, state, dual), table = packed, self.data.cost
        allowed = np.unpackbits(bits, count=table.size).view(bool).reshape(table.shape)
        return Node(bound, allowed, state, dual)

    def _first_duals(self) -> Floats:
        """The rule's choice among the duals of split service, at the best plan."""
        run, transport, state = self.run, self.problem.transport, self.data.limits.state
        point = 1.0 * (state != CLOSED) if run.best is None else run.best[: state.size]
        if (flow := transport.solve(point)).stuck is not None:
            return transport.lists.cheapest
        run.iterations, run.cuts = run.iterations + 1, run.cuts + 1
        return CapacitatedAssignment(transport, self.problem.rule).duals(point, flow, run.context)

    def visit(self, node: Node) -> Node | None:
        """Bound a node and branch. Returns the child to dive into."""
        run, data, at_root = self.run, self.data, self.visited == 1
        turns, left = TUNING.root if at_root else TUNING.node, data.remainder(node)
        for turn in range(turns.most):
            run.check()
            if left is None:
                return None
            (packing, server), before = left, node.bound
            share, opening = np.zeros(packing.cost.size), np.zeros(node.state.size)
            estimate = max(node.bound, run.precision.unavoidable) + TUNING.target_rise * data.spread
            target = float(estimate if run.best is None else max(run.upper, run.cutoff))
            affordable = max(TUNING.call_work // (1 + share.size), turns.pace.patience)
            pace = turns.pace._replace(iterations=min(turns.pace.iterations, affordable))
            means = share, opening, target, float(run.cutoff), pace
            node.bound = max(node.bound, ascend(packing, node.dual, self.scale, *means))
            if at_root:
                run.raise_reduced_bound(min(node.bound, run.cutoff))
                run.log("ascent")
            if node.bound > run.cutoff:
                return None
            run.check_clock()
            shares = 1.0 * (np.arange(opening.size)[:, None] == server)
            shares[np.repeat(np.arange(opening.size), np.diff(packing.first)), packing.client] = (
                share
            )
            if np.count_nonzero(shares > _NEARLY_ONE) == server.size:
                primal_heuristic(data, packing, opening, shares, 0)
            elif at_root or run.best is None or self.visited % TUNING.heuristic_every == 0:
                primal_heuristic(data, packing, opening, shares, turns.rounds)
            if node.bound > run.cutoff:
                return None
            if run.best is None and not turn and is_overfull(packing, self.scale, pace):
                return None
            if "fixing" not in run.options.without:
                fix(packing, node.dual, float(run.cutoff), node.allowed, node.state)
                left = data.remainder(node)
            if turn and node.bound - before < turns.least_gain * (run.cutoff - node.bound):
                break
        return None if left is None else self._branch(node, left[1], opening, shares)

    def _branch(self, node: Node, server: Ints, opening: Floats, shares: Floats) -> Node | None:
        """Branch on a large fractional site, or else on a heavy client and its likeliest site."""
        free, waiting = np.flatnonzero(node.state == FREE), np.flatnonzero(server < 0)
        fractionality, dive, other = np.minimum(opening, 1 - opening)[free], node, node.copy()
        sites_first = not (waiting.size and self.data.limits.plain)
        if free.size and (sites_first or fractionality.max() > TUNING.least_fractionality):
            site = free[(fractionality * self.data.capacity[free]).argmax()]
            dive.state[site] = OPEN if opening[site] >= 0.5 else CLOSED
            other.state[site] = CLOSED if opening[site] >= 0.5 else OPEN
        elif waiting.size:
            shares = np.where(node.allowed, shares, -1.0)[:, waiting]
            place = ((1 / _NEARLY_ONE - shares.max(axis=0)) * self.scale[waiting]).argmax()
            site, client = shares[:, place].argmax(), waiting[place]
            dive.allowed[:, client] = np.arange(opening.size) == site
            other.allowed[site, client] = False
        else:
            self.problem.try_assignment(node.state == OPEN, server)
            return None
        self.push(other)
        return dive


def primal_heuristic(
    data: Sourcing, packing: Packing, opening: Floats, shares: Floats, rounds: int
) -> None:
    """Round the averaged primal solution, improve it by `rounds` of local search, and try it."""
    run, plan = data.problem.run, _rounded(data, packing, opening)
    sites = np.flatnonzero(plan)
    cost = data.cost[sites]
    if not np.isfinite(cost).any(axis=0).all():
        return
    shares = shares[sites]
    server = np.where(shares.any(axis=0), shares.argmax(axis=0), cost.argmin(axis=0))
    if rounds and "local-search" not in run.options.without:
        spent = min(run.upper - run.precision.unavoidable, data.spread)
        price = TUNING.first_price * spent / (data.load.sum() or 1.0)
        capacity = data.capacity[sites]
        service = seek_assignment(cost, data.load, capacity, server, price, rounds, data.late)
        if service + data.fixed[sites].sum() + data.constant >= run.upper:
            return
    data.problem.try_assignment(plan, sites[server])


def _rounded(data: Sourcing, packing: Packing, opening: Floats) -> Bools:
    """The most open sites, as many as their values add up to, or as it takes to hold the load."""
    plan = packing.state == OPEN
    order = packing.free[np.argsort(-opening[packing.free], kind="stable")]
    held = np.append(data.capacity[plan].sum(), data.capacity[order]).cumsum()
    count = max(round(opening[order].sum()), int((held < data.load.sum()).sum()))
    plan[order[: np.clip(count, packing.fewest, packing.most)]] = True
    return plan
