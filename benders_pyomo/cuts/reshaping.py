"""Valid changes to cuts: lifting, removing big-M entries, and aggregating blocks into groups."""

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.rounding import DATA_ERROR, accurate_sums, inexact, sum_error
from ..solvers.numerics.presolve import row_ranges
from ..solvers.program import Entries, Program
from .protocol import FEASIBILITY, Cuts

_ROUNDING_ROOM, _LEAST_ROUNDING = 1e-6, 0.05  # for rounding errors; and the least gain, in steps
_STEEPEST = 2.0**12  # over columns that are not binary, a slope may be this many times the limit


def lifted(cuts: Cuts, plan: Floats, heights: Floats, linked: sparse.csr_array) -> Cuts:
    """Raise each block's cut to its height at a binary plan, and at no other plan.

    With d the number of the block's `linked` variables that differ from the plan, a cut gains
    ``rise * (1 - d)``. Added to a constant lower bound, that is Laporte and Louveaux's cut. Added
    to an LP's cut, it also keeps the slopes. An infinite height gives the no-good cut
    ``0 >= 1 - d``.
    """
    none = heights == np.inf
    rise = np.where(none, 1.0, np.maximum(heights - cuts.at(plan), 0.0))
    towards = sparse.diags_array(rise) @ linked @ sparse.diags_array(2 * plan - 1)
    matrix = sparse.csr_array(sparse.diags_array(1.0 - none) @ cuts.matrix + towards)
    matrix.eliminate_zeros()
    constant = np.where(none, 0.0, cuts.constant) + rise * (1 - linked @ plan)
    error = Entries(matrix).row_sums(inexact(matrix.data)) + inexact(constant) + inexact(rise)
    constant -= DATA_ERROR * error * (rise > 0)
    return Cuts(np.where(none, FEASIBILITY, cuts.block), constant, matrix)


def strengthen_coefficients(cuts: Cuts, lower_bounds: Floats, master: Program) -> Cuts:
    """Shrink the coefficients of integer variables that are larger than they need be.

    If one step of a variable takes a cut from its maximum to below the block's lower bound (0 for
    a feasibility cut), a larger coefficient adds nothing. This keeps big-M out of the master.
    """
    matrix = cuts.matrix.copy()
    row = Entries(matrix).row
    rise = row_ranges(matrix, master.lower, master.upper)[1]
    highest, least = cuts.constant + rise, np.append(lower_bounds, 0.0)[cuts.block]
    room = highest - least + sum_error(cuts.constant, rise, least)
    room = np.where(room > 1e-9 * np.abs(highest), room, np.inf)[row]
    large = master.integer[matrix.indices] & (np.abs(matrix.data) > room)
    column, old = matrix.indices[large], matrix.data[large]
    matrix.data[large] = new = np.sign(old) * room[large]
    worst = np.where(old > 0, master.upper[column], master.lower[column])
    before, after = (accurate_sums(row[large], values * worst, len(cuts)) for values in (old, new))
    error = sum_error(cuts.constant, before, after) * (before != 0)
    return Cuts(cuts.block, cuts.constant + before - after - error, matrix)


def rounded_up(cuts: Cuts) -> Cuts:
    """Mixed-integer rounding of the feasibility cuts that it changes, for a binary master.

    Complement variables until a cut is ``a @ z >= b`` with a >= 0, and scale its largest a to 1.
    If b then has a fraction f, every plan has ``sum min(1, a / f) z >= ceil(b)``.
    """
    own = cuts.select(cuts.block == FEASIBILITY)
    slopes = -own.matrix.toarray()
    size = np.abs(slopes).max(axis=1, initial=0.0)
    least = (own.constant - np.minimum(slopes, 0).sum(axis=1)) / np.where(size > 0, size, np.inf)
    least -= _ROUNDING_ROOM
    useful = (least > 1) & (least % 1 < 1 - _LEAST_ROUNDING) & (least % 1 > _ROUNDING_ROOM)
    least, slopes = least[useful], slopes[useful] / size[useful, None]
    slopes = np.clip(slopes / (least % 1)[:, None], -1, 1)
    constant = np.ceil(least) + np.minimum(slopes, 0).sum(axis=1) - 1e-9
    return Cuts(own.block[useful], constant, sparse.csr_array(-slopes))


def without_big_m(cuts: Cuts, plan: Floats, lower_bounds: Floats, limit: float) -> Cuts:
    """Valid cuts over binary z whose entries and values at `plan` are capped near `limit`.

    With L the block's lower bound, write a cut as theta - L >= v + sum_i g_i |z_i - plan_i|.
    Lowering v and each g_i to the limit only weakens it. As theta >= L, no g_i then needs to be
    below -(v + the sum of the positive g).
    """
    row = Entries(cuts.matrix).row
    at = plan[cuts.matrix.indices]
    least = np.append(lower_bounds, -np.inf)[cuts.block]  # a feasibility cut has none
    height, slope = cuts.at(plan) - least, cuts.matrix.data * (1 - 2 * at)
    big = np.isfinite(least) & (
        (height > limit) | (np.bincount(row, abs(slope) > limit, len(cuts)) > 0)
    )
    height, slope = np.clip(height, 0, limit), np.minimum(slope, limit)
    slope = np.maximum(slope, -(height + np.bincount(row, np.maximum(slope, 0), len(cuts)))[row])
    matrix = cuts.matrix.copy()
    matrix.data = np.where(big[row], slope * (1 - 2 * at), matrix.data)
    return Cuts(cuts.block, np.where(big, least + height - matrix @ plan, cuts.constant), matrix)


def flattened(cuts: Cuts, point: Floats, lower_bounds: Floats, limit: float) -> Cuts:
    """Scale cuts down towards their blocks' lower bounds until they are not far above `limit`.

    Any convex combination of a cut and its block's lower bound is a valid cut too.
    """
    entries, least = Entries(cuts.matrix), np.append(lower_bounds, 0.0)[cuts.block]
    steepest = np.zeros(len(cuts))
    np.maximum.at(steepest, entries.row, np.abs(cuts.matrix.data))
    excess = np.maximum(cuts.at(point) - least, steepest / _STEEPEST) / limit
    excess[cuts.block == FEASIBILITY] = 0.0
    share = 2.0 ** -np.floor(np.log2(np.maximum(excess, 1.0)))
    constant = np.where(share < 1, least + share * (cuts.constant - least), cuts.constant)
    return Cuts(cuts.block, constant, entries.with_values(cuts.matrix.data * share[entries.row]))


def moderated(
    cuts: Cuts, point: Floats, lower_bounds: Floats, limit: float, *, binary: bool
) -> Cuts:
    """The cuts without entries far above `limit`, which is more than any block need cost."""
    if not 0 < limit < np.inf:
        return cuts
    if binary and (point == np.rint(point)).all():
        return without_big_m(cuts, point, lower_bounds, limit)
    return flattened(cuts, point, lower_bounds, limit)


class Groups:
    """Consecutive blocks in at most `count` groups. `of` gives each block's group."""

    def __init__(self, blocks: int, count: int) -> None:
        self.of: Ints = np.arange(blocks) * min(count, blocks) // max(blocks, 1)
        self.sizes = np.bincount(self.of)

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.of, values).astype(float)

    def cuts(self, cuts: Cuts) -> Cuts:
        """The sum of each group's optimality cuts, if no block lacks one; and feasibility cuts."""
        count, optimality = self.sizes.size, cuts.block != FEASIBILITY
        rows, groups = np.flatnonzero(optimality), self.of[cuts.block[optimality]]
        summing = sparse.csr_array((np.ones(rows.size), (groups, rows)), (count, len(cuts)))
        sums = Cuts(np.arange(count), summing @ cuts.constant, summing @ cuts.matrix)
        complete = np.bincount(groups, minlength=count) == self.sizes
        if complete.all() and optimality.all():
            return sums
        return Cuts.join(sums.select(complete), cuts.select(~optimality))


def with_cuts(master: Program, cuts: Cuts, lower_bounds: Floats) -> Program:
    """The master as arrays, with a theta for each block and a row for each cut."""
    slopes = -cuts.matrix
    slopes.resize((len(cuts), master.cost.size))
    rows = np.flatnonzero(cuts.block != FEASIBILITY)
    theta = sparse.csr_array(
        (np.ones(rows.size), (rows, cuts.block[rows])), (len(cuts), lower_bounds.size)
    )
    return Program(
        cost=np.append(master.cost, np.ones(lower_bounds.size)),
        offset=master.offset,
        matrix=sparse.block_array([[master.matrix, None], [slopes, theta]], format="csr"),
        row_lower=np.append(master.row_lower, cuts.constant),
        row_upper=np.append(master.row_upper, np.full(len(cuts), np.inf)),
        lower=np.append(master.lower, lower_bounds),
        upper=np.append(master.upper, np.full(lower_bounds.size, np.inf)),
        integer=np.append(master.integer, np.zeros(lower_bounds.size, bool)),
    )
