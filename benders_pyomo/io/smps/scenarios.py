"""Building the scenarios of an SMPS problem, as differences from its core."""

import math
from dataclasses import replace
from decimal import Decimal
from itertools import compress
from pathlib import Path

import numpy as np

from ...core.arrays import Bools
from ...core.errors import InputError
from ...general.scenarios import COST, LOWER, SIDE, UPPER, Numbers, Scenarios, key
from ...general.two_stage import TwoStage, check_probabilities, with_expected_costs
from ..matrix.mps import WrittenMps, read_mps, row_limits
from ..matrix.written import INFINITE
from ..source import naming, read_text
from .stages import Stages, read_stages
from .stoch import Outcome, Place, Sources, read_stoch

_MOST_ROUNDING = 0.05  # of a sum of probabilities


def read_smps(files: list[Path], name: str) -> tuple[TwoStage, tuple[str, ...]]:
    """The problem in a core, a time and a stoch file, and any doubts about how it was read."""
    core_file, time_file, stoch_file = files
    with naming(core_file):
        core = read_mps(read_text(core_file)).checked()
    with naming(time_file):
        stages = read_stages(read_text(time_file), core)
    with naming(stoch_file):
        sources, doubts = read_stoch(read_text(stoch_file), core, stages)
        notes, rescaled = [], []
        for source, outcomes in sources.items():
            try:
                notes += check_probabilities((one.probability for one in outcomes), source)
            except InputError:
                if not _is_rounded(outcomes):
                    raise
                rescaled.append(_rescale(source, outcomes))
        model = _Builder(core, stages).build(name, sources)
    model = replace(model, notes=(*core.notes, *notes[:1]), file=stoch_file.name)
    return model, (*core.warnings, *doubts, *rescaled[:1])


def _is_rounded(outcomes: list[Outcome]) -> bool:
    """Whether rounding to their digits explains why the probabilities do not add up to 1."""
    written = [Decimal(one.digits.lower().replace("d", "e")) for one in outcomes if one.probability]
    places = max([2, *(len(number.as_tuple().digits) for number in written)])  # 0.5 may be 0.500
    rounding = sum(0.5 * 10.0 ** min(-places, int(n.as_tuple().exponent)) for n in written)
    ties = 1e-12 if len(set(written)) == 1 else -1e-12  # 8 times 0.13, but not 0.5 and 0.49
    return abs(float(sum(written)) - 1) <= min(rounding, _MOST_ROUNDING) + ties


def _rescale(source: str, outcomes: list[Outcome]) -> str:
    total = math.fsum(outcome.probability for outcome in outcomes)
    for outcome in outcomes:
        outcome.probability /= total
    return f"The probabilities of {source} add up to {total:.9g}, and are rescaled to 1."


class _Builder:
    """Turns the file's places into keys. The first stage's columns come first."""

    def __init__(self, core: WrittenMps, stages: Stages) -> None:
        self.core, self.stages, self.sign = core, stages, -1 if core.maximize else 1
        self.order = np.argsort(stages.columns, kind="stable")
        self.row, self.column = stages.rows.cumsum() - 1, np.argsort(self.order)

    def build(self, name: str, sources: Sources) -> TwoStage:
        core, (_, columns, rows), written = self.core, self.stages, self.core.program
        self._check_ranges(sources)
        program = replace(written, cost=self.sign * written.cost, offset=self.sign * written.offset)
        second = program.part(np.flatnonzero(rows), self.order)
        lower, upper = row_limits(core.kinds[rows], np.zeros(rows.sum()), core.ranges[rows])
        only, *others = sources.values() or [[]]
        scenarios = Scenarios.of(
            Numbers.of(replace(second, row_lower=lower, row_upper=upper), core.right_sides[rows]),
            [self._outcomes(outcomes) for outcomes in sources.values()],
            linking=int((~columns).sum()),
            integer=written.integer[columns],
            columns=_chosen(core.columns, columns),
            rows=_chosen(core.rows, rows),
            names=[one.name for one in only if one.name and not others],
        )
        first = program.part(np.flatnonzero(~rows), np.flatnonzero(~columns))
        return TwoStage(
            name=name,
            first=with_expected_costs(first, scenarios),
            columns=_chosen(core.columns, ~columns),
            rows=_chosen(core.rows, ~rows),
            scenarios=scenarios,
            maximize=core.maximize,
        )

    def _outcomes(self, outcomes: list[Outcome]) -> list[tuple[float, Numbers]]:
        """The numbers that each outcome of a source sets, including those that it inherits."""
        found: dict[Outcome | None, Numbers] = {None: Numbers(np.zeros(0, np.int64), np.zeros(0))}
        for outcome in outcomes:
            own = dict(zip(*(part.tolist() for part in found[outcome.like]), strict=True))
            for place, value in outcome.values.items():
                own |= self._numbers(place, value)
            found[outcome] = Numbers(np.array([*own], np.int64), np.array([*own.values()], float))
        return [(outcome.probability, found[outcome]) for outcome in outcomes]

    def _numbers(self, place: Place, value: float) -> dict[int, float]:
        kind, column = place.kind, self.column[place.column]
        if kind in ("cost", "offset"):
            own = key(COST, column if kind == "cost" else SIDE)
            return {own: self.sign * (value if kind == "cost" else -value)}
        if kind in ("lower", "upper"):
            return {key(LOWER if kind == "lower" else UPPER, column): value}
        row = self.row[place.row]
        if kind != "range":
            return {key(row, SIDE if kind == "side" else column): value}
        lower, upper = row_limits(self.core.kinds[[place.row]], np.zeros(1), np.array([value]))
        return {key(row, LOWER): lower[0], key(row, UPPER): upper[0]}

    def _check_ranges(self, sources: Sources) -> None:
        core = self.core
        endless, ranged = np.abs(core.right_sides) >= INFINITE, np.abs(core.ranges) < INFINITE
        for outcome in (outcome for outcomes in sources.values() for outcome in outcomes):
            for place, value in outcome.values.items():
                if place.kind == ("side" if math.isinf(value) else "range"):
                    (endless if math.isinf(value) else ranged)[place.row] = True
        for row in compress(core.rows, endless & ranged & self.stages.rows):
            raise InputError(f"the row {row} has a range about an infinite right-hand side")


def _chosen(names: list[str], marked: Bools) -> list[str]:
    return list(compress(names, marked.tolist()))
