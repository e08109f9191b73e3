"""Iterative refinement (Gleixner, Steffy and Wolter): LP answers beyond a solver's tolerances.

Each round solves for a correction to x and to the duals. Its LP has the same matrix, but what is
still wrong is magnified until the solver can see it. The first round sees the largest costs
clipped, so that a penalty which nobody pays stays out of the duals.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.errors import Imprecise
from ...core.lazy import highspy
from ...core.rounding import DATA_ERROR
from ..numerics.scaling import Scaling, unit_of
from ..program import Program, Room
from .lp import Lp
from .session import Basis

NewLp = Callable[[Program], Lp]

_ROUNDS = 10
_FIRST_CLIP, _CLIP_GROWTH, _LAST_CLIP = 2.0**14, 2.0**5, 2.0**34
_FAR = 1e17  # a magnified bound beyond this is as good as none
_NOISE = 1e-13  # the part of a correction's largest entry that its other entries may be off by


@dataclass(frozen=True)
class Attempt:
    """What a round gave, unchecked. After `infeasible`, `dual` is a ray or None."""

    status: str
    x: Floats
    dual: Floats | None


class Refinement:
    """The corrections' LP has the columns that are not fixed, and one for each row's activity."""

    def __init__(self, program: Program, new_lp: NewLp) -> None:
        self.program, self.free = program, np.flatnonzero(program.lower < program.upper)
        self.x = np.clip(0.0, program.lower, program.upper)
        self.dual, self.first_round = np.zeros(program.row_lower.size), 0
        room, free = program.room(self.x), self.free
        shifted = Program(
            cost=program.cost[free],
            matrix=program.matrix[:, free],
            row_lower=room.below,
            row_upper=room.above,
            lower=(program.lower - self.x)[free],
            upper=(program.upper - self.x)[free],
            integer=np.zeros(free.size, bool),
        )
        self.scaling = Scaling.of(shifted)
        self.unit = np.append(self.scaling.column, 1 / self.scaling.row)
        rows, size = np.zeros(self.dual.size), np.zeros(self.unit.size)
        matrix = [self.scaling.apply(shifted).matrix, -sparse.eye_array(rows.size, format="csr")]
        self.lp = new_lp(
            Program(
                cost=size,
                matrix=sparse.hstack(matrix, format="csr"),
                row_lower=rows,
                row_upper=rows,
                lower=size,
                upper=size,
                integer=size > 0,
            )
        )

    def start_from(self, x: Floats, dual: Floats, basis: Basis) -> None:
        """Take a solver's answer in place of the first round's."""
        self.x, self.dual, self.first_round = x, dual, 1
        rows = np.full(dual.size, int(highspy.HighsBasisStatus.kLower))
        self.lp.set_basis(np.append(basis.columns[self.free], basis.rows), rows)

    def attempts(self) -> Iterator[Attempt]:
        """Ever better answers, until nothing is left to correct. The caller may stop sooner."""
        clip, forgiving = _FIRST_CLIP, False
        for number in range(self.first_round, _ROUNDS):
            lower, upper = self._bounds(self.program.room(self.x), forgiving)
            cost = self._reduced_costs()
            primal = np.maximum(lower, -upper).max(initial=0.0)
            wrong = np.abs(cost)[np.where(cost > 0, lower < 0, upper > 0)].max(initial=0.0)
            if number and not primal and not wrong:
                return
            step = _power_of_two(primal) if number and primal else 1.0
            price = _power_of_two(wrong) if number and wrong else unit_of(cost, 1.0, 0.25)
            status = self._solve(lower / step, upper / step, np.clip(cost / price, -clip, clip))
            clip = min(clip * _CLIP_GROWTH, _LAST_CLIP)
            if status == "optimal":
                self._correct(lower, upper, step, price)
                yield Attempt(status, self.x, self.dual)
            elif status == "infeasible":
                ray = self.lp.dual_ray()
                if ray is not None:
                    ray = _without_noise(ray, np.abs(ray).max(initial=0.0)) * self.scaling.row
                yield Attempt(status, self.x, ray)
                if forgiving:
                    return
                forgiving = True  # the caller could not prove it, so rounding may be the cause
            else:
                yield Attempt(status, self.x, None)

    def _bounds(self, room: Room, forgiving: bool) -> tuple[Floats, Floats]:
        """How far each column and activity may move. Rounding error counts as no distance."""
        program, near = self.program, room.error / 2
        below = np.where(np.abs(room.below) <= near, 0.0, room.below) - forgiving * near / 2
        above = np.where(np.abs(room.above) <= near, 0.0, room.above) + forgiving * near / 2
        lower = np.append((program.lower - self.x)[self.free], below) / self.unit
        upper = np.append((program.upper - self.x)[self.free], above) / self.unit
        return np.minimum(lower, upper), upper

    def _reduced_costs(self) -> Floats:
        program, (matrix, sizes) = self.program, self.program.entries.transposed
        reduced = program.cost - matrix @ self.dual
        terms = np.abs(program.cost) + sizes @ np.abs(self.dual)
        reduced[np.abs(reduced) <= DATA_ERROR * terms] = 0.0
        return np.append(reduced[self.free], self.dual) * self.unit

    def _solve(self, lower: Floats, upper: Floats, cost: Floats) -> str:
        columns = np.arange(cost.size)
        if columns.size == 0:
            return "empty"
        lower = np.where(lower < -_FAR, -np.inf, lower)
        upper = np.where(upper > _FAR, np.inf, upper)
        self.lp.set_bounds(columns, np.minimum(lower, _FAR), np.maximum(upper, -_FAR))
        self.lp.set_costs(columns, cost)
        try:
            return self.lp.solve()
        except Imprecise:
            return "failed"

    def _correct(self, lower: Floats, upper: Floats, step: float, price: float) -> None:
        program, found, free = self.program, self.lp.solution(), self.free
        move, column, row = found.x[: free.size] * step, self.scaling.column, self.scaling.row
        near = _NOISE * np.abs(move).max(initial=0.0)
        x = _without_noise(self.x[free] / column + move, near / _NOISE) * column
        x = np.where(move <= lower[: free.size] + near, program.lower[free], x)
        x = np.where(move >= upper[: free.size] - near, program.upper[free], x)
        self.x = self.x.copy()
        self.x[free] = np.clip(x, program.lower[free], program.upper[free])
        change = found.row_dual * price
        self.dual = _without_noise(self.dual / row + change, np.abs(change).max(initial=0.0)) * row


def _without_noise(values: Floats, largest: float) -> Floats:
    return np.where(np.abs(values) <= _NOISE * largest, 0.0, values)


def _power_of_two(value: float) -> float:
    return float(2.0 ** np.floor(np.log2(value)))
