"""Depth-first search on Lagrangian bounds, from one node, without the interpreter."""

import numpy as np

from ...core.arrays import Floats
from ...core.jit import kernel
from ...core.kernels import FREE, OPEN, choose, decisions, indices
from .branching import Branching, branch
from .nodes import Effort, Node, bounded, leaf, restricted, rounded

_NEARLY_INTEGER = 0.1  # sites this near to 0 or 1 wait for the rounding at the end of a plunge


@kernel
def dive(
    top: Node, upper: float, cutoff: float, quota: float, least_scale: float,
    gains: Floats, effort: Effort, rule: Branching,
) -> tuple[list[Node], int, int]:  # fmt: skip
    """Search below a bounded node until the quota of work is spent, or a plan is within the cutoff.

    Returns the nodes left open, with the next to visit last, how many were bounded, and the work.
    A plan that was found is a leaf at the end of that list.
    """
    stack, nodes, work = [top], 0, 0
    while len(stack) and stack[-1].sites.size and work < quota:
        node = stack.pop()
        scale = max(cutoff - node.bound, least_scale)
        later, sooner, _, count, spent = branch(node, upper, cutoff, scale, gains, effort, rule)
        nodes, work = nodes + count, work + spent
        if later.bound <= cutoff and (later.estimate < sooner.estimate or sooner.bound > cutoff):
            later, sooner = sooner, later
        if count > 1 and later.bound <= cutoff:
            stack.append(later)
        if sooner.bound <= cutoff:
            stack.append(sooner)
            if sooner.sites.size:
                rounding = leaf(sooner, rounded(sooner))
                if rounding.bound <= cutoff:
                    stack.append(rounding)
    return stack, nodes, work


@kernel
def plunge(node: Node, noise: Floats, gap: float, share: float, effort: Effort) -> tuple[Node, int]:
    """Go from a bounded node to a leaf, without backtracking. Returns the leaf and the work.

    Each step opens this `share` of the fractional sites, those whose z times their `noise` is
    highest, and decides the sites that would cost more than the `gap` to change.
    """
    work, nowhere = 0, np.empty(0, np.int32)
    while True:
        state, _ = decisions(node.reduced, node.fewest, node.most, gap)
        key, order, fractional = np.zeros(state.size), indices(state.size), 0
        for i in range(state.size):
            if _NEARLY_INTEGER < node.plan[i] < 1 - _NEARLY_INTEGER and state[i] == FREE:
                key[i], fractional = -node.plan[i] * noise[node.sites[i]], fractional + 1
        count = min(int(share * fractional) + 1, fractional)
        for k in range(choose(key, count, count, order)):
            state[order[k]] = OPEN
        child = restricted(node, state, np.zeros(state.size), np.inf, nowhere)
        if fractional == 0 or child.fewest > child.most:
            return leaf(node, rounded(node)), work
        node, spent = bounded(child, np.inf, gap, effort)
        work += spent
