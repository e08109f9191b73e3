"""A face's box in terms of the rises ``u - low``, which `lagrangian` optimises."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.neighbours import Neighbours
from ..cuts.face import Face
from ..cuts.kernels import entries_below

MOST_LP_ENTRIES = 20_000  # a rule's LP cannot be interrupted, so it has to be small


@dataclass(frozen=True)
class Rises:
    """A smaller location problem over the undecided sites, whose duals are the rises.

    It keeps only the list entries that cost less than `high`, since no other can affect a cut.

    Attributes:
        sites: The undecided sites, to which the other attributes refer.
        lists: How much more than `low` each site costs. The cost bounds are the greatest rises.
        fixed: The coefficients of the cut of `low`.
        fewest, most: How many of these sites a plan opens.
    """

    face: Face
    sites: Ints
    lists: Neighbours
    fixed: Floats
    fewest: int
    most: int

    @classmethod
    def of(cls, face: Face) -> "Rises":
        instance, (start, site, cost, _) = face.instance, face.neighbours
        kept_open = instance.plan(instance.keep_open)
        free = ~kept_open & ~instance.plan(instance.keep_closed)
        high = np.where(face.low < face.high, face.high, -np.inf)
        if kept_open.any():  # no plan pays more than at such a site, so a rise gains nothing
            high[entries_below(start, site, cost, high, kept_open) > 0] = -np.inf
        kept = cost < np.repeat(high, face.neighbours.lengths)
        kept &= free.all() or free[site]
        face._check()
        lengths = entries_below(start, site, cost, high, free)
        site = (free.cumsum() - 1).astype(np.int32)[site[kept]]
        face._check()
        rises = cost[kept]
        rises -= np.repeat(face.low, lengths)
        face._check()
        greatest = np.maximum(high - face.low, 0)
        lists = Neighbours.from_lengths(lengths, site, np.maximum(rises, 0, out=rises), greatest)
        most = int(np.clip(instance.most_sites - kept_open.sum(), 0, free.sum()))
        fewest = int(np.clip(instance.fewest_sites - kept_open.sum(), 0, most))
        fixed = face.coefficients(face.low)[free]
        return cls(face, np.flatnonzero(free), lists, fixed, fewest, most)

    @cached_property
    def client(self) -> Ints:
        """The client of each entry."""
        return self.lists.client

    @property
    def at_plan(self) -> float:
        """The value of any rise's cut at the face's plan, less the same constant as `lowest`."""
        return float(self.fixed @ self.face.plan[self.sites])

    def dual(self, rise: Floats) -> Floats:
        return np.clip(self.face.low + rise, self.face.low, self.face.high)

    def lowest(self, rise: Floats) -> float:
        """The least value of a rise's cut over the plans, less a constant."""
        self.face._check()
        saved = np.maximum(rise[self.client] - self.lists.cost, 0)
        reduced = np.sort(self.fixed - np.bincount(self.lists.site, saved, self.sites.size))
        count = np.clip((reduced < 0).sum(), self.fewest, self.most)
        return float(rise.sum() + reduced[:count].sum())
