"""Which of the three layouts a table has: the one with the most evidence, if it leads.

Evidence is weighed on the scale of `doubts`. Flags or usual names that make a list of pairs weigh
`CERTAIN`, other usual names `NAMED`, the words of names `WORDED`, and coordinates that were made
from shapes `SHAPED`. Values alone mostly weigh less, so they decide where names say nothing.
"""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...core.errors import InputError, counted, some
from ..doubts import Reading, weigh
from ..labels import label_key
from . import coordinates, evidence
from .column import Column
from .coordinates import Axes
from .names import AXIS_ROLES, hint_of, is_placeholder, style
from .table import Table

CERTAIN, NAMED, WORDED, SHAPED = 20, 12, 9, 7
NOT_COSTS = ("demand", "population", "fixed cost", "capacity", "other")

_NO_EVIDENCE = -2

_POSITIONAL = {
    ("long", 3): ("client", "site", "cost"),
    ("points", 2): ("x", "y"),
    ("points", 3): ("id", "x", "y"),
}


def listed_places(table: Table, columns: list[Column]) -> list[Column]:
    """The columns of numbers whose headings are labels of rows, here or in a table beside."""
    known = set().union(*table.beside.values())
    for column in table.columns[:3]:
        if column.holds_labels and table.rows.size <= 50 * len(table.columns):
            keys = set(map(label_key, column.cells))
            if not column.numeric or 2 * len(columns) > len(keys):  # a few numbers prove nothing
                known |= keys
    return [c for c in columns if c.name and c.measures and label_key(c.name) in known]


def _mostly_places(table: Table, sites: list[Column]) -> bool:
    return len(sites) > 1 and 2 * len(listed_places(table, sites)) > len(sites)


def possible_sites(table: Table) -> list[Column]:
    """The columns of numbers that no name explains, without a leading id."""
    named = [table.flagged(f"{role}_column") for role in ("client", "site", "demand", "fixed_cost")]
    columns = [c for c in table.having(None) if c.measures and c not in named]
    columns = [c for c in columns if not (c.hint and c.hint.is_id)]
    if columns and columns[0] is table.columns[0] and evidence.is_serial(columns[0]):
        return columns[1:]
    return columns


def _series(columns: list[Column]) -> list[Column]:
    """The largest group that is named like `Site 1, Site 2` or `A, B`."""
    styles = Counter(style(column.name) for column in columns if column.name)
    usual, count = styles.most_common(1)[0] if styles else ("", 0)
    return [column for column in columns if count > 1 and style(column.name) == usual]


def wide_weight(table: Table, sites: list[Column]) -> float:
    """The evidence that these columns are one kind of quantity, and that it is a cost."""
    if _mostly_places(table, sites):
        return WORDED - 1
    if not sites or table.rows.size < evidence.FEWEST_ROWS:
        unnamed = 1 < len(sites) <= 3 and all(is_placeholder(c.name) for c in sites)
        negative = any(np.nanmax(column.sample, initial=-1) < 0 for column in sites[:3])
        return 1 + 2 * (len(_series(sites)) > 2) - (unnamed and negative)
    sites = evidence.near_ends(sites)
    count, values, series = len(sites), evidence.samples(sites), _series(sites)
    odd = int(evidence.odd_columns(values).sum())
    distances = count > 1 and evidence.like_distances(values)
    negative = (values < 0).mean(axis=0) > 0.5
    signed = np.unique(values[values < 0]).size > 2
    few = 1 < count <= 3  # as many as coordinates and a demand would be
    signs = [
        (3, 4 * len(series) >= 3 * count and not (few and is_placeholder(series[0].name))),
        (2, distances),
        (min(3, count - odd - 3), count - odd > 3),
        (-2, 3 * odd > count),
        (-1, odd > 1 and 2 < count <= 8),
        (-1, few and count <= (table.settings.p or 1) and not odd),
        (-1, few and not distances and table.rows.size >= 5 * (count - 1) and not odd),
        (-1, few and odd == 1),
        (-2, few and signed and not negative.any() and not table.settings.maximize),
        (-2, negative.any() and not negative.all() and not table.settings.maximize),
        (-2, 2 * sum(column.suggests(*NOT_COSTS) for column in sites) >= count),
    ]
    return 1 + sum(weight for weight, present in signs if present)


def wide_beside_axes(table: Table, axes: coordinates.Axes) -> float:
    """A table with coordinates is a matrix only if its other columns are evidently sites."""
    sites = [c for c in possible_sites(table) if c not in (axes.x, axes.y)]
    sites = [c for c in sites if not c.suggests(*NOT_COSTS, *AXIS_ROLES)]
    if _mostly_places(table, sites):
        return NAMED + 3
    series = _series(sites)
    of_sites = series and (hint := hint_of(series[0].name)) is not None and hint.role == "site"
    if of_sites or any(style(axes.x.name) == style(c.name) != c.name.casefold() for c in sites):
        return NAMED
    if len(sites) < 3 - bool(series) or table.rows.size < evidence.FEWEST_ROWS:
        return 0
    values = evidence.samples(evidence.near_ends(series or sites))
    if evidence.grow_with_distance(values, axes.x.sample, axes.y.sample):
        return NAMED + 3
    alike = evidence.like_distances(values) and not evidence.odd_columns(values).any()
    return (NAMED if series else NAMED - 2) if alike else 0


def guessed_points(table: Table, sites: list[Column]) -> list[Reading]:
    """Points whose coordinates no name marks. Without evidence, the first two columns stand in."""
    if len(sites) < 2:
        return [Reading("points", {"layout": "points"}, _NO_EVIDENCE - 3)]
    found = [(coordinates.Axes(sites[0], sites[1], False), float(_NO_EVIDENCE))]
    if table.rows.size >= evidence.FEWEST_ROWS:
        sites = evidence.near_ends(sites)
        values = evidence.samples(sites)
        odd = dict(zip(sites, evidence.odd_columns(values), strict=True))
        distances = evidence.like_distances(values)
        guessed = [
            (axes, weight)
            for axes, weight in coordinates.guessed_axes(sites)
            if len(sites) <= 3 or odd[axes.x] or odd[axes.y] or weight > 1 + 2 * distances
        ]
        found = guessed[:4] or found
    bare = not table.has_header and sum(column.numeric for column in table.columns) == 2
    if bare and table.rows.size > evidence.FEWEST_ROWS:
        found = [(axes, max(weight, wide_weight(table, sites))) for axes, weight in found]
    return [Reading(f"points, with {a}", {"layout": "points", **a.keywords}, w) for a, w in found]


def long_weight(table: Table) -> float:
    """The evidence of two columns of labels and one of costs."""
    client, site = table.flagged("client_column"), table.flagged("site_column")
    if table.settings.cost_column is not None:
        return CERTAIN
    if client and site and client is not site and not (client.distinct and site.distinct):
        return CERTAIN
    labels = [column for column in table.columns if column.holds_labels]
    repeating = [column for column in labels if not column.distinct]
    often = [column for column in repeating if 4 * column.levels <= 3 * table.rows.size]
    paired = table.having("client", "origin") and table.having("site", "destination")
    if paired and table.having("cost") and len(repeating) > 1:
        return CERTAIN
    numeric = [column for column in table.having(None) if column.measures]
    keys = (labels + [column for column in numeric[:6] if column.integer])[:6]
    if table.having("cost") and (len(labels) > 1 or sum(not k.distinct for k in keys[:2]) == 2):
        return WORDED + 2
    if len(labels) > 1 and (len(often) == len(labels) or (paired and len(numeric) == 1)):
        return WORDED + 2 if len(numeric) < 4 else _pairs_weight(table, keys)
    return _pairs_weight(table, keys)


def _pairs_weight(table: Table, keys: list[Column]) -> float:
    """The evidence that two columns repeat like labels, but never the same two."""
    weight, rows = _NO_EVIDENCE - 3.0, table.rows.size
    columns = [column for column in table.columns if column.role != "row number"]
    for first, second in combinations([key for key in keys if not key.distinct], 2):
        if 2 * min(first.levels, second.levels) > rows or evidence.pair_count(first, second) < rows:
            continue
        density = rows / (first.levels * second.levels)
        if first.holds_labels and second.holds_labels:
            often = 4 * max(first.levels, second.levels) <= 3 * rows
            weight = max(weight, (WORDED + 2 if density > 0.4 else 4) if often else 0)
        elif len(columns) == 3 and columns[:2] in ([first, second], [second, first]):
            named = len({style(c.name) for c in columns if len(c.name) > 1}) > 1
            weight = max(weight, WORDED if named else wide_weight(table, possible_sites(table)))
        elif rows >= 9 and (density > 0.6 or (rows > 30 and _in_runs(first))):
            weight = max(weight, SHAPED + (density == 1))
    return weight


def _in_runs(column: Column) -> bool:
    """Whether equal cells stand together."""
    return bool(np.count_nonzero(np.diff(column.factors[0])) < column.levels)


def layout_of(table: Table) -> str:
    """`wide`, `long` or `points`. The table's settings gain the keywords of that reading."""
    settings = table.settings
    if not table.has_header and settings.labels is None:
        table.columns[0].role = None
    _free_headings(table)
    _demand_as_label(table)
    if settings.layout or settings.labels is not None:
        layout = settings.layout or "wide"
    else:
        cause = "the names and the values do not settle the table's --layout"
        keywords = dict(weigh(cause, _readings(table), table.warnings).keywords)
        layout = keywords.pop("layout")
        table.settings = replace(settings, **keywords)
    flagged = table.flagged("x_column") or table.flagged("client_column")
    if layout != "wide" and not table.has_header and not flagged:
        _name_by_position(table, layout)
    return layout


def _readings(table: Table) -> list[Reading]:
    sites, axes = possible_sites(table), coordinates.named_axes(table)
    long = long_weight(table)
    if axes is None:
        _check_anything_to_solve(table, sites, has_pairs=long >= WORDED)
        points = guessed_points(table, sites)
        wide = max(wide_weight(table, sites), points[0].weight - 2)  # no guess is clear
    else:
        weight, wide = _points_weight(table, axes), wide_beside_axes(table, axes)
        if 2 * evidence.pair_count(axes.x, axes.y) > table.rows.size:  # no list of pairs does so
            long = long if long == CERTAIN else 0
        elif long >= WORDED and weight < NAMED:
            weight = 0
        points = [Reading("points", {"layout": "points"}, weight)]
        sites = [c for c in sites if c not in (axes.x, axes.y) and not c.suggests(*NOT_COSTS)]
    matrix = f"a matrix of costs to {counted(len(sites), 'site')} ({some(sites, 3)})"
    return [
        Reading("a list of pairs and their costs", {"layout": "long"}, long),
        *points,
        Reading(matrix, {"layout": "wide"}, wide),
    ]


def _points_weight(table: Table, axes: Axes) -> float:
    if table.flagged("x_column") or table.flagged("y_column"):
        return NAMED + 1
    if table.shapes in ("polygons", "text", "pairs"):
        return SHAPED
    return NAMED if axes.x.role and axes.y.role else WORDED


def _check_anything_to_solve(table: Table, sites: list[Column], *, has_pairs: bool) -> None:
    """Refuse a table without coordinates that lacks labels, or anything like costs."""
    first, *others = table.columns
    labelled = any(not c.measures or c.role in ("id", "client") for c in others)
    if first.holds_labels and first.levels == 1 and first.cells[0] == "" and not labelled:
        raise InputError(f"column {first} is empty; fill it, or pass --ignore-column")
    if has_pairs:
        return
    if len(sites) < 2 and (lone := table.having("latitude", "longitude")):
        raise InputError(
            f"{lone[0]} has no partner, and points need latitude and longitude; "
            "see --x-column and --y-column"
        )
    unexplained = [column for column in sites if not column.suggests(*NOT_COSTS)]
    if table.lacking and len(unexplained) < 3:
        raise InputError(table.lacking)
    described = table.having("demand", "population") or table.hinted("demand", "population")
    if not unexplained and described and not any(c.numeric for c in table.having("cost", "site")):
        raise InputError("the table has demand, but no costs or coordinates; pass it as --demand")


def _free_headings(table: Table) -> None:
    """Columns headed by the rows' labels are places, even if one is called Supply or Lat."""
    places = listed_places(table, table.columns)
    if len(places) > 2 and 2 * len(places) >= len(table.columns):
        for column in places:
            column.role = column.hint = None


def _demand_as_label(table: Table) -> None:
    """In `facility, demand, distance`, the demand is a client's number."""
    labels = [column for column in table.columns if column.holds_labels]
    if [column.role for column in labels] == ["site"] and table.having("cost"):
        for column in table.having("demand"):
            if not column.distinct and evidence.pair_count(labels[0], column) == table.rows.size:
                column.role = "client"


def _name_by_position(table: Table, layout: str) -> None:
    names = _POSITIONAL.get((layout, len(table.columns)))
    if names is None:
        raise InputError(
            f"a {layout} table of {len(table.columns)} columns needs a header, "
            "or flags that give the columns' positions, such as --x-column 2"
        )
    table.columns = [
        Column(name, column.cells, column.position, place=column.place)
        for name, column in zip(names, table.columns, strict=True)
    ]
