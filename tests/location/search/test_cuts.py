"""Branch-and-cut with {0, 1/2}-cuts, and annealing, against brute force and an independent MILP."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy import optimize, sparse

import benders_pyomo as bp
from benders_pyomo.core.errors import Imprecise
from benders_pyomo.location.kernels.annealing import anneal
from benders_pyomo.location.search import tuning
from benders_pyomo.location.search.annealing import Annealing
from benders_pyomo.location.search.cuts.radius import RadiusLp
from benders_pyomo.location.search.cuts.search import CutSearch
from benders_pyomo.location.search.cuts.zero_half import zero_half_cuts
from benders_pyomo.location.search.reduced import ReducedProblem
from benders_pyomo.location.search.tree import Tree
from tests.location.search.places import milp_optimum, scattered
from tests.location.search.test_rows import BLIND, PLANS, SITES, adding, random_case
from tests.support import assert_solves_to, untimed


@pytest.fixture
def settings(monkeypatch):
    """Every tree stalls at once, and branch-and-cut then gets all the work."""

    def change(table, **values):
        for name, value in values.items():
            monkeypatch.setitem(vars(table), name, value)

    monkeypatch.setattr(Tree, "_stalls", lambda tree: tree.rounds > 0)
    change(tuning.CUTS, shares=(1e12, 1e12), most_levels=np.inf, first_gain=0, closed_share=0)
    change(tuning.ANNEALING, shares=(1e-12, 1e-12))
    return change


@cache
def case(seed):
    return scattered(seed), milp_optimum(scattered(seed))


def covering(seed):
    rng = np.random.default_rng(seed)
    asked = {"objective": "coverage", "within": 18, "p": 10, "demand": rng.integers(1, 30, 150)}
    return bp.Instance.from_points(rng.uniform(0, 100, (150, 2)), **asked)


def test_the_cuts_are_violated_and_keep_every_integer_solution():
    points = np.array(list(itertools.product(*[range(2)] * 8, range(3), range(4))))
    upper, count = points.max(axis=0).astype(float), 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        matrix = rng.choice([0, 0, 0, 0, 0, 1, 1, -1, 2], (14, upper.size)).astype(float)
        lower = np.minimum(matrix @ points[rng.integers(len(points))], 1)
        bounds = np.c_[0 * upper, upper]
        x = optimize.linprog(rng.uniform(-0.3, 1, upper.size), -matrix, -lower, bounds=bounds).x
        cuts, limits = zero_half_cuts(sparse.csr_array(matrix), lower, upper, x, 50, rng)
        kept = points[(points @ matrix.T >= lower).all(axis=1)]
        assert (cuts @ kept.T >= limits[:, None]).all() and (cuts @ x < limits).all()
        count += limits.size > 0
    assert count >= 30


def test_an_odd_cycle_gives_its_cut():
    cycle = sparse.csr_array(np.eye(5) + np.roll(np.eye(5), 1, axis=1))
    ones, rng = np.ones(5), np.random.default_rng(0)
    cuts, limits = zero_half_cuts(cycle, ones, ones, ones / 2, 10, rng)
    assert (cuts.toarray().tolist(), limits.tolist()) == ([[1] * 5], [3])


@pytest.mark.parametrize("cutting", [True, False], ids=["cuts", "branching"])
@pytest.mark.parametrize("without", [(), (*BLIND, "regions")], ids=["default", "blind"])
def test_clusters_and_grids_agree_with_an_independent_milp(cutting, without, settings, spy):
    if not cutting:
        settings(tuning.CUTS, patience=1, node_rounds=1, per_fractional=0, spare=1)
    ended = spy(CutSearch, "run", lambda _, search: (search.bound > search.cutoff, search.nodes))
    for seed in range(24):
        assert_solves_to(bp.solve(case(seed)[0], without=without), case(seed)[1])
    proofs, nodes = np.sum(ended, axis=0)
    assert proofs >= 5 and (cutting or nodes >= 20)


@pytest.mark.parametrize("patience", [1, 12])
def test_rows_and_odd_scales_agree_with_brute_force(patience, settings, spy):
    settings(tuning.CUTS, patience=patience)
    rounds = spy(CutSearch, "run")
    for seed in range(120):
        instance, rows, optimum = random_case(seed)
        assert_solves_to(bp.solve(instance, model=adding(rows), without=BLIND), optimum)
    assert len(rounds) >= 30


def test_coverage_agrees_with_the_full_model_and_cuts_close_its_gap(settings, spy):
    cuts, nodes = spy(RadiusLp, "cut"), spy(CutSearch, "run", lambda _, search: search.nodes)
    for seed in range(8):
        optimum = bp.solve(covering(seed), method="direct", without="tie-break").objective
        assert bp.solve(covering(seed), without="tie-break").objective == optimum
    assert cuts and not any(nodes)


def test_set_covers_agree_with_the_full_model(settings, spy):
    settings(tuning.CUTS, cover_gap=0)
    rounds = spy(CutSearch, "run")
    for seed in range(8):
        points = np.argwhere(np.random.default_rng(seed).random((13, 13)) < 0.9)
        instance = bp.Instance.from_points(points, objective="fewest", within=1)
        optimum = bp.solve(instance, method="direct", without="tie-break").objective
        assert bp.solve(instance, without=["tie-break", "regions"]).objective == optimum
    assert rounds


def test_the_tree_goes_on_alone_if_highs_fails(settings, monkeypatch):
    def fail(*_):
        failures.append(1)
        raise Imprecise

    failures = []
    monkeypatch.setattr(RadiusLp, "solve", fail)
    for seed in range(6):
        assert_solves_to(bp.solve(case(seed)[0]), case(seed)[1])
    assert failures


def test_all_three_searches_on_threads_give_the_same_run_each_time(settings):
    settings(tuning.CUTS, shares=(1, 1))
    settings(tuning.ANNEALING, shares=(1, 1))
    first, second = (bp.solve(covering(1), threads=2, without="tie-break") for _ in range(2))
    assert first.status == "optimal" and untimed(first).equals(untimed(second))


@pytest.mark.parametrize(("name", "search"), [("zero-half", CutSearch), ("annealing", Annealing)])
def test_each_search_runs_unless_it_is_left_out(name, search, settings, spy):
    rounds = spy(search, "run")
    optimum = bp.solve(covering(1), without=[name, "tie-break"]).objective
    assert not rounds
    assert bp.solve(covering(1), without="tie-break").objective == optimum
    assert rounds


def test_annealing_keeps_the_count_and_finds_the_optimum_of_small_cases():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        costs, fixed = rng.integers(0, 100, (20, SITES)), rng.uniform(0, 60, SITES)
        fewest, most = [(4, 4), (1, SITES), (5, 7)][seed % 3]
        lists = bp.Instance.from_matrix(costs, p=1).neighbours()
        lists = lists._replace(cost_bound=np.full(20, 100.0))
        problem = ReducedProblem.unreduced(lists, fixed, fewest, most, 0.0)
        plans = PLANS[(fewest <= PLANS.sum(axis=1)) & (PLANS.sum(axis=1) <= most)]
        values = np.where(plans[:, None], costs, 100).min(axis=2).sum(axis=1) + plans @ fixed
        found = []
        for repeat in range(4):
            anneal(*problem.arrays, plan := plans[values.argmax()].copy(), 30.0, 0.1, 10**6, repeat)
            assert fewest <= plan.sum() <= most
            found.append(problem.cost(plan))
        assert min(found) == pytest.approx(values.min())
