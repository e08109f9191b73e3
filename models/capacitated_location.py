"""Capacitated facility location with split service, as a plain Pyomo model.

    benders solve models/capacitated_location.py

The binary `z` goes to the master. The capacity rows tie all the shares into one block.
"""

import numpy as np
import pyomo.environ as pyo


def build(sites: int = 10, clients: int = 30, seed: int = 0) -> pyo.ConcreteModel:
    """Random points in a square, with three times the capacity that the demand needs."""
    rng = np.random.default_rng(seed)
    site_xy, client_xy = rng.uniform(0, 100, (sites, 2)), rng.uniform(0, 100, (clients, 2))
    distance = np.linalg.norm(site_xy[:, None] - client_xy, axis=2).round()
    demand = rng.integers(5, 36, clients)
    capacity = (rng.uniform(2, 4, sites) * demand.sum() / sites).round()
    fixed_cost = (rng.uniform(100, 200, sites) * np.sqrt(capacity)).round()

    model = pyo.ConcreteModel("capacitated location")
    model.sites, model.clients = pyo.RangeSet(0, sites - 1), pyo.RangeSet(0, clients - 1)
    model.z = pyo.Var(model.sites, domain=pyo.Binary)
    model.share = pyo.Var(model.sites, model.clients, domain=pyo.NonNegativeReals)

    model.cost = pyo.Objective(
        expr=sum(fixed_cost[i] * model.z[i] for i in model.sites)
        + sum(distance[i, j] * demand[j] * share for (i, j), share in model.share.items())
    )
    model.served = pyo.Constraint(model.clients, rule=lambda m, j: sum(m.share[:, j]) == 1)
    model.capacity = pyo.Constraint(
        model.sites,
        rule=lambda m, i: sum(demand[j] * m.share[i, j] for j in m.clients) <= capacity[i] * m.z[i],
    )
    # The last two are implied, but the first makes cuts much stronger, and the second spares the
    # master every feasibility cut.
    model.only_if_open = pyo.Constraint(
        model.sites, model.clients, rule=lambda m, i, j: m.share[i, j] <= m.z[i]
    )
    model.enough = pyo.Constraint(
        expr=sum(capacity[i] * model.z[i] for i in model.sites) >= demand.sum()
    )
    return model
