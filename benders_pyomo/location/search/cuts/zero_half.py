"""{0, 1/2}-cuts (Caprara and Fischetti): half the sum of some integer rows, rounded up.

Three sites of which each two must hold an open one can all be half open in the LP. Half the sum of
those three rows asks for 1.5 sites, and so the cut asks for 2. Lattices are full of such cycles.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....core.checkpoint import Check, no_check
from ...kernels.parity import odd_sums
from ..tuning import CUTS

_ZERO = 1e-6
_MOST_WEIGHT = 0.95  # a cut is violated by half of what its sum's weight lacks of 1
_LEAST_DEPTH = 1e-3
_LARGEST = 1000  # a larger coefficient makes a cut weak, and the LP hard to solve


def zero_half_cuts(
    matrix: sparse.csr_array,
    lower: Floats,
    upper: Floats,
    x: Floats,
    wanted: int,
    rng: np.random.Generator,
    check: Check = no_check,
) -> tuple[sparse.csr_array, Floats]:
    """Cuts that x violates, deepest first, for ``matrix @ x >= lower`` and ``0 <= x <= upper``.

    All these numbers but x are integers, and so are the columns and the cuts.
    """
    high = x > upper - _ZERO
    found = []
    for part in _violated_sums(matrix, lower, np.where(high, upper, 0.0), x, rng):
        check()
        found.append(part)
        if sum(weights.size for _, weights in found) > CUTS.enough * wanted:
            break
    sums = sparse.vstack([sums for sums, _ in found], format="csr")
    weights = np.concatenate([weights for _, weights in found])
    distinct = np.unique(sums @ rng.random(lower.size), return_index=True)[1]
    promise = (1 - weights) / np.sqrt(sums @ np.diff(matrix.indptr))
    sums = sums[distinct[np.argsort(-promise[distinct], kind="stable")[: CUTS.choice * wanted]]]
    cuts, limits = sums @ matrix, sums @ lower
    # An odd coefficient is made even with the column's bound: the upper one if x lies there.
    odd = cuts.data % 2
    down = odd * high[cuts.indices]
    limits -= sparse.csr_array((down, cuts.indices, cuts.indptr), cuts.shape) @ upper
    cuts.data, limits = (cuts.data + odd - 2 * down) / 2, np.ceil(limits / 2)
    cuts.eliminate_zeros()
    depth = (limits - cuts @ x) / _norms(cuts)
    depth[abs(cuts).max(axis=1).toarray().ravel() > _LARGEST] = 0.0
    distinct = np.unique(cuts @ rng.random(x.size), return_index=True)[1]
    distinct = distinct[depth[distinct] > _LEAST_DEPTH]
    best = distinct[np.argsort(-depth[distinct], kind="stable")]
    return cuts[best[:wanted]], limits[best[:wanted]]


def _violated_sums(
    matrix: sparse.csr_array, lower: Floats, bound: Floats, x: Floats, rng: np.random.Generator
) -> Iterator[tuple[sparse.csr_array, Floats]]:
    """Each elimination's sums of rows, and their weights. A column's is its way to the `bound`."""
    weight, slack = np.abs(x - bound), matrix @ x - lower
    slack[slack < _ZERO] = 0.0
    rows = np.flatnonzero(slack < _MOST_WEIGHT)
    columns = np.flatnonzero(weight > _ZERO)
    odd = matrix[rows][:, columns]
    odd.data %= 2
    odd.eliminate_zeros()
    alone = odd.sum(axis=0) == 1  # no other row can cancel such a column
    slack = slack[rows] + odd @ (weight[columns] * alone)
    useful = np.flatnonzero((slack < _MOST_WEIGHT) & (odd @ ~alone > 0))
    useful = np.sort(useful[np.argsort(slack[useful], kind="stable")[: CUTS.most_rows]])
    rows, odd, weight = rows[useful], odd[useful][:, ~alone], weight[columns[~alone]]
    odd_limit = (lower + matrix @ bound)[rows] % 2 == 1
    for _ in range(CUTS.eliminations):
        order = np.argsort(CUTS.order_noise * rng.random(weight.size) - weight)
        first, members, total = odd_sums(
            odd.indptr.astype(np.int64), odd.indices.astype(np.int32), slack[useful],
            odd_limit, weight, order, _MOST_WEIGHT,
        )  # fmt: skip
        entries = np.ones(members.size), rows[members], first
        yield sparse.csr_array(entries, (first.size - 1, lower.size)), total


def _norms(cuts: sparse.csr_array) -> Floats:
    return np.sqrt(np.maximum((cuts**2).sum(axis=1), 1))


class DroppedCuts:
    """The cuts that an LP has dropped, of which it keeps the latest."""

    def __init__(self) -> None:
        self.matrix, self.limits = sparse.csr_array((0, 0)), np.zeros(0)

    def put(self, cuts: sparse.csr_array, limits: Floats) -> None:
        self.matrix.resize((self.limits.size, cuts.shape[1]))
        first = np.searchsorted(self.matrix.indptr, self.matrix.nnz - CUTS.pool_entries)
        self.matrix = sparse.vstack([self.matrix[first:], cuts], format="csr")
        self.limits = np.append(self.limits[first:], limits)

    def take(self, x: Floats, wanted: int) -> tuple[sparse.csr_array, Floats]:
        """Give back the deepest cuts that x violates."""
        self.matrix.resize((self.limits.size, x.size))
        violated = np.flatnonzero((excess := self.limits - self.matrix @ x) > _ZERO)
        depth = excess[violated] / _norms(self.matrix[violated])
        best = violated[
            np.argsort(-depth, kind="stable")[: min(wanted, (depth > _LEAST_DEPTH).sum())]
        ]
        found = self.matrix[best], self.limits[best]
        self.limits[best] = -np.inf
        return found
