"""Instances that the suites make for themselves."""

from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import benders_pyomo as bp
from benders_pyomo.core.points import EARTH_RADIUS_KM, PointCosts
from benders_pyomo.core.usercode import load_function
from benders_pyomo.general.problem import ModelProblem

_MAXIMOS_EARTH = 6_378_100  # its radius, in metres


def example_model(example: str, path: Path | None = None, **sizes: int) -> ModelProblem:
    """One of the files in models/, at these sizes, or for the instance at `path`."""
    build = load_function(f"{Path(__file__).parents[1]}/models/{example}.py:build")
    made = build(**sizes) if path is None else build(path, **sizes)
    return made if isinstance(made, ModelProblem) else ModelProblem(made)


def lot_sizing(weeks: int = 40) -> ModelProblem:
    """One item, with a big-M row for each setup. Its relaxation is weak, and it has one block."""
    need, model = np.random.default_rng(0).integers(10, 60, weeks).tolist(), pyo.ConcreteModel()
    model.setup = pyo.Var(range(weeks), domain=pyo.Binary)
    model.made = pyo.Var(range(weeks), domain=pyo.NonNegativeReals)
    model.left = pyo.Var(range(-1, weeks), domain=pyo.NonNegativeReals)
    model.left[-1].fix(0)
    model.rows = pyo.ConstraintList()
    for week, units in enumerate(need):
        model.rows.add(model.left[week - 1] + model.made[week] - model.left[week] == units)
        model.rows.add(model.made[week] <= sum(need[week:]) * model.setup[week])
    model.cost = pyo.Objective(expr=150 * sum(model.setup.values()) + sum(model.left.values()))
    return ModelProblem(model)


def random_points(points: int, p: int) -> bp.Instance:
    """Points spread evenly over a square, about 100 apart, with distances rounded down."""
    xy = np.random.default_rng(0).uniform(0, 100 * points**0.5, (points, 2))
    return bp.Instance.from_points(xy, p=p, rounding="floor")


def disguised(path: Path, shuffle: int = 0, scale: float = 1, **keywords: Any) -> bp.Instance:
    """A file's instance with its costs scaled, and with a seed, its clients and sites permuted."""
    instance, rng = bp.read(path, **keywords), np.random.default_rng(shuffle)
    order = rng.permutation if shuffle else np.arange
    clients, sites = order(instance.n_clients), order(instance.n_sites)
    if isinstance(instance.costs, PointCosts) and scale == 1:
        points, rounding = instance.costs, instance.costs.metric.rounding
        return bp.Instance.from_points(
            points.clients[clients], points.sites[sites], p=instance.p, rounding=rounding
        )
    costs = scale * instance.matrix()[np.ix_(clients, sites)]
    return bp.Instance.from_matrix(
        costs, p=instance.p, fixed_costs=scale * instance.fixed_costs[sites]
    )


def maximal_covering(path: Path, p: int, radius: float) -> bp.Instance:
    """A file of the SJC set, or with the radius in metres, one of Maximo and others."""
    asked: Any = {"objective": "coverage", "p": p}
    head, found, body = Path(path).read_text().partition("NODE_COORD_SECTION")
    if not found:
        table = np.loadtxt(head.splitlines()[1:])
        return bp.Instance.from_points(table[:, :2], demand=table[:, 2], within=radius, **asked)
    places, demand = (
        np.array(p.split(), float) for p in body.replace("EOF", "").split("DEMAND_SECTION")
    )
    asked["within"] = radius / _MAXIMOS_EARTH * EARTH_RADIUS_KM["great-circle"]
    return bp.Instance.from_points(
        places.reshape(-1, 2), demand=demand, metric="great-circle", **asked
    )


def center_to_two_decimals(path: Path, p: int) -> bp.Instance:
    """A TSPLIB file with its distances as the published p-center values round them."""
    distances = bp.read(path, p=p, rounding="none").matrix().round(2)
    return bp.Instance.from_matrix(distances, objective="center", p=p)


def crowd(clients: int, sites: int, **asked: Any) -> bp.Instance:
    """Clients and sites spread evenly over a square of side 30, with demands from 1 to 100."""
    rng = np.random.default_rng(0)
    points, places = (rng.uniform(0, 30, (count, 2)) for count in (clients, sites))
    return bp.Instance.from_points(points, places, demand=rng.integers(1, 101, clients), **asked)
