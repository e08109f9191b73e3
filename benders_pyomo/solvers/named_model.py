"""A program as a Pyomo model whose components have the names of those in the user's model."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from pyomo.core import Block, ConcreteModel, Constraint, Set, Var

from .master import Named, fill_model
from .program import Program

# A component's name and index, after those of each block that it is in. A scalar's index is None.
Place = tuple[tuple[str, Hashable], ...]

_INDEXED = re.compile(r"(\w+)\[(.+)\]")


def places_of(entries: Iterable[Any]) -> list[Place]:
    """Where variables or constraints are. A place outlives its model, and later changes to it."""
    owners: dict[int, tuple[Place, str]] = {}

    def place(entry: Any) -> Place:
        if entry is None or isinstance(entry, Named):
            return (_parsed(entry.name if entry else "unused"),)
        owner = entry.parent_component()
        if (block := owner.parent_block()) is None:
            return ()
        if id(owner) not in owners:
            owners[id(owner)] = place(block), owner.local_name
        above, name = owners[id(owner)]
        return (*above, (name, entry.index()))

    return [place(entry) or (("unnamed", k),) for k, entry in enumerate(entries)]


def _parsed(name: str) -> tuple[str, Hashable]:
    if not (found := _INDEXED.fullmatch(name)):
        return name, None
    parts = [int(p) if re.fullmatch("0|-?[1-9][0-9]*", p) else p for p in found[2].split(",")]
    return found[1], parts[0] if len(parts) == 1 else tuple(parts)


def free_name(name: str, places: Iterable[Place]) -> str:
    """The name, with underscores after it if a component of the model has it already."""
    taken = {place[0][0] for place in places}
    while name in taken:
        name += "_"
    return name


def named_model(
    program: Program, columns: Sequence[Place], rows: Sequence[Place], *, maximizing: bool
) -> tuple[Any, list[Any]]:
    """The model, and its variable for each column."""
    model = ConcreteModel("master")
    wanted = [(Var, place) for place in columns] + [(Constraint, place) for place in rows]
    slots = _declare(model, wanted)
    variables = [component[index] for component, index in slots[: len(columns)]]
    fill_model(model, program, variables, slots[len(columns) :], maximizing=maximizing)
    return model, variables


def _declare(block: Any, wanted: list[tuple[Any, Place]]) -> list[tuple[Any, Hashable]]:
    """Add a component for each name, and return the component and the index of each place."""
    groups: dict[tuple[Any, str, bool], dict[Hashable, list[int]]] = defaultdict(dict)
    for number, (kind, ((name, index), *inner)) in enumerate(wanted):
        entries = groups[Block if inner else kind, name, index is None]
        entries.setdefault(index, []).append(number)
    slots: list[Any] = [None] * len(wanted)
    for (kind, name, scalar), entries in groups.items():
        component = kind() if scalar else kind(Set(initialize=list(entries), dimen=None))
        while hasattr(block, name):
            name += "_"
        block.add_component(name, component)
        for index, numbers in entries.items():
            own = [(component, index)] * len(numbers)
            if kind is Block:
                inside = [(wanted[k][0], wanted[k][1][1:]) for k in numbers]
                own = _declare(component[index], inside)
            for number, slot in zip(numbers, own, strict=True):
                slots[number] = slot
    return slots
