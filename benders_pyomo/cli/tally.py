"""The progress of many runs: a bar on a terminal, and a line for each run in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..study.experiment.runner import Tally

_BAR_WIDTH = 20


@contextmanager
def tally_display(quiet: bool = False) -> Iterator[Callable[["Tally"], None]]:
    """An observer for `experiment` that writes to standard error. `quiet` keeps the warnings."""
    from ..core.kernel_cache import on_compiling

    def notify(notice: str) -> None:
        if not quiet:
            print(notice, file=sys.stderr, flush=True)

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
