"""Lower bounds for the blocks, so that a method never meets an unbounded master or subproblem."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..benders.auxiliary import any_solution, is_unbounded
from ..benders.run import Run, Stop
from ..core.arrays import Floats
from ..core.errors import Imprecise
from ..core.rounding import DATA_ERROR, sum_error
from ..cuts.blocks.block import Blocks, Solved, stacked
from ..cuts.blocks.checked import CheckedAnswer, solve_blocks
from ..cuts.blocks.merged import MergedBlocks
from ..cuts.blocks.shards import Shards
from ..cuts.blocks.solver import BlockSolver
from ..cuts.protocol import Cuts
from ..solvers.highs.checked import Checked, CheckedLp
from ..solvers.numerics.presolve import implied_bounds, row_ranges
from ..solvers.program import Program
from .split import Split


@dataclass(frozen=True)
class Bounding:
    """Block k costs at least ``lower_bounds[k] + tilt[k] @ z``.

    `master` holds the tilts in its costs, and its relaxation is then bounded.
    """

    lower_bounds: Floats
    tilt: sparse.csr_array
    master: Program


def bounding(
    split: Split, shards: Shards, run: Run, merged: MergedBlocks | None = None
) -> Bounding:
    """Raises `Stop` if the model turns out to be infeasible or unbounded."""
    cheap = _from_loosest_rows(split.master, shards, run, merged)
    return cheap or _from_relaxation(split, shards, run)


def _from_loosest_rows(
    master: Program, shards: Shards, run: Run, merged: MergedBlocks | None
) -> Bounding | None:
    """The cheap way: solve the blocks with each row as loose as the master's bounds allow."""
    if is_unbounded(master, run):
        return None
    declared, count = np.array([master.lower, master.upper]), len(shards.parts)
    lower, upper = np.where(np.isfinite(declared), declared, implied_bounds(master))
    if (lower > upper).any():
        return None
    try:
        loosest = _loosest(merged.solver.blocks, lower, upper) if merged else None
        if merged and (found := merged.solve(np.zeros(0), exact=False, blocks=loosest)):
            lower_bounds = _bounds(found)
        else:
            each = shards.each(_loosest_bounds, [lower] * count, [upper] * count)
            lower_bounds = np.concatenate(each)
    except Imprecise:  # as it is for a block that is unbounded here
        return None
    if (lower_bounds == np.inf).any():
        raise Stop("infeasible")
    if (lower_bounds == -np.inf).any():
        return None
    return Bounding(lower_bounds, sparse.csr_array((shards.count, master.cost.size)), master)


def _loosest_bounds(solver: BlockSolver, plan_lower: Floats, plan_upper: Floats) -> Floats:
    loosest = _loosest(solver.blocks, plan_lower, plan_upper)
    return _bounds(solve_blocks(loosest, solver, np.zeros(0), exact=False))


def _loosest(blocks: Blocks, plan_lower: Floats, plan_upper: Floats) -> Blocks:
    """The blocks without links, and with each row as loose as any plan makes it."""
    program = blocks.program
    least, most = row_ranges(blocks.links, plan_lower, plan_upper)
    lower = program.row_lower - most - sum_error(program.row_lower, most)
    upper = program.row_upper - least + sum_error(program.row_upper, least)
    loosest = replace(program, row_lower=lower, row_upper=upper)
    return replace(blocks, program=loosest, links=sparse.csr_array((lower.size, 0)))


def _bounds(found: CheckedAnswer) -> Floats:
    """Each block's bound: infinite if it is proven infeasible, minus infinity if that is unsure."""
    lower_bounds = found.cuts.constant
    return np.where(
        found.solved.infeasible, np.where(lower_bounds > 0, np.inf, -np.inf), lower_bounds
    )


def _from_relaxation(split: Split, shards: Shards, run: Run) -> Bounding:
    """The general way: use the cuts from the duals of the full model's LP relaxation."""
    master, cuts = split.master, relaxation_cuts(split, shards, run)[0]
    cost = master.cost + cuts.matrix.sum(axis=0)
    cost[np.abs(cost) <= 4 * DATA_ERROR * np.abs(master.cost)] = 0.0
    return Bounding(cuts.constant, cuts.matrix, replace(master, cost=cost))


def relaxation_cuts(split: Split, shards: Shards, run: Run) -> tuple[Cuts, Checked]:
    """A cut for each block that gives the master the full LP's bound, and that LP's answer."""
    master, size = split.master, split.master.cost.size
    linked = stacked(master, [(part.program, part.links) for part in shards.parts])
    found = CheckedLp(linked, run.new_lp).solve(linked.lower, linked.upper)
    if found.infeasible:
        raise Stop("infeasible")
    if found.unbounded:
        any_solution(split.full_model, run)
        raise Stop("unbounded")
    if found.dual is None or found.guide is None:
        raise Imprecise
    dual, feasible = found.dual[master.row_lower.size :], np.zeros(shards.count, bool)
    each = zip(
        shards.parts, shards.divided(Solved(found.guide[size:], dual, feasible)), strict=True
    )
    cuts = shards.joined_cuts([part.cuts(solved, found.guide[:size]) for part, solved in each])
    return cuts, found
