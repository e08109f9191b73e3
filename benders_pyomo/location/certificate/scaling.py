"""An instance scaled to integers, exactly as the checker will restate it.

Floats add integers without error up to 2^53, so the default method's kernels can work on it.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ... import checker
from ...benders.precision import RELATIVE_TOLERANCE, Precision
from ...benders.run import Run
from ...core.arrays import Bools, Floats, Ints
from ...core.cost_step import CostStep, combined_step
from ...core.errors import TooLarge
from ...core.instance import Instance
from ...core.neighbours import Neighbours
from ...core.verdict import statement
from ..search.reduced import ReducedProblem

_USUAL_UNITS = 2**46  # that a plan's terms come to, which leaves room for the terms of a bound
_MOST_UNITS = 2**51  # the same where fewer would lose the step of cost
_MOST_IN_ALL = 2**58  # that any of the checker's sums comes to
_SPARE = 1e-12  # more than the relative error of a limit
_ENTRIES_AT_ONCE = 500_000
_SAMPLE = 8  # of one client's costs, which show at once that distances have no step


@dataclass(frozen=True, kw_only=True)
class IntegerPrecision(Precision):
    """Bounds are exact. Without a step of cost, a plan must be better by a tolerance to count."""

    def noise(self, value: float) -> float:
        return 0.25

    def margin(self, cost: float) -> float:
        relative = RELATIVE_TOLERANCE / 2 * min(abs(cost), abs(cost - self.unavoidable))
        return self.cost_step - 0.5 if self.cost_step else max(relative, self.least)


class Scaled:
    """The instance on lists that reach past each client's limit, with costs scaled to integers.

    Attributes:
        scale: The units in a cost of 1.
        step: All costs are multiples of so many units; 0 if there is no such step.
        half: 1 if costs are rounded to the nearest unit, and 0 if they are rounded down.
        ceiling: No fixed cost counts for more. A plan that pays it costs more than the best.
        unreduced, problem: The problem before and after the sites that are kept open or closed.
        upper: The plan's cost in units. Without a plan, more than any could cost.
    """

    def __init__(self, instance: Instance, limits: Floats, plan: Bools | None, run: Run) -> None:
        self.instance, self._run, given = instance, run, statement(instance)
        self._usable, idle = given.state != checker.CLOSED, instance.demand == 0
        cheapest = self.paid(self._usable)
        least = np.append(np.where(cheapest < np.inf, cheapest, 0), np.minimum(given.fixed, 0))
        least[idle.size :] *= self._usable
        cost = _beyond_every_plan(instance, least) if plan is None else instance.cost(plan)
        # A plan that pays a client or a site this much above its least is too expensive.
        room = 2 * max(cost - least.sum(), 0.0) + _SPARE * np.abs(least).sum() or 1.0
        limits = np.maximum(limits, cheapest if plan is None else self.paid(plan))
        limits = np.where(idle, room, np.minimum(limits, least[: idle.size] + room))

        self._size = np.abs(least).sum() + room
        self.scale, self.step = self._scale(limits, room, 1 if plan is None else plan.sum())
        self.ceiling, cost_bound = int(self._above(room)), self._above(limits)
        cost_bound[idle & (not instance.allowed_costs.forbids)] = 0.0
        lists, fixed = self._restated(cost_bound)
        self.unreduced = ReducedProblem.unreduced(lists, fixed, given.fewest, given.most, 0.0)
        state = given.state.astype(np.int8)
        run.check_clock()
        self.problem = self.unreduced.restrict(state, cost_bound, np.zeros(state.size), np.inf)[0]
        self.upper = float(self._above(cost)) if plan is None else self.unreduced.cost(plan)

    @property
    def precision(self) -> Precision:
        unreduced = self.unreduced
        lowest = unreduced.lists.cheapest.sum() + np.minimum(unreduced.fixed[self._usable], 0).sum()
        return IntegerPrecision(
            cost_step=float(self.step), unavoidable=lowest, least=float(unreduced.paid.size)
        )

    def paid(self, plan: Bools) -> Floats:
        """What each client pays in the instance's own units; infinity if it cannot be served."""
        cost = self.instance.allowed_costs.nearest(np.flatnonzero(plan))[1]
        return np.multiply(cost, self.instance.demand, out=cost, where=cost < np.inf)

    def units(self, cost: Any) -> Any:
        """About so many units."""
        return cost / self._size * float(Fraction(self._size) * self.scale)

    def proves(self, units: float) -> Fraction:
        """The bound on the instance that follows from one in units."""
        rounding = Fraction(self.half, 2) * sum(self.instance.costs.shape)
        return (math.floor(units) - rounding) / self.scale

    def start(self, plan: Bools | None) -> dict[str, Any]:
        """The line of the certificate from which the checker restates the instance."""
        unit = self.step or 1
        return {
            "plan": [] if plan is None else np.flatnonzero(plan).tolist(),
            "scale": self.scale.as_integer_ratio(),
            "half": self.half,
            "ceiling": self.ceiling,
            "unit": unit,
            "horizons": (self.unreduced.lists.cost_bound / unit).astype(np.int64).tolist(),
        }

    def _scale(self, limits: Floats, room: float, opened: int) -> tuple[Fraction, int]:
        # The checker adds up cost bounds, fixed costs, and what every site saves its clients.
        instance, size = self.instance, Fraction(self._size)
        terms = np.abs(limits).sum() + np.minimum(np.abs(instance.fixed_costs), room).sum()
        in_all = int(_MOST_IN_ALL / (terms / self._size + instance.n_sites / opened))
        usual, finest = min(_USUAL_UNITS, in_all), size / min(_MOST_UNITS, in_all)
        if (cost_step := self._cost_step(limits, room, finest)) is None:
            return Fraction(2) ** math.floor(math.log2(usual) - math.log2(self._size)), 0
        cost_step = cost_step or size
        step = 2 ** max(int(usual * cost_step / max(size, cost_step)).bit_length() - 1, 0)
        return step / cost_step, step

    def _cost_step(self, limits: Floats, room: float, finest: Fraction) -> CostStep:
        """The instance's step of cost or, if huge numbers hide it, that of the relevant costs."""

        def fits(cost_step: CostStep) -> bool:
            return cost_step is not None and not 0 < cost_step < finest

        instance, sites = self.instance, np.flatnonzero(self._usable)
        if fits(instance.grain):
            return instance.grain
        row = np.sort(instance.allowed_costs.block(np.zeros(1, int), sites)[0])[:_SAMPLE]
        weights, fixed = _exact_step(instance.demand), instance.fixed_costs[sites]
        if not fits(_exact_step(row[row < np.inf]) * weights):
            return None
        service = _exact_step(self._below(limits).cost) * weights
        cost_step = combined_step(service, _exact_step(fixed[fixed <= room]))
        return cost_step if fits(cost_step) else None

    def _below(self, limits: Floats) -> Neighbours:
        """Unweighted lists of at least the pairs whose weighted costs are within these limits."""
        reach, demand = limits + _SPARE * np.abs(limits), self.instance.demand
        reach = np.divide(reach, demand, out=np.where(reach > 0, np.inf, -np.inf), where=demand > 0)
        sites = np.flatnonzero(self._usable)
        lists = self.instance.allowed_costs.below(reach, sites, self._run.check)
        if lists.cost.size > checker.MOST_PAIRS // 4:
            raise TooLarge("the lists are too long to check")
        return lists

    def _above(self, cost: Any) -> Any:
        """The next multiple of the step that is surely past a cost."""
        units, step = self.units(cost), self.step or 1
        return (np.floor((units + _SPARE * np.abs(units) + 1) / step) + 1) * step

    def _restated(self, cost_bound: Floats) -> tuple[Neighbours, Floats]:
        """The pairs below these cost bounds, and the fixed costs.

        Costs that are multiples of the step only up to the error of floats, such as 3 * 0.1, are
        rounded to the nearest unit, so that they become multiples.
        """
        instance, demand = self.instance, self.instance.demand
        raw = self._below(cost_bound / self.units(self._size) * self._size)
        client, fixed = raw.client, np.where(self._usable, instance.fixed_costs, 0.0)
        for self.half in (0, 1):
            cost = np.minimum(self._in_units(raw.cost, client, demand), cost_bound[client])
            charge = self._in_units(fixed, np.zeros(fixed.size, int), np.ones(1), self.ceiling)
            if not self.step or not (np.any(cost % self.step) or np.any(charge % self.step)):
                break
        else:
            self.step = 0
        self._run.check_clock()
        return raw._replace(cost=cost, cost_bound=cost_bound).select(
            cost < cost_bound[client]
        ), charge

    def _in_units(
        self, values: Floats, owner: Ints, weights: Floats, most: int = checker.TOP
    ) -> Floats:
        """As the checker has them. The owners must be in rising order."""
        units = np.empty(values.size)
        for first in range(0, values.size, _ENTRIES_AT_ONCE):
            self._run.check()
            part = slice(first, first + _ENTRIES_AT_ONCE)
            own = weights[owner[first] : owner[part][-1] + 1]
            exact = checker.in_units(
                values[part], owner[part] - owner[first], own, self.scale, self.half
            )
            units[part] = np.minimum(exact, most)
        return units


def exact_cost(instance: Instance, plan: Bools) -> Fraction:
    paid = instance.allowed_costs.nearest(np.flatnonzero(plan))[1]
    return checker.cost_of(statement(instance), plan, paid)


def _exact_step(values: Floats) -> Fraction:
    numerators, denominators = checker.ratios(np.unique(values))
    return Fraction(math.gcd(*numerators), math.lcm(*denominators))


def _beyond_every_plan(instance: Instance, least: Floats) -> float:
    """A cost that is clearly more than the checker's limit on what a plan can cost."""
    given, nothing = statement(instance), np.zeros(instance.n_sites, bool)
    highest = np.concatenate([checker.paid_in(rows, nothing) for rows in given.costs])
    most = float(checker.cost_of(given, nothing, highest))
    return most + (1e-3 * (most + np.abs(least).sum()) or 1.0)
