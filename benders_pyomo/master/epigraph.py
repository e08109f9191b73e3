"""A Pyomo master with epigraph variables and cuts, in units that suit a MILP solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Var
from scipy import sparse

from ..highs.mip import MipSolution
from ..highs.program import Program
from ..problem.arrays import Floats, Ints
from ..problem.checkpoint import Check
from ..subproblems.protocol import FEASIBILITY, Cuts
from .master import Master, linear_sum, new_block, replace_objective
from .solver import ModelSolver, Request, Solver

_FEASIBILITY_SIZE = 2.0**10


@dataclass(frozen=True, kw_only=True)
class Units:
    """A group's cost is ``origin + unit * theta``, and `objective` prices the master's columns."""

    unit: float
    origin: Floats
    objective: Program


class Epigraph:
    """Minimise the master's cost plus one theta per group of blocks, subject to the cuts."""

    def __init__(
        self,
        master: Master,
        floors: Floats,
        units: Units,
        solver: Solver,
        check: Check,
    ) -> None:
        self.master, self.units, self.check = master, units, check
        self.block: Block = new_block(master.model)
        lowest = ((floors - units.origin) / units.unit).tolist()
        self.block.theta = Var(range(floors.size), bounds=lambda _, group: (lowest[group], None))
        self.block.cuts = ConstraintList()
        self.theta = list(self.block.theta.values())
        self.offset = units.objective.offset + units.origin.sum()
        self.known: set[tuple[Any, ...]] = set()
        variables = master.compiled.variables + self.theta
        cost = np.append(units.objective.cost / units.unit, np.ones(floors.size))
        replace_objective(master.model, self.block, linear_sum(cost, variables))
        self.solver = ModelSolver.of(master.model, master.compiled.variables, solver, check)

    def discard(self) -> None:
        self.master.model.del_component(self.block)

    def add(self, cuts: Cuts) -> int:
        """Add the cuts that the master does not hold yet, and count them."""
        rows, matrix = [], cuts.matrix
        for row, group in enumerate(cuts.block.tolist()):
            if row % 200 == 0:
                self.check()
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            columns, values = matrix.indices[entries], matrix.data[entries]
            key = (group, cuts.constant[row], columns.tobytes(), values.tobytes())
            if key not in self.known:
                self.known.add(key)
                rows.append(self._row(group, float(cuts.constant[row]), columns, values))
        self.solver.add(rows)
        return len(rows)

    def solve(
        self, seconds: float, gap: float, should_stop: Callable[[float, int], bool]
    ) -> MipSolution:
        """Solve to an absolute gap. The gap and all bounds are in the problem's own units."""
        unit = self.units.unit
        request = Request(
            seconds=seconds,
            absolute_gap=gap / unit,
            should_stop=lambda bound, nodes: should_stop(self.offset + unit * bound, nodes),
        )
        found = self.solver.solve(request)
        return replace(found, bound=self.offset + unit * found.bound)

    def _row(self, group: int, constant: float, columns: Ints, values: Floats) -> Any:
        variables = [self.master.linking[column] for column in columns.tolist()]
        if group == FEASIBILITY:
            unit = (np.abs(values).max(initial=0) or abs(constant) or 1) / _FEASIBILITY_SIZE
            unit = 2.0 ** np.floor(np.log2(unit))
            body = linear_sum(-values / unit, variables, or_zero_times=self.theta[0])
            return self.block.cuts.add(body >= float(constant / unit))
        unit, origin = self.units.unit, self.units.origin[group]
        body = linear_sum(np.append(-values / unit, 1.0), [*variables, self.theta[group]])
        return self.block.cuts.add(body >= float((constant - origin) / unit))


def grouped(cuts: Cuts, group_of: Ints) -> Cuts:
    """Each group's optimality cuts summed, if all its blocks have one; and the feasibility cuts."""
    sizes, optimality = np.bincount(group_of), cuts.block != FEASIBILITY
    rows, groups = np.flatnonzero(optimality), group_of[cuts.block[optimality]]
    summing = sparse.csr_array((np.ones(rows.size), (groups, rows)), (sizes.size, len(cuts)))
    sums = Cuts(np.arange(sizes.size), summing @ cuts.constant, summing @ cuts.matrix)
    whole = np.bincount(groups, minlength=sizes.size) == sizes
    return Cuts.join(sums.select(whole), cuts.select(~optimality))


def without_big_m(cuts: Cuts, plan: Floats, floors: Floats, limit: float) -> Cuts:
    """Valid cuts over binary z with entries on the scale of `limit`, and as high at `plan`.

    Write a cut as theta - floor >= v + sum_i g_i |z_i - plan_i|. Lowering v and each g_i to the
    limit only weakens it. As theta >= floor, no g_i then needs to be below -(v + the positive g).
    """
    row = np.repeat(np.arange(len(cuts)), np.diff(cuts.matrix.indptr))
    at = plan[cuts.matrix.indices]
    floor = np.append(floors, -np.inf)[cuts.block]  # a feasibility cut has none
    height, slope = cuts.at(plan) - floor, cuts.matrix.data * (1 - 2 * at)
    big = np.isfinite(floor) & (
        (height > limit) | (np.bincount(row, abs(slope) > limit, len(cuts)) > 0)
    )
    height, slope = np.clip(height, 0, limit), np.minimum(slope, limit)
    slope = np.maximum(slope, -(height + np.bincount(row, np.maximum(slope, 0), len(cuts)))[row])
    matrix = cuts.matrix.copy()
    matrix.data = np.where(big[row], slope * (1 - 2 * at), matrix.data)
    return Cuts(cuts.block, np.where(big, floor + height - matrix @ plan, cuts.constant), matrix)
