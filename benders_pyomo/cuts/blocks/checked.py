"""The blocks' answers, checked against the model's own numbers and repaired where they fail."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import Imprecise
from ...solvers.highs.checked import solve_checked
from ...solvers.numerics.objective import rounded, without_roundoff
from ..protocol import Cuts
from .block import Blocks, Solved
from .solver import BlockSolver

# How far a block's cut may lie below its cost, relative to the size of that cost's terms.
_EXACT_GAP, _ROUGH_GAP = 1e-12, 1e-7
_NOISE = 1e-14  # relative to the sum of a block's prices


@dataclass(frozen=True)
class CheckedAnswer:
    """The solutions and cuts of some blocks at one point. Every cut is valid.

    Attributes:
        values: What each block's x costs; infinity if it has none.
        optimal: The blocks whose x is proven optimal and feasible, integrality included.
    """

    solved: Solved
    cuts: Cuts
    values: Floats
    optimal: Bools


def solve_blocks(blocks: Blocks, solver: BlockSolver, point: Floats, exact: bool) -> CheckedAnswer:
    """Solve the LPs. With `exact`, the point may become the incumbent, so x is checked too.

    Raises `Imprecise` if a block is unbounded, or gives no valid cut.
    """
    nothing = np.zeros(blocks.count, bool)
    try:
        solved = solver.solve(blocks.at(point))
    except Imprecise:
        rows, columns = blocks.program.matrix.shape
        solved = Solved(np.zeros(columns), np.zeros(rows), nothing)
        solved, cuts = _repaired(blocks, solver, point, solved, ~nothing)
    else:
        strict = exact & ~blocks.has_integers  # an integer block's x is seldom the one to keep
        solved = replace(solved, x=_without_roundoff(blocks, solved.x)) if exact else solved
        cuts = blocks.cuts(solved, point)
        if (unproven := np.isinf(cuts.constant)).any():
            solved = replace(solved, dual=_without_noise(blocks, solved.dual, unproven))
            cuts = blocks.cuts(solved, point)
        height, allowed = cuts.at(point), np.where(strict, _EXACT_GAP, _ROUGH_GAP)
        failed = ~_is_tight(blocks, solver, solved.x, height, allowed)
        if strict.any():
            failed |= strict & _is_broken(blocks, point, solved.x)
        failed = np.where(solved.infeasible, ~(height > 0), failed)
        if failed.any():
            solved, cuts = _repaired(blocks, solver, point, solved, failed)
        elif strict.all():
            return CheckedAnswer(solved, cuts, _values(blocks, solved), ~solved.infeasible)
    if not exact:
        return CheckedAnswer(solved, cuts, _values(blocks, solved), nothing)
    x = rounded(blocks.program, solved.x)
    best = ~blocks.has_integers | _is_tight(blocks, solver, x, cuts.at(point), _EXACT_GAP)
    optimal = best & ~solved.infeasible & ~_is_broken(blocks, point, x)
    solved = replace(solved, x=np.where(optimal[blocks.column_block], x, solved.x))
    return CheckedAnswer(solved, cuts, _values(blocks, solved), optimal)


def _values(blocks: Blocks, solved: Solved) -> Floats:
    return np.where(solved.infeasible, np.inf, blocks.sum_columns(blocks.program.cost * solved.x))


def _without_roundoff(blocks: Blocks, x: Floats) -> Floats:
    largest = np.maximum.reduceat(np.abs(x), blocks.column_start[:-1])[blocks.column_block]
    return without_roundoff(blocks.program, x, largest)


def _without_noise(blocks: Blocks, dual: Floats, chosen: Bools) -> Floats:
    """Drop some blocks' tiny prices. One that should be 0 can make an unbounded column pay."""
    noise = _NOISE * chosen * blocks.sum_rows(np.abs(dual))
    return np.where(np.abs(dual) <= noise[blocks.row_block], 0.0, dual)


def _is_broken(blocks: Blocks, point: Floats, x: Floats) -> Bools:
    return blocks.sum_rows(blocks.linked(point).room(np.append(point, x)).broken) > 0


def _is_tight(
    blocks: Blocks, solver: BlockSolver, x: Floats, height: Floats, gap: Floats | float
) -> Bools:
    spent = blocks.program.cost * x
    size = blocks.sum_columns(np.abs(spent)) + solver.least_cost
    return blocks.sum_columns(spent) - height <= gap * size


def _repaired(
    blocks: Blocks, solver: BlockSolver, point: Floats, solved: Solved, failed: Bools
) -> tuple[Solved, Cuts]:
    x, dual, infeasible = solved.x.copy(), solved.dual.copy(), solved.infeasible.copy()
    for block in np.flatnonzero(failed).tolist():
        rows = slice(*blocks.row_start[block : block + 2])
        program, links = blocks.alone(block, point)
        found = solve_checked(program, solver.new_lp)
        if found.dual is None:
            raise Imprecise
        infeasible[block], dual[rows] = found.infeasible, found.dual
        if found.infeasible:
            dual[rows] /= 2.0 ** np.ceil(np.log2(np.abs(found.dual).max(initial=0.0) or 1.0))
        elif (best := found.guide if found.x is None else found.x) is not None:
            x[slice(*blocks.column_start[block : block + 2])] = best[links:]
    solved = Solved(x, dual, infeasible)
    cuts = blocks.cuts(solved, point)
    if not np.isfinite(cuts.constant).all():
        raise Imprecise
    return solved, cuts
