"""Side constraints in regions. Each region keeps what a row implies for its own sites alone.

That only relaxes the problem. It loses nothing if the sites that compete for a row's room lie in
one region, so those are kept together.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints
from ...kernels.regions import TRACE, flood
from ...kernels.rows import Rows


class SharedRows:
    """The rows over all the regions' sites."""

    def __init__(self, rows: Rows, n_sites: int) -> None:
        self.rows, shape = rows, (rows.limit.size, n_sites)
        self.matrix = sparse.csr_array((rows.weight, rows.site, rows.start), shape)

    def broken(self, plan: Bools) -> Bools:
        return self.matrix @ plan > self.rows.limit

    def joined(self, group: Ints, rows: Bools, plan: Bools | Floats) -> Ints:
        """Merge the groups of the sites that take room in one of these rows, or could make room."""
        entries = self.matrix[rows].tocoo()
        competing = (entries.data < 0) | (plan[entries.col] > TRACE)
        row, site = entries.row[competing], entries.col[competing].astype(np.int64)
        same = row[1:] == row[:-1]
        return flood(group, np.zeros(group.size, bool), site[1:][same], site[:-1][same])

    def within(self, sites: Ints) -> Rows | None:
        """The rows that these sites can break, even if all the others leave them the most room."""
        own = self._by_site[:, sites].tocsr()
        limit = self._room + own.minimum(0).sum(axis=1)
        if not (kept := own.maximum(0).sum(axis=1) > limit).any():
            return None
        own, dual = own[kept], self.rows.dual[kept]
        start, site = own.indptr.astype(np.int64), own.indices.astype(np.int32)
        return Rows(start, site, own.data, limit[kept], dual)

    @cached_property
    def _by_site(self) -> sparse.csc_array:
        return self.matrix.tocsc()

    @cached_property
    def _room(self) -> Floats:
        return self.rows.limit - self.matrix.minimum(0).sum(axis=1)
