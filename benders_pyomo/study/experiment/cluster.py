"""Jobs on a Dask cluster. They carry their files, and are isolated there as they are here."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from ... import __version__
from ...problem.errors import BendersError, InputError, require
from .job import Job, Outcome
from .pool import Executor, Pool

CONNECT_SECONDS = 10
_MOST_SUBMISSIONS = 3  # each of which Dask tries on several workers

_LOST = Outcome({"status": "crashed", "message": "every Dask worker that took it was lost"})
_POOL = Pool()  # used on the cluster's workers, where it outlasts each task


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client

    @property
    def width(self) -> int:
        """One more job than there are threads, so that none waits for this process."""
        with self._connected():
            return sum(self.client.nthreads().values()) + 1

    def submit(self, job: Job) -> Future[Outcome]:
        outcome: Future[Outcome] = Future()
        self._send(job.filled(), outcome, _MOST_SUBMISSIONS)
        return outcome

    def _send(self, job: Job, outcome: Future[Outcome], tries: int) -> None:
        def deliver(task: Any) -> None:
            try:
                with self._connected():
                    found = _outcome_of(task)
                if found is None and tries > 1:
                    self._send(job, outcome, tries - 1)
                else:
                    outcome.set_result(found or _LOST)
            except BendersError as error:
                outcome.set_exception(error)

        with self._connected():
            self.client.submit(_run, [job], __version__, pure=False).add_done_callback(deliver)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise BendersError(
                f"the Dask cluster failed: {error!r}. Finished runs are kept; run again to resume."
            ) from error


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    distributed = require("distributed", "dask", "Running on a cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            yield Cluster(client)
        finally:
            with suppress(Exception):  # a lost cluster has nothing left to tidy
                client.run(_release, on_error="ignore")


def _outcome_of(task: Any) -> Outcome | None:
    """None if Dask gave up on the task, because the workers that held it kept being lost."""
    from distributed import KilledWorker

    try:
        return task.result()
    except KilledWorker:
        return None


def _run(jobs: list[Job], version: str) -> Outcome:
    from distributed import get_worker

    if version != __version__:
        raise RuntimeError(f"a worker has benders-pyomo {__version__}, not {version}")
    return _POOL.run(jobs[0], get_worker().state.nthreads)


def _release() -> None:
    _POOL.close_idle()
