"""The flags that say how to read an instance, and what to ask of its sites."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option


def _flag(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False)


@dataclass(frozen=True)
class InputFlags:
    """The keywords of `benders_pyomo.read`, as a group of flags for `with_groups`."""

    p: Annotated[int | None, Option("-p", "--p", metavar="N", help="Open exactly N sites.")] = None
    fixed_cost: Annotated[float | None, _flag("X", "The cost of opening any one site.")] = None
    maximize: Annotated[bool, Option("--maximize", help="The entries are profits.")] = False
    demand: Annotated[
        Path | None, _flag("FILE", "A table of clients: demand and coordinates, joined by label.")
    ] = None
    sites: Annotated[
        Path | None,
        _flag("FILE", "A table of sites: fixed cost, capacity, coordinates, already open."),
    ] = None
    open: Annotated[
        list[str] | None, _flag("SITE", "Keep this site open; it counts towards p. Repeatable.")
    ] = None
    closed: Annotated[list[str] | None, _flag("SITE", "Keep this site closed. Repeatable.")] = None
    max_cost: Annotated[float | None, _flag("X", "Serve nobody above this unweighted cost.")] = None
    unreachable: Annotated[
        str | None, _flag("X", "What marks a forbidden pair, such as 9999, NA or blank.")
    ] = None
    min_sites: Annotated[int | None, _flag("N", "Open at least N sites.")] = None
    max_sites: Annotated[int | None, _flag("N", "Open at most N sites.")] = None
    budget: Annotated[float | None, _flag("X", "The most that fixed costs may add up to.")] = None
    capacitated: Annotated[
        bool, Option("--capacitated", help="Use the capacities in the file or the sites table.")
    ] = False
    capacity: Annotated[float | None, _flag("X", "Give every site this capacity.")] = None
    rounding: Annotated[
        str | None, _flag("NAME", "none, floor, nearest or ceil. By default, the format's own.")
    ] = None
    format: Annotated[
        str | None,
        _flag(
            "NAME",
            "orlib-pmed, orlib-cap, ufllib, tsplib, csv, tsv, excel, parquet or geojson. "
            "By default, found from the content.",
        ),
    ] = None
    layout: Annotated[str | None, _flag("NAME", "A table's layout: wide, long or points.")] = None
    transpose: Annotated[bool, Option("--transpose", help="The matrix has sites as rows.")] = False
    labels: Annotated[
        str | None, _flag("NAME", "What a matrix has labels for: both, rows, columns or none.")
    ] = None
    client_column: Annotated[str | None, _flag("NAME", "The column of client labels.")] = None
    site_column: Annotated[str | None, _flag("NAME", "The column of site labels.")] = None
    cost_column: Annotated[str | None, _flag("NAME", "The costs in a long table.")] = None
    demand_column: Annotated[str | None, _flag("NAME", "The column of demand weights.")] = None
    ignore_column: Annotated[
        list[str] | None, _flag("NAME", "Read the tables without this column. Repeatable.")
    ] = None
    sheet: Annotated[str | None, _flag("NAME", "The Excel sheet that holds the costs.")] = None
    encoding: Annotated[
        str | None, _flag("NAME", "The code page of text that is not Unicode, such as cp1250.")
    ] = None
    decimal: Annotated[str | None, _flag("MARK", "The decimal mark in tables: . or ,")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `read`."""
        return {k: v for k, v in vars(self).items() if v is not None and v is not False and v != []}

    def read(self, path: Path | str, **overrides: Any) -> Any:
        """The instance in a file, under these flags."""
        from ..io.read import read

        return read(path, **self.keywords() | overrides)
