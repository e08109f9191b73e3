"""Means, ratios and profiles over a table of runs, in which no unsolved run is dropped.

Each instance is one observation. Its seeds are averaged first, as they are not independent.
The gap can be 0, so it has arithmetic means and differences, where the others have geometric means
and ratios.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import unknown
from .job import CUT_OFF, FAILURES, MISSING, SOLVED

SHIFTS = {"seconds": 1.0, "iterations": 10.0, "cuts": 10.0, "nodes": 100.0, "peak_memory_mb": 0.0}
GAP = "gap"
METRICS = (*SHIFTS, GAP)
CLOSED_GAP = 1e-5
RESAMPLES = 5000
FEWEST_PAIRS = 6  # with fewer, the two-sided signed-rank test cannot give a p under 0.05

_DIGITS = 10  # differences that agree to this many decimals are tied


def geometric_mean(values: Any, shift: float = 0.0) -> float:
    """exp(mean(log(x + shift))) - shift. A shift keeps the smallest values from dominating."""
    shifted = np.asarray(values, dtype=float) + shift
    return float(np.exp(np.log(shifted).mean()) - shift) if shifted.size else np.nan


def charged(table: pd.DataFrame, metric: str) -> pd.Series:
    """The value that each run counts as: at least 1 ms, or at least 1 for other metrics.

    An unsolved run counts as its time limit; one cut off in a race, as the time it had. Without a
    limit, and for other metrics, it counts as the largest value of any run on its instance.
    """
    values = table[metric].astype(float)
    charge = values.groupby(table["instance"]).transform("max").fillna(values.max())
    if metric == "seconds":
        charge = table["time_limit"].fillna(charge).mask(table["status"] == CUT_OFF, values)
    least = 1e-3 if metric == "seconds" else 1.0
    return values.where(table["status"].isin(SOLVED), charge).fillna(least).clip(lower=least)


def final_gaps(table: pd.DataFrame) -> pd.Series:
    """Each run's gap in percent. It is at most 100, which a run without a plan or a bound gets."""
    gaps = table[GAP].astype(float).fillna(1.0 - table["status"].isin(SOLVED)).clip(upper=1)
    return 100 * gaps.mask(gaps < CLOSED_GAP, 0.0)


def signed_rank_p(differences: Any) -> float:
    """The two-sided p-value of Wilcoxon's test without the zeros, or NaN if all are zero."""
    from scipy.stats import wilcoxon

    differing = differences[differences != 0]
    return float(wilcoxon(differing).pvalue) if differing.size else np.nan


def complete(table: pd.DataFrame) -> pd.DataFrame:
    """The runs of the instances on which none is missing."""
    return table[~table["instance"].isin(table["instance"][table["status"] == MISSING])]


def side_by_side(table: pd.DataFrame, values: Any, over_seeds: str = "first") -> pd.DataFrame:
    """A value for each run, with instances as rows and configurations as columns, in order."""
    instances, configurations = table["instance"], table["configuration"]
    cells = values.groupby([instances, configurations]).agg(over_seeds).unstack()
    return pd.DataFrame(cells, instances.unique(), configurations.unique())


def ranking(table: pd.DataFrame) -> list[str]:
    """The configurations, with those first that solved the most instances, and then runs."""
    solved = table["status"].isin(SOLVED)
    instances, runs = (side_by_side(table, solved, how).sum() for how in ("all", "sum"))
    return sorted(instances.index, key=lambda name: (-instances[name], -runs[name]))


def counts(table: pd.DataFrame) -> pd.DataFrame:
    """How each configuration's runs ended. A rare ending gets a column only if a run had it."""
    status = table["status"]
    endings = {
        "runs": status.notna(),
        "solved": status.isin(SOLVED),
        "time-outs": status == "time_limit",
        "other limits": status.isin(("iteration_limit", "precision_limit", "interrupted")),
        "estimated": status == "estimated",
        "cut off": status == CUT_OFF,
        "failed": status.isin(FAILURES),
        "not run yet": status == MISSING,
    }
    always = ("solved", "time-outs", "failed")
    shown = pd.DataFrame({n: ended for n, ended in endings.items() if n in always or ended.any()})
    return shown.groupby(table["configuration"]).sum().loc[ranking(table)].reset_index()


@dataclass(frozen=True)
class Scores:
    """One metric, with instances as rows and configurations as columns.

    `values` holds the means over the seeds, and `solved` whether every seed was solved.
    """

    metric: str
    values: pd.DataFrame
    solved: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame, metric: str = "seconds") -> "Scores":
        """Leaves out unfinished instances, and configurations for which the metric is always 0."""
        if metric not in METRICS:
            raise unknown("metric", metric, METRICS)
        runs = complete(table)
        if metric not in ("seconds", GAP):
            runs = runs[
                runs["configuration"].isin(runs["configuration"][runs[metric].fillna(0) > 0])
            ]
        if metric == GAP:
            values = side_by_side(runs, final_gaps(runs), "mean")
        else:
            values = side_by_side(runs, np.log(charged(runs, metric)), "mean").map(np.exp)
        solved = side_by_side(runs, runs["status"].isin(SOLVED), "all")
        return cls(metric, values, solved.astype(bool))

    def on(self, instances: Any) -> "Scores":
        kept = self.values.index.isin(instances)
        return Scores(self.metric, self.values[kept], self.solved[kept])

    def means(self, shift: float) -> pd.Series:
        if self.metric == GAP:
            return self.values.mean()
        return pd.Series({name: geometric_mean(v, shift) for name, v in self.values.items()})

    def ratios(self, baseline: str) -> pd.DataFrame:
        """For each other configuration, the geometric mean of its values over the baseline's.

        For the gap, `ratio` is the mean difference. `p` is that of the signed-rank test.
        `low` and `high` are the ends of a 95% percentile bootstrap interval over the instances.
        `censored` counts the pairs with an unsolved side, whose true ratio is not known.
        """
        rng, rows = np.random.default_rng(0), []
        draws = rng.integers(len(self.values), size=(RESAMPLES, len(self.values)))
        scaled = self.values if self.metric == GAP else self.values.map(np.log)
        unscale = np.positive if self.metric == GAP else np.exp
        for name in self.values.columns.drop(baseline):
            differences = (scaled[name] - scaled[baseline]).to_numpy()
            means = unscale(differences[draws].mean(axis=1))
            low, high = np.quantile(means, [0.025, 0.975]) if len(scaled) > 1 else (np.nan, np.nan)
            ours, theirs = self.solved[name].to_numpy(), self.solved[baseline].to_numpy()
            ranked = differences.round(_DIGITS)
            if self.metric != GAP:  # solving beats not solving, and two unsolved sides are tied
                least = 10.0**-_DIGITS
                ranked = np.select(
                    [ours & theirs, ours, theirs],
                    [ranked, ranked.clip(max=-least), ranked.clip(min=least)],
                )
            rows.append(
                {"configuration": name, "ratio": unscale(differences.mean())}
                | {"low": low, "high": high}
                | {"wins": (ranked < 0).sum(), "losses": (ranked > 0).sum()}
                | {"censored": (~ours | ~theirs).sum(), "p": signed_rank_p(ranked)}
            )
        return pd.DataFrame(rows)

    def factors(self) -> pd.DataFrame:
        """Dolan and Moré's ratios: each value over the best one, and infinite if unsolved."""
        solved = self.values.where(self.solved)
        return solved.div(solved.min(axis=1), axis=0).fillna(np.inf)
