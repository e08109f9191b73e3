"""The answer in a planner's words: what to do, and how sure that is."""

from dataclasses import dataclass
from typing import Any

from ..core.errors import counted
from ..core.objectives import BACKUP, CENTER, COST, COVERAGE
from ..core.result import Result
from .wording import Terms, number, percent

_STOPS = {
    "time_limit": "reached its time limit",
    "iteration_limit": "reached its limit on iterations",
    "precision_limit": "reached the limit of its precision",
    "interrupted": "was interrupted",
}


@dataclass(frozen=True)
class Verdict:
    """A claim and its grounds. `tone` is good, warn or bad."""

    tone: str
    claim: str
    grounds: str


def title_of(result: Result) -> str:
    if result.status == "infeasible":
        return f"No {_answer(result)} meets all the requirements"
    if result.status == "unbounded":
        return "The objective has no limit"
    if result.objective is None and result.status == "estimated":
        return "The samples gave no solution"
    if result.objective is None:
        return f"No {_answer(result)} was found before the search stopped"
    if result.estimate:
        return f"A solution with an estimated objective of {number(result.objective, 5)}"
    count = len(result.open_sites)
    if result.changes is not None:
        steps = [
            f"{verb} {_listed(sites)}"
            for verb in ("close", "open")
            if (sites := result.changes[f"to_{verb}"])
        ]
        step = ", and ".join(steps) or "keep today's sites"
        return step[0].upper() + step[1:] if is_proven(result) else f"Best plan found: {step}"
    if result.instance is not None and result.instance.n_sites > 1:
        plan = f"{count:,} of the {result.instance.n_sites:,} candidate sites"
    elif count:
        plan = counted(count, "site")
    else:
        quality = "An optimal solution" if is_proven(result) else "Best solution found"
        return f"{quality}, with objective {number(result.objective, 7)}"
    return f"Open {plan}" if is_proven(result) else f"Best plan found: open {plan}"


def verdict_of(result: Result) -> Verdict:
    answer, terms = _answer(result), Terms.of(result)
    total = terms.total
    if result.status == "infeasible":
        reason = result.message.rstrip(".") or "no solution satisfies all the constraints"
        return Verdict("bad", "Infeasible:", f"{reason}.")
    if result.status == "unbounded":
        grounds = "The objective can be improved without end. A constraint is probably missing."
        return Verdict("bad", "Unbounded.", f"{grounds} {result.message}".strip())
    if result.estimate and any(result.estimate.values()):
        parts = [
            f"the {side} bound on the optimum is from {number(own[0], 6)} to {number(own[1], 6)}"
            for side, own in result.estimate.items()
            if own
        ]
        grounds = f"With 95% confidence, {', and '.join(parts)}."
        return Verdict("warn", "Estimated from samples, and not proven.", grounds)
    stopped = f"The search {_STOPS.get(result.status, 'stopped')}"
    if result.objective is None:
        grounds = f"{stopped} first. A {answer} may still exist: let it run for longer."
        return Verdict("warn", "No answer yet.", grounds)
    if is_proven(result):
        grounds = f"No other {answer} that meets the requirements {_does_better(result, terms)}."
        return Verdict("good", "Proven optimal.", grounds)
    if result.bound is None:
        grounds = f"{stopped} before it could tell how far this {answer} is from the best."
        return Verdict("warn", "Not proven optimal.", grounds)
    beyond = "above" if result.maximize else "below"
    room = (
        f"A better {answer} may exist, but none has its {total} {beyond} "
        f"{terms.value(result.bound, 7)}: a gap of {percent(result.gap, 2)}."
    )
    if result.status == "optimal":
        return Verdict("good", "Within the gap that was asked for.", room)
    return Verdict("warn", "Not proven optimal.", f"{stopped}. {room}")


def _does_better(result: Result, terms: Terms) -> str:
    objective = result.instance.objective if result.instance and not terms.own_terms else COST
    if objective in (COVERAGE, BACKUP):
        return (
            f"has more {terms.weight} {terms.reach}"
            if "sites" in terms.reach
            else f"covers more {terms.weight}"
        )
    if objective == CENTER:
        return "does better for its worst-served client"
    return f"has a {'higher' if result.maximize else 'lower'} {terms.total}"


def is_proven(result: Result) -> bool:
    """Whether the gap is closed. A run that was allowed a gap also ends as `optimal`."""
    return result.status == "optimal" and result.gap is not None and result.gap <= 1e-9


def _answer(result: Result) -> str:
    return "plan" if result.instance is not None or result.open_sites else "solution"


def _listed(sites: list[Any]) -> str:
    names = " and ".join(map(str, sites))
    return names if len(sites) <= 2 and len(names) <= 40 else counted(len(sites), "site")
