"""Text with cells separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from io import StringIO

from ....core.errors import InputError
from .grid import Grid, check_cells

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}  # in order of preference
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
# What other code pages look like when they are decoded as Windows-1252.
GARBLED = re.compile(
    r"[^\0-\x7f\xa0]{3}|(?<!\w)[À-ÿ]{2}(?!\w)|[a-z][À-ÞŠŒŽ]|£[^\W\d]|[ÂÃ][^\0-\x7f]"
    r"|[¢¤¦¨¬¯¸ƒ†‡ˆ‰‹›˜Ÿ‚]|[^\W\d][¡¥§©±³¶¹¼½¾¿÷][^\W\d]"  # noqa: RUF001
)
_SAMPLE_CHARACTERS = 2_000_000
_SAMPLE_LINES = 100


def check_western(text: str) -> None:
    """Refuse text that was taken for Windows-1252 and does not read like it."""
    if GARBLED.search(text):
        as_utf8 = text.encode("cp1252").decode("utf-8", errors="replace")
        line = as_utf8.count("\n", 0, as_utf8.find("\ufffd")) + 1
        raise InputError(
            f"line {line} is neither UTF-8 nor Western European text. Save the file as UTF-8, or "
            "name its code page with --encoding, such as cp1250, cp1251, gbk, cp932 or mac-roman"
        )


def read_delimited(text: str, separator: str | None, *, spaces: bool) -> Grid:
    """Split text into cells. `spaces` allows spaces as a last resort."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = separator or _separator(text) or (" " if spaces else ",")
    if separator == " ":
        text = re.sub(r"[ \t]+", " ", text).replace(" \n", "\n")
    check_cells(text.count(separator) + text.count("\n"))
    grid = Grid([], [], separator=separator)
    numbers: list[int] = []
    reader, line = _reader(StringIO(text + "\n\0"), separator), 1
    try:
        for row in reader:
            grid.rows.append(tuple(map(str.strip, row)))  # which spares the garbage collector
            numbers.append(line)
            line = reader.line_num + 1  # type: ignore[attr-defined]
    except csv.Error:
        raise InputError(f"row {line} has a quote that is never closed, or a huge cell") from None
    if grid.rows.pop() != ("\0",):  # an open quote swallows the end mark
        raise InputError(f"row {numbers[-1]} has a quote that is never closed")
    grid.numbers = numbers[:-1]
    if separator != ",":
        grid.facts.append(f"{_SEPARATORS.get(separator, 'space')}-separated")
    return grid


def _reader(lines: StringIO | list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str | None:
    """The separator that splits the most lines into equally many cells."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    lines = lines[:_SAMPLE_LINES]
    agreeing = dict.fromkeys(_SEPARATORS, 0)
    for separator in _SEPARATORS:
        with suppress(csv.Error):
            widths = Counter(len(row) for row in _reader(lines, separator) if len(row) > 1)
            agreeing[separator] = max(widths.values(), default=0)
    best = max(agreeing, key=agreeing.__getitem__)
    return best if 4 * agreeing[best] > len(lines) else None
