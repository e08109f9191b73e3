"""Any LP as a subproblem: one cut for each of its blocks, from HiGHS's duals or rays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..highs.program import Program
from ..problem.arrays import Floats
from .block_solver import BlockSolver, Solved
from .blocks import strengthen_coefficients
from .linear_face import LinearFace, choose_linear
from .protocol import Context, Cuts, Separation


class LinearSubproblem:
    """Block k costs its LP's value less ``tilt[k] @ z``, a part that the master's costs hold.

    Without a `rule`, the cuts come from HiGHS's own duals.
    """

    def __init__(
        self,
        solver: BlockSolver,
        rule: Callable[[LinearFace], Any] | None,
        master: Program,
        floors: Floats,
        tilt: sparse.csr_array,
    ) -> None:
        self.solver, self.rule, self.master = solver, rule, master
        self.floors, self.tilt = floors, tilt

    def separate(self, point: Floats, context: Context) -> Separation:
        blocks = self.solver.blocks
        program = blocks.at(point)
        solved = self.solver.solve(program)
        values = blocks.sum_columns(program.cost * solved.x) - self.tilt @ point
        values[solved.infeasible] = np.inf
        cuts = blocks.cuts(self._dual(point, program, solved, context), solved.infeasible)
        if self.tilt.nnz:
            feasible = sparse.diags_array(1.0 - solved.infeasible)
            cuts = Cuts(cuts.block, cuts.constant, cuts.matrix - feasible @ self.tilt)
        return Separation(values, strengthen_coefficients(cuts, self.floors, self.master))

    def _dual(self, point: Floats, program: Program, solved: Solved, context: Context) -> Floats:
        if self.rule is None or solved.infeasible.all():
            return solved.dual
        face = LinearFace(
            plan=point.copy(),
            plan_lower=self.master.lower.copy(),
            plan_upper=self.master.upper.copy(),
            record=context.record,
            iteration=context.iteration,
            rng=context.rng,
            memory=context.memory,
            _solver=self.solver,
            _program=program,
            _solved=solved,
        )
        return choose_linear(self.rule, face)
