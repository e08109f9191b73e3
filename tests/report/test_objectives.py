"""The pages about coverage, a given plan and a sweep say what a planner needs, as text."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection

import benders_pyomo as bp
from benders_pyomo.report import plots
from tests.report.pages import Report
from tests.support import run_cli

pytestmark = pytest.mark.filterwarnings("error")

TIMES = "\N{MULTIPLICATION SIGN}"
MINUS = "\N{MINUS SIGN}"


def villages(**fields):
    """Four villages along a road, and three sites. Only w and e together leave nobody far."""
    places = np.array([[0, 0], [2, 0], [9, 0], [20, 1]], float)
    return bp.Instance.from_matrix(
        [[1, 8, 19], [1, 6, 17], [8, 1, 10], [19, 12, 1]],
        clients=["a", "b", "c", "d"],
        sites=["w", "m", "e"],
        demand=[10, 30, 40, 20],
        client_points=places,
        site_points=[[1, 0], [8, 0], [19, 1]],
        **{"p": 2, "unit": "minutes"} | fields,
    )


def assert_says(report, *sentences):
    assert [words for words in sentences if words not in report.text] == []


@pytest.mark.parametrize(
    ("fields", "sentences"),
    [
        (
            {"objective": "coverage", "within": 5},
            ["covers more demand", "Demand covered 80", "Demand within 5 minutes 80%", "d m 12 20"],
        ),
        ({"objective": "center"}, ["worst-served client", "Longest travel time (minutes) 8"]),
        (
            {"objective": "fewest", "within": 8, "share": 0.8, "p": None},
            ["Number of sites 1", "the fewest sites that bring 80% of the demand within 8 minutes"],
        ),
        ({"within": 5}, [f"Total travel time (demand {TIMES} minutes) 320", "1 client, or 20%"]),
        ({"capacities": 60, "single_source": True}, ["each client goes to one site"]),
        (
            {"objective": "fewest", "within": 5, "keep_closed": ["e"], "p": None},
            ["The smallest radius that reaches everyone is 12", "1 client cannot be served"],
        ),
    ],
)
def test_each_objective_is_told_in_its_own_words(fields, sentences, tmp_path):
    result = bp.solve(villages(**fields))
    report = Report(result, tmp_path)
    assert_says(report, *sentences)
    assert "profit" not in report.text
    bp.save_result(result, tmp_path)
    assert Report(bp.load_result(tmp_path), tmp_path).html == report.html


def test_warnings_and_the_input_come_first_and_the_search_is_folded_last(tmp_path):
    report = Report(bp.solve(villages(warnings=["Is b a total?"])), tmp_path)
    account = "Based on 4 clients with a demand of 100, 3 candidate sites, and travel times in"
    order = [
        "Proven optimal",
        account,
        "Is b a total?",
        "Average travel",
        "Requirements",
        "How the",
    ]
    places = [report.text.index(words) for words in order]
    assert places == sorted(places)
    assert '<details class="last">\n<summary>How the search went' in report.html


def test_a_client_that_reaches_no_open_site_is_shown_as_not_covered(tmp_path):
    costs = [[1, np.inf], [np.inf, 2]]
    instance = bp.Instance.from_matrix(costs, demand=[5, 1], p=1, objective="coverage", within=3)
    assert_says(Report(bp.solve(instance), tmp_path), "1 none in reach", "16.7% of the demand")


def test_the_map_crosses_out_who_is_not_covered_and_gives_them_no_line():
    ax = plots.plot_map(bp.solve(villages(objective="coverage", within=5))).axes[0]
    (spokes,) = [layer for layer in ax.collections if isinstance(layer, LineCollection)]
    assert len(spokes.get_segments()) == 3
    assert ax.collections[-1].get_offsets().tolist() == [[20, 1]]


def test_a_name_goes_to_the_side_that_has_no_lines():
    fan = [[10, y] for y in np.linspace(-6, 6, 40)]
    instance = bp.Instance.from_points([*fan, [-9, 9]], [[0, 0]], sites=["depot"], p=1)
    (name,) = plots.plot_map(bp.solve(instance)).axes[0].texts
    assert name.get_ha() != "left"


@pytest.mark.parametrize("points", [[[0, 0], [0, 9]], [[0, 0], [9, 0]]])
def test_a_map_is_as_wide_as_the_page_whatever_its_shape(points):
    figure = plots.plot_map(bp.solve(bp.Instance.from_points(points, p=1)))
    figure.draw_without_rendering()
    assert figure.get_figwidth() == 8 and figure.axes[0].get_position().width > 0.85


def test_a_given_plan_stands_beside_the_best_with_who_gains_and_loses(tmp_path):
    report = Report(bp.evaluate(villages(within=5), ["w", "e"]), tmp_path)
    assert_says(
        report,
        "lowers the total travel time by 15.8%",
        f"380 320 {MINUS}60",
        "Demand within 5 minutes 60% 60% none",
        "Open m Close w Keep e",
        "Better off: 1 client 40% of demand",
        "Worse off: 2 clients 40% of demand",
        "a 10 w 1 m 8 7",
        "c 40 w 8 m 1 7",
    )
    assert len(report.figures) == 5 and "script" not in report.tags


@pytest.mark.parametrize(
    ("fields", "plan", "words"),
    [
        ({}, ["w", "m"], "The given plan is optimal"),
        ({}, ["w"], "breaks p = 2: it opens 1"),
        ({"objective": "fewest", "within": 8, "p": None}, ["m"], "does not cover d"),
        ({"capacities": [40, 60, 20]}, ["w", "e"], "cannot serve everyone"),
        ({"max_cost": 2}, ["w", "e"], "Infeasible"),
    ],
)
def test_a_plan_that_cannot_be_bettered_or_is_faulty_says_so(fields, plan, words, tmp_path):
    assert_says(Report(bp.evaluate(villages(**fields), plan), tmp_path), words)


def test_a_sweep_shows_what_each_site_buys(tmp_path):
    report = Report(bp.sweep(villages(objective="coverage", within=5), [1, 2, 3]), tmp_path)
    assert_says(
        report, "the demand covered goes from 40 to 100", "2 80 40 80.0%", "3 100 20 100.0%"
    )
    report = Report(bp.sweep(villages(max_cost=8), [1, 2]), tmp_path)
    assert_says(report, "There is no plan for p = 1", "the smallest p that would do is 2")
    assert_says(Report(bp.sweep(villages(max_cost=0), [1]), tmp_path), "No number of sites gave")


def test_a_unit_and_labels_stay_text_on_every_page(tmp_path):
    instance = villages(unit="<b>$x$", within=5).replace(sites=["<script>", "$m$", "e"])
    answers = bp.solve(instance), bp.evaluate(instance, ["e", "$m$"]), bp.sweep(instance, [1, 2])
    for answer in answers:
        report = Report(answer, tmp_path)
        assert "<b>$x$" in report.text and not report.tags & {"b", "script"}
        assert "<b>$x$" in "".join(text for figure in report.figures for text in figure.itertext())


@pytest.mark.parametrize("command", [("evaluate", "--plan", "1"), ("sweep", "-p", "1..2")])
def test_the_commands_write_their_pages(command, tmp_path):
    (tmp_path / "costs.txt").write_text("2 1 1\n1 2 5\n")
    done = run_cli(
        *command, "costs.txt", "--objective", "center", "--report", "r.html", cwd=tmp_path
    )
    assert done.returncode == 0 and "Proven optimal" in (tmp_path / "r.html").read_text()
