"""Partial set covering: the cheapest sites that cover a share of the demand."""

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...problem.arrays import Floats
from ...problem.grain import Grain
from ...problem.instance import Instance
from ...problem.objectives import needed_demand, service_value, site_prices
from ...run.state import Stop
from ...subproblems.assignment import Assignment
from ...subproblems.share import ShareCuts
from ..formulation import Outlook, Plans
from ..infeasibility import explain
from ..siting import Siting
from .infeasibility import explain_share
from .sets import as_profits

if TYPE_CHECKING:
    from ...master.master import Master


class Share(Siting):
    """The subproblem is that of maximal covering, and gives feasibility cuts alone."""

    @cached_property
    def equivalent(self) -> Instance:
        return as_profits(self.instance, self.usable, self.run.check)

    def service_terms(self, cheapest: Floats) -> tuple[Floats, Grain]:
        return np.zeros(1), Fraction(0)

    @property
    def partial_cover(self) -> Plans | None:
        prices = site_prices(self.instance)
        alike = prices.min() == prices.max() > 0
        return self if alike and self.extend is None and self.limits.plain else None

    def outlook(self) -> Outlook | None:
        return Outlook(blocks=1) if self.partial_cover is None else None

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        super().prepare(heuristics=heuristics, decomposing=decomposing)
        if service_value(self.instance, self.usable) == np.inf:
            raise Stop("infeasible")
        self.offer(self.usable)

    def build_subproblem(self) -> ShareCuts:
        instance, profits = self.instance, self.equivalent
        return ShareCuts(
            Assignment(profits, self.rule, self.find_box, profits.neighbours()),
            needed_demand(instance),
            lambda plan: service_value(instance, plan) == 0,
        )

    def build_whole(self) -> "Master":
        from ...master.covering import covering_model

        return self.in_masters_units(
            covering_model(self.instance, self.written_master, self.run.check)
        )

    def build_radius(self) -> "Master":
        from ...master.covering import covering_model

        return self.in_masters_units(
            covering_model(self.instance, self.written_master, self.run.check, self.equivalent)
        )

    def explain_infeasibility(self) -> str:
        return (
            explain(self.instance, self.run)
            or explain_share(self.instance, self.run)
            or super().explain_infeasibility()
        )
