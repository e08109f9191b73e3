"""Mixing inequalities (Günlük and Pochet) from the optimality cuts of a binary master.

Complement variables until a cut is ``theta >= b - a @ z`` with a >= 0. The part of theta between a
level t and b is then at least ``b - t - min(a, b - t) @ z`` at every plan. Parts between different
levels add up. So any chain of one theta's cuts, in which the b of each is the t of the next and the
first t is theta's lower bound, gives a cut. The best chain at a point is a longest path.
"""

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.rounding import DATA_ERROR
from ..solvers.program import Entries
from .pool import CutPool
from .protocol import FEASIBILITY, Cuts

_CANDIDATES = 40  # a chain is sought among so many of a theta's cuts, the highest at the point
_LEAST_GAIN = 1e-3  # over the highest of them, as a part of its own height over the lower bound


class Mixing:
    """A pool of optimality cuts, for thetas with these lower bounds."""

    def __init__(self, lower_bounds: Floats, linking: int) -> None:
        self.lower_bounds, self.seen, self.pool = lower_bounds, CutPool(), Cuts.none(linking)

    def add(self, cuts: Cuts) -> None:
        self.pool = Cuts.join(self.pool, self.seen.add(cuts.select(cuts.block != FEASIBILITY)))

    def separate(self, point: Floats) -> Cuts:
        """Each theta's best chain at a point, if it is higher there than any cut in the pool."""
        pool, least = self.pool, self.lower_bounds
        heights, highest = pool.at(point), least.copy()
        np.maximum.at(highest, pool.block, heights)
        cuts = pool.select(np.flatnonzero(_ranks(pool.block, -heights) < _CANDIDATES))
        cuts = cuts.select(np.argsort(cuts.block, kind="stable"))
        entries, slopes, count = Entries(cuts.matrix), cuts.matrix.data, len(cuts)
        rise = self._rises(cuts, point)
        clipped = np.clip(slopes, -rise[entries.row], rise[entries.row])
        size = np.abs(cuts.constant) + entries.row_sums(np.abs(slopes)) + np.abs(least[cuts.block])
        constant = rise - entries.row_sums(np.maximum(clipped, 0)) - _CANDIDATES * DATA_ERROR * size
        chain = np.flatnonzero(rise)
        sums = sparse.csr_array(
            (np.ones(chain.size), (cuts.block[chain], chain)), (least.size, count)
        )
        matrix = sums @ entries.with_values(clipped)
        mixed = Cuts(np.arange(least.size), least + sums @ constant, matrix)
        return mixed.select(mixed.at(point) - highest > _LEAST_GAIN * (highest - least))

    def _rises(self, cuts: Cuts, point: Floats) -> Floats:
        """The b - t of each cut in a best chain, and 0 for the others. They are sorted by theta."""
        entries, slopes, thetas = Entries(cuts.matrix), cuts.matrix.data, self.lower_bounds.size
        top = cuts.constant + entries.row_sums(np.maximum(slopes, 0))
        rank, each = 1 + _ranks(cuts.block, top), np.arange(thetas)
        levels = np.repeat(self.lower_bounds[:, None], rank.max(initial=0) + 1, axis=1)
        levels[cuts.block, rank] = np.maximum(top, self.lower_bounds[cuts.block])
        z = np.where(slopes > 0, 1 - point[cuts.matrix.indices], point[cuts.matrix.indices])
        row, a, z = entries.row[z > 0], np.abs(slopes[z > 0]), z[z > 0]
        block, place = cuts.block[row], rank[row]

        height, below = np.zeros(levels.shape), np.zeros(levels.shape, np.int64)
        for k in range(1, levels.shape[1]):
            own, rise = np.flatnonzero(place == k), levels[:, [k]] - levels[:, :k]
            starts = np.searchsorted(block[own], np.arange(thetas + 1))
            weights = sparse.csr_array((z[own], np.arange(own.size), starts), (thetas, own.size))
            lost = weights @ np.minimum(a[own, None], rise[block[own]])
            through = np.where(rise > 0, height[:, :k] + rise - lost, -np.inf)
            below[:, k], height[:, k] = through.argmax(axis=1), through.max(axis=1)

        rises, last = np.zeros(levels.shape), height.argmax(axis=1)
        while last.any():
            rises[each, last] = levels[each, last] - levels[each, below[each, last]]
            last = below[each, last]
        return rises[cuts.block, rank]


def _ranks(group: Ints, values: Floats) -> Ints:
    """The place of each value in its group, from 0 for the least."""
    order, ranks = np.lexsort((values, group)), np.empty(group.size, np.int64)
    ranks[order] = np.arange(group.size) - np.searchsorted(group[order], group[order])
    return ranks
