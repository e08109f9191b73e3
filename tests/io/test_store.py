import csv
import dataclasses
import datetime
import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benders_pyomo as bp
from benders_pyomo.io import result_json
from tests.plans import HOSTILE, KINDS, labelled, result_of, towns
from tests.support import random_instance

FIXTURE = Path(__file__).with_name("result-version-1.json")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_same_fields(loaded, saved):
    for field in dataclasses.fields(saved):
        one, other = getattr(loaded, field.name), getattr(saved, field.name)
        if isinstance(other, pd.DataFrame):
            pd.testing.assert_frame_equal(one, other, check_exact=True)
        elif isinstance(other, bp.Instance):
            assert_same_fields(one, other)
        elif isinstance(other, np.ndarray):
            np.testing.assert_array_equal(one, other)
        elif field.name != "costs":
            assert one == other, field.name


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_loads_back_whole_and_saves_again_to_the_same_bytes(kind, tmp_path):
    result = KINDS[kind]()
    written = bp.save_result(result, tmp_path / "first")
    assert sorted(written) == sorted((tmp_path / "first").iterdir())
    loaded = bp.load_result(tmp_path / "first")
    assert_same_fields(loaded, result)
    bp.save_result(loaded, tmp_path / "second")
    assert contents(tmp_path / "second") == contents(tmp_path / "first")


@pytest.mark.parametrize("seed", range(25))
def test_the_sites_of_a_solved_instance_add_up_to_its_objective(seed, tmp_path):
    result = bp.solve(random_instance(seed), method="direct")
    bp.save_result(result, tmp_path)
    assert_same_fields(bp.load_result(tmp_path), result)
    if result.objective is not None:
        sums = pd.read_csv(tmp_path / "open_sites.csv").sum()
        fixed = sums.get("fixed_cost", 0)
        total = sums["total_profit"] - fixed if result.maximize else sums["total_cost"] + fixed
        assert total == pytest.approx(result.objective)


@pytest.mark.parametrize(
    "labels",
    [
        ["007", 7, "7", 7.5, 2**70],
        [("a", 1), ("a", (2, "b")), ("c",)],
        [datetime.date(2020, 1, 2), pd.Timestamp("2020-01-03 04:05"), Decimal("1.10"), "x"],
        ["None", "", "nan", "a"],
    ],
)
def test_labels_keep_their_types(labels, tmp_path):
    bp.save_result(labelled(labels), tmp_path)
    loaded = bp.load_result(tmp_path / "result.json")
    assert repr(loaded.open_sites) == repr(labels[:-1])
    assert repr(loaded.assignment["client"].tolist()) == repr(labels)


def test_a_trace_keeps_huge_integers_and_gaps_in_strict_json(tmp_path):
    trace = pd.DataFrame(
        {
            "depth": pd.Series([2**200 + 1, None, np.nan, 10**5000], dtype=object),
            "left": [2**62 + 1, 0, 1, 2],
            "count": pd.array([1, None, 3, 4], dtype="Int64"),
            "bound": [np.nan, -np.inf, np.inf, 0.1],
            "phase": ["a", None, "b", "c"],
            "plan": [(1, 2), (), ["x"], None],
        }
    )
    bp.save_result(result_of(towns(), ["N", "S"], trace=trace), tmp_path)
    json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    loaded = bp.load_result(tmp_path).trace
    assert loaded.equals(trace) and loaded["depth"][1] is None
    assert str(2**200 + 1) in (tmp_path / "trace.csv").read_text()


def test_open_sites_come_with_their_load_and_utilisation(tmp_path):
    bp.save_result(KINDS["split"](), tmp_path)
    sites = pd.read_csv(tmp_path / "open_sites.csv").set_index("site")
    north = {"clients": 3, "load": 25, "total_cost": 40, "mean_cost": 1.6, "worst_cost": 9}
    north |= {"fixed_cost": 5, "capacity": 25, "utilisation": 1}
    assert sites.loc["N"].to_dict() == north | {"latitude": 50.95, "longitude": -1.05}
    assert sites.loc["S", "utilisation"] == 0.7


def test_load_follows_the_clients_loads_where_they_differ_from_demand(tmp_path):
    bp.save_result(result_of(towns(capacities=20, loads=[1, 2, 3, 4]), ["N", "S"]), tmp_path)
    sites = pd.read_csv(tmp_path / "open_sites.csv")
    assert sites[["load", "demand", "utilisation"]].values.tolist() == [
        [7, 40, 0.35],
        [3, 20, 0.15],
    ]


def test_profits_are_headed_as_profits_and_the_worst_is_the_lowest(tmp_path):
    bp.save_result(KINDS["profits"](), tmp_path)
    assert pd.read_csv(tmp_path / "open_sites.csv")["worst_profit"].tolist() == [4, 7]
    assert pd.read_csv(tmp_path / "assignments.csv")["profit"].tolist() == [9, 7, 4]


def test_labels_stay_text_in_the_tables(tmp_path):
    bp.save_result(labelled(HOSTILE), tmp_path)
    with open(tmp_path / "open_sites.csv", encoding="utf-8-sig", newline="") as file:
        sites = [row["site"] for row in csv.DictReader(file)]
    assert sites == [HOSTILE[0], "'=1+1", *HOSTILE[2:-1]]


def test_no_file_of_an_earlier_result_is_left(tmp_path, caplog):
    (tmp_path / "notes.txt").write_text("mine")
    bp.save_result(KINDS["optimal"](), tmp_path)
    bp.save_result(KINDS["general"](), tmp_path)
    assert set(contents(tmp_path)) == {"notes.txt", "result.json", "variables.csv"}
    assert not caplog.records


def test_the_users_own_and_edited_files_are_kept_with_a_warning(tmp_path, caplog):
    mine = {
        "result.json": b"{}",
        "trace.csv": b"a",
        "trace.kept-1.csv": b"b",
        "variables.csv": b"c",
    }
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    bp.save_result(KINDS["optimal"](), tmp_path)
    (tmp_path / "open_sites.csv").write_bytes(b"edited")
    bp.save_result(KINDS["infeasible"](), tmp_path)
    files = contents(tmp_path)
    assert b"infeasible" in files.pop("result.json")
    kept = {
        "result.kept-1.json": b"{}",
        "trace.kept-2.csv": b"a",
        "open_sites.kept-1.csv": b"edited",
    }
    assert files == kept | {"trace.kept-1.csv": b"b", "variables.csv": b"c"}
    assert all(name in caplog.text for name in kept)


@pytest.mark.parametrize("failing_move", range(9))
def test_a_file_that_will_not_move_leaves_the_folder_as_it_was(failing_move, tmp_path, monkeypatch):
    """As when a spreadsheet on Windows holds one of the files open."""
    bp.save_result(KINDS["optimal"](), tmp_path)
    (tmp_path / "trace.csv").write_text("edited")
    before, replace, moves = contents(tmp_path), Path.replace, iter(range(99))

    def move(source, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "Permission denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(bp.InputError, match=r"cannot write .*(json|csv): Permission denied"):
        bp.save_result(KINDS["profits"](), tmp_path)
    assert contents(tmp_path) == before


def test_a_file_is_not_taken_for_the_folder(tmp_path):
    (tmp_path / "plan").write_text("mine")
    with pytest.raises(bp.InputError, match="a file, not a folder"):
        bp.save_result(KINDS["optimal"](), tmp_path / "plan")


def test_version_1_still_opens_and_reports(tmp_path):
    result = bp.load_result(FIXTURE)
    assert (result.status, result.objective, result.open_sites) == ("optimal", 232, ["N", "S"])
    assert result.assignment["share"].tolist() == [1, 0.5, 0.5, 1, 1]
    assert result.trace["depth"][0] == 2**70 + 1
    assert result.instance.capacities.tolist() == [25, 50, 50]
    bp.write_report(result, tmp_path / "report.html")
    assert "Open 2 of the 3" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_loaded_instance_refuses_to_be_solved_without_its_costs():
    instance = bp.load_result(FIXTURE).instance
    for problem in (instance, instance.replace(capacities=None)):
        with pytest.raises(bp.InputError, match="holds no table of costs"):
            bp.solve(problem, method="classical")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 6', "version 6.*Upgrade"),
        ('"version": 1', '"version": "1"', "damaged: its format version"),
        ("benders-pyomo result", "other", "not a result"),
        ("\n}", "", r"damaged, or is not JSON: line \d+"),
        ('"status": "optimal"', '"status": "best"', "damaged: status is 'best'"),
        ('"objective": 232.0', '"objective": "x"', "damaged: objective is 'x'"),
        ('"trace"', '"track"', "damaged: 'trace' is missing"),
        ('"open_sites": ["N", "S"]', '"open_sites": ["N"]', "site that is not open"),
        ("[1.0, 0.5, 0.5, 1.0, 1.0]", "[1.0]", "differ in length"),
        ("[1.0, 0.5, 0.5, 1.0, 1.0]", "[1.0, null, 0.5, 1.0, 1.0]", "lacks a number"),
        ('"clients": ["a"', '"clients": ["z"', "client is not in the instance"),
        ("[[51.0, -1.0], ", "[", "client_points does not hold 4 points"),
        ('{"integer"', '{"whole"', "stands for no value"),
    ],
)
def test_a_damaged_or_newer_file_gets_one_clear_error(old, new, message, tmp_path):
    (tmp_path / "result.json").write_text(FIXTURE.read_text().replace(old, new))
    with pytest.raises(bp.InputError, match=rf"result\.json .*{message}"):
        bp.load_result(tmp_path)


def test_a_missing_or_binary_file_gets_one_clear_error(tmp_path):
    with pytest.raises(bp.InputError, match=r"cannot read .*result\.json"):
        bp.load_result(tmp_path)
    (tmp_path / "result.json").write_bytes(b"\x89PNG\xff")
    with pytest.raises(bp.InputError, match="not JSON"):
        bp.load_result(tmp_path)


def test_version_2_opens_with_its_warning():
    result = bp.load_result(FIXTURE.with_name("result-version-2.json"))
    assert (result.status, result.variables["built[1]"]) == ("precision_limit", 1)
    assert result.bound < result.objective and "the row link[0]" in result.warnings[0]


def test_version_4_opens_with_its_estimate(tmp_path):
    result = bp.load_result(FIXTURE.with_name("result-version-4.json"))
    assert (result.status, len(result.first_stage), result.evpi) == ("estimated", 12, None)
    assert result.estimate["upper"] == pytest.approx([862.78186, 870.44523])
    assert (result.vss, result.spread["percentiles"][0]) == pytest.approx((150.6344333, 600))
    text = FIXTURE.with_name("result-version-4.json").read_text()
    (tmp_path / "result.json").write_text(text.replace('"lower": [', '"lower": [1, '))
    with pytest.raises(bp.InputError, match="damaged: lower does not hold 2 numbers"):
        bp.load_result(tmp_path)


def test_version_5_opens_with_its_roads(tmp_path):
    result = bp.load_result(FIXTURE.with_name("result-version-5.json"))
    assert set(result.instance.costs.roads.site) == {0, 1}
    bp.write_report(result, tmp_path / "report.html")
    assert "OpenStreetMap" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_version_3_opens_with_its_objective_and_boundaries(tmp_path):
    result = bp.load_result(FIXTURE.with_name("result-version-3.json"))
    instance = result.instance
    assert (instance.objective, instance.within, instance.unit) == ("coverage", 5, "minutes")
    assert (result.objective, result.covered_share, instance.boundaries.shape) == (80, 0.8, (4, 2))
    bp.write_report(result, tmp_path / "report.html")


@pytest.mark.parametrize(
    "text", ['{"integer": "1e999999999"}', '{"fraction": "1e999999999"}', "[" * 600 + "]" * 600]
)
def test_a_saved_value_cannot_be_endless(text):
    with pytest.raises(ValueError, match=r"digits|nested"):
        result_json.decode(json.loads(text))


def test_a_saved_column_cannot_claim_any_width():
    with pytest.raises(ValueError, match="width"):
        result_json.decode_table({"a": {"dtype": "U500000000", "values": ["x"]}})
