"""The rule `foresight`: rehearse the next iterations, and choose their cuts together.

It computes, in closed form, the cost of each plan that may come next. That is as much work as
evaluating them, but only the plans that the method visits can become the incumbent.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..cuts.face import Face, plan_cost, removal_level
from ..cuts.kernels import dual_box
from .deep import deepest
from .kernels import climb, combine, paid_by_clients, removable
from .lagrangian import highest_rise
from .rises import MOST_LP_ENTRIES, Rises

_NEAR = 0.1  # a cut is near the incumbent value if it leaves this share of the gap of `low`'s cut
_MOST_ENTRIES = 400_000  # plans ahead, times the number of sites and clients
_MOST_VISITS = 40  # in one rehearsal
_REHEARSALS = 16  # for one cut
# What is left of a plan's weight if a later cut removes it. The cut of an improving plan is sure
# to be made. That of another plan is not, since the aim is to avoid the visit.
_LEFT_IF_SURE, _LEFT_IF_UNSURE = 0.02, 0.3
_LEAST_WEIGHT = 0.01  # a cut ignores lighter plans


def foresight(face: Face) -> Floats:
    """The first of a series of cuts that together leave few of the next plans to be visited.

    It keeps the cut of `lagrangian` if a short search finds no plans that this cut leaves.
    If the method has no fixed order of plans, it returns that cut when its minimum is near the
    incumbent value, and the cut of `deepest` otherwise.
    """
    box = Rises.of(face)
    rise = highest_rise(box)
    dual = box.dual(rise)
    if not face.knows_order:
        constant = float(face.excess(face.low, face.plan) - box.at_plan)
        before, after = (constant + box.lowest(one) for one in (0 * rise, rise))
        return dual if after > min(0.0, _NEAR * before) else deepest(face)
    if not 0 < box.client.size <= MOST_LP_ENTRIES or not face.following(dual, 1):
        return dual
    most, no_cut = _MOST_ENTRIES // (face.plan.size + dual.size), np.full(dual.size, -np.inf)
    while (following := face.following(no_cut, most)) is None:
        most //= 8
    if not following:
        return dual
    return _Future(face, np.array([face.plan, *following.values()]), dual).best_dual()


@dataclass
class _Cut:
    """A cut of a rehearsal, and the places of the later plans that it removes."""

    low: Floats
    high: Floats
    dual: Floats
    removed: Ints


class _Future:
    """The face's plan and the survivors that follow it, each known by its place in the order.

    Attributes:
        paid: What each client pays under each plan.
        improves: Whether a plan is sure to be visited: it is the first, or improves the incumbent.
        level: What the cut made at a plan must exceed to remove another.
        weight: One more than the number of rehearsals that visited a plan.
        share: What the cut made at a plan leaves of the weight of a plan that it removes.
        left: For each plan, the product of the shares of the current cuts that remove it.
        known: The duals that the last call chose, by plan.
        cuts: The last cut tried at each place.
        made: The places that the last rehearsal visited, in order.
    """

    def __init__(self, face: Face, plans: Floats, dual: Floats) -> None:
        self.face, self.plans, self.first_dual = face, plans, dual
        self.opened = np.ascontiguousarray(plans.T, np.uint8)
        self.paid = paid_by_clients(*face.neighbours, plans)
        costs = self.paid.sum(axis=1) + combine(face.instance.fixed_costs, self.opened, 0)
        costs[0] = min(face.record, plan_cost(face))
        records = np.minimum.accumulate(costs)
        self.improves = np.append(True, records[1:] < records[:-1])
        self.level = removal_level(face) + (records - records[0])
        self.share = np.where(self.improves, _LEFT_IF_SURE, _LEFT_IF_UNSURE)
        self.weight, self.left = np.ones(len(plans)), np.ones(len(plans))
        self.known: dict[bytes, Floats] = face.memory.get(foresight, {})
        self.cuts: dict[int, _Cut] = {}
        self.made: list[int] = []

    def best_dual(self) -> Floats:
        """The first dual of the best rehearsal. The next call starts from the others."""
        best, fewest = {}, (np.inf, 0)
        for _ in range(_REHEARSALS):
            self.face._check()
            end = self._rehearse()
            if (score := (len(self.made), -end)) <= fewest:
                best, fewest = {at: self.cuts[at].dual.copy() for at in self.made}, score
            if self.improves[self.made].all():
                break
        self.face.memory[foresight] = {self.plans[at].tobytes(): best[at] for at in best}
        return best[0]

    def _rehearse(self) -> int:
        """Visit the plans as the method would. Returns the place of the first that is left over.

        Each cut aims at the plans that the earlier cuts have left, and above all at those that
        the later cuts of the last rehearsal left too.
        """
        alive, at = np.ones(len(self.plans) + 1, bool), 0
        stale, self.made = self.made, []
        while at < len(self.plans) and len(self.made) < _MOST_VISITS:
            while stale and stale[0] <= at:
                self._withdraw(stale.pop(0))
            self.made.append(at)
            self.weight[at] += 1
            alive[at] = False
            removed = self._aim(at, alive[:-1]).removed
            self.left[removed] *= self.share[at]
            alive[removed] = False
            at = int(alive.argmax())
        for place in stale:
            self._withdraw(place)
        return at

    def _withdraw(self, at: int) -> None:
        self.left[self.cuts[at].removed] /= self.share[at]

    def _aim(self, at: int, alive: Bools) -> _Cut:
        """Improve the cut at a place. A known dual is first tried as it is, so none is lost."""
        face, known = self.face, None
        if at not in self.cuts:
            low, high, _ = dual_box(*face.neighbours, self.plans[at])
            if at == 0:
                low, high = face.low, face.high
            known = self.known.get(self.plans[at].tobytes())
            guess = (low + high) / 2 if at else self.first_dual
            dual = np.clip(guess if known is None else known, low, high)
            self.cuts[at] = _Cut(low, high, dual, np.zeros(0, np.int64))
        cut = self.cuts[at]
        if known is None:
            weight = self.weight * self.left
            targets = np.flatnonzero(alive & (weight > _LEAST_WEIGHT))
            lists, fixed = face.neighbours[:3], face.instance.fixed_costs
            floor = (face.coefficients(cut.low), self.level[at] - cut.low.sum())
            targets = removable(*floor, cut.low, cut.high, self.plans, self.paid, targets)
            if targets.size:
                aims = (self.plans[targets], weight[targets], self.level[at])
                climb(*lists, fixed, cut.low, cut.high, *aims, cut.dual)
        values = combine(face.coefficients(cut.dual), self.opened, at + 1)
        cut.removed = at + 1 + np.flatnonzero(values > self.level[at] - cut.dual.sum())
        return cut
