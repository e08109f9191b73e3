"""Branch-and-cut: one search tree, with Benders cuts added as it goes.

Any formulation gets the LP tree (`general`). Uncapacitated location gets the tuned path
(`uncapacitated`), which puts local search, Lagrangian bounds and reductions in front of it.
"""

from ..formulation import Formulation
from ..location import Location
from ..run import Run
from .uncapacitated import search_location


def search(formulation: Formulation, run: Run) -> None:
    if type(formulation) is Location:
        search_location(formulation, run)
    else:
        from .general import search_general

        search_general(formulation, run)
