"""A quick part of the suite of badly scaled problems, and checks of its reference and judge."""

from dataclasses import replace

import pytest

from tests.numerics.suite import (
    SOLVED,
    UNSOLVED,
    crossed_case,
    judge,
    location_case,
    model_case,
    outcomes,
)
from tests.solvers.common import CBC, GLPK

QUICK = 200
# Seeds on which a solver's own word is wrong, or which reach a rare path.
RARE = [557, 748, 1294, 1832, 1904, 2234, 4502, 7048, 8220, 9808, 22529, 22970, -366]


@pytest.mark.parametrize(
    "seeds", [*(range(k, k + 100) for k in range(0, QUICK, 100)), range(-50, 0)]
)
def test_no_answer_is_wrong_and_nearly_all_are_solved(seeds):
    runs = [run for seed in seeds for run in outcomes(seed).values()]
    assert [run.line for run in runs if run.verdict not in (SOLVED, UNSOLVED)] == []
    assert sum(run.verdict == SOLVED for run in runs) >= 0.99 * len(runs)


@pytest.mark.parametrize("first", range(0, 60, 30))
def test_no_answer_is_wrong_with_all_options_crossed(first):
    runs = [run for seed in range(first, first + 30) for run in outcomes(seed, "crossed").values()]
    assert [run.line for run in runs if run.verdict != SOLVED] == []


@pytest.mark.parametrize("seed", [31355, 1001767, 1004212, 1008755, 2001855, 2005733])
def test_no_answer_is_wrong_on_costs_that_are_faint_beside_others(seed):
    assert {run.verdict for run in outcomes(seed, "crossed").values()} == {SOLVED}


@pytest.mark.parametrize("seed", RARE)
def test_no_answer_is_wrong_on_rare_numbers(seed):
    assert {run.verdict for run in outcomes(seed).values()} <= {SOLVED, UNSOLVED}


@pytest.mark.parametrize("solver", ["scip", GLPK, CBC])
def test_other_solvers_give_no_wrong_answer(solver):
    if solver == "scip":
        pytest.importorskip("pyscipopt")
    for seed in (19, 64, 65, 103, 211, 262, 264, 266, 293, 343, 754):
        runs = outcomes(seed, solver=solver).values()
        assert [run.line for run in runs if run.verdict != SOLVED] == []


def test_the_judge_finds_an_error_of_one_unit():
    cases = (location_case(seed) for seed in range(3, 200, 10))
    case = next(c for c in cases if c.optimum and c.optimum > 1e10 and not c.tolerance)
    right = case.solve()
    above, below = right.objective + 1, right.objective - 1
    assert judge(right, case) == SOLVED
    assert judge(replace(right, objective=above, bound=above), case) == "wrong optimal"
    assert judge(replace(right, objective=below, bound=below), case) == "infeasible solution"
    assert judge(replace(right, status="infeasible"), case) == "false infeasible"
    stopped = replace(right, status="precision_limit", objective=above + 1, warnings=["why"])
    assert judge(stopped, case) == UNSOLVED
    assert judge(replace(stopped, bound=above), case) == "invalid bound"


def test_the_judge_finds_a_plan_that_breaks_a_limit():
    cases = map(crossed_case, range(100))
    case = next(c for c in cases if c.optimum is not None and c.location.p)
    right = case.solve()
    assert judge(right, case) == SOLVED
    assert judge(replace(right, open_sites=right.open_sites[1:]), case) == "infeasible plan"


def test_the_suite_has_problems_without_a_solution():
    kinds = {type(model_case(seed).optimum).__name__ for seed in range(0, QUICK, 2)}
    assert {"Fraction", "NoneType"} <= kinds
