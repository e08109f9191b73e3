"""The tables and figures of a report, as a paper needs them."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.report.experiment.summary import summarise
from benders_pyomo.report.experiment.text import overview
from tests.study.experiment.common import SMALL, benders, spec_of

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.usefixtures("warm")

ODD = 'a_b 5% & #1 $x^2$ {\\} ~<|> [*] --"Zoë Łódź ęþ ε≤ Жук 東京 \U0001f600 e\u0301\u0302'


def runs_of(seconds, **more):
    """From each configuration's times, with None for a time-out. Instances 0 to 2 are `small`."""
    rows = [
        {"instance": f"i{k}", "group": "small" if k < 3 else "large", "configuration": name}
        | {"status": "optimal" if time else "time_limit", "seconds": time or 10}
        | {"gap": 0 if time else 0.2, "time_limit": 10, "seed": 0}
        | more
        for name, times in seconds.items()
        for k, time in enumerate(times)
    ]
    return pd.DataFrame(rows)


RUNS = runs_of({"quick": [0.1, 0.1, 0.1, 9, 9, None], "steady": [8] * 6})


def frames(table, **choices):
    return {one.label: one.frame for one in summarise(table, **choices).tables}


def test_each_table_is_given_by_group_and_led_by_those_that_solved_most():
    found = frames(RUNS)
    assert found["seconds"]["mean"].is_monotonic_decreasing  # so the means alone would say `quick`
    for label in ("solved", "seconds", "gap"):
        assert list(found[label]["configuration"]) == ["steady", "quick"]
        assert list(found[f"{label}-by-group"]["configuration"][2:]) == ["steady", "quick"]
    ratios = found["seconds-by-group"].query("configuration == 'steady'")
    assert dict(zip(ratios["group"], ratios["ratio"], strict=True)) == pytest.approx(
        {"small": 80, "large": 8 / 810 ** (1 / 3)}
    )
    assert list(found["seconds-by-instance"]) == ["group", "instance", "steady", "quick"]
    assert list(found["unsolved"]["group"]) == ["large"]
    assert overview(summarise(RUNS).runs).splitlines()[1].startswith("steady")


@pytest.mark.parametrize("group", ["one", RUNS["instance"], None])
def test_groups_that_say_nothing_get_no_tables(group):
    assert not any("group" in frame for frame in frames(RUNS.assign(group=group)).values())


def test_time_tables_say_what_they_include_and_give_the_solvers_own_time():
    table = RUNS.assign(solver_seconds=RUNS["configuration"].map({"steady": 6}))
    tables = {one.label: one for one in summarise(table).tables}
    assert list(tables["seconds"].frame["in solver"].fillna(0)) == pytest.approx([6, 0])
    for label in ("seconds", "seconds-by-group", "seconds-by-instance", "unsolved"):
        assert "include building the solver's model and checking" in tables[label].note


def test_a_report_shows_the_chosen_configurations_and_every_conflict():
    table = runs_of({"a": [1], "b": [2], "c": [3]})
    table["objective"] = table["lower_bound"] = table["upper_bound"] = [5, 6, 6]
    summary = summarise(table, configurations=["c", "b"])
    means = summary.sections[0].means.frame
    assert list(means["configuration"]) == ["b", "c"] and means["ratio"].iloc[1] == 1
    assert summary.conflicts and summary.setup["Not shown"] == "a"
    assert len(frames(table, configurations="c", baseline="a")["solved"]) == 2


def test_rows_that_a_table_lacks_are_not_taken_for_solved():
    summary = summarise(RUNS.drop(index=0))
    assert "cover 5 of its 6 instances" in summary.cautions[0]
    assert list(summary.sections[0].means.frame["instances"]) == [5, 5]


def test_an_experiment_is_reported_from_its_folder_its_table_or_its_csv():
    spec = spec_of(dual_rule=["nearest", "midpoint", "pareto"], depth=True) | {"name": "Mine"}
    table = bp.experiment(spec, "out")
    bp.write_report("out")
    bp.write_report(table, "copy")
    figures = ["convergence", "depths", "profile-iterations", "profile-seconds"]
    for folder in map(Path, ("out", "copy")):
        assert sorted(file.stem for file in folder.glob("*.pdf")) == figures
        assert not any(b"/Type3" in file.read_bytes() for file in folder.glob("*.pdf"))
        assert (folder / "report.html").read_text().count("<img") == len(figures)
    assert Path("copy/report.md").read_text() == Path("out/report.md").read_text()
    bp.write_report(pd.read_csv("out/results.csv"), "page.html", metrics="gap")
    assert "Final gap" in Path("page.html").read_text() and not list(Path().glob("*.pdf"))
    assert benders("report", "out", "--configuration", "pareto", "--configuration", "nearest") == 0
    assert "| midpoint" not in Path("out/report.md").read_text()


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((RUNS,), {}, "these runs have no folder"),
        ((RUNS, "a.pdf"), {}, "end the name in .html"),
        ((RUNS, "a"), {"configurations": ["stedy"]}, "Did you mean 'steady'"),
        ((RUNS, "a"), {"metrics": "gaps"}, "Did you mean 'gap'"),
        ((RUNS[:0], "a"), {}, "has no runs"),
        ((RUNS.drop(columns="status"), "a"), {}, "no column status"),
        ((RUNS.assign(seconds="long"), "a"), {}, "not an experiment's"),
        (("absent",), {}, "not an experiment's folder"),
    ],
)
def test_a_wrong_request_is_explained(arguments, keywords, message):
    with pytest.raises(bp.InputError, match=message):
        bp.write_report(*arguments, **keywords)
    assert not list(Path().iterdir())


def test_a_single_result_needs_a_path_and_takes_no_choices():
    result = bp.solve(bp.generate(**SMALL), method="record")
    for call, message in [
        (lambda: bp.write_report(result), "needs the path"),
        (lambda: bp.write_report(result, "a.html", baseline="b"), "only the report of an exp"),
        (lambda: bp.write_report("a.html", result), "takes a Result first"),
    ]:
        with pytest.raises(bp.InputError, match=message):
            call()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", [None, "booktabs", "booktabs,graphicx"])
def test_large_tables_of_odd_names_compile_alone_and_in_a_paper(packages):
    names = [ODD, *(f"rule_{k} with a long name" for k in range(11))]
    table = runs_of({name: [k + 1, None] * 20 for k, name in enumerate(names)}, message=ODD * 9)
    table["group"] = table["group"].replace("small", "".join(map(chr, range(0xA0, 0x180))))
    bp.write_report(table[:80], "one_a", metrics="seconds")
    bp.write_report(table.assign(message=""), "two", metrics="seconds")
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
        r"\input{one_a/tables}\input{two/tables}\end{document}"
    )
    file = "paper" if packages else "one_a/tables"
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", file], capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0 and "Float too large" not in log, log[-3000:]
    assert packages == "booktabs" or "Overfull" not in log
    latex = "".join(path.read_text() for path in Path().glob("*/tables.tex"))
    labels = re.findall(r"\\label\{(.*)\}", latex)
    assert len(set(labels)) == latex.count(r"\begin{table}") and "tab:one-a:seconds" in labels
