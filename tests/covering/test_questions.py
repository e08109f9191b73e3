"""The other objectives from end to end: published values, larger cases, limits, studies, errors."""

import json
import re

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.core.points import PointCosts
from benders_pyomo.covering import ties
from benders_pyomo.covering.center_search import TUNING as COVERING
from tests.support import DATA, ROOT, further, needs_data

ASKED = {
    "coverage": {"objective": "coverage", "within": 14, "p": 9},
    "center": {"objective": "center", "p": 7},
    "fewest": {"objective": "fewest", "within": 22},
    "share": {"objective": "fewest", "within": 16, "share": 0.9},
}


def towns(seed, clients=90, sites=40, **fields):
    rng = np.random.default_rng(seed)
    points, demand = rng.uniform(0, 100, (clients, 2)), rng.integers(1, 50, clients)
    places = np.vstack([points[: sites - 16], 12.5 + 25 * np.indices((4, 4)).reshape(2, -1).T])
    return bp.Instance.from_points(points, places, demand=demand, **fields)


def line(**fields):
    costs = [[1, 8, 19], [1, 6, 17], [8, 1, 10], [19, 12, 1]]
    labels = {"clients": list("abcd"), "sites": list("wme"), "demand": [10, 30, 40, 20]}
    return bp.Instance.from_matrix(costs, **labels | fields)


@needs_data
def test_san_francisco_has_spopts_values():
    for problem, objective in (("p-center", "center"), ("mclp", "coverage"), ("lscp", "fewest")):
        for row in (row for row in further(problem) if "spopt" in str(row["file"])):
            within = float(row["parameter"][7:]) if row["parameter"] else None
            asked = {"objective": objective, "within": within, "p": int(row["p"] or 0) or None}
            result = bp.solve(bp.read(row["file"], **asked))
            assert result.status == "optimal"
            assert result.objective == pytest.approx(row["value"], abs=1e-4)


@needs_data
def test_published_centers_and_coverages():
    for row in further("p-center")[:20:2]:
        result = bp.solve(bp.read(row["file"], objective="center"))
        assert (result.status, result.objective) == ("optimal", row["value"])
    for row in (row for row in further("mclp") if row["file"].parent == DATA / "sjc-cover"):
        table, within = np.loadtxt(row["file"], skiprows=1), float(row["parameter"][7:])
        asked = {"objective": "coverage", "within": within, "p": int(row["p"])}
        result = bp.solve(bp.Instance.from_points(table[:, :2], demand=table[:, 2], **asked))
        assert (result.status, result.objective) == ("optimal", row["value"])


@pytest.mark.parametrize("kind", ASKED)
@pytest.mark.parametrize("priced", [False, True])
def test_larger_cases_agree_with_the_direct_solve(kind, priced, monkeypatch):
    for seed in range(3):
        instance = towns(
            seed, 45 if kind == "center" else 90, 30 if kind == "center" else 60, **ASKED[kind]
        )
        if priced:
            costs = np.random.default_rng(seed).integers(5, 15, instance.n_sites)
            instance = instance.replace(
                fixed_costs=costs, p=None, budget=60 if instance.p else None
            )
        monkeypatch.setitem(vars(COVERING), "all_clients", 0 if seed else 10**6)
        ours = bp.solve(instance, threads=1 + seed % 2, without=["local-search"] * (seed == 2))
        theirs = bp.solve(instance, method="direct", without="tie-break")
        assert ours.status == theirs.status == "optimal"
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)


@pytest.mark.parametrize("kind", ASKED)
def test_points_never_need_a_full_matrix(kind, spy):
    sizes = spy(PointCosts, "block", lambda block, *_: block.size)
    instance = towns(0, 40_000, 40, **ASKED[kind])
    assert bp.solve(instance).status == "optimal"
    assert max(sizes) <= 1_000_000 < instance.n_clients * instance.n_sites


@pytest.mark.parametrize("kind", ASKED)
@pytest.mark.parametrize("pairs", [10**7, 4])
def test_moving_sites_lowers_the_total_cost_where_no_exact_search_runs(kind, pairs, monkeypatch):
    monkeypatch.setattr(ties, "TUNING", ties.Tuning(exact_pairs=0, move_pairs=pairs))
    instance = towns(1, 120, 120, **ASKED[kind] | {"within": 12, "p": 45})
    first, chosen = bp.solve(instance, without="tie-break"), bp.solve(instance)
    assert first.objective == chosen.objective and "perhaps not the least" in chosen.notes[-1]
    totals = [instance.cost(instance.plan(result.open_sites)) for result in (first, chosen)]
    assert totals[1] < totals[0]


@pytest.mark.parametrize("kind", ASKED)
def test_a_stop_at_any_moment_leaves_true_bounds(kind):
    instance = towns(2, 200, 120, **ASKED[kind])
    optimum = bp.solve(instance).objective
    for stop in range(1, 7):
        seen = []
        result = bp.solve(instance, observer=lambda p, s=seen, k=stop: s.append(p) or len(s) >= k)
        assert (result.lower_bound or 0) <= optimum <= (result.upper_bound or np.inf)
        assert result.status == "interrupted" or result.objective == optimum
    assert bp.solve(instance, time_limit=0).status == "time_limit"
    rough = bp.solve(instance, gap=0.2)
    assert rough.lower_bound <= optimum <= rough.upper_bound and rough.gap <= 0.2


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"within": 8, "max_sites": 1}, "max_sites = 1 is too few .* that would do is 2"),
        ({"within": 5, "keep_closed": "e"}, "d. The smallest radius that reaches everyone is 12"),
        ({"within": 8, "fixed_costs": 3, "budget": 5}, "the smallest that would do is 6"),
        ({"within": 5, "share": 0.9, "keep_closed": "e"}, "may open cover only 80% of the demand"),
        ({"within": 5, "share": 0.9, "p": 2}, "with p = 2, a plan covers at most 80%"),
        ({"objective": "center", "p": 1, "max_cost": 8}, "the smallest p that would do is 2"),
        ({"objective": "coverage", "within": 1, "p": 1, "max_cost": 8}, "p = 1 is too few"),
    ],
)
def test_an_infeasible_question_says_why(fields, message):
    result = bp.solve(line(**{"objective": "fewest"} | fields))
    assert result.status == "infeasible" and re.search(message, result.message)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objective": "centre", "p": 1}, "Did you mean 'center'"),
        ({"objective": "coverage", "p": 1}, "--within"),
        ({"objective": "coverage", "within": 1, "fixed_costs": 1}, "p is missing.*budget"),
        ({"objective": "fewest", "within": 1, "share": 95}, "0.95 is for 95%"),
        ({"objective": "center", "p": 1, "share": 0.5}, "belongs to the objective 'fewest'"),
        ({"objective": "center", "p": 1, "capacities": 9}, "cannot keep to capacities"),
        ({"within": 1, "p": 1, "maximize": True}, "maximises profits"),
        ({"within": np.inf, "p": 1}, "finite"),
        ({"single_source": True, "p": 1}, "needs capacities"),
    ],
)
def test_a_question_that_lacks_something_is_refused(fields, message):
    with pytest.raises(bp.InputError, match=message):
        line(**fields)


def test_a_unit_cannot_rename_kilometres():
    assert bp.read(ROOT / "instances/cities.csv", p=1, unit="Kilometres").unit == "Kilometres"
    with pytest.raises(bp.InputError, match="are in km"):
        bp.read(ROOT / "instances/cities.csv", p=1, unit="miles")


def test_a_share_that_is_met_exactly_counts_as_met():
    demand = [0.1] * 7 + [0.3]
    instance = bp.Instance.from_matrix(
        [[0, 9]] * 7 + [[9, 0]], demand=demand, objective="fewest", within=0, share=0.7
    )
    assert bp.solve(instance).open_sites == [0]
    assert bp.solve(instance.replace(share=0.7 + 1e-12)).open_sites == [0, 1]


def test_within_gives_the_share_under_any_objective():
    result = bp.solve(line(p=2, within=5, unit="min"))
    assert result.to_dict()["covered_share"] == result.covered_share == 0.8
    assert "80.00% of the demand within 5 min" in repr(result)
    assert "covered_share" not in bp.solve(line(p=2)).to_dict()


def test_sweep_and_evaluate_take_the_objectives():
    curve = bp.sweep(line(objective="center", p=1, within=5), [1, 2, 3]).table
    assert curve["objective"].tolist() == [12, 8, 1]
    assert curve["covered_share"].tolist() == [0.4, 0.6, 1]
    found = bp.evaluate(line(objective="coverage", within=5, p=2), ["w", "e"])
    assert (found.given.objective, found.best.objective, found.improvement) == (60, 80, 20)
    short = bp.evaluate(line(objective="fewest", within=5, share=0.8), ["m"])
    assert (short.given.objective, short.best.objective) == (1, 2)
    assert short.violations == ["share = 0.8: it covers 40.00% at within = 5"]


def test_an_experiment_names_the_problem_and_takes_only_its_own_optimum(tmp_path):
    (tmp_path / "g.txt").write_text("3 2 1\n1 2 5\n2 3 7\n")
    (tmp_path / "optima.csv").write_text(
        "file,problem,value\ng.txt,p-median,12\ng.txt,p-center,7\n"
    )
    entry = {"files": str(tmp_path / "g.txt"), "objective": ["cost", "center"]}
    spec = {"instances": [entry], "optima": str(tmp_path / "optima.csv"), "solve": {"seed": 0}}
    rows = bp.experiment(spec)[["problem", "objective", "reference"]]
    assert rows.to_numpy().tolist() == [["p-median", 12, 12], ["p-center", 7, 7]]


@pytest.mark.parametrize(
    ("fields", "version"),
    [({}, 1), ({"objective": "coverage", "within": 5}, 3), ({"unit": "km"}, 3)],
)
def test_only_a_result_with_new_keys_is_saved_as_version_3(fields, version, tmp_path):
    bp.save_result(result := bp.solve(line(p=2, **fields)), tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["version"] == version
    assert bp.load_result(tmp_path).to_dict() == result.to_dict()
    assert "cost" in (tmp_path / "assignments.csv").read_text()


@pytest.mark.parametrize("limit", [{"p": 10}, {"fixed_costs": np.arange(80) % 9 + 5, "budget": 80}])
def test_two_phase_proves_a_center_on_random_costs(limit):
    costs = np.random.default_rng(2).integers(1, 1000, (80, 80))
    instance = bp.Instance.from_matrix(costs, objective="center", **limit)
    result = bp.solve(instance, method="two-phase", time_limit=120, without="tie-break")
    assert (result.status, result.objective) == ("optimal", bp.solve(instance).objective)
