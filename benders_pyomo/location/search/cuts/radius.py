"""The LP of a node in the radius formulation, whose rows are integer and so can be rounded.

A *level* is a cost in a client's list. With Z for the number of open sites up to that cost, the
client pays the step to its next cost times (1 - Z)+. Below the client's multiplier, that is written
as 1 - Z + s with s >= Z - 1. Above it, it is s with s >= 1 - Z. In both cases s is an integer from
0 up, and most stay 0. So a level gets its column and its row only once the LP violates it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....benders.run import Run
from ....core.arrays import Bools, Floats, Ints
from ....core.errors import Imprecise
from ....core.neighbours import Neighbours
from ....solvers.highs.lp import Lp
from ....solvers.numerics.duality import proves_infeasible
from ....solvers.program import Program
from ...kernels.nodes import Node
from ..tuning import CUTS
from .zero_half import DroppedCuts, zero_half_cuts

_ROUNDING = 1e-14  # the error of a bound, as a part of its terms
_VIOLATION = 1e-6
_OPTIONS = {"simplex_dual_edge_weight_strategy": 2}


@dataclass(frozen=True)
class Solution:
    """`x` begins with the sites. The bound holds even if HiGHS's duals are inexact."""

    bound: float
    x: Floats
    reduced: Floats


class RadiusLp:
    """Every row is ``matrix @ x >= limits``. The first ones are the count and the side constraints.

    Attributes:
        least, most: The columns' bounds at the root. `lower` and `upper` are those of a node.
        age: For how many solves each cut has had no price. The other rows never grow old.
        work: The effort so far, in the list entries that the Lagrangian tree visits in that time.
    """

    def __init__(self, node: Node, worth: float, run: Run) -> None:
        self.lists = lists = Neighbours(*node[:4])
        self.sites, self.unit, self.work = node.sites.size, 2.0 ** np.frexp(worth / 100)[1], 0.0
        following = np.append(lists.cost[1:], 0.0)
        following[lists.start[1:] - 1] = lists.cost_bound
        self.last = np.flatnonzero(following > lists.cost)  # each level's last entry
        self.client, self.step = lists.client[self.last], (following - lists.cost)[self.last]
        self.below = lists.cost[self.last] + self.step / 2 < node.dual[self.client]
        self.waiting = np.ones(self.last.size, bool)

        base = lists.cheapest.copy()
        np.maximum.at(base, self.client[self.below], following[self.last[self.below]])
        savings = np.bincount(
            lists.site, np.maximum(base[lists.client] - lists.cost, 0), self.sites
        )
        self.cost, self.offset = node.fixed - savings, node.constant + base.sum()
        self._size = abs(node.constant) + np.abs(base).sum()
        self.lower, self.upper = np.zeros(self.sites), np.ones(self.sites)
        self.least, self.most = self.lower, self.upper

        count = sparse.csr_array(np.outer([1.0, -1.0], np.ones(self.sites)))
        self.matrix, self.limits = count, np.array([node.fewest, -node.most], float)
        if (rows := node.rows) is not None:
            own = sparse.csr_array(
                (-rows.weight, rows.site, rows.start), (rows.limit.size, self.sites)
            )
            self.matrix = sparse.vstack([count, own], format="csr")
            self.limits = np.append(self.limits, -rows.limit)
        self.given, self.age = self.limits.size, np.full(self.limits.size, -np.inf)
        self.run, self._dropped = run, DroppedCuts()
        self.lp = self._new_lp()
        self._add_levels(self._nearest(self.waiting, 1))

    def fix(self, closed: Ints, opened: Ints) -> None:
        """Hold these sites at 0 and at 1, and give the others their bounds at the root."""
        lower, upper = self.least.copy(), self.most.copy()
        lower[opened], upper[closed] = 1.0, 0.0
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self.lp.set_bounds(changed, lower[changed], upper[changed])
        self.lower, self.upper = lower, upper

    def decided(self, solution: Solution, cutoff: float) -> tuple[Ints, Ints]:
        """Reduced-cost fixing: the free sites that must close, and those that must open."""
        own, room = slice(self.sites), cutoff - solution.bound
        reduced = solution.reduced[own] * (self.lower[own] < self.upper[own])
        return np.flatnonzero(reduced > room), np.flatnonzero(-reduced > room)

    def fix_for_good(self, solution: Solution, cutoff: float) -> None:
        """At the root, fix sites. Once the closed ones hold many entries, those are deleted."""
        self.fix(*self.decided(solution, cutoff))
        self.least, self.most = self.lower, self.upper
        if (closed := self.upper[self.matrix.indices] == 0).mean() > CUTS.compact_share:
            self.matrix.data[closed] = 0.0
            self.matrix.eliminate_zeros()
            basis, self.lp = self.lp.basis(), self._new_lp()
            self.lp.set_basis(*basis)

    def pivot(self, cutoff: float) -> bool:
        """Do some of the next solve's pivots, and say whether it needs more."""
        return self.lp.solve(self._limit(cutoff), CUTS.pivots_at_once) == "iteration_limit"

    def solve(self, cutoff: float) -> Solution:
        """Add levels until none is violated. Past the cutoff, only the bound is meaningful."""
        limit = self._limit(cutoff)
        while True:
            status = self.lp.solve(limit)
            if status == "infeasible" and proves_infeasible(self._as_program(), self.lp.dual_ray()):
                return Solution(np.inf, self.lower, self.cost)
            if status not in ("optimal", "cutoff"):
                raise Imprecise
            solution = self._solution()
            if solution.bound > cutoff:
                return solution
            if status == "cutoff":
                limit = np.inf
            elif (violated := self._violated(solution.x)).any():
                self._add_levels(self._nearest(violated, CUTS.levels_at_once))
            else:
                return solution

    def estimate(self, cutoff: float) -> float:
        """An unproven bound from a few pivots, for strong branching."""
        status = self.lp.solve((cutoff - self.offset) / self.unit, CUTS.probe_pivots)
        return np.inf if status == "infeasible" else self.offset + self.unit * self.lp.value

    def cut(self, solution: Solution, rng: np.random.Generator) -> bool:
        """Replace old cuts by some that the solution violates, and say whether there were any."""
        own, x = slice(self.given, None), solution.x
        fractional = np.count_nonzero(np.abs(x - np.rint(x))[: self.sites] > _VIOLATION)
        wanted = int(CUTS.per_fractional * fractional) + CUTS.spare
        rows = self.matrix[own], self.limits[own], self.most
        found = self._dropped.take(x, wanted), zero_half_cuts(*rows, x, wanted, rng, self.run.check)
        self.work += CUTS.separation_work * self.matrix.nnz + self._dropped.matrix.nnz
        if not any(limits.size for _, limits in found):
            return False
        loose = self.matrix @ x - self.limits > CUTS.loose
        old = (self.age > np.where(loose, 0, CUTS.max_age)) & self.lp.basic_rows()
        self.lp.delete_rows(np.flatnonzero(old))
        self._dropped.put(self.matrix[old], self.limits[old])
        self.matrix, self.limits, self.age = self.matrix[~old], self.limits[~old], self.age[~old]
        for cuts, limits in found:
            self._add_rows(cuts, limits, 0.0)
        return True

    def _limit(self, cutoff: float) -> float:
        """The value in HiGHS's units, just past the cutoff, at which a solve may stop."""
        return (cutoff - self.offset) / self.unit + 1e-4

    def _solution(self) -> Solution:
        found = self.lp.solution()
        dual = self.unit * np.maximum(found.row_dual, 0.0)
        self.age = np.where((dual > 0) & (self.age >= 0), 0.0, self.age + 1)
        reduced = self.cost - dual @ self.matrix
        corner = np.where(reduced > 0, self.lower, self.upper)
        terms = (
            self._size
            + dual @ np.abs(self.limits)
            + np.abs(self.cost) @ np.maximum(corner, found.x)
        )
        bound = self.offset + dual @ self.limits + reduced @ corner - _ROUNDING * terms
        return Solution(float(bound), np.clip(found.x, self.lower, self.upper), reduced)

    def _violated(self, x: Floats) -> Bools:
        total = np.append(0.0, np.cumsum(x[self.lists.site]))
        excess = total[self.last + 1] - total[self.lists.start[self.client]] - 1
        self.work += 10 * total.size
        return self.waiting & (np.where(self.below, excess, -excess) > _VIOLATION)

    def _nearest(self, marked: Bools, count: int) -> Ints:
        """So many of each client's marked levels on either side of its multiplier."""
        levels = np.flatnonzero(marked)
        group, place = 2 * self.client[levels] + ~self.below[levels], np.arange(levels.size)
        before = place - np.searchsorted(group, group)
        after = np.searchsorted(group, group, "right") - 1 - place
        return levels[np.where(self.below[levels], after, before) < count]

    def _add_levels(self, levels: Ints) -> None:
        self.waiting[levels] = False
        first, sign = self.lists.start[self.client[levels]], np.where(self.below[levels], -1.0, 1.0)
        lengths = self.last[levels] + 1 - first
        start = np.append(0, lengths.cumsum())
        entries = np.arange(start[-1]) + np.repeat(first - start[:-1], lengths)
        terms = np.repeat(sign, lengths), self.lists.site[entries], start
        rows = sparse.csr_array(terms, (levels.size, self.cost.size))
        self._add_columns(self.step[levels], np.where(sign < 0, lengths - 1.0, 1.0))
        rows = sparse.hstack([rows, sparse.eye_array(levels.size, format="csr")], format="csr")
        self._add_rows(rows, sign, -np.inf)

    def _add_columns(self, cost: Floats, most: Floats) -> None:
        self.lp.add_columns(cost / self.unit, 0 * most, most)
        self.cost = np.append(self.cost, cost)
        self.lower, self.least = np.append(self.lower, 0 * most), np.append(self.least, 0 * most)
        self.upper, self.most = np.append(self.upper, most), np.append(self.most, most)
        self.matrix.resize((self.limits.size, self.cost.size))

    def _add_rows(self, rows: sparse.csr_array, limits: Floats, age: float) -> None:
        rows.data[self.most[rows.indices] == 0] = 0.0
        rows.eliminate_zeros()
        self.lp.add_rows(rows, limits, np.full(limits.size, np.inf))
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self.limits = np.append(self.limits, limits)
        self.age = np.append(self.age, np.full(limits.size, age))

    def _new_lp(self) -> Lp:
        lp = Lp(self._as_program(), self.run.check, _OPTIONS)
        lp.seconds_left, lp.count_work = lambda: self.run.seconds_left, self._count_work
        return lp

    def _count_work(self, work: float) -> None:
        self.work += work * (
            CUTS.lp_work + CUTS.entry_work * self.matrix.nnz / sum(self.matrix.shape)
        )

    def _as_program(self) -> Program:
        return Program(
            cost=self.cost / self.unit,
            matrix=self.matrix,
            row_lower=self.limits,
            row_upper=np.full(self.limits.size, np.inf),
            lower=self.lower,
            upper=self.upper,
            integer=np.zeros(self.cost.size, bool),
        )
