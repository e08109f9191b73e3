"""The plans left after each cut."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, counted
from ..core.result import Result, describe_method
from .depth import run_name
from .plots.style import new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_depth(*results: Result) -> "Figure":
    """A line for each run with ``depth=True``, and a band where it is estimated.

    Runs of `record` show the plans that all the cuts so far leave. Other methods measure each
    iteration's cut on its own, so with any of them, all lines show the plans that this cut leaves.

    Args:
        *results: The runs, one line each.
    """
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    figure = new_figure(size=(7, 4))
    axes = figure.axes[0]
    lines = [(result, rows) for result in results if (rows := _measured(result))]
    together = all("plans_left" in rows[0] for _, rows in lines)
    column = "plans_left" if together else "standalone_left"
    totals = [rows[0]["standalone_depth"] + rows[0]["standalone_left"] for _, rows in lines]
    decades = math.log10(max([1, *totals]))
    step = max(1, math.ceil(decades / 8))  # decades between ticks; "none" is one below

    def heights(counts: list[int]) -> list[float]:
        return [math.log10(count) if count else -step for count in counts]

    for (result, rows), total in zip(lines, totals, strict=True):
        left, low, high = (
            heights([total] * together + [row[column + ending] for row in rows])
            for ending in ("", "_low", "_high")
        )
        places: Sequence[int]
        if together:
            places, label = range(len(left)), f"{run_name(result)}: {counted(len(rows), 'cut')}"
        else:
            places, label = [row["iteration"] for row in rows], describe_method(result)
        label = plain(label) + ", unfinished" * (result.status not in ("optimal", "infeasible"))
        marker = "o" if len(rows) < 60 else ""
        (line,) = axes.plot(places, left, label=label, marker=marker, markersize=3)
        if low != high:
            axes.fill_between(places, low, high, color=line.get_color(), alpha=0.2, lw=0)
    names = ("cuts", "plans left") if together else ("iteration", "plans left by its cut alone")
    axes.set(xlabel=names[0], ylabel=names[1], xlim=(0, None))
    axes.set_yticks(range(-step, math.ceil(decades) + 1, step))
    if lines and not together:  # a cut alone may leave most of the plans
        axes.set_ylim(bottom=math.floor(axes.dataLim.ymin / step) * step - 0.05)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: _power_of_ten(round(power))))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if lines:
        axes.legend(frameon=False)
    return figure


def _measured(result: Result) -> list[dict[Any, Any]]:
    if "standalone_depth" in result.trace:
        return result.trace.dropna(subset="standalone_depth").to_dict("records")
    if result.iterations:
        raise InputError("plot_depth needs the result of a solve with depth=True")
    return []


def _power_of_ten(power: int) -> str:
    return "none" if power < 0 else f"{10**power:,}" if power < 4 else f"$10^{{{power}}}$"
