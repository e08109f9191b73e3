"""The columns that describe clients or sites: labels, demand, coordinates, costs and status."""

import re
from itertools import permutations

import numpy as np

from ...core.errors import some
from ..doubts import Reading
from ..labels import label_key
from . import evidence
from .column import Column
from .names import EXISTING, NO, YES, hint_of
from .parts import Listing
from .table import Table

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
_MOST_NAMED, _MOST_SUMMED = 3, 12
_CHANCE = re.compile(r"(?i)\bprob(a|\b|_)|\bp_|likelihood|frequency|chance|incidence|wahrscheinl")
_MARKED = ("already open", "site")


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
        named = [column for column in table.having(role) if column not in taken]
        if keyword == "demand_column":
            named.sort(key=lambda column: (len(column.name), column.name))
            named[1:] = [c for c in named[1:] if not _same_plan(table, named[0], c)]
        if column := table.only(named, what, keyword):
            rivals = _other_demands(table, column, taken) if keyword == "demand_column" else []
            return _choose(table, keyword, column, rivals) if rivals else column
    if not hinted:
        return None
    first, *others = hinted
    rivals = [c for c in others if c.hint and first.hint and c.hint.role == first.hint.role]
    rivals = [c for c in rivals if c.firm == first.firm and not _same_plan(table, first, c)]
    rivals = rivals or (_other_demands(table, first, taken) if keyword == "demand_column" else [])
    return first if first.firm and not rivals else _choose(table, keyword, first, rivals)


def _other_demands(table: Table, chosen: Column, taken: list[Column | None]) -> list[Column]:
    """The columns whose names say demand about as well. A mere part of the chosen one does not."""
    plain = chosen.suggests("demand") and not re.search("(?i)weight|gewicht", chosen.name)
    named = table.hinted("demand") + ([] if plain else table.hinted("population"))
    named = [
        c for c in named if c.firm or (c.suggests("demand") and (c.sample > chosen.sample).any())
    ]
    free = [c for c in table.having(None, "total") if c.numeric and c is not chosen][:_MOST_SUMMED]
    totals = [a for a, b in permutations(free, 2) if (a.sample == chosen.sample + b.sample).all()]
    rivals = (c for c in dict.fromkeys(totals + named) if c not in (chosen, *taken) and _fits(c))
    return [column for column in rivals if not _same_plan(table, chosen, column)]


def _same_plan(table: Table, first: Column, second: Column) -> bool:
    """Whether one is a multiple of the other, and no fixed cost or capacity makes that matter."""
    settings, a, b = table.settings, np.nan_to_num(first.sample), np.nan_to_num(second.sample)
    beside = settings.fixed_cost or settings.sites is not None or table.having("fixed cost")
    if not np.allclose(a * b.sum(), b * a.sum(), rtol=1e-3):
        return False
    return not (beside or settings.capacitated) or np.array_equal(a, b)


def _fits(column: Column) -> bool:
    """Whether the values bear out the hint, so that a guess never turns into an error."""
    if column.suggests("already open"):
        return all(label_key(cell) in YES | NO for cell in column.factors[1])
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
        words = set(map(label_key, column.factors[1])) if column.levels <= 4 else set()
        if len(words) > 1 and words & EXISTING and column.role is None:
            marks.append(column)
        elif words & YES and words & NO and words <= YES | NO:
            hint = hint_of(column.name)
            named = hint.role in _MARKED if hint else whatever_the_name
            marks += [column] * (named or bool(re.search("(?i)facility.?type", column.name)))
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


def add_demand(listing: Listing, column: Column | None) -> None:
    table = listing.table
    listing.give("demand", column)
    listing.give("loads", next(iter(table.having("load")), None))
    listing.give("groups", table.flagged("group_column"))
    scaled = {table.named(name) for name in table.settings.columns("scale")}
    chances = [c for c in table.having(None) if c.numeric and _CHANCE.search(c.name)]
    if column and column not in scaled and chances and np.ptp(chances[0].sample) > 0:
        table.warn(
            f"{chances[0]} may be a factor of the demand in {column}",
            Reading("it is not used", {"ignore_column": chances[0].handle}),
            Reading("their product", {"scale": f"{column.handle}={chances[0].handle}"}),
        )


def add_site_columns(listing: Listing, *, any_cost: bool = False) -> Listing:
    """Add fixed costs, capacities and status. With `any_cost`, a plain `cost` is a fixed one."""
    table, settings, column = listing.table, listing.table.settings, None
    if any_cost and settings.fixed_cost_column is None and not table.having("fixed cost"):
        costs = [column for column in table.having("cost") if "cost" in column.name.casefold()]
        column = table.only(costs, "the fixed costs", "fixed_cost_column")
    listing.give("fixed_costs", column or column_for(table, "fixed_cost_column"))
    if settings.capacitated and settings.capacity is None:
        listing.give("capacities", column_for(table, "capacity_column", guess=True))
    elif column := table.flagged("capacity_column") or _some_capacity(table):
        listing.amounts["capacities"], column.use = column, "capacity"
    listing.give("today", column := table.flagged("today_column"), f"today's sites from {column}")
    column = column_for(table, "open_column")
    listing.give("open", column, f"sites marked in {column} stay open (--ignore-column frees them)")
    return listing


def _some_capacity(table: Table) -> Column | None:
    hinted = [column for column in table.hinted("capacity") if column.firm]
    return next(iter(table.having("capacity") + hinted), None)
