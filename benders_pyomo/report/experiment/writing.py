"""An experiment's report as one offline page, its tables as Markdown and LaTeX, and PDF figures."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...core.atomic import check_writable, guarding, note_input, write_bytes
from ...io.folders import clear_report, stamped
from ...study.experiment.folder import REPORTS
from ..page import write_page
from ..plots.style import figure_bytes
from . import plots
from .latex import latex_file
from .markup import as_markdown, markdown_escaped
from .summary import Summary
from .tables import TIME_INCLUDES, depth_kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 4
_SUBJECT = "runs"


def write_experiment_report(summary: Summary, folder: Path) -> list[Path]:
    """Write all the files of the report into a folder, and return them."""
    figures = _figures(summary)
    page, markdown, latex = (folder / name for name in REPORTS[:3])
    written = [page, markdown, latex, *(folder / f"{name}.pdf" for name in figures)]
    _check(summary, written)
    for path in written:
        clear_report(path, delete=False)
    _write_page(summary, figures, page)
    tables = latex_file(summary.tables, _warnings(summary), folder.resolve().name)
    contents = [_markdown(summary).encode(), tables.encode()]
    contents += [figure_bytes(one, "pdf", warn=k == 0) for k, one in enumerate(figures.values())]
    for path, content in zip(written[1:], contents, strict=True):
        write_bytes(path, stamped(content, _SUBJECT, path.suffix))
    return written


def write_experiment_page(summary: Summary, path: Path) -> None:
    _check(summary, [path])
    _write_page(summary, _figures(summary), path)


def _check(summary: Summary, paths: list[Path]) -> None:
    with guarding():
        for pattern in ("manifest.json", "results.csv", "runs/*", "traces/*"):
            for file in summary.folder.path.glob(pattern) if summary.folder else ():
                note_input(file)
        for path in paths:
            check_writable(path, path.name)


def _write_page(summary: Summary, figures: dict[str, "Figure"], path: Path) -> None:
    context = {"title": summary.name, "summary": summary, "figures": figures}
    write_page(path, "experiment.html", _SUBJECT, **context, time_includes=TIME_INCLUDES)


def _figures(summary: Summary) -> dict[str, "Figure"]:
    """The figures by the stems of their files."""
    styles = plots.line_styles(summary.runs["configuration"].unique())
    figures = {
        f"profile-{section.scores.metric}": plots.performance_profile(section.scores, styles)
        for section in summary.sections
    }
    if gaps := _traces(summary, "gap"):
        figures["convergence"] = plots.convergence(gaps, styles)
    if (kind := depth_kind(summary.runs)) and (depths := _traces(summary, kind)):
        figures["depths"] = plots.depths(depths, kind, styles)
    return figures


def _traces(summary: Summary, column: str) -> plots.Traces:
    """The first seed's traces that have this column, for the instances that took longest."""
    runs = summary.runs.drop_duplicates(["instance", "configuration"])
    effort = runs.groupby("instance")["seconds"].sum().sort_values(ascending=False)
    found: dict[str, dict[str, pd.DataFrame]] = {}
    for instance in effort.index:
        rows = runs[runs["instance"] == instance].to_dict("records")
        traces = {row["configuration"]: _finished_trace(summary, row) for row in rows}
        useful = {n: t for n, t in traces.items() if column in t and t[column].notna().any()}
        if useful:
            found[instance] = useful
        if len(found) == MOST_PANELS:
            break
    return found


def _finished_trace(summary: Summary, run: dict) -> pd.DataFrame:
    """A run's trace, with its result as the last row."""
    trace = summary.folder.trace(run["run"]) if summary.folder else pd.DataFrame()
    last = pd.DataFrame({"seconds": [run["seconds"]], "gap": [run["gap"]]})
    return trace if trace.empty else pd.concat([trace, last], ignore_index=True)


def _warnings(summary: Summary) -> list[str]:
    return [
        *(f"RESULTS DISAGREE on {conflict}." for conflict in summary.conflicts),
        *summary.cautions,
    ]


def _markdown(summary: Summary) -> str:
    blocks = [f"# {markdown_escaped(summary.name)}"]
    blocks += [f"> {markdown_escaped(warning)}" for warning in _warnings(summary)]
    for table in summary.tables:
        note, cells = markdown_escaped(table.note), as_markdown(table.frame, table.right)
        blocks += [f"## {table.title}", note, cells]
    setup = [f"- {name}: {markdown_escaped(text)}" for name, text in summary.setup.items()]
    return "\n\n".join([*blocks, "## Setup", "\n".join(setup)]) + "\n"
