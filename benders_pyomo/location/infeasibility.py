"""Why a location problem has no plan, in the planner's terms."""

import math

import numpy as np
from scipy import sparse

from ..benders.auxiliary import solve_within_limits
from ..benders.run import Run
from ..core.arrays import Floats
from ..core.cost_step import common_step
from ..core.errors import InputError, some
from ..core.instance import Instance
from ..core.objectives import Reach
from ..solvers.highs.mip import MipSolution
from ..solvers.numerics.objective import unit_for
from .limits import over_sites

MOST_SECONDS = 30.0


def check_budget(instance: Instance) -> None:
    if instance.budget is not None and not instance.has_fixed_costs:
        raise InputError(
            "a budget limits the open sites' fixed costs, but they are all zero: "
            "give them with --sites FILE or --fixed-cost (fixed_costs=)"
        )


def explain(instance: Instance, run: Run) -> str | None:
    """The first reason found, capacities and a user's model aside; None if there is none."""
    reach = Reach(instance)
    with run.catching_interrupts():
        return (
            _counts(instance)
            or _stranded(instance, reach)
            or _too_few_sites(instance, reach, run)
            or _over_budget(instance, reach, run)
        )


def _counts(instance: Instance) -> str | None:
    kept, usable = len(instance.keep_open), instance.n_sites - len(instance.keep_closed)
    fewest, most = count_limit(instance, "min_sites"), count_limit(instance, "max_sites")
    if instance.fewest_sites > instance.most_sites:
        return f"{fewest} conflicts with {most}"
    if kept > instance.most_sites:
        return f"{kept} sites are kept open, and they count towards {most}"
    if usable == 0:
        return "every site is kept closed"
    if usable < instance.fewest_sites:
        return f"{fewest}, but closing {len(instance.keep_closed)} leaves only {usable} to open"
    return None


def count_limit(instance: Instance, name: str) -> str:
    """The setting that gives the tighter limit on the number of sites: `p`, or the named one."""
    value = instance.fewest_sites if name == "min_sites" else instance.most_sites
    return f"{'p' if value == instance.p else name} = {value}"


def _stranded(instance: Instance, reach: Reach) -> str | None:
    usable = np.flatnonzero(~instance.plan(instance.keep_closed))
    least = np.where(reach.clients, instance.costs.nearest(usable)[1], -np.inf)
    stranded = np.flatnonzero(reach.misses(least))
    if stranded.size == 0:
        return None
    who = "1 client reaches" if stranded.size == 1 else f"{stranded.size:,} clients reach"
    site = "no site that may open" if instance.keep_closed else "no site"
    reason = f"{who} {site}{reach}: {some(instance.clients[j] for j in stranded)}"
    if np.isfinite(needed := least.max()):
        reason += f". The smallest {reach.name} that reaches everyone is {needed:.12g}"
    return reason


def _too_few_sites(instance: Instance, reach: Reach, run: Run) -> str | None:
    if instance.most_sites == instance.n_sites:
        return None
    found = _cheapest_cover(instance, reach, np.ones(instance.n_sites), 1, instance.n_sites, run)
    enough = None if found.x is None else round(found.x.sum())
    if enough is not None and enough <= instance.most_sites:
        return None
    limit = count_limit(instance, "max_sites")
    reason = f"{limit} is too few for every client to reach a site{reach}"
    if found.status == "optimal":
        return f"{reason}; the smallest {limit.split()[0]} that would do is {enough}"
    if found.bound > instance.most_sites + 1e-6:
        reason += f"; at least {math.ceil(found.bound - 1e-6)} sites are needed"
    elif instance.budget is not None or run.options.model is not None:
        return None
    return reason + (f", and {enough} would do" if enough else "")


def _over_budget(instance: Instance, reach: Reach, run: Run) -> str | None:
    if instance.budget is None:
        return None
    costs = instance.fixed_costs
    unit = unit_for(0.0, float(common_step(costs) or 0), np.abs(costs).max())
    found = _cheapest_cover(
        instance, reach, costs / unit, instance.fewest_sites, instance.most_sites, run
    )
    if found.x is None or (needed := costs @ np.rint(found.x)) <= instance.budget:
        return None
    reason = f"the budget of {instance.budget:.12g} is too small"
    if found.status == "optimal":
        return f"{reason}; the smallest that would do is {needed:.12g}"
    return f"{reason}; {needed:.12g} would do" if run.options.model is None else None


def _cheapest_cover(
    instance: Instance, reach: Reach, costs: Floats, fewest: int, most: int, run: Run
) -> MipSolution:
    """The cheapest plan, with its number of sites in a range, that every client can reach."""
    covers = _covers(instance, reach)
    program = over_sites(instance, costs).with_rows(
        sparse.vstack([covers, np.ones((1, costs.size))], format="csr"),
        np.append(np.ones(covers.shape[0]), fewest),
        np.append(np.full(covers.shape[0], np.inf), most),
    )
    return solve_within_limits(program, run, MOST_SECONDS)


def _covers(instance: Instance, reach: Reach) -> sparse.csr_array:
    """A row for each client that must have a site, with a 1 at each one that would do."""
    rows = [sparse.csr_array((0, instance.n_sites))]
    if reach.clients.any() and (reach.limit is not None or instance.costs.forbids):
        every_site = np.arange(instance.n_sites)
        for clients, lengths, sites in instance.costs.pairs_within(reach.most, every_site):
            entries = np.ones(sites.size), sites, np.append(0, lengths.cumsum())
            batch = sparse.csr_array(entries, (clients.size, instance.n_sites))
            rows.append(batch[reach.clients[clients]])
    return sparse.vstack(rows, format="csr")
