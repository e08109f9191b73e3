"""A location problem: validated, immutable and labelled."""

import dataclasses
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Bools, Floats, Ints
from .checkpoint import Check, no_check
from .checks import CENTER, COST, COVERAGE, Labels
from .cost_step import CostStep, combined_step, common_step
from .costs import Costs, DenseCosts
from .errors import InputError, unknown
from .keywords import MatrixKeywords, PointKeywords, ReplaceKeywords
from .lazy import is_frame
from .neighbours import Neighbours
from .points import Metric, PointCosts
from .rounding import within_budget
from .units import is_kilometres

LATER_FIELDS = ("single_source", "objective", "within", "share", "unit", "boundaries")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """Sites to open, and clients that each go to their cheapest open site.

    Build one with `from_matrix`, `from_points` or `benders_pyomo.read`. With `p` it is a
    p-median problem, with `fixed_costs` an uncapacitated location problem, and it may be both.

    Attributes:
        costs: Cost per unit of demand. When maximising these are the profits negated, so that
            everything below the public interface minimises.
        clients: The clients' labels. By default, their positions from 0.
        sites: The sites' labels. By default, their positions from 0.
        demand: The weight of each client; 1 by default. Like every value per client or site, it
            may be given as one number, a sequence, or a Series or mapping by label.
        fixed_costs: The cost of opening each site; 0 by default.
        p: The exact number of sites to open.
        maximize: Whether the entries were profits.
        min_sites: The fewest sites to open.
        max_sites: The most sites to open.
        budget: The most that the open sites' fixed costs may add up to.
        keep_open: Labels of the sites that must be open.
        keep_closed: Labels of the sites that must be closed.
        max_cost: No client may be served above this unweighted cost.
        capacities: The load that each site can take. A client may then be split between sites.
        loads: The capacity that each client uses up. By default, its demand.
        single_source: Whether capacities must leave each client at one site.
        objective: `cost`, the total cost; `coverage`, the most demand within `within`; `center`,
            the least largest unweighted cost; `fewest`, the fewest sites that cover every
            client, or the cheapest if there are fixed costs; or `backup`, which covers every
            client, and the most demand twice.
        within: A client is covered by a site at this unweighted cost or less.
        share: For `fewest`, the share of the demand to cover, in place of every client.
        unit: What costs are measured in, such as "minutes", for reports.
        client_points: The clients' coordinates, for maps.
        site_points: The sites' coordinates, for maps.
        boundaries: Lines to draw behind a map, in the same coordinates. A row of NaN ends a line.
        geographic: Whether coordinates are (latitude, longitude).
        name: Its name in tables and reports.
        notes: How the source was understood, for printing beside results.
        warnings: Doubts about how the source was read. Every result repeats them.
    """

    costs: Costs
    clients: Labels = ()
    sites: Labels = ()
    demand: Floats = None  # type: ignore[assignment]
    fixed_costs: Floats = None  # type: ignore[assignment]
    p: int | None = None
    maximize: bool = False
    min_sites: int | None = None
    max_sites: int | None = None
    budget: float | None = None
    keep_open: Labels = ()
    keep_closed: Labels = ()
    max_cost: float | None = None
    capacities: Floats | None = None
    loads: Floats | None = None
    single_source: bool = False
    objective: str = COST
    within: float | None = None
    share: float | None = None
    unit: str = ""
    client_points: Floats | None = None
    site_points: Floats | None = None
    boundaries: Floats | None = None
    geographic: bool = False
    name: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_matrix(cls, costs: ArrayLike, **keywords: Unpack[MatrixKeywords]) -> "Instance":
        """Build an instance from a table of costs.

        Args:
            costs: An array or a DataFrame with clients as rows. Infinity forbids a pair. With
                ``maximize=True`` the entries are profits, and minus infinity forbids a pair.
            **keywords: The attributes of the same names.
        """
        fields = cls._checked_names(keywords)
        if is_frame(costs):
            fields = {"clients": costs.index, "sites": costs.columns, **fields}
        matrix = checks.as_floats(costs, "costs")
        if matrix.ndim != 2 or matrix.size == 0:
            raise InputError(f"costs must be a table of clients by sites, not shape {matrix.shape}")
        maximize = bool(fields.get("maximize"))
        matrix = 0.0 - matrix if maximize else matrix
        fields["clients"] = checks.as_labels(fields.get("clients"), matrix.shape[0], "client")
        fields["sites"] = checks.as_labels(fields.get("sites"), matrix.shape[1], "site")
        checks.check_matrix(matrix, fields["clients"], fields["sites"], maximize=maximize)
        return cls(costs=DenseCosts(matrix), **fields)

    @classmethod
    def from_points(
        cls,
        points: ArrayLike,
        site_points: ArrayLike | None = None,
        *,
        metric: str = "euclidean",
        rounding: str = "none",
        **keywords: Unpack[PointKeywords],
    ) -> "Instance":
        """Build an instance from coordinates. No full table of distances is ever held.

        Args:
            points: A row of coordinates for each client. A DataFrame's index gives the labels.
            site_points: The same for the sites. Without it, every client is a site too.
            metric: `euclidean`; `great-circle`, for (latitude, longitude) and kilometres; or
                TSPLIB's `att` or `geo`.
            rounding: What to do to each distance: `none`, `floor`, `nearest` or `ceil`.
            **keywords: The attributes of the same names.
        """
        fields = cls._checked_names(keywords)
        if fields.get("maximize"):
            raise InputError("distances cannot be maximised; pass profits to from_matrix")
        if is_frame(points):
            fields.setdefault("clients", points.index)
        if site_points is None:
            fields.setdefault("sites", fields.get("clients"))
        elif is_frame(site_points):
            fields.setdefault("sites", site_points.index)
        geographic = metric == "great-circle"
        clients = sites = checks.as_points(points, "points", geographic=geographic)
        if site_points is not None:
            sites = checks.as_points(site_points, "site points", geographic=geographic)
        if clients.shape[1] != sites.shape[1]:
            raise InputError("clients and sites need the same number of coordinates")
        fields = {
            "client_points": clients,
            "site_points": sites,
            "geographic": geographic,
            **fields,
        }
        return cls(costs=PointCosts(clients, sites, Metric(metric, rounding)), **fields)

    def replace(self, **keywords: Unpack[ReplaceKeywords]) -> "Instance":
        """A copy with some attributes changed, such as ``instance.replace(p=6)``.

        Args:
            **keywords: The attributes to change.
        """
        changes = self._checked_names(keywords)
        if changes.get("maximize", self.maximize) != self.maximize and "costs" not in changes:
            raise InputError("maximize is set when an instance is built: pass it to from_matrix")
        return dataclasses.replace(self, **changes)

    @classmethod
    def _checked_names(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(cls)]
        for name in given:
            if name not in names:
                raise unknown("attribute", name, names)
        return dict(given)

    def __post_init__(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        self._check_site_limit()
        put("clients", checks.as_labels(self.clients, self.n_clients, "client"))
        put("sites", checks.as_labels(self.sites, self.n_sites, "site"))
        demand = 1 if self.demand is None else self.demand
        put("demand", checks.as_column(demand, self.clients, "demand", "client"))
        fixed = 0 if self.fixed_costs is None else self.fixed_costs
        put("fixed_costs", checks.as_column(fixed, self.sites, "fixed cost", "site", signed=True))
        if self.capacities is not None:
            put("capacities", checks.as_column(self.capacities, self.sites, "capacity", "site"))
        if self.loads is not None:
            put("loads", checks.as_column(self.loads, self.clients, "load", "client"))
        for name in ("p", "min_sites", "max_sites"):
            put(name, checks.as_count(getattr(self, name), name, self.n_sites))
        for name in ("budget", "max_cost", "within"):
            put(name, checks.as_limit(getattr(self, name), name))
        for name in ("keep_open", "keep_closed"):
            put(name, self.labels(self.plan(getattr(self, name))))
        put("notes", tuple(self.notes))
        put("warnings", tuple(self.warnings))
        if self.max_cost is not None and self.maximize:
            raise InputError("max_cost limits costs, but this instance maximises profits")
        if both := [label for label in self.keep_open if label in self.keep_closed]:
            raise InputError(f"site {both[0]} cannot be kept both open and closed")
        if self.single_source and self.capacities is None:
            raise InputError("single_source needs capacities; without them no client is ever split")
        for name in ("client_points", "site_points"):
            if not isinstance(getattr(self, name), np.ndarray | None):
                put(name, checks.as_floats(getattr(self, name), name))
        if self.boundaries is not None:
            put("boundaries", checks.as_lines(self.boundaries))
        self._check_unit()
        kind = {"maximize": self.maximize, "capacitated": self.capacities is not None}
        checks.check_objective(self.objective, self.within, self.share, **kind)

    def _check_unit(self) -> None:
        if not isinstance(self.unit, str):
            raise InputError(f"unit is {self.unit!r}; it must be a word, such as 'minutes'")
        on_earth = isinstance(self.costs, PointCosts) and self.costs.metric.kind == "great-circle"
        if on_earth and self.unit and not is_kilometres(self.unit):
            raise InputError(
                f"unit is {self.unit!r}, but distances between latitudes and longitudes are in km. "
                "A unit only names the costs, and converts nothing."
            )

    def _check_site_limit(self) -> None:
        """Require something that limits the open sites: a count, a budget or fixed costs."""
        if self.p is not None or self.max_sites is not None:
            return
        missing = "p is missing: give the number of sites to open (-p, p=), or"
        if self.objective in (COVERAGE, CENTER) and self.budget is None:
            raise InputError(f"{missing} a budget for their fixed costs (--budget, budget=)")
        if self.objective == COST and self.fixed_costs is None:
            raise InputError(f"{missing} fixed costs (--fixed-cost, fixed_costs=)")

    def __repr__(self) -> str:
        name = f"{self.name}: " if self.name else ""
        p = "" if self.p is None else f", p = {self.p}"
        return f"<Instance {name}{self.n_clients:,} clients, {self.n_sites:,} sites{p}>"

    @property
    def n_clients(self) -> int:
        """The number of clients."""
        return self.costs.shape[0]

    @property
    def n_sites(self) -> int:
        """The number of candidate sites."""
        return self.costs.shape[1]

    @property
    def fewest_sites(self) -> int:
        """The smallest number of open sites that `p` and `min_sites` allow."""
        return max(self.p or 1, self.min_sites or 1)

    @property
    def most_sites(self) -> int:
        """The largest number of open sites that `p` and `max_sites` allow."""
        return min(self.p or self.n_sites, self.max_sites or self.n_sites)

    @property
    def has_fixed_costs(self) -> bool:
        """Whether opening some site has a cost."""
        return bool(self.fixed_costs.any())

    @cached_property
    def allowed_costs(self) -> Costs:
        """The costs with the pairs above `max_cost` forbidden."""
        return self.costs if self.max_cost is None else self.costs.within(self.max_cost)

    @cached_property
    def grain(self) -> CostStep:
        """A step of which every uncapacitated plan's cost is a multiple, if there is one."""
        costs, demand = self.allowed_costs.cost_step, common_step(self.demand)
        service = None if costs is None or demand is None else costs * demand
        return combined_step(service, common_step(self.fixed_costs))

    def plan(self, labels: Iterable[Hashable] | str) -> Bools:
        """The plan that opens the sites with these labels, as one truth value per site.

        Args:
            labels: Labels of sites. The text "7" finds the label 7.
        """
        plan = np.zeros(self.n_sites, bool)
        for label in [labels] if isinstance(labels, str | int) else labels:
            plan[self.position(label)] = True
        return plan

    def position(self, label: Hashable) -> int:
        """Where a site stands among `sites`.

        Args:
            label: Its label. The text "7" finds the label 7.
        """
        position = self._positions.get(label, self._positions.get(str(label).strip()))
        if position is None:
            raise unknown("site", label, self.sites)
        return position

    def labels(self, plan: Bools) -> Labels:
        """The labels of the sites that a plan opens.

        Args:
            plan: One truth value per site.
        """
        return tuple(self.sites[site] for site in np.flatnonzero(plan))

    def neighbours(
        self, lengths: Ints | int | None = None, among: Bools | None = None, check: Check = no_check
    ) -> Neighbours:
        """Each client's allowed sites, cheapest first, at demand-weighted costs.

        Args:
            lengths: How many sites to list for each client. By default, all.
            among: Marks the sites that may be listed. By default, all.
            check: Called now and then. It may raise, to end the work.
        """
        usable = ~self.plan(self.keep_closed)
        sites = np.flatnonzero(usable if among is None else usable & among)
        wanted = np.broadcast_to(sites.size if lengths is None else lengths, self.n_clients)
        return self.allowed_costs.neighbours(wanted, sites, check).weighted(self.demand)

    def matrix(self) -> Floats:
        """The full table of demand-weighted costs, with infinity for forbidden pairs."""
        table = self.allowed_costs.block(np.arange(self.n_clients), np.arange(self.n_sites))
        return np.multiply(table, self.demand[:, None], out=table, where=np.isfinite(table))

    def cost(self, plan: Bools) -> float:
        """F(z) without capacities, as minimised; infinite if some client is left unserved.

        Args:
            plan: One truth value per site.
        """
        sites = np.flatnonzero(plan)
        unit_cost = self.allowed_costs.nearest(sites)[1]
        if not np.isfinite(unit_cost).all():
            return np.inf
        return math.fsum([*self.fixed_costs[sites].tolist(), *(self.demand * unit_cost).tolist()])

    def admits(self, plan: Bools) -> bool:
        """Whether a plan satisfies the site count, the budget, `keep_open` and `keep_closed`.

        Args:
            plan: One truth value per site.
        """
        return bool(
            self.fewest_sites <= plan.sum() <= self.most_sites
            and within_budget(self.fixed_costs[plan], self.budget)
            and plan[self.plan(self.keep_open)].all()
            and not plan[self.plan(self.keep_closed)].any()
        )

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        exact = {label: position for position, label in enumerate(self.sites)}
        return {str(label): position for label, position in exact.items()} | exact


def apply_max_cost(instance: Instance, check: Check) -> None:
    """Compute and cache `allowed_costs`, which can be slow, so that `check` can interrupt it."""
    if instance.max_cost is not None and "allowed_costs" not in vars(instance):
        vars(instance)["allowed_costs"] = instance.costs.within(instance.max_cost, check)


def unused_fields(instance: Instance) -> list[str]:
    """The `LATER_FIELDS`, which older stored formats lack, that have their default values."""
    usual = {field.name: field.default for field in dataclasses.fields(Instance)}
    values = {name: getattr(instance, name) for name in LATER_FIELDS}
    return [name for name, value in values.items() if np.ndim(value) == 0 and value == usual[name]]
