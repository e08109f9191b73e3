"""Choosing among the possible readings of an input: silently, with a warning, or by refusing."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..core.declaration import flag
from ..core.errors import Unclear

# The lead in evidence that the best reading needs: CLEAR to be taken silently, and LIKELY to be
# taken with a warning.
CLEAR, LIKELY = 3, 1


@dataclass(frozen=True)
class Reading:
    """One way to understand an input, the keywords that ask for it, and its weight of evidence."""

    meaning: str
    keywords: Mapping[str, Any] = field(default_factory=dict)
    weight: float = 0

    @property
    def flags(self) -> str:
        words = []
        for keyword, given in self.keywords.items():
            for value in given if isinstance(given, list) else [given]:
                words += [flag(keyword)] if value is True else [flag(keyword), str(value)]
        return shlex.join(words)


def doubt(cause: str, taken: Reading, *others: Reading) -> str:
    """The warning for a reading that is only likely, with the flags that select each reading."""
    confirm = f" (confirm with: {taken.flags})" if taken.keywords else ""
    rivals = "".join(f" Or: {other.meaning} (pass: {other.flags})." for other in others)
    return f"{cause}. Taken: {taken.meaning}{confirm}.{rivals}"


def unclear(cause: str, readings: Iterable[Reading]) -> Unclear:
    return Unclear(cause, [(reading.meaning, reading.flags) for reading in readings])


def weigh(cause: str, readings: Sequence[Reading], warnings: list[str]) -> Reading:
    """Choose the reading with the most evidence. Warn if its lead is small, and raise on a tie."""
    best, *others = sorted(readings, key=lambda reading: -reading.weight)
    rivals = [other for other in others if best.weight - other.weight < CLEAR]
    if rivals and best.weight - rivals[0].weight < LIKELY:
        raise unclear(cause, [best, *rivals])
    if rivals:
        warnings.append(doubt(cause, best, *rivals))
    return best
