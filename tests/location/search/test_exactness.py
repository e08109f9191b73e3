"""Branch-and-cut is exact on every path through it, on instances large enough to reach them."""

from threading import get_ident

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.core.options import TREE_COMPONENTS
from benders_pyomo.location.search import tree as lagrangian_tree
from benders_pyomo.location.search import tree as trees
from benders_pyomo.location.search import tuning
from benders_pyomo.location.search.lists import GrowingLists
from tests.support import assert_solves_to, brute_force, random_instance, untimed

PATHS = [(), ("lagrangian-tree",), ("local-search",), ("local-search", "lagrangian-tree")]
REACHED = [name for name in TREE_COMPONENTS if name not in ("stabilisation", "fallback")]


def enumerate_optimum(instance):
    """Brute force for up to about 16 sites, by doubling a table of each plan's service costs."""
    paid = np.full((1, instance.n_clients), np.inf)
    fixed, count = np.zeros(1), np.zeros(1)
    for column, cost in zip(instance.matrix().T, instance.fixed_costs, strict=True):
        paid = np.vstack([paid, np.minimum(paid, column)])
        fixed, count = np.append(fixed, fixed + cost), np.append(count, count + 1)
    allowed = (instance.fewest_sites <= count) & (count <= instance.most_sites)
    if instance.budget is not None:
        allowed &= fixed <= instance.budget
    best = (fixed + paid.sum(axis=1))[allowed].min(initial=np.inf)
    return None if best == np.inf else best


def gappy_instance(seed):
    """Random costs, whose LP bound is weak, with big-M or forbidden pairs and odd scales."""
    rng = np.random.default_rng(seed)
    shape = (int(rng.integers(20, 45)), int(rng.integers(10, 15)))
    scale = rng.choice([1, 1, 1e-6, np.pi, 1e12])
    costs = rng.integers(0, rng.choice([4, 100]), shape) + rng.choice([0, 0, 1e6])
    costs = costs + rng.random(shape) * (rng.random() < 0.3)
    if rng.random() < 0.5:
        costs[rng.random(shape) < 0.6] = rng.choice([np.inf, 1e9])
    fields = {}
    if rng.random() < 0.5:
        fields["p"] = int(rng.integers(2, 7))
    if not fields or rng.random() < 0.3:
        fields["fixed_costs"] = scale * rng.integers(50, 150, shape[1])
        if rng.random() < 0.3:
            fields["budget"] = scale * (rng.integers(250, 500) + 0.5)
    return bp.Instance.from_matrix(scale * costs, **fields)


@pytest.mark.parametrize("without", [*PATHS, *[(name,) for name in REACHED]], ids="+".join)
def test_tiny_odd_instances_match_brute_force(without):
    for seed in range(40):
        instance = random_instance(seed)
        assert_solves_to(bp.solve(instance, without=without), brute_force(instance))


@pytest.mark.parametrize("without", PATHS, ids="+".join)
def test_instances_with_a_gap_match_brute_force(without):
    nodes = 0
    for seed in range(40):
        instance = gappy_instance(seed)
        result = bp.solve(instance, without=without)
        assert_solves_to(result, enumerate_optimum(instance))
        nodes += result.nodes
    assert nodes > 0


def test_regions_forced_on_odd_instances_match_brute_force(monkeypatch):
    """Any borders give a true bound, even through the middle of the gap."""
    monkeypatch.setitem(vars(tuning.REGIONS), "fewest_open", 0)
    monkeypatch.setitem(vars(tuning.REGIONS), "largest_share", 1.0)
    used = 0
    for seed in range(80):
        instance = gappy_instance(seed)
        result = bp.solve(instance, without="local-search")
        assert_solves_to(result, enumerate_optimum(instance))
        used += "regions" in set(result.trace.phase)
    assert used >= 10


@pytest.mark.parametrize("seed", range(6))
def test_lists_that_start_far_too_short_grow_to_the_same_optimum(seed, monkeypatch, spy):
    rng = np.random.default_rng(seed)
    points = np.vstack([rng.normal(0, 30, (130, 2)), rng.uniform(-2000, 2000, (30, 2))])
    fields = {"p": 25} if seed % 2 else {"fixed_costs": 3000}
    instance = bp.Instance.from_points(points, demand=rng.integers(0, 9, 160), **fields)
    optimum = bp.solve(instance).objective
    monkeypatch.setitem(vars(tuning.LISTS), "full_below", 0)
    monkeypatch.setitem(vars(tuning.LISTS), "open_sites_reached", 1)
    grown = spy(GrowingLists, "longer")
    for without in PATHS:
        assert_solves_to(bp.solve(instance, without=without), optimum)
    assert grown


@pytest.mark.parametrize("without", [(), ("local-search",)], ids="+".join)
def test_near_set_covers_match_brute_force(without, spy):
    """One site costs more than all service, so the tree splits on the number of open sites."""
    splits = spy(lagrangian_tree, "covering_counts", lambda counts, *_: len(counts) > 1)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        costs = np.where(rng.random((50, 14)) < 0.3, rng.integers(0, 5, (50, 14)), 30_000)
        costs[np.arange(50), rng.integers(0, 14, 50)] = 2
        instance = bp.Instance.from_matrix(costs, fixed_costs=3000 + seed % 3 * np.arange(14))
        assert_solves_to(bp.solve(instance, without=without), enumerate_optimum(instance))
    assert sum(splits) >= 5


def hard_instance():
    rng = np.random.default_rng(1)
    costs = rng.integers(1000, 2000, (70, 70))
    return bp.Instance.from_matrix(costs, fixed_costs=rng.integers(1000, 2000, 70))


def test_threads_give_the_same_optimum_and_repeat_exactly(spy):
    busy = spy(trees.Task, "run", lambda _, task: task.nodes and get_ident())
    one, two, again = (bp.solve(hard_instance(), threads=threads) for threads in (1, 2, 2))
    assert two.nodes > 10 and len(set(busy) - {0}) > 1
    assert_solves_to(two, one.objective)
    assert (two.open_sites, two.nodes) == (again.open_sites, again.nodes)
    assert untimed(two).equals(untimed(again))


@pytest.mark.parametrize("without", PATHS, ids="+".join)
def test_the_optimum_lies_between_the_bounds_at_every_step(without):
    instance = gappy_instance(3) if without else hard_instance()
    result = bp.solve(instance, without=without)
    assert (result.trace.lower_bound.dropna() <= result.objective).all()
    assert (result.trace.upper_bound.dropna() >= result.objective).all()


def test_a_gap_stops_early_with_a_bound_that_is_true():
    exact, rough = bp.solve(hard_instance()), bp.solve(hard_instance(), gap=0.02)
    assert rough.lower_bound <= exact.objective <= rough.objective
    assert 0 < rough.gap <= 0.02
    assert rough.nodes < exact.nodes


@pytest.mark.parametrize("without", PATHS, ids="+".join)
def test_sites_fixed_against_a_gap_do_not_inflate_the_bound(without):
    for seed in range(40):
        instance = gappy_instance(seed)
        if (optimum := enumerate_optimum(instance)) is not None:
            result = bp.solve(instance, gap=0.1, without=without)
            assert result.lower_bound <= optimum * (1 + 1e-12)


def test_a_time_limit_of_zero_still_gives_a_plan_and_a_bound():
    result = bp.solve(hard_instance(), time_limit=0)
    assert result.status == "time_limit"
    assert result.lower_bound <= bp.solve(hard_instance()).objective <= result.objective
