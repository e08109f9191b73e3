"""Branch-and-bound on checked LPs. It is slow, but accepts no solver's result unverified.

Every bound is computed from duals, and every infeasibility from a ray. There is no integrality
tolerance, so the tree also branches on a big-M variable whose value is 1e-12.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Imprecise
from ..solvers.highs.checked import CheckedLp
from ..solvers.numerics.presolve import implied_bounds
from ..solvers.program import Program
from .run import Run
from .tree import DOWN, UP, BestBoundTree, Pseudocosts

# The tree gives up after this much work. A node counts as the matrix's entries plus an overhead.
_MOST_WORK, _NODE_WORK, _FEWEST_NODES = 1e8, 5000, 20
_INTEGRALITY = 1e-6  # within this, x is rounded and tried; no node is pruned on that account


@dataclass
class _Node:
    """The bounds of the integer columns, and the branching that led to them."""

    bound: float
    lower: Floats
    upper: Floats
    branch: tuple[int, int, float] | None = None


class CheckedTree(BestBoundTree[_Node]):
    """Branches on a program's integer columns, best bound first with dives.

    Args:
        cutoff: Returns the bound above which a node is pruned.
        fix_and_solve: Takes an x with integer values, and records the best solution with those
            values. It returns a lower bound on such solutions, or infinity if none can improve.
    """

    def __init__(
        self,
        program: Program,
        run: Run,
        cutoff: Callable[[], float],
        fix_and_solve: Callable[[Floats], float],
    ) -> None:
        super().__init__(run)
        self.program, self.cutoff, self.fix_and_solve = program, cutoff, fix_and_solve
        self.lp, self.columns = CheckedLp(program, run.new_lp), np.flatnonzero(program.integer)
        self.pseudocosts = Pseudocosts(self.columns.size)
        self.solved: dict[bytes, float] = {}
        self.unresolved_bound = np.inf
        ends = program.lower[self.columns], program.upper[self.columns]
        self.push(_Node(-np.inf, *ends))

    def search(self, on_bound: Callable[[float], None] = lambda _: None) -> float:
        """Search, and return the least bound of the unresolved nodes, or infinity if none is."""
        nodes = _FEWEST_NODES + _MOST_WORK / (self.program.matrix.nnz + _NODE_WORK)
        while self.has_open_node(self.cutoff()) and self.visited < nodes:
            on_bound(min(self.best_bound, self.unresolved_bound))
            self.dive(nodes)
        left = min(self.unresolved_bound, self.best_bound)
        return left if left <= self.cutoff() else np.inf

    def visit(self, node: _Node) -> _Node | None:
        """Bound a node and branch. Returns the child to dive into."""
        self.run.check()
        lower, upper, columns = self.program.lower.copy(), self.program.upper.copy(), self.columns
        lower[columns], upper[columns] = node.lower, node.upper
        least, most = implied_bounds(self.program.bounded(lower, upper))
        lower[columns], upper[columns] = least, most = least[columns], most[columns]
        if (least > most).any():
            return None
        if (least == most).all():
            self.unresolved_bound = min(
                self.unresolved_bound, max(node.bound, self._solve_fixed(lower))
            )
            return None
        found = self.lp.solve(lower, upper, self.cutoff(), rough=True)
        x = np.clip(0.0, lower, upper) if found.guide is None else found.guide
        distance = np.abs(x - np.rint(x))[columns]
        if not found.infeasible and found.bound <= self.cutoff() and distance.max() < _INTEGRALITY:
            self._solve_fixed(x)
            if found.bound <= self.cutoff():
                found = self.lp.solve(lower, upper, self.cutoff())
        bound = max(found.bound, node.bound)
        if node.branch is not None and np.isfinite([bound, node.bound]).all():
            self.pseudocosts.record(*node.branch, bound - node.bound)
        if found.infeasible or bound > self.cutoff():
            return None
        return self._branch(bound, least, most, x[columns], distance)

    def _branch(
        self, bound: float, lower: Floats, upper: Floats, x: Floats, distance: Floats
    ) -> _Node:
        fractional = np.flatnonzero(distance >= _INTEGRALITY)
        if fractional.size:
            column = fractional[self.pseudocosts.scores(fractional, x[fractional] % 1).argmax()]
        else:
            column = np.where(lower < upper, distance, -1.0).argmax()
        split = min(np.floor(x[column]), upper[column] - 1)
        below, above, fraction = upper.copy(), lower.copy(), x[column] - split
        below[column], above[column] = split, split + 1
        down = _Node(bound, lower, below, (column, DOWN, fraction))
        up = _Node(bound, above, upper, (column, UP, 1 - fraction))
        dive, other = (up, down) if fraction > 0.5 else (down, up)
        self.push(other)
        return dive

    def _solve_fixed(self, x: Floats) -> float:
        x = np.where(self.program.integer, np.rint(x) + 0.0, x)
        if (key := x[self.columns].tobytes()) not in self.solved:
            try:
                self.solved[key] = self.fix_and_solve(x)
            except Imprecise:
                self.solved[key] = -np.inf
        return self.solved[key]
