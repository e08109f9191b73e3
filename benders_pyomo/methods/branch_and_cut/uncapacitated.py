"""The tuned path for uncapacitated location: the root, then whichever tree suits its gap."""

import numpy as np

from ..location import Location
from ..run import Run
from .lagrangian_tree import LagrangianTree
from .plans import StartOver
from .root import Root

_WIDE_GAP = 4e-3
_FEW_SITES = 25
_LONG_TRIAL = 5e9
_SHORT_TRIAL = 1e7


def search_location(location: Location, run: Run) -> None:
    root = Root(location)
    root.begin()
    while True:
        try:
            root.climb()
            root.polish()
            if not run.proven and not _search_lagrangian(root):
                _search_lp(root)
            return
        except StartOver as reason:
            root.lengthen(np.maximum(root.dual, root.listing.paid(reason.plan)))


def _search_lagrangian(root: Root) -> bool:
    """Give Lagrangian nodes their chance, and say whether they finished the search.

    They win outright where the gap is wide. Where it is narrow their bounds are too rough, unless
    so few sites are to open that the tree is shallow, so they get a fixed amount of work.
    """
    run, ascent = root.run, root.ascent
    if not root.location.plain or run.best is None or "lagrangian-tree" in run.options.without:
        return False
    work = _LONG_TRIAL if ascent.mean_plan.sum() <= _FEW_SITES else _SHORT_TRIAL
    if run.upper - run.lower > _WIDE_GAP * (run.upper - run.floor):
        work = np.inf
    return LagrangianTree(ascent, root.plans, run).search(work)


def _search_lp(root: Root) -> None:
    from .location_lp import LocationCutting
    from .lp_search import search_lp

    search_lp(LocationCutting(root))
