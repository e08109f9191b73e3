"""Linear recourse without building the scenarios, against the extensive form."""

import csv
import tracemalloc
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.general import kernels, many_scenarios, recourse, two_stage
from benders_pyomo.general.scenarios import Scenarios
from benders_pyomo.solvers.numerics.scaling import Scaling
from tests.general.random_scenarios import INF, RandomScenarios
from tests.support import DATA, ROOT, needs_data, untimed


@pytest.fixture(autouse=True)
def few_count_as_many(monkeypatch):
    monkeypatch.setattr(many_scenarios, "_MANY", 1)
    monkeypatch.setattr(many_scenarios, "_MANY_FOR_INTEGERS", 1)
    monkeypatch.setattr(many_scenarios, "_GROUPS", (3, 3))
    monkeypatch.setattr(recourse, "_COARSE", 1)


def check(model, **options):
    result, optimum = bp.solve(model.problem(), **options), model.optimum()
    if abs(optimum) == INF:
        assert result.status == ("infeasible" if optimum > 0 else "unbounded")
        return result
    sign, close = -1 if model.maximize else 1, pytest.approx(optimum, rel=1e-7, abs=1e-6)
    assert (result.status, sign * result.objective) == ("optimal", close)
    bounds = sign * result.trace["upper_bound" if model.maximize else "lower_bound"].dropna()
    assert (bounds <= optimum + 1e-7 * (1 + abs(optimum))).all()
    x, total = np.array(list(result.first_stage.values())), 0.0
    for number, (chance, own) in enumerate(model.each(), 1):
        later = range(own.cost.size - x.size)
        both = np.append(x, [result.variables.get(f"scenario{number}.y{j}", 0) for j in later])
        assert own.is_feasible(both, 1e-12)
        total += chance * own.value(both)
    assert total == close and sign * result.spread["mean"] == close
    return result


@pytest.mark.parametrize("integer", [False, True])
def test_random_programs_have_the_optimum_of_their_extensive_form(integer):
    results = [check(RandomScenarios(k, integer=integer, maximize=k % 3 == 0)) for k in range(60)]
    solved = [result for result in results if result.status == "optimal"]
    assert len(solved) > 25 and sum(result.fallback for result in solved) <= 6


def in_other_units(model, seed):
    """The problem with each row and column in a unit from 1e-6 to 1e6."""
    rng, two = np.random.default_rng(seed), model.problem().model
    row, column = (10.0 ** rng.integers(-6, 7, size) for size in model.core["matrix"].shape)
    column[: model.linking][model.integer] = 1.0
    first = Scaling(np.ones(1), column[: model.linking]).apply(two.first)
    scenarios = two.scenarios.scaled(Scaling(row, column), 1.0)
    return bp.ModelProblem(replace(two, first=first, scenarios=scenarios))


def test_units_change_no_optimum():
    for seed in range(400, 430):
        model = RandomScenarios(seed, integer=seed % 3 == 0)
        if abs(optimum := model.optimum()) < INF:
            result = bp.solve(in_other_units(model, seed))
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, 1e-7))


@pytest.mark.parametrize("without", ["partition", "trust-region"])
def test_components_can_be_left_out(without):
    for seed in range(100, 112):
        assert not check(RandomScenarios(seed), without=without).warnings


def test_highs_takes_the_scenarios_that_are_too_large(monkeypatch):
    monkeypatch.setattr(kernels, "MOST_ROWS", 0)
    for seed in range(200, 210):
        check(RandomScenarios(seed))


@pytest.mark.parametrize("method", ["branch-and-cut", "classical", "direct"])
def test_the_built_scenarios_give_the_same(monkeypatch, method):
    monkeypatch.setattr(many_scenarios, "_MANY", INF)
    for seed in range(300, 315):
        check(RandomScenarios(seed), method=method, without="fallback")


def newsvendor(folder, items, outcomes):
    """Each item costs 1 now or 4 later, and its demand is uniform from 1 to `outcomes`."""
    each = range(items)
    core = ["NAME", "ROWS", " N COST", *(f" G R{i}" for i in each), "COLUMNS"]
    core += [f" {name}{i} COST {cost} R{i} 1" for name, cost in (("X", 1), ("Y", 4)) for i in each]
    stoch = [f" RHS R{i} {k + 1} {1 / outcomes}" for i in each for k in range(outcomes)]
    texts = {"cor": core, "tim": ["TIME", "PERIODS", " X0 COST A", " Y0 R0 B"]}
    for suffix, lines in (texts | {"sto": ["STOCH", "INDEP", *stoch]}).items():
        (folder / f"news.{suffix}").write_text("\n".join([*lines, "ENDATA"]))
    costs = [x + 4 * np.maximum(np.arange(outcomes) + 1 - x, 0).mean() for x in range(outcomes + 1)]
    return folder / "news.sto", items * min(costs)


def test_a_product_is_solved_without_being_built(tmp_path, monkeypatch, spy):
    path, optimum = newsvendor(tmp_path, 3, 50)
    built, passes = spy(Scenarios, "built"), spy(recourse._Shard, "partition_cuts")
    result = bp.solve(bp.read(path))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert len(built) < 5 and passes and list(result.variables) == ["X0", "X1", "X2"]
    assert "too many scenarios to list" in result.notes[-1]
    assert result.spread["percentiles"][::100] == pytest.approx([3 * 38, 3 * (38 + 4 * 12)])


def test_reading_takes_memory_for_the_file_alone(tmp_path):
    path, _ = newsvendor(tmp_path, 40, 10)
    bp.read(path)
    tracemalloc.start()
    model = bp.read(path).model
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.count == 10**40 and peak < 5_000_000
    assert model.scenarios[10**40 - 2].program.row_lower[-2:].tolist() == [10, 9]


@pytest.mark.parametrize(
    ("items", "options", "count"),
    [(40, {}, r"about 10\^40"), (6, {"method": "direct"}, "1,000,000")],
)
def test_too_many_are_refused_with_the_flag_that_helps(tmp_path, items, options, count):
    with pytest.raises(bp.InputError, match=f"news.sto describes {count} scenarios.*--samples"):
        bp.solve(bp.read(newsvendor(tmp_path, items, 10)[0]), **options)


def test_an_unbounded_program_that_cannot_be_built_is_not_called_optimal(tmp_path, monkeypatch):
    monkeypatch.setattr(two_stage, "_MOST_BUILT", (1, 1, 1, 1))
    core = newsvendor(tmp_path, 2, 4)[0].with_suffix(".cor")
    core.write_text(core.read_text().replace("X0 COST 1", "X0 COST -1"))
    result = bp.solve(bp.read(core))
    assert (result.status, result.bound) == ("precision_limit", None)


def test_a_limit_after_one_feasible_point_leaves_a_solution(tmp_path):
    path, optimum = newsvendor(tmp_path, 3, 10)
    result = bp.solve(bp.read(path), max_iterations=1)
    assert result.status == "iteration_limit" and result.bound <= optimum < result.objective
    assert result.first_stage == pytest.approx({"X0": 5.5, "X1": 5.5, "X2": 5.5})


def test_threads_and_a_start_change_no_optimum(tmp_path):
    problem = bp.read(newsvendor(tmp_path, 3, 10)[0])
    alone, together = bp.solve(problem), bp.solve(problem, threads=3)
    assert untimed(alone).equals(untimed(together))
    again = bp.solve(problem, start=alone.first_stage)
    assert again.trace["objective"].dropna().iloc[0] == pytest.approx(alone.objective)


def test_the_master_holds_the_proof(tmp_path):
    path, optimum = newsvendor(tmp_path, 2, 10)
    result = bp.solve(bp.read(path), write_master=tmp_path / "master.lp")
    assert len(result.cut_table) == result.cuts
    for master in (bp.read(tmp_path / "master.lp"), bp.ModelProblem(result.master)):
        assert bp.solve(master, method="direct").objective == pytest.approx(optimum)


def test_scenario_models_are_held_as_differences():
    def build(need):
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(bounds=(0, 99)), pyo.Var(range(30), bounds=(0, None))
        model.met = pyo.Constraint(expr=need % 2 * model.x + sum(model.y.values()) >= need)
        model.cost = pyo.Objective(expr=model.x + 4 * sum(model.y.values()))
        return model

    problem = bp.ModelProblem(build, "x", scenarios=range(10))
    assert problem.model.scenarios.changes.keys.size == 9 + 5
    assert bp.solve(problem).objective == pytest.approx(5 + 0.4 * (2 + 4 + 20))


with open(ROOT / "benchmarks" / "published_scenarios.csv") as file:
    QUICK = ("stormg2-125", "4node-1024", "assets-small", "assets-large", "phone", "rand0-2000")
    CLASSIC = [row for row in csv.DictReader(file) if row["file"][13:-4] in QUICK]


@needs_data
@pytest.mark.parametrize("row", CLASSIC, ids=lambda row: row["file"])
def test_published_optima(row, monkeypatch):
    monkeypatch.undo()
    path = DATA / row["file"]
    result = bp.solve(bp.read(path, core_file=path.with_name(row["core"])))
    assert (result.status, result.fallback) == ("optimal", False)
    assert result.objective == pytest.approx(float(row["value"]), rel=1e-8)


@needs_data
def test_a_gap_does_not_keep_the_search_from_its_last_steps(monkeypatch):
    monkeypatch.undo()
    model, rng, start = bp.read(DATA / "smps-classic/20.sto").model, np.random.default_rng(0), None
    for _ in range(2):
        sample = bp.ModelProblem(model.sample(200, rng))
        result = bp.solve(sample, gap=1e-6, start=start, max_iterations=150)
        assert (result.status, result.fallback) == ("optimal", False)
        start = result.first_stage
