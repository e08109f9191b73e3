"""Cut rules, which choose among all optimality and feasibility cuts by a normalisation.

V(z, t) is a cut's violation at a point, and (z*, t*) is the master's point. A rule that returns
None gets the classical cut. `benders rules` prints each docstring's first line.
"""

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..cuts.separation import CutGeneratingLp

_TINY = 1e-6  # the core's weight in `sherali_lunday`
# The core's weight in `survivors`. More gives cuts nearer to `closest`, which remove fewer plans
# but leave an easier master.
_TOWARDS_CORE = 0.01


def papadakos(lp: CutGeneratingLp, point: Floats) -> list[Floats | None]:
    """The classical cut, and the highest cut at a core point that follows the master's points.

    With u0 = 1, maximise V(core). The core then moves halfway to z*, if that is feasible.
    Papadakos (2008), Operations Research Letters 36.
    """
    core = lp.memory.setdefault(papadakos, lp.core)
    if (highest := lp.maximize(lp.violation(core), lp.u0)) is None:
        lp.memory[papadakos] = (core + lp.core) / 2
    else:
        lp.memory[papadakos] = (core + point) / 2
    return [highest, None]


def sherali_lunday(lp: CutGeneratingLp, point: Floats) -> Floats | None:
    """The optimality cut that is highest at the point, moved a tiny step towards a core point.

    With u0 = 1, maximise V(z*) + mu V(core), for a tiny mu. An infeasible point has no such cut.
    Sherali and Lunday (2013), Annals of Operations Research 210.
    """
    return lp.maximize(lp.violation(point) + _TINY * lp.violation(lp.core), lp.u0)


def mis(lp: CutGeneratingLp, point: Floats) -> Floats | None:
    """The cut of a minimal infeasible subsystem: the most violated one whose prices add up to 1.

    Maximise V(z*, t*), where u0 and the prices of the rows that hold z add up to 1.
    Fischetti, Salvagnin and Zanette (2010), Mathematical Programming 124.
    """
    return lp.maximize(lp.violation(point), lp.u0 + lp.weight)


def closest(lp: CutGeneratingLp, point: Floats) -> Floats | None:
    """The first cut on the way from a core point to the master's point.

    Maximise V(z*, t*), with V(z*, t*) - V(core) = 1. Conforti and Wolsey (2019), Mathematical
    Programming 178; Seo, Joung, Lee and Park (2022), INFORMS Journal on Computing 34.
    """
    return _first_cut(lp, lp.core, point)


def distance_l1(lp: CutGeneratingLp, point: Floats) -> Floats | None:
    """The cut that is farthest from the master's point in the 1-norm.

    Maximise V(z*, t*), with u0 and each slope between -1 and 1.
    Hosseini and Turner, Deepest cuts for Benders decomposition, arXiv 2110.08448.
    """
    return lp.maximize(lp.violation(point), lp.normal, -1, 1)


def distance_linf(lp: CutGeneratingLp, point: Floats) -> Floats | None:
    """The cut that is farthest from the master's point in the maximum norm.

    Maximise V(z*, t*), where u0 and the sizes of the slopes add up to at most 1.
    Hosseini and Turner, Deepest cuts for Benders decomposition, arXiv 2110.08448.
    """
    sizes, total = sparse.eye_array(point.size), sparse.csr_array(np.ones((1, point.size)))
    rows = sparse.block_array([[lp.normal, -sizes], [-lp.normal, -sizes], [None, total]])
    objective = np.append(lp.violation(point), np.zeros(point.size))
    return lp.maximize(objective, rows, -np.inf, np.append(np.zeros(2 * point.size), 1))


def line_shifting(lp: CutGeneratingLp, point: Floats) -> Floats | None:
    """The first cut on the way from the incumbent to the master's point, at the incumbent's cost.

    With t raised until (z*, t) costs as much as the incumbent, maximise V(z*, t), with
    V(z*, t) - V(incumbent) = 1. Glomb, Liers and Rösel (2023), A novel Pareto-optimal cut
    selection strategy for Benders decomposition.
    """
    if lp.incumbent is None or np.array_equal(lp.incumbent[:-1], point[:-1]):
        return None
    return _first_cut(lp, lp.incumbent, np.append(point[:-1], point[-1] + lp.gap))


def survivors(lp: CutGeneratingLp, point: Floats) -> Floats | None:
    """The cut that removes the most of a random sample of the plans that are left.

    Minimise the sample's mean of max(0, 1 - V(plan)), less a little of V(core), with
    V(z*, t*) >= 1. Without a sample, that is `closest`. This rule is the project's own.
    """
    sample = lp.violation(lp.survivors())
    count = len(sample)
    rows = np.block([[sample, np.eye(count)], [lp.violation(point), np.zeros(count)]])
    objective = np.append(_TOWARDS_CORE * lp.violation(lp.core), -np.ones(count) / max(count, 1))
    return lp.maximize(objective, rows, 1, np.inf)


def _first_cut(lp: CutGeneratingLp, inside: Floats, outside: Floats) -> Floats | None:
    return lp.maximize(lp.violation(outside), lp.violation(outside) - lp.violation(inside))
