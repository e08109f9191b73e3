"""Dijkstra's algorithm. Node v's arcs are ``start[v]:start[v + 1]`` of `head` and `length`.

Lengths are integers held in floats, so a path has the same length from either end.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import int64, kernel, kernel_in_place


@kernel_in_place
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    """Add an entry to the binary heap in places 1 to `size`. Place 0 holds minus infinity."""
    at = size + 1
    while keys[np.uint64(at >> 1)] > key:  # unsigned: no wrap-around test
        own, parent = np.uint64(at), np.uint64(at >> 1)
        keys[own], nodes[own], at = keys[parent], nodes[parent], at >> 1
    keys[np.uint64(at)], nodes[np.uint64(at)] = key, node


@kernel_in_place
def _pop(keys: Floats, nodes: Ints, size: int) -> None:
    """Remove the least entry. The gap sinks to a leaf, and the last entry rises from there."""
    key, node, at = keys[size], int64(nodes[size]), 1
    keys[size] = np.inf
    while 2 * at < size:
        child = 2 * at + (keys[np.uint64(2 * at + 1)] < keys[np.uint64(2 * at)])
        keys[np.uint64(at)], nodes[np.uint64(at)] = keys[np.uint64(child)], nodes[np.uint64(child)]
        at = child
    _push(keys, nodes, at - 1, key, node)


@kernel
def nearest(
    start: Ints, head: Ints, length: Floats, sources: Ints, offset: Floats
) -> tuple[Floats, Ints]:
    """For each node v, the least offset_s + d(s, v) over the sources, and the s that has it."""
    distance, origin = np.empty(start.size - 1), np.empty(start.size - 1, np.int64)
    keys = np.empty(head.size + sources.size + 2)
    nodes, size, keys[0] = np.empty(keys.size, np.int32), 0, -np.inf
    for node in range(distance.size):
        distance[node], origin[node] = np.inf, 0
    for source in range(sources.size):
        node = sources[source]
        if offset[source] < distance[node]:
            distance[node], origin[node] = offset[source], source
            _push(keys, nodes, size, offset[source], node)
            size += 1
    while size:
        key, node = keys[1], int64(nodes[1])
        _pop(keys, nodes, size)
        size -= 1
        if key > distance[node]:
            continue
        for arc in range(start[node], start[node + 1]):
            reached, other = key + length[arc], int64(head[arc])
            if reached < distance[other]:
                distance[other], origin[other] = reached, origin[node]
                _push(keys, nodes, size, reached, other)
                size += 1
    return distance, origin


@kernel
def search(
    start: Ints, head: Ints, length: Floats, ceiling: Floats,
    first: Ints, targets: Ints, target_limit: Floats,
    sources: Ints, source_limit: Floats, wanted: Ints,
) -> tuple[Ints, Ints, Floats]:  # fmt: skip
    """From each source, the `wanted` nearest targets that are below both their limits.

    Node v holds ``targets[first[v]:first[v + 1]]``, and is entered only below its `ceiling`.
    Returns how many targets each source has, and those targets and their distances, nearest first.
    """
    distance, touched = ceiling.copy(), np.empty(ceiling.size, np.int32)
    keys = np.empty(head.size + 3)
    nodes, keys[0] = np.empty(keys.size, np.int32), -np.inf
    room, found, counts = 0, 0, np.empty(sources.size, np.int64)
    for source in range(sources.size):
        room += wanted[source]
    target, cost = np.empty(room, np.int32), np.empty(room)
    for source in range(sources.size):
        node, before, enough = sources[source], found, found + wanted[source]
        _push(keys, nodes, 0, 0.0, node)
        distance[node], touched[0], size, n_touched = 0.0, node, 1, 1
        while size and found < enough and keys[1] < source_limit[source]:
            key, here = keys[1], np.uint32(nodes[1])
            _pop(keys, nodes, size)
            size -= 1
            if key > distance[here]:
                continue
            for entry in range(np.uint64(first[here]), np.uint64(first[here + 1])):
                if found < enough and key < target_limit[entry]:
                    target[found], cost[found], found = targets[entry], key, found + 1
            for arc in range(np.uint64(start[here]), np.uint64(start[here + 1])):
                reached, other = key + length[arc], np.uint32(head[arc])
                if reached < distance[other]:
                    if distance[other] == ceiling[other]:
                        touched[n_touched], n_touched = other, n_touched + 1
                    distance[other] = reached
                    _push(keys, nodes, size, reached, int64(other))
                    size += 1
        counts[source] = found - before
        for k in range(n_touched):
            distance[touched[k]] = ceiling[touched[k]]
    return counts, target[:found], cost[:found]


@kernel
def sort_lists(start: Ints, site: Ints, cost: Floats) -> None:
    """Put each list in the order of its costs, by heapsort."""
    keys = np.empty(site.size + 2)
    nodes, keys[0] = np.empty(keys.size, np.int32), -np.inf
    for client in range(start.size - 1):
        first, end = start[client], start[client + 1]
        for entry in range(first, end):
            _push(keys, nodes, entry - first, cost[entry], int64(site[entry]))
        for entry in range(first, end):
            cost[entry], site[entry] = keys[1], nodes[1]
            _pop(keys, nodes, end - entry)
