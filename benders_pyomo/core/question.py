"""An instance with what a planning meeting adds to it: today's sites, money, sizes and groups."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .arrays import Floats
from .checks import BACKUP, CENTER, COST, FEWEST, Labels
from .declaration import flag
from .errors import InputError, counted, some
from .instance import Instance
from .lazy import is_frame, is_series

CHANGES = ("add", "close", "move")


class Size(NamedTuple):
    """One way to build a site. `today` marks the size that it has now."""

    site: Hashable
    name: Hashable
    capacity: float
    fixed_cost: float = 0.0
    today: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Question(Instance):
    """An `Instance` with further requirements. `read` returns one if a keyword asks for it.

    Attributes:
        today: The labels of the sites that are open now. A result is set beside them.
        add: Keep all of today's sites, and open exactly so many more.
        close: Close exactly so many of them, and open none.
        move: Keep their number, and replace at most so many.
        rate: The money for one unit of demand over one unit of cost.
        sizes: Rows of (site, name, capacity, fixed cost), of which a site gets at most one. They
            replace its own capacity and fixed cost.
        min_load: The least load of each open site. Clients may be sent further to make it up.
        times: How many open sites must be `within` of a client to cover it.
        groups: Each client's group, for results by group.
    """

    today: Labels = ()
    add: int | None = None
    close: int | None = None
    move: int | None = None
    rate: float | None = None
    sizes: tuple[Size, ...] = ()
    min_load: Floats | None = None
    times: int | None = None
    groups: Labels = ()

    @classmethod
    def of(cls, instance: Instance, **keywords: Any) -> "Question":
        """An instance with these attributes added or changed.

        Args:
            instance: The location problem. With `add`, `close` or `move`, its own p is dropped.
            **keywords: The attributes of either class.
        """
        given = {one.name: getattr(instance, one.name) for one in fields(instance)}
        if any(keywords.get(name) is not None for name in CHANGES):
            given |= dict.fromkeys(("p", *CHANGES))
        return cls(**given | cls._checked_names(keywords))

    def __post_init__(self) -> None:
        own = vars(self)  # which lets a frozen instance be completed
        own["sites"] = checks.as_labels(self.sites, self.n_sites, "site")
        own["today"] = self.labels(self.plan(() if self.today is None else self.today))
        self._take_sizes()
        unlimited = self.p is None and self.max_sites is None and self.budget is None
        priced = self.objective == FEWEST or (
            self.objective == COST and self.fixed_costs is not None
        )
        if self.today and self.change is None and unlimited and not priced:
            own["p"] = len(self.today)
        super().__post_init__()
        if self.min_load is not None:
            own["min_load"] = checks.as_column(self.min_load, self.sites, "min_load", "site")
        own["groups"] = _as_groups(self.groups, self.clients)
        own["rate"] = checks.as_limit(self.rate, "rate")
        if self.rate is not None and not 0 < self.rate < np.inf:
            raise InputError(f"rate is {self.rate:g}; it must be a finite number above 0")
        for name in ("times", *CHANGES):
            value, least = own[name], int(name == "times")
            if value is not None and (
                type(value) is bool or not isinstance(value, Integral) or value < least
            ):
                raise InputError(f"{name} is {value!r}; it must be a whole number, {least} or more")
            own[name] = None if value is None else int(value)
        self._check_change()
        self._check_together()

    @property
    def change(self) -> str | None:
        """Which of `add`, `close` and `move` is given."""
        return next((name for name in CHANGES if getattr(self, name) is not None), None)

    @property
    def has_fixed_costs(self) -> bool:
        """Whether opening some site, in some size, has a cost."""
        return super().has_fixed_costs or any(size.fixed_cost for size in self.sizes)

    def reduced(self) -> Instance:
        """The instance for the solver, with `add`, `close` and `rate` in its own attributes.

        It lacks the limit on moves, which is a row of the master.
        """
        given = {one.name: getattr(self, one.name) for one in fields(Instance)}
        if self.change is not None:
            given["p"] = len(self.today) + (self.add or 0) - (self.close or 0)
        if self.add is not None:
            given["keep_open"] = (*self.keep_open, *self.today)
        if self.close is not None:
            given["keep_closed"] = (*self.keep_closed, *self.labels(~self.plan(self.today)))
        if self.rate is not None:
            loads = self.demand if self.loads is None else self.loads
            given |= {"demand": self.rate * self.demand, "loads": loads}
        if self.sizes or self.min_load is not None or (self.times or 1) > 1:
            return Question(**given, sizes=self.sizes, min_load=self.min_load, times=self.times)
        return Instance(**given)

    def _check_site_limit(self) -> None:
        if self.change is None:
            super()._check_site_limit()

    def _take_sizes(self) -> None:
        """A site has the least fixed cost of its sizes, and their largest capacity."""
        rows: Any = self.sizes.itertuples(index=False) if is_frame(self.sizes) else self.sizes or ()
        try:
            sizes = [Size(*row) for row in rows]
        except TypeError:
            raise InputError(
                "sizes are rows of a site, a name, a capacity and a fixed cost"
            ) from None
        sizes = [size._replace(site=self.sites[self.position(size.site)]) for size in sizes]
        names = checks.as_labels(
            [f"{size.site} ({size.name})" for size in sizes], len(sizes), "size"
        )
        vars(self)["sizes"] = ()
        if not sizes:
            return
        at = np.array([self.position(size.site) for size in sizes])
        if self.capacities is None and (lacking := np.setdiff1d(np.arange(self.n_sites), at)).size:
            raise InputError(
                f"no size and no capacity is given for {some(self.sites[i] for i in lacking)}"
            )
        amounts = []
        for column, (name, best) in enumerate(
            (("capacities", np.fmax), ("fixed_costs", np.fmin)), 2
        ):
            given, signed = getattr(self, name), name == "fixed_costs"
            own = checks.as_column(
                [size[column] for size in sizes], names, name, "size", signed=signed
            )
            values = checks.as_column(
                0 if given is None else given, self.sites, name, "site", signed=signed
            ).copy()
            values[at] = np.nan
            best.at(values, at, own)
            vars(self)[name] = values
            amounts.append(own.tolist())
        vars(self)["sizes"] = tuple(
            Size(size.site, size.name, room, cost, bool(size.today))
            for size, room, cost in zip(sizes, *amounts, strict=True)
        )

    def _check_change(self) -> None:
        if (name := self.change) is None:
            return
        count, today = getattr(self, name), self.plan(self.today)
        for other in (*CHANGES, "p", "min_sites", "max_sites"):
            if other != name and getattr(self, other) is not None:
                _refuse(name, other, "each of them sets the number of sites")
        if not self.today:
            raise InputError(f"{flag(name)} needs today's sites: give --today or --today-column")
        most = {"add": self.n_sites - len(self.today), "close": len(self.today) - 1}.get(
            name, count
        )
        if count > most:
            there = f"{len(self.today):,} of {counted(self.n_sites, 'site')} are open today"
            raise InputError(f"{flag(name)} is {count}, but {there}, so it can be {most:,} at most")
        if name == "add" and (both := self.labels(today & self.plan(self.keep_closed))):
            _refuse(name, "closed", f"all of today's sites stay open, and so would {some(both)}")
        if name == "close" and (new := self.labels(~today & self.plan(self.keep_open))):
            _refuse(name, "open", f"no site is opened, and today's are without {some(new)}")

    def _check_together(self) -> None:
        objective = f"objective {self.objective}"
        if self.rate is not None and self.objective != COST:
            _refuse("rate", objective, "a rate prices the total cost")
        if self.times is not None and self.objective in (COST, CENTER):
            _refuse("times", objective, "it is for the objectives coverage, fewest and backup")
        if self.min_load is not None and self.objective in (CENTER, BACKUP):
            _refuse("min_load", objective, "that sends each client to its nearest open site")
        for name, given in {"capacitated": self.capacities, "min_load": self.min_load}.items():
            if (self.times or 1) > 1 and given is not None:
                _refuse("times", name, "a client's load would fall on several sites at once")


QUESTION_FIELDS = tuple(one.name for one in fields(Question))[len(fields(Instance)) :]


def reduced(instance: Instance) -> Instance:
    return instance.reduced() if isinstance(instance, Question) else instance


def _refuse(first: str, second: str, reason: str) -> None:
    raise InputError(f"{flag(first)} cannot go with {flag(second)}, since {reason}")


def _as_groups(groups: Any, clients: Labels) -> Labels:
    """A Series or a mapping is joined by label, and a sequence by position."""
    if isinstance(groups := groups.to_dict() if is_series(groups) else groups, Mapping):
        if missing := [client for client in clients if client not in groups]:
            raise InputError(f"groups lacks the clients {some(missing)}")
        groups = [groups[client] for client in clients]
    own = tuple(np.fromiter(() if groups is None else groups, object).tolist())
    if own and len(own) != len(clients):
        raise InputError(f"{counted(len(own), 'group')} were given for {len(clients):,} clients")
    return tuple(group.item() if isinstance(group, np.generic) else group for group in own)
