"""The orders in which the record process takes its plans."""

from abc import ABC, abstractmethod

import numpy as np

from ...depth.plan_set import PlanSet
from ...depth.space import PlanSpace, Rows
from ...depth.tree import Tree
from ...problem.arrays import Bools, Floats
from ...run.state import Run

_PLANS_AHEAD = 256  # what `face.upcoming` looks ahead: more cuts a little deeper, and slower


class Order(ABC):
    """Plans and rows here are over the undecided sites of the plan space."""

    @abstractmethod
    def add(self, rows: Rows) -> None:
        """Never again give a plan that breaks one of these rows."""

    @abstractmethod
    def next(self) -> Bools | None:
        """A plan that keeps every row so far; None if there is none."""

    def bound(self, row: Rows, level: float) -> None:  # noqa: B027
        """Learn that every plan costs at least `level` plus its excess over the row's limit."""


class Lexicographic(Order):
    """Increasing order, from (0, ..., 0, 1): the paper's process B."""

    def __init__(self, space: PlanSpace, run: Run) -> None:
        self.tree, self.run = Tree(space), run

    def add(self, rows: Rows) -> None:
        self.tree.add(rows)

    def next(self) -> Bools | None:
        return self.tree.next(self.run.check)

    def upcoming(self) -> Floats:
        """The whole plans after the current one, or that one if no other is in sight."""
        chosen = self.tree.upcoming(_PLANS_AHEAD)
        return self.tree.space.plan(chosen[1:] if len(chosen) > 1 else chosen).astype(float)


class Scattered(Lexicographic):
    """Where the plans are too many to list: the first survivor met from a random plan."""

    def next(self) -> Bools | None:
        space, rng = self.tree.space, self.run.rng
        count = np.clip(rng.binomial(space.sites, 0.5), space.fewest, space.most)
        self.tree.restart(rng.permutation(space.sites) < count)
        return super().next()


class Uniform(Order):
    """Each surviving plan is as likely as any other."""

    def __init__(self, space: PlanSpace, run: Run) -> None:
        self.plan_set, self.rng = PlanSet(space), run.rng

    def add(self, rows: Rows) -> None:
        self.plan_set.remove(rows)

    def next(self) -> Bools | None:
        return self.plan_set.pick(self.rng)
