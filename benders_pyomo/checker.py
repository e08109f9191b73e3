"""Checks a certificate of optimality, in exact arithmetic and without any code of the solver.

docs/certificate-format.md gives the format, and says why each step is sound. Every step yields a
*table*: entry k is a lower bound on the cost of the node's plans that open k of its sites.
"""

import gzip
import json
import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

FORMAT, VERSION = "benders-pyomo certificate", 1
OPEN, FREE, CLOSED = 1, 0, -1
TOP = 2**60  # no number may pass this, so that a sum of up to seven fits into 64 bits
MOST_PAIRS, MOST_DEPTH = 200_000_000, 400  # along one path of the tree; they bound the memory
MALFORMED = ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError


class Invalid(Exception):
    """The file does not prove its claim about this problem."""


class Problem(NamedTuple):
    """Open from `fewest` to `most` sites, for the least fixed costs plus weighted service costs."""

    costs: Iterable[Floats]  # blocks of rows, one row for each client; infinity forbids a pair
    weights: Floats  # none is negative
    fixed: Floats
    fewest: int
    most: int
    state: Ints  # whether each site is kept OPEN, kept CLOSED, or FREE


class Proven(NamedTuple):
    """No plan costs less than `bound`, which is None if there is no plan at all."""

    bound: Fraction | None
    plan: Bools | None
    cost: Fraction | None


class Node(NamedTuple):
    """A problem in whole units, in which a client may pay its horizon instead of using a site."""

    client: Ints  # pair e lets client[e] use site[e] at cost[e]
    site: Ints
    cost: Ints
    horizon: Ints
    fixed: Ints
    fewest: int
    most: int
    constant: int
    depth: int = 0
    held: int = 0  # the pairs of its ancestors


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Invalid(complaint)


def total(values: Ints) -> int:
    """The sum. It fails unless every partial sum, in any order, is within TOP."""
    require(np.abs(values, dtype=float).sum() < 0.99 * TOP, "its numbers are too large")
    return int(values.sum())


def whole(value: Any, least: int = -TOP, most: int = TOP) -> int:
    require(type(value) is int and least <= value <= most, "it has a number out of range")
    return int(value)


def wholes(values: Any, size: int | None = None, unit: int = 1) -> Ints:
    """A list of the proof, times a unit."""
    require(set(map(type, values)) <= {int}, "it has a list of other than integers")
    array = np.array(values, np.int64)
    require(size in (None, array.size), "one of its lists does not fit the node that it is for")
    require(np.abs(array, dtype=float).max(initial=0) * unit < TOP, "its numbers are too large")
    return array * unit


def fraction(pair: Any) -> Fraction:
    top, bottom = pair
    return Fraction(whole(top, -(2**5000), 2**5000), whole(bottom, 1, 2**5000))


def marked(values: Any, size: int) -> Bools:
    """A list of distinct sites, as one truth value for each site."""
    sites = wholes(values)
    require(((sites >= 0) & (sites < size)).all(), "it names a site that does not exist")
    marks = np.bincount(sites, minlength=size)
    require((marks <= 1).all(), "it names a site twice")
    return marks > 0


def ratios(values: Floats, factor: Fraction = Fraction(1)) -> Any:
    """Numerators and denominators, as Python's integers, of the values times a factor. A float
    stands for the decimal of up to 15 digits that rounds to it, and without one, for itself.
    """
    distinct, place = np.unique(values, return_inverse=True)
    meant = (Decimal(text) if float(text := f"{x:.15g}") == x else x for x in distinct.tolist())
    pairs = np.array([x.as_integer_ratio() for x in meant], object).reshape(-1, 2)
    pairs *= np.array(factor.as_integer_ratio(), object)
    return (pairs // np.gcd(pairs[:, :1], pairs[:, 1:]))[place].T


def paid_in(rows: Floats, plan: Bools) -> Floats:
    """Each client's cost in a plan. Without open sites, a limit on its cost in any plan."""
    return rows[:, plan].min(1) if plan.any() else rows.max(1, where=rows < np.inf, initial=0)


def cost_of(problem: Problem, plan: Bools, paid: Floats) -> Fraction:
    """The plan's cost. Without open sites, a limit on the cost of any plan."""
    fixed = problem.fixed[plan if plan.any() else problem.fixed > 0]
    terms = np.hstack([ratios(paid) * ratios(problem.weights), ratios(fixed)])
    return sum(map(Fraction, *terms), Fraction(0))


def in_units(values: Floats, owner: Ints, weights: Floats, scale: Fraction, half: int) -> Any:
    """Each value, times its owner's weight, times the scale, plus `half` / 2, rounded down."""
    largest = float(np.abs(values).max(initial=1))
    for power in (10**places for places in range(15) if largest * 10**places < 10**15 - 1):
        if ((digits := np.rint(values * power)) / power == values).all():  # all are decimals
            short = ratios(weights, scale / power)
            if largest * power * int(min(short.max(), TOP)) < TOP:  # so 64 bits are enough
                top, bottom = short.astype(np.int64)[:, owner]
                return (2 * digits.astype(np.int64) * top // bottom + half) // 2
            break
    top, bottom = ratios(values) * ratios(weights, scale)[:, owner]
    return (2 * top // bottom + half) // 2


def restrict(node: Node, state: Ints, horizon: Ints, usable: Any = True) -> Node:
    """The node over the free sites and the usable pairs. No client pays more than an open site."""
    free, opened, at = state == FREE, state == OPEN, state[node.site]
    horizon, served = horizon.copy(), np.flatnonzero(at == OPEN)
    np.minimum.at(horizon, node.client[served], node.cost[served])
    pairs = np.flatnonzero(usable & (at == FREE) & (node.cost < horizon[node.client]))
    client, count = node.client[pairs], int(opened.sum())
    stays = np.bincount(client, minlength=horizon.size) > 0
    return Node(
        (np.cumsum(stays) - 1)[client], (np.cumsum(free) - 1)[node.site[pairs]], node.cost[pairs],
        horizon[stays], node.fixed[free], max(node.fewest - count, 0),
        min(node.most - count, int(free.sum())),
        node.constant + total(horizon[~stays]) + total(node.fixed[opened]),
        node.depth + 1, node.held + node.cost.size + node.fixed.size + node.horizon.size,
    )  # fmt: skip


def lagrangian(node: Node, u: Ints) -> tuple[Ints, Ints]:
    """The table that the multipliers u give, and the sites' reduced costs."""
    saving, reduced = np.maximum(u[node.client] - node.cost, 0), node.fixed.copy()
    total(saving), total(reduced)
    np.subtract.at(reduced, node.site, saving)
    table = whole(node.constant + total(u)) + np.append(0, np.cumsum(np.sort(reduced)))
    count = np.arange(table.size)
    return np.where((count >= node.fewest) & (count <= node.most), table, TOP), reduced


def prove(node: Node, steps: Iterator[Any]) -> Ints:
    """The table that the next step proves, with all the steps below it."""
    require(node.depth <= MOST_DEPTH and node.held <= MOST_PAIRS, "its tree is too large to check")
    require(step := next(steps, dict[str, Any]()), "it ends while a branch is still open")
    kind, unit = step.pop("step"), whole(step.pop("unit"), 1)
    u = np.minimum(wholes(step.pop("u"), node.horizon.size, unit), node.horizon)
    table, r = lagrangian(node, u)
    if kind != "bound":
        require(node.fewest <= node.most, "it splits a node that has no plan")
        known = {"branch": (u, table, r), "counts": (table,), "regions": (u, unit)}[kind]
        table = np.maximum(table, RULES[kind](node, steps, *known, **step))
    require(table.min() > -TOP, "its numbers are too large")
    return np.minimum(table, TOP)


def branch(
    node: Node, steps: Any, u: Ints, table: Ints, r: Ints, *, cutoff: int, upper: int, area: Any
) -> Ints:
    """Set aside the plans that u lifts past the cutoff. Of the others, each either closes all the
    sites of the area, or opens one. Without an area, they all go to one child.
    """
    bound = whole(int(table[node.fewest : node.most + 1].min()))
    gap = whole(whole(upper, whole(cutoff, bound) + 1) - bound)
    ranked, count = np.sort(r), min(max(int((r < 0).sum()), node.fewest), node.most)
    last_in = ranked[:count].max(initial=0 if count < node.most else -3 * TOP)
    first_out = ranked[count:].min(initial=0 if count > node.fewest else 3 * TOP)
    opening, closing = np.maximum(r - last_in, 0), np.maximum(first_out - r, 0)
    state = np.where(closing > cutoff - bound, OPEN, CLOSED * (opening > cutoff - bound))
    usable = node.cost - u[node.client] <= (gap - opening)[node.site]
    horizon, area = np.minimum(node.horizon, u + gap), marked(area, r.size)
    require((state[area] == FREE).all(), "it branches on a site that is already decided")

    least, size = np.full(table.size, cutoff + 1), int(area.sum())
    for side in [CLOSED] if size == 0 else [CLOSED, OPEN] if size == 1 else [CLOSED, FREE]:
        state[area] = side
        child = restrict(node, state, horizon, usable)
        if side == FREE:  # one more client, who pays nothing if a site of the area is open
            child = child._replace(
                client=np.append(child.client, np.full(size, child.horizon.size)),
                site=np.append(child.site, np.flatnonzero(area[state == FREE])),
                cost=np.append(child.cost, np.zeros(size, np.int64)),
                horizon=np.append(child.horizon, gap),
            )
        own = least[int((state == OPEN).sum()) :][: child.fixed.size + 1]
        np.minimum(own, prove(child, steps), out=own)
    return least


def counts(node: Node, steps: Any, table: Ints, *, ranges: Any) -> Ints:
    """Take the best of several proofs, each for a range of counts and with a price on every site.
    Then round up to the step of which all the node's costs are multiples.
    """
    node, table = node._replace(depth=node.depth + 1), table.copy()
    require(len(ranges) <= table.size, "it has more ranges than counts")
    for fewest, most, price in [wholes(entries, 3).tolist() for entries in ranges]:
        count = np.arange(whole(fewest, node.fewest), whole(most, fewest, node.most) + 1)
        whole(price * (most + 1))
        priced = node._replace(fixed=node.fixed + price, fewest=fewest, most=most)
        table[count] = np.maximum(table[count], prove(priced, steps)[count] - price * count)
    grain = math.gcd(*(int(np.gcd.reduce(x)) for x in (node.cost, node.horizon, node.fixed)))
    return table + (whole(node.constant) - table) % whole(grain or 1)


def split(
    node: Node, steps: Any, u: Ints, unit: int, *, regions: Any, repeats: Any, horizons: Any
) -> Ints:
    """Add up the tables of disjoint regions of sites, less the u of the clients that each sees."""
    sites = [np.sort(wholes(own)) for own in regions]
    named = marked(np.concatenate(sites).tolist(), node.fixed.size)
    require(named.all() and all(map(len, sites)), "its regions leave a site out, or one is empty")
    region = np.zeros(node.fixed.size, np.int64)
    region[np.concatenate(sites)] = np.repeat(np.arange(len(sites)), list(map(len, sites)))
    horizon = np.minimum(wholes(horizons, u.size, unit), node.horizon)
    require((u <= horizon).all(), "a multiplier lies past its horizon")
    require([*map(type, repeats)] == [bool] * len(sites), "its repeats do not fit its regions")

    # A client's home is a region with its cheapest site. Only there is it seen above u.
    at, cheapest, home = region[node.site], horizon.copy(), np.full(u.size, -1)
    np.minimum.at(cheapest, node.client, node.cost)
    best = node.cost == cheapest[node.client]
    np.maximum.at(home, node.client[best], at[best])
    away = at != home[node.client]
    np.minimum.at(horizon, node.client[away], node.cost[away])
    limit = np.where(away, u[node.client], np.maximum(u, horizon)[node.client])
    seen = np.flatnonzero(node.cost < limit)
    seen = seen[np.argsort(at[seen], kind="stable")]
    shares = np.split(seen, np.searchsorted(at[seen], np.arange(1, len(sites))))

    sums = np.append(whole(node.constant + total(u)), np.full(node.fixed.size, TOP))
    tables: dict[tuple[bytes, ...], Ints] = {}
    for own, pairs, repeated in zip(sites, shares, repeats, strict=True):
        clients, first, client = np.unique(node.client[pairs], True, True)
        part = Node(
            client, np.searchsorted(own, node.site[pairs]), node.cost[pairs], limit[pairs[first]],
            node.fixed[own], 0, own.size, 0, node.depth + 1, node.held + 3 * node.cost.size,
        )  # fmt: skip
        key = tuple(array.tobytes() for array in part[:5])
        tables[key] = tables[key] if repeated else prove(part, steps)
        before, sums = sums[: node.most + 1] - total(u[clients]), np.full(sums.size, TOP)
        for count, cost in enumerate(tables[key][: before.size]):
            later = sums[count : before.size]
            np.minimum(later, before[: later.size] + cost, out=later)
        require(sums.min() > -TOP, "its numbers are too large")
    return sums


RULES: dict[str, Callable[..., Ints]] = {"branch": branch, "counts": counts, "regions": split}


def draw(problem: Problem, scale: Fraction, half: int, horizon: Ints, plan: Bools) -> Any:
    """Look at every pair. List those that may lie below their horizons, and price the plan."""
    ends = zip(horizon.tolist(), *ratios(problem.weights, scale), strict=True)
    # The division rounds to the nearest float, so a greater float stands for a greater number.
    limit = np.array([h * b / a if a else math.inf if h > 0 else -math.inf for h, a, b in ends])
    pairs, paid, first, size = [], [], 0, 0
    for block in problem.costs:
        rows = slice(first, first + len(block))
        client, site = np.nonzero(block <= np.minimum(limit[rows], np.finfo(float).max)[:, None])
        require((size := size + client.size) <= MOST_PAIRS, "its lists are too long to check")
        cost = in_units(block[client, site], client, problem.weights[rows], scale, half)
        pairs.append((client + first, site, np.clip(cost, None, TOP).astype(np.int64)))
        require(pairs[-1][2].min(initial=0) > -TOP, "its numbers are too large")
        paid.append(paid_in(block, plan))
        first = rows.stop
    return map(np.concatenate, zip(*pairs, strict=True)), np.concatenate(paid)


def follow(problem: Problem, head: Any, lines: Iterator[Any]) -> Proven:
    """Recompute the plan's cost and the bound, and compare them with the claim."""
    start, sites = next(lines, dict[str, Any]()), problem.fixed.size
    claimed, stated = (None if x is None else fraction(x) for x in (head["bound"], head["cost"]))
    require((scale := fraction(start["scale"])) > 0, "its scale is not positive")
    half, plan = whole(start["half"], 0, 1), marked(start["plan"], sites)
    horizon = wholes(start["horizons"], problem.weights.size, whole(start["unit"], 1))
    (client, site, cost), paid = draw(problem, scale, half, horizon, plan)
    require(np.isfinite(paid).all(), "its plan leaves a client without an allowed site")
    value = cost_of(problem, plan, paid)
    require(stated == (value if plan.any() else None), "its plan has another cost")
    if plan.any():
        kept = plan[problem.state == OPEN].all() and not plan[problem.state == CLOSED].any()
        require(kept and problem.fewest <= plan.sum() <= problem.most, "its plan is not allowed")

    fixed = np.where(problem.state == CLOSED, 0, problem.fixed)
    fixed = in_units(fixed, np.zeros(sites, np.int64), np.ones(1), scale, half)
    fixed = wholes(np.minimum(fixed, whole(start["ceiling"])).tolist())
    root = Node(client, site, cost, horizon, fixed, problem.fewest, problem.most, 0)
    root = restrict(root, problem.state, horizon)._replace(depth=0, held=0)
    least = int(prove(root, lines).min())
    bound = (least - Fraction(half, 2) * (horizon.size + sites)) / scale
    require(not any(True for _ in lines), "it has steps that belong to no branch")
    if claimed is None:  # without a plan, the value is more than any plan could cost
        require(not plan.any() and bound > value, "its steps do not show that there is no plan")
        return Proven(None, None, None)
    require(claimed <= bound, "its steps do not reach the bound that it claims")
    return Proven(claimed, plan if plan.any() else None, stated)


def check(problem: Problem, file: IO[bytes], look: Callable[[Any], object] = id) -> Proven:
    """What the certificate in a file proves. `look` is shown its first line, and may object."""
    longest = 10_000 + 50 * (problem.weights.size + problem.fixed.size)
    try:
        with gzip.GzipFile(fileobj=file) as text:
            head = json.loads(line) if FORMAT.encode() in (line := text.readline(10_000)) else {}
            require(head.get("format") == FORMAT, "it does not begin as one")
            version = whole(head["version"])
            require(version == VERSION, f"it has version {version}, which needs another release")
            look(head)
            start, lines, size = text.tell(), 0, 0
            while chunk := text.read(2**20):  # finds damage at once, by gzip's own checksum
                lines, size = lines + chunk.count(b"\n"), size + len(chunk)
                fits = lines <= head["lines"] and size <= longest * (lines + 1)
                require(fits, "it is larger than it says, or than this instance allows")
            require(lines == head["lines"], "it is shorter than it says")
            text.seek(start)
            return follow(problem, head, map(json.loads, iter(lambda: text.readline(longest), b"")))
    except (OSError, EOFError, zlib.error):
        raise Invalid("it is damaged, cut short, or no certificate at all") from None
    except MALFORMED:
        raise Invalid("one of its lines does not follow the format") from None
