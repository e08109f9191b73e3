"""The tuned path for uncapacitated location."""

import numpy as np

from ..location import Location
from ..run import Run
from .lagrangian_tree import LagrangianTree
from .plans import ShortListsError
from .root import Root

_WIDE_GAP = 4e-3
_TRIAL_WORK = 3e7


def search_location(location: Location, run: Run) -> None:
    if not location.plain:
        from .general import search_general

        return search_general(location, run)
    root = Root(location, location.instance.fixed_costs, 0.0)
    root.begin()
    while True:
        try:
            return _search(root, run)
        except ShortListsError as error:
            from ...kernels.box import dual_box

            root.lengthen(root._short(dual_box(*root.lists, error.plan.astype(float))[0]))


def _search(root, run):
    root.climb()
    root.polish()
    if root.done:
        return
    core = root.ascent.core
    if not core.sites.size and run.best is not None:
        return root.plans.settle(core, np.zeros(0, bool))
    if "lagrangian-tree" not in run.options.without and run.best is not None:
        wide = run.upper - run.lower > _WIDE_GAP * (run.upper - run.floor)
        if LagrangianTree(root.ascent, root.plans, run).search(np.inf if wide else _TRIAL_WORK):
            return
    from .location_lp import LocationCutting
    from .lp_search import search_lp

    search_lp(LocationCutting(root))
