"""Charts of travel costs, loads, convergence and the cost curve of a sweep."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.errors import InputError, unknown
from ...core.result import Result
from ...planning.tables import cost_weights, site_table
from ..wording import SWEPT, Terms, number, percent
from .map import has_map
from .style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    RED,
    axes_for,
    figure_of,
    legend_above,
    number_axis,
    plain,
    site_colours,
    wrapped,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


MOST_BARS = 24

_SIZE = (4.6, 3.0)
_PROGRESS_AXES = {"seconds": "Seconds", "iteration": "Iteration", "cuts": "Cuts", "nodes": "Nodes"}

_SWEEP_SIZE = (4.8, 3.2)


def plot_costs(result: Result, ax: "Axes | None" = None) -> "Figure":
    """How demand is spread over travel costs, with the average and any limit on them.

    Args:
        result: What a solve returned.
        ax: Axes of your own to draw into. By default, a new figure.
    """
    _require_plan(result, "costs")
    ax, terms = axes_for(ax, _SIZE), Terms.of(result)
    cost, weight = result.assignment["cost"].to_numpy(float), cost_weights(result)
    edges = bin_edges(_without_long_tail(cost, weight))
    shares = np.histogram(cost, edges, weights=100 * weight / weight.sum())[0]
    ax.bar(edges[:-1], shares, np.diff(edges), align="edge", color=BLUE, edgecolor="white", lw=0.6)
    mean = float(np.average(cost, weights=weight))
    ax.axvline(mean, color=INK, lw=1.2, label=plain(f"Average: {terms.amount(mean)}"))
    for name, field, colour in (("Limit", "max_cost", RED), ("Covered", "within", GREEN)):
        limit = getattr(result.instance, field, None)
        if limit is not None and limit <= 2 * edges[-1] - edges[0]:
            label = plain(f"{name}: {terms.amount(limit)}")
            ax.axvline(limit, color=colour, lw=1.2, ls="--", label=label)
    heading = plain(terms.cost_heading, 60)
    if (beyond := cost > edges[-1]).any():
        rest = f"{percent(weight[beyond].sum() / weight.sum(), 2)} of {terms.weight}"
        heading += f"\nNot shown: {rest}, up to {plain(terms.amount(cost.max()))}"
    ax.set(xlabel=heading, ylabel=f"Share of {terms.weight} (%)")
    ax.grid(False, axis="x")
    number_axis(ax.xaxis)
    number_axis(ax.yaxis)
    legend_above(ax, 2)
    return figure_of(ax)


def plot_loads(result: Result, ax: "Axes | None" = None) -> "Figure":
    """Each open site's load and any capacity, largest first. Many sites make a curve, not bars.

    Args:
        result: What a solve returned.
        ax: Axes of your own to draw into. By default, a new figure.
    """
    _require_plan(result, "loads")
    sites = site_table(result).assign(colour=site_colours(result) if has_map(result) else BLUE)
    sites = sites.sort_values("load", ascending=False, kind="stable")
    bars = len(sites) <= MOST_BARS
    ax = axes_for(ax, (_SIZE[0], 1.0 + 0.26 * len(sites)) if bars else _SIZE)
    (_load_bars if bars else _load_curve)(ax, sites, Terms.of(result).load.capitalize())
    if "capacity" in sites:
        legend_above(ax)
    return figure_of(ax)


def plot_convergence(result: Result, ax: "Axes | None" = None, *, x: str = "seconds") -> "Figure":
    """The best plan and the bound closing in, against `seconds`, `iteration`, `cuts` or `nodes`.

    Args:
        result: What a solve returned.
        ax: Axes of your own to draw into. By default, a new figure.
        x: The column of the trace to plot against.
    """
    if x not in _PROGRESS_AXES:
        raise unknown("x axis", x, _PROGRESS_AXES)
    if not has_progress(result):
        raise InputError(f"there is no plan and no bound to plot: the status is {result.status}")
    ax, steps = axes_for(ax, _SIZE), _progress(result)
    if steps["bound"].max() > 0:  # the bound of 0 that a search starts from would flatten the rest
        steps["bound"] = steps["bound"].where(steps["bound"] != 0)
    for name, label, colour in (("objective", "Best found", BLUE), ("bound", "Proven bound", RED)):
        known = steps[[x, name]].dropna()
        if len(known):
            known = known[known[name].diff().ne(0) | (known.index == known.index[-1])]
            ax.step(known[x], known[name], where="post", color=colour, lw=1.8, label=label)
            size = 7 if name == "objective" else 3.5
            ax.plot(*known.iloc[-1], "o", color=colour, ms=size, zorder=3)
    ax.set(xlabel=_PROGRESS_AXES[x], ylabel=wrapped(Terms.of(result).total_heading))
    ax.set_xlim(left=max(ax.get_xlim()[0], -0.02 * steps[x].max()))
    number_axis(ax.xaxis, integer=x != "seconds")
    number_axis(ax.yaxis)
    legend_above(ax)
    return figure_of(ax)


def plot_spread(result: Result) -> "Figure":
    """The distribution function of a two-stage solution's objective over the scenarios."""
    assert result.spread is not None
    ax, mean = axes_for(None, _SIZE), result.spread["mean"]
    ax.step(result.spread["percentiles"], np.arange(101), where="post", color=BLUE, lw=1.8)
    ax.axvline(mean, color=INK, lw=1.2, label=f"Mean: {number(mean, 6)}")
    ax.set(xlabel="Objective in a scenario", ylabel="Chance of at most this (%)", ylim=(-2, 102))
    number_axis(ax.xaxis, ticks=4)
    legend_above(ax)
    return figure_of(ax)


def has_progress(result: Result) -> bool:
    return result.objective is not None or result.bound is not None


def _require_plan(result: Result, what: str) -> None:
    if not isinstance(result, Result):
        raise InputError(f"plot_{what} takes a Result, not {type(result).__name__}")
    if result.assignment.empty:
        raise InputError(f"there are no {what} to plot: this {result.status} result serves nobody")


def _progress(result: Result) -> pd.DataFrame:
    """The trace's values, and the result's own as the last step."""
    end = {"seconds": result.seconds, "iteration": result.iterations, "cuts": result.cuts}
    last = end | {"nodes": result.nodes, "objective": result.objective, "bound": result.bound}
    trace = result.trace.rename(
        columns={"upper_bound" if result.maximize else "lower_bound": "bound"}
    )
    steps = trace.reindex(columns=list(last)).astype(float).to_numpy()
    steps = np.vstack([steps, np.array(list(last.values()), float)])
    return pd.DataFrame(np.where(np.isfinite(steps), steps, np.nan), columns=list(last))


def _without_long_tail(cost: Floats, weight: Floats) -> Floats:
    """The costs, less the top hundredth if that would squeeze the rest into a few bars."""
    low, most = cost.min(), np.quantile(cost, 0.99, weights=weight, method="inverted_cdf")
    return cost[cost <= most] if 0 < 3 * (most - low) < cost.max() - low else cost


def bin_edges(cost: Floats) -> Floats:
    """Bins of a round width. Integer costs get integer widths, so bins span equally many."""
    from matplotlib.ticker import MaxNLocator

    low, high, integer = cost.min(), cost.max(), not (cost % 1).any()
    bins = min(30, max(12, math.ceil(2 * math.sqrt(cost.size))))
    if high - low <= 1e-9 * abs(high):
        return low + (abs(low) or 1) * np.linspace(-0.45, 0.45, 10)
    if integer and high - low <= bins:
        return np.arange(low - 0.5, high + 1)
    edges = np.array(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=integer).tick_values(low, high))
    edges[0], edges[-1] = min(edges[0], low), max(edges[-1], high)
    return edges


def _load_bars(ax: "Axes", sites: pd.DataFrame, heading: str) -> None:
    rows = np.arange(len(sites))
    ax.barh(rows, sites["load"], 0.66, color=sites["colour"].tolist())
    if "capacity" in sites:
        ax.barh(rows, sites["capacity"], 0.66, fill=False, edgecolor=INK, lw=0.8, label="Capacity")
    ax.set_yticks(rows, [plain(label, 24) for label in sites["site"]], color=INK)
    ax.set(xlabel=heading, xlim=(0, None), ylim=(len(sites) - 0.4, -0.6))
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    number_axis(ax.xaxis, integer=heading == "Clients served", ticks=4)


def _load_curve(ax: "Axes", sites: pd.DataFrame, heading: str) -> None:
    """Runs of equal loads are merged, so that thousands of sites make a short path."""
    for name, style in (("load", {"fill": True, "color": BLUE}), ("capacity", {"color": INK})):
        if name in sites:
            values = sites[name].to_numpy()
            starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
            edges = np.append(starts, len(sites))
            dense = starts.size > 1000
            ax.stairs(values[starts], edges, label=name.capitalize(), rasterized=dense, **style)
    ax.set(xlabel="Open sites, busiest first", ylabel=heading, xlim=(0, len(sites)))
    number_axis(ax.xaxis, integer=True)
    number_axis(ax.yaxis, integer=heading == "Clients served")


def plot_sweep(sweep: Any, ax: "Axes | None" = None) -> "Figure":
    """The objective for each p, from what `sweep` returns or from its table.

    A plan that is not proven optimal has a line to its bound.

    Args:
        sweep: A `Sweep`, or its table.
        ax: Axes of your own to draw into. By default, a new figure.
    """
    table = sweep if isinstance(sweep, pd.DataFrame) else getattr(sweep, "table", None)
    over = next((name for name in SWEPT if table is not None and name in table), "p")
    table = None if table is None else table.rename(columns={over: "p"})
    if table is None or not {"p", "status", "objective"} <= set(table):
        raise InputError("plot_sweep takes a sweep, or a table with p, status and objective")
    ax = axes_for(ax, _SWEEP_SIZE)
    table = table.reindex(columns=["p", "status", "objective", "bound"]).sort_values("p")
    p, value, bound = table[["p", "objective", "bound"]].astype(float).to_numpy().T
    planned, infeasible = np.isfinite(value), (table["status"] == "infeasible").to_numpy()
    gap = np.abs(value - bound) > 1e-9 * np.abs(value)
    proven = planned & ~gap & (table["status"] == "optimal").to_numpy()
    ax.plot(p, value, color=BLUE, lw=1.5)
    ax.vlines(p[gap], bound[gap], value[gap], color=MUTED, lw=1)
    bottom, height = ax.get_xaxis_transform(), np.where(planned, value, 0.03)
    marks: dict[str, tuple[Any, dict[str, Any]]] = {
        "Optimal": (proven, {"marker": "o", "color": BLUE}),
        "Not proven": (planned & ~proven, {"marker": "o", "color": BLUE, "mfc": "white"}),
        "Infeasible": (infeasible, {"marker": "x", "color": RED, "transform": bottom}),
        "No plan found": (~planned & ~infeasible, {"marker": "s", "c": MUTED, "transform": bottom}),
    }
    for label, (rows, style) in marks.items():
        if rows.any():
            ax.plot(p[rows], height[rows], ls="", ms=5, label=label, **style)
    ax.set(xlabel=SWEPT[over].axis, ylabel=_objective_name(sweep))
    number_axis(ax.xaxis, integer=True, ticks=10)
    number_axis(ax.yaxis)
    if not planned.any():
        ax.set_yticks([])
    if not proven.all():
        legend_above(ax, 4)
    return figure_of(ax)


def plot_gains(gains: dict[int, float], terms: Terms, over: str = "p") -> "Figure":
    """For each number of sites, by how much each site that it adds improves the objective."""
    ax, counts = axes_for(None, _SWEEP_SIZE), np.array(list(gains))
    colours = [BLUE if gain >= 0 else RED for gain in gains.values()]
    width = 0.7 * np.diff(counts).min(initial=counts[0] - 1 or 1)
    ax.bar(counts, list(gains.values()), width, color=colours)
    unit = f" ({terms.total_unit})" if terms.total_unit else ""
    ax.set(
        xlabel=SWEPT[over].axis, ylabel=wrapped(f"Gain from each further {SWEPT[over].step}{unit}")
    )
    ax.grid(False, axis="x")
    number_axis(ax.xaxis, integer=True, ticks=10)
    number_axis(ax.yaxis)
    return figure_of(ax)


def _objective_name(sweep: Any) -> str:
    if isinstance(sweep, pd.DataFrame) or not sweep.results:
        return "Objective"
    return wrapped(Terms.of(next(iter(sweep.results.values()))).total_heading)
