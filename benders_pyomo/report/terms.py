"""What a result's quantities are called, in the page and on its plots."""

from dataclasses import dataclass

from ..io.unsaved import metric_of
from ..problem.result import Result
from .wording import number


@dataclass(frozen=True)
class Terms:
    """The words for one result.

    Attributes:
        cost: What serving one unit of demand costs or earns, such as "distance".
        unit: The unit of that, if it is known.
        total: What the objective is.
        weight: What averages are taken over: "demand", or "clients" if each counts once.
        load: What a site's load is a sum of.
    """

    cost: str
    unit: str
    total: str
    weight: str
    load: str

    @classmethod
    def of(cls, result: Result) -> "Terms":
        instance, metric = result.instance, metric_of(result)
        demand = result.assignment["demand"] if instance is None else instance.demand
        counted_once = bool((demand == 1).all())
        has_loads = instance is not None and instance.loads is not None
        total = "total profit" if result.maximize else "total cost"
        return cls(
            cost="profit" if result.maximize else "distance" if metric else "travel cost",
            unit="km" if metric in ("great-circle", "geo") else "",
            total=total if instance is not None or result.open_sites else "objective",
            weight="demand" if demand.any() and not counted_once else "clients",
            load="load" if has_loads else "clients served" if counted_once else "demand served",
        )

    @property
    def cost_heading(self) -> str:
        return self.cost.capitalize() + (f" ({self.unit})" if self.unit else "")

    @property
    def worst(self) -> str:
        return {"profit": "Lowest", "distance": "Longest"}.get(self.cost, "Highest")

    def amount(self, cost: float) -> str:
        """A cost with its unit."""
        return f"{number(cost, 3)} {self.unit}".rstrip()
