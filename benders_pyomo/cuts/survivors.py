"""A sample of the survivors: the plans that a run's cuts have not removed. No plans are listed.

After each cut, the sampled plans that it removed are replaced by copies of survivors, and all then
take a random walk among the survivors (sequential Monte Carlo). The sample respects the number of
open sites, the sites kept open or closed, and the budget. On larger instances it holds fewer plans
and remembers fewer cuts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.instance import Instance
from ..core.neighbours import Neighbours
from .kernels import walk

_WORK = 2_000_000  # list entries per iteration: more work gives a larger sample, and deeper cuts
_FEWEST_PLANS, _MOST_PLANS = 32, 600  # limits on the sample's size
_FEWEST_CUTS, _MOST_CUTS = 20, 500  # limits on how many of the latest cuts it remembers
_MOVES = 16  # steps of the walk per cut: more of them make copies less alike
_EXPLORERS = 0.25  # the share of plans that is never replaced, and can find isolated survivors

Following = dict[Any, Floats] | None  # plans by their places in an order; None if not found


class PlanSample:
    """Plan s opens the undecided sites ``free[order[s, :count[s]]]``, and those of `base`.

    `counts` are the fewest and the most undecided sites that a plan opens.
    """

    moves, explorers = _MOVES, _EXPLORERS

    def __init__(
        self, base: Bools, free: Ints, counts: tuple[int, int], size: int, rng: np.random.Generator
    ) -> None:
        self.base, self.free, self.rng, sites = base, free, rng, free.size
        self.most = int(np.clip(counts[1], 0, sites))
        self.fewest = int(np.clip(counts[0], 0, self.most))
        self.required, self.offsets = np.zeros((sites, 0)), np.zeros(0)
        self.order = rng.permuted(np.tile(np.arange(sites), (size, 1)), axis=1)
        self.count = np.clip(rng.binomial(sites, 0.5, size), self.fewest, self.most)
        self.capacity = int(np.clip(_WORK // (sites + 1), _FEWEST_CUTS, _MOST_CUTS))
        self.columns, self.constants, self.levels = np.zeros((sites, 0)), np.zeros(0), np.zeros(0)
        self._drawn: Floats | None = None

    def require(self, coefficients: Floats, limit: float) -> None:
        """Keep to the plans with ``coefficients @ z <= limit``, whatever the level."""
        self.required = np.column_stack([self.required, coefficients[self.free]])
        self.offsets = np.append(self.offsets, coefficients @ self.base - limit)
        self._drawn = None

    def include(self, plan: Bools) -> None:
        """Put a plan in the place of a random one."""
        place, opened = self.rng.integers(self.count.size), plan[self.free]
        self.order[place], self.count[place] = np.argsort(~opened), opened.sum()
        self._drawn = None

    def remember(self, coefficients: Floats, constant: float, level: float) -> None:
        """Add a cut that removes the plans with ``constant + coefficients @ z > level``."""
        kept = slice(1 - self.capacity, None)
        self.columns = np.column_stack([self.columns[:, kept], coefficients[self.free]])
        self.constants = np.append(self.constants[kept], constant + coefficients @ self.base)
        self.levels = np.append(self.levels[kept], level)
        self._drawn = None

    def plans(self, level: float | None) -> Floats:
        """The survivors found, or else the plans that come closest; lowest bound first.

        All cuts are compared with `level`. With None, each keeps the level that it was made with.
        """
        if self._drawn is None:
            excess = self._move(self.levels if level is None else level)
            plans = np.tile(self.base.astype(float), (excess.size, 1))
            rows, places = np.nonzero(np.arange(self.free.size) < self.count[:, None])
            plans[rows, self.free[self.order[rows, places]]] = 1
            kept = np.count_nonzero(excess <= 0) or excess.size // 2
            self._drawn = plans[np.argsort(excess, kind="stable")[:kept]]
            self._drawn.flags.writeable = False
        return self._drawn

    def _move(self, levels: Floats | float) -> Floats:
        """Resample and walk. Some removed plans stay, and may descend to isolated survivors."""
        columns, rng = np.column_stack([self.columns, self.required]), self.rng
        offsets = np.append(self.constants - levels, self.offsets)
        state = (self.order, self.count, np.ascontiguousarray(columns), offsets)
        size = self.count.size
        alive = walk(*state, self.fewest, self.most, np.zeros((size, 0, 2))) <= 0
        if alive.any():
            replaced = np.flatnonzero(~alive & (np.arange(size) >= self.explorers * size))
            parents = rng.choice(np.flatnonzero(alive), replaced.size)
            self.order[replaced], self.count[replaced] = self.order[parents], self.count[parents]
        moves = self.moves if self.free.size else 0
        return walk(*state, self.fewest, self.most, rng.random((size, moves, 2)))


class Sample(PlanSample):
    """The sample of a location problem. A rule visits `entries` list entries for each plan."""

    def __init__(
        self, instance: Instance, free: Ints, entries: int, rng: np.random.Generator
    ) -> None:
        base = instance.plan(instance.keep_open)
        counts = instance.fewest_sites - int(base.sum()), instance.most_sites - int(base.sum())
        size = int(np.clip(_WORK // (free.size + entries + 1), _FEWEST_PLANS, _MOST_PLANS))
        super().__init__(base, free, counts, size, rng)
        if instance.budget is not None:
            self.require(instance.fixed_costs, instance.budget)


@dataclass
class Survivors:
    """What one run knows of the plans that its cuts have left.

    Attributes:
        follow_incumbent: Whether old cuts are compared with the latest incumbent value, and not
            with the value at the time when each was made.
        upcoming: Gives the plans that the method will take next, if it knows them.
        following: Takes (a, limit, most), and gives up to `most` of those with ``a @ z <= limit``.
        sample: None until a rule asks for it.
    """

    follow_incumbent: bool = True
    upcoming: Callable[[], Floats] | None = None
    following: Callable[[Floats, float, int], Following] | None = None
    sample: Sample | None = None
    _lists: Neighbours | None = None

    def sample_for(
        self,
        instance: Instance,
        lists: Neighbours,
        plan: Floats,
        high: Floats,
        rng: np.random.Generator,
    ) -> Sample:
        """The run's sample. It starts afresh when the set of candidate sites changes."""
        if self.sample is None or lists is not self._lists:
            self._lists, free = lists, _candidate_sites(instance, lists, plan)
            if self.sample is None or not np.array_equal(self.sample.free, free):
                entries = int(np.count_nonzero(lists.cost <= high[lists.client]))
                self.sample = Sample(instance, free, entries, rng)
        return self.sample


def _candidate_sites(instance: Instance, lists: Neighbours, plan: Floats) -> Ints:
    """The undecided sites that a good plan might open."""
    useful = (plan > 0) | (instance.fixed_costs < 0)
    useful[lists.site] = True
    return np.flatnonzero(useful & ~instance.plan([*instance.keep_open, *instance.keep_closed]))
