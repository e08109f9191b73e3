"""Numbers, labels and the names of a result's quantities, as a reader wants to see them."""

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import pandas as pd

from ..core.instance import Instance
from ..core.objectives import BACKUP, CENTER, COST, COVERAGE, meaning_of, times_of
from ..core.result import OWN_TERMS, Result
from ..core.units import kind_of
from ..io.unsaved import metric_of
from ..planning.tables import has_profits

MISSING = "\N{EN DASH}"

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

_TIMES = "\N{MULTIPLICATION SIGN}"


class Swept(NamedTuple):
    """What a sweep counts: on an axis, in a table and a sentence, and one at a time."""

    axis: str
    things: str
    step: str


SWEPT = {
    "p": Swept("Open sites (p)", "sites", "site"),
    "add": Swept("Sites added", "new sites", "site"),
    "close": Swept("Sites closed", "closures", "closure"),
    "move": Swept("Sites moved, at most", "moves", "move"),
}


def number(value: object, digits: int = 4) -> str:
    """A number with thousands separators and at least `digits` significant digits."""
    if value is None or value is pd.NA or value != value:
        return MISSING
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}"
    size = abs(float(value))
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e15:
        return f"{float(value):.{digits}g}"
    text = f"{float(value):,.{decimals(size, digits)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimals(size: float, digits: int) -> int:
    """How many decimal places show a positive number to this many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(size)))


def percent(fraction: float | None, digits: int = 3) -> str:
    """A fraction as a percentage, which reads 0% or 100% only if it is exactly that."""
    if fraction is None or fraction != fraction:
        return MISSING
    text = number(100 * fraction, digits)
    return "just under 100%" if text == "100" and fraction < 1 - 1e-9 else f"{text}%"


def printable(label: object) -> str:
    """A label on one line, without the characters that XML and UTF-8 cannot hold."""
    return _UNPRINTABLE.sub(" ", str(label))


@dataclass(frozen=True)
class Terms:
    """The words for one result.

    Attributes:
        cost: What serving one unit of demand costs or earns, such as "distance".
        unit: The unit of that, if it is known.
        total, total_unit: What the objective is, and its unit.
        weight: What averages are taken over: "demand", or "clients" if each counts once.
        load: What a site's load is a sum of.
        reach: What it takes for a client to be covered, if the instance has a `within`.
        rate: The money for one unit of demand over one unit of cost, if that is given.
        own_terms: Whether a model function has added to the objective.
    """

    cost: str
    unit: str
    total: str
    total_unit: str
    weight: str
    load: str
    reach: str
    rate: float | None
    own_terms: bool

    @classmethod
    def of(cls, result: Result) -> "Terms":
        instance, metric = result.instance, metric_of(result)
        demand = result.assignment["demand"] if instance is None else instance.demand
        counted_once = bool((demand == 1).all())
        has_loads = instance is not None and instance.loads is not None
        unit = printable(instance.unit if instance else "").strip()
        unit = unit or ("km" if metric in ("great-circle", "geo") else "")
        cost = kind_of(unit) or ("distance" if metric and not unit else "travel cost")
        cost = "profit" if has_profits(result) else cost
        total, total_unit = _objective(result, cost, unit, counted_once)
        rate, own_terms = getattr(instance, "rate", None), OWN_TERMS in result.notes
        if own_terms or (rate and instance):
            total, total_unit = (
                "objective" if own_terms or not instance else meaning_of(instance),
                "",
            )
        return cls(
            cost=cost,
            unit=unit,
            total=total,
            total_unit=total_unit,
            weight="demand" if demand.any() and not counted_once else "clients",
            load="load" if has_loads else "clients served" if counted_once else "demand served",
            reach=_reach(instance, unit),
            rate=rate,
            own_terms=own_terms,
        )

    @property
    def profits(self) -> bool:
        return self.cost == "profit"

    @property
    def cost_heading(self) -> str:
        return self.cost.capitalize() + self.in_unit

    @property
    def in_unit(self) -> str:
        return f" ({self.unit})" if self.unit else ""

    @property
    def total_heading(self) -> str:
        return self.total.capitalize() + (f" ({self.total_unit})" if self.total_unit else "")

    @property
    def worst(self) -> str:
        return _worst(self.cost)

    def amount(self, cost: float, digits: int = 3) -> str:
        """A cost with its unit."""
        return f"{number(cost, digits)} {self.unit}".rstrip()

    def value(self, objective: float, digits: int = 6) -> str:
        """A value of the objective with its unit."""
        return f"{number(objective, digits)} {self.total_unit}".rstrip()


def _reach(instance: Instance | None, unit: str) -> str:
    if instance is None or instance.within is None:
        return ""
    sites = "an open site" if times_of(instance) == 1 else f"{times_of(instance)} open sites"
    room = instance.objective != COST and instance.capacities is not None
    return (
        f"within {f'{number(instance.within, 10)} {unit}'.rstrip()} of {sites}"
        + " with room" * room
    )


def _worst(cost: str) -> str:
    return {"profit": "Lowest", "travel cost": "Highest"}.get(cost, "Longest")


def _objective(result: Result, cost: str, unit: str, counted_once: bool) -> tuple[str, str]:
    """The objective's name and unit. A sum of travel and fixed costs has no known unit."""
    instance = result.instance
    if instance is None:
        total = "total profit" if result.maximize else "total cost"
        return total if result.open_sites else "objective", ""
    if instance.objective == CENTER:
        return f"{_worst(cost).lower()} {cost}", unit
    if instance.objective in (COVERAGE, BACKUP) and counted_once:
        return meaning_of(instance).replace("demand", "number of clients"), ""
    if instance.objective != COST or kind_of(unit) is None:
        return meaning_of(instance), unit * (instance.objective == COST)
    if instance.has_fixed_costs or instance.maximize:
        return meaning_of(instance), ""
    return f"total {cost}", unit if counted_once else f"demand {_TIMES} {unit}"
