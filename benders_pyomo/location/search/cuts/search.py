"""Branch-and-cut on the radius LP of one problem, in steps that its Lagrangian tree can ask for."""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ....benders.branch_and_cut.cutting import INTEGRALITY
from ....benders.run import Run
from ....benders.tree import DOWN, UP, Pseudocosts
from ....core.arrays import Bools, Ints
from ....core.errors import Imprecise
from ...kernels.nodes import Node, leaf
from ..heuristics import NodeHeuristic
from ..tuning import CUTS, LAGRANGIAN_TREE
from .radius import RadiusLp, Solution


class _Branch(NamedTuple):
    """An open node: the sites that it closes and opens, and what to record as a pseudocost."""

    bound: float
    serial: int
    closed: Ints
    opened: Ints
    last: tuple[int, int, float] | None


def suits_cuts(root: Node, gap: float) -> bool:
    """Cuts gain little where a client's cost rises in many small steps, and the LP is then slow.

    In a set cover, they stall just short of the next whole count, and a tree is faster if that is
    near. An LP that serves everyone at the least cost has too many optima for any cut to matter.
    """
    if root.bound <= root.constant + root.cost[root.start[:-1]].sum() and not root.fixed.any():
        return False
    price = root.fixed.min(initial=np.inf)
    if (root.cost_bound >= price).all() and not root.cost.any() and gap < CUTS.cover_gap * price:
        return False
    used = root.cost <= np.repeat(root.dual, np.diff(root.start))
    levels = np.count_nonzero(used[1:] & (np.diff(root.cost) > 0))
    small = levels <= CUTS.most_levels * root.dual.size and used.sum() <= CUTS.most_entries
    return bool(small and root.dual.size and root.fewest <= root.most)


class CutSearch:
    """Cuts at the root until its bound stalls, and then dives from the best open node.

    Attributes:
        cutoff: It may only fall.
        bound: No plan costs less, except those in `found` and those past the cutoff.
        found: Plans as leaves, which the owner removes.
        work, total: The work of the last round, and of all.
        nodes: Those of the last round.
    """

    def __init__(
        self, root: Node, node: Node, heuristic: NodeHeuristic, worth: float, scale: float, run: Run
    ) -> None:
        """`node` is what is left of a tree's `root`. The `scale` is that of the plunges' ascent."""
        self.root, self.node, self.heuristic, self.scale = root, node, heuristic, scale
        self.cutoff, self.bound, self.found = np.inf, node.bound, list[Node]()
        self.work = self.total = self._heuristic_work = 0.0
        self.nodes, self._stalled, self._failed = 0, False, False
        self._rng = np.random.default_rng(run.rng.integers(2**32))
        self._lp, self._pseudocosts = RadiusLp(node, worth, run), Pseudocosts(node.sites.size)
        self._steps, self._bounds = self._search(), list[float]()

    @property
    def promising(self) -> bool:
        """Whether the cuts close the gap fast enough, or have closed enough for a tree of LPs."""
        share = min(CUTS.first_gain * (len(self._bounds) - 1), CUTS.early_share)
        enough = (CUTS.closed_share if self._stalled else share) * (self.cutoff - self.node.bound)
        return not self._failed and self.bound - self.node.bound >= enough

    def run(self) -> None:
        """Do a round. If HiGHS fails on an LP, this search ends, and its bound still holds."""
        before, self.nodes = self.total, 0
        while (
            self.total < before + LAGRANGIAN_TREE.quota
            and self.bound <= self.cutoff
            and self.promising
        ):
            try:
                next(self._steps, None)
            except Imprecise:
                self._failed = True
            self.total = self._lp.work + self._heuristic_work
            if any(plan.bound <= self.cutoff for plan in self.found):
                break
        self.work = self.total - before

    def _search(self) -> Iterator[None]:
        lp, bounds = self._lp, self._bounds
        while True:
            while lp.pivot(self.cutoff):  # a slow LP must not hold up the other searches
                yield
            if (solution := lp.solve(self.cutoff)).bound > self.cutoff:
                break
            bounds.append(solution.bound)
            self.bound = max(self.bound, solution.bound)
            self._seek_plan(solution)
            yield
            lp.fix_for_good(solution, self.cutoff)
            gain = bounds[-1] - bounds[-CUTS.patience] if len(bounds) >= CUTS.patience else np.inf
            if gain < CUTS.least_gain * (self.cutoff - self.bound) or not lp.cut(
                solution, self._rng
            ):
                self._stalled = True
                yield
                yield from self._branch()
                break
        self.bound = np.inf

    def _branch(self) -> Iterator[None]:
        lp, serials, none = self._lp, count(0, -1), np.zeros(0, np.int32)
        heap = [_Branch(self.bound, 0, none, none, None)]
        dive: list[_Branch] = []
        while dive or (heap and heap[0].bound <= self.cutoff):
            branch = dive.pop() if dive else heapq.heappop(heap)
            least = min(branch.bound, heap[0].bound if heap else np.inf)
            self.bound, self.nodes = max(self.bound, least), self.nodes + 1
            lp.fix(branch.closed, branch.opened)
            if (solution := self._bounded(branch)).bound <= self.cutoff:
                self._seek_plan(solution)
            yield
            if solution.bound > self.cutoff:
                continue
            closed, opened = (
                np.append(*pair).astype(np.int32)
                for pair in zip(branch[2:4], lp.decided(solution, self.cutoff), strict=True)
            )
            lp.fix(closed, opened)
            if not (free := (lp.lower < lp.upper)[: lp.sites]).any():
                self.found += self._leaves(lp.lower[: lp.sites] > 0)
                continue
            site = self._choose(solution, np.flatnonzero(free), closed, opened)
            bound, z = max(solution.bound, branch.bound), solution.x[site]
            down = _Branch(bound, next(serials), np.append(closed, site), opened, (site, DOWN, z))
            heapq.heappush(heap, down)
            dive.append(_Branch(bound, 0, closed, np.append(opened, site), (site, UP, 1 - z)))

    def _bounded(self, branch: _Branch) -> Solution:
        lp, solution = self._lp, self._lp.solve(self.cutoff)
        if branch.last is not None:
            self._pseudocosts.record(*branch.last, min(solution.bound, self.cutoff) - branch.bound)
        for _ in range(CUTS.node_rounds):
            before = solution.bound
            if before > self.cutoff or not lp.cut(solution, self._rng):
                break
            solution = lp.solve(self.cutoff)
            if solution.bound - before < CUTS.node_gain * (self.cutoff - before):
                break
        return solution

    def _choose(self, solution: Solution, free: Ints, closed: Ints, opened: Ints) -> int:
        """Reliability branching. If tolerances keep an integer solution open, any site will do."""
        lp, z, history = self._lp, solution.x, self._pseudocosts
        if not (sites := free[np.abs(z - np.rint(z))[free] > INTEGRALITY]).size:
            return int(free[z[free].argmax()])
        sites = sites[np.argsort(-history.scores(sites, z[sites]), kind="stable")[: CUTS.probes]]
        for site in sites[history.count[:, sites].min(axis=0) == 0]:
            sides = (np.append(closed, site), opened), (closed, np.append(opened, site))
            for side in (DOWN, UP):
                lp.fix(*sides[side])
                gain = min(lp.estimate(self.cutoff), self.cutoff) - solution.bound
                history.record(site, side, abs(side - z[site]), gain)
        return int(sites[history.scores(sites, z[sites]).argmax()])

    def _seek_plan(self, solution: Solution) -> None:
        z = solution.x[: self._lp.sites]
        if np.abs(z - np.rint(z)).max() <= INTEGRALITY:
            self.found += self._leaves(z > 0.5)
        elif self._heuristic_work <= CUTS.heuristic_share * self._lp.work:
            plan, work = self.heuristic.find_plan_near(
                self.root, self.node, z, self.scale, self._rng
            )
            self.found, self._heuristic_work = [*self.found, plan], self._heuristic_work + work

    def _leaves(self, plan: Bools) -> list[Node]:
        return [leaf(self.node, plan)] * bool(self.node.fewest <= plan.sum() <= self.node.most)
