"""The dual simplex method and branch-and-bound, for programs so small that HiGHS mostly sets up.

The simplex method starts from the slack basis, keeps the basis inverse as a dense matrix, and uses
steepest-edge pricing and the bound-flipping ratio test. Its answers prove nothing until they are
checked. So the tree computes each bound afresh from the duals, and its caller checks x.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import int64, kernel
from ..numerics.duality import LEAST_REACH, REDUCED_COST_ERROR

_FEASIBLE, _PIVOT, _ZERO = 1e-9, 1e-7, 1e-13
_FIXED_FIRST = 1e6
_PIVOTS_PER_ROW = 20  # more means that the method stalls
_ROUNDING = 4e-15  # of a bound, relative to its terms
_GAP = 1e-11  # the tree's, relative to the terms of its best solution's cost
_OPTIMAL, _INFEASIBLE, _FAILED = range(3)


class Lines(NamedTuple):
    """A sparse matrix by rows, or by columns."""

    start: Ints
    place: Ints
    value: Floats


class BlockLps(NamedTuple):
    """A block-diagonal LP."""

    rows: Lines
    columns: Lines
    row_start: Ints
    column_start: Ints
    cost: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


class _Simplex(NamedTuple):
    """One block as ``matrix @ x + slack = 0``. Its variables are the columns and then the slacks.

    Attributes:
        top, left: The block's first row and column.
        inverse: The basis inverse, transposed.
        weight: The squared norm of each of its rows, with the matrix's rows scaled by `scale`.
    """

    rows: Lines
    columns: Lines
    top: int
    left: int
    cost: Floats
    lower: Floats
    upper: Floats
    x: Floats
    reduced: Floats
    dual: Floats
    basic: Ints
    inverse: Floats
    weight: Floats
    scale: Floats


@kernel
def solve_lps(lps: BlockLps, x: Floats, dual: Floats, solved: Bools) -> None:
    """Solve each block, and mark those for which an optimum was reached."""
    for block in range(solved.size):
        lp = _at_slack_basis(lps, block)
        solved[block] = _dual_simplex(lp) == _OPTIMAL
        for j in range(lp.x.size - lp.dual.size):
            x[lp.left + j] = lp.x[j]
        for i in range(lp.dual.size):
            dual[lp.top + i] = lp.dual[i]


@kernel
def branch_and_bound(lps: BlockLps, integer: Ints, step: float, nodes: int, x: Floats) -> float:
    """Solve the first block depth first. Returns a bound, or minus infinity if the tree gives up.

    `integer` lists the integer columns, which must be bounded, in the order of branching. Any
    node's optimum must be a multiple of `step`, if that is not 0. The best solution is put into x.
    """
    lp, path = _at_slack_basis(lps, 0), np.empty((nodes, 5))
    depth, cutoff, least = int64(0), np.inf, np.inf
    for _ in range(nodes):
        bound = _node_bound(lp, step)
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
def _node_bound(lp: _Simplex, step: float) -> float:
    """Infinite if the LP is proven infeasible, and minus infinity if nothing is proven."""
    status = _dual_simplex(lp)
    if status != _OPTIMAL:
        return np.inf if status == _INFEASIBLE and _dual_bound(lp, 0.0) > 0 else -np.inf
    bound = _dual_bound(lp, 1.0)
    return max(bound, step * np.ceil(bound / step - 1e-6)) if step > 0 else bound


@kernel
def _first_fractional(x: Floats, columns: Ints) -> int:
    for j in columns:
        if x[j] != 0 and abs(x[j] - np.rint(x[j])) > _FEASIBLE:
            return j
    return -1


@kernel
def _keep_if_better(lp: _Simplex, cutoff: float, best: Floats) -> float:
    """Copy a solution that costs less than the cutoff, and return the new cutoff."""
    value = size = 0.0
    for j in range(best.size):
        value, size = value + lp.cost[j] * lp.x[j], size + abs(lp.cost[j] * lp.x[j])
    for j in range(best.size if value < cutoff else 0):
        best[j] = lp.x[j]
    return value - _GAP * size if value < cutoff else cutoff


@kernel
def _dual_bound(lp: _Simplex, weight: float) -> float:
    """The Lagrangian bound of the duals, less its rounding error, with the costs times `weight`."""
    m, columns = lp.dual.size, lp.columns
    n, total, size = lp.x.size - m, 0.0, 0.0
    for i in range(m):
        limit = lp.upper[n + i] if lp.dual[i] > 0 else lp.lower[n + i]
        if abs(limit) == np.inf:
            lp.dual[i] = limit = 0.0
        total, size = total - lp.dual[i] * limit, size + abs(lp.dual[i] * limit)
    for j in range(n):
        reduced, terms = weight * lp.cost[j], weight * abs(lp.cost[j])
        for entry in range(columns.start[lp.left + j], columns.start[lp.left + j + 1]):
            paid = columns.value[entry] * lp.dual[columns.place[entry] - lp.top]
            reduced, terms = reduced - paid, terms + abs(paid)
        end = lp.lower[j] if reduced > 0 else lp.upper[j]
        if abs(end) == np.inf and abs(reduced) <= REDUCED_COST_ERROR * terms:
            end = -np.sign(reduced) * max(abs(lp.x[j]), LEAST_REACH)
        total, size = total + reduced * end, size + terms * abs(end)
    return total - _ROUNDING * size


@kernel
def _at_slack_basis(lps: BlockLps, block: int) -> _Simplex:
    top, left, rows = lps.row_start[block], lps.column_start[block], lps.rows
    m, n = lps.row_start[block + 1] - top, lps.column_start[block + 1] - left
    long, short = np.empty((5, n + m)), np.empty((3, m))
    cost, lower, upper, x, reduced = long[0], long[1], long[2], long[3], long[4]
    dual, weight, scale = short[0], short[1], short[2]
    basic, inverse = np.empty(m, np.int64), np.empty((m, m))
    for j in range(n):
        lower[j], upper[j], x[j] = lps.lower[left + j], lps.upper[left + j], 0.0
        cost[j] = reduced[j] = lps.cost[left + j]
    for i in range(m):
        lower[n + i], upper[n + i] = -lps.row_upper[top + i], -lps.row_lower[top + i]
        cost[n + i] = reduced[n + i] = x[n + i] = dual[i] = 0.0
        basic[i], scale[i] = n + i, _ZERO
        for entry in range(rows.start[top + i], rows.start[top + i + 1]):
            j = rows.place[entry] - left
            scale[i] += rows.value[entry] ** 2 * (lower[j] < upper[j])
        weight[i] = scale[i]
        for k in range(m):
            inverse[i, k] = i == k
    return _Simplex(
        rows,
        lps.columns,
        top,
        left,
        cost,
        lower,
        upper,
        x,
        reduced,
        dual,
        basic,
        inverse,
        weight,
        scale,
    )


@kernel
def _dual_simplex(lp: _Simplex) -> int:
    """Go on from the present basis. If the LP seems infeasible, the duals become a ray.

    A variable's `side` is 1 at its lower bound, -1 at its upper bound, and 0 if basic or fixed.
    """
    rows, lower, upper, x, reduced = lp.rows, lp.lower, lp.upper, lp.x, lp.reduced
    basic, inverse, m = lp.basic, lp.inverse, lp.dual.size
    n, long, short = x.size - m, np.empty((3, x.size)), np.empty((3, m))
    side, alpha, ratio, candidates = long[0], long[1], long[2], np.empty(x.size, np.int64)
    level, moved, column = short[0], short[1], short[2]
    if not _rest_at_bounds(lp, side, candidates, moved):
        return _FAILED
    level[:], alpha[:] = 0.0, 0.0
    _add_solved(inverse, moved, -1.0, level)
    for _ in range(_PIVOTS_PER_ROW * (m + 1)):
        r = _leaving_row(lp, level)
        if r < 0:
            _keep_solution(lp, level)
            return _OPTIMAL
        leaving = basic[r]
        sign = 1.0 if level[r] < lower[leaving] else -1.0
        target = lower[leaving] if sign > 0 else upper[leaving]

        for k in range(m):
            alpha[n + k] = factor = inverse[k, r]
            if factor != 0:
                for entry in range(rows.start[lp.top + k], rows.start[lp.top + k + 1]):
                    alpha[rows.place[entry] - lp.left] += factor * rows.value[entry]
        count = 0
        for j in range(n + m):
            if sign * side[j] * alpha[j] < -_PIVOT:
                candidates[count], ratio[count] = j, abs(reduced[j] / alpha[j])
                count += 1
        flips = _ratio_test(lp, candidates[:count], ratio, alpha, abs(target - level[r]))
        if flips == count:
            for k in range(m):
                lp.dual[k] = -sign * inverse[k, r]
            return _INFEASIBLE
        for j in candidates[:flips]:
            ratio[j] = side[j] * (upper[j] - lower[j])
            x[j], side[j] = upper[j] if side[j] > 0 else lower[j], -side[j]
        _add_columns(lp, candidates[:flips], ratio, moved)
        _add_solved(inverse, moved, -1.0, level)

        q = candidates[flips]
        step, ratio[q], column[:] = reduced[q] / alpha[q], 1.0, 0.0
        for j in range(n + m):
            reduced[j], alpha[j] = reduced[j] - step * alpha[j], 0.0
        _add_columns(lp, candidates[flips : flips + 1], ratio, moved)
        _add_solved(inverse, moved, 1.0, column)
        pivot = column[r]
        change, column[r] = (level[r] - target) / pivot, pivot - 1
        for i in range(m):
            level[i] -= change * column[i]
        level[r], basic[r], side[q], x[leaving] = x[q] + change, q, 0.0, target
        side[leaving], reduced[leaving] = sign * (lower[leaving] < upper[leaving]), -step
        _update_inverse(lp, r, pivot, column)
    return _FAILED


@kernel
def _leaving_row(lp: _Simplex, level: Floats) -> int:
    """The row of a variable that breaks its bounds: a fixed one first, then by steepest edge."""
    r, best, basic, lower, upper, weight = -1, 0.0, lp.basic, lp.lower, lp.upper, lp.weight
    for i in range(level.size):
        low, high = lower[basic[i]], upper[basic[i]]
        off = max(low - level[i], level[i] - high)
        if off > _FEASIBLE:
            score = off * off / max(weight[i], _ZERO) * (_FIXED_FIRST if low == high else 1.0)
            if score > best:
                r, best = i, score
    return r


@kernel
def _keep_solution(lp: _Simplex, level: Floats) -> None:
    inverse, dual = lp.inverse, lp.dual
    dual[:] = 0.0
    for i, j in enumerate(lp.basic):
        lp.x[j], cost = level[i], lp.cost[j]
        for k in range(level.size if cost != 0 else 0):
            dual[k] += cost * inverse[k, i]


@kernel
def _update_inverse(lp: _Simplex, r: int, pivot: float, column: Floats) -> None:
    """`column` is the entering one times the old inverse, less 1 in the pivot's row r."""
    inverse, weight = lp.inverse, lp.weight
    for k in range(column.size):
        factor, scale = inverse[k, r] / pivot, lp.scale[k]
        for i in range(column.size if factor != 0 else 0):
            old = inverse[k, i]
            new = old - factor * column[i]
            inverse[k, i] = new if abs(new) > _ZERO else 0.0
            weight[i] += scale * (new * new - old * old)


@kernel
def _rest_at_bounds(lp: _Simplex, side: Floats, used: Ints, activity: Floats) -> bool:
    """Put each nonbasic variable at the bound that its reduced cost asks for, if all have one."""
    side[:], activity[:], count = 1.0, 0.0, 0
    for j in lp.basic:
        side[j] = 0.0
    for j in range(side.size):
        if side[j] != 0:
            tied = abs(lp.reduced[j]) <= _FEASIBLE
            high = lp.lower[j] == -np.inf or lp.x[j] == lp.upper[j] if tied else lp.reduced[j] < 0
            lp.x[j] = lp.upper[j] if high else lp.lower[j]
            if not abs(lp.x[j]) < np.inf:
                return False
            side[j] = 0.0 if lp.lower[j] == lp.upper[j] else -1.0 if high else 1.0
            used[count], count = j, count + (lp.x[j] != 0)
    _add_columns(lp, used[:count], lp.x, activity)
    return True


@kernel
def _ratio_test(lp: _Simplex, candidates: Ints, ratio: Floats, alpha: Floats, off: float) -> int:
    """How many candidates flip their bounds, for as long as that leaves the row `off` its own.

    They are moved to the front, and the entering one after them. The larger pivot wins a tie.
    """
    lower, upper = lp.lower, lp.upper
    for flips in range(candidates.size):
        at, least = flips, ratio[flips]
        for k in range(flips + 1, candidates.size):
            if ratio[k] <= least and (
                ratio[k] < least or abs(alpha[candidates[k]]) > abs(alpha[candidates[at]])
            ):
                at, least = k, ratio[k]
        q = candidates[at]
        candidates[at], ratio[at], candidates[flips] = candidates[flips], ratio[flips], q
        off -= abs(alpha[q]) * (upper[q] - lower[q])
        if off <= _FEASIBLE:
            return flips
    return candidates.size


@kernel
def _add_columns(lp: _Simplex, variables: Ints, times: Floats, total: Floats) -> None:
    """Add each of these variables' columns, times its entry in `times`."""
    (start, place, value), n = lp.columns, lp.x.size - total.size
    for j in variables:
        if j >= n:
            total[j - n] += times[j]
        else:
            for entry in range(start[lp.left + j], start[lp.left + j + 1]):
                total[place[entry] - lp.top] += times[j] * value[entry]


@kernel
def _add_solved(inverse: Floats, vector: Floats, times: float, total: Floats) -> None:
    """Add a multiple of the basis inverse times a vector to `total`, and clear the vector."""
    for k in range(vector.size):
        if vector[k] != 0:
            factor, vector[k] = times * vector[k], 0.0
            for i in range(total.size):
                total[i] += factor * inverse[k, i]
