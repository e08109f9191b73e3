"""The report of a sweep: what each further site buys."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError, some
from ..core.result import Result
from ..study.sweep import Sweep
from . import facts
from .plots.charts import plot_gains, plot_sweep
from .verdict import Verdict, is_proven
from .wording import SWEPT, Terms, number, percent


def sweep_page(sweep: Sweep) -> dict[str, Any]:
    """The values for ``sweep.html``."""
    if not sweep.results:
        raise InputError("this sweep has no results to report")
    results = sweep.results
    planned = {p: result for p, result in results.items() if result.objective is not None}
    last = [*results.values(), *planned.values()][-1]
    terms, gains = Terms.of(last), _gains(planned)
    page = facts.frame(last, list(results.values()))
    _, things, step = SWEPT[over := sweep.over]
    counted = "" if over == "p" else f" {things}"
    page["requirements"]["Sites to open"] = f"each of {some(results, 40)}{counted} in turn"
    title = f"What each further {step} {'costs' if over == 'close' else 'buys'}"
    return page | {
        "title": title if planned else f"No number of {things} gave a plan",
        "verdict": _verdict(results, terms, over),
        "summary": _summary(planned, gains, terms, things),
        "curve": plot_sweep(sweep),
        "gain_plot": plot_gains(gains, terms, over) if gains else None,
        "figures": _figures(planned, gains, terms, over) if planned else None,
        "plans": _plans(results, things),
        "searches": pd.DataFrame(
            [{things.capitalize(): p} | facts.search(r) for p, r in results.items()]
        ),
    }


def _gains(planned: dict[int, Result]) -> dict[int, float]:
    """By how much the objective improves on the plan before, for each site that is added."""
    values = {p: (r.objective or 0.0) * (1 if r.maximize else -1) for p, r in planned.items()}
    return {new: (values[new] - values[old]) / (new - old) for old, new in pairwise(values)}


def _verdict(results: dict[int, Result], terms: Terms, over: str) -> Verdict:
    infeasible = [p for p, result in results.items() if result.status == "infeasible"]
    doubtful = [p for p, r in results.items() if p not in infeasible and not is_proven(r)]
    without = ""
    if infeasible:
        reason = results[infeasible[-1]].message.rstrip(".")
        without = f" There is no plan for {over} = {some(infeasible)}: {reason}."
    if len(infeasible) == len(results):
        return Verdict("bad", "Infeasible.", without.strip())
    if doubtful:
        grounds = (
            f"A better plan may exist for {over} = {some(doubtful)}, and the gains may differ."
        )
        return Verdict("warn", "Not all proven optimal.", grounds + without)
    grounds = f"For each number of {SWEPT[over].things}, no other plan has a better {terms.total}."
    return Verdict("good", "Proven optimal.", grounds + without)


def _summary(planned: dict[int, Result], gains: dict[int, float], terms: Terms, things: str) -> str:
    if not gains:
        return ""
    (few, first), *_, (many, last) = planned.items()
    ends = number(first.objective), terms.value(last.objective or 0.0, 4)
    text = f"From {few:,} to {many:,} {things}, the {terms.total} goes from {ends[0]} to {ends[1]}."
    values = np.array([result.objective for result in planned.values()], float)
    if min(gains.values()) < 0 or values[0] == values[-1]:
        return text
    done = (values - values[0]) / (values[-1] - values[0])
    most = int((done >= 0.8).argmax())
    if most == len(values) - 1:
        return text
    count = list(planned)[most]
    return f"{text} With {count:,} {things}, {percent(done[most], 2)} of that gain is made."


def _figures(
    planned: dict[int, Result], gains: dict[int, float], terms: Terms, over: str
) -> dict[str, Any]:
    rows, shares = [], set()
    for p, result in planned.items():
        measures = facts.measures(result, terms)
        shares |= {name for name, measure in measures.items() if measure.is_share}
        first = {
            SWEPT[over].things.capitalize(): p,
            terms.total_heading: result.objective,
            f"Gain for each {SWEPT[over].step}": gains.get(p),
        }
        rows.append(first | {n: m.value for n, m in measures.items() if n != facts.OPEN_SITES})
    return {"table": pd.DataFrame(rows), "shares": shares}


def _plans(results: dict[int, Result], things: str) -> pd.DataFrame:
    """The sites that each plan opens and closes. A larger plan need not contain a smaller one."""
    rows, before = [], list[Any]()
    for p, result in results.items():
        before = list(getattr(result.instance, "today", ())) or before
        if result.open_sites:
            old, new = set(before), set(result.open_sites)
            opens = some((site for site in result.open_sites if site not in old), 40)
            closes = some((site for site in before if site not in new), 40)
            rows.append({things.capitalize(): p, "Opens": opens or None, "Closes": closes or None})
            before = result.open_sites
    return pd.DataFrame(rows)
