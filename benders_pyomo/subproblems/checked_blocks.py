"""The blocks' answers, checked against the model's own numbers and repaired where they fail."""

from dataclasses import dataclass, replace

import numpy as np

from ..highs.checked_lp import solve_checked
from ..highs.objective import without_dust
from ..problem.arrays import Bools, Floats
from ..problem.errors import Imprecise
from .block_solver import BlockSolver
from .blocks import Blocks, Solved
from .protocol import Cuts

# How far a block's cut may lie below its cost, as a part of that cost's terms.
_EXACT_GAP, _ROUGH_GAP = 1e-12, 1e-7


@dataclass(frozen=True)
class CheckedAnswer:
    """Every cut is valid. Only if the answer is `feasible` is x known to keep every row."""

    solved: Solved
    cuts: Cuts
    feasible: bool


def solve_blocks(blocks: Blocks, solver: BlockSolver, point: Floats, exact: bool) -> CheckedAnswer:
    """With `exact`, the point may become a solution, so x is checked as well as the duals.

    Raises `Imprecise` if a block is unbounded, or gives no valid cut.
    """
    try:
        solved = solver.solve(blocks.at(point))
    except Imprecise:
        rows, columns = blocks.program.matrix.shape
        solved = Solved(np.zeros(columns), np.zeros(rows), np.zeros(blocks.count, bool))
        return _repaired(blocks, solver, point, solved, np.ones(blocks.count, bool))
    failed = np.zeros(blocks.count, bool)
    if exact:
        x, failed = _cleaned(blocks, point, solved.x)
        solved = replace(solved, x=x)
    cuts, spent = blocks.cuts(solved, point), blocks.program.cost * solved.x
    height, size = cuts.at(point), blocks.sum_columns(np.abs(spent)) + solver.least_cost
    loose = blocks.sum_columns(spent) - height > (_EXACT_GAP if exact else _ROUGH_GAP) * size
    failed = np.where(solved.infeasible, ~(height > 0), failed | loose)
    if failed.any():
        return _repaired(blocks, solver, point, solved, failed)
    return CheckedAnswer(solved, cuts, exact and not solved.infeasible.any())


def _cleaned(blocks: Blocks, point: Floats, x: Floats) -> tuple[Floats, Bools]:
    """x without rounding dust, and the blocks in which it then breaks a row."""
    largest = np.maximum.reduceat(np.abs(x), blocks.column_start[:-1])[blocks.column_block]
    x = without_dust(blocks.program, x, largest)
    return x, blocks.sum_rows(blocks.linked(point).room(np.append(point, x)).broken) > 0


def _repaired(
    blocks: Blocks, solver: BlockSolver, point: Floats, solved: Solved, failed: Bools
) -> CheckedAnswer:
    x, dual, infeasible = solved.x.copy(), solved.dual.copy(), solved.infeasible.copy()
    linked = blocks.linked(point)
    for block in np.flatnonzero(failed):
        rows = slice(*blocks.row_start[block : block + 2])
        own = np.arange(*blocks.column_start[block : block + 2])
        links = np.unique(blocks.links[rows].indices)
        found = solve_checked(linked.part(rows, np.append(links, point.size + own)), solver.new_lp)
        if found.dual is None:
            raise Imprecise
        infeasible[block], dual[rows] = found.infeasible, found.dual
        if found.infeasible:
            dual[rows] /= 2.0 ** np.ceil(np.log2(np.abs(found.dual).max(initial=0.0) or 1.0))
        elif (best := found.guide if found.x is None else found.x) is not None:
            x[own] = best[links.size :]
    solved = Solved(x, dual, infeasible)
    cuts = blocks.cuts(solved, point)
    if not np.isfinite(cuts.constant).all():
        raise Imprecise
    return CheckedAnswer(solved, cuts, not infeasible.any() and linked.admits(np.append(point, x)))
