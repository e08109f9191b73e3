"""Warehouse location, in the simple format of M. Hoefer's UflLib and in three other layouts.

The three hold the same count of numbers, for n sites and m clients.
"""

import numpy as np

from ...core.costs import DenseCosts
from ...core.errors import counted
from ..doubts import Reading, weigh
from ..draft import Draft, numbered
from ..pairs import grow_with
from .order import Ordered, ordered
from .tokens import Tokens

WAREHOUSE_FORMATS = {
    "orlib-cap": ("OR-Library", "n m; (capacity fixed)[n]; (load cost[n])[m]"),
    "holmberg": ("Holmberg's", "n m; (capacity fixed)[n]; load[1,m]; cost[n,m]"),
    "avella-boccia": (
        "Avella and Boccia's",
        "n m; demand[1,m]; capacity[1,n]; fixed[1,n]; cost[n,m]",
    ),
}
_AVELLA_COPY = (
    "n m; capacity[n]; fixed[n]; load[m]; cost[m,n]"  # as O. Oliveira's OR-Datasets has it
)


def warehouse_size(sites: float, clients: float) -> float:
    """How many numbers such a file holds."""
    return 2 + 2 * sites + clients * (1 + sites)


def read_warehouses(tokens: Tokens, chosen: str | None) -> Draft:
    """Read a warehouse file. Without a format, line breaks and demand sizes choose the layout."""
    sites = tokens.count(0, "the number of sites")
    clients = tokens.count(1, "the number of clients")
    size = f"{counted(clients, 'client')} and {counted(sites, 'site')}"
    claim, warnings = f"the {size} of an OR-Library file", list[str]()
    layouts = {name: ordered(tokens, own[1], claim) for name, own in WAREHOUSE_FORMATS.items()}
    chosen = chosen or _likeliest(layouts, tokens, warnings)
    blocks, by_client = layouts[chosen].blocks, chosen == "orlib-cap"
    copy = ordered(tokens, _AVELLA_COPY).blocks
    if chosen == "avella-boccia" and grow_with(copy["cost"].values, copy["load"].values[:, 0]):
        blocks, by_client = copy, True
    per_unit = "demand" in blocks
    column = blocks["capacity"]
    left_to_user = np.isnan(column.values).all() and tokens.word(2)[0].lower() == "capacity"
    capacities = (column.values if left_to_user else column.amounts("a capacity")).ravel()
    costs = blocks["cost"].costs()
    demands = blocks["demand" if per_unit else "load"].amounts("a demand").ravel()
    meaning = "a cost is for one unit" if per_unit else "a cost covers a client's whole demand"
    return Draft(
        costs=DenseCosts(costs if by_client else costs.T),
        clients=numbered(clients),
        sites=numbered(sites),
        fixed_costs=blocks["fixed"].finite("a fixed cost").ravel(),
        capacities=capacities if capacities.any() else None,
        demand=demands if per_unit else None,
        loads=None if per_unit else demands,
        facts=[f"{WAREHOUSE_FORMATS[chosen][0]} warehouse location, {size}", meaning],
        warnings=warnings,
        keywords={"format": chosen},
    )


def _likeliest(layouts: dict[str, Ordered], tokens: Tokens, warnings: list[str]) -> str:
    """OR-Library's layout is the usual one, and only it has a line for each demand."""
    starts, orlib = tokens.line_starts(), layouts["orlib-cap"]
    demands = orlib.records[-len(orlib.blocks["load"].values) :]
    alone = starts[demands].all() and starts[demands + 1].all() and not starts[2:].all()
    paired = starts[4] and not starts[3]
    custom = {"orlib-cap": 3 + 6 * alone, "holmberg": 0, "avella-boccia": -6 * paired - 1}
    readings = [
        Reading(
            f"{WAREHOUSE_FORMATS[name][0]} warehouse location",
            {"format": name},
            custom[name] + 12 * starts[layout.records].all() + _plausibility(layout),
        )
        for name, layout in layouts.items()
    ]
    cause = "the lines do not have OR-Library's shape, and other layouts have as many numbers"
    return weigh(cause, readings, warnings).keywords["format"]


def has_warehouse_lines(tokens: Tokens) -> bool:
    """Whether the lines begin where one of the layouts has its rows."""
    starts = tokens.line_starts()
    return any(starts[ordered(tokens, own).records].all() for _, own in WAREHOUSE_FORMATS.values())


def _plausibility(layout: Ordered) -> float:
    """A penalty if the demands exceed the capacities, as costs mistaken for demands tend to."""
    demands = (layout.blocks.get("load") or layout.blocks["demand"]).values
    capacities = layout.blocks["capacity"].values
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
