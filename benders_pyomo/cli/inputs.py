"""The flags that say how to read an instance, and what to ask of its sites."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .groups import flag, given_flags


@dataclass(frozen=True)
class InputFlags:
    """The keywords of `benders_pyomo.read`, as a group of flags for `with_groups`."""

    p: Annotated[int | None, Option("-p", "--p", metavar="N", help="Open exactly N sites.")] = None
    fixed_cost: Annotated[float | None, flag("X", "The cost of opening any one site.")] = None
    maximize: Annotated[bool, Option("--maximize", help="The entries are profits.")] = False
    demand: Annotated[
        Path | None, flag("FILE", "A table of clients: demand and coordinates, joined by label.")
    ] = None
    sites: Annotated[
        Path | None,
        flag("FILE", "A table of sites: fixed cost, capacity, coordinates, already open."),
    ] = None
    basemap: Annotated[
        Path | None, flag("FILE", "A GIS file of boundaries or lines, for the report's map.")
    ] = None
    open: Annotated[
        list[str] | None, flag("SITE", "Keep this site open; it counts towards p. Repeatable.")
    ] = None
    closed: Annotated[list[str] | None, flag("SITE", "Keep this site closed. Repeatable.")] = None
    max_cost: Annotated[float | None, flag("X", "Serve nobody above this unweighted cost.")] = None
    unreachable: Annotated[
        str | None, flag("X", "What marks a forbidden pair, such as 9999, NA or blank.")
    ] = None
    min_sites: Annotated[int | None, flag("N", "Open at least N sites.")] = None
    max_sites: Annotated[int | None, flag("N", "Open at most N sites.")] = None
    budget: Annotated[float | None, flag("X", "The most that fixed costs may add up to.")] = None
    capacitated: Annotated[
        bool, Option("--capacitated", help="Use the capacities in the file or the sites table.")
    ] = False
    capacity: Annotated[float | None, flag("X", "Give every site this capacity.")] = None
    single_source: Annotated[
        bool, Option("--single-source", help="Use capacities, with each client at one site.")
    ] = False
    objective: Annotated[
        str | None,
        flag(
            "NAME",
            "cost (the default); coverage, the most demand --within; center, the shortest worst "
            "trip; or fewest, the fewest or cheapest sites that cover everyone --within.",
        ),
    ] = None
    within: Annotated[
        float | None, flag("R", "A client is covered at this unweighted cost or less.")
    ] = None
    share: Annotated[
        float | None, flag("S", "For fewest: cover this share of the demand, such as 0.95.")
    ] = None
    unit: Annotated[str | None, flag("NAME", "The unit of the costs, such as minutes.")] = None
    rounding: Annotated[
        str | None, flag("NAME", "none, floor, nearest or ceil. By default, the format's own.")
    ] = None
    format: Annotated[
        str | None,
        flag(
            "NAME",
            "orlib-pmed, orlib-cap, orlib-pmedcap, holmberg, avella-boccia, ufllib, tsplib, csv, "
            "tsv, excel, parquet, geojson, geopackage or shapefile. By default, found from the "
            "content.",
        ),
    ] = None
    layout: Annotated[str | None, flag("NAME", "A table's layout: wide, long or points.")] = None
    transpose: Annotated[bool, Option("--transpose", help="The matrix has sites as rows.")] = False
    labels: Annotated[
        str | None, flag("NAME", "What a matrix has labels for: both, rows, columns or none.")
    ] = None
    client_column: Annotated[str | None, flag("NAME", "The column of client labels.")] = None
    site_column: Annotated[str | None, flag("NAME", "The column of site labels.")] = None
    cost_column: Annotated[str | None, flag("NAME", "The costs in a long table.")] = None
    demand_column: Annotated[str | None, flag("NAME", "The column of demand weights.")] = None
    x_column: Annotated[
        list[str] | None, flag("NAME", "The column of longitudes, or of x. Repeatable.")
    ] = None
    y_column: Annotated[
        list[str] | None, flag("NAME", "The column of latitudes, or of y. Repeatable.")
    ] = None
    coordinates: Annotated[str | None, flag("NAME", "What they are: degrees or planar.")] = None
    fixed_cost_column: Annotated[str | None, flag("NAME", "The column of fixed costs.")] = None
    capacity_column: Annotated[str | None, flag("NAME", "The column of capacities.")] = None
    open_column: Annotated[
        str | None, flag("NAME", "The column that marks sites as already open.")
    ] = None
    demand_label_column: Annotated[
        str | None, flag("NAME", "The labels in the --demand table alone.")
    ] = None
    sites_label_column: Annotated[
        str | None, flag("NAME", "The labels in the --sites table alone.")
    ] = None
    ignore_column: Annotated[
        list[str] | None, flag("NAME", "Read the tables without this column. Repeatable.")
    ] = None
    scale: Annotated[
        list[str] | None, flag("NAME=X", "Multiply a column, as in rent=1000. Repeatable.")
    ] = None
    self_cost: Annotated[
        float | None, flag("X", "The cost from a place to itself; inf forbids it.")
    ] = None
    one_way: Annotated[
        str | None, flag("NAME", "For the way back of a pair listed one way: mirror or forbid.")
    ] = None
    sum_repeats: Annotated[
        bool, Option("--sum-repeats", help="Add up the demand of rows with the same label.")
    ] = False
    only_listed: Annotated[
        bool,
        Option("--only-listed", help="Keep only the labels that both joined tables have."),
    ] = False
    sheet: Annotated[str | None, flag("NAME", "The sheet or GIS layer that holds the costs.")] = (
        None
    )
    ignore_sheet: Annotated[
        list[str] | None, flag("NAME", "Read a workbook without this sheet. Repeatable.")
    ] = None
    encoding: Annotated[
        str | None, flag("NAME", "The code page of text that is not Unicode, such as cp1250.")
    ] = None
    decimal: Annotated[str | None, flag("MARK", "The decimal mark in tables: . or ,")] = None
    master_vars: Annotated[
        list[str] | None, flag("PATTERN", "A model's master variables, as in 'y*'. Repeatable.")
    ] = None
    data: Annotated[Path | None, flag("FILE.dat", "The data of an abstract Pyomo model.")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `read`."""
        return given_flags(self)

    def read(self, path: Path | str, **overrides: Any) -> Any:
        """The instance in a file, under these flags."""
        from ..io.read import read

        return read(path, **self.keywords() | overrides)
