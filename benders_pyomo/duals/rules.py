"""The old path of `rules.closed_form`."""

from ..rules.closed_form import midpoint, nearest, pareto, random, second_nearest, solver

__all__ = ["midpoint", "nearest", "pareto", "random", "second_nearest", "solver"]
