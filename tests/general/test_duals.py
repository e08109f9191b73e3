"""The suffixes `dual` and `rc` get optimal prices of the full model, or are cleared."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from tests.general.energy import power_system
from tests.general.random_milp import RandomMilp

METHODS = ("branch-and-cut", "classical", "two-phase", "direct")


def with_suffixes(model):
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def solvable(count, *, integer):
    """Seeded models that have an optimum, with it. Their rows and columns are in odd units."""
    seed = 0
    while count:
        milp, rng, seed = RandomMilp(seed), np.random.default_rng(seed), seed + 1
        if not integer:
            milp.program = replace(milp.program, integer=milp.program.integer & False)
        status, optimum = milp.answer()
        if status == "optimal" and milp.program.integer.any() == integer:
            count -= 1
            yield milp, optimum, 10.0 ** rng.choice([0, 0, 5], milp.program.row_lower.size)


def check_duals(milp, optimum, units, method):
    """The prices have the right signs, and their dual objective is the optimum."""
    program, model = milp.program, with_suffixes(milp.pyomo()[0])
    for row, unit in zip(model.rows.values(), units.tolist(), strict=True):
        limits = [None if limit is None else unit * limit for limit in (row.lb, row.ub)]
        row.set_value((limits[0], unit * row.body, limits[1]))
    master = [model.x[k] for k in range(len(milp.kinds))]
    result = bp.decompose(model, master, method=method, without=["fallback"] * (method != "direct"))
    assert result.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)
    x = np.array([variable.value for variable in model.x.values()])
    program = program.fixing(program.integer, x)
    dual = milp.sign * units * np.array([model.dual[row] for row in model.rows.values()])
    reduced, scale = program.cost - dual @ program.matrix, 1 + np.abs(program.cost).max()
    loaded = [milp.sign * model.rc.get(variable, 0.0) for variable in model.x.values()]
    assert loaded == pytest.approx(reduced, abs=1e-9 * scale)
    total = program.offset
    for prices, lower, upper in (
        (dual, program.row_lower, program.row_upper),
        (reduced, program.lower, program.upper),
    ):
        used = np.abs(prices) > 1e-9 * scale
        total += prices[used] @ np.where(prices > 0, lower, upper)[used]
    assert milp.sign * total == pytest.approx(optimum, rel=1e-7, abs=1e-7 * scale)
    return result


@pytest.mark.parametrize("method", METHODS)
def test_the_duals_of_200_lps_are_feasible_and_give_the_optimum(method):
    signs = set()
    for milp, optimum, units in solvable(200, integer=False):
        check_duals(milp, optimum, units, method)
        signs.add(milp.sign)
    assert signs == {1, -1}


@pytest.mark.parametrize("method", METHODS)
def test_with_integers_the_duals_are_those_with_the_integers_fixed(method):
    for milp, optimum, units in solvable(15, integer=True):
        assert "integer variables fixed" in check_duals(milp, optimum, units, method).notes[-1]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_signs_are_those_of_pyomos_solvers(sense):
    def build():
        m = with_suffixes(pyo.ConcreteModel())
        m.a, m.b, m.c = (pyo.Var(bounds=(0, 9)) for _ in range(3))
        m.most = pyo.Constraint(expr=m.a + 2 * m.b + m.c <= 10)
        m.least = pyo.Constraint(expr=m.b >= m.a - 1)
        m.gain = pyo.Objective(expr=-sense * (3 * m.a + m.b - m.c), sense=sense)
        return m

    ours, theirs = build(), build()
    bp.decompose(ours, [ours.a], method="classical")
    pyo.SolverFactory("appsi_highs").solve(theirs)
    for name in ("dual", "rc"):
        found, wanted = ({k.name: v for k, v in m.component(name).items()} for m in (ours, theirs))
        assert found == pytest.approx(wanted) and any(wanted.values())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gap", [0, 0.05])
def test_an_earlier_solves_duals_are_replaced_by_prices_that_pay_the_optimum(method, gap):
    model, master = power_system(days=20)
    pyo.SolverFactory("appsi_highs").solve(with_suffixes(model))
    model.size["wind"].setub(0)
    result = bp.decompose(model, master, method=method, gap=gap)
    paid = sum(model.dual[model.balance[t]] * load for t, load in model.load_at.items())
    assert paid == pytest.approx(result.objective, rel=1e-9)
    assert pyo.value(model.cost) == pytest.approx(paid, rel=1e-9)
    assert model.rc[model.size["wind"]] < 0 and not result.warnings


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"max_iterations": 2}, "not proven optimal"),
        ({"time_limit": 0}, "no solution"),
        ({"observer": lambda progress: progress.objective is not None}, "interrupted"),
    ],
)
def test_without_duals_the_suffixes_are_cleared_with_a_warning(options, reason):
    model, master = power_system()
    pyo.SolverFactory("appsi_highs").solve(with_suffixes(model))
    result = bp.decompose(model, master, method="classical", **options)
    assert not model.dual and not model.rc
    assert any("no duals" in text and reason in text for text in result.warnings)


def test_an_infeasible_model_loses_its_old_duals():
    model, master = power_system(shedding=False)
    pyo.SolverFactory("appsi_highs").solve(with_suffixes(model))
    model.size.setub(1)
    result = bp.decompose(model, master)
    assert result.status == "infeasible" and not model.dual and "no duals" in result.warnings[0]


def test_suffixes_that_import_nothing_and_solves_that_load_nothing_are_left_alone():
    model, master = power_system(days=2)
    model.dual, model.rc = pyo.Suffix(), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.rows[1]] = model.rc[model.store] = 7
    bp.solve(bp.ModelProblem(model, master))
    assert list(model.rc.values()) == [7]
    bp.decompose(model, master)
    assert list(model.dual.values()) == [7] and len(model.rc) > 1
