"""The constants of the location search. They change only how soon an optimum is proven.

*Work* is counted in list entries visited, never in seconds, so that a run can be repeated.
Tolerances are not settings: each stands beside the code whose correctness rests on it. The
kernels keep the few constants that are compiled into them.
"""

from dataclasses import dataclass

from ..kernels.branching import Branching
from ..kernels.nodes import Effort


@dataclass(frozen=True)
class ListsTuning:
    """How long the clients' lists are. Long lists cost time at each step, short ones restarts."""

    full_below: int = 50_000
    """Pairs up to which lists are drawn in full, which never need to grow."""
    unchecked_below: int = 3_000_000
    """Entries up to which the first lists are drawn whatever the time limit, to have a plan."""
    sites_per_open: int = 16
    """The assumed candidates per open site, where no count says how many open."""
    open_sites_reached: int = 4
    """How many open sites a first list should reach past. More lets it grow less often."""
    spare: int = 12
    """Entries added to every first list, for clients in sparse places."""
    growth: int = 2
    """The factor by which a short list grows. Larger redraws less often, and wastes more."""
    growth_spare: int = 8
    """Entries added on top, so that a very short list soon catches up."""
    room: float = 1.5
    """The other lists grow to this many times the entries in use, to spare the next redraw."""


@dataclass(frozen=True)
class SiftingTuning:
    """The core of sites that lists hold, where few sites open among many."""

    core_entries: int = 600_000
    """Entries of the first core. More needs fewer rounds, and slower ones."""
    least_length: int = 24
    """The mean length that lists keep at least, so that each open site has a few rivals."""
    least_thinning: float = 3
    """A core that is not so many times smaller than all sites is not worth its rounds."""
    sweeps: int = 40
    """Sweeps of the ascent between two pricings of all sites."""
    batch: float = 0.5
    """The sites that join in a round, as a part of the first core."""
    choice: int = 5
    """They are drawn from so many times as many, since the very best all lie in one place."""
    accuracy: float = 0.1
    """Sifting ends once the other sites lower the bound by less than this part of the gap."""
    few_outside: float = 4.0
    """It also ends once the sites outside the core are only so many times those in it."""
    rounds: int = 25
    """Rounds at most."""
    room: float = 0.15
    """How far new lists pass a client's multiplier, as a part of its own and the median one."""
    last_room: float = 0.4
    """The same for the lists after sifting, where a plan beyond them makes the search restart."""


@dataclass(frozen=True)
class RootTuning:
    """The ascent at the root. Its proximal parameter follows the gap per open site."""

    sweeps: tuple[int, ...] = (20, 30, 50, 80)
    """Sweeps in each round, between two searches for plans and reductions. The last repeats."""
    initial: float = 30.0
    """A round's first proximal parameter, in such gaps."""
    most_initial: float = 10.0
    """Its limit, in multiples of what an open site is worth: what it saves its clients."""
    least_initial: tuple[float, float] = (2.0, 0.1)
    """Its least value, in the first round and in the end. A large one lets all prices move."""
    least_initial_decay: float = 0.7
    """The factor by which that falls in each round."""
    final: float = 0.5
    """A round's last one, in such gaps. A smaller one loses less of the bound, and moves u less."""
    final_range: tuple[float, float] = (1e-3, 0.03)
    """Its limits, as parts of the first."""
    skip_within: float = 0.001
    """A client whose sites add up to within this of 1 is skipped for a few sweeps."""
    nearly_served: float = 1.1
    """A list is too short if the fractional plan fails to serve it even when scaled by this."""
    batch_work: int = 200_000_000
    """Work per call of the kernel. More has less overhead, and notices a limit later."""
    least_batch: int = 5
    """The fewest sweeps per call, since each call prices its start once more."""
    least_gain: float = 0.03
    """The part of the gap that a round must close. Lower ascends longer before branching."""
    free_rounds: int = 2
    """Rounds that need no gain, as they are short and take large steps."""
    lp_seconds_per_site: float = 1e-4
    """With less time left than this, no LP is built, since it could not be stopped in time."""
    widest_reach: float = 2.0
    """A multiplier starts at most half this many medians above its cost, even an outlier's."""


@dataclass(frozen=True)
class HeuristicsTuning:
    """The search for good plans. Better plans fix more sites, and take time from the bound."""

    search_work: int = 100_000_000
    """Work per call of the local search. More has less overhead, and notices a limit later."""
    penalties: tuple[float, ...] = (1, 4, 16, 100, 1e4)
    """Its penalties on side constraints, tried until they hold, in multiples of their prices."""
    least_penalty: float = 0.02
    """What is added to the highest of those prices, as a part of a plan's cost per open site."""
    crossover_from: int = 15
    """Open sites from which two plans tend to differ in several separate places."""
    rounding_noise: float = 0.3
    """How far scores are perturbed before rounding. More gives more varied and worse starts."""
    polish_noise: float = 1.0
    """The same once the ascent has ended, when only variety can help."""
    polish_rounds: int = 3
    """Such roundings. With thousands of open sites each gains a little, so their number is set."""
    full_cover: float = 1e-3
    """A cover of everyone is sought if the bound is within this part of the gap of allowing one."""
    cover_passes: int = 300
    """Passes over the lists for that search."""
    cover_work: int = 10_000_000
    """Work per call of its kernel."""
    repair_nodes: int = 20
    """Nodes of the MILP that moves a plan inside a user's rows."""
    repair_gap: float = 0.2
    """That MILP's gap. A plan nearer to the relaxation's is seldom worth a proof."""


@dataclass(frozen=True)
class NodeHeuristicTuning:
    """The search for plans inside a tree: a plunge to a leaf, local search, and crossover."""

    opening: float = 0.05
    """The part of the fractional sites that a step opens. Less gives better plans, later."""
    noise: float = 0.5
    """How far their values are perturbed first, for variety."""
    effort: Effort = Effort(
        sweeps=10, turns=1, initial=2.0, final=0.5, decay=1.0, hope=0.0, skip_within=0.005
    )
    """The ascent after each step, which only has to move the plan."""
    least_weight: float = 0.1
    """What is added to a fractional plan that guides a plunge, for the sites that it neglects."""
    passes: int = 10
    """What local search and crossover cost, in passes over the lists."""
    free_passes: int = 150
    """Passes that this heuristic may take at first, and after each better plan."""
    share: float = 0.1
    """Its part of the work from then on."""


@dataclass(frozen=True)
class LagrangianTreeTuning:
    """The nodes and the order of a Lagrangian tree. The proximal parameter follows the gap."""

    effort: Effort = Effort(
        sweeps=8, turns=4, initial=1.0, final=0.3, decay=0.6, hope=0.5, skip_within=0.003
    )
    """The ascent at a node. More gives fewer nodes, and slower ones."""
    root_effort: Effort = Effort(
        sweeps=30, turns=4, initial=1.0, final=0.03, decay=0.5, hope=1.0, skip_within=0.001
    )
    """The ascent at the root, on which all fixing and all nodes build."""
    root_scale: float = 30.0
    """The scale of the root's proximal parameter, in gaps per open site."""
    least_gap: float = 0.1
    """A node's least scale, as a part of the root's gap. Less could not follow a branching."""
    least_scale: float = 0.02
    """Its least scale as a part of what an open site is worth."""
    branching: Branching = Branching(alike=0.68, heaviest=0.85, probes=4)
    """Larger areas raise the bound more when closed, and less when asked for."""
    covering: Branching = Branching(alike=1.0, heaviest=1.0, probes=1, covering=True)
    """The same near a set cover."""
    flat_effort: Effort = Effort(
        sweeps=10, turns=4, initial=4.0, final=0.5, decay=0.6, hope=1.0, skip_within=0.001
    )
    """The ascent where a client's sites all cost the same. Its z is then spread thinly."""
    flat_branching: Branching = Branching(alike=0.8, heaviest=0.85, probes=16)
    """The branching there."""
    probed_entries: int = 3_000_000
    """Its probes visit no more entries than this, unless one does."""
    stall_passes: float = 1500
    """After so many passes over its lists, over the squared part of the gap left, a tree stalls."""
    first_quota: float = 5e5
    """Work for a task in a tree's first round. It doubles in each."""
    quota: float = 2e7
    """Its limit. More makes threads wait less, and shares plans later."""
    tasks_per_thread: int = 1
    """Tasks for each thread in a round. More evens out their times, and takes worse nodes."""
    call_work: int = 20_000
    """What a call of the kernel costs."""
    memory: int = 40_000_000
    """List entries that the open nodes may hold before the search goes depth first."""
    node_entries: int = 40_000
    """What a node counts for besides its own, which limits their number."""
    few_nodes: int = 20
    """If no more nodes fit, a run with a time limit first proves parts of the root's gap."""
    deepening: tuple[float, ...] = (0.25, 0.42, 0.5, 0.57, 0.63, 0.7)
    """Those parts. Each should take several times the nodes of the one before."""
    log_every: int = 20
    """Rounds between two rows of the trace."""


@dataclass(frozen=True)
class RegionsTuning:
    """When regions are used, where their borders run, and the search for the count's price."""

    fewest_open: int = 15
    """With fewer open sites, one tree is shallow enough."""
    largest_share: float = 0.9
    """Regions are given up once one region has this part of all that is fractional in the LP."""
    head_start: float = 20_000
    """Passes over the lists that regions get, before one tree shares the work with them."""
    sweeps: int = 200
    """Sweeps of the ascent that prices the borders. Fewer leave more borders to move."""
    initial: float = 0.1
    """Its first proximal parameter, as a part of what an open site is worth."""
    final: float = 0.001
    """Its last."""
    centring: int = 5
    """Passes that then move the multipliers to the middle of their ranges."""
    least_doubt: float = 0.1
    """A site this far from 0 and 1 is a seed. Lower takes more of the ascent's noise for seeds."""
    least_firmness: float = 0.01
    """The part of that worth added to each reduced cost, so that no one site decides a border."""
    generosity: float = 1.0
    """Lists end at a site of the client's own, at this much over the price. Lower splits more."""
    price_rounding: float = 0.002
    """How far, as a part of itself, the price may move to be a multiple of the step of cost."""
    first_price_step: float = 0.01
    """The part by which it may change at first. That doubles each time it is used up."""
    patience: int = 8
    """Rounds that every tree gets before the price changes, which ends them."""
    first_slack: float = 0.5
    """The first slack, as a part of the gap that no price closes."""
    log_every: int = 20
    """Rounds between two rows of the trace."""


@dataclass(frozen=True)
class CutsTuning:
    """Branch-and-cut with {0, 1/2}-cuts, beside a tree that has stalled."""

    most_levels: float = 12
    """It is tried if a client has so few steps of cost below its multiplier, on average."""
    cover_gap: float = 2
    """In a set cover, the gap must also be worth so many sites."""
    most_entries: int = 2_000_000
    """The most entries below the multipliers. The LP holds several times as many."""
    shares: tuple[float, float] = (0.25, 10.0)
    """Its least and most work for each unit of the tree's."""
    even_passes: float = 15_000
    """While its bound is ahead, that work grows with the tree's, and is 1 after so many passes."""
    first_gain: float = 0.025
    """The part of the root's gap that each of the first rounds must close, on average."""
    early_share: float = 0.2
    """That demand ends once they have closed this part."""
    patience: int = 12
    """The rounds of cuts at the root over which their gain is taken."""
    least_gain: float = 0.03
    """The part of the gap that those must close. Branching gains more slowly still."""
    closed_share: float = 0.6
    """The part of the root's gap that cuts must have closed, for this search to branch."""
    node_rounds: int = 8
    """The most rounds of cuts at another node."""
    node_gain: float = 0.05
    """The part of the node's gap that each must close."""
    probes: int = 12
    """The sites that are compared for a branching."""
    pivots_at_once: int = 500
    """Pivots at the root, after which the other searches may have a turn."""
    probe_pivots: int = 100
    """Pivots for each LP of strong branching."""
    heuristic_share: float = 0.1
    """The work of the plunges from the LP's solutions, as a part of the LP's."""
    levels_at_once: int = 3
    """The most violated levels of a client that join the LP before it is solved again."""
    compact_share: float = 0.2
    """The part of the entries that closed sites may hold, before the LP is built without them."""
    per_fractional: float = 0.1
    """Cuts in a round, for each fractional site. More slows the LP by more than it gains."""
    spare: int = 20
    """Cuts on top of those."""
    choice: int = 5
    """So many times as many are worked out, of which the deepest are taken."""
    eliminations: int = 32
    """Eliminations in a round, in different orders. More finds deeper cuts."""
    enough: int = 500
    """They end sooner with so many times as many sums as cuts are wanted."""
    order_noise: float = 0.6
    """How far the columns' weights are perturbed for each order."""
    most_rows: int = 12_000
    """The rows that take part. The memory grows with their square."""
    max_age: int = 4
    """Solves for which a cut without a price is kept, so that later cuts can build on it."""
    loose: float = 0.1
    """A cut with more slack is dropped at once."""
    pool_entries: int = 2_000_000
    """Entries of the dropped cuts that are kept, to be tried again."""
    separation_work: int = 200
    """What a round's eliminations cost, for each entry of the LP."""
    lp_work: int = 70
    """What a unit of an LP's own measure of work costs."""
    entry_work: float = 5
    """What each entry in an average row or column adds to that."""


@dataclass(frozen=True)
class AnnealingTuning:
    """Simulated annealing beside a stalled tree. The second of a pair is for flat lists."""

    shares: tuple[float, float] = (0.05, 0.3)
    """Its work for each unit of the other searches'."""
    temperatures: tuple[float, float] = (0.15, 0.05)
    """The first temperature, as a part of what an open site is worth."""
    least_worth: float = 0.01
    """On flat lists, the least worth of a site, as a part of what it covers."""
    jitter: float = 2.0
    """The most by which a cooling's first temperature differs from the best so far, as a factor."""
    cooling: float = 0.12
    """The last temperature, as a part of the first."""
    first_passes: float = 1000
    """Passes over the lists in the first cooling."""
    growth: float = 1.15
    """The factor on those from one to the next."""
    most_passes: float = 30_000
    """Their limit. Several coolings, once merged, are as good as one that is longer still."""
    merged: int = 8
    """The latest results among whose sites a plunge looks for a better plan."""
    speed: float = 4
    """Entries that it visits in the time in which the tree visits one."""


ANNEALING = AnnealingTuning()
CUTS = CutsTuning()
LISTS = ListsTuning()
SIFTING = SiftingTuning()
ROOT = RootTuning()
HEURISTICS = HeuristicsTuning()
NODE_HEURISTIC = NodeHeuristicTuning()
LAGRANGIAN_TREE = LagrangianTreeTuning()
REGIONS = RegionsTuning()
