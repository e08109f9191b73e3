"""A sweep: one instance solved for several numbers of sites."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..api import solve
from ..benders.methods import METHODS
from ..core.checks import as_count
from ..core.declaration import with_keywords_of
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.options import Options, SolveKeywords
from ..core.result import Result, share_text


@dataclass(frozen=True, repr=False)
class Sweep:
    """One instance solved for several numbers of sites.

    Attributes:
        results: The result for each p, in increasing order.
    """

    results: dict[int, Result]

    @property
    def table(self) -> pd.DataFrame:
        """A row per p. `change` is the objective's change from the row before."""
        names = ["status", "objective", "bound", "gap", "seconds", "open_sites"]
        rows = [[p, *(getattr(r, name) for name in names)] for p, r in self.results.items()]
        table = pd.DataFrame(rows, columns=["p", *names])
        table = table.astype(dict.fromkeys(["objective", "bound", "gap"], float))
        table.insert(3, "change", table["objective"].diff())
        if any(r.instance and r.instance.within is not None for r in self.results.values()):
            shares = [result.covered_share for result in self.results.values()]
            table.insert(4, "covered_share", np.array(shares, float))
        return table

    def to_dict(self) -> dict[str, Any]:
        """The object that ``benders sweep --json`` prints."""
        return {"results": [{"p": p} | result.to_dict() for p, result in self.results.items()]}

    def __repr__(self) -> str:
        def amount(value: float) -> str:
            return f"{value:,.10g}" if abs(value) < 1e8 else f"{value:,.0f}"

        styles: dict[Any, Any] = {"objective": amount, "change": amount, "bound": amount}
        styles |= {"gap": "{:.2%}".format, "seconds": "{:.2f}".format}
        table = self.table.drop(columns="open_sites")
        styles |= {"covered_share": share_text} if "covered_share" in table else {}
        warnings = dict.fromkeys(text for one in self.results.values() for text in one.warnings)
        shown = table.to_string(index=False, na_rep="-", formatters=styles)
        return "\n".join([shown, *(f"warning: {text}" for text in warnings)])


@with_keywords_of(Options)
def sweep(instance: Instance, p: Iterable[int], **options: Unpack[SolveKeywords]) -> Sweep:
    """Solve for each p, starting each solve from the plan of the one before.

    Args:
        instance: The location problem, whose own p is replaced.
        p: The numbers of sites to try.
        **options: The keywords of `solve`. Limits apply to each solve, and an interruption ends
            the sweep.
    """
    if not isinstance(instance, Instance):
        raise InputError("sweep needs a location instance, whose number of sites it can set")
    if not isinstance(p, Iterable):
        raise InputError(f"p is {p!r}; sweep needs several values, such as range(1, 11)")
    counts = sorted({as_count(count or 0, "p", instance.n_sites) or 0 for count in p})
    if not counts:
        raise InputError("sweep needs at least one value of p")
    settings, results = Options.from_keywords(options), {}
    previous: Result | None = None
    for count in counts:
        changes: Any = {}
        if previous is not None:
            repairs = METHODS[settings.method].heuristics and instance.capacities is None
            changes["start"] = (
                previous.open_sites if repairs else _extended_plan(instance, previous, count)
            )
        if (observer := settings.observer) is not None:
            changes["observer"] = lambda progress, count=count, observer=observer: observer(
                replace(progress, phase=f"p={count} {progress.phase}")
            )
        try:
            results[count] = result = solve(instance.replace(p=count), **options | changes)
        except KeyboardInterrupt:
            if not results:
                raise
            break
        if result.status == "interrupted":
            break
        previous = result if result.open_sites else previous
    return Sweep(results)


def _extended_plan(instance: Instance, previous: Result, count: int) -> tuple[Hashable, ...]:
    """Extend the previous plan by the nearest closed sites of the most expensive clients."""
    plan, usable = instance.plan(previous.open_sites), ~instance.plan(instance.keep_closed)
    served = previous.assignment
    paid = served["cost"] * served["demand"] * served["share"] * (-1 if instance.maximize else 1)
    position = {label: client for client, label in enumerate(instance.clients)}
    for label in served["client"].iloc[np.argsort(-paid.to_numpy(), kind="stable")]:
        closed = np.flatnonzero(usable & ~plan)
        if plan.sum() >= count or closed.size == 0:
            break
        plan[closed[instance.costs.block(np.array([position[label]]), closed).argmin()]] = True
    return instance.labels(plan)
