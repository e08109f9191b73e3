"""The worker processes of one machine, started when needed and kept warm between jobs."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from tempfile import TemporaryFile
from threading import Lock
from typing import Protocol

from ...core.kernel_cache import on_trouble, report_compiling_elsewhere
from ...solvers.processes import Child, Parent
from .axes import as_cell
from .job import COMPILE_NOTICE, Job, Outcome

START_METHOD = "fork" if sys.platform == "linux" else "spawn"

_KEPT_OUTPUT_BYTES = 20_000
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Executor(Protocol):
    """Where jobs run. `width` is how many to run at a time; 0 while there are no workers."""

    @property
    def width(self) -> int: ...

    def submit(self, job: Job) -> Future[Outcome]: ...


def start_worker(parent: Parent) -> None:
    from .worker import answer_jobs  # only the child needs the solver's modules

    with on_trouble(print):  # into the output of the run
        answer_jobs(parent)


class WorkerProcess(Child):
    """The parent's end of a `worker.answer_jobs`."""

    def __init__(self) -> None:
        self.output = TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        super().__init__(start_worker, self.output, dict.fromkeys(_THREAD_COUNTS, "1"))
        with suppress(EOFError):  # the first job reports a worker that is lost
            self.send(START_METHOD)

    def run(self, job: Job, concurrent_runs: int) -> Outcome:
        try:
            self.send((job, concurrent_runs))
            while (outcome := self.receive()) == COMPILE_NOTICE:
                report_compiling_elsewhere()
        except EOFError:
            self.kill()
            outcome = Outcome({"status": "crashed", "message": "its worker process was lost"})
        return replace(outcome, output=self._take_output())

    def close(self) -> None:
        super().close()
        self.output.close()

    def _take_output(self) -> str:
        self.output.seek(max(0, self.output.seek(0, os.SEEK_END) - _KEPT_OUTPUT_BYTES))
        text = self.output.read().decode(errors="replace")
        self.output.truncate(0)
        self.output.seek(0)
        return text


class Pool:
    """Runs jobs from any number of threads, each on an idle worker of the job's method."""

    def __init__(self) -> None:
        self.idle: list[tuple[str, WorkerProcess]] = []
        self.busy: set[WorkerProcess] = set()
        self.aborted = False
        self.lock = Lock()

    def run(self, job: Job, concurrent_runs: int) -> Outcome:
        method = as_cell(job.method)
        worker = self._take(method)
        outcome = worker.run(job, concurrent_runs)
        with self.lock:
            self.busy.remove(worker)
            if self.aborted:
                worker.close()
            else:
                self.idle.append((method, worker))
        return outcome

    def close_idle(self) -> None:
        with self.lock:
            while self.idle:
                self.idle.pop()[1].close()

    def abort(self) -> None:
        """End the runs under way and the idle workers, and start no others."""
        with self.lock:
            self.aborted = True
            for worker in self.busy:
                worker.kill()
        self.close_idle()

    def _take(self, method: str) -> WorkerProcess:
        with self.lock:
            if self.aborted:
                raise RuntimeError("the experiment has ended")
            ready = [e for e in self.idle if e[0] == method and e[1].alive]
            if ready:
                self.idle.remove(ready[0])
            worker = ready[0][1] if ready else WorkerProcess()
            self.busy.add(worker)
            return worker


class Local:
    """Runs `width` jobs at a time on this machine."""

    def __init__(self, width: int) -> None:
        self.width, self.pool, self.threads = width, Pool(), ThreadPoolExecutor(width)

    def submit(self, job: Job) -> Future[Outcome]:
        return self.threads.submit(self.pool.run, job, self.width)


@contextmanager
def local(width: int) -> Iterator[Executor]:
    executor = Local(width)
    try:
        yield executor
    finally:
        executor.pool.abort()
        executor.threads.shutdown(cancel_futures=True)
