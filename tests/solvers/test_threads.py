"""HiGHS has one scheduler for us and for the user's own code. Neither may break the other."""

import highspy
import pytest

import benders_pyomo as bp
from tests.support import ROOT, brute_force, run_cli

INSTANCE = bp.generate("uniform", 6, p=2)
OURS = [
    {"method": "direct"},
    {"method": "direct", "threads": 3},
    {"method": "classical", "dual_rule": "solver", "solver_options": {"threads": 2}},
]


def own_solve(threads):
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", threads)
    own.maximize(own.addIntegral(0, 3))
    return own.getObjectiveValue()


@pytest.fixture(autouse=True)
def fresh_scheduler():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("options", OURS)
def test_solves_with_different_counts_take_turns(options):
    for threads in (2, 2, 1, 4):
        assert own_solve(threads) == 3
        assert bp.solve(INSTANCE, **options).objective == brute_force(INSTANCE)


def test_a_rule_may_run_highs_with_its_own_count():
    def rule(face):
        assert own_solve(2) == 3
        return face.low

    result = bp.solve(INSTANCE, method="classical", dual_rule=rule, subproblem="highs")
    assert result.objective == brute_force(INSTANCE)


def test_a_solve_inside_the_users_callback_leaves_theirs_running():
    own, found = highspy.Highs(), []
    own.silent()
    own.setOptionValue("threads", 2)
    own.setOptionValue("presolve", "off")
    x = own.addBinaries(12)
    own.addConstr(sum((7 + 3 * k) * x[k] for k in range(12)) <= 100)
    own.cbMipImprovingSolution.subscribe(
        lambda _: found.append(bp.solve(INSTANCE, method="direct").objective)
    )
    own.maximize(sum((8 + 3 * k) * x[k] for k in range(12)))
    assert own.getObjectiveValue() == 105 and set(found) == {brute_force(INSTANCE)}


def test_the_count_may_be_a_solver_option_of_a_command_or_an_experiment(tmp_path):
    flags = ["--method", "classical", "--dual-rule", "solver", "--solver-option", "threads=2"]
    solved = run_cli("solve", ROOT / "instances" / "euclidean.txt", *flags)
    assert solved.returncode == 0 and "optimal" in solved.stdout
    (tmp_path / "t.toml").write_text(
        '[[instances]]\nfamily="uniform"\nsites=6\np=2\n'
        '[[solve]]\nmethod="direct"\nsolver_options={threads=[1,2]}\n'
        '[[solve]]\nmethod="direct"\nthreads=2\n'
    )
    assert run_cli("experiment", "t.toml", "--out", "t", cwd=tmp_path).returncode == 0
    assert (tmp_path / "t" / "results.csv").read_text().count(",optimal,") == 3
