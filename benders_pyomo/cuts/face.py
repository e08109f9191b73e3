"""The face of optimal duals that a dual rule is given, and the check of the dual it returns."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.checkpoint import Check, no_check
from ..core.errors import RuleError
from ..core.instance import Instance
from ..core.neighbours import Neighbours
from .kernels import dual_box, reduced_costs
from .protocol import ask, rule_name
from .survivors import Sample, Survivors


@dataclass(frozen=True, kw_only=True)
class Face:
    """The optimal duals of the assignment subproblem: the box of all u with ``low <= u <= high``.

    A dual rule takes a face and returns one such u, with one number for each client. Costs are
    demand-weighted and minimised, so profits appear negated.

    Attributes:
        low: Each client's least optimal dual. At an integer plan, it is the cost of the client's
            cheapest open site.
        high: Each client's greatest optimal dual. At an integer plan, it is the cost of the second
            cheapest open site, or the client's largest cost if only one site is open.
        plan: The master's solution z that is being cut off, one entry per site. It may be
            fractional.
        record: The incumbent value: the cost of the best plan so far, this plan included. It is
            infinite while there is none.
        iteration: How many duals were chosen before this one.
        instance: The problem being solved.
        rng: The run's seeded random generator.
        memory: A dictionary in which a rule can keep state between calls. It is empty at the start
            of a run, and only rules write to it.
        neighbours: Each client's sites, cheapest first, without those that the method has dropped.
        solver_duals: The u that HiGHS returned, or None if HiGHS did not solve the subproblem.
    """

    low: Floats
    high: Floats
    plan: Floats
    record: float
    iteration: int
    instance: Instance
    rng: np.random.Generator
    memory: dict[Any, Any]
    neighbours: Neighbours
    solver_duals: Floats | None = None
    _survivors: Survivors = field(default_factory=Survivors, repr=False)
    _check: Check = field(default=no_check, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 0.1.0 has no `_check`, and its sample of survivors is drawn anew."""
        fresh = {} if "_check" in state else {"_survivors": Survivors(), "_check": no_check}
        vars(self).update(state | fresh)

    def towards(self, core: ArrayLike) -> Floats:
        """The optimal u whose cut is highest at a core point (Magnanti and Wong).

        It is the core point's own `low`, clipped to this box.

        Args:
            core: A fractional plan, with one value from 0 to 1 for each site.
        """
        at_core = dual_box(*self.neighbours, np.array(core, dtype=float))[0]
        return np.clip(at_core, self.low, self.high)

    def coefficients(self, dual: ArrayLike) -> Floats:
        """The vector a of the summed cut ``total cost >= dual.sum() + a @ z``.

        Args:
            dual: One number for each client.
        """
        start, site, cost, _ = self.neighbours
        fixed = self.instance.fixed_costs.copy()
        return reduced_costs(start, site, cost, fixed, np.array(dual, dtype=float))

    def survivors(self) -> Floats:
        """A sample of the plans that no cut of the run has removed, as rows of zeros and ones.

        It takes account of the latest cuts, from the first call on. It respects the number of open
        sites, the sites kept open or closed, and the budget, but not forbidden pairs, capacities
        or user rows. If no survivor is found, it holds the plans that violate the cuts least.
        """
        return self._sample().plans(
            removal_level(self) if self._survivors.follow_incumbent else None
        )

    def upcoming(self) -> Floats:
        """The surviving plans that the method is likely to visit next, in order.

        They are exact if the method visits plans in lexicographic order. Otherwise they are the
        `survivors`, sorted by the lower bound that the cuts give them.
        """
        return (self._survivors.upcoming or self.survivors)()

    @property
    def knows_order(self) -> bool:
        """Whether the method visits plans in a fixed order, so that `following` can list them."""
        return self._survivors.following is not None

    def following(self, dual: ArrayLike, most: int) -> dict[Any, Floats] | None:
        """The plans that the method would visit next if this dual's cut were added.

        The dictionary is in that order, and its keys sort in that order too. The answer is None
        if the order is not known, or if a short search does not find the plans.

        Args:
            dual: One number for each client.
            most: How many plans to look for.
        """
        if self._survivors.following is None:
            return None
        if most < 1:
            return {}
        limit = removal_level(self) - np.asarray(dual).sum()
        return self._survivors.following(self.coefficients(dual), limit, most)

    def excess(self, dual: ArrayLike, plans: Floats) -> Floats:
        """How far a dual's cut lies above the incumbent value at each plan.

        The cut removes the plans with a positive excess. The excess is measured from just below
        the incumbent value, so that a plan which can at best tie is removed too.

        Args:
            dual: One number for each client.
            plans: A row of zeros and ones for each plan.
        """
        return plans @ self.coefficients(dual) + (np.asarray(dual).sum() - removal_level(self))

    def _sample(self) -> Sample:
        return self._survivors.sample_for(
            self.instance, self.neighbours, self.plan, self.high, self.rng
        )


class DualRule(Protocol):
    """Any callable that picks one optimal dual: one number per client, inside the box."""

    def __call__(self, face: Face, /) -> Any: ...


def plan_cost(face: Face) -> float:
    """The cost of the face's plan. Every cut of the box has this value at the plan."""
    return face.low.sum() + face.coefficients(face.low) @ face.plan


def removal_level(face: Face) -> float:
    """The value, just below the incumbent's, that a cut must exceed at a plan to remove it."""
    record = plan_cost(face) if np.isinf(face.record) else face.record
    return float(record - max(0.9999 * float(face.instance.grain or 0), 1e-12 * abs(record)))


def choose(rule: DualRule, face: Face) -> Floats:
    """Ask the rule for the next cut's dual, and add the cut to the sample of survivors, if any."""
    dual = checked_answer(rule, face)
    if face._survivors.sample is not None:
        face._sample().remember(face.coefficients(dual), dual.sum(), removal_level(face))
    return dual


def checked_answer(rule: DualRule, face: Face) -> Floats:
    """The rule's dual, checked against the box as it was before the rule saw it."""
    low, high, name = face.low.copy(), face.high.copy(), rule_name(rule)
    answer = ask(rule, face)
    try:
        dual = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        dual = None
    if dual is None or dual.shape != low.shape:
        got = repr(answer)[:40] if dual is None or dual.ndim == 0 else f"shape {dual.shape}"
        raise RuleError(
            f"dual rule {name!r} returned {got}, but must return shape {low.shape}: one number "
            f"per client, such as one in [{low[0]:.12g}, {high[0]:.12g}] for client "
            f"{face.instance.clients[0]}"
        )
    slack = 1e-12 * np.maximum(np.abs(low), np.abs(high))
    outside = ~((low - slack <= dual) & (dual <= high + slack))
    if outside.any():
        at = int(outside.argmax())
        raise RuleError(
            f"dual rule {name!r} gave {dual[at]:.12g} for client {face.instance.clients[at]}, "
            f"outside its optimal interval [{low[at]:.12g}, {high[at]:.12g}]. "
            "Try np.clip(u, face.low, face.high)."
        )
    return np.clip(dual, low, high)
