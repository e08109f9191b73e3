"""An entry may build a Pyomo model, and its name is the group of its instances."""

import json
from pathlib import Path

import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.core.usercode import load_function
from benders_pyomo.study.experiment.spec import read_spec
from benders_pyomo.study.families import write_ufllib
from tests.study.experiment.common import SMALL, benders, spec_of

PLANT = """
import pyomo.environ as pyo

def abstract():
    m = pyo.AbstractModel()
    m.need = pyo.Param()
    m.size, m.made = pyo.Var(bounds=(0, 50)), pyo.Var(bounds=(0, None))
    m.room = pyo.Constraint(rule=lambda m: m.made <= m.size)
    m.sold = pyo.Constraint(rule=lambda m: m.made <= m.need)
    m.profit = pyo.Objective(rule=lambda m: 5 * m.made - 2 * m.size, sense=pyo.maximize)
    return m

def build(need=1, seed=0):
    return abstract().create_instance({None: {"need": {None: need + seed}}})

def own(data):
    return build(data)

def nothing():
    pass
"""


@pytest.fixture(autouse=True)
def plant(warm):
    Path("plant.py").write_text(PLANT)


def master_of(**entry):
    problem = read_spec(spec_of(entry)).jobs[0].source.load(Path())
    return [variable.name for variable in problem.master_vars or ()]


def test_a_grid_over_a_model_is_solved_and_grouped_under_its_name():
    Path("grid.toml").write_text(
        '[[instances]]\nname = "plants"\nbuild = "plant.py:build"\nneed = [2, 4]\nseed = [0, 1]\n'
        'master_vars = "size"\n[[solve]]\nmethod = ["direct", "classical"]\n'
    )
    assert benders("experiment", "grid.toml", "--out", "out") == 0
    table = pd.read_csv("out/results.csv")
    assert list(table["objective"]) == pytest.approx([6, 6, 9, 9, 12, 12, 15, 15])
    assert set(table["group"]) == {"plants"} and set(table["status"]) == {"optimal"}


def test_a_model_that_an_earlier_release_refused_is_run_again():
    spec = spec_of({"build": "plant.py:build"}, method="direct")
    record = Path(f"out/runs/{bp.experiment(spec, 'out')['run'][0]}.json")
    message = "solve takes an Instance, not ConcreteModel; try bp.read(path)"
    columns = {"status": "refused", "message": message}
    record.write_text(json.dumps({"columns": columns, "output": "", "environment": {}}))
    assert list(bp.experiment(spec, "out")["status"]) == ["optimal"]


def test_the_master_is_the_entrys_or_else_the_files():
    assert master_of(build="plant.py") == []
    Path("plant.py").write_text(PLANT + "master_vars = lambda m: [m.size]")
    assert master_of(build="plant.py") == ["size"]
    assert master_of(build="plant.py", master_vars=[["made", "si*"]]) == ["made", "size"]


def test_a_function_or_a_model_may_come_from_python_and_resumes():
    build = load_function("plant.py:build")
    entries = [{"build": build, "need": 2, "optimum": 6}, {"instance": build(3)}]
    spec = spec_of([entry | {"master_vars": "size"} for entry in entries], method="classical")
    table = bp.experiment(spec, "out")
    assert list(table["objective"]) == [6, 9] and table["reference"][0] == 6
    assert list(bp.experiment(spec, "out", dry_run=True)["status"]) == ["optimal"] * 2


def test_an_abstract_model_needs_data_and_other_mistakes_are_named():
    Path("seven.dat").write_text("param need := 7;")
    entries = [
        {"build": "plant.py:abstract", "data": "seven.dat"},
        {"build": "plant.py:own", "data": 2},
        {"build": "plant.py:abstract"},
        {"build": "plant.py:nothing"},
        {"build": "plant.py:build", "master_vars": "sise"},
    ]
    table = bp.experiment(spec_of(entries, method="direct"))
    assert list(table["objective"][:2]) == [21, 6] and set(table["status"][2:]) == {"refused"}
    for row, words in enumerate(['add data = "FILE.dat"', "gives NoneType", "'sise'"], 2):
        assert words in table["message"][row]
    Path("plant.dat").write_text("param need := 4;")
    assert list(bp.experiment(spec_of(entries[2], method="direct"))["objective"]) == [12]


def test_an_outside_solver_gets_the_model_itself():
    def peer(model, options):
        return {"status": "time_limit", "objective": model.need(), "bound": 40}

    entries = [{"build": "plant.py", "need": 2}, {"build": "plant.py", "master_vars": "size"}]
    table = bp.experiment(spec_of(entries, method=peer))
    assert list(table["lower_bound"]) == [2, 1] and table["maximize"].all()


def test_without_a_name_each_pattern_family_or_function_is_a_group():
    for seed, name in enumerate(["a1", "a2"]):
        write_ufllib(bp.generate("uniform", 4, seed=seed), name)
    entries = ["a*", SMALL | {"family": ["euclidean", "uniform"]}, {"build": "plant.py:build"}]
    groups = bp.experiment(spec_of(entries), dry_run=True)["group"]
    assert list(groups) == ["a*", "a*", "euclidean", "uniform", "plant"]
