"""The orders in which the record process takes its plans."""

from abc import ABC, abstractmethod

import numpy as np

from ...depth.listing import Listing
from ...depth.space import PlanSpace, Rows
from ...depth.tree import Tree
from ...duals.survivors import UPCOMING
from ...problem.arrays import Bools, Floats
from ..binary import BinaryMaster
from ..run import Run

_MOST_LISTED_PLANS = 2**24
_PLANS_AHEAD = 256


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


def new_order(master: BinaryMaster, run: Run) -> Order:
    space, name = master.space, run.options.order
    if name == "lexicographic":
        order = Lexicographic(space, run)
        run.context.memory[UPCOMING] = order.upcoming
        return order
    if name == "random":
        listed = space.size <= _MOST_LISTED_PLANS and Listing.fits(space)
        return Uniform(space, run) if listed else Scattered(space, run)
    from .milp_orders import AnyPlan, BestBound

    return AnyPlan(master, run) if name == "any" else BestBound(master, run)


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
        self.listing, self.rng = Listing(space), run.rng

    def add(self, rows: Rows) -> None:
        self.listing.remove(rows)

    def next(self) -> Bools | None:
        return self.listing.pick(self.rng)
