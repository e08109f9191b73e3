"""The orders in which the record process takes its plans."""

from abc import ABC, abstractmethod

import numpy as np

from ...core.arrays import Bools, Floats
from ...cuts.survivors import Following
from ...depth.exact import PlanSet, Tree
from ...depth.space import PlanSpace, Rows
from ..run import Run

_PLANS_AHEAD = 256  # what `face.upcoming` looks ahead: more cuts a little deeper, and slower
_PLANS_DRAWN = 512  # how much of a random order is drawn in advance when a rule looks ahead


class Order(ABC):
    """An order of plans. Plans and rows here are over the free sites of the plan space."""

    @abstractmethod
    def add(self, rows: Rows) -> None:
        """Never again give a plan that breaks one of these rows."""

    @abstractmethod
    def next(self) -> Bools | None:
        """A plan that satisfies every row so far; None if there is none."""

    def bound(self, row: Rows, level: float) -> None:  # noqa: B027
        """Learn that every plan costs at least `level` plus its excess over the row's limit."""


class Lexicographic(Order):
    """Increasing order, from (0, ..., 0, 1): the paper's process B."""

    def __init__(self, space: PlanSpace, run: Run) -> None:
        self.tree, self.run, self.begun = Tree(space, run.check), run, False

    def add(self, rows: Rows) -> None:
        self.tree.add(rows)

    def next(self) -> Bools | None:
        self.begun = True
        return self.tree.next(self.run.check)

    def upcoming(self) -> Floats:
        """The plans after the current one, over all sites; or the current one if none is found."""
        chosen = self.tree.upcoming(_PLANS_AHEAD)
        if not self.begun and not len(chosen):
            chosen = np.zeros((1, self.tree.space.sites), bool)
        later = chosen[1:] if self.begun and len(chosen) > 1 else chosen
        return self.tree.space.plan(later).astype(float)

    def following(self, coefficients: Floats, limit: float, most: int) -> Following:
        """The next plans, over all sites, that satisfy one more row. Their keys sort in order."""
        space = self.tree.space
        chosen = self.tree.following(space.restrict(Rows.one(coefficients, limit)), most)
        if chosen is None:
            return None
        plans = space.plan(chosen)
        keys = np.ascontiguousarray(plans).view(f"V{plans.shape[1]}").ravel().tolist()
        return dict(zip(keys, plans.astype(float), strict=True))


class Scattered(Lexicographic):
    """The first surviving plan from a random start, for when the plans are too many to list."""

    def next(self) -> Bools | None:
        space, rng = self.tree.space, self.run.rng
        count = np.clip(rng.binomial(space.sites, 0.5), space.fewest, space.most)
        self.tree.restart(rng.permutation(space.sites) < count)
        return super().next()


class Uniform(Order):
    """A random order of all the plans, each order as likely as any other.

    It is drawn only as far as it is needed: a plan at a time, unless a rule looks ahead.

    Attributes:
        drawn: The survivors that come next, in their order.
    """

    def __init__(self, space: PlanSpace, run: Run) -> None:
        self.space, self.plan_set, self.rng = space, PlanSet(space), run.rng
        self.drawn = np.zeros((0, space.sites), bool)

    def add(self, rows: Rows) -> None:
        self.plan_set.remove(rows)
        self.drawn = self.drawn[(self.drawn @ rows.matrix.T <= rows.limits).all(axis=1)]

    def next(self) -> Bools | None:
        if not len(self.drawn):
            return self.plan_set.pick(self.rng)
        first, self.drawn = self.drawn[0], self.drawn[1:]
        return first

    def following(self, coefficients: Floats, limit: float, most: int) -> Following:
        """The next plans, over all sites, that satisfy one more row, keyed by place in `drawn`."""
        if len(self.drawn) < min(_PLANS_DRAWN, self.plan_set.size):
            both = np.vstack([self.drawn, self.plan_set.sample(self.rng, _PLANS_DRAWN)])
            firsts = np.unique(np.packbits(both, axis=1), axis=0, return_index=True)[1]
            self.drawn = both[np.sort(firsts)]
        plans = self.space.plan(self.drawn).astype(float)
        return {int(at): plans[at] for at in np.flatnonzero(plans @ coefficients <= limit)[:most]}
