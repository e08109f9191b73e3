"""The primal heuristics, at the root and inside a tree, and updating the incumbent."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from ...benders.auxiliary import nearby_plan
from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoint import if_large
from ...core.errors import Imprecise
from ...core.kernels import CLOSED, FREE, transpose
from ...cuts.kernels import dual_box
from ..kernels.covering import seek_cover
from ..kernels.dive import plunge
from ..kernels.heuristics import crossover, local_search
from ..kernels.nodes import Node, leaf, restricted
from ..kernels.regions import TRACE
from ..kernels.rows import Columns, columns_of, violation
from ..problem import MinisumProblem
from .lists import GrowingLists
from .reduced import ReducedProblem, SearchArrays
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

    Until some plan keeps the side constraints, the best is the one that breaks them least. Rows
    with a user's own variables are ignored, so the run's incumbent may be a worse plan.
    """

    unreduced: ReducedProblem
    growing: GrowingLists

    def __init__(self, location: MinisumProblem) -> None:
        self.location, self.run = location, location.run
        self.target = self.violation = np.inf
        self.best = np.zeros(location.equivalent.n_sites, bool)

    def use(self, unreduced: ReducedProblem, growing: GrowingLists) -> None:
        """Switch to other lists."""
        self.unreduced, self.growing, self._verified = unreduced, growing, set[bytes]()
        if self.best.any():
            self.violation, self.target = self._rank(self.best)

    def improve(self, problem: ReducedProblem, plan: Bools, row_dual: Floats | float = 0.0) -> None:
        """Run local search on a plan in place, mix it with the best one, and try the result."""
        without = self.run.options.without
        if "local-search" not in without and plan.size:
            for penalty in _penalties(problem, plan, row_dual):
                self._search_locally(problem, plan, penalty)
        full = problem.full_plan(plan, self.best.size)
        if not self.location.limits.plain:
            self.try_plan(full)
        if "crossover" not in without and self.best.sum() >= HEURISTICS.crossover_from:
            self._try_crossover(full)
        else:
            self.try_plan(full)

    def round(
        self,
        problem: ReducedProblem,
        score: Floats,
        noise: float = 0.0,
        row_dual: Floats | float = 0.0,
    ) -> None:
        """Improve the plan of the highest-scoring sites, as many as the scores add up to."""
        shaken = score * (1 + noise * self.run.rng.uniform(-1, 1, score.size)) if noise else score
        self.improve(problem, problem.top(shaken, round(score.sum())), row_dual)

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
        self._keep(plan, *self._rank(plan))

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

    def _search_locally(self, problem: ReducedProblem, plan: Bools, penalty: float) -> None:
        """Search on only while the recomputed cost falls, so that no plan comes twice."""
        order, cost = self.run.rng.permutation(plan.size), np.inf
        epsilon = 1e-12 * np.abs(problem.lists.cost_bound).sum()
        epsilon += 1e-13 * np.abs(problem.fixed).max()
        check = if_large(self.run.check_clock, problem.lists.site.size // 8)
        check()
        arrays = problem.arrays
        check()
        effort = epsilon + 1e-12 * penalty, HEURISTICS.search_work, problem.columns, penalty
        while not local_search(*arrays, plan, order, *effort):
            before, cost = cost, problem.cost(plan) + penalty * problem.violation(plan)
            if not cost < before or self.run.stop_reason():
                break

    def _try_crossover(self, plan: Bools) -> None:
        """Try the best mixture of a plan and the best one, or the plan if that is cheaper."""
        full = self.unreduced
        mixed = crossover(full.lists, full.fixed, full.fewest, full.most, self.best, plan)
        ranks = self._rank(mixed), self._rank(plan)
        self._keep(mixed if ranks[0] <= ranks[1] else plan, *min(ranks))

    def _rank(self, plan: Bools) -> tuple[float, float]:
        return self.unreduced.violation(plan), self.unreduced.cost(plan)

    def _keep(self, plan: Bools, violation: float, cost: float) -> None:
        if cost < self.run.upper and not violation:
            self._report(plan, cost)
        if (violation, cost) < (self.violation, self.target):
            self.violation, self.target, self.best = violation, cost, plan

    def _report(self, plan: Bools, cost: float) -> None:
        self.location.try_plan(plan)


def _penalties(
    problem: ReducedProblem | Node, plan: Bools, row_dual: Floats | float
) -> Iterator[float]:
    """Rising penalties for the local search, which changes the plan, until that keeps the rows.

    A high penalty at once would take the first move that mends a row, whatever its cost.
    """
    if (rows := problem.rows) is None:
        yield 0.0
        return
    start, _, cost, _ = lists = problem[:4] if isinstance(problem, Node) else problem.lists
    spread = (dual_box(*lists, plan.astype(float))[1] - cost[start[:-1]]).sum() if cost.size else 0
    size = spread / max(plan.sum(), 1) + np.abs(problem.fixed).mean() or 1.0
    for factor in HEURISTICS.penalties:
        yield factor * float(np.max(row_dual, initial=0.0) + HEURISTICS.least_penalty * size)
        if not violation(rows, plan):
            return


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

    def find_plan(
        self,
        root: Node,
        node: Node,
        gap: float,
        rng: np.random.Generator,
        weight: Floats | float = 1,
    ) -> tuple[Node, int]:
        """Plunge from a node and improve the plan. Returns it as a leaf of `root`, and the work.

        `root` is the problem at some price and range of counts. Its sites of more `weight` open
        sooner.
        """
        noise = weight * (1 + NODE_HEURISTIC.noise * rng.random(root.sites.size))
        bottom, work = plunge(node, noise, gap, NODE_HEURISTIC.opening, NODE_HEURISTIC.effort)
        found = self.improved(root, plan_of(bottom, root), rng)
        return found, work + NODE_HEURISTIC.passes * root.site.size

    def find_plan_near(
        self, root: Node, node: Node, point: Floats, gap: float, rng: np.random.Generator
    ) -> tuple[Node, int]:
        """The same among the sites that a fractional plan of the node or the best plan uses."""
        state = np.where((point > TRACE) | self.best[node.sites], FREE, CLOSED).astype(np.int8)
        small = restricted(
            node._replace(plan=point.copy()), state, 0 * point, np.inf, node.site[:0]
        )
        if small.fewest > small.most:
            small = node
        weight = np.ones(root.sites.size)
        weight[node.sites] = point + NODE_HEURISTIC.least_weight
        return self.find_plan(root, small._replace(reduced=0 * small.plan), gap, rng, weight)

    def improved(
        self, root: Node, plan: Bools, rng: np.random.Generator, *, mixing: bool = True
    ) -> Node:
        """The plan after local search, which changes it in place, and crossover."""
        if "local-search" not in self.without:
            epsilon = 1e-12 * (np.abs(root.cost_bound).sum() + np.abs(root.fixed).sum())
            order, most = rng.permutation(plan.size), HEURISTICS.search_work
            for penalty in _penalties(root, plan, root.rows.dual if root.rows else 0.0):
                effort = epsilon + 1e-12 * penalty, most, self._columns, penalty
                local_search(*self.arrays(root), plan, order, *effort)
        if mixing and "crossover" not in self.without:
            mixed = crossover(root[:4], root.fixed, root.fewest, root.most, plan, self.best)
            plan = plan if root.rows and violation(root.rows, mixed) else mixed
        return leaf(root, plan)

    def arrays(self, root: Node) -> SearchArrays:
        return (*root[:4], *self._by_site, root.fixed, root.fewest, root.most)

    @cached_property
    def _by_site(self) -> tuple[Ints, Ints, Floats]:
        return transpose(*self.problem[:3], self.problem.sites.size)

    @cached_property
    def _columns(self) -> Columns | None:
        return columns_of(self.problem.rows, self.problem.sites.size)
