"""Plots as free functions. Each returns a matplotlib figure, and needs no display.

Pass `ax` to draw into axes of your own.
"""

from .charts import plot_convergence, plot_costs, plot_loads, plot_sweep
from .map import plot_map
from .style import save_figure

__all__ = ["plot_convergence", "plot_costs", "plot_loads", "plot_map", "plot_sweep", "save_figure"]
