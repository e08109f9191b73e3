"""Sets of sites that cover clients: which are redundant, and a local search for a cover.

A family of sets is ``item[start[k]:start[k + 1]]``, in ascending order. Its transpose lists the
sets that hold each item.
"""

import numpy as np

from .jit import Bools, Floats, Ints, kernel

_STRIDE = 7  # items that follow each other lie close together, and rule out the same sets


@kernel
def _packed(first: Ints, holder: Ints) -> tuple[Ints, Ints, Ints]:
    """Each item's holders as bits: where its words start, their numbers, and their content."""
    starts, size = np.zeros(first.size, np.int64), 0
    number, bits = np.empty(holder.size, np.int64), np.zeros(holder.size, np.int64)
    for item in range(first.size - 1):
        for other in holder[first[item] : first[item + 1]]:
            size += size == starts[item] or number[size - 1] != other >> 6
            number[size - 1] = other >> 6
            bits[size - 1] |= 1 << (other & 63)
        starts[item + 1] = size
    return starts, number, bits


@kernel
def _supersets(own: int, items: Ints, starts: Ints, number: Ints, bits: Ints, found: Ints) -> int:
    """Fill `found` with the other sets that hold all of a set's items, and return their number."""
    if not items.size:
        return 0
    first = slice(starts[items[0]], starts[items[0] + 1])
    words, common, count = number[first].copy(), bits[first].copy(), 0
    for k in range(words.size):
        common[k] &= ~(1 << (own & 63)) if words[k] == own >> 6 else -1
    size = words.size
    for offset in range(_STRIDE):
        for item in items[offset::_STRIDE]:
            place, last, kept = starts[item], starts[item + 1] - 1, 0
            for k in range(size):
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
def dominated_sites(start: Ints, client: Ints, first: Ints, site: Ints, price: Floats) -> Bools:
    """The sites whose clients another site covers too, at no higher price. Of twins, one stays."""
    dominated, found = np.zeros(price.size, np.bool_), np.empty(price.size + 1, np.int64)
    holders = _packed(first, site)
    for own in range(price.size):
        items = client[start[own] : start[own + 1]]
        dominated[own] = items.size == 0
        for other in found[: _supersets(own, items, *holders, found)]:
            twin = start[other + 1] - start[other] == items.size and price[other] == price[own]
            dominated[own] |= other < own if twin else price[other] <= price[own]
    return dominated


@kernel
def implied_clients(start: Ints, site: Ints, first: Ints, client: Ints) -> Bools:
    """The clients that are covered whenever some other one is. Of twins, one stays."""
    implied, found = np.zeros(start.size - 1, np.bool_), np.empty(start.size, np.int64)
    holders = _packed(first, client)
    for own in range(implied.size):
        if not implied[own]:
            items = site[start[own] : start[own + 1]]
            for other in found[: _supersets(own, items, *holders, found)]:
                implied[other] = True
    return implied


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
            for j in client[first[i] : first[i + 1]]:
                gain += weight[j] * (count[j] == 0)
                if count[j] == 1:
                    touched[n_touched], n_touched = servers[j], n_touched + (saved[servers[j]] == 0)
                    saved[servers[j]] += weight[j]
            partner, lost = spare, loss[spare] if spare >= 0 else 0
            for other in touched[:n_touched]:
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
