"""Warehouse location, in the simple format of M. Hoefer's UflLib and in three other layouts.

The three hold the same count of numbers:

| format | after ``sites clients`` |
|---|---|
| orlib-cap | ``capacity fixed_cost`` per site; a demand and its costs per client |
| holmberg | ``capacity fixed_cost`` per site; the demands; the costs per site |
| avella-boccia | the demands; the capacities; the fixed costs; the costs of a unit, per site |
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.costs import DenseCosts
from ...core.errors import counted
from ..doubts import Reading, weigh
from ..draft import Draft, numbered
from .tokens import Block, Tokens

WAREHOUSE_FORMATS = {
    "orlib-cap": "OR-Library warehouse location",
    "holmberg": "Holmberg's warehouse location",
    "avella-boccia": "Avella and Boccia's warehouse location",
}


@dataclass(frozen=True)
class _Layout:
    """Where a format has each quantity. `records` are the positions that begin its lines."""

    capacities: Block
    fixed_costs: Block
    demands: Block
    costs: Block
    records: Ints


def warehouse_size(sites: float, clients: float) -> float:
    """How many numbers such a file holds."""
    return 2 + 2 * sites + clients * (1 + sites)


def read_warehouses(tokens: Tokens, chosen: str | None) -> Draft:
    """Read a warehouse file. Without a format, line breaks and demand sizes choose the layout."""
    sites = tokens.count(0, "the number of sites")
    clients = tokens.count(1, "the number of clients")
    size = f"{counted(clients, 'client')} and {counted(sites, 'site')}"
    tokens.expect(int(warehouse_size(sites, clients)), f"the {size} of an OR-Library file")
    layouts, warnings = _layouts(tokens, sites, clients), list[str]()
    chosen = chosen or _likeliest(layouts, tokens.line_starts(), warnings)
    layout, per_unit = layouts[chosen], chosen == "avella-boccia"
    column = layout.capacities
    left_to_user = np.isnan(column.values).all() and tokens.word(2)[0].lower() == "capacity"
    capacities = (column.values if left_to_user else column.amounts("a capacity"))[:, 0]
    costs, demands = layout.costs.costs(), layout.demands.amounts("a demand")[:, 0]
    meaning = "a cost is for one unit" if per_unit else "a cost covers a client's whole demand"
    return Draft(
        costs=DenseCosts(costs if chosen == "orlib-cap" else costs.T),
        clients=numbered(clients),
        sites=numbered(sites),
        fixed_costs=layout.fixed_costs.finite("a fixed cost")[:, 0],
        capacities=capacities if capacities.any() else None,
        demand=demands if per_unit else None,
        loads=None if per_unit else demands,
        facts=[f"{WAREHOUSE_FORMATS[chosen]}, {size}", meaning],
        warnings=warnings,
    )


def _layouts(tokens: Tokens, sites: int, clients: int) -> dict[str, _Layout]:
    body, costs_at = 2 + 2 * sites, 2 + 2 * sites + clients
    per_site, per_client = tokens.table(2, sites, 2), tokens.table(body, clients, 1 + sites)
    pairs, by_site = (
        (per_site.columns(0, 1), per_site.columns(1)),
        tokens.table(costs_at, sites, clients),
    )
    site_lines, cost_lines = 2 + 2 * np.arange(sites + 1), costs_at + clients * np.arange(sites)
    runs = 2 + clients + np.array([-clients, 0, sites])
    return {
        "orlib-cap": _Layout(
            *pairs,
            per_client.columns(0, 1),
            per_client.columns(1),
            np.append(site_lines, body + (1 + sites) * np.arange(clients)),
        ),
        "holmberg": _Layout(
            *pairs, tokens.table(body, clients, 1), by_site, np.append(site_lines, cost_lines)
        ),
        "avella-boccia": _Layout(
            tokens.table(runs[1], sites, 1),
            tokens.table(runs[2], sites, 1),
            tokens.table(2, clients, 1),
            by_site,
            np.append(runs, cost_lines),
        ),
    }


def _likeliest(layouts: dict[str, _Layout], starts: Bools, warnings: list[str]) -> str:
    """Choose a layout. OR-Library's is the usual one, and only it has a line for each demand."""
    orlib = layouts["orlib-cap"]
    demands = orlib.records[-len(orlib.demands.values) :]
    alone = starts[demands].all() and starts[demands + 1].all() and not starts[2:].all()
    paired = starts[4] and not starts[3]
    custom = {"orlib-cap": 3 + 6 * alone, "holmberg": 0, "avella-boccia": -6 * paired - 1}
    readings = [
        Reading(
            WAREHOUSE_FORMATS[name],
            {"format": name},
            custom[name] + 12 * starts[layout.records].all() + _plausibility(layout),
        )
        for name, layout in layouts.items()
    ]
    cause = "the lines do not have OR-Library's shape, and other layouts have as many numbers"
    return weigh(cause, readings, warnings).keywords["format"]


def _plausibility(layout: _Layout) -> float:
    """A penalty if the demands exceed the capacities, as costs mistaken for demands tend to."""
    demands, capacities = layout.demands.values, layout.capacities.values
    too_large = demands.max() > capacities.max() or demands.sum() > capacities.sum()
    return -4 * bool(too_large and capacities.any())


def ufllib_size(sites: float, clients: float) -> float:
    """How many numbers follow the line with the name."""
    return 3 + sites * (2 + clients)


def read_ufllib(tokens: Tokens) -> Draft:
    """``sites clients k``, then per site its number, its fixed cost and a cost per client."""
    sites = tokens.count(0, "the number of sites")
    clients = tokens.count(1, "the number of clients")
    p = tokens.count(2, "the number of sites to open", least=0)
    size = f"{counted(clients, 'client')} and {counted(sites, 'site')}"
    tokens.expect(int(ufllib_size(sites, clients)), f"the {size} of a UflLib file")
    table = tokens.table(3, sites, 2 + clients)
    numbers = table.columns(0, 1)
    first = 0 if numbers.values[0, 0] == 0 else 1
    numbers.require(numbers.values == first + np.arange(sites)[:, None], "the next site's number")
    return Draft(
        costs=DenseCosts(table.columns(2).costs().T),
        clients=numbered(clients),
        sites=tuple(range(first, first + sites)),
        fixed_costs=table.columns(1, 2).finite("a fixed cost")[:, 0],
        p=p or None,
        facts=[f"UflLib, {size}"],
    )
