"""Ctrl-C ends this client's runs on a cluster, and no other client's."""

import os
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tests.study.experiment.common import running, wait_until
from tests.surroundings.common import COMMAND, environment, write

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses signals")

RULE = """import os, time
def f(face):
    with open({name!r} + ".pids", "a") as file:
        print(os.getpid(), file=file)
    while not os.path.exists({name!r} + ".gate"):
        time.sleep(0.05)
    return face.low
"""
SPEC = """[[instances]]
family = "uniform"
sites = 6
p = 2
seed = {seeds}
[[solve]]
method = "record"
dual_rule = "{name}.py:f"
"""


@pytest.fixture
def cluster():
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=2, processes=False, **local
    ) as cluster:
        yield cluster


@pytest.fixture
def start(cluster, tmp_path):
    """Starts an experiment whose runs wait for the file NAME.gate."""

    def start(name, seeds):
        rule, spec = RULE.format(name=str(tmp_path / name)), SPEC.format(name=name, seeds=seeds)
        write({f"{name}.py": rule, f"{name}.toml": spec})
        flags = ("--out", name, "--scheduler", cluster.scheduler_address, "-q")
        with open(f"{name}.log", "w") as log:
            process = subprocess.Popen(
                [*COMMAND, "experiment", f"{name}.toml", *flags],
                stderr=log,
                env=environment(),
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        stack.callback(process.wait)
        stack.callback(process.kill)
        stack.callback((tmp_path / f"{name}.gate").touch)
        return process

    with ExitStack() as stack:
        yield start


def run_of(name):
    pids = Path(f"{name}.pids")
    wait_until(lambda: pids.exists() and "\n" in pids.read_text(), f"a run of {name}")
    return psutil.Process(int(pids.read_text().split()[0]))


def test_a_client_says_that_it_waits_for_workers_and_ends_only_its_own_runs(cluster, start):
    other = start("other", [0])
    wait_until(lambda: "no workers" in Path("other.log").read_text(), "the warning")
    cluster.scale(1)
    others_run = run_of("other")
    mine = start("mine", [0, 1, 2])
    my_run = run_of("mine")
    mine.send_signal(signal.SIGINT)
    assert mine.wait() == 130
    wait_until(lambda: not running(my_run), "the run to end")
    assert running(others_run)
    Path("other.gate").touch()
    assert other.wait() == 0 and list(pd.read_csv("other/results.csv")["status"]) == ["optimal"]
    assert len(Path("mine.pids").read_text().split()) == 1
    assert (
        Path("other.log").read_text().count("\n") == Path("mine.log").read_text().count("\n") == 1
    )
