"""A problem as the methods see it: a master, a subproblem, and the way back to an answer."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from ..duals.subproblem import Subproblem
from ..problem.arrays import Floats
from ..problem.instance import Instance
from ..problem.result import ASSIGNMENT_COLUMNS
from .run import Run

if TYPE_CHECKING:
    from ..master.master import Master


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A point in the user's terms. `cost` is minimised, and recomputed from the user's data."""

    cost: float
    open_sites: list[Hashable] = field(default_factory=list)
    assignment: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=list(ASSIGNMENT_COLUMNS))
    )
    variables: dict[str, float] = field(default_factory=dict)


class Formulation(ABC):
    """The parts are built when a method first asks for them, on the run's clock."""

    instance: Instance | None = None
    rule_name: str | None = None
    notes: tuple[str, ...] = ()
    stabilise = True  # whether cuts at inner points repay what they cost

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
    def build_master(self) -> "Master":
        """A fresh master."""

    @abstractmethod
    def build_subproblem(self) -> Subproblem:
        """The subproblem, with the run's dual rule."""

    @abstractmethod
    def build_whole(self) -> "Master":
        """The undecomposed MILP, whose leading columns are the columns of the master."""

    @abstractmethod
    def answer(self, point: Floats) -> Answer:
        """Describe a point of the master, and recompute its cost."""

    def prepare(self) -> None:  # noqa: B027
        """Give the run what is cheap to know: a grain, a first point, a first bound.

        Raises ``Stop("infeasible")`` if that is plain already.
        """

    def explain_infeasibility(self) -> str:
        return "no solution satisfies all the constraints"
