"""Exact counts of the plans that satisfy some rows: by halves, by sums, or by a search."""

import copy
import math
from itertools import accumulate, groupby

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.checkpoint import Check, if_large, no_check
from ..core.cost_step import common_step
from .kernels import (
    EXHAUSTED,
    FOUND,
    PAUSED,
    combination_sums,
    combinations_at,
    fill_room,
    search_plans,
    strike,
)
from .space import PlanSpace, Rows

MOST_PLANS = 2**28
_MOST_ENTRIES = 60_000_000
_MOST_BIT_OPERATIONS = 2e10
_MOST_BITS = 1e9
_MOST_TABLE_ENTRIES = 8192
_WORK_PER_CALL = 20_000_000
_WORK_PER_TRIAL, _WORK_PER_PLAN = 4_000_000, 2_000


class Half:
    """The subsets of some sites that have one of the given sizes, listed by size."""

    def __init__(self, sites: slice, sizes: range) -> None:
        self.sites, self.sizes, self.width = sites, sizes, sites.stop - sites.start
        lengths = (math.comb(self.width, size) for size in sizes)
        self.starts = dict(enumerate(accumulate(lengths, initial=0), sizes.start))

    def span(self, least: int, most: int) -> range:
        """The places of the subsets with `least` to `most` sites."""
        return range(self.starts[least], self.starts[most + 1])

    def sums(self, coefficients: Floats) -> Floats:
        """Each subset's sum. That of a large subset is computed from its complement."""
        values, sums = coefficients[self.sites], np.empty(self.starts[self.sizes.stop])
        for size in self.sizes:
            part = sums[self.starts[size] : self.starts[size + 1]]
            combination_sums(values, min(size, self.width - size), part)
            if 2 * size > self.width:
                np.subtract(values.sum(), part, out=part)
        return sums

    def subsets(self, places: Ints) -> Bools:
        """The subset at each place, as a row."""
        chosen = np.zeros((places.size, self.width), bool)
        for size in self.sizes:
            own = np.flatnonzero((self.starts[size] <= places) & (places < self.starts[size + 1]))
            ranks, wanted = places[own] - self.starts[size], min(size, self.width - size)
            chosen[own] = combinations_at(ranks, self.width, wanted) != (2 * size > self.width)
        return chosen


class Halves:
    """Every plan as a pair: a subset of the first half of the sites, and one of the second half.

    A row's values at all N plans then follow from two lists of partial sums, of about sqrt(N) each.
    Each of the `blocks` pairs a span of `left` with a span of `right`.
    """

    def __init__(self, space: PlanSpace) -> None:
        middle = space.sites // 2
        rest = space.sites - middle

        def sizes(width: int, least: int, most: int) -> range:
            return range(max(0, least), min(width, most) + 1)

        def partners(size: int) -> range:
            return sizes(rest, space.fewest - size, space.most - size)

        self.left = Half(slice(0, middle), sizes(middle, space.fewest - rest, space.most))
        self.right = Half(
            slice(middle, space.sites), sizes(rest, space.fewest - middle, space.most)
        )
        groups = [(list(own), others) for others, own in groupby(self.left.sizes, partners)]
        self.blocks = [
            (self.left.span(own[0], own[-1]), self.right.span(others[0], others[-1]))
            for own, others in groups
            if others
        ]
        self.entries = sum(span.stop - span.start for block in self.blocks for span in block)

    def sums(self, coefficients: Floats) -> list[list[Floats]]:
        """For each block, the sums of its two spans, the shorter first."""
        left, right = self.left.sums(coefficients), self.right.sums(coefficients)
        pairs = ((left[a.start : a.stop], right[b.start : b.stop]) for a, b in self.blocks)
        return [sorted(pair, key=len) for pair in pairs]

    def plans(self, block: int, shorter: Ints, longer: Ints) -> Bools:
        """The plans at these places of a block's shorter and longer span."""
        left, right = self.blocks[block]
        first, second = (shorter, longer) if len(left) <= len(right) else (longer, shorter)
        halves = self.left.subsets(left.start + first), self.right.subsets(right.start + second)
        return np.hstack(halves)

    def count(self, coefficients: Floats, limit: float) -> int:
        """How many plans satisfy one row, by meeting in the middle (Horowitz and Sahni)."""
        return sum(
            int(np.searchsorted(np.sort(shorter), np.sort(limit - longer), side="right").sum())
            for shorter, longer in self.sums(coefficients)
        )


class PlanSet:
    """The plans of a space that satisfy every row given so far, with one bit for each plan."""

    def __init__(self, space: PlanSpace) -> None:
        self.halves = Halves(space)
        self.alive = [_all_set(*sorted(map(len, block))) for block in self.halves.blocks]
        self.size = space.size
        self.remove(space.rows)

    @staticmethod
    def fits(space: PlanSpace) -> bool:
        return space.size <= MOST_PLANS and Halves(space).entries <= _MOST_ENTRIES

    def copy(self) -> "PlanSet":
        other = copy.copy(self)
        other.alive = [bits.copy() for bits in self.alive]
        return other

    def remove(self, rows: Rows) -> int:
        """Remove the plans that violate a row, and return their number."""
        before = self.size
        for coefficients, limit in zip(*rows, strict=True):
            if before:
                self._strike(coefficients, limit)
        self.size = sum(int(np.bitwise_count(bits).sum()) for bits in self.alive)
        return before - self.size

    def pick(self, rng: np.random.Generator) -> Bools | None:
        """A survivor drawn uniformly at random, or None if there is none."""
        rank = rng.integers(max(1, self.size))
        return self._at(np.array([rank]))[0] if self.size else None

    def sample(self, rng: np.random.Generator, most: int) -> Bools:
        """`most` distinct survivors drawn uniformly, or all of them if there are fewer."""
        return self._at(rng.choice(self.size, min(most, self.size), replace=False))

    def _at(self, ranks: Ints) -> Bools:
        """The survivors at these places in the listing."""
        plans = np.empty((ranks.size, self.halves.right.sites.stop), bool)
        for block, bits in enumerate(self.alive):
            passed = np.bitwise_count(bits).cumsum(dtype=np.int64)
            if (own := np.flatnonzero((ranks >= 0) & (ranks < passed[-1]))).size:
                place = np.searchsorted(passed, ranks[own], side="right")
                row, word = np.divmod(place, bits.shape[1])
                is_set = bits[row, word, None] >> np.arange(64, dtype=np.uint64) & np.uint64(1)
                from_end = is_set[:, ::-1].cumsum(axis=1, dtype=np.int64)
                bit = 63 - (from_end < (passed[place] - ranks[own])[:, None]).sum(axis=1)
                plans[own] = self.halves.plans(block, row, 64 * word + bit)
            ranks = ranks - passed[-1]
        return plans

    def _strike(self, coefficients: np.ndarray, limit: float) -> None:
        for bits, (shorter, longer) in zip(self.alive, self.halves.sums(coefficients), strict=True):
            strike(bits, shorter, longer, limit)


def _all_set(rows: int, columns: int) -> np.ndarray:
    bits = np.full((rows, -(-columns // 64)), 2**64 - 1, np.uint64)
    bits[:, -1] >>= np.uint64(-columns % 64)
    return bits


def count_by_sums(space: PlanSpace, coefficients: Floats, limit: float) -> int | None:
    """How many plans satisfy one row; None if its coefficients lack a common step or are too large.

    This is dynamic programming. The numbers of subsets with each sum are the coefficients of a
    polynomial. It is held in one Python integer, with a bit field per coefficient, so adding a site
    takes a shift and an addition.
    """
    step = common_step(coefficients)
    if not step:
        return None
    weights = [int(weight) for weight in np.rint(coefficients / float(step))]
    most = math.floor(limit / float(step))
    opposite = [-weight for weight in weights], -most - 1
    if (kept := _count(space, weights, most)) is not None:
        return kept
    removed = _count(space, *opposite)
    return None if removed is None else space.size - removed


def _count(space: PlanSpace, weights: list[int], most: int) -> int | None:
    if space.counted:
        return _count_by_size(space, weights, most)
    # A site of negative weight is taken as open, and closing it then adds weight.
    room, field = most - sum(min(weight, 0) for weight in weights), space.sites + 2
    if not _affordable(space, (room + 1) * field):
        return None
    ways, mask = 1, _mask(room, field)
    for weight in sorted(map(abs, weights)):
        if weight <= room:
            ways += (ways << weight * field) & mask
    return _total(ways & mask, field) - (space.fewest == 1 and most >= 0)


def _count_by_size(space: PlanSpace, weights: list[int], most: int) -> int | None:
    """`ways[k]` counts the sets of k sites by how much more they weigh than the k lightest."""
    weights = sorted(weights)
    rooms = {size: most - sum(weights[:size]) for size in range(space.fewest, space.most + 1)}
    room = max(rooms.values())
    field = max(space.size, math.comb(space.sites, min(space.most, space.sites // 2))).bit_length()
    field += 1
    if not _affordable(space, (room + 1) * field * space.most):
        return None
    ways, mask = [1] + [0] * space.most, _mask(room, field)
    for site, weight in enumerate(weights):
        for size in range(min(site, space.most - 1), -1, -1):
            if (extra := weight - weights[size]) <= room:
                ways[size + 1] += (ways[size] << extra * field) & mask
    return sum(_total(ways[size] & _mask(rooms[size], field), field) for size in rooms)


def _affordable(space: PlanSpace, bits: int) -> bool:
    return bits <= _MOST_BITS and bits * space.sites <= _MOST_BIT_OPERATIONS


def _mask(room: int, field: int) -> int:
    return (1 << max(0, room + 1) * field) - 1


def _total(ways: int, field: int) -> int:
    """The sum of the fields, as in casting out nines: 2^field is 1 modulo 2^field - 1."""
    return ways % ((1 << field) - 1)


class Tree:
    """A depth-first search, which needs no list of plans. It prunes a node once a row must fail."""

    def __init__(self, space: PlanSpace, check: Check = no_check) -> None:
        self.space, self.rows = space, 0
        sites, width = space.sites, max(1, space.most + 1)
        if not space.counted or sites * width > _MOST_TABLE_ENTRIES:
            width = 1
        rows = space.rows.size + 8
        self.columns, self.room = np.empty((sites, rows)), np.empty((sites + 1, width, rows))
        self.restart(np.zeros(sites, bool))
        self.add(space.rows, if_large(check, space.rows.matrix.size))

    def add(self, rows: Rows, check: Check = no_check) -> None:
        space, table = self.space, np.empty(self.room.shape[:2])
        for coefficients, limit in zip(*rows, strict=True):
            check()
            if self.rows == self.columns.shape[1]:
                self.columns, self.room = _doubled(self.columns), _doubled(self.room)
            if table.shape[1] == 1 and 0 < space.fewest == space.most:
                # With p fixed, a row may be shifted so that only its p least terms are negative.
                shift = np.sort(coefficients)[space.most - 1]
                coefficients, limit = coefficients - shift, limit - shift * space.most
            fill_room(np.ascontiguousarray(coefficients), limit, space.fewest, table)
            self.columns[:, self.rows], self.room[:, :, self.rows] = coefficients, table
            self.rows += 1

    def restart(self, first: Bools) -> None:
        """Start the search again. Each site first takes its value in the plan `first`."""
        self._first, self._cursor = first.astype(np.int64), np.zeros(first.size, np.int64)

    def next(self, check: Check) -> Bools | None:
        """The first plan that satisfies every row, from the last one found on; else None."""
        found = np.empty((1, self.space.sites), bool)
        while (state := self._search(self._cursor, found)[0]) == PAUSED:
            check()
        return found[0] if state == FOUND else None

    def upcoming(self, most: int) -> Bools:
        """The plans that `next` would give in turn, as far as a short search finds them."""
        found = np.empty((most, self.space.sites), bool)
        return found[: self._search(self._cursor.copy(), found)[1]]

    def following(self, further: Rows, most: int) -> Bools | None:
        """`upcoming` as if these rows were added too; None if a shorter search does not finish."""
        found, rows = np.empty((most, self.space.sites), bool), self.rows
        self.add(further)
        work = _WORK_PER_TRIAL + _WORK_PER_PLAN * most
        state, met = self._search(self._cursor.copy(), found, work)
        self.rows = rows
        return None if state == PAUSED else found[:met]

    def count(self) -> int | None:
        """How many plans satisfy every row, or None if a short search cannot visit them all."""
        state, met = self._search(np.zeros_like(self._cursor), np.empty((0, 0), bool))
        return met if state == EXHAUSTED else None

    def _search(self, cursor: Ints, found: Bools, work: int = _WORK_PER_CALL) -> tuple[int, int]:
        space, nodes = self.space, work // (self.rows // 4 + 50)
        if space.sites == 0:
            met = int(space.size == 1 and (self.room[0, 0, : self.rows] >= 0).all())
            return FOUND if met == len(found) > 0 else EXHAUSTED, met
        limits = (self.rows, space.fewest, space.most)
        return search_plans(self.columns, self.room, *limits, self._first, cursor, found, nodes)


def _doubled(table: np.ndarray) -> np.ndarray:
    return np.concatenate([table, table], axis=-1)
