"""Means, ratios and profiles on tables small enough to work out, and the check for agreement."""

import numpy as np
import pandas as pd
import pytest

from benders_pyomo.study.experiment.agreement import disagreements
from benders_pyomo.study.experiment.folder import COLUMNS
from benders_pyomo.study.experiment.statistics import Scores, counts, geometric_mean


def table_of(*rows):
    usual = {"instance": "x", "status": "optimal", "time_limit": 100.0, "maximize": False}
    return pd.DataFrame([usual | row for row in rows]).reindex(columns=list(COLUMNS))


def timed(*rows):
    return table_of(
        *(
            dict(zip(("instance", "configuration", "seconds", "status"), r, strict=False))
            for r in rows
        )
    )


def proven(name, value, **more):
    return (
        dict.fromkeys(("objective", "lower_bound", "upper_bound"), value)
        | {"configuration": name}
        | more
    )


def test_the_shifted_geometric_mean():
    assert geometric_mean([0, 3, 15], shift=1) == pytest.approx(3)


def test_unsolved_runs_count_as_the_limit_and_never_reach_the_profile():
    table = timed(
        *(("x", "a", 1), ("x", "b", 4), ("y", "a", 0.1, "crashed"), ("y", "b", 25)),
        *(("z", "a", 101, "time_limit"), ("z", "b", 7, "cut_off")),
    )
    scores = Scores.of(table)
    assert scores.values.to_numpy() == pytest.approx(np.array([[1, 4], [100, 25], [100, 7]]))
    assert scores.factors().to_numpy().tolist() == [[1, 4], [np.inf, 1], [np.inf, np.inf]]
    ratio = scores.ratios("a").iloc[0]
    assert ratio["ratio"] == pytest.approx(0.07 ** (1 / 3))
    assert list(ratio[["wins", "losses", "censored"]]) == [1, 1, 2]
    assert counts(table).to_numpy().tolist() == [["b", 3, 2, 0, 1, 0], ["a", 3, 1, 1, 0, 1]]


def test_seeds_are_averaged_and_an_unfinished_instance_is_left_out_for_all():
    scores = Scores.of(
        timed(
            ("x", "a", 1), ("x", "a", 9), ("x", "b", 2), ("y", "a", 5), ("y", "b", None, "missing")
        )
    )
    assert scores.values.to_dict("index") == {"x": pytest.approx({"a": 3, "b": 2})}


def test_the_interval_of_a_paired_ratio_matches_normal_theory():
    rng = np.random.default_rng(1)
    base, logs = np.exp(rng.normal(0, 2, 200)), rng.normal(0.5, 0.3, 200)
    values = pd.DataFrame({"a": base, "b": base * np.exp(logs)})
    ratio = Scores("seconds", values, values > 0).ratios("a").iloc[0]
    ends = logs.mean() + np.array([-1.96, 1.96]) * logs.std() / 200**0.5
    assert np.log([ratio["low"], ratio["high"]]) == pytest.approx(ends, abs=0.003)


def paired(ours, theirs, metric="seconds"):
    """The comparison of two lists of runs, each a time or a dictionary of columns."""
    rows = [
        {"instance": k, "configuration": name} | (run if type(run) is dict else {"seconds": run})
        for name, runs in (("theirs", theirs), ("ours", ours))
        for k, run in enumerate(runs)
    ]
    return Scores.of(table_of(*rows), metric).ratios("theirs").iloc[0]


LATE = {"status": "time_limit"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("ours", "theirs", "wins", "p"),
    [
        ([1] * 6, range(2, 8), 6, 2 / 2**6),
        ([1, 1, 1, 5, 7], [2, 3, 4, 5, 7], 3, 2 / 2**3),  # equal times are left out
        ([1, 3, 7, 22], [2, 6, 14, 11], 3, 2 * 5 / 2**4),  # equal ratios share a rank
        ([3, 4], [3, 4], 0, np.nan),
        ([1], [2], 1, 1),
        ([LATE | {"time_limit": 5}] * 7, [LATE] * 7, 0, np.nan),
        ([101] * 4, [LATE] * 4, 4, 2 / 2**4),  # solved just after the limit
    ],
)
def test_the_signed_rank_test_gives_the_share_of_sign_patterns_as_extreme(ours, theirs, wins, p):
    found = paired(ours, theirs)
    assert (found["wins"], found["p"]) == (wins, pytest.approx(p, nan_ok=True))


def test_a_final_gap_is_at_most_that_of_a_run_without_a_plan():
    ours = [LATE | {"gap": 0.1}, LATE | {"gap": 1.7}, {"gap": 1e-9}, {"status": "infeasible"}]
    theirs = [LATE, {"status": "crashed"}, LATE | {"gap": 0.3}, {"gap": 0}]
    found = paired(ours, theirs, "gap")
    assert list(found[["ratio", "wins", "losses"]]) == [pytest.approx((-90 - 30) / 4), 2, 0]


BEST_KNOWN = {"reference": 100, "reference_status": "best-known"}
OPTIMUM = BEST_KNOWN | {"reference_status": "optimal"}
STOPPED = {"configuration": "b", "status": "time_limit", "objective": 120, "upper_bound": 120}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            [proven("a", 10_000_000), proven("b", 10_000_001)],
            "b proves the optimum 10000001, but a",
        ),
        ([proven("a", 1e-6), proven("b", 2e-6)], "but a proves the optimum 1e-06"),
        ([proven("a", 100), STOPPED | {"lower_bound": 101}], "b proves a bound of 101"),
        (
            [proven("a", 100), {"configuration": "b", "status": "infeasible"}],
            "b finds it infeasible",
        ),
        ([proven("a", 99, **OPTIMUM)], "but the reference optimum is 100"),
        ([proven("a", 101, **BEST_KNOWN)], "but the best known value is 100"),
        ([proven("a", 99, maximize=True, **BEST_KNOWN)], "but the best known value is 100"),
    ],
)
def test_contradictions_are_found(rows, words):
    (conflict,) = disagreements(table_of(*rows))
    assert words in conflict


@pytest.mark.parametrize(
    "rows",
    [
        [proven("a", 100), STOPPED | {"lower_bound": 90}],
        [proven("a", 99, **BEST_KNOWN)],
        [proven("a", 1432.3573, reference=1432.36, reference_status="optimal")],
        [proven("a", 100), proven("b", 105, lower_bound=99)],
        [proven("a", 0, problem="model"), proven("b", 1e-9, problem="model")],
        [proven("a", 1), proven("b", 2, instance="y")],
    ],
)
def test_gaps_rounding_and_a_beaten_best_known_value_are_no_contradiction(rows):
    assert disagreements(table_of(*rows)) == []
