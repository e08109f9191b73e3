"""Programs written for a release still run, and what a release stored still opens.

`releases/record.py` made the archives, each with its release's own code.
"""

import json
import pickle
import subprocess
import sys
import tomllib
import zipfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo._old_paths import DEFAULT_BOX_RULES, OLD_MODULES, OLD_PATHS
from benders_pyomo.benders.methods import DEFAULT_RULES
from benders_pyomo.rules.closed_form import nearest
from benders_pyomo.rules.registry import RULES
from tests.api.releases import record
from tests.support import ROOT

RELEASES = Path(__file__).with_name("releases")
FIRST, SECOND = "2574df4", "389078c"
NAMES = {
    module: names
    for line in (RELEASES / "names.txt").read_text().splitlines()
    if not line.startswith("#")
    for module, *names in [line.split()]
}


def unpack(release, folder, monkeypatch):
    monkeypatch.chdir(folder)
    with zipfile.ZipFile(RELEASES / f"{release}.zip") as archive:
        archive.extractall()
    record.write_files()


@pytest.fixture(params=[FIRST, SECOND])
def release(request, tmp_path, monkeypatch):
    """Work in a folder with the files that a release wrote."""
    unpack(request.param, tmp_path, monkeypatch)
    return request.param


def load(name):
    return pickle.loads(Path(f"{name}.pickle").read_bytes())


def stored(kind):
    names = [path.stem for path in sorted(Path().glob(f"{kind}-*.pickle"))]
    assert names
    return {name.partition("-")[2]: load(name) for name in names}


@pytest.mark.parametrize("module", sorted({*NAMES, *OLD_PATHS}))
def test_every_released_name_imports(module):
    home = import_module(f"benders_pyomo.{module}")
    names = [*NAMES.get(module, ()), *OLD_PATHS.get(module, ())]
    assert [name for name in names if not hasattr(home, name)] == []


def test_an_old_path_leads_to_the_public_object():
    for module, names in NAMES.items():
        for name in set(names) & set(bp.__all__):
            assert getattr(import_module(f"benders_pyomo.{module}"), name) is getattr(bp, name)
    assert all(DEFAULT_RULES[method].box == rule for method, rule in DEFAULT_BOX_RULES.items())


def test_no_file_is_hidden_by_an_old_path():
    paths = [ROOT.joinpath("benders_pyomo", *old.split(".")) for old in OLD_MODULES]
    assert [
        path for path in paths if path.with_suffix(".py").exists() or any(path.glob("*.py"))
    ] == []


def test_every_form_of_import_works_and_loads_only_what_is_used():
    program = """
import sys
import benders_pyomo.methods.decompose.split
assert not {"numpy", "pyomo"} & set(sys.modules)
nearest = benders_pyomo.duals.rules.nearest
from benders_pyomo.duals import deep_rules
from benders_pyomo.duals.rules import *
import benders_pyomo.problem.errors as errors
assert nearest.__module__ == pareto.__module__ == "benders_pyomo.rules.closed_form"
assert "centroid" in dir(deep_rules) and errors.InputError is benders_pyomo.InputError
assert "pyomo" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)


def test_a_name_that_never_existed_is_refused():
    with pytest.raises(ModuleNotFoundError):
        import_module("benders_pyomo.duals.nothing")
    with pytest.raises(ImportError, match="cannot import name 'nothing'"):
        exec("from benders_pyomo.duals.rules import nothing")


def test_pickled_instances_solve(release):
    results = stored("result")
    for name, instance in stored("instance").items():
        fresh = record.instances().get(name, instance.replace())
        assert np.array_equal(instance.matrix(), fresh.matrix())
        assert instance.grain == fresh.grain == 1
        assert instance.costs.cost_step == 1
        expected = (results.get(name) or bp.solve(fresh, method="direct")).objective
        for problem in (instance, instance.replace(), pickle.loads(pickle.dumps(instance))):
            assert bp.solve(problem).objective == pytest.approx(expected), name


def test_pickled_models_solve(release):
    for name, problem in stored("problem").items():
        assert isinstance(problem, bp.ModelProblem)
        assert bp.solve(problem).objective == pytest.approx(4), name


def test_pickled_results_are_complete(release):
    for name, result in stored("result").items():
        assert "optimal" in repr(result)
        assert json.loads(json.dumps(result.to_dict()))["warnings"] == []
        assert result.gap == 0 and not result.fallback and len(result.trace) > 0
        assert len(result.assignment) >= (0 if name == "model" else 5)
        bp.save_result(result, name)
        for copy in (bp.load_result(name), replace(result), pickle.loads(pickle.dumps(result))):
            assert copy.to_dict() == result.to_dict()
            assert copy.assignment.shape == result.assignment.shape
            assert copy.trace.shape == result.trace.shape
    bp.write_report(load("result-points"), "report.html")


def test_pickled_studies_are_complete(release):
    sweep, evaluation = load("sweep"), load("evaluation")
    assert sweep.table["objective"].tolist() == [18, 8]
    assert evaluation.improvement == 3
    for study in (sweep, evaluation):
        assert repr(study) and json.dumps(study.to_dict())


def test_pickled_rules_and_options_work(release):
    instance, options = load("instance-dense"), load("options")
    assert replace(options) == bp.Options(method="record", dual_rule=nearest, time_limit=30)
    assert all(rule in RULES.values() for rule in load("rules") if hasattr(rule, "__name__"))
    assert bp.solve(instance, method="classical", dual_rule=load("adaptive")).objective == 8


def test_a_pickled_face_serves_every_rule(release):
    for rule in (rule for name, rule in RULES.items() if name != "solver"):  # which needs an LP
        face = load("face")
        assert np.all((face.low <= (dual := rule(face))) & (dual <= face.high))


def test_the_other_pickles_open(release):
    instance, cut = load("instance-dense"), load("cut")
    assert cut.text() == bp.Cut.benders(instance, np.full(5, 3.0), 9).text()
    assert bp.cut_depth(instance, cut) == load("depth")
    assert load("neighbours").horizon.tolist() == instance.neighbours(2).cost_bound.tolist()
    assert load("progress").objective == 8 and load("deepest").depth >= 0
    assert load("tally") == bp.Tally(1, 2)
    assert all(getattr(bp, value.__name__) is value for value in load("functions"))
    assert all(isinstance(error, bp.BendersError) for error in load("errors"))
    assert all(str(error).startswith("why") for error in load("errors"))
    if release == SECOND:
        assert load("verdict").to_dict() == bp.verify(instance, "certificate.gz").to_dict()
        assert load("recourse").value == 1


def test_a_disagreement_survives_pickling():
    error = bp.Disagreement(["a", "b"], pd.DataFrame({"objective": [1, 2]}))
    copy = pickle.loads(pickle.dumps(error))
    assert str(copy) == str(error) and copy.table.equals(error.table)


def test_saved_results_open(release):
    for path in Path().glob("saved-*"):
        expected = load(path.name.replace("saved", "result"))
        assert bp.load_result(path).assignment.equals(expected.assignment)


@pytest.mark.parametrize("folder", ["from-toml", "from-python"])
def test_a_finished_experiment_runs_nothing_again(release, folder, caplog):
    spec = "spec.toml" if folder == "from-toml" else record.python_spec()
    before, seen = pd.read_csv(f"{folder}/results.csv"), []
    Path(folder, "report.md").write_text("still true")
    table = bp.experiment(spec, folder, observer=seen.append)
    assert seen == [bp.Tally(len(before), len(before))]
    assert table["run"].tolist() == before["run"].tolist()
    assert table["seconds"].tolist() == pytest.approx(before["seconds"].tolist())
    assert Path(folder, "report.md").exists()
    assert f"holds {len(before)} runs from benders-pyomo 0.1.0, and this is" in caplog.text
    assert bp.Instance.__module__ == "benders_pyomo.core.instance"


@pytest.mark.parametrize("folder", ["from-toml", "from-python"])
def test_a_longer_time_limit_keeps_a_releases_runs(release, folder):
    spec = record.python_spec()
    if folder == "from-toml":
        spec = tomllib.loads(Path("spec.toml").read_text())
    before = pd.read_csv(f"{folder}/results.csv")
    for limit in (1000, 2000):
        table = bp.experiment(spec | {"time_limit": limit}, folder)
        assert table["seconds"].tolist() == pytest.approx(before["seconds"].tolist())
        assert (table["time_limit"] == limit).all()


def test_an_unfinished_experiment_resumes_and_its_old_runs_can_be_repeated(
    tmp_path, monkeypatch, caplog
):
    def runs_done(**keywords):
        seen = []
        caplog.clear()
        table = bp.experiment(spec, "from-python", observer=seen.append, **keywords)
        assert (table["status"] == "optimal").all()
        return len(seen) - 1

    unpack(FIRST, tmp_path, monkeypatch)
    spec = record.python_spec()
    spec["instances"] = spec["instances"][:1]
    lost = pd.read_csv("from-python/results.csv")["run"][1]
    Path(f"from-python/runs/{lost}.json").unlink()
    assert runs_done() == 1 and "holds 2 runs from benders-pyomo 0.1.0" in caplog.text
    assert runs_done() == 0 and "holds 2 runs" in caplog.text
    assert runs_done(rerun="outdated") == 2 and "holds" not in caplog.text
    assert runs_done(rerun="outdated") == 0
