"""The p-hub median with multiple allocation, in the flow model of Ernst and Krishnamoorthy (1998).

    benders solve models/hub_median.py

Traffic from i to j goes through one or two open hubs. It is collected, transferred between the
hubs at a discount, and distributed. The master opens the hubs, and each origin is a block.
"""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

Table = NDArray[np.float64]


def build(
    file: str | Path | None = None,
    p: int = 3,
    transfer: float = 0.75,
    nodes: int = 10,
    seed: int = 0,
) -> pyo.ConcreteModel:
    """Read an AP or a CAB file. Without a file, draw this many `nodes` at random."""
    flow, distance, collection, distribution = _read(file) if file else _draw(nodes, seed)
    model = pyo.ConcreteModel("hub median")
    model.nodes = n = pyo.RangeSet(0, len(flow) - 1)
    model.legs = pyo.Set(initialize=[(k, m) for k in n for m in n if k != m])
    model.hub = pyo.Var(n, domain=pyo.Binary)
    # The first index of each flow is its origin.
    model.collected = collected = pyo.Var(n, n, domain=pyo.NonNegativeReals)
    model.moved = moved = pyo.Var(n, model.legs, domain=pyo.NonNegativeReals)
    model.delivered = delivered = pyo.Var(n, n, n, domain=pyo.NonNegativeReals)
    d, w, sent = distance.tolist(), flow.tolist(), flow.sum(axis=1).tolist()

    def balance(_: pyo.ConcreteModel, i: int, k: int) -> object:
        onwards = sum(moved[i, k, m] - moved[i, m, k] for m in n if m != k)
        return collected[i, k] == onwards + sum(delivered[i, k, j] for j in n)

    model.cost = pyo.Objective(
        expr=sum(collection * d[i][k] * x for (i, k), x in collected.items())
        + sum(transfer * d[k][m] * x for (_, k, m), x in moved.items())
        + sum(distribution * d[m][j] * x for (_, m, j), x in delivered.items())
    )
    model.count = pyo.Constraint(expr=sum(model.hub.values()) == p)
    model.served = pyo.Constraint(
        n, n, rule=lambda _, i, j: sum(delivered[i, m, j] for m in n) == w[i][j]
    )
    model.balance = pyo.Constraint(n, n, rule=balance)
    model.collect_at_hub = pyo.Constraint(
        n, n, rule=lambda _, i, k: collected[i, k] <= sent[i] * model.hub[k]
    )
    model.deliver_from_hub = pyo.Constraint(
        n, n, n, rule=lambda _, i, m, j: delivered[i, m, j] <= w[i][j] * model.hub[m]
    )
    return model


def _read(file: str | Path) -> tuple[Table, Table, float, float]:
    """An AP file has points and then flows. A CAB file has flows and then distances."""
    size, *words = Path(file).read_text().split()
    n, numbers = int(size), np.array(words, dtype=float)
    if numbers.size == 2 * n * n:
        flow, distance = numbers.reshape(2, n, n)
        return flow / flow.sum(), distance / 1e4, 1.0, 1.0
    points, flow = numbers[: 2 * n].reshape(n, 2), numbers[2 * n : 2 * n + n * n].reshape(n, n)
    return flow, np.linalg.norm(points[:, None] - points, axis=2) / 1000, 3.0, 2.0


def _draw(nodes: int, seed: int) -> tuple[Table, Table, float, float]:
    rng = np.random.default_rng(seed)
    points, flow = rng.uniform(0, 100, (nodes, 2)), rng.integers(1, 20, (nodes, nodes))
    return flow.astype(float), np.linalg.norm(points[:, None] - points, axis=2), 3.0, 2.0
