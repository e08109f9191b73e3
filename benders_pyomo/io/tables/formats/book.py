"""Files with several tables: the sheets of a workbook, and the layers of a GIS file."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

from ....core.errors import InputError, some, unknown
from ...doubts import Reading, unclear
from ...labels import label_key
from ...settings import Settings
from ..names import hint_of, role_of
from ..table import Sheet, Table

NARROW = 12  # columns

_ROLES = {"demand": ("demand", "client", "population"), "sites": ("site", "fixed cost", "capacity")}


@dataclass(frozen=True)
class Part:
    """A sheet or layer that holds a table."""

    title: str
    narrow: bool


class Book(Protocol):
    @property
    def titles(self) -> list[str]: ...

    def parts(self) -> list[Part]:
        """Those that are shown, and hold numbers or shapes."""

    def table(self, title: str, *, main: bool) -> Table: ...


def purpose_of(title: str) -> str:
    """`demand`, `sites` or `costs`, by a sheet's title."""
    hint = hint_of(title)
    role = role_of(title) or (hint.role if hint and hint.firm else None)
    return next((purpose for purpose, roles in _ROLES.items() if role in roles), "costs")


def read_book(book: Book, path: str, title: str | None, purpose: str, settings: Settings) -> Table:
    """The named sheet, or the only one that can be meant. The main table knows of the others."""
    main = purpose == "costs"
    ignored = [_titled(book, name) for name in settings.ignore_sheet] if main else []
    parts = [part for part in book.parts() if part.title not in ignored] if book.titles[1:] else []
    title = _choose(book, parts, path, purpose) if title is None else _titled(book, title)
    table = book.table(title, main=main)
    if book.titles[1:]:
        table.facts.insert(0, f"sheet {title!r}")
    table.source, table.sheet = path, title
    table.sheets = [
        Sheet(part.title, part.narrow, partial(book.table, part.title, main=False))
        for part in parts
        if main and part.title != title
    ]
    return table


def _titled(book: Book, name: str) -> str:
    for title in book.titles:
        if label_key(title) == label_key(name):
            return title
    raise unknown("sheet", name, book.titles)


def _choose(book: Book, parts: list[Part], path: str, purpose: str) -> str:
    if not book.titles:
        raise InputError("the file holds no table")
    if purpose == "cells" and book.titles[1:]:
        raise InputError(f"the description needs a `sheet`, one of {some(map(repr, book.titles))}")
    main, titles = purpose == "costs", [part.title for part in parts]
    named = [title for title in book.titles if purpose_of(title) == purpose]
    if not main and len(named) == 1:
        return named[0]
    fitting = [title for title in titles if title in named]
    if main:  # with no sheet of costs, the clients' points are the main table
        fitting = fitting or [title for title in titles if purpose_of(title) == "demand"]
    first, *others = fitting = fitting or titles or book.titles[:1]
    if others:
        fitting += [t for t in titles if main and purpose_of(t) == "demand" and t not in fitting]
        remedy = "--sheet NAME" if main else f"--{purpose} FILE#SHEET"
        readings = [
            Reading(f"the sheet {t!r}", {"sheet": t} if main else {purpose: f"{path}#{t}"})
            for t in fitting[:8]
        ]
        cause = f"the sheets {some(map(repr, fitting))} all hold tables; {remedy} settles it"
        raise unclear(cause, readings)
    return first
