"""The order of the location search: the root, then regions and a tree, or else the LP tree."""

from collections import deque

from ...benders.branch_and_cut.tree import LP_COMPONENTS, search_lp
from ...benders.run import Run
from ...cuts.pool import CutPool
from ...cuts.protocol import Cuts
from ..assignment import closed_form
from ..problem import MinisumProblem
from .heuristics import StartOver
from .lp import LocationCutting
from .regions import search_regions
from .regions.search import suits_regions
from .root import Root, sift
from .tree import search_tree
from .tuning import LAGRANGIAN_TREE, REGIONS, ROOT

COMPONENTS = (
    "local-search",
    "crossover",
    "annealing",
    "ascent",
    "lagrangian-tree",
    "regions",
    "zero-half",
    *LP_COMPONENTS,
)


def search_location(location: MinisumProblem, run: Run) -> None:
    """Search to the end."""
    root = Root(location)
    root.begin()
    try:
        if root.core is not None:
            sift(root)
        while not _search_from(root):
            run.log("restart")
    finally:
        if run.options.write_master is not None:
            run.pool = CutPool(keep=True)
            run.pool.add(Cuts.join(*_lasting_cuts(root)))


def _search_from(root: Root) -> bool:
    try:
        root.dual_ascent()
        root.polish(briefly=suits_regions(root))
        if not root.run.proven and not _search_lagrangian(root):
            _search_lp(root)
    except StartOver as reason:
        root.lengthen_for(reason.plan)
        return False
    return True


def _search_lp(root: Root) -> None:
    """Without time for an LP, look for plans instead."""
    run = root.run
    while not _has_time_for_lp(root) and not run.proven:
        root.polish()
    if not run.proven:
        search_lp(LocationCutting(root))


def _lasting_cuts(root: Root) -> list[Cuts]:
    """The cuts at the multipliers and at the best plan. The LP's hold only for better plans."""
    assignment = root.location.assignment(root.instance.neighbours())
    duals = [root.dual]
    if root.run.best is not None:
        duals.append(closed_form(assignment.lists, root.run.best[: root.instance.n_sites]).low)
    return [assignment.cuts(dual) for dual in duals]


def _search_lagrangian(root: Root) -> bool:
    """Search on Lagrangian bounds where they suit, and say whether that finished the search."""
    run = root.run
    if run.enumerates:  # regions and the LP tree leave a node once they know its best plan
        deque(search_tree(root), maxlen=0)
        return True
    if root.limits.further or run.best is None or "lagrangian-tree" in run.options.without:
        return False
    _search_regions_and_tree(root)
    run.log(run.phase)
    return True


def _search_regions_and_tree(root: Root) -> None:
    """Regions go first. If they take very long, one tree gets half of the further work.

    Where many ways to divide the open sites are nearly as good, each needs trees of its own.
    """
    tree = search_tree(root)
    lead = -REGIONS.head_start * (root.drawn.lists.site.size + LAGRANGIAN_TREE.node_entries)
    for work in search_regions(root):
        lead += work
        while lead > 0:
            if (spent := next(tree, None)) is None:
                return
            lead -= spent
    deque(tree, maxlen=0)


def _has_time_for_lp(root: Root) -> bool:
    """A large LP is slow to build and to stop."""
    return root.run.seconds_left >= ROOT.lp_seconds_per_site * root.instance.n_sites
