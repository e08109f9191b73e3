"""Shortest paths for the certificate checker, by SciPy and without any code of the solver."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]

BATCH, MOST_HELD = 2_000_000, 200_000_000  # distances


def path_lengths(
    size: int, tail: Ints, head: Ints, length: Floats, clients: Ints, sites: Ints
) -> Iterator[Floats]:
    """Blocks of rows, one row for each client's node. Sums of integers below 2^53 are exact."""
    order = np.lexsort((length, head, tail))  # SciPy would add up parallel arcs
    order = order[np.unique(tail[order].astype(np.int64) * size + head[order], True)[1]]
    ends = tail[order].astype(np.int32), head[order].astype(np.int32)
    graph = csr_array((length[order], ends), shape=(size, size))

    def rows(graph: csr_array, sources: Ints, targets: Ints) -> Iterator[Floats]:
        for part in np.array_split(sources, min(sources.size, 1 + sources.size * size // BATCH)):
            yield dijkstra(graph, indices=part)[:, targets]

    if sites.size < clients.size and sites.size * clients.size <= MOST_HELD:
        table = np.vstack([*rows(graph.T.tocsr(), sites, clients)]).T
        yield from np.array_split(table, min(clients.size, 1 + table.size // BATCH))
    else:
        yield from rows(graph, clients, sites)
