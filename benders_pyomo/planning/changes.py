"""Who gains and who loses between two plans, and by how much."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats, Ints
from ..core.result import Result, finite
from .tables import has_profits, trips


@dataclass(frozen=True)
class Changes:
    """What the best plan changes for each client.

    Attributes:
        before, after: The `trips` of the given plan and of the best.
        gain: Infinite if only one of the plans serves the client.
        weight: The client's share of all demand.
    """

    before: tuple[Ints, Floats]
    after: tuple[Ints, Floats]
    gain: Floats
    weight: Floats

    @classmethod
    def of(cls, given: Result, best: Result) -> "Changes":
        assert best.instance is not None
        sign, demand = -1 if has_profits(best) else 1, best.instance.demand
        before, after = trips(given), trips(best)
        old, new = (np.nan_to_num(sign * cost, nan=np.inf) for _, cost in (before, after))
        same = np.isclose(old, new, 1e-9, 0)
        gain = np.subtract(old, new, out=np.zeros(old.size), where=~same)
        weight = demand / demand.sum() if demand.any() else np.full(old.size, 1 / old.size)
        return cls(before, after, gain, weight)

    @property
    def moved(self) -> Bools:
        """The clients that both plans serve, at different costs."""
        return np.isfinite(self.gain) & (self.gain != 0)


def changes_between(today: Result, result: Result, violations: list[str]) -> dict[str, Any]:
    """The `changes` of a result."""
    old = set(today.open_sites or getattr(result.instance, "today", []))
    closing = old.difference(result.open_sites) if result.open_sites else set()
    assert result.instance is not None
    found: dict[str, Any] = {
        "to_open": [site for site in result.open_sites if site not in old],
        "to_close": [site for site in result.instance.sites if site in closing],
        "violations": violations,
        "improvement": None,
    }
    if today.objective is None or result.objective is None:
        return found
    changes, demand = Changes.of(today, result), result.instance.demand
    found["improvement"] = (-1 if result.maximize else 1) * (
        today.objective - result.objective
    ) + 0.0
    for name, sign in (("gain", 1), ("loss", -1)):
        who = sign * changes.gain > 0
        size, weight = sign * changes.gain[who & changes.moved], changes.weight[who & changes.moved]
        found |= {
            f"clients_with_{name}": int(who.sum()),
            f"demand_with_{name}": float(demand[who].sum()),
            f"mean_{name}": finite(np.average(size, weights=weight)) if weight.any() else None,
            f"largest_{name}": float(size.max()) if size.size else None,
        }
    return found


def change_table(result: Result) -> pd.DataFrame:
    """Each client's main site and cost today and under the plan; empty unless both serve."""
    today, instance = result.today, result.instance
    if instance is None or today is None or None in (today.objective, result.objective):
        return pd.DataFrame()
    changes = Changes.of(today, result)
    table = pd.DataFrame(
        {"client": pd.Series(instance.clients, dtype=object), "demand": instance.demand}
    )
    for start, own, (site, cost) in (
        ("today_", today, changes.before),
        ("", result, changes.after),
    ):
        table[f"{start}site"] = np.fromiter([*own.open_sites, None], object)[site]
        table[f"{start}cost"] = cost
    return table.assign(gain=changes.gain)
