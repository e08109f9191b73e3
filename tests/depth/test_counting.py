"""Each way of counting plans agrees with brute force, and estimates cover the truth."""

import itertools
import math

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.depth.estimate import Tilt
from benders_pyomo.depth.exact import Halves, PlanSet, Tree, count_by_sums
from benders_pyomo.depth.measure import Meter
from benders_pyomo.depth.space import PlanSpace, Rows
from tests.support import all_plans, random_instance


def space_of(sites, fewest, most):
    return PlanSpace(np.zeros(sites, bool), np.arange(sites), fewest, most, Rows.none(sites))


def plans_of(space):
    plans = np.array(list(itertools.product([False, True], repeat=space.sites)))
    return plans[(space.fewest <= plans.sum(axis=1)) & (plans.sum(axis=1) <= space.most)]


def random_case(seed, rows=1):
    rng = np.random.default_rng(seed)
    sites = int(rng.integers(1, 15))
    fewest, most = sorted(rng.integers(0, sites + 1, 2).tolist())
    fewest, most = [(fewest, most), (most, most), (1, sites), (0, sites)][seed % 4]
    matrix = rng.integers(-20, 21, (rows, sites)).astype(float)
    return space_of(sites, fewest, most), Rows(matrix, rng.integers(-20, 30, rows) + 0.5)


def flat(sites, **fields):
    return bp.Instance.from_matrix(np.zeros((1, sites)), **(fields or {"fixed_costs": 1}))


def test_every_exact_count_of_one_row_matches_brute_force():
    for seed in range(200):
        space, rows = random_case(seed)
        row = rows.matrix[0], rows.limits[0]
        truth = int((plans_of(space) @ row[0] <= row[1]).sum())
        assert Halves(space).count(*row) == truth
        assert count_by_sums(space, *row) == truth or not row[0].any()


def test_listing_and_tree_hold_the_plans_that_keep_several_rows():
    for seed in range(120):
        space, rows = random_case(seed, rows=3)
        kept = [plan for plan in plans_of(space) if (rows.matrix @ plan <= rows.limits).all()]
        plan_set, tree = PlanSet(space), Tree(space)
        plan_set.remove(rows)
        tree.add(rows)
        assert plan_set.size == len(kept)
        first, picked = tree.next(lambda: None), plan_set.pick(np.random.default_rng(seed))
        if kept:
            assert (first == kept[0]).all()
            assert any((picked == plan).all() for plan in kept)
        else:
            assert first is picked is None
        assert tree.count() == len(kept)
        drawn = plan_set.sample(np.random.default_rng(seed), space.size)
        assert sorted(map(bytes, drawn)) == sorted(bytes(plan > 0) for plan in kept)


def test_a_tree_of_many_rows_lists_its_plans_in_order_and_forgets_a_trial_row():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        space = space_of(10, *sorted(rng.integers(1, 11, 2).tolist()))
        plans, matrix = np.array(plans_of(space)), rng.integers(-20, 20, (150, 10)).astype(float)
        sums = plans @ matrix.T
        limits = np.floor(np.quantile(sums, 0.995, axis=0)) + 0.5
        limits[0] = np.floor(np.median(sums[:, 0])) + 0.5
        tree, keeps = Tree(space), sums <= limits
        tree.add(Rows(matrix[1:], limits[1:]))
        trial = tree.following(Rows(matrix[:1], limits[:1]), 2**10)
        assert np.array_equal(trial, plans[keeps.all(axis=1)])
        assert np.array_equal(tree.upcoming(2**10), plans[keeps[:, 1:].all(axis=1)])


def test_a_listing_picks_every_survivor_about_equally_often():
    plan_set, rng = PlanSet(space_of(7, 4, 5)), np.random.default_rng(0)
    _, times = np.unique([plan_set.pick(rng) for _ in range(2800)], axis=0, return_counts=True)
    assert times.size == 56
    assert 25 < times.min() <= times.max() < 80


def test_cut_depth_counts_only_the_plans_that_an_instance_admits():
    for seed in range(80):
        rng, instance = np.random.default_rng(seed), random_instance(seed)
        budget = instance.fixed_costs.sum() * 0.6 if seed % 3 == 0 else None
        instance = instance.replace(budget=budget, keep_open=[0] if seed % 2 else [])
        first, second = (bp.Cut(rng.integers(-5, 6, instance.n_sites), 2) for _ in range(2))
        plans = [plan for plan in all_plans(instance) if instance.cost(plan) < np.inf]
        survivors = [plan for plan in plans if first.coefficients @ plan < 2]
        removed = sum(second.coefficients @ plan >= 2 for plan in survivors)
        assert bp.cut_depth(instance, first).left.value == len(survivors)
        assert bp.cut_depth(instance, second, [first]).removed.value == removed


def test_strictness_is_exact_for_decimals():
    instance, coefficients = flat(3), [0.1, 0.2, 0.3]
    assert bp.cut_depth(instance, bp.Cut(coefficients, 0.3)).left.value == 2
    assert bp.cut_depth(instance, bp.Cut(coefficients, 0.3, strict=False)).left.value == 4


def test_whole_numbers_are_counted_exactly_far_past_any_list():
    depth = bp.cut_depth(flat(300), bp.Cut(np.ones(300), 100))
    assert depth.left.exact
    assert depth.left.value == sum(math.comb(300, count) for count in range(1, 100))
    depth = bp.cut_depth(flat(200, p=50), bp.Cut(np.arange(200) < 80, 10))
    assert depth.left.value == sum(math.comb(80, k) * math.comb(120, 50 - k) for k in range(10))


def test_any_numbers_are_counted_exactly_by_meeting_in_the_middle():
    coefficients = np.random.default_rng(0).normal(size=36)
    depth = bp.cut_depth(flat(36), bp.Cut(coefficients, coefficients.sum() / 2))
    assert depth.left.exact
    assert depth.left.value == pytest.approx(2**35, abs=3)  # by symmetry, but for near ties


@pytest.mark.parametrize("counts", [(1, 100), (40, 40), (10, 30)])
def test_intervals_cover_exact_counts_from_the_middle_to_the_far_tail(counts):
    space, covered = space_of(100, *counts), 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        weights = rng.integers(-9, 10, 100).astype(float)
        least = np.sort(weights).cumsum()[counts[0] - 1 : counts[1]].min()
        limit = np.floor(least * (0.98, 0.8, 0.1)[seed % 3]) + 0.5
        truth = count_by_sums(space, weights, limit)
        estimate = Tilt(space, Rows.one(weights, limit)).estimate(rng)
        covered += estimate.low <= truth <= estimate.high
        assert estimate.high < 1.5 * estimate.low
    assert covered >= 26


def test_intervals_cover_the_survivors_of_several_cuts():
    space, covered = space_of(20, 1, 20), 0
    for seed in range(30):
        rng, plan_set = np.random.default_rng(seed), PlanSet(space)
        rows = Rows(rng.normal(size=(4, 20)), np.full(4, -2.0))
        plan_set.remove(rows)
        estimate = Tilt(space, rows).estimate(rng)
        covered += estimate.low <= plan_set.size <= estimate.high
    assert covered >= 26


@pytest.mark.parametrize("side", [1, -1])
def test_the_small_side_is_accurate_when_it_is_1e_minus_20_of_the_plans(side):
    noisy = 1 + np.random.default_rng(0).uniform(0, 1e-3, 200)
    depth = bp.cut_depth(flat(200), bp.Cut(side * noisy, side * 36.5))
    small, large = (depth.left, depth.removed)[::side]
    truth = sum(math.comb(200, count) for count in range(1, 37))
    assert truth < 1e-20 * 2**200
    assert not small.exact
    assert small.value == pytest.approx(truth, rel=0.03)
    assert small.value + large.value == 2**200 - 1


def test_unlistable_depth_is_measured_among_the_survivors():
    meter = Meter(space_of(100, 0, 100))
    meter.add(Rows.one(np.arange(100) < 50, 10.5))
    depth = meter.add(Rows.one(np.arange(100) >= 50, 15.5))
    first, second = (sum(math.comb(50, k) for k in range(most + 1)) for most in (10, 15))
    assert depth.left.value == pytest.approx(first * second, rel=0.1)
    assert depth.removed.value == pytest.approx(first * (2**50 - second), rel=0.1)


def test_cuts_print_in_lowest_terms():
    assert bp.Cut([-4, -4, 0], -8).text() == "z1 + z2 >= 3"
    assert bp.Cut([6, -2, 4], 7, strict=False).text("abc") == "3 z[a] - z[b] + 2 z[c] <= 3"


@pytest.mark.parametrize(
    "make",
    [
        lambda: bp.Cut([1, np.nan], 1),
        lambda: bp.Cut([1, 2], np.inf),
        lambda: bp.Cut.benders(flat(3), [1, 2], 5),
        lambda: bp.cut_depth(flat(3), bp.Cut([1, 2], 1)),
    ],
)
def test_a_malformed_cut_is_an_input_error(make):
    with pytest.raises(bp.InputError, match="ut"):
        make()
