"""Simulated annealing beside a long tree search, in slices of work."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Bools
from ..kernels.annealing import anneal
from ..kernels.nodes import Node
from .heuristics import NodeHeuristic, plan_of
from .tuning import ANNEALING as TUNING


class Annealing:
    """Cools from one random plan after another, ever more slowly, and merges the results.

    Attributes:
        quota, work, total: The work allowed in the next round, done in the last, and done in all.
        found: Plans as leaves, which the owner removes.
    """

    nodes = 0

    def __init__(
        self,
        root: Node,
        heuristic: NodeHeuristic,
        worth: float,
        flat: bool,
        scale: float,
        rng: np.random.Generator,
    ) -> None:
        self.root, self.heuristic, self.scale = root, heuristic, scale
        self.quota = self.work = self.total = 0.0
        self.found: list[Node] = []
        if flat:  # a site is then worth little to the LP, which can spread z without any overlap
            covered = (root.cost_bound - root.cost[root.start[:-1]]).sum() / max(root.plan.sum(), 1)
            worth = np.sqrt(covered * max(worth, TUNING.least_worth * covered))
        self._rng = np.random.default_rng(rng.integers(2**32))
        self._slices = self._search(TUNING.temperatures[flat] * worth or 1.0)

    def run(self) -> None:
        self.work = next(self._slices)
        self.total += self.work

    def _search(self, centre: float) -> Iterator[float]:
        """Each cooling starts near the temperature that has given the best plan so far."""
        root, heuristic, rng = self.root, self.heuristic, self._rng
        length, least = TUNING.first_passes * root.site.size, np.inf
        elite: deque[Bools] = deque(maxlen=TUNING.merged)
        while True:
            hottest = centre * TUNING.jitter ** rng.uniform(-1, 1)
            count = np.clip(heuristic.best.sum(), root.fewest, root.most)
            plan, done = rng.permutation(root.sites.size) < count, 0.0
            while done < length:
                work = min(self.quota * TUNING.speed, length - done)
                first, last = (
                    hottest * TUNING.cooling ** (at / length) for at in (done, done + work)
                )
                seed = int(rng.integers(2**31))
                anneal(*heuristic.arrays(root), plan, first, last, int(work) + 1, seed)
                done += work
                yield work / TUNING.speed
            own = heuristic.improved(root, plan, rng, mixing=False)
            centre, least = (hottest, own.bound) if own.bound <= least else (centre, least)
            elite.append(plan_of(own, root))
            near = np.mean([*elite, heuristic.best], axis=0)
            merged, work = heuristic.find_plan_near(root, root, near, self.scale, rng)
            self.found += [own, merged]
            length = min(TUNING.growth * length, TUNING.most_passes * root.site.size)
            yield work
