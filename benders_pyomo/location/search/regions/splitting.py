"""Which sites form which region, the prices on the borders, and how the borders move."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Ints
from ....core.neighbours import Neighbours
from ...kernels.heuristics import differences
from ...kernels.nodes import Node
from ...kernels.regions import cells, disputes, extract, flood
from ..heuristics import NodeHeuristic
from ..reduced import Ascent
from ..tree import BranchingHistory, new_node
from ..tuning import REGIONS
from .part import Accuracy, Part
from .rows import SharedRows


def gap_lies_apart(group: Ints, plan: Floats) -> bool:
    """Whether the fractional part of the LP's plan lies in several of these groups of sites."""
    doubt = np.bincount(group, np.minimum(plan, 1 - plan))
    return bool(doubt.max(initial=0) <= REGIONS.largest_share * doubt.sum())


def smallest_groups(lp: Ascent) -> tuple[Ints, Ints]:
    """The groups of sites that share a client or a row with a price, and each client's home."""
    group, home = cells(*lp.problem.lists[:3], lp.dual, lp.plan)
    if lp.rows is not None:
        group = SharedRows(lp.rows, group.size).joined(group, lp.rows.dual > 0, lp.plan)
    return group, home


class Borders:
    """Regions spread from seeds, where the gap lies, and meet where the LP's plan is firmest.

    Attributes:
        group: Sites with the same group stay together.
        home: For each client, a site that serves it in the LP's plan.
        seeded: The sites that are seeds.
        region: Each site's region.
    """

    def __init__(self, lp: Ascent, cost_bound: Floats) -> None:
        self.lp, self.problem = lp, lp.problem
        self.group, self.home = smallest_groups(lp)
        self.seeded = np.minimum(lp.plan, 1 - lp.plan) > REGIONS.least_doubt
        self._links = self._softest_first(cost_bound)
        self.region = self._flooded()

    @property
    def sites(self) -> list[Ints]:
        """Those of each region, in their order."""
        order = np.argsort(self.region, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.region[order])) + 1)

    def move(self, plan: Bools, best: Bools, dual: Floats) -> bool:
        """Move the borders at which these prices undercharge a plan. False if there are none.

        The sites on both sides become one seed, with those that differ from the best plan along
        with them. So two regions merge only if that reaches from the one's seed to the other's.
        """
        lists, group = self.problem.lists, self.group
        one, other = disputes(*lists, dual, self.home, self.region, plan)
        if not one.size:
            return self._join_rows(plan)
        part = differences(*lists, self.problem.fixed, best, plan)[0]
        changed = np.flatnonzero(plan != best)
        touched = changed[np.isin(group[changed], group[np.append(one, other)])]
        moved = changed[np.isin(part[changed], part[touched])]
        links = np.append(one, moved), np.append(other, part[moved])
        self.group, self.seeded[one] = flood(group, np.zeros(plan.size, bool), *links), True
        self.region = self._flooded()
        return True

    def _join_rows(self, plan: Bools) -> bool:
        """Merge the sites with which a plan breaks a row. False if no border runs between them."""
        if self.lp.rows is None:
            return False
        rows = SharedRows(self.lp.rows, plan.size)
        broken = rows.broken(plan)
        if np.unique(rows.joined(self.region, broken, plan)).size == np.unique(self.region).size:
            return False
        self.group, before = rows.joined(self.group, broken, plan), self.group
        self.seeded |= self.group != before
        self.region = self._flooded()
        return True

    def _flooded(self) -> Ints:
        """The sites that no seed reaches have no gap, and are one region together."""
        region = flood(self.group, self.seeded, *self._links)
        unreached = ~np.isin(region, region[self.seeded])
        region[unreached] = unreached.argmax()
        return region

    def _softest_first(self, cost_bound: Floats) -> tuple[Ints, Ints]:
        """The pairs of groups that share a client below its cost bound. Regions spread along them.

        A link is soft if sites of the one group, which are near to changing sides, save much for
        clients of the other.
        """
        lp, lists, size = self.lp, self.problem.lists, self.group.size
        firmness = np.abs(lp.reduced + lp.price) + (REGIONS.least_firmness * lp.worth or 1.0)
        home = np.repeat(self.group[self.home].astype(np.int32), lists.lengths)
        across = (home != self.group[lists.site]) & (
            lists.cost < np.repeat(cost_bound, lists.lengths)
        )
        lists = lists.select(across)
        softness = np.maximum(lp.dual[lists.client] - lists.cost, 0.0) / firmness[lists.site]
        ends = home[across], self.group[lists.site]
        links = sparse.coo_array((softness + 1e-9, ends), (size, size)).tocsr()
        links = sparse.triu(links + links.T)
        order = np.argsort(-links.data, kind="stable")
        return links.row[order].astype(np.int64), links.col[order].astype(np.int64)


@dataclass(frozen=True)
class Region:
    """Some sites, their problem, and the sum of the multipliers of the clients that it sees."""

    sites: Ints
    part: Part
    prices: float


class Splitting:
    """Makes regions. One that comes again keeps its part, and identical ones share theirs.

    Attributes:
        cost_bound: No client of a good plan pays more than for a site of its own, at a generous
            price. Ending the lists there only relaxes them, and lets far parts fall apart exactly.
        dual: The multipliers. Both are multiples of the step of cost, so that each part has it too.
    """

    def __init__(
        self, lp: Ascent, accuracy: Accuracy, without: tuple[str, ...], flat: bool = False
    ) -> None:
        self.flat = flat
        self.lp, self.accuracy, self.without, self.worth = lp, accuracy, without, lp.worth
        lists, step = lp.problem.lists, accuracy.step
        charge = np.maximum(lp.fixed + lp.price + REGIONS.generosity * abs(lp.price), 0.0)
        alone = np.minimum.reduceat(lists.cost + charge[lists.site], lists.start[:-1])
        self.cost_bound, self.dual = np.minimum(lists.cost_bound, alone), lp.dual
        if step:
            self.cost_bound = np.floor(self.cost_bound / step + 1e-6) * step
            self.dual = np.rint(self.dual / step) * step
        self.dual = np.minimum(self.dual, self.cost_bound)
        self._regions: dict[bytes, Region] = {}
        self._parts: dict[tuple[float, ...], list[Part]] = {}
        self._rows = None if lp.rows is None else SharedRows(lp.rows, lp.plan.size)
        self._number = np.full(lp.plan.size, -1)

    def regions(self, sites: list[Ints], plans: list[Bools]) -> list[Region]:
        """A region for each set of sites. New ones start with these plans."""
        self._regions = {
            own.tobytes(): self._regions.get(own.tobytes()) or self._region(own, plans)
            for own in sites
        }
        in_use = {region.part for region in self._regions.values()}
        for alike in self._parts.values():
            alike[:] = [part for part in alike if part in in_use]
        return list(self._regions.values())

    def _region(self, sites: Ints, plans: list[Bools]) -> Region:
        lp, problem = self.lp, self.lp.problem
        near, (first, client_of) = np.zeros(self.dual.size, bool), problem.arrays[4:6]
        for i in sites.tolist():
            near[client_of[first[i] : first[i + 1]]] = True
        self._number[sites] = np.arange(sites.size)
        start, site, cost, cost_bound, clients = extract(
            *problem.lists[:3], self.cost_bound, self.dual, np.flatnonzero(near), self._number
        )
        self._number[sites] = -1
        lists = Neighbours(start, site, cost, cost_bound)
        root = new_node(lists, problem.fixed[sites], lp.dual[clients], lp.plan[sites])
        if self._rows is not None:
            root = root._replace(rows=self._rows.within(sites))
        alike = self._parts.setdefault((sites.size, cost.sum(), cost_bound.sum()), [])
        part = next((part for part in alike if part.same_as(root)), None)
        if part is None:
            # Without a step to round to, the margins of all the parts add up.
            share = 1.0 if self.accuracy.step else sites.size / (4 * lp.plan.size)
            accuracy = replace(self.accuracy, margin=share * self.accuracy.margin)
            node_heuristic = NodeHeuristic(root, root.plan > 0.5, self.without)
            part = self._part(
                root, accuracy, BranchingHistory(node_heuristic, self.worth, self.flat)
            )
            alike.append(part)
        for plan in plans:
            part.try_plan(plan[sites])
        return Region(sites, part, float(self.dual[clients].sum()))

    def _part(self, root: Node, accuracy: Accuracy, history: BranchingHistory) -> Part:
        return Part(root, accuracy, history)
