"""Numbers as people write them: decimal commas, thousands separators, currencies and units."""

import re
from collections.abc import Iterable
from itertools import islice
from math import isclose, isnan, nan
from typing import Any

CURRENCY = r"(?:US|R)?[$€£¥₹]|USD|EUR|GBP|CHF|CAD|AUD|JPY|CNY|RMB|INR|BRL|MXN|PLN|SEK|NOK|DKK|CZK"
CURRENCY += r"|zł|kr|Kč"
_UNIT = re.compile(
    rf"^([+-]?)({CURRENCY})\s*(?=.*\d$)"
    rf"|(?<=\d)(?:\s*({CURRENCY}|km|mi|miles|mins?|minutes|kg)|\s+([msht]|secs?|tons|units))$"
)
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?P<gap>[{other}\s'\u2019])\d{{3}}((?P=gap)\d{{3}})*([{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(r"|[-\u2013\u2014?.]+|#.*[!?]|#?n/?a|n\.a\.|nan|null|none", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_MOST_EVIDENCE = 100_000


def to_number(cell: Any, mark: str) -> float:
    """The cell's value when `mark` is the decimal mark; NaN if it is not a number then."""
    if not isinstance(cell, str):
        return float(cell)
    if mark == "." or "." not in cell:
        try:
            return nan if "_" in cell else float(cell.replace(mark, "."))
        except ValueError:
            pass
    plain = _UNIT.sub(r"\1", cell.translate(_SIGNS))
    if grouped := _GROUPED[mark].fullmatch(plain):
        plain = plain.replace(grouped["gap"], "")
    return nan if plain == cell else to_number(plain, mark)


def unit_of(cell: Any) -> str:
    """The currency or unit beside a number, if it has one."""
    found = _UNIT.search(cell) if isinstance(cell, str) else None
    return (found[2] or found[3] or found[4]) if found else ""


def clock_minutes(cell: Any) -> float:
    """The minutes in a time written as h:mm or h:mm:ss; NaN for anything else."""
    found = _CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    if found is None:
        return nan
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return 1440 * days + 60 * hours + minutes + seconds / 60


def is_number(cell: Any) -> bool:
    return not (isnan(to_number(cell, ".")) and isnan(to_number(cell, ",")))


def is_digits(cell: Any) -> bool:
    """Whether a cell is written as digits alone, as numeric ids are."""
    return cell.isdecimal() if isinstance(cell, str) else cell >= 0 and float(cell).is_integer()


def is_missing(cell: Any) -> bool:
    """Whether a cell is blank, or one of the usual stand-ins for a missing number."""
    return bool(_MISSING.fullmatch(cell)) if isinstance(cell, str) else bool(cell != cell)


def has_mark(cell: Any) -> bool:
    return isinstance(cell, str) and ("." in cell or "," in cell)


def evident_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark shown by the first cell that is a number under one mark only."""
    for cell in islice(filter(has_mark, cells), _MOST_EVIDENCE):
        if isnan(to_number(cell, ".")) != (no_comma := isnan(to_number(cell, ","))):
            return "." if no_comma else ","
    return None


def customary_mark(
    cells: list[Any], mark: str, separator: str | None, is_count: bool
) -> str | None:
    """The decimal mark when the only marks are as in 1.234 or 1,234; None if it may be either.

    `is_count` says that the quantity, like a count of people, is often an integer in the thousands.
    """
    marked = [cell for cell in cells if has_mark(cell)]
    if all(re.search(rf"\d\s*({CURRENCY})$", cell) for cell in marked) and mark == ".":
        return ","  # as in 3.100 €, since no money has three decimals
    if separator in (",", " "):
        return "."
    if any(not isinstance(cell, str) and cell % 1 for cell in cells):
        return None
    if len(marked) < len(cells) and any(cell.endswith("0") for cell in marked):
        # No format writes both 2.500 and 7 unless the mark separates thousands.
        return "," if mark == "." else "."
    if separator == ";":
        return "," if mark == "," else None
    return "." if mark == "." and len(marked) == len(cells) and not is_count else None


def adds_up(cells: Iterable[Any]) -> bool:
    """Whether the last cell is the sum of the others, give or take their rounding."""
    for mark in ".,":
        *others, last = (to_number(cell, mark) for cell in cells)
        if last and isclose(sum(x for x in others if not isnan(x)), last, rel_tol=1e-3):
            return True
    return False
