"""The cost curve of a sweep."""

from typing import TYPE_CHECKING, Any

from .style import BLUE, MUTED, RED, new_figure, number_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_sweep(sweep: Any) -> "Figure":
    """The objective of each p in a `Sweep`, with the bound wherever a gap remains."""
    figure, table = new_figure(), sweep.table
    axes = figure.axes[0]
    axes.plot(table["p"], table["objective"], "o-", color=BLUE, markersize=4, label="best plan")
    unproven = table[table["gap"] > 0]
    if len(unproven):
        axes.vlines(unproven["p"], unproven["bound"], unproven["objective"], color=MUTED)
        axes.plot(unproven["p"], unproven["bound"], "_", color=MUTED, label="bound")
    infeasible = table.loc[table["status"] == "infeasible", "p"]
    if len(infeasible):
        edge = axes.get_xaxis_transform()
        axes.plot(
            infeasible, 0 * infeasible + 0.03, "x", color=RED, transform=edge, label="infeasible"
        )
    if len(unproven) or len(infeasible):
        axes.legend(frameon=False)
    maximize = any(result.maximize for result in sweep.results.values())
    axes.set(xlabel="Open sites, p", ylabel="Total profit" if maximize else "Total cost")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.yaxis.set_major_formatter(number_ticks())
    return figure
