"""The search for a proof: an ascent on the instance, then regions or a tree in integers.

It fixes no sites during an ascent, so it is slow on long lists.
"""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...benders.inner_run import InnerRun
from ...benders.run import Run
from ...core.arrays import Bools, Floats
from ...core.kernels import decisions
from ..kernels.nodes import Node, exactly
from ..problem import MinisumProblem
from ..search.heuristics import Heuristics, NodeHeuristic
from ..search.lists import GrowingLists
from ..search.reduced import Ascent
from ..search.regions.part import Accuracy, Part, Search
from ..search.regions.search import RegionSearch, accuracy_of, central_relaxation, suits_regions
from ..search.regions.splitting import Region, Splitting
from ..search.root import Root
from ..search.tree import BranchingHistory, Tree, covering_counts, grow, top_node
from ..search.tuning import LAGRANGIAN_TREE, ROOT
from .scaling import Scaled
from .trees import TUNING, ProvingTree, Spool, Step, check_size, pairs_of

_MOST_CHARGE = 2**51  # for the open sites, which floats must add; 128 times that for all sites
_DEPTH = 3  # above a region's tree: the total count, the regions, and the region's counts


class ProvingPart(Part):
    """It keeps the source of each count's bound: a search, or the multipliers of a root."""

    def __init__(
        self, root: Node, accuracy: Accuracy, history: BranchingHistory, spool: Spool, held: int
    ) -> None:
        self.spool, self.held = spool, held
        self._source = np.zeros(root.sites.size + 1, int)
        self._sources: dict[int, tuple[tuple[int, int, int], Step]] = {}
        super().__init__(root, accuracy, history)

    def step(self) -> Step:
        ranges, steps = zip(*(self._sources[key] for key in np.unique(self._source)), strict=True)
        return self._first.over(list(ranges), list(steps))

    def _tree(self, root: Node) -> Tree:
        return ProvingTree(root, self.history, self.spool, _DEPTH, self.held)

    def _bound_at_first(self) -> None:
        self._bound_every_count(exactly(self.root._replace(bound=0.0), 0.0, 0.0), 0.0)
        self._first = self._sources[0][1]

    def _raise(self, counts: slice, bounds: Floats, source: Search | Node) -> None:
        before = self.lower.copy()
        super()._raise(counts, bounds, source)
        if not (risen := self.lower > before).any():
            return
        if isinstance(source, Node):
            basis = (0, self.root.sites.size, 0), self.spool.note(source.dual, source.cost_bound)
        else:
            assert isinstance(source.tree, ProvingTree)
            basis = (counts.start, counts.stop - 1, int(source.price)), source.tree.step
        known = (key for key, (_, step) in self._sources.items() if step is basis[1])
        self._source[risen] = key = next(known, len(self._sources))
        self._sources[key] = basis


class ProvingSplitting(Splitting):
    def __init__(self, lp: Ascent, heuristics: Heuristics, spool: Spool) -> None:
        super().__init__(lp, accuracy_of(heuristics.run), heuristics.run.options.without)
        self.cost_bound, self.dual = np.floor(self.cost_bound), np.floor(self.dual)
        self.spool, self.held = spool, 3 * lp.problem.lists.site.size  # as the checker counts

    def _part(self, root: Node, accuracy: Accuracy, history: BranchingHistory) -> Part:
        return ProvingPart(root, accuracy, history, self.spool, self.held)


class ProvingRegions(RegionSearch):
    """Its prices are integers. `proving` are the regions that last raised the run's bound."""

    def __init__(self, lp: Ascent, heuristics: Heuristics, spool: Spool) -> None:
        super().__init__(heuristics, ProvingSplitting(lp, heuristics, spool))
        self.spool = spool
        self.proving: list[Region] = []

    def step(self) -> Step:
        splitting, unit = self.splitting, int(self.accuracy.step) or 1
        parts = [region.part for region in self.proving]
        repeats = [parts.index(part) < place for place, part in enumerate(parts)]
        return self.spool.note(splitting.dual, splitting.cost_bound, unit).split(
            "regions",
            [part.step() for part in dict.fromkeys(parts) if isinstance(part, ProvingPart)],
            regions=[region.sites.tolist() for region in self.proving],
            repeats=repeats,
            horizons=(splitting.cost_bound / unit).astype(np.int64).tolist(),
        )

    def _solve(self) -> Generator[float, None, Bools | None]:
        before = self.run.lower
        try:
            return (yield from super()._solve())
        finally:
            if self.run.lower > before:
                self.proving = self.regions

    def _on_step(self, price: float) -> float:
        most = _MOST_CHARGE // max(self.problem.most, 1 + self.problem.sites.size // 128)
        return float(round(np.clip(super()._on_step(price), -most, most)))


class ScaledHeuristics(Heuristics):
    """Heuristics on the scaled costs, which also pass each plan to the instance's own run."""

    def __init__(self, location: MinisumProblem, scaled: Scaled, run: Run) -> None:
        super().__init__(location)
        self.run, unreduced = run, scaled.unreduced
        if location.run.best is not None:
            self.best = location.run.best > 0.5
        self.use(unreduced, GrowingLists(scaled.instance, unreduced.fixed, unreduced.lists))

    def _report(self, plan: Bools, cost: float) -> None:
        feasible = self.location.try_plan(plan) < np.inf
        if feasible and not self.growing.passes_a_cost_bound(plan):
            self.run.update_incumbent(cost, plan.astype(float))


class Proof:
    """A proof on one set of lists. At any moment, `top` proves the bound of its `run`."""

    top: Step

    def __init__(
        self, location: MinisumProblem, dual: Floats, limits: Floats, wanted: float, spool: Spool
    ) -> None:
        """Start from the bound of these multipliers. No bound above `wanted` is sought."""
        outer, self.spool = location.run, spool
        plan = None if outer.best is None else outer.best > 0.5
        self.scaled = scaled = Scaled(location.instance, limits, plan, outer)
        gap = 0.0 if plan is None else outer.options.gap
        self.run = run = InnerRun(outer, scaled.units(wanted), gap=gap)
        run.precision, self.problem = scaled.precision, scaled.problem
        run.update_incumbent(scaled.upper, np.zeros(0))
        self.heuristics = ScaledHeuristics(location, scaled, run)
        nowhere, least = np.zeros(location.instance.n_sites), np.full(dual.size, -np.inf)
        for start in (dual, least):
            self._bound_by(self._ascent(start, nowhere, 0.0))

    @property
    def bound(self) -> Fraction:
        return self.scaled.proves(self.run.lower)

    def search(self, root: Root) -> Iterator[float]:
        """Go on from the root's ascent until the proof is done. Yields the work of each round."""
        ascent = self._ascent(root.dual, root.plan, root.ascent.price)
        self._converge(ascent)
        if not self.run.proven and suits_regions(root) and self.problem.clients.size:
            lp, dual, plan = central_relaxation(root), root.dual, root.plan
            dual[lp.problem.clients], plan[lp.problem.sites] = lp.dual, lp.plan
            self._bound_by(lp := self._ascent(dual, plan, lp.price))
            regions = ProvingRegions(lp, self.heuristics, self.spool)
            with self._proving(regions.step):
                yield from regions.search()
        if not self.run.proven:
            yield from self._search_tree(root, ascent)

    def widen_tolerance(self, work: float) -> None:
        """Without a step of cost, ties can keep a tiny gap open for ever. So the work that is
        spent on one raises the tolerance, and the certificate says how close it came.
        """
        run = self.run
        if not self.scaled.step and run.upper - run.lower < self._tiny_gap:
            doublings = work / (TUNING.patience * self.problem.lists.site.size)
            wider = run.precision.margin(run.upper) * 2 ** min(doublings, 1)
            run.precision = replace(run.precision, least=min(wider, self._tiny_gap))

    @property
    def _tiny_gap(self) -> float:
        return TUNING.tiny_gap * abs(self.run.upper - self.run.precision.unavoidable)

    def _bound_by(self, ascent: Ascent) -> None:
        """Let these multipliers be the entire proof, if they give a higher bound."""
        run, before = self.run, self.run.lower
        node = exactly(top_node(ascent), run.cutoff, TUNING.root_loss)
        run.raise_reduced_bound(node.bound)
        if run.lower > before:
            self._first = self.spool.note(node.dual, node.cost_bound)
            self.top = self._first.over([], []) if node.fewest <= node.most else self._first

    def _converge(self, ascent: Ascent) -> None:
        """Close a gap that is so small that the root gave up on it. Among ties, no tree would."""
        run, gap = self.run, self._tiny_gap
        while not run.proven and 0 <= run.cutoff - ascent.bound < gap:
            gap = TUNING.shrinking * (run.cutoff - ascent.bound)
            ascent.ascend(
                *ascent.proximal_range(run.upper, ROOT.least_initial[1]), TUNING.sweeps, run.check
            )
            self._bound_by(ascent)

    def _search_tree(self, root: Root, ascent: Ascent) -> Iterator[float]:
        chain: list[Step] = []
        trees: list[ProvingTree] = []
        ascent, held = self._reduced(ascent, chain)
        top, problem = top_node(ascent), ascent.problem
        node_heuristic = NodeHeuristic(
            top, self.heuristics.best[problem.sites], self.run.options.without
        )
        history = BranchingHistory(node_heuristic, ascent.worth)
        # Near a set cover, the counts that the cutoff can pay for have a tree each.
        paid_for = covering_counts(root).stop - problem.opened.size + self.problem.opened.size
        firsts = range(top.fewest, min(max(paid_for, top.fewest), top.most) + 1) or [top.fewest]
        ranges = [(k, k, 0) for k in firsts[:-1]] + [(firsts[-1], top.most, 0)]
        if len(ranges) > 1:
            history.rule = LAGRANGIAN_TREE.covering
        for fewest, most, _ in ranges:
            node = top_node(ascent)._replace(fewest=fewest, most=most)
            trees.append(ProvingTree(node, history, self.spool, len(chain) + 3, held))

        def step() -> Step:
            steps = [tree.step for tree in trees]
            last = steps[0].over(ranges, steps) if len(steps) > 1 else steps[0]
            for link, below in zip(chain, [*chain[1:], last], strict=False):
                link.below = [below]
            return chain[0] if chain else last

        with self._proving(step):
            yield from grow(trees, problem, self.heuristics)
            self.run.raise_reduced_bound(np.inf)

    def _reduced(self, ascent: Ascent, chain: list[Step]) -> tuple[Ascent, int]:
        """Fix sites and ascend in turns, while the lists shrink. Each turn is a step."""
        run, held, shrinking = self.run, 0, True
        while shrinking and ascent.problem.sites.size:
            node = exactly(top_node(ascent), run.cutoff, TUNING.root_loss)
            cutoff = math.floor(run.cutoff)
            if node.bound > cutoff:
                break
            upper, held = max(math.ceil(run.upper), cutoff + 1), held + pairs_of(node)
            check_size(len(chain) + 3, held)
            state, opening = decisions(node.reduced, node.fewest, node.most, cutoff - node.bound)
            ascent.dual, ascent.bound = node.dual, node.bound
            ascent = ascent.restricted(state, opening, upper)
            step = self.spool.note(node.dual, node.cost_bound)
            chain.append(step.split("branch", [], cutoff=cutoff, upper=upper, area=[]))
            shrinking = ascent.problem.lists.site.size < TUNING.shrinking * node.site.size
            if shrinking and ascent.bound <= cutoff:
                ascent.ascend(
                    *ascent.proximal_range(upper, ROOT.least_initial[1]), TUNING.sweeps, run.check
                )
        return ascent, held

    @contextmanager
    def _proving(self, step: Callable[[], Step]) -> Iterator[None]:
        """However the work inside ends, a bound that it has raised rests on this step."""
        before, problem = self.run.lower, self.problem
        try:
            yield
        finally:
            if self.run.lower > before:
                self.top = self._first.over([(problem.fewest, int(problem.most), 0)], [step()])

    def _ascent(self, dual: Floats, plan: Floats, price: float) -> Ascent:
        """From multipliers and a fractional plan of the instance, in its own units."""
        problem, units = self.problem, self.scaled.units
        price = float(np.clip(units(price), -self.scaled.ceiling, self.scaled.ceiling))
        return Ascent(problem, units(dual[problem.clients]), plan[problem.sites], price)
