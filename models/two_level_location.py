"""Two-level location: plants supply depots, and depots serve clients.

    benders solve models/two_level_location.py

The master opens plants and depots. The subproblem routes the goods, and gives a feasibility cut
when the open plants or depots have too little capacity.
"""

import numpy as np
import pyomo.environ as pyo

TRUNK_RATE = 0.4  # full lorries from the plants cost less per unit than deliveries do


def build(plants: int = 4, depots: int = 8, clients: int = 25, seed: int = 0) -> pyo.ConcreteModel:
    """Random places on a square, with about three times the capacity needed at each level."""
    rng = np.random.default_rng(seed)
    plant_xy, depot_xy, client_xy = (rng.uniform(0, 100, (n, 2)) for n in (plants, depots, clients))
    trunk = (TRUNK_RATE * np.linalg.norm(plant_xy[:, None] - depot_xy, axis=2)).round().tolist()
    delivery = np.linalg.norm(depot_xy[:, None] - client_xy, axis=2).round().tolist()
    demand = rng.integers(5, 36, clients).tolist()
    supply, room = (
        (rng.uniform(2, 4, n) * sum(demand) / n).round().tolist() for n in (plants, depots)
    )
    plant_cost, depot_cost = (
        (price * np.sqrt(size)).round().tolist() for price, size in ((200, supply), (100, room))
    )

    m = pyo.ConcreteModel("two-level location")
    m.plants, m.depots, m.clients = (pyo.RangeSet(0, n - 1) for n in (plants, depots, clients))
    m.plant_open = pyo.Var(m.plants, domain=pyo.Binary)
    m.depot_open = pyo.Var(m.depots, domain=pyo.Binary)
    m.hauled = pyo.Var(m.plants, m.depots, domain=pyo.NonNegativeReals)
    m.sent = pyo.Var(m.depots, m.clients, domain=pyo.NonNegativeReals)

    m.served = pyo.Constraint(m.clients, rule=lambda m, j: sum(m.sent[:, j]) == demand[j])
    m.balance = pyo.Constraint(m.depots, rule=lambda m, i: sum(m.hauled[:, i]) == sum(m.sent[i, :]))
    m.supply = pyo.Constraint(
        m.plants, rule=lambda m, k: sum(m.hauled[k, :]) <= supply[k] * m.plant_open[k]
    )
    m.room = pyo.Constraint(
        m.depots, rule=lambda m, i: sum(m.sent[i, :]) <= room[i] * m.depot_open[i]
    )
    m.only_if_open = pyo.Constraint(
        m.depots, m.clients, rule=lambda m, i, j: m.sent[i, j] <= demand[j] * m.depot_open[i]
    )
    m.cost = pyo.Objective(
        expr=sum(plant_cost[k] * m.plant_open[k] for k in m.plants)
        + sum(depot_cost[i] * m.depot_open[i] for i in m.depots)
        + sum(trunk[k][i] * amount for (k, i), amount in m.hauled.items())
        + sum(delivery[i][j] * amount for (i, j), amount in m.sent.items())
    )
    return m
