"""The unit commitment and capacity expansion models in models/."""

from itertools import product

import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.core.usercode import load_function
from tests.support import ROOT

commitment = load_function(f"{ROOT}/models/unit_commitment.py:build")
expansion = load_function(f"{ROOT}/models/capacity_expansion.py:build")
METHODS = ("direct", "branch-and-cut", "classical")


@pytest.mark.parametrize("seed", [0, 1])
def test_unit_commitment_has_the_cost_of_its_best_schedule(seed):
    model, solver, costs = commitment(2, 3, 2, seed), pyo.SolverFactory("highs"), []
    for schedule in product((0, 1), repeat=6):
        for variable, value in zip(model.on.values(), schedule, strict=True):
            variable.setlb(value)
            variable.setub(value)
        found = solver.solve(model, load_solutions=False)
        if pyo.check_optimal_termination(found):
            costs.append(found.problem.upper_bound)
    assert 1 < len(costs) < 64  # minimum up times forbid some
    for method in METHODS:
        result = bp.decompose(commitment(2, 3, 2, seed), method=method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(min(costs)))


@pytest.mark.parametrize("seed", [0, 1])
def test_capacity_expansion_has_the_optimum_and_the_prices_of_its_lp(seed):
    model = expansion(3, 8, seed)
    pyo.SolverFactory("highs").solve(model)
    paid = sum(model.dual[row] * row.ub for row in model.balance.values())
    assert paid == pytest.approx(model.cost())  # at these prices, demand pays for everything
    for method in METHODS:
        result = bp.decompose(expansion(3, 8, seed), ["capacity"], method=method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(model.cost()))


@pytest.mark.parametrize(("name", "size"), [("unit_commitment", 80), ("capacity_expansion", 5)])
def test_the_file_chooses_its_master(name, size):
    result = bp.solve(bp.read(ROOT / "models" / f"{name}.py"), without="fallback")
    assert result.status == "optimal"
    assert any(note.startswith(f"Master variables: {size}.") for note in result.notes)
