"""Single sourcing agrees with enumeration and with published optima, and says why it cannot be."""

import itertools
import math
import os

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.capacitated.kernels.packing import inserted, knapsack
from benders_pyomo.core.options import BENDERS_METHODS
from tests.cases import UserModel, constrained
from tests.support import all_plans, further, needs_data

MORE = int(os.environ.get("BENDERS_MORE_SEEDS", "1"))


def with_capacities(seed):
    """A constrained instance of at most 6 clients, whose capacities are tight, and often exact."""
    rng = np.random.default_rng([seed, 3])
    instance = next(i for i in map(constrained, itertools.count(100 * seed)) if i.n_clients <= 6)
    loads = rng.integers(0, 10, instance.n_clients) * rng.choice([1, 1, 0.25, 1e6])
    if rng.random() < 0.3:
        loads = rng.uniform(0, 10, instance.n_clients)
    chosen = rng.random((instance.n_sites, instance.n_clients)) < rng.uniform(0.3, 0.9)
    capacities = [math.fsum(loads[own]) for own in chosen]
    return instance.replace(capacities=capacities, loads=loads, single_source=True)


def enumerated(instance, extra=lambda plan: 0.0):
    clients, sites = instance.costs.shape
    servers = np.array(list(itertools.product(range(sites), repeat=clients)))
    at = servers[:, :, None] == np.arange(sites)
    fits = (instance.loads @ at <= instance.capacities * (1 + 1e-15)).all(axis=1)
    costs, used = instance.matrix()[np.arange(clients), servers[fits]].sum(axis=1), at[fits].any(1)
    totals = [
        costs[~used[:, ~plan].any(axis=1)].min(initial=np.inf)
        + instance.fixed_costs[plan].sum()
        + extra(plan)
        for plan in all_plans(instance)
    ]
    best = min(totals, default=np.inf)
    return None if best == np.inf else -best if instance.maximize else best


def check(seed, instance, optimum, **options):
    try:
        result = bp.solve(instance, time_limit=60, **options)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        if optimum is not None:
            size = np.abs(instance.matrix()[np.isfinite(instance.matrix())]).max()
            assert result.objective == pytest.approx(optimum, rel=1e-9, abs=1e-12 * size)
            rows = result.assignment
            assert rows["client"].tolist() == list(instance.clients) and (rows["share"] == 1).all()
            held = np.bincount(rows["site"], instance.loads, instance.n_sites)
            assert (held <= instance.capacities * (1 + 1e-14)).all()
    except Exception as error:
        error.add_note(f"seed {seed}")
        raise
    return result


@pytest.mark.parametrize("method", [*BENDERS_METHODS, "direct"])
def test_built_in_constraints(method):
    for seed in range(MORE * (120 if method == "branch-and-cut" else 20)):
        instance = with_capacities(seed)
        check(seed, instance, enumerated(instance), method=method, without="fallback")


@pytest.mark.parametrize("method", [*BENDERS_METHODS, "direct"])
def test_a_users_rows_and_costs(method):
    for seed in range(1000, 1000 + MORE * (30 if method == "branch-and-cut" else 8)):
        instance = with_capacities(seed)
        model = UserModel.random(seed, instance)
        options = {"method": method, "model": model.extend, "without": "fallback"}
        check(seed, instance, enumerated(instance, model.extra), **options)


@pytest.mark.parametrize(
    "options",
    [{"depth": True}, {"subproblem": "highs"}, {"without": ["local-search", "fixing"]}],
    ids=str,
)
def test_other_ways_through_the_default_method(options):
    for seed in range(2000, 2000 + MORE * 12):
        instance = with_capacities(seed)
        check(seed, instance, enumerated(instance), **options)


def test_trees_of_some_size_agree_with_the_direct_solve():
    nodes = 0
    for seed in range(MORE * 8):
        rng = np.random.default_rng(seed)
        loads = rng.integers(5, 36, 22) + (seed % 2) * rng.random(22)
        capacities = rng.uniform(0.2, 0.4, 7) * loads.sum()
        limits = {"p": 4} if seed % 4 > 1 else {"fixed_costs": rng.integers(100, 300, 7)}
        instance = bp.Instance.from_matrix(
            rng.integers(0, 100, (22, 7)), loads=loads, capacities=capacities, **limits
        ).replace(single_source=True)
        optimum = bp.solve(instance, method="direct").objective
        nodes += check(seed, instance, optimum, without="local-search").nodes
    assert nodes > 30


@pytest.mark.parametrize("step", [1, 0.37])
def test_the_knapsack_is_exact_by_search_and_by_table(step):
    for seed in range(60):
        rng, (item, path, best) = np.random.default_rng(seed), np.zeros((3, 12), int)
        loads, (profit, weight), count = step * rng.integers(0, 9, 12), np.zeros((2, 12)), 0
        gains, room = loads + rng.random(12) - 0.2, step * (rng.integers(0, 30) + 0.5)
        for k in range(12):
            count = inserted(k, gains[k], float(loads[k]), count, item, profit, weight)
        value, taken = knapsack(profit, weight, count, room, 0.0, 10**6, path, best)
        subsets = (np.arange(2**12)[:, None] >> np.arange(12)) & 1
        assert value == pytest.approx((subsets @ gains)[subsets @ loads <= room].max())
        assert profit[best[:taken]].sum() == pytest.approx(value)
        assert weight[best[:taken]].sum() <= room


def test_a_client_that_fits_nowhere_is_named():
    instance = bp.Instance.from_matrix(
        [[1, 2], [2, 1]], clients=["x", "y"], demand=[7, 1], capacities=5, p=2, single_source=True
    )
    assert bp.solve(instance.replace(single_source=False)).status == "optimal"
    assert bp.solve(instance).message == (
        "no single site can take 1 client: x. "
        "x has a load of 7, and its largest site a capacity of 5"
    )


def test_loads_that_fit_only_when_split_say_so():
    instance = bp.Instance.from_matrix(np.ones((3, 2)), demand=2, capacities=3, p=2)
    result = bp.solve(instance.replace(single_source=True))
    assert result.status == "infeasible" and "each client from one site" in result.message


@needs_data
def test_published_optima():
    rows = [row for row in further("sscflp") if "holmberg" in str(row["file"])]
    for row in rows[::6] + further("cpmp")[:5]:
        result = bp.solve(bp.read(row["file"], single_source=True))
        assert (result.status, result.objective) == ("optimal", row["value"]), row["file"]


def packing(loads, sites, **fields):
    costs = np.random.default_rng(0).integers(1, 99, (len(loads), sites))
    return bp.Instance.from_matrix(
        costs, demand=loads, capacities=100, fixed_costs=50, single_source=True, **fields
    )


@pytest.mark.parametrize("method", ["branch-and-cut", "two-phase", "classical", "record", "direct"])
@pytest.mark.parametrize(("sites", "p"), [(8, None), (14, 8)])
def test_too_many_heavy_clients_are_counted(method, sites, p):
    loads = [37, 34, 35, 40, 36, 35, 39, 35, 37, 37, 40, 37, 34, 35, 37, 37, 38, 2]
    result = bp.solve(packing(loads, sites, p=p), method=method, time_limit=60)
    assert (result.status, result.nodes) == ("infeasible", 0)
    assert "17 clients have a load of 34 or more, and 8 sites can take at most 16" in result.message


def test_the_root_proves_that_clients_of_two_sizes_cannot_be_packed():
    """Each large one needs a site of its own, which leaves six sites for thirteen others."""
    loads = [*range(55, 61), *[46, 47, 48] * 4, 46]
    result = bp.solve(packing(loads, 12), time_limit=60)
    assert (result.status, result.nodes) == ("infeasible", 1)
