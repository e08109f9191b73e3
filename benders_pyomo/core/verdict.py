"""An instance as the certificate checker takes it, and what a certificate proves about it."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from fractions import Fraction
from hashlib import sha256
from typing import Any

import numpy as np

from .. import checker
from .arrays import Bools, Floats, Ints
from .errors import some
from .instance import Instance
from .network.costs import NetworkCosts
from .objectives import COST
from .points import PointCosts

_BLOCK_PAIRS = 250_000

_DIGITS = 20


def obstacle(problem: object) -> str | None:
    """The feature of a problem that certificates do not support, or None if there is none."""
    if not isinstance(problem, Instance):
        return "a general model"
    for name in ("move", "min_load"):
        if getattr(problem, name, None) is not None:
            return {"move": "a limit on moves", "min_load": "a least load"}[name]
    if problem.capacities is not None:
        return "capacities"
    if problem.objective != COST:
        return f"the objective {problem.objective!r}"
    return None if problem.budget is None else "a budget"


def statement(instance: Instance) -> checker.Problem:
    """The checker's problem. Its costs are the table as read, computed distances, or paths."""
    state = np.full(instance.n_sites, checker.FREE)
    state[instance.plan(instance.keep_open)] = checker.OPEN
    state[instance.plan(instance.keep_closed)] = checker.CLOSED
    counts = instance.fewest_sites, instance.most_sites
    return checker.Problem(_blocks(instance), instance.demand, instance.fixed_costs, *counts, state)


def identity(instance: Instance) -> dict[str, Any]:
    """A fingerprint that shows at once if a certificate belongs to another instance.

    No proof relies on it. The digest takes a sample of the rows in single precision, so that it is
    quick and does not depend on the last digit of a cosine.
    """
    stride = 1 + instance.n_clients * instance.n_sites // _BLOCK_PAIRS
    sample, problem = _rows(instance, np.arange(0, instance.n_clients, stride)), statement(instance)
    digest = sha256()
    with np.errstate(over="ignore", under="ignore"):
        for values in (sample, problem.weights, problem.fixed, problem.state):
            digest.update((values + 0.0).astype("<f4").tobytes())
    return {
        "clients": instance.n_clients,
        "sites": instance.n_sites,
        "fewest": problem.fewest,
        "most": problem.most,
        "digest": digest.hexdigest()[:16],
    }


def _blocks(instance: Instance) -> Iterator[Floats]:
    if isinstance(costs := instance.costs, NetworkCosts):
        from ..checker_paths import path_lengths

        for units in path_lengths(*costs.arcs(), costs.clients, costs.sites):
            yield _allowed(instance, units / costs.scale)
        return
    height = max(1, _BLOCK_PAIRS // instance.n_sites)
    for first in range(0, instance.n_clients, height):
        yield _rows(instance, np.arange(first, min(first + height, instance.n_clients)))


def _rows(instance: Instance, clients: Ints) -> Floats:
    return _allowed(instance, instance.costs.block(clients, np.arange(instance.n_sites)))


def _allowed(instance: Instance, rows: Floats) -> Floats:
    return rows if instance.max_cost is None else np.where(rows <= instance.max_cost, rows, np.inf)


@dataclass(frozen=True, repr=False, kw_only=True)
class Verdict:
    """What a valid certificate proves. Its numbers are exact.

    Attributes:
        objective: The value of the certificate's plan; None if it has none.
        bound: No plan is better than this; None if the instance has no plan at all.
        open_sites: The labels of the sites that the plan opens.
        maximize: Whether the objective is maximised.
        reading: Which numbers the instance was taken to hold.
    """

    objective: Fraction | None
    bound: Fraction | None
    open_sites: list[Hashable]
    maximize: bool
    reading: str

    @property
    def status(self) -> str:
        """`optimal` if the bound equals the plan's value, `infeasible`, or else `bounded`."""
        if self.bound is None:
            return "infeasible"
        return "optimal" if self.bound == self.objective else "bounded"

    @property
    def statement(self) -> str:
        """What is proven, in a sentence."""
        if self.bound is None:
            return "no plan is feasible."
        if self.objective is None:
            return f"no plan is better than {self._bound}."
        if self.bound == self.objective:
            return "no plan is better, by any amount."
        gap = abs(self.objective - self.bound)
        part = gap / max(abs(self.objective), abs(self.bound))
        return (
            f"no plan is better by more than {_shown(gap, ROUND_CEILING, 3)}, "
            f"a relative gap of {_shown(part, ROUND_CEILING, 2)}."
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that ``benders verify --json`` prints. The exact values are fractions."""
        sides = [self.bound, self.objective][:: -1 if self.maximize else 1]
        values = dict(zip(("lower_bound", "upper_bound"), sides, strict=True))
        values = {"objective": self.objective, "bound": self.bound} | values
        return (
            {"valid": True, "status": self.status}
            | {name: None if x is None else float(x) for name, x in values.items()}
            | {"exact": {name: None if x is None else str(x) for name, x in values.items()}}
            | {name: getattr(self, name) for name in ("open_sites", "statement", "reading")}
        )

    def __repr__(self) -> str:
        rows = {"certificate": "valid", "status": self.status, "proven": self.statement}
        if self.objective is not None:
            rows["objective"] = _shown(self.objective)
        if self.bound is not None:
            rows["upper bound" if self.maximize else "lower bound"] = self._bound
        if self.open_sites:
            rows["open sites"] = f"{len(self.open_sites):,}: {some(self.open_sites, 30)}"
        rows["numbers"] = self.reading
        return "\n".join(f"{name:<12} {text}" for name, text in rows.items())

    @property
    def _bound(self) -> str:
        assert self.bound is not None
        return _shown(self.bound, ROUND_CEILING if self.maximize else ROUND_FLOOR)


def verdict_on(
    instance: Instance, bound: Fraction | None, plan: Bools | None, cost: Fraction | None
) -> Verdict:
    """Build the verdict from a bound and a cost, both given in the minimising sense."""
    sign = -1 if instance.maximize else 1
    reading = "decimals of up to 15 digits as written, and any other float as its exact value"
    if isinstance(instance.costs, PointCosts):
        rounding = instance.costs.metric.rounding
        rounded = "" if rounding == "none" else f", with rounding {rounding}"
        reading = f"distances as computed in double precision{rounded}; {reading}"
    if isinstance(instance.costs, NetworkCosts):
        reading = f"shortest paths that the checker found in the network as read; {reading}"
    return Verdict(
        objective=None if cost is None else sign * cost,
        bound=None if bound is None else sign * bound,
        open_sites=[] if plan is None else list(instance.labels(plan)),
        maximize=instance.maximize,
        reading=reading,
    )


def _shown(value: Fraction, rounding: str = ROUND_HALF_EVEN, digits: int = _DIGITS) -> str:
    number = Context(digits, rounding).divide(value.numerator, value.denominator)
    return f"{number:f}" if -5 < number.adjusted() < _DIGITS else f"{number:e}"
