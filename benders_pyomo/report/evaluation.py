"""The report of a given plan beside the best: what changes, and who gains and who loses."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import counted, some
from ..core.result import Result
from ..planning.changes import Changes
from ..study.evaluate import Evaluation
from . import facts
from .plots.changes import plot_change_map, plot_changes
from .plots.map import has_map, small_map
from .verdict import is_proven, verdict_of
from .wording import MISSING, Terms, number, percent


class Names(NamedTuple):
    """What the two plans are called: in a sentence, in a table, and in the heading of the steps."""

    old: str
    new: str
    old_column: str
    new_column: str
    steps: str


GIVEN = Names(
    "The given plan", "The best plan", "Given plan", "Best plan", "From the given plan to the best"
)
TODAY = Names("Today's plan", "The new plan", "Today", "New plan", "What changes")


def evaluation_page(found: Evaluation) -> dict[str, Any]:
    """The values for ``evaluation.html``."""
    verdict = verdict_of(found.best)
    return (
        facts.frame(found.best, [found.given, found.best])
        | comparison(found, GIVEN)
        | {
            "title": _title(found, Terms.of(found.best)),
            "verdict": replace(verdict, grounds=f"This is about the best plan. {verdict.grounds}"),
        }
    )


def comparison(found: Evaluation, names: Names) -> dict[str, Any]:
    """The values for ``changes.html``."""
    given, best = found.given, found.best
    terms, planned = Terms.of(best), [r for r in (given, best) if r.objective is not None]
    changes = Changes.of(given, best) if len(planned) == 2 else None
    mapped = changes is not None and has_map(best)
    placed = mapped and getattr(best.instance, "client_points", None) is not None
    opened = set(best.open_sites)
    kept = [site for site in found.sites if site in opened]
    old, new = (dict(zip(own.open_sites, own.sizes, strict=False)) for own in (given, best))
    resized = [f"{x} from {old[x]} to {new[x]}" for x in old if old[x] != new.get(x, old[x])]
    steps: dict[str, Any] = {"Open": found.to_open, "Close": found.to_close, "Keep": kept}
    steps["Resize"] = resized
    return {
        "found": found,
        "names": names,
        "steps": {verb: some(sites, 200) for verb, sites in steps.items() if sites},
        "comparison": _comparison(given, best, terms) if planned else None,
        "outcomes": None if changes is None else _outcomes(changes, terms),
        "change_plot": plot_changes(changes, terms) if changes and changes.moved.any() else None,
        "change_map": plot_change_map(given, best, changes) if changes and placed else None,
        "maps": [small_map(result) for result in planned] if mapped and names is GIVEN else [],
        "losers": None if changes is None else _clients(given, best, changes, terms, names, -1),
        "gainers": None if changes is None else _clients(given, best, changes, terms, names, 1),
    }


def _title(found: Evaluation, terms: Terms) -> str:
    gain, given = found.improvement, found.given.objective
    if given is None:
        return "The given plan cannot serve everyone"
    if gain is None:
        return "The given plan has nothing to be compared with"
    if found.violations:
        return "The given plan breaks the requirements"
    if gain <= 1e-9 * abs(given):
        proven = is_proven(found.best)
        return "The given plan is optimal" if proven else "No better plan was found"
    size = percent(gain / abs(given)) if given and "sites" not in terms.total else terms.value(gain)
    plan = "The best plan" if is_proven(found.best) else "The best plan found"
    return f"{plan} {'raises' if found.best.maximize else 'lowers'} the {terms.total} by {size}"


def _comparison(given: Result, best: Result, terms: Terms) -> dict[str, list[str]]:
    """For each measure, its value in both plans, and the change."""
    before, after = (facts.measures(result, terms) for result in (given, best))
    rows = {}
    for name, (_, is_share) in (before | after).items():
        old, new = (plan[name].value if name in plan else None for plan in (before, after))
        shown = [percent(x) if is_share else number(x, 4) for x in (old, new)]
        rows[name] = [
            *shown,
            MISSING if old is None or new is None else _change(old, new, is_share),
        ]
    return rows


def _change(old: float, new: float, is_share: bool) -> str:
    if np.isclose(old, new, 1e-9, 0):
        return "none"
    sign, size = "+" if new > old else "\N{MINUS SIGN}", abs(new - old)
    return sign + (f"{number(100 * size, 2)} points" if is_share else number(size, 3))


def _outcomes(changes: Changes, terms: Terms) -> dict[str, str]:
    kinds = {"Better off": changes.gain > 0, "Unchanged": changes.gain == 0}
    kinds["Worse off"] = changes.gain < 0
    outcomes = {}
    for name, who in kinds.items():
        clients, share = counted(int(who.sum()), "client"), changes.weight[who].sum()
        outcomes[f"{name}: {clients}"] = f"{percent(share, 3)} of {terms.weight}"
    return outcomes


def _clients(
    given: Result, best: Result, changes: Changes, terms: Terms, names: Names, sign: int
) -> pd.DataFrame:
    """Those who gain, or with a sign of -1 those who lose, the largest change first."""
    assert best.instance is not None
    at = np.flatnonzero(sign * changes.gain > 0)
    at = at[np.argsort(-sign * changes.gain[at], kind="stable")]
    table = pd.DataFrame({"Client": [str(best.instance.clients[j]) for j in at]})
    if terms.weight == "demand":
        table["Demand"] = best.instance.demand[at]
    old, new = (name.split()[0] for name in (names.old_column, names.new_column))
    plans = (old, given, changes.before), (new, best, changes.after)
    for name, result, (site, cost) in plans:
        table[f"{name} site".replace("Today", "Today's")] = [
            str(result.open_sites[i]) if i >= 0 else None for i in site[at]
        ]
        table[f"{name}{terms.in_unit or ' ' + terms.cost}"] = cost[at]
    size = np.abs(changes.gain[at])
    table[("Gain" if sign > 0 else "Loss") + terms.in_unit] = np.where(size < np.inf, size, np.nan)
    return table
