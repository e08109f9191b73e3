"""Numbers and labels as a reader wants to see them."""

import math
import re
from numbers import Integral, Real

import pandas as pd

MISSING = "\N{EN DASH}"

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def number(value: object, digits: int = 4) -> str:
    """A number with thousands separators and at least `digits` significant digits."""
    if value is None or value is pd.NA or value != value:
        return MISSING
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}"
    size = abs(float(value))
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e15:
        return f"{float(value):.{digits}g}"
    text = f"{float(value):,.{decimals(size, digits)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimals(size: float, digits: int) -> int:
    """How many decimal places show a positive number to this many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(size)))


def percent(fraction: float | None, digits: int = 3) -> str:
    """A fraction as a percentage, which reads 0% or 100% only if it is exactly that."""
    if fraction is None or fraction != fraction:
        return MISSING
    text = number(100 * fraction, digits)
    return "just under 100%" if text == "100" and fraction < 1 - 1e-9 else f"{text}%"


def printable(label: object) -> str:
    """A label on one line, without the characters that XML and UTF-8 cannot hold."""
    return _UNPRINTABLE.sub(" ", str(label))
