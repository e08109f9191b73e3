"""Stochastic unit commitment: choose when each unit runs, and then dispatch in each scenario.

    benders solve models/unit_commitment.py

The master holds the schedule, with its start-up costs and minimum up times. Ramping links the
hours, so each scenario is one block. Lost load and spilt power keep every schedule feasible.
"""

import numpy as np
import pyomo.environ as pyo

LOST_LOAD_COST = 300


def build(units: int = 5, hours: int = 8, scenarios: int = 5, seed: int = 0) -> pyo.ConcreteModel:
    """Larger units burn cheaper fuel, but cost more to start and stay on longer. All begin off."""
    rng = np.random.default_rng(seed)
    most = rng.integers(50, 301, units)
    least, ramp, up_time = (0.4 * most).round(), (0.6 * most).round(), 1 + most // 100
    fuel_cost = (rng.uniform(50, 60, units) - most / 10).round()
    idle_cost, start_cost = most * rng.integers(3, 7, units), most * rng.integers(10, 30, units)
    usual = most.sum() * (0.35 + 0.35 * np.sin(np.pi * np.arange(hours) / hours))
    demand = (usual * rng.uniform(0.8, 1.2, (scenarios, hours))).round()

    model = pyo.ConcreteModel("unit commitment")
    model.units, model.hours = pyo.RangeSet(0, units - 1), pyo.RangeSet(0, hours - 1)
    model.on = on = pyo.Var(model.units, model.hours, domain=pyo.Binary)
    model.start = start = pyo.Var(model.units, model.hours, domain=pyo.Binary)

    @model.Constraint(model.units, model.hours)
    def starting(_: pyo.ConcreteModel, g: int, t: int) -> object:
        return start[g, t] >= on[g, t] - (on[g, t - 1] if t else 0)

    @model.Constraint(model.units, model.hours)
    def staying_on(_: pyo.ConcreteModel, g: int, t: int) -> object:
        return sum(start[g, s] for s in range(max(0, t - up_time[g] + 1), t + 1)) <= on[g, t]

    def scenario(block: pyo.Block, s: int) -> None:
        block.output = output = pyo.Var(model.units, model.hours, domain=pyo.NonNegativeReals)
        block.lost = lost = pyo.Var(model.hours, domain=pyo.NonNegativeReals)
        block.balance = pyo.Constraint(
            model.hours, rule=lambda _, t: sum(output[:, t]) + lost[t] >= demand[s, t]
        )
        block.limits = pyo.ConstraintList()
        for g, t in on:
            block.limits.add(output[g, t] >= least[g] * on[g, t])
            block.limits.add(output[g, t] <= most[g] * on[g, t])
            block.limits.add(output[g, t] - (output[g, t - 1] if t else 0) <= ramp[g])
        block.cost = pyo.Expression(
            expr=sum(fuel_cost[g] * output[g, t] for g, t in on)
            + LOST_LOAD_COST * sum(lost.values())
        )

    model.scenario = pyo.Block(range(scenarios), rule=scenario)
    model.cost = pyo.Objective(
        expr=sum(idle_cost[g] * on[g, t] + start_cost[g] * start[g, t] for g, t in on)
        + sum(block.cost for block in model.scenario.values()) / scenarios
    )
    return model
