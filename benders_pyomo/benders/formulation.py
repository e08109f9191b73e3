"""The interface between a problem and the Benders methods.

A problem subclasses `Formulation` and builds its master, its subproblem and its full model. It may
also supply a primal heuristic and searches of its own. Every such hook is in this file.

A *point* holds a value for each column of the master, with the linking variables first. A *plan* is
a 0/1 vector of the linking variables: in a location problem, the set of open sites.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.instance import Instance
from ..core.lazy import load
from ..core.options import COMPONENTS_OF, FALLBACK, IMPLIED_LINKS, TIE_BREAK, absent_component
from ..core.result import NO_ASSIGNMENT, Table
from ..cuts.blocks.block import LinearBlocks
from ..cuts.pool import CutPool
from ..cuts.protocol import Cuts, Subproblem
from ..depth.space import PlanSpace
from ..rules.registry import CHEAPEST, NamedRule, RuleChoice
from ..solvers.highs.checked import CheckedLp
from ..solvers.highs.session import Basis
from ..solvers.numerics.objective import rounded, without_roundoff
from ..solvers.program import Program
from .auxiliary import presolved_basis
from .final_master import FinalMaster, UsersMaster
from .precision import cancelling
from .run import Run

if TYPE_CHECKING:
    from ..solvers.master import Compiled, Master


_NEEDS_PYOMO = "benders_pyomo.solvers.master"

GivenRule = str | Callable[..., Any] | None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A solution in the user's terms. `cost` is minimised, and recomputed from the user's data.

    `further` has the result's fields that only some problems fill, such as a first stage.
    """

    cost: float
    open_sites: list[Hashable] = field(default_factory=list)
    assignment: Table = NO_ASSIGNMENT
    variables: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    further: dict[str, Any] = field(default_factory=dict)


class BinaryPlans(NamedTuple):
    """The 0/1 plans of a master, which are the leading columns of `program`, with their names."""

    program: Program
    space: PlanSpace
    labels: tuple[Hashable, ...]


class DecompositionCheck(NamedTuple):
    """Whether a model can be decomposed, for the choice between Benders and the direct solve.

    Attributes:
        blocks: The number of independent blocks in the subproblem; 0 if there is no subproblem.
        obstacle: Why it cannot be decomposed, if it cannot.
    """

    blocks: int
    obstacle: str | None = None


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the methods need to know about a kind of problem.

    Attributes:
        stabilise: Whether in-out stabilisation saves more time than it takes.
        cheap_cuts: Whether cuts have a closed form at any point, so that extra ones are worthwhile.
        has_full_model: Whether there is an undecomposed MILP.
        has_radius: Whether there is also a radius formulation, a sparse MILP over distinct costs.
        has_duals: Whether the subproblem has duals for a rule to choose among.
        components: The problem's own steps that the option `without` can turn off, in any search.
    """

    stabilise: bool = True
    cheap_cuts: bool = False
    has_full_model: bool = True
    has_radius: bool = False
    has_duals: bool = True
    components: tuple[str, ...] = ()


@dataclass(frozen=True)
class Search:
    """An algorithm that is ready to run on a problem.

    Attributes:
        name: Its name in warnings.
        run: Runs it. After a normal return, the incumbent is optimal within the requested gap, or
            the problem is infeasible.
        components: The steps that the option `without` can turn off.
        has_master: Whether it has a master with Benders cuts, for `write_master` and `depth`.
    """

    name: str
    run: Callable[[], None]
    components: tuple[str, ...]
    has_master: bool = True


class Formulation(ABC):
    """A problem split into a master and a subproblem.

    A solve calls `prepare`, runs a search, and then asks for `best_answer`. The master, the
    subproblem and the full model are built on first use, and that time counts towards the run's
    time limit.

    Attributes:
        instance: The location problem behind it, if there is one.
        rule: The dual rule, once a method has asked for one.
        cut_rule: The cut rule, if the user has chosen one. `rule` then gives the classical cuts.
        rule_name: The chosen rule's name for the result; None if no duals were used.
        notes: Remarks to include in the result.
        priced_by_lp: Whether a point's cost comes from an LP, and so holds only to its tolerance.
        basis: An optimal basis of the full model with its integers fixed, once one is known.
        final_master: The master with its cuts for the result, if the search has one.
    """

    instance: Instance | None = None
    rule: NamedRule
    cut_rule: NamedRule | None = None
    rule_name: str | None = None
    notes: tuple[str, ...] = ()
    traits = Traits()
    priced_by_lp = True
    basis: Basis | None = None
    final_master: FinalMaster | None = None

    def __init__(self, run: Run) -> None:
        self.run = run
        self._answered: tuple[Floats, Answer] | None = None

    @cached_property
    def master(self) -> "Master":
        load(_NEEDS_PYOMO)
        with self.run.building():
            return self.build_master()

    @cached_property
    def subproblem(self) -> Subproblem:
        return self.build_subproblem()

    @cached_property
    def full_model(self) -> "Master":
        load(_NEEDS_PYOMO)
        with self.run.building():
            return self.build_full_model()

    @cached_property
    def linear_blocks(self) -> LinearBlocks:
        """The subproblem's LP relaxation, for the cut rules. Its blocks are the subproblem's."""
        raise NotImplementedError

    @abstractmethod
    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        """The user's dual rule, or else the method's default for this kind of subproblem."""

    def choose_rule(self, rule: NamedRule) -> None:
        """Make a dual rule or a cut rule the one that chooses the cuts."""
        self.rule, self.rule_name = rule, rule.label
        if rule.chooses_cuts:
            self.rule, self.cut_rule = self.find_rule(None, CHEAPEST), rule

    @abstractmethod
    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        """Set the run's precision, and a first incumbent and bound where they are cheap to find.

        `heuristics` says that the method repairs an infeasible start and wants a good first
        incumbent. If `decomposing` is false, the method is an independent baseline, and nothing may
        come from the subproblem's code.

        After this call the LP relaxation is bounded, unless `direct` checks that itself. Raises
        `Stop` if the problem is unbounded or plainly infeasible.
        """

    @abstractmethod
    def build_master(self) -> "Master":
        """Build a new master, scaled and tightened."""

    @abstractmethod
    def build_subproblem(self) -> Subproblem:
        """Build the subproblem, which chooses among its optimal duals with `rule`."""

    @abstractmethod
    def build_full_model(self) -> "Master":
        """Build the undecomposed MILP. Its leading columns must be the master's."""

    def build_radius(self) -> "Master":
        """Build the radius formulation. Its leading columns must be the master's."""
        raise NotImplementedError

    @abstractmethod
    def answer(self, point: Floats, service: Floats | None) -> Answer:
        """Describe a point of the master, with the subproblem's variables if they were kept."""

    def find_quick_plan(self) -> None:  # noqa: B027
        """Try to find an incumbent quickly, after a limit has stopped the search."""

    def raise_quick_bound(self) -> None:  # noqa: B027
        """Raise the bound quickly. This and `find_quick_plan` can follow a stopped `prepare`."""

    def forget_search(self) -> None:
        """Drop the master, so that the next search starts without the last one's cuts or fixing."""
        vars(self).pop("master", None)

    def best_answer(self) -> Answer:
        """The answer for the run's incumbent, cached until the incumbent changes."""
        run = self.run
        assert run.best is not None
        if self._answered is None or self._answered[0] is not run.best:
            with run.unstoppable():
                self._answered = run.best, self.answer(run.best, run.service)
        return self._answered[1]

    def as_written(self) -> "Compiled":
        """The full model if it is built, or else the master, in the user's units and names."""
        return (self.full_model if "full_model" in vars(self) else self.master).source

    def keep_master(self, lower_bounds: Floats) -> None:
        """Keep the cuts from now on, for the result. `lower_bounds` are those of the thetas."""
        if self.final_master is None:
            self.run.pool = CutPool(keep=True)
            self.final_master = FinalMaster(self.run, self.users_master(), lower_bounds)

    def users_master(self) -> UsersMaster:
        return UsersMaster(self.master.source, self.master.units, self.labels)

    def searches(self, method: str) -> list[Search]:
        """The problem's own searches for a method, best first.

        It is called after `prepare`. If the list is empty, or under a cut rule, the method's
        general search runs.
        """
        return []

    @cached_property
    def relaxation(self) -> tuple[Cuts, Floats] | None:
        """Cuts that give the master the full model's LP bound, and that LP's point, if cheap.

        The run gets that bound, and the LP's solution if it is integer.
        """
        return None

    def heuristic(self, near: Floats | None = None, *, thorough: bool = False) -> bool:
        """Run the primal heuristic, from the point `near` if given. False if none applies."""
        return False

    def break_ties(self) -> None:  # noqa: B027
        """Choose among the optimal solutions, once the optimum is proven."""

    def finish(self, status: str) -> None:  # noqa: B027
        """The last step of a solve, whatever its status."""

    def decomposition_check(self) -> DecompositionCheck | None:
        """None if the problem is never to be handed over to the direct solve."""
        return None

    @property
    def integer_blocks(self) -> bool:
        """Whether the subproblem has integer columns."""
        return False

    def close(self) -> None:  # noqa: B027
        """Release the resources of the solve, such as a cluster."""

    def binary_plans(self) -> BinaryPlans:
        """The master's 0/1 plans. Raises `InputError` unless the linking variables are binary."""
        program, linking = self.master.program, self.master.linking
        space = PlanSpace.of_program(program, len(linking))
        return BinaryPlans(program, space, self.labels)

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The user's name for each linking variable."""
        assert self.instance is not None
        return self.instance.sites

    def summed_slopes(self, cuts: Cuts) -> Floats:
        """The coefficients of the sum of one iteration's optimality cuts, valid for every plan."""
        return cuts.summed_slopes()

    def is_feasible(self, point: Floats) -> bool:
        """Whether an integer point satisfies the constraints that allow no tolerance."""
        return self.instance is None or self.instance.admits(point[: self.instance.n_sites] > 0.5)

    def try_solution(self, x: Floats) -> bool:
        """Check a solution of the full model, update the incumbent, and say if it is feasible."""
        program, size = self.full_model.program, self.master.program.cost.size
        x = rounded(program, x)
        for candidate in (without_roundoff(program, x), x):
            if self.is_feasible(candidate) and program.is_feasible(candidate):
                self.run.update_incumbent(
                    program.value(candidate), candidate[:size], candidate[size:]
                )
                return True
        return False

    def fix_and_solve(self, point: Floats) -> float:
        """Fix the master's integer columns at a point, solve the rest, and update the incumbent.

        Returns a lower bound on such solutions, or infinity if none can beat the incumbent.
        """
        program, size = self.full_model.program, self.master.program.cost.size
        rest = np.clip(0.0, program.lower, program.upper)[size:]  # its integer columns are fixed
        return self._solve_fixed(np.append(point[:size], rest))

    def fix_all_and_solve(self, x: Floats) -> float:
        """Like `fix_and_solve`, but also fix the subproblem's integer columns at x."""
        return self._solve_fixed(x) if self.integer_blocks else self.fix_and_solve(x)

    def _solve_fixed(self, x: Floats) -> float:
        program, size = self.full_model.program, self.master.program.cost.size
        if (
            not self.is_feasible(x)
            or (program.integer & ((x < program.lower) | (x > program.upper))).any()
        ):
            return np.inf
        fixed = program.fixing(program.integer, x)
        run, first, lp = self.run, "_full_lp" not in vars(self), self._full_lp
        if first and lp.is_large:
            self.basis = self.basis or presolved_basis(fixed, run)
            lp.start_from(self.basis)
        found = lp.solve(fixed.lower, fixed.upper, run.cutoff)
        if found.x is not None:
            run.update_incumbent(found.value, found.x[:size], found.x[size:])
            precision = replace(run.precision, cancelled=cancelling(program.cost * found.x))
            if found.value - run.upper <= precision.noise(run.upper):
                run.precision = precision
        return np.inf if found.bound >= run.upper else found.bound

    @cached_property
    def _full_lp(self) -> CheckedLp:
        return CheckedLp(self.full_model.program, self.run.new_lp)

    def explain_infeasibility(self) -> str:
        return "no solution satisfies all the constraints"


def choose_search(formulation: Formulation, general: Search) -> Search:
    """The first search that supports the options.

    It warns if the options force a change of search, or name a component that the search lacks.
    """
    options = formulation.run.options
    own = formulation.searches(options.method) if formulation.cut_rule is None else []
    searches = [*own, general]
    studied = "write_master" if options.write_master else "depth" if options.depth else None
    chosen = next(search for search in searches if search.has_master or not studied)
    if chosen is not searches[0]:
        formulation.run.warn(
            f"{studied} needs a master with Benders cuts, which {searches[0].name} does not have. "
            f"So {chosen.name} ran in its place, and may take far longer."
        )
    present = {*chosen.components, *formulation.traits.components}
    if formulation.decomposition_check() is not None:
        present.add(FALLBACK)
    known = {*COMPONENTS_OF[options.method], TIE_BREAK, IMPLIED_LINKS}  # `Options` warns of others
    for name in options.without:
        if name in known - present:
            formulation.run.warn(
                f"{absent_component(name)}, since {chosen.name} has no such component here. "
                f"It has: {', '.join(sorted(present & known))}"
            )
    return chosen
