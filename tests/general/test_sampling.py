"""Estimates from samples, the spread over scenarios, the VSS and the EVPI."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from tests.general.random_scenarios import INF, RandomScenarios
from tests.general.test_many_scenarios import newsvendor
from tests.support import run_cli


def winter(need, *, sign=1, spare=False, later=pyo.NonNegativeReals):
    model = pyo.ConcreteModel()
    model.boilers = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 5))
    model.made, model.bought = pyo.Var(bounds=(0, None)), pyo.Var(domain=later, bounds=(0, 999))
    model.met = pyo.Constraint(expr=model.made + model.bought >= need)
    model.room = pyo.Constraint(expr=model.made <= 25 * model.boilers)
    if spare and need > 50:
        model.spare = pyo.Constraint(expr=model.made <= 500)
    cost = 58 * model.boilers + model.made + 5 * model.bought
    model.cost = pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    return model


CHANCES = {30: 0.5, 70: 0.25, 110: 0.25}


def solve_winter(options, **given):
    return bp.decompose(lambda need: winter(need, **given), "boilers", scenarios=CHANCES, **options)


def test_the_intervals_hold_the_optimum_of_a_huge_problem(tmp_path):
    path, optimum = newsvendor(tmp_path, 20, 10)
    problem = bp.read(path)
    result = bp.solve(problem, samples=53, evpi=True)
    assert (result.status, result.bound, result.gap) == ("estimated", None, None)
    assert result.lower_bound is result.upper_bound is None
    assert result.estimate["lower"][0] <= optimum <= result.estimate["upper"][1]
    assert result.objective == pytest.approx(optimum, rel=2e-3)
    assert result.evpi == pytest.approx(optimum - 20 * 5.5, rel=0.01)
    assert bp.solve(problem, samples=53).estimate == result.estimate
    assert bp.solve(problem, samples=53, seed=1).estimate != result.estimate


@pytest.mark.parametrize(
    "given", [{}, {"sign": -1}, {"spare": True}, {"later": pyo.Integers}], ids=range(4)
)
def test_a_sample_is_never_optimal_even_if_it_is_exact(given):
    result, value = solve_winter({"samples": 4}, **given), 256 * given.get("sign", 1)
    assert (result.status, result.objective) == ("estimated", pytest.approx(value))
    assert result.estimate == dict.fromkeys(("lower", "upper"), pytest.approx([value] * 2, 1e-5))
    assert "optimal" not in repr(result) and "95% confidence" in repr(result)


def test_a_sample_follows_the_probabilities():
    model = bp.ModelProblem(winter, "boilers", scenarios={1: 0.0, 2: 0.7, 3: 0.3, 4: 0.0}).model
    sample = model.sample(10, np.random.default_rng(0))
    assert [one.program.row_lower[0] for one in sample.scenarios] == [2] * 7 + [3] * 3


def test_the_mean_of_a_sample_is_its_own():
    """A run that stops early takes its bound from that mean."""
    model = bp.ModelProblem(winter, "boilers", scenarios=CHANCES).model
    sample = model.sample(3, np.random.default_rng(0)).scenarios
    needs = [one.program.row_lower[0] for one in sample]
    assert sample.mean().program.row_lower[0] == pytest.approx(np.mean(needs)) != 60


def must_cover(need):
    model = winter(need)
    model.bought.setub(0)
    model.boilers.domain = pyo.NonNegativeReals
    return model


def test_a_solution_that_fails_in_other_scenarios_is_not_reported():
    result = bp.decompose(must_cover, "boilers", scenarios={30: 0.97, 110: 0.03}, samples=1)
    assert (result.objective, result.variables, result.estimate["upper"]) == (None, {}, None)
    assert "infeasible in other scenarios" in result.warnings[0]
    assert (
        bp.decompose(must_cover, "boilers", scenarios=[30, 200], samples=2).status == "infeasible"
    )


def test_limits_end_the_sampling():
    assert solve_winter({"samples": 4, "time_limit": 0}).status == "time_limit"
    assert solve_winter({"samples": 4, "observer": lambda _: True}).status == "interrupted"


@pytest.mark.parametrize("option", [{"samples": 5}, {"vss": True}, {"evpi": True}])
def test_other_problems_are_refused(option):
    for problem in (bp.generate("uniform", sites=4, p=2), bp.ModelProblem(winter(30))):
        with pytest.raises(bp.InputError, match=f"{next(iter(option))} is for two-stage problems"):
            bp.solve(problem, **option)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_spread_and_both_values_of_a_worked_example(sign):
    result = solve_winter({"vss": True, "evpi": True}, sign=sign)
    costs = np.array([146, 146, 266, 466])
    assert result.first_stage == {"boilers": 2}
    assert result.spread["deviation"] == pytest.approx(costs.std())
    assert result.spread["percentiles"][::100] == sorted(sign * costs[[0, -1]])
    alone = (108 * 2 + 244 + 382) / 4
    assert (result.vss, result.evpi) == (0, pytest.approx(256 - alone))


@pytest.mark.parametrize("seed", range(12))
def test_the_evpi_is_that_of_the_scenarios_solved_alone(seed):
    model = RandomScenarios(seed, integer=seed % 2 == 0)
    result = bp.solve(model.problem(), evpi=True)
    alone = sum(p * model.optimum([(1.0, own)]) for p, own in model.each() if p)
    if abs(alone) < INF and result.status == "optimal":
        assert result.evpi == pytest.approx(model.optimum() - alone, rel=1e-6, abs=1e-5)
    else:
        assert result.evpi is None and "EVPI is not given" in result.warnings[0]


def test_the_vss_is_what_the_mean_loses(tmp_path):
    path, optimum = newsvendor(tmp_path, 2, 10)
    assert bp.solve(bp.read(path), vss=True).vss == pytest.approx(2 * (5.5 + 4 * 1.25) - optimum)
    infinite = bp.decompose(must_cover, "boilers", scenarios=[30, 110], vss=True)
    assert infinite.vss is None and "it is infinite" in infinite.warnings[0]
    assert "have no mean" in solve_winter({"vss": True}, spare=True).warnings[0]


def test_an_estimate_is_printed_saved_and_reported(tmp_path):
    path, page = newsvendor(tmp_path, 20, 10)[0], tmp_path / "report.html"
    flags = "--samples", 7, "--vss", "--json", "--out", tmp_path / "out", "--report", page
    printed, loaded = json.loads(run_cli("solve", path, *flags).stdout), bp.load_result(flags[5])
    assert printed["status"] == "estimated" and printed["vss"] > 0
    assert loaded.to_dict() == printed
    for words in ("Estimated from samples", "What to decide now", "the stochastic solution"):
        assert words in page.read_text()
