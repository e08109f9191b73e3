"""Dual rules that look for deep cuts. The depth of a cut is the number of plans that it removes.

They estimate the depth on a sample of the survivors: the plans that no earlier cut has removed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..cuts.face import Face, checked_answer
from ..cuts.kernels import deepen
from ..cuts.protocol import rule_name
from . import closed_form

# The smoothing width of each pass. A wide one rewards near misses; a narrow one is nearly a count.
_WIDTHS = (0.3, 0.03)
# The weight of a rule's old score. A lower weight adapts sooner, but also follows noise.
_FORGETTING = 0.8


def centroid(face: Face) -> Floats:
    """The cut that is highest at the mean of a sample of the surviving plans."""
    return face.towards(face.survivors().mean(axis=0))


def deepest(face: Face) -> Floats:
    """Coordinate ascent from `centroid` on the number of sampled survivors that the cut removes.

    The count is smoothed, less in each pass, so that nearly removed plans also guide the ascent.
    """
    plans = face.survivors()
    return _ascend(face, plans, np.ones(len(plans)))


def lookahead(face: Face) -> Floats:
    """Like `deepest`, but on the plans that come next: the k-th of them counts 1 / k.

    Later cuts may still remove a distant plan, but a near one costs an iteration if it survives.
    """
    plans = face.upcoming()
    return _ascend(face, plans, 1 / np.arange(1, len(plans) + 1))


def _ascend(face: Face, plans: Floats, weight: Floats) -> Floats:
    """A dual that raises the smoothed total weight of the plans that its cut removes."""
    dual = face.towards(np.average(plans, axis=0, weights=weight))
    start, site, cost, _ = face.neighbours
    excess, opened = face.excess(dual, plans), np.ascontiguousarray(plans.T)
    spread = np.average(np.abs(excess), weights=weight) or 1.0
    for width in _WIDTHS:
        deepen(start, site, cost, face.low, face.high, opened, weight, dual, excess, width * spread)
    return dual


class Adaptive:
    """Learns during a run which of the rules it is given cuts deepest, and follows it.

    At first it calls every rule. Later it calls the rule with the best score, and one of the
    others in turn. It returns the dual whose cut removes the most sampled survivors. A rule's
    score is the ratio of its depth to the best depth, averaged with more weight on recent cuts.

    Args:
        candidates: The rules to choose among.
    """

    def __init__(self, candidates: Sequence[Callable[..., Any]]) -> None:
        if not candidates:
            raise InputError("the rule 'adaptive' needs rules to choose among")
        self.candidates = tuple(candidates)
        self.label = "adaptive:" + "+".join(map(rule_name, candidates))

    def scores(self, memory: dict[Any, Any]) -> Floats:
        """Each rule's score in a run, from 0 to 1, or NaN if it has none yet.

        Args:
            memory: The run's ``face.memory``.
        """
        return memory.setdefault(self, np.full(len(self.candidates), np.nan))

    def __call__(self, face: Face) -> Floats:
        scores, plans = self.scores(face.memory), face.survivors()
        called = np.arange(scores.size)
        if not np.isnan(scores).any():
            leader = int(scores.argmax())
            challenger = (leader + 1 + face.iteration % max(1, scores.size - 1)) % scores.size
            called = np.unique([leader, challenger])
        duals = [checked_answer(self.candidates[rule], _with_copied_box(face)) for rule in called]
        excess = np.array([face.excess(dual, plans) for dual in duals])
        depths = (excess > 0).sum(axis=1)
        if depths.any():
            merit, known = depths / depths.max(), scores[called]
            scores[called] = np.where(np.isnan(known), merit, merit + _FORGETTING * (known - merit))
        return duals[np.lexsort((excess.sum(axis=1), depths))[-1]]


def _with_copied_box(face: Face) -> Face:
    """A copy of the face, so that a rule which overwrites the box does not affect the next rule."""
    return replace(face, low=face.low.copy(), high=face.high.copy())


adaptive = Adaptive(
    [closed_form.nearest, closed_form.second_nearest, closed_form.pareto, centroid, deepest]
)
