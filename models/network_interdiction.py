"""Stochastic network interdiction (SNIP), from the files of Pan and Morton (2008).

    from network_interdiction import build
    benders_pyomo.solve(build("snip/int_instance0.txt", budget=30))

A defender puts sensors on some arcs. A smuggler then draws an origin and a sink, and takes the path
on which he is most likely to go unnoticed. The defender minimises the expected chance of that.

The file ``int_NAME`` has a row ``tail head r q`` for each arc that can take a sensor, and
``nonint_NAME`` beside it has ``tail head r`` for the others. r is the chance to pass unnoticed. As
in the published cases, q is ignored and a sensor leaves a tenth of r. ``Scenarios.txt`` has rows
``origin sink probability``. ``psi_by_sink.txt`` has each node's chance without sensors, in a row
for each sink. Both sinks and nodes are in rising order there.
"""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

import benders_pyomo as bp

LEFT_BY_SENSOR = 0.1


def build(file: str | Path, budget: int = 30) -> bp.ModelProblem:
    """A scenario for each origin and sink, with at most `budget` sensors."""
    file = Path(file)
    guarded = [(int(i), int(j), r) for i, j, r, _ in _table(file, 4).tolist()]
    plain = [
        (int(i), int(j), r) for i, j, r in _table(file.with_name(f"non{file.name}"), 3).tolist()
    ]
    trips = _table(trips_file := file.with_name("Scenarios.txt"), 3)
    nodes = sorted({node for i, j, _ in guarded + plain for node in (i, j)})
    if strangers := set(trips[:, :2].flat) - set(nodes):
        raise bp.InputError(f"{trips_file}: node {min(strangers):g} is on no arc")
    sinks = np.unique(trips[:, 1]).tolist()
    unguarded = _table(psi_file := file.with_name("psi_by_sink.txt"), len(nodes)).tolist()
    if len(unguarded) != len(sinks):
        raise bp.InputError(f"{psi_file} has {len(unguarded)} rows, for {len(sinks)} sinks")

    def interdiction(scenario: int) -> pyo.ConcreteModel:
        origin, sink = map(int, trips[scenario, :2])
        psi = dict(zip(nodes, unguarded[sinks.index(sink)], strict=True))
        model = pyo.ConcreteModel()
        model.sensor = sensor = pyo.Var(range(len(guarded)), domain=pyo.Binary)
        model.chance = chance = pyo.Var(nodes, domain=pyo.NonNegativeReals)
        model.unnoticed = pyo.Objective(expr=chance[origin])
        model.budget = pyo.Constraint(expr=sum(sensor.values()) <= budget)
        model.arrived = pyo.Constraint(expr=chance[sink] == 1)
        model.arcs = pyo.ConstraintList()
        for i, j, r in plain:
            model.arcs.add(chance[i] - r * chance[j] >= 0)
        for arc, (i, j, r) in enumerate(guarded):
            q = LEFT_BY_SENSOR * r
            model.arcs.add(chance[i] - q * chance[j] >= 0)
            model.arcs.add(chance[i] - r * chance[j] + (r - q) * psi[j] * sensor[arc] >= 0)
        return model

    return bp.ModelProblem(interdiction, "sensor", scenarios=dict(enumerate(trips[:, 2].tolist())))


def _table(file: Path, columns: int) -> NDArray[np.float64]:
    """The lines of a file that are not empty, each with this many numbers."""
    try:
        lines = file.read_bytes().split(b"\n")
    except OSError as error:
        raise bp.InputError(f"{file}: {error.strerror}") from None
    rows = []
    for number, line in enumerate(lines, 1):
        try:
            row = np.array(line.split(), dtype=float)
        except ValueError:
            row = np.array([np.nan])
        if row.size not in (0, columns) or not (np.isfinite(row) & (row >= 0)).all():
            raise bp.InputError(f"{file}, line {number}: expected {columns} numbers, none below 0")
        rows += [row] if row.size else []
    if not rows:
        raise bp.InputError(f"{file} is empty")
    return np.array(rows)
