"""A network of roads, and the smaller directed graph on which shortest paths are searched."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints

_MOST_UNITS = 1e15  # so that a cost is a decimal of 15 digits, and sums of costs are exact
_MOST_ARCS = 3  # into or out of a node that is contracted; with more, the arcs would multiply
_LEAST_CONTRACTED = 0.03  # of the nodes that are left, for a further round to pay


class Segments(NamedTuple):
    """The straight pieces of the edges, each from ``points[k, 0]`` to ``points[k, 1]``.

    Attributes:
        points: (latitude, longitude) in a geographic network, and otherwise (x, y).
        along: How far along its edge each end of a piece lies, from 0 to 1.
    """

    edge: Ints
    points: Floats
    along: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """Edges between nodes that are numbered from 0.

    Attributes:
        ends: Each edge's first and second node.
        costs: Each edge's cost from its first node, and from its second. Infinity bars that way.
        segments: Where the edges run, if that is known.
        credit: Whose data these are, if a map has to say so.
    """

    size: int
    ends: Ints
    costs: Floats
    segments: Segments | None = None
    credit: str = ""

    def arcs(self) -> "Arcs":
        allowed = np.isfinite(self.costs)
        return Arcs(self.size, self.ends[allowed], self.ends[:, ::-1][allowed], self.costs[allowed])


class Graph(NamedTuple):
    """Arcs by their tails, as the kernels take them."""

    start: Ints
    head: Ints
    length: Floats


class Arcs(NamedTuple):
    size: int
    tail: Ints
    head: Ints
    length: Floats

    def reversed(self) -> "Arcs":
        return self._replace(tail=self.head, head=self.tail)

    def simple(self) -> "Arcs":
        """The shortest of any parallel arcs, without loops, in the order of tails and heads."""
        proper = self.tail != self.head
        key = self.tail[proper].astype(np.int64) * self.size + self.head[proper]
        order = np.argsort(key, kind="stable")
        first = np.flatnonzero(np.diff(key[order], prepend=-1))
        length = np.minimum.reduceat(self.length[proper][order], first)
        tail, head = np.divmod(key[order[first]], self.size)
        return Arcs(self.size, tail, head, length)

    def graph(self) -> Graph:
        _, tail, head, length = self.simple()
        return Graph(np.searchsorted(tail, np.arange(self.size + 1)), head.astype(np.int32), length)

    def pattern(self) -> sparse.csr_array:
        ones = np.ones(self.tail.size, bool)
        return sparse.csr_array((ones, (self.tail, self.head)), shape=(self.size, self.size))


def scale_for(longest: float) -> float:
    """The units in a cost of 1: the largest power of ten at which no path has too many."""
    return 10.0 ** np.clip(np.ceil(np.log10(_MOST_UNITS / (longest or 1))) - 1, -22, 22)


def contracted(arcs: Arcs, kept: Bools) -> tuple[Arcs, Ints]:
    """A graph with the same distances among the `kept` nodes, and each node's number in it.

    Bends, dead ends and forks give way to arcs between their neighbours. Each round takes nodes
    that are not adjacent. The rest are renumbered, so that neighbours lie close in memory.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    left, rng = np.ones(arcs.size, bool), np.random.default_rng(0)
    while True:
        size, tail, head, length = arcs = arcs.simple()
        into, out = (np.bincount(end, minlength=size) for end in (head, tail))
        taken = left & ~kept & (np.maximum(into, out) <= _MOST_ARCS)
        rank, both = rng.permutation(size), taken[tail] & taken[head]
        taken[np.where(rank[tail] < rank[head], tail, head)[both]] = False
        if taken.sum() <= _LEAST_CONTRACTED * left.sum():
            break
        left &= ~taken
        entering, stays = np.flatnonzero(taken[head]), ~(taken[tail] | taken[head])
        counts = out[head[entering]]
        leaving = np.repeat((out.cumsum() - out)[head[entering]] - counts.cumsum() + counts, counts)
        leaving, entering = leaving + np.arange(leaving.size), np.repeat(entering, counts)
        new = tail[entering], head[leaving], length[entering] + length[leaving]
        arcs = Arcs(size, *(np.append(old[stays], x) for old, x in zip(arcs[1:], new, strict=True)))
    order, number = reverse_cuthill_mckee(arcs.pattern()), np.full(size, -1)
    number[order[left[order]]] = np.arange(left.sum())
    return Arcs(int(left.sum()), number[tail], number[head], length), number
