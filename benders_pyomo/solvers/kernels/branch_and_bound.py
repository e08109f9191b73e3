"""Branch-and-bound and its root LPs, for programs so small that HiGHS mostly sets up.

The simplex method's answers prove nothing until they are checked. So the tree computes each bound
afresh from the duals, and its caller checks x.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import int64, kernel, kernel_in_place
from ..numerics.duality import LEAST_REACH, REDUCED_COST_ERROR
from .simplex import Matrix, Simplex, at_slack_basis, solve_roughly

_FEASIBLE = 1e-9
_ROUNDING = 4e-15  # of a bound, relative to its terms
_GAP = 1e-11  # the tree's, relative to the terms of its best solution's cost


class BlockLps(NamedTuple):
    """A block-diagonal LP."""

    matrix: Matrix
    cost: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


@kernel
def solve_lps(lps: BlockLps, x: Floats, dual: Floats, solved: Bools) -> None:
    """Solve each block, and mark those for which an optimum was reached."""
    for block in range(solved.size):
        lp, top, left = _lp_of(lps, block), lps.matrix.tops[block], lps.matrix.lefts[block]
        solved[block] = solve_roughly(lp, _FEASIBLE, block >= 0)
        for j in range(lp.cost.size):
            x[left + j] = lp.x[j]
        for i in range(lp.basic.size):
            dual[top + i] = lp.reduced[lp.cost.size + i]


@kernel
def branch_and_bound(lps: BlockLps, integer: Ints, step: float, nodes: int, x: Floats) -> float:
    """Solve the first block depth first. Returns a bound, or minus infinity if the tree gives up.

    `integer` lists the integer columns, which must be bounded, in the order of branching. Any
    node's optimum must be a multiple of `step`, if that is not 0. The best solution is put into x.
    """
    lp, path = _lp_of(lps, int64(0)), np.empty((nodes, 5))
    depth, cutoff, least = int64(0), np.inf, np.inf
    for node in range(nodes):
        bound = _node_bound(lp, step, node == 0)
        if not bound > -np.inf:
            break
        column = _first_fractional(lp.x, integer)
        if bound < cutoff and column >= 0:
            low, high, split = lp.lower[column], lp.upper[column], np.floor(lp.x[column])
            if not low <= split < high:
                break
            own, depth = path[depth], depth + 1
            own[0], own[1], own[2], own[3], own[4] = column, low, high, split, bound
            lp.lower[column] = split + 1
            continue
        least = min(least, bound)
        if bound < cutoff:
            cutoff = _keep_if_better(lp, cutoff, x)
        while depth > 0:  # back to the last branching whose lower side is still worth a visit
            own = path[depth - 1]
            last = int64(own[0])
            waiting = lp.upper[last] == own[2]
            lp.lower[last], lp.upper[last] = own[1], own[2]
            if waiting and own[4] < cutoff:
                lp.upper[last] = own[3]
                break
            depth, least = depth - 1, min(least, own[4] if waiting else np.inf)
        if depth == 0:
            return least
    return -np.inf


@kernel
def _lp_of(lps: BlockLps, block: int) -> Simplex:
    lp = at_slack_basis(lps.matrix, block)
    top, left, columns = lps.matrix.tops[block], lps.matrix.lefts[block], lp.cost.size
    for j in range(columns):
        lp.cost[j] = lps.cost[left + j]
        lp.lower[j], lp.upper[j] = lps.lower[left + j], lps.upper[left + j]
    for i in range(lp.basic.size):
        lp.lower[columns + i], lp.upper[columns + i] = (
            lps.row_lower[top + i],
            lps.row_upper[top + i],
        )
    return lp


@kernel_in_place
def _node_bound(lp: Simplex, step: float, is_root: bool) -> float:
    """Infinite if the LP is proven infeasible, and minus infinity if nothing is proven."""
    if not solve_roughly(lp, _FEASIBLE, is_root):
        return np.inf if _dual_bound(lp, lp.pivot_row, 0.0) > 0 else -np.inf
    bound = _dual_bound(lp, lp.reduced, 1.0)
    return max(bound, step * np.ceil(bound / step - 1e-6)) if step > 0 else bound


@kernel_in_place
def _first_fractional(x: Floats, columns: Ints) -> int:
    for j in columns:
        if x[j] != 0 and abs(x[j] - np.rint(x[j])) > _FEASIBLE:
            return j
    return -1


@kernel_in_place
def _keep_if_better(lp: Simplex, cutoff: float, best: Floats) -> float:
    """Copy a solution that costs less than the cutoff, and return the new cutoff."""
    value = size = 0.0
    for j in range(best.size):
        value, size = value + lp.cost[j] * lp.x[j], size + abs(lp.cost[j] * lp.x[j])
    for j in range(best.size if value < cutoff else 0):
        best[j] = lp.x[j]
    return value - _GAP * size if value < cutoff else cutoff


@kernel_in_place
def _dual_bound(lp: Simplex, duals: Floats, weight: float) -> float:
    """The Lagrangian bound, less its rounding error, with the costs times `weight`.

    The rows' `duals` come after an entry for each column.
    """
    columns, total, size = lp.cost.size, 0.0, 0.0
    for i in range(columns, lp.x.size):
        limit = lp.lower[i] if duals[i] > 0 else lp.upper[i]
        if abs(limit) == np.inf:
            duals[i] = limit = 0.0
        total, size = total + duals[i] * limit, size + abs(duals[i] * limit)
    for j in range(columns):
        reduced, terms = weight * lp.cost[j], weight * abs(lp.cost[j])
        for k in range(lp.column_start[j], lp.column_start[j + 1]):
            paid = lp.entries[lp.entry_of[k]] * duals[columns + lp.row_of[k]]
            reduced, terms = reduced - paid, terms + abs(paid)
        end = lp.lower[j] if reduced > 0 else lp.upper[j]
        if abs(end) == np.inf and abs(reduced) <= REDUCED_COST_ERROR * terms:
            end = -np.sign(reduced) * max(abs(lp.x[j]), LEAST_REACH)
        total, size = total + reduced * end, size + terms * abs(end)
    return total - _ROUNDING * size
