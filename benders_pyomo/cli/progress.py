"""Progress of one solve or many, on standard error: live on a terminal, and as lines in a log."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from ..core.result import Progress
    from ..study.experiment.runner import Tally


COMPILING = "Compiling kernels. This happens once; later runs load them from disk."

_LIVE_SECONDS = 0.1
_LOG_SECONDS = 1.0
_LOG_SECONDS_UNCHANGED = 10.0

_BAR_WIDTH = 20


def describe(progress: "Progress") -> str:
    """The state of a run on one line, with what matters most at the left."""

    def shown(value: float | None, style: str) -> str:
        return "-" if value is None else format(value, style)

    return (
        f"{progress.seconds:.1f}s  best {shown(progress.objective, '.9g')}  "
        f"bound {shown(progress.bound, '.9g')}  gap {shown(progress.gap, '.2%')}  "
        f"cuts {progress.cuts:,}  nodes {progress.nodes:,}  {progress.phase}"
    )


class Display:
    """An observer that prints. Without a stream it prints nothing."""

    def __init__(self, stream: TextIO | None) -> None:
        self.stream = stream
        self.live = stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"
        self._shown: Progress | None = None
        self._said: set[str] = set()

    def __call__(self, progress: "Progress") -> None:
        if self.stream is None or not self._due(progress):
            return
        self._shown, line = progress, describe(progress)
        if self.live:
            width = os.get_terminal_size(self.stream.fileno()).columns or 80
            self._write(f"\r{line[: width - 1]}\x1b[K")
        else:
            self._write(f"{line}\n")

    def say(self, lines: Iterable[str]) -> None:
        """Print the lines that have not been printed yet, above the live line."""
        for line in lines:
            if line not in self._said:
                self._said.add(line)
                self.clear()
                self._write(f"{line}\n")

    def clear(self) -> None:
        if self.live:
            self._write("\r\x1b[K")

    def _due(self, now: "Progress") -> bool:
        last = self._shown
        if last is None or now.seconds < last.seconds:
            return True
        if self.live:
            return now.seconds - last.seconds >= _LIVE_SECONDS
        same = (now.objective, now.bound, now.phase) == (last.objective, last.bound, last.phase)
        return now.seconds - last.seconds >= (_LOG_SECONDS_UNCHANGED if same else _LOG_SECONDS)

    def _write(self, text: str) -> None:
        if self.stream is not None:
            self.stream.write(text)
            self.stream.flush()


@contextmanager
def showing(quiet: bool = False) -> Iterator[Display]:
    """A display for the solves inside. Whatever users' code prints goes to standard error too."""
    from ..core.kernel_cache import on_compiling, on_trouble

    display = Display(None if quiet else sys.stderr)

    def warn(trouble: str) -> None:
        display.clear()
        print(f"warning: {trouble}", file=sys.stderr, flush=True)

    with ExitStack() as stack:
        stack.enter_context(on_compiling(lambda: display.say([COMPILING])))
        stack.enter_context(on_trouble(warn))
        stack.enter_context(redirect_stdout(sys.stderr))
        stack.callback(display.clear)
        yield display


@contextmanager
def tally_display(quiet: bool = False) -> Iterator[Callable[["Tally"], None]]:
    """An observer for `experiment` that writes to standard error. `quiet` keeps the warnings."""
    from ..core.kernel_cache import on_compiling

    def notify() -> None:
        if not quiet:
            print(COMPILING, file=sys.stderr, flush=True)

    said: set[str] = set()
    with _display(quiet) as show, on_compiling(notify):

        def observe(tally: "Tally") -> None:
            if not tally.warning:
                show(tally)
            elif tally.warning not in said:
                said.add(tally.warning)
                print(f"warning: {tally.warning}", file=sys.stderr, flush=True)

        yield observe


@contextmanager
def _display(quiet: bool) -> Iterator[Callable[["Tally"], None]]:
    if quiet or not sys.stderr.isatty():
        yield (lambda _: None) if quiet else _log
        return
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    from ..study.experiment.job import FAILURES

    last = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    with progress.Progress(
        progress.BarColumn(_BAR_WIDTH),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False, table_column=last),
        console=Console(stderr=True),
        expand=True,
        transient=True,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("starting", total=None)

        def show(tally: "Tally") -> None:
            text = _describe(tally.row) if tally.row else "starting"
            bar.update(task, completed=tally.done, total=tally.total, description=text)
            if tally.row and tally.row["status"] in FAILURES:
                bar.console.print(text, markup=False, highlight=False, emoji=False)

        yield show


def _log(tally: "Tally") -> None:
    bar = ("#" * (_BAR_WIDTH * tally.done // tally.total)).ljust(_BAR_WIDTH, ".")
    text = _describe(tally.row) if tally.row else f"{tally.total - tally.done:,} to run"
    print(f"[{bar}] {tally.done}/{tally.total} {text}", file=sys.stderr, flush=True)


def _describe(row: dict[str, Any]) -> str:
    from ..report.wording import number, printable

    seed = f", seed {row['seed']}" if row["seed"] else ""
    time = f" in {number(row['seconds'], 3)} s" if row.get("seconds") else ""
    why = f" ({row['message']})" if row.get("message") else ""
    return printable(f"{row['instance']}, {row['configuration']}{seed}: {row['status']}{time}{why}")
