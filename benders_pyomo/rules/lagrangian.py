"""The rule `lagrangian`: the cut whose minimum over the plans is highest.

The minimum of u's summed cut over the plans is the Lagrangian bound L(u). If the LP relaxation has
no gap, complementary slackness puts its optimal u in the box of every optimal plan, and that one
cut removes all the plans.

The minimum respects the number of open sites, and the sites that are kept open or closed. It
ignores a budget, capacities and user rows, so with those it is only a guide.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.errors import Imprecise
from ..core.kernels import ascend
from ..cuts.face import Face, plan_cost
from ..solvers.highs.lp import Lp
from ..solvers.program import Program
from .rises import MOST_LP_ENTRIES, Rises

_WORK = 5_000_000  # list entries that one ascent may visit
_FEWEST_STEPS, _MOST_STEPS = 20, 300
_MEMORY, _FIRST_STEP, _PATIENCE = 0.3, 0.5, 5  # parameters of the volume algorithm
_NEAR = 0.05  # the LP is worth its time when the ascent leaves at most this share of the gap


def lagrangian(face: Face) -> Floats:
    """The cut whose minimum over the plans is highest: the best Lagrangian bound in the box.

    The volume algorithm approximates it. If the cut may remove every plan, an LP finds it exactly.
    """
    box = Rises.of(face)
    return box.dual(highest_rise(box))


def highest_rise(box: Rises) -> Floats:
    """The rise with the greatest bound L. The ascent starts from the duals of the last call."""
    face, greatest = box.face, box.lists.cost_bound
    none, at_plan = np.zeros(greatest.size), box.at_plan
    if not box.client.size:
        return greatest
    if (gap := at_plan - box.lowest(none)) <= 0:  # no cut's minimum is above its value at the plan
        return none
    last = face.memory.get(lagrangian, none[:0])
    rise = _ascend(box, last - face.low if last.size == none.size else greatest / 2, at_plan)
    is_near = at_plan - box.lowest(rise) <= _NEAR * gap
    if is_near and box.client.size <= MOST_LP_ENTRIES and _is_best_plan(face):
        rise = max(_solve(box), rise, key=box.lowest)
    face.memory[lagrangian] = box.dual(rise)
    return max(rise, none, key=box.lowest)


def _is_best_plan(face: Face) -> bool:
    """Whether the face's plan is integer, and no known plan is cheaper."""
    cost = plan_cost(face)
    return bool((face.plan % 1 == 0).all() and cost <= face.record + 1e-9 * abs(cost))


def _ascend(box: Rises, first: Floats, target: float) -> Floats:
    """Run the volume algorithm. A client whose list is empty takes its greatest rise."""
    listed, (start, site, cost, greatest) = box.lists.lengths > 0, box.lists
    target -= greatest[~listed].sum()
    start = np.append(0, start[1:][listed])
    by_site = sparse.csr_array((cost, site, start), (start.size - 1, box.sites.size)).tocsc()
    group, client = by_site.indptr.astype(np.int64), by_site.indices.astype(np.int32)
    moved = np.clip(first, 0, greatest)[listed]
    steps = int(np.clip(_WORK // (site.size + 10 * moved.size), _FEWEST_STEPS, _MOST_STEPS))
    box.face._check()
    ascend(
        start, site, cost, greatest[listed], group, client, by_site.data,
        box.fixed, box.fewest, box.most, greatest[listed] / greatest.max(),
        moved, np.zeros(moved.size), np.zeros(box.sites.size), _MEMORY,
        _FIRST_STEP, target, target, steps, _PATIENCE,
    )  # fmt: skip
    box.face._check()
    rise = greatest.copy()
    rise[listed] = moved
    return rise


def _solve(box: Rises) -> Floats:
    """The best rise, from the duals of the LP relaxation. Its columns are z, x and slacks."""
    _, site, cost, greatest = box.lists
    sites, entries, clients = box.sites.size, site.size, greatest.size
    ones, entry = np.ones(entries), np.arange(entries)
    serves = sparse.coo_array((ones, (box.client, entry)), (clients, entries))
    uses = sparse.coo_array((ones, (entry, site)), (entries, sites))
    blocks = [
        [None, serves, sparse.eye_array(clients)],  # sum_i x_ij + slack_j >= 1
        [uses, -sparse.eye_array(entries), None],  # z_i - x_ij >= 0
        [sparse.coo_array(np.ones((1, sites))), None, None],
    ]
    unit, columns = greatest.max(), sites + entries + clients
    program = Program(
        cost=np.concatenate([box.fixed, cost, greatest]) / unit,
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.concatenate([np.ones(clients), np.zeros(entries), [box.fewest]]),
        row_upper=np.append(np.full(clients + entries, np.inf), box.most),
        lower=np.zeros(columns),
        upper=np.append(np.ones(sites), np.full(entries + clients, np.inf)),
        integer=np.zeros(columns, bool),
    )
    with suppress(Imprecise):
        lp = Lp(program, options={"dual_feasibility_tolerance": 1e-10})
        if lp.solve() == "optimal":
            return np.clip(unit * lp.solution().row_dual[:clients], 0, greatest)
    return np.zeros(clients)
