"""A column of cells, with what its name and its values say about it."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints
from ..labels import text_of
from . import numbers
from .names import LABEL_ROLES, Hint, hint_of, role_of

Cells = NDArray[Any]

_SAMPLE = 60
_PADDED = re.compile(r"0\d")  # as ids are, and amounts are not


class UnsavedFormula(str):
    """A formula's cell without a saved value. It looks empty, but cannot be used as such."""

    CAUSE = "the formula has no saved value; recalculate the workbook in a spreadsheet and save it"


def as_cell(value: Any) -> Any:
    """A value from a typed source, as text or a number."""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return str(value) if isinstance(value, int) and value.bit_length() > 1000 else value
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()


def sampled(cells: Cells) -> Cells:
    """Evenly spaced cells: the same rows for every column of a table."""
    return cells[:: max(1, cells.size // _SAMPLE)]


def mostly_numbers(cells: Cells) -> bool:
    """Whether the filled cells are numbers, leaving room for a few mistakes."""
    filled = [cell for cell in sampled(cells) if not numbers.is_missing(cell)]
    count = sum(numbers.is_number(cell) and not _PADDED.match(str(cell)) for cell in filled)
    return 2 * count >= len(filled)


def rough_values(cells: Cells) -> Floats:
    """The cells as numbers, without the care over decimal marks that reading them takes."""
    commas = all(isinstance(cell, str) and "," in cell for cell in cells)
    mark = numbers.evident_mark(cells) or ("," if commas else ".")
    values = np.array([numbers.to_number(cell, mark) for cell in cells])
    for at in np.flatnonzero(np.isnan(values)):
        values[at] = numbers.clock_minutes(cells[at])
    return values


@dataclass(eq=False)
class Column:
    """`role` is what its name or a flag determines, and `hint` what its name only suggests.

    Attributes:
        heading: As the source has it.
        position: Counted from 1.
        place: Its number in its sheet, if `position` may not be that.
        block: How many empty columns part it from the table's first.
        hidden: Whether its workbook does not show it.
        factor: What a description multiplies it by: a number, or the name of another column.
        use: What it became, once it is read.
    """

    heading: Hashable
    cells: Cells
    position: int
    is_index: bool = False
    place: int = 0
    block: int = 0
    hidden: bool = False
    factor: float | str = 1.0
    use: str = ""

    @cached_property
    def name(self) -> str:
        return text_of(self.heading)

    @property
    def handle(self) -> str:
        """What a flag calls it."""
        return self.name or str(self.position)

    @cached_property
    def role(self) -> str | None:
        role = role_of(self.name)
        if self.is_index and role not in LABEL_ROLES:
            return "id"
        if role == "row number" and not self.name and self.position > 1 and self.numeric:
            return None
        return role if role != "row number" or self.numeric else "id" if self.name else None

    @cached_property
    def hint(self) -> Hint | None:
        """Of the hints at labels, a column of numbers keeps only that of an id."""
        hint = hint_of(self.name) if self.role is None else None
        if hint is None or hint.role == "already open":
            return hint
        if hint.role in LABEL_ROLES:
            return hint if not self.measures or (hint.is_id and self.integer) else None
        return hint if self.measures else None

    @property
    def firm(self) -> bool:
        """Whether it has a hint that the other words of its name leave alone."""
        return self.hint is not None and self.hint.firm

    def suggests(self, *roles: str) -> bool:
        return self.role in roles or (self.hint is not None and self.hint.role in roles)

    @cached_property
    def numeric(self) -> bool:
        return self.cells.dtype != object or mostly_numbers(self.cells)

    @cached_property
    def clock(self) -> bool:
        """Whether it holds times such as 1:05:00."""
        if self.numeric:
            return False
        filled = [cell for cell in sampled(self.cells) if not numbers.is_missing(cell)]
        return 2 * sum(numbers.clock_minutes(cell) >= 0 for cell in filled) >= len(filled)

    @property
    def measures(self) -> bool:
        return self.numeric or self.clock

    @property
    def holds_labels(self) -> bool:
        return self.role in LABEL_ROLES or (self.role is None and not self.measures)

    @cached_property
    def sample(self) -> Floats:
        """Some rows' values, with NaN for whatever is not a finite number."""
        values = rough_values(sampled(self.cells))
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def integer(self) -> bool:
        """Whether it is written as digits alone, as numeric ids are."""
        return self.numeric and all(map(numbers.is_digits, sampled(self.cells)))

    @cached_property
    def factors(self) -> tuple[Ints, Cells]:
        """Each row's position among the distinct cells, and those cells."""
        return pd.factorize(self.cells, use_na_sentinel=False)

    @property
    def levels(self) -> int:
        """How many distinct cells it has."""
        return self.factors[1].size

    @property
    def distinct(self) -> bool:
        return self.levels == self.cells.size

    def take(self, rows: Bools | Ints) -> "Column":
        part = replace(self, cells=self.cells[rows])
        vars(part).update({key: vars(self)[key] for key in ("role", "hint") if key in vars(self)})
        return part

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.position}"
