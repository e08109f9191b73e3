"""Certifying a solve: sharing its time, writing the file, and saying what that proves."""

import math
import tempfile
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np

from ...benders.formulation import Formulation
from ...benders.inner_run import InnerRun
from ...benders.run import STALLED, Stop
from ...core.arrays import Floats
from ...core.atomic import UNCERTIFIED, replacing
from ...core.errors import InputError, TooLarge
from ...core.verdict import Verdict, identity, verdict_on
from ...rules.registry import CHEAPEST, find_rule
from ..formulation import Location
from ..problem import MinisumProblem
from ..search.heuristics import StartOver
from ..search.root import Root, sift
from .scaling import exact_cost
from .search import Proof
from .trees import Spool

_PROVEN = ("optimal", "infeasible")
_PAIRS_PER_SECOND = 3e6  # that a proof scales to integers


def certify(formulation: Formulation, status: str, path: Path) -> str:
    """Write a certificate after a search that ended with this status, and return the new one.

    The run is left with the bound that the file proves, so that a result says no more than that.
    """
    assert isinstance(formulation, Location)
    run = formulation.run
    reached = min(run.lower, run.upper)
    run.resume()
    try:
        with (
            run.catching_interrupts(),
            replacing(path) as scratch,
            tempfile.TemporaryFile(dir=scratch.parent) as file,
        ):
            prover = Prover(formulation, status, Spool(file))
            ending = prover.search()
            verdict = prover.write(scratch, infeasible=ending == "infeasible")
    except (InputError, KeyboardInterrupt) as error:
        run.warnings.append(f"{UNCERTIFIED}: {str(error) or 'it was interrupted'}")
        run.lower = reached
        return status
    formulation.notes += (f"The certificate {path} shows: {verdict.statement}",)
    if ending == "optimal" and not run.options.gap:
        run.lower = run.upper
    elif ending not in _PROVEN and status in _PROVEN:
        formulation.notes += (f"In floating point the status was {status}; the proof stops short.",)
    elif ending not in _PROVEN and run.lower < reached:
        formulation.notes += (f"In floating point the bound was {run.sign * reached:.15g}.",)
    run.log("certificate")
    return ending


class Prover:
    """Searches for proofs, and keeps the one with the highest bound.

    After a time limit it goes on towards the optimum, for the rest of the time. After an
    interruption it stays at the root, and after any other limit it aims at the bound reached.
    """

    def __init__(self, location: MinisumProblem, status: str, spool: Spool) -> None:
        self.outer, self.status, self.spool = location, status, spool
        outer = location.run
        aimed = status in ("iteration_limit", "precision_limit") and outer.lower > -math.inf
        self.wanted = outer.lower if aimed else math.inf
        # Fixing is left to the proof's own steps. A plan that is optimal needs no improving.
        without = ("fixing", *("local-search", "crossover") * (status == "optimal"))
        self.run = InnerRun(
            outer, self.wanted, without=without, gap=outer.options.gap, method="branch-and-cut",
            subproblem=None, max_iterations=None,
        )  # fmt: skip
        self.location = Location(location.instance, self.run)
        self.location.rule = find_rule(CHEAPEST.box)
        if outer.best is not None:
            self.location.try_plan(outer.best > 0.5)
        self.root, self.proofs = Root(self.location), list[Proof]()
        self.run.gives_up = lambda: self.run.seconds_left < self._seconds_to_finish()

    @property
    def proof(self) -> Proof:
        return max(reversed(self.proofs), key=lambda proof: proof.bound)

    def search(self) -> str:
        """Find at least one proof, and return the status."""
        outer, status = self.outer.run, self.status
        try:
            self._search()
        except Stop as stop:
            status = "time_limit" if stop.status == STALLED else stop.status
        except TooLarge as error:
            outer.warnings.append(f"The certificate stops short, since {error}.")
            status = "precision_limit"
        with outer.unstoppable(), self.run.unstoppable():
            if not self.proofs:
                self._stay_at_root()
            self._report()
        if self.proof.run.proven and self.wanted == math.inf:
            return "infeasible" if outer.best is None else "optimal"
        return status

    def write(self, path: Path, *, infeasible: bool) -> Verdict:
        proof, instance, best = self.proof, self.outer.instance, self.outer.run.best
        plan = None if best is None else best > 0.5
        cost = None if plan is None else exact_cost(instance, plan)
        bound = None if infeasible else proof.bound
        claim = {
            "instance": identity(instance),
            "cost": None if cost is None else cost.as_integer_ratio(),
            "bound": None if bound is None else bound.as_integer_ratio(),
        }
        with path.open("wb") as file:
            self.spool.write(file, claim, proof.scaled.start(plan), proof.top)
        return verdict_on(instance, bound, plan, cost)

    def _seconds_to_finish(self) -> float:
        """The time to write the file, and first to prove the root's bound if nothing is proven."""
        opened, pairs = self.root.heuristics.best.sum(), self.outer.instance.costs.pair_count
        listed = 0 if self.proofs or not opened else pairs / opened
        return self.spool.seconds_to_write + max(0.0, listed / _PAIRS_PER_SECOND - 1)

    def _report(self) -> None:
        """Give the outer run the best plan, the proof's bound, and the count of nodes."""
        outer = self.outer.run
        if self.run.best is not None and self.run.upper < outer.upper:
            self.outer.try_plan(self.run.best > 0.5)
        outer.lower = _rounded_down(self.proof.bound)
        outer.nodes = self.run.nodes + sum(one.run.nodes - self.run.nodes for one in self.proofs)

    def _search(self) -> None:
        root, outer = self.root, self.outer.run
        outer.log("certificate")
        self.location.prepare(heuristics=True, decomposing=True)
        root.begin()
        if root.core is not None:
            sift(root)
        while self.status != "interrupted" or not self.proofs:
            root.dual_ascent()
            if self.status != "optimal":
                root.polish()
            growing = root.growing
            limits = np.where(growing.truncated, growing.lists.cost_bound, np.inf)
            suffices = self.run.proven and not self.proofs  # the root's bound needs no more
            self.proofs.append(proof := self._proof(root.dual, root.dual if suffices else limits))
            try:
                for work in () if self.status == "interrupted" else proof.search(root):
                    if self.status == "optimal":
                        proof.widen_tolerance(work)
                    self._report()
                return
            except StartOver as reason:
                root.lengthen_for(reason.plan)

    def _stay_at_root(self) -> None:
        """Prove what the latest multipliers give, on lists that reach no further."""
        least = np.full(self.outer.instance.n_clients, -np.inf)
        if hasattr(self.root, "ascent"):
            with suppress(TooLarge, Stop), self.run.overtime():
                self.proofs.append(self._proof(self.root.dual, self.root.dual))
        if not self.proofs:
            self.proofs.append(self._proof(least, least))

    def _proof(self, dual: Floats, limits: Floats) -> Proof:
        return Proof(self.location, dual, limits, self.wanted, self.spool)


def _rounded_down(value: Fraction) -> float:
    return float(value) if float(value) <= value else math.nextafter(float(value), -math.inf)
