"""The order of the numbers in a plain text, such as ``n m; (capacity fixed)[n]; cost[m,n]``.

A name alone is one number, and may be the size of what follows. Brackets give an array's sizes,
row by row. Parentheses repeat a record of names. `_` skips, and `*` is as many as there are.
"""

import re
from dataclasses import dataclass, field
from math import prod

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ..source import check_entries
from .tokens import Block, Tokens

# TSPLIB's names for half a symmetric matrix: whether it is the upper half, and has the diagonal.
TRIANGLES = {
    "upper_row": (True, False),
    "upper_diag_row": (True, True),
    "lower_row": (False, False),
    "lower_diag_row": (False, True),
}

EXAMPLE = "n m; (fixed capacity)[n]; demand[m]; cost[m,n]"

_SIZES = r"\[\s*([\w*]+(?:\s*,\s*\w+)?)\s*\]"
_ITEM = re.compile(
    rf"[\s;,]*(?:\(([^()]+)\)\s*\[\s*([\w*]+)\s*\]|([^\W\d]\w*)\s*(?:{_SIZES})?)[\s;,]*"
)


@dataclass
class Ordered:
    """The parts of a text.

    Attributes:
        sizes: For each array, the names of its sizes.
        records: The positions at which a line would begin, if each row had its own.
    """

    blocks: dict[str, Block] = field(default_factory=dict)
    sizes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    records: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


def ordered(tokens: Tokens, order: str, claim: str = "") -> Ordered:
    """Every number must have its place. `claim` says what was expected, for the error."""
    found, places, at = Ordered(), dict[str, int](), 0

    def size(name: str, width: int = 1) -> int:
        if name == "*":
            return max(1, -(-(tokens.values.size - at) // width))
        if name not in places and not name.isdecimal():
            raise InputError(f"the order of numbers uses the size {name!r} before giving it")
        return int(name) if name.isdecimal() else tokens.count(places[name], f"the size {name}")

    parts = []
    for fields, repeats in _items(order):
        widths = [_width(name, [size(own) for own in sizes]) for name, sizes in fields]
        count = size(repeats, sum(widths) or 1) if repeats else 1
        places |= {} if repeats or fields[0][1] else {fields[0][0]: at}
        parts.append((fields, repeats, widths, count, at))
        at += count * sum(widths)
    tokens.expect(at, claim or f"the parts of {order!r}")
    for fields, repeats, widths, count, start in parts:
        table, first = tokens.table(start, count, sum(widths)), 0
        found.records = np.append(
            found.records, start + sum(widths) * np.arange(count * bool(repeats))
        )
        for (name, sizes), width in zip(fields, widths, strict=True):
            if name in found.blocks:
                raise InputError(f"the order of numbers has {name!r} twice")
            if name != "_":
                found.blocks[name] = table.columns(first, first + width)
                found.sizes[name] = (repeats, *sizes) if repeats else sizes
            first += width
    return found


def _items(order: str) -> list[tuple[list[tuple[str, tuple[str, ...]]], str]]:
    """Each part as fields and how often they repeat. An array's rows are its repeats."""
    items, at = list[tuple[list[tuple[str, tuple[str, ...]]], str]](), 0
    while at < len(order) or not items:
        if (item := _ITEM.match(order, at)) is None:
            raise InputError(f"the order cannot be read from {order[at:]!r} on; see {EXAMPLE!r}")
        record, repeats, name, given = item.groups()
        sizes = tuple(re.findall(r"[\w*]+", given or ""))
        if record is not None:
            inner = [
                (own[0][0], (rows, *own[0][1]) if rows else ()) for own, rows in _items(record)
            ]
            if any(len(sizes) > 1 for _, sizes in inner):
                raise InputError(f"the record ({record}) may hold numbers and vectors only")
            items.append((inner, repeats))
        elif name in TRIANGLES or not sizes:
            items.append(([(name, sizes[:1])], ""))
        else:
            items.append(([(name, sizes[1:])], sizes[0]))
        at = item.end()
    return items


def _width(name: str, sizes: list[int]) -> int:
    if name in TRIANGLES and sizes:
        return sizes[0] * (sizes[0] + (1 if TRIANGLES[name][1] else -1)) // 2
    return prod(sizes)


def symmetric(values: Floats, name: str) -> Floats:
    """The matrix of which these are one of the `TRIANGLES`."""
    upper, diagonal = TRIANGLES[name]
    size = round((2 * values.size + 0.25) ** 0.5 + (-0.5 if diagonal else 0.5))
    check_entries(size * size, f"a matrix of {size:,} points")
    listed = np.tri(size, k=0 if diagonal else -1, dtype=bool)
    listed = listed.T if upper else listed
    matrix = np.zeros((size, size))
    matrix[listed] = matrix.T[listed] = values
    return matrix


def read_ordered(text: str, order: str, decimal: str | None) -> tuple[dict[str, object], Ordered]:
    """The arrays of a user's text. Words count only if the order has a place for each."""
    text = re.sub(r"(?m)^[ \t]*(#|//|%).*", "", text.replace(",", ".") if decimal == "," else text)
    text = re.sub(r"[,;:=|\[\](){}<>]", " ", text)
    wordless = re.sub(
        r"(?<!\S)(?![-+]?(\d+\.?\d*|\.\d+|inf)(e[-+]?\d+)?(\s|\Z))\S+", "", text, flags=re.I
    )
    labelled = re.search(r"\b(name|label|id|client|site)\b", order)
    found = ordered(tokens := Tokens(text if labelled else wordless), order)
    words = np.array(text.split(), object) if np.isnan(tokens.values).any() else None
    arrays: dict[str, object] = {}
    for name, block in found.blocks.items():
        values, dims = block.values, len(found.sizes[name])
        if words is not None and np.isnan(values).any():
            rows, columns = np.indices(values.shape)
            values = words[block.start + block.stride * rows + columns]
        if name in TRIANGLES and dims == 1:
            arrays["cost"], found.sizes["cost"] = (
                symmetric(block.costs()[0], name),
                found.sizes[name] * 2,
            )
        else:
            arrays[name] = values if dims == 2 else values[:, 0] if dims else values[0, 0]
    return arrays, found
