"""Depth-first search with Lagrangian bounds. Its nodes cost microseconds where an LP's cost milliseconds."""

from dataclasses import dataclass

import numpy as np

from ...kernels.lists import CLOSED, OPEN
from ...problem.arrays import Floats, Ints
from ..run import Run
from .ascent import Ascent
from .plans import Plans, ShortListsError

_ITERATIONS = 20
_MEMORY = 0.3
_PATIENCE = 3
_STEP = 0.3
_TURNS = 10
_STALL = 0.1
_OVERSHOOT = 0.5
_ROUND_EVERY = 20


@dataclass
class Node:
    """A parent's ascent, the decisions that make this child, and its share of the whole tree."""

    parent: Ascent
    state: Ints
    opening: Floats
    share: float


class LagrangianTree:
    def __init__(self, root: Ascent, plans: Plans, run: Run) -> None:
        self.root, self.plans, self.run = root, plans, run
        self.stack = self._children(root, 1.0)
        self.work = self.visited = 0

    @property
    def explored(self) -> float:
        return 1 - sum(node.share for node in self.stack)

    def search(self, work: float = np.inf) -> bool:
        """Explore until done, which gives True, or until that much more work is spent."""
        run, last = self.run, self.work + work
        while self.stack and self.work < last:
            run.check()
            node, upper = self.stack.pop(), run.upper
            if node.parent.bound <= run.cutoff:
                run.nodes, self.visited = run.nodes + 1, self.visited + 1
                if ascent := self._bound(node):
                    self.stack += self._children(ascent, node.share)
            if self.stack and (run.upper < upper or self.visited % 1000 == 0):
                run.raise_bound(min(node.parent.bound for node in self.stack))
                run.log("lagrangian-tree", explored=self.explored)
        return not self.stack

    def _bound(self, node: Node) -> Ascent | None:
        """Ascend and reduce in turns. Returns None if the node is pruned."""
        run = self.run
        ascent = node.parent.restricted(node.state, node.opening, run.upper)
        ascent.step = _STEP
        ascent.direction[:] = 0
        for turn in range(_TURNS):
            core = ascent.core
            if core.fewest > core.most:
                return None
            if core.most == 0 or core.fewest == core.sites.size:
                self.plans.settle(core, np.full(core.sites.size, core.most > 0))
                return None
            before, work = ascent.bound, ascent.work
            target = run.upper + _OVERSHOOT * (run.upper - node.parent.bound)
            ascent.climb(target, run.cutoff, _ITERATIONS, _MEMORY, _PATIENCE)
            self.work += ascent.work - work + 30_000
            if ascent.bound > run.cutoff:
                return None
            if turn and ascent.bound - before < _STALL * (run.cutoff - ascent.bound):
                break
            state, opening = ascent.decisions(run.cutoff)
            if turn + 1 < _TURNS and np.count_nonzero(state) > 0.1 * state.size:
                ascent = ascent.restricted(state, opening, run.upper)
        if self.visited % _ROUND_EVERY == 1:
            self.plans.round(ascent.core, ascent.mean_plan)
        return ascent if ascent.bound <= run.cutoff else None

    def _children(self, ascent: Ascent, share: float) -> list[Node]:
        state, opening = ascent.decisions(self.run.cutoff)
        mean = ascent.mean_plan
        score = -np.abs(mean - 0.5)
        score[state != 0] = -np.inf
        site = score.argmax()
        if state[site]:
            return [Node(ascent, state, opening, share)]
        closed, opened = state.copy(), state
        closed[site], opened[site] = CLOSED, OPEN
        return [Node(ascent, closed, opening, share / 2), Node(ascent, opened, opening, share / 2)]
