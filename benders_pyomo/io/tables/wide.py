"""The wide layout: a matrix with a row per client and a column per site, or the transpose.

Some of its rows may describe its columns. These margins also show its orientation.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools
from ...core.errors import InputError
from ..doubts import Reading, unclear
from ..draft import numbered
from ..labels import label_key, text_of
from . import attributes, coordinates, evidence, headings
from .attributes import AMOUNTS
from .column import Column, rough_values
from .headings import label_column
from .long import side_evidence
from .names import AXIS_PAIRS, AXIS_ROLES, DESCRIBING, hint_of, role_of
from .parts import Listing, Main, Matrix
from .table import Table

_EDGE = 3


def edge_rows(table: Table) -> list[int]:
    """The rows that may be margins."""
    return sorted({at % table.rows.size for at in range(-_EDGE, _EDGE)})


def _row_roles(table: Table, labelling: Column) -> dict[int, str | None]:
    """What each row at the edge holds, by flag or by a label that heads no column."""
    settings, roles = table.settings, {}
    flagged = {label_key(name): AMOUNTS[k][1][0] for k in AMOUNTS for name in settings.columns(k)}
    headings = {label_key(column.name) for column in table.columns if column.role is None}
    for row in edge_rows(table):
        label = text_of(labelling.cells[row])
        hint = hint_of(label) if label_key(label) not in headings else None
        worded = hint.role if hint and hint.firm and hint.role != "population" else None
        usual = "demand" if label_key(label) == "required" else role_of(label)
        roles[row] = flagged.get(label_key(label)) or usual or worded
    for pair in AXIS_PAIRS:  # coordinates come in twos, and X and Y may be two of many letters
        lettered = sum(len(text_of(cell)) == 1 for cell in labelling.cells[:9]) > 2
        if not set(pair) <= set(roles.values()) or lettered or table.rows.size < 4:
            roles = {row: None if role in pair else role for row, role in roles.items()}
    return roles


def sites_are_rows(table: Table, labelling: Column | None) -> bool:
    """As `--transpose` says, or as the textbook's row of demand shows."""
    settings = table.settings
    if labelling is None or settings.transpose or settings.labels is not None:
        return settings.transpose
    roles = set(_row_roles(table, labelling).values())
    has_column = any(column.role in DESCRIBING["client"] for column in table.columns)
    return "demand" in roles and not (has_column or table.flagged("client_column"))


def check_orientation(table: Table, labelling: Column, headings: list[Column], down: str) -> None:
    """Stop or warn if the labels suggest that the matrix lies the other way."""
    if table.flagged(f"{down}_column") or table.settings.labels is not None:
        return
    across = "site" if down == "client" else "client"
    rows, columns = set(map(label_key, labelling.cells)), {label_key(c.name) for c in headings}
    if rows <= columns or columns <= rows:
        return
    confirmed = Reading(f"the rows are {down}s", {f"{down}_column": labelling.handle})
    transposed = Reading("the rows are sites", {"transpose": True})
    if labelling.role == across:
        remedy = "pass --transpose" if down == "client" else "leave out --transpose"
        cause = f"the rows are labelled {labelling}, but are read as {down}s; {remedy}, or confirm"
        raise unclear(cause, [transposed, confirmed] if down == "client" else [confirmed])
    if down == "site" or table.settings.layout or labelling.suggests("client"):
        return
    lead = side_evidence(table, rows, columns) - side_evidence(table, columns, rows)
    unnamed = not (table.native or labelling.role == "name")
    square = len(rows) == len(columns) and labelling.name != "" and labelling.role is None
    square &= not labelling.suggests("origin")
    lead -= 2 * labelling.suggests("site") + (unnamed and len(columns) + square > len(rows) > 2)
    if lead < 0 and not any(column.use == "demand" for column in table.columns):
        table.warn("the rows may be the sites, and the columns the clients", confirmed, transposed)


def margin_rows(table: Table, labelling: Column | None, down: str, across: str) -> Bools:
    """Which rows describe the columns, as one labelled `Fixed cost` does."""
    margins = np.zeros(table.rows.size, bool)
    if labelling is None:
        return margins
    for row, role in _row_roles(table, labelling).items():
        if role in DESCRIBING[down] and role_of(text_of(labelling.cells[row])) == role:
            raise table.error(row, labelling, f"the columns are read as {across}s; see --transpose")
        describes = role in DESCRIBING[across] or role in AXIS_ROLES
        margins[row] = describes or _is_ignored(table, labelling, row)
    if margins.all():
        raise InputError("the matrix has no rows of costs")
    return margins


def _is_ignored(table: Table, labelling: Column, row: int) -> bool:
    return label_key(labelling.cells[row]) in map(label_key, table.settings.ignore_column)


def turned(table: Table, margins: Bools, labelling: Column, columns: list[Column]) -> Table:
    """The margin rows as a table of their own, with a row for each of these columns."""
    by_position = {column.position: column for column in table.columns}
    rows = [
        Column(
            labelling.cells[row],
            np.array([by_position[column.position].cells[row] for column in columns], object),
            int(table.rows[row]),
        )
        for row in np.flatnonzero(margins).tolist()
        if not _is_ignored(table, labelling, row)
    ]
    for row in rows:
        row.role = "demand" if label_key(row.name) == "required" else row.role
    positions = np.array([column.place or column.position for column in columns])
    return replace(table, columns=rows, rows=positions, words=("column", "row"), shapes=None)


def point_out_odd_row(table: Table, labelling: Column, columns: list[Column], down: str) -> None:
    """Warn of a first or last row far above the others, as one of fixed costs or demand is."""
    if len(columns) < 2 or table.rows.size < evidence.FEWEST_ROWS or table.settings.layout:
        return
    for row in evidence.odd_rows(evidence.near_ends(columns)):
        label = text_of(labelling.cells[row])
        readings = [
            Reading("the demand of the columns", {"transpose": True, "demand_column": label}),
            Reading("something else", {"ignore_column": label}),
        ]
        if down == "client":
            readings.insert(0, Reading("the fixed costs", {"fixed_cost_column": label}))
        cause = f"the numbers in the row {label!r} are far above the others"
        table.warn(cause, Reading(f"it is a {down}", {"layout": "wide"}), *readings)


def _point_out_empty_corner(table: Table, labelling: Column, columns: list[Column]) -> None:
    """Labels in no order, which are numbers like the costs, may be costs beside a missing one."""
    if labelling.name or not labelling.numeric or table.native or table.settings.labels is not None:
        return
    costs, headings = (
        evidence.samples(columns[:20]),
        rough_values(np.array([c.name for c in columns], object)),
    )
    labels = np.append(labelling.sample, headings)
    alike = labels.max() <= 2 * np.nanmax(costs, initial=0)
    if (
        alike
        and set(headings) != set(labelling.sample)
        and all((np.diff(own) < 0).any() for own in (labelling.sample, headings))
    ):
        table.warn(
            "the first cell is empty, and the first row and column look like costs",
            Reading("they are labels", {"labels": "both"}),
            Reading("they are costs", {"labels": "none", "unreachable": "blank"}),
        )


def propose_matrix(full: Table) -> Main:
    """A matrix may have margins, such as a demand column and a row of fixed costs."""
    headings.set_aside_blocks(full)
    labelling = label_column(full, "site" if full.settings.transpose else "client")
    transposed = sites_are_rows(full, labelling)
    down, across = ("site", "client") if transposed else ("client", "site")
    is_margin = margin_rows(full, labelling, down, across)
    table = full.take(~is_margin) if is_margin.any() else full
    own = labelling and table.columns[full.columns.index(labelling)]
    row_labels = own and table.labels(own, down)
    table.facts += [f"{down}s from {own}"] * (own is not None)
    headings.drop_unfit_hints(table, across)
    listings = [_listing(table, down)]
    columns = headings.cost_columns(table, down, across)
    column_labels = headings.heading_labels(table, columns, across)
    if own is not None and table.has_header and not is_margin.any():
        check_orientation(table, own, columns, down)
    for column in columns:
        column.use = "costs"
    headings.check_kinds(table, columns, row_labels or numbered(table.rows.size), across)
    if own is not None:
        point_out_odd_row(table, own, columns, down)
        _point_out_empty_corner(table, own, columns)
    if labelling is not None and is_margin.any():
        listings.append(_listing(as_columns := turned(full, is_margin, labelling, columns), across))
        full.margins = as_columns.columns
    full.columns = table.columns
    matrix = Matrix(table, columns, transposed, row_labels or None, column_labels, own)
    return Main(matrix, [listing for listing in listings if not listing.empty])


def _listing(table: Table, kind: str) -> Listing:
    listing, axes = Listing(kind, table), coordinates.named_axes(table)
    made = table.shapes or table.flagged("x_column") or table.words[0] == "column"
    if axes is not None and (made or len(axes.x.name) > 1):  # a column X may be a site
        listing.place(coordinates.axes_for_map(table, axes))
    if kind == "site":
        return attributes.add_site_columns(listing)
    attributes.add_demand(listing, attributes.column_for(table, "demand_column", guess=True))
    return listing
