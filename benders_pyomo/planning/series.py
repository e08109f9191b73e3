"""The solves behind one question: their shared time, and the rows that they add to the master."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..core.arrays import Floats
from ..core.instance import Instance
from ..core.options import Options
from ..core.result import Result
from ..core.usercode import load_function
from ..location.base import BROKEN_BY_MODEL, model_note

Solve = Callable[[Instance, Options, Path | None], Result]


class Row(NamedTuple):
    """A plan z must have ``terms @ z >= least``. `name` says in a message what it stands for."""

    terms: Floats
    least: float
    name: str


class Series:
    """Runs solves with the user's options.

    Attributes:
        seconds: The time that the search for the best plans has taken so far.
        doubts: Warnings about solves that ended without a proof.
    """

    def __init__(self, solve: Solve, options: Options) -> None:
        self.solve, self.options = solve, replace(options, best=None, losses=False)
        self.seconds, self.doubts = 0.0, list[str]()

    @property
    def further(self) -> Options:
        """The options of any solve but the main one, with the time that is left."""
        return replace(self._remaining, start=None, write_master=None, depth=False)

    @property
    def _remaining(self) -> Options:
        limit = self.options.time_limit
        return replace(self.options, time_limit=limit and max(0.0, limit - self.seconds))

    def timed(
        self,
        instance: Instance,
        rows: Sequence[Row] = (),
        *,
        plain: bool = False,
        certificate: Path | None = None,
    ) -> Result:
        """A solve that counts towards the time limit. A `plain` one has only `further` options."""
        options = self.further if plain else self._remaining
        result = self.solve(instance, self.with_rows(options, rows), certificate)
        self.seconds += result.seconds
        if not rows:
            return result
        limits = " and ".join([rows[0].name, *["the model function"] * (options.model is not None)])
        return replace(
            result,
            notes=tuple(note for note in result.notes if note != model_note(_with_rows))
            + (() if options.model is None else (model_note(options.model),)),
            message=result.message.replace(BROKEN_BY_MODEL, f"no plan is possible under {limits}"),
        )

    def aside(self, instance: Instance, purpose: str, *, model: bool = True) -> Result:
        """A solve by the default method, with a time limit of its own."""
        own = self.options
        kept: Any = {"threads": own.threads, "time_limit": own.time_limit or None}
        result = self.solve(instance, Options(**kept, model=own.model if model else None), None)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        if result.status not in ("optimal", "infeasible"):
            self.doubts.append(f"The figures for {purpose} are not proven to be the best.")
        return result

    @staticmethod
    def with_rows(options: Options, rows: Sequence[Row]) -> Options:
        if not rows:
            return options
        own = options.model
        own = own if own is None or callable(own) else load_function(os.fspath(own), "extend")

        def extend(model: Any, instance: Instance) -> None:
            _with_rows(model, instance, rows, own)

        extend.__name__ = _with_rows.__name__
        return replace(options, model=extend)


def _with_rows(model: Any, instance: Instance, rows: Sequence[Row], own: Any) -> None:
    from pyomo.core import ConstraintList

    from ..benders.master.extension import apply_extension
    from ..solvers.master import linear_sum

    z, model.plan_rows = list(model.z.values()), ConstraintList()
    for row in rows:
        model.plan_rows.add(linear_sum(row.terms, z, or_zero_times=z[0]) >= float(row.least))
    if own is not None:
        apply_extension(own, model, instance)
