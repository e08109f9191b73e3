"""The report of a stored experiment, which also pins version 1 of the folder's format."""

import json
import re
import shutil
from pathlib import Path

import pytest

import benders_pyomo as bp
from benders_pyomo.report.experiment.plots import performance_profile
from benders_pyomo.report.experiment.summary import summarise
from benders_pyomo.report.experiment.writing import _traces
from tests.study.experiment.common import benders, spec_of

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
    assert "RESULTS DISAGREE" in markdown[:100]
    assert latex.index("RESULTS DISAGREE") < latex.index(r"\begin{table}")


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


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x89\xff\x00\n",
        b"seconds,gap\n1,0.",
        b"seconds,gap\nx,y\n",
        b'seconds\n"\n',
        b"gap\n1\n",
    ],
)
def test_a_damaged_trace_is_named_once_and_left_out(folder, content, caplog):
    (trace := min(folder.glob("traces/*"))).write_bytes(content)
    assert _traces(summary := summarise(folder), "gap") and _traces(summary, "depth")
    assert caplog.messages == [f"{trace} is damaged, so the plots leave it out"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"seconds": 0.', '"seconds": "x", "": 0.'),
        ('"iterations": 10', '"iterations": 1.5'),
        ('"status": "optimal"', '"status": 3'),
        ('"depth_mean": 1.0', '"depth_mean": "deep"'),
        ('"cores"', '"chores"'),
        ('"versions": {', '"versions": 1, "": {'),
    ],
)
def test_a_damaged_record_is_a_run_to_do(folder, old, new):
    edit(folder / "runs" / "2189d5facdc42482b66b.json", old, new)
    assert "with 1 run to do" in summarise(folder).cautions[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"configuration"', '"c"'),
        ('"seed": 0', '"seed": "x"'),
        ('"value"', '"v"'),
        ('"run": "', '"run": "../'),
        ('"runs": [', '"runs": [], "": ['),
    ],
)
def test_a_damaged_manifest_is_named(folder, old, new):
    edit(folder / "manifest.json", old, new)
    with pytest.raises(bp.InputError, match=r"manifest\.json is damaged"):
        summarise(folder)


def test_reports_go_when_the_runs_change_and_an_edited_one_is_kept(tmp_path, caplog):
    bp.experiment(spec := spec_of(name="\U0010fffd"), tmp_path)
    assert benders("report", tmp_path) == 0
    assert ["shows boxes" in message for message in caplog.messages] == [True]
    edit(tmp_path / "report.md", "## Setup", "## My setup")
    before = set(tmp_path.iterdir())
    bp.experiment(spec, tmp_path)
    assert set(tmp_path.iterdir()) == before
    bp.experiment(spec_of(name="renamed"), tmp_path)
    left = {"manifest.json", "results.csv", "runs", "traces", "report.kept-1.md"}
    assert {path.name for path in tmp_path.iterdir()} == left
    assert "My setup" in (tmp_path / "report.kept-1.md").read_text()
