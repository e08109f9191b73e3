"""What all methods promise about seeds, limits, observers, starts and bad rules."""

import signal

import numpy as np
import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.core.options import BENDERS_METHODS, METHODS
from tests.support import brute_force, untimed

COSTS = np.random.default_rng(3).integers(1, 100, (14, 9))
INSTANCE = bp.Instance.from_matrix(COSTS, p=3, clients=[f"c{j}" for j in range(14)])
OPTIMUM = brute_force(INSTANCE)


def assert_valid(result):
    assert result.bound <= OPTIMUM
    if result.objective is not None:
        assert result.objective == INSTANCE.cost(INSTANCE.plan(result.open_sites))


@pytest.mark.parametrize("method", METHODS)
def test_the_same_seed_gives_the_same_plan_and_trace(method):
    rule = {"dual_rule": "random"} if method in BENDERS_METHODS else {}
    first, second = (bp.solve(INSTANCE, method=method, seed=5, **rule) for _ in range(2))
    assert first.open_sites == second.open_sites
    pd.testing.assert_frame_equal(*(untimed(r) for r in (first, second)))
    assert (first.trace["lower_bound"].dropna() <= OPTIMUM).all()


@pytest.mark.parametrize("method", METHODS)
def test_an_observer_stops_the_run(method):
    result = bp.solve(INSTANCE, method=method, observer=lambda progress: True)
    assert result.status == "interrupted"
    assert_valid(result)


@pytest.mark.parametrize("method", ["two-phase", "classical", "record"])
def test_ctrl_c_keeps_the_best_plan_and_a_valid_bound(method):
    def press(progress):
        if progress.objective is not None and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    pressed, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = bp.solve(INSTANCE, method=method, observer=press)
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted" and len(result.open_sites) == 3
    assert_valid(result)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_the_answer_when_there_is_no_time(method):
    result = bp.solve(INSTANCE, method=method, start=[0, 1, 2], time_limit=0)
    assert result.status == "time_limit"
    assert result.objective <= INSTANCE.cost(INSTANCE.plan([0, 1, 2]))
    assert_valid(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [[0, 1, 2], [4]])
def test_a_start_does_not_change_the_optimum(method, start):
    assert bp.solve(INSTANCE, method=method, start=start).objective == OPTIMUM


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_is_kept_to(method):
    result = bp.solve(INSTANCE, method=method, gap=0.2)
    assert result.status == "optimal" and result.gap <= 0.2 + 1e-9
    assert_valid(result)


def test_classical_stops_at_the_iteration_limit():
    result = bp.solve(INSTANCE, method="classical", cuts="single", max_iterations=1)
    assert (result.status, result.iterations, result.cuts) == ("iteration_limit", 1, 1)
    assert_valid(result)


@pytest.mark.parametrize("method", BENDERS_METHODS)
def test_a_bad_rule_is_named_with_the_client_and_the_interval(method):
    def greedy(face):
        return face.high + 1

    def scalar(face):
        return 1.0

    with pytest.raises(bp.RuleError, match=r"'greedy' gave .* client c0, .* interval \[\d"):
        bp.solve(INSTANCE, method=method, dual_rule=greedy)
    with pytest.raises(bp.RuleError, match=r"'scalar' returned 1.0, .* shape \(14,\)"):
        bp.solve(INSTANCE, method=method, dual_rule=scalar)


@pytest.mark.parametrize("method", METHODS)
def test_the_library_is_silent(method, capfd):
    bp.solve(INSTANCE, method=method)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", BENDERS_METHODS)
def test_a_rules_memory_holds_nothing_but_what_the_rule_put_there(method):
    def counting(face):
        face.upcoming()
        assert face.memory == ({"calls": face.iteration} if face.iteration else {})
        face.memory["calls"] = face.iteration + 1
        return face.towards(face.survivors().mean(axis=0))

    result = bp.solve(INSTANCE, method=method, dual_rule=counting, depth=True)
    assert result.iterations > 0 and result.objective == OPTIMUM
