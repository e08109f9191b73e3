"""What the formulations of a user's model share: the master, the start and the solution."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from ..benders.final_master import UsersMaster
from ..benders.formulation import Formulation
from ..benders.run import Run
from ..core.arrays import Floats
from ..core.checkpoint import no_check
from ..core.errors import InputError, unknown
from ..cuts.blocks.block import stacked
from ..cuts.blocks.remote import Cluster
from ..cuts.blocks.workers import Host, Processes, Workers
from ..solvers.master import Compiled, Master, master_of
from ..solvers.numerics.presolve import tightened
from ..solvers.numerics.scaling import Scaling
from ..solvers.program import Program
from .duals import load_duals
from .pieces import Pieces
from .problem import ModelProblem
from .split import IDLE, Split, scaling_beside, split
from .two_stage import TwoStage
from .user_model import names_of


class ModelFormulation(Formulation):
    """The master is a scaled copy of the model's master part."""

    def __init__(self, problem: ModelProblem, run: Run) -> None:
        super().__init__(run)
        self.problem, self.notes = problem, problem.notes
        run.warnings += problem.warnings
        if run.options.subproblem == "closed-form":
            raise InputError("a general model has no closed form; give your own as oracle=")
        if run.options.model is not None:
            raise InputError("model= extends a location master; add to your own model instead")

    @abstractmethod
    def pieces(self) -> Pieces:
        """The model as arrays, with the master's columns marked."""

    @cached_property
    def split(self) -> Split:
        with self.run.building(freeing=0.05):  # the model is the user's, but its values need names
            return split(self.pieces(), self.run.check)

    @cached_property
    def units(self) -> Floats:
        """The size of each of the master's columns, in the user's units."""
        return self.split.scaling.column[: self.split.master.cost.size]

    @cached_property
    def names(self) -> list[str]:
        """The names of the master's columns."""
        variables = self.split.variables[: self.split.master.cost.size]
        return ["" if variable is None else variable.name for variable in variables]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.names[: len(self.master.linking)])

    def users_master(self) -> UsersMaster:
        split, (rows, columns) = self.split, self.split.master.matrix.shape
        own = Scaling(split.scaling.row[:rows], self.units).inverse.apply(split.master)
        written = Compiled(own, split.variables[:columns], split.constraints[:rows])
        return UsersMaster(written, self.units, self.names)

    def workers(self, solvers: Sequence[Any], host: Host, *, holds_lock: bool) -> Workers:
        """`holds_lock` says that the solvers spend much time under the interpreter's lock."""
        options = self.run.options

        def on_loss(reason: str) -> None:
            self.notes += (f"The blocks were solved here from some point on: {reason}.",)

        if options.scheduler is not None:
            return Cluster(solvers, host, options.scheduler, on_loss)
        return Processes(solvers, host, options.threads) if holds_lock else Workers(solvers, host)

    def finish(self, status: str) -> None:
        if self.problem.load:
            load_duals(self, self.problem.model, lambda: self.split, status)

    def master_from(self, program: Program, linking: int) -> Master:
        tight = tightened(program)
        scaled, problem = Scaling.of_integer_rows(tight).apply(tight), self.problem
        check = no_check if self.run.options.write_master else self.run.check_clock
        master = master_of(
            scaled, problem.name, self.names, linking, maximizing=problem.maximize, check=check
        )
        written = replace(self.users_master().model, variables=master.compiled.variables)
        return replace(master, written=written, units=self.units)

    def solution(self, x: Floats) -> dict[str, float]:
        """The values by name, loaded into the model if that is asked for.

        Scenarios can have millions of variables, so theirs are listed only where they are not 0.
        """
        split, values = self.split, x * self.split.scaling.column[: x.size] + 0.0
        listed, staged = split.columns[: x.size] != IDLE, isinstance(self.problem.model, TwoStage)
        if staged:
            listed[len(self.names) :] &= values[len(self.names) :] != 0
        own = split.pieces.variables
        variables = [own[place] for place in split.columns[: x.size][listed].tolist()]
        if self.problem.load:
            self.problem.set_values(variables, values[listed].tolist())
        with PauseGC():
            names = [variable.name for variable in variables] if staged else names_of(variables)
        return dict(zip(names, values[listed].tolist(), strict=True))

    def scenario_costs(self, x: Floats) -> dict[str, Any]:
        """The result's fields for a two-stage problem, from a solution of its extensive form."""
        model, split = self.problem.model, self.split
        if not isinstance(model, TwoStage):
            return {}
        owners, chances = model.owners(split.columns), model.scenarios.chances()
        weighted = np.bincount(owners + 1, split.outline.cost * x, chances.size + 1)[1:]
        first = x[: self.units.size] * self.units + 0.0
        return model.described(first, weighted / np.where(chances > 0, chances, 1.0))

    def expected_value_problem(self) -> Program | None:
        """The master beside the mean scenario, if the model has one."""
        model = self.problem.model
        if not isinstance(model, TwoStage) or (mean := model.expected_value()) is None:
            return None
        second, links = mean.scenarios[0].weighted
        program = stacked(self.split.master, [(second, links @ sparse.diags_array(self.units))])
        return scaling_beside(program, np.ones(self.units.size)).apply(program)

    def take_start(self) -> None:
        if self.run.options.start is not None:
            master, point = self.split.master, self._start(self.run.options.start)
            if (master.lower <= point).all() and (point <= master.upper).all():
                self.try_start(point)
            if self.run.best is None:
                self.notes += ("The starting point is infeasible, and was not used.",)

    @abstractmethod
    def try_start(self, point: Floats) -> None:
        """Give the run the best solution at a point within the master's bounds, if it has one."""

    def _start(self, start: Any) -> Floats:
        """A point from values by name, or from the names of the variables that are 1.

        Every other variable takes the value within its bounds that is nearest to 0.
        """
        master, column = self.split.master, {name: k for k, name in enumerate(self.names)}
        point = np.clip(0.0, master.lower, master.upper)
        if not isinstance(start, Mapping):
            start = dict.fromkeys([start] if isinstance(start, str) else start, 1.0)
        for name, value in start.items():
            if name in column:
                point[column[name]] = value / self.units[column[name]]
            elif not self._has_variable(str(name)):
                raise unknown("master variable", name, self.names)
        return np.where(master.integer, np.rint(point), point)

    def _has_variable(self, name: str) -> bool:
        model = self.problem.model
        if isinstance(model, TwoStage):
            return model.has_variable(name)
        return bool(name) and model.find_component(name) is not None
