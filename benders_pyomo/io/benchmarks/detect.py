"""Telling the benchmark formats from one another, and from tables, by their content."""

import re

from ...problem.errors import InputError
from ..draft import Draft
from ..settings import Settings
from .orlib import cap_size, read_cap, read_pmed
from .tokens import Tokens
from .tsplib import read_tsplib
from .ufllib import read_ufllib, ufllib_size

_TSPLIB_KEY = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:[ \t]*\S+[ \t]*$|EDGE_WEIGHT_TYPE[ \t]*:|NODE_COORD_SECTION)",
    re.MULTILINE | re.IGNORECASE,
)
_UFLLIB_NAME = re.compile(r"\s*FILE[ \t]*:.*(?=\s*(\Z|[-+.\de]+(\s|\Z)))", re.IGNORECASE)
_TWO_COUNTS = re.compile(r"\s*[-+]?\d+\s+[-+]?\d+(\s|\Z)")
_READERS = {"orlib-pmed": read_pmed, "orlib-cap": read_cap, "ufllib": read_ufllib}


def read_benchmark(text: str, settings: Settings, *, likely_table: bool) -> Draft | None:
    """The instance in a benchmark file, or None if the text is something else."""
    chosen = settings.format
    if chosen == "tsplib" or (chosen is None and _TSPLIB_KEY.search(text, 0, 20_000)):
        return read_tsplib(text, settings.rounding)
    if (name := _UFLLIB_NAME.match(text)) and chosen in (None, "ufllib"):
        return read_ufllib(Tokens(text, name.end()))
    if chosen is not None:
        return _READERS[chosen](Tokens(text))
    return _read_bare_numbers(text, likely_table) if _TWO_COUNTS.match(text) else None


def _read_bare_numbers(text: str, likely_table: bool) -> Draft | None:
    first_line = text[:100_000].lstrip().partition("\n")[0]
    if likely_table and "\t" in first_line:
        return None
    tokens, width = Tokens(text), len(first_line.split())
    if found := _format_by_size(tokens, width):
        return _READERS[found](tokens)
    if likely_table or width not in (2, 3):
        return None
    try:  # probably a damaged file, whose reader says what is wrong with it
        return (read_cap if width == 2 else read_pmed)(tokens)
    except InputError as error:
        raise InputError(f"{error}. If it is a plain table, pass --format csv") from None


def _format_by_size(tokens: Tokens, width: int) -> str | None:
    """The format whose header accounts for exactly the numbers that are there."""
    first, second = tokens.values[:2]
    sizes = {
        "orlib-pmed": 3 + 3 * second,
        "ufllib": ufllib_size(first, second),
        "orlib-cap": cap_size(first, second),
    }
    fitting = {2: ["orlib-cap"], 3: ["orlib-pmed", "ufllib"]}.get(width, list(sizes))
    return next((name for name in fitting if sizes[name] == tokens.values.size), None)
