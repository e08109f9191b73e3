"""Running the jobs of a spec that its folder does not hold yet."""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any

import pandas as pd

from ... import __version__, _old_paths
from ...core.atomic import guarding
from ...core.errors import InputError, counted, unknown
from ...core.kernel_cache import TROUBLE
from ...core.result import STATUSES
from ...io.folders import locked
from .axes import as_cell
from .cluster import cluster
from .folder import Folder, stored_keys, stored_limits
from .job import CUT_OFF, FAILURES, SOLVED, Job, Outcome
from .limits import keys_under
from .pool import Executor, local
from .spec import Spec, SpecLike, read_spec

_POLL_SECONDS = 0.2
_SAVE_SHARE = 0.02  # of the time that may go into rewriting results.csv
_ONCE_REFUSED = "solve takes an Instance, not ConcreteModel"  # in the folders of earlier releases
_NO_WORKERS = "The Dask cluster has no workers. Waiting for one to join; Ctrl-C stops."

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tally:
    """How far an experiment is.

    Attributes:
        done: The runs that are finished, stored ones included.
        total: All the runs of the spec.
        row: The row of the run that has just finished; None at the start.
        warning: What holds the runs up or slows them. Such a tally is an extra one, without a row.
    """

    done: int
    total: int
    row: dict[str, Any] | None = None
    warning: str = ""


def experiment(
    spec: SpecLike,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    rerun: str | Iterable[str] = (),
    dry_run: bool = False,
    observer: Callable[[Tally], object] | None = None,
) -> pd.DataFrame:
    """Do the runs of a spec that the folder `out` does not hold yet, and return a row for each.

    Args:
        spec: A TOML file, or a dict of the same shape, which may hold instances and functions.
        out: Without it, the runs are not kept.
        jobs: How many runs to do at a time on this machine.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        rerun: Statuses, methods or configurations whose stored runs are done again.
            `failed` stands for every status of a run that gave no result, and `outdated` for the
            runs that another version of this package made.
        dry_run: Run and write nothing. The runs that would be done have the status `missing`.
        observer: Called with a `Tally` at the start, after each run, and with a warning.
    """
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs is {jobs!r}; it must be a whole number, 1 or more")
    if scheduler is not None and jobs != 1:
        raise InputError("jobs is for local runs; a cluster does one run for each of its threads")
    with ExitStack() as stack:
        path = stack.enter_context(TemporaryDirectory(prefix="benders-")) if out is None else out
        with guarding():
            plan = _read_for(spec, Path(path))
            folder = Folder.planned(Path(path), plan)
            stale = _stale(plan.jobs, folder, {rerun} if isinstance(rerun, str) else set(rerun))
            if not dry_run:
                folder.check(stale + [job for job in plan.jobs if job.key not in folder.records])
        if not dry_run:
            executor = stack.enter_context(cluster(scheduler) if scheduler else local(jobs))
            stack.enter_context(locked(folder.path))
        folder.forget(stale, on_disk=not dry_run)
        _warn_if_outdated(folder)
        if not dry_run:
            if folder.changes():
                folder.clear_reports()
                stack.callback(folder.clear_reports)  # those written while it runs
            folder.save()
            stack.callback(folder.save)
            _Driver(plan.jobs, folder, observer or (lambda _: None)).run(executor)
        table = folder.table()
        table.attrs = {"name": plan.name, "machines": folder.environments()}  # for `write_report`
        table.attrs |= {} if out is None else {"folder": str(folder.path.absolute())}
        return table


def _read_for(spec: SpecLike, path: Path) -> Spec:
    """Read a spec, giving each job the key under which the folder already holds its run.

    A key covers the pickles of the objects in a spec, and a pickle names modules. So a spec with
    objects is read again under the module names of each release that may have written the folder.
    """
    plan, stored, limits = read_spec(spec), stored_keys(path), stored_limits(path)

    def held(job: Job) -> tuple[bool, bool]:
        """Whether the folder has the run under its own time limit, and under another."""
        return job.key in stored, not stored.isdisjoint(keys_under(job, limits))

    for release in _old_paths.DEFINED_IN if isinstance(spec, Mapping) else ():
        keys = {job.key for job in plan.jobs}
        if keys <= stored or stored <= keys:
            break
        with _old_paths.pickling_as(release):
            older = read_spec(spec).jobs
        jobs = [max(job, old, key=held) for job, old in zip(plan.jobs, older, strict=True)]
        plan = replace(plan, jobs=jobs)
    return plan


def _warn_if_outdated(folder: Folder) -> None:
    if outdated := folder.outdated():
        _log.warning(
            "%s holds %s from benders-pyomo %s, and this is %s, so times and counts may not be "
            "comparable. To repeat the stored runs, use --rerun outdated (rerun='outdated').",
            folder.path,
            counted(len(outdated), "run"),
            " and ".join(sorted(set(outdated.values()))),
            __version__,
        )


def _stale(jobs: list[Job], folder: Folder, rerun: set[str]) -> list[Job]:
    """The jobs whose stored runs are asked for again, or ended for a reason that is gone."""
    names = dict.fromkeys(name for job in jobs for name in (as_cell(job.method), job.configuration))
    known = ["failed", "outdated", *names, *STATUSES, *FAILURES, CUT_OFF]
    if strangers := sorted(rerun.difference(known)):
        raise unknown("status, method or configuration", strangers[0], known)
    if "failed" in rerun:
        rerun = rerun | set(FAILURES)
    statuses = {key: record["columns"]["status"] for key, record in folder.records.items()}
    outdated = folder.outdated() if "outdated" in rerun else {}
    return [
        job
        for job in jobs
        if (status := statuses.get(job.key))
        and (
            rerun & {status, as_cell(job.method), job.configuration}
            or job.key in outdated
            or (status == CUT_OFF and not job.race)
            or str(folder.records[job.key]["columns"].get("message")).startswith(_ONCE_REFUSED)
        )
    ]


class _Driver:
    """Keeps the executor busy, and stores each outcome as it arrives."""

    def __init__(
        self, jobs: list[Job], folder: Folder, observer: Callable[[Tally], object]
    ) -> None:
        self.jobs, self.folder, self.observer = jobs, folder, observer
        self.settings = {run["run"]: run for run in folder.manifest["runs"]}
        self.fastest: dict[str, float] = {}
        self.save_after = 0.0
        self.warned: set[str] = set()
        for job in jobs:
            self._note_race(job)

    def run(self, executor: Executor) -> None:
        self.observer(Tally(len(self.folder.records), len(self.jobs)))
        waiting = deque(job for job in self.jobs if job.key not in self.folder.records)
        running: dict[Future[Outcome], Job] = {}
        while waiting or running:
            if (width := executor.width) == 0:
                self._warn(_NO_WORKERS, _NO_WORKERS)
                sleep(_POLL_SECONDS)
            for _ in range(min(len(waiting), width - len(running))):
                job = waiting.popleft()
                cut_off_at = self.fastest.get(job.source.name) if job.race else None
                running[executor.submit(replace(job, cut_off_at=cut_off_at))] = job
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                self._finish(running.pop(future), future.result())

    def _finish(self, job: Job, outcome: Outcome) -> None:
        self.folder.store(job, outcome)
        self._note_race(job)
        if (started := perf_counter()) > self.save_after:
            self.folder.save()
            self.save_after = started + (perf_counter() - started) / _SAVE_SHARE
        row = self.folder.row(self.settings[job.key])
        self.observer(Tally(len(self.folder.records), len(self.jobs), row))
        for line in outcome.output.splitlines():
            if line.startswith(TROUBLE):
                self._warn(TROUBLE, line)

    def _warn(self, topic: str, warning: str) -> None:
        if topic not in self.warned:
            self.warned.add(topic)
            self.observer(Tally(len(self.folder.records), len(self.jobs), warning=warning))

    def _note_race(self, job: Job) -> None:
        row = self.folder.row(self.settings[job.key])
        if job.race and row["status"] in SOLVED:
            best = self.fastest.get(job.source.name, row["seconds"])
            self.fastest[job.source.name] = min(best, row["seconds"])
