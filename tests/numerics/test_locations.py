"""Location problems with large whole costs, budgets and users' rows."""

import itertools

import numpy as np
import pyomo.core as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.core.options import METHODS


def dear_sites(seed, fixed):
    """An instance, and its optimum in Python's integers."""
    rng = np.random.default_rng(seed)
    costs, fixed = rng.integers(0, 20, (8, 6)), fixed + rng.integers(0, 20, 6)
    plans = map(list, itertools.combinations(range(6), 2))
    optimum = min(int(costs[:, plan].min(axis=1).sum() + fixed[plan].sum()) for plan in plans)
    return bp.Instance.from_matrix(costs, p=2, fixed_costs=fixed), optimum


def test_the_local_search_ends_beside_large_fixed_costs():
    result = bp.solve(dear_sites(16, 10**10)[0])
    assert (result.status, result.objective) == ("optimal", 20000000049)


def test_a_model_function_keeps_whole_costs_exact():
    result = bp.solve(dear_sites(10, 10**10)[0], model=lambda m: None)
    assert (result.status, result.objective, result.bound) == ("optimal", 20000000057, 20000000057)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [None, lambda m: None])
def test_whole_costs_near_1e14_are_exact(method, model):
    for seed in range(15):
        instance, optimum = dear_sites(seed, 10**14)
        result = bp.solve(instance, method=method, model=model)
        assert (result.status, result.objective) == ("optimal", optimum), seed


def limit(row):
    return {"model": lambda m: m.add_component("limit", pyo.Constraint(expr=row(m.z)))}


@pytest.mark.parametrize(
    ("fields", "options"),
    [
        ({"max_sites": 4}, {}),
        ({"budget": 49}, {}),
        ({}, limit(lambda z: sum(10 * z[i] for i in z) <= 49)),
        ({}, limit(lambda z: sum(0.3 * z[i] for i in z) <= 1.49)),
        ({}, limit(lambda z: sum((10 + k % 3) * z[i] for k, i in enumerate(z)) <= 49)),
    ],
)
def test_a_limit_between_two_counts_of_sites_needs_no_tree(fields, options):
    points = np.random.default_rng(1).random((100, 2)) * 100
    instance = bp.Instance.from_points(points, fixed_costs=10, **fields)
    result = bp.solve(instance, time_limit=60, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1797.6086, abs=1e-4))
    assert result.nodes <= 1


@pytest.mark.parametrize("kind", ["budget", "row"])
def test_the_lagrangian_tree_runs_under_a_row(kind, spy):
    from benders_pyomo.location.search import tree as lagrangian_tree

    rng = np.random.default_rng(0)
    costs, fixed = rng.integers(1000, 2000, (30, 30)), rng.integers(100, 200, 30)
    row = limit(lambda z: sum(int(f) * z[i] for f, i in zip(fixed, z, strict=True)) <= 560)
    options = row if kind == "row" else {}
    instance = bp.Instance.from_matrix(costs, fixed_costs=fixed, budget=None if options else 560)
    expected = bp.solve(instance, method="direct", **options).objective
    searches = spy(lagrangian_tree.Task, "run", lambda _, task: task.root.rows is not None)
    assert bp.solve(instance, **options).objective == expected
    assert any(searches)
