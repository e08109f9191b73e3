"""The volume algorithm: Lagrangian ascent by subgradients, for the rule `lagrangian`."""

import numpy as np

from .bound import ROUNDING, choose, price_sites
from .jit import Floats, Ints, kernel

# The step's schedule. Faster growth reaches the bound sooner, and overshoots more often.
_STEP_GROWTH, _LARGEST_STEP = 1.1, 2.0
_STEP_SHRINKAGE = 0.66  # a smaller factor settles sooner, on a weaker bound
_LEAST_SHARE = 10  # a new subgradient has at least `memory` over this weight, or the mean stalls


@kernel
def ascend(
    start: Ints, site: Ints, cost: Floats, horizon: Floats,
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
    reduced, order = fixed.copy(), np.arange(fixed.size)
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

        old = cross = new = 0.0
        for client in range(dual.size):
            if trial[client] >= horizon[client]:
                slope[client] = min(slope[client], 0.0)
            old += weight[client] * direction[client] ** 2
            cross += weight[client] * direction[client] * slope[client]
            new += weight[client] * slope[client] ** 2
        share = (old - cross) / max(old - 2 * cross + new, 1e-300)  # gives the shortest mean
        share = 1.0 if old == 0 or new == 0 else min(max(share, memory / _LEAST_SHARE), memory)
        for i in range(fixed.size):
            mean_plan[i] *= 1 - share
        for k in range(count):
            mean_plan[order[k]] += share

        if value > best or new == 0:
            best, failures = value, 0
            for client in range(dual.size):
                dual[client] = trial[client]
            if iteration and cross >= 0:
                step = min(_STEP_GROWTH * step, _LARGEST_STEP)
        else:
            failures += 1
            if failures == patience:
                step, failures = _STEP_SHRINKAGE * step, 0
        if best > cutoff or new == 0:
            break
        norm = (1 - share) ** 2 * old + 2 * share * (1 - share) * cross + share**2 * new
        length = step * (target - best) / max(norm, 1e-9 * new)
        for client in range(dual.size):
            direction[client] += share * (slope[client] - direction[client])
            moved = dual[client] + length * weight[client] * direction[client]
            trial[client] = min(max(moved, cost[start[client]]), horizon[client])
