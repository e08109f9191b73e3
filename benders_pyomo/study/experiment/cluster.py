"""Running jobs on a Dask cluster. Each carries its files, and gets a process of its own."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from ... import __version__
from ...core.errors import BendersError
from ...solvers.processes import connect
from .job import Job, Outcome
from .pool import Executor, Pool

_MOST_SUBMISSIONS = 3  # Dask tries each submission on several workers

_LOST = Outcome({"status": "crashed", "message": "every Dask worker that took it was lost"})

# On the cluster's workers: each client's processes, which outlast its tasks. An aborted pool stays,
# to reject a task that starts late.
_POOLS: dict[str, Pool] = {}


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client, self.token = client, uuid4().hex
        self.tasks: set[Any] = set()

    @property
    def width(self) -> int:
        """One more job than there are threads, so that no thread waits for this process."""
        with self._connected():
            threads = sum(self.client.nthreads().values())
        return threads + 1 if threads else 0

    def submit(self, job: Job) -> Future[Outcome]:
        outcome: Future[Outcome] = Future()
        self._send(job.filled(), outcome, _MOST_SUBMISSIONS)
        return outcome

    def end(self) -> None:
        """End this client's runs. Dask drops the tasks that wait, but cannot stop a running one."""
        with suppress(Exception):  # a lost cluster has nothing left to end
            self.client.cancel(list(self.tasks))
        with suppress(Exception):
            self.client.run(_abort, self.token, on_error="ignore")

    def _send(self, job: Job, outcome: Future[Outcome], tries: int) -> None:
        def deliver(task: Any) -> None:
            self.tasks.discard(task)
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
            task = self.client.submit(_run, [job], __version__, self.token, pure=False)
            self.tasks.add(task)
            task.add_done_callback(deliver)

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
    with connect(address) as client:
        executor = Cluster(client)
        try:
            yield executor
        finally:
            executor.end()


def _outcome_of(task: Any) -> Outcome | None:
    """None if Dask gave up on the task, because the workers that held it kept being lost."""
    from distributed import KilledWorker

    try:
        return task.result()
    except KilledWorker:
        return None


def _run(jobs: list[Job], version: str, token: str) -> Outcome:
    from distributed import get_worker

    if version != __version__:
        raise RuntimeError(f"a worker has benders-pyomo {__version__}, not {version}")
    return _POOLS.setdefault(token, Pool()).run(jobs[0], get_worker().state.nthreads)


def _abort(token: str) -> None:
    _POOLS.setdefault(token, Pool()).abort()
