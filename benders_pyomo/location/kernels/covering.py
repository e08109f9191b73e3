"""Sets of sites that cover clients: which are redundant, and a local search for a cover.

A family of sets is ``item[start[k]:start[k + 1]]``, in ascending order. Its transpose lists the
sets that hold each item.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import kernel

_STRIDE = 7  # items that follow each other lie close together, and rule out the same sets

Index = tuple[Ints, Ints, Ints, Ints]  # the last four arguments of `_enter`


@kernel
def _enter(new: int, items: Ints, first: Ints, end: Ints, number: Ints, bits: Ints) -> None:
    """Add a set to an index, under a higher number than those in it.

    The index has each item's holders as bits. Its words lie from `first` to `end`, by `number`.
    """
    for item in items:
        if end[item] == first[item] or number[end[item] - 1] != new >> 6:
            number[end[item]], bits[end[item]] = new >> 6, 0
            end[item] += 1
        bits[end[item] - 1] |= 1 << (new & 63)


@kernel
def _supersets(items: Ints, first: Ints, end: Ints, number: Ints, bits: Ints, found: Ints) -> int:
    """Fill `found` with the sets of an index that hold all these items, and return their number."""
    own = slice(first[items[0]], end[items[0]])
    words, common, count = number[own].copy(), bits[own].copy(), 0
    size = words.size
    for offset in range(_STRIDE):
        for item in items[offset::_STRIDE]:
            place, last, kept = first[item], end[item] - 1, 0
            for k in range(size if place <= last else 0):
                while place < last and number[place] < words[k]:
                    place += 1
                words[kept], common[kept] = words[k], common[k] & bits[place]
                kept += common[kept] != 0 and number[place] == words[kept]
            size = kept
            if size == 0:
                return 0
    for k in range(size):
        for bit in range(64):
            found[count] = 64 * words[k] + bit
            count += (common[k] >> bit) & 1
    return count


@kernel
def clear_undominated(
    start: Ints, client: Ints, index: Index, price: Floats, order: Ints,
    dominated: Bools, prices: Floats,
) -> None:  # fmt: skip
    """Unmark each site in `order`, unless an unmarked one covers its clients at no higher price.

    The index holds the unmarked sites, and `prices` has theirs by their numbers in it.
    """
    found, kept = np.empty(price.size + 1, np.int64), int(np.count_nonzero(~dominated))
    for own in order:
        items, cheapest = client[start[own] : start[own + 1]], True
        for other in found[: _supersets(items, *index, found) if items.size else 0]:
            cheapest &= price[own] < prices[other]
        if items.size and cheapest:
            _enter(kept, items, *index)
            dominated[own], prices[kept], kept = False, price[own], kept + 1


@kernel
def enter_clients(start: Ints, site: Ints, index: Index, clients: Ints) -> None:
    for own in clients:
        _enter(own, site[start[own] : start[own + 1]], *index)


@kernel
def mark_implied(start: Ints, site: Ints, index: Index, clients: Ints, implied: Bools) -> None:
    """Mark the clients that are covered whenever one of these is. Of twins, one stays."""
    found = np.empty(start.size, np.int64)
    for own in clients:
        if start[own] < start[own + 1] and not implied[own]:
            for other in found[: _supersets(site[start[own] : start[own + 1]], *index, found)]:
                implied[other] |= other != own


@kernel
def _toggle(
    i: int, first: Ints, client: Ints, plan: Bools, weight: Ints,
    count: Ints, servers: Ints, loss: Ints, left: Ints, place: Ints, n_left: int,
) -> int:  # fmt: skip
    """Open or close a site, and return how many clients are `left` uncovered.

    `servers` is the exclusive or of a client's open sites, and so names the site if there is one.
    `loss` is the weight that only this site covers.
    """
    plan[i] = not plan[i]
    for j in client[first[i] : first[i + 1]]:
        if count[j] == 0:
            n_left -= 1
            left[place[j]], place[left[n_left]] = left[n_left], place[j]
        elif count[j] == 1:
            loss[servers[j]] -= weight[j]
        count[j] += 1 if plan[i] else -1
        servers[j] ^= i
        if count[j] == 0:
            left[n_left], place[j], n_left = j, n_left, n_left + 1
        elif count[j] == 1:
            loss[servers[j]] += weight[j]
    return n_left


@kernel
def _least_loss(opened: Ints, loss: Ints, moved: Ints, barred: int) -> int:
    """The open site that is cheapest to close, and of those the one that has been open longest."""
    best = opened[0]
    for i in opened:
        if best == barred or (i != barred and (loss[i], moved[i]) < (loss[best], moved[best])):
            best = i
    return best


@kernel
def seek_cover(
    start: Ints, site: Ints, first: Ints, client: Ints,
    most: int, plan: Bools, weight: Ints, effort: float, seed: int,
) -> bool:  # fmt: skip
    """Swap sites in a plan until at most `most` cover everyone, or `effort` entries are visited.

    Each step covers a random client by the swap that leaves the least weight uncovered. Where no
    swap gains, the uncovered clients get heavier (the vertex weighting of Zhang and others).
    The plan and the weights change in place, so that a later call goes on from there.
    """
    np.random.seed(seed)  # noqa: NPY002
    count, servers = np.zeros(weight.size, np.int64), np.zeros(weight.size, np.int64)
    loss, moved = np.zeros(plan.size, np.int64), np.zeros(plan.size, np.int64)
    saved, touched = np.zeros(plan.size, np.int64), np.empty(weight.size + 1, np.int64)
    left, opened = np.arange(weight.size), np.empty(plan.size, np.int64)
    tables, n_left, size = (plan, weight, count, servers, loss, left, left.copy()), weight.size, 0
    for i in range(plan.size):
        if plan[i]:
            plan[i], opened[size], size = False, i, size + 1
            n_left = _toggle(i, first, client, *tables, n_left)
    entered = dropped = -1
    step = 0
    while size > most or (n_left and (effort > 0 or size < most)):
        step += 1
        spare = _least_loss(opened[:size], loss, moved, entered) if size >= most else -1
        entering, leaving, best = -1, spare, (1 << 62, 0)
        target = left[np.random.randint(max(n_left, 1))]  # noqa: NPY002
        choices = site[start[target] : start[target + 1] if size <= most else 0]
        for i in choices:
            if i == dropped and choices.size > 1:
                continue
            gain = n_touched = 0
            for entry in range(np.uint64(first[i]), np.uint64(first[i + 1])):
                j = np.uint32(client[entry])  # unsigned: no wrap-around test
                gain += weight[j] * (count[j] == 0)
                if count[j] == 1:
                    touched[n_touched], n_touched = servers[j], n_touched + (saved[servers[j]] == 0)
                    saved[servers[j]] += weight[j]
            partner, lost = spare, loss[spare] if spare >= 0 else 0
            for k in range(n_touched):
                other = touched[k]
                if spare >= 0 and loss[other] - saved[other] < lost and other != entered:
                    partner, lost = other, loss[other] - saved[other]
                saved[other] = 0
            if (lost - gain, moved[i]) < best:
                entering, leaving, best = i, partner, (lost - gain, moved[i])
            effort -= first[i + 1] - first[i]
        effort -= size + 20
        for i in (entering, leaving):
            if i >= 0:
                n_left, moved[i] = _toggle(i, first, client, *tables, n_left), step
        if entering >= 0:
            opened[size], size = entering, size + 1
        for k in range(size if leaving >= 0 else 0):
            if opened[k] == leaving:
                opened[k], size = opened[size - 1], size - 1
                break
        entered, dropped = entering, leaving
        for j in left[: n_left if best[0] >= 0 else 0]:
            weight[j] += 1
    return n_left == 0
