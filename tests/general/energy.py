"""A small power system, whose capacities are continuous and have no upper bound."""

import numpy as np
import pyomo.environ as pyo

PLANTS = {"gas": (9e4, 61.0), "coal": (2e5, 27.0), "wind": (1.1e5, 0.0)}  # to build, and to run


def power_system(days=6, hours=8, seed=0, *, shedding=True, staged=False, fixed_cost=0.0):
    """With `staged` the capacity has no cost of its own: it is the sum of two purchases."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.times = pyo.RangeSet(0, days - 1) * pyo.RangeSet(0, hours - 1)
    m.load_at = {t: rng.uniform(600, 1400) for t in m.times}
    windy = {t: rng.uniform(0.05, 0.95) for t in m.times}
    m.size = pyo.Var(list(PLANTS), domain=pyo.NonNegativeReals)
    m.store = pyo.Var(domain=pyo.NonNegativeReals)
    m.made = pyo.Var(list(PLANTS), m.times, domain=pyo.NonNegativeReals)
    m.shed = pyo.Var(m.times, bounds=(0, None if shedding else 0))
    m.put, m.take, m.held = (pyo.Var(m.times, domain=pyo.NonNegativeReals) for _ in range(3))
    m.rows, m.balance = pyo.ConstraintList(), pyo.Constraint(m.times)
    for d, h in m.times:
        for k in PLANTS:
            m.rows.add(m.made[k, d, h] <= (windy[d, h] if k == "wind" else 1) * m.size[k])
        supply = sum(m.made[:, d, h]) + m.shed[d, h] + m.take[d, h] - m.put[d, h]
        m.balance[d, h] = supply == m.load_at[d, h]
        change = 0.93 * m.put[d, h] - m.take[d, h] / 0.93
        m.rows.add(m.held[d, h] == m.held[d, (h - 1) % hours] + change)
        m.rows.add(m.held[d, h] <= 3 * m.store)
        m.rows.add(m.put[d, h] + m.take[d, h] <= m.store)
    bought, master = m.size, [m.size, m.store]
    if staged:
        m.buy = pyo.Var(list(PLANTS), [0, 1], domain=pyo.NonNegativeReals)
        m.total = pyo.Constraint(list(PLANTS), rule=lambda m, k: m.size[k] == sum(m.buy[k, :]))
        bought, master = {k: m.buy[k, 0] + 1.1 * m.buy[k, 1] for k in PLANTS}, [*master, m.buy]
    building = sum(PLANTS[k][0] * bought[k] for k in PLANTS) + 4e4 * m.store
    if fixed_cost:
        m.permit = pyo.Var(domain=pyo.Binary)
        m.permitted = pyo.Constraint(expr=m.size["coal"] <= 2000 * m.permit)
        building, master = building + fixed_cost * m.permit, [*master, m.permit]
    running = sum(PLANTS[k][1] * m.made[k, t] for k in PLANTS for t in m.times)
    running += 4000 * sum(m.shed.values())
    m.cost = pyo.Objective(expr=building + 8760 / (days * hours) * running)
    return m, master
