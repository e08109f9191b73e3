"""The sparse MILP over each client's distinct cost levels, handed whole to the solver."""

from ..formulations.formulation import Formulation
from ..run.state import Run
from .direct import solve_whole


def search(formulation: Formulation, run: Run) -> None:
    solve_whole(formulation, formulation.build_radius, run)
