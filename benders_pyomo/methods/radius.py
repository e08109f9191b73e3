"""The sparse MILP over each client's distinct cost levels, handed whole to the solver."""

from ..formulations.formulation import Formulation
from ..master.whole import radius_model
from ..run.state import Run
from .direct import solve_whole


def search(formulation: Formulation, run: Run) -> None:
    assert formulation.nearest_service is not None
    instance, build_master = formulation.nearest_service.instance, formulation.build_master
    solve_whole(formulation, lambda: radius_model(instance, build_master, run.check), run)
