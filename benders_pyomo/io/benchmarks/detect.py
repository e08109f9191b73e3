"""Telling the benchmark formats from one another, and from tables, by their content."""

import re

from ...core.errors import InputError, unknown
from ..draft import Draft
from ..settings import Settings
from .orlib import is_pmedcap, pmedcap_starts, read_pmed, read_pmedcap
from .tokens import Tokens
from .tsplib import read_tsplib
from .warehouses import WAREHOUSE_FORMATS, read_ufllib, read_warehouses, ufllib_size, warehouse_size

_TSPLIB_KEY = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:[ \t]*\S+[ \t]*$|EDGE_WEIGHT_TYPE[ \t]*:|NODE_COORD_SECTION)",
    re.MULTILINE | re.IGNORECASE,
)
_UFLLIB_NAME = re.compile(r"\s*FILE[ \t]*:.*(?=\s*(\Z|[-+.\de]+(\s|\Z)))", re.IGNORECASE)
_TWO_COUNTS = re.compile(r"\s*[-+]?\d+\s+[-+]?\d+(\s|\Z)")
_PADDED = re.compile(rb"\s*(\d{1,9})\s+(\d{1,9})\s[\s\d.]*(?=\0)")


def without_padding(content: bytes) -> bytes:
    """Strip what follows a complete warehouse file. Holmberg's end in NULs, and one in junk."""
    if b"\0" in content and (found := _PADDED.match(content)):
        complete = len(found[0].split()) == warehouse_size(int(found[1]), int(found[2]))
        return found[0] if complete else content
    return content


def read_benchmark(text: str, settings: Settings, *, likely_table: bool) -> Draft | None:
    """The instance in a benchmark file, or None if the text is something else."""
    chosen = settings.format
    if chosen == "tsplib" or (chosen is None and _TSPLIB_KEY.search(text, 0, 20_000)):
        settings.refuse(["sheet"], "a benchmark format")
        return read_tsplib(text, settings.rounding)
    if (name := _UFLLIB_NAME.match(text)) and chosen in (None, "ufllib"):
        return _read("ufllib", Tokens(text, name.end()), settings)
    if chosen is not None:
        return _read(chosen, Tokens(text), settings)
    return _read_bare_numbers(text, settings, likely_table) if _TWO_COUNTS.match(text) else None


def _read(name: str, tokens: Tokens, settings: Settings) -> Draft:
    if name == "orlib-pmedcap" and (starts := pmedcap_starts(tokens)):
        numbers = [str(number + 1) for number in range(len(starts))]
        if settings.sheet is None and len(starts) > 1:
            raise InputError(f"the file holds {len(starts)} problems; choose one with --sheet N")
        if (wanted := str(settings.sheet or 1)) not in numbers:
            raise unknown("problem", wanted, numbers)
        return read_pmedcap(tokens, settings.rounding, starts[int(wanted) - 1])
    settings.refuse(["sheet"], "a benchmark format")
    if name in WAREHOUSE_FORMATS:
        return read_warehouses(tokens, settings.format)
    if name == "orlib-pmedcap":
        return read_pmedcap(tokens, settings.rounding)
    return (read_pmed if name == "orlib-pmed" else read_ufllib)(tokens)


def _read_bare_numbers(text: str, settings: Settings, likely_table: bool) -> Draft | None:
    first_line = text[:100_000].lstrip().partition("\n")[0]
    if likely_table and "\t" in first_line:
        return None
    tokens, width = Tokens(text), len(first_line.split())
    if found := _format_by_size(tokens, width):
        return _read(found, tokens, settings)
    if likely_table or width not in (2, 3):
        return None
    try:  # probably a damaged file, whose reader says what is wrong with it
        return _read("orlib-cap" if width == 2 else "orlib-pmed", tokens, settings)
    except InputError as error:
        raise InputError(f"{error}. If it is a plain table, pass --format csv") from None


def _format_by_size(tokens: Tokens, width: int) -> str | None:
    """The format whose header accounts for exactly the numbers that are there."""
    values = tokens.values
    if (width == 2 and is_pmedcap(tokens)) or (width == 1 and pmedcap_starts(tokens)):
        return "orlib-pmedcap"
    first, second = values[:2].tolist()
    sizes = {
        "orlib-pmed": 3 + 3 * second,
        "ufllib": ufllib_size(first, second),
        "orlib-cap": warehouse_size(first, second),
    }
    fitting = {2: ["orlib-cap"], 3: ["orlib-pmed", "ufllib"]}.get(width, list(sizes))
    return next((name for name in fitting if sizes[name] == values.size), None)
