"""What a dual rule is given, and the check of what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..kernels.box import dual_box, reduced_costs
from ..problem.arrays import Floats
from ..problem.errors import BendersError, RuleError
from ..problem.instance import Instance
from ..problem.neighbours import Neighbours
from ..problem.usercode import describe_failure
from .survivors import SAMPLE, UPCOMING, Sample, bar


@dataclass(frozen=True, kw_only=True)
class Face:
    """The optimal duals of the assignment subproblem: every u with ``low <= u <= high``.

    Costs are demand-weighted and minimised, so profits appear negated.

    Attributes:
        plan: The z being cut off, one entry per site. It may be fractional.
        record: The best cost so far, this plan's included.
        iteration: How many cuts' duals were chosen before this one.
        rng: The run's seeded generator.
        memory: A dictionary that lasts for the run, where a rule may keep its state.
        neighbours: Each client's sites that are still in play, cheapest first.
        solver_duals: The u that HiGHS returned, when it solved the subproblem.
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

    def towards(self, core: Floats) -> Floats:
        """The optimal u whose cut is highest at a core point: its own `low`, clipped to the box."""
        at_core = dual_box(*self.neighbours, np.array(core, dtype=float))[0]
        return np.clip(at_core, self.low, self.high)

    def coefficients(self, dual: Floats) -> Floats:
        """The a of the summed cut ``F(z) >= dual.sum() + a @ z``."""
        start, site, cost, _ = self.neighbours
        fixed = self.instance.fixed_costs.copy()
        return reduced_costs(start, site, cost, fixed, np.array(dual, dtype=float))

    def survivors(self) -> Floats:
        """A sample of the plans that the run's cuts have left, as rows of zeros and ones.

        It knows the cuts made since it was first asked for. If it finds no survivor, it holds
        the plans that come closest.
        """
        return Sample.of(self).plans(self)

    def upcoming(self) -> Floats:
        """The surviving plans that the method is likely to take next, the soonest first.

        In lexicographic order they are known. Elsewhere they are `survivors` with low bounds.
        """
        known = self.memory[UPCOMING]() if UPCOMING in self.memory else None
        return self.survivors() if known is None else known

    def excess(self, dual: Floats, plans: Floats) -> Floats:
        """How far a dual's cut lies above the record at each plan. It removes those above 0."""
        return plans @ self.coefficients(dual) + (np.sum(dual) - bar(self))


class DualRule(Protocol):
    """Any callable that picks one optimal dual: one number per client, inside the box."""

    def __call__(self, face: Face, /) -> Any: ...


def rule_name(rule: Callable[..., Any]) -> str:
    """A rule's `label` if it has one, or else the name of the function."""
    return str(getattr(rule, "label", getattr(rule, "__name__", type(rule).__name__)))


def ask(rule: Callable[..., Any], face: object) -> Any:
    """Call a rule, turning whatever it raises into an error that names it."""
    try:
        return rule(face)
    except BendersError:
        raise
    except Exception as error:
        raise RuleError(
            f"dual rule {rule_name(rule)!r} failed: {describe_failure(error)}"
        ) from error


def choose(rule: DualRule, face: Face) -> Floats:
    """The dual of the next cut, of which a sample of survivors is told if there is one."""
    dual = checked_answer(rule, face)
    if SAMPLE in face.memory:
        Sample.of(face).remember(face, dual)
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
