"""A user's model as a master and blocks, which are LPs or MILPs."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..benders.auxiliary import any_solution, close_gap, is_checked_afterwards, stop_if_unbounded
from ..benders.branch_and_cut.cutting import INTEGRALITY
from ..benders.branch_and_cut.search import inner_point, lp_tree_search
from ..benders.branch_and_cut.tuning import LP_TREE
from ..benders.final_master import UsersMaster
from ..benders.formulation import Answer, DecompositionCheck, GivenRule, Search, Traits
from ..benders.precision import Precision, smallest
from ..benders.run import Run, Stop
from ..benders.trust_region import TrustRegion
from ..core.arrays import Floats
from ..core.cost_step import common_step
from ..core.errors import Imprecise, InputError, some
from ..core.options import IMPLIED_LINKS, TRUST_REGION
from ..core.timer import SUBPROBLEM
from ..cuts.blocks.block import Blocks, LinearBlocks
from ..cuts.blocks.merged import MergedBlocks, merged
from ..cuts.blocks.shards import Shards
from ..cuts.blocks.variable_bounds import with_implied_links
from ..cuts.linear import LinearSubproblem
from ..cuts.protocol import Cuts, Subproblem
from ..cuts.reshaping import Groups
from ..rules.registry import (
    FOR_INFEASIBLE,
    LINEAR_RULES,
    NamedRule,
    RuleChoice,
    find_linear_rule,
    unless_solvers_own,
)
from ..solvers.highs.checked import CheckedMip, solve_checked
from ..solvers.master import Compiled, Master
from ..solvers.numerics.objective import least_cost, rounded
from ..solvers.numerics.presolve import tightened
from ..solvers.numerics.scaling import Scaling, spread
from ..solvers.program import Program
from .base import ModelFormulation
from .bounding import Bounding, bounding, relaxation_cuts
from .fixed_plan import solve_as_one_milp, solve_by_blocks
from .integer import IntegerSubproblem
from .pieces import Pieces, compiled, one_piece
from .problem import ModelProblem
from .split import IDLE
from .two_stage import TwoStage

_SMALL = 30_000  # nonzeros; beyond that, the full LP and the cut-generating LP get slow


class Decomposition(ModelFormulation):
    """The formulation of a model that is split into blocks. Every master variable is linking."""

    traits = Traits(components=(IMPLIED_LINKS, "relaxation"))

    def __init__(self, problem: ModelProblem, run: Run) -> None:
        super().__init__(problem, run)
        self.bounding: Bounding | None = None

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        return find_linear_rule(given or default.linear)

    def pieces(self) -> Pieces:
        model, chosen = self.problem.model, self.problem.master_vars
        if isinstance(model, TwoStage):
            return model.pieces()
        found = compiled(model, chosen or (), self.run.check)
        integer = found.program.integer
        return one_piece(
            found, integer if chosen is None else np.arange(integer.size) < len(chosen)
        )

    @cached_property
    def shards(self) -> Shards:
        split = self.split

        def row_names() -> list[str]:
            return [row.name for row in split.constraints[split.master.row_lower.size :]]

        parts, binary = split.shards, None
        if IMPLIED_LINKS not in self.run.options.without:
            if self.integer_blocks:
                binary = split.master.binary
            elif not self._sees_rows:
                parts = self._with_links()
        workers = partial(self.workers, holds_lock=not self.integer_blocks)
        return Shards(parts, row_names, self.run, binary, workers)

    @cached_property
    def _merged(self) -> MergedBlocks | None:
        """A dual rule chooses among each block's own duals, and a cluster has its own copies."""
        if unless_solvers_own(self.rule) is not None or self.run.options.scheduler is not None:
            return None
        return merged(self.shards.parts, self.run.check)

    @property
    def _sees_rows(self) -> bool:
        """Whether the dual rule is a user's, which gives a price for each row as it is written."""
        return self.rule.function not in LINEAR_RULES.values()

    def _with_links(self) -> list[Blocks]:
        parts: list[Blocks] = []
        for shard in self.split.shards:
            self.run.check()
            part = with_implied_links(shard, self.split.master.binary)
            parts.append(part.sharing(parts[-1]) if parts and part is not shard else part)
        return parts

    @cached_property
    def linear_blocks(self) -> LinearBlocks:
        assert self.bounding is not None
        return LinearBlocks(parts=self.shards.parts, tilt=self.bounding.tilt, units=self.units)

    def close(self) -> None:
        if "shards" in vars(self):
            self.shards.close()

    @property
    def integer_blocks(self) -> bool:
        return any(shard.has_integers.any() for shard in self.split.shards)

    def decomposition_check(self) -> DecompositionCheck:
        """Raises `InputError` if the user's own choice of a master is the obstacle."""
        master, linked = self.split.master, np.zeros(self.split.master.cost.size)
        for shard in self.split.shards:
            if shard.has_integers.any():
                linked += shard.has_integers.astype(float) @ shard.linked_by
        odd = np.flatnonzero((linked > 0) & ~master.binary & (master.lower < master.upper))
        if odd.size == 0:
            return DecompositionCheck(self._block_count())
        integer = np.flatnonzero(self.split.outline.integer[master.cost.size :]) + master.cost.size
        inside = some((self.split.variables[k].name for k in integer[:4]), 4)
        obstacle = (
            f"the subproblem has integer variables, such as {inside}, so the master variables in "
            f"its rows must be binary, and these are not: {some(self.names[k] for k in odd)}"
        )
        if self.problem.master_vars is not None:
            raise InputError(f"{obstacle}. Add the integer variables to master_vars.")
        return DecompositionCheck(self._block_count(), obstacle)

    def build_master(self) -> Master:
        """The subproblem's rows stay as they are, since a dual rule sees their prices."""
        program = self.split.master if self.bounding is None else self.bounding.master
        return self.master_from(program, len(self.names))

    def users_master(self) -> UsersMaster:
        return super().users_master()._replace(tilt=self.bounding and self.bounding.tilt)

    def build_full_model(self) -> Master:
        split, program = self.split, self.split.full_model
        written = Compiled(split.scaling.inverse.apply(program), split.variables, split.constraints)
        if spread(program).excess > 1:
            program = tightened(program)
            program = Scaling.of_integer_rows(program).apply(program)
        arrays = Compiled(program, split.variables, [])
        return Master(None, list(split.variables[: len(self.names)]), arrays, written)

    def build_subproblem(self) -> Subproblem:
        assert self.bounding is not None
        row_units = self.split.scaling.row[self.split.master.row_lower.size :]
        linear = LinearSubproblem(
            shards=self.shards,
            rule=unless_solvers_own(self.rule),
            master=self.master.program,
            lower_bounds=self.bounding.lower_bounds,
            tilt=self.bounding.tilt,
            row_units=row_units if self._sees_rows else 1.0,
            plan_units=self.units,
            merged=self._merged,
        )
        return IntegerSubproblem(linear, self._close_gap) if self.integer_blocks else linear

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        run, split, outline = self.run, self.split, self.split.outline
        self.notes += (self._sizes(),)
        if split.master.crossed or any(shard.program.crossed for shard in split.shards):
            raise Stop("infeasible")
        self.priced_by_lp = bool(outline.cost[~outline.integer].any())
        run.precision = Precision.of(
            common_step(outline.cost / split.scaling.column),
            discrete=not self.priced_by_lp,
            unavoidable=outline.offset,
            offset=outline.offset,
            least=smallest(outline.cost),
        )
        run.raise_bound(least_cost(outline))
        if decomposing:
            self.bounding = bounding(split, self.shards, run, self._merged)
            if run.options.dual_rule is None and self._is_small_lp() and self._starts_infeasible():
                self.choose_rule(find_linear_rule(FOR_INFEASIBLE))
            run.raise_bound(least_cost(self.bounding.master) + self.bounding.lower_bounds.sum())
        elif not is_checked_afterwards(split.full_model, run):
            stop_if_unbounded(split.full_model, run)
        self.take_start()
        if heuristics and decomposing and self.cut_rule is None:
            self.find_quick_plan()
        endless = run.best is None and _has_unbounded_integers(outline)
        if endless and (not decomposing or _has_unbounded_integers(self.master.program)):
            # Without an incumbent, a tree over unbounded integers may never end.
            self.fix_all_and_solve(any_solution(self.full_model.program, run))

    def find_quick_plan(self) -> None:
        """With no solution yet, price the plan that opens the most. It is often feasible."""
        run = self.run
        if run.best is not None or self.bounding is None or not self.split.master.binary.all():
            return
        program = self.master.program
        with suppress(Imprecise), run.context.timer(SUBPROBLEM):
            if (point := inner_point(program, run)) is None:
                return
            for plan in (np.ceil(point - INTEGRALITY) + 0.0, np.floor(point + INTEGRALITY)):
                if program.is_feasible(plan):
                    found = self.subproblem.separate(plan, run.context, exact=True)
                    found = found if found.finish is None else found.finish(np.inf)
                    if found.feasible:
                        run.update_incumbent(found.cost(program.value(plan)), plan, found.service)
                    return

    @cached_property
    def relaxation(self) -> tuple[Cuts, Floats] | None:
        """Where a cut rule is the default, the full LP takes about as long as one of its cuts.

        A user who names a rule, measures depth or saves the master gets the rule's cuts alone.
        """
        run, options, size = self.run, self.run.options, self.split.master.cost.size
        studied = options.dual_rule is not None or options.depth or options.write_master
        if studied or self.cut_rule is None or "relaxation" in options.without:
            return None
        assert self.bounding is not None
        cuts, found = relaxation_cuts(self.split, self.shards, run)
        assert found.guide is not None
        run.iterations += 1
        if found.program.is_feasible(x := rounded(found.program, found.guide)):
            run.update_incumbent(found.program.value(x), x[:size], x[size:])
        run.raise_bound(found.bound)
        return replace(cuts, matrix=cuts.matrix - self.bounding.tilt), found.guide[:size]

    def searches(self, method: str) -> list[Search]:
        master = self.master.program if method == "branch-and-cut" else None
        if master is None or self.integer_blocks or master.integer.any():
            return []
        return [Search("the trust region method", self._search_continuous, (TRUST_REGION,))]

    def _search_continuous(self) -> None:
        if TRUST_REGION not in self.run.options.without:
            groups = Groups(self.subproblem.lower_bounds.size, LP_TREE.general.groups)
            with suppress(Imprecise):
                return TrustRegion(self, groups).search(self.expected_value_problem())
        return lp_tree_search(self).run()

    def _is_small_lp(self) -> bool:
        """Whether the subproblem is one small LP, and the master's variables are all integer."""
        if self._block_count() != 1 or self.integer_blocks:
            return False
        return self.shards.parts[0].program.matrix.nnz <= _SMALL and all(self.split.master.integer)

    def _starts_infeasible(self) -> bool:
        """Whether the subproblem is infeasible where the master's LP is, before any cut."""
        assert self.bounding is not None
        with suppress(Imprecise):
            if (lp := self.run.new_lp(self.bounding.master)).solve() == "optimal":
                return (
                    self.run.new_lp(self.shards.parts[0].at(lp.solution().x)).solve() != "optimal"
                )
        return False

    def try_start(self, point: Floats) -> None:
        if self.integer_blocks:
            self.fix_and_solve(point)
            return
        full_model = self.split.full_model
        x = np.append(point, np.zeros(full_model.cost.size - point.size))
        with self.run.overtime():
            found = solve_checked(
                full_model.fixing(np.arange(x.size) < point.size, x), self.run.new_lp
            )
            if found.x is None:  # its continuous values may have been rounded
                self.fix_and_solve(point)
            else:
                self.run.update_incumbent(found.value, point, found.x[point.size :])

    def fix_and_solve(self, point: Floats) -> float:
        if not self.integer_blocks:
            return super().fix_and_solve(point)
        master, run = self.master.program, self.run
        point = point[: master.cost.size]
        if (master.integer & ((point < master.lower) | (point > master.upper))).any():
            return np.inf
        if self.bounding is None or not master.integer.all():
            bound = solve_as_one_milp(self.split.full_model, point, run)
        else:
            assert isinstance(self.subproblem, IntegerSubproblem)
            bound = solve_by_blocks(self.subproblem, point, run)
        return np.inf if bound >= run.upper else bound

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        assert service is not None
        x = np.append(point, service)
        with self.run.building(freeing=0.0):
            variables = self.solution(x)
            stochastic = self.scenario_costs(x)
        return Answer(cost=self.split.outline.value(x), variables=variables, further=stochastic)

    def _close_gap(self, program: Program, found: CheckedMip, accuracy: float) -> CheckedMip:
        return close_gap(program, found, self.run, accuracy)

    def _block_count(self) -> int:
        split = self.split
        empty = (split.columns[split.master.cost.size :] == IDLE).all()
        return 0 if empty else sum(shard.count for shard in split.shards)

    def _sizes(self) -> str:
        real, size = self.split.columns != IDLE, self.split.master.cost.size
        integer = sum(int(shard.has_integers.sum()) for shard in self.split.shards)
        return (
            f"Master variables: {real[:size].sum():,}. "
            f"Subproblem variables: {real[size:].sum():,}. "
            f"Blocks: {self._block_count():,}{f', {integer:,} of them integer' * bool(integer)}."
        )


def _has_unbounded_integers(program: Program) -> bool:
    return bool(np.isinf(program.upper - program.lower)[program.integer].any())
