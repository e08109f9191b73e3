"""A table as plain text or Markdown. A user's label stays text in each."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from ..page import PageColumn, columns
from ..wording import printable


def markdown_escaped(text: object) -> str:
    return re.sub(r"([\\`*\[\]<|&$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text))


def as_text(table: pd.DataFrame, right: Iterable[str] = ()) -> str:
    """`right` names columns of text that are set flush right, as numbers are."""
    rows = padded_rows(_columns(table, printable, right))
    return "\n".join("  ".join(row).rstrip() for row in rows)


def as_markdown(table: pd.DataFrame, right: Iterable[str] = ()) -> str:
    parts = _columns(table, markdown_escaped, right)
    head, *body = padded_rows(parts)
    rule = [
        "-" * max(1, len(title) - 1) + (":" if part.numeric else "-")
        for title, part in zip(head, parts, strict=True)
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))


def _columns(
    table: pd.DataFrame, escape: Callable[[object], str], right: Iterable[str]
) -> list[PageColumn]:
    return [
        replace(
            part,
            title=escape(part.title),
            cells=[escape(cell) for cell in part.cells],
            numeric=part.numeric or part.title in right,
        )
        for part in columns(table)
    ]


def padded_rows(parts: list[PageColumn]) -> list[tuple[str, ...]]:
    """The rows, titles first, with the cells of each column at one width."""
    padded = []
    for part in parts:
        cells = [part.title, *part.cells]
        width = max(map(len, cells))
        padded.append([cell.rjust(width) if part.numeric else cell.ljust(width) for cell in cells])
    return list(zip(*padded, strict=True))
