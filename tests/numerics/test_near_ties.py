"""Sums that differ by less than a solver's tolerance, or by no more than their own rounding."""

from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pyomo.core as pyo
import pytest
from scipy import sparse

import benders_pyomo as bp
from benders_pyomo.core.options import METHODS
from benders_pyomo.core.rounding import accurate_sums, running_sums
from benders_pyomo.solvers.highs.mip import solve_mip
from benders_pyomo.solvers.numerics.digits import in_digits
from benders_pyomo.solvers.numerics.presolve import counts_of, tightened
from benders_pyomo.solvers.numerics.scaling import WIDEST_ROW, nearly_tied_row
from benders_pyomo.solvers.program import Program
from tests.numerics.crossed import KINDS, amounts, some_sum
from tests.numerics.suite import crossed_case
from tests.solvers.common import CBC, GLPK

WITH_CAPACITIES = [method for method in METHODS if method != "radius"]
# Costs, loads, capacities and the optimum of single sourcing, by enumeration in fractions.
NEARLY_EQUAL = [
    (
        [[32, 63], [39, 33], [14, 40], [24, 86], [8, 69]],
        [99999995, 100000004, 299999998, 100000000, 300000003],
        [499999996, 700000002],
        26399999761,
    ),
    (
        [[75, 8], [41, 14], [93, 51], [69, 66], [29, 30]],
        [100000, 99999996, 99999997, 99999997, 100000000],
        [299999993, 300099989],
        16007499593,
    ),
]


@pytest.mark.parametrize("method", METHODS)
def test_a_plan_far_within_the_budget_is_not_lost(method):
    costs = [
        [12, 4800, 9300, 790, 36],
        [1230, 38, 159, 5540, 198],
        [489, 5, 244, 243, 418],
        [216, 65, 2880, 24, 7230],
    ]
    instance = bp.Instance.from_matrix(
        costs, fixed_costs=[36900, 3.5, 923, 0.169, 1150], budget=923
    )
    result = bp.solve(instance, method=method)
    assert (result.status, result.open_sites) == ("optimal", [1, 3])
    assert result.objective == pytest.approx(860.669, rel=1e-12)


def single_sourced(costs, loads, capacities):
    return bp.Instance.from_matrix(
        costs, demand=loads, capacities=capacities, p=2, single_source=True
    )


@pytest.mark.parametrize("method", WITH_CAPACITIES)
def test_nearly_equal_loads_keep_the_optimum_of_single_sourcing(method):
    for *numbers, optimum in NEARLY_EQUAL:
        result = bp.solve(single_sourced(*numbers), method=method)
        assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("solver", ["scip", GLPK, CBC])
def test_nearly_equal_loads_keep_it_under_other_solvers(solver):
    if solver == "scip":
        pytest.importorskip("pyscipopt")
    for *numbers, optimum in NEARLY_EQUAL:
        result = bp.solve(single_sourced(*numbers), method="direct", solver=solver)
        assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("method", WITH_CAPACITIES)
def test_a_few_units_of_load_are_split_off(method):
    """The first site holds the first client and 2 units more, which save 60 each."""
    costs = [[1, 99], [10, 70], [50, 60], [50, 60], [50, 60]]
    loads = [9999998, 29999995, 9999996, 10000003, 9999995]
    instance = bp.Instance.from_matrix(costs, demand=loads, capacities=[1e7, 59999990], p=2)
    result = bp.solve(instance, method=method)
    optimum = loads[0] + 70 * loads[1] + 60 * sum(loads[2:]) - 120
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=0.25))


def test_tightened_cuts_follow_a_record_that_is_whole_by_chance():
    tenths = [
        [0, 3, np.inf, 2, 2],
        [3, 0, 0, 2, 1],
        [3, 2, 2, 0, 3],
        [0, 2, 2, 0, 3],
        [0, 3, 3, np.inf, 2],
        [np.inf, 3, np.inf, 1, 0],
        [0, 2, np.inf, 3, 2],
    ]
    instance = bp.Instance.from_matrix(
        np.array(tenths) / 10, capacities=[5, 4, 3, 0, 4], max_sites=4, single_source=True
    )
    result = bp.solve(instance, method="record", tighten=True)
    assert (result.status, result.objective) == ("optimal", 0.2)


@pytest.mark.parametrize("method", METHODS)
def test_an_equation_that_no_whole_values_reach_is_infeasible(method):
    def extend(model):
        model.odd = pyo.Constraint(expr=sum(2 * z for z in model.z.values()) == 3)

    for fields in [{}, {"capacities": 9}][: 1 + (method != "radius")]:
        instance = bp.Instance.from_matrix(np.eye(4), fixed_costs=1, **fields)
        assert bp.solve(instance, method=method, model=extend).status == "infeasible"


def one_row(weights, lower, upper):
    row = sparse.csr_array(np.array([weights], float))
    return Program.of_binaries(np.ones(len(weights))).with_rows(row, *np.c_[[lower, upper]])


def knapsack(seed):
    """A row over binary columns, and by how much each choice passes its limit, as a part of it."""
    rng = Random(seed)
    weights, step = amounts(rng, rng.randint(2, 6), 1, (*KINDS, *["spread"] * 3))
    weights = [weight * rng.choice([1, 1, 1, 1, -1]) for weight in weights]
    limit, unit = some_sum(rng, weights, rng.randint(1, 6), step), rng.choice([1, -1, 2**-20, -32])
    ends = sorted([-np.inf * unit, float(limit) * unit])
    size = abs(limit) + sum(map(abs, weights))
    choices = product([0, 1], repeat=len(weights))
    excess = {z: (np.dot(weights, z) - limit) / size for z in choices}
    return one_row([float(weight) * unit for weight in weights], *ends), excess


def test_presolve_loses_and_gains_no_choice():
    for seed in range(200):
        program, excess = knapsack(seed)
        tight, fixed = tightened(program), np.arange(program.cost.size) % 3 < 2
        for z, over in excess.items():
            x = np.array(z, float)
            if over <= 0:
                fewest, most, _ = counts_of(tight)
                assert tight.is_feasible(x) and fewest <= sum(z) <= most, seed
                assert program.fixing(fixed, x).without_fixed_columns().is_feasible(x[~fixed]), seed
            assert over < 3e-14 or not tight.is_feasible(x), seed


def test_a_step_that_only_nearly_fits_does_not_move_a_limit():
    program = one_row(np.array([400000005, 399999995]) / 2**20, 8e8 / 2**20, np.inf)
    assert tightened(program).is_feasible(np.ones(2))


def test_highs_finds_the_best_choice_of_a_row_in_digits():
    for seed in range(150):
        program, excess = knapsack(seed)
        if (written := in_digits(program)) is not program:
            assert np.abs(written.matrix.data).max() <= WIDEST_ROW
        program.cost[:] = np.random.default_rng(seed).integers(-99, 30, program.cost.size)
        strict, loose = (
            min((program.cost @ z for z, over in excess.items() if over <= most), default=np.inf)
            for most in (0, 1e-12)
        )
        found = solve_mip(program).x
        assert loose <= (np.inf if found is None else program.cost @ np.rint(found)) <= strict, seed


def test_only_rows_with_many_near_ties_lose_the_solvers_word():
    def over_shares(weights):
        program = one_row(weights, -np.inf, 3e8)
        program.integer[:] = False
        return program

    tied = [99999997, 1e8, 100000004, 2e8]
    assert nearly_tied_row(over_shares(tied)) == 0
    assert nearly_tied_row(one_row(tied, -np.inf, 3e8)) is None
    assert nearly_tied_row(one_row(tied, -np.inf, 3e8), mixed_only=False) == 0
    for size in (3, 30, 300, 3000, 300_000):
        assert nearly_tied_row(over_shares(np.random.default_rng(0).uniform(1, 2, size))) is None


def test_sums_are_rounded_once():
    terms = np.array([1e12, *[0.1] * 10_000, -1e12])
    exact = float(10_000 * Fraction(0.1))
    assert running_sums(terms)[-1] == pytest.approx(exact, rel=1e-15)
    assert accurate_sums(np.zeros(terms.size, int), terms, 2) == pytest.approx(
        [exact, 0], rel=1e-15
    )


def test_a_slack_within_the_solvers_tolerance_is_used(monkeypatch):
    """No row is known to tie here, as in a large model, so only the solution shows the tie."""
    monkeypatch.setattr("benders_pyomo.solvers.numerics.scaling._FEW_NUMBERS", 0)
    result = crossed_case(2001855).solve(method="direct")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(89338.62186928319, rel=1e-9)
