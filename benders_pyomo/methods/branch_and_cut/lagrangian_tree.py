"""Search with Lagrangian bounds, whose nodes cost a small fraction of an LP's.

The top of the tree is taken best bound first, so that the proven bound rises. Below it, each
thread works depth first through a stack of its own. Threads meet after a fixed amount of work,
never of time, and only then share what they found, which keeps a run reproducible.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from ...formulations.limits import PlanLimits
from ...kernels.lists import CLOSED, OPEN
from ...problem.arrays import Floats, Ints
from ...run.state import Run
from .ascent import Ascent
from .heuristics import Heuristics
from .reduced import ReducedProblem
from .tuning import LAGRANGIAN_TREE as TUNING
from .tuning import Pace


@dataclass(frozen=True)
class NodeStrategy:
    """The ascent's settings at a node, and the score of the site to branch on."""

    pace: Pace
    step: float
    score: Callable[[Ascent], Floats]


def _mostly_open(ascent: Ascent) -> Floats:
    return -np.abs(ascent.mean_plan - TUNING.branching_value)


def _open_and_far_reaching(ascent: Ascent) -> Floats:
    return ascent.mean_plan * np.bincount(
        ascent.problem.lists.site, minlength=ascent.mean_plan.size
    )


_USUAL = NodeStrategy(TUNING.pace, TUNING.step, _mostly_open)
# Where one site costs more than all service above its floor, the problem is nearly a set cover.
_COVERING = NodeStrategy(TUNING.covering_pace, TUNING.covering_step, _open_and_far_reaching)


@dataclass(frozen=True)
class LagrangianNode:
    """A parent's ascent, and the decisions that make this child of it."""

    parent: Ascent
    state: Ints
    opening: Floats

    @property
    def bound(self) -> float:
        return self.parent.bound


@dataclass
class Diver:
    """One thread's stack, and what it has to hand over after a round."""

    strategy: NodeStrategy
    limits: PlanLimits
    stack: list[LagrangianNode] = field(default_factory=list)
    leaves: list[ReducedProblem] = field(default_factory=list)
    deepest: Ascent | None = None
    nodes: int = 0
    work: int = 0

    def dive(self, upper: float, cutoff: float, work: float) -> None:
        """Work depth first against a fixed incumbent, until a leaf needs the run's attention."""
        self.leaves, self.deepest, self.nodes, self.work = [], None, 0, 0
        while self.stack and self.work < work and not self.leaves:
            node = self.stack.pop()
            if node.bound <= cutoff and (ascent := self._bound(node, upper, cutoff)):
                self.stack += branch(ascent, cutoff, self.strategy)
                if not self.deepest or ascent.problem.sites.size < self.deepest.problem.sites.size:
                    self.deepest = ascent

    def _bound(self, node: LagrangianNode, upper: float, cutoff: float) -> Ascent | None:
        """The node's ascent, unless it is pruned or has only one plan left."""
        self.nodes, self.work = self.nodes + 1, self.work + TUNING.node_work
        problem, state = node.parent.problem, node.state
        if not self.limits.plain:
            self.work += TUNING.rows_work + TUNING.row_work * self.limits.rows.matrix.nnz
            if (implied := self.limits.implied(problem.opened, problem.sites, state)) is None:
                return None
            state = implied
        ascent = node.parent.restricted(state, node.opening, max(upper, cutoff))
        problem = ascent.problem
        if problem.fewest > problem.most:
            return None
        if problem.most == 0 or problem.fewest == problem.sites.size:
            self.leaves.append(problem)
            return None
        ascent.step, ascent.direction[:] = self.strategy.step, 0.0
        for _ in range(TUNING.turns):
            before, target = ascent.bound, upper + TUNING.overshoot * (upper - node.bound)
            ascent.climb(target, cutoff, TUNING.iterations, self.strategy.pace)
            if not 0 <= cutoff - ascent.bound < ascent.bound - before:
                break
        self.work += ascent.work
        return ascent if ascent.bound <= cutoff else None


def branch(ascent: Ascent, cutoff: float, strategy: NodeStrategy) -> list[LagrangianNode]:
    """Close, and open, the undecided site with the highest score."""
    state, opening = ascent.decisions(cutoff)
    if state.all():
        return [LagrangianNode(ascent, state, opening)]
    site = np.where(state, -np.inf, strategy.score(ascent)).argmax()
    closed, opened = state.copy(), state
    closed[site], opened[site] = CLOSED, OPEN
    return [LagrangianNode(ascent, closed, opening), LagrangianNode(ascent, opened, opening)]


def split_by_count(root: Ascent, cutoff: float) -> list[LagrangianNode]:
    """One child for each number of open sites, up to the most that the cutoff can pay for."""
    problem, (state, opening) = root.problem, root.decisions(cutoff)
    room = cutoff - problem.constant - problem.lists.cheapest.sum()
    counts = range(problem.fewest, min(problem.most, int(room / problem.fixed.min()) + 1) + 1)
    problems = [replace(problem, fewest=count, most=count) for count in reversed(counts)]
    even = np.ones(root.weight.size)  # leaving any client uncovered costs the same
    return [
        LagrangianNode(replace(root, problem=part, weight=even), state, opening)
        for part in problems
    ]


class LagrangianTree:
    def __init__(self, root: Ascent, heuristics: Heuristics, run: Run) -> None:
        self.heuristics, self.run = heuristics, run
        service = (
            heuristics.target - heuristics.whole.fixed[heuristics.best].sum() - run.precision.floor
        )
        covering = root.problem.fewest < root.problem.most and root.problem.fixed.min() > max(
            service, 0
        )
        strategy = _COVERING if covering else _USUAL
        self.top = (
            split_by_count(root, run.cutoff) if covering else branch(root, run.cutoff, strategy)
        )
        self.top_size = min(
            TUNING.top_nodes, TUNING.top_entries // (1 + root.problem.lists.site.size)
        )
        threads = (
            run.options.threads if root.problem.lists.site.size >= TUNING.threaded_entries else 1
        )
        self.divers = [Diver(strategy, heuristics.location.limits) for _ in range(threads)]

    def search(self, work: float) -> bool:
        """Explore until done, which gives True, or until that much work is spent."""
        run, rounds = self.run, 0
        with ThreadPoolExecutor(len(self.divers)) as pool:
            while work > 0 and (nodes := self._open_nodes()):
                run.raise_reduced_bound(min(node.bound for node in nodes))
                if rounds % TUNING.log_every == 0:
                    run.log("lagrangian-tree")
                run.check()
                widening = rounds > 0 and len(nodes) < self.top_size and self.top_size > rounds / 2
                self._round(
                    pool, 1 if widening else min(work, TUNING.round_work), guess=not widening
                )
                if widening or not rounds:
                    for diver in self.divers:
                        self.top, diver.stack = self.top + diver.stack, []
                work, rounds = work - sum(diver.work for diver in self.divers), rounds + 1
        return not self._open_nodes()

    def _open_nodes(self) -> list[LagrangianNode]:
        return self.top + [node for diver in self.divers for node in diver.stack]

    def _round(self, pool: ThreadPoolExecutor, work: float, *, guess: bool) -> None:
        """Give each idle diver a node, let all dive, and take in what they found."""
        run = self.run
        self.top.sort(key=lambda node: -node.bound)
        for diver in self.divers:
            busiest = max((other.stack for other in self.divers), key=len)
            if not diver.stack and (self.top or len(busiest) > 1):
                diver.stack.append(self.top.pop() if self.top else busiest.pop(0))
        terms = run.upper, run.cutoff, work
        others = [pool.submit(diver.dive, *terms) for diver in self.divers[1:]]
        self.divers[0].dive(*terms)
        for other in others:
            other.result()
        for diver in self.divers:
            run.nodes += diver.nodes
            for problem in diver.leaves:
                self.heuristics.settle(problem, np.full(problem.sites.size, problem.most > 0))
            if guess and diver.deepest:
                self.heuristics.round(diver.deepest.problem, diver.deepest.mean_plan)
