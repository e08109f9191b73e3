"""The first lists and the first plan, and drawing lists again as the search needs them."""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoint import no_check
from ...core.kernels import CLOSED, OPEN
from ...core.neighbours import Neighbours
from ..problem import MinisumProblem
from .heuristics import Heuristics
from .lists import GrowingLists, draw_below
from .reduced import ReducedProblem
from .tuning import LISTS, SIFTING


class Listing:
    """Holds the lists drawn and the sites decided so far.

    It drops the rows that hold a user's own variables, which only relaxes the problem. It bounds
    their objective terms by a constant, if they have one.

    Attributes:
        drawn: The problem on the latest lists, with the decisions made before they were drawn.
        core: Where lists of all sites would be too long, the sites that they hold.
        flat: Whether a client pays one cost at any of its sites, and another without them.
        bounds: Whether the other terms have such a constant, so that bounds hold.
    """

    growing: GrowingLists
    drawn: ReducedProblem

    def __init__(self, location: MinisumProblem) -> None:
        self.location, self.instance, self.run = location, location.equivalent, location.run
        self.fixed, constant = location.site_costs()
        self.bounds = bool(np.isfinite(constant))
        self.constant = constant if self.bounds else 0.0
        self.heuristics = Heuristics(location)
        self.limits, self.state = location.limits, location.limits.state
        self.core: Bools | None = None
        self.flat = self.instance.allowed_costs.beyond < np.inf

    @property
    def in_play(self) -> Bools:
        """The sites that are not closed, and those of the best plan."""
        return (self.state != CLOSED) | self.heuristics.best

    @property
    def listed(self) -> Bools:
        """The sites that lists hold: those in play, or only the core of them."""
        return self.in_play if self.core is None else self.in_play & self.core

    def first_plan(self) -> tuple[ReducedProblem, Bools]:
        """Draw the first lists, and find a plan on them by local search. This bounds nothing."""
        run, (clients, sites) = self.run, self.instance.costs.shape
        most = self.limits.most
        per_open = sites / most if most < sites else LISTS.sites_per_open
        length = min(int(LISTS.open_sites_reached * per_open) + LISTS.spare, sites)
        if clients * sites <= LISTS.full_below:
            length = sites
        lengths, score = np.full(clients, length), run.rng.random(sites) / 2
        if run.options.start is not None:
            score += self.instance.plan(run.options.start)
        elif run.best is not None:
            score += run.best[:sites]
        return self._first_plan(lengths, score)

    def draw_past(self, costs: Floats | float) -> ReducedProblem:
        """Draw lists with room above these costs, and above those of the best plan."""
        reached = np.maximum(costs, self.growing.paid(self.heuristics.best))
        rise = reached - self.growing.lists.cheapest
        room = SIFTING.last_room if self.core is None else SIFTING.room
        limits = reached + room * (rise + (np.median(rise) or rise.max() or 1.0))
        return self._use(draw_below(self.instance, limits, self.listed, self.run))

    def _first_plan(self, lengths: Ints, score: Floats) -> tuple[ReducedProblem, Bools]:
        """Improve the highest-scoring plan, on lists that grow until they hold its assignment."""
        while True:
            problem = self._draw(self._thinned(lengths, score))
            self.heuristics.improve(problem, problem.top(score[problem.sites]))
            self.run.log("heuristic")
            self.run.check()
            paid = self.growing.paid(self.heuristics.best)
            if not self.growing.short(paid).any():
                return problem, self.heuristics.best
            score = self.heuristics.best + score / 4
            lengths = self.growing.longer(paid, self.listed)

    def _thinned(self, lengths: Ints, score: Floats) -> Ints:
        """If these lists would be too long, pick a random core of the sites, and shorten them."""
        thinning = min(lengths.sum() / SIFTING.core_entries, lengths.mean() / SIFTING.least_length)
        worthwhile = self.core is None and thinning >= SIFTING.least_thinning
        if not worthwhile or not self.instance.allowed_costs.complete:
            return lengths
        core = (
            (self.run.rng.random(score.size) * thinning < 1) | (score >= 1) | (self.state == OPEN)
        )
        if (core & self.in_play).sum() <= 2 * self.limits.fewest:
            return lengths
        self.core = core
        return (lengths / thinning).astype(int) + LISTS.spare

    def _draw(self, lengths: Ints) -> ReducedProblem:
        first = not self.heuristics.best.any() and lengths.sum() <= LISTS.unchecked_below
        check = no_check if first else self.run.check  # even the shortest time limit gets a plan
        return self._use(self.instance.neighbours(lengths, self.listed, check))

    def _use(self, drawn: Neighbours) -> ReducedProblem:
        among, self.growing = self.listed, GrowingLists(self.instance, self.fixed, drawn)
        lists, counts = self.growing.lists, (self.limits.fewest, self.limits.most)
        rows = self.limits.priced_rows
        unreduced = ReducedProblem.unreduced(lists, self.fixed, *counts, self.constant, rows)
        self.heuristics.use(unreduced, self.growing)
        state = np.where(among, self.state, CLOSED).astype(np.int8)
        if not state.any() and lists.lengths.all():
            self.drawn = unreduced
        else:
            opening = np.zeros(state.size)
            self.drawn = unreduced.restrict(state, lists.cost_bound, opening, np.inf)[0]
        return self.drawn
