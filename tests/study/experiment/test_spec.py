"""A spec becomes the runs that it asks for, or is refused before anything runs."""

import re
from pathlib import Path

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.study.experiment.spec import read_spec
from benders_pyomo.study.families import write_ufllib
from tests.study.experiment.common import RULES, SMALL, benders, spec_of
from tests.support import ROOT


def planned(spec):
    return bp.experiment(spec, dry_run=True)


def keys(spec):
    return [job.key for job in read_spec(spec).jobs]


def test_instances_options_and_seeds_are_crossed():
    table = planned(spec_of(SMALL | {"p": [2, 3]}, dual_rule=["nearest", "random"], seed=range(3)))
    assert len(table) == table["run"].nunique() == 12
    assert set(table["instance"]) == {"euclidean p=2", "euclidean p=3"}
    assert set(table["configuration"]) == {"nearest", "random"}


def test_an_option_that_a_method_does_not_use_repeats_no_run():
    table = planned(spec_of(method=["classical", "direct"], dual_rule=["nearest", "pareto"]))
    assert list(table["configuration"]) == ["classical nearest", "classical pareto", "direct"]


def test_lists_of_lists_and_solver_options_are_axes():
    solve = [
        {"without": [[], "ascent", ["ascent", "fixing"]]},
        {"name": "milp", "method": "direct", "solver_options": {"presolve": ["on", "off"]}},
    ]
    assert list(planned({"instances": SMALL, "solve": solve})["configuration"]) == [
        *("branch-and-cut", "without=ascent", "without=ascent+fixing"),
        *("milp presolve=on", "milp presolve=off"),
    ]


def test_paths_start_at_the_spec_and_equal_names_are_told_apart(tmp_path):
    for seed, name in enumerate(["a/x10", "a/x2", "b/x2"]):
        write_ufllib(bp.generate("uniform", 4, seed=seed), tmp_path / name)
    (tmp_path / "spec.toml").write_text('instances = ["*/x*", "a/x10"]')
    assert list(planned(tmp_path / "spec.toml")["instance"]) == ["a/x2", "x10", "b/x2"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (spec_of() | {"time_limt": 3}, "Did you mean 'time_limit'"),
        (spec_of() | {"method": "record"}, "put it under [[solve]]"),
        (spec_of() | {"memory_limit_mb": "4 GB"}, "must be a number above 0"),
        (spec_of() | {"optima": "absent.csv"}, "absent.csv: No such file"),
        (spec_of(dual_rules="nearest"), "Did you mean 'dual_rule'"),
        (spec_of(dual_rule="neerest"), "Did you mean 'nearest'"),
        (spec_of(dual_rule="absent.py:rule"), "absent.py: No such file"),
        (spec_of(method="clasical"), "Did you mean 'classical'"),
        (spec_of(method="direct", order="lexical"), "unknown order"),
        (spec_of(solver_options={"presolv": "off"}), "Did you mean 'presolve'"),
        (spec_of(solver_options={"presolve": 3}), "does not accept 3"),
        (spec_of(seed=[]), "seed is an empty list"),
        (spec_of(seed=-1), "seed is -1"),
        (spec_of([]), "there are no instances"),
        (spec_of({"file": "x"}), "Did you mean 'files'"),
        (spec_of({"name": "a", "file": "x"}), "Did you mean 'files'"),
        (spec_of({"name": "a", "p": 2}), "give exactly one of"),
        (spec_of({"files": "absent*.txt"}), "no file matches absent*.txt"),
        (spec_of({"files": __file__, "roundin": "floor"}), "Did you mean 'rounding'"),
        (spec_of({"files": __file__, "rounding": "flor"}), "Did you mean 'floor'"),
        (spec_of({"files": __file__, "demand": "absent.csv"}), "there is no file absent.csv"),
        (spec_of(SMALL | {"family": "euclid"}), "Did you mean 'euclidean'"),
        (spec_of(SMALL | {"seeds": 1}), "Did you mean 'seed'"),
        (spec_of({"family": "uniform"}), "'sites'"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(spec, message, tmp_path):
    with pytest.raises(bp.InputError, match=re.escape(message)):
        bp.experiment(spec, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_run_is_keyed_by_content_and_not_by_names(tmp_path):
    for name in ("one", "two"):
        write_ufllib(bp.generate("uniform", 4), tmp_path / name)
        (tmp_path / f"{name}.py").write_text(RULES)
    one, two = (spec_of(tmp_path / n, dual_rule=f"{tmp_path / n}.py:good") for n in ("one", "two"))
    assert keys(one) == keys(two)
    assert keys(one) != keys(spec_of(tmp_path / "one", dual_rule=f"{tmp_path}/one.py:dies"))
    write_ufllib(bp.generate("uniform", 4, seed=1), tmp_path / "two")
    assert keys(one) != keys(two)


def test_python_objects_are_keyed_by_their_data_and_code():
    def weighted(weight):
        return lambda face: face.low + weight * (face.high - face.low)

    instance = bp.Instance.from_matrix(np.eye(3), p=1)
    before = keys(spec_of(instance, dual_rule=weighted(0.5)))
    assert instance.grain == 1  # now cached, which is no change
    assert keys(spec_of(instance, dual_rule=weighted(0.5))) == before
    assert keys(spec_of(instance, dual_rule=weighted(0.6))) != before


@pytest.mark.parametrize(
    "path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda p: p.stem
)
def test_a_dry_run_lists_a_shipped_spec_and_writes_nothing(path, tmp_path, capsys):
    assert benders("experiment", path, "--out", tmp_path / "out", "--dry-run") == 0
    assert capsys.readouterr().out.count("to run") == len(keys(path)) + 1
    assert not (tmp_path / "out").exists()


def test_a_file_that_is_not_toml_gets_one_message(tmp_path, capsys):
    Path(tmp_path / "spec.toml").write_text("instances = [\n  x")
    assert benders("experiment", tmp_path / "spec.toml", "--dry-run") == 2
    assert re.fullmatch(
        r"error: .*spec.toml: this is not a TOML.*line 2.*\n", capsys.readouterr().err
    )
