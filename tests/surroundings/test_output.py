"""Legacy code pages, closed pipes and failed saves lose nothing else."""

import errno
import json
import os
from pathlib import Path

import pandas as pd
import pytest

import benders_pyomo as bp
from tests.surroundings.common import EUCLIDEAN, run, write

TOWNS = {"towns.csv": "name,x,y\nŁódź,0,0\nB,1,1\nC,-1,-1\n"}
SOLVE = ("solve", "towns.csv", "-p", 1, "--out", "plan")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_name_outside_the_code_page_is_escaped_and_saved_exactly(encoding):
    write(TOWNS)
    done = run(*SOLVE, PYTHONIOENCODING=encoding)
    assert done.returncode == 0 and b"\\u0141" in done.stdout
    assert list(bp.load_result("plan").open_sites) == ["Łódź"]


def test_json_and_errors_survive_a_code_page():
    write(TOWNS)
    done = run(*SOLVE, "--json", PYTHONIOENCODING="cp1252")
    assert json.loads(done.stdout.decode("ascii"))["open_sites"] == ["Łódź"]
    done = run(*SOLVE, "--open", "Žilina Ł", PYTHONIOENCODING="cp1252")
    assert done.returncode == 2 and done.stderr.startswith(b"error: ")


def test_a_run_in_another_process_may_print_any_letter():
    write({"Łódź.csv": TOWNS["towns.csv"], "rule.py": "def f(x):\n print('Ł'); return x.low"})
    flags = ("-p", 1, "--method", "record", "--dual-rule", "rule.py:f")
    done = run("compare", "Łódź.csv", *flags, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0 and b"optimal" in done.stdout


@pytest.mark.parametrize("closed", ["stdout", "stderr"])
def test_a_closed_pipe_loses_nothing_else(closed):
    write(TOWNS)
    reader, writer = os.pipe()
    os.close(reader)
    done = run(*SOLVE, **{closed: writer})
    os.close(writer)
    assert done.returncode == 0 and bp.load_result("plan").status == "optimal"
    assert b"optimal" in done.stdout if closed == "stderr" else b"rror" not in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error_after_the_save():
    write(TOWNS)
    with open("/dev/full", "w") as full:
        done = run(*SOLVE, "-q", stdout=full)
    assert done.stderr == b"error: cannot write to standard output: No space left on device\n"
    assert done.returncode == 2 and bp.load_result("plan").status == "optimal"


@pytest.fixture
def no_room_for_bad(monkeypatch):
    replace = Path.replace

    def unless_bad(source, target):
        if any(part.startswith("bad") for part in Path(target).parts):
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_bad)


@pytest.mark.usefixtures("no_room_for_bad")
@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("solve --out bad --report good.html", "good.html"),
        ("solve --method classical --write-master bad.lp --out good", "good/result.json"),
        ("sweep -p 1..2 --csv bad.csv --plot good.png", "good.png"),
        ("depth --plot bad.png", None),
        ("compare --methods direct --csv bad.csv", None),
    ],
)
def test_a_failed_save_keeps_the_printed_result_and_the_other_files(benders, line, kept):
    command, *flags = line.split()
    status, out, err = benders(command, EUCLIDEAN, *flags, "--json", "-q")
    assert status == 2 and json.loads(out) and "optimal" in out
    assert err.startswith("error: cannot write bad") and err.count("\n") == 1
    assert kept is None or Path(kept).exists()


def test_a_failed_save_of_an_experiment_keeps_its_runs(benders, monkeypatch):
    write({"spec.toml": "[[instances]]\nfamily = 'uniform'\nsites = 5\np = 2\n"})
    replace = Path.replace

    def only_at_the_start(source, target):
        if Path(target).name == "results.csv" and len(pd.read_csv(source)):
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", only_at_the_start)
    status, _, err = benders("experiment", "spec.toml", "--out", "out", "-q")
    assert status == 2 and "cannot write out/results.csv" in err
    monkeypatch.setattr(Path, "replace", replace)
    assert list(bp.experiment("spec.toml", "out", dry_run=True)["status"]) == ["optimal"]
