"""The options of `solve`: their types, defaults, help and checks."""

# ruff: noqa: RUF009 (`keyword` returns a dataclass field)

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from .declaration import (
    COMMON,
    MODELS,
    PLANNING,
    PROBLEM,
    SEARCH,
    STUDY,
    as_tuple,
    check_choice,
    check_names,
    check_number,
    check_values,
    keyword,
    keywords_of,
)
from .errors import InputError

if TYPE_CHECKING:
    from .result import Progress

BENDERS_METHODS = ("branch-and-cut", "two-phase", "classical", "record")
METHODS = (*BENDERS_METHODS, "direct", "radius")
SUBPROBLEMS = ("closed-form", "highs")
ORDERS = ("lexicographic", "any", "random", "best-bound")
CUT_KINDS = ("single", "multi", "no-good")
FALLBACK, TIE_BREAK, IMPLIED_LINKS = "fallback", "tie-break", "implied-links"
TRUST_REGION = "trust-region"
TREE_COMPONENTS = (
    *("local-search", "crossover", "annealing", "ascent", "fixing", "lagrangian-tree", "regions"),
    *("relaxation", "stabilisation", "rounding", "gomory", "zero-half", "ageing"),
    *(TRUST_REGION, "partition", FALLBACK),
)
COMPONENTS_OF = {
    "branch-and-cut": TREE_COMPONENTS,
    "two-phase": (
        *("heuristic", "local-search", "crossover", "lp-phase", "stabilisation", "fixing"),
        *("ageing", "multiples", "every-plan", "warm-start", "batching", "lazy-cuts", FALLBACK),
    ),
}
_ALL_COMPONENTS = [
    *dict.fromkeys(name for own in COMPONENTS_OF.values() for name in own),
    TIE_BREAK,
    IMPLIED_LINKS,
]

_MILP_METHODS = ("two-phase", "classical", "record", "direct", "radius")
SOLVER_ORDERS = ("any", "best-bound")

Start = Iterable[Hashable] | Mapping[str, float]
Observer = Callable[["Progress"], object]


class _CommonKeywords(TypedDict, total=False):
    dual_rule: str | Callable[..., Any] | None
    core_point: float | Mapping[Any, float] | None
    subproblem: str | None
    time_limit: float | None
    gap: float
    threads: int
    scheduler: str | None
    seed: int
    max_iterations: int | None
    cuts: str | int | None
    order: str
    tighten: bool
    depth: bool
    solver: str
    solver_options: Mapping[str, Any] | None
    start: Start | None
    without: str | Iterable[str] | None
    samples: int | None
    vss: bool
    evpi: bool


class CompareKeywords(_CommonKeywords, total=False):
    """The keywords that `compare` passes on."""

    model: str | PathLike[str] | Callable[..., Any] | None
    best: int | None
    losses: bool


class ModelKeywords(_CommonKeywords, total=False):
    """The keywords that `decompose` passes on."""

    method: str
    write_master: str | PathLike[str] | None
    observer: Observer | None


class SolveKeywords(CompareKeywords, ModelKeywords):
    """The keywords of `solve`, for a type checker. `Options` has their defaults."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `solve`, validated and with their defaults.

    `solve` describes each of them. An outside solver in an experiment is given one of these.
    """

    # fmt: off
    method: str = keyword(COMMON, str, "NAME", default="branch-and-cut", choices=METHODS,
        help="The algorithm.")
    dual_rule: str | Callable[..., Any] | None = keyword(SEARCH, str, "RULE",
        accepts=(str, Callable), methods=BENDERS_METHODS,
        help="The rule that chooses each cut: a name from ``benders rules``, or "
             "`FILE.py:FUNCTION`. Each method has its own default.",
        python="The rule may also be a function.")
    core_point: Any = keyword(STUDY, list, "NAME=VALUE", accepts=(Real, Mapping),
        methods=BENDERS_METHODS,
        help="The core point of a cut rule: one number for all the master variables or sites, or "
             "numbers by name. The subproblem must be feasible there.")
    subproblem: str | None = keyword(SEARCH, str, "NAME", choices=SUBPROBLEMS,
        methods=BENDERS_METHODS,
        help="How the assignment is solved; by default in closed form, if the rule allows it.")
    time_limit: float | None = keyword(COMMON, float, "S", least=0,
        help="Stop after this many seconds, not counting compilation.")
    gap: float = keyword(COMMON, float, "G", default=0.0, least=0,
        help="Stop at this relative gap, such as 0.01.")
    threads: int = keyword(COMMON, int, "N", "The number of threads.", default=1, least=1)
    seed: int = keyword(SEARCH, int, "N", "The seed of all random choices.", default=0, least=0)
    max_iterations: int | None = keyword(SEARCH, int, "N", least=1, methods=BENDERS_METHODS,
        help="Stop after this many Benders iterations (subproblem solves that give cuts).")
    cuts: str | int | None = keyword(SEARCH, str, "KIND", accepts=(str, Integral),
        methods=("two-phase", "classical", "record"),
        help="The cuts of an iteration: `single`, `multi`, a number of groups, or `no-good` for "
             "`record`.")
    order: str = keyword(STUDY, str, "NAME", default="lexicographic", choices=ORDERS,
        methods=("record",),
        help="The order in which plans are taken.")
    tighten: bool = keyword(STUDY, bool, "", methods=("record",),
        help="Tighten old cuts when the incumbent improves.")
    depth: bool = keyword(STUDY, bool, "", methods=BENDERS_METHODS,
        help="Add each cut's depth to the trace.")
    solver: str = keyword(SEARCH, str, "NAME", default="highs", methods=_MILP_METHODS,
        help="The MILP solver, by its Pyomo name, such as `scip`. The method `record` needs one "
             "only in the orders `any` and `best-bound`.")
    solver_options: Mapping[str, Any] = keyword(SEARCH, list, "NAME=VALUE", default={},
        accepts=(Mapping,), methods=_MILP_METHODS,
        help="Options for the MILP solver.")
    write_master: str | PathLike[str] | None = keyword(STUDY, Path, "FILE", accepts=(str, PathLike),
        help="Save the master with its cuts, as .lp or .mps.")
    model: str | PathLike[str] | Callable[..., Any] | None = keyword(PROBLEM, str, "FILE.py",
        accepts=(str, PathLike, Callable),
        help="A function that extends the Pyomo master, as `FILE.py[:FUNCTION]`.",
        python="It may also be the function itself.")
    start: Any = keyword(SEARCH, list, "SITE", accepts=(Iterable, Integral),
        help="The open sites of a plan to start from, or `heuristic` for a plan from the primal "
             "heuristic.",
        python="For a general model, give the values of variables by name.")
    without: tuple[str, ...] = keyword(STUDY, list, "NAME", default=(),
        methods=tuple(COMPONENTS_OF),
        help="Components to turn off, to measure them. Under any method, naming `fallback` keeps a "
             "general model from the direct solve, `implied-links` leaves its rows as they are "
             "written, and `tie-break` keeps the first optimal plan found.")
    observer: Observer | None = keyword(None, None, "", accepts=(Callable,),
        help="Called with each `Progress`. Returning True stops the run.")
    scheduler: str | None = keyword(MODELS, str, "ADDRESS", methods=BENDERS_METHODS,
        help="The address of a Dask scheduler, whose workers solve the blocks.")
    samples: int | None = keyword(MODELS, int, "N", least=1,
        help="Estimate a two-stage problem from samples of this many scenarios.")
    vss: bool = keyword(MODELS, bool, "",
        help="Also find the value of the stochastic solution of a two-stage problem.")
    evpi: bool = keyword(MODELS, bool, "",
        help="Also find its expected value of perfect information.")
    best: int | None = keyword(PLANNING, int, "K", least=1,
        help="List so many best plans, and prove that no other is better.")
    losses: bool = keyword(PLANNING, bool, "",
        help="Also find the cost of losing each open site, with and without a replacement.")
    # fmt: on

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        """Like ``Options(**keywords)``, with a suggestion for a misspelt name.

        Args:
            keywords: Keywords of `solve`, by name.
        """
        check_names("option", keywords, cls)
        return cls(**keywords)

    def __post_init__(self) -> None:
        if not isinstance(self.scheduler, str | None):
            raise InputError("scheduler is an address, such as client.scheduler.address")
        check_values(self)
        object.__setattr__(self, "without", as_tuple(self.without))
        for component in self.without:
            check_choice("component", component, _ALL_COMPONENTS)
        if isinstance(self.start, Integral):  # one site's label, which may be a NumPy integer
            object.__setattr__(self, "start", int(self.start))
        if isinstance(self.cuts, str) and self.cuts.isdecimal():
            object.__setattr__(self, "cuts", int(self.cuts))
        if isinstance(self.cuts, str):
            check_choice("kind of cuts", self.cuts, CUT_KINDS)
        elif self.cuts is not None:
            check_number("cuts", self.cuts, Integral, 1)
        if self.cuts == "no-good" and self.method != "record":
            raise InputError("no-good cuts belong to the method 'record'")
        if self.gap >= 1:
            raise InputError(f"gap is {self.gap}; it is a fraction below 1, such as 0.01 for 1%")

    def without_effect(self) -> list[str]:
        """A warning for each option that is set, but that the chosen method does not use."""
        defaults, warnings = Options(), []
        for name in USED_BY:
            value = getattr(self, name)
            if value and value != getattr(defaults, name) and (reason := self._ignores(name)):
                shown = getattr(value, "__name__", None) or repr(value)
                warnings.append(f"{name}={shown} has no effect on {reason}")
        return warnings

    def _ignores(self, name: str) -> str | None:
        """The setting that ignores an option, and those that would use it. None if it is used."""
        method = f"the method {self.method!r}"
        shared = {TIE_BREAK, *(FALLBACK, IMPLIED_LINKS) * (self.method in BENDERS_METHODS)}
        own = set(self.without) - shared
        if name == "without" and not own:
            return None
        if self.method not in USED_BY[name]:
            return f"{method}; it applies to: {', '.join(USED_BY[name])}"
        if (
            self.method == "record"
            and name.startswith("solver")
            and self.order not in SOLVER_ORDERS
        ):
            return f"{method} in {self.order} order; it applies to: {', '.join(SOLVER_ORDERS)}"
        if name == "without" and (foreign := own - set(COMPONENTS_OF[self.method])):
            return f"{method}, which has no component {', '.join(sorted(foreign))}"
        if self.cuts == "no-good" and name in ("dual_rule", "tighten"):
            return "no-good cuts, which use neither duals nor the incumbent value"
        return None


def absent_component(name: str) -> str:
    """How the warning begins when `without` names a component that the problem's search lacks."""
    return f"without={name!r} has no effect on this problem"


# The methods on which an option has an effect. The other options have one on every method.
USED_BY = {name: one.methods for name, one in keywords_of(Options).items() if one.methods}
