"""The settings of a solve. They validate themselves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from os import PathLike
from typing import Any

from .errors import InputError, unknown

BENDERS_METHODS = ("branch-and-cut", "classical", "record")
METHODS = (*BENDERS_METHODS, "direct", "radius")
SUBPROBLEMS = ("closed-form", "highs")
ORDERS = ("lexicographic", "any", "random", "best-bound")
CUT_KINDS = ("single", "multi", "no-good")
INGREDIENTS = (
    *("local-search", "crossover", "ascent", "fixing", "lagrangian-tree"),
    *("stabilisation", "gomory", "ageing"),
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Every keyword of `benders_pyomo.solve`.

    Attributes:
        dual_rule: A rule's name, ``file.py:function`` or a callable. None is the method's default.
        subproblem: How the assignment is solved. None is `closed-form` unless the rule needs HiGHS.
        time_limit: Seconds for the whole solve.
        gap: The relative gap at which a plan counts as optimal.
        max_iterations: The most Benders iterations (subproblem solves that give cuts).
        cuts: `single`, `multi` or a number of groups for `classical`; `no-good` for `record`.
        order: The order in which `record` takes plans.
        tighten: Whether `record` tightens its old cuts when the record improves.
        depth: Whether to measure each cut's depth, as columns of the trace.
        solver: The MILP solver of `classical`, `direct` and `radius`, by its Pyomo name.
        solver_options: Options for that solver.
        write_master: A .lp or .mps file in which to save the master with its cuts.
        model: A function that extends the Pyomo master, or its ``file.py[:function]``.
        start: Labels of the open sites in a plan to start from.
        without: Ingredients of `branch-and-cut` to leave out, to measure what they are worth.
        observer: Called with each `Progress`. Returning True stops the run.
    """

    method: str = "branch-and-cut"
    dual_rule: str | Callable[..., Any] | None = None
    subproblem: str | None = None
    time_limit: float | None = None
    gap: float = 0.0
    threads: int = 1
    seed: int = 0
    max_iterations: int | None = None
    cuts: str | int | None = None
    order: str = "lexicographic"
    tighten: bool = False
    depth: bool = False
    solver: str = "highs"
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    write_master: str | PathLike[str] | None = None
    model: str | PathLike[str] | Callable[..., Any] | None = None
    start: Any = None
    without: tuple[str, ...] = ()
    observer: Callable[[Any], bool | None] | None = None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        """Like ``Options(**keywords)``, with a suggestion for a misspelt name."""
        names = [option.name for option in fields(cls)]
        for name in keywords:
            _check_choice("option", name, names)
        return cls(**keywords)

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("order", self.order, ORDERS)
        if self.subproblem is not None:
            _check_choice("subproblem", self.subproblem, SUBPROBLEMS)
        without = (self.without,) if isinstance(self.without, str) else tuple(self.without)
        object.__setattr__(self, "without", without)
        for ingredient in without:
            _check_choice("ingredient", ingredient, INGREDIENTS)
        if isinstance(self.cuts, str) and self.cuts.isdecimal():
            object.__setattr__(self, "cuts", int(self.cuts))
        if isinstance(self.cuts, str):
            _check_choice("kind of cuts", self.cuts, CUT_KINDS)
        elif self.cuts is not None:
            _check_number("cuts", self.cuts, Integral, 1)
        if self.cuts == "no-good" and self.method != "record":
            raise InputError("no-good cuts belong to the method 'record'")
        _check_number("gap", self.gap, Real, 0)
        if self.gap >= 1:
            raise InputError(f"gap is {self.gap}; it is a fraction below 1, such as 0.01 for 1%")
        _check_number("threads", self.threads, Integral, 1)
        _check_number("seed", self.seed, Integral, 0)
        if self.time_limit is not None:
            _check_number("time_limit", self.time_limit, Real, 0)
        if self.max_iterations is not None:
            _check_number("max_iterations", self.max_iterations, Integral, 1)


def _check_choice(kind: str, value: object, choices: tuple[str, ...] | list[str]) -> None:
    if value not in choices:
        raise unknown(kind, value, choices)


def _check_number(name: str, value: Any, kind: type, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, kind) or not value >= least:  # type: ignore[operator]
        needed = "a whole number" if kind is Integral else "a number"
        raise InputError(f"{name} is {value!r}; it must be {needed}, {least} or more")
