"""The columns that describe clients or sites: labels, demand, coordinates, costs and status."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, some
from ..doubts import Reading
from ..draft import Draft
from ..labels import label_key
from . import evidence
from .column import Column
from .coordinates import Points, converted
from .names import hint_of
from .systems import DEGREES
from .table import Table

_YES = {"y", "yes", "true", "t", "1", "1.0", "x", "✓", "open", "existing", "ja", "oui", "si", "sí"}
_NO = {"n", "no", "false", "f", "0", "0.0", "", "-", "closed", "new", "candidate", "nein", "non"}
_LABEL_ORDER = {
    "client": ("client", "origin", "id", "name", "site", "destination"),
    "site": ("site", "destination", "id", "name", "client", "origin"),
}
# For each keyword: what its column holds, and the roles that serve, the better one first.
AMOUNTS = {
    "demand_column": ("the demand", ("demand", "population")),
    "fixed_cost_column": ("the fixed costs", ("fixed cost",)),
    "capacity_column": ("the capacities", ("capacity",)),
    "open_column": ("the open sites", ("already open",)),
}
_MOST_NAMED = 3
_MARKED = ("already open", "site")


@dataclass
class Attributes:
    """What a table says about each of its rows."""

    demand: Floats | None = None
    fixed_costs: Floats | None = None
    capacities: Floats | None = None
    already_open: Bools | None = None
    points: Points | None = None

    def arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @property
    def empty(self) -> bool:
        return not self.arrays() and self.points is None

    def take(self, rows: Ints) -> "Attributes":
        points = self.points and replace(self.points, values=self.points.values[rows])
        return Attributes(points=points, **{k: values[rows] for k, values in self.arrays().items()})


def label_candidates(table: Table, kind: str) -> list[Column]:
    """The columns that could name the rows, likeliest first. Row numbers are the last resort."""
    text = [column for column in table.having(None) if not column.measures]
    text.sort(key=lambda column: not column.distinct)
    return table.having(*_LABEL_ORDER[kind]) + text or table.having("row number")


def column_for(table: Table, keyword: str, *, guess: bool = False) -> Column | None:
    """The column that a flag, a usual name or the words of a name give to one of `AMOUNTS`.

    With `guess`, words that are not firm count too, with a warning.
    """
    what, roles = AMOUNTS[keyword]
    if getattr(table.settings, keyword) is not None:
        return table.flagged(keyword)
    taken = [table.flagged(other) for other in (*AMOUNTS, "cost_column", "x_column", "y_column")]
    hinted = [column for column in table.hinted(*roles) if column not in taken and _fits(column)]
    hinted = [column for column in hinted if guess or column.firm]
    for role in roles:
        if column := table.only([c for c in table.having(role) if c not in taken], what, keyword):
            second_best = role != roles[0] or "weight" in column.name.casefold()
            better = [c for c in hinted if second_best and c.suggests(roles[0]) and c.firm]
            return _choose(table, keyword, column, better) if better else column
    if not hinted:
        return None
    first, *others = hinted
    rivals = [c for c in others if c.hint and first.hint and c.hint.role == first.hint.role]
    rivals = [column for column in rivals if column.firm == first.firm]
    return first if first.firm and not rivals else _choose(table, keyword, first, rivals)


def _fits(column: Column) -> bool:
    """Whether the values bear out the hint, so that a guess never turns into an error."""
    if column.suggests("already open"):
        return all(label_key(cell) in _YES | _NO for cell in column.factors[1])
    return column.firm or bool(column.numeric and (column.sample >= 0).all())


def _choose(table: Table, keyword: str, column: Column, rivals: list[Column]) -> Column:
    what = AMOUNTS[keyword][0]
    others = [Reading(f"{what} in {c}", {keyword: c.handle}) for c in rivals[:_MOST_NAMED]]
    table.warn(
        f"the names do not settle which column holds {what}",
        Reading(f"{what} in {column}", {keyword: column.handle}),
        *others or [Reading("it is something else", {"ignore_column": column.handle})],
    )
    return column


def unexplained(table: Table) -> list[Column]:
    """The unused columns that could be amounts, and whose names do not say that they are not."""
    free = [column for column in table.having(None, "total") if column.numeric]
    amounts = ("demand", "population", "fixed cost", "capacity", "cost")
    found = [c for c in free if (c.hint is None or c.suggests(*amounts)) and evidence.is_amount(c)]
    worded = [(column, hint_of(column.name)) for column in table.having(None) if not column.numeric]
    with_units = [c for c, hint in worded if hint and hint.firm and hint.role in amounts[:2]]
    return found + [column for column in with_units if str(column.cells[0])[:1].isdecimal()]


def point_out_marks(table: Table, *, whatever_the_name: bool) -> None:
    """Warn of unused columns of yes and no, which may mark the sites that are already open."""
    marks = []
    for column in table.having(None, "site"):
        words = set(map(label_key, column.factors[1])) if column.levels <= 3 else set()
        if words & _YES and words & _NO and words <= _YES | _NO:
            hint = hint_of(column.name)
            named = hint.role in _MARKED if hint else whatever_the_name
            marks += [column] * ("existing" in words or named)
    if marks and not any(column.use == "already open" for column in table.columns):
        table.warn(
            f"{some(marks, _MOST_NAMED)} may say which sites are open, or are candidates",
            Reading("it is not used", {"ignore_column": [column.handle for column in marks]}),
            Reading(f"the open sites in {marks[0]}", {"open_column": marks[0].handle}),
        )


def point_out(table: Table, columns: list[Column], keyword: str, instead: str) -> None:
    """Warn of columns that were not used, and may hold what `instead` makes do without."""
    what, roles = AMOUNTS[keyword]
    columns = [
        column for column in columns if column.hint is None or column.suggests(*roles, "cost")
    ]
    if columns and getattr(table.settings, keyword) is None:
        table.warn(
            f"{some(columns, _MOST_NAMED)} may hold {what}",
            Reading(instead, {"ignore_column": [column.handle for column in columns]}),
            *(Reading(f"{what} in {c}", {keyword: c.handle}) for c in columns[:_MOST_NAMED]),
        )


def read_demand(table: Table, column: Column | None) -> Floats | None:
    if column is None:
        return None
    table.facts.append(f"demand from {column}")
    return table.values(column, "a demand", least=0)


def read_site_columns(table: Table, found: Attributes, *, any_cost: bool = False) -> Attributes:
    """Add fixed costs, capacities and status. With `any_cost`, a plain `cost` is a fixed one."""
    settings = table.settings
    column = None
    if any_cost and settings.fixed_cost_column is None and not table.having("fixed cost"):
        costs = [column for column in table.having("cost") if "cost" in column.name.casefold()]
        column = table.only(costs, "the fixed costs", "fixed_cost_column")
    if column := column or column_for(table, "fixed_cost_column"):
        table.facts.append(f"fixed costs from {column}")
        found.fixed_costs = table.values(column, "a fixed cost")
    if settings.capacitated and settings.capacity is None:
        if column := column_for(table, "capacity_column", guess=True):
            table.facts.append(f"capacities from {column}")
            found.capacities = table.values(column, "a capacity", least=0)
    elif column := table.flagged("capacity_column") or _some_capacity(table):
        column.use, found.capacities = "capacity, not applied", np.full(table.rows.size, np.nan)
    if column := column_for(table, "open_column"):
        column.use = "already open"
        table.refuse_unsaved(column, column.cells == "")
        words = [label_key(cell) for cell in column.cells]
        good = np.array([word in _YES or word in _NO for word in words])
        table.require(good, [column], "this column of sites to keep open takes yes or no")
        found.already_open = np.array([word in _YES for word in words])
        table.facts.append(f"sites marked in {column} stay open (--ignore-column frees them)")
    return found


def _some_capacity(table: Table) -> Column | None:
    hinted = [column for column in table.hinted("capacity") if column.firm]
    return next(iter(table.having("capacity") + hinted), None)


def describe_clients(draft: Draft, found: Attributes) -> None:
    if found.demand is not None:
        draft.demand = found.demand
    if found.points is not None:
        draft.client_points = _placed(draft, found.points, draft.site_points)


def describe_sites(draft: Draft, found: Attributes) -> None:
    if found.fixed_costs is not None:
        draft.fixed_costs = found.fixed_costs
    if found.capacities is not None:
        draft.capacities = found.capacities
    if found.already_open is not None:
        draft.keep_open = tuple(draft.sites[at] for at in np.flatnonzero(found.already_open))
    if found.points is not None:
        draft.site_points = _placed(draft, found.points, draft.client_points)


def points_of(draft: Draft) -> Points | None:
    """The coordinates that a draft has so far, whose system later ones must follow."""
    values = draft.site_points if draft.client_points is None else draft.client_points
    return None if values is None else Points(values, draft.geographic, draft.system)


def _placed(draft: Draft, points: Points, others: Floats | None) -> Floats:
    """Coordinates in the system of the other side's; the first to come set the system."""
    if others is None:
        draft.geographic, draft.system = points.geographic, points.system
        return points.values
    ours = draft.system or (DEGREES if draft.geographic else None)
    theirs = points.system or (DEGREES if points.geographic else None)
    if ours == theirs or (None in (ours, theirs) and not (draft.geographic or points.geographic)):
        return points.values
    if None in (ours, theirs):
        raise InputError(
            "one table has latitude and longitude and the other x and y; use one kind, "
            "say which with --coordinates, or leave a coordinate out with --ignore-column"
        )
    values = converted(points, ours, geographic=draft.geographic).values
    if not np.array_equal(values, points.values, equal_nan=True):
        draft.facts.append("the layers are brought to one reference system")
    return values


def summary(table: Table) -> str:
    """How a table was understood, ending with the columns that were not."""
    unused = [c for c in table.columns if not c.use and c.role != "row number"]
    return ", ".join(table.facts + [f"unused: {some(unused, 5)}"] * bool(unused))
