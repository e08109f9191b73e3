"""The method `two-phase`: exact with any component or solver, and each component at work."""

import highspy
import numpy as np
import pytest
from pyomo.core import Constraint

import benders_pyomo as bp
from benders_pyomo.benders.master.cut_master import CutMaster
from benders_pyomo.benders.master.epigraph import Epigraph, WarmRelaxation
from benders_pyomo.core.options import COMPONENTS_OF
from benders_pyomo.location.formulation import LocalSearch
from benders_pyomo.solvers.milp import solver
from tests.cases import UserModel, badly_scaled, constrained
from tests.solvers.common import CBC, GLPK
from tests.support import DATA, assert_solves_to, brute_force, needs_data


def with_a_gap(seed):
    """Uniform costs leave the LP well below the optimum, so that both phases have work."""
    costs = np.random.default_rng(seed).integers(1, 100, (39, 13))
    return bp.Instance.from_matrix(costs, **({"p": 3} if seed % 2 else {"fixed_costs": 200}))


LARGER = bp.Instance.from_matrix(np.random.default_rng(0).integers(1, 100, (40, 40)), p=5)


def solve(instance=LARGER, **options):
    return bp.solve(instance, method="two-phase", **options)


@pytest.mark.parametrize(
    "without", [(), *sorted({*COMPONENTS_OF["two-phase"]} - {"lazy-cuts", "fallback"})]
)
def test_the_optimum_is_found_without_any_component(without):
    results = [solve(with_a_gap(seed), without=without) for seed in range(6)]
    for seed, result in enumerate(results):
        assert_solves_to(result, brute_force(with_a_gap(seed)))
    assert any(result.nodes for result in results) and not results[0].warnings


@pytest.mark.parametrize("cuts", ["single", 4])
@pytest.mark.parametrize("name", ["highs", "scip", GLPK, CBC])
def test_any_solver_finishes_with_grouped_cuts(name, cuts):
    for seed in range(2):
        result = solve(with_a_gap(seed), solver=name, cuts=cuts, without="local-search")
        assert_solves_to(result, brute_force(with_a_gap(seed)))


def test_scip_keeps_to_users_rows_and_wide_numbers():
    options = {"solver": "scip", "without": ["heuristic", "lp-phase"]}
    for seed in range(12):
        instance = constrained(seed)
        user = UserModel.random(seed, instance)
        optimum = brute_force(instance, user.extra)
        assert_solves_to(solve(instance, model=user.extend, **options), optimum)
        assert_solves_to(solve(badly_scaled(seed), **options), brute_force(badly_scaled(seed)))


def test_scip_needs_one_tree_unless_lazy_cuts_are_left_out(spy):
    trees, rounds = spy(solver, "solve_lazily"), spy(solver.PyomoSolver, "solve")
    options = {"solver": "scip", "without": ["heuristic", "lp-phase"]}
    lazy = solve(with_a_gap(1), **options)
    assert (len(trees), len(rounds)) == (1, 0) and lazy.iterations > 3
    solve(with_a_gap(1), solver="scip", without=[*options["without"], "lazy-cuts"])
    assert len(trees) == 1 and len(rounds) > 1


def test_a_limit_or_an_error_inside_scips_tree_comes_out():
    options = {"solver": "scip", "without": ["heuristic", "lp-phase"]}
    assert solve(max_iterations=3, **options).status == "iteration_limit"
    with pytest.raises(bp.RuleError, match="ZeroDivision"):
        solve(dual_rule=lambda face: face.low + 0 / (3 - face.iteration), **options)


def test_every_cut_comes_from_the_rule_and_lands_in_the_users_model():
    plans, models = [], []

    def rule(face):
        plans.append(face.plan)
        return face.high

    result = solve(dual_rule=rule, model=models.append)
    assert len(plans) == result.iterations and any((plan % 1).any() for plan in plans)
    rows = list(models[0].component_data_objects(Constraint))
    assert len(rows) > LARGER.n_clients


def test_depth_is_measured_and_the_saved_master_has_the_optimum(tmp_path):
    result = solve(with_a_gap(1), depth=True, write_master=tmp_path / "master.lp")
    assert result.trace["standalone_depth"].notna().sum() == result.iterations
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "master.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result.objective, abs=1)


def test_a_gap_gives_a_valid_bound_although_sites_were_fixed():
    for seed in range(10):
        result = solve(with_a_gap(seed), gap=0.05, without="local-search")
        assert result.bound <= brute_force(with_a_gap(seed)) <= result.objective


def test_each_component_is_at_work_unless_it_is_left_out(spy):
    def fixed(_, master, lower, upper):
        return int((lower == upper).sum())

    work = {
        "heuristic": spy(LocalSearch, "round"),
        "lp-phase": spy(WarmRelaxation, "solve"),
        "fixing": spy(CutMaster, "narrow", fixed),
        "warm-start": spy(solver.Solver, "solve_arrays", lambda *call: call[3].start is not None),
        "every-plan": spy(Epigraph, "solve", lambda *call: call[2].on_solution is not None),
        "batching": spy(WarmRelaxation, "add", lambda _, lp, rows: len(rows) > 1),
    }
    for name, calls in work.items():
        for without in ((), name):
            calls.clear()
            solve(without=without)
            assert any(calls) == (not without), name


def test_slack_cuts_leave_and_those_at_multiples_arrive(spy):
    held = spy(Epigraph, "solve", lambda _, epigraph, request: len(epigraph.known))
    rows = {}
    for without in ("multiples", ("multiples", "ageing"), ()):
        held.clear()
        solve(without=without)
        rows[without] = held[0]
    assert rows["multiples"] < min(rows["multiples", "ageing"], rows[()])


def test_stabilisation_cuts_away_from_the_solutions(spy):
    solutions = spy(WarmRelaxation, "solve", lambda found, *_: found.x[: LARGER.n_sites])
    elsewhere = {}
    for without in ((), ("stabilisation",)):
        plans = []
        solve(
            dual_rule=lambda face, plans=plans: plans.append(face.plan) or face.low,
            without=[*without, "multiples"],
        )
        inner = [plan for plan in plans if (plan % 1).any()]
        elsewhere[without] = sum(not any(np.allclose(plan, x) for x in solutions) for plan in inner)
    assert elsewhere[()] > 0 == elsewhere["stabilisation",]


def test_an_unknown_component_is_answered_with_all_the_known_ones():
    with pytest.raises(bp.InputError) as error:
        bp.solve(bp.generate("uniform", 5, p=2), method="two-phase", without=["nonsense"])
    assert all(name in str(error.value) for name in COMPONENTS_OF["two-phase"])


def test_a_component_of_another_method_is_a_warning():
    assert "no component gomory" in solve(with_a_gap(0), without="gomory").warnings[0]


@pytest.mark.parametrize("method", ["classical", "record", "direct"])
def test_any_method_can_start_from_local_search(method):
    result = bp.solve(with_a_gap(1), method=method, start="heuristic")
    first = result.trace.iloc[0]
    assert (first["phase"], first["iteration"]) == ("heuristic", 0) and first["objective"] > 0
    assert_solves_to(result, brute_force(with_a_gap(1)))


def test_a_site_that_is_labelled_heuristic_is_a_start():
    instance = bp.Instance.from_matrix([[1, 5]], sites=["a", "heuristic"], p=1)
    assert bp.solve(instance, method="classical", start="heuristic", time_limit=0).objective == 5


@needs_data
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("orlib-pmed/pmed2.txt", 4093),
        ("orlib-pmed/pmed6.txt", 7824),
        ("orlib-uncap/cap131.txt", 793439.562),
        ("kratica-m/MO1", 1305.951),
    ],
)
def test_published_optima(name, optimum):
    assert solve(bp.read(DATA / name)).objective == pytest.approx(optimum, abs=0.01)
