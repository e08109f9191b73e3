"""The two formats of J. E. Beasley's OR-Library: p-median graphs and warehouse location."""

import numpy as np

from ...problem.arrays import Floats, Ints
from ...problem.costs import DenseCosts
from ...problem.errors import InputError, counted, some
from ..draft import Draft, numbered
from ..source import check_entries
from .tokens import Tokens


def read_pmed(tokens: Tokens) -> Draft:
    """``nodes edges p``, then ``i j length`` per edge. Costs are shortest paths."""
    nodes = tokens.count(0, "the number of nodes")
    edges = tokens.count(1, "the number of edges", least=0)
    p = tokens.count(2, "p")
    tokens.expect(3 + 3 * edges, f"the {edges:,} edges of an OR-Library p-median graph")
    if edges < nodes - 1:
        raise InputError(f"the graph is disconnected: {edges:,} edges cannot join {nodes:,} nodes")
    check_entries(nodes * nodes, f"the shortest paths between {nodes:,} nodes")
    table = tokens.table(3, edges, 3)
    ends = np.sort(table.columns(0, 2).whole("a node", 1, nodes) - 1, axis=1)
    lengths = table.columns(2).amounts("an edge's length")[:, 0]
    # The published optima take the last length of an edge that is listed twice.
    last = edges - 1 - np.unique(ends[::-1] @ [nodes, 1], return_index=True)[1]
    facts = [f"OR-Library p-median graph, {counted(nodes, 'node')}", "costs are shortest paths"]
    if last.size < edges:
        facts.append("a repeated edge takes its last length")
    costs = DenseCosts(_shortest_paths(ends[last], lengths[last], nodes))
    return Draft(costs=costs, clients=numbered(nodes), sites=numbered(nodes), p=p, facts=facts)


def _shortest_paths(ends: Ints, lengths: Floats, nodes: int) -> Floats:
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((lengths, tuple(ends.T.astype(np.int32))), shape=(nodes, nodes))
    parts, part = csgraph.connected_components(graph, directed=False)
    if parts > 1:
        apart = some(np.flatnonzero(part != part[0]) + 1)
        raise InputError(f"the graph is disconnected: no path leads from node 1 to {apart}")
    return csgraph.shortest_path(graph, directed=False)


def cap_size(sites: float, clients: float) -> float:
    """How many numbers a warehouse location file holds."""
    return 2 + 2 * sites + clients * (1 + sites)


def read_cap(tokens: Tokens) -> Draft:
    """``sites clients``; ``capacity fixed_cost`` per site; a demand and its costs per client.

    A cost covers the client's whole demand, so the demands count only against capacities.
    """
    sites = tokens.count(0, "the number of sites")
    clients = tokens.count(1, "the number of clients")
    size = f"{counted(clients, 'client')} and {counted(sites, 'site')}"
    tokens.expect(int(cap_size(sites, clients)), f"the {size} of an OR-Library file")
    per_site = tokens.table(2, sites, 2)
    per_client = tokens.table(2 + 2 * sites, clients, 1 + sites)
    column = per_site.columns(0, 1)
    left_to_user = np.isnan(column.values).all() and tokens.word(2)[0].lower() == "capacity"
    capacities = (column.values if left_to_user else column.amounts("a capacity"))[:, 0]
    return Draft(
        costs=DenseCosts(per_client.columns(1).costs()),
        clients=numbered(clients),
        sites=numbered(sites),
        fixed_costs=per_site.columns(1).finite("a fixed cost")[:, 0],
        capacities=capacities if capacities.any() else None,
        loads=per_client.columns(0, 1).amounts("a demand")[:, 0],
        facts=[f"OR-Library warehouse location, {size}", "a cost covers a client's whole demand"],
    )
