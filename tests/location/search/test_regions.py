"""Regions agree with an independent MILP, and each of their parts does what the bound needs."""

from functools import cache
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.benders.run import Run
from benders_pyomo.location.search import tuning
from benders_pyomo.location.search.regions.part import Options, Part
from benders_pyomo.location.search.regions.search import RegionSearch
from benders_pyomo.location.search.regions.splitting import Borders, Splitting
from tests.location.search.places import milp_optimum, rings, scattered
from tests.support import assert_solves_to, untimed

BLIND = ("local-search", "crossover")  # so that the proof has to find the optimum too


@cache
def case(seed):
    return scattered(seed), milp_optimum(scattered(seed))


def phases(result):
    return set(result.trace.phase)


@pytest.mark.parametrize("without", [(), BLIND], ids=["default", "blind"])
def test_clusters_and_grids_agree_with_an_independent_milp(without, spy):
    claims, proofs = spy(Run, "raise_reduced_bound", lambda _, run, bound: bound), 0
    for seed in range(48):
        instance, optimum = case(seed)
        result = bp.solve(instance, without=without)
        assert_solves_to(result, optimum)
        if phases(result) == {"heuristic", "ascent", "regions"}:
            proofs += 1
            assert claims[-1] <= optimum + 1e-6
    assert proofs >= 10


def test_poor_prices_move_the_borders_and_the_price_to_the_same_optimum(monkeypatch, spy):
    monkeypatch.setitem(vars(tuning.ROOT), "sweeps", (3,))
    monkeypatch.setitem(vars(tuning.REGIONS), "sweeps", 3)
    moved = [
        spy(*where, lambda did, *_: did)
        for where in [(Borders, "move"), (RegionSearch, "_move_price")]
    ]
    for seed in range(48):
        assert_solves_to(bp.solve(case(seed)[0], without=BLIND), case(seed)[1])
    assert min(map(sum, moved)) >= 5


def copies(count, **fields):
    """The same ring of seven, far apart. With 2.5 sites each, the LP is far below any plan."""
    ring = np.rint(
        100 * np.c_[np.cos(np.arange(7) * 2 * np.pi / 7), np.sin(np.arange(7) * 2 * np.pi / 7)]
    )
    points = np.vstack([ring + 5000 * place for place in range(count)])
    return bp.Instance.from_points(points, rounding="floor", **fields)


def test_identical_parts_are_solved_once(spy):
    made = spy(
        Splitting, "regions", lambda regions, *_: (len(regions), len({r.part for r in regions}))
    )
    one = bp.solve(copies(1, fixed_costs=200), method="direct").objective
    assert_solves_to(bp.solve(copies(30, fixed_costs=200)), 30 * one)
    assert made[-1] == (30, 1)


def test_a_count_that_no_price_reaches_is_closed_by_the_knapsack(spy):
    """Two sites in the middle of a star help no more than one, and five at its tips far more."""
    widened = spy(RegionSearch, "_widen", lambda did, *_: did)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        costs = np.full((72, 56), np.inf)
        for k in range(8):
            costs[9 * k : 9 * k + 9, 7 * k : 7 * k + 7] = rng.choice([0, 1, 40, 41, 42], (9, 7))
        instance = bp.Instance.from_matrix(costs, p=15 + seed % 6)
        assert_solves_to(bp.solve(instance), milp_optimum(instance))
    assert sum(widened) > 0


def test_a_parts_bounds_hold_for_every_count(spy):
    parts = spy(Part, "collect", lambda _, part: part)
    for seed in range(1, 40, 3):
        bp.solve(case(seed)[0], without=BLIND)
    small = [part for part in dict.fromkeys(parts) if part.root.sites.size <= 11]
    for part in small:
        root = part.root
        costs = np.repeat(root.cost_bound[:, None], root.sites.size, axis=1)
        costs[np.repeat(np.arange(len(costs)), np.diff(root.start)), root.site] = root.cost
        for count in part.counts[1:]:
            plans = map(list, combinations(root.sites, count))
            best = min(costs[:, p].min(axis=1).sum() + root.fixed[p].sum() for p in plans)
            assert part.lower[count] - 1e-9 <= best <= part.upper[count] + 1e-9
    assert len(small) >= 10


@pytest.mark.parametrize("seed", range(20))
def test_the_knapsack_and_the_price_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    tables = [np.append(rng.choice([*range(30), *[np.inf] * 8], 3), 9.0) for _ in range(4)]
    fewest, most = np.sort(rng.integers(3, 13, 2)).tolist()
    choices = [c for c in product(range(4), repeat=4) if fewest <= sum(c) <= most]
    best = min(sum(table[k] for table, k in zip(tables, c, strict=True)) for c in choices)
    options, price = Options.of(tables, fewest, most), 0.5
    for _ in range(12):
        price, before = options.best_price(price, 50.0, best), price
        assert options.bound(before) - 1e-6 <= options.bound(price) <= best + 1e-9
    assert options.bound(price) >= max(map(options.bound, np.linspace(-30, 30, 61))) - 1e-6
    cost, counts = options.cheapest(price, best + 0.5)
    assert cost == best and fewest <= counts.sum() <= most
    assert options.cheapest(price, best - 0.5)[1] is None


@pytest.mark.parametrize("most", [1, 6])
def test_regions_stay_exact_under_a_users_row(most, monkeypatch):
    def limit(model, instance):
        model.few = pyo.Constraint(expr=sum(model.z[i] for i in instance.sites[:7]) <= most)

    monkeypatch.setitem(vars(tuning.REGIONS), "fewest_open", 2)
    instance = copies(3, fixed_costs=200)
    result = bp.solve(instance, model=limit)
    assert_solves_to(result, bp.solve(instance, model=limit, method="direct").objective)
    assert "regions" in phases(result)


def test_threads_repeat_exactly_in_regions():
    points = rings(np.random.default_rng(0), 40)
    instance = bp.Instance.from_points(points, p=100)
    one, two, again = (bp.solve(instance, threads=threads) for threads in (1, 2, 2))
    assert "regions" in phases(two)
    assert_solves_to(two, one.objective)
    assert untimed(two).equals(untimed(again))


def test_one_tree_may_run_beside_the_regions(monkeypatch):
    monkeypatch.setitem(vars(tuning.REGIONS), "head_start", 0)
    both = 0
    for seed in range(48):
        assert_solves_to(result := bp.solve(case(seed)[0], without=BLIND), case(seed)[1])
        both += {"regions", "lagrangian-tree"} <= phases(result)
    assert both >= 10
