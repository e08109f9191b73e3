"""The content of an experiment's report, whatever its format."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...core.errors import InputError, counted, some, unknown
from ...study.experiment.agreement import disagreements
from ...study.experiment.folder import Folder, as_runs
from ...study.experiment.job import CUT_OFF, MISSING, SOLVED
from ...study.experiment.statistics import GAP, SHIFTS, Scores, complete
from ..wording import number, printable
from .tables import Section, SummaryTable, depth_table, section, solved_table, unsolved_table

DEFAULT_METRICS = ("seconds", "iterations")

_NEEDED = ("instance", "configuration", "status", "seconds")


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A report's content. `conflicts` are contradictory results, and `cautions` are caveats."""

    name: str
    folder: Folder | None
    runs: pd.DataFrame
    conflicts: list[str]
    cautions: list[str]
    counts: SummaryTable
    sections: list[Section]
    depths: SummaryTable | None
    unsolved: SummaryTable | None
    setup: dict[str, str]

    @property
    def tables(self) -> list[SummaryTable]:
        means = [section.means for section in self.sections]
        details = [section.by_instance for section in self.sections]
        tables = [t for t in (self.counts, *means, self.depths, self.unsolved, *details) if t]
        return [one for table in tables for one in (table, table.by_group) if one]


def summarise(
    experiment: str | os.PathLike[str] | pd.DataFrame,
    *,
    metrics: str | Iterable[str] | None = None,
    configurations: str | Iterable[str] | None = None,
    baseline: str | None = None,
    shift: float = SHIFTS["seconds"],
) -> Summary:
    """Summarise an experiment's folder or table, finished or not. `shift` is for the seconds."""
    if not isinstance(shift, int | float) or not 0 <= shift < math.inf:
        raise InputError(f"shift is {shift!r}; it must be a number, 0 or more")
    if isinstance(experiment, pd.DataFrame):
        every, folder = _runs_in(experiment), _folder_of(experiment)
        name, machines = experiment.attrs.get("name"), experiment.attrs.get("machines", [])
    else:
        folder = Folder.open(experiment)
        every, name, machines = folder.table(), folder.manifest["name"], folder.environments()
    runs = _shown(every, _names(configurations), baseline)
    stopped = any(status.endswith("_limit") for status in runs["status"])
    scores = [Scores.of(runs, one) for one in _names(metrics) or DEFAULT_METRICS + (GAP,) * stopped]
    shifts = SHIFTS | {"seconds": shift, GAP: 0}
    setup = _setup(runs, machines)
    if len(runs) < len(every):
        setup["Not shown"] = ", ".join(every["configuration"].drop(runs.index).unique())
    return Summary(
        name=str(name or "experiment"),
        folder=folder,
        runs=runs,
        conflicts=disagreements(every),
        cautions=_cautions(runs, len(machines)) + warning_lines(runs, "configuration"),
        counts=solved_table(runs),
        sections=[section(s, runs, baseline, shifts[s.metric]) for s in scores if s.values.size],
        depths=depth_table(runs),
        unsolved=unsolved_table(runs),
        setup=setup,
    )


def _names(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else [*dict.fromkeys(given)]


def _runs_in(table: pd.DataFrame) -> pd.DataFrame:
    """A user's table of runs. A configuration that it lacks on an instance is missing there."""
    if lacking := [name for name in _NEEDED if name not in table]:
        raise InputError(f"the table is not an experiment's: it has no column {some(lacking)}")
    if table.empty:
        raise InputError("the table has no runs")
    pair = ["instance", "configuration"]
    table = pd.DataFrame(table).astype(dict.fromkeys([*pair, "status"], str))
    instances = table.drop_duplicates("instance").filter(["instance", "group"])
    grid = instances.merge(table[["configuration"]].drop_duplicates(), how="cross")
    absent = grid[~grid.set_index(pair).index.isin(table.set_index(pair).index)]
    if len(absent):
        table = pd.concat([table, absent.assign(status=MISSING)])
    try:
        return as_runs(table.reset_index(drop=True))
    except (ValueError, TypeError) as error:
        raise InputError(f"the table is not an experiment's: {error}") from None


def _folder_of(table: pd.DataFrame) -> Folder | None:
    """The folder with the traces of a table's runs, if they were kept and it is still there."""
    with suppress(KeyError, InputError):
        return Folder.open(table.attrs["folder"])
    return None


def _shown(runs: pd.DataFrame, chosen: list[str], baseline: str | None) -> pd.DataFrame:
    """The runs of the chosen configurations, in that order on each instance, or else all."""
    known = list(runs["configuration"].unique())
    for name in chosen if baseline is None else [*chosen, baseline]:
        if name not in known:
            raise unknown("configuration", name, known)
    if not chosen:
        return runs
    chosen = chosen if baseline is None or baseline in chosen else [baseline, *chosen]
    shown = pd.concat([runs[runs["configuration"] == name] for name in chosen])
    places = {name: place for place, name in enumerate(runs["instance"].unique())}
    return shown.sort_values("instance", key=lambda names: names.map(places), kind="stable")


def _cautions(runs: pd.DataFrame, machines: int) -> list[str]:
    cautions, status = [], runs["status"]
    if missing := (status == MISSING).sum():
        cautions.append(
            f"The experiment is unfinished, with {counted(missing, 'run')} to do. Means and "
            f"profiles cover {complete(runs)['instance'].nunique():,} of its "
            f"{counted(runs['instance'].nunique(), 'instance')}: those with no run missing."
        )
    endings = status[~status.isin((*SOLVED, MISSING))].value_counts()
    if endings.size:
        kinds = ", ".join(f"{count:,} {name}" for name, count in endings.items())
        race = ", or in a race as the time at which it was cut off" if CUT_OFF in endings else ""
        cautions.append(
            f"Unsolved: {endings.sum():,} of {counted(len(runs), 'run')} ({kinds}). "
            f"None is dropped: each counts as its time limit{race}."
        )
    if endings.size and runs["time_limit"].nunique(dropna=False) > 1:
        cautions.append("The time limits differ, which flatters an unsolved run with a short one.")
    if machines > 1:
        cautions.append(
            f"The runs come from {machines} different machines or sets of library versions, "
            "so their times may not be comparable."
        )
    return cautions


def warning_lines(runs: pd.DataFrame, by: str) -> list[str]:
    """A line for each warning of each method or configuration, with the instances that got it."""
    if "warnings" not in runs:
        return []
    warned = runs[runs["warnings"].astype(object).fillna("") != ""]
    return [
        printable(f"warning: {name} on {some(rows['instance'].unique(), 3)}: {text}")
        for (name, text), rows in warned.groupby([by, "warnings"], sort=False)
    ]


def _setup(runs: pd.DataFrame, machines: list[dict[str, Any]]) -> dict[str, str]:
    runs = runs[runs["seed"].notna() | (runs["status"] != MISSING)]  # not those only filled in
    limits = [
        f"{number(limit)} s" if limit == limit else "none" for limit in runs["time_limit"].unique()
    ]
    setup = {"Time limit": some(limits), "Seeds": some(runs["seed"].unique())}
    for position, machine in enumerate(machines, 1):
        suffix = f" {position}" if len(machines) > 1 else ""
        setup |= {name + suffix: text for name, text in describe_machine(machine).items()}
    return setup


def describe_machine(machine: dict[str, Any]) -> dict[str, str]:
    cores, memory = counted(machine["cores"], "core"), f"{machine['memory_gb']:g} GB"
    return {
        "Machine": ", ".join([machine["processor"], cores, memory, machine["system"]]),
        "Versions": ", ".join(f"{name} {version}" for name, version in machine["versions"].items()),
    }
