"""The uncapacitated assignment subproblem, with a block per client: in closed form, or as an LP."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.checkpoint import Check, if_large, no_check
from ..core.errors import Imprecise, InputError
from ..core.instance import Instance
from ..core.neighbours import Neighbours
from ..core.timer import RULE
from ..cuts.blocks.block import Blocks
from ..cuts.face import DualRule, Face, choose
from ..cuts.kernels import COVER_TOLERANCE, cut_rows, dual_box
from ..cuts.protocol import FEASIBILITY, Context, Cuts, Separation
from ..solvers.highs.lp import Lp, LpSolution
from ..solvers.program import Program

FULL_LIST_ENTRIES = 4_000_000
_MOST_PAIRS = 5_000_000  # in the LPs of a cut rule


class Box(NamedTuple):
    """The box of optimal duals at a plan, each client's cost there, and an LP solver's duals."""

    low: Floats
    high: Floats
    paid: Floats
    solver_duals: Floats | None = None


BoxFinder = Callable[[Neighbours, Floats], Box]


def closed_form(lists: Neighbours, plan: Floats) -> Box:
    return Box(*dual_box(*lists, plan))


class Assignment:
    """The assignment subproblem, with cuts from the dual rule's choice in the box of optimal duals.

    If `lists` is given, only those truncated lists and their cost bounds are used. Otherwise lists
    are taken from the instance, and lengthened whenever a box reaches a list's cost bound.
    """

    def __init__(
        self,
        instance: Instance,
        rule: DualRule,
        find_box: BoxFinder = closed_form,
        lists: Neighbours | None = None,
        check: Check = no_check,
    ) -> None:
        self.instance, self.rule, self.find_box = instance, rule, find_box
        self.grows, self.check = lists is None, check
        if lists is None:
            length = max(16, FULL_LIST_ENTRIES // instance.n_clients)
            pairs = instance.n_clients * instance.n_sites
            lists = instance.neighbours(length, check=if_large(check, pairs))
        self.lists = lists

    @property
    def lower_bounds(self) -> Floats:
        return self.lists.cheapest

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        dual, paid = self.duals(point, context)
        cuts = self.cuts(dual)
        unserved = np.isinf(paid)
        if unserved.any():
            cuts = Cuts.join(cuts.select(~unserved), self._covering_cuts().select(unserved))
        return Separation(paid, cuts)

    def duals(self, point: Floats, context: Context) -> tuple[Floats, Floats]:
        """The rule's u at a point, and what each client pays there."""
        point = np.clip(point, 0.0, 1.0)
        if self.grows:
            self.lengthen(point)
        box = self.find_box(self.lists, point)
        record = context.incumbent_value
        if self.grows and (point == np.rint(point)).all() and self.instance.admits(point > 0):
            record = min(record, self.instance.fixed_costs @ point + box.paid.sum())
        face = Face(
            low=box.low,
            high=box.high,
            plan=point,
            record=record,
            iteration=context.iteration,
            instance=self.instance,
            rng=context.rng,
            memory=context.memory,
            neighbours=self.lists,
            solver_duals=box.solver_duals,
            _survivors=context.survivors,
            _check=if_large(self.check, self.lists.site.size),
        )
        face._check()
        with context.timer(RULE):
            dual = choose(self.rule, face)
        face._check()
        return dual, box.paid

    def cuts(self, dual: Floats) -> Cuts:
        """Client j pays at least u_j - sum_i (u_j - c_ij)+ z_i, for any u up to the cost bounds."""
        start, column, value = cut_rows(self.lists.start, self.lists.site, self.lists.cost, dual)
        matrix = sparse.csr_array((value, column, start), shape=self.instance.costs.shape)
        return Cuts(np.arange(dual.size), dual, matrix)

    def _covering_cuts(self) -> Cuts:
        """Each client needs one of its sites: 0 >= 1 - sum z."""
        start, site, _, cost_bound = self.lists
        matrix = sparse.csr_array((-np.ones(site.size), site, start), self.instance.costs.shape)
        return Cuts(np.full(cost_bound.size, FEASIBILITY), np.ones(cost_bound.size), matrix)

    def lengthen(self, point: Floats) -> None:
        """Lengthen the lists until each client's box at a point lies below its cost bound."""
        while (
            self.instance.allowed_costs.beyond == np.inf
            and np.isfinite(self.lists.cost_bound).any()
        ):
            high = dual_box(*self.lists, point)[1]
            short = (high >= self.lists.cost_bound) & (self.instance.demand > 0)
            if not short.any():
                return
            lengths = self.lists.lengths * np.where(short, 4, 1)
            self.lists = self.instance.neighbours(lengths, check=self.check)


def assignment_blocks(instance: Instance, check: Check) -> Blocks:
    """The subproblem as an LP. Each client has the row ``sum x = 1``, and then ``x <= z``.

    A client with a cost bound can be served at that cost without a site, by its last column.
    """
    if (count := instance.allowed_costs.pair_count) > _MOST_PAIRS:
        raise InputError(
            f"a cut rule needs an LP with a variable for each client and site, which may be "
            f"{_MOST_PAIRS:,} pairs, and there are {count:,}. Use a dual rule, such as centroid."
        )
    lists = instance.neighbours(check=check)
    clients, beyond = np.arange(lists.cost_bound.size), np.isfinite(lists.cost_bound)
    ends = lists.start[1:][beyond]
    client, site = np.insert(lists.client, ends, clients[beyond]), np.insert(lists.site, ends, -1)
    columns, pairs = np.arange(client.size), np.flatnonzero(site >= 0)
    order = np.argsort(row_block := np.append(clients, client[pairs]), kind="stable")
    served = sparse.csr_array((np.ones(client.size), (client, columns)))
    matrix = sparse.vstack([served, sparse.eye_array(client.size, format="csr")[pairs]])
    entries = -np.ones(pairs.size), (clients.size + np.arange(pairs.size), site[pairs])
    counts = [clients.size, pairs.size]
    program = Program(
        cost=np.insert(lists.cost, ends, lists.cost_bound[beyond]),
        matrix=sparse.csr_array(matrix)[order],
        row_lower=np.repeat([1.0, -np.inf], counts)[order],
        row_upper=np.repeat([1.0, 0.0], counts)[order],
        lower=np.zeros(client.size),
        upper=np.full(client.size, np.inf),
        integer=np.zeros(client.size, bool),
    )
    links = sparse.csr_array(entries, (order.size, instance.n_sites))[order]
    return Blocks(program=program, links=links, row_block=row_block[order], column_block=client)


@dataclass(frozen=True)
class Columns:
    """The LP's columns, client by client: its sites with z > 0, then one for any demand left.

    `rank` numbers a client's distinct costs from 1, and its last column ranks above them all.
    """

    start: Ints
    client: Ints
    cost: Floats
    rank: Floats
    upper: Floats

    @classmethod
    def at(cls, lists: Neighbours, plan: Floats) -> "Columns":
        highest = np.where(lists.lengths > 0, np.append(0.0, lists.cost)[lists.start[1:]], 0.0)
        beyond = np.where(np.isfinite(lists.cost_bound), lists.cost_bound, highest)
        used = lists.select(plan[lists.site] > 0)
        ends, start = used.start[1:], used.start + np.arange(used.start.size)
        client = np.repeat(np.arange(ends.size), used.lengths + 1)
        cost, upper = np.insert(used.cost, ends, beyond), np.insert(plan[used.site], ends, np.inf)
        steps = np.cumsum((np.diff(cost, prepend=0.0) > 0) | np.isinf(upper))
        return cls(start, client, cost, 1.0 + steps - steps[start[client]], upper)

    def cost_at(self, rank: Floats) -> Floats:
        """Each client's cost at a rank of its own."""
        return self.largest(np.where(self.rank <= rank[self.client] + 0.5, self.cost, -np.inf))

    def largest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.start[:-1])

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.start[:-1])


@dataclass(frozen=True)
class AssignmentLp:
    """Finds the box from: minimise c x subject to sum_i x_ij = 1 and 0 <= x_ij <= z_i.

    The optimal bases of this LP depend only on the order of each client's costs. HiGHS is given
    their ranks, so that no tolerance can confuse two costs, and its duals are mapped back.
    """

    check: Check = no_check

    def __call__(self, lists: Neighbours, plan: Floats) -> Box:
        """By complementary slackness, u >= c where x > 0, and u <= c where x < z."""
        columns = Columns.at(lists, plan)
        solution = self.solve(columns)
        x, cost = solution.x, columns.cost
        low = columns.largest(np.where(x > COVER_TOLERANCE, cost, -np.inf))
        high = -columns.largest(np.where(x < columns.upper - COVER_TOLERANCE, -cost, -np.inf))
        high = np.maximum(low, high)
        cheaper = np.where(cost < low[columns.client], x, 0.0)
        paid = columns.total(cheaper * cost) + (1 - columns.total(cheaper)) * low
        paid[np.isinf(lists.cost_bound) & (x[columns.start[1:] - 1] > COVER_TOLERANCE)] = np.inf
        # A dual may belong to a share below the tolerance, which the box does not count.
        return Box(low, high, paid, np.clip(columns.cost_at(solution.row_dual), low, high))

    def solve(self, columns: Columns) -> LpSolution:
        size, ones = columns.cost.size, np.ones(columns.start.size - 1)
        program = Program(
            cost=columns.rank,
            matrix=sparse.csr_array((np.ones(size), np.arange(size), columns.start)),
            row_lower=ones,
            row_upper=ones,
            lower=np.zeros(size),
            upper=columns.upper,
            integer=np.zeros(size, bool),
        )
        lp = Lp(program, self.check, {"primal_feasibility_tolerance": 1e-10})
        if (status := lp.solve()) != "optimal":
            raise Imprecise(f"HiGHS found the assignment subproblem {status}")
        return lp.solution()
