"""Side constraints in the Lagrangian search, against brute force and an independent MILP."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import benders_pyomo as bp
from benders_pyomo.core.kernels import FREE, OPEN
from benders_pyomo.location.kernels.rows import Rows, clique_cover, propagated
from benders_pyomo.location.search import tuning
from benders_pyomo.location.search.regions.splitting import Borders
from tests.location.search.places import milp_optimum, scattered
from tests.support import assert_solves_to

BLIND = ("local-search", "crossover")
SITES = 13
PLANS = np.array(list(itertools.product([False, True], repeat=SITES)))[1:]


def random_rows(rng, size, count):
    """Weights with lower and upper limits: knapsacks, quotas, pairs, implications and equations."""
    rows = []
    for kind in rng.integers(0, 6, rng.integers(1, 5)):
        unit, (one, other) = np.eye(size), rng.choice(size, 2, replace=False)
        some, weights = rng.random(size) < 0.4, rng.integers(1, 20, size)
        if kind == 0:
            rows.append((weights, -np.inf, 8 * count))
        elif kind == 1:
            rows.append((1 * some, count // 3 + 1, count // 2 + 1))
        elif kind == 2:
            pairs = np.argwhere(np.triu(rng.random((size, size)) < 3 / size, 1))
            rows += [(2 * unit[i] + 3 * unit[j], -np.inf, 4) for i, j in pairs]
        elif kind == 3:
            rows.append((unit[one] - unit[other], -np.inf, 0))
        elif kind == 4:
            rows.append((unit[one] + unit[other], 1, 1))
        else:
            value = (weights - 8) @ (rng.permutation(size) < count)
            rows.append((weights - 8, value, value))
    return [row for row in rows if row[0].any()]


def adding(rows, scale=1.0):
    def extend(model):
        z, model.rows = list(model.z.values()), pyo.ConstraintList()
        for weights, *limits in rows:
            low, high = (float(scale * limit) if np.isfinite(limit) else None for limit in limits)
            terms = sum(float(scale * weights[i]) * z[i] for i in np.flatnonzero(weights))
            model.rows.add((low, terms, high))

    return extend


def random_case(seed):
    """An instance at some scale, rows for it, and its optimum by brute force, if it has one."""
    rng = np.random.default_rng(seed)
    count, fields = int(rng.integers(3, 7)), {}
    costs = rng.integers(0, 100, (25, SITES)) * rng.choice([1, 1, 1e-6, 0.37, 1e9])
    if seed % 3:
        fields["p" if seed % 2 else "max_sites"] = count
    if seed % 3 != 1:
        fields["fixed_costs"] = costs[0] + costs[1]
    instance, rows = bp.Instance.from_matrix(costs, **fields), random_rows(rng, SITES, count)
    sizes = PLANS.sum(axis=1)
    kept = (instance.fewest_sites <= sizes) & (sizes <= instance.most_sites)
    for weights, low, high in rows:
        kept &= (low <= PLANS @ weights) & (PLANS @ weights <= high)
    values = np.where(PLANS[kept, None], costs, np.inf).min(axis=2).sum(axis=1)
    values += PLANS[kept] @ instance.fixed_costs
    return instance, rows, values.min() if kept.any() else None


@pytest.mark.parametrize("without", [(), BLIND, ("ascent",)], ids=["default", "blind", "no ascent"])
def test_random_rows_agree_with_brute_force(without):
    branched = 0
    for seed in range(120):
        instance, rows, optimum = random_case(seed)
        model = adding(rows, (1, 2.0**-30, 1e9, 1)[seed % 4])
        assert_solves_to(result := bp.solve(instance, model=model, without=without), optimum)
        branched += "lagrangian-tree" in set(result.trace.phase)
    assert branched >= 20


@pytest.mark.parametrize("without", [(), BLIND], ids=["default", "blind"])
def test_regions_under_rows_agree_with_an_independent_milp(without, spy, monkeypatch):
    monkeypatch.setitem(vars(tuning.REGIONS), "fewest_open", 2)
    joined, proofs = spy(Borders, "_join_rows", lambda did, *_: did), 0
    for seed in range(30):
        instance, rng = scattered(seed), np.random.default_rng(seed)
        best, unit = instance.plan(bp.solve(instance).open_sites), np.eye(instance.n_sites)
        used, unused = (rng.permutation(np.flatnonzero(side)) for side in (best, ~best))
        rows = [(unit[used[0]] + unit[other], -np.inf, 1) for other in used[1 : seed % 3 * 2]]
        rows += [(unit[unused[:2]].sum(axis=0), 1, np.inf)]
        rows += [(unit[i] + unit[j], -np.inf, 1) for i, j in rng.choice(unused, (8, 2)) if i != j]
        result = bp.solve(instance, model=adding(rows), without=without)
        assert_solves_to(result, milp_optimum(instance, rows))
        proofs += result.trace.phase.iloc[-1] == "regions"
    assert proofs >= 5 and joined


def test_several_rows_are_priced_without_an_lp():
    points = np.random.default_rng(0).uniform(0, 1000, (80, 2))
    instance = bp.Instance.from_points(points, p=10, rounding="floor")
    rows = [(1 * (side < 300), 5, np.inf) for side in points.T]
    result = bp.solve(instance, model=adding(rows))
    assert_solves_to(result, milp_optimum(instance, rows))
    assert not {"lp", "lp-tree"} & set(result.trace.phase)


@pytest.mark.parametrize("density", [0.1, 0.5, 1.0])
def test_the_cliques_are_maximal_and_hold_exactly_the_edges(density):
    upper = np.triu(np.random.default_rng(0).random((30, 30)) < density, 1)
    linked, held = upper | upper.T, np.zeros((30, 30), bool)
    graph = sparse.csr_array(linked)
    start, site = clique_cover(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    for clique in np.split(site, start[1:-1]):
        held[np.ix_(clique, clique)] = True
        assert not linked[clique].all(axis=0).any()
    assert ((held & ~np.eye(30, dtype=bool)) == linked).all()


@pytest.mark.parametrize(
    ("limits", "left", "possible"),
    [((1, 2), [2], True), ((1, 1), [], False), ((2, 2), [1, 2], True)],
)
def test_an_area_loses_the_sites_that_the_rows_close(limits, left, possible):
    """Site 0 is open, and shares a row with each site of the area."""
    start, site = np.array([0, 2, 4]), np.array([0, 1, 0, 2], np.int32)
    rows = Rows(start, site, np.ones(4), np.array(limits, float), np.zeros(2))
    found = propagated(rows, np.array([OPEN, FREE, FREE], np.int8), np.array([1, 2], np.int32))
    assert (found[1].tolist(), found[2]) == (left, possible)
