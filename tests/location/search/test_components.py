"""Each component does work when it is on and none when it is off, for the same optimum."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.benders.branch_and_cut import search
from benders_pyomo.benders.branch_and_cut import tree as lp_search
from benders_pyomo.benders.branch_and_cut.cutting import Cutting
from benders_pyomo.core.options import TREE_COMPONENTS
from benders_pyomo.location.search import heuristics, reduced
from benders_pyomo.location.search import tree as trees
from benders_pyomo.location.search.regions.part import Part
from benders_pyomo.solvers.highs.lp import Lp
from tests.location.search.places import rings
from tests.support import ROOT, assert_solves_to

# For each component, the function that does its work, and how much one call did.
WORK = {
    "local-search": (heuristics, "local_search", lambda *_: 1),
    "crossover": (heuristics, "crossover", lambda mixed, *terms: (mixed != terms[-2]).sum()),
    "ascent": (reduced, "proximal_ascent", lambda done, *_: done[1]),
    "fixing": (reduced.Ascent, "decisions", lambda decided, *_: np.count_nonzero(decided[0])),
    "lagrangian-tree": (trees.Task, "run", lambda _, task: task.work),
    "gomory": (lp_search, "add_gomory_cuts", lambda count, *_: count),
    "ageing": (Lp, "delete_rows", lambda _, lp, rows: rows.size),
}


@cache
def grid(seed):
    """Points on a grid, with many sites open, have odd cycles all over. With its optimum."""
    points = 10 * np.argwhere(np.random.default_rng(seed).random((11, 11)) < 0.8)
    instance = bp.Instance.from_points(points, p=20, rounding="floor")
    return instance, bp.solve(instance, method="radius").objective


def test_no_component_lacks_a_test():
    general = {"relaxation", "rounding", "stabilisation", "trust-region", "partition", "fallback"}
    assert {*WORK, "regions", "zero-half", "annealing", *general} == set(TREE_COMPONENTS)


@pytest.mark.parametrize(("name", "seed"), [*product(WORK, [10]), ("gomory", 0), ("ageing", 20)])
def test_a_component_of_location_runs_unless_it_is_left_out(name, seed, spy):
    (instance, optimum), work = grid(seed), spy(*WORK[name])
    on_the_lp = ["lagrangian-tree"] if name in ("ascent", "fixing", "gomory", "ageing") else []
    assert_solves_to(bp.solve(instance, without=[name, *on_the_lp]), optimum)
    assert sum(work) == 0
    assert_solves_to(bp.solve(instance, without=on_the_lp), optimum)
    assert sum(work) > 0


def test_regions_run_unless_they_are_left_out(spy):
    instance, work = (
        bp.Instance.from_points(rings(np.random.default_rng(0), 8), p=20),
        spy(Part, "aim"),
    )
    optimum = bp.solve(instance, without="regions").objective
    assert not work
    assert_solves_to(bp.solve(instance), optimum)
    assert work


def test_stabilisation_separates_away_from_the_lps_solution_unless_it_is_left_out(spy):
    def moved(_, cutting, step, solution):
        return not np.allclose(points[-1], cutting.relaxation.point(solution.x), atol=1e-5)

    points, inner = (
        spy(Cutting, "step", lambda _, cutting, point, solution: point),
        spy(Cutting, "cut", moved),
    )
    problem = bp.read(ROOT / "models" / "capacitated_location.py")
    optimum = bp.solve(problem, method="direct").objective
    assert_solves_to(bp.solve(problem, without="stabilisation"), optimum)
    assert sum(inner) == 0
    assert_solves_to(bp.solve(problem), optimum)
    assert sum(inner) > 0


def test_feasibility_cuts_are_rounded_unless_that_is_left_out(spy):
    problem, work = bp.read(ROOT / "models" / "network_design.py"), spy(search, "rounded_up")
    plain = bp.solve(problem, dual_rule="solver", without=["rounding", "fallback"])
    assert not work
    assert_solves_to(bp.solve(problem, dual_rule="solver", without="fallback"), plain.objective)
    assert work


def test_one_block_starts_at_its_lp_bound_unless_that_is_left_out():
    problem = bp.read(ROOT / "models" / "network_design.py")
    first, plain = (bp.solve(problem, without=names) for names in ([], ["relaxation"]))
    assert first.objective == pytest.approx(plain.objective) and first.cuts < plain.cuts
