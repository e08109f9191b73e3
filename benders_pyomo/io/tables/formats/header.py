"""Whether the first row of a table is its header, and whether the second has its units."""

import re
from typing import Any

import numpy as np

from ....core.arrays import Bools, Ints
from ....core.errors import InputError
from ...doubts import Reading, unclear
from ...labels import text_of
from ...settings import Settings
from ..column import Cells, mostly_numbers
from ..names import is_unit, role_of, style
from ..numbers import is_digits, is_missing, is_number

_YEAR = re.compile(r"(19|20)\d\d")
_WORD = re.compile(r"(?!inf|nan)[^\W\d]{3}", re.IGNORECASE)


def has_header(cells: Cells, number: int, settings: Settings, *, main: bool) -> bool:
    top, below = cells[0], cells[1:]
    corner, rest = top[0], top[1:]
    if not any(map(is_number, top)):
        return not all(map(is_missing, top))
    flagged = (settings.client_column, settings.site_column, settings.demand_column)
    if any(map(is_known, top)) or text_of(corner) in flagged:
        return True
    if len(below) and _heads_numbers(top, below, flagged):
        return True
    if not main or len(below) == 0:
        return bool(corner == "")
    if is_number(corner) or (corner != "" and is_missing(corner)):
        verdict = None if _may_number_the_columns(cells) else False
    else:
        verdict = _names_numeric_sites(corner, rest, below[:, 0])
    if verdict is None and settings.layout in ("points", "long"):
        return False
    if verdict is None:
        readings = [
            Reading("it is a header", {"labels": "columns" if is_number(corner) else "both"}),
            Reading("it holds costs", {"labels": "none" if is_number(corner) else "rows"}),
            *[Reading("it is a point", {"layout": "points"})] * (top.size <= 3),
        ]
        cause = f"row {number} may hold costs or the labels of the columns; --labels settles it"
        raise unclear(cause, readings)
    return verdict


def _heads_numbers(top: Cells, below: Cells, flagged: tuple[Any, ...]) -> bool:
    """Whether a row with numbers in it has years, or several words above columns of numbers."""
    names = {a for a, b in zip(top, below[0], strict=True) if _WORD.match(str(a)) and is_number(b)}
    years = [int(text) for text in map(text_of, top[1:]) if _YEAR.fullmatch(text)]
    if not 0 < len(years) == top.size - 1:
        return len(names) > 2 or not names.isdisjoint(flagged)
    steps = np.diff(years)
    rising = steps.size > 0 and 0 < steps.min() <= steps.max() <= 10
    return bool(rising) or not set(map(str, flagged)).isdisjoint(map(str, years))


def _may_number_the_columns(cells: Cells) -> bool:
    """Whether a first row of 0, 1, 2... is more likely a header than distances along a line."""
    top = [text_of(cell) for cell in cells[0]]
    counting = [list(map(str, range(start, start + len(top)))) for start in (0, 1)]
    if cells.shape[0] == cells.shape[1] and set(map(text_of, cells.diagonal())) == {"0"}:
        return False
    return (top == counting[0] and len(top) > 1) or (top == counting[1] and len(top) > 4)


def _names_numeric_sites(corner: str, rest: Cells, first_column: Cells) -> bool | None:
    """Whether a row with numbers after its first cell is a header; None if it may be either."""
    names, labels = set(map(text_of, rest)), set(map(text_of, first_column))
    if names <= labels or (corner and is_corner(corner)):
        return True
    if len(names) < rest.size or (corner and style(corner) == style(text_of(first_column[0]))):
        return False
    if not all(is_digits(cell) for cell in rest if is_number(cell)):
        return None if corner == "" else False
    if corner == "" or (mostly_numbers(first_column) and all(map(is_digits, first_column))):
        return True
    return None


def aligned(headings: list[Any], body: Cells, unheaded: Bools, numbers: Ints) -> list[Any]:
    """Refuse rows longer than the header, unless it only lacks a name for R's row names."""
    beyond = body[:, unheaded] != ""
    if not beyond.any():
        return headings
    if beyond.shape[1] == 1 and beyond.all() and _like_row_names(headings[0], body[:, 0]):
        return ["", *headings[:-1]]
    raise InputError(
        f"row {numbers[beyond.any(axis=1).argmax()]} has more cells than the header; "
        "a cell that contains the separator needs quotes around it"
    )


def _like_row_names(heading: str, cells: Cells) -> bool:
    counting = list(cells) == [str(number + 1) for number in range(cells.size)]
    return counting or not is_corner(heading)


def is_units(row: Cells) -> bool:
    cells = [cell for cell in row if cell != ""]
    if not all(isinstance(cell, str) and is_unit(cell) and not is_number(cell) for cell in cells):
        return False
    return len(cells) < row.size or set(cells) != {"-"}


def is_known(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell)) and role_of(cell) is not None


def is_corner(cell: Any) -> bool:
    """Whether a cell reads as the top left corner of a matrix."""
    slashed = isinstance(cell, str) and not is_missing(cell) and re.search(r"\D[/\\]\D", cell)
    return cell == "" or is_known(cell) or bool(slashed)
