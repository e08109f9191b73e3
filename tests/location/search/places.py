"""Seeded instances whose gap lies in several places, and an MILP that shares no code with ours."""

import numpy as np
from scipy import optimize, sparse

import benders_pyomo as bp


def milp_optimum(instance, site_rows=()):
    """The textbook model, through SciPy, with further rows over the sites. None if infeasible."""
    costs = instance.matrix()
    client, site = np.nonzero(np.isfinite(costs))
    (clients, sites), pairs = costs.shape, np.arange(client.size)
    ones, x = np.ones(pairs.size), sites + pairs
    served = sparse.coo_array((ones, (client, x)), (clients, sites + pairs.size))
    opened = sparse.coo_array((np.r_[ones, -ones], (np.r_[pairs, pairs], np.r_[x, site])))
    is_site = np.r_[np.ones(sites), 0 * ones]
    rows = [
        (served, 1, 1),
        (opened, -np.inf, 0),
        (is_site, instance.fewest_sites, instance.most_sites),
    ]
    rows += [(np.r_[weights, 0 * ones], *limits) for weights, *limits in site_rows]
    cost = np.r_[instance.fixed_costs, costs[client, site]]
    if instance.budget is not None:
        rows.append((cost * is_site, -np.inf, instance.budget))
    lower = np.r_[instance.plan(instance.keep_open), 0 * ones]
    upper = np.r_[~instance.plan(instance.keep_closed), ones]
    found = optimize.milp(
        cost,
        constraints=rows,
        integrality=is_site,
        bounds=(lower, upper),
        options={"mip_rel_gap": 0},
    )
    return None if found.x is None else instance.cost(found.x[:sites] > 0.5)


def rings(rng, count):
    """Odd rings of points, each of which the LP serves with halves, at mixed distances apart."""
    points = []
    for place in range(count):
        size = rng.choice([5, 7, 9])
        angle = 2 * np.pi * np.arange(size) / size
        ring = 1.6 * size * np.c_[np.cos(angle), np.sin(angle)] + rng.normal(0, 0.4, (size, 2))
        points.append(ring + rng.uniform(30, 45) * np.array(divmod(place, 3)))
    return np.vstack(points)


def patches(rng, count):
    """Patches of a lattice with holes, full of ties, which nearly touch."""
    corners = [rng.integers(4, 7) * np.array(divmod(place, 3)) for place in range(count)]
    points = np.vstack([corner + np.argwhere(rng.random((3, 4)) < 0.8) for corner in corners])
    return 10.0 * np.unique(points, axis=0)


def scattered(seed):
    """Clusters or a grid, as points or a matrix, with weights, fixed costs and decided sites."""
    rng = np.random.default_rng(seed)
    points = (rings, patches)[seed % 2](rng, rng.integers(6, 10))
    size, fields = len(points), {}
    if seed % 3:
        fields["p"] = int(size * rng.uniform(0.25, 0.45))
    if seed % 3 != 1:
        fields["fixed_costs"] = rng.integers(12, 30) + rng.integers(0, 3, size) * (seed % 4 < 2)
    if rng.random() < 0.4:
        fields["demand"] = rng.choice([0, 2, 2, 2, 2, 2, 2, 3], size) / 2
    if rng.random() < 0.2:
        fields |= {"keep_open": [1], "keep_closed": [2, size - 1]}
    rounding = rng.choice(["floor", "floor", "none"])
    if rng.random() < 0.5:
        return bp.Instance.from_points(points, rounding=rounding, **fields)
    costs = bp.Instance.from_points(points, rounding=rounding, p=1).matrix()
    costs[costs > rng.choice([25, 60])] = np.inf
    return bp.Instance.from_matrix(costs, **fields)
