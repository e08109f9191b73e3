"""The description of what detection has found, or an outline where it has found nothing."""

import json
import os
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ..draft import Draft
from ..settings import Settings
from ..source import beginning, read_bytes
from ..tables.column import Column
from ..tables.parts import Listing, Matrix, Pairs
from ..tables.table import Table
from .cells import letters
from .document import AXES, KEYWORDS, PATHS, VERSION, Document

_OUTLINE = """\
# A part is a range of cells, such as "B2:E7" or "B2:E", or the name of a column or an array.
# Keep what applies. A section may have its own `file`, `sheet`, and `range` with a header.

# sheet = "Sheet1"
# numbers = "n m; fixed[n]; (x y demand)[m]; cost[m,n]"  # alone, for a plain text of numbers

# [costs]             # leave it out if the costs are the distances between points
# rows = "clients"    # or "sites", or "pairs"
# values = "B2:E"
# clients = "A2:A"
# sites = "B1:E1"

# [clients]
# labels = "name"
# demand = "demand"
# latitude = "lat"    # or x and y
# longitude = "lon"

# [sites]             # these may have coordinates too
# labels = "name"
# fixed_costs = "fixed cost"
# capacities = "capacity"
"""


def described(source: Path, draft: Draft, settings: Settings, folder: Path) -> str:
    """The text of a description that is to be saved in `folder`."""
    defaults, top = Settings(), dict[str, Any](version=VERSION)
    if "format" in draft.keywords:
        top |= {"file": _relative(source, folder), "sheet": settings.sheet}
    elif draft.p is not None and settings.min_sites is None and settings.max_sites is None:
        top["p"] = draft.p
    top |= draft.keywords | {"encoding": settings.encoding}
    top |= {
        k: getattr(settings, k) for k in KEYWORDS if getattr(settings, k) != getattr(defaults, k)
    }
    top |= {name: _relative(top[name], folder) for name in PATHS if name in top}
    parts = [p for p in draft.parts if not (isinstance(p, Listing) and p.empty and not p.labels)]
    kinds = [f"{part.kind}s" if isinstance(part, Listing) else "costs" for part in parts]
    texts = [_comments([*draft.warnings, *draft.side_warnings]) + _lines(top)]
    for kind, part in zip(kinds, parts, strict=True):
        own = _listing(part) if isinstance(part, Listing) else _costs(part)
        heading = f"[[{kind}]]" if kinds.count(kind) > 1 else f"[{kind}]"
        texts.append(f"{heading}\n{_lines(_file(part.table, folder) | own)}")
    return "\n".join(texts)


def outline(source: Path, cause: str, folder: Path) -> str:
    lines = [f"  | {line}" for line in beginning(read_bytes(source))]
    seen = _comments([f"The file could not be read as it is: {cause}", *lines])
    return f"{seen}{_lines({'version': VERSION, 'file': _relative(source, folder)})}\n{_OUTLINE}"


def _file(table: Table, folder: Path) -> Document:
    settings, (mark, *others) = table.settings, table.marks or [None]
    found = {"file": _relative(table.source, folder), "sheet": table.sheet}
    if table.filled is None:
        return found | {"numbers": table.order, "array": table.title, "decimal": settings.decimal}
    found["separator"] = table.separator if table.words[1] != "property" else None
    return found | {"decimal": settings.decimal or (None if others else mark)}


def _costs(costs: Matrix | Pairs) -> Document:
    table = costs.table
    if isinstance(costs, Pairs):
        parts = {"clients": costs.client, "sites": costs.site, "values": costs.cost}
        return {"rows": "pairs"} | _columns(table, parts)
    down, across = ("sites", "clients") if costs.transposed else ("clients", "sites")
    if len(table.dims) == 2:
        return {"rows": down, "values": table.title}
    labelling = {down: costs.labelling} if costs.labelling else {}
    scaled = {own.name: by for own in costs.columns if (by := table.scale_of(own)) != 1}
    if table.has_header and (table.header_row is None or scaled):
        named = {"rows": down} | _columns(table, labelling) | {"scale": scaled}
        return named | {"values": [column.name for column in costs.columns]}
    places = [column.place or column.position for column in costs.columns]
    found = {"rows": down, "values": _ranges(places, *_span(table))}
    found |= {part: _ranges([own.place], *_span(table)) for part, own in labelling.items()}
    if (row := table.header_row) is not None:
        found[across] = _ranges([place - table.shift for place in places], row, row)
    return found | {"skip_rows": _skipped(table, int(table.rows[0]))}


def _listing(listing: Listing) -> Document:
    table, axes = listing.table, listing.axes
    parts = ({"labels": listing.labels} if listing.labels else {}) | listing.amounts
    found: Document = {"sum_repeats": listing.summed or None}
    if axes is not None:
        parts |= dict(zip(AXES[axes.degrees], (axes.x, axes.y), strict=True))
        kind = None if table.system else "degrees" if axes.degrees else "planar"
        found["coordinates"] = table.shapes and (table.settings.coordinates or kind)
    if listing.labels is not None and (listing.by_label or axes is None):
        found["join"] = "labels" if listing.by_label else "order"
    return _columns(table, parts) | found


def _columns(table: Table, parts: dict[str, Column]) -> Document:
    """By their names if the header has them, and otherwise as ranges."""
    factors = {part: by for part, own in parts.items() if (by := table.scale_of(own)) != 1}
    if table.words[0] == "column":
        found = {k: _ranges(table.rows.tolist(), c.position, c.position) for k, c in parts.items()}
        return found | {"scale": factors}
    names = [column.name for column in table.columns]
    named = all(own.name and names.count(own.name) == 1 for own in parts.values())
    if not (table.has_header and named and not table.shift):
        found = {k: _ranges([c.place or c.position], *_span(table)) for k, c in parts.items()}
        return found | {"skip_rows": _skipped(table, int(table.rows[0])), "scale": factors}
    top, bottom = table.header_row or int(table.rows[0]), _span(table)[1]
    whole = table.filled is None or (top == table.filled[0] and not bottom)
    places = [column.place or column.position for column in table.columns]
    extent = None if whole else f"{letters(min(places))}{top}:{letters(max(places))}{bottom}"
    found = {"range": extent, "skip_rows": _skipped(table, top + bool(table.header_row))}
    found |= {part: column.name for part, column in parts.items()}
    return found | {"scale": factors}


def _span(table: Table) -> tuple[int, int | str]:
    """Its first and last row. The last is left open if nothing follows it."""
    last = int(table.rows[-1])
    return int(table.rows[0]), "" if table.filled is None or last == table.filled[-1] else last


def _skipped(table: Table, first: int) -> list[int]:
    others = np.setdiff1d(table.rows if table.filled is None else table.filled, table.rows)
    return others[(first <= others) & (others < table.rows[-1])].tolist()


def _ranges(places: list[int], top: int, bottom: int | str) -> Any:
    runs = [
        [place for _, place in run] for _, run in groupby(enumerate(places), lambda x: x[1] - x[0])
    ]
    ranges = [f"{letters(run[0])}{top}:{letters(run[-1])}{bottom}" for run in runs]
    return ranges if ranges[1:] else ranges[0]


def _relative(path: Any, folder: Path) -> str:
    return Path(os.path.relpath(Path(path).absolute(), folder.absolute())).as_posix()


def _comments(texts: list[str]) -> str:
    lines = (line for text in texts for line in text.splitlines())
    return "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in lines)


def _lines(keys: Document) -> str:
    return "".join(f"{k} = {_value(v)}\n" for k, v in keys.items() if v not in (None, [], {}))


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_value(k)} = {_value(v)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
