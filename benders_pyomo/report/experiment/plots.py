"""Plots that set the configurations of an experiment side by side."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...study.experiment.statistics import CLOSED_GAP, GAP, Scores
from ..plots.style import COLOURS, INK, new_figure, number_ticks, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Styles = Mapping[str, dict[str, Any]]
Traces = Mapping[str, Mapping[str, pd.DataFrame]]  # by instance, and then by configuration

_DASHES = ("-", "--", "-.", ":")
_DOT: dict[str, Any] = {"marker": "o", "markersize": 4}


def line_styles(configurations: Iterable[str]) -> Styles:
    """A look for each configuration, so that lines which coincide can still be told apart."""
    return {
        name: {
            "color": COLOURS[k % len(COLOURS)],
            "linestyle": _DASHES[(k + k // len(COLOURS)) % len(_DASHES)],
            "linewidth": 1.8,
        }
        for k, name in enumerate(configurations)
    }


def performance_profile(scores: Scores, styles: Styles | None = None) -> "Figure":
    """For each factor, the share of instances solved within that factor of the best.

    For the gap, it is the share of instances that end within each gap.
    """
    if scores.metric == GAP:
        widest = min(100.0, 1.1 * scores.values.to_numpy().max()) or 1.0
        figure = _distributions(scores.values, 0.0, widest, styles)
        figure.axes[0].set(xlabel="within this final gap, in percent", ylabel="instances")
        return figure
    table = (factors := scores.factors()).to_numpy()
    widest = max(2.0, table[np.isfinite(table)].max(initial=1) ** 1.1)
    figure = _distributions(factors, 1.0, widest, styles)
    axes = figure.axes[0]
    axes.set_xscale("log", base=2 if widest < 200 else 10)
    axes.set_ylabel("instances solved")
    axes.set_xlabel(f"within this factor of the best, in {scores.metric.replace('_', ' ')}")
    axes.xaxis.set_major_formatter(number_ticks())
    return figure


def _distributions(table: pd.DataFrame, low: float, high: float, styles: Styles | None) -> "Figure":
    """For each column, the share of its values that are at most x."""
    styles = styles or line_styles(table.columns)
    figure = new_figure(size=(8, 3.8 + 0.08 * table.shape[1]))
    axes = figure.axes[0]
    for name in table.columns:
        steps = np.unique([low, *table[name][np.isfinite(table[name])], high])
        share = np.searchsorted(np.sort(table[name]), steps, side="right") / len(table)
        axes.step(steps, share, where="post", **styles[name])
    axes.set(xlim=(low, high), ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter("{x:.0%}")
    _legend(figure, styles, table.columns)
    return figure


def convergence(traces: Traces, styles: Styles) -> "Figure":
    """The gap against time, with a panel for each instance. A dot marks the end of a run."""
    figure = _panels(traces, styles, "seconds", "gap")
    for axes, runs in zip(figure.axes, traces.values(), strict=False):
        start = min(trace["seconds"].min() for trace in runs.values())
        for name, trace in runs.items():
            times, gap = (
                [start, *trace["seconds"]],
                [1, *trace["gap"].fillna(1).clip(CLOSED_GAP, 1)],
            )
            axes.step(times, gap, where="post", markevery=[-1], **styles[name], **_DOT)
        axes.set(xscale="log", yscale="log", ylim=(CLOSED_GAP / 2, 2))
        axes.set_yticks([CLOSED_GAP, 1e-3, 1e-2, 0.1, 1], ["closed", "0.1%", "1%", "10%", "100%"])
        axes.tick_params(axis="y", which="minor", left=False)
        _number_log_axis(axes.xaxis)
    return figure


def depths(traces: Traces, column: str, styles: Styles) -> "Figure":
    """The plans removed by each cut, deepest cut first, with a panel for each instance."""
    figure = _panels(traces, styles, "cuts, deepest first", "plans removed")
    for axes, runs in zip(figure.axes, traces.values(), strict=False):
        for name, trace in runs.items():
            depth = np.sort(trace[column].dropna().map(float).clip(1, 1e300))[::-1]
            axes.plot(np.arange(1, depth.size + 1), depth, markevery=[0], **styles[name], **_DOT)
        axes.set(xscale="log", yscale="log")
        _number_log_axis(axes.xaxis)
        if axes.get_ylim()[1] < 1e7:
            _number_log_axis(axes.yaxis)
    return figure


def _panels(traces: Traces, styles: Styles, x: str, y: str) -> "Figure":
    across = min(2, len(traces))
    down = math.ceil(len(traces) / across)
    figure = new_figure(down, across, size=(8, 2.5 * down + 0.6 + 0.08 * len(styles)))
    axes: Axes
    for axes, instance in zip(figure.axes, traces, strict=False):
        axes.set(xlabel=x, ylabel=y)
        axes.set_title(plain(instance, 50), fontsize=10, color=INK, loc="left")
    for axes in figure.axes[len(traces) :]:
        axes.set_visible(False)
    _legend(figure, styles, [n for n in styles if any(n in runs for runs in traces.values())])
    return figure


def _number_log_axis(axis: Any) -> None:
    """Plain numbers at the powers of ten, and between them if the axis is short."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7))
    axis.set_major_formatter(number_ticks())
    axis.set_minor_formatter(NullFormatter())


def _legend(figure: "Figure", styles: Styles, names: Iterable[str]) -> None:
    from matplotlib.lines import Line2D

    labels = {name: plain(name, 50) for name in names}
    lines = [Line2D([], [], label=label, **styles[name]) for name, label in labels.items()]
    across = max(1, min(5, 110 // (10 + max(map(len, labels.values())))))
    figure.legend(
        handles=lines,
        loc="outside lower center",
        ncols=across,
        frameon=False,
        fontsize=9,
        handlelength=3,
    )
