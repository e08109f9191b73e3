"""Reading an LP file with HiGHS, which may drop part of it and say so only in its log."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import numpy as np
from scipy import sparse

from ...highs.program import Program
from ...problem.arrays import Floats
from ...problem.errors import InputError, some
from .written import Written, quadratic, semi_continuous

_SMALLEST = 1e-12  # HiGHS drops entries up to this size, whatever its options
_JUST_ABOVE = float(np.nextafter(_SMALLEST, 1))
_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": _SMALLEST,
    **dict.fromkeys(("large_matrix_value", "infinite_cost", "infinite_bound"), np.inf),
}
_DROPPED = "below tolerance"
_HARMLESS = re.compile(r"appears more than once in this|inconsistent bounds|the same name")
_UNSHOWN = re.compile(r"\d+ more warnings? .*not shown")
_CONSTANT = "a constant on the left of a row would be dropped; move it to the right"
_NUMBER = re.compile(r"(?<![^\s:+\-<>=*\[])(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_COMMENT = re.compile(r"\\\*.*?\*\\|\\.*")
_RIGHT_SIDE = re.compile(rf"[<>=][<>=+\-\s]*(?:{_NUMBER.pattern})?")
_ROWS = ("st", "s.t.", "st.", "subject", "such")
_BINARY = ("bin", "binary", "binaries")
_HEADINGS = (
    *_ROWS,
    *_BINARY,
    *("gen", "general", "generals", "integer", "integers", "bound", "bounds"),
    *("semi", "semis", "semi-continuous", "end"),
)
_UNREAD_HEADINGS = ("int", "ints", "free", "sec", "sin", "sos1", "sos2")


def read_lp(text: str) -> Written:
    highs, complaints = _parse(text)
    nudged = any(_DROPPED in complaint for complaint in complaints)
    if nudged:
        highs, complaints = _parse(_NUMBER.sub(_nudged, text))
    for complaint in complaints:
        if not _UNSHOWN.search(complaint):
            raise InputError(_explained(complaint, text))
    lp = highs.getLp()
    columns: list[str] = list(lp.col_names_)
    _refuse_nonlinear(highs, columns)
    text = _COMMENT.sub("", text)
    if complaints:  # harmless warnings have crowded out the others
        _refuse_constants(_sections(_ROWS, text, columns))

    def array(values: list[float] | Floats) -> Floats:
        found = np.array(values, dtype=float)
        return np.where(nudged & (abs(found) == _JUST_ABOVE), np.sign(found) * _SMALLEST, found)

    stored, integer = lp.a_matrix_, np.zeros(lp.num_col_, bool)
    integer[: len(lp.integrality_)] = [k == highspy.HighsVarType.kInteger for k in lp.integrality_]
    entries = (array(stored.value_), stored.index_, stored.start_)
    program = Program(
        cost=array(lp.col_cost_),
        offset=lp.offset_,
        matrix=sparse.csc_array(entries, (lp.num_row_, lp.num_col_)).tocsr(),
        row_lower=array(lp.row_lower_),
        row_upper=array(lp.row_upper_),
        lower=array(lp.col_lower_),
        upper=array(lp.col_upper_),
        integer=integer,
    )
    rows = list(lp.row_names_) or [""] * lp.num_row_
    return Written(
        program=_binaries_bounded(program, columns, text),
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        columns=columns,
        rows=[name or f"row {number}" for number, name in enumerate(rows, 1)],
        warnings=_about_unused(program, columns, text),
    )


def _parse(text: str) -> tuple[highspy.Highs, list[str]]:
    """HiGHS with the model, and the errors and warnings in its log that matter."""
    highs, log = highspy.Highs(), []
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with TemporaryDirectory(prefix="benders-") as scratch:
        path = Path(scratch, "model.lp")
        path.write_text(text, encoding="utf-8")
        try:
            failed = highs.readModel(str(path)) == highspy.HighsStatus.kError
        except UnicodeError:  # a long message was cut inside a character
            failed = True
    complaints = [line for line in log if line.startswith("ERROR")]
    complaints += [
        line
        for line in log
        if line.startswith("WARNING") and not _HARMLESS.search(line.partition("\n")[0])
    ]
    return highs, complaints or ["ERROR: HiGHS cannot parse it"] * failed


def _nudged(number: re.Match[str]) -> str:
    return repr(_JUST_ABOVE) if float(number[0]) == _SMALLEST else number[0]


def _explained(complaint: str, text: str) -> str:
    """One line with the place and the cause."""
    if _DROPPED in complaint:
        cause = f"would be dropped: an LP file cannot hold entries below {_SMALLEST:g}"
        for number, line in enumerate(_COMMENT.sub("", text).split("\n"), 1):
            for found in _NUMBER.finditer(line):
                if 0 < float(found[0]) < _SMALLEST:
                    return f"line {number}: {found[0]} {cause}. Rescale the row, or use MPS."
        return f"terms of one variable add up to almost 0, and {cause}"
    cause = " ".join(complaint.partition(":")[2].partition("\n")[0].split())
    if "constant on the left-hand side" in cause:
        cause = _CONSTANT
    place = re.search(r"--> .*:(\d+):(\d+)\n", complaint)
    return f"line {place[1]}, column {place[2]}: {cause}" if place else cause


def _refuse_nonlinear(highs: highspy.Highs, columns: list[str]) -> None:
    if highs.getHessianNumNz():
        hessian = highs.getModel().hessian_
        for at in np.flatnonzero(hessian.value_):  # its diagonal is padded with zeros
            raise quadratic(columns[hessian.index_[at]])
    for column, kind in zip(columns, highs.getLp().integrality_, strict=False):
        if kind not in (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger):
            raise semi_continuous(column)


def _sections(headings: tuple[str, ...], text: str, columns: list[str]) -> str:
    """The text under these headings, on the lines that it has in the file."""
    names, inside, lines = set(columns), False, []
    for words in map(str.split, text.split("\n")):
        kept = []
        for word in words:
            if word.lower() in _HEADINGS and (word not in names or len(words) == 1):
                inside = word.lower() in headings
            elif inside:
                kept.append(word)
        lines.append(" ".join(kept))
    return "\n".join(lines)


def _refuse_constants(rows: str) -> None:
    left = _RIGHT_SIDE.sub(lambda side: "= " + "\n" * side[0].count("\n") + ":", rows)
    for found in re.finditer(rf"({_NUMBER.pattern})\s*[-+=]", left):
        if float(found[1]):
            number = left.count("\n", 0, found.start()) + 1
            raise InputError(f"line {number}: {_CONSTANT}")


def _binaries_bounded(program: Program, columns: list[str], text: str) -> Program:
    """HiGHS lets a binary variable keep wider bounds from the section `bounds`."""
    wide = program.integer & ((program.lower < 0) | (program.upper > 1))
    if not wide.any():
        return program
    listed = set(_sections(_BINARY, text, columns).split())
    binary = wide & np.array([column in listed for column in columns])
    return replace(
        program,
        lower=np.where(binary, np.maximum(program.lower, 0), program.lower),
        upper=np.where(binary, np.minimum(program.upper, 1), program.upper),
    )


def _about_unused(program: Program, columns: list[str], text: str) -> tuple[str, ...]:
    """A name that is only bounded or declared may be misspelt, or be an unknown heading."""
    entries = np.bincount(program.matrix.indices, minlength=len(columns))
    unused = [columns[at] for at in np.flatnonzero((entries == 0) & (program.cost == 0))]
    if unused:
        in_terms = set(re.findall(r"(?<![\w.])0\.?0*\s+(\S+)", text))  # with a coefficient of 0
        unused = [name for name in unused if name not in in_terms]
    for name in unused:
        if name.lower() in _UNREAD_HEADINGS:
            line = re.search(rf"(?<!\S){name}(?!\S)", text)
            number = text.count("\n", 0, line.start() if line else 0) + 1
            raise InputError(f"line {number}: {name!r} is not a section; use general or binary")
    doubt = f"These variables are in no row and have no cost, and may be misspelt: {some(unused)}."
    return (doubt,) if unused else ()
