"""The methods by name, with what each asks of a formulation."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from ..rules.registry import RuleChoice
from .formulation import Formulation
from .run import Run

MethodSearch = Callable[[Formulation, Run], None]


@dataclass(frozen=True)
class Method:
    """A solution method, whose search stores its incumbent and bound in the run.

    If the search returns normally, the incumbent is optimal within the requested gap, or the
    problem is infeasible.

    Attributes:
        module: The module of its function `search`. It is imported on use, as some need Pyomo.
        rules: Its default dual rules; None if it uses no duals.
        heuristics: Whether it looks for good plans, and repairs a start that breaks a constraint.
        needs_radius: Whether it requires a problem that has a radius formulation.
    """

    module: str
    rules: RuleChoice | None = None
    heuristics: bool = False
    needs_radius: bool = False

    def load(self) -> MethodSearch:
        return import_module(f"{__package__}.{self.module}").search


METHODS = {
    "branch-and-cut": Method(
        "branch_and_cut.search",
        RuleChoice("nearest", "solver"),
        heuristics=True,
    ),
    "two-phase": Method("two_phase", RuleChoice("pareto", "pareto"), heuristics=True),
    "classical": Method("classical", RuleChoice("centroid", "pareto")),
    "record": Method("record.process", RuleChoice("foresight", "pareto")),
    "direct": Method("direct"),
    "radius": Method("direct", needs_radius=True),
}

DEFAULT_RULES = {name: method.rules for name, method in METHODS.items() if method.rules}
