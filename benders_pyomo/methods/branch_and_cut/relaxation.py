"""The LP relaxation of the master with its cuts, kept small.

Each block's cost is written as a *base* cut plus a slack s >= 0, and a later cut becomes the row
s >= cut - base. The base cuts then add up to the objective, and a block has a column and rows
only once the LP strays from where its base cut is tight. With the Lagrangian multipliers for
base cuts, the LP starts at the Lagrangian bound with hardly a row.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...duals.subproblem import FEASIBILITY, Cuts
from ...highs.lp import Lp
from ...highs.program import Program
from ...problem.arrays import Bools, Floats, Ints
from ..run import Run

_VIOLATION = 1e-6
_MASTER_ROW = -2
_MAX_AGE = 8


@dataclass(frozen=True)
class Relaxed:
    """A solution over the LP's columns, with a bound that holds even if the duals are inexact."""

    bound: float
    x: Floats
    reduced_cost: Floats
    slack: Floats
    row_dual: Floats


class Relaxation:
    """The columns are those of `program` that are not fixed. HiGHS sees costs in `unit`s.

    `base` has one cut per block, in order; a constant of minus infinity means none is known.
    """

    def __init__(self, program: Program, base: Cuts, unit: float, run: Run) -> None:
        self.program, self.unit, self.run = program, unit, run
        free = program.lower < program.upper
        free[:1] = True  # HiGHS calls an LP without columns optimal, whatever its rows say
        self.columns = np.flatnonzero(free)
        self.settled = np.where(free, 0.0, program.lower)
        self.lower, self.upper = program.lower[self.columns], program.upper[self.columns]
        self.integer = program.integer[self.columns]
        self.unfloored = np.isinf(base.constant)
        self.base = Cuts(base.block, np.where(self.unfloored, 0.0, base.constant), base.matrix)
        self.linking = base.matrix.shape[1]

        cost = program.cost.copy()
        cost[: self.linking] += base.matrix.sum(axis=0)
        self.offset = program.offset + self.base.constant.sum() + cost @ self.settled
        self.cost = cost[self.columns] / unit
        self.slack_of = np.full(len(base), -1)
        self.n_slacks = 0

        self.matrix = program.matrix[:, self.columns]
        shift = program.matrix @ self.settled
        self.row_lower, self.row_upper = program.row_lower - shift, program.row_upper - shift
        self.block = np.full(shift.size, _MASTER_ROW)
        self.slack_coefficient = np.zeros(shift.size)
        self.constant = np.zeros(shift.size)
        self.age = np.zeros(shift.size, np.int64)
        self.lp = Lp(
            Program(
                cost=self.cost,
                matrix=self.matrix,
                row_lower=self.row_lower,
                row_upper=self.row_upper,
                lower=self.lower,
                upper=self.upper,
                integer=self.integer,
            ),
            run.check,
            {"simplex_dual_edge_weight_strategy": 1},
        )

    def point(self, x: Floats) -> Floats:
        """The master's point for values of the LP's columns."""
        point = self.settled.copy()
        point[self.columns] = x
        return point

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self.lp.set_bounds(changed, lower[changed], upper[changed])
        self.lower, self.upper = lower.copy(), upper.copy()

    def solve(self) -> Relaxed | str:
        """The solution, or `infeasible` or `unbounded`."""
        status = self.lp.solve()
        if status != "optimal":
            return status
        found = self.lp.solution()
        x = np.clip(found.x[: self.columns.size], self.lower, self.upper)
        slack = np.append(found.x[self.columns.size :], 0.0)[self.slack_of] * self.unit
        side = np.where(found.row_dual > 0, self.row_lower, self.row_upper)
        dual = np.where(np.isfinite(side), found.row_dual, 0.0)
        self.age = np.where(dual == 0, self.age + 1, 0)

        # A block's cuts may weigh 1 in all; past that, the bound would not hold for large slacks.
        weight = self._per_block(dual * self.slack_coefficient)
        dual /= np.append(np.maximum(weight, 1.0), [1.0, 1.0])[self.block]
        reduced = self.cost - dual @ self.matrix
        corner = np.where(reduced > 0, self.lower, self.upper)
        corner = np.where(np.isfinite(corner), corner, x)
        value = dual[dual != 0] @ side[dual != 0] + reduced @ corner
        complete = (self.slack_of[self.unfloored] >= 0).all()
        bound = self.offset + self.unit * value if complete else -np.inf
        return Relaxed(bound, x, reduced * self.unit, slack, dual)

    def estimate(self, max_pivots: int) -> float:
        """A guess at the bound from a few pivots, for choosing among branches."""
        status = self.lp.solve(max_pivots=max_pivots)
        return np.inf if status == "infeasible" else self.offset + self.unit * self.lp.value

    def violated(self, cuts: Cuts, solution: Relaxed) -> Bools:
        """Which of the cuts would cut the solution off."""
        point = self.point(solution.x)[: self.linking]
        theta = self.base.at(point) + solution.slack
        theta[self.unfloored & (self.slack_of < 0)] = -np.inf
        excess = cuts.at(point) - np.append(theta, 0.0)[cuts.block]
        return excess > _VIOLATION * np.where(cuts.block == FEASIBILITY, 1e-3, self.unit)

    def add(self, cuts: Cuts) -> None:
        if not len(cuts):
            return
        self.run.cuts += len(cuts)
        optimality = cuts.block != FEASIBILITY
        base = self.base.select(np.where(optimality, cuts.block, 0))
        base.matrix.data *= np.repeat(optimality, np.diff(base.matrix.indptr))
        rows = base.matrix - cuts.matrix
        rows.resize((len(cuts), self.settled.size))
        lower = cuts.constant - optimality * base.constant - rows @ self.settled
        rows = rows[:, self.columns]

        # Scale each row to a largest entry near 1, so that tolerances mean the same in all.
        size = abs(rows).max(axis=1).toarray().ravel() if self.columns.size else np.zeros(len(cuts))
        size = np.where(optimality, np.clip(size, self.unit * 1e-3, self.unit * 1e6), size)
        size[size == 0] = 1.0
        rows.data /= np.repeat(size, np.diff(rows.indptr))
        lower, coefficient = lower / size, optimality * self.unit / size

        self._add_slacks(np.unique(cuts.block[optimality]))
        own = np.flatnonzero(optimality)
        slacks = sparse.csr_array(
            (coefficient[own], (own, self.slack_of[cuts.block[own]])), (len(cuts), self.n_slacks)
        )
        upper = np.full(len(cuts), np.inf)
        self.lp.add_rows(sparse.hstack([rows, slacks], format="csr"), lower, upper)
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        self.block = np.append(self.block, cuts.block)
        self.slack_coefficient = np.append(self.slack_coefficient, coefficient)
        self.constant = np.append(self.constant, cuts.constant)
        self.age = np.append(self.age, np.zeros(len(cuts), np.int64))

    def drop_old_cuts(self, max_age: int = _MAX_AGE) -> None:
        """Remove the cuts that have long been slack, once there are enough to be worth it."""
        old = (self.age > max_age) & (self.block >= 0)
        if old.sum() < 20 + 0.2 * old.size:
            return
        old &= self.lp.basic_rows()
        self.lp.delete_rows(np.flatnonzero(old))
        keep = ~old
        self.matrix = self.matrix[keep]
        self.row_lower, self.row_upper = self.row_lower[keep], self.row_upper[keep]
        self.block, self.slack_coefficient = self.block[keep], self.slack_coefficient[keep]
        self.constant, self.age = self.constant[keep], self.age[keep]

    def mean_constants(self, solution: Relaxed) -> Floats:
        """Each block's cut constants, averaged by the duals. For assignment cuts these are u."""
        shift = self.constant - np.append(self.base.constant, [0.0, 0.0])[self.block]
        return self.base.constant + self._per_block(
            solution.row_dual * self.slack_coefficient * shift
        )

    def _per_block(self, values: Floats) -> Floats:
        return np.bincount(self.block + 2, values, len(self.base) + 2)[2:]

    def _add_slacks(self, blocks: Ints) -> None:
        new = blocks[self.slack_of[blocks] < 0]
        self.slack_of[new] = self.n_slacks + np.arange(new.size)
        self.n_slacks += new.size
        lower = np.where(self.unfloored[new], -np.inf, 0.0)
        self.lp.add_columns(np.ones(new.size), lower, np.full(new.size, np.inf))
