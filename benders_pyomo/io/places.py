"""Costs between places that are both clients and sites: missing diagonals and return trips.

People leave out a town's cost to itself, and list each pair of towns once. Read as forbidden
pairs, those gaps give a wrong plan and no error.
"""

from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.checks import Labels
from ..core.costs import Costs, DenseCosts, SparseCosts
from ..core.errors import InputError
from .doubts import Reading, doubt, unclear
from .draft import Draft, listed_costs
from .labels import label_key
from .settings import Settings

_FEWEST_PLACES = 3
_MIRROR = Reading("the way back costs the same", {"one_way": "mirror"})
_FORBID = Reading("the pairs hold only as listed", {"one_way": "forbid"})
_FREE = Reading("a place serves itself at no cost", {"self_cost": 0})
_BARRED = Reading("a place cannot serve itself", {"self_cost": "inf"})


class _Pairs:
    """The allowed pairs, as trips between places. A client's place is its own position.

    Attributes:
        place: Each site's place: that of the client with its label, or one after the clients'.
            A square matrix whose labels differ is taken to list its places in one order.
        named: Whether the sites share labels with the clients, and these are not all numbers.
    """

    def __init__(self, costs: Costs, clients: Labels, sites: Labels) -> None:
        if isinstance(costs, SparseCosts):
            self.client, self.site, self.cost = (
                costs.lists.client,
                costs.lists.site,
                costs.lists.cost,
            )
        else:
            matrix = listed_costs(costs)
            self.client, self.site = np.nonzero(np.isfinite(matrix))
            self.cost = matrix[self.client, self.site]
        twin = _twins(clients, sites)
        self.by_label = bool((twin >= 0).any())
        self.named = self.by_label and not all(label_key(site).isdecimal() for site in sites)
        if len(clients) == len(sites) and isinstance(costs, DenseCosts):
            in_order = np.arange(len(sites))
            twin = in_order if (twin == in_order)[twin >= 0].all() else twin
        self.twinned = np.flatnonzero(twin >= 0)
        self.place = np.where(twin >= 0, twin, len(clients) + np.cumsum(twin < 0) - 1)
        self.n_clients, self.n_places = len(clients), len(clients) + len(sites) - self.twinned.size
        self.diagonal = self.client == self.place[self.site]

    @cached_property
    def back(self) -> Floats:
        """The cost of each pair's way back; infinite if that is not listed."""
        there = self.place[self.site]
        keys, wanted = self.client * self.n_places + there, there * self.n_places + self.client
        order = np.argsort(keys)
        at = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), keys.size - 1)]
        return np.where(keys[at] == wanted, self.cost[at], np.inf)

    @cached_property
    def padding(self) -> Bools:
        """The zeros that fill the other triangle, if no two places have a cost both ways."""
        zero = (self.cost == 0) & (self.back > 0) & np.isfinite(self.back)
        both_ways = (self.cost != 0) & (self.back != 0) & ~self.diagonal
        return zero & (np.count_nonzero(zero) >= _FEWEST_PLACES and not both_ways.any())

    @cached_property
    def one_way(self) -> Bools:
        """The pairs whose way back is missing, or is padding."""
        padded = (self.back == 0) & (self.cost != 0) & self.padding.any()
        return np.isinf(self.back) | padded

    @property
    def never_both_ways(self) -> bool:
        return bool((self.one_way | self.diagonal | (self.cost == 0)).all())

    @property
    def is_triangle(self) -> bool:
        """Whether each two places are listed once."""
        count, size = np.count_nonzero(~self.diagonal), self.n_places
        once = count == size * (size - 1) // 2 or self.padding.any()
        return bool(size >= _FEWEST_PLACES and once and self.never_both_ways)

    @property
    def lacks_diagonal(self) -> bool:
        """Whether places have no cost to themselves, and that cannot be chance."""
        own = self.cost[self.diagonal]
        if own.any() or own.size == self.twinned.size or (own.size and not self.named):
            return False
        if self.twinned.size < _FEWEST_PLACES - self.named:
            return False
        expected = self.twinned.size * self.cost.size / (self.n_clients * self.place.size)
        return self.named or self.is_symmetric or (self.by_label and expected >= _FEWEST_PLACES)

    @property
    def is_symmetric(self) -> bool:
        """Whether most pairs cost about the same both ways, as trips do."""
        returnable = np.isin(self.client, self.place) & (self.place[self.site] < self.n_clients)
        alike = np.isclose(self.cost[returnable], self.back[returnable], rtol=0.2)
        return bool(4 * np.count_nonzero(alike) > 3 * alike.size)

    def completed(self, *, mirror: bool, own: float | None) -> SparseCosts:
        kept = ~(self.diagonal & (own is not None))
        parts = []
        if mirror:
            kept &= ~self.padding
            site_at = np.full(self.n_places, -1)
            site_at[self.place] = np.arange(self.place.size)
            client, site = self.place[self.site], site_at[self.client]
            new = self.one_way & (client < self.n_clients) & (site >= 0)
            parts.append((client[new], site[new], self.cost[new]))
        if own is not None:
            parts.append((self.place[self.twinned], self.twinned, np.full(self.twinned.size, own)))
        parts.append((self.client[kept], self.site[kept], self.cost[kept]))
        client, site, cost = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
        return SparseCosts(client, site, cost, (self.n_clients, self.place.size))


def _twins(clients: Labels, sites: Labels) -> Ints:
    """For each site, the client with its label, or -1. All are -1 if few labels are shared."""
    position = {label_key(label): at for at, label in enumerate(clients)}
    twin = np.array([position.get(label_key(label), -1) for label in sites])
    shared = twin[twin >= 0]
    sure = (
        2 * shared.size >= min(len(clients), len(sites)) and np.unique(shared).size == shared.size
    )
    return twin if sure else np.full(len(sites), -1)


def explained_gaps(matrix: Floats, rows: Labels, columns: Labels, settings: Settings) -> Bools:
    """Which of a matrix's NaNs are a diagonal or a triangle that was left out."""
    gaps, pairs = np.isnan(matrix), _Pairs(DenseCosts(matrix), rows, columns)
    if settings.one_way is not None or (pairs.twinned.size and pairs.is_triangle):
        return gaps
    explained = np.zeros_like(gaps)
    if settings.self_cost is not None or pairs.lacks_diagonal:
        explained[pairs.place[pairs.twinned], pairs.twinned] = True
    return gaps & explained


def unite_places(draft: Draft, settings: Settings) -> None:
    """Make every place a client and a site, if listing each pair once left some on one side."""
    if isinstance(draft.costs, DenseCosts | SparseCosts) and not _is_full(draft.costs):
        pairs = _Pairs(draft.costs, draft.clients, draft.sites)
        likely = settings.one_way is None and pairs.named and pairs.is_triangle
        if pairs.twinned.size < pairs.n_places and (likely or settings.one_way == "mirror"):
            _unite(draft, pairs)


def _unite(draft: Draft, pairs: _Pairs) -> None:
    others = [
        site for site, at in zip(draft.sites, pairs.place, strict=True) if at >= pairs.n_clients
    ]
    for_clients = others and (draft.demand is not None or draft.client_points is not None)
    for_sites = any(x is not None for x in (draft.fixed_costs, draft.capacities, draft.site_points))
    if for_clients or for_sites:
        raise InputError(
            "the pairs are listed one way, so some places have no row of their own to describe "
            "them; give demand and sites in --demand and --sites, or pass --one-way forbid"
        )
    draft.clients = draft.sites = (*draft.clients, *others)
    size = pairs.n_places
    draft.costs = SparseCosts(pairs.client, pairs.place[pairs.site], pairs.cost, (size, size))
    draft.facts.append(f"each of the {size:,} places is a client and a site")


def complete_places(draft: Draft, settings: Settings) -> None:
    """Fill the gaps as the flags say. Without flags, take the likely reading and warn."""
    one_way, own = settings.one_way, settings.self_cost
    asked = one_way is not None or own is not None
    if not asked and (not draft.is_table or _is_full(draft.costs)):
        return
    pairs = _Pairs(draft.costs, draft.clients, draft.sites)
    if pairs.twinned.size == 0:
        settings.refuse(["self_cost", "one_way"], "costs whose sites are not among the clients")
        return
    one_way = one_way or _likely_one_way(pairs, draft)
    if own is None and (pairs.lacks_diagonal or (one_way == "mirror" and not pairs.diagonal.any())):
        evident = pairs.named or one_way == "mirror" or pairs.is_symmetric
        readings = (_FREE, _BARRED) if evident and not settings.maximize else (_BARRED, _FREE)
        cause = "the sites are among the clients, but the diagonal is missing"
        _take(draft, cause, *readings)
        own = 0.0 if readings[0] is _FREE else None
    if one_way == "mirror" or own is not None:
        draft.facts += ["pairs listed one way hold both ways"] * (one_way == "mirror")
        draft.facts += [] if own is None else [f"a place's cost to itself is {own:.15g}"]
        costs = pairs.completed(mirror=one_way == "mirror", own=own)
        is_matrix = isinstance(draft.costs, DenseCosts)
        draft.costs = DenseCosts(costs.block(*map(np.arange, costs.shape))) if is_matrix else costs


def _likely_one_way(pairs: _Pairs, draft: Draft) -> str | None:
    if pairs.is_triangle and pairs.twinned.size == pairs.n_places:
        cause = "each pair of places has a cost one way only, as in a triangle"
        mirror = pairs.named or not draft.two_kinds
        _take(draft, cause, *(_MIRROR, _FORBID)[:: 1 if mirror else -1])
        return "mirror" if mirror else None
    if pairs.named and pairs.never_both_ways and not pairs.diagonal.all():
        cause = "places are both clients and sites, but no pair is listed both ways"
        _take(draft, cause, _FORBID, _MIRROR)
    return None


def _take(draft: Draft, cause: str, *readings: Reading) -> None:
    """Take the first reading, with a warning. Under a description, the user must choose."""
    if draft.is_described:
        raise unclear(cause, readings)
    draft.warnings.append(doubt(cause, *readings))
    draft.keywords |= readings[0].keywords


def _is_full(costs: Costs) -> bool:
    """Whether no pair is missing, and too few costs are 0 for zeros to pad a triangle."""
    values = listed_costs(costs)
    complete = costs.pair_count == costs.shape[0] * costs.shape[1]
    return bool(complete and 3 * np.count_nonzero(values == 0) < values.size)
