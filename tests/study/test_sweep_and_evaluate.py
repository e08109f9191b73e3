"""The cost curve, and a given plan beside the optimum."""

from importlib import import_module

import numpy as np
import pyomo.core as pyo
import pytest

import benders_pyomo as bp
from tests.support import brute_force

COSTS = np.random.default_rng(2).integers(1, 60, (10, 6))
INSTANCE = bp.Instance.from_matrix(COSTS, p=2, sites=list("ABCDEF"))


@pytest.mark.parametrize("method", ["branch-and-cut", "classical"])
def test_a_sweep_gives_each_optimum_and_reuses_each_plan(method, monkeypatch):
    def spy(instance, **options):
        starts.append(options.get("start"))
        return bp.solve(instance, **options)

    starts = []
    monkeypatch.setattr(import_module("benders_pyomo.study.sweep"), "solve", spy)
    curve = bp.sweep(INSTANCE, [4, 1, 2, 2], method=method)
    optima = [brute_force(INSTANCE.replace(p=p)) for p in (1, 2, 4)]
    assert curve.table["objective"].tolist() == optima
    assert curve.table["change"].tolist()[1:] == np.diff(optima).tolist()
    assert set(starts[2]) >= set(curve.results[2].open_sites)
    assert not any(result.notes for result in curve.results.values())


def test_a_sweep_goes_on_past_an_infeasible_p():
    curve = bp.sweep(INSTANCE.replace(keep_open=["A", "B"]), range(1, 4))
    assert curve.table["status"].tolist() == ["infeasible", "optimal", "optimal"]


def test_an_interruption_ends_a_sweep():
    curve = bp.sweep(INSTANCE, range(1, 6), method="direct", observer=lambda s: "p=2" in s.phase)
    assert curve.table["status"].tolist() == ["optimal", "interrupted"]


@pytest.mark.parametrize("p", [[], [0], [1, 7], 3, [None]])
def test_a_sweep_checks_every_p_first(p):
    with pytest.raises(bp.InputError, match="p"):
        bp.sweep(INSTANCE, p)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_plan_beside_the_optimum(sign):
    instance = bp.Instance.from_matrix(sign * COSTS, p=2, maximize=sign < 0)
    found = bp.evaluate(instance, [0, 1])
    assert found.given.objective == sign * COSTS[:, :2].min(axis=1).sum()
    assert found.improvement == sign * (found.given.objective - brute_force(instance)) > 0
    assert {0, 1} - set(found.to_close) | set(found.to_open) == set(found.best.open_sites)


def test_a_plan_that_breaks_constraints_is_costed_and_told_so():
    def apart(model):
        model.apart = pyo.Constraint(expr=model.z["A"] + model.z["B"] <= 1)

    instance = INSTANCE.replace(fixed_costs=5, budget=10, keep_open=["F"], max_cost=5)
    found = bp.evaluate(instance, ["A", "B", "C"], model=apart)
    assert found.given.objective == 15 + COSTS[:, :3].min(axis=1).sum()
    topics = ["p = 2", "budget", "kept open", "max_cost", "model function"]
    assert all(topic in text for topic, text in zip(topics, found.violations, strict=True))


def test_a_capacitated_plan_splits_service_or_is_infeasible():
    instance = bp.Instance.from_matrix([[1, 5, 2]], demand=[10], capacities=[6, 9, 8], p=2)
    found = bp.evaluate(instance, [0, 1])
    assert (found.given.objective, found.best.objective) == pytest.approx((26, 14))
    assert bp.evaluate(instance, [0]).given.status == "infeasible"


def test_only_full_coverage_reads_as_100_percent():
    instance = bp.Instance.from_matrix([[1, 9], [9, 1]], demand=[1e6, 1], p=2, within=5)
    assert "from 99.99% to 100.00%" in repr(bp.evaluate(instance, instance.sites[:1]))
    _, one, both = repr(bp.sweep(instance, [1, 2])).splitlines()
    assert "99.99%" in one and "100.00%" in both
