"""Time writing and checking certificates, as multiples of a plain solve in the same run.

python benchmarks/certificates.py --data DIR
python benchmarks/certificates.py --data DIR --threads 2 rl5934:50 sw24978:500
"""

import sys
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Annotated, NamedTuple

import typer
from typer import Argument, Option

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.data import DATA_HELP, require_files
from benchmarks.suites import Case, published
from benchmarks.timing import REPEATS, SHORT_SECONDS
from benchmarks.verdict import run_and_exit

STANDARD = (
    *("orlib-pmed/*", "orlib-uncap/*", "kratica-m/M[OP]*", "tsplib/rl1304.tsp"),
    *("tsplib/fl1400.tsp p=400", "tsplib/fl1400.tsp p=500"),
)
_COUNTED_SECONDS = 0.1  # a shorter solve is mostly the interpreter's overhead
_PUBLISHED_ERROR = 0.005  # some values are printed with two decimals


class Measured(NamedTuple):
    solve: float
    with_certificate: float
    check: float
    size: int
    verdict: bp.Verdict


def main(
    data: Annotated[Path, Option(metavar="DIR", help=DATA_HELP)],
    cases: Annotated[
        list[str] | None, Argument(metavar="NAME:P...", help="TSPLIB cases, in place of the usual.")
    ] = None,
    threads: int = 1,
    time_limit: Annotated[float | None, Option(help="Seconds for each solve.")] = None,
    repeats: Annotated[int, Option(min=1, help="Runs for the median of a short run.")] = REPEATS,
) -> None:
    """Print a Markdown table. The exit status is 1 unless every optimum is verified."""
    patterns = [f"tsplib/{case.replace(':', '.tsp p=')}" for case in cases or ()] or STANDARD

    def measure_all() -> list[str]:
        chosen = published(*patterns)(data)
        if len(chosen) < len(cases or "."):
            raise bp.InputError("the table of published values lacks one of these cases")
        require_files(data, (file for case in chosen for file in case.files))
        print("| instance | verified | solve, s | with certificate | check | bytes |")
        print("|---|---|---:|---:|---:|---:|")
        with TemporaryDirectory() as folder:
            path = Path(folder) / "proof.gz"
            _measure(bp.generate("euclidean", sites=30, p=5), path, threads, None)  # for imports
            rows = [_row(case, path, threads, time_limit, repeats) for case in chosen]
        _summarise(rows)
        return [case.name for case, row in zip(chosen, rows, strict=True) if _fails(case, row)]

    run_and_exit(measure_all)


def _measure(instance: bp.Instance, path: Path, threads: int, limit: float | None) -> Measured:
    plain = bp.solve(instance, threads=threads, time_limit=limit)
    certified = bp.solve(instance, threads=threads, time_limit=limit, certificate=path)
    started = perf_counter()
    verdict = bp.verify(instance, path)
    checking = perf_counter() - started
    return Measured(plain.seconds, certified.seconds, checking, path.stat().st_size, verdict)


def _row(case: Case, path: Path, threads: int, limit: float | None, repeats: int) -> Measured:
    instance = bp.read(case.files[0], **{k: v for k, v in case.entry.items() if k != "files"})
    runs = [_measure(instance, path, threads, limit)]
    while len(runs) < repeats and runs[0].solve < SHORT_SECONDS:
        runs.append(_measure(instance, path, threads, limit))
    solve, writing, check = map(median, zip(*(run[:3] for run in runs), strict=True))
    row = Measured(solve, writing, check, runs[0].size, runs[0].verdict)
    print(
        f"| {case.name} | {row.verdict.status} {float(row.verdict.bound or 0):.15g} | {solve:.3g} "
        f"| {writing / solve:.2f} | {check / solve:.2f} | {row.size:,} |",
        flush=True,
    )
    return row


def _fails(case: Case, row: Measured) -> bool:
    """A bound above the published plan's cost would be false."""
    most = (case.value or 0) + _PUBLISHED_ERROR
    return row.verdict.status != "optimal" or (row.verdict.bound or 0) > most


def _summarise(rows: list[Measured]) -> None:
    slow = [row for row in rows if row.solve > _COUNTED_SECONDS]
    print()
    for name, some in (("all", rows), (f"over {_COUNTED_SECONDS} s", slow)):
        if some:
            writing = geometric_mean(row.with_certificate / row.solve for row in some)
            check = geometric_mean(row.check / row.solve for row in some)
            print(
                f"{len(some)} cases, {name}: a solve with a certificate takes {writing:.2f} "
                f"solves, and checking {check:.2f}."
            )


if __name__ == "__main__":
    typer.run(main)
