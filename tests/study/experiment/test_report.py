"""The report of a stored experiment, which also pins version 1 of the folder's format."""

import json
import re
import shutil
from pathlib import Path

import pytest

import benders_pyomo as bp
from benders_pyomo.report.experiment.plots import performance_profile
from benders_pyomo.report.experiment.summary import summarise
from tests.study.experiment.common import benders

pytest.importorskip("matplotlib")


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / "folder-version-1", tmp_path / "out"))


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_the_report_is_offline_leads_with_conflicts_and_keeps_labels_as_text(folder):
    edit(folder / "manifest.json", '"configuration": "nearest"', '"configuration": "<b>$a_1|%"')
    edit(folder / "manifest.json", '"value": 17.0', '"value": 16.0')
    assert benders("report", folder, "--metric", "iterations") == 0
    page = (folder / "report.html").read_text()
    assert page.index("Results disagree") < page.index("1 error") < page.index("<table")
    assert len(re.findall('src="data:image', page)) == page.count("src=") == 3
    assert "&lt;b&gt;$a_1|%" in page and "<b>" not in page
    markdown, latex = ((folder / name).read_text() for name in ("report.md", "tables.tex"))
    assert r"\<b>\$a_1\|%" in markdown
    assert r"\textless{}b\textgreater{}\$a\_1\textbar{}\%" in latex
    assert "RESULTS DISAGREE" in markdown[:100] and "RESULTS DISAGREE" in latex[:100]


def test_the_stored_runs_give_the_papers_iteration_counts_and_their_profile(folder):
    summary = summarise(folder, metrics=["iterations"])
    scores = summary.sections[0].scores
    assert not summary.conflicts
    assert scores.values.iloc[0].to_dict() == pytest.approx({"nearest": 10, "second-nearest": 1})
    line = performance_profile(scores).axes[0].lines[0]
    assert (line.get_xdata()[:2], line.get_ydata()[:2]) == (
        pytest.approx([1, 10]),
        pytest.approx([0, 1]),
    )
    assert list(summary.depths.frame["first cut"]) == [1, 10]


def test_an_unfinished_experiment_says_so(folder):
    shutil.rmtree(folder / "runs")
    assert benders("report", folder) == 0
    assert "unfinished, with 3 runs to do" in (folder / "report.html").read_text()


def test_a_newer_format_and_a_wrong_request_get_one_message(folder, capsys):
    assert benders("report", folder, "--baseline", "nearst") == 2
    assert benders("report", folder / "runs") == 2
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"version": 2}))
    assert benders("report", folder) == 2
    expected = ("Did you mean 'nearest'", "not an experiment's folder", "format version 2")
    for line, words in zip(capsys.readouterr().err.splitlines(), expected, strict=True):
        assert words in line


def test_the_folder_of_a_single_solve_gets_that_plans_report(tmp_path):
    bp.save_result(bp.solve(bp.generate("uniform", 4, p=2), method="record"), tmp_path)
    assert benders("report", tmp_path) == 0
    assert "uniform-n4-p2" in (tmp_path / "report.html").read_text()
