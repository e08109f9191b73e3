"""The volume algorithm: Lagrangian ascent by subgradients."""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import kernel
from .bound import ROUNDING, choose, indices, price_sites

# The step's schedule. Faster growth reaches the bound sooner, and overshoots more often.
_STEP_GROWTH, _LARGEST_STEP = 1.1, 2.0
_STEP_SHRINKAGE = 0.66  # a smaller factor converges sooner, on a weaker bound
_LEAST_SHARE = 10  # a new subgradient has at least `memory` over this weight, or the mean stalls


@kernel
def mixed(
    direction: Floats, slope: Floats, weight: Floats, memory: float
) -> tuple[float, float, float]:
    """Mix a subgradient into the direction, with the share that gives the shortest mean.

    Returns that share, the product of the two, and the mean's squared length: 0 at an optimum.
    """
    old = cross = new = 0.0
    for client in range(slope.size):
        old += weight[client] * direction[client] ** 2
        cross += weight[client] * direction[client] * slope[client]
        new += weight[client] * slope[client] ** 2
    share = (old - cross) / max(old - 2 * cross + new, 1e-300)
    share = 1.0 if old == 0 or new == 0 else min(max(share, memory / _LEAST_SHARE), memory)
    for client in range(slope.size):
        direction[client] += share * (slope[client] - direction[client])
    norm = (1 - share) ** 2 * old + 2 * share * (1 - share) * cross + share**2 * new
    return share, cross, max(norm, 1e-9 * new)


@kernel
def next_step(step: float, failures: int, patience: int, aligned: bool) -> float:
    """The step grows after a gain along the direction, and shrinks every `patience` failures."""
    if failures == 0:
        return min(_STEP_GROWTH * step, _LARGEST_STEP) if aligned else step
    return _STEP_SHRINKAGE * step if failures % patience == 0 else step


@kernel
def ascend(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    group: Ints, client_of: Ints, cost_of: Floats,
    fixed: Floats, fewest: int, most: int, weight: Floats,
    dual: Floats, direction: Floats, mean_plan: Floats, memory: float,
    step: float, target: float, cutoff: float, iterations: int, patience: int,
) -> None:  # fmt: skip
    """Improve `dual` in place by the volume algorithm (Barahona and Anbil).

    `direction` and `mean_plan` are running means of the subgradients and of the plans that attain
    L. Each new one enters with a weight of at most `memory`. The step towards `target` is scaled
    per client by `weight`, and shrinks after `patience` failures in a row.
    """
    trial, slope, reach = dual.copy(), np.empty(dual.size), start[:-1].copy()
    reduced, order = fixed.copy(), indices(fixed.size)
    best, failures = -np.inf, 0
    for iteration in range(iterations + 1):
        for i in range(fixed.size):
            reduced[i] = fixed[i]
        price_sites(start, site, cost, trial, reach, reduced)
        count = choose(reduced, fewest, most, order)
        value = 0.0
        for client in range(dual.size):
            value += trial[client] - ROUNDING * abs(trial[client])
            slope[client] = 1.0
        for k in range(count):
            value += reduced[order[k]]
            for entry in range(np.uint64(group[order[k]]), np.uint64(group[order[k] + 1])):
                served = np.uint32(client_of[entry])
                slope[served] -= cost_of[entry] < trial[served]

        for client in range(dual.size):
            if trial[client] >= cost_bound[client]:
                slope[client] = min(slope[client], 0.0)
        share, cross, norm = mixed(direction, slope, weight, memory)
        for i in range(fixed.size):
            mean_plan[i] *= 1 - share
        for k in range(count):
            mean_plan[order[k]] += share

        failures = 0 if value > best or norm == 0 else failures + 1
        step = next_step(step, failures, patience, iteration > 0 and cross >= 0)
        if failures == 0:
            best = value
            for client in range(dual.size):
                dual[client] = trial[client]
        if best > cutoff or norm == 0:
            break
        length = step * (target - best) / norm
        for client in range(dual.size):
            moved = dual[client] + length * weight[client] * direction[client]
            trial[client] = min(max(moved, cost[start[client]]), cost_bound[client])
