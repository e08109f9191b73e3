"""Multicommodity fixed-charge network design.

    benders solve models/network_design.py

The master builds arcs, and the subproblem routes the commodities over them. Most designs cannot
carry the traffic, so much of the work is done by feasibility cuts.
"""

import numpy as np
import pyomo.environ as pyo


def build(nodes: int = 8, commodities: int = 6, seed: int = 0) -> pyo.ConcreteModel:
    """A two-way ring with random shortcuts. An arc holds about two thirds of all the traffic."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (nodes, 2))
    ring = {(i, (i + step) % nodes) for i in range(nodes) for step in (1, -1)}
    pairs = [
        tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(nodes + commodities)
    ]
    arcs, trips = sorted(ring | set(pairs[:nodes])), pairs[nodes:]
    length = {(i, j): round(np.linalg.norm(xy[i] - xy[j])) + 1 for i, j in arcs}
    amount = rng.integers(5, 26, commodities).tolist()
    capacity = {arc: round(sum(amount) * rng.uniform(0.55, 0.8)) for arc in arcs}

    model = pyo.ConcreteModel("network design")
    model.nodes, model.arcs = pyo.RangeSet(0, nodes - 1), pyo.Set(initialize=arcs)
    model.commodities = pyo.RangeSet(0, commodities - 1)
    model.built = pyo.Var(model.arcs, domain=pyo.Binary)
    model.flow = pyo.Var(model.arcs, model.commodities, domain=pyo.NonNegativeReals)

    def balance(m: pyo.ConcreteModel, node: int, k: int) -> object:
        origin, destination = trips[k]
        supply = amount[k] * ((node == origin) - (node == destination))
        return sum(m.flow[node, :, k]) - sum(m.flow[:, node, k]) == supply

    model.cost = pyo.Objective(
        expr=sum(
            length[i, j] * (20 * model.built[i, j] + sum(model.flow[i, j, :])) for i, j in arcs
        )
    )
    model.balance = pyo.Constraint(model.nodes, model.commodities, rule=balance)
    model.capacity = pyo.Constraint(
        model.arcs, rule=lambda m, i, j: sum(m.flow[i, j, :]) <= capacity[i, j] * m.built[i, j]
    )
    model.only_if_built = pyo.Constraint(
        model.arcs,
        model.commodities,
        rule=lambda m, i, j, k: m.flow[i, j, k] <= amount[k] * m.built[i, j],
    )
    return model
