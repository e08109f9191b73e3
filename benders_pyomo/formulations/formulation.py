"""A problem as the methods see it. Every hook that a formulation can offer is in this file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pandas as pd

from ..depth.space import PlanSpace
from ..highs.objective import rounded
from ..highs.program import Program
from ..problem.arrays import Bools, Floats
from ..problem.instance import Instance
from ..problem.neighbours import Neighbours
from ..problem.result import ASSIGNMENT_COLUMNS
from ..rules.registry import NamedRule, RuleChoice
from ..run.auxiliary import complete
from ..run.state import Run
from ..subproblems.assignment import Assignment
from ..subproblems.protocol import Cuts, Subproblem

if TYPE_CHECKING:  # importing Pyomo takes a second, and many solves need none of it
    from ..master.master import Master

GivenRule = str | Callable[..., Any] | None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A point in the user's terms. `cost` is minimised, and recomputed from the user's data."""

    cost: float
    open_sites: list[Hashable] = field(default_factory=list)
    assignment: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=list(ASSIGNMENT_COLUMNS))
    )
    variables: dict[str, float] = field(default_factory=dict)


class BinaryPlans(NamedTuple):
    """The 0/1 plans of a master, which are the leading columns of `program`, with their names."""

    program: Program
    space: PlanSpace
    labels: tuple[Hashable, ...]


class NearestService(Protocol):
    """A problem in which each client goes to its cheapest open site.

    Lagrangian bounds, local search and the radius model all rest on that.
    """

    instance: Instance
    run: Run

    @property
    def master(self) -> "Master": ...

    @property
    def plain(self) -> bool:
        """Whether the master holds nothing but the count of sites, bounds on z and covers."""

    def site_costs(self) -> tuple[Floats, float]:
        """The master's cost of each site, and a lower bound on the rest of its objective."""

    def assignment(self, lists: Neighbours | None = None) -> Assignment:
        """The subproblem over the given lists, or over the whole instance."""

    def offer(self, plan: Bools) -> float:
        """Give the run a plan, and return its cost: infinite if the master does not admit it."""


class Formulation(ABC):
    """The parts are built when a method first asks for them, on the run's clock.

    Attributes:
        instance: The location problem behind it, if there is one.
        rule: The dual rule, once a method has asked for one.
        notes: Plain facts for the result.
        stabilise: Whether cuts at inner points repay what they cost.
        priced_by_lp: Whether a point's cost comes from an LP, and so holds only to its tolerance.
    """

    instance: Instance | None = None
    rule: NamedRule
    rule_name: str | None = None
    notes: tuple[str, ...] = ()
    stabilise = True
    priced_by_lp = True

    def __init__(self, run: Run) -> None:
        self.run = run

    @cached_property
    def master(self) -> "Master":
        with self.run.building():
            return self.build_master()

    @cached_property
    def subproblem(self) -> Subproblem:
        return self.build_subproblem()

    @abstractmethod
    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        """The user's rule, or else the method's default, for this subproblem's kind of face."""

    @abstractmethod
    def prepare(self, *, heuristics: bool) -> None:
        """Give the run what is cheap to know: a grain, a first point, a first bound.

        With `heuristics`, the method repairs a start, and wants a good first point.
        Afterwards the master's relaxation is bounded. Raises `Stop` for a problem that is
        unbounded, or plainly infeasible.
        """

    @abstractmethod
    def build_master(self) -> "Master":
        """A fresh master."""

    @abstractmethod
    def build_subproblem(self) -> Subproblem:
        """The subproblem, with `rule`."""

    @abstractmethod
    def build_whole(self) -> "Master":
        """The undecomposed MILP, whose leading columns are the columns of the master."""

    @abstractmethod
    def answer(self, point: Floats) -> Answer:
        """Describe a point of the master, and recompute its cost."""

    @property
    def nearest_service(self) -> NearestService | None:
        """The problem as sites and lists of costs, if it has that form."""
        return None

    def binary_plans(self) -> BinaryPlans:
        """Raises `InputError` unless the linking variables are binary."""
        program, linking = self.master.program, self.master.linking
        space = PlanSpace.of_program(program, len(linking))
        names = self.instance.sites if self.instance else (variable.name for variable in linking)
        return BinaryPlans(program, space, tuple(names))

    def summed_slopes(self, cuts: Cuts) -> Floats:
        """The coefficients of the sum of one iteration's optimality cuts, valid for every plan."""
        return cuts.summed_slopes()

    def admits(self, point: Floats) -> bool:
        """Whether a whole point keeps the constraints that must hold without any tolerance."""
        return self.instance is None or self.instance.admits(point[: self.instance.n_sites] > 0.5)

    def exact_point(self, x: Floats, *, completing: bool = True) -> Floats | None:
        """The master's point for a solver's x; None if it is feasible only by a tolerance.

        With `completing`, the columns that a binary plan leaves free are solved for afresh.
        """
        master = self.master
        point = rounded(master.program, x[: master.program.cost.size])
        if not self.admits(point):
            return None
        if not master.binary:
            return point
        if completing:
            return complete(master.program, point[: len(master.linking)], self.run)
        return point if master.program.admits(point, 1e-5) else None

    def explain_infeasibility(self) -> str:
        return "no solution satisfies all the constraints"
