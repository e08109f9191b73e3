"""Calling a function in a process of its own, which can be killed at any moment."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from time import perf_counter
from typing import Any, TypeVar

from ..problem.errors import BendersError, SolverError

Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05


def in_child(
    function: Callable[..., Answer],
    arguments: tuple[Any, ...],
    listen: Callable[[Any], bool],
    seconds: float,
) -> Answer | None:
    """The value of ``function(tell, *arguments)``, or None if it was stopped or ran out of time.

    `listen` gets whatever the function tells, and None in between. True stops the child.
    """
    deadline = perf_counter() + seconds
    messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,  # Ctrl-C is the parent's to handle
    )
    courier = Thread(target=_exchange, args=(child, (function, arguments), messages), daemon=True)
    courier.start()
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
        courier.join()
        with suppress(OSError), child:  # closes the pipes, and reaps the process
            pass


def _next(messages: SimpleQueue[tuple[str, Any]]) -> tuple[str, Any]:
    try:
        return messages.get(timeout=_POLL_SECONDS)
    except Empty:
        return "news", None


def _exchange(child: Any, job: Any, messages: SimpleQueue[tuple[str, Any]]) -> None:
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        while True:
            messages.put(pickle.load(child.stdout))
    messages.put(("error", SolverError("the solver's process died; it may have run out of memory")))


def serve() -> None:
    """The child's side. It ends when its parent does."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a solver's log must not mix with the messages

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), channel)
        channel.flush()

    def follow_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    function, arguments = pickle.load(sys.stdin.buffer)
    Thread(target=follow_parent, daemon=True).start()
    try:
        send("answer", function(lambda news: send("news", news), *arguments))
    except BendersError as error:
        send("error", error)
