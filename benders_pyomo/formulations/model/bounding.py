"""Floors for the blocks, so that a method never meets an unbounded master or subproblem."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...highs.checked_lp import solve_checked
from ...highs.presolve import row_ranges
from ...highs.program import Program
from ...problem.arrays import Floats
from ...problem.errors import Imprecise
from ...problem.rounding import DATA_ERROR, inexact
from ...run.auxiliary import any_solution, is_unbounded
from ...run.state import Run, Stop
from ...subproblems.block_solver import BlockSolver
from ...subproblems.blocks import Solved
from ...subproblems.checked_blocks import solve_blocks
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
    return _from_each_side(split, solver, run) or _from_relaxation(split, run)


def _from_each_side(split: Split, solver: BlockSolver, run: Run) -> Bounding | None:
    """The cheap way: solve the blocks with each row as loose as the master's bounds allow."""
    master, blocks, program = split.master, split.blocks, split.blocks.program
    if is_unbounded(master, run):
        return None
    least, most = row_ranges(blocks.links, master.lower, master.upper)
    lower, upper = program.row_lower - most, program.row_upper - least
    lower -= DATA_ERROR * inexact(np.where(np.isfinite(most), most, 0.0))
    upper += DATA_ERROR * inexact(np.where(np.isfinite(least), least, 0.0))
    loosest = replace(program, row_lower=lower, row_upper=upper)
    unlinked = replace(blocks, program=loosest, links=sparse.csr_array((lower.size, 0)))
    try:
        found = solve_blocks(unlinked, solver, np.zeros(0), exact=False)
    except Imprecise:  # as it is for a block that is unbounded here
        return None
    if (found.cuts.constant[found.solved.infeasible] > 0).any():
        raise Stop("infeasible")
    if found.solved.infeasible.any():
        return None
    return Bounding(found.cuts.constant, sparse.csr_array((blocks.count, master.cost.size)), master)


def _from_relaxation(split: Split, run: Run) -> Bounding:
    """The sure way: the cuts from the duals of the whole model's relaxation."""
    master, blocks, size = split.master, split.blocks, split.master.cost.size
    found = solve_checked(split.whole, run.new_lp)
    if found.infeasible:
        raise Stop("infeasible")
    if found.unbounded:
        any_solution(split.whole, run)
        raise Stop("unbounded")
    if found.dual is None or found.guide is None:
        raise Imprecise
    dual, feasible = found.dual[master.row_lower.size :], np.zeros(blocks.count, bool)
    cuts = blocks.cuts(Solved(found.guide[size:], dual, feasible), found.guide[:size])
    cost = master.cost + cuts.matrix.sum(axis=0)
    cost[np.abs(cost) <= 4 * DATA_ERROR * np.abs(master.cost)] = 0.0
    return Bounding(cuts.constant, cuts.matrix, replace(master, cost=cost))
