"""Two-stage stochastic location: open sites now, and serve whichever demand comes.

    benders solve models/stochastic_location.py

Once `z` is set the scenarios have nothing in common, so each becomes a block with its own cuts.
Demand that no site takes is bought in at a high price, which keeps every plan feasible.
"""

import numpy as np
import pyomo.environ as pyo

OUTSIDE_PRICE = 200


def build(
    sites: int = 10, clients: int = 20, scenarios: int = 20, seed: int = 0
) -> pyo.ConcreteModel:
    """Equally likely scenarios, in which demand varies both overall and client by client."""
    rng = np.random.default_rng(seed)
    site_xy, client_xy = rng.uniform(0, 100, (sites, 2)), rng.uniform(0, 100, (clients, 2))
    distance = np.linalg.norm(site_xy[:, None] - client_xy, axis=2).round().tolist()
    usual = rng.integers(5, 36, clients)
    capacity = (rng.uniform(2, 4, sites) * usual.sum() / sites).round()
    fixed_cost = (rng.uniform(200, 300, sites) * np.sqrt(capacity)).round().tolist()
    swing = rng.uniform(0.7, 1.3, (scenarios, 1)) * rng.uniform(0.5, 1.5, (scenarios, clients))
    demands = (usual * swing).round().tolist()

    model = pyo.ConcreteModel("stochastic location")
    model.sites, model.clients = pyo.RangeSet(0, sites - 1), pyo.RangeSet(0, clients - 1)
    model.z = pyo.Var(model.sites, domain=pyo.Binary)

    def scenario(block: pyo.Block, s: int) -> None:
        demand = demands[s]
        block.sent = sent = pyo.Var(model.sites, model.clients, domain=pyo.NonNegativeReals)
        block.bought = bought = pyo.Var(model.clients, domain=pyo.NonNegativeReals)
        block.served = pyo.Constraint(
            model.clients,
            rule=lambda _, j: sum(sent[i, j] for i in model.sites) + bought[j] == demand[j],
        )
        block.capacity = pyo.Constraint(
            model.sites,
            rule=lambda _, i: sum(sent[i, j] for j in model.clients) <= capacity[i] * model.z[i],
        )
        block.only_if_open = pyo.Constraint(
            model.sites, model.clients, rule=lambda _, i, j: sent[i, j] <= demand[j] * model.z[i]
        )
        block.cost = pyo.Expression(
            expr=sum(distance[i][j] * amount for (i, j), amount in sent.items())
            + OUTSIDE_PRICE * sum(bought.values())
        )

    model.scenario = pyo.Block(range(scenarios), rule=scenario)
    model.cost = pyo.Objective(
        expr=sum(fixed_cost[i] * model.z[i] for i in model.sites)
        + sum(block.cost for block in model.scenario.values()) / scenarios
    )
    return model
