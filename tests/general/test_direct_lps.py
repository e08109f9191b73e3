"""`direct` solves a large LP once, and checks the answer from the solver's basis."""

import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.solvers.highs import lp, mip
from tests.general.energy import power_system


def with_exports(price):
    """Power can be sold without limit, from a plant that costs 1 for each unit."""
    model, _ = power_system(days=20, hours=12)
    model.sold, model.plant = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
    model.export = pyo.Constraint(expr=model.sold <= model.plant)
    model.cost.expr += model.plant - price * model.sold
    return model


@pytest.mark.parametrize("seed", range(3))
def test_the_checks_take_few_pivots(seed, monkeypatch):
    model, _ = power_system(days=30, hours=12, seed=seed)
    model.cap = pyo.Constraint(expr=0.37 * sum(model.made["gas", :, :]) <= 20_000)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pivots = {lp: 0, mip: 0}
    run = lp.run_on_own_threads

    def counting(user):
        def counted(highs):
            run(highs)
            pivots[user] += highs.getInfo().simplex_iteration_count

        return counted

    monkeypatch.setattr(lp, "run_on_own_threads", counting(lp))
    monkeypatch.setattr("benders_pyomo.solvers.highs.mip_run.run_on_own_threads", counting(mip))
    result = bp.decompose(model, method="direct")
    assert result.status == "optimal" and pivots[lp] < pivots[mip] / 20
    assert 0 < result.solver_seconds < result.seconds - result.build_seconds


@pytest.mark.parametrize(
    ("price", "status"),
    [(0.5, "optimal"), (1, "optimal"), (1 + 1e-9, "unbounded"), (2, "unbounded")],
)
@pytest.mark.parametrize("method", ["direct", "branch-and-cut"])
def test_a_ray_is_found_even_if_the_solver_overlooks_it(price, status, method):
    assert bp.decompose(with_exports(price), method=method).status == status


def test_an_infeasible_lp_with_a_ray_is_infeasible():
    model = with_exports(2)
    model.never = pyo.Constraint(expr=model.store <= -1)
    assert bp.decompose(model, method="direct").status == "infeasible"


def test_the_solvers_own_time_is_saved_and_compared(tmp_path):
    model, _ = power_system(days=2)
    result = bp.decompose(model, method="direct")
    bp.save_result(result, tmp_path / "out")
    assert bp.load_result(tmp_path / "out").solver_seconds == result.to_dict()["solver_seconds"] > 0
    table = bp.compare(model, ["direct", "classical"])
    assert list(table["solver_seconds"].notna()) == [True, False]


@pytest.mark.parametrize("unit", [1e-12, 1e-7, 1e-4, 1e5])
def test_an_lp_is_solved_once_in_any_unit_of_cost(unit, spy):
    model, _ = power_system(days=10, hours=12)
    optimum = bp.decompose(model, method="direct").objective
    model.cost.expr = unit * (model.cost.expr - 0.999 * optimum)
    solves = spy(mip, "run_mip", lambda *_: None)
    result = bp.decompose(model, method="direct")
    assert (result.status, len(solves)) == ("optimal", 1)
    assert result.objective == pytest.approx(unit * optimum / 1000, rel=1e-8, abs=0)
