"""Telling the benchmark formats from one another, and from tables, by their content."""

import re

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
_UFLLIB_NAME = re.compile(r"\s*FILE[ \t]*:.*(?=\s*(\Z|[-+.\d]+(\s|\Z)))", re.IGNORECASE)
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
    if not _TWO_COUNTS.match(text):
        return None
    tokens = Tokens(text)
    first_line = re.compile(r"\S.*").search(text)
    width = len(first_line[0].split()) if first_line else 0
    found = _format_by_size(tokens, width)
    if found is None and not likely_table:  # a damaged file, whose reader says what is wrong
        found = {2: "orlib-cap", 3: "orlib-pmed"}.get(width)
    return None if found is None else _READERS[found](tokens)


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
