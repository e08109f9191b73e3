"""Measuring the depth of cuts: exactly if some counting method is affordable, or by sampling."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..core.errors import InputError
from ..core.instance import Instance
from ..core.question import Question
from .count import Count, Depth
from .cut import Cut
from .exact import Halves, PlanSet, Tree, count_by_sums
from .space import PlanSpace, Rows

_MOST_HALF_ENTRIES = 2**24 + 2**12
_MOST_HALVED_PLANS = 2**48


def cut_depth(instance: Instance, cut: Cut, earlier: Iterable[Cut] = (), *, seed: int = 0) -> Depth:
    """How many plans a cut removes and how many remain, of those that satisfy the `earlier` cuts.

    Args:
        instance: The problem whose plans are counted.
        cut: The cut to measure.
        earlier: Cuts made before it. Without any, this is its standalone depth.
        seed: The seed of the sampling, where a count has to be estimated.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"cut_depth takes an Instance first, not {type(instance).__name__}")
    if isinstance(instance, Question):
        raise InputError("cut_depth takes a plain Instance, such as question.reduced() gives")
    space, rows = PlanSpace.of_instance(instance), []
    for each in (cut, *earlier):
        if not isinstance(each, Cut) or each.coefficients.size != instance.n_sites:
            raise InputError(
                f"cut_depth takes Cuts with {instance.n_sites} coefficients, one a site"
            )
        rows.append(space.restrict(each.rows))
    meter = Meter(space, seed)
    if len(rows) == 1:
        return meter.standalone(rows[0])
    meter.add(Rows.join(*rows[1:]))
    return meter.add(rows[0])


class Meter:
    """Measures the cuts of one run. Rows are over the space's undecided sites."""

    def __init__(self, space: PlanSpace, seed: int = 0) -> None:
        self.space, self.rng = space, np.random.default_rng(seed)
        self._none = self._earlier = Rows.none(space.sites)
        self._left: Count | None = None
        self._listable = PlanSet.fits(space)

    def standalone(self, rows: Rows) -> Depth:
        """The depth of the rows among all the plans."""
        if self._listable and (self.space.rows.size or rows.size > 1 or not self._halves):
            return _strike(self._everything.copy(), rows)
        return self._split(self._none, rows, self.total)

    def add(self, rows: Rows) -> Depth:
        """The depth of the rows among the plans that survived earlier calls. The rows are kept."""
        if self._listable:
            return _strike(self._survivors, rows)
        depth = self._split(self._earlier, rows, self._left or self.total)
        self._earlier, self._left = self._earlier.join(rows), depth.left
        return depth

    @cached_property
    def total(self) -> Count:
        if not self.space.rows.size:
            return Count.of(self.space.size)
        return Count.of(self._everything.size) if self._listable else self._count(self._none)

    def _split(self, earlier: Rows, rows: Rows, before: Count) -> Depth:
        """Count the removed or the remaining plans, and subtract. Estimate the smaller number."""
        kept = earlier.join(rows)
        if rows.size != 1:
            left = self._count(kept)
            return Depth(before.without(left), left)
        broken = earlier.join(rows.negated())
        left_exactly = self._exactly(kept)
        if left_exactly and before.exact:
            return Depth(before.without(left_exactly), left_exactly)
        removed_exactly = self._exactly(broken)
        if removed_exactly and before.exact:
            return Depth(removed_exactly, before.without(removed_exactly))
        from .estimate import Tilt

        tilts = Tilt(self.space, broken), Tilt(self.space, kept)
        removed = removed_exactly or tilts[0].estimate(self.rng)
        left = left_exactly or tilts[1].estimate(self.rng)
        if not before.exact:
            return Depth(removed, left)
        if tilts[0].log_bound < tilts[1].log_bound:
            return Depth(removed, before.without(removed))
        return Depth(before.without(left), left)

    def _count(self, rows: Rows) -> Count:
        if exactly := self._exactly(rows):
            return exactly
        from .estimate import Tilt

        return Tilt(self.space, rows).estimate(self.rng)

    def _exactly(self, rows: Rows) -> Count | None:
        """The number of plans that satisfy the rows, or None if no exact method is affordable."""
        count, every = None, self.space.rows.join(rows)
        if self.space.size == 0:
            return Count.of(0)
        if every.size == 1:
            row = every.matrix[0], float(every.limits[0])
            if not self._listable:
                count = count_by_sums(self.space, *row)
            if count is None and self._halves:
                count = self._halves.count(*row)
        if count is None:
            tree = Tree(self.space)
            tree.add(rows)
            count = tree.count()
        return None if count is None else Count.of(count)

    @cached_property
    def _halves(self) -> Halves | None:
        halves = Halves(self.space) if self.space.size <= _MOST_HALVED_PLANS else None
        return halves if halves and halves.entries <= _MOST_HALF_ENTRIES else None

    @cached_property
    def _everything(self) -> PlanSet:
        return PlanSet(self.space)

    @cached_property
    def _survivors(self) -> PlanSet:
        return self._everything.copy()


def _strike(plan_set: PlanSet, rows: Rows) -> Depth:
    return Depth(Count.of(plan_set.remove(rows)), Count.of(plan_set.size))
