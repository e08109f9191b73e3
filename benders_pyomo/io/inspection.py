"""How an input is understood, laid out for a person to check."""

from codecs import BOM_UTF8
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.atomic import check_writable, replacing, write_text
from ..core.errors import InputError, counted, some
from ..core.instance import Instance
from ..core.network.costs import NetworkCosts
from ..core.points import PointCosts
from ..core.question import CHANGES
from .description.writing import described, outline
from .draft import finish, listed_costs
from .labels import tidy
from .read import holds_model, read_draft
from .settings import Settings
from .source import is_description, naming
from .spreadsheet import csv_bytes

_ROWS, _COLUMNS = 5, 6
_SAMPLES: dict[type, int] = {PointCosts: 1000, NetworkCosts: 30}
_EXPORTED_AT_ONCE = 50_000_000  # costs


@dataclass(frozen=True)
class Inspection:
    """An instance, and for each table what became of each column."""

    instance: Instance
    uses: dict[str, list[tuple[str, str]]]

    def to_dict(self) -> dict[str, Any]:
        instance, (low, high) = self.instance, self._cost_range()
        return {
            "clients": instance.n_clients,
            "sites": instance.n_sites,
            "pairs": instance.costs.pair_count,
            "lowest_cost": low,
            "highest_cost": high,
            "total_demand": float(instance.demand.sum()),
            "columns": {name: dict(uses) for name, uses in self.uses.items()},
            "notes": list(instance.notes),
            "warnings": list(instance.warnings),
        }

    def __str__(self) -> str:
        tables = ["\n".join([name, *_use_lines(uses)]) for name, uses in self.uses.items()]
        warnings = [f"warning: {text}" for text in self.instance.warnings] or ["No warnings."]
        parts = [*self.instance.notes, *tables, self._sizes(), self._first_rows()]
        return "\n\n".join([*parts, "\n".join(warnings)])

    def write_matrix(self, path: Path) -> None:
        """All unweighted costs as CSV, with a row for each client. A forbidden pair has `inf`."""
        instance, sites = self.instance, np.arange(self.instance.n_sites)
        labels = pd.Series([tidy(str(label)) for label in instance.clients], dtype=object)
        everyone = np.arange(instance.n_clients)
        with replacing(path) as scratch, scratch.open("wb") as file:
            head = csv_bytes(pd.DataFrame(columns=["client", *map(str, instance.sites)]))
            plain = all(str(label).isascii() for label in instance.clients)
            file.write(head if plain else BOM_UTF8 + head.removeprefix(BOM_UTF8))
            for rows in np.array_split(
                everyone, 1 + everyone.size * sites.size // _EXPORTED_AT_ONCE
            ):
                block = self._in_users_sense(instance.allowed_costs.block(rows, sites))
                names = csv_bytes(labels[rows].to_frame()).removeprefix(BOM_UTF8).split(b"\r\n")
                for name, costs in zip(names[1:], block, strict=False):
                    file.write(
                        name + "".join(map(",{:.15g}".format, costs.tolist())).encode() + b"\r\n"
                    )

    @property
    def _sample_size(self) -> int:
        """How many clients and sites show the range of the costs, if these are computed."""
        return _SAMPLES.get(type(self.instance.costs), 0)

    def _cost_range(self) -> tuple[float | None, float | None]:
        instance = self.instance
        if size := self._sample_size:
            some_of = (np.arange(n)[:: -(-n // size)] for n in instance.costs.shape)
            values = instance.costs.block(*some_of)
        else:
            values = listed_costs(instance.costs)
        values = self._in_users_sense(values[np.isfinite(values)])
        return (float(values.min()), float(values.max())) if values.size else (None, None)

    def _in_users_sense(self, costs: Any) -> Any:
        return np.where(np.isinf(costs), costs, 0.0 - costs) if self.instance.maximize else costs

    def _sizes(self) -> str:
        instance, (low, high) = self.instance, self._cost_range()
        forbidden = instance.n_clients * instance.n_sites - instance.costs.pair_count
        sampled = 0 < self._sample_size < max(instance.costs.shape)
        costs = "none" if low is None or high is None else _span([low, high])
        rows = {
            "clients": f"{instance.n_clients:,}",
            "sites": f"{instance.n_sites:,}",
            "profits" if instance.maximize else "costs": f"{costs} {instance.unit}".rstrip()
            + " in a sample of the pairs" * sampled,
            "forbidden": counted(forbidden, "pair") if forbidden else "",
            "demand": f"{_span(instance.demand)}, {_shown(instance.demand.sum())} in all",
            "loads": "" if instance.loads is None else _span(instance.loads),
            "fixed costs": _span(instance.fixed_costs) if instance.fixed_costs.any() else "",
            "capacities": "" if instance.capacities is None else _span(instance.capacities),
            "kept open": some(instance.keep_open),
            "open today": some(getattr(instance, "today", ())),
        }
        return "\n".join(f"{name:<12} {text}" for name, text in rows.items() if text)

    def _first_rows(self) -> str:
        instance = self.instance
        clients, sites = (
            np.arange(min(_ROWS, instance.n_clients)),
            np.arange(min(_COLUMNS, instance.n_sites)),
        )
        costs = self._in_users_sense(instance.costs.block(clients, sites))
        rows = [[_shown(instance.demand[j]), *map(_shown, costs[j])] for j in clients]
        index = [str(label) for label in instance.clients[: clients.size]]
        for name, values in (
            ("fixed cost", instance.fixed_costs),
            ("capacity", instance.capacities),
        ):
            if values is not None and values.any():
                rows.append(["", *map(_shown, values[sites])])
                index.append(f"({name})")
        headings = ["(demand)", *map(str, instance.sites[: sites.size])]
        shown = pd.DataFrame(rows, index, headings).to_string(max_colwidth=20)
        size = f"{counted(clients.size, 'client')} and {counted(sites.size, 'site')}"
        return f"The first {size}:\n{shown}"


def inspect(path: Path, describe: Path | None = None, **keywords: Any) -> Inspection:
    """Read as `read` does, but without requiring p.

    The reading is written to `describe`. If there is none, an outline is, and the error says so.
    """
    settings = Settings.from_keywords(keywords)
    if describe is not None and (describe.exists() or not is_description(describe)):
        raise InputError(f"--describe takes a new file that ends in .toml, not {describe}")
    check_writable(describe, "the description")
    with naming(path):
        if holds_model(path, settings):
            raise InputError("inspect takes an instance or a table, and this is a general model")
        if describe is not None and is_description(path):
            raise InputError("this is a description already")
        try:
            draft, settings = read_draft(path, settings)
        except InputError as error:
            if describe is not None and error.advice:
                write_text(describe, outline(path, error.args[0], describe.parent))
                error.advice = f"Wrote the outline of a description to {describe}. Fill it in."
            raise
        if (
            describe is not None
            and isinstance(draft.costs, NetworkCosts)
            and (draft.of_nodes or settings.network is None)
        ):
            raise InputError("a description takes points and a --network, and not a network alone")
        if describe is not None:
            settings.refuse(["size_column"], "a description, which has one row for each site")
            write_text(describe, described(path, draft, settings, describe.parent))
        limits = ("p", "max_sites", *CHANGES)
        if draft.p is None and all(getattr(settings, name) is None for name in limits):
            settings = replace(settings, max_sites=len(draft.sites))
        instance = finish(draft, settings, path.name)
    return Inspection(
        instance, {name or path.name: uses for name, uses in draft.uses.items() if uses}
    )


def _use_lines(uses: list[tuple[str, str]]) -> list[str]:
    """A line for each run of columns with one use."""
    runs = [(use, [name for name, _ in run]) for use, run in groupby(uses, lambda pair: pair[1])]
    width = max(len(use) for use, _ in runs)
    return [f"  {use:<{width}}  {some(names, 8)}" for use, names in runs]


def _span(values: Sequence[float] | Any) -> str:
    return " to ".join(dict.fromkeys(map(_shown, (min(values), max(values)))))


def _shown(value: float) -> str:
    return "-" if np.isinf(value) else f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
