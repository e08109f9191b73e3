"""Answers that can be worked out by hand, and those that spopt gives on public data."""

import numpy as np
import pytest

import benders_pyomo as bp
from tests.support import DATA, needs_data

SAN_FRANCISCO = DATA / "real/spopt-sf/SF_network_distance_candidateStore_16_censusTract_205_new.csv"


def test_a_move_is_set_beside_today(line):
    result = bp.solve(line.replace(p=None, move=1), losses=True, best=2)
    assert (result.today.objective, result.objective, result.open_sites) == (37, 6, ["b", "d"])
    assert result.changes == {
        "to_open": ["d"], "to_close": ["a"], "violations": [], "improvement": 31,
        "clients_with_gain": 2, "demand_with_gain": 4, "mean_gain": 8, "largest_gain": 8,
        "clients_with_loss": 1, "demand_with_loss": 1, "mean_loss": 1, "largest_loss": 1,
    }  # fmt: skip
    assert result.alternatives[1] == {"objective": 7, "open_sites": ["a", "d"]}
    assert [list(row.values()) for row in result.losses] == [["b", 24, "a", 1], ["d", 32, "e", 2]]
    west, east = result.groups
    assert (west["worst_cost"], west["today_worst_cost"]) == (1, 0)
    assert (east["mean_cost"], east["today_mean_cost"]) == (1, pytest.approx(37 / 5))


@pytest.mark.parametrize(
    ("name", "counts", "values"),
    [("add", [0, 1, 2], [37, 5, 1]), ("close", [0, 1], [37, 38]), ("move", [0, 1], [37, 6])],
)
def test_a_sweep_runs_over_the_changes(line, name, counts, values, tmp_path):
    curve = bp.sweep(line, **{name: counts})
    assert curve.table["objective"].tolist() == values
    bp.write_report(curve, tmp_path / "sweep.html")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"add": 1, "close": 1}, "--add cannot go with --close"),
        ({"move": 1, "max_sites": 2}, "--move cannot go with --max-sites"),
        ({"add": 1, "today": []}, "needs today's sites"),
        ({"add": 4}, "3 at most"),
        ({"close": 2}, "1 at most"),
        ({"add": 1, "keep_closed": ["a"]}, "--add cannot go with --closed"),
        ({"close": 1, "keep_open": ["e"]}, "--close cannot go with --open"),
        ({"rate": 2, "objective": "center"}, "--rate cannot go with --objective center"),
        ({"rate": 0}, "above 0"),
        ({"times": 2}, "--times cannot go with --objective cost"),
        ({"times": 2, "objective": "coverage", "within": 3, "capacities": 9}, "--capacitated"),
        ({"groups": ["one"]}, "for 5 clients"),
    ],
)
def test_what_cannot_go_together_is_named(line, keywords, words):
    with pytest.raises(bp.InputError, match=words):
        bp.Question.of(line, **keywords)


def test_the_best_plans_need_a_closed_gap(line):
    with pytest.raises(bp.InputError, match="--best cannot go with --gap"):
        bp.solve(line, best=2, gap=0.1)


@pytest.mark.parametrize("keywords", [{"add": 1}, {"close": 1}, {"rate": 0.5, "fixed_costs": 1}])
def test_a_change_can_be_certified(line, keywords, tmp_path):
    question = bp.Question.of(line, **keywords)
    result = bp.solve(question, certificate=tmp_path / "proof")
    assert float(bp.verify(question, tmp_path / "proof").objective) == result.objective


@pytest.mark.parametrize("seed", range(4))
def test_one_tree_finds_the_plans_that_no_good_cuts_find(seed):
    points = np.random.default_rng(seed).integers(0, 100, (40, 2))
    instance = bp.Instance.from_points(points, p=(3, 12)[seed % 2])
    tree, cuts = (bp.solve(instance, best=6, method=x) for x in ("branch-and-cut", "direct"))
    values = [[plan["objective"] for plan in own.alternatives] for own in (tree, cuts)]
    assert values[0] == pytest.approx(values[1], rel=1e-9) and len(values[0]) == 6


@needs_data
@pytest.mark.parametrize(
    ("radius", "twice", "room", "fewest"),
    [(5000, 145, 120_000, 9), (6500, 155, 90_000, 11), (8000, 140, 150_000, 7)],
)
def test_covering_agrees_with_spopt_in_san_francisco(radius, twice, room, fewest):
    """The values are spopt 0.7.0's, from benchmarks/questions.py."""
    given = bp.read(SAN_FRANCISCO, objective="fewest", within=radius)
    assert bp.solve(given.replace(capacities=room)).objective == fewest
    assert bp.solve(given.replace(objective="backup", demand=1)).objective == twice


@needs_data
def test_the_tutorials_closures_are_the_best_of_all_pairs():
    folder = DATA / "real/hampshire-clinics"
    given = bp.read(folder / "clinic_car_travel_time.csv", demand=folder / "sh_demand.csv", p=1)
    result = bp.solve(bp.Question.of(given, today=given.sites, close=2), best=5)
    costs = given.matrix()
    pairs = zip(*np.triu_indices(given.n_sites, 1), strict=True)
    totals = sorted(np.delete(costs, pair, axis=1).min(axis=1).sum() for pair in pairs)
    assert [plan["objective"] for plan in result.alternatives] == pytest.approx(totals[:5])
