"""Which orders of numbers fit a text that has counts and then rows, by the lengths of its lines."""

from itertools import groupby, permutations, product

import numpy as np

from ...core.arrays import Floats
from ...core.errors import counted, some
from ..doubts import Reading
from .tokens import Tokens

_MOST_COUNTS, _MOST_FIELDS = 4, 6
_SURE, _LIKELY, _POSSIBLE = 8, 4, 2

Runs = list[tuple[int, int]]  # so many lines of so many numbers


def shape_of(tokens: Tokens) -> str:
    runs = (f"{counted(lines, 'line')} of {width:,}" for lines, width in _runs(tokens.widths))
    return f"It has {some(runs, 6)} numbers"


def orders_that_fit(tokens: Tokens) -> list[Reading]:
    """Each accounts for every number. The counts are on the first line, or one on each."""
    widths, values = tokens.widths, tokens.values
    for lines in range(1, min(_MOST_COUNTS + 1, len(widths))):
        if (size := sum(widths[:lines])) <= _MOST_COUNTS and lines in (1, size):
            text = _Text(values[:size].tolist(), values[size:], _runs(widths[lines:]))
            if (
                found := text.matrices(wrapped=False) + text.points()
                or text.matrices(wrapped=True)
                or text.triangles()
                or text.sections()
            ):
                return found
    return _Text([], values, _runs(widths)).triangles()


def _runs(widths: list[int]) -> Runs:
    return [(len(list(run)), width) for width, run in groupby(widths)]


class _Text:
    def __init__(self, head: list[float], body: Floats, runs: Runs) -> None:
        self.head, self.body, self.runs = head, body, runs
        self.counts = [int(x) for x in head if x > 1 and x.is_integer() and x <= body.size]

    def reading(self, meaning: str, order: str, weight: float, **sizes: int) -> Reading:
        """Another whole number among the counts is taken for p, if it can be."""
        names, most = ["_"] * len(self.head), min(sizes.values(), default=0)
        for name, size in sizes.items():
            free = [at for at, x in enumerate(self.head) if x == size and names[at] == "_"]
            if free:
                names[free[0]] = name
            else:
                order = order.replace(f"[{name}", f"[{size}").replace(f"{name}]", f"{size}]")
        free = [
            at for at, x in enumerate(self.head) if names[at] == "_" and x not in sizes.values()
        ]
        free = [at for at in free if self.head[at].is_integer() and 0 < self.head[at] < most]
        if free:
            names[free[0]], meaning = "p", f"p, and {meaning}"
        return Reading(meaning, {"numbers": f"{' '.join(names)}; {order}".lstrip("; ")}, weight)

    def matrices(self, *, wrapped: bool) -> list[Reading]:
        """Rows that are wrapped over several lines show no shape, so both are offered."""
        shapes = [
            pair for pair in product(self.counts, repeat=2) if np.prod(pair) == self.body.size
        ]
        shapes = [self.runs[0]] if self.runs[0] in shapes else [*dict.fromkeys(shapes)] * wrapped
        weight = _LIKELY + 1 if self.runs[0][1] <= 3 and self.points() else _SURE
        return [
            self.reading(f"costs in {m:,} rows of {n:,}", "cost[m,n]", weight, m=m, n=n)
            for m, n in shapes
        ]

    def triangles(self) -> list[Reading]:
        size = round((2 * self.body.size + 0.25) ** 0.5 - 0.5)
        widths = [width for _, width in self.runs]
        halves = {
            "upper": widths == [*range(size, 0, -1)],
            "lower": widths == [*range(1, size + 1)],
        }
        unshaped = len(self.runs) == 1 and 1 in self.runs[0]
        if size < 3 or size * (size + 1) != 2 * self.body.size:
            return []
        diagonal = bool(np.count_nonzero(self.body == 0) >= size)
        if self.head and size + 1 - diagonal not in self.counts:
            return []
        return [
            self.reading(
                f"the {half} triangle of the distances between {size + 1 - diagonal:,} places",
                f"{half}{'_diag' * diagonal}_row[n]",
                _SURE,
                n=size + 1 - diagonal,
            )
            for half, fits in halves.items()
            if fits or ((unshaped or self.head) and not any(halves.values()))
        ]

    def points(self) -> list[Reading]:
        (count, width), *others = self.runs
        if len(others) == 1 and {count, others[0][0]} == set(self.counts):
            return self._two_lists()
        if others or not 2 <= width <= _MOST_FIELDS:
            return []
        table = self.body.reshape(count, width)
        if width == 3 and _are_pairs(table[:, :2], max(self.counts, default=0)):
            return [self.reading("pairs and their costs", "(client site cost)[*]", _LIKELY)]
        serial = width > 2 and (np.diff(table[:, 0]) == 1).all() and table[0, 0] in (0, 1)
        start = ["id"] * bool(serial) + ["x", "y"]
        varied = [at for at in range(len(start), width) if np.ptp(table[:, at]) > 0]
        records = [
            " ".join(start + ["demand" if at == own else "_" for at in range(len(start), width)])
            for own in varied or [-1]
        ]
        if count in self.counts:
            weight = _SURE if width == len(start) and width not in self.counts else _LIKELY
            matrix = f"costs in {count:,} rows of {width}", "cost[m,n]", _POSSIBLE
            return [
                *(self.reading(f"rows of {r}", f"({r})[n]", weight, n=count) for r in records),
                *[self.reading(*matrix, m=count, n=width)] * (width not in self.counts),
            ]
        sides = [(a, b) for a, b in permutations(self.counts, 2) if a + b == count][:2]
        sites = " ".join(["_"] * bool(serial) + ["site_x site_y"] + ["_"] * (width - len(start)))
        parts = {"clients": f"({records[0]})[m]", "sites": f"({sites})[n]"}
        return [
            self.reading(
                f"the points of the {a}, then of the {b}", f"{parts[a]}; {parts[b]}", 0, m=m, n=n
            )
            for m, n in sorted(sides, reverse=True)[:1]
            for a, b in permutations(parts)
        ]

    def _two_lists(self) -> list[Reading]:
        """The layout of the course Discrete Optimization (Van Hentenryck), which many follow."""
        (n, site_fields), (m, client_fields) = self.runs
        order = "(fixed capacity site_x site_y)[n]; ({} x y)[m]"
        meanings = {"demand": "a distance is for one unit", "load": "it covers a whole demand"}
        return [
            self.reading(f"sites, then clients; {meaning}", order.format(name), 0, n=n, m=m)
            for name, meaning in meanings.items()
            if (site_fields, client_fields) == (4, 3)
        ]

    def sections(self) -> list[Reading]:
        """Vectors around one matrix. Nothing says which vector is which, so each way is offered."""
        pairs = [*permutations(self.counts, 2), *((count, count) for count in self.counts)]
        for m, n in (pair for pair in pairs if pair[0] >= pair[1]):
            for at, (lines, width) in enumerate(self.runs):
                rows = m + n - width
                if width in (m, n) and lines >= rows:
                    before = [*self.runs[:at], (lines - rows, width)]
                    cost = "cost[m,n]" if width == n else "cost[n,m]"
                    parts = _vectors(before, m, n), [cost], _vectors(self.runs[at + 1 :], m, n)
                    if found := self._named([part for own in parts for part in own], m, n):
                        return found
        return []

    def _named(self, parts: list[str], m: int, n: int) -> list[Reading]:
        order, found = "; ".join(parts), []
        if "?" in parts or not 0 < order.count("{}") <= 3:
            return []
        sizes = [part[-2] for part in parts for _ in range(part.count("{}"))]
        for names in permutations(("fixed", "capacity", "demand"), len(sizes)):
            if m == n or all(
                (a == "demand") == (b == "m") for a, b in zip(names, sizes, strict=True)
            ):
                own, listed = order.format(*names), ", ".join(names)
                found.append(self.reading(f"{listed}; a cost is for one unit", own, 0, m=m, n=n))
                if "demand" in names:
                    meaning = f"{listed}; a cost covers a client's whole demand"
                    found.append(self.reading(meaning, own.replace("demand", "load"), 0, m=m, n=n))
        return found


def _vectors(runs: Runs, m: int, n: int) -> list[str]:
    """A line of m or n numbers is a vector, and so is each column of m or n short lines."""
    parts, sizes = [], {m: "m", n: "n"}
    for lines, width in runs:
        if lines in sizes and width <= 3:
            parts.append(f"({' '.join(['{}'] * width)})[{sizes[lines]}]")
        else:
            parts += [f"{{}}[{sizes[width]}]" if width in sizes else "?"] * min(lines, 4)
    return parts


def _are_pairs(ends: Floats, most: int) -> bool:
    """Whether two columns are numbers of places that repeat, but never as the same pair."""
    numbers = (ends % 1 == 0).all() and ends.max() <= most
    repeating = 2 * np.unique(ends[:, 0]).size <= len(ends)
    return bool(numbers and repeating and len(np.unique(ends, axis=0)) == len(ends))
