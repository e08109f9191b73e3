"""Choosing, among the optimal plans of coverage, the center or a cover, one of low total cost.

This changes neither the objective nor its proof. Every plan is evaluated again before it is taken.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..benders.inner_run import InnerRun
from ..benders.run import Run, Stop
from ..core.arrays import Bools, Floats, Ints
from ..core.costs import DenseCosts, batches
from ..core.errors import Imprecise
from ..core.instance import Instance
from ..core.objectives import (
    CENTER,
    COST,
    COVERAGE,
    FEWEST,
    has_one_price,
    must_be_covered,
    must_serve_all,
    radius_of,
    site_prices,
)
from ..core.options import TIE_BREAK
from ..location.formulation import Location
from ..location.limits import PlanLimits
from ..location.problem import LocationProblem
from ..rules.registry import CHEAPEST, find_rule
from .set_cover import padded

if TYPE_CHECKING:
    from ..solvers.master import Master


@dataclass(frozen=True)
class Tuning:
    """The effort spent on breaking ties.

    Attributes:
        rounds: How often each site may move. Later rounds gain little.
        move_pairs: About how many pairs are priced for one move.
        exact_pairs: Up to so many pairs, an exact search follows.
        exact_seconds: That search's time limit. Tight covers can make it far harder than the
            original problem.
    """

    rounds: int = 6
    move_pairs: int = 10_000_000
    exact_pairs: int = 1_000_000
    exact_seconds: float = 0.5


TUNING = Tuning()

_LEAST = "Of the equally good plans, this one has the least total cost."
_LOW = "Of the equally good plans, this one has a low total cost, but perhaps not the least."


def break_ties(problem: LocationProblem) -> tuple[str, ...]:
    """Make the chosen plan the run's incumbent, and return a note on it."""
    run, instance, least = problem.run, problem.instance, False
    if TIE_BREAK in run.options.without or len(instance.keep_open) >= problem.limits.most:
        return ()
    work = run.iterations, run.cuts, run.nodes
    with run.catching_interrupts(), suppress(Stop, Imprecise):
        run.phase = TIE_BREAK
        if instance.objective != FEWEST and not instance.fixed_costs.any():
            _take(problem, padded(problem, _best(problem), problem.limits.most))
        for _ in range(TUNING.rounds):
            if (moved := _recentred(problem)) is None or not _take(problem, moved):
                break
        if instance.n_clients * instance.n_sites <= TUNING.exact_pairs:
            least = _search(problem) and run.options.model is None
    run.iterations, run.cuts, run.nodes = work
    return (_LEAST if least else _LOW,)


def _best(problem: LocationProblem) -> Bools:
    assert problem.run.best is not None
    return problem.run.best[: problem.instance.n_sites] > 0.5


def _ties(problem: LocationProblem, plan: Bools) -> bool:
    """Whether a plan is as good as the incumbent, up to the rounding error of a sum."""
    return problem.try_plan(plan) <= problem.run.upper + 1e-15 * abs(problem.run.upper)


def _take(problem: LocationProblem, plan: Bools) -> bool:
    run, ties = problem.run, _ties(problem, plan)
    if ties:
        run.best, run.lower = problem.point_of(plan), min(run.lower, run.upper)
    return ties


def _search(problem: LocationProblem) -> bool:
    """Search for the least total cost, and say whether that is proven."""
    run, best = problem.run, _best(problem)
    inner = InnerRun(run, without=("regions",), subproblem=None, max_iterations=None, cuts=None)
    end = run.seconds + TUNING.exact_seconds
    try:
        formulation = Ties(problem, best, lambda plan: _ties(problem, plan), inner)
        formulation.search_inner(find_rule(CHEAPEST.box), best, lambda: run.seconds > end)
    finally:
        if inner.best is not None:
            with run.unstoppable():
                _take(problem, inner.best > 0.5)
    return inner.proven


def _recentred(problem: LocationProblem) -> Bools | None:
    """Move each site to the cheapest place for its clients that keeps all the covered ones covered.

    None if no site moves.
    """
    instance, plan = problem.instance, _best(problem)
    costs, everyone, moved = instance.allowed_costs, np.arange(instance.n_clients), False
    server, paid = costs.nearest(np.flatnonzero(plan))
    radius = paid.max() if instance.objective == CENTER else radius_of(instance)
    covers, usable = np.zeros(everyone.size, int), ~instance.plan(instance.keep_closed)
    for clients in batches(everyone, int(plan.sum())):
        block = costs.block_within(clients, np.flatnonzero(plan), radius)
        covers[clients] = (block <= radius).sum(axis=1)

    def reaches(site: int) -> Bools:
        return costs.block_within(everyone, np.array([site]), radius)[:, 0] <= radius

    for old in np.flatnonzero(plan & ~instance.plan(instance.keep_open)).tolist():
        problem.run.check()
        before = reaches(old)
        sites = np.flatnonzero(usable & ~plan)
        alone = np.flatnonzero(before & (covers == 1))
        clients = np.flatnonzero((server == old) & np.isfinite(paid))
        sites = _covering(problem, alone[:: alone.size // 100 + 1], sites, radius)
        sites = _covering(problem, alone, _shortlist(problem, clients, sites), radius)
        sites = _rivals(instance, clients, sites, old, paid)
        totals = _totals(problem, clients, np.append(sites, old))
        better = totals[:-1] < totals[-1] - 1e-12 * abs(totals[-1])
        for new in sites[better][np.argsort(totals[:-1][better], kind="stable")]:
            trial = plan.copy()
            trial[[old, new]] = False, True
            if _own_cost(problem, trial) <= _own_cost(problem, plan):
                covers += reaches(new).astype(int) - before
                plan, moved = trial, True
                break
    return plan if moved else None


def _covering(problem: LocationProblem, clients: Ints, sites: Ints, radius: float) -> Ints:
    """Those of the sites that cover all these clients. A few clients rule most of them out."""
    costs = problem.instance.allowed_costs
    for some in (clients[:: clients.size // 8 + 1], clients):
        for batch in batches(some, sites.size):
            sites = sites[(costs.block_within(batch, sites, radius) <= radius).all(axis=0)]
    return sites


def _shortlist(problem: LocationProblem, clients: Ints, sites: Ints) -> Ints:
    """Where the pairs are too many, the sites that are best for a sample of the clients."""
    if (stride := clients.size * sites.size // TUNING.move_pairs) < 2:
        return sites
    sample = clients[:: min(stride, clients.size // 100 + 1)]
    return sites[np.argsort(_totals(problem, sample, sites))[: sites.size // stride + 1]]


def _rivals(instance: Instance, clients: Ints, sites: Ints, old: int, paid: Floats) -> Ints:
    """Those of the sites that are cheaper than the old one to open, or for one of these clients."""
    cheaper = instance.fixed_costs[sites] < instance.fixed_costs[old]
    for batch in batches(clients, sites.size):
        block = instance.allowed_costs.block_within(batch, sites, paid[batch].max())
        cheaper |= (block < paid[batch, None]).any(axis=0)
    return sites[cheaper]


def _totals(problem: LocationProblem, clients: Ints, sites: Ints) -> Floats:
    """What it would cost to serve these clients from each of the sites."""
    instance = problem.instance
    totals = instance.fixed_costs[sites]
    for batch in batches(clients, sites.size):
        block = instance.allowed_costs.block(batch, sites)
        allowed = np.isfinite(block)
        totals += instance.demand[batch] @ np.where(allowed, block, 0.0)
        totals[~allowed.all(axis=0)] = np.inf
    return totals


def _own_cost(problem: LocationProblem, plan: Bools) -> float:
    """The master's part of the objective; infinite if the plan is infeasible."""
    if (point := problem.point_of(plan)) is None:
        return np.inf
    if problem.run.options.model is None:
        return float(site_prices(problem.instance) @ point)
    return problem.master.program.value(point)


class Ties(Location):
    """The least total cost among the plans that `ties` accepts.

    Penalties in the costs, and the original rows, steer the search towards such plans.
    """

    def __init__(
        self, problem: LocationProblem, best: Bools, ties: Callable[[Bools], bool], run: Run
    ) -> None:
        super().__init__(_as_total_cost(problem.instance, best), run)
        self.ties, self.rows = ties, problem.limits.rows if problem.run.options.model else None

    @cached_property
    def limits(self) -> PlanLimits:
        return super().limits if self.rows is None else PlanLimits.of_rows(self.master.program)

    def build_master(self) -> "Master":
        from ..benders.master.conditioning import with_program

        master = super().build_master()
        if self.rows is None:
            return master
        program = master.program.with_rows_of([self.rows])
        lower = np.maximum(program.lower, self.rows.lower)
        return with_program(
            master, program.bounded(lower, np.minimum(program.upper, self.rows.upper))
        )

    def try_plan(self, plan: Bools) -> float:
        return super().try_plan(plan) if self.ties(plan) else np.inf


def _as_total_cost(instance: Instance, best: Bools) -> Instance:
    """The minisum instance for breaking ties.

    Where a client may go unserved, that costs more than any trip.
    """
    table = instance.allowed_costs.block(np.arange(instance.n_clients), np.arange(instance.n_sites))
    allowed, changes = np.isfinite(table), dict[str, Any](demand=1.0, max_cost=None, share=None)
    far = 2 * np.abs(table[allowed]).max(initial=0.0) + 1
    costs = np.where(allowed, table, far) * instance.demand[:, None]
    if instance.objective == CENTER:
        allowed &= table <= table[:, best].min(axis=1).max()
    elif instance.objective == COVERAGE:
        uncovered = instance.demand[:, None] * (table > radius_of(instance))
        costs += _penalty(instance, costs, best) * uncovered
    if not must_serve_all(instance):
        allowed[:] = True
    if instance.objective == FEWEST:
        allowed &= (table <= radius_of(instance)) | ~must_be_covered(instance)[:, None]
        spent = math.fsum(site_prices(instance)[best])
        changes |= {"max_sites": best.sum()} if has_one_price(instance) else {"budget": spent}
    forbidding = DenseCosts(np.where(allowed, costs, np.inf))
    return instance.replace(costs=forbidding, objective=COST, **changes)


def _penalty(instance: Instance, costs: Floats, best: Bools) -> float:
    """A penalty per unit of uncovered demand, so high that no saving pays for losing a client."""
    saving = (costs[:, best].min(axis=1) - costs.min(axis=1)).sum()
    saving += np.abs(instance.fixed_costs).sum()
    lightest = instance.demand[instance.demand > 0].min(initial=np.inf)
    return 2.0 ** np.ceil(np.log2(max(saving / lightest, 1e-300)))
