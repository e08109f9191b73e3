"""What a solve reports while it runs, and when it ends."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import counted, some
from .instance import Instance
from .lazy import pd
from .objectives import COST, meaning_of, times_of
from .summary import planning_lines

STATUSES = (
    "optimal",
    "time_limit",
    "iteration_limit",
    "precision_limit",
    "interrupted",
    "infeasible",
    "unbounded",
    "estimated",
)
# The trace's running totals, beside `cuts`, which an experiment's table takes from its last row.
TOTALS = (
    *("optimality_cuts", "feasibility_cuts", "root_bound"),
    *("cpu_seconds", "master_seconds", "subproblem_seconds", "rule_seconds", "solver_seconds"),
)
STOCHASTIC_FIELDS = ("first_stage", "spread", "estimate", "vss", "evpi")
PLANNING_FIELDS = ("sizes", "changes", "alternatives", "losses", "groups")
OWN_TERMS = "The objective includes the model function's own terms."
SHOWN_PERCENTILES = {"least": 0, "5%": 5, "median": 50, "95%": 95, "most": 100}
ASSIGNMENT_COLUMNS = ("client", "site", "cost", "demand", "share")


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """The distance between a plan's value and the bound, over the larger of their magnitudes."""
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else abs(objective - bound) / max(abs(objective), abs(bound))


def finite(value: float | None) -> float | None:
    """The value as a plain float; None if it is infinite or NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a run, as an observer sees it. A value that is not known yet is None.

    Attributes:
        phase: What the method is doing, such as `ascent` or `master`.
        objective: The value of the best plan so far.
        bound: No plan is better than this.
        iterations: The Benders iterations so far.
        cuts: The cuts so far.
        nodes: The nodes of search trees so far.
        seconds: The time since the solve began.
    """

    phase: str
    objective: float | None
    bound: float | None
    iterations: int
    cuts: int
    nodes: int
    seconds: float

    @property
    def gap(self) -> float | None:
        """The distance between `objective` and `bound`, over the larger of their magnitudes."""
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Table:
    """The columns by name, or the rows, of a result's DataFrame that has not been asked for yet."""

    data: Any

    def frame(self) -> "pd.DataFrame":
        frame = pd.DataFrame(self.data)
        for name in frame.filter(like="standalone_").columns:
            if frame[name].isna().any():  # floats would not keep these counts of plans exact
                frame[name] = pd.Series([row.get(name) for row in self.data], dtype=object)
        return frame


NO_ASSIGNMENT = Table({name: np.empty(0, object) for name in ASSIGNMENT_COLUMNS})


class _BuiltOnUse:
    """A field that turns a `Table` into its DataFrame when it is first read."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __set__(self, result: object, value: object) -> None:
        vars(result)[self.name] = value

    def __get__(self, result: object, _: type) -> Any:
        if result is None:
            return self
        if isinstance(value := vars(result)[self.name], Table):
            value = vars(result)[self.name] = value.frame()
        return value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The best plan found, how good it is proven to be, and why the search stopped.

    Attributes:
        status: `optimal`, `time_limit`, `iteration_limit`, `precision_limit`, `interrupted`,
            `infeasible`, `unbounded`, or with `samples`, `estimated`.
        objective: The plan's value, recomputed from the instance; None without a plan.
        bound: No plan is better than this; None if nothing is proven.
        open_sites: The labels of the sites that the plan opens.
        assignment: Who serves whom: `client`, `site`, unweighted `cost`, `demand`, and the
            `share` of that demand, which is 1 unless capacities split it. Under `coverage` and
            `fewest`, a client that can reach no open site has no row.
        trace: One row per step of the search.
        iterations: How many times a subproblem was solved for its cuts.
        cuts: How many cuts were added.
        nodes: How many nodes of a search tree were explored.
        seconds: The time of the whole solve, without compiling, and loading kernels or libraries.
        build_seconds: The part of `seconds` that went into building models, and into reading a
            Pyomo model and loading its solution.
        method: The method's name.
        dual_rule: The rule's name; None if the method used no duals.
        maximize: Whether the objective was maximised.
        message: Why there is no plan, when that is known.
        notes: Plain facts, such as how the input was understood.
        warnings: Doubts that could change the answer, such as an option that had no effect.
        variables: Values by name of the variables that a user's model brought.
        instance: The problem that was solved; None for a general model.
        first_stage: In a two-stage problem, the values by name of the first stage's variables.
        spread: The `mean`, the standard `deviation` and the `percentiles` from 0 to 100 of the
            solution's objective over the scenarios.
        estimate: With `samples`, the 95% intervals of a `lower` and an `upper` bound on the
            optimum. Each is ``[from, to]``, or None if too few samples were done.
        vss: The value of the stochastic solution, if it was asked for.
        evpi: The expected value of perfect information, if it was asked for.
        sizes: If sites have sizes, the name of each open one's.
        today: The result for today's sites, if the instance names them.
        changes: From today to this plan: `to_open`, `to_close`, the `improvement`, today's
            `violations`, and how many gain and lose, and how much.
        alternatives: With `best`, each plan's `objective` and `open_sites`, the best first.
        losses: With `losses`, each open `site`, its `loss`, its best `replacement`, and the
            `loss_with_replacement`. A loss is None if no plan is left.
        groups: For each group of clients, its mean and worst cost and its covered share.
    """

    status: str
    objective: float | None
    bound: float | None
    open_sites: list[Hashable] = field(default_factory=list)
    assignment: "pd.DataFrame" = field(default_factory=lambda: NO_ASSIGNMENT.frame())
    trace: "pd.DataFrame" = field(default_factory=lambda: pd.DataFrame())
    iterations: int = 0
    cuts: int = 0
    nodes: int = 0
    seconds: float = 0.0
    build_seconds: float = 0.0
    method: str = ""
    dual_rule: str | None = None
    maximize: bool = False
    message: str = ""
    notes: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    variables: dict[str, float] = field(default_factory=dict)
    instance: Instance | None = None
    first_stage: dict[str, float] = field(default_factory=dict)
    spread: dict[str, Any] | None = None
    estimate: dict[str, list[float] | None] | None = None
    vss: float | None = None
    evpi: float | None = None
    sizes: list[Hashable] = field(default_factory=list)
    today: "Result | None" = None
    changes: dict[str, Any] | None = None
    alternatives: list[dict[str, Any]] = field(default_factory=list)
    losses: list[dict[str, Any]] = field(default_factory=list)
    groups: list[dict[str, Any]] = field(default_factory=list)
    _final_master: Any = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of earlier releases lack some fields."""
        lists = ("warnings", "sizes", "alternatives", "losses", "groups")
        vars(self).update({name: [] for name in lists} | {"first_stage": {}} | state)

    @cached_property
    def master(self) -> Any:
        """The Pyomo master with its cuts and the best plan's values, in the problem's own names.

        It is built when first asked for. It is None if the search had no such master, and after
        saving or pickling.
        """
        return self._final_master and self._final_master.model()

    @cached_property
    def cut_table(self) -> "pd.DataFrame | None":
        """A row for each cut of `master`; None where that is.

        Its columns are `iteration`, `block`, `kind`, `coefficients`, `constant` and `depth`.
        """
        return self._final_master and self._final_master.table()

    @property
    def lower_bound(self) -> float | None:
        """The optimum is at least this: the bound, or when maximising the plan's value."""
        return self.objective if self.maximize and not self.estimate else self.bound

    @property
    def upper_bound(self) -> float | None:
        """The optimum is at most this: the plan's value, or when maximising the bound."""
        return self.bound if self.maximize or self.estimate else self.objective

    @property
    def gap(self) -> float | None:
        """The distance between `objective` and `bound`, over the larger of their magnitudes."""
        return relative_gap(self.objective, self.bound)

    @property
    def fallback(self) -> bool:
        """Whether the method handed the model over to the direct solve. `notes` say why."""
        if isinstance(trace := vars(self)["trace"], Table):
            return any(row["phase"] == "fallback" for row in trace.data)
        return "phase" in self.trace and bool((self.trace["phase"] == "fallback").any())

    @property
    def solver_seconds(self) -> float | None:
        """The part of `seconds` inside the MILP solver, under `direct`, `radius` or the fallback.

        The rest is model building and our checks. It is None if no solver had the full model.
        """
        if isinstance(trace := vars(self)["trace"], Table):
            return trace.data[-1].get("solver_seconds")
        return finite(trace["solver_seconds"].iloc[-1]) if "solver_seconds" in trace else None

    @property
    def covered_share(self) -> float | None:
        """The share of the demand that is served within the instance's `within`, if it has one."""
        instance = self.instance
        if instance is None or instance.within is None or self.objective is None:
            return None
        rows = self.assignment
        shares = covering_shares(rows, instance)
        if not instance.demand.any():
            return float(shares.sum() / instance.n_clients)
        covered = math.fsum((shares * rows["demand"].to_numpy(float)).tolist())
        return min(covered / math.fsum(instance.demand.tolist()), 1.0)

    @property
    def occurrences(self) -> dict[Hashable, int]:
        """In how many of the `alternatives` each site is open, the most frequent first."""
        sites = (site for plan in self.alternatives for site in plan["open_sites"])
        return dict(Counter(sites).most_common())

    def to_dict(self) -> dict[str, Any]:
        """The object that ``benders solve --json`` prints."""
        names = (
            *("status", "objective", "lower_bound", "upper_bound", "gap", "open_sites"),
            *("iterations", "cuts", "nodes", "seconds", "build_seconds", "method", "dual_rule"),
            *("maximize", "message", "variables", "fallback", "solver_seconds"),
        )
        remarks = {"notes": list(self.notes), "warnings": list(self.warnings)}
        asked = ("covered_share",) if self.instance and self.instance.within is not None else ()
        own = STOCHASTIC_FIELDS if self.first_stage or self.estimate else ()
        planned = [name for name in PLANNING_FIELDS if getattr(self, name)]
        found = {name: getattr(self, name) for name in (*names, *asked, *own, *planned)}
        if self.alternatives:
            found["occurrences"] = [{"site": k, "plans": n} for k, n in self.occurrences.items()]
        if self.today is not None:
            shown = ("status", "objective", "open_sites", "message", *asked)
            found["today"] = {name: getattr(self.today, name) for name in shown}
        return found | remarks

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {name: getattr(self, name) for name in _TABLES}
        unsaved = ("_final_master", "master", "cut_table")
        return {name: value for name, value in state.items() if name not in unsaved}

    def __repr__(self) -> str:
        status = f"{self.status}: {self.message}" if self.message else self.status
        rows: dict[str, str] = {}
        if self.objective is not None:
            rows["objective"] = f"{self.objective:.15g}"
        if self.bound is not None:
            rows["upper bound" if self.maximize else "lower bound"] = f"{self.bound:.15g}"
        if self.gap is not None:
            rows["gap"] = f"{self.gap:.4%}"
        rows |= _stochastic_rows(self)
        if self.instance is not None and self.objective is not None:
            rows |= _meaning(self.instance, self.covered_share)
        if self.open_sites:
            sized = zip_longest(self.open_sites, self.sizes)
            sites = (site if size is None else f"{site} ({size})" for site, size in sized)
            rows["open sites"] = f"{len(self.open_sites):,}: {some(sites, 30)}"
        rows["method"] = describe_method(self)
        counts = {"iteration": self.iterations, "cut": self.cuts, "node": self.nodes}
        work = [counted(count, name) for name, count in counts.items()]
        rows["work"] = ", ".join([*work, f"{self.seconds:.3f} s"])
        if self.solver_seconds is not None:
            rows["work"] += f", of which {self.solver_seconds:.3f} s in the solver"
        lines = [("status", status), *(("warning", text) for text in self.warnings), *rows.items()]
        return "\n".join(f"{name:<12} {text}" for name, text in [*lines, *planning_lines(self)])


# Importing pandas takes far longer than a small solve, so these two are built on use.
_TABLES = ("assignment", "trace")
for _name in _TABLES:
    setattr(Result, _name, _BuiltOnUse(_name))


def covering_shares(rows: "pd.DataFrame", instance: Instance) -> Floats:
    """Each row's share if it covers its client, and otherwise 0."""
    covers = rows["cost"] <= instance.within
    if "covering_sites" in rows:
        covers &= rows["covering_sites"] >= times_of(instance)
    return rows["share"].where(covers, 0.0).to_numpy(float)


def share_text(share: float) -> str:
    """A covered share as a percentage, in which 100% means all of it."""
    return f"{share if share == 1 else min(share, 0.9999):.2%}"


def _meaning(instance: Instance, share: float | None) -> dict[str, str]:
    rows = {} if instance.objective == COST else {"measures": f"the {meaning_of(instance)}"}
    if share is not None:
        whom = "demand" if instance.demand.any() else "clients"
        reach = f"{instance.within:.12g} {instance.unit}".rstrip()
        reach += f" of {times_of(instance)} sites" * (times_of(instance) > 1)
        rows["covered"] = f"{share_text(share)} of the {whom} within {reach}"
    return {name: text.rstrip() for name, text in rows.items()}


def _stochastic_rows(result: Result) -> dict[str, str]:
    rows = {
        f"{side} bound": f"{interval[0]:.8g} to {interval[1]:.8g}, with 95% confidence"
        for side, interval in (result.estimate or {}).items()
        if interval
    }
    if spread := result.spread:
        values = (
            f"{name} {spread['percentiles'][at]:.6g}" for name, at in SHOWN_PERCENTILES.items()
        )
        rows["scenarios"] = ", ".join(values)
    asked = {"VSS": result.vss, "EVPI": result.evpi}
    return rows | {name: f"{value:.10g}" for name, value in asked.items() if value is not None}


def describe_method(result: Result) -> str:
    rule = f", dual rule {result.dual_rule}" if result.dual_rule else ""
    return result.method + rule + ", with the fallback to direct" * result.fallback
