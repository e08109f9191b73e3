"""The primal heuristics, at the root and inside a tree, and updating the incumbent."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from ...benders.auxiliary import nearby_plan
from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoint import if_large
from ...core.errors import Imprecise
from ...core.kernels import transpose
from ..kernels.covering import seek_cover
from ..kernels.dive import plunge
from ..kernels.heuristics import crossover, local_search
from ..kernels.nodes import Node, leaf
from ..problem import MinisumProblem
from .lists import GrowingLists
from .reduced import ReducedProblem
from .tuning import HEURISTICS, NODE_HEURISTIC


class StartOver(Exception):
    """The search must go back to the root, because of what a plan has shown.

    Either the plan looks better on the lists than it is, so they have to grow, or it is so much
    cheaper than the earlier ones that the LP has to be scaled anew.
    """

    def __init__(self, plan: Bools | Floats) -> None:
        self.plan = plan


class Heuristics:
    """Keeps the `best` plan and its cost `target` on the lists of `unreduced`.

    The heuristics ignore the rows that a user added, so the run's incumbent may be a worse plan.
    """

    unreduced: ReducedProblem
    growing: GrowingLists

    def __init__(self, location: MinisumProblem) -> None:
        self.location, self.run = location, location.run
        self.target = np.inf
        self.best = np.zeros(location.equivalent.n_sites, bool)

    def use(self, unreduced: ReducedProblem, growing: GrowingLists) -> None:
        """Switch to other lists."""
        self.unreduced, self.growing, self._verified = unreduced, growing, set[bytes]()
        self.target = unreduced.cost(self.best) if self.best.any() else np.inf

    def improve(self, problem: ReducedProblem, plan: Bools) -> None:
        """Run local search on a plan in place, mix it with the best one, and try the result."""
        without = self.run.options.without
        if "local-search" not in without and plan.size:
            self._search_locally(problem, plan)
        full = problem.full_plan(plan, self.best.size)
        if not self.location.limits.plain:
            self.try_plan(full)
        if "crossover" not in without and self.best.sum() >= HEURISTICS.crossover_from:
            self._try_crossover(full)
        else:
            self.try_plan(full)

    def round(self, problem: ReducedProblem, score: Floats, noise: float = 0.0) -> None:
        """Improve the plan of the highest-scoring sites, as many as the scores add up to."""
        shaken = score * (1 + noise * self.run.rng.uniform(-1, 1, score.size)) if noise else score
        self.improve(problem, problem.top(shaken, round(score.sum())))

    def cover(self, problem: ReducedProblem) -> None:
        """Look for a plan that has a site in every client's list, where no bound can guide."""
        plan, lists = self.best[problem.sites], problem.lists
        if "local-search" in self.run.options.without or not (problem.most and lists.site.size):
            return
        weight, left = (
            np.ones(lists.cost_bound.size, np.int64),
            HEURISTICS.cover_passes * lists.site.size,
        )
        while left > 0 and not self.run.stop_reason():
            work, seed = min(left, HEURISTICS.cover_work), int(self.run.rng.integers(2**31))
            sets = lists.start, lists.site, *problem.arrays[4:6]
            found = seek_cover(*sets, int(problem.most), plan, weight, float(work), seed)
            left = 0 if found else left - work
        self.improve(problem, problem.top(plan.astype(float)))

    def repair(self, point: Bools | Floats) -> None:
        """Try a plan near a point that satisfies all the master's rows, from a short MILP."""
        program = self.location.master.program
        limits = {"mip_max_nodes": HEURISTICS.repair_nodes, "mip_rel_gap": HEURISTICS.repair_gap}
        with suppress(Imprecise):  # a heuristic may fail
            if (plan := nearby_plan(program, point, self.run, limits)) is not None:
                self.try_plan(plan)

    def try_plan(self, plan: Bools) -> None:
        self._keep(plan, self.unreduced.cost(plan))

    def verify_plan(self, problem: ReducedProblem, plan: Bools) -> None:
        """Try a plan that the search will not visit again. Start over if the lists underrate it."""
        full = problem.full_plan(plan, self.best.size)
        key = np.packbits(full).tobytes()
        if key not in self._verified and problem.cost(plan) <= self.run.cutoff:
            self.try_plan(full)
            within_cutoff = self.unreduced.cost(full) <= self.run.cutoff
            if within_cutoff and self.growing.passes_a_cost_bound(full):
                raise StartOver(full)
            self._verified.add(key)

    def _search_locally(self, problem: ReducedProblem, plan: Bools) -> None:
        """Search on only while the recomputed cost falls, so that no plan comes twice."""
        order, cost = self.run.rng.permutation(plan.size), np.inf
        epsilon = 1e-12 * np.abs(problem.lists.cost_bound).sum()
        epsilon += 1e-13 * np.abs(problem.fixed).max()
        check = if_large(self.run.check_clock, problem.lists.site.size // 8)
        check()
        arrays = problem.arrays
        check()
        while not local_search(*arrays, plan, order, epsilon, HEURISTICS.search_work):
            before, cost = cost, problem.cost(plan)
            if not cost < before or self.run.stop_reason():
                break

    def _try_crossover(self, plan: Bools) -> None:
        """Try the best mixture of a plan and the best one, or the plan if that is cheaper."""
        full = self.unreduced
        mixed = crossover(full.lists, full.fixed, full.fewest, full.most, self.best, plan)
        costs = full.cost(mixed), full.cost(plan)
        self._keep(mixed if costs[0] <= costs[1] else plan, min(costs))

    def _keep(self, plan: Bools, cost: float) -> None:
        if cost < self.run.upper:
            self.location.try_plan(plan)
        if cost < self.target:
            self.target, self.best = cost, plan


def plan_of(leaf: Node, root: Node) -> Bools:
    """A leaf as a plan of its root's sites."""
    plan = np.zeros(root.sites.size, bool)
    plan[leaf.opened] = True
    return plan


class NodeHeuristic:
    """Finds plans of one problem, and mixes them with its `best` one, which the owner keeps.

    It works inside a tree, where several threads may run it at once.
    """

    def __init__(self, problem: Node, best: Bools, without: tuple[str, ...]) -> None:
        self.problem, self.best, self.without = problem, best, without

    def find_plan(self, root: Node, node: Node, gap: float, seed: int) -> tuple[Node, int]:
        """Plunge from a node and improve the plan. Returns it as a leaf of `root`, and the work.

        `root` is the problem at some price and range of counts.
        """
        rng, size = np.random.default_rng(seed), root.sites.size
        noise = 1 + NODE_HEURISTIC.noise * rng.random(size)
        bottom, work = plunge(node, noise, gap, NODE_HEURISTIC.opening, NODE_HEURISTIC.effort)
        plan, terms = plan_of(bottom, root), (root.fixed, root.fewest, root.most)
        if "local-search" not in self.without:
            epsilon = 1e-12 * (np.abs(root.cost_bound).sum() + np.abs(root.fixed).sum())
            order, most = rng.permutation(size), HEURISTICS.search_work
            local_search(*root[:4], *self._by_site, *terms, plan, order, epsilon, most)
        if "crossover" not in self.without:
            plan = crossover(root[:4], *terms, plan, self.best)
        return leaf(root, plan), work + NODE_HEURISTIC.passes * root.site.size

    @cached_property
    def _by_site(self) -> tuple[Ints, Ints, Floats]:
        return transpose(*self.problem[:3], self.problem.sites.size)
