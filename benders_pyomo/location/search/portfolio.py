"""The searches that join a Lagrangian tree once it stalls, and their shares of the work."""

from typing import NamedTuple

import numpy as np

from ...benders.run import Run
from ..kernels.nodes import Node
from .annealing import Annealing
from .cuts.search import CutSearch, suits_cuts
from .heuristics import NodeHeuristic
from .tuning import ANNEALING, CUTS, LAGRANGIAN_TREE


class Round(NamedTuple):
    """What works next: these searches, and so many `workers` on the tree, each up to a quota."""

    searches: list[CutSearch | Annealing]
    workers: int
    quota: float


class Portfolio:
    """Annealing for better plans, and branch-and-cut for a better bound, where they suit."""

    def __init__(
        self, root: Node, left: Node, heuristic: NodeHeuristic,
        worth: float, flat: bool, gap: float, scale: float, run: Run,
    ) -> None:  # fmt: skip
        """`left` is the tree's `root` after fixing. The `scale` is that of the root's ascent."""
        self.annealing, self.cuts, self.flat = None, None, flat
        self._long_run = CUTS.even_passes * (root.site.size + LAGRANGIAN_TREE.node_entries)
        if "annealing" not in heuristic.without and root.rows is None and root.dual.size:
            self.annealing = Annealing(root, heuristic, worth, flat, scale, run.rng)
        if "zero-half" not in heuristic.without and suits_cuts(left, gap):
            self.cuts = CutSearch(root, left, heuristic, worth, scale, run)

    @property
    def bound(self) -> float:
        return self.cuts.bound if self.cuts else -np.inf

    def next_round(self, work: float, bound: float, cutoff: float, workers: int) -> Round:
        """The search that is furthest behind its share goes next, and on threads one more.

        `work` and `bound` are the tree's own, and its share is 1.
        """
        cuts, annealing, quota = self.cuts, self.annealing, LAGRANGIAN_TREE.quota
        used: dict[CutSearch | Annealing | None, float] = {None: work}
        if annealing:
            share = ANNEALING.shares[self.flat] * (1 + (cuts.total if cuts else 0) / max(work, 1))
            used[annealing] = annealing.total / share
        if cuts:
            cuts.cutoff = cutoff
            if cuts.promising:
                # Neither can foretell its end. But the longer a tree has run, the longer it will.
                share = np.clip((cuts.bound >= bound) * work / self._long_run, *CUTS.shares)
                used[cuts] = cuts.total / float(share)
        due = sorted(used, key=used.__getitem__)
        fills_threads = due[0] is None and not (cuts and cuts in used)
        due = due[: 1 if workers == 1 or fills_threads else 2]
        if cuts and cuts in due:  # its rounds can be long, and the other thread keeps pace
            workers, quota = 1, max(quota, cuts.work)
        elif len(due) > 1:
            workers -= 1
        if annealing:
            annealing.quota = quota
        return Round([search for search in due if search], workers * (None in due), quota)
