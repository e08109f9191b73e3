"""Floors for the blocks, so that a method never meets an unbounded master or subproblem."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...highs.program import Program
from ...problem.arrays import Floats
from ...problem.errors import SolverError
from ...run.auxiliary import any_solution, is_unbounded
from ...run.state import Run, Stop
from ...subproblems.block_solver import BlockSolver
from ...subproblems.blocks import row_ranges
from .split import Split


@dataclass(frozen=True)
class Bounding:
    """Block k costs at least ``floors[k] + tilt[k] @ z``.

    `master` holds the tilts in its costs, and its relaxation is then bounded.
    """

    floors: Floats
    tilt: sparse.csr_array
    master: Program


def bounding(split: Split, solver: BlockSolver, run: Run) -> Bounding:
    """Raises `Stop` if the model turns out to be infeasible or unbounded."""
    whole = split.whole
    if (whole.lower > whole.upper).any() or (whole.row_lower > whole.row_upper).any():
        raise Stop("infeasible")
    return _from_each_side(split, solver, run) or _from_relaxation(split, solver, run)


def _from_each_side(split: Split, solver: BlockSolver, run: Run) -> Bounding | None:
    """The cheap way: solve the blocks with each row as loose as the master's bounds allow."""
    master, blocks, program = split.master, split.blocks, split.blocks.program
    if is_unbounded(master, run):
        return None
    least, most = row_ranges(blocks.links, master.lower, master.upper)
    lower, upper = program.row_lower - most, program.row_upper - least
    try:
        solved = solver.solve(replace(program, row_lower=lower, row_upper=upper))
    except SolverError:
        return None
    if solved.infeasible.any():
        raise Stop("infeasible")
    floors = blocks.sum_columns(program.cost * solved.x)
    return Bounding(floors, sparse.csr_array((blocks.count, master.cost.size)), master)


def _from_relaxation(split: Split, solver: BlockSolver, run: Run) -> Bounding:
    """The sure way: the cuts from the duals of the whole model's relaxation.

    If that is unbounded, then so is the model, unless it has no solution at all.
    """
    master, blocks = split.master, split.blocks
    lp = solver.new_lp(split.whole)
    status = lp.solve()
    if status == "unbounded":
        any_solution(split.whole, run)
    if status != "optimal":
        raise Stop(status)
    dual = lp.solution().row_dual[master.row_lower.size :]
    cuts = blocks.cuts(dual, np.zeros(blocks.count, bool))
    cost = master.cost + cuts.matrix.sum(axis=0)
    cost[np.abs(cost) <= 1e-12 * np.abs(master.cost)] = 0.0
    return Bounding(cuts.constant, cuts.matrix, replace(master, cost=cost))
