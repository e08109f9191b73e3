"""The cost of a given plan, such as today's, and the requirements that it breaks."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Bools
from ..core.errors import some
from ..core.instance import Instance
from ..core.objectives import BACKUP, COVERAGE, FEWEST, site_prices, times_of
from ..core.question import CHANGES, Question, reduced
from ..core.result import Result
from ..core.rounding import within_budget
from .series import Series
from .tables import site_table, uncovered


def only(question: Question, plan: Bools, **changes: Any) -> Question:
    """The question with exactly these sites open, whatever its limits on their number."""
    sites, limits = question.labels(plan), ("min_sites", "max_sites", "today", *CHANGES)
    given = {"p": len(sites), "keep_open": sites, "keep_closed": question.labels(~plan)}
    return Question.of(question, **dict.fromkeys(limits) | given | changes)


def cost_of_plan(
    question: Question, plan: Bools, series: Series, *, counted: bool = True
) -> tuple[Result, list[str]]:
    """The best service from these sites, without the requirements that rule them out.

    Today's plan is not `counted`: it has today's sizes, and the limits on sites are for the next.
    """
    known = {size.site for size in question.sizes if size.today and not counted}
    sizes = [size for size in question.sizes if size.today or size.site not in known]
    fixed, broken = only(question, plan, budget=None, sizes=sizes), list[str]()

    def solved(problem: Instance, *, model: bool = False) -> Result:
        return series.aside(reduced(problem), "the given plan", model=model)

    given = solved(fixed)
    for names in (["max_cost"], ["min_load"], ["max_cost", "min_load"]):
        if given.status == "infeasible" and all(getattr(fixed, x) is not None for x in names):
            relaxed = solved(looser := Question.of(fixed, **dict[str, Any].fromkeys(names)))
            if relaxed.objective is not None:
                broken += [_broken_limit(name, fixed, relaxed) for name in names]
                given, fixed = relaxed, looser
    if given.status == "infeasible" and fixed.objective in (FEWEST, BACKUP):
        cover = {"objective": COVERAGE, "share": None, "max_cost": None, "min_load": None}
        served = solved(Question.of(fixed, **cover))
        broken.append(_shortfall(fixed, served))
        given = _valued(fixed, served, solved)
    elif series.options.model is not None and given.objective is not None:
        extended = solved(fixed, model=True)
        if extended.status == "infeasible":
            broken.append("the constraints of the model function; its costs are left out")
        else:
            given = extended
    return given, [*(_broken_counts(question, plan, given) if counted else ()), *broken]


def _broken_limit(name: str, question: Question, result: Result) -> str:
    if name == "min_load":
        assert question.min_load is not None
        loads = site_table(result)["load"].to_numpy()
        short = np.flatnonzero(loads < question.min_load[question.plan(result.open_sites)])
        return f"the least load: it is not reached at {some(result.open_sites[k] for k in short)}"
    served = result.assignment
    clients = served.loc[served["cost"] > question.max_cost, "client"].unique()
    return f"max_cost = {question.max_cost:.12g}: it serves {some(clients)} above that"


def _shortfall(fixed: Question, served: Result) -> str:
    within = f"within = {fixed.within:.12g}"
    if fixed.share is None:
        return f"{within}: it does not cover {some(fixed.clients[j] for j in uncovered(served))}"
    covered = math.floor(1e4 * (served.covered_share or 0.0)) / 1e4
    return f"share = {fixed.share:.12g}: it covers {covered:.2%} at {within}"


def _valued(fixed: Question, served: Result, solved: Any) -> Result:
    """The result for a plan that covers too little, with the value of the question's objective."""
    if fixed.objective == BACKUP:
        assert served.instance is not None
        return replace(solved(Question.of(served.instance, times=times_of(fixed))), instance=fixed)
    counted = site_table(served).get("fixed_cost", site_prices(fixed)[fixed.plan(fixed.keep_open)])
    value = math.fsum(counted)
    return replace(served, objective=value, bound=value, maximize=False, instance=fixed)


def _broken_counts(question: Question, plan: Bools, given: Result) -> list[str]:
    instance, found, count = reduced(question), [], int(plan.sum())
    if not instance.fewest_sites <= count <= instance.most_sites:
        limits = {name: getattr(instance, name) for name in ("p", "min_sites", "max_sites")}
        named = ", ".join(f"{name} = {value}" for name, value in limits.items() if value)
        found.append(f"{named}: it opens {count}")
    spent = (
        site_table(given)["fixed_cost"].to_numpy() if given.sizes else instance.fixed_costs[plan]
    )
    if not within_budget(spent, instance.budget):
        found.append(f"budget = {instance.budget:.12g}: it spends {spent.sum():.12g}")
    if shut := instance.labels(instance.plan(instance.keep_open) & ~plan):
        found.append(f"the sites kept open: it closes {some(shut)}")
    if used := instance.labels(instance.plan(instance.keep_closed) & plan):
        found.append(f"the sites kept closed: it opens {some(used)}")
    if question.move is not None and (question.plan(question.today) & ~plan).sum() > question.move:
        found.append(f"move = {question.move}: it closes more of today's sites")
    return found
