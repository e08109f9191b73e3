"""The constants of the LP tree. None of them changes an optimum, only how soon it is proven."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CutLimits:
    """When separation at a node gives up, and how long its cuts stay."""

    least_gain: float
    """The fraction of the gap that a round must close. Lower cuts more, and branches less."""
    patience: int
    """Rounds in a row without that gain after which the loop has stalled."""
    max_age: int
    """Solves for which a slack cut is kept. Longer suits cuts that are expensive to make again."""
    node_rounds: int
    """Rounds of cuts at a fractional node. More gives fewer but slower nodes."""
    groups: int = 1000
    """The most thetas. Beyond it, blocks share one. More takes fewer rounds, on a slower LP."""
    promise: float = 0.0
    """A node is postponed unless it is the best, or this fraction of the gap below the incumbent.

    More spends fewer cuts on nodes that a later incumbent would prune, but finds good plans later.
    """


@dataclass(frozen=True)
class LpTreeTuning:
    """Branch-and-cut on the LP relaxation."""

    general: CutLimits = CutLimits(1e-4, 5, 300, 4)
    """For a subproblem that is an LP, where each cut is expensive."""
    by_rule: CutLimits = CutLimits(1e-4, 5, 300, 1)
    """For a cut rule, whose cuts are deeper, and more expensive still."""
    root: CutLimits = CutLimits(1e-6, 10, 300, 0)
    """For the first loop at the root of either, which is to reach the LP bound."""
    root_gap: float = 9e-5
    """That loop ends once it is proven to be within this fraction of the LP bound."""
    node_gap: float = 0.5
    """A loop at a fractional point ends once it cannot close this fraction of the gap."""
    integer: CutLimits = CutLimits(1e-2, 2, 300, 0, groups=100, promise=0.75)
    """For integer blocks, whose LPs leave a gap that only branching closes."""
    integer_with_links: CutLimits = CutLimits(1e-2, 2, 300, 1, groups=100, promise=0.75)
    """For integer blocks whose implied links close most of that gap."""
    mixed_share: float = 0.05
    """Mixing has paid in a round if its inequalities number more than this share of the others."""
    mixing_patience: int = 12
    """Rounds in a row in which it has not, after which it ends for good."""
    least_old_cuts: tuple[int, float] = (20, 0.2)
    """Old cuts are dropped once they number the first value plus the second's share of all rows."""
    integer_patience: int = 100
    """Stalled rounds at an integer solution, after which the full model's LP is solved for it."""
    nodes_without_plan: int = 100
    """Nodes without an incumbent after which the heuristic runs even with integer blocks."""
    reliable: int = 1
    """Branchings on a column after which its pseudo-costs replace probing."""
    probes: int = 4
    """Columns probed at a node. More chooses better, at two LPs each."""
    probe_pivots: int = 100
    """Pivots for each of those LPs."""
    dive_up_above: float = 0.3
    """A dive rounds up above this fraction. Opening a site decides more than closing one."""
    heuristic_every: int = 10
    """Nodes between two runs of the primal heuristic."""
    thresholds: tuple[float, ...] = (0.5, 0.2, 0.01)
    """Rounding thresholds, tried in turn. Lower is more often feasible, but costs more."""
    restart_share: float = 0.3
    """The share of fixed columns at which the tree starts again on a smaller LP."""
    restart_columns: int = 20
    """The fewest fixed columns that are worth a restart."""
    restart_every: int = 20
    """Nodes between two tests for a restart."""
    last_restart: int = 500
    """Nodes after which a restart would lose more than it gains."""
    compact_share: float = 0.1
    """The share of fixed columns at which the root's LP is built again without them."""


LP_TREE = LpTreeTuning()
