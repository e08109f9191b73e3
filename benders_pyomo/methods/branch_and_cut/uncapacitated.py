"""The tuned path for uncapacitated location: the root, then whichever tree suits its gap."""

import numpy as np

from ...formulations.formulation import NearestService
from ...run.state import Run
from ...subproblems.assignment import closed_form
from ...subproblems.protocol import Cuts
from .heuristics import StartOver
from .lagrangian_tree import LagrangianTree
from .location_lp import LocationCutting
from .lp_search import search_lp
from .root import Root
from .tuning import TREE_CHOICE


def search_location(location: NearestService, run: Run, history: list[Cuts] | None) -> None:
    """Search to the end. If `history` is a list, leave in it cuts that hold for every plan."""
    root = Root(location)
    root.begin()
    try:
        while not _search_from(root):
            run.log("restart")
    finally:
        if history is not None:
            history += _lasting_cuts(root)


def _search_from(root: Root) -> bool:
    try:
        root.climb()
        root.polish()
        if not root.run.proven and not _search_lagrangian(root):
            _search_lp(root)
    except StartOver as reason:
        # Starting over is costly, so every list grows, and those that were too short grow most.
        nearly = np.nextafter(root.growing.lists.horizon, -np.inf)
        root.lengthen(np.maximum(nearly, root.growing.paid(reason.plan)))
        return False
    return True


def _search_lp(root: Root) -> None:
    """A large LP is slow to build and to stop. Without time for one, look for plans instead."""
    run = root.run
    while (
        run.seconds_left < TREE_CHOICE.lp_seconds_per_site * root.instance.n_sites
        and not run.proven
    ):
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
    """Give Lagrangian nodes their chance, and say whether they finished the search.

    They win outright where the gap is wide. Where it is narrow their bounds are too rough, unless
    so few sites are to open that the tree is shallow, so they get a fixed amount of work. With
    many sites to open, a gap is a sum of local ones, and has to be wider to count as wide.

    Under rows the tree is exact too, but its bounds know only one of them. So it ends after a
    brief trial if some plan that breaks them looks better than the best.
    """
    run, ascent = root.run, root.ascent
    if root.limits.further or run.best is None or "lagrangian-tree" in run.options.without:
        return False
    opening = ascent.mean_plan.sum()
    gap = (run.upper - run.lower) / (run.upper - run.precision.floor or 1)
    work = TREE_CHOICE.long_trial if opening <= TREE_CHOICE.few_sites else TREE_CHOICE.short_trial
    if abs(gap) > TREE_CHOICE.wide_gap * max(1, opening / TREE_CHOICE.many_sites):
        work = np.inf
    tree = LagrangianTree(ascent, root.heuristics, run)
    if root.limits.plain:
        return tree.search(work)
    while not (done := tree.search(TREE_CHOICE.rows_trial)) and root.heuristics.target > run.cutoff:
        if (work := work - TREE_CHOICE.rows_trial) <= 0:
            break
    return done
