"""A two-stage program with linear recourse, solved without building its scenarios."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import numpy as np
from scipy import sparse

from ..benders import direct
from ..benders.auxiliary import is_unbounded
from ..benders.branch_and_cut.search import lp_tree_search
from ..benders.formulation import Answer, GivenRule, Search, Traits
from ..benders.inner_run import InnerRun
from ..benders.precision import RELATIVE_TOLERANCE, Precision, smallest
from ..benders.run import Run, Stop
from ..benders.solving import run_method
from ..benders.step import benders_step
from ..benders.trust_region import TrustRegion
from ..core.arrays import Floats
from ..core.cost_step import common_step
from ..core.errors import Imprecise
from ..core.options import FALLBACK, TRUST_REGION, Options
from ..cuts.blocks.block import stacked
from ..rules.registry import NamedRule, RuleChoice, find_linear_rule
from ..solvers.highs.checked import solve_checked
from ..solvers.master import Master
from ..solvers.numerics.objective import least_cost
from ..solvers.numerics.scaling import Scaling, cost_unit
from .base import ModelFormulation
from .formulation import Decomposition
from .kernels import MOST_ROWS
from .pieces import Piece, Pieces
from .problem import ModelProblem
from .recourse import LinearRecourse, SecondStage, has_valid_means
from .scenarios import COST, Scenarios
from .split import scaling_beside
from .two_stage import TwoStage

# With fewer scenarios, the blocks of `Decomposition` are as fast, and need no compiling. With an
# integer master they also have implied links, which can be worth far more than fast passes.
_MANY, _MANY_FOR_INTEGERS = 50, 2000
_GROUPS = 50, 300
_MOST_SCENARIOS, _MOST_ENTRIES = 20_000_000, 10_000_000_000  # of one pass


def has_many_scenarios(problem: ModelProblem, options: Options) -> bool:
    """Whether `ManyScenarios` can solve a problem under these options, and is the better choice."""
    model = problem.model
    if not isinstance(model, TwoStage) or not isinstance(model.scenarios, Scenarios):
        return False
    studied = options.method != "branch-and-cut" or options.dual_rule or options.depth
    if studied or model.scenarios.integer.any() or not model.scenarios.columns:
        return False
    first = model.first
    many = _MANY_FOR_INTEGERS if (first.integer & (first.lower < first.upper)).any() else _MANY
    suits = model.count >= many and len(model.scenarios.rows) <= MOST_ROWS
    return suits or model.count > model.most_built


class ManyScenarios(ModelFormulation):
    """The split has the first stage alone. If the search fails, the extensive form is solved.

    Attributes:
        extensive: The formulation that has solved the extensive form, if it found the incumbent.
    """

    traits = Traits(has_full_model=False, components=(FALLBACK,))

    def __init__(self, problem: ModelProblem, run: Run) -> None:
        super().__init__(problem, run)
        self.model: TwoStage = problem.model
        self.scenarios = cast(Scenarios, self.model.scenarios)
        self.extensive: Decomposition | None = None
        self._region: TrustRegion | None = None
        most = min(_MOST_SCENARIOS, _MOST_ENTRIES // self.scenarios.size)
        self.model.check_count(max(most, self.model.most_built), "solved exactly")

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        return find_linear_rule("solver")

    def pieces(self) -> Pieces:
        first, named = self.model.first, self.model.first_stage
        return Pieces([Piece(first, np.ones(first.cost.size, bool))], 0, *named)

    @cached_property
    def _scaling(self) -> Scaling:
        """That of the mean scenario's rows, and of the columns of both stages."""
        mean, first = self.scenarios.mean(), self.model.first.part(slice(0), slice(None))
        return scaling_beside(stacked(first, [(mean.program, mean.links)]), self.units)

    @cached_property
    def _costs(self) -> Floats:
        """Every cost that a scenario's column has, after scaling."""
        own = self.scenarios.scaled(self._scaling, 1.0)
        costs = (own.row == COST) & (own.column >= own.linking)
        return np.append(own.core.values[costs], own.changes.values[costs[own.places]])

    def build_master(self) -> Master:
        return self.master_from(self.split.master, len(self.names))

    def build_full_model(self) -> Master:
        raise NotImplementedError

    def build_subproblem(self) -> LinearRecourse:
        unit, master = cost_unit(self._costs), self.master.program
        return LinearRecourse(
            self.scenarios.scaled(self._scaling, unit),
            unit,
            master,
            self._group_count(),
            partial(self.workers, holds_lock=len(self.scenarios.rows) > MOST_ROWS),
            self.run,
            solutions=self.model.count <= self.model.most_built,
        )

    @property
    def recourse(self) -> LinearRecourse:
        return cast(LinearRecourse, self.subproblem)

    def close(self) -> None:
        if "subproblem" in vars(self):
            self.recourse.workers.close()

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        run, first, count = self.run, self.split.master, self.model.count
        self.notes += (
            f"Master variables: {first.cost.size:,}. Scenarios: {count:,}, with "
            f"{len(self.scenarios.columns):,} variables each, in {self._group_count():,} groups.",
        )
        if count > self.model.most_built:
            self.notes += ("There are too many scenarios to list their variables.",)
        if first.crossed:
            raise Stop("infeasible")
        run.precision = Precision.of(
            common_step(np.append(first.cost / self.units, self._costs / count)),
            discrete=False,
            unavoidable=first.offset,
            offset=first.offset,
            least=smallest(first.cost, self._costs / count),
        )

    def searches(self, method: str) -> list[Search]:
        tree, first = lp_tree_search(self), self.split.master
        if (first.integer & (first.lower < first.upper)).any():
            return [replace(tree, run=partial(self._search, tree))]
        search = partial(self._search, tree if TRUST_REGION in self.run.options.without else None)
        return [Search("the trust region method", search, (TRUST_REGION, "partition"))]

    def try_start(self, point: Floats) -> None:
        self.fix_and_solve(point)

    def fix_and_solve(self, point: Floats) -> float:
        master = self.master.program
        if not master.is_feasible(point):
            return np.inf if master.integer.all() else -np.inf
        step = benders_step(master, self.subproblem, point.size, point, self.run, is_solution=True)
        return step.bound if master.integer.all() else -np.inf

    def raise_quick_bound(self) -> None:
        """That of the mean scenario (Jensen's inequality), and that of the cuts so far."""
        if has_valid_means(self.scenarios) and (mean := self.expected_value_problem()):
            found = solve_checked(mean, self.run.new_lp)
            if found.x is not None:
                terms = np.abs(found.program.cost) @ np.abs(found.x)
                self.run.raise_bound(found.bound - RELATIVE_TOLERANCE * terms)
        if self._region is not None:
            self._region.raise_bound()

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        if self.extensive is not None:
            return self.extensive.best_answer()
        costs, parts = cast(SecondStage, service)
        own, x = self.scenarios, point * self.units + 0.0
        variables = dict(zip(self.names, x.tolist(), strict=True))
        if parts:
            with self.run.building(freeing=0.0):
                later = sparse.vstack(parts, format="coo")
                values = later.data * self._scaling.column[own.linking + later.col]
                owners = [f"{own.name(k)}." for k in range(own.number)]
                pairs = zip(later.row.tolist(), later.col.tolist(), strict=True)
                names = [owners[k] + own.columns[j] for k, j in pairs]
                variables.update(zip(names, values.tolist(), strict=True))
        expected = math.fsum((costs * own.chances()).tolist())
        return Answer(
            cost=self.model.first.value(x) + expected,
            variables=variables,
            further=self.model.described(x, costs),
        )

    def _group_count(self) -> int:
        """More groups save iterations, until the master's LP takes as long as the scenarios."""
        work = self.model.count * self.scenarios.size / self.split.master.cost.size
        return min(int(np.clip(np.sqrt(work) / 4, *_GROUPS)), self.model.count)

    def _search(self, tree: Search | None) -> None:
        run = self.run
        try:
            self.take_start()
            if tree is None:
                cheap = None if "partition" in run.options.without else self.recourse.partition_cuts
                self._region = TrustRegion(self, cheap_cuts=cheap)
                self._region.search(self.expected_value_problem())
            else:
                self._set_lower_bounds()
                tree.run()
            run.conclude()
        except Imprecise:
            if self.model.count > self.model.most_built:
                raise
            self._solve_extensive_form()

    def _set_lower_bounds(self) -> None:
        """A group costs at least what it would if each scenario chose the master's point."""
        recourse, master, run = self.recourse, self.master.program, self.run
        relaxed = replace(master, integer=np.zeros(master.cost.size, bool))
        rows = [""] * master.row_lower.size
        own = recourse.scenarios.with_first_stage(relaxed, self.names, rows, costs=False)
        unused, count = relaxed.part(slice(0), slice(1)), recourse.lower_bounds.size
        workers = partial(self.workers, holds_lock=False)
        alone = LinearRecourse(own, recourse.unit, unused, count, workers, run, solutions=False)
        try:
            found = alone.separate(np.zeros(1), run.context)
        finally:
            alone.workers.close()
        if found.bound == np.inf:
            raise Stop("infeasible")
        if found.bound == -np.inf or is_unbounded(master, run):
            raise Imprecise
        recourse.lower_bounds = found.cuts.constant
        run.raise_bound(least_cost(master) + recourse.lower_bounds.sum())

    def _solve_extensive_form(self) -> None:
        run = self.run
        self.notes += ("Decomposition could not finish, so the extensive form was solved.",)
        run.log("checking" if FALLBACK in run.options.without else FALLBACK)
        inner = InnerRun(run, method="direct", gap=run.options.gap, without=(), scheduler=None)
        extensive = Decomposition(self.problem, inner)
        status = run_method(extensive, direct.search)
        run.unresolved_bound, run.precision = np.inf, inner.precision
        if inner.best is not None:
            point = inner.best * extensive.units / self.units
            if run.update_incumbent(inner.upper, point):
                self.extensive = extensive
        run.raise_bound(inner.lower)
        if status != "optimal":
            raise Stop(status)
