"""Finding the rows of a table that belong to the clients or the sites, by their labels."""

from collections import Counter

import numpy as np

from ...core.arrays import Ints
from ...core.checks import Labels
from ...core.errors import InputError, counted, some
from ..draft import Draft
from ..labels import folded, text_of
from .column import Column
from .numbers import is_number
from .table import Table


def matched(
    table: Table, key: Column, listed: Labels, draft: Draft, kind: str, *, partial: bool = True
) -> Ints:
    """Where each place is among the `listed` labels. With `partial`, -1 stands for nowhere."""
    labels, others = (draft.clients, draft.sites)[:: 1 if kind == "client" else -1]
    wanted, given = list(map(text_of, labels)), list(map(text_of, listed))
    rows = _positions(wanted, given)
    missing = [wanted[at] for at in np.flatnonzero(rows < 0)]
    spare = [given[row] for row in np.setdiff1d(np.arange(len(given)), rows)]
    if table.settings.only_listed and len(spare) < len(given):
        table.facts += [f"{counted(len(spare), f'unknown {kind}')} skipped"] * bool(spare)
    elif spare or (missing and not partial):
        lists = [f"Not in this table: {some(missing)}."] * bool(missing)
        lists += [f"Only in this table: {some(spare)}."] * bool(spare)
        hint = table.lacking or _hint(given, missing, spare, others)
        raise InputError(
            f"the labels in {key} do not match the {kind}s. {' '.join([*lists, hint]).strip()}"
        )
    return rows


def _positions(wanted: list[str], given: list[str]) -> Ints:
    """Labels match exactly, or apart from case where that leaves no doubt."""
    row_of = {label: row for row, label in enumerate(given)}
    rows = np.array([row_of.get(label, -1) for label in wanted])
    if (rows < 0).any():
        counts = Counter(map(folded, given)) | Counter(map(folded, wanted))
        row_of = {key: row for row, key in enumerate(map(folded, given)) if counts[key] == 1}
        for at in np.flatnonzero(rows < 0):
            rows[at] = row_of.get(folded(wanted[at]), -1)
    return rows


def _hint(given: list[str], missing: list[str], spare: list[str], others: Labels) -> str:
    if missing and set(given) == set(map(text_of, others)):
        return "They match the other side of the costs: see --transpose."
    lost, found = ({text.strip("0.") for text in x if is_number(text)} for x in (missing, spare))
    if lost & found:
        return "Ids are text: a spreadsheet may have dropped their zeros."
    if spare == ["0"] and missing == [str(len(given))]:
        return "These count from 0, and the costs from 1."
    return "To leave those out, pass --only-listed." if 2 * len(spare) < len(given) else ""
