"""One run of an experiment: its instance, its options and its outcome."""

import inspect
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.instance import Instance
from .built import arguments_of, as_problem, is_model
from .parcels import File, Function, Parcel, fingerprint, unpack

SOLVED = ("optimal", "infeasible", "unbounded")
FAILURES = ("error", "crashed", "hung", "out_of_memory", "refused")
CUT_OFF, MISSING = "cut_off", "missing"

# Release 0.1.0 put its version into every key. It stays as a constant, so that its folders resume.
_KEY_PREFIX = "0.1.0"

COMPILE_NOTICE = "compiling"  # a worker's message to its parent, while a job is under way


@dataclass(frozen=True, kw_only=True)
class Source:
    """An instance, not yet in memory.

    Attributes:
        group: The name of its entry in the spec.
        origin: A file to read, a family's name, a function to call, or a packed instance.
        keywords: For the reader, the generator or the function.
        references: Known optima. Those that fit the instance's `p` and `problem` apply.
    """

    name: str
    group: str = ""
    origin: Parcel | str
    keywords: dict[str, Any] = field(default_factory=dict)
    references: tuple[dict[str, Any], ...] = ()

    @cached_property
    def digest(self) -> str:
        return _digest(self.origin, self.keywords)

    def load(self, scratch: Path, *, as_built: bool = False) -> Any:
        """The problem. `as_built` leaves what a function returns as it is, for outside solvers."""
        origin, keywords = unpack(self.origin, scratch), unpack(self.keywords, scratch)
        if isinstance(self.origin, str):
            from ..families import generate

            return generate(origin, **keywords)
        if isinstance(self.origin, File) and not isinstance(self.origin, Function):
            from ...io.read import read

            return read(origin, **keywords)
        if isinstance(origin, Instance):
            return origin.replace(**keywords)
        arguments = arguments_of(origin, keywords) if callable(origin) else {}
        made = origin(**arguments) if callable(origin) else origin
        others = {name: value for name, value in keywords.items() if name not in arguments}
        if as_built and not others:
            return made
        if is_model(made) and "master_vars" in keywords:  # even if the function took it too
            others["master_vars"] = keywords["master_vars"]
        function = inspect.unwrap(origin) if isinstance(self.origin, Function) else None
        problem = as_problem(made, others, getattr(function, "__globals__", {}))
        return problem.model if as_built and is_model(made) else problem


@dataclass(frozen=True, kw_only=True)
class Job:
    """An instance, the keywords of `solve`, and the limits that are enforced from outside.

    Attributes:
        configuration: The name of the options, seed aside, in tables and plots.
        grace: Seconds past the time limit after which the run is killed.
        race: Whether the run is cut off once another in the race has been faster.
        cut_off_at: The time of that fastest run, once there is one.
    """

    source: Source
    configuration: str
    options: dict[str, Any]
    grace: float
    memory_limit_mb: float | None = None
    race: bool = False
    cut_off_at: float | None = None

    @cached_property
    def key(self) -> str:
        """Identifies the run in a folder. Jobs with equal keys ask for the same solve."""
        return _digest(_KEY_PREFIX, self.source.digest, self.options, self.memory_limit_mb)[:20]

    @property
    def method(self) -> str | Parcel:
        """A method's name, or an outside solver."""
        return self.options["method"]

    def filled(self) -> "Job":
        """The job with the content of its files, for a machine that does not have them."""

        def fill(value: Any) -> Any:
            return value.filled() if isinstance(value, Parcel) else value

        keywords = {name: fill(value) for name, value in self.source.keywords.items()}
        source = replace(self.source, origin=fill(self.source.origin), keywords=keywords)
        return replace(self, source=source)


@dataclass(frozen=True)
class Outcome:
    """The measured columns of a run's row, its trace, and what it printed."""

    columns: dict[str, Any]
    trace: pd.DataFrame | None = None
    output: str = ""
    environment: dict[str, Any] = field(default_factory=dict)


def _digest(*parts: Any) -> str:
    return sha256(json.dumps(parts, sort_keys=True, default=fingerprint).encode()).hexdigest()
