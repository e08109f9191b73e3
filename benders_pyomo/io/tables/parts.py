"""Where the parts of an instance are. Detection proposes these, and a description states them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...core.checks import Labels
from .column import Column
from .coordinates import Axes
from .table import Table

# Each amount that a listing can give: the side that it describes, and what its column is used as.
AMOUNTS = {
    "demand": ("client", "demand"),
    "loads": ("client", "load"),
    "fixed_costs": ("site", "fixed cost"),
    "capacities": ("site", "capacity"),
    "open": ("site", "already open"),
    "today": ("site", "open today"),
    "groups": ("client", "group"),
}
MARKS = {"open": "keep_open", "today": "today"}  # those that are yes or no, as a draft names them


@dataclass
class Listing:
    """A table with a row for each client, or for each site.

    Attributes:
        by_label: Whether its `labels` find the rows of known places. Otherwise the rows are in the
            places' order, and the labels name them.
        summed: Whether the demand of rows with one label is added up. Otherwise they must agree.
        partial: Whether the places that it lacks are left out, even without `only_listed`.
    """

    kind: str
    table: Table
    labels: Column | None = None
    amounts: dict[str, Column] = field(default_factory=dict)
    axes: Axes | None = None
    by_label: bool = False
    summed: bool = False
    partial: bool = False

    def give(self, amount: str, column: Column | None, fact: str = "") -> None:
        if column is not None:
            self.amounts[amount], column.use = column, AMOUNTS[amount][1]
            self.table.facts.append(fact or f"{amount.replace('_', ' ')} from {column}")

    def place(self, axes: Axes) -> None:
        self.axes = axes
        axes.x.use, axes.y.use = ("longitude", "latitude") if axes.degrees else ("x", "y")

    @property
    def empty(self) -> bool:
        return not self.amounts and self.axes is None


@dataclass
class Matrix:
    """Costs with a row for each client, or if it is `transposed`, for each site.

    Attributes:
        labelling: The column that the `row_labels` are from. Without labels, places are numbered.
    """

    table: Table
    columns: list[Column]
    transposed: bool
    row_labels: Labels | None
    column_labels: Labels | None
    labelling: Column | None = None


@dataclass
class Pairs:
    """Costs with a row for each allowed pair."""

    table: Table
    client: Column
    site: Column
    cost: Column


class Main(NamedTuple):
    """The costs, or the clients whose distances they are, and what else the same table holds."""

    costs: Matrix | Pairs | Listing
    listings: list[Listing]

    @property
    def unlabelled(self) -> set[str]:
        """The sides, of `client` and `site`, that the costs do not name."""
        costs, kinds = self.costs, ("client", "site")
        if isinstance(costs, Matrix):
            labels = (costs.row_labels, costs.column_labels)[:: -1 if costs.transposed else 1]
            return {kind for kind, own in zip(kinds, labels, strict=True) if own is None}
        return set(kinds) if isinstance(costs, Listing) and costs.labels is None else set()
