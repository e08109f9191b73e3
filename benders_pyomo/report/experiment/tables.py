"""The tables of an experiment's report: each over all the instances, and then by group."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from ...core.errors import counted, some
from ...study.experiment.job import CUT_OFF, MISSING, SOLVED
from ...study.experiment.statistics import FEWEST_PAIRS, GAP, Scores, complete, counts, ranking
from ..wording import MISSING as DASH
from ..wording import number

TIME_INCLUDES = (
    "Times include building the solver's model and checking its solution, and leave out reading "
    "or generating the instance, imports and compilation."
)

_TITLES = {"peak_memory_mb": "Peak memory in MB", GAP: "Final gap in percent"}
_DEPTHS = {
    "depth": "A cut's depth is the number of plans it removes from those that earlier cuts left.",
    "standalone_depth": "These are standalone depths: how many of all plans a cut removes.",
}


@dataclass(frozen=True)
class SummaryTable:
    """A table with its title and note.

    Attributes:
        label: Its name among the report's tables, for references in LaTeX.
        right: The text columns that hold numbers.
        keys: How many columns, from the left, say what a row is about.
        by_group: The same table for each group, one under the other.
    """

    label: str
    title: str
    note: str
    frame: pd.DataFrame
    right: tuple[str, ...] = ()
    keys: int = 1
    by_group: "SummaryTable | None" = None


@dataclass(frozen=True)
class Section:
    """The comparison by one metric."""

    title: str
    scores: Scores
    means: SummaryTable
    by_instance: SummaryTable


def has_groups(runs: pd.DataFrame) -> bool:
    """Whether tables by group would say more than the pooled ones and those by instance."""
    return 1 < runs["group"].nunique() < runs["instance"].nunique()


def _tabulated(
    label: str,
    title: str,
    note: str,
    runs: pd.DataFrame,
    frame_of: Callable[[pd.DataFrame], pd.DataFrame],
    right: tuple[str, ...] = (),
) -> SummaryTable:
    pooled = SummaryTable(label, title, note, frame_of(runs), right)
    if not has_groups(runs):
        return pooled
    parts = [frame_of(rows).assign(group=name) for name, rows in runs.groupby("group", sort=False)]
    frame = pd.concat(parts, ignore_index=True)[["group", *pooled.frame.columns]]
    grouped = SummaryTable(f"{label}-by-group", f"{title} by group", note, frame, right, keys=2)
    return replace(pooled, by_group=grouped)


def solved_table(runs: pd.DataFrame) -> SummaryTable:
    titles = counts(runs).columns  # a group may lack one of the rare endings
    note = "A run is solved if it proves an optimum, or that there is none."
    return _tabulated(
        "solved",
        "Runs solved",
        note,
        runs,
        lambda rows: counts(rows).reindex(columns=titles, fill_value=0),
    )


def section(scores: Scores, runs: pd.DataFrame, baseline: str | None, shift: float) -> Section:
    names, metric = list(scores.values.columns), scores.metric
    base = baseline if baseline is not None and baseline in names else names[0]
    title, label = _TITLES.get(metric, metric.capitalize()), metric.replace("_", "-")
    solver = _solver_times(runs) if metric == "seconds" else None

    def frame_of(rows: pd.DataFrame) -> pd.DataFrame:
        part = scores.on(rows["instance"])
        frame = pd.DataFrame({"instances": len(part.values), "solved": part.solved.sum()})
        frame["mean"] = part.means(shift)
        if solver is not None:
            frame["in solver"] = solver.on(rows["instance"]).means(shift)
        frame = frame.rename_axis("configuration").reset_index()
        if len(names) > 1:
            frame = _compared(frame, part, base)
        return frame.sort_values(["solved", "mean"], ascending=[False, True])

    note = _what_is_counted(scores, runs, shift)
    if solver is not None:
        note += " The column 'in solver' has the part spent inside the MILP solver."
    if len(names) > 1:
        note += _how_it_is_compared(scores, base)
    if absent := [name for name in runs["configuration"].unique() if name not in names]:
        note += f" Left out, as they have none: {some(absent)}."
    means = _tabulated(label, title, note, complete(runs), frame_of, ("p",))
    order = list(means.frame["configuration"])
    return Section(title, scores, means, _by_instance(means, scores, runs, order))


def _solver_times(runs: pd.DataFrame) -> Scores | None:
    """The times inside the MILP solver, for the configurations whose solved runs all have one."""
    if "solver_seconds" not in runs:
        return None
    runs = complete(runs)
    known, names = runs["solver_seconds"].notna(), runs["configuration"]
    lacking = names[~known & runs["status"].isin(SOLVED)]
    runs = runs[names.isin(names[known]) & ~names.isin(lacking)]
    return None if runs.empty else Scores.of(runs.assign(seconds=runs["solver_seconds"]))


def _compared(frame: pd.DataFrame, scores: Scores, baseline: str) -> pd.DataFrame:
    """The frame with each configuration's paired comparison against the baseline."""
    pairs = scores.ratios(baseline).rename(columns={"low": "95% from", "high": "to"})
    frame = frame.merge(pairs, how="left").fillna({"ratio": float(scores.metric != GAP)})
    frame["p"] = [DASH if p != p else "<0.001" if p < 0.001 else f"{p:.3f}" for p in frame["p"]]
    if scores.metric == GAP:
        return frame.drop(columns="censored").rename(columns={"ratio": "difference"})
    return frame


def _what_is_counted(scores: Scores, runs: pd.DataFrame, shift: float) -> str:
    if scores.metric == GAP:
        return "The mean is arithmetic. A run without a plan or a bound counts as 100, the most."
    note = f"The mean is geometric, shifted by {shift:g}."
    charge = "the largest value of any run on its instance"
    if scores.metric == "seconds":
        note, charge = f"{note} {TIME_INCLUDES}", "its time limit"
        charge += (
            ", or in a race as the time that it had" * (runs["status"] == CUT_OFF).any().item()
        )
    return note if scores.solved.all(axis=None) else f"{note} An unsolved run counts as {charge}."


def _how_it_is_compared(scores: Scores, baseline: str) -> str:
    what, even, tested = ("ratio is to", 1, "log ratios")
    if scores.metric == GAP:
        what, even, tested = ("difference is from", 0, "differences")
    note = (
        f" The {what} {baseline}, paired by instance, with a bootstrap interval: below {even} is "
        f"better. p is from Wilcoxon's two-sided signed-rank test on the {tested}, with ties left "
        "out and no correction for multiple tests. It cannot be under 0.05 with fewer than "
        f"{counted(FEWEST_PAIRS, 'untied pair')}."
    )
    if scores.metric != GAP and not scores.solved.all(axis=None):
        note += (
            " Censored pairs have an unsolved side, so their true ratio is not known: the solved "
            "side wins, and two unsolved sides tie."
        )
    return note


def _by_instance(
    means: SummaryTable, scores: Scores, runs: pd.DataFrame, order: list[str]
) -> SummaryTable:
    cells = scores.values.map(lambda value: number(value, 3))
    cells = cells.where(scores.solved, cells + "*")[order].rename_axis("instance", axis=0)
    frame = cells.rename_axis(None, axis=1).reset_index(allow_duplicates=True)
    if has_groups(runs):
        groups = runs.groupby("instance")["group"].first()[cells.index].to_numpy()
        frame.insert(0, "group", groups, allow_duplicates=True)
    note = "Means" if scores.metric == GAP else "Geometric means"
    note += " over the seeds. A star marks a value with an unsolved run in it."
    note += f" {TIME_INCLUDES}" * (scores.metric == "seconds")
    label, title = f"{means.label}-by-instance", f"{means.title} by instance"
    return SummaryTable(label, title, note, frame, tuple(order), keys=1 + has_groups(runs))


def depth_kind(runs: pd.DataFrame) -> str | None:
    """The depth column that all measured runs have. Only `record` tracks the plans left."""
    sizes = {kind: runs[f"{kind}_mean"].count() for kind in _DEPTHS if f"{kind}_mean" in runs}
    return max((kind for kind in sizes if sizes[kind]), key=lambda kind: sizes[kind], default=None)


def depth_table(runs: pd.DataFrame) -> SummaryTable | None:
    if (kind := depth_kind(runs)) is None:
        return None
    titles = {"first": "first cut", "median": "median cut", "max": "deepest cut"}

    def frame_of(rows: pd.DataFrame) -> pd.DataFrame:
        each = rows.dropna(subset=f"{kind}_mean").groupby("configuration")
        frame = pd.DataFrame({text: each[f"{kind}_{key}"].median() for key, text in titles.items()})
        frame["cuts of depth 1, %"] = 100 * each[f"{kind}_one_share"].mean()
        return frame.loc[[name for name in ranking(rows) if name in frame.index]].reset_index()

    note = f"{_DEPTHS[kind]} The depths are medians over the runs, and the share is a mean."
    return _tabulated("depth", "Cut depth", note, runs, frame_of)


def unsolved_table(runs: pd.DataFrame) -> SummaryTable | None:
    if (rows := runs[~runs["status"].isin((*SOLVED, MISSING))]).empty:
        return None
    keys = ["group"] * has_groups(runs) + ["instance", "configuration", "seed"]
    frame = rows[[*keys, "status", "seconds"]].assign(**{"gap, %": 100 * rows["gap"]})
    if (rows["message"] != "").any():
        frame["message"] = rows["message"]
    note = f"With the time that each took. {TIME_INCLUDES}"
    return SummaryTable("unsolved", "Unsolved runs", note, frame, keys=len(keys))
