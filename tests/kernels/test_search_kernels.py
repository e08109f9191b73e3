"""The search kernels against their definitions."""

import itertools

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.kernels.ascent import penalties
from benders_pyomo.kernels.crossover import best_groups, differences
from benders_pyomo.kernels.swap import local_search
from benders_pyomo.methods.branch_and_cut.core import Core


def core_of(seed, size, fewest, most):
    rng = np.random.default_rng(seed)
    instance = bp.Instance.from_points(rng.random((size, 2)), fixed_costs=rng.random(size))
    return Core.whole(instance.neighbours(8), instance.fixed_costs.copy(), fewest, most, 0.0), rng


@pytest.mark.parametrize(("fewest", "most"), [(1, 1), (4, 4), (1, 20), (7, 9)])
def test_local_search_ends_where_no_move_helps(fewest, most):
    core, rng = core_of(fewest, 20, fewest, most)
    plan = core.top(rng.random(20))
    assert local_search(*core.arrays, plan, rng.permutation(20), 1e-12, 10**9)
    assert fewest <= plan.sum() <= most
    for pair in itertools.combinations_with_replacement(range(20), 2):
        moved = plan ^ np.isin(np.arange(20), pair)
        if fewest <= moved.sum() <= most and abs(moved.sum() - plan.sum()) < 2:
            assert core.cost(moved) >= core.cost(plan) - 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_crossover_beats_both_plans_and_keeps_the_count(seed):
    core, rng = core_of(seed, 300, 100, 100)
    ours, theirs = core.top(rng.random(300)), core.top(rng.random(300))
    group, cost, count = differences(*core.lists, core.fixed, ours, theirs)
    mixed = np.where(best_groups(cost, count, 0, 0)[group], theirs, ours)
    assert cost.sum() == pytest.approx(core.cost(theirs) - core.cost(ours))
    assert mixed.sum() == 100
    assert core.cost(mixed) < min(core.cost(ours), core.cost(theirs))


@pytest.mark.parametrize(("fewest", "most"), [(0, 6), (1, 1), (2, 4), (3, 3), (6, 6)])
def test_penalties_are_the_rise_from_forcing_a_site(fewest, most):
    plans = np.array(list(itertools.product([0, 1], repeat=6)))
    plans = plans[(plans.sum(axis=1) >= fewest) & (plans.sum(axis=1) <= most)]
    for seed in range(20):
        reduced = np.random.default_rng(seed).integers(-3, 4, 6).astype(float)
        value = plans @ reduced - (plans @ reduced).min()
        for rise, forced in zip(penalties(reduced, fewest, most), (1, 0), strict=True):
            assert list(rise) == [value[z == forced].min(initial=np.inf) for z in plans.T]
