"""Few sites among many points: sifting on a core of the sites, and branching on areas."""

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.benders.run import Run
from benders_pyomo.core.options import Options
from benders_pyomo.location.search import root, tuning
from benders_pyomo.location.search import tree as trees
from benders_pyomo.location.search.lists import draw_below, site_savings
from tests.location.search.places import milp_optimum
from tests.support import assert_solves_to


def crowd(seed, **fields):
    rng = np.random.default_rng(seed)
    points = np.vstack([rng.normal(0, 30, (200, 2)), rng.uniform(-80, 80, (100, 2))])
    return bp.Instance.from_points(points, demand=rng.integers(0, 9, 300), **fields)


@pytest.mark.parametrize("seed", range(8))
def test_a_core_of_the_sites_leads_to_the_same_optimum(seed, monkeypatch, spy):
    fields = {"p": 3 + seed} if seed % 2 else {"fixed_costs": 3000}
    if seed > 3:
        fields |= {"keep_open": [7], "keep_closed": list(range(20, 60)), "rounding": "floor"}
    instance = crowd(seed, **fields)
    optimum = bp.solve(instance).objective
    for name, value in {"core_entries": 3000, "least_length": 16}.items():
        monkeypatch.setitem(vars(tuning.SIFTING), name, value)
    bounds = spy(root, "_price_all", lambda priced, _: priced[0])
    for options in ({}, {"without": "local-search"}, {"without": "fixing"}, {"threads": 2}):
        assert_solves_to(bp.solve(instance, **options), optimum)
    assert len(bounds) >= 4 and bounds[0] <= optimum
    assert_solves_to(bp.solve(instance, method="two-phase"), optimum)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle", "att"])
@pytest.mark.parametrize("rounding", ["none", "floor", "ceil"])
def test_pricing_from_points_misses_no_pair(metric, rounding):
    rng = np.random.default_rng(0)
    points, demand = rng.uniform(-60, 60, (400, 2)), rng.integers(0, 4, 400)
    instance = bp.Instance.from_points(points, demand=demand, metric=metric, rounding=rounding, p=4)
    costs, among = instance.matrix(), rng.random(400) < 0.7
    dual = np.quantile(costs, 0.1, axis=1) * rng.random(400) + 0.01 * demand
    run, savings = Run(Options(threads=2)), np.maximum(dual[:, None] - costs, 0) * among
    assert site_savings(instance, dual, among, run) == pytest.approx(savings.sum(axis=0))
    lists = draw_below(instance, dual, among, run)
    assert (lists.lengths == np.count_nonzero(savings, axis=1)).all()
    assert (lists.cost == costs[lists.client, lists.site]).all()
    assert (np.diff(lists.cost)[np.diff(lists.client) == 0] >= 0).all()


def test_branching_on_areas_finds_the_optimum(monkeypatch, spy):
    """Each site has near twins, so closing one alone would only move its share to the next."""
    asked = spy(trees, "dive", lambda left, *_: max((node.areas for node in left[0]), default=0))
    monkeypatch.setitem(vars(tuning.LAGRANGIAN_TREE), "quota", 1.0)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        costs = np.repeat(rng.integers(0, 1000, (30, 12)), 3, axis=1) + rng.integers(
            0, 25, (30, 36)
        )
        fields = {"p": 4} if seed % 2 else {"fixed_costs": 900}
        instance = bp.Instance.from_matrix(costs, **fields)
        assert_solves_to(bp.solve(instance, without="local-search"), milp_optimum(instance))
    assert np.count_nonzero(asked) >= 5
