"""A sweep: one instance solved for several numbers of sites."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..api import is_decomposed, solve
from ..benders.methods import METHODS
from ..core.checks import as_count
from ..core.declaration import with_keywords_of
from ..core.errors import InputError, some
from ..core.instance import Instance
from ..core.options import Options, SolveKeywords
from ..core.question import CHANGES, Question
from ..core.result import Result, share_text


@dataclass(frozen=True, repr=False)
class Sweep:
    """One instance solved for several numbers of sites, or of changes.

    Attributes:
        results: The result for each number, in increasing order.
        over: What that number is: `p`, `add`, `close` or `move`.
    """

    results: dict[int, Result]
    over: str = "p"

    @property
    def table(self) -> pd.DataFrame:
        """A row per number. `change` is the objective's change from the row before."""
        names = ["status", "objective", "bound", "gap", "seconds", "open_sites"]
        rows = [[p, *(getattr(r, name) for name in names)] for p, r in self.results.items()]
        table = pd.DataFrame(rows, columns=[self.over, *names])
        table = table.astype(dict.fromkeys(["objective", "bound", "gap"], float))
        table.insert(3, "change", table["objective"].diff())
        if any(r.instance and r.instance.within is not None for r in self.results.values()):
            shares = [result.covered_share for result in self.results.values()]
            table.insert(4, "covered_share", np.array(shares, float))
        return table

    def to_dict(self) -> dict[str, Any]:
        """The object that ``benders sweep --json`` prints."""
        return {
            "results": [{self.over: p} | result.to_dict() for p, result in self.results.items()]
        }

    def __repr__(self) -> str:
        def amount(value: float) -> str:
            return f"{value:,.10g}" if abs(value) < 1e8 else f"{value:,.0f}"

        styles: dict[Any, Any] = {"objective": amount, "change": amount, "bound": amount}
        styles |= {"gap": "{:.2%}".format, "seconds": "{:.2f}".format}
        table = self.table.drop(columns="open_sites")
        for verb in ("open", "close") if self.over != "p" else ():
            steps = (r.changes[f"to_{verb}"] if r.changes else () for r in self.results.values())
            if any(texts := [some(sites, 6) for sites in steps]):
                table[f"to_{verb}"] = texts
        styles |= {"covered_share": share_text} if "covered_share" in table else {}
        warnings = dict.fromkeys(text for one in self.results.values() for text in one.warnings)
        shown = table.to_string(index=False, na_rep="-", formatters=styles)
        return "\n".join([shown, *(f"warning: {text}" for text in warnings)])


@with_keywords_of(Options)
def sweep(
    instance: Instance,
    p: Iterable[int] | None = None,
    *,
    add: Iterable[int] | None = None,
    close: Iterable[int] | None = None,
    move: Iterable[int] | None = None,
    **options: Unpack[SolveKeywords],
) -> Sweep:
    """Solve for each p, starting each solve from the plan of the one before.

    Args:
        instance: The location problem, whose own p is replaced.
        p: The numbers of sites to try.
        add: In place of `p`, the numbers of sites to add to today's.
        close: Or the numbers of today's sites to close.
        move: Or the most of them to move.
        **options: The keywords of `solve`. Limits apply to each solve, and an interruption ends
            the sweep.
    """
    if not isinstance(instance, Instance):
        raise InputError("sweep needs a location instance, whose number of sites it can set")
    ranges = {"p": p} | dict(zip(CHANGES, (add, close, move), strict=True))
    given = [name for name, values in ranges.items() if values is not None]
    if len(given) > 1:
        raise InputError(f"a sweep runs over one number, and not over both {' and '.join(given)}")
    if not isinstance(values := ranges[over := [*given, "p"][0]], Iterable):
        raise InputError(f"{over} is {values!r}; sweep needs several values, such as range(1, 11)")
    if over == "p":
        counts = [as_count(count or 0, "p", instance.n_sites) or 0 for count in values]
        problems = {count: instance.replace(p=count) for count in counts}
    else:
        problems = {count: Question.of(instance, **{over: count}) for count in values}
    if not problems:
        raise InputError(f"sweep needs at least one value of {over}")
    settings, results = Options.from_keywords(options), {}
    previous: Result | None = None
    for count in sorted(problems):
        changes: Any = {}
        if previous is not None and over == "p" and is_decomposed(instance):
            repairs = METHODS[settings.method].heuristics and instance.capacities is None
            changes["start"] = (
                previous.open_sites if repairs else _extended_plan(instance, previous, count)
            )
        if (observer := settings.observer) is not None:
            changes["observer"] = lambda progress, count=count, observer=observer: observer(
                replace(progress, phase=f"{over}={count} {progress.phase}")
            )
        try:
            results[count] = result = solve(problems[count], **options | changes)
        except KeyboardInterrupt:
            if not results:
                raise
            break
        if result.status == "interrupted":
            break
        previous = result if result.open_sites else previous
    return Sweep(results, over)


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
