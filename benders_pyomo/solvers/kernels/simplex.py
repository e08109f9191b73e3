"""The simplex method with a dense basis inverse, for a long series of small and similar LPs.

A call to HiGHS costs more than such an LP's few pivots. Here each LP starts from the last one's
basis, and needs no pivot if that is still optimal (bunching, Wets). Answers are checked as those
of HiGHS are, and the caller gives HiGHS any LP that fails.

The LP is to minimise ``cost @ x`` with ``matrix @ x - s = 0`` and bounds on x and s. The variables
are x and then s, so the reduced costs of s are the rows' duals.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import int64, kernel, kernel_in_place
from ...core.rounding import DATA_ERROR, SOLUTION_ERROR
from ..numerics.duality import LEAST_REACH, REDUCED_COST_ERROR

_BASIC, _AT_LOWER, _AT_UPPER = 0, 1, -1  # the direction in which a nonbasic variable can move
_LEAST_PIVOT, _NOISE, _HARRIS = 1e-7, 1e-13, 1e-11
_DROPPED = 1e-12  # from the inverse, relative to the entry. Refinement makes up for it.
_TOLERANCES = (1e-10, 1e-13, 1e-15, 1e-13, 1e-15)  # of each attempt, relative to the largest value
_UNPERTURBED, _PERTURBATION = 3, 1e-6  # after so many pivots, costs are shifted by about this
_FIXED_FIRST = 1e6  # how much sooner a fixed variable leaves the basis, which it never enters
_FRESH_ATTEMPT = 3  # the attempt that inverts the basis again
_PIVOTS_PER_ROW = 30  # after so many, an attempt gives up
_WORN = 5  # updates for each row, after which the inverse is built again
_COPIED = 2000  # numbers that are copied in about the time of one update
PIVOT_WORK = 3  # a pivot takes about as long as so many updates


class Matrix(NamedTuple):
    """A block-diagonal matrix. `column_of` and `row_of` count from the start of their block.

    Attributes:
        entries: Its values, among any other numbers. Row i has those from `row_start[i]` to
            `row_end[i]`, in the columns `column_of`.
        column_start, row_of, entry_of: The same entries by columns.
        tops, lefts: Each block's first row and column, and then the numbers of rows and columns.
    """

    entries: Floats
    row_start: Ints
    row_end: Ints
    column_of: Ints
    column_start: Ints
    row_of: Ints
    entry_of: Ints
    tops: Ints
    lefts: Ints

    @classmethod
    def of(cls, entries: Floats, row: Ints, column: Ints, tops: Any, lefts: Any) -> "Matrix":
        """Entries with a negative row or column are no part of the matrix, and lead their rows."""
        tops, lefts = np.array([tops, lefts], np.int64)
        own = np.flatnonzero((row >= 0) & (column >= 0))
        by_column = own[np.argsort(column[own], kind="stable")]
        row_end = np.searchsorted(row, np.arange(tops[-1]), side="right")
        block = np.searchsorted(tops[1:-1], row, side="right")
        indices = (
            row_end - np.bincount(row[own], minlength=tops[-1]),
            row_end,
            np.maximum(column - lefts[block], 0),
            np.searchsorted(column[by_column], np.arange(lefts[-1] + 1)),
            (row - tops[block])[by_column],
            by_column,
        )
        unsigned: Any = (own.astype(np.uint32) for own in indices)  # which is faster
        return cls._make((entries.astype(float), *unsigned, tops, lefts))


class Simplex(NamedTuple):
    """An LP and its basis. The caller may change `cost`, `lower`, `upper`, `state` and the entries.

    Attributes:
        terms: The size of each reduced cost's terms.
        allowed: By how much each row may be violated, beyond the rounding error of its own terms.
        inverse: That of the basis, transposed.
        weight: For each basic variable, the squared norm of its row in the inverse.
        age: The updates of the inverse since it was built, and all the work in such updates.
    """

    entries: Floats
    row_start: Ints
    row_end: Ints
    column_of: Ints
    column_start: Ints
    row_of: Ints
    entry_of: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    x: Floats
    reduced: Floats
    terms: Floats
    state: Floats
    pivot_row: Floats
    allowed: Floats
    residual: Floats
    pivot_column: Floats
    weight: Floats
    inverse: Floats
    basic: Ints
    listed: Ints
    age: Ints


@kernel
def at_slack_basis(matrix: Matrix, block: int) -> Simplex:
    """The LP of one block, with no costs or bounds yet."""
    top, end, left = matrix.tops[block], matrix.tops[block + 1], matrix.lefts[block]
    rows, columns = end - top, matrix.lefts[block + 1] - left
    width = rows if rows < 16 else -(-rows // 16) * 16  # vectorised loops then leave no rest
    long, short = np.zeros((8, columns + rows)), np.zeros((4, width))
    lp = Simplex(
        matrix.entries,
        matrix.row_start[top:end],
        matrix.row_end[top:end],
        matrix.column_of,
        matrix.column_start[left : left + columns + 1],
        matrix.row_of,
        matrix.entry_of,
        long[0][:columns],
        *(long[1], long[2], long[3], long[4], long[5], long[6], long[7]),
        *(short[0], short[1], short[2], short[3]),
        np.zeros((rows, width)),
        np.empty(rows, np.uint32),
        np.empty(columns + rows, np.uint32),
        np.zeros(2, np.int64),
    )
    for j in range(columns):
        lp.state[j] = _AT_LOWER
    for p in range(rows):
        lp.inverse[p, p], lp.basic[p], lp.weight[p] = -1.0, columns + p, 1.0
    return lp


@kernel_in_place
def solve(lp: Simplex, new_costs: bool, new_entries: bool, new_state: bool) -> bool:
    """Whether x is now feasible, and the reduced costs have the signs of an optimum."""
    unpriced = new_costs or new_state
    for attempt in range(len(_TOLERANCES)):
        worn = lp.age[0] > _WORN * lp.basic.size
        if worn or attempt == _FRESH_ATTEMPT or (new_entries and attempt == 0):
            _invert(lp)
            unpriced = True
        elif new_state and attempt == 0:
            _install(lp)
        if unpriced:
            _price(lp)
        age, shifted = lp.age[0], _move_to_bounds(lp)
        _find_residual(lp)
        largest = _remove_residual(lp)
        if not _dual_simplex(lp, _TOLERANCES[attempt] * largest, _UNPERTURBED) and attempt == 0:
            return False
        unpriced = False
        if shifted or lp.age[0] > age:
            _price(lp)
            unpriced = _primal_simplex(lp, _TOLERANCES[attempt] * largest)
        if lp.age[0] > age:
            _find_residual(lp)
            largest = _remove_residual(lp)
        _clip(lp, SOLUTION_ERROR * largest * (1 - attempt % 2))
        if _find_residual(lp) and not unpriced:
            return True
    return False


@kernel_in_place
def solve_roughly(lp: Simplex, tolerance: float, new_costs: bool) -> bool:
    """The dual method alone, for a caller that checks the answer itself.

    If the LP seems infeasible, the rows' part of `pivot_row` is a ray of its dual.
    """
    worn = lp.age[0] > _WORN * lp.basic.size
    if worn:
        _invert(lp)
    if worn or new_costs:
        _price(lp)
    if _move_to_bounds(lp):
        return False
    _find_residual(lp)
    _remove_residual(lp)
    return _dual_simplex(lp, tolerance, int64(-1))


@kernel_in_place
def save_inverse(lp: Simplex, store: Floats, slot: int) -> None:
    """Three further rows hold the weights, the basic variables and the age."""
    rows = lp.basic.size
    for i in range(rows):
        store[slot, rows, i], store[slot, rows + 1, i] = lp.weight[i], lp.basic[i]
        for p in range(rows):
            store[slot, i, p] = lp.inverse[i, p]
    store[slot, rows + 2, 0] = lp.age[0]


@kernel_in_place
def restore_inverse(lp: Simplex, store: Floats, slot: int) -> None:
    rows = lp.basic.size
    for i in range(rows):
        lp.weight[i], lp.basic[i] = store[slot, rows, i], store[slot, rows + 1, i]
        for p in range(rows):
            lp.inverse[i, p] = store[slot, i, p]
    lp.age[0] = store[slot, rows + 2, 0]
    lp.age[1] += rows * rows // _COPIED


@kernel_in_place
def column_bound(lp: Simplex) -> tuple[float, float]:
    """The columns' part of the bound that the duals prove, as in `dual_bound`; and its terms."""
    total = size = 0.0
    for j in range(lp.cost.size):
        reduced, used = lp.reduced[j], abs(lp.x[j])
        size += lp.terms[j] * used
        if reduced != 0:
            term = reduced * (lp.lower[j] if reduced > 0 else lp.upper[j])
            if abs(reduced) <= REDUCED_COST_ERROR * lp.terms[j]:
                term = max(term, -abs(reduced) * max(used, LEAST_REACH))
            total += term
    return total, size


@kernel_in_place
def _move_to_bounds(lp: Simplex) -> bool:
    """Put each nonbasic variable at the bound that its reduced cost asks for.

    Where there is no such bound, its cost is shifted until that is 0. True means that one was.
    """
    shifted = False
    for j in range(lp.x.size):
        lower, upper, reduced, state = lp.lower[j], lp.upper[j], lp.reduced[j], lp.state[j]
        if state == _BASIC:
            continue
        if abs(reduced) > REDUCED_COST_ERROR * lp.terms[j]:
            state = _AT_LOWER if reduced > 0 else _AT_UPPER
            if abs(lower if reduced > 0 else upper) == np.inf:
                lp.reduced[j], shifted = 0.0, True
        if lower > -np.inf and (state == _AT_LOWER or upper == np.inf):
            lp.state[j], lp.x[j] = _AT_LOWER, lower
        else:
            lp.state[j], lp.x[j] = _AT_UPPER, upper if upper < np.inf else 0.0
    return shifted


@kernel_in_place
def _find_residual(lp: Simplex) -> bool:
    """Compute ``matrix @ x - s``, and say whether x satisfies every row up to rounding error."""
    feasible, columns = True, lp.cost.size
    for i in range(lp.basic.size):
        level = size = 0.0
        for k in range(lp.row_start[i], lp.row_end[i]):
            term = lp.entries[k] * lp.x[lp.column_of[k]]
            level, size = level + term, size + abs(term)
        error, residual = SOLUTION_ERROR * size + lp.allowed[i], level - lp.x[columns + i]
        feasible &= lp.lower[columns + i] - error <= level <= lp.upper[columns + i] + error
        lp.residual[i] = residual if abs(residual) > DATA_ERROR * size else 0.0
    return feasible


@kernel_in_place
def _remove_residual(lp: Simplex) -> float:
    """Move the basic variables so that the rows hold again. Returns the largest of them."""
    largest, change = 0.0, lp.pivot_column
    for p in range(change.size):
        change[p] = 0.0
    for i in range(lp.basic.size):
        residual = lp.residual[i]
        for p in range(change.size if residual != 0 else 0):
            change[p] += lp.inverse[i, p] * residual
    for p in range(lp.basic.size):
        lp.x[lp.basic[p]] -= change[p]
        if lp.basic[p] < lp.cost.size:
            largest = max(largest, abs(lp.x[lp.basic[p]]))
    return largest


@kernel_in_place
def _clip(lp: Simplex, near: float) -> None:
    """Move the basic variables into their bounds, and onto a bound or 0 if that is `near`."""
    for j in lp.basic:
        x = lp.x[j] if abs(lp.x[j]) > near else 0.0
        x = lp.lower[j] if x < lp.lower[j] + near else x
        lp.x[j] = lp.upper[j] if x > lp.upper[j] - near else x


@kernel_in_place
def _price(lp: Simplex) -> None:
    """Compute the reduced costs from the duals, and refine those until the basic ones are 0."""
    rows, columns, refined = lp.basic.size, lp.cost.size, True
    for step in range(4):
        largest = 1.0  # the least cost, in the units that the caller has chosen
        for i in range(rows):
            largest = max(largest, abs(lp.reduced[columns + i]))
        for j in range(columns):
            lp.reduced[j], lp.terms[j] = lp.cost[j], abs(lp.cost[j])
            largest = max(largest, lp.terms[j] if lp.state[j] == _BASIC else 0.0)
        for i in range(rows):
            dual = lp.reduced[columns + i]
            if lp.state[columns + i] == _BASIC or abs(dual) <= _NOISE * largest:
                lp.reduced[columns + i] = 0.0
                continue
            for k in range(lp.row_start[i], lp.row_end[i]):
                lp.reduced[lp.column_of[k]] -= dual * lp.entries[k]
                lp.terms[lp.column_of[k]] += abs(dual * lp.entries[k])
        refined = False
        for p in range(rows if step < 3 else 0):
            refined |= abs(lp.reduced[lp.basic[p]]) > _NOISE / 10 * lp.terms[lp.basic[p]]
        if not refined:
            return
        for p in range(rows):
            error = lp.reduced[lp.basic[p]]
            if error != 0:
                for i in range(rows):
                    lp.reduced[columns + i] += error * lp.inverse[i, p]


@kernel_in_place
def _dual_simplex(lp: Simplex, tolerance: float, unperturbed: int) -> bool:
    """Pivot until the basic variables are within their bounds. False if that fails."""
    for pivots in range(_PIVOTS_PER_ROW * (lp.basic.size + 1)):
        for j in range(lp.x.size if pivots == unperturbed else 0):  # ties would make it stall
            if lp.lower[j] > -np.inf or lp.upper[j] < np.inf:
                lp.reduced[j] += lp.state[j] * _PERTURBATION * (1 + j * 0.618034 % 1)
        leaving, best = -1, 0.0
        for p in range(lp.basic.size):
            j = lp.basic[p]
            excess = max(lp.lower[j] - lp.x[j], lp.x[j] - lp.upper[j])
            if excess > tolerance:
                score = excess * excess * (_FIXED_FIRST if lp.lower[j] == lp.upper[j] else 1.0)
                if score > best * lp.weight[p]:
                    leaving, best = p, score / max(lp.weight[p], _NOISE)
        if leaving < 0:
            return True
        j = lp.basic[leaving]
        side = _AT_LOWER if lp.x[j] < lp.lower[j] else _AT_UPPER
        _find_row(lp, leaving)
        excess = max(lp.lower[j] - lp.x[j], lp.x[j] - lp.upper[j])
        entering = _entering(lp, side, excess - tolerance)
        if entering < 0:
            for k in range(lp.x.size):
                lp.pivot_row[k] *= side
            return False
        _find_column(lp, entering)
        if abs(lp.pivot_column[leaving]) < _LEAST_PIVOT:
            return False
        _pivot(lp, leaving, entering, side)
    return False


@kernel_in_place
def _entering(lp: Simplex, side: int, excess: float) -> int:
    """The bound-flipping ratio test.

    A variable moves to its other bound and does not enter, if that leaves some of the `excess`.
    """
    count = 0
    for j in range(lp.x.size):
        if abs(lp.pivot_row[j]) > _LEAST_PIVOT and lp.state[j] != _BASIC:
            free = lp.lower[j] == -np.inf and lp.upper[j] == np.inf
            if lp.lower[j] < lp.upper[j] and (free or side * lp.state[j] * lp.pivot_row[j] < 0):
                lp.listed[count], count = j, count + 1
    for flips in range(count):
        at = _least_ratio(lp, flips, count)
        entering = int64(lp.listed[at])
        lp.listed[at], lp.listed[flips] = lp.listed[flips], entering
        excess -= abs(lp.pivot_row[entering]) * (lp.upper[entering] - lp.lower[entering])
        if excess <= 0:
            if flips:
                _flip(lp, flips)
            if lp.state[entering] * lp.reduced[entering] < 0:
                lp.reduced[entering] = 0.0
            return entering
    return -1


@kernel_in_place
def _least_ratio(lp: Simplex, first: int, end: int) -> int:
    """Harris's test on a part of `listed`: the largest pivot among about the least ratios."""
    step, at, best = np.inf, first, 0.0
    for k in range(first, end):
        j = lp.listed[k]
        room = max(lp.state[j] * lp.reduced[j], 0.0) + _HARRIS * (1 + lp.terms[j])
        if room < step * abs(lp.pivot_row[j]):
            step = room / abs(lp.pivot_row[j])
    for k in range(first, end):
        j = lp.listed[k]
        size = abs(lp.pivot_row[j])
        if size > best and lp.state[j] * lp.reduced[j] <= step * size * (1 + _HARRIS):
            at, best = k, size
    return at


@kernel_in_place
def _flip(lp: Simplex, count: int) -> None:
    """Move the first variables of `listed` to their other bounds."""
    for i in range(lp.basic.size):
        lp.residual[i] = 0.0
    for at in range(count):
        j = int64(lp.listed[at])
        change = lp.state[j] * (lp.upper[j] - lp.lower[j])
        lp.x[j], lp.state[j] = lp.upper[j] if change > 0 else lp.lower[j], -lp.state[j]
        if j >= lp.cost.size:
            lp.residual[j - lp.cost.size] -= change
        else:
            for k in range(lp.column_start[j], lp.column_start[j + 1]):
                lp.residual[lp.row_of[k]] += change * lp.entries[lp.entry_of[k]]
    _remove_residual(lp)


@kernel_in_place
def _primal_simplex(lp: Simplex, tolerance: float) -> bool:
    """Pivot while a variable would lower the cost, and say whether there was one."""
    noise = 0.0
    for pivots in range(_PIVOTS_PER_ROW * (lp.basic.size + 1)):
        entering, best = -1, noise
        for j in range(lp.x.size):
            gain = abs(lp.reduced[j])
            if gain > best and gain > REDUCED_COST_ERROR * lp.terms[j] and lp.state[j] != _BASIC:
                end = lp.lower[j] if lp.reduced[j] > 0 else lp.upper[j]
                entering, best = (entering, best) if lp.x[j] == end else (j, gain)
        if entering < 0:
            return pivots > 0
        noise, direction = max(noise, _HARRIS * best), -np.sign(lp.reduced[entering])
        _find_column(lp, entering)
        leaving, step = _leaving(lp, direction, tolerance)
        if lp.upper[entering] - lp.lower[entering] <= step:  # the next attempt moves it, if it can
            return True
        _find_row(lp, leaving)
        falls = direction * lp.pivot_column[leaving] > 0
        _pivot(lp, leaving, entering, _AT_LOWER if falls else _AT_UPPER)
    return True


@kernel_in_place
def _leaving(lp: Simplex, direction: float, tolerance: float) -> tuple[int, float]:
    """Harris's ratio test for the primal method, and the longest step that it allows."""
    leaving, step, best = -1, np.inf, 0.0
    for choosing in range(2):
        for p in range(lp.basic.size):
            j, fall = lp.basic[p], direction * lp.pivot_column[p]
            if abs(fall) > _LEAST_PIVOT:
                room = max(lp.x[j] - lp.lower[j] if fall > 0 else lp.upper[j] - lp.x[j], 0.0)
                if not choosing:
                    step = min(step, (room + tolerance) / abs(fall))
                elif room / abs(fall) <= step and abs(fall) > best:
                    leaving, best = p, abs(fall)
    return leaving, step


@kernel_in_place
def _find_row(lp: Simplex, p: int) -> None:
    """Row p of the tableau."""
    columns, norm = lp.cost.size, 0.0
    for j in range(lp.x.size):
        lp.pivot_row[j] = 0.0
    for i in range(lp.basic.size):
        factor = lp.inverse[i, p]
        if factor != 0:
            lp.pivot_row[columns + i], norm = -factor, norm + factor * factor
            for k in range(lp.row_start[i], lp.row_end[i]):
                lp.pivot_row[lp.column_of[k]] += factor * lp.entries[k]
    lp.weight[p] = norm


@kernel_in_place
def _find_column(lp: Simplex, j: int) -> None:
    """Column j of the tableau."""
    columns = lp.cost.size
    for p in range(lp.basic.size):
        lp.pivot_column[p] = -lp.inverse[j - columns, p] if j >= columns else 0.0
    if j < columns:
        for k in range(lp.column_start[j], lp.column_start[j + 1]):
            i, entry = lp.row_of[k], lp.entries[lp.entry_of[k]]
            for p in range(lp.pivot_column.size):
                lp.pivot_column[p] += lp.inverse[i, p] * entry


@kernel_in_place
def _pivot(lp: Simplex, p: int, entering: int, side: int) -> None:
    """Move the variable in position p to one of its bounds, and put another in its place."""
    leaving, pivot = lp.basic[p], lp.pivot_column[p]
    end = lp.lower[leaving] if side == _AT_LOWER else lp.upper[leaving]
    step, dual_step = (lp.x[leaving] - end) / pivot, lp.reduced[entering] / pivot
    for i in range(lp.basic.size):
        lp.x[lp.basic[i]] -= step * lp.pivot_column[i]
    for j in range(lp.x.size):
        lp.reduced[j] -= dual_step * lp.pivot_row[j]
    lp.x[entering] += step
    lp.x[leaving], lp.reduced[entering] = end, 0.0
    lp.state[leaving], lp.state[entering] = side, _BASIC
    lp.age[1] += PIVOT_WORK - 1
    _exchange(lp, p, entering)


@kernel_in_place
def _exchange(lp: Simplex, p: int, entering: int) -> None:
    """Update the inverse, by a step of Gauss-Jordan elimination on the pivot column."""
    inverse, column, weight, rows = lp.inverse, lp.pivot_column, lp.weight, lp.basic.size
    pivot, count, norm = column[p], 0, 0.0
    for other in range(rows):
        column[other] *= other != p and abs(column[other]) > _DROPPED / 10
        lp.listed[count] = other
        count += column[other] != 0
    for i in range(rows):
        if inverse[i, p] == 0:
            continue
        factor = inverse[i, p] / pivot
        inverse[i, p], norm = factor, norm + factor * factor
        if 5 * count > rows:  # a loop over all of them is vectorised
            for other in range(column.size):
                old = inverse[i, other]
                inverse[i, other] = new = _difference(old, factor * column[other])
                weight[other] += new * new - old * old
        else:
            for k in range(count):
                at = lp.listed[k]
                old = inverse[i, at]
                inverse[i, at] = new = _difference(old, factor * column[at])
                weight[at] += new * new - old * old
    weight[p] = norm
    lp.basic[p] = entering
    lp.age[0] += 1
    lp.age[1] += 1


@kernel_in_place
def _invert(lp: Simplex) -> None:
    """Build the inverse again from the identity."""
    for p in range(lp.basic.size):
        for other in range(lp.basic.size):
            lp.inverse[p, other] = 0.0
        lp.inverse[p, p], lp.basic[p], lp.weight[p] = -1.0, lp.cost.size + p, 1.0
    lp.age[0] = 0
    _install(lp)


@kernel_in_place
def _install(lp: Simplex) -> None:
    """Pivot in the variables whose state is basic. A dependent one gives way to another."""
    present = lp.pivot_row
    for j in range(lp.x.size):
        present[j] = 0.0
    for j in lp.basic:
        present[j] = 1.0
    for entering in range(lp.x.size):
        if lp.state[entering] != _BASIC or present[entering]:
            continue
        _find_column(lp, entering)
        chosen, best = -1, _LEAST_PIVOT
        for p in range(lp.basic.size):
            if lp.state[lp.basic[p]] != _BASIC and abs(lp.pivot_column[p]) > best:
                chosen, best = p, abs(lp.pivot_column[p])
        if chosen < 0:
            lp.state[entering] = _AT_LOWER
        else:
            _exchange(lp, chosen, entering)
    for j in lp.basic:
        lp.state[j] = _BASIC


@kernel_in_place
def _difference(first: float, second: float) -> float:
    """Where the two cancel, it is exactly 0, which keeps the inverse sparse."""
    return first - second if abs(first - second) > _DROPPED * (abs(first) + 0.1) else 0.0
