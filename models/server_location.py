"""Stochastic server location (Ntaimo and Sen), from a file of Chen and Luedtke (2022).

    from server_location import build
    benders_pyomo.solve(build("sslp-hard/sslp1_40_50_50.txt"))

Sites open before it is known which clients are present. Each client that is present then goes to
one site and brings a revenue. Load beyond a site's capacity has a price.

A file has the eight lines of `LINES`. Its sizes are the numbers of sites, clients and scenarios.
Commas or spaces part the numbers, and semicolons the rows of a matrix, one for each client.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import benders_pyomo as bp

LINES = (
    *("sizes", "site costs", "revenues", "overflow prices"),
    *("loads", "capacity", "presence", "probabilities"),
)


def build(file: str | Path) -> bp.ModelProblem:
    """Both stages have binary variables."""
    cost, revenue, price, load, (capacity,), present, probability = _read(Path(file))
    sites, clients = range(len(cost)), range(len(load))

    def server_location(scenario: int) -> pyo.ConcreteModel:
        model = pyo.ConcreteModel()
        model.open = pyo.Var(sites, domain=pyo.Binary)
        model.serves = serves = pyo.Var(clients, sites, domain=pyo.Binary)
        model.overflow = overflow = pyo.Var(sites, domain=pyo.NonNegativeReals)
        model.cost = pyo.Objective(
            expr=sum(cost[j] * model.open[j] + price[j] * overflow[j] for j in sites)
            - sum(revenue[i][j] * y for (i, j), y in serves.items())
        )
        model.served = pyo.Constraint(
            clients, rule=lambda _, i: sum(serves[i, j] for j in sites) == present[i][scenario]
        )
        model.capacity = pyo.Constraint(
            sites,
            rule=lambda m, j: (
                sum(load[i][j] * serves[i, j] for i in clients) - overflow[j]
                <= capacity * m.open[j]
            ),
        )
        return model

    return bp.ModelProblem(server_location, "open", scenarios=dict(enumerate(probability)))


def _read(file: Path) -> list[Any]:
    """The lines after the first, as lists."""
    try:
        lines = [line for line in file.read_text(errors="replace").splitlines() if line.strip()]
    except OSError as error:
        raise bp.InputError(f"{file}: {error.strerror}") from None
    if len(lines) != len(LINES):
        raise bp.InputError(f"{file} has {len(lines)} lines; it needs: {', '.join(LINES)}")

    def numbers(line: int, *shape: int) -> Any:
        rows = lines[line].strip("[] \t").replace(",", " ").split(";")
        try:
            table = np.array([row.split() for row in rows], dtype=float)
        except ValueError:
            table = np.array(np.nan)
        if table.shape != (1, *shape)[-2:] or not np.isfinite(table).all():
            wanted = " by ".join(map(str, shape))
            raise bp.InputError(f"{file}: the line of the {LINES[line]} needs {wanted} numbers")
        return table.reshape(shape).tolist()

    sites, clients, scenarios = map(int, numbers(0, 3))
    each, pairs = (sites,), (clients, sites)
    shapes = each, pairs, each, pairs, (1,), (clients, scenarios), (scenarios,)
    return [numbers(line, *shape) for line, shape in enumerate(shapes, 1)]
