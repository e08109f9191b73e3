"""The cost curve of a sweep."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ..terms import Terms
from .style import BLUE, MUTED, RED, axes_for, figure_of, legend_above, number_axis, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SWEEP_SIZE = (4.8, 3.2)


def plot_sweep(sweep: Any, ax: "Axes | None" = None) -> "Figure":
    """The objective for each p, from what `sweep` returns or from its table.

    A plan that is not proven optimal has a line to its bound.

    Args:
        sweep: A `Sweep`, or its table.
        ax: Axes of your own to draw into. By default, a new figure.
    """
    table = sweep if isinstance(sweep, pd.DataFrame) else getattr(sweep, "table", None)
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
    ax.set(xlabel="Open sites (p)", ylabel=_objective_name(sweep))
    number_axis(ax.xaxis, integer=True, ticks=10)
    number_axis(ax.yaxis)
    if not planned.any():
        ax.set_yticks([])
    if not proven.all():
        legend_above(ax, 4)
    return figure_of(ax)


def plot_gains(gains: dict[int, float], terms: Terms) -> "Figure":
    """For each number of sites, by how much each site that it adds improves the objective."""
    ax, counts = axes_for(None, _SWEEP_SIZE), np.array(list(gains))
    colours = [BLUE if gain >= 0 else RED for gain in gains.values()]
    width = 0.7 * np.diff(counts).min(initial=counts[0] - 1 or 1)
    ax.bar(counts, list(gains.values()), width, color=colours)
    unit = f" ({terms.total_unit})" if terms.total_unit else ""
    ax.set(xlabel="Open sites (p)", ylabel=wrapped(f"Gain from each further site{unit}"))
    ax.grid(False, axis="x")
    number_axis(ax.xaxis, integer=True, ticks=10)
    number_axis(ax.yaxis)
    return figure_of(ax)


def _objective_name(sweep: Any) -> str:
    if isinstance(sweep, pd.DataFrame) or not sweep.results:
        return "Objective"
    return wrapped(Terms.of(next(iter(sweep.results.values()))).total_heading)
