"""Another time limit repeats only the runs that a limit could have affected."""

import json
import math
from pathlib import Path

import pytest

import benders_pyomo as bp
from benders_pyomo.study.experiment.folder import Folder
from tests.study.experiment.common import SMALL, spec_of

pytestmark = pytest.mark.usefixtures("warm")


def limited(limit, instances=SMALL, **solve):
    return spec_of(instances, **solve) | {"time_limit": limit}


def due(spec, **keywords):
    return list(bp.experiment(spec, "out", dry_run=True, **keywords)["status"] == "missing")


def stored(limit, **columns):
    """Store one run, and change how it ended."""
    path = Path(f"out/runs/{bp.experiment(limited(limit), 'out')['run'][0]}.json")
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"columns": record["columns"] | columns}))


@pytest.mark.parametrize("limit", [90, 20, math.inf])
def test_finished_runs_are_kept_with_their_traces_under_the_new_limit(limit):
    grid = SMALL | {"p": [2, 3]}
    first = bp.experiment(limited(45, grid), "out")
    again = bp.experiment(limited(limit, grid), "out")
    assert list(again["seconds"]) == list(first["seconds"])
    assert list(again["time_limit"].fillna(math.inf)) == [limit] * 2
    folder = Folder.open("out")
    assert folder.table().equals(again) and len(folder.trace(again["run"][0]))
    assert due(limited(70, grid)) == [False, False]


@pytest.mark.parametrize(
    ("columns", "limit", "repeated"),
    [
        ({"seconds": 90}, 200, False),
        ({"seconds": 90}, 80, True),
        ({"seconds": 99.95}, 200, True),
        ({"seconds": 103}, 200, True),
        ({"seconds": 95, "build_seconds": 60}, 200, True),
        ({"seconds": 95, "sites": 80_000}, 200, True),
        *(({"status": s}, 200, False) for s in ("infeasible", "iteration_limit", "error")),
        *(({"status": s}, 200, True) for s in ("time_limit", "hung", "crashed", "cut_off")),
    ],
)
def test_how_and_when_a_run_ended_decides(columns, limit, repeated):
    stored(100, **columns)
    assert due(limited(limit, race=True)) == [repeated]


def test_an_outside_solver_is_repeated_as_it_is_told_the_limit():
    def peer(instance, options):
        return {"status": "infeasible"}

    bp.experiment(limited(30, method=["record", peer]), "out")
    assert due(limited(60, method=["record", peer])) == [False, True]


def test_an_entrys_own_limit_counts_and_so_do_those_of_earlier_specs():
    bp.experiment(spec_of(time_limit=30), "out")
    bp.experiment(spec_of(time_limit=40, seed=1), "out")
    assert due(spec_of(time_limit=[50, 60], seed=[0, 1, 2])) == [False, False, True] * 2


def test_a_dry_run_copies_nothing():
    stored(30)
    assert due(limited(60)) == [False] and len(list(Path("out/runs").iterdir())) == 1


def test_an_interrupted_rerun_does_not_bring_back_the_run_under_the_old_limit():
    def interrupt(tally):
        raise KeyboardInterrupt

    stored(30)
    with pytest.raises(KeyboardInterrupt):
        bp.experiment(limited(60), "out", rerun="record", observer=interrupt)
    assert due(limited(60)) == [True]
