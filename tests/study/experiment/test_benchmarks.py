"""The benchmark suites choose their instances, check each answer, and mark what is cut short."""

from pathlib import Path

import pandas as pd
import pytest

import benders_pyomo as bp
from benchmarks import run
from benchmarks.builders import disguised
from benchmarks.scoreboard import scoreboard
from benchmarks.suites import HERE, OURS, SUITES, Case
from benders_pyomo.problem.usercode import load_function
from benders_pyomo.study.experiment.outside import solve_outside
from benders_pyomo.study.families import write_ufllib
from tests.study.experiment.common import SMALL
from tests.support import DATA, brute_force, needs_data


@needs_data
def test_the_suites_name_their_instances_once_each():
    sizes = {}
    for name, suite in SUITES.items():
        names = [case.name for case in suite.cases(DATA)]
        sizes[name] = len(set(names))
        assert 0 < sizes[name] == len(names)
    assert [sizes[name] for name in ("direct", "pmed", "uflp", "hard", "large")] == [
        6,
        40,
        20,
        12,
        4,
    ]


@pytest.mark.usefixtures("warm")
def test_a_suite_fails_loudly_on_a_value_that_differs_from_the_published_one():
    instance = bp.generate(**SMALL)
    write_ufllib(instance, "data/orlib-pmed/pmed6.txt")
    header = "file,problem,p,capacity,value,status,published_seconds\n"
    flags, suite = run.Flags(data=Path("data"), out=Path("out")), SUITES["direct"]
    for error in (0, -1):
        row = f"orlib-pmed/pmed6.txt,p-median,2,,{brute_force(instance) + error},optimal,\n"
        Path("data/optima.csv").write_text(header + row)
        faults = run.run_suite("direct", suite.cases(flags.data), flags)
        assert len(faults) == Path("out/direct.md").read_text().count("FAILED") == -error
    assert Path("out/direct.png").exists()


def test_the_scoreboard_marks_time_outs_and_names_the_losses():
    rows = [
        ("x", OURS, "optimal", 0.5),
        ("x", "pbp", "hung", 61),
        ("x", "scip", "time_limit", 60.2),
    ]
    rows += [("y", OURS, "optimal", 4), ("y", "pbp", "optimal", 2), ("y", "scip", "cut_off", 2.1)]
    runs = pd.DataFrame(rows, columns=["instance", "configuration", "status", "seconds"])
    runs = runs.assign(time_limit=60.0, peak_memory_mb=100.0, reference_status="optimal")
    page = " ".join(scoreboard(runs, [Case(name, {}, True) for name in "xy"]).split())
    assert "| x | 0.5 | 60 limit | 60 limit | >120 |" in page
    assert "| y | 4 | 2 | 2.1 cut | 0.5 |" in page
    assert ">7.75 on the 2 where that peer needs over 1 s" in page
    assert "Instances we lose on: y." in page


def test_a_disguised_copy_has_the_scaled_optimum(tmp_path):
    instance = bp.generate("uniform", 6)
    write_ufllib(instance, tmp_path / "one")
    copy = disguised(tmp_path / "one", shuffle=1, scale=3)
    assert (copy.matrix() != 3 * instance.matrix()).any()
    assert brute_force(copy) == 3 * brute_force(instance)


@pytest.mark.parametrize(
    ("package", "peer"),
    [
        *(("pbp_pmedian", "pbp.py:routed"), ("pbp_pmedian", "pbp.py:benders")),
        *(("pyscipopt", "scip.py:solve"), ("spopt", "pysal.py:solve")),
    ],
)
def test_a_peer_is_given_the_same_problem(package, peer):
    pytest.importorskip(package)
    matrix = bp.generate("uniform", 8).matrix()[:, :5]
    instance = bp.Instance.from_matrix(matrix, p=2, demand=range(1, 9))
    result = solve_outside(load_function(f"{HERE}/peers/{peer}"), instance, {"time_limit": 600})
    assert (result.status, result.objective) == ("optimal", brute_force(instance))
