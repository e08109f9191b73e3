"""Costs on seeded random networks agree with networkx, and optima with enumeration."""

import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.core.costs import DenseCosts
from benders_pyomo.core.network import costs as network_costs
from benders_pyomo.core.threads import using_threads
from benders_pyomo.location.search import tuning


@pytest.fixture(params=["searched", "table"], autouse=True)
def storage(request, monkeypatch):
    """Small networks would otherwise get a table, and one batch."""
    if request.param == "searched":
        for name, value in {"_TABLE_ENTRIES": 0, "_LEAST_SHARED": 0, "_LEAST_SAMPLE": 3}.items():
            monkeypatch.setattr(network_costs, name, value)


def random_case(seed, size=40, clients=None, sites=None, direction="to-site", **keywords):
    """One-way, parallel and free arcs, islands and traps. Returns an instance and its matrix."""
    rng, graph = np.random.default_rng(seed), nx.MultiDiGraph()
    step = rng.choice([1, 0.1, 0.001, 1000])
    ring = [(node, (node + 1) % (size - 6)) for node in range(size - 6)]
    for tail, head in ring + rng.integers(size, size=(size, 2)).tolist():
        for ends in [(tail, head), (head, tail)][: 1 + (rng.random() < 0.6)]:
            graph.add_edge(*ends, length=round(step * int(rng.integers(rng.choice([4, 99]))), 3))
    main = sorted(max(nx.strongly_connected_components(graph), key=len))
    chosen = [rng.choice(main, n or rng.integers(2, 30), replace=False) for n in (clients, sites)]
    demand = pd.DataFrame({"node": chosen[0], "demand": rng.integers(0, 5, chosen[0].size) + 0.0})
    tables = {"demand": demand, "sites": pd.DataFrame({"node": chosen[1]})}
    instance = bp.read(graph, direction=direction, **tables, **{"p": 2} | keywords)
    travelled = graph if direction == "to-site" else graph.reverse()
    length = dict(nx.all_pairs_dijkstra_path_length(travelled, weight="length"))
    return instance, np.round([[length[j][i] for i in instance.sites] for j in instance.clients], 3)


@pytest.mark.parametrize("direction", ["to-site", "from-site"])
@pytest.mark.parametrize("seed", range(25))
def test_every_way_to_ask_for_costs_gives_those_of_networkx(seed, direction):
    instance, matrix = random_case(seed, direction=direction)
    costs, dense, rng = instance.costs, DenseCosts(matrix), np.random.default_rng(seed)
    clients, every = map(np.arange, matrix.shape)
    sites = np.flatnonzero((rng.random(every.size) < 0.6) | (every == 0))
    limits, limit = rng.choice([*matrix.ravel(), np.inf, -1], clients.size), rng.choice(matrix[0])
    with using_threads(1 + seed % 2):
        assert (costs.block(clients, every) == matrix).all()
        assert (
            costs.part(clients[1:], sites).block(clients[:-1], every[:1]) == matrix[1:, :1]
        ).all()
        site, least = costs.nearest(sites)
        assert (least == matrix[:, sites].min(axis=1)).all() and (
            matrix[clients, site] == least
        ).all()
        lengths = rng.integers(0, rng.choice([3, 40]), clients.size)
        for ask, given in (("neighbours", lengths), ("below", limits)):
            ours, theirs = (getattr(own, ask)(given, sites) for own in (costs, dense))
            assert all(np.array_equal(ours[k], theirs[k]) for k in (0, 2, 3))
            assert (matrix[ours.client, ours.site] == ours.cost).all()
        finite, weights = limits.clip(max=matrix.max() + 1), instance.demand
        saved = (own.savings(finite, weights, sites, lambda: None) for own in (costs, dense))
        assert np.allclose(*saved)
        inside = costs.block_within(clients, every, limit) <= limit
        assert (inside == (matrix <= limit)).all()
        assert costs.within(limit).pair_count == inside.sum()
        listed = np.concatenate([found for *_, found in costs.pairs_within(limit, every)])
        assert np.array_equal(listed, inside.nonzero()[1])
    steps = matrix / float(costs.cost_step or 1)
    assert np.allclose(steps, steps.round())


@pytest.mark.parametrize("direction", ["to-site", "from-site"])
@pytest.mark.parametrize("objective", ["cost", "center", "coverage", "fewest"])
@pytest.mark.parametrize("seed", range(6))
def test_each_objective_agrees_with_enumeration(seed, objective, direction, monkeypatch):
    monkeypatch.setitem(vars(tuning.LISTS), "full_below", 0)
    monkeypatch.setitem(vars(tuning.LISTS), "open_sites_reached", 0)
    monkeypatch.setitem(vars(tuning.LISTS), "spare", 2)
    instance, matrix = random_case(seed, sites=8, direction=direction, p=3)
    within = (
        np.sort(matrix, axis=1)[:, 2].max() if objective == "fewest" else np.sort(matrix.ravel())[9]
    )
    plans = [list(plan) for size in range(1, 9) for plan in combinations(range(8), size)]
    paid = [(len(plan), matrix[:, plan].min(axis=1)) for plan in plans]
    best = {
        "cost": min(cost @ instance.demand for size, cost in paid if size == 3),
        "center": min(cost.max() for size, cost in paid if size == 3),
        "coverage": max((cost <= within) @ instance.demand for size, cost in paid if size == 3),
        "fewest": min((size for size, cost in paid if cost.max() <= within), default=None),
    }[objective]
    p = None if objective == "fewest" else 3
    result = bp.solve(
        instance.replace(objective=objective, within=within, p=p), threads=1 + seed % 2
    )
    assert result.status == "optimal" and result.objective == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(
    "changes",
    [{"capacities": 12}, {"capacities": 12, "single_source": True}, {"fixed_costs": 9, "p": None}],
    ids=str,
)
@pytest.mark.parametrize("seed", range(3))
def test_other_problems_are_solved_as_from_the_matrix(seed, changes):
    instance, matrix = random_case(seed, clients=12, sites=7, p=3)
    instance = instance.replace(max_cost=np.sort(matrix.ravel())[-8] if seed else None, **changes)
    direct = bp.solve(instance.replace(costs=DenseCosts(matrix)), method="direct")
    assert bp.solve(instance).objective == pytest.approx(direct.objective)


def test_a_sweep_an_evaluation_and_a_pickle_use_the_network():
    instance, matrix = random_case(0, clients=20, sites=9)
    curve = bp.sweep(pickle.loads(pickle.dumps(instance)), [1, 9])
    ends = (instance.demand @ matrix).min(), instance.demand @ matrix.min(axis=1)
    assert curve.table["objective"].tolist() == pytest.approx(ends)
    given = bp.evaluate(instance, instance.sites[:2]).given
    assert given.objective == pytest.approx(instance.demand @ matrix[:, :2].min(axis=1))


@pytest.mark.parametrize("shape", [(25, 8), (8, 25)])
def test_the_checker_finds_its_own_paths(shape, tmp_path, monkeypatch):
    instance, _ = random_case(1, 40, *shape, p=3)
    result = bp.solve(instance, certificate=tmp_path / "proof")
    monkeypatch.setattr(network_costs.kernels, "search", None)
    monkeypatch.setattr("benders_pyomo.study.verify._compare", lambda *_: None)
    verdict = bp.verify(instance, tmp_path / "proof")
    assert verdict.status == "optimal" and float(verdict.objective) == pytest.approx(
        result.objective
    )
    instance.costs.network.costs[:] /= 2
    with pytest.raises(bp.CertificateError):
        bp.verify(instance, tmp_path / "proof")


def test_lengths_of_any_size_keep_twelve_digits():
    for size in (1e-9, 1.0, 1e11):
        graph = nx.path_graph(4)
        lengths = size * np.array([np.pi, np.e, 2**0.5])
        nx.set_edge_attributes(graph, dict(zip(graph.edges, lengths, strict=True)), "weight")
        graph.add_edge(0, 2, weight=size * 1e3)
        assert bp.read(graph, p=1).matrix()[0, 1:] == pytest.approx(lengths.cumsum(), rel=1e-12)
