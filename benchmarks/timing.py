"""Timing the runs of a spec: a long run once, and a short one several times, for its median.

A repeat has the digest of the run that it repeats, so each round of repeats has an experiment
folder of its own, `repeats/N`. Every round resumes as any experiment does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import benders_pyomo as bp
from benders_pyomo.cli.progress import tally_display
from benders_pyomo.study.experiment.folder import Folder
from benders_pyomo.study.experiment.job import MISSING, SOLVED
from benders_pyomo.study.experiment.spec import read_spec
from benders_pyomo.study.experiment.statistics import charged

SHORT_SECONDS = 1.0  # a longer run varies little, and is dear to repeat
REPEATS = 5
PLAIN_HIGHS = "plain HiGHS"  # a peer whose `build_seconds` are ours
EVERYTHING = "all"  # as a word of `rerun`


@dataclass
class Timer:
    """Does the runs of one invocation, and knows which runs are older than that.

    Attributes:
        repeats: How many times in all a short run is done.
        fresh: The digests of the runs that this invocation has made.
        machines: Those on which the runs of the latest spec were made.
    """

    out: Path
    repeats: int = REPEATS
    jobs: int = 1
    fresh: set[str] = field(default_factory=set)
    machines: list[dict[str, Any]] = field(default_factory=list)

    def time(self, spec: dict[str, Any], rerun: Sequence[str] = ()) -> pd.DataFrame:
        """A row for each time that a run was done. `stored` marks those of an earlier invocation.

        Each `solve` table of the spec must be one configuration, with a `name`.
        """
        if EVERYTHING in rerun:
            rerun = [table["name"] for table in spec["solve"]]
        planned = bp.experiment(spec, self.out, rerun=rerun, dry_run=True)
        due = set(planned["run"][planned["status"] == MISSING])
        self._forget_repeats(spec, due)
        self.fresh |= due
        self.machines = []
        tables = [self._experiment(spec, self.out, rerun)]
        parts = list(_short_parts(spec, tables[0]))
        for number in range(2, self.repeats + 1):
            folder = self.out / "repeats" / str(number)
            tables += [self._experiment(part, folder) for part in parts]
        rows = _without_our_time(pd.concat(tables, ignore_index=True))
        return rows.assign(stored=~rows["run"].isin(self.fresh))

    def _experiment(
        self, spec: dict[str, Any], folder: Path, rerun: Sequence[str] = ()
    ) -> pd.DataFrame:
        with tally_display() as observer:
            table = bp.experiment(spec, folder, jobs=self.jobs, rerun=rerun, observer=observer)
        self.machines += Folder.open(folder).environments()
        return table

    def _forget_repeats(self, spec: dict[str, Any], due: set[str]) -> None:
        """A run that is done again must not be joined by the repeats of its former self."""
        plan = read_spec(spec)
        for path in self.out.glob("repeats/*/") if due else ():
            folder = Folder.planned(path, plan)
            stale = due.intersection(folder.records)
            folder.forget([job for job in plan.jobs if job.key in stale], on_disk=True)


def _without_our_time(rows: pd.DataFrame) -> pd.DataFrame:
    """Charge `direct`, `radius` and plain HiGHS with the solver's own time alone, at a limit too.

    `whole_seconds` keeps the time with our model building and checks.
    """
    own = rows.reindex(columns=["solver_seconds"])["solver_seconds"].astype(float)
    ours = (rows["seconds"] - own).where(rows["method"].isin(["direct", "radius"])).fillna(0.0)
    ours += (
        rows["build_seconds"].where(rows["configuration"] == PLAIN_HIGHS).astype(float).fillna(0)
    )
    limits = np.fmin(rows["time_limit"], (rows["seconds"] - ours).where(ours > 0))
    return rows.assign(
        whole_seconds=rows["seconds"],
        seconds=rows["seconds"] - ours,
        time_limit=rows["time_limit"].where(rows["status"].isin(SOLVED), limits),
    )


def medians(rows: pd.DataFrame) -> pd.DataFrame:
    """For each run, its row of median time, and in `repeats` how many rows it had.

    Of an even number, the slower of the middle two is taken.
    """
    rows = rows.reset_index(drop=True)
    groups = charged(rows, "seconds").groupby([rows["instance"], rows["configuration"]], sort=False)
    middles = [times.sort_values().index[times.size // 2] for _, times in groups]
    return rows.assign(repeats=groups.transform("size")).loc[middles].reset_index(drop=True)


def describe_timing(runs: pd.DataFrame) -> str:
    """How many of these times are medians, and whether they were measured together."""
    repeated, stored = (runs["repeats"] > 1).sum(), runs["stored"].sum()
    how = "Each time is that of a single run."
    if repeated:
        how = (
            f"{repeated} of {len(runs)} times are medians of {runs['repeats'].max()} runs, as the "
            f"first took under {SHORT_SECONDS:g} s. Any others are single runs."
        )
    if (runs["whole_seconds"] > runs["seconds"]).any():
        how += " Those of `direct` and `radius` are HiGHS's own, without our building and checks."
    if not stored:
        return f"{how} All were measured in this invocation."
    return (
        f"{how} **{stored} of {len(runs)} come from an earlier invocation**, so a ratio may "
        f"compare runs made under different loads. `--rerun {EVERYTHING}` measures them together."
    )


def _short_parts(spec: dict[str, Any], runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Specs that hold exactly the short runs. They do not race: each has finished once."""
    short = runs[runs["status"].isin(SOLVED) & (runs["seconds"] < SHORT_SECONDS)]
    groups: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for table in spec["solve"]:
        if names := tuple(short["instance"][short["configuration"] == table["name"]]):
            groups.setdefault(names, []).append(table | {"race": False})
    for names, tables in groups.items():
        entries = [entry for entry in spec["instances"] if entry["name"] in names]
        yield spec | {"instances": entries, "solve": tables}
