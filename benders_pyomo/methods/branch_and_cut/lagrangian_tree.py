"""Search with Lagrangian bounds, whose nodes cost a small fraction of an LP's.

The top of the tree is taken best bound first, so that the proven bound rises. Below it, each
thread works depth first through a stack of its own. Threads meet after a fixed amount of work,
never of time, and only then share what they found, which keeps a run reproducible.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from ...kernels.lists import CLOSED, OPEN
from ...problem.arrays import Floats, Ints
from ..run import Run
from .ascent import Ascent
from .core import Core
from .plans import Plans

_ITERATIONS, _TURNS = 35, 3
_OVERSHOOT = 0.2  # aiming past the incumbent keeps the steps from dying out just short of it
_NODE_WORK = 50_000  # what a node costs outside the kernel, in list entries
_SHIFT_WORK = 20_000_000
_TOP_NODES, _TOP_ENTRIES = 256, 20_000_000
_THREADED_ENTRIES = 50_000  # below this, threads mostly wait for the interpreter's lock
_LOG_EVERY = 20


@dataclass(frozen=True)
class Style:
    """The ascent's settings at a node, and the score of the site to branch on."""

    memory: float
    patience: int
    step: float
    score: Callable[[Ascent], Floats]


def _mostly_open(ascent: Ascent) -> Floats:
    return -np.abs(ascent.mean_plan - 0.7)


def _open_and_far_reaching(ascent: Ascent) -> Floats:
    return ascent.mean_plan * np.bincount(ascent.core.lists.site, minlength=ascent.mean_plan.size)


_USUAL = Style(0.15, 3, 0.3, _mostly_open)
# Where one site costs more than all service above its floor, the problem is nearly a set cover.
_COVERING = Style(0.08, 6, 1.0, _open_and_far_reaching)


@dataclass(frozen=True)
class Node:
    """A parent's ascent, and the decisions that make this child of it."""

    parent: Ascent
    state: Ints
    opening: Floats

    @property
    def bound(self) -> float:
        return self.parent.bound


@dataclass
class Lane:
    """One thread's stack, and what it has to hand over after a shift."""

    style: Style
    stack: list[Node] = field(default_factory=list)
    leaves: list[Core] = field(default_factory=list)
    deepest: Ascent | None = None
    nodes: int = 0
    work: int = 0

    def dive(self, upper: float, cutoff: float, work: float) -> None:
        """Work depth first against a fixed incumbent, until a leaf needs the run's attention."""
        self.leaves, self.deepest, self.nodes, self.work = [], None, 0, 0
        while self.stack and self.work < work and not self.leaves:
            node = self.stack.pop()
            if node.bound <= cutoff and (ascent := self._bound(node, upper, cutoff)):
                self.stack += branch(ascent, cutoff, self.style)
                if not self.deepest or ascent.core.sites.size < self.deepest.core.sites.size:
                    self.deepest = ascent

    def _bound(self, node: Node, upper: float, cutoff: float) -> Ascent | None:
        """The node's ascent, unless it is pruned or has only one plan left."""
        ascent = node.parent.restricted(node.state, node.opening, upper)
        core = ascent.core
        self.nodes, self.work = self.nodes + 1, self.work + _NODE_WORK
        if core.fewest > core.most:
            return None
        if core.most == 0 or core.fewest == core.sites.size:
            self.leaves.append(core)
            return None
        ascent.step, ascent.direction[:] = self.style.step, 0.0
        for _ in range(_TURNS):
            before, target = ascent.bound, upper + _OVERSHOOT * (upper - node.bound)
            ascent.climb(target, cutoff, _ITERATIONS, self.style.memory, self.style.patience)
            if not 0 <= cutoff - ascent.bound < ascent.bound - before:
                break
        self.work += ascent.work
        return ascent if ascent.bound <= cutoff else None


def branch(ascent: Ascent, cutoff: float, style: Style) -> list[Node]:
    """Close, and open, the undecided site with the highest score."""
    state, opening = ascent.decisions(cutoff)
    if state.all():
        return [Node(ascent, state, opening)]
    site = np.where(state, -np.inf, style.score(ascent)).argmax()
    closed, opened = state.copy(), state
    closed[site], opened[site] = CLOSED, OPEN
    return [Node(ascent, closed, opening), Node(ascent, opened, opening)]


def split_by_count(root: Ascent, cutoff: float) -> list[Node]:
    """One child for each number of open sites, up to the most that the cutoff can pay for."""
    core, (state, opening) = root.core, root.decisions(cutoff)
    room = cutoff - core.constant - core.lists.cheapest.sum()
    counts = range(core.fewest, min(core.most, int(room / core.fixed.min()) + 1) + 1)
    cores = [replace(core, fewest=count, most=count) for count in reversed(counts)]
    even = np.ones(root.weight.size)  # every client is as dear to leave uncovered
    return [Node(replace(root, core=part, weight=even), state, opening) for part in cores]


class LagrangianTree:
    def __init__(self, root: Ascent, plans: Plans, run: Run) -> None:
        self.plans, self.run = plans, run
        service = plans.target - plans.whole.fixed[plans.best].sum() - run.floor
        covering = root.core.fewest < root.core.most and root.core.fixed.min() > max(service, 0)
        style = _COVERING if covering else _USUAL
        self.top = split_by_count(root, run.cutoff) if covering else branch(root, run.cutoff, style)
        self.top_size = min(_TOP_NODES, _TOP_ENTRIES // (1 + root.core.lists.site.size))
        threads = run.options.threads if root.core.lists.site.size >= _THREADED_ENTRIES else 1
        self.lanes = [Lane(style) for _ in range(threads)]

    def search(self, work: float) -> bool:
        """Explore until done, which gives True, or until that much work is spent."""
        run, shifts = self.run, 0
        with ThreadPoolExecutor(len(self.lanes)) as pool:
            while work > 0 and (nodes := self._open_nodes()):
                run.raise_reduced_bound(min(node.bound for node in nodes))
                if shifts % _LOG_EVERY == 0:
                    run.log("lagrangian-tree")
                run.check()
                widening = shifts > 0 and len(nodes) < self.top_size and self.top_size > shifts / 2
                self._shift(pool, 1 if widening else min(work, _SHIFT_WORK), guess=not widening)
                if widening or not shifts:
                    for lane in self.lanes:
                        self.top, lane.stack = self.top + lane.stack, []
                work, shifts = work - sum(lane.work for lane in self.lanes), shifts + 1
        return not self._open_nodes()

    def _open_nodes(self) -> list[Node]:
        return self.top + [node for lane in self.lanes for node in lane.stack]

    def _shift(self, pool: ThreadPoolExecutor, work: float, *, guess: bool) -> None:
        """Give each idle lane a node, let all dive, and take in what they found."""
        run = self.run
        self.top.sort(key=lambda node: -node.bound)
        for lane in self.lanes:
            busiest = max((other.stack for other in self.lanes), key=len)
            if not lane.stack and (self.top or len(busiest) > 1):
                lane.stack.append(self.top.pop() if self.top else busiest.pop(0))
        terms = run.upper, run.cutoff, work
        others = [pool.submit(lane.dive, *terms) for lane in self.lanes[1:]]
        self.lanes[0].dive(*terms)
        for other in others:
            other.result()
        for lane in self.lanes:
            run.nodes += lane.nodes
            for core in lane.leaves:
                self.plans.settle(core, np.full(core.sites.size, core.most > 0))
            if guess and lane.deepest:
                self.plans.round(lane.deepest.core, lane.deepest.mean_plan)
