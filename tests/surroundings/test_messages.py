"""Deep nesting and formulas without values get one message that names the place."""

import json
import zipfile
from pathlib import Path

import pytest

import benders_pyomo as bp
from tests.surroundings.common import write

SPEC = "[[instances]]\nfamily = 'uniform'\nsites = 5\np = 2\n"


@pytest.mark.parametrize(
    "text",
    [
        "x = " + "[" * 5000 + "]" * 5000,
        "x = " + "{a = " * 5000 + "1" + "}" * 5000,
        SPEC + "[[solve]]\nsolver_options" + ".a" * 2000 + " = 1",
        SPEC + "seed = " + "[" * 400 + "]" * 400,
    ],
    ids=["lists", "tables", "dotted keys", "past the parser"],
)
def test_a_deeply_nested_spec_is_one_message(benders, text):
    write({"deep.toml": text})
    status, _, err = benders("experiment", "deep.toml", "--dry-run")
    assert status == 2 and err.startswith("error: deep.toml: ") and err.count("\n") == 1


@pytest.mark.parametrize("runs", ["[" * 5000 + "]" * 5000, "[[[1]]]", '[{"run": "a"}]', "7"])
def test_a_deep_or_misshapen_manifest_is_one_message(benders, runs):
    start = '{"format": "benders-experiment", "version": 1, "name": "x", "instances": {}, "runs": '
    write({"folder/manifest.json": start + runs + "}"})
    status, _, err = benders("report", "folder")
    assert status == 2 and "manifest.json" in err and err.count("\n") == 1


def test_a_deeply_nested_record_is_a_run_still_to_do():
    write({"spec.toml": SPEC})
    (key,) = bp.experiment("spec.toml", dry_run=True)["run"]
    for text in ("[" * 5000, json.dumps({"columns": {"status": [[1]]}, "environment": {}})):
        write({f"out/runs/{key}.json": text})
        assert list(bp.experiment("spec.toml", "out", dry_run=True)["status"]) == ["missing"]


def workbook(*rows):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    book.save("book.xlsx")
    return Path("book.xlsx")


@pytest.mark.parametrize("keywords", [{}, {"unreachable": "blank"}])
@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([["client", "a", "b"], ["x", 1, "=B2+1"], ["y", 4, 2]], "row 2, column 'b'"),
        ([["client", "a", "b"], ["x", "=1", "=2"], ["y", "=3", "=4"]], "cell B2"),
        ([["name", "x", "y", "demand"], ["a", 0, 0, "=2"], ["b", 1, 1, "=3"]], "column 'demand'"),
        ([["client", "a", "b"], ["x", 1, 2], ["=A2", 4, 2], ["z", 3, 3]], "row 3"),
        ([["client", "a", "b"], ["x", 1, 2], ["y", 4, 2], ["=A2", "=B2", "=C2"]], "cell A4"),
        ([["client", "a", "=B1"], ["x", 1, "=B2"], ["y", 4, "=B3"]], "cell C1"),
    ],
)
def test_a_formula_without_a_saved_value_is_never_an_empty_cell(rows, place, keywords):
    with pytest.raises(bp.InputError, match=f"{place}.*the formula has no saved value"):
        bp.read(workbook(*rows), p=1, **keywords)


def test_such_a_formula_does_no_harm_where_nothing_reads_it():
    rows = [["client", "a", "b", "memo"], ["x", 1, 5, "=B2"], ["y", 4, 2, "=B3"]]
    assert bp.solve(bp.read(workbook(*rows), p=1, ignore_column="memo")).objective == 5


def test_a_formula_that_was_saved_as_empty_text_is_blank():
    path = workbook(["client", "a", "b"], ["x", 1, '=""'], ["y", 4, 2])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile("saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'r="C2"', b'r="C2" t="str"'))
    assert bp.solve(bp.read("saved.xlsx", p=1, unreachable="blank")).objective == 5
