"""The K best plans, by the paper's record process with the K-th best value as its record.

A cut removes only plans that cost at least the record, so the plans that survive are the K best.
For the total cost without capacities, the cuts are the Lagrangian bounds of one tree. For other
problems, each plan that is found gets a no-good cut, and the next solve gives the next best.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..benders.run import STALLED, Run, Stop
from ..core.arrays import Bools, Floats
from ..core.errors import Imprecise
from ..core.instance import Instance
from ..core.objectives import sign_of
from ..core.options import Options
from ..core.result import Result
from ..core.threads import using_threads
from ..location.formulation import Location
from ..location.search.order import search_location
from ..location.search.tuning import REGIONS
from ..rules.registry import CHEAPEST, find_rule
from .series import Row, Series
from .swaps import Swaps, is_minisum

_NOTE = "The best plans were found by the record process, with the last one's value as its record."
_NODES_UNDER_ROWS = 2000  # after which no-good cuts take over
_TRIED = 4  # neighbours that are priced for each plan wanted, since rows may rule some out


def with_alternatives(
    instance: Instance, first: Result, rows: list[Row], series: Series, count: int
) -> Result:
    plans, status = [(first.objective, first.open_sites)], first.status
    if status == "optimal" and count > 1:
        fast = is_minisum(instance) and series.options.method == "branch-and-cut"
        found = _by_one_tree(instance, first, rows, series, count) if fast else None
        plans, status = found or _by_no_good_cuts(instance, first, rows, series, count)
    notes = [_NOTE] + [f"There are only {len(plans):,} plans."] * (
        status == "optimal" and len(plans) < count
    )
    if status != "optimal":
        series.doubts.append(f"The search ended before it had proven which {count} plans are best.")
    alternatives = [{"objective": value, "open_sites": list(sites)} for value, sites in plans]
    return replace(first, status=status, alternatives=alternatives, notes=(*first.notes, *notes))


def _by_no_good_cuts(
    instance: Instance, first: Result, rows: list[Row], series: Series, count: int
) -> tuple[list[Any], str]:
    plans, last, rows = [(first.objective, first.open_sites)], first, rows[:]
    while len(plans) < count and last.status == "optimal":
        plan = instance.plan(last.open_sites)
        rows.append(Row(1.0 - 2 * plan, 1.0 - plan.sum(), "--best"))
        last = series.timed(instance, rows, plain=True)
        plans += [(last.objective, last.open_sites)] * (last.objective is not None)
    return plans, "optimal" if last.status == "infeasible" else last.status


class Records(Run):
    """A run that keeps the `count` best plans. Its `upper` is the cost of the last of them."""

    enumerates = True

    def __init__(self, options: Options, sign: int, count: int) -> None:
        super().__init__(options, sign)
        self.count, self.plans = count, dict[tuple[int, ...], float]()

    def update_incumbent(self, cost: float, point: Floats, service: Floats | None = None) -> bool:
        sites = tuple(np.flatnonzero(point > 0.5).tolist())
        if not cost < self.upper or sites in self.plans:
            return False
        if cost < min(self.plans.values(), default=np.inf):
            self.best = np.array(point, float)
        self.plans[sites] = float(cost)
        if len(self.plans) >= self.count:
            self.plans = dict(sorted(self.plans.items(), key=lambda pair: pair[1])[: self.count])
            self.upper = self.context.incumbent_value = max(self.plans.values())
        return True


def _by_one_tree(
    instance: Instance, first: Result, rows: list[Row], series: Series, count: int
) -> tuple[list[Any], str] | None:
    """None if the tree does not apply, or the best plan's neighbours give it no record to start."""
    options = replace(
        series.further,
        without=("local-search", "crossover"),
        dual_rule=None,
        max_iterations=None,
        subproblem=None,
    )
    run = Records(series.with_rows(options, rows), sign_of(instance), count)
    plan, status, before = instance.plan(first.open_sites), "optimal", series.seconds
    try:
        with run.kernels.running(), using_threads(options.threads), run.catching_interrupts():
            location = _prepared(instance, run)
            if location.limits.further:
                return None
            location.try_plan(plan)
            _try_neighbours(location, plan, count)
            if run.upper == np.inf:
                return None
            if location.extend is None and instance.budget is None:
                kept = instance.labels(_sure_to_open(location, plan, series))
                location = _prepared(instance.replace(keep_open=kept), run)
            if (
                not location.limits.plain
            ):  # then no sites are known to be open, and the tree may be deep
                run.gives_up = lambda: run.nodes > _NODES_UNDER_ROWS
            if run.upper > min(run.plans.values()):
                search_location(location, run)
    except Stop as stop:
        if (status := stop.status) == STALLED:
            return None
    except Imprecise:
        return None
    finally:
        series.seconds = before + run.seconds
    others = [
        (run.sign * cost + 0.0, [instance.sites[i] for i in sites])
        for sites, cost in sorted(run.plans.items(), key=lambda pair: pair[1])
    ]
    others = [(value, sites) for value, sites in others if sites != first.open_sites]
    return [(first.objective, first.open_sites), *others][:count], status


def _prepared(instance: Instance, run: Run) -> Location:
    location = Location(instance, run)
    location.rule = find_rule(CHEAPEST.box)
    location.prepare(heuristics=True, decomposing=True)
    return location


def _try_neighbours(location: Location, plan: Bools, count: int) -> None:
    """Price the best swaps, and if those are too few, the swaps from the plans that they give."""
    run, instance, seen = location.run, location.instance, set[tuple[int, ...]]()
    assert isinstance(run, Records)
    while run.upper == np.inf and (left := [sites for sites in run.plans if sites not in seen]):
        seen.add(left[0])
        swaps = Swaps(instance, plan := np.isin(np.arange(plan.size), left[0]))
        sites, changes = swaps.best(count)
        changes[instance.plan(instance.keep_open)[plan]] = np.inf
        for rank, at in enumerate(np.argsort(changes, axis=None)[: np.isfinite(changes).sum()]):
            run.check()
            if rank >= _TRIED * count and run.upper < np.inf:
                break
            other = plan.copy()
            other[[swaps.sites[at // changes.shape[1]], sites.flat[at]]] = False, True
            location.try_plan(other)


def _sure_to_open(location: Location, plan: Bools, series: Series) -> Bools:
    """Sites that every plan below the record opens. With many sites, one tree would be too deep.

    Charge some of the best plan's sites the distance from its cost to the record. If that plan is
    still optimal, any plan without one of them costs at least the record.
    """
    run, instance, kept = (
        location.run,
        location.instance,
        location.instance.plan(location.instance.keep_open),
    )
    assert isinstance(run, Records)
    sure, best = plan & ~kept & (plan.sum() >= REGIONS.fewest_open), instance.cost(plan)
    while True:
        for sites in run.plans:
            sure &= np.isin(np.arange(plan.size), sites)
        charge, step = run.upper - best, instance.grain
        if not sure.any() or charge <= 0:
            return kept
        charge = float(round(charge / step) * step) if step else charge
        charged = instance.replace(fixed_costs=instance.fixed_costs + charge * sure)
        limit = run.time_limit and run.seconds_left
        own = replace(series.further, time_limit=limit, start=instance.labels(plan), observer=None)
        found = series.solve(charged, own, None)
        if found.status != "optimal":
            raise Stop(found.status)
        other = instance.plan(found.open_sites)
        if other[sure].all() or charged.cost(other) >= charged.cost(plan):
            return kept | sure
        location.try_plan(other)
        sure &= other
