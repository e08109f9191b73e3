"""The settings of the search. None of them changes an optimum, only how soon it is proven.

*Work* is counted in list entries visited, never in seconds, so that a run can be repeated.
Tolerances are not settings: each stands beside the code whose correctness rests on it. The
kernels keep the few constants that are compiled into them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Pace:
    """How the volume algorithm steps."""

    memory: float
    """The largest weight of a new subgradient. Lower is steadier, and slower to turn."""
    patience: int
    """Failures in a row before the step shrinks. More reaches a better bound, later."""


@dataclass
class ListsTuning:
    """How long the clients' lists are. Long lists cost time at each step, short ones restarts."""

    full_below: int = 50_000
    """Pairs up to which lists are drawn in full, which never need to grow."""
    sampled_above: int = 3_000_000
    """Entries from which a plan on a sample of the sites first shows how long lists must be."""
    sites_per_open: int = 16
    """The guess at candidates per open site, where no count says how many open."""
    open_sites_reached: int = 4
    """How many open sites a first list should reach past. More lets it grow less often."""
    spare: int = 12
    """Entries added to every first list, for clients in sparse places."""
    sample_thinning: int = 3
    """The sample is this many times thinner than it has to be. Thinner is faster, and rougher."""
    sample_spare: int = 8
    """Entries added to every list of the sample."""
    sample_margin: int = 4
    """Sampled sites by which a full list passes the client's open one, as that plan is rough."""
    sample_floor: float = 0.3
    """The part of its first length that a list keeps, whatever the sample shows."""
    growth: int = 2
    """The factor by which a short list grows. Larger redraws less often, and wastes more."""
    growth_spare: int = 8
    """Entries added on top, so that a very short list soon catches up."""
    room: float = 1.5
    """The other lists grow to this many times the entries in use, to spare the next redraw."""


@dataclass
class RootTuning:
    """The ascent at the root."""

    first_step: float = 0.1
    """The first step, as a part of the gap. Larger overshoots, and smaller starts slowly."""
    least_step: float = 1e-3
    """The least step on longer lists, where the ascent has new ground to cover."""
    round_iterations: int = 50
    """Iterations between two searches for plans and reductions, which cost more than one."""
    paces: tuple[tuple[int, Pace], ...] = (
        (0, Pace(0.3, 4)),
        (2, Pace(0.1, 8)),
        (6, Pace(0.05, 15)),
    )
    """The pace from each round on: fast while far from the bound, then careful."""
    batch_work: int = 200_000_000
    """Work per call of the kernel. More has less overhead, and notices a limit later."""
    least_batch: int = 5
    """The fewest iterations per call, since each call prices its start once more."""
    least_gain: float = 0.01
    """The part of the gap that a round must close. Lower climbs longer before branching."""
    free_rounds: int = 3
    """Rounds that need no gain, as the step is still settling."""
    stalled_rounds: int = 2
    """Rounds in a row without that gain after which the ascent ends."""
    widest_reach: float = 2.0
    """A client's step is scaled up to this many medians, so that outliers do not lead."""
    least_weight: float = 0.05
    """The scale of the step of a client with tied sites, which would otherwise never move."""
    price_trials: int = 10
    """Local searches to find the price of a budget or row. More gives a closer bound."""
    price_accuracy: float = 0.9
    """That search ends when its lower end is this part of its upper end."""
    price_growth: tuple[float, float] = (3.0, 0.25)
    """A price that is too low is multiplied by the first, and raised by the second."""


@dataclass
class HeuristicsTuning:
    """The search for good plans. Better plans fix more sites, and take time from the bound."""

    search_work: int = 100_000_000
    """Work per call of the local search. More has less overhead, and notices a limit later."""
    crossover_from: int = 15
    """Open sites from which two plans tend to differ in several separate places."""
    rounding_noise: float = 0.3
    """How far scores are shaken before rounding. More gives more varied and worse starts."""
    polish_noise: float = 1.0
    """The same once the ascent has ended, when only variety can help."""
    polish_failures: int = 10
    """Roundings in a row without a better plan after which the tree starts."""
    repair_nodes: int = 20
    """Nodes of the MILP that moves a plan inside a user's rows."""
    repair_gap: float = 0.2
    """That MILP's gap. A plan nearer to the relaxation's is seldom worth a proof."""
    thresholds: tuple[float, ...] = (0.5, 0.2, 0.01)
    """An LP value rounds up above each in turn. Lower is more often feasible, and dearer."""


@dataclass
class TreeChoiceTuning:
    """Which tree runs. Lagrangian nodes are far cheaper than an LP's, with rougher bounds."""

    wide_gap: float = 4e-3
    """The relative gap from which the Lagrangian tree runs to the end."""
    many_sites: int = 50
    """Open sites from which that gap grows in proportion, being a sum of local gaps."""
    few_sites: int = 25
    """Open sites up to which the tree is shallow, and gets the long trial."""
    long_trial: float = 2e9
    """Work for a shallow tree. What it does not finish is lost to the LP."""
    rows_trial: float = 3e7
    """Work for the Lagrangian tree under rows that bind. More delays the LP, which knows them."""
    short_trial: float = 1e7
    """Work for any other, which is enough for a gap that is nearly closed."""
    lp_seconds_per_site: float = 1e-4
    """With less time left than this, no LP is built, since it could not be stopped in time."""


@dataclass
class LagrangianTreeTuning:
    """The nodes and the order of the tree on Lagrangian bounds."""

    iterations: int = 35
    """Iterations of ascent per turn at a node. More gives fewer nodes, and dearer ones."""
    turns: int = 3
    """Turns at most. A node gets another only if one more like the last would prune it."""
    overshoot: float = 0.2
    """Aiming this far past the best plan keeps the steps from dying out just short of it."""
    pace: Pace = Pace(0.15, 3)
    """The usual pace, which is brisk because a node starts near its bound."""
    step: float = 0.3
    """The usual first step at a node."""
    covering_pace: Pace = Pace(0.08, 6)
    """The pace near a set cover, whose multipliers have further to go."""
    covering_step: float = 1.0
    """The first step there."""
    branching_value: float = 0.7
    """Branch on the site nearest to this value. Above a half, closing it lifts the bound more."""
    node_work: int = 50_000
    """What a node costs outside the kernel."""
    rows_work: int = 200_000
    """What a budget or a user's rows add to that."""
    row_work: int = 200
    """What each entry of those rows adds."""
    round_work: int = 20_000_000
    """Work between two meetings of the threads. More waits less, and shares plans later."""
    top_nodes: int = 256
    """Nodes taken best bound first. More raises the proven bound sooner, and finds plans later."""
    top_entries: int = 20_000_000
    """List entries that those nodes may hold, which limits their memory."""
    threaded_entries: int = 50_000
    """Below this many entries, threads mostly wait for the interpreter's lock."""
    log_every: int = 20
    """Rounds between two rows of the trace."""


@dataclass(frozen=True)
class CutLoop:
    """When separation at a node gives up, and how long its cuts stay."""

    least_gain: float
    """The part of the gap that a round must close. Lower cuts more, and branches less."""
    patience: int
    """Rounds in a row without that gain after which the loop has stalled."""
    max_age: int
    """Solves for which a slack cut stays. Longer suits cuts that are dear to make again."""


@dataclass
class LpTreeTuning:
    """Branch-and-cut on the LP relaxation."""

    general: CutLoop = CutLoop(1e-4, 5, 300)
    """For a subproblem that is an LP, where each cut is dear."""
    location: CutLoop = CutLoop(1e-2, 2, 8)
    """For the assignment in closed form, where cuts are cheap and many."""
    least_old_cuts: tuple[int, float] = (20, 0.2)
    """Old cuts go once they number the first, plus the second as a share of all rows."""
    whole_patience: int = 100
    """Stalled rounds at a whole solution, after which its undecomposed LP is solved instead."""
    node_rounds: int = 4
    """Rounds of cuts at a fractional node. More gives fewer nodes, and dearer ones."""
    reliable: int = 1
    """Branchings on a column after which its pseudo-costs replace probing."""
    probes: int = 4
    """Columns probed at a node. More chooses better, at two LPs each."""
    probe_pivots: int = 100
    """Pivots for each of those LPs."""
    dive_up_above: float = 0.3
    """A dive rounds up above this fraction. Opening a site decides more than closing one."""
    guess_every: int = 10
    """Nodes between two searches for a plan."""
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


@dataclass
class GomoryTuning:
    """Gomory cuts at the LP's root. They close local gaps, and make the LP denser."""

    largest_terms: float = 1e5
    """A combination of rows with larger terms is passed over, as rounding could spoil its cut."""
    rounds: int = 30
    """Rounds at most."""
    least_gain: float = 0.04
    """The part of the gap that a round must close."""
    weak_rounds: int = 2
    """Rounds in a row without that gain after which branching starts."""
    most_cuts: int = 2000
    """Cuts tried in a round."""
    most_entries: int = 150
    """Entries of a cut. Denser cuts are stronger, and slow every later LP."""
    away: float = 0.05
    """How far from whole a column must be. Nearer gives more cuts, with wilder coefficients."""
    least_violation: float = 1e-4
    """The least distance by which a cut must cut the solution off."""


LISTS = ListsTuning()
ROOT = RootTuning()
HEURISTICS = HeuristicsTuning()
TREE_CHOICE = TreeChoiceTuning()
LAGRANGIAN_TREE = LagrangianTreeTuning()
LP_TREE = LpTreeTuning()
GOMORY = GomoryTuning()
