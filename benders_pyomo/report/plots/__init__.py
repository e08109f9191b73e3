"""Plots as free functions. Each returns a matplotlib figure, and needs no display."""

from .style import save_figure

__all__ = ["save_figure"]
