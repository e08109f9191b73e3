"""The order for each name."""

from ...depth.plan_set import PlanSet
from ...run.state import Run
from ..binary import BinaryMaster
from .orders import Lexicographic, Order, Scattered, Uniform

_MOST_LISTED_PLANS = 2**24  # with more, a uniform draw costs too much time for each cut


def new_order(master: BinaryMaster, run: Run) -> Order:
    space, name = master.space, run.options.order
    if name == "lexicographic":
        order = Lexicographic(space, run)
        run.context.survivors.upcoming = order.upcoming
        return order
    if name == "random":
        listed = space.size <= _MOST_LISTED_PLANS and PlanSet.fits(space)
        return Uniform(space, run) if listed else Scattered(space, run)
    from .milp_orders import AnyPlan, BestBound  # which import Pyomo

    return AnyPlan(master, run) if name == "any" else BestBound(master, run)
