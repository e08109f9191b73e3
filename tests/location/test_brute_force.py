"""Every method, rule and subproblem finds the optimum that enumeration finds."""

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.core.options import BENDERS_METHODS, METHODS, SUBPROBLEMS
from tests.cases import UserModel, badly_scaled, constrained
from tests.support import assert_solves_to, brute_force, random_instance

CLOSED_FORM_RULES = ["nearest", "second-nearest", "midpoint", "random", "pareto"]
CHOICES = [(rule, kind) for rule in CLOSED_FORM_RULES for kind in SUBPROBLEMS] + [("solver", None)]


def check(seed, instance, optimum, **options):
    try:
        result = bp.solve(instance, **options)
        assert_solves_to(result, optimum)
    except Exception as error:
        error.add_note(f"seed {seed}")
        raise
    if optimum is not None:
        assert instance.admits(instance.plan(result.open_sites))
    return result


@pytest.mark.parametrize("method", METHODS)
def test_ties_forbidden_pairs_signs_and_scales(method):
    for seed in range(40):
        instance = random_instance(seed)
        check(seed, instance, brute_force(instance), method=method)


@pytest.mark.parametrize("method", BENDERS_METHODS)
@pytest.mark.parametrize(("rule", "subproblem"), CHOICES)
def test_each_rule_with_each_subproblem(method, rule, subproblem):
    first = 100 + 6 * CHOICES.index((rule, subproblem))
    for seed in range(first, first + 6):
        instance = random_instance(seed)
        options = {"method": method, "dual_rule": rule, "subproblem": subproblem}
        assert check(seed, instance, brute_force(instance), **options).dual_rule == rule


@pytest.mark.parametrize("method", METHODS)
def test_big_m_costs_and_offsets_hide_no_unit_of_cost(method):
    for seed in range(24):
        instance = badly_scaled(seed)
        optimum = brute_force(instance)
        assert check(seed, instance, optimum, method=method).objective == optimum, seed


@pytest.mark.parametrize("method", METHODS)
def test_random_combinations_of_constraints(method):
    for seed in range(40):
        instance = constrained(seed)
        result = check(seed, instance, brute_force(instance), method=method)
        assert result.status == "optimal" or "no solution satisfies" not in result.message, seed


@pytest.mark.parametrize("method", METHODS)
def test_random_user_rows_variables_and_objective_terms(method):
    for seed in range(40, 80):
        instance = constrained(seed)
        user = UserModel.random(seed, instance)
        check(seed, instance, brute_force(instance, user.extra), method=method, model=user.extend)


@pytest.mark.parametrize("cuts", ["single", 2, 1000])
def test_classical_with_grouped_cuts(cuts):
    for seed in range(200, 210):
        for instance in (random_instance(seed), badly_scaled(seed, max_sites=6)):
            result = check(seed, instance, brute_force(instance), method="classical", cuts=cuts)
        groups = min(1 if cuts == "single" else cuts, instance.n_clients)
        assert set(result.cut_table["block"].dropna()) == set(range(groups))


@pytest.mark.parametrize("method", ["classical", "direct", "radius"])
def test_scip_as_the_milp_solver(method):
    pytest.importorskip("pyscipopt")
    for seed in range(8):
        instance = constrained(seed)
        user = UserModel.random(seed, instance)
        optimum = brute_force(instance, user.extra)
        check(seed, instance, optimum, method=method, solver="scip", model=user.extend)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("over", [1e-3, 1.0])
def test_a_budget_is_not_exceeded_by_a_solvers_tolerance(method, over):
    costs = 1e10 * (1 - np.eye(3))
    instance = bp.Instance.from_matrix(costs, fixed_costs=[5e7, 5e7 + over, 5e7 + over], budget=1e8)
    assert len(check(0, instance, brute_force(instance), method=method).open_sites) == 1


def test_trees_with_rising_cutoffs_prove_true_bounds(monkeypatch, spy):
    from benders_pyomo.location.search import tree, tuning

    monkeypatch.setitem(vars(tuning.LAGRANGIAN_TREE), "few_nodes", 10**9)
    grown = spy(tree, "grow")
    for seed in range(12):
        rng = np.random.default_rng(seed)
        instance = bp.Instance.from_matrix(rng.integers(0, 1000, (60, 40)), p=4)
        optimum = bp.solve(instance).objective
        result = bp.solve(instance, time_limit=60, without=["local-search", "crossover"])
        assert result.objective == optimum >= result.trace["lower_bound"].max()
    assert len(grown) > 48
