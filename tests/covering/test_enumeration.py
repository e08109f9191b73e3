"""Coverage, the center and covers agree with enumeration, under every method and rule."""

import os

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.core.options import BENDERS_METHODS, METHODS
from benders_pyomo.covering import center_search
from benders_pyomo.rules.registry import RULES
from tests.covering.questions import KINDS, Rows, optimum, question, trips, value, values

MORE = int(os.environ.get("BENDERS_MORE_SEEDS", "1"))


def check(seed, instance, rows=None, **options):
    try:
        result, best = (
            bp.solve(instance, model=rows, time_limit=60, **options),
            optimum(instance, rows),
        )
        assert result.status == ("infeasible" if best is None else "optimal")
        if best is None:
            assert "no solution satisfies" not in result.message
            return result
        assert result.objective == result.bound == pytest.approx(best, rel=1e-9, abs=1e-18)
        plan = instance.plan(result.open_sites)
        cost = value(instance, plan) + (rows.cost(plan) if rows else 0)
        assert instance.admits(plan) and abs(cost) == pytest.approx(abs(best), rel=1e-9, abs=1e-18)
        trip = trips(instance, plan)
        assert result.assignment["cost"].tolist() == trip[np.isfinite(trip)].tolist()
    except Exception as error:
        error.add_note(f"seed {seed}")
        raise
    return result


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_built_in_constraints(kind, method):
    for seed in range(MORE * (80 if method == "branch-and-cut" else 15)):
        check(seed, question(seed, kind), method=method)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_a_users_rows_and_costs(kind, method):
    for seed in range(1000, 1000 + MORE * (24 if method == "branch-and-cut" else 8)):
        instance = question(seed, kind)
        check(seed, instance, Rows(seed, instance), method=method)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", RULES)
def test_each_rule(kind, rule):
    first = 2000 + 4 * list(RULES).index(rule)
    for seed in range(first, first + MORE * 4):
        method = BENDERS_METHODS[seed % 4]
        check(seed, question(seed, kind), method=method, dual_rule=rule, depth=seed % 3 == 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("without", ["local-search", "lagrangian-tree", "fixing", "fallback"])
def test_the_proof_needs_no_component(kind, without):
    for seed in range(3000, 3000 + MORE * 8):
        check(seed, question(seed, kind, 11, 30), without=[without, "tie-break"])


@pytest.mark.parametrize("without", [(), ("local-search",)])
def test_the_center_is_exact_when_its_local_search_sees_only_a_core(without, monkeypatch, spy):
    monkeypatch.setitem(vars(center_search.TUNING), "sample", 1)
    monkeypatch.setitem(vars(center_search.TUNING), "around", 0.4)
    listed = spy(center_search.RadiusSearch, "_all_sets")
    for seed in range(5000, 5000 + MORE * 120):
        check(seed, question(seed, "center", 12, 30), without=[*without, "tie-break"])
    assert len(listed) >= 40


@pytest.mark.parametrize("kind", KINDS)
def test_of_the_optimal_plans_the_cheapest_is_taken(kind):
    decided = 0
    for seed in range(4000, 4000 + MORE * 60):
        instance = question(seed, kind)
        rows = Rows(2 * seed, instance) if seed % 4 == 0 else None
        plans, objectives = values(instance, rows)
        if np.isinf(instance.costs.matrix).any() or objectives.min(initial=np.inf) == np.inf:
            continue
        tied = [z for z, v in zip(plans, objectives, strict=True) if v == objectives.min()]
        totals = [instance.cost(plan) for plan in tied]
        plan = instance.plan(check(seed, instance, rows).open_sites)
        assert instance.cost(plan) <= min(totals) + 1e-6 * np.abs(totals).max(), seed
        decided += min(totals) < max(totals)
    assert decided >= 8
