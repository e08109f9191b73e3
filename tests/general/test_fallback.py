"""When a model is handed to the direct solve, and that this is never hidden."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benchmarks.builders import lot_sizing
from benders_pyomo.benders import fallback, run
from benders_pyomo.solvers.highs import mip
from tests.general.test_decompose import plants
from tests.support import further, needs_data


def knapsack():
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(4), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=sum((k + 3) * z for k, z in model.take.items()) <= 10)
    model.worth = pyo.Objective(expr=sum((k + 4) * z for k, z in model.take.items()), sense=-1)
    return model


@pytest.mark.parametrize("method", ["branch-and-cut", "two-phase"])
def test_a_stalled_search_hands_over_its_best_solution(method, spy, tmp_path):
    starts = spy(mip, "run_mip", lambda _, arrays, *more: (arrays, more[3]))
    every_week = [f"setup[{week}]" for week in range(40)]
    result = bp.solve(lot_sizing(), method=method, start=every_week, time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3131))
    assert result.fallback and result.to_dict()["fallback"] is True
    assert "stopped making progress" in result.notes[1] and "fallback to direct" in repr(result)
    before = result.trace.loc[result.trace["phase"] == "fallback", "objective"].iloc[0]
    program, start = next(call for call in starts if call[0].cost.size == 120)
    assert program.cost @ start == pytest.approx(before)
    bp.save_result(result, tmp_path / "out")
    assert bp.load_result(tmp_path / "out").fallback


def test_a_run_that_hands_over_repeats_whatever_the_clock_says(monkeypatch):
    usual, clock = bp.solve(lot_sizing()), run.perf_counter
    monkeypatch.setattr(run, "perf_counter", lambda: 1000 * clock())
    slow = bp.solve(lot_sizing())
    columns = [name for name in usual.trace if "seconds" not in name]
    assert usual.fallback and usual.notes == slow.notes
    assert usual.trace[columns].equals(slow.trace[columns])


def test_without_it_the_search_goes_on(monkeypatch):
    monkeypatch.setattr(fallback, "TUNING", replace(fallback.TUNING, work=0, steps=-1))
    result = bp.solve(lot_sizing(), without="fallback", time_limit=0.5)
    assert (result.status, result.fallback) == ("time_limit", False)


@pytest.mark.parametrize("method", ["branch-and-cut", "two-phase"])
def test_a_direct_solve_that_is_behind_gives_the_model_back(method, monkeypatch):
    turns = iter([True, True, False])
    monkeypatch.setattr(fallback, "_Stall", lambda run, *_: _after(run, next(turns)))
    monkeypatch.setattr(fallback, "_Behind", lambda run: lambda: True)
    result = bp.decompose(plants(), method=method)
    assert (result.status, result.objective, result.fallback) == ("optimal", 23, True)
    assert sum("gave the model back" in note for note in result.notes) == 2


def _after(run, stalls):
    first = run.iterations
    return lambda: stalls and run.iterations > first


def test_a_model_without_a_subproblem_goes_straight_to_the_direct_solve():
    result = bp.decompose(knapsack())
    assert (result.objective, result.fallback, result.iterations) == (12, True, 0)
    assert result.dual_rule is None and "there is no subproblem" in result.notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {"without": "fallback"},
        {"method": "classical", "without": "fallback"},
        {"method": "classical"},
        {"depth": True},
        {"max_iterations": 99},
    ],
)
def test_whoever_studies_the_decomposition_gets_the_decomposition(options):
    result = bp.decompose(knapsack(), **options)
    assert (result.objective, result.fallback, result.warnings) == (12, False, [])
    assert result.iterations > 0


def test_compare_credits_no_decomposition_with_the_direct_solves_work():
    table = bp.compare(lot_sizing(), ["branch-and-cut", "direct"], time_limit=3).set_index("method")
    assert table["status"].to_dict() == {"branch-and-cut": "time_limit", "direct": "optimal"}
    runs = bp.experiment({"instances": [bp.ModelProblem(knapsack())], "solve": {}})
    assert runs["iterations"].iloc[0] > 0


@needs_data
@pytest.mark.parametrize("row", further("milp"), ids=lambda row: row["file"].name)
def test_the_default_proves_the_published_optima_of_miplib(row):
    result = bp.solve(bp.read(row["file"]), time_limit=120)
    assert (result.status, result.objective) == ("optimal", pytest.approx(row["value"], rel=1e-8))
