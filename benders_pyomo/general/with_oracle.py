"""A user's model as the master, and their oracle as the subproblem."""

from functools import cached_property

import numpy as np
from pyomo.core import Var

from ..benders.auxiliary import complete, is_unbounded
from ..benders.formulation import Answer, GivenRule, Traits
from ..benders.precision import Precision, smallest
from ..benders.run import Run, Stop
from ..core.arrays import Floats
from ..core.errors import InputError
from ..rules.registry import NamedRule, RuleChoice, find_linear_rule
from ..solvers.master import Master
from ..solvers.numerics.objective import least_cost
from .base import ModelFormulation
from .oracle import OracleSubproblem, is_fractional
from .pieces import Pieces, compiled, one_piece
from .problem import ModelProblem


class OracleDecomposition(ModelFormulation):
    """The oracle sees `master_vars`. The model's other variables stay in the master."""

    def __init__(self, problem: ModelProblem, run: Run) -> None:
        super().__init__(problem, run)
        assert problem.oracle is not None
        self.oracle = problem.oracle
        self.traits = Traits(
            stabilise=is_fractional(self.oracle), has_full_model=False, has_duals=False
        )

    @cached_property
    def linking(self) -> list[Var]:
        chosen = self.problem.master_vars
        if chosen is None:
            everything = self.problem.model.component_data_objects(Var, active=True)
            chosen = [variable for variable in everything if variable.is_integer()]
        if not chosen:
            raise InputError("name the variables that the oracle is given, in master_vars")
        return chosen

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        return find_linear_rule("solver")

    def pieces(self) -> Pieces:
        found = compiled(self.problem.model, self.linking, self.run.check)
        return one_piece(found, np.ones(len(found.variables), bool))

    def build_master(self) -> Master:
        return self.master_from(self.split.master, len(self.linking))

    def build_subproblem(self) -> OracleSubproblem:
        size = len(self.linking)
        own = self.master.program.part(slice(0), slice(size))
        return OracleSubproblem(self.oracle, own, self.units[:size], self.names, self.run.sign)

    def build_full_model(self) -> Master:
        raise InputError("a model with an oracle has no undecomposed form")

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        run, master, lower_bounds = self.run, self.split.master, self.subproblem.lower_bounds
        self.notes += (
            f"Master variables: {master.cost.size:,}, of which the oracle sees "
            f"{len(self.linking):,}. Blocks: {lower_bounds.size:,}, "
            "added to the model's objective.",
        )
        if master.crossed:
            raise Stop("infeasible")
        if is_unbounded(master, run):
            raise InputError("with an oracle, the model's own objective must have a limit")
        offset = master.offset
        run.precision = Precision(unavoidable=offset, offset=offset, least=smallest(master.cost))
        run.raise_bound(least_cost(master) + lower_bounds.sum())
        self.take_start()

    def try_start(self, point: Floats) -> None:
        with self.run.unstoppable():
            self.fix_and_solve(point)

    def fix_and_solve(self, point: Floats) -> float:
        """Evaluate the plan. If a linking variable is continuous, that proves no bound."""
        master, plan = self.master.program, point[: len(self.linking)]
        if (full := complete(master, plan, self.run)) is not None:
            found = self.subproblem.separate(plan, self.run.context, exact=True)
            self.run.update_incumbent(found.cost(master.value(full)), full)
        decided = (master.integer | (master.lower == master.upper))[: plan.size].all()
        return np.inf if decided else -np.inf

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        found = self.subproblem.separate(point[: len(self.linking)], self.run.context, exact=True)
        return Answer(
            cost=found.cost(self.split.master.value(point)), variables=self.solution(point)
        )
