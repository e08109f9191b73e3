"""The fewest sites that cover a share: a bisection on their number, by maximal covering."""

import numpy as np

from ....formulations.choice import formulate
from ....formulations.covering.coverage import without_dominated
from ....formulations.formulation import Plans
from ....problem.errors import Imprecise
from ....problem.objectives import needed_demand, site_prices
from ....rules.registry import NamedRule
from ....run.inner import InnerRun
from ....run.state import Stop
from ..inner import search_inner
from .padding import padded


def search_counts(plans: Plans, rule: NamedRule) -> None:
    """Counts double until one is enough, since small ones are quick to refute."""
    run, limits, price = plans.run, plans.limits, site_prices(plans.instance)[0]
    low = max(limits.fewest, len(plans.instance.keep_open))
    while not run.proven:
        high = limits.most if run.best is None else int(run.best.sum()) - 1
        run.raise_bound(price * low)
        run.log("covering")
        if low > high:
            return
        count = min(2 * low - 1, (low + high) // 2)
        if not _is_enough(plans, rule, count):
            low = count + 1


def _is_enough(plans: Plans, rule: NamedRule, count: int) -> bool:
    """Offer a plan of at most so many sites, or prove that there is none."""
    profits, inner, goal = plans.equivalent, InnerRun(plans.run), -needed_demand(plans.instance)
    useful = without_dominated(plans.limits, profits, plans.instance).rows.upper > 0
    size = min(count, int(useful.sum()))
    counts = {"p": size, "min_sites": None, "max_sites": None}
    formulation = formulate(profits.replace(keep_closed=profits.labels(~useful), **counts), inner)
    found, tried = False, None

    def refuted() -> bool:
        return inner.lower > goal + (0.0 if inner.precision.grain else inner.precision.noise(goal))

    def enough() -> bool:
        nonlocal found, tried
        if inner.best is not tried and inner.best is not None and not found:
            tried, plan = inner.best, padded(plans, inner.best > 0.5, plans.limits.fewest)
            found = inner.upper <= goal + inner.precision.noise(goal) and plans.offer(plan) < np.inf
        return found or refuted()

    try:
        search_inner(formulation, rule, None, enough)
    except Stop as stop:
        if stop.status != "infeasible":
            raise
        return False
    if not found and inner.best is not None and not refuted():
        raise Imprecise
    return found
