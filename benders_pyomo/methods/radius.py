"""The sparse MILP over each client's distinct cost levels, handed whole to the solver."""

from ..master.whole import radius_model
from ..problem.errors import InputError
from .direct import solve_whole
from .formulation import Formulation
from .location import Location
from .run import Run


def search(formulation: Formulation, run: Run) -> None:
    if not isinstance(formulation, Location):
        raise InputError("the method 'radius' is for location without capacities; try 'direct'")
    instance, build_master = formulation.instance, formulation.build_master
    solve_whole(formulation, lambda: radius_model(instance, build_master, run.check), run)
