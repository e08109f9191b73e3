"""Capacity expansion: build generators and a battery, and then run them on sample days.

    benders solve models/capacity_expansion.py

This is an LP, so `master_vars` must say what the master holds. Once the capacities are set, each
day is a block. The duals of `balance`, divided by `weight`, are the hourly prices.
"""

import numpy as np
import pyomo.environ as pyo

YEARLY_COST = {"coal": 190, "gas": 60, "wind": 110, "solar": 45, "battery": 50}  # per kW
FUEL_COST = {"coal": 0.04, "gas": 0.09, "wind": 0, "solar": 0}  # per kWh
LOST_LOAD_COST = 5  # per kWh, which keeps every plan feasible
BATTERY_HOURS, EFFICIENCY = 4, 0.85

master_vars = ["capacity"]


def build(days: int = 10, hours: int = 24, seed: int = 0) -> pyo.ConcreteModel:
    """The days stand for a year, and each has `hours` periods. The battery ends as it began."""
    rng = np.random.default_rng(seed)
    daylight = np.sin(np.pi * (np.arange(hours) + 0.5) / hours)
    demand = rng.uniform(600, 900, (days, 1)) + 300 * daylight + rng.normal(0, 30, (days, hours))
    available = {kind: np.ones((days, hours)) for kind in FUEL_COST}
    available["wind"] = (rng.beta(2, 3, (days, 1)) + rng.normal(0, 0.1, (days, hours))).clip(0, 1)
    available["solar"] = rng.uniform(0.3, 1, (days, 1)) * (2 * daylight - 1).clip(0)

    model = pyo.ConcreteModel("capacity expansion")
    model.periods = pyo.RangeSet(0, days - 1) * pyo.RangeSet(0, hours - 1)
    model.weight = pyo.Param(initialize=8760 / (days * hours))
    model.capacity = pyo.Var(list(YEARLY_COST), domain=pyo.NonNegativeReals)
    model.output = pyo.Var(list(FUEL_COST), model.periods, domain=pyo.NonNegativeReals)
    model.charge = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
    model.discharge = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
    model.stored = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
    model.lost = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    @model.Constraint(model.periods)
    def balance(m: pyo.ConcreteModel, d: int, h: int) -> object:
        made = sum(m.output[kind, d, h] for kind in FUEL_COST)
        return made + m.discharge[d, h] - m.charge[d, h] + m.lost[d, h] == demand[d, h]

    @model.Constraint(list(FUEL_COST), model.periods)
    def generation(m: pyo.ConcreteModel, kind: str, d: int, h: int) -> object:
        return m.output[kind, d, h] <= available[kind][d, h] * m.capacity[kind]

    @model.Constraint(model.periods)
    def storage(m: pyo.ConcreteModel, d: int, h: int) -> object:
        gain = 24 / hours * (EFFICIENCY * m.charge[d, h] - m.discharge[d, h])
        return m.stored[d, h] == m.stored[d, (h - 1) % hours] + gain

    @model.Constraint(model.periods)
    def battery_power(m: pyo.ConcreteModel, d: int, h: int) -> object:
        return m.charge[d, h] + m.discharge[d, h] <= m.capacity["battery"]

    @model.Constraint(model.periods)
    def battery_energy(m: pyo.ConcreteModel, d: int, h: int) -> object:
        return m.stored[d, h] <= BATTERY_HOURS * m.capacity["battery"]

    fuel = sum(FUEL_COST[kind] * output for (kind, _, _), output in model.output.items())
    model.cost = pyo.Objective(
        expr=sum(cost * model.capacity[kind] for kind, cost in YEARLY_COST.items())
        + model.weight * (fuel + LOST_LOAD_COST * sum(model.lost.values()))
    )
    return model
