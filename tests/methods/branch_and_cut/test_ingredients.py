"""Each ingredient does work when it is on and none when it is off, for the same optimum."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.highs.lp import Lp
from benders_pyomo.methods.branch_and_cut import ascent, heuristics, lagrangian_tree, lp_search
from benders_pyomo.methods.branch_and_cut.cutting import Cutting
from benders_pyomo.problem.options import INGREDIENTS
from tests.support import ROOT, assert_solves_to

# For each ingredient, the function that does its work, and how much one call did.
WORK = {
    "local-search": (heuristics, "local_search", lambda *_: 1),
    "crossover": (heuristics, "best_groups", lambda taken, *_: taken.sum()),
    "ascent": (ascent, "ascend", lambda _, *arguments: arguments[-2]),
    "fixing": (ascent.Ascent, "decisions", lambda decided, *_: np.count_nonzero(decided[0])),
    "lagrangian-tree": (lagrangian_tree.Diver, "dive", lambda _, diver, *__: diver.nodes),
    "gomory": (lp_search, "add_gomory_cuts", lambda count, *_: count),
    "ageing": (Lp, "delete_rows", lambda _, lp, rows: rows.size),
}


@cache
def grid(seed):
    """Points on a grid, with many sites open, have odd cycles all over. With its optimum."""
    points = 10 * np.argwhere(np.random.default_rng(seed).random((11, 11)) < 0.8)
    instance = bp.Instance.from_points(points, p=20, rounding="floor")
    return instance, bp.solve(instance, method="radius").objective


def test_no_ingredient_lacks_a_test():
    assert {*WORK, "stabilisation"} == set(INGREDIENTS)


@pytest.mark.parametrize(("name", "seed"), [*product(WORK, [10, 20]), ("gomory", 0), ("gomory", 3)])
def test_an_ingredient_of_location_runs_unless_it_is_left_out(name, seed, spy):
    (instance, optimum), work = grid(seed), spy(*WORK[name])
    on_the_lp = ["lagrangian-tree"] if name in ("ascent", "fixing", "gomory", "ageing") else []
    assert_solves_to(bp.solve(instance, without=[name, *on_the_lp]), optimum)
    assert sum(work) == 0
    assert_solves_to(bp.solve(instance, without=on_the_lp), optimum)
    assert sum(work) > 0


def test_stabilisation_separates_away_from_the_lps_solution_unless_it_is_left_out(spy):
    def moved(_, cutting, step, solution):
        return not np.allclose(points[-1], cutting.relaxation.point(solution.x), atol=1e-5)

    points, inner = (
        spy(Cutting, "step", lambda _, cutting, point: point),
        spy(Cutting, "cut", moved),
    )
    problem = bp.read(ROOT / "models" / "capacitated_location.py")
    optimum = bp.solve(problem, method="direct").objective
    assert_solves_to(bp.solve(problem, without="stabilisation"), optimum)
    assert sum(inner) == 0
    assert_solves_to(bp.solve(problem), optimum)
    assert sum(inner) > 0
