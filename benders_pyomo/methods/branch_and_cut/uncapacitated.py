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
    from .lp_tree import LpTree

    while True:
        cutting = LocationCutting(root)
        solution = cutting.tighten()
        if solution is None or solution.bound > run.cutoff:
            return
        cutting.guess(solution)
        tree = LpTree(cutting, solution)
        while tree.fixed_share < 0.2:
            if tree.search(20):
                return
        if run.proven:
            return
        ascent, size = root.ascent, root.ascent.core.sites.size
        ascent.dual = (
            np.clip(
                cutting.relaxation.mean_constants(solution)[ascent.core.clients],
                ascent.core.lists.cheapest,
                ascent.core.lists.horizon,
            )
            if not tree.visited
            else ascent.dual
        )
        ascent.climb(run.upper, run.cutoff, 0, 0.01, 10)
        run.raise_bound(ascent.bound)
        root.reduce()
        run.log("restart", sites=root.ascent.core.sites.size)
        if root.ascent.core.sites.size > 0.9 * size:
            tree.search()
            return
