"""Multicommodity capacitated network design, from a file of Crainic, Frangioni and Gendron.

    from canad_network_design import build
    benders_pyomo.decompose(build("canad/r01.1.dow"))

A file has a title line, and then the numbers of nodes, arcs and commodities. Each arc has its
tail, head, unit cost, capacity, fixed cost and two unused numbers. Each commodity has its origin,
destination and demand.

The model has no rows ``flow <= demand * built``. Decomposition derives these from the capacity
rows and the flows' bounds, unless it runs without `implied-links`.
"""

from pathlib import Path

import pyomo.environ as pyo


def build(file: str | Path) -> pyo.ConcreteModel:
    """The arc formulation. Flows may split."""
    lines = Path(file).read_text().splitlines()[1:]
    (nodes, count, _), *rows = (
        [int(word) for word in line.split()] for line in lines if line.strip()
    )
    tail, head, unit_cost, capacity, fixed_cost = list(zip(*rows[:count], strict=True))[:5]
    origin, destination, demand = zip(*rows[count:], strict=True)

    model = pyo.ConcreteModel("network design")
    model.nodes, model.arcs = pyo.RangeSet(nodes), pyo.RangeSet(0, count - 1)
    model.commodities = pyo.RangeSet(0, len(demand) - 1)
    model.built = pyo.Var(model.arcs, domain=pyo.Binary)
    model.flow = pyo.Var(model.arcs, model.commodities, bounds=lambda m, a, k: (0, demand[k]))

    def balance(m: pyo.ConcreteModel, node: int, k: int) -> object:
        leaving = sum(m.flow[a, k] for a in m.arcs if tail[a] == node)
        arriving = sum(m.flow[a, k] for a in m.arcs if head[a] == node)
        return leaving - arriving == demand[k] * ((node == origin[k]) - (node == destination[k]))

    model.cost = pyo.Objective(
        expr=sum(
            fixed_cost[a] * model.built[a] + unit_cost[a] * sum(model.flow[a, :])
            for a in model.arcs
        )
    )
    model.balance = pyo.Constraint(model.nodes, model.commodities, rule=balance)
    model.capacity = pyo.Constraint(
        model.arcs, rule=lambda m, a: sum(m.flow[a, :]) <= capacity[a] * m.built[a]
    )
    return model
