"""Choices between sites, with a variable and a cost of the planner's own. Copy and edit it.

benders solve instances/clinics/travel_minutes.csv --demand instances/clinics/demand.csv \\
    -p 3 --model models/either_or.py
"""

from typing import Any

import pyomo.environ as pyo

from benders_pyomo import Instance

RIVALS = [("Central", "Market")]  # at most one site of each group opens
ACROSS_THE_RIVER = ["Harbour", "Station"]  # these need a bridge, which is paid for once
BRIDGE_COST = 5000


def extend(model: Any, instance: Instance) -> None:
    model.rivals = pyo.ConstraintList()
    for group in RIVALS:
        model.rivals.add(sum(model.z[site] for site in group) <= 1)

    model.bridge = pyo.Var(domain=pyo.Binary)
    model.needs_bridge = pyo.Constraint(
        ACROSS_THE_RIVER, rule=lambda model, site: model.z[site] <= model.bridge
    )
    model.objective.expr += BRIDGE_COST * model.bridge
