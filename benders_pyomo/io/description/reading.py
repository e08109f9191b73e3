"""From a description to the `parts` that the reader of tables takes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...core.checks import Labels
from ...core.declaration import check_choice, check_objects
from ...core.errors import InputError, counted, some
from ..benchmarks.detect import without_padding
from ..draft import Draft
from ..published import read_published
from ..settings import BENCHMARK_FORMATS, Settings
from ..source import naming, read_bytes
from ..tables import systems
from ..tables.assemble import assemble
from ..tables.coordinates import Axes
from ..tables.formats.load import parse_table
from ..tables.parts import AMOUNTS, Listing, Main, Matrix, Pairs
from ..tables.reader import add_listing, add_sites, read_main
from ..tables.table import Table
from .cells import Section
from .document import (
    AXES,
    DETECTING,
    KEYWORDS,
    NO_PARTS,
    OF_FILE,
    PATHS,
    SECTIONS,
    TABLES,
    Document,
    parse,
)

_PUBLISHED = (*BENCHMARK_FORMATS, "routing")


def read_description(path: Path, content: bytes, given: Settings) -> tuple[Draft, Settings]:
    """The draft, and the description's keywords as far as those that are `given` leave them."""
    document, defaults = parse(content), Settings()
    guiding = DETECTING if any(document[name] for name in SECTIONS) or "format" in document else ()
    given.refuse([*guiding, "format", "sheet", "numbers"], "a description, which says that itself")
    own = {name: document[name] for name in KEYWORDS if name in document}
    own |= {name: path.parent / own[name] for name in PATHS if name in own}
    check_objects(described := Settings(**own))
    kept = [name for name in own if getattr(given, name) == getattr(defaults, name)]
    settings = replace(given, **{name: own[name] for name in kept if name != "p"})
    draft = _Description(path, document, settings).draft()
    draft.p = draft.p if described.p is None else described.p
    return draft, settings


class _Description:
    def __init__(self, path: Path, document: Document, settings: Settings) -> None:
        self.path, self.document, self.settings = path, document, settings
        self.load = cache(self._load)
        self.sections = [(name, self._section(own)) for name in SECTIONS for own in document[name]]

    def draft(self) -> Draft:
        rest, document = self.sections, self.document
        published = document.get("format") in _PUBLISHED and not document["costs"]
        if published or (not rest and "numbers" in document):
            draft = self._whole_file()
        elif not rest or rest[0][0] == "sites":
            raise InputError("a description needs [costs], or [clients] with their coordinates")
        else:
            (name, first), *rest = rest
            alone = len(document["costs"]) == 1
            beside = [own for own in rest if alone and _where(own[1]) == _where(first)]
            with self._about(name, first):
                main = Main(_costs(first) if name == "costs" else _clients(first), [])
                main.listings.extend(_listing(*own, main.unlabelled) for own in beside)
                draft = read_main(main)
            draft.warnings += main.costs.table.warnings
            rest = [own for own in rest if own not in beside]
        for name, section in rest:
            with self._about(name, section):
                if name == "costs":
                    add_sites(draft, _costs(section))
                else:
                    add_listing(draft, _listing(name, section, draft.unlabelled))
            draft.facts.append(f"{section.given['file']}: {draft.parts[-1].table.summary()}")
            draft.warnings += draft.parts[-1].table.warnings
        _check_parts(draft, document.get("numbers", "") if self.sections else "")
        draft.outlines = [part.table.outlines for part in draft.parts if part.table.outlines]
        return draft

    def _whole_file(self) -> Draft:
        """A published format, or an order of numbers, needs no sections."""
        section = self._section({})
        own = {key: value for key, value in self.document.items() if key in OF_FILE[1:-1]}
        settings = replace(self.settings, cost_column=self.document.get("cost_column"), **own)
        with self._about("", section):
            content = read_bytes(path := self.path.parent / section.given["file"])
            if settings.numbers is not None:
                return assemble(parse_table(path, content, settings, "costs"), settings)
            draft = read_published(without_padding(content), settings)
        assert isinstance(draft, Draft)
        return replace(draft, is_described=True)

    def _section(self, given: Document) -> Section:
        """One that names no file has the description's own."""
        shared = ("encoding", "decimal") if "file" in given else OF_FILE
        given = {key: self.document[key] for key in shared if key in self.document} | given
        files = [
            own["file"]
            for own in (given, *given.values())
            if isinstance(own, dict) and "file" in own
        ]
        if not files:
            raise InputError("give `file`, either at the top or in every section")
        given["file"] = files[0]
        own: Document = {key: given.get(key) for key in (*OF_FILE[1:-1], "coordinates")}
        if (x := given.get("x", given.get("longitude", "x"))) not in ("x", "longitude"):
            own["x_column"] = str(x)  # which a layer's shapes then do not replace
        settings = replace(self.settings, **{k: v for k, v in own.items() if v is not None})
        check_objects(settings)
        load = partial(self.load, given["file"], settings, given.get("separator"))
        inherited = {key: given[key] for key in OF_FILE if key in given}
        apart = {
            part: self._section(own if "file" in own else inherited | own)
            for part, own in given.items()
            if isinstance(own, dict) and part not in TABLES
        }
        return Section(given, load, apart)

    def _load(self, name: str, settings: Settings, separator: str | None) -> Table:
        path = self.path.parent / name
        how: dict[str, Any] = {"sheet": settings.sheet, "format": settings.format}
        return parse_table(path, read_bytes(path), settings, "cells", separator=separator, **how)

    @contextmanager
    def _about(self, name: str, section: Section) -> Iterator[None]:
        with naming(f"{self.path}: {f'[{name}] in ' * bool(name)}{section.given['file']}"):
            yield


def _check_parts(draft: Draft, order: str) -> None:
    """Refuse a part that is given twice, and point out arrays of the order that are not used."""
    listings = [part for part in draft.parts if isinstance(part, Listing)]
    amounts = Counter(name for own in listings if not own.axes for name in own.amounts)
    if twice := [name for name, count in amounts.items() if count > 1]:
        raise InputError(f"two sections give `{twice[0]}`")
    used = {c.name for part in draft.parts for c in part.table.columns if c.use}
    if lost := [
        name for name in ("fixed", "demand", "capacity") if name in order and name not in used
    ]:
        draft.warnings.append(f"no section takes {some(lost)} from the order of numbers.")


def _where(section: Section) -> list[Any]:
    return [section.given.get(key) for key in ("file", "sheet", "array", "range")]


def _costs(section: Section) -> Matrix | Pairs:
    check_choice(
        "`rows`", rows := section.given.get("rows", "clients"), ("clients", "sites", "pairs")
    )
    if rows == "pairs":
        table, found = section.columns("clients", "sites", "values")
        if len(found) < 3:
            raise InputError("a list of pairs needs `clients`, `sites` and `values`")
        return Pairs(table, *found.values())
    table, columns = section.block("values")
    index = next((column for column in table.columns if column.is_index), None)
    across = "sites" if rows == "clients" else "clients"
    down = _labels(section, rows, table.rows.size) or (index and table.labels(index, rows[:-1]))
    names = tuple(column.name for column in columns) if table.has_header else None
    headings = _labels(section, across, len(columns)) or names
    if headings and len(set(headings)) < len(headings):
        raise InputError("`values` has a column twice")
    return Matrix(table, columns, rows == "sites", down or None, headings)


def _labels(section: Section, part: str, count: int) -> Labels | None:
    if part not in section.given:
        return None
    table, found = section.columns(part)
    rows = section.given.get("rows", "clients")
    if table.rows.size != count:
        labels = counted(table.rows.size, "label")
        raise InputError(f"`{part}` has {labels}, for {count:,} {part}, as the `rows` are {rows}")
    if table.words[0] == "column" and part == rows and "rows" not in section.given:
        raise InputError(
            f'`{part}` lies along a row. Say `rows = "sites"`, or "clients" to confirm'
        )
    return table.labels(found[part], part[:-1])


def _clients(section: Section) -> Listing:
    if (listing := _listing("clients", section, {"client"})).axes is None:
        raise InputError("without [costs], give `latitude` and `longitude`, or `x` and `y`")
    return listing


def _listing(name: str, section: Section, unlabelled: set[str]) -> Listing:
    kind, given = name[:-1], section.given
    table, found = section.columns(*(k for k in SECTIONS[name] if k not in NO_PARTS))
    index = next((column for column in table.columns if column.is_index), None)
    listing = Listing(
        kind, table, found.get("labels", index), summed=bool(given.get("sum_repeats"))
    )
    join = given.get("join", "order" if kind in unlabelled or not listing.labels else "labels")
    check_choice("`join`", join, ("labels", "order") if listing.labels else ("order",))
    listing.by_label, listing.partial = join == "labels", "where" in given
    if "coordinates" in given and not table.shapes:
        raise InputError(
            "`coordinates` is for shapes. For degrees, give `latitude` and `longitude`"
        )
    for amount in AMOUNTS:
        listing.give(amount, found.get(amount))
    if axes := sorted(found.keys() & {*AXES[0], *AXES[1]}):
        if axes not in map(sorted, AXES):
            raise InputError("coordinates are `latitude` and `longitude`, or `x` and `y`")
        degrees = "latitude" in axes
        if "crs" in given and systems.is_geographic(given["crs"]) != degrees:
            raise InputError(f"{given['crs']} goes with `{'` and `'.join(AXES[not degrees])}`")
        listing.place(Axes(found[AXES[degrees][0]], found[AXES[degrees][1]], degrees))
    return listing
