"""`two-phase` for the center, where the worst client's cut alone would hardly move the bound.

A plan that beats the incumbent gives every client a site within the cutoff. So the clients that a
point covers least each get a covering row, in addition to the dual rule's cut. That cut is also
lifted, using the fact that no radius is below the proven bound.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..benders.formulation import Formulation, Search
from ..benders.master.epigraph import Epigraph
from ..benders.two_phase import TwoPhase, components_for
from ..core.arrays import Floats
from ..core.costs import batches
from ..cuts.protocol import FEASIBILITY, Context, Cuts, Separation, Subproblem
from ..location.problem import LocationProblem
from ..solvers.milp.solver import Request

_COVERS = 200  # covering rows at each point; more make fewer, slower rounds
_OPEN = 1e-6
_ANY_GAP = 1e12  # in the solver's units


def two_phase_search(formulation: Formulation, problem: LocationProblem) -> Search:
    """Both arguments are the same center problem, under the two interfaces that the loop uses."""
    return Search(
        "the two-phase loop with covering rows",
        lambda: _CenterLoop(formulation, problem).search(),
        (*components_for(formulation.traits), "local-search"),
        has_master=False,
    )


class _CenterLoop(TwoPhase):
    def __init__(self, formulation: Formulation, problem: LocationProblem) -> None:
        super().__init__(formulation, problem.run)
        self.subproblem = _WithCovers(self.subproblem, problem)

    @property
    def may_become_infeasible(self) -> bool:
        return True

    def _request(self, epigraph: Epigraph) -> Request:
        """Accept any feasible plan, since proving the least theta would take far longer."""
        return replace(
            super()._request(epigraph), absolute_gap=_ANY_GAP * epigraph.units.unit, start=None
        )


class _WithCovers:
    """The subproblem, with cuts that hold only for the plans that beat the incumbent."""

    def __init__(self, worst_client: Subproblem, problem: LocationProblem) -> None:
        self.worst_client, self.problem, self.run = worst_client, problem, problem.run
        self.lower_bounds = worst_client.lower_bounds

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        found = self.worst_client.separate(point, context, exact)
        best = self.run.upper if not exact else min(self.run.upper, found.values[0])
        if best == np.inf:
            return found
        radius = min(self.run.cutoff, np.nextafter(best, -np.inf))
        return replace(found, cuts=Cuts.join(self._lifted(found.cuts), self._covers(point, radius)))

    def _lifted(self, cuts: Cuts) -> Cuts:
        """Lift the cut by raising each cost below the proven bound to that bound."""
        matrix = cuts.matrix.copy()
        if (cuts.block != FEASIBILITY).all():
            most = max(0.0, np.nextafter(cuts.constant[0] - self.run.lower, np.inf))
            matrix.data = np.maximum(matrix.data, -most)
        return replace(cuts, matrix=matrix)

    def _covers(self, point: Floats, radius: float) -> Cuts:
        """The covering rows of the clients that the point covers least."""
        instance = self.problem.equivalent
        costs, clients = instance.allowed_costs, np.arange(instance.n_clients)
        opened, held = np.flatnonzero(point > _OPEN), np.zeros(clients.size)
        for batch in batches(clients, opened.size):
            self.run.check()
            held[batch] = (costs.block(batch, opened) <= radius) @ point[opened]
        short = self.run.rng.permutation(clients)
        short = short[np.argsort(held[short], kind="stable")][:_COVERS]
        rows = sparse.csr_array(-1.0 * (costs.block(short, np.arange(point.size)) <= radius))
        return Cuts(np.full(short.size, FEASIBILITY), np.ones(short.size), rows)
