"""The full MILPs of maximal covering, partial covering and the p-center problem."""

import numpy as np
from scipy import sparse

from ..core.checkpoint import Check
from ..core.instance import Instance
from ..core.objectives import COVERAGE, needed_demand, radius_of
from ..location.full_models import (
    Service,
    incidence,
    level_starts,
    refuse_if_too_large,
    with_assignment,
)
from ..solvers.numerics.scaling import unit_of

_SLACK = 1e-12  # the share's row is loosened by this fraction; the instance checks each plan
_RADIUS_SIZE = 64  # a usual cost in the rows' units


def covering_model(instance: Instance, check: Check, profits: Instance | None = None) -> Service:
    """0 <= x_j <= 1 is at most the z of the sites that cover j, and d x is maximised or bounded.

    With `profits`, its merged clients replace the instance's, and covering one has a negative cost.
    """
    served, radius = (instance, radius_of(instance)) if profits is None else (profits, -1.0)
    usable, parts, pairs = np.flatnonzero(~instance.plan(instance.keep_closed)), [], 0
    for clients, lengths, sites in served.allowed_costs.pairs_within(radius, usable):
        check()
        parts.append(np.array([np.repeat(clients, lengths), sites]))
        pairs += sites.size
        refuse_if_too_large("undecomposed", served.n_clients + usable.size, pairs)
    shape, maximised = (served.n_clients, instance.n_sites), instance.objective == COVERAGE
    covers = sparse.csr_array((np.ones(pairs), tuple(np.hstack(parts))), shape)
    service = Service.of(0.0 - served.demand * maximised, instance.n_sites, upper=1.0)
    service = service.where(x=-sparse.eye_array(served.n_clients), z=covers, lower=0)
    if maximised or not served.demand.any():
        return service
    unit = unit_of(served.demand, 1)
    needed = needed_demand(instance) * (1 - _SLACK) / unit
    return service.where(x=served.demand[None] / unit, lower=needed)


def textbook_center(instance: Instance, check: Check) -> Service:
    """Minimise r subject to r >= sum_i c_ij x_ij, sum_i x_ij = 1 and 0 <= x_ij <= z_i.

    Costs are measured from the least radius that reaches everyone, and cheaper ones count as that.
    """
    pairs, clients = instance.allowed_costs.pair_count, instance.n_clients
    refuse_if_too_large("direct", pairs + instance.n_sites, 4 * pairs)
    lists = instance.neighbours(check=check)
    least = float(lists.cheapest.max())
    above = np.maximum(lists.cost - least, 0.0)
    unit, free = unit_of(above, _RADIUS_SIZE), np.zeros(above.size)
    upper = np.append(free + np.inf, above.max() / unit)
    service = Service.of(np.append(free, unit), instance.n_sites, least, upper=upper)
    paid = incidence(lists.client, clients, above / unit).T
    beyond = sparse.hstack([paid, sparse.csr_array(-np.ones((clients, 1)))])
    return with_assignment(service, lists, check).where(x=beyond, upper=0)


def radius_center(instance: Instance, check: Check) -> Service:
    """x_k is 1 if the radius reaches the k-th distinct cost D_k (Elloumi, Labbe and Pochet).

    Minimise D_0 + sum_k (D_k - D_k-1) x_k subject to x_k <= x_k-1, and for each client and each of
    its own costs, to x_k + (the z of its sites cheaper than D_k) >= 1.
    """
    pairs, sites = instance.allowed_costs.pair_count, instance.n_sites
    refuse_if_too_large("radius", sites, pairs)
    lists = instance.neighbours(check=check)
    lists = lists._replace(cost=np.maximum(lists.cost, lists.cheapest.max()))
    levels, starts = np.unique(lists.cost), level_starts(lists)
    starts = starts[lists.cost[starts] > levels[0]]  # a row for each
    first = lists.start[lists.client[starts]]
    ends = np.append(0, np.cumsum(starts - first))
    refuse_if_too_large("radius", levels.size + sites, int(ends[-1]))
    check()
    entries = np.arange(ends[-1]) + np.repeat(first - ends[:-1], starts - first)
    cheaper = np.ones(entries.size), lists.site[entries], ends
    count = levels.size - 1
    service = Service.of(np.diff(levels), sites, float(levels[0]), upper=1.0)
    later = np.arange(1, count)
    service = service.where(x=incidence(later, count) - incidence(later - 1, count), upper=0)
    check()
    reached = incidence(levels.searchsorted(lists.cost[starts]) - 1, count)
    return service.where(x=reached, z=sparse.csr_array(cheaper, (starts.size, sites)), lower=1)
