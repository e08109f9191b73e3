"""Which stored runs still hold under another time limit."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ...location.search.tuning import ROOT
from .job import SOLVED, Job

# A run with another status reached its limit, or was ended from outside.
_OWN_ENDINGS = (*SOLVED, "iteration_limit", "precision_limit", "error", "refused")

_LAST_SECONDS = 0.1  # a solver that stops this near to the limit is taken to have reached it
_FREEING_SHARE = 0.2  # of its building time, a run sets less than this aside to free its models
_UNTIMED_SHARE = 0.01  # loading counts against the limit, and is at most this share of a run


def limit_of(settings: Mapping[str, Any]) -> float:
    """The time limit among a job's options, or in its row of a manifest."""
    return math.inf if settings.get("time_limit") is None else float(settings["time_limit"])


def keys_under(job: Job, limits: Iterable[float]) -> dict[str, float]:
    """The keys that the job has under the other limits, each with its limit.

    An outside solver has none, since it is told the limit and may plan by it.
    """
    if not isinstance(job.method, str):
        return {}
    options = {name: value for name, value in job.options.items() if name != "time_limit"}
    return {
        replace(job, options=options | ({"time_limit": one} if one < math.inf else {})).key: one
        for one in limits
        if one != limit_of(job.options)
    }


def unaffected(columns: Mapping[str, Any], limit: float) -> bool:
    """Whether a run ended so long before the limit that none of its steps can have depended on it.

    A location search builds an LP only if it has some time left for each site. Certificates, which
    also go by the clock, are not part of an experiment.
    """
    seconds, building, sites = (columns.get(n) or 0 for n in ("seconds", "build_seconds", "sites"))
    spare = _LAST_SECONDS + _FREEING_SHARE * building + ROOT.lp_seconds_per_site * sites
    return columns["status"] in _OWN_ENDINGS and (1 + _UNTIMED_SHARE) * seconds + spare < limit
