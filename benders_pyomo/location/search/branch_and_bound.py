"""Lagrangian branch-and-bound on the entire reduced problem."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..kernels.nodes import Node, bounded, restricted
from .ascent import Ascent
from .heuristics import Heuristics
from .node_heuristic import NodeHeuristic, plan_of
from .reduced import ReducedProblem
from .root import Root
from .tree import BranchingHistory, Tree, advance, new_node
from .tuning import LAGRANGIAN_TREE as TUNING


def search_tree(root: Root) -> Iterator[float]:
    """Yields the work of each round. When it ends, nothing is left within the cutoff."""
    root.reduce()
    ascent, problem = root.ascent, root.ascent.problem
    top, ranges = top_node(ascent), [(int(problem.fewest), int(problem.most))]
    node_heuristic = NodeHeuristic(
        top, root.heuristics.best[problem.sites], root.run.options.without
    )
    history = BranchingHistory(node_heuristic, ascent.worth, root.flat)
    if counts := covering_counts(root):
        ranges, history.rule = [(count, count) for count in counts], TUNING.covering
    trees = [Tree(top._replace(fewest=fewest, most=most), history) for fewest, most in ranges]
    for tree in trees:
        tree.narrow = None if root.limits.plain else partial(_under_rows, root, tree)
    yield from grow(trees, problem, root.heuristics)


def top_node(ascent: Ascent) -> Node:
    problem = ascent.problem
    return new_node(problem.lists, problem.fixed, ascent.dual, ascent.plan)._replace(
        fewest=int(problem.fewest),
        most=int(problem.most),
        constant=float(problem.constant),
        price=ascent.price,
        bound=ascent.bound,
    )


def grow(trees: Sequence[Tree], problem: ReducedProblem, heuristics: Heuristics) -> Iterator[float]:
    """Work in rounds on trees that share a problem's plans, and a branching history."""
    run, node_heuristic, rounds = heuristics.run, trees[0].history.node_heuristic, 0
    while not run.proven:
        for tree in trees:
            tree.lower_cutoff(run.upper, run.cutoff)
        if not (trees := [tree for tree in trees if not tree.done]):
            return
        run.raise_reduced_bound(min(tree.bound for tree in trees))
        if rounds % TUNING.log_every == 0:
            run.log("lagrangian-tree")
        work, rounds = advance(trees, run), rounds + 1
        for tree in trees:
            while tree.found:
                if (leaf := tree.found.pop()).bound <= run.cutoff:
                    heuristics.verify_plan(problem, plan_of(leaf, tree.root))
        node_heuristic.best = heuristics.best[problem.sites]
        yield work


def covering_counts(root: Root) -> range:
    """If the problem is nearly a set cover, the counts of sites that the cutoff can pay for.

    It is one if a site costs more than all service above its lower bound. Its LP is then far weaker
    without a count, so each gets a tree. That does not pay where a client may go without a site.
    """
    run, heuristics, problem = root.run, root.heuristics, root.ascent.problem
    service = heuristics.target - root.fixed[heuristics.best].sum() - run.precision.unavoidable
    if root.flat or problem.fewest >= problem.most or problem.fixed.min() <= max(service, 0):
        return range(0)
    room = run.cutoff - problem.constant - problem.lists.cheapest.sum()
    return range(problem.fewest, int(min(problem.most, room / problem.fixed.min() + 1)) + 1)


def _under_rows(root: Root, tree: Tree, node: Node) -> Node | None:
    """The node with the sites that the rows force; None if they cannot be kept."""
    problem, gap = root.ascent.problem, tree.upper - node.bound
    opened = np.append(problem.opened, problem.sites[node.opened])
    free = np.zeros(node.sites.size, np.int8)
    state = root.limits.implied(opened, problem.sites[node.sites], free)
    if state is None or not state.any():
        return None if state is None else node
    node = restricted(node, state, np.zeros(state.size), gap, node.site[:0])
    return bounded(node, tree.cutoff, tree.scale(1.0), tree.history.effort)[0]
