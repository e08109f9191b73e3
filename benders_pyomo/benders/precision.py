"""The tolerances on objective values. docs/guarantee.md states the resulting guarantee."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.cost_step import CostStep

RELATIVE_TOLERANCE = 1e-9
_ROUNDING = 1e-14  # the error of a computed bound, relative to its largest terms
_MOST_STEPS = 2.0**53  # beyond so many steps, floats cannot tell two costs apart


@dataclass(frozen=True, kw_only=True)
class Precision:
    """What is known about the costs of a problem's solutions.

    Attributes:
        unavoidable: The cost that every solution pays. Tolerances are relative to the rest.
        cost_step: Costs differ from `offset` by multiples of this; 0 if there is no such step.
        integer_costs: Whether the objective's coefficients are integers. If so, the tolerance stays
            below one unit, even where continuous variables make the cost fractional.
        size: The magnitude of terms that may cancel in any solution's cost.
        cancelled: The magnitude of the terms that cancel in the incumbent's cost.
        least: The smallest coefficient. A cost nearer to 0 has the tolerance of this one.
    """

    unavoidable: float = 0.0
    cost_step: float = 0.0
    offset: float = 0.0
    integer_costs: bool = False
    size: float = 0.0
    cancelled: float = 0.0
    least: float = 0.0

    @classmethod
    def of(cls, step: CostStep, *, discrete: bool, **sizes: float) -> "Precision":
        """From the coefficients' common step. `discrete` says that only integers have a cost."""
        integer_costs = step is not None and step.denominator == 1
        return cls(
            cost_step=float(step or 0) if discrete else 0.0, integer_costs=integer_costs, **sizes
        )

    def noise(self, value: float) -> float:
        """The error to allow for in a computed bound: small enough to tell steps apart."""
        relative = RELATIVE_TOLERANCE * max(
            min(abs(value), abs(value - self.unavoidable)), self.least
        )
        if step := self.step(value) or float(self.integer_costs):
            relative = min(relative, step / 4)
        return max(
            relative, _ROUNDING * max(abs(value), abs(self.unavoidable), self.size, self.cancelled)
        )

    def step(self, value: float) -> float:
        """The cost step, if floats can resolve it at this value; otherwise 0."""
        return self.cost_step if abs(value) < _MOST_STEPS * self.cost_step else 0.0

    def margin(self, cost: float) -> float:
        """How far below a solution's cost a computed bound must lie to allow a better solution.

        It is negative where rounding could hide a step. Solutions near this cost must then be
        evaluated one by one.
        """
        noise, step = self.noise(cost), self.step(cost)
        return step - max(2 * noise, 1e-4 * step) if step else noise

    def rounded_up(self, bound: float) -> float:
        """A computed bound, raised to the next cost that a solution can have."""
        if not np.isfinite(bound) or not (step := self.step(bound)):
            return bound
        noise = self.noise(bound)
        rounded = self.offset + math.ceil((bound - self.offset - noise) / step) * step
        return max(bound, rounded) if 2 * noise < step else rounded


def cancelling(terms: Floats) -> float:
    """How much of a sum's terms cancels."""
    return float(min(terms[terms > 0].sum(), -terms[terms < 0].sum()))


def smallest(*coefficients: Floats) -> float:
    """The least magnitude that is not 0; 0 if there is none."""
    sizes = np.abs(np.concatenate(coefficients))
    return float(sizes[sizes > 0].min()) if sizes.any() else 0.0
