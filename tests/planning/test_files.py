"""Planning questions from tables, in saved results and in reports."""

import json
from pathlib import Path

import pandas as pd
import pytest

import benders_pyomo as bp

COSTS = "zone,A,B,C\nx,1,4,9\ny,5,1,4\nz,9,5,1\nw,8,6,2\n"
CLIENTS = "zone,demand,district\nw,1,<i>east\nx,4,west\ny,2,west\nz,3,<i>east\n"
SIZES = """site,size,capacity,fixed_cost,now
A,small,4,10,no
A,large,10,15,yes
B,small,4,10,no
C,small,3,6,no
C,large,6,9,no
"""


@pytest.fixture
def command(write):
    costs, clients, sites = write(COSTS, "c.csv"), write(CLIENTS, "d.csv"), write(SIZES, "s.csv")
    columns = "--size-column size --today-column now --group-column district"
    return f"benders solve {costs} --demand {clients} --sites {sites} {columns}"


def test_sizes_todays_sites_and_groups_come_from_columns(benders, command):
    code, out, errors = benders(f"{command} --rate 2 --json")
    found = json.loads(out)
    assert (code, found["warnings"]) == (0, []), errors
    assert (found["open_sites"], found["sizes"]) == (list("ABC"), ["small", "small", "large"])
    assert (found["objective"], found["today"]["objective"]) == (29 + 2 * 11, 15 + 2 * 49)
    assert {row["group"]: row["demand"] for row in found["groups"]} == {"west": 6, "<i>east": 4}


@pytest.mark.parametrize("other", ["sweep -p 1..2", "evaluate --plan A"])
@pytest.mark.parametrize("flag", ["--best 2", "--losses", "--group-column district"])
def test_a_command_refuses_what_it_would_not_show(benders, write, other, flag):
    code, _, errors = benders(f"benders {other} {write(COSTS)} {flag}")
    assert code == 2 and f"cannot go with {flag.split()[0]}" in errors


def test_a_size_that_is_listed_twice_is_named(benders, command, write):
    write(SIZES + "B,small,5,11,no\n", "s.csv")
    code, _, errors = benders(command)
    assert code == 2 and "B already has that size" in errors and "s.csv" in errors


def test_todays_sites_and_groups_survive_a_description(benders, write, tmp_path):
    costs, clients = write(COSTS, "c.csv"), write(CLIENTS, "d.csv")
    sites = write("site,now\nA,yes\nB,yes\nC,no\n", "s.csv")
    flags = f"--demand {clients} --sites {sites} --today-column now --group-column district"
    assert benders(f"benders inspect {costs} {flags} --describe {tmp_path}/d.toml")[0] == 0
    question = bp.read(tmp_path / "d.toml", move=1)
    assert (question.today, question.groups[:3]) == (("A", "B"), ("west", "west", "<i>east"))


def test_everything_survives_a_save_and_is_reported(benders, command, tmp_path):
    out = benders(f"{command} --rate 2 --best 3 --losses --json --out {tmp_path}/plan")[1]
    loaded, keys = bp.load_result(tmp_path / "plan"), json.loads(out)
    for name in ("changes", "alternatives", "losses", "groups", "sizes"):
        assert loaded.to_dict()[name] == keys[name]
    assert pd.read_csv(tmp_path / "plan/changes.csv")["gain"].tolist() == [0, 4, 8, 6]
    assert pd.read_csv(tmp_path / "plan/open_sites.csv")["fixed_cost"].tolist() == [10, 10, 9]
    bp.write_report(loaded, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "at a rate of 2" in page and "A from large to small" in page
    assert "&lt;i&gt;east" in page and "<i>east" not in page


def test_version_5_opens_with_its_planning_keys():
    result = bp.load_result(Path(__file__).with_name("result-version-5.json"))
    assert (result.objective, result.today.objective, result.instance.rate) == (51, 113, 2)
    assert (list(result.sizes), len(result.alternatives), len(result.losses)) == (
        ["small", "small", "large"], 3, 3
    )  # fmt: skip


@pytest.mark.parametrize("kind", ["solve", "evaluate"])
def test_a_report_accounts_for_the_terms_of_a_model_function(line, kind, tmp_path):
    def extend(model):
        model.objective.expr += 1000.25 * sum(model.z.values())

    found = bp.solve(line, model=extend) if kind == "solve" else None
    bp.write_report(found or bp.evaluate(line, ["a", "b"], model=extend), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "2,006" in page and "Total travel cost" not in page
    assert kind == "evaluate" or "Your model&#39;s terms" in page
