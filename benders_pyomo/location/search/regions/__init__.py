"""Regions: a bound that adds up the gaps of far-apart places, where one tree multiplies them.

`splitting` forms the regions, `part` solves each and divides the open sites among them, and
`search` alternates between the two. `kernels.regions` has the formula.
"""

from .search import search_regions

__all__ = ["search_regions"]
