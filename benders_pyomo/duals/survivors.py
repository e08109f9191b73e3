"""A sample of the plans that a run's cuts have not removed, kept without listing any plans.

After each cut, the plans that it removed give way to copies of survivors, and all of them take a
random walk among the survivors (sequential Monte Carlo). The sample keeps to the count of sites,
the decided sites and the budget. Its size and its memory of cuts shrink as instances grow.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..kernels.survivors import walk
from ..problem.arrays import Floats, Ints

if TYPE_CHECKING:
    from .face import Face

SAMPLE = "sample of survivors"
OLD_RECORDS = "cuts keep their own records"
UPCOMING = "the plans that come next"

_FEWEST_PLANS, _MOST_PLANS = 32, 600
_FEWEST_CUTS, _MOST_CUTS = 20, 500
_WORK = 2_000_000
_MOVES = 16
_EXPLORERS = 0.25


def bar(face: "Face") -> float:
    """A cut removes the plans at which it lies above this: just below the record."""
    record = face.record
    if np.isinf(record):
        record = face.low.sum() + face.coefficients(face.low) @ face.plan
    return float(record - max(0.9999 * float(face.instance.grain or 0), 1e-12 * abs(record)))


class Sample:
    """Plan s opens the undecided sites ``free[order[s, :count[s]]]``, and those of `base`."""

    def __init__(self, face: "Face") -> None:
        instance, rng = face.instance, face.rng
        self.instance, self.base = instance, instance.plan(instance.keep_open)
        self.lists, self.free = face.neighbours, _in_play(face)
        sites, opened = self.free.size, int(self.base.sum())
        self.most = int(np.clip(instance.most_sites - opened, 0, sites))
        self.fewest = int(np.clip(instance.fewest_sites - opened, 0, self.most))
        work = sites + np.count_nonzero(face.neighbours.cost <= face.high[face.neighbours.client])
        size = int(np.clip(_WORK // (work + 1), _FEWEST_PLANS, _MOST_PLANS))
        self.order = rng.permuted(np.tile(np.arange(sites), (size, 1)), axis=1)
        self.count = np.clip(rng.binomial(sites, 0.5, size), self.fewest, self.most)
        self.capacity = int(np.clip(_WORK // (sites + 1), _FEWEST_CUTS, _MOST_CUTS))
        self.columns, self.constants, self.bars = np.zeros((sites, 0)), np.zeros(0), np.zeros(0)
        self._drawn: Floats | None = None

    @classmethod
    def of(cls, face: "Face") -> "Sample":
        """The run's sample. It starts afresh when a method changes which sites are in play."""
        sample = face.memory.get(SAMPLE)
        if sample is not None and sample.lists is not face.neighbours:
            sample.lists = face.neighbours
            sample = sample if np.array_equal(sample.free, _in_play(face)) else None
        if sample is None:
            sample = face.memory[SAMPLE] = cls(face)
        return sample

    def remember(self, face: "Face", dual: Floats) -> None:
        """Take note of the cut that was made."""
        coefficients, kept = face.coefficients(dual), slice(1 - self.capacity, None)
        self.columns = np.column_stack([self.columns[:, kept], coefficients[self.free]])
        self.constants = np.append(self.constants[kept], dual.sum() + coefficients @ self.base)
        self.bars = np.append(self.bars[kept], bar(face))
        self._drawn = None

    def plans(self, face: "Face") -> Floats:
        """The survivors found, or else the plans that come closest; lowest bound first."""
        if self._drawn is None:
            excess = self._move(face)
            plans = np.tile(self.base.astype(float), (excess.size, 1))
            rows, places = np.nonzero(np.arange(self.free.size) < self.count[:, None])
            plans[rows, self.free[self.order[rows, places]]] = 1
            kept = np.count_nonzero(excess <= 0) or excess.size // 2
            self._drawn = plans[np.argsort(excess, kind="stable")[:kept]]
            self._drawn.flags.writeable = False
        return self._drawn

    def _move(self, face: "Face") -> Floats:
        """Some removed plans are not replaced: they descend, and may find cut-off survivors."""
        bars = self.bars if face.memory.get(OLD_RECORDS) else bar(face)
        columns, offsets, rng = self.columns, self.constants - bars, face.rng
        if (budget := self.instance.budget) is not None:
            fixed = self.instance.fixed_costs
            columns = np.column_stack([columns, fixed[self.free]])
            offsets = np.append(offsets, fixed @ self.base - budget)
        state = (self.order, self.count, np.ascontiguousarray(columns), offsets)
        size = self.count.size
        alive = walk(*state, self.fewest, self.most, np.zeros((size, 0, 2))) <= 0
        if alive.any():
            replaced = np.flatnonzero(~alive & (np.arange(size) >= _EXPLORERS * size))
            parents = rng.choice(np.flatnonzero(alive), replaced.size)
            self.order[replaced], self.count[replaced] = self.order[parents], self.count[parents]
        moves = _MOVES if self.free.size else 0
        return walk(*state, self.fewest, self.most, rng.random((size, moves, 2)))


def _in_play(face: "Face") -> Ints:
    """The undecided sites that a good plan might open."""
    instance = face.instance
    useful = (face.plan > 0) | (instance.fixed_costs < 0)
    useful[face.neighbours.site] = True
    return np.flatnonzero(useful & ~instance.plan([*instance.keep_open, *instance.keep_closed]))
