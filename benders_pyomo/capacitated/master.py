"""The capacity rows of the location master and of the full model."""

from dataclasses import replace

import numpy as np
from pyomo.core import Constraint

from ..location.full_models import Service, incidence
from ..solvers.master import Master, linear_sum, new_block
from ..solvers.numerics.scaling import unit_of
from .transport import Transport


def with_total_capacity(master: Master, transport: Transport) -> Master:
    """The open sites must hold the total load, and be at least as many as that takes."""
    block, z = new_block(master.model, "capacity"), master.linking
    if (total := transport.least_total) > 0:
        unit = unit_of(np.array([total]), 1024)
        held = linear_sum(transport.capacity / unit, z, or_zero_times=z[0])
        block.total = Constraint(expr=held >= total / unit)
        block.count = Constraint(expr=linear_sum(np.ones(len(z)), z) >= transport.fewest_sites)
    rows = list(block.component_data_objects(Constraint))
    return replace(master, compiled=master.compiled.with_rows(rows))


def with_site_capacities(textbook: Service, transport: Transport) -> Service:
    """Add ``sum_j l_j x_ij <= s_i z_i`` for each site that some load can reach."""
    lists, unit, sites = transport.lists, unit_of(transport.load, 1), transport.capacity.size
    load = transport.load[lists.client] / unit
    used = np.unique(lists.site[load != 0])
    loads = incidence(lists.site, sites, load).T.tocsr()[used]
    return textbook.where(
        x=loads, z=-incidence(used, sites, transport.capacity[used] / unit), upper=0
    )
