"""The steps of a proof, and the Lagrangian tree with exact bounds that takes one for each node.

A search takes its steps in any order, and abandons some. So their multipliers wait in a temporary
file, and those of the final proof are then streamed into the certificate, depth first.
"""

import json
import math
import threading
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from ... import checker
from ...core.arrays import Floats
from ...core.errors import TooLarge
from ..kernels.branching import branch
from ..kernels.nodes import Node, exactly, leaf, rounded
from ..search.tree import BranchingHistory, Tree

_GZIP = 31  # zlib's window bits for that wrapper
_BYTES_PER_SECOND = 5e7  # the least speed to expect of the final writing


@dataclass(eq=False, slots=True)
class Step:
    """A `bound`, until it is given another kind.

    Attributes:
        place, size: Where the spool has its multipliers.
        fields: The other entries of its line.
        below: The steps that follow it, in the checker's order.
    """

    place: int
    size: int
    kind: str = "bound"
    fields: dict[str, Any] | None = None
    below: list["Step"] = field(default_factory=list)

    def split(self, kind: str, below: list["Step"], **fields: Any) -> "Step":
        self.kind, self.below, self.fields = kind, below, fields
        return self

    def over(self, ranges: list[tuple[int, int, int]], below: list["Step"]) -> "Step":
        """A `counts` step with the same multipliers."""
        return Step(self.place, self.size).split("counts", below, ranges=ranges)

    def walk(self) -> Iterator["Step"]:
        stack = [self]
        while stack:
            yield (step := stack.pop())
            stack += reversed(step.below)


class Spool:
    """Holds the steps' multipliers, as the text of their lines. Any thread may add to it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size, self._lock = file, 0, threading.Lock()

    @property
    def seconds_to_write(self) -> float:
        return self._size / _BYTES_PER_SECOND

    def note(self, dual: Floats, cost_bound: Floats, unit: int = 0) -> Step:
        """A step with these integer multipliers. Those at their cost bounds need not be multiples
        of the unit, since the checker lowers any that lie beyond.
        """
        if not unit:
            bits = int(np.bitwise_or.reduce(dual[dual < cost_bound].astype(np.int64)))
            unit = bits & -bits or 1
        text = _line({"unit": unit, "u": np.ceil(dual / unit).astype(np.int64).tolist()})[1:]
        with self._lock:
            place, self._size = self._size, self._size + self._file.write(text)
        return Step(place, len(text))

    def write(
        self, out: IO[bytes], claim: dict[str, Any], start: dict[str, Any], top: Step
    ) -> None:
        """Write the certificate, whose steps are `top` and those below it."""
        steps = sum(1 for _ in top.walk())
        head = {"format": checker.FORMAT, "version": checker.VERSION, "lines": steps + 1}
        # Digits seldom repeat, so a search for matches would only be slower, and compress less.
        packer = zlib.compressobj(wbits=_GZIP, strategy=zlib.Z_HUFFMAN_ONLY)
        out.write(packer.compress(_line(head | claim) + _line(start)))
        for step in top.walk():
            self._file.seek(step.place)
            opening = _line({"step": step.kind} | (step.fields or {}))[:-2]
            out.write(packer.compress(opening + b"," + self._file.read(step.size)))
        out.write(packer.flush())


def _line(entries: dict[str, Any]) -> bytes:
    return json.dumps(entries, separators=(",", ":")).encode() + b"\n"


@dataclass(frozen=True)
class CertificateTuning:
    """The search for a certificate, where it differs from the first search."""

    loss: float = 0.02
    """The part of a node's gap that may go to rounding its multipliers. More makes files small."""
    root_loss: float = 0.001
    """The same at a root, whose multipliers all its nodes start from."""
    shrinking: float = 0.8
    """Fixing at the root goes on while it leaves less than this part of the entries."""
    tiny_gap: float = 1e-6
    """Below this relative gap, the ascent goes on too, while it leaves less than that part."""
    sweeps: int = 50
    """Sweeps of the ascent in each such turn."""
    patience: float = 3000
    """Work for each entry, within that gap, that doubles the tolerance of costs without a step."""


TUNING = CertificateTuning()


class ProvingTree(Tree):
    """Its nodes are dropped as in any tree. Their steps stay, as the leaves of the proof.

    Attributes:
        step: The root's.
        depth, held: The steps and pairs above the root, which the checker limits.
    """

    def __init__(
        self, root: Node, history: BranchingHistory, spool: Spool, depth: int, held: int
    ) -> None:
        super().__init__(exactly(root, root.bound, 0.0), history)
        self.spool, self.depth, self.held = spool, depth, held
        self._step: Step | None = None
        # By the identity of each open node, since the kernels' tuples have no room for a step.
        self._steps: dict[int, tuple[Step, int, int]] = {}

    @property
    def step(self) -> Step:
        self._step = self._step or self.spool.note(self.root.dual, self.root.cost_bound)
        return self._step

    def _stalls(self) -> bool:
        """No other search joins it, since a certificate has no steps for cuts."""
        return False

    def bounded_root(self, scale: float) -> tuple[Node, int]:
        root, work = super().bounded_root(scale)
        root = exactly(root, min(self.cutoff, root.bound + scale), TUNING.root_loss)
        if root.bound < (old := self.root).bound:
            root = root._replace(dual=old.dual, reduced=old.reduced, bound=old.bound)
        self.root, self._step = root, None
        self._steps[id(root)] = self.step, self.depth, self.held
        return root, work

    def below(
        self, node: Node, quota: float, least_scale: float, gains: Floats
    ) -> tuple[list[Node], int, int]:
        """One branching, where `dive` would go on."""
        step, depth, held = self._steps.pop(id(node))
        if not node.sites.size:
            return [node], 0, 0
        depth, held = depth + 1, held + pairs_of(node)
        check_size(depth, held)
        cutoff = math.floor(self.cutoff)
        upper, scale = max(math.ceil(self.upper), cutoff + 1), max(cutoff - node.bound, least_scale)
        effort, rule = self.history.effort, self.history.rule_at(node)
        *sides, area, nodes, work = branch(
            node, float(upper), float(cutoff), scale, gains, effort, rule
        )
        children = [
            exactly(side, float(cutoff), TUNING.loss) for side in sides[: 1 + bool(area.size)]
        ]
        steps = [self.spool.note(child.dual, child.cost_bound) for child in children]
        step.split("branch", steps, cutoff=cutoff, upper=upper, area=area.tolist())
        left = []
        for child, own in zip(children, steps, strict=True):
            if child.bound <= cutoff:
                left.append(child)
                self._steps[id(child)] = own, depth, held
        left.sort(key=lambda child: -child.estimate)
        if left and left[-1].sites.size:
            rounding = leaf(left[-1], rounded(left[-1]))
            left += [rounding] * (rounding.bound <= cutoff)
        return left, nodes, work


def pairs_of(node: Node) -> int:
    """What the checker counts for holding a node."""
    return node.cost.size + node.fixed.size + node.cost_bound.size


def check_size(depth: int, held: int) -> None:
    if depth > checker.MOST_DEPTH or held > checker.MOST_PAIRS:
        raise TooLarge("the tree is too large to check")
