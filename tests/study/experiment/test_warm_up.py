"""An outside solver gets a toy only if it asks, in the run's process and off the clock."""

import os
from types import SimpleNamespace

import pytest

import benders_pyomo as bp
from benders_pyomo.study.experiment import measure, outside
from benders_pyomo.study.experiment.spec import read_spec
from benders_pyomo.study.experiment.warm_up import Loaded, toy_instance, warmed_on
from tests.study.experiment.common import SMALL, spec_of

TOY_SITES, REAL_SITES = toy_instance().n_sites, SMALL["sites"]


def test_the_toy_is_solved_before_the_clock_starts(monkeypatch, tmp_path):
    """The clock here moves only when the solver moves it, by one second for each site."""
    events, clock = [], SimpleNamespace(now=0.0)

    @warmed_on(toy_instance)
    def solver(instance, options):
        events.append((instance.n_sites, options.threads))
        clock.now += instance.n_sites
        return {"status": "time_limit"}

    monkeypatch.setattr(outside, "perf_counter", lambda: clock.now)
    monkeypatch.setattr(measure, "unpack", lambda *_: {"method": solver, "threads": 2})
    monkeypatch.setattr(measure.faulthandler, "enable", lambda: None)
    job = read_spec(spec_of(method=lambda instance, options: None)).jobs[0]
    measure.measure(job, Loaded(), tmp_path, SimpleNamespace(send=events.append), ())
    toy, started, real, finished = events
    assert (toy, type(started), real) == ((TOY_SITES, 2), measure.Started, (REAL_SITES, 2))
    assert finished.outcome.columns["seconds"] == REAL_SITES


@pytest.mark.usefixtures("warm")
@pytest.mark.parametrize("asks", [False, True])
def test_only_a_solver_that_asks_sees_the_toy_and_in_the_timed_process(asks, tmp_path):
    log = tmp_path / "calls"

    def solver(instance, options):
        with log.open("a") as file:
            print(instance.n_sites, os.getpid(), file=file)
        return {"status": "time_limit"}

    bp.experiment(spec_of(method=warmed_on(toy_instance)(solver) if asks else solver))
    calls = [line.split() for line in log.read_text().splitlines()]
    seen = [int(sites) for sites, process in calls if process == calls[-1][1]]
    assert seen == [TOY_SITES] * asks + [REAL_SITES]
    assert asks or {int(sites) for sites, _ in calls} == {REAL_SITES}


@pytest.mark.usefixtures("warm")
def test_a_toy_that_fails_fails_the_run():
    solver = warmed_on(lambda: 1 / 0)(lambda instance, options: {"status": "time_limit"})
    row = bp.experiment(spec_of(method=solver)).iloc[0]
    assert row["status"] == "error"
    assert "ZeroDivisionError" in row["message"]
