"""The cost step of a set of numbers: the largest step of which all are integer multiples.

The costs of two plans differ by a multiple of the step, so a lower bound may be rounded up to the
next multiple. A step of 0 means that all the numbers are zero, and None that they have no common
step.
"""

import math
from fractions import Fraction

import numpy as np

from .arrays import Floats

CostStep = Fraction | None

_MAX_STEPS = 2.0**53
MAX_INEXACT_STEPS = 1e11  # past this, rounding noise could pass for a multiple
_NOISE = 4 * np.finfo(float).eps
_SAMPLE = 256


def common_step(values: Floats) -> CostStep:
    """The step of the finite values. It is found for integers, decimals and scaled copies."""
    values = values[np.isfinite(values)]
    largest = max(values.max(initial=0.0), -values.min(initial=0.0))
    if largest == 0:
        return Fraction(0)
    if largest < _MAX_STEPS and (values == np.rint(values)).all():
        return Fraction(_gcd(values))
    sample = values[:: max(1, values.size // _SAMPLE)]
    units = [Fraction(1, 10**digits) for digits in range(1, 16)]
    spacing = np.diff(np.unique(np.append(np.abs(sample), 0.0)))
    if spacing.size and largest < MAX_INEXACT_STEPS * spacing.min():
        units.append(Fraction(float(largest)) / round(largest / spacing.min()))
    for unit in units:
        step = float(unit)
        if largest / step < MAX_INEXACT_STEPS and _divides(step, sample) and _divides(step, values):
            return unit * _gcd(np.rint(values / step))
    return None


def combined_step(first: CostStep, second: CostStep) -> CostStep:
    """The step of any sum of multiples of these two steps."""
    if first is None or second is None:
        return None
    numerator = math.gcd(first.numerator * second.denominator, second.numerator * first.denominator)
    return Fraction(numerator, first.denominator * second.denominator)


def _divides(step: float, values: Floats) -> bool:
    steps = values / step
    return bool((np.abs(steps - np.rint(steps)) <= _NOISE * np.abs(steps)).all())


def _gcd(integers: Floats) -> int:
    if np.gcd.reduce(integers[:_SAMPLE].astype(np.int64)) == 1:
        return 1
    return abs(int(np.gcd.reduce(integers.astype(np.int64))))
