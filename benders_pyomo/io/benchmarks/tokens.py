"""Numbers separated by white space, with errors that give the line."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.checks import LARGEST_NUMBER
from ...core.errors import InputError

_WORD = re.compile(r"\S+")
_LINE = re.compile(r".+")
_PIECE = 1 << 20


class Tokens:
    """The numbers in a stretch of text. A word that is not a number has the value NaN."""

    def __init__(self, text: str, start: int = 0, stop: int | None = None) -> None:
        self.text, self.start, self.stop = text, start, len(text) if stop is None else stop
        pieces = [_numbers(text[first:last].split()) for first, last in self._pieces()]
        self.values: Floats = np.concatenate([np.empty(0), *pieces])

    def word(self, position: int) -> re.Match[str]:
        for first, last in self._pieces():
            count = len(self.text[first:last].split())
            if position < count:
                return next(islice(_WORD.finditer(self.text, first, last), position, None))
            position -= count
        raise IndexError(position)

    @cached_property
    def widths(self) -> list[int]:
        """How many numbers are on each line that has any."""
        lines = _LINE.finditer(self.text, self.start, self.stop)
        return [width for line in lines if (width := len(line[0].split()))]

    def line_starts(self) -> Bools:
        """Which numbers are the first on their line."""
        starts = np.zeros(self.values.size + 1, bool)
        starts[np.cumsum([0, *self.widths])] = True
        return starts

    def error(self, position: int, needed: str) -> InputError:
        word = self.word(position)
        line = self.text.count("\n", 0, word.start()) + 1
        return InputError(f"line {line}: found {word[0][:30]!r} where {needed} should be")

    def count(self, position: int, what: str, least: int = 1) -> int:
        """Read an integer of the header."""
        if position >= self.values.size:
            raise InputError(f"the file is cut short: it ends before {what}")
        value = self.values[position]
        if not (value >= least and value.is_integer()):
            raise self.error(position, f"{what} (a whole number, {least} or more)")
        if value > 2**53:
            raise InputError(f"the file is cut short, or its header is wrong: {what} is {value:g}")
        return int(value)

    def expect(self, total: int, claim: str) -> None:
        """Check a header's claim against what is there, before anything is built from it."""
        found = self.values.size
        if found != total:
            cause = "is cut short, or its header is wrong" if found < total else "is too long"
            raise InputError(f"the file {cause}: {claim} take {total:,} numbers, not {found:,}")

    def table(self, start: int, rows: int, columns: int) -> "Block":
        stop = start + rows * columns
        return Block(self, self.values[start:stop].reshape(rows, columns), start, columns)

    def _pieces(self) -> Iterator[tuple[int, int]]:
        """Stretches that end between words, so that the list of all words is never held."""
        first = self.start
        while first < self.stop:
            last = min(first + _PIECE, self.stop)
            if rest := _WORD.match(self.text, last, self.stop):
                last = rest.end()
            yield first, last
            first = last


class Block:
    """Some columns of a run of tokens that form a table."""

    def __init__(self, tokens: Tokens, values: Floats, start: int, stride: int) -> None:
        self.tokens, self.values, self.start, self.stride = tokens, values, start, stride

    def columns(self, first: int, stop: int | None = None) -> "Block":
        return Block(self.tokens, self.values[:, first:stop], self.start + first, self.stride)

    def require(self, good: Bools, needed: str) -> Floats:
        if not good.all():
            row, column = np.unravel_index(good.argmin(), good.shape)
            raise self.tokens.error(int(self.start + row * self.stride + column), needed)
        return self.values

    def finite(self, what: str) -> Floats:
        return self.require(np.abs(self.values) <= LARGEST_NUMBER, what)

    def amounts(self, what: str) -> Floats:
        good = (self.values >= 0) & (self.values <= LARGEST_NUMBER)
        return self.require(good, f"{what} (zero or more)")

    def costs(self) -> Floats:
        """Finite numbers, or ``inf`` for a forbidden pair."""
        good = (np.abs(self.values) <= LARGEST_NUMBER) | (self.values == np.inf)
        return self.require(good, "a cost")

    def integers(self, what: str, least: int, most: int) -> Ints:
        values = self.values
        good = (values >= least) & (values <= most) & (values == np.floor(values))
        return self.require(good, f"{what} from {least} to {most}").astype(np.int64)


def _numbers(words: list[str]) -> Floats:
    try:
        return np.fromiter(map(float, words), float, len(words))
    except ValueError:
        return np.fromiter(map(_number, words), float, len(words))


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
