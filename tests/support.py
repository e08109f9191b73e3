"""Brute force, random instances and the public data, for every test module."""

import csv
import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import benders_pyomo as bp

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BENDERS_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(
    not (DATA / "optima.csv").exists(), reason="the public instances are absent: set BENDERS_DATA"
)


def published(folder, problem=None):
    """The rows of optima.csv for one folder; none if the data are absent."""
    if not (DATA / "optima.csv").exists():
        return []
    with open(DATA / "optima.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(folder)]
    return [row for row in rows if problem in (None, row["problem"])]


def further(problem):
    """The rows of optima-further.csv for one problem, with paths and numbers."""
    if not (DATA / "optima-further.csv").exists():
        return []
    with open(DATA / "optima-further.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] == problem]
    return [row | {"file": DATA / row["file"], "value": float(row["value"])} for row in rows]


def run_cli(*arguments, cwd=None):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "benders_pyomo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=environment)


def untimed(result):
    """The trace without its columns of seconds."""
    return result.trace.drop(columns=result.trace.filter(like="seconds").columns)


def all_plans(instance):
    """Every plan that the count, the budget and the decided sites allow."""
    plans = map(np.array, itertools.product([False, True], repeat=instance.n_sites))
    return [plan for plan in plans if instance.admits(plan)]


def brute_force(instance, extra=lambda plan: 0.0):
    """The optimum in the user's sense, or None. `extra` adds to a plan's minimised cost."""
    matrix = instance.matrix()
    costs = [
        instance.fixed_costs[plan].sum() + matrix[:, plan].min(axis=1).sum() + extra(plan)
        for plan in all_plans(instance)
    ]
    best = min(costs, default=np.inf)
    return None if best == np.inf else -best if instance.maximize else best


def random_instance(seed, max_sites=8, max_clients=9):
    """A small instance with ties, forbidden pairs, odd signs and scales, and extreme sizes."""
    rng = np.random.default_rng(seed)
    sites = int(rng.integers(1, max_sites + 1))
    clients = 1 if rng.random() < 0.1 else int(rng.integers(2, max_clients + 1))
    scale = rng.choice([1, 1, 1, 1e-6, 0.01, 1e6, 1e12])
    top = rng.choice([3, 20, 1000])
    whole = rng.random() < 0.7

    def draw(*shape):
        return scale * (rng.integers(0, top + 1, shape) if whole else rng.uniform(0, top, shape))

    costs = draw(clients, sites) - scale * top * rng.choice([0, 0, 0, 1]).item() // 2
    if rng.random() < 0.35:
        costs = np.where(rng.random(costs.shape) < 0.35, np.inf, costs)
    fields = {}
    kind = rng.choice(["p-median", "uflp", "both"])
    if kind != "uflp":
        fields["p"] = int(rng.choice([1, sites, *rng.integers(1, sites + 1, 4)]))
    if kind != "p-median":
        fields["fixed_costs"] = draw(sites) - (scale if rng.random() < 0.2 else 0)
    if rng.random() < 0.4:
        fields["demand"] = rng.integers(0, 5, clients)
    if rng.random() < 0.2:
        return bp.Instance.from_matrix(-costs, maximize=True, **fields)
    return bp.Instance.from_matrix(costs, **fields)


def assert_solves_to(result, optimum):
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == result.bound == cost_of(optimum, result.instance)


def cost_of(optimum, instance):
    """What an objective must equal: the optimum itself if the instance's costs are whole."""
    if instance is not None and instance.capacities is None and abs(optimum) < 2**53:
        numbers = np.concatenate([instance.matrix().ravel(), instance.fixed_costs, [optimum]])
        if (numbers == np.rint(numbers)).all():
            return optimum
    return pytest.approx(optimum, rel=1e-9, abs=1e-13)
