import dataclasses
import sys

import pytest

import benders_pyomo as bp
from benders_pyomo.report import facts
from benders_pyomo.report.wording import Terms
from tests.plans import HOSTILE, KINDS, result_of, scattered, towns
from tests.report.pages import Report

pytestmark = pytest.mark.filterwarnings("error")


SAYS = {
    "optimal": ["The sites are N and S.", "Proven optimal.", "Average travel cost 2.17", "4 by 3"],
    "time limit": ["Best plan found", "Not proven", "time limit", "below 117: a gap of 10%"],
    "no bound": ["Not proven", "was interrupted before it could tell"],
    "no plan": ["No plan was found", "A plan may still exist"],
    "infeasible": [
        "No plan meets",
        "d is too far",
        "1 client cannot be served",
        "d 9",
        "at most 4",
    ],
    "unbounded": ["Unbounded."],
    "profits": ["has a higher total profit", "(20), less fixed costs (3)", "There is no map"],
    "split": ["Full sites 1 of 2", "Split clients 1", "Capacity used 80%", "S 2 35 50 70.0%"],
    "general": ["An optimal solution, with objective -2.5", "x[<b>] 1.5", "1 of 2 variables"],
    "sites only": ["Only the sites have coordinates"],
    "clients only": ["Add the sites' coordinates"],
    "no demand": ["Total cost 0"],
    "one point": ["Open 1 site"],
    "hostile": HOSTILE[:-1],
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_page_is_offline_and_says_honestly_what_was_found(kind, tmp_path):
    result = KINDS[kind]()
    report = Report(result, tmp_path)
    assert [words for words in SAYS[kind] if words not in report.text] == []
    assert ("Proven optimal" in report.text) == (result.status == "optimal")
    assert all(link.startswith("data:image/svg+xml") for link in report.links)
    assert not report.tags & {"script", "link", "b"}


def test_a_run_that_was_allowed_a_gap_does_not_claim_to_be_optimal(tmp_path):
    text = Report(result_of(towns(), ["N", "S"], bound=128.7), tmp_path).text
    assert "Within the gap that was asked for" in text and "a gap of 1%" in text
    assert "Proven optimal" not in text and "Status optimal" not in text


def test_labels_stay_text_on_the_map_and_the_load_chart(tmp_path):
    site_map, _, loads, _ = Report(KINDS["hostile"](), tmp_path).figures
    for figure in (site_map, loads):
        text = "".join(figure.itertext())
        assert all(label in text for label in HOSTILE[1:-1]) and "<script>" in text


@pytest.mark.parametrize("kind", ["split", "infeasible", "hostile"])
def test_a_loaded_result_gives_the_same_page(kind, tmp_path):
    result = KINDS[kind]()
    bp.save_result(result, tmp_path)
    assert Report(bp.load_result(tmp_path), tmp_path).html == Report(result, tmp_path).html


def test_ten_thousand_points_make_a_small_page_that_names_every_open_site(tmp_path):
    report = Report(scattered(10_000, 2_000), tmp_path)
    assert len(report.html) < 1_000_000
    assert ", ".join(map(str, range(2_000))) in report.text
    assert "the first 500 of 10,000 rows" in report.text


def test_coverage_is_weighted_by_demand_but_the_last_row_counts_every_client():
    result = KINDS["optimal"]()
    table = facts.coverage(result, Terms.of(result))
    assert table.iloc[:, 1].tolist() == [2, 3, 3, 3, 9]


def test_terms_from_a_users_model_are_accounted_for():
    result = dataclasses.replace(KINDS["optimal"](), objective=137.0)
    assert "(130), plus the terms that your model adds (7)" in facts.breakdown(
        result, Terms.of(result)
    )


def test_every_requirement_is_listed():
    limits = {"p": None, "min_sites": 1, "max_sites": 2, "budget": 12, "max_cost": 11}
    instance = towns(keep_open=["N"], keep_closed=["M"], fixed_costs=[5, 6, 7], **limits)
    listed = facts.requirements(instance, Terms.of(result_of(instance, ["N"])))
    assert listed["Sites to open"] == "at least 1, at most 2"
    assert (listed["Kept open"], listed["Kept closed"]) == ("N", "M")
    assert "at most 12" in listed["Budget"] and "at most 11" in listed["Travel cost"]


def test_a_report_does_not_overwrite_a_file_of_another_kind(tmp_path):
    (tmp_path / "demand.csv").write_text("mine")
    with pytest.raises(bp.InputError, match=r"end the name in \.html"):
        bp.write_report(KINDS["optimal"](), tmp_path / "demand.csv")
    assert (tmp_path / "demand.csv").read_text() == "mine"


def test_a_missing_extra_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(bp.InputError, match=r"pip install .*\[plot\]"):
        bp.write_report(KINDS["unbounded"](), tmp_path / "report.html")
