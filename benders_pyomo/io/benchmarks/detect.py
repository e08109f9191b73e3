"""Telling the benchmark formats from one another, and from tables, by their content."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, unknown
from ..doubts import Reading, doubt, unclear, weigh
from ..draft import Draft
from ..settings import Settings
from .lines import orders_that_fit, shape_of
from .order import EXAMPLE
from .orlib import is_pmedcap, pmedcap_starts, read_pmed, read_pmedcap
from .tokens import Tokens
from .tsplib import read_tsplib
from .warehouses import (
    WAREHOUSE_FORMATS,
    has_warehouse_lines,
    read_ufllib,
    read_warehouses,
    ufllib_size,
    warehouse_size,
)

_TSPLIB_KEY = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:[ \t]*\S+[ \t]*$|EDGE_WEIGHT_TYPE[ \t]*:|NODE_COORD_SECTION)",
    re.MULTILINE | re.IGNORECASE,
)
_UFLLIB_NAME = re.compile(r"\s*FILE[ \t]*:.*(?=\s*(\Z|[-+.\de]+(\s|\Z)))", re.IGNORECASE)
_TWO_COUNTS = re.compile(r"\s*[-+]?\d+\s+[-+]?\d+(\s|\Z)")
_COUNTS = re.compile(r"\s*[-+]?[\d.]+[\s,]")
_CHANCE = 20  # rows, up to which a matrix may well begin with their number
_PADDED = re.compile(rb"\s*(\d{1,9})\s+(\d{1,9})\s[\s\d.]*(?=\0)")


class Guess(NamedTuple):
    """The likeliest order of a file's numbers, and the doubt about it."""

    order: str
    warnings: list[str]


def without_padding(content: bytes) -> bytes:
    """Strip what follows a complete warehouse file. Holmberg's end in NULs, and one in junk."""
    if b"\0" in content and (found := _PADDED.match(content)):
        complete = len(found[0].split()) == warehouse_size(int(found[1]), int(found[2]))
        return found[0] if complete else content
    return content


def read_benchmark(text: str, settings: Settings, *, likely_table: bool) -> Draft | Guess | None:
    """The instance in a benchmark file, or the order of other numbers, or else None."""
    chosen = settings.format
    if chosen == "tsplib" or (chosen is None and _TSPLIB_KEY.search(text, 0, 20_000)):
        settings.refuse(["sheet"], "a benchmark format")
        return replace(read_tsplib(text, settings.rounding), keywords={"format": "tsplib"})
    if (name := _UFLLIB_NAME.match(text)) and chosen in (None, "ufllib"):
        return _read("ufllib", Tokens(text, name.end()), settings)
    if chosen is not None:
        return _read(chosen, Tokens(text), settings)
    return _read_bare_numbers(text, settings, likely_table) if _COUNTS.match(text) else None


def _read(name: str, tokens: Tokens, settings: Settings) -> Draft:
    start = 0
    if name == "orlib-pmedcap" and (starts := pmedcap_starts(tokens)):
        numbers = [str(number + 1) for number in range(len(starts))]
        if settings.sheet is None and len(starts) > 1:
            readings = [Reading(f"problem {own}", {"sheet": own}) for own in numbers[:2]]
            raise unclear(f"the file holds {len(starts)} problems, which --sheet numbers", readings)
        if (wanted := str(settings.sheet or 1)) not in numbers:
            raise unknown("problem", wanted, numbers)
        start = starts[int(wanted) - 1]
    else:
        settings.refuse(["sheet"], "a benchmark format")
    if name in WAREHOUSE_FORMATS:
        return read_warehouses(tokens, settings.format)
    if name == "orlib-pmedcap":
        draft = read_pmedcap(tokens, settings.rounding, start)
    else:
        draft = (read_pmed if name == "orlib-pmed" else read_ufllib)(tokens)
    return replace(draft, keywords={"format": name})


def _read_bare_numbers(text: str, settings: Settings, likely_table: bool) -> Draft | Guess | None:
    """A format is taken only if all of the file fits it."""
    first, second, *_ = *text[:1_000_000].strip().split("\n", 2), ""
    if commas := "," in first + second and not re.search(r"\d\s+\d|;", second):
        if second.count(",") <= first.count(",") and second:
            return None  # a table, with no line of counts
        text, likely_table = text.replace(",", " "), True
    elif likely_table and "\t" in first and len(second.split()) == len(first.split()):
        return None
    tokens = Tokens(text)
    width, even = tokens.widths[0], len(set(tokens.widths)) == 1
    plain = not np.isnan(tokens.values).any() and not _is_for_table(settings)
    others = orders_that_fit(tokens) if plain else []
    name = _format_that_fits(tokens, width) if not commas else None
    if name == "orlib-cap" and others and not (even or has_warehouse_lines(tokens)):
        name = None
    if name is not None and (draft := _read_unless_others(name, tokens, settings, others)):
        return draft
    rectangle = even and width > 1 and len(tokens.widths) > 1
    counted = tokens.values[0] == len(tokens.widths) - 1 and not likely_table
    counted &= width <= 3 or len(tokens.widths) > _CHANCE
    if others and (not rectangle or (counted and (name or not _begins_as_graph(tokens)))):
        most = max(own.weight for own in others)
        others += [Reading("a table without counts", {"format": "csv"}, most - 2)] * even
        warnings: list[str] = []
        cause = f"the file does not say what its numbers are. {shape_of(tokens)}"
        order = weigh(cause, others, warnings).keywords["numbers"]
        if "_" in order.partition(";")[0] and not warnings:
            taken = Reading("they are skipped", {"numbers": order})
            warnings.append(doubt("some of the first numbers are not understood", taken))
        return Guess(order, warnings)
    if not (likely_table or settings.layout or np.isnan(tokens.values).mean() > 0.1):
        _refuse_unknown(tokens, settings, plain=plain)
    return None


def _read_unless_others(
    name: str, tokens: Tokens, settings: Settings, others: list[Reading]
) -> Draft | None:
    """Read a format that fits, and warn if the lines do not show that it is the one meant."""
    try:
        draft = _read(name, tokens, settings)
    except InputError:
        if others:
            return None
        raise
    taken, is_graph = Reading(draft.facts[0], draft.keywords), name == "orlib-pmed"
    if others and (name == "ufllib" or (is_graph and tokens.values[0] == tokens.values[1])):
        draft.warnings.append(doubt("the rows may also be points", taken, *others))
    elif others and draft.demand is not None:
        draft.warnings.append(doubt("the vectors may be in another order", taken, *others[:6]))
    elif draft.keywords["format"] == "orlib-cap" and len({*tokens.widths[1:]}) < 2:
        cause = "only the count of numbers shows the format, and --numbers takes another order"
        draft.warnings.append(doubt(cause, taken))
    return draft


def _refuse_unknown(tokens: Tokens, settings: Settings, *, plain: bool) -> None:
    """Refuse numbers that are no table. If a benchmark file may be damaged, its reader says how."""
    width, even = tokens.widths[0], len(set(tokens.widths)) == 1
    cause = f"no known format fits. {shape_of(tokens)}"
    if (
        width in (2, 3)
        and _TWO_COUNTS.match(tokens.text)
        and (not even or _begins_as_graph(tokens))
    ):
        try:
            _read("orlib-cap" if width == 2 else "orlib-pmed", tokens, settings)
        except InputError as error:
            cause += f". If it is an OR-Library file, {error}"
        if even:
            raise unclear(cause, [Reading("a plain table", {"format": "csv"})])
    elif not plain or len(set(tokens.widths[1:])) < 2 or width > 4:
        return
    raise InputError(f"{cause}. Give the order of its numbers, as in --numbers {EXAMPLE!r}")


def _is_for_table(settings: Settings) -> bool:
    return bool(settings.labels or settings.x_column or settings.client_column)


def _format_that_fits(tokens: Tokens, width: int) -> str | None:
    """The format whose header accounts for exactly the numbers that are there, and their ranges."""
    values = tokens.values
    if (width == 2 and is_pmedcap(tokens)) or (width == 1 and pmedcap_starts(tokens)):
        return "orlib-pmedcap"
    if not _TWO_COUNTS.match(tokens.text) or (width > 3 and {*tokens.widths[1:]} == {width}):
        return None
    first, second = values[:2].tolist()
    numbers = values[3 :: max(1, int(min(second, values.size)) + 2)]
    fits = {
        "orlib-pmed": 3 + 3 * second == values.size and _begins_as_graph(tokens),
        "ufllib": ufllib_size(first, second) == values.size and (np.diff(numbers) == 1).all(),
        "orlib-cap": warehouse_size(first, second) == values.size,
    }
    fitting = {2: ["orlib-cap"], 3: ["orlib-pmed", "ufllib"]}.get(width, list(fits))
    return next((name for name in fitting if fits[name]), None)


def _begins_as_graph(tokens: Tokens) -> bool:
    """Whether the rows after the counts begin with two nodes, but for one slip."""
    values = tokens.values
    ends = np.append(values[3::3], values[4::3])
    strays = np.count_nonzero(~((ends >= 1) & (ends <= values[0]) & (ends % 1 == 0)))
    return bool(values.size > 3 and strays <= 1 and values[1] >= 1 and tokens.widths[0] != 2)
