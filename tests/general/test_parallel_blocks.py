"""Shards on threads and on a Dask cluster of the test's own."""

import threading

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.benders.run import Run
from benders_pyomo.cuts.blocks import shards
from benders_pyomo.cuts.blocks import solver as block_solver
from benders_pyomo.cuts.blocks.solver import BlockSolver
from benders_pyomo.general import recourse, split
from benders_pyomo.general.formulation import Decomposition
from tests.general.test_many_scenarios import newsvendor
from tests.support import untimed


def servers(name, whole=True):
    """Clients that show up go to one server each. Scenarios differ in their right-hand sides."""
    rng, model = np.random.default_rng(0), pyo.ConcreteModel()
    load, rent = rng.integers(1, 20, (8, 4)).tolist(), rng.integers(10, 25, 4).tolist()
    present = (np.random.default_rng(name).random(8) < 0.7).tolist()
    model.on, model.over = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(range(4), bounds=(0, None))
    model.to = pyo.Var(range(8), range(4), domain=pyo.Binary if whole else pyo.UnitInterval)
    model.once = pyo.Constraint(range(8), rule=lambda m, j: sum(m.to[j, :]) == int(present[j]))
    model.fits = pyo.Constraint(
        range(4),
        rule=lambda m, i: (
            sum(load[j][i] * m.to[j, i] for j in range(8)) <= 31 * m.on[i] + m.over[i]
        ),
    )
    served = sum(load[j][i] * share for (j, i), share in model.to.items())
    paid = sum(rent[i] * model.on[i] + 50 * model.over[i] for i in range(4))
    model.cost = pyo.Objective(expr=paid - served)
    return model


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(split, "_SHARD_SIZES", (200, 200))


def problem(whole=True):
    return bp.ModelProblem(lambda name: servers(name, whole), "on", scenarios=range(8))


def path_of(result):
    return result.objective, untimed(result).to_string()


def test_scenarios_with_one_matrix_share_its_memory(monkeypatch):
    monkeypatch.setattr(block_solver, "_BATCH_ENTRIES", 10)
    parts = Decomposition(problem(), Run(bp.Options())).split.shards
    assert len(parts) == 4
    for held in (lambda p: p.program.matrix, lambda p: p.links, lambda p: p.program.cost):
        assert len({id(held(part)) for part in parts}) == 1
    assert len({id(part.linked(np.zeros(4)).matrix) for part in parts}) == 1
    assert len({id(batch) for *_, batch in BlockSolver(parts[0], None)._batches}) == 1


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(
    "options", [{}, {"method": "two-phase"}, {"method": "classical", "dual_rule": "interior"}]
)
def test_threads_change_nothing_but_the_time(whole, options, spy):
    model, options = problem(whole), options | {"without": "fallback"}
    workers = spy(shards, "solve_blocks", lambda *_: threading.get_ident())
    alone, calls = bp.solve(model, **options), len(workers)
    assert alone.objective == pytest.approx(bp.solve(model, method="direct").objective, rel=1e-9)
    workers.clear()
    together = bp.solve(model, threads=3, **options)
    assert together.objective == pytest.approx(alone.objective, rel=1e-9)
    if whole:
        assert threading.get_ident() not in workers and workers
    else:  # two of the four shards are in other processes
        assert 0 < len(workers) < calls
    if "method" not in options:  # the others give their threads to the master's solver too
        assert path_of(together) == path_of(alone)


def test_a_process_that_dies_costs_only_time():
    def observer(progress):
        for child in psutil.Process().children() if progress.iterations >= 2 else ():
            if child not in before:
                child.kill()

    before, options = psutil.Process().children(), {"without": "fallback"}
    result = bp.solve(problem(whole=False), threads=2, observer=observer, **options)
    assert result.objective == pytest.approx(bp.solve(problem(whole=False)).objective, rel=1e-9)
    assert psutil.Process().children() == before


def test_scenarios_that_are_not_built_go_to_the_cluster_too(cluster, tmp_path, spy):
    path, optimum = newsvendor(tmp_path, 3, 10)
    used = spy(recourse._Shard, "_refine", lambda *_: threading.get_ident())
    result = bp.solve(bp.read(path), scheduler=cluster.scheduler_address)
    assert result.objective == pytest.approx(optimum) and threading.get_ident() not in used


def test_a_rule_sees_the_rows_of_all_shards_and_its_fault_is_placed():
    def rule(face):
        dual = face.solver_duals
        assert face.block.tolist() == np.repeat(range(8), 12).tolist()
        dual[face.rows.index("7.fits[2]")] = 5.0
        return dual

    with pytest.raises(bp.RuleError, match=r"the price of 7.fits\[2\] is 5"):
        bp.solve(problem(), dual_rule=rule, threads=2)


def test_an_observer_stops_the_threads_and_is_called_from_none_of_them():
    callers = set()

    def observer(progress):
        callers.add(threading.get_ident())
        return progress.iterations >= 2

    assert bp.solve(problem(), threads=2, observer=observer).status == "interrupted"
    assert callers == {threading.get_ident()}


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    # Dask drops spare copies of a solver on a timer, which would leave their count to luck.
    keep_copies = {"distributed.scheduler.active-memory-manager.start": False}
    with pytest.importorskip("dask").config.set(keep_copies):
        cluster = distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, **local
        )
    with cluster:
        yield cluster


def test_workers_keep_their_blocks_and_give_the_same_answer(cluster, spy):
    alone = bp.solve(problem(), dual_rule="pareto")
    used = spy(shards, "solve_blocks", lambda _, __, solver, *___: (solver, threading.get_ident()))
    result = bp.solve(
        problem(), dual_rule="pareto", scheduler=cluster.scheduler_address, without="fallback"
    )
    assert (result.objective, result.warnings) == (pytest.approx(alone.objective, rel=1e-9), [])
    solvers, threads = map(set, zip(*used, strict=True))
    assert len(threads) == 2 and threading.get_ident() not in threads
    assert len(solvers) <= 8 < len(used) / 4 and len(result.notes) == 1


@pytest.mark.parametrize("left", [1, 0])
def test_a_lost_worker_costs_only_time(cluster, left):
    def observer(progress):
        while progress.iterations >= 2 and len(cluster.workers) > left:
            cluster.sync(cluster.workers.pop(name := next(iter(cluster.workers))).close)
            del cluster.worker_spec[name]

    options = {"scheduler": cluster.scheduler_address, "without": "fallback", "time_limit": 60}
    result = bp.solve(problem(), observer=observer, **options)
    assert result.status == "optimal" and len(cluster.workers) == left
    assert result.objective == pytest.approx(bp.solve(problem()).objective, rel=1e-9)
    assert any("solved here" in note for note in result.notes) == (left == 0)


def test_a_scheduler_that_has_no_effect_is_a_warning():
    result = bp.solve(bp.generate("uniform", sites=4, p=2), scheduler="unused")
    assert result.warnings[0].startswith("scheduler has no effect")
