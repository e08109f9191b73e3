"""The keywords of `read`: their types, defaults, help and checks."""

# ruff: noqa: RUF009 (`keyword` returns a dataclass field)

import codecs
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Union

from ..core.declaration import (
    COLUMNS,
    COMMON,
    FILES,
    MODELS,
    NETWORKS,
    PLANNING,
    PROBLEM,
    TABLES,
    as_tuple,
    check_names,
    check_type,
    check_values,
    flag,
    keyword,
    keywords_of,
)
from ..core.errors import InputError, unknown

if TYPE_CHECKING:
    import pandas as pd

BENCHMARK_FORMATS = (
    "orlib-pmed",
    "orlib-cap",
    "orlib-pmedcap",
    "holmberg",
    "avella-boccia",
    "ufllib",
    "tsplib",
)
TABLE_FORMATS = ("csv", "tsv", "excel", "parquet", "geojson", "geopackage", "shapefile", "arrays")

SideTable = Union[str, PathLike[str], "pd.DataFrame", "pd.Series", Mapping[Any, float]]


class ReadKeywords(TypedDict, total=False):
    """The keywords of `read`, for a type checker. `Settings` has their defaults."""

    p: int | None
    fixed_cost: float | None
    maximize: bool
    whole_costs: bool
    rounding: str | None
    unreachable: float | str | None
    open: Iterable[Hashable] | int | None
    closed: Iterable[Hashable] | int | None
    max_cost: float | None
    min_sites: int | None
    max_sites: int | None
    budget: float | None
    capacitated: bool
    capacity: float | None
    single_source: bool
    objective: str | None
    within: float | None
    share: float | None
    today: Iterable[Hashable] | int | None
    add: int | None
    close: int | None
    move: int | None
    rate: float | None
    min_load: float | None
    times: int | None
    today_column: str | None
    size_column: str | None
    group_column: str | None
    unit: str | None
    demand: SideTable | None
    sites: SideTable | None
    basemap: str | PathLike[str] | None
    network: Any
    travel: str | None
    measure: str | None
    direction: str | None
    speeds: SideTable | None
    format: str | None
    numbers: str | None
    layout: str | None
    transpose: bool
    labels: str | None
    client_column: str | None
    site_column: str | None
    cost_column: str | None
    demand_column: str | None
    x_column: Iterable[str] | None
    y_column: Iterable[str] | None
    coordinates: str | None
    fixed_cost_column: str | None
    capacity_column: str | None
    open_column: str | None
    demand_label_column: str | None
    sites_label_column: str | None
    ignore_column: Iterable[str] | None
    scale: Mapping[str, float | str] | Iterable[str] | None
    self_cost: float | None
    one_way: str | None
    sum_repeats: bool
    only_listed: bool
    sheet: str | None
    ignore_sheet: Iterable[str] | None
    encoding: str | None
    decimal: str | None
    master_vars: Iterable[str] | None
    data: str | PathLike[str] | None
    core_file: str | PathLike[str] | None
    time_file: str | PathLike[str] | None


def _column(help: str, heading: str = COLUMNS) -> Any:
    """A keyword that names one column. In a DataFrame, that name need not be a string."""
    return keyword(heading, str, "NAME", help, accepts=(Hashable,))


def _several(heading: str, metavar: str, help: str, **more: Any) -> Any:
    return keyword(heading, list, metavar, help, default=(), **more)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `read`, validated and with their defaults.

    `Instance` checks the rest, such as that `p` is an integer, for which it also takes 3.0.
    """

    # fmt: off
    p: int | None = keyword(COMMON, int, "N", accepts=(Real,),
        help="Open exactly this many sites, in place of a file's own p.")
    fixed_cost: float | None = keyword(COMMON, float, "X",
        help="The cost of opening any one site, in place of the file's.")
    maximize: bool = keyword(PROBLEM, bool, "", "Treat the entries as profits.")
    whole_costs: bool = keyword(PROBLEM, bool, "",
        help="Each cost covers a client's whole demand, which then only counts against capacities.")
    rounding: str | None = keyword(FILES, str, "NAME", choices=("none", "floor", "nearest", "ceil"),
        help="How costs are rounded; by default as the format prescribes.")
    unreachable: float | str | None = keyword(FILES, str, "X", accepts=(Hashable,),
        help="What marks a forbidden pair: a number, a text such as `NA`, or `blank` for empty "
             "cells.")
    open: Any = _several(PROBLEM, "SITE", "Keep these sites open. They count towards `p`.")
    closed: Any = _several(PROBLEM, "SITE", "Keep these sites closed.")
    max_cost: float | None = keyword(PROBLEM, float, "X",
        help="Serve no client above this unweighted cost.")
    min_sites: int | None = keyword(PROBLEM, int, "N", accepts=(Real,),
        help="Open at least this many sites, in place of a file's own p.")
    max_sites: int | None = keyword(PROBLEM, int, "N", accepts=(Real,),
        help="Open at most this many sites, in place of a file's own p.")
    budget: float | None = keyword(PROBLEM, float, "X",
        help="The most that the open sites' fixed costs may add up to.")
    capacitated: bool = keyword(PROBLEM, bool, "",
        help="Use the capacities in the file or the sites table.")
    capacity: float | None = keyword(PROBLEM, float, "X",
        help="Give every site this capacity. It implies `capacitated`.")
    single_source: bool = keyword(PROBLEM, bool, "",
        help="Serve each client from one site. It implies `capacitated`.")
    objective: str | None = keyword(COMMON, str, "NAME",
        choices=("cost", "coverage", "center", "fewest", "backup"),
        help="What to optimise: the total cost (the default), the demand that is covered, the "
             "worst client's cost, the number or cost of the sites that cover everyone, or the "
             "demand that is covered twice when everyone is covered.")
    within: float | None = keyword(COMMON, float, "R",
        help="A site covers a client at this unweighted cost or less.")
    share: float | None = keyword(PROBLEM, float, "S",
        help="For `fewest`, cover only this share of the demand, such as 0.95.")
    today: Any = _several(PLANNING, "SITE", "The sites that are open today, to compare with.")
    today_column: str | None = _column("The column that marks today's sites.", PLANNING)
    add: int | None = keyword(PLANNING, int, "K", least=0,
        help="Keep today's sites, and open exactly this many more.")
    close: int | None = keyword(PLANNING, int, "K", least=0,
        help="Close exactly this many of today's sites, and open none.")
    move: int | None = keyword(PLANNING, int, "K", least=0,
        help="Replace at most this many of today's sites by others.")
    rate: float | None = keyword(PLANNING, float, "X",
        help="The money for one unit of demand over one unit of cost, to add to the fixed costs.")
    size_column: str | None = _column(
        "The column of sizes, if `sites` has a row for each size of a site. It implies "
        "`capacitated`.", PLANNING)
    min_load: float | None = keyword(PLANNING, float, "X", least=0,
        help="The least load that an open site serves.")
    times: int | None = keyword(PLANNING, int, "K", least=1,
        help="A client is covered when this many open sites are `within`.")
    group_column: str | None = _column("The column of the clients' groups, for results by group.",
        PLANNING)
    unit: str | None = keyword(FILES, str, "NAME", "The unit of the costs, such as minutes.")
    demand: Any = keyword(COMMON, Path, "FILE",
        help="A table of the clients, joined by label, with their demand or coordinates.",
        python="It is a path, a DataFrame, or a Series or dict of demand.")
    sites: Any = keyword(COMMON, Path, "FILE",
        help="A table of the sites, joined by label, with their fixed costs, capacities or "
             "coordinates, or which are already open.",
        python="It is a path, a DataFrame, or a Series or dict of fixed costs.")
    basemap: Any = keyword(FILES, Path, "FILE", accepts=(str, PathLike),
        help="A GIS file whose polygons and lines are drawn behind the map, in place of any "
             "polygons in the input.")
    network: Any = keyword(NETWORKS, Path, "FILE",
        help="Costs are shortest paths on this network: OpenStreetMap, GraphML, a GIS layer of "
             "lines, DIMACS, or a table of edges.",
        python="It is a path, a networkx graph, or a DataFrame of edges or lines.")
    travel: str | None = keyword(NETWORKS, str, "NAME", choices=("car", "bike", "foot"),
        help="Who uses the network; by default a car.")
    measure: str | None = keyword(NETWORKS, str, "NAME",
        help="An edge's cost: `length` in metres (the default), `time` in minutes, or a column.")
    direction: str | None = keyword(NETWORKS, str, "NAME", choices=("to-site", "from-site"),
        help="Which way trips go; by default from the client to the site.")
    speeds: Any = keyword(NETWORKS, Path, "FILE",
        help="A table of road classes and their km/h, in place of ours. 0 closes a class.",
        python="It is a path, a DataFrame, or a Series or dict.")
    format: str | None = keyword(FILES, str, "NAME",
        choices=(*BENCHMARK_FORMATS, "routing", *TABLE_FORMATS),
        help="The file's format; by default found from the content.")
    numbers: str | None = keyword(FILES, str, "ORDER",
        help="The order of the numbers in a plain text, such as "
             "`n m; fixed[n]; demand[m]; cost[m,n]`.")
    layout: str | None = keyword(TABLES, str, "NAME", choices=("wide", "long", "points", "edges"),
        help="The table's layout.")
    transpose: bool = keyword(TABLES, bool, "", "The matrix has sites as rows.")
    labels: str | None = keyword(TABLES, str, "NAME", choices=("both", "rows", "columns", "none"),
        help="What a matrix has labels for.")
    client_column: str | None = _column("The column of client labels.")
    site_column: str | None = _column("The column of site labels.")
    cost_column: str | None = _column(
        "The column of costs in a long table, or a routing matrix's measure, such as distance.")
    demand_column: str | None = _column("The column of demand.")
    x_column: Any = _several(COLUMNS, "NAME",
        help="The column of longitudes, or of x. Give several if the tables differ.")
    y_column: Any = _several(COLUMNS, "NAME", "The column of latitudes, or of y.")
    coordinates: str | None = keyword(TABLES, str, "NAME", choices=("degrees", "planar"),
        help="The kind of coordinates.")
    fixed_cost_column: str | None = _column("The column of fixed costs, or their row in a matrix.")
    capacity_column: str | None = _column("The column of capacities.")
    open_column: str | None = _column("The column that marks sites as already open.")
    demand_label_column: str | None = _column("The column of labels in the `demand` table alone.")
    sites_label_column: str | None = _column("The column of labels in the `sites` table alone.")
    ignore_column: Any = _several(COLUMNS, "NAME", "Columns to leave out of every table.")
    scale: Any = _several(TABLES, "NAME=X",
        help="Multiply columns by factors or by other columns, as in `rent=1000`.",
        python='It may be a dict, such as ``{"rent ($000)": 1000}``.')
    self_cost: float | None = keyword(TABLES, float, "X",
        help="The cost from a place to itself, where clients are also sites. A cost of `inf` "
             "forbids it.")
    one_way: str | None = keyword(TABLES, str, "NAME", choices=("mirror", "forbid"),
        help="What to do with the way back of a pair or an edge that is listed one way.")
    sum_repeats: bool = keyword(TABLES, bool, "",
        help="Add up the demand of rows with the same label, such as orders.")
    only_listed: bool = keyword(TABLES, bool, "",
        help="Keep only the labels that both joined tables have.")
    sheet: str | None = keyword(FILES, str, "NAME", accepts=(Hashable,),
        help="The sheet of an Excel workbook, the layer of a GIS file, or the number of a problem "
             "in an `orlib-pmedcap` file.")
    ignore_sheet: Any = _several(FILES, "NAME", "Sheets or layers to leave out.")
    encoding: str | None = keyword(FILES, str, "NAME",
        help="The code page of files that are not Unicode, such as `cp1250`.")
    decimal: str | None = keyword(TABLES, str, "MARK", "The decimal mark.", choices=(".", ","))
    master_vars: Any = _several(MODELS, "PATTERN",
        help="The master's variables: names, or patterns with `*` and `?`.")
    data: Any = keyword(MODELS, Path, "FILE.dat", accepts=(str, PathLike),
        help="An abstract Pyomo model's data. By default, the .dat file named like the model.")
    core_file: Any = keyword(MODELS, Path, "FILE.cor", accepts=(str, PathLike),
        help="The core of an SMPS stoch file, if it has another stem.")
    time_file: Any = keyword(MODELS, Path, "FILE.tim", accepts=(str, PathLike),
        help="The time file of an SMPS stoch file, if it has neither its stem nor the core's.")
    # fmt: on

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Settings":
        """Like ``Settings(**keywords)``, with a suggestion for a misspelt name."""
        check_names("keyword", keywords, cls)
        return cls(**keywords)

    def __post_init__(self) -> None:
        check_values(self)
        object.__setattr__(self, "unreachable", _number_or_word(self.unreachable))
        for name in ("fixed_cost", "capacity"):
            value = getattr(self, name)
            if value is not None and not math.isfinite(value):
                raise InputError(f"{name} is {value!r}; it must be a finite number")
        if self.self_cost is not None and not -math.inf < self.self_cost:
            raise InputError(
                f"self_cost is {self.self_cost!r}; it must be a number, or inf to forbid"
            )
        object.__setattr__(self, "scale", _factors(self.scale))
        for name, declared in keywords_of(self).items():
            if declared.type is list:
                object.__setattr__(self, name, as_tuple(getattr(self, name)))
                for entry in getattr(self, name):
                    check_type(f"an entry of {name}", entry, Hashable)
        if self.size_column is not None:
            self.refuse(["capacity", "fixed_cost"], "sites with sizes, which have their own")
        if self.today_column is not None:
            self.refuse(["today"], "a table whose --today-column gives today's sites")
        if self.capacity is not None or self.single_source or self.size_column is not None:
            object.__setattr__(self, "capacitated", True)
        if self.encoding is not None:
            try:
                b"".decode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise unknown("encoding", self.encoding, ["utf-8", "cp1252", "cp1250"]) from None

    def columns(self, name: str) -> tuple[str, ...]:
        """The names of the columns that the keyword of this name gives."""
        if name == "scale":
            return tuple(column for column, _ in self.scale)
        return as_tuple(getattr(self, name))

    def without(self, *names: str, **changes: Any) -> "Settings":
        """A copy in which these keywords have their defaults."""
        changes |= dict.fromkeys(names)
        return replace(self, **changes)

    def refuse(self, names: Iterable[str], target: str) -> None:
        """Raise if one of these keywords is set, since it would have no effect on the target."""
        for name in names:
            value = getattr(self, name)
            if not (value is None or value is False or (isinstance(value, tuple) and not value)):
                raise InputError(f"{flag(name)} does not apply to {target}")


COLUMN_KEYWORDS = tuple(name for name in keywords_of(Settings) if name.endswith("_column"))
NETWORK_KEYWORDS = [k for k, own in keywords_of(Settings).items() if own.heading == NETWORKS]


def _number_or_word(mark: Any) -> float | str | None:
    check_type("unreachable", mark, Hashable)
    if mark is None:
        return None
    try:
        return "blank" if math.isnan(float(mark)) else float(mark)
    except (TypeError, ValueError):
        return str(mark).strip() or "blank"


def _factors(given: Any) -> tuple[tuple[str, float | str], ...]:
    """Pairs of a column's name and its factor, from a mapping or from ``NAME=FACTOR``."""
    pairs = []
    for entry in given.items() if isinstance(given, Mapping) else as_tuple(given):
        try:
            name, factor = entry.rsplit("=", 1) if isinstance(entry, str) else entry
            if not (isinstance(factor, str) and factor[:1].isalpha()):
                factor = float(factor)
                if not 0 < factor < math.inf:
                    raise ValueError(factor)
        except (TypeError, ValueError):
            raise InputError(
                f"--scale is {entry!r}; it takes a column and a positive factor, as in rent=1000"
            ) from None
        pairs.append((name, factor))
    return tuple(pairs)
