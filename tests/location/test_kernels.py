"""The search kernels against their definitions."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.core.kernels import decisions, penalties
from benders_pyomo.location.kernels.heuristics import best_groups, differences, local_search
from benders_pyomo.location.search.reduced import Ascent, ReducedProblem


def problem_of(seed, size, fewest, most):
    rng = np.random.default_rng(seed)
    instance = bp.Instance.from_points(rng.random((size, 2)), fixed_costs=rng.random(size))
    return ReducedProblem.unreduced(
        instance.neighbours(8), instance.fixed_costs.copy(), fewest, most, 0.0
    ), rng


@pytest.mark.parametrize(("fewest", "most"), [(1, 1), (4, 4), (1, 20), (7, 9)])
def test_local_search_ends_where_no_move_helps(fewest, most):
    problem, rng = problem_of(fewest, 20, fewest, most)
    plan = problem.top(rng.random(20))
    assert local_search(*problem.arrays, plan, rng.permutation(20), 1e-12, 10**9)
    assert fewest <= plan.sum() <= most
    for pair in itertools.combinations_with_replacement(range(20), 2):
        moved = plan ^ np.isin(np.arange(20), pair)
        if fewest <= moved.sum() <= most and abs(moved.sum() - plan.sum()) < 2:
            assert problem.cost(moved) >= problem.cost(plan) - 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_crossover_beats_both_plans_and_keeps_the_count(seed):
    problem, rng = problem_of(seed, 300, 100, 100)
    ours, theirs = problem.top(rng.random(300)), problem.top(rng.random(300))
    group, cost, count = differences(*problem.lists, problem.fixed, ours, theirs)
    mixed = np.where(best_groups(cost, count, 0, 0)[group], theirs, ours)
    assert cost.sum() == pytest.approx(problem.cost(theirs) - problem.cost(ours))
    assert mixed.sum() == 100
    assert problem.cost(mixed) < min(problem.cost(ours), problem.cost(theirs))


@pytest.mark.parametrize(("fewest", "most"), [(0, 6), (1, 1), (2, 4), (3, 3), (6, 6)])
def test_penalties_are_the_rise_from_forcing_a_site(fewest, most):
    plans = np.array(list(itertools.product([0, 1], repeat=6)))
    plans = plans[(plans.sum(axis=1) >= fewest) & (plans.sum(axis=1) <= most)]
    for seed in range(20):
        reduced = np.random.default_rng(seed).integers(-3, 4, 6).astype(float)
        value = plans @ reduced - (plans @ reduced).min()
        for rise, forced in zip(penalties(reduced, fewest, most), (1, 0), strict=True):
            assert list(rise) == [value[z == forced].min(initial=np.inf) for z in plans.T]


def test_the_root_fixes_the_same_sites_as_the_kernel():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        reduced, room = (
            rng.integers(-3, 4, rng.integers(7)).astype(float),
            rng.integers(-1, 5) + 0.0,
        )
        fewest, most = sorted(rng.integers(0, reduced.size + 1, 2).tolist())
        problem = SimpleNamespace(fewest=fewest, most=most)
        found = Ascent.decisions(SimpleNamespace(reduced=reduced, problem=problem, bound=0.0), room)
        assert all(map(np.array_equal, found, decisions(reduced, fewest, most, room)))
