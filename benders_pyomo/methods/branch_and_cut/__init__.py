"""Branch-and-cut: one search tree, with Benders cuts added as it goes.

Any formulation gets the LP tree (`general`). Uncapacitated location gets the tuned path
(`uncapacitated`), which puts local search, Lagrangian bounds and reductions in front of it.
"""

from ...duals.subproblem import Cuts
from ..formulation import Formulation
from ..location import Location
from ..master_file import check_master_path, write_master
from ..run import Run
from .general import search_general
from .uncapacitated import search_location


def search(formulation: Formulation, run: Run) -> None:
    path = run.options.write_master
    check_master_path(path)
    history: list[Cuts] | None = None if path is None else []
    try:
        if isinstance(formulation, Location):
            search_location(formulation, run, history)
        else:
            search_general(formulation, run, history)
    finally:
        if path is not None:
            write_master(formulation, Cuts.join(*history) if history else None, path)
