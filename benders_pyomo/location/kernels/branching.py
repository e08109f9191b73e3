"""Choosing how to split a node: on a site, or on an area of sites that stand in for each other.

`gains` holds the pseudocosts. It has a row for each of the root's sites, and a last one for all of
them together: the sum of the rates at which closing has raised the estimate, the same for opening,
and how often both were tried.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import kernel
from ...core.kernels import CLOSED, FREE, OPEN, decisions
from .nodes import Effort, Node, bounded, restricted

_POWER = 3  # a gain grows about with this power of the change in z
_TINY = 1e-100  # keeps the scores apart while there is no history, and no gap
_PRIOR = 0.1  # the weight of the mean gain in a site's own, which matters until it has been tried
_LEAST_CHANGE = 0.05  # a gain is attributed to at least this much change in z
_LEAST_GAIN = 1e-3  # of the gap, so that a side that gains nothing does not hide the other
_MOST_AREAS = 60  # asking for a site in an area decides none, so only this keeps the tree finite


class Branching(NamedTuple):
    """Which splits are tried.

    Attributes:
        alike: The part of a site's savings that another must share, to be in its area.
        heaviest: The most z in an area. One that is nearly sure to hold a site splits nothing.
        probes: The most splits tried at a node. Probing ends at a site that has pseudocosts.
        covering: Whether to go by z times a site's number of clients, as suits a set cover.
    """

    alike: float
    heaviest: float
    probes: int
    covering: bool = False


@kernel
def _area(node: Node, centre: int, state: Ints, rule: Branching) -> Ints:
    """This site, and the free ones that save its clients nearly as much.

    Among close sites, closing one only moves its z to the next. Closing them all raises the bound.
    """
    start, site, cost, dual, plan = node.start, node.site, node.cost, node.dual, node.plan
    shared, area = np.zeros(state.size), np.empty(state.size, np.int32)
    for client in range(dual.size if node.areas < _MOST_AREAS else 0):
        price, saving, end = dual[client], 0.0, start[client]
        while end < start[client + 1] and cost[end] < price:
            saving += (price - cost[end]) * (site[end] == centre)
            end += 1
        for entry in range(start[client], end if saving > 0 else 0):
            shared[site[entry]] += min(saving, price - cost[entry])
    least = rule.alike * shared[centre]
    while True:
        area[0], size, mass, weakest = centre, 1, plan[centre], shared[centre]
        for i in range(state.size):
            if shared[i] > least and state[i] == FREE and i != centre:
                area[size], size, mass = i, size + 1, mass + plan[i]
                weakest = min(weakest, shared[i]) if plan[i] > 0 else weakest
        if mass <= rule.heaviest or size == 1:
            return area[:size]
        least = weakest


@kernel
def _spread(node: Node, least: float) -> Floats:
    """For each site, how far its clients' costs there lie from what they pay on average."""
    start, site, cost, plan = node.start, node.site, node.cost, node.plan
    spread = np.full(plan.size, least)
    for client in range(node.dual.size):
        left, paid, end = 1.0, 0.0, start[client]
        while end < start[client + 1] and cost[end] < node.dual[client] and left > _LEAST_CHANGE:
            part = min(plan[site[end]], left)
            left, paid, end = left - part, paid + part * cost[end], end + 1
        paid += left * node.dual[client] if left > _LEAST_CHANGE else paid * left
        for entry in range(start[client], end):
            spread[site[entry]] += abs(cost[entry] - paid)
    return spread


@kernel
def _scores(node: Node, state: Ints, gains: Floats, spread: Floats) -> Floats:
    """The product of the two gains to expect from each free site; -1 for the others.

    A gain is taken to be the site's own rate, times a power of the change in z, times the root of
    its spread. The spread tells a choice between far-apart sites from one between twins.
    """
    score, plan, sites = np.full(state.size, -1.0), node.plan, node.sites
    prior = _PRIOR / (gains[-1, 2] + 1)
    for i in range(state.size):
        if state[i] == FREE:
            tried = gains[sites[i], 2] + _PRIOR
            closing = (gains[sites[i], 0] + prior * (gains[-1, 0] + _TINY)) / tried
            opening = (gains[sites[i], 1] + prior * (gains[-1, 1] + _TINY)) / tried
            score[i] = closing * opening * (plan[i] * (1 - plan[i])) ** _POWER * spread[i]
    return score


@kernel
def _coverage(node: Node, state: Ints) -> Floats:
    """Each free site's z times its number of clients; -1 for the others."""
    score, plan = np.zeros(state.size), node.plan
    for i in node.site:
        score[i] += plan[i]
    for i in range(state.size):
        score[i] = score[i] if state[i] == FREE else -1.0
    return score


@kernel
def _best(score: Floats) -> int:
    best = 0
    for i in range(score.size):
        best = i if score[i] > score[best] else best
    return best


@kernel
def branch(
    node: Node, upper: float, cutoff: float, scale: float,
    gains: Floats, effort: Effort, rule: Branching,
) -> tuple[Node, Node, Ints, int, int]:  # fmt: skip
    """Two bounded children with all the node's plans up to the cutoff (reliability branching).

    The first closes an area, and the second opens a site of it. Also returns that area, how many
    nodes were bounded, and the work. If no site was left free, both children are the one node.
    """
    state, opening = decisions(node.reduced, node.fewest, node.most, cutoff - node.bound)
    gap = upper - node.bound
    spread = _spread(node, _LEAST_GAIN * gap + _TINY)
    score = _coverage(node, state) if rule.covering else _scores(node, state, gains, spread)
    closed, opened, nowhere = node, node, np.empty(0, np.int32)
    if not score[_best(score)] >= 0:
        only, work = bounded(restricted(node, state, opening, gap, nowhere), cutoff, scale, effort)
        return only, only, nowhere, 1, work
    best, chosen, nodes, work = -1.0, nowhere, 0, 0
    for probe in range(rule.probes):
        centre = _best(score)
        known = gains[node.sites[centre], 2] > 0
        if probe and not score[centre] > (best if known else 0.0):
            break
        area = _area(node, centre, state, rule)
        for i in area:
            state[i], score[i] = CLOSED, -1.0
        without, spent = bounded(
            restricted(node, state, opening, gap, nowhere), cutoff, scale, effort
        )
        for i in area:
            state[i] = OPEN if area.size == 1 else FREE
        within = restricted(node, state, opening, gap, area if area.size > 1 else nowhere)
        within, more = bounded(within, cutoff, scale, effort)
        state[centre], nodes, work = FREE, nodes + 2, work + spent + more

        down = max(min(without.estimate, upper) - node.estimate, _LEAST_GAIN * gap)
        up = max(min(within.estimate, upper) - node.estimate, _LEAST_GAIN * gap)
        z = min(max(node.plan[centre], _LEAST_CHANGE), 1 - _LEAST_CHANGE)
        for row in (node.sites[centre], len(gains) - 1):
            gains[row, 0] += down / z**_POWER / spread[centre] ** 0.5
            gains[row, 1] += up / (1 - z) ** _POWER / spread[centre] ** 0.5
            gains[row, 2] += 1
        pruned = max(without.bound, within.bound) > cutoff
        if probe == 0 or down * up > best or pruned:
            best, chosen, closed, opened = down * up, area, without, within
        if pruned or known:
            break
    return closed, opened, chosen, nodes, work
