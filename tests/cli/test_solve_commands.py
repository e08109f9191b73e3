"""`benders solve`, `rules`, `sweep` and `evaluate`: output, exit status and progress."""

import io
import json
import os
import sys

import numba
import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.cli.app import main
from benders_pyomo.cli.progress import COMPILING, Display, showing
from benders_pyomo.rules.registry import RULES
from tests.support import ROOT

FOLDER = ROOT / "instances" / "clinics"
CLINICS = (FOLDER / "travel_minutes.csv", "--demand", FOLDER / "demand.csv")


@pytest.fixture
def benders(monkeypatch, capfd, tmp_path):
    """Run the command in this process, in a scratch folder, for its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["benders", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


def test_json_is_all_of_standard_output_even_if_user_code_prints(benders, tmp_path):
    (tmp_path / "chatty.py").write_text("def extend(model):\n    print('hello')\n")
    status, out, err = benders("solve", *CLINICS, "-p", 3, "--json", "--model", "chatty.py")
    answer = json.loads(out)
    assert (status, answer["status"], answer["objective"]) == (0, "optimal", 145620)
    assert {"lower_bound", "gap", "open_sites", "cuts", "nodes", "dual_rule"} <= set(answer)
    assert "hello" in err and "12 clients" in err and "bound" in err and "\r" not in err


def test_quiet_prints_the_result_alone(benders):
    status, out, err = benders("solve", *CLINICS, "-p", 3, "--quiet")
    assert (status, err) == (0, "") and "Central, Market, Station" in out


@pytest.mark.parametrize(
    ("flags", "expected", "text"),
    [
        (["--max-cost", 9], 3, "reach no site"),
        (["--method", "direct", "--time-limit", 0], 1, "time_limit"),
        (["--method", "clasical"], 2, "Did you mean 'classical'"),
        (["--solver-option", "presolve"], 2, "NAME=VALUE"),
        (["--start", "Centrl"], 2, "Did you mean 'Central'"),
        (["--method", "direct", "--solver-option", "mip_rel_gap=0.5"], 0, "objective"),
    ],
)
def test_exit_status(benders, flags, expected, text):
    status, out, err = benders("solve", *CLINICS, "-p", 3, *flags)
    assert status == expected and text in out + err


@pytest.mark.parametrize(
    "flags", [("--out", "taken"), ("--report", "taken/r.html"), ("--write-master", "taken/m.lp")]
)
def test_an_unwritable_output_is_refused_before_anything_is_read(benders, tmp_path, flags):
    (tmp_path / "taken").write_text("mine")
    status, _, err = benders("solve", "absent.csv", *flags)
    assert status == 2 and "cannot write taken" in err


def test_out_saves_a_result_that_loads_back(benders):
    assert benders("solve", *CLINICS, "-p", 3, "--out", "new/answer")[0] == 0
    assert bp.load_result("new/answer").objective == 145620


def test_a_model_file_prints_its_variables(benders, tmp_path):
    text = "min\n obj: 3 y + x\nst\n c: x + 4 y >= 5\nbounds\n x <= 2\nbinary\n y\nend\n"
    (tmp_path / "tiny.lp").write_text(text)
    status, out, _ = benders("solve", "tiny.lp")
    assert status == 0 and "2 of 2 are not 0" in out


def test_rules_lists_every_rule(benders):
    out = benders("rules")[1]
    assert all(f"\n  {name} " in out for name in RULES)


def test_sweep_gives_json_and_csv(benders):
    status, out, _ = benders("sweep", *CLINICS, "-p", "1..5:2,2", "--json", "--csv", "curve.csv")
    assert status == 0 and [row["p"] for row in json.loads(out)["results"]] == [1, 2, 3, 5]
    assert pd.read_csv("curve.csv").loc[2, "open_sites"] == "Central, Market, Station"


@pytest.mark.parametrize("text", ["5..1", "1-4", "1..3:0", "0..2", "1..99999999999"])
def test_sweep_refuses_a_bad_range(benders, text):
    assert benders("sweep", *CLINICS, "-p", text)[0] == 2


def test_evaluate_compares_with_as_many_sites_as_the_plan_has(benders):
    plan = ("--plan", "Harbour, Hilltop", "--plan", "Market")
    status, out, _ = benders("evaluate", *CLINICS, *plan, "--json")
    answer = json.loads(out)
    assert status == 0 and answer["best"]["objective"] == 145620
    assert answer["to_close"] == ["Harbour", "Hilltop"] and answer["improvement"] > 0


def test_a_terminal_gets_one_line_that_fits_and_a_log_gets_few(monkeypatch):
    class Terminal(io.StringIO):
        isatty, fileno = (lambda self: True), (lambda self: 2)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(os, "get_terminal_size", lambda _: os.terminal_size((40, 24)))
    terminal, log = Terminal(), io.StringIO()
    for display in (Display(terminal), Display(log)):
        for k in range(10):
            state = {"objective": 9.0, "bound": k, "iterations": k, "cuts": k, "nodes": 0}
            display(bp.Progress(phase="tree", seconds=k / 4, **state))
    frames = terminal.getvalue().replace("\x1b[K", "").split("\r")[1:]
    assert len(frames) == 10 and all(len(frame) < 40 and "\n" not in frame for frame in frames)
    assert len(log.getvalue().splitlines()) == 3


def test_compiling_is_announced_once(capfd):
    with showing():
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert capfd.readouterr().err == COMPILING + "\n"
