"""Lagrangian branch-and-bound on a reduced problem, in rounds of work that threads share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...benders.run import Run
from ...core.arrays import Floats
from ...core.kernels import decisions
from ...core.neighbours import Neighbours
from ..kernels.branching import Branching
from ..kernels.dive import dive
from ..kernels.nodes import Node, bounded, restricted
from ..kernels.rows import remaining
from .annealing import Annealing
from .cuts.search import CutSearch
from .heuristics import Heuristics, NodeHeuristic, plan_of
from .portfolio import Portfolio
from .reduced import Ascent, ReducedProblem
from .root import Root
from .tuning import LAGRANGIAN_TREE as TUNING
from .tuning import NODE_HEURISTIC


def new_node(lists: Neighbours, fixed: Floats, dual: Floats, plan: Floats) -> Node:
    """A root with no bound yet and any count, which starts from these multipliers and this plan."""
    sites, dual = np.arange(fixed.size), np.minimum(dual, lists.cost_bound)
    return Node(
        *lists, fixed, 0, fixed.size, 0.0, sites, sites[:0],
        dual, fixed, plan, 0.0, -np.inf, -np.inf, 0, None,
    )  # fmt: skip


class BranchingHistory:
    """What the trees on the same lists share.

    Attributes:
        worth: What an open site saves its clients, which is the scale of all prices.
        rule, gains: How to branch, and the pseudocosts.
        effort: How to bound a node.
    """

    def __init__(self, node_heuristic: NodeHeuristic, worth: float, flat: bool = False) -> None:
        self.node_heuristic, self.worth, self.flat = node_heuristic, worth, flat
        self.rule = TUNING.flat_branching if flat else TUNING.branching
        self.effort = TUNING.flat_effort if flat else TUNING.effort
        self.gains = np.zeros((node_heuristic.best.size + 1, 3))

    def rule_at(self, node: Node) -> Branching:
        """A branching cannot be interrupted, so a large node of flat lists gets fewer probes."""
        most = max(TUNING.probed_entries // (1 + node.site.size), 1)
        few = self.rule is TUNING.flat_branching and most < self.rule.probes
        return self.rule._replace(probes=most) if few else self.rule


@dataclass(eq=False)
class Tree:
    """The search of one problem for plans up to a cutoff, which may only fall.

    Attributes:
        root: Its `bound` must be true. It is bounded again in the first round.
        upper: The incumbent value, which is at least the cutoff.
        found: Plans as leaves, which the owner removes after each round. Some may pass the cutoff.
        work, heuristic_work: The work since the last plan within the cutoff, and the
            node heuristic's part of it.
        total: The work of all its own tasks.
        portfolio: The searches that share its time once it has stalled.
    """

    root: Node
    history: BranchingHistory
    upper: float = np.inf
    cutoff: float = np.inf
    open: list[Node] = field(default_factory=list)
    found: list[Node] = field(default_factory=list)
    rounds: int = 0
    work: float = 0
    heuristic_work: float = 0
    total: float = 0
    portfolio: Portfolio | None = None

    @property
    def done(self) -> bool:
        proven = self.portfolio is not None and self.portfolio.bound > self.cutoff
        return self.rounds > 0 and (proven or not self.open)

    @property
    def bound(self) -> float:
        """No plan costs less, except those already found."""
        left = max(self._own_bound, self.portfolio.bound if self.portfolio else -np.inf)
        return max(self.root.bound, min(left, self.cutoff))

    @property
    def _own_bound(self) -> float:
        return min((node.bound for node in self.open), default=np.inf) if self.rounds else -np.inf

    def lower_cutoff(self, upper: float, cutoff: float) -> None:
        if cutoff < self.cutoff:
            self.upper, self.cutoff = float(max(upper, cutoff)), float(cutoff)
            self.open = [node for node in self.open if node.bound <= cutoff]

    def scale(self, share: float) -> float:
        """The scale of the proximal parameter: this share of the root's gap, within limits."""
        gap = self.upper - self.root.bound
        return max(min(share, 1.0) * gap, TUNING.least_scale * self.history.worth)

    @property
    def root_scale(self) -> float:
        return self.scale(TUNING.root_scale / (1 + self.root.plan.sum()))

    def tasks(self, workers: int, memory: float, run: Run) -> "list[AnyTask]":
        """The work of the next round."""
        if self.portfolio is None and self._stalls():
            root, history, room = self.root, self.history, self.cutoff - self.root.bound
            state, opening = decisions(root.reduced, root.fewest, root.most, room)
            left = restricted(root, state, opening, self.upper - root.bound, root.site[:0])
            shared = history.node_heuristic, history.worth, history.flat
            self.portfolio = Portfolio(root, left, *shared, room, self.root_scale, run)
        if self.portfolio is None:
            return [*self.distribute(workers, memory, run.rng, TUNING.quota)]
        own = self.total, self._own_bound, self.cutoff, workers
        searches, workers, quota = self.portfolio.next_round(*own)
        return [*searches, *(self.distribute(workers, memory, run.rng, quota) if workers else ())]

    def _stalls(self) -> bool:
        """Whether it has worked for long: the longer, the more of the root's gap it has closed."""
        least = TUNING.stall_passes * (self.root.site.size + TUNING.node_entries)
        if self.total < least or not max(self.root.bound, self._own_bound) < self.cutoff:
            return False
        left = (self.cutoff - self._own_bound) / (self.cutoff - self.root.bound)
        return self.total * left**2 > least

    def distribute(
        self, workers: int, memory: float, rng: np.random.Generator, quota: float
    ) -> "list[Task]":
        """Split the open nodes among the workers. Each gets a stack, with its next node on top.

        That node has the lowest bound, which raises the tree's bound and leads to good plans. Once
        the nodes hold more entries than `memory`, it is the smallest, which is depth first.
        """
        nodes, self.open = self.open, []
        full = sum(node.site.size + TUNING.node_entries for node in nodes) > memory
        nodes.sort(key=lambda node: -node.sites.size if full else -node.bound)
        workers = max(1, min(workers, len(nodes)))
        return [
            Task(self, nodes[k::workers], int(rng.integers(2**32)), quota) for k in range(workers)
        ]

    def bounded_root(self, scale: float) -> tuple[Node, int]:
        """The root after its ascent, and the work."""
        return bounded(self.root, self.cutoff, scale, TUNING.root_effort)

    def below(
        self, node: Node, quota: float, least_scale: float, gains: Floats
    ) -> tuple[list[Node], int, int]:
        """Search below a node, as `dive` does."""
        effort, rule = self.history.effort, self.history.rule_at(node)
        return dive(node, self.upper, self.cutoff, quota, least_scale, gains, effort, rule)

    def gather(self, tasks: "list[AnyTask]") -> None:
        """End a round."""
        for task in tasks:
            self.found, task.found = self.found + task.found, []
            if isinstance(task, Task):
                self.root = task.root
                self.history.gains += task.gains
                self.open += task.stack
                self.work, self.total = self.work + task.work, self.total + task.work
                self.heuristic_work += task.heuristic_work
        if any(leaf.bound <= self.cutoff for leaf in self.found):
            self.work = self.heuristic_work = 0
        self.rounds += 1


class Task:
    """Some of a tree's open nodes. It changes nothing but itself, so tasks can run side by side.

    Afterwards `stack` has the nodes still open, and `gains` what it adds to the history.
    """

    def __init__(self, tree: Tree, stack: list[Node], seed: int, quota: float) -> None:
        self.tree, self.stack, self.seed, self.quota = tree, stack, seed, quota
        self.root, self.gains = tree.root, tree.history.gains.copy()
        self.found: list[Node] = []
        self.nodes = self.work = self.heuristic_work = 0

    def run(self) -> None:
        tree, scale = self.tree, self.tree.root_scale
        if tree.rounds == 0:
            self.root, self.work = tree.bounded_root(scale)
            self.stack = [self.root] if self.root.bound <= tree.cutoff else []
        else:
            free = NODE_HEURISTIC.free_passes * tree.root.site.size
            if (
                tree.heuristic_work <= max(free, NODE_HEURISTIC.share * tree.work)
                and self.stack[-1].sites.size
            ):
                node_heuristic = tree.history.node_heuristic
                leaf, self.heuristic_work = node_heuristic.find_plan(
                    tree.root, self.stack[-1], scale, np.random.default_rng(self.seed)
                )
                self.found, self.work = [leaf], self.heuristic_work
            self._dive()
        self.gains -= tree.history.gains

    def _dive(self) -> None:
        """Early rounds are short, and a better plan ends a round, since it changes all the rest."""
        tree, stack, scale = self.tree, self.stack, self.tree.scale(TUNING.least_gap)
        quota = min(TUNING.first_quota * 2.0 ** min(tree.rounds, 30), self.quota)
        while stack and (self.nodes == 0 or self.work < quota):
            if (node := stack.pop()).bound > tree.cutoff:
                continue
            left, nodes, work = tree.below(node, max(quota - self.work, 1.0), scale, self.gains)
            self.nodes, self.work = self.nodes + nodes, self.work + work + TUNING.call_work
            stack += [node for node in left if node.sites.size]
            leaves = [node for node in left if not node.sites.size]
            self.found += leaves
            if leaves:
                return


AnyTask = Task | CutSearch | Annealing


def advance(trees: Sequence[Tree], run: Run) -> float:
    """Do one round on all these trees, and return the work that it took.

    What a task does is decided when its round begins, and the results are collected afterwards, in
    order. So a run does not depend on which thread was faster.
    """
    threads = run.options.threads
    workers = -(-TUNING.tasks_per_thread * threads // len(trees)) if threads > 1 else 1
    by_tree = [tree.tasks(workers, TUNING.memory / len(trees), run) for tree in trees]
    every, work = [task for tasks in by_tree for task in tasks], 0.0
    for task, _ in zip(every, run.side_by_side(lambda task: task.run(), every), strict=True):
        run.nodes, work = run.nodes + task.nodes, work + task.work
    for tree, tasks in zip(trees, by_tree, strict=True):
        tree.gather(tasks)
    return work


def search_tree(root: Root) -> Iterator[float]:
    """Yields the work of each round. When it ends, nothing is left within the cutoff."""
    root.reduce()
    ascent, problem = root.ascent, root.ascent.problem
    top, ranges = top_node(ascent), [(int(problem.fewest), int(problem.most))]
    node_heuristic = NodeHeuristic(
        top, root.heuristics.best[problem.sites], root.run.options.without
    )
    history = BranchingHistory(node_heuristic, ascent.worth, root.flat)
    if counts := covering_counts(root):
        ranges, history.rule = [(count, count) for count in counts], TUNING.covering
    for target in _targets(root):
        trees = [Tree(top._replace(fewest=low, most=high), history) for low, high in ranges]
        for tree in trees:
            tree.lower_cutoff(target, target)
        yield from grow(trees, problem, root.heuristics)
        if target >= root.run.cutoff:
            return
        root.run.raise_reduced_bound(target)


def _targets(root: Root) -> Iterator[float]:
    """The cutoffs of successive trees, of which the last is the run's own (iterative deepening).

    If few nodes fit in memory, a tree goes depth first, and its bound rises only near its end. So
    under a time limit, smaller trees first prove bounds that lie part of the way to the cutoff.
    """
    run, ascent = root.run, root.ascent
    if run.time_limit and TUNING.few_nodes * ascent.problem.lists.site.size > TUNING.memory:
        for part in TUNING.deepening:
            yield ascent.bound + part * (run.cutoff - ascent.bound)
    yield np.inf


def top_node(ascent: Ascent) -> Node:
    problem = ascent.problem
    return new_node(problem.lists, problem.fixed, ascent.dual, ascent.plan)._replace(
        fewest=int(problem.fewest),
        most=int(problem.most),
        constant=float(problem.constant),
        price=ascent.price,
        bound=ascent.bound,
        rows=ascent.rows and remaining(ascent.rows, np.zeros(ascent.plan.size, np.int8), False),
    )


def grow(trees: Sequence[Tree], problem: ReducedProblem, heuristics: Heuristics) -> Iterator[float]:
    """Work in rounds on trees that share a problem's plans, and a branching history."""
    run, node_heuristic, rounds = heuristics.run, trees[0].history.node_heuristic, 0
    while not run.proven:
        for tree in trees:
            tree.lower_cutoff(run.upper, run.cutoff)
        if not (trees := [tree for tree in trees if not tree.done]):
            return
        run.raise_reduced_bound(min(tree.bound for tree in trees))
        if rounds % TUNING.log_every == 0:
            run.log("lagrangian-tree")
        work, rounds = advance(trees, run), rounds + 1
        for tree in trees:
            while tree.found:
                if (leaf := tree.found.pop()).bound <= run.cutoff:
                    heuristics.verify_plan(problem, plan_of(leaf, tree.root))
        node_heuristic.best = heuristics.best[problem.sites]
        yield work


def covering_counts(root: Root) -> range:
    """If the problem is nearly a set cover, the counts of sites that the cutoff can pay for.

    It is one if a site costs more than all service above its lower bound. Its LP is then far weaker
    without a count, so each gets a tree. That does not pay where a client may go without a site.
    """
    run, heuristics, problem = root.run, root.heuristics, root.ascent.problem
    service = heuristics.target - root.fixed[heuristics.best].sum() - run.precision.unavoidable
    if root.flat or problem.fewest >= problem.most or problem.fixed.min() <= max(service, 0):
        return range(0)
    room = run.cutoff - problem.constant - problem.lists.cheapest.sum()
    return range(problem.fewest, int(min(problem.most, room / problem.fixed.min() + 1)) + 1)
