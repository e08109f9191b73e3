"""What the commands print about a table of runs."""

import pandas as pd

from ...core.errors import counted
from ...study.experiment.job import MISSING, SOLVED
from ...study.experiment.statistics import SHIFTS, Scores, counts
from ..wording import MISSING as DASH
from ..wording import number, percent, printable
from .markup import as_text
from .summary import warning_lines
from .tables import TIME_INCLUDES


def listing(runs: pd.DataFrame) -> str:
    """The runs that a spec asks for, and which of them are stored already."""
    pending = runs["status"] == MISSING
    table = runs[["instance", "configuration", "seed"]].assign(
        state=("stored: " + runs["status"]).mask(pending, "to run")
    )
    total = f"{counted(len(runs), 'run')}, {pending.sum():,} to run"
    if pending.any() and runs["time_limit"][pending].notna().all():
        total += f"; their time limits add up to {number(runs['time_limit'][pending].sum())} s"
    return f"{as_text(table)}\n\n{total}."


def overview(runs: pd.DataFrame, shift: float = SHIFTS["seconds"]) -> str:
    """How each configuration's runs ended, and its shifted geometric means."""
    table = counts(runs)
    for metric, by in (("seconds", shift), ("iterations", SHIFTS["iterations"])):
        table[metric] = table["configuration"].map(Scores.of(runs, metric).means(by))
    note = "Means are shifted and geometric. An unsolved run counts as its time limit."
    return "\n".join([as_text(table), note, TIME_INCLUDES, *warning_lines(runs, "configuration")])


def comparison(table: pd.DataFrame) -> str:
    """The table of `compare`, with a note for each run that has something to say."""
    solved = table["status"].isin(SOLVED)
    beaten = table["instance"][(table["method"] == table["baseline"]) & ~solved]
    signs = table["instance"].isin(beaten).map({True: ">", False: ""})
    speed_ups = signs + table["speed_up"].map(lambda ratio: number(ratio, 3)).astype(str) + "x"
    bounds = table["upper_bound"].where(table["maximize"].eq(True), table["lower_bound"])
    numbers = {
        "objective": table["objective"].map(lambda value: number(value, 10)),
        "bound": bounds.map(lambda value: number(value, 10)),
        "gap": table["gap"].round(12).map(percent),
        "build s": table["build_seconds"].map("{:,.3f}".format, na_action="ignore"),
        "solve s": table["solve_seconds"].map("{:,.3f}".format, na_action="ignore"),
        "in solver": table["solver_seconds"].map("{:,.3f}".format, na_action="ignore"),
        "speed-up": speed_ups.where(table["speed_up"].notna(), DASH),
    }
    notes = [
        printable(f"{run.instance}, {run.method}: {run.message}")
        for run in table[table["message"] != ""].itertuples()
    ]
    notes += warning_lines(table, "method")
    if baselines := " or ".join(table["baseline"].dropna().unique()):
        counts_in = "in build and solve time together, which include checking the solution"
        notes.insert(0, f"Speed-up is over {baselines}, {counts_in}.")
    shown = table[["instance", "method", "status"]].assign(**numbers)
    return "\n".join([as_text(shown, right=numbers), "", *notes])
