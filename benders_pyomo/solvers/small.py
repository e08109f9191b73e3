"""Small LPs and MILPs, solved by kernels. Whatever those cannot do is left to HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.cost_step import common_step
from .highs.checked import CheckedMip
from .kernels.branch_and_bound import BlockLps, branch_and_bound
from .kernels.simplex import Matrix
from .numerics.objective import rounded, without_roundoff
from .numerics.scaling import cost_unit
from .program import Entries, Program

FEW_ROWS, FEW_COLUMNS = 200, 5000  # beyond them, the dense inverse and the ratio test are slow
_MOST_NODES, _USUAL_ENTRIES = 10_000, 2000  # a program with more entries gets fewer nodes
_NOISE = 1e-9  # what many pivots may leave on an integer value
_GAP = 1e-10  # relative to the terms of the cost


def block_matrix(matrix: sparse.csr_array, tops: Any, lefts: Any) -> Matrix:
    """`tops` and `lefts` are where the blocks' rows and columns start, and where the last end."""
    return Matrix.of(matrix.data, Entries(matrix).row, matrix.indices, tops, lefts)


def solve_small_mip(program: Program) -> CheckedMip | None:
    """A checked solution with a bound next to its cost; None if a short search finds none."""
    if np.isinf(program.upper - program.lower)[program.integer].any():
        return None
    rest = program.without_fixed_columns()
    rest = rest.part(np.flatnonzero(np.diff(rest.matrix.indptr)), slice(None))
    (rows, columns), unit = rest.matrix.shape, cost_unit(rest.cost)
    if rows > FEW_ROWS or columns > FEW_COLUMNS:
        return None
    matrix, found = block_matrix(rest.matrix, [0, rows], [0, columns]), np.zeros(columns)
    bounds = rest.row_lower, rest.row_upper, rest.lower, rest.upper
    lps = BlockLps(matrix, rest.cost / unit, *bounds)
    # The largest columns are branched on first, which leaves the small ones to fill a knapsack.
    sizes = np.bincount(rest.matrix.indices, np.abs(rest.matrix.data), columns)
    order = np.argsort(-sizes, kind="stable")
    nodes = _MOST_NODES * _USUAL_ENTRIES // max(_USUAL_ENTRIES, rest.matrix.nnz)
    bound = branch_and_bound(lps, order[rest.integer[order]], _step(rest) / unit, nodes, found)
    x = program.lower.copy()
    x[program.lower < program.upper] = found
    x = np.where(np.abs(x - np.rint(x)) < _NOISE, np.rint(x), x)
    x = without_roundoff(program, rounded(program, x))
    value, bound = program.value(x), rest.offset + unit * bound
    close = abs(value - bound) <= _GAP * (np.abs(program.cost) @ np.abs(x))
    return CheckedMip(x, value, min(bound, value)) if close and program.is_feasible(x) else None


def _step(program: Program) -> float:
    """A number of which the optimum is a multiple under any integer bounds; 0 if none is known.

    A continuous column that is only the slack of a row of integers has an integer optimal value.
    """
    matrix, continuous = program.matrix, ~program.integer
    if program.cost[continuous].any():
        slack = continuous[matrix.indices]
        rows = program.entries.row_sums(slack) > 0
        numbers: list[Floats] = [program.lower[continuous], program.upper[continuous]]
        numbers += [program.row_lower[rows], program.row_upper[rows]]
        numbers += [matrix.data[rows[program.entries.row]]]
        alone = np.bincount(matrix.indices[slack]).max(initial=0) <= 1
        whole = all((own == np.rint(own)).all() for own in numbers)
        if not (alone and whole and (np.abs(matrix.data[slack]) == 1).all()):
            return 0.0
    return float(common_step(program.cost) or 0)
