"""What is left of a problem once sites and pairs are ruled out, and the ascent that does so."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoint import Check
from ...core.kernels import CLOSED, FREE, OPEN, evaluate, shrink, transpose
from ...core.neighbours import Neighbours
from ...cuts.kernels import dual_box
from ..kernels.multipliers import LEAST_PROXIMAL, centre, proximal_ascent
from ..kernels.rows import Columns, Rows, charged, columns_of, remaining, violation
from .tuning import ROOT

# The leading arguments of the heuristics' kernels: lists by client and by site, f, and the counts.
SearchArrays = tuple[Ints, Ints, Floats, Floats, Ints, Ints, Floats, Floats, int, int]


@dataclass(eq=False)
class ReducedProblem:
    """A smaller location problem over the undecided sites and the clients that they affect.

    A client may always pay its cost bound instead of using a site. For every plan that beats the
    incumbent, the cost here is at most the true one, so its bounds hold for the instance.

    Attributes:
        sites, clients: The instance's number for each one here.
        fewest, most: How many of its sites may open.
        opened: The instance's sites that are decided open.
        paid: For each of the instance's clients, the most that it pays.
        constant: The fixed costs of `opened`, and what the clients outside it pay.
        rows: The side constraints. They keep their numbers, and may be empty.
    """

    lists: Neighbours
    fixed: Floats
    fewest: int
    most: int
    sites: Ints
    clients: Ints
    opened: Ints
    paid: Floats
    constant: float
    rows: Rows | None = None

    @classmethod
    def unreduced(
        cls,
        lists: Neighbours,
        fixed: Floats,
        fewest: int,
        most: int,
        constant: float,
        rows: Rows | None = None,
    ) -> "ReducedProblem":
        """The problem with nothing decided. If some list is empty, restrict it before use."""
        sites, clients = np.arange(fixed.size), np.arange(lists.cost_bound.size)
        return cls(
            lists, fixed, fewest, most, sites, clients, sites[:0], lists.cost_bound, constant, rows
        )

    @cached_property
    def arrays(self) -> SearchArrays:
        start, site, cost, cost_bound = self.lists
        by_site = transpose(start, site, cost, self.fixed.size)
        return (start, site, cost, cost_bound, *by_site, self.fixed, self.fewest, self.most)

    @cached_property
    def columns(self) -> Columns | None:
        return columns_of(self.rows, self.fixed.size)

    def restrict(
        self, state: Ints, dual: Floats, opening: Floats, gap: float
    ) -> "tuple[ReducedProblem, Ints, Ints]":
        """Apply decisions, and drop the pairs that would raise the bound at `dual` past the gap.

        Returns the new problem, and which of this one's clients and sites it keeps.
        """
        start, site, cost, cost_bound, clients, sites, cost_bounds = shrink(
            *self.lists, state, dual, gap - opening, gap, self.lists.site[:0]
        )
        opened = (state == OPEN).nonzero()[0]
        paid = self.paid.copy()
        paid[self.clients] = cost_bounds
        cost_bounds[clients] = 0.0
        problem = ReducedProblem(
            Neighbours(start, site, cost, cost_bound),
            self.fixed[sites],
            max(self.fewest - opened.size, 0),
            min(self.most - opened.size, sites.size),
            self.sites[sites],
            self.clients[clients],
            np.concatenate((self.opened, self.sites[opened])),
            paid,
            self.constant + cost_bounds.sum() + self.fixed[opened].sum(),
            self.rows and remaining(self.rows, state, True),
        )
        return problem, clients, sites

    def cost(self, plan: Bools) -> float:
        paid = dual_box(*self.lists, plan.astype(float))[2]
        return self.constant + self.fixed[plan].sum() + paid.sum()

    def violation(self, plan: Bools) -> float:
        return 0.0 if self.rows is None else violation(self.rows, plan)

    def top(self, score: Floats, count: int | None = None) -> Bools:
        """The plan of the highest-scoring sites: by default those above a half, counts allowing."""
        count = int((score > 0.5).sum()) if count is None else count
        plan = np.zeros(score.size, bool)
        plan[np.argsort(-score, kind="stable")[: min(max(count, self.fewest), self.most)]] = True
        return plan

    def full_plan(self, plan: Bools, n_sites: int) -> Bools:
        full = np.zeros(n_sites, bool)
        full[self.opened] = full[self.sites[plan]] = True
        return full

    def full_lists(self) -> Neighbours:
        """The lists in the instance's numbering."""
        lengths = np.zeros(self.paid.size, np.int64)
        lengths[self.clients] = self.lists.lengths
        return Neighbours.from_lengths(
            lengths, self.sites[self.lists.site], self.lists.cost, self.paid
        )


@dataclass(eq=False)
class Ascent:
    """Multipliers, and a fractional plan near the LP's.

    Attributes:
        price: What the count charges for an open site.
        bound, reduced: L(u), and the sites' reduced costs without that price.
        row_dual: The prices of the side constraints, which `rows` shares.
    """

    problem: ReducedProblem
    dual: Floats
    plan: Floats
    price: float
    row_dual: Floats | float = 0.0

    def __post_init__(self) -> None:
        lists, rows = self.problem.lists, self.problem.rows
        if rows is not None:
            self.row_dual = np.where(
                (np.diff(rows.start) > 0) | (rows.limit < 0), self.row_dual, 0.0
            )
        self.rows = rows and rows._replace(dual=np.asarray(self.row_dual))
        self.dual = np.clip(self.dual, lists.cheapest, lists.cost_bound)
        self.reduced, self._reach = np.empty(self.plan.size), lists.start.copy()
        self._evaluate()

    @property
    def worth(self) -> float:
        """What an open site saves its clients on average, which is the scale of all prices."""
        return float(self.plan @ (self.fixed - self.reduced) / max(self.plan.sum(), 1))

    def estimate_price(self) -> None:
        """Where the count binds, start its price where the plan's mean reduced cost is 0."""
        count, problem = self.plan.sum(), self.problem
        price = -float(self.reduced @ self.plan) / max(count, 1)
        self.price = price if count == (problem.most if price > 0 else problem.fewest) else 0.0

    def proximal_range(self, target: float, least: float) -> tuple[float, float]:
        """A round's first and last proximal parameter, which follow the gap per open site."""
        gap = abs(target - self.bound) / max(self.plan.sum(), 1)
        worth = self.worth or gap
        initial = np.clip(ROOT.initial * gap, least * worth, ROOT.most_initial * worth)
        return initial, np.clip(ROOT.final * gap, *np.multiply(ROOT.final_range, initial))

    def ascend(self, initial: float, final: float, sweeps: int, check: Check) -> None:
        """Sweep while the proximal parameter falls, unless these values are out of range."""
        problem = self.problem
        if not (sweeps and LEAST_PROXIMAL < final <= initial < np.inf):
            return
        schedule = np.geomspace(initial, final, sweeps)
        batch = max(ROOT.least_batch, ROOT.batch_work // (1 + problem.lists.site.size))
        for part in np.split(schedule, range(batch, sweeps, batch)):
            self.price, _ = proximal_ascent(
                *problem.lists, problem.fewest, problem.most, self.rows, self.dual, self._reach,
                self.reduced, self.price, self.plan, part[0], part[-1], part.size, ROOT.skip_within,
            )  # fmt: skip
            self._evaluate()
            check()

    def centre(self, passes: int) -> None:
        """Spread the slack of the multipliers evenly, at no loss to the bound."""
        self.reduced += self.price
        for _ in range(passes):
            centre(*self.problem.lists, self.dual, self.reduced)
        self._evaluate()

    def decisions(self, cutoff: float) -> tuple[Ints, Floats]:
        """The state that the cutoff forces on each site, and what opening it adds to the bound.

        This is the kernel `decisions` in NumPy, so that a solve without a tree need not compile it.
        """
        reduced, fewest, most = self.reduced, self.problem.fewest, self.problem.most
        count = max(min(max(int((reduced < 0).sum()), fewest), most), 0)
        ranked, room = np.sort(reduced), cutoff - self.bound
        last_in = ranked[:count].max(initial=0.0 if count < most else -np.inf)
        first_out = ranked[count:].min(initial=0.0 if count > fewest else np.inf)
        opening, closing = np.maximum(reduced - last_in, 0.0), np.maximum(first_out - reduced, 0.0)
        state = np.where(closing > room, OPEN, np.where(opening > room, CLOSED, FREE))
        return state.astype(np.int8), opening

    def restricted(self, state: Ints, opening: Floats, upper: float) -> "Ascent":
        """The same ascent on the problem with these sites fixed."""
        problem, clients, sites = self.problem.restrict(
            state, self.dual, opening, upper - self.bound
        )
        return Ascent(problem, self.dual[clients], self.plan[sites], self.price, self.row_dual)

    def _evaluate(self) -> None:
        problem = self.problem
        self.fixed, offset = charged(self.rows, problem.fixed) if self.rows else (problem.fixed, 0)
        if problem.fewest > problem.most:
            self.bound, self.reduced = np.inf, problem.fixed.copy()
            return
        value, _ = evaluate(
            *problem.lists[:3], self.fixed, problem.fewest, problem.most,
            self.dual, self._reach, self.reduced,
        )  # fmt: skip
        self.bound = float(value + (problem.constant + offset))
