"""Other processes: children that exchange pickled messages and can be killed, and Dask's.

`multiprocessing` does not serve here: its spawned children run the user's script again, and its
forked ones inherit HiGHS's threads. Process pools cannot send news from a task while it runs.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from time import perf_counter, sleep
from typing import IO, Any, TypeVar

import psutil

from ..core.errors import BendersError, InputError, SolverError, require

_PRINTING = {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8:backslashreplace"}
Answer = TypeVar("Answer")
Messages = SimpleQueue[tuple[str, Any]]
_POLL_SECONDS = 0.05
CONNECT_SECONDS = 10


def resident_bytes(pid: int) -> int:
    """The memory of a process, and of those it has started."""
    total = 0
    for process in _tree(pid):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def kill_tree(pid: int) -> None:
    """End a process, and those it has started."""
    for process in _tree(pid):
        with suppress(psutil.Error):
            process.kill()


def kill_session(leader: int) -> None:
    """End a process that leads its own session, and its descendants even if it is dead."""
    kill_tree(leader)
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _tree(pid: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    return []


class Channel:
    """One end of a connection. Both methods raise `EOFError` once the other end is gone."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.incoming, self.outgoing = incoming, outgoing

    def send(self, message: Any) -> None:
        try:
            pickle.dump(message, self.outgoing)
            self.outgoing.flush()
        except OSError as error:
            raise EOFError from error

    def receive(self) -> Any:
        try:
            return pickle.load(self.incoming)
        except (OSError, pickle.UnpicklingError) as error:
            raise EOFError from error


class Parent(Channel):
    """The child's end. What the child prints goes to standard error, apart from the messages."""

    def __init__(self, pid: int) -> None:
        super().__init__(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self.process = psutil.Process(pid)

    @property
    def alive(self) -> bool:
        with suppress(psutil.NoSuchProcess):
            return self.process.is_running() and self.process.status() != psutil.STATUS_ZOMBIE
        return False


class Child(Channel):
    """The parent's end of a new process that runs ``main(parent)``.

    The child has its own session, so Ctrl-C reaches the parent alone. `defaults` are environment
    variables that it gets unless they are set already.
    """

    def __init__(
        self,
        main: Callable[[Parent], None],
        stderr: IO[bytes] | None = None,
        defaults: Mapping[str, str] | None = None,
    ) -> None:
        code = (
            f"from {__name__} import serve; from {main.__module__} import {main.__name__} as main; "
            f"serve(main, {os.getpid()})"
        )
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={**(defaults or {}), **os.environ, "PYTHONPATH": path, **_PRINTING},
            start_new_session=True,
        )
        assert self.process.stdout and self.process.stdin
        super().__init__(self.process.stdout, self.process.stdin)

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def kill(self) -> None:
        """End the child, and all that it has started. Any thread may call this."""
        if self.process.returncode is None:
            kill_session(self.process.pid)
            self.process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self.incoming, self.outgoing):
            with suppress(OSError):
                pipe.close()


def serve(main: Callable[[Parent], None], parent: int) -> None:
    """The entry point of a child. It ends quietly when its parent is gone."""
    with suppress(EOFError, psutil.NoSuchProcess):
        main(Parent(parent))
    os._exit(0)


def call_in_child(
    function: Callable[..., Answer],
    arguments: tuple[Any, ...],
    listen: Callable[[Any], bool],
    seconds: float,
) -> Answer | None:
    """The value of ``function(report, *arguments)``, or None if it was stopped or ran out of time.

    `listen` gets whatever the function reports, and None in between. True stops the child.
    """
    deadline, child = perf_counter() + seconds, Child(answer_one_call)
    messages: Messages = SimpleQueue()
    reader = Thread(target=_exchange, args=(child, (function, arguments), messages), daemon=True)
    reader.start()
    try:
        while perf_counter() < deadline:
            kind, content = _next(messages)
            if kind == "error":
                raise content
            if kind == "answer":
                return content
            if listen(content):
                break
        return None
    finally:
        child.kill()
        reader.join()
        child.close()


def _next(messages: Messages) -> tuple[str, Any]:
    try:
        return messages.get(timeout=_POLL_SECONDS)
    except Empty:
        return "news", None


def _exchange(child: Child, call: Any, messages: Messages) -> None:
    with suppress(EOFError):
        child.send(call)
        while True:
            messages.put(child.receive())
    messages.put(("error", SolverError("the solver's process died; it may have run out of memory")))


def end_with_parent(parent: Parent) -> None:
    """For a thread of a child, whose work may go on for long."""
    while parent.alive:
        sleep(_POLL_SECONDS)
    os._exit(1)


def answer_one_call(parent: Parent) -> None:
    """The child's side."""
    function, arguments = parent.receive()
    Thread(target=end_with_parent, args=(parent,), daemon=True).start()
    try:
        parent.send(("answer", function(lambda news: parent.send(("news", news)), *arguments)))
    except BendersError as error:
        parent.send(("error", error))


def connect(address: str) -> Any:
    """A client of its own, which the caller closes."""
    distributed = require("distributed", "dask", "Running on a cluster")
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
