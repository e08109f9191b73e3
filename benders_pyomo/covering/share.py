"""Partial set covering: the cheapest sites that cover a share of the demand.

It is solved with feasibility cuts or, if a plan's cost depends only on its number of sites, by a
bisection on that number.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..benders.auxiliary import solve_within_limits
from ..benders.formulation import DecompositionCheck, Search
from ..benders.inner_run import InnerRun
from ..benders.precision import RELATIVE_TOLERANCE
from ..benders.run import Run, Stop
from ..core.arrays import Bools, Floats
from ..core.checkpoint import no_check
from ..core.cost_step import CostStep
from ..core.errors import Imprecise
from ..core.instance import Instance
from ..core.objectives import has_one_price, needed_demand, service_value, site_prices
from ..cuts.blocks.block import Blocks, LinearBlocks
from ..cuts.protocol import FEASIBILITY, Context, Cuts, Separation
from ..location.assignment import Assignment, assignment_blocks, closed_form
from ..location.formulation import Location
from ..location.infeasibility import MOST_SECONDS, explain
from ..location.limits import with_count_and_budget
from ..location.problem import LocationProblem
from ..solvers.program import Program
from .base import CoveredDemand
from .coverage import without_dominated
from .set_cover import padded
from .sets import merged_sets

_SAFETY = 1e-13  # the cut is loosened by this part of the demand, for its rounding errors
_NEAR_MISS = 1e-5  # a solver would not notice a cut that a plan breaks by less


class Share(CoveredDemand):
    """Partial set covering, with feasibility cuts from the subproblem of maximal covering."""

    def service_terms(self, cheapest: Floats) -> tuple[Floats, CostStep]:
        return np.zeros(1), Fraction(0)

    def searches(self, method: str) -> list[Search]:
        own = self.covering_search(
            "the bisection on the number of sites", lambda: search_counts(self)
        )
        return [own] if method == "branch-and-cut" and self._counts_sites() else []

    def decomposition_check(self) -> DecompositionCheck | None:
        return None if self._counts_sites() else DecompositionCheck(blocks=1)

    def _counts_sites(self) -> bool:
        """Whether a plan's cost depends on its number of sites alone."""
        return has_one_price(self.instance) and self.extend is None and self.limits.plain

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        super().prepare(heuristics=heuristics, decomposing=decomposing)
        if service_value(self.instance, self.usable) == np.inf:
            raise Stop("infeasible")
        self.try_plan(self.usable)

    def build_subproblem(self) -> "ShareCuts":
        instance, profits = self.instance, self.equivalent
        return ShareCuts(
            Assignment(profits, self.rule, self.find_box, profits.neighbours()),
            needed_demand(instance),
            lambda plan: service_value(instance, plan) == 0,
        )

    @cached_property
    def linear_blocks(self) -> LinearBlocks:
        """The clients' assignments at no cost, and a row for the share that they cover."""
        blocks = assignment_blocks(self.equivalent, self.run.check)
        program, total = blocks.program, self.equivalent.demand.sum() or 1.0
        covered = sparse.csr_array(-program.cost[None] / total)
        least = np.array([needed_demand(self.instance) / total - _SAFETY])
        free = replace(program, cost=0 * program.cost).with_rows(covered, least, least + np.inf)
        return LinearBlocks.plain(Blocks.one(free, blocks.links))

    def explain_infeasibility(self) -> str:
        return (
            explain(self.instance, self.run)
            or explain_share(self.instance, self.run)
            or super().explain_infeasibility()
        )


class ShareCuts:
    """The subproblem of partial covering: whether a plan covers enough demand.

    The summed cut of maximal covering bounds what any plan covers. Requiring that bound to reach
    the needed demand gives a feasibility cut (Cordeau, Furini and Ljubic).

    In `assignment` a covered unit of demand costs -1. `reaches` tests a plan exactly.
    """

    def __init__(
        self, assignment: Assignment, needed: float, reaches: Callable[[Bools], bool]
    ) -> None:
        self.assignment, self.needed, self.reaches = assignment, needed, reaches
        self.lower_bounds, self.total = np.zeros(1), assignment.instance.demand.sum() or 1.0

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        dual = self.assignment.duals(point, replace(context, incumbent_value=-self.needed))[0]
        slopes = self.assignment.cuts(dual).summed_slopes() / self.total
        constant = math.fsum([self.needed, *dual.tolist()]) / self.total - _SAFETY
        violation, integer = constant + slopes @ point, (point == np.rint(point)).all()
        if self.reaches(point > 0) if integer else violation <= 0:
            return Separation(
                self.lower_bounds, Cuts.of_lower_bounds(self.lower_bounds, point.size)
            )
        if integer and violation < _NEAR_MISS:
            constant, slopes = 1.0, -1.0 * self._helpful(point)
        return Separation(np.array([np.inf]), Cuts.one(FEASIBILITY, constant, slopes))

    def _helpful(self, plan: Floats) -> Bools:
        """The sites that some client would gain from. Every better plan opens one."""
        lists, helpful = self.assignment.lists, np.zeros(plan.size, bool)
        helpful[lists.site[lists.cost < closed_form(lists, plan).paid[lists.client]]] = True
        return helpful


def search_counts(problem: LocationProblem) -> None:
    """Find the fewest sites that cover the share, by bisection with maximal covering as the test.

    The count doubles until one is enough, since small counts are quickly proven infeasible.
    """
    run, limits, price = problem.run, problem.limits, site_prices(problem.instance)[0]
    low = max(limits.fewest, len(problem.instance.keep_open))
    reduced = without_dominated(limits, problem.equivalent, problem.instance, run.check_clock)
    useful = reduced.rows.upper > 0
    while not run.proven:
        high = limits.most if run.best is None else int(run.best.sum()) - 1
        run.raise_bound(price * low)
        run.log("covering")
        if low > high:
            return
        count = min(2 * low - 1, (low + high) // 2)
        if not _is_enough(problem, useful, count):
            low = count + 1


def _is_enough(problem: LocationProblem, useful: Bools, count: int) -> bool:
    """Look for a feasible plan of at most `count` useful sites. False proves that there is none."""
    profits, needed = problem.equivalent, needed_demand(problem.instance)
    goal = -needed + RELATIVE_TOLERANCE * profits.demand.sum()  # with room for a bound's error
    counts: Any = {"p": min(count, int(useful.sum())), "min_sites": None, "max_sites": None}
    inner, found, tried = InnerRun(problem.run, goal), False, None
    formulation = Location(profits.replace(keep_closed=profits.labels(~useful), **counts), inner)

    def enough() -> bool:
        nonlocal found, tried
        if inner.best is not None and inner.best is not tried and inner.upper <= goal:
            tried, plan = inner.best, padded(problem, inner.best > 0.5, problem.limits.fewest)
            found |= problem.try_plan(plan) < np.inf
        return found

    try:
        formulation.search_inner(problem.rule, None, enough)
    except Stop as stop:
        if stop.status != "infeasible":
            raise
    if not found and inner.upper <= goal:
        raise Imprecise  # the best plan misses the share by less than the search can tell
    return found


def explain_share(instance: Instance, run: Run) -> str | None:
    """What the sites can cover at most; None if that is enough, or is not found in time."""
    usable, total = ~instance.plan(instance.keep_closed), instance.demand.sum()
    sets, demand = merged_sets(instance, usable, no_check)

    def shortfall(covered: float) -> str:
        shown = math.floor(1e4 * covered / total + 1e-9) / 100
        return (
            f"{shown:g}% of the demand within {instance.within:.12g}, "
            f"and the share asked for is {100 * (instance.share or 1):.12g}%"
        )

    if (covered := demand[sets.covered(usable)].sum()) < needed_demand(instance):
        sites = "the sites that may open" if instance.keep_closed else "all the sites together"
        return f"{sites} cover only {shortfall(covered)}"
    limits = {"p": instance.p, "max_sites": instance.max_sites, "budget": instance.budget}
    named = [f"{name} = {value:.12g}" for name, value in limits.items() if value is not None]
    if not named or total == 0:
        return None
    clients, sites_and_clients = sets.n_clients, instance.n_sites + sets.n_clients
    program = Program(
        cost=np.append(np.zeros(instance.n_sites), -demand / demand.mean()),
        matrix=sparse.hstack([sets.matrix, -sparse.eye_array(clients)], format="csr"),
        row_lower=np.zeros(clients),
        row_upper=np.full(clients, np.inf),
        lower=np.append(instance.plan(instance.keep_open), np.zeros(clients)),
        upper=np.append(usable, np.ones(clients)),
        integer=np.arange(sites_and_clients) < instance.n_sites,
    )
    with run.catching_interrupts():
        found = solve_within_limits(with_count_and_budget(program, instance), run, MOST_SECONDS)
    if not (most := -found.bound * demand.mean()) < needed_demand(instance) or found.x is None:
        return None
    return f"with {' and '.join(named)}, a plan covers at most {shortfall(most)}"
