"""The base of the location problems that are solved as one MILP, on the usual master."""

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ..benders.auxiliary import stop_if_unbounded
from ..benders.formulation import DecompositionCheck, Formulation, GivenRule, Traits
from ..benders.precision import Precision, smallest
from ..benders.run import Run, Stop
from ..core.cost_step import common_step
from ..core.instance import Instance
from ..core.objectives import must_serve_all
from ..rules.registry import CHEAPEST, NamedRule, RuleChoice, find_rule
from ..solvers.numerics.objective import least_cost
from .formulation import Location
from .infeasibility import check_budget, explain

if TYPE_CHECKING:
    from ..solvers.master import Master
    from .full_models import Service


class Undecomposed(Formulation):
    """A subclass gives the clients' part of the model.

    Attributes:
        obstacle: Why the problem has no Benders subproblem here.
    """

    instance: Instance
    obstacle: str
    traits = Traits()

    def __init__(self, instance: Instance, run: Run) -> None:
        super().__init__(run)
        self.instance, self.location = instance, Location(instance, run)
        self.notes = self.location.notes

    @cached_property
    @abstractmethod
    def service(self) -> "Service": ...

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        if given is not None:
            self.run.warn(f"dual_rule has no effect, since {self.obstacle}")
        return find_rule(CHEAPEST.box)

    def decomposition_check(self) -> DecompositionCheck:
        return DecompositionCheck(blocks=1, obstacle=self.obstacle)

    def build_master(self) -> "Master":
        from ..benders.master.conditioning import conditioned
        from .models import location_master

        instance, served = self.instance, self.instance if must_serve_all(self.instance) else None
        return conditioned(location_master(instance, served, self.location.extend, self.run.check))

    def build_subproblem(self) -> NoReturn:
        raise NotImplementedError(self.obstacle)

    def build_full_model(self) -> "Master":
        return self.service.under(self.master)

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        instance, run = self.instance, self.run
        check_budget(instance)
        usable = np.flatnonzero(~instance.plan(instance.keep_closed))
        if not usable.size or self.master.program.crossed:
            raise Stop("infeasible")
        if must_serve_all(instance) and np.isinf(instance.allowed_costs.nearest(usable)[1]).any():
            raise Stop("infeasible")
        self.location.note_objective(self.master.source.program)
        program = self.full_model.source.program
        self.priced_by_lp = bool(program.cost[~program.integer].any())
        sizes = {"unavoidable": program.offset, "offset": program.offset}
        run.precision = Precision.of(
            common_step(program.cost),
            discrete=not self.priced_by_lp,
            least=smallest(program.cost),
            **sizes,
        )
        run.raise_bound(least_cost(program))
        stop_if_unbounded(self.full_model.program, run)
        if run.options.start is not None:
            run.warn(f"start has no effect, since {self.obstacle}")

    @property
    def integer_blocks(self) -> bool:
        return bool(self.service.program.integer.any())

    def explain_infeasibility(self) -> str:
        return explain(self.instance, self.run) or ""
