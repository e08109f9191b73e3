"""What is asked of a MILP solver."""

from dataclasses import dataclass

import numpy as np

from ..highs.mip import OnSolution, ShouldStop
from ..problem.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Request:
    """The limits of one solve. Only HiGHS takes a start, and reports while it runs."""

    seconds: float = np.inf
    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    start: Floats | None = None
    on_solution: OnSolution | None = None
    should_stop: ShouldStop | None = None
