"""Branch-and-cut on the LP relaxation: best bound first, diving after each branching."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
from ..tree import DOWN, UP, BestBoundTree, Pseudocosts
from .cutting import INTEGRALITY, Cutting
from .gomory import GOMORY, add_gomory_cuts
from .relaxation import Relaxed
from .tuning import LP_TREE

LP_COMPONENTS = ("fixing", "gomory", "ageing")


@dataclass
class LpNode:
    """The columns whose bounds differ from the root's, and the branching that led here."""

    bound: float
    columns: Ints
    lower: Floats
    upper: Floats
    branch: tuple[int, int, float] | None = None


def fix_columns(
    solution: Relaxed, lower: Floats, upper: Floats, cutting: Cutting
) -> tuple[Floats, Floats]:
    """Reduced-cost fixing: fix the integer columns that cannot move without passing the cutoff."""
    if "fixing" in cutting.run.options.without:
        return lower, upper
    room, reduced = cutting.run.cutoff - solution.bound, solution.reduced_cost
    at_lower = cutting.relaxation.integer & (reduced > room) & np.isfinite(lower)
    at_upper = cutting.relaxation.integer & (-reduced > room) & np.isfinite(upper)
    return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)


class LpTree(BestBoundTree[LpNode]):
    def __init__(self, cutting: Cutting, root: Relaxed) -> None:
        super().__init__(cutting.run)
        self.cutting, self.relaxation, self.root = cutting, cutting.relaxation, root
        self.lower, self.upper = self.relaxation.lower.copy(), self.relaxation.upper.copy()
        self.pseudocosts = Pseudocosts(self.lower.size)
        self.push(self._node(root.bound, self.lower, self.upper, None))
        self.solved: dict[bytes, float] = {}

    def worth_restarting(self) -> bool:
        """Whether better plans have let the root's reduced costs fix many of the columns."""
        lower, upper = fix_columns(self.root, self.lower, self.upper, self.cutting)
        fixed = int(np.count_nonzero(lower == upper))
        enough = max(LP_TREE.restart_share * lower.size, LP_TREE.restart_columns)
        return fixed > enough and self.visited < LP_TREE.last_restart

    def search(self, max_nodes: float = np.inf) -> bool:
        """Return True when the search is done, or False after the dive that passes `max_nodes`."""
        run, last = self.run, self.visited + max_nodes
        while self.has_open_node(run.cutoff):
            before = run.lower, run.upper
            run.raise_bound(self.best_bound)
            if self.visited >= last:
                return False
            self.dive()
            if (run.lower, run.upper) != before or self.cutting.columns:
                run.log("lp-tree", **self.cutting.columns)
        return True

    def visit(self, node: LpNode) -> LpNode | None:
        """Bound a node and branch. Returns the child to dive into, if that is promising."""
        run = self.run
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[node.columns], upper[node.columns] = node.lower, node.upper
        self.relaxation.set_bounds(lower, upper)
        postpone_above = self._postpone_above(node)
        solution = self.cutting.cut_loop(
            self.cutting.tuning.node_rounds, postpone_above=postpone_above
        )
        if solution is None:
            return None
        if node.branch is not None:
            self.pseudocosts.record(*node.branch, solution.bound - node.bound)
        if postpone_above < solution.bound <= run.cutoff:
            self.push(replace(node, bound=solution.bound, branch=None))
            return None
        fractional = np.flatnonzero(self.cutting.fractional(solution) > INTEGRALITY)
        if (
            fractional.size
            and solution.bound <= run.cutoff
            and self.visited % LP_TREE.heuristic_every == 1
        ):
            self.cutting.primal_heuristic(solution)
        if solution.bound > run.cutoff:
            return None
        self.relaxation.drop_old_cuts(self.cutting.tuning.max_age)
        lower, upper = fix_columns(solution, lower, upper, self.cutting)
        if fractional.size:
            column = self._choose(solution, fractional)
            split = np.floor(solution.x[column])
        else:
            # The solution is integer, but tolerances keep its bound from pruning: branch anyway.
            undecided = np.flatnonzero(self.relaxation.integer & (lower < upper))
            # Fixing goes by the duals, and may have moved a column away from an inexact x.
            bound = self._solve_fixed(np.clip(solution.x, lower, upper))
            if undecided.size == 0:
                run.record_unresolved(max(bound, solution.bound, node.bound))
            if undecided.size == 0 or solution.bound > run.cutoff:
                return None
            column = undecided[self.cutting.fractional(solution)[undecided].argmax()]
            split = min(np.floor(solution.x[column]), upper[column] - 1)
        fraction, bound = solution.x[column] - split, max(solution.bound, node.bound)
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = split, split + 1
        down = self._node(bound, lower, below, (column, DOWN, fraction))
        up = self._node(bound, above, upper, (column, UP, 1 - fraction))
        dive, other = (up, down) if fraction > LP_TREE.dive_up_above else (down, up)
        self.push(other)
        return dive

    def _postpone_above(self, node: LpNode) -> float:
        """The bound above which a node is postponed, as a better incumbent may yet prune it."""
        run, promise = self.run, self.cutting.tuning.promise
        if not (promise and self.has_open_node()) or run.best is None:
            return np.inf
        own = node.bound + run.precision.noise(node.bound) if node.branch is None else -np.inf
        return max(own, self.best_bound, run.upper - promise * (run.upper - run.lower))

    def _solve_fixed(self, x: Floats) -> float:
        """Solve with the integer columns fixed at x, once, and return a bound on such solutions."""
        x = np.where(self.relaxation.integer, np.rint(x) + 0.0, x)
        if (key := x[self.relaxation.integer].tobytes()) not in self.solved:
            self.solved[key] = self.cutting.formulation.fix_and_solve(self.relaxation.point(x))
        return self.solved[key]

    def _choose(self, solution: Relaxed, candidates: Ints) -> int:
        """Reliability branching: probe the most promising columns that have little history."""
        fraction = solution.x[candidates] % 1
        scores = self.pseudocosts.scores(candidates, fraction)
        unknown = self.pseudocosts.count[:, candidates].min(axis=0) < LP_TREE.reliable
        ranked = np.argsort(-scores, kind="stable")[: 2 * LP_TREE.probes]
        probed = ranked[unknown[ranked]][: LP_TREE.probes]
        if candidates.size > 1 and probed.size:
            for k in probed:
                self._probe(solution, candidates[k])
            scores = self.pseudocosts.scores(candidates, fraction)
        return int(candidates[ranked[scores[ranked].argmax()]])

    def _probe(self, solution: Relaxed, column: int) -> None:
        relaxation, value = self.relaxation, solution.x[column]
        lower, upper = relaxation.lower, relaxation.upper
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = np.floor(value), np.ceil(value)
        most = self.run.gap_above(solution.bound)
        for side, bounds, distance in (
            (DOWN, (lower, below), value % 1),
            (UP, (above, upper), 1 - value % 1),
        ):
            self.run.check()
            relaxation.set_bounds(*bounds)
            gain = relaxation.estimate(LP_TREE.probe_pivots) - solution.bound
            self.pseudocosts.record(column, side, distance, min(gain, most))
        relaxation.set_bounds(lower, upper)

    def _node(
        self, bound: float, lower: Floats, upper: Floats, branch: tuple[int, int, float] | None
    ) -> LpNode:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        return LpNode(bound, changed, lower[changed], upper[changed], branch)


def search_lp(cutting: Cutting, centre: Floats | None = None) -> None:
    """Search to the end, and start again on a smaller LP whenever enough columns are fixed."""
    run = cutting.run
    while (root := _strengthen(cutting, centre)) is not None:
        tree, centre = LpTree(cutting, root), None
        while not tree.worth_restarting():
            if tree.search(LP_TREE.restart_every):
                return
        cutting.relaxation.set_bounds(*fix_columns(root, tree.lower, tree.upper, cutting))
        cutting.relaxation.compact()
        run.log("restart", columns=cutting.relaxation.columns.size)


def _strengthen(cutting: Cutting, centre: Floats | None) -> Relaxed | None:
    """The root's solution after cuts, heuristics and fixing; None if they end the search."""
    relaxation, run = cutting.relaxation, cutting.run
    solution, weak = cutting.solve_root(centre), 0
    for _ in range(GOMORY.rounds):
        if solution is not None and solution.bound <= run.cutoff:
            cutting.primal_heuristic(solution)
        if solution is None or solution.bound > run.cutoff:
            return None
        before = solution.bound
        if (
            weak == GOMORY.weak_rounds
            or "gomory" in run.options.without
            or not add_gomory_cuts(relaxation, solution)
        ):
            break
        lower, upper = fix_columns(solution, relaxation.lower, relaxation.upper, cutting)
        relaxation.set_bounds(lower, upper)
        relaxation.drop_old_cuts(cutting.tuning.max_age)
        if np.mean(lower == upper) > LP_TREE.compact_share:
            relaxation.compact()
        solution = cutting.cut_loop()
        if solution is not None:
            gap = run.gap_above(before)
            weak = 0 if solution.bound - before > GOMORY.least_gain * gap else weak + 1
    return None if solution is None or solution.bound > run.cutoff else solution
