"""A location problem's undecomposed MILPs: the textbook model and the radius formulation.

The clients' part is written as arrays, since Pyomo would take about as long as the solver.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import psutil
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.checkpoint import Check
from ..core.costs import batches
from ..core.errors import TooLarge
from ..core.instance import Instance
from ..core.neighbours import Neighbours
from ..cuts.blocks.block import stacked
from ..solvers.master import Compiled, LazySequence, Master, Named
from ..solvers.program import Program

# What the arrays and HiGHS need before any branching.
_BYTES_PER_VARIABLE = 2000
_BYTES_PER_NONZERO = 200


@dataclass(frozen=True)
class Service:
    """The clients' variables x, with rows over them and the sites' z. `links` is the z part."""

    program: Program
    links: sparse.csr_array

    @classmethod
    def of(cls, cost: Floats, sites: int, offset: float = 0.0, **columns: Any) -> "Service":
        """With no rows. The x are continuous and at least 0, unless `columns` say otherwise."""
        columns = {"upper": np.inf, "integer": False} | columns
        full: dict[str, Any] = {name: np.full(cost.size, own) for name, own in columns.items()}
        program = replace(Program.of_binaries(cost, offset), **full)
        return cls(program, sparse.csr_array((0, sites)))

    def where(self, x: Any, z: Any = None, lower: Any = -np.inf, upper: Any = np.inf) -> "Service":
        """With the further rows ``lower <= x @ the x + z @ the z <= upper``."""
        x = sparse.csr_array(x)
        x.eliminate_zeros()
        z = sparse.csr_array((x.shape[0], self.links.shape[1]) if z is None else z)
        limits = (np.full(x.shape[0], limit, float) for limit in (lower, upper))
        return Service(
            self.program.with_rows(x, *limits), sparse.vstack([self.links, z], format="csr")
        )

    def under(self, master: Master) -> Master:
        """The full model, whose leading rows and columns are the master's."""
        links = self.links.copy()
        links.resize((links.shape[0], master.program.cost.size))

        def joined(top: Compiled) -> Compiled:
            program = stacked(top.program, [(self.program, links)])
            return Compiled(
                replace(program, offset=program.offset + self.program.offset),
                _followed(top.variables, "service.x", self.program.cost.size),
                _followed(top.constraints, "service.rows", links.shape[0]),
            )

        written = master.written and joined(master.written)
        return Master(None, master.linking, joined(master.compiled), written)


def _followed(own: Any, name: str, count: int) -> LazySequence:
    size = len(own)
    return LazySequence(
        size + count, lambda k: own[k] if k < size else Named(f"{name}[{k - size + 1}]")
    )


def incidence(columns: Ints, width: int, values: Floats | float = 1.0) -> sparse.csr_array:
    """A matrix with one entry in each row, in the given column."""
    entries = np.full(columns.size, values), columns, np.arange(columns.size + 1)
    return sparse.csr_array(entries, (columns.size, width))


def refuse_if_too_large(name: str, variables: int, nonzeros: int) -> None:
    """Raise `TooLarge` with the model's size if it would not fit in the free memory."""
    needed = variables * _BYTES_PER_VARIABLE + nonzeros * _BYTES_PER_NONZERO
    if needed > (free := psutil.virtual_memory().available):
        raise TooLarge(
            f"the {name} model is too large: at least {variables:,} variables and {nonzeros:,} "
            f"nonzeros need about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. "
            "The default method, branch-and-cut, builds no such model."
        )


def textbook_model(instance: Instance, check: Check, *, binary: bool = False) -> Service:
    """Minimise f z + c x subject to sum_i x_ij = 1 and 0 <= x_ij <= z_i. The x may be `binary`."""
    pairs = instance.allowed_costs.pair_count
    refuse_if_too_large("direct", pairs + instance.n_sites, 3 * pairs)
    lists = instance.neighbours(check=check)
    upper = 1.0 if binary else np.inf
    service = Service.of(lists.cost, instance.n_sites, upper=upper, integer=binary)
    return with_assignment(service, lists, check)


def with_assignment(service: Service, lists: Neighbours, check: Check) -> Service:
    """With sum_i x_ij = 1 and x_ij <= z_i, where the leading x are the entries of the lists."""
    check()
    service = service.where(x=incidence(lists.client, lists.cost_bound.size).T, lower=1, upper=1)
    check()
    of_site = incidence(lists.site, service.links.shape[1])
    return service.where(x=sparse.eye_array(lists.site.size), z=-of_site, upper=0)


def radius_model(instance: Instance, check: Check) -> Service:
    """Elloumi's formulation: x_jk is 1 if client j pays more than its k-th distinct cost D_jk.

    Minimise f z + sum_j (D_j1 + sum_k (D_j,k+1 - D_jk) x_jk) subject to
    x_jk + (the z of the sites at D_jk) >= x_j,k-1, where x_j0 = 1 and the last x is 0.
    """
    pairs, sites = instance.allowed_costs.pair_count, instance.n_sites
    refuse_if_too_large("radius", sites, pairs)
    count, usable = 0, np.flatnonzero(~instance.plan(instance.keep_closed))
    for clients in batches(np.arange(instance.n_clients), usable.size):
        check()
        costs = np.sort(instance.allowed_costs.block(clients, usable))
        count += int(((costs[:, 1:] > costs[:, :-1]) & np.isfinite(costs[:, 1:])).sum())
        refuse_if_too_large("radius", count + sites, pairs + 2 * count)
    lists = instance.neighbours(check=check)
    starts = level_starts(lists)  # a row for each D_jk
    cost, first = lists.cost[starts], np.isin(starts, lists.start)
    later = np.flatnonzero(~first)  # an x for each of these rows: it is their x_j,k-1
    steps = incidence(later - 1, starts.size) - incidence(later, starts.size)
    at_level = np.ones(lists.site.size), lists.site, np.append(starts, lists.site.size)
    check()
    service = Service.of(cost[later] - cost[later - 1], sites, math.fsum(cost[first]))
    return service.where(x=steps.T, z=sparse.csr_array(at_level, (starts.size, sites)), lower=first)


def level_starts(lists: Neighbours) -> Ints:
    """The first entry at each distinct cost of each client."""
    rises = np.diff(lists.cost, prepend=np.inf) != 0
    return np.flatnonzero(rises | (np.diff(lists.client, prepend=-1) != 0))
