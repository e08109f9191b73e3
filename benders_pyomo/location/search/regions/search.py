"""Solving regions, and moving their borders, until their bound meets the best plan."""

from collections.abc import Generator, Iterator

import numpy as np

from ....benders.run import Run
from ....core.arrays import Bools, Floats, Ints
from ..heuristics import Heuristics
from ..reduced import Ascent
from ..root import Root
from ..tree import Tree, advance
from ..tuning import REGIONS
from .part import Accuracy, Options
from .splitting import Borders, Region, Splitting, gap_lies_apart, smallest_groups

_ROUNDING = 1e-13  # more than the error of the regions' bound, as a part of its terms


def search_regions(root: Root) -> Iterator[float]:
    """Yields the work of each round, and ends with a proof or gives up.

    It gives up where the gap lies in one place, or where rounding could spoil its sums.
    """
    if not suits_regions(root):
        return
    run, lp, accuracy = root.run, central_relaxation(root), accuracy_of(root.run)
    terms = np.abs(lp.dual).sum() + (abs(lp.price) + np.abs(lp.problem.fixed)) @ lp.plan
    if not run.proven and _ROUNDING * terms < min(accuracy.noise, accuracy.margin):
        splitting = Splitting(lp, accuracy, run.options.without, root.flat)
        yield from RegionSearch(root.heuristics, splitting).search()


def suits_regions(root: Root) -> bool:
    run, ascent = root.run, root.ascent
    if "regions" in run.options.without or root.heuristics.violation:
        return False
    if run.proven or root.plan.sum() < REGIONS.fewest_open:
        return False
    group = smallest_groups(ascent)[0]
    return root.drawn.clients.size > 0 and gap_lies_apart(group, ascent.plan)


def accuracy_of(run: Run) -> Accuracy:
    precision = run.precision
    return Accuracy(*(of(run.upper) for of in (precision.step, precision.noise, precision.margin)))


def central_relaxation(root: Root) -> Ascent:
    """The LP without the root's fixing, which is weak against the gaps of all regions together,
    and would make identical parts differ. Its multipliers are central, for firm borders.
    """
    problem, run = root.drawn, root.run
    lp = root.carried_over(problem)
    worth = root.ascent.worth or lp.worth
    lp.ascend(REGIONS.initial * worth, REGIONS.final * worth, REGIONS.sweeps, run.check)
    lp.centre(REGIONS.centring)
    run.raise_reduced_bound(lp.bound)
    return lp


def _may_lose_price(tree: Tree) -> bool:
    """A tree on a range of counts has to start again at a new price, so a wrong price should
    change soon. A tree on one count does not, and its result helps to choose the price.
    """
    return tree.root.fewest < tree.root.most and tree.rounds >= REGIONS.patience


class RegionSearch:
    """Regions are solved at a `price` for each open site, which is searched for.

    If no price makes their best counts add up, they also solve each count that comes within a
    `slack` of their best one, and a knapsack chooses among those.
    """

    def __init__(self, heuristics: Heuristics, splitting: Splitting) -> None:
        self.run, self.heuristics, lp = heuristics.run, heuristics, splitting.lp
        self.splitting, self.accuracy = splitting, splitting.accuracy
        self.lp, self.problem = lp, lp.problem
        self.borders = Borders(lp, self.splitting.cost_bound)
        self.regions: list[Region] = []
        self.scale = abs(lp.price) or lp.worth
        self.price, self.reach = self._on_step(lp.price), REGIONS.first_price_step * self.scale
        self.slack, self.rounds = 0.0, 0

    def search(self) -> Iterator[float]:
        borders, plans = self.borders, [self._best()]
        while gap_lies_apart(borders.region, self.lp.plan):
            self.regions, self.slack = self.splitting.regions(borders.sites, plans), 0.0
            plan = yield from self._solve()
            if plan is None:
                return
            plans = [self._best(), plan]

    def _solve(self) -> Generator[float, None, Bools | None]:
        """Work on the regions until a plan moves their borders, and return that plan."""
        run, regions = self.run, self.regions
        parts = list(dict.fromkeys(region.part for region in regions))
        while not run.proven:
            if self.rounds % REGIONS.log_every == 0:
                run.log("regions", regions=len(regions))
            self.rounds += 1
            run.check()
            trees = [tree for part in parts for tree in part.aim(self.price, self.slack)]
            work = advance(trees, run) if trees else 0.0
            for part in parts:
                part.collect()
            bounds = self._options([region.part.lower for region in regions])
            bound = (
                bounds.bound(self.price) if trees else bounds.cheapest(self.price, run.cutoff)[0]
            )
            run.raise_reduced_bound(bound)
            known = self._options([region.part.upper for region in regions])
            cost, counts = known.cheapest(self.price, run.cutoff)
            if counts is not None:
                plan = self._try_counts(counts)
                dual = self.splitting.dual
                if cost <= run.cutoff and self.borders.move(plan, self._best(), dual):
                    return plan
            if (counts is None or cost <= run.cutoff) and all(map(_may_lose_price, trees)):
                moved = self._move_price(known)
                if not (moved or trees or self._widen(known)):
                    break
            yield work
        return None

    def _options(self, tables: list[Floats]) -> Options:
        """The regions' costs by count, and as one more region, what is paid outside them."""
        outside = self.splitting.dual.sum() - sum(region.prices for region in self.regions)
        last = np.array([self.problem.constant + outside])
        return Options.of([*tables, last], self.problem.fewest, self.problem.most)

    def _try_counts(self, counts: Ints) -> Bools:
        """Try the regions' plan for these counts, improve it, and pass any gain back to them."""
        plan, before = np.zeros(self.problem.sites.size, bool), self._best()
        for region, count in zip(self.regions, counts.tolist(), strict=False):
            plan[region.sites] = region.part.plans[count]
        self.heuristics.verify_plan(self.problem, plan)
        if (plan != self._best()).any():
            self.heuristics.improve(self.problem, plan.copy(), self.lp.row_dual)
        best = self._best()
        for region in self.regions:
            if (best[region.sites] != before[region.sites]).any():
                region.part.try_plan(best[region.sites])
        return plan

    def _move_price(self, known: Options) -> bool:
        """Step towards the best price for the plans known. Far from here, too few are known."""
        price = self._on_step(known.best_price(self.price, self.reach, self.run.upper))
        if not known.bound(price) > known.bound(self.price) + self.accuracy.noise / 100:
            return False
        self.reach *= 2 if abs(price - self.price) > self.reach / 2 else 1
        self.price = price
        return True

    def _widen(self, known: Options) -> bool:
        """Allow more slack. With as much as the gap, no count outside it can matter."""
        gap = self.run.upper - known.bound(self.price)
        if self.slack >= gap:
            return False
        self.slack = max(2 * self.slack, REGIONS.first_slack * gap)
        return True

    def _on_step(self, price: float) -> float:
        """The nearest multiple of the step of cost, if it is near. It lets counts share a tree."""
        step = self.accuracy.step
        rounded = round(price / step) * step if step else price
        return rounded if abs(rounded - price) <= REGIONS.price_rounding * self.scale else price

    def _best(self) -> Bools:
        return self.heuristics.best[self.problem.sites]
