"""`compare` gives one table of the methods that apply, and is loud when they disagree."""

import json
from pathlib import Path

import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.study.families import write_ufllib
from tests.study.experiment.common import SMALL, benders
from tests.support import brute_force

pytestmark = pytest.mark.usefixtures("warm")

LP = """Maximize
 gain: 3 x - 4 z
Subject To
 link: x - 2 z <= 0
Binary
 z
End
"""


def test_each_instance_gets_the_methods_that_apply():
    Path("model.lp").write_text(LP)
    plain = bp.generate(**SMALL)
    table = bp.compare([plain, "model.lp", plain.replace(capacities=7, name="capacitated")])
    methods = ["branch-and-cut", "classical", "direct"]
    assert list(table["method"]) == [*methods, "radius", *methods, *methods]
    best = brute_force(plain)
    assert list(table["objective"]) == pytest.approx([best] * 4 + [2] * 3 + [best] * 3)
    assert table["speed_up"][0] == table["seconds"][2] / table["seconds"][0]
    assert table["build_seconds"][2] > 0


@pytest.mark.parametrize("without", [(), ("fallback",)])
def test_a_row_warns_of_an_absent_fallback_only_if_the_user_named_it(without):
    table = bp.compare([bp.generate(**SMALL)], ["branch-and-cut", "two-phase"], without=without)
    warned = ["without='fallback' has no effect" in str(text) for text in table["warnings"]]
    assert warned == [bool(without)] * 2


def test_a_refused_method_is_a_row_in_json_and_csv(capsys):
    Path("model.lp").write_text(LP)
    assert (
        benders("compare", "model.lp", "--methods", "direct,radius", "--json", "--csv", "t.csv")
        == 0
    )
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [(run["status"], run["objective"]) for run in runs] == [
        ("optimal", 2),
        ("refused", None),
    ]
    assert list(pd.read_csv("t.csv")["status"]) == ["optimal", "refused"]


def test_disagreeing_optima_fail_after_the_table_is_shown(capsys):
    write_ufllib(bp.generate(**SMALL), "one.txt")
    Path("wrong.py").write_text("def solve(*_): return {'status': 'optimal', 'open_sites': [1, 2]}")
    assert benders("compare", "one.txt", "--methods", "direct,wrong.py:solve", "-q") == 1
    printed = capsys.readouterr()
    assert "speed-up" in printed.out
    assert printed.err.startswith("error: the methods disagree")


def test_bad_input_and_infeasibility_have_their_exit_statuses():
    write_ufllib(bp.generate(**SMALL), "one.txt")
    assert benders("compare", "one.txt", "-p", "99") == 2
    assert benders("compare", "one.txt", "--methods", "dirct") == 2
    assert benders("compare", "one.txt", "--methods", "direct", "--max-cost", "1") == 3
