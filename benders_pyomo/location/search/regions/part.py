"""A region's optimum for each number of open sites, and dividing those sites among the regions."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels import evaluate
from ....core.neighbours import Neighbours
from ...kernels.nodes import Node, leaf
from ...kernels.regions import cheapest_choice
from ..heuristics import plan_of
from ..tree import BranchingHistory, Tree

_BISECTIONS = 40


@dataclass(frozen=True)
class Accuracy:
    """How closely a part is solved.

    Attributes:
        step: All its costs are multiples of this; 0 if they are not.
        noise: The error to allow for in a bound, when rounding it up to the step.
        margin: How much better a plan must be, to be wanted.
    """

    step: float
    noise: float
    margin: float

    def keeps_step(self, price: float) -> bool:
        return not self.step or abs(price / self.step - round(price / self.step)) < 1e-9

    def rounded_up(self, bound: Floats) -> Floats:
        return np.ceil((bound - self.noise) / self.step) * self.step if self.step else bound


@dataclass
class Search:
    """A tree on a range of counts, with a price on every site, and the bound wanted for each."""

    tree: Tree
    counts: slice
    price: float
    wanted: Floats


class Part:
    """A problem, with a row for each count of open sites from 0.

    Attributes:
        lower: A bound on the plans with that many sites.
        upper, plans: The best plan's cost, and the plan.
        searched: The highest bound that a finished search has aimed at.
    """

    def __init__(self, root: Node, accuracy: Accuracy, history: BranchingHistory) -> None:
        self.root, self.accuracy, self.history = root, accuracy, history
        self.counts = np.arange(root.sites.size + 1)
        self.lower, self.searched = np.full((2, self.counts.size), -np.inf)
        self.upper = np.full(self.counts.size, np.inf)
        self.plans: dict[int, Bools] = {}
        self.searches: list[Search] = []
        self._met: tuple[float, float] | None = None
        self._bound_at_first()

    def same_as(self, other: Node) -> bool:
        """Whether that is this problem, with sites and clients in the same order."""
        ours, theirs = _contents(self.root), _contents(other)
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))

    def try_plan(self, plan: Bools) -> None:
        cost, count = leaf(self.root, plan).bound, int(plan.sum())
        if cost < self.upper[count]:
            self.upper[count], self.plans[count], self._met = cost, plan, None

    def aim(self, price: float, slack: float) -> list[Tree]:
        """The trees that must finish to show that, at this price of a site, no plan beats the best
        one, and that each count's optimum is known if it comes within `slack` of that.
        """
        if self._met == (price, slack):
            return []
        charge, accuracy = price * self.counts, self.accuracy
        best = int((self.upper + charge).argmin())
        line = accuracy.rounded_up(self.upper[best] + (charge[best] - charge) + slack)
        wanted = np.minimum(line, self.upper)
        behind = (self.lower < wanted - accuracy.margin) & (self.searched < wanted)
        # One cutoff serves the counts that want the same, once the price is charged.
        alone = (self.upper < line - accuracy.margin) | (not accuracy.keeps_step(price))
        self.history.node_heuristic.best = self.plans[best]
        self._met = None if behind.any() else (price, slack)

        def needed(search: Search) -> bool:
            own = search.counts
            level = search.wanted.size == 1 or (search.price == price and not alone[own].any())
            return bool(level and behind[own].any())

        self.searches = [search for search in self.searches if needed(search)]
        for search in self.searches:
            behind[search.counts] = False
        self.searches += [self._start(counts, price) for counts in _ranges(behind, alone)]
        for search in self.searches:
            search.wanted = np.minimum(search.wanted, wanted[search.counts])
            upper = (search.wanted + search.price * self.counts[search.counts]).min()
            search.tree.lower_cutoff(upper, upper - accuracy.margin)
        return [search.tree for search in self.searches]

    def collect(self) -> None:
        """Take the plans and bounds of the trees' last round."""
        for search in self.searches:
            tree, own, charge = search.tree, search.counts, search.price * self.counts
            while tree.found:
                self.try_plan(plan_of(tree.found.pop(), self.root))
            if tree.rounds == 1:  # its root's multipliers bound every count
                self.root = self.root._replace(
                    dual=tree.root.dual, plan=tree.root.plan, rows=tree.root.rows
                )
                self._bound_every_count(tree.root, search.price)
            self._raise(own, tree.bound - charge[own], search)
            if tree.done:
                self.searched[own] = np.maximum(self.searched[own], search.wanted)
        self.searches = [search for search in self.searches if not search.tree.done]

    def _start(self, counts: slice, price: float) -> Search:
        root = self.root._replace(
            fixed=self.root.fixed + price,
            fewest=counts.start,
            most=counts.stop - 1,
            bound=float((self.lower + price * self.counts)[counts].min()),
        )
        wanted = np.full(counts.stop - counts.start, np.inf)
        return Search(self._tree(root), counts, price, wanted)

    def _tree(self, root: Node) -> Tree:
        return Tree(root, self.history)

    def _bound_at_first(self) -> None:
        root, reduced = self.root, np.empty(self.root.sites.size)
        bound = evaluate(*root[:3], root.fixed, 0, 0, root.dual, root.start.copy(), reduced)[0]
        self._bound_every_count(root._replace(most=0, bound=bound, reduced=reduced), 0.0)

    def _bound_every_count(self, node: Node, price: float) -> None:
        """Use the multipliers of a bounded root, which has this price on every site."""
        sums = _sums_of_least(node.reduced)
        rise = sums - sums[node.fewest : node.most + 1].min()
        self._raise(slice(None), node.bound + rise - price * self.counts, node)

    def _raise(self, counts: slice, bounds: Floats, source: Search | Node) -> None:
        bounds = np.minimum(self.accuracy.rounded_up(bounds), self.upper[counts])
        self.lower[counts] = np.maximum(self.lower[counts], bounds)


def _sums_of_least(values: Floats) -> Floats:
    """The least sum of none, one, and so on up to all of the values."""
    return np.append(0.0, np.cumsum(np.sort(values)))


def _ranges(marked: Bools, alone: Bools) -> list[slice]:
    """The runs of marked places. One that must be alone is a run."""
    joined = marked & ~alone
    follows = np.append(False, joined[:-1] & joined[1:])
    first, last = marked & ~follows, marked & ~np.append(follows[1:], False)
    return list(map(slice, np.flatnonzero(first).tolist(), (np.flatnonzero(last) + 1).tolist()))


def _contents(node: Node) -> tuple[Floats | Ints, ...]:
    """What makes a problem. Equal costs may come in any order in a list."""
    order = np.lexsort((node.site, node.cost, Neighbours(*node[:4]).client))
    rows = node.rows[:4] if node.rows else ()
    return node.start, node.site[order], node.cost, node.cost_bound, node.fixed, *rows


@dataclass(frozen=True)
class Options:
    """What each region costs with each number of open sites. One option is taken in each.

    Region r's options are `first[r]:first[r + 1]`, by rising count. From `fewest` to `most` sites
    open in all.
    """

    first: Ints
    count: Ints
    cost: Floats
    fewest: int
    most: int

    @classmethod
    def of(cls, tables: list[Floats], fewest: int, most: int) -> "Options":
        """From a cost for every count from 0, of which at least one in each table is finite."""
        first = np.cumsum([0, *(table.size for table in tables)])
        cost = np.concatenate(tables)
        count = np.arange(cost.size) - np.repeat(first[:-1], np.diff(first))
        return cls(first, count, cost, fewest, most).only(np.isfinite(cost))

    def only(self, keep: Bools) -> "Options":
        first = np.append(0, np.cumsum(keep))[self.first]
        return Options(first, self.count[keep], self.cost[keep], self.fewest, self.most)

    def bound(self, price: float) -> float:
        """No choice costs less: each region takes its best option, with this price on a site."""
        least = np.minimum.reduceat(self.cost + price * self.count, self.first[:-1])
        return float(least.sum() - price * (self.most if price > 0 else self.fewest))

    def best_price(self, price: float, reach: float, most: float) -> float:
        """The price of the highest bound near this one. The bound is concave in it.

        It moves no further than `reach`, nor than where the tangent meets `most` (Polyak's step).
        """
        noise = 1e-9 * reach
        if not (surplus := self._surplus(price, noise)):
            return price
        step = max(most - self.bound(price), 0.0) / surplus
        near, far = price, price + float(np.clip(step, -reach, reach))
        if self._surplus(far, noise) * surplus > 0:
            return far
        for _ in range(_BISECTIONS):
            middle = 0.0 if near * far < 0 else (near + far) / 2
            rising = self._surplus(middle, noise) * surplus > 0
            near, far = (middle, far) if rising else (near, middle)
        return far

    def cheapest(self, price: float, cutoff: float) -> tuple[float, Ints | None]:
        """A bound on all choices. If one is within the cutoff, the best one's cost and counts."""
        if (bound := self.bound(price)) > cutoff:
            return bound, None
        near = self.only(self._excess(price) <= cutoff - bound)
        chosen = cheapest_choice(near.first, near.count, near.cost, self.fewest, self.most)
        cost = float(near.cost[chosen].sum()) if chosen.size else np.inf
        return (cost, near.count[chosen]) if cost <= cutoff else (np.nextafter(cutoff, cost), None)

    def _excess(self, price: float) -> Floats:
        """How much more each option costs than its region's best, at this price."""
        charged = self.cost + price * self.count
        least = np.minimum.reduceat(charged, self.first[:-1])
        return charged - np.repeat(least, np.diff(self.first))

    def _surplus(self, price: float, noise: float) -> int:
        """How many sites too many the regions want at this price; negative for too few."""
        best = self.only(self._excess(price) <= noise)
        least, greatest = best.count[best.first[:-1]].sum(), best.count[best.first[1:] - 1].sum()
        most = self.most if price >= 0 else self.fewest
        fewest = self.fewest if price <= 0 else self.most
        return int(max(least - most, 0) + min(greatest - fewest, 0))
