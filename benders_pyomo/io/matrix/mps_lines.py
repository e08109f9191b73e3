"""The lines of an MPS file, as fields under their sections."""

from collections.abc import Iterator

from ...problem.errors import InputError

NO_ENDATA = "the file ends without ENDATA; it may be cut short"

_PREAMBLE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_READ = (
    *("ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"),
    *("QUADOBJ", "QMATRIX", "QSECTION"),
)
_REFUSED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator rows",
    "QCMATRIX": "quadratic rows",
    "CSECTION": "cones",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear costs",
    "USERCUTS": "user cuts",
}
_KNOWN = {*_PREAMBLE, *_READ, *_REFUSED}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49))


class LineError(InputError):
    """An error that knows its line."""

    def __init__(self, number: int, cause: object) -> None:
        super().__init__(f"line {number}: {cause}")
        self.number = number


def records(lines: list[str], *, fixed: bool) -> Iterator[tuple[int, str, list[str]]]:
    """The number, section and fields of each line of data. Only `fixed` names can hold spaces."""
    section = ""
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words or line[0] == "*":
            continue
        word = words[0].upper()
        if word in _KNOWN and _is_heading(word, words, line, section):
            if word in _REFUSED and section != "ENDATA":
                cause = f"section {word} holds {_REFUSED[word]}; only plain linear rows are read"
                raise LineError(number, cause)
            if section == "ENDATA" and word not in ("NAME", "ENDATA"):
                raise LineError(number, f"section {word} comes after ENDATA")
            if section != "ENDATA":
                section = word.replace("OBJSENSE", "OBJSENS")
            if section == "QSECTION" or (section.startswith("OBJ") and words[1:]):
                yield number, section, words[1:]
        elif section == "ENDATA" or words[0][0] == "$":
            continue
        elif not section.startswith("OBJ") and (len(words) == 1 or section in ("", "NAME")):
            if section == "NAME" and line[0].isspace() and len(words) == 1:
                continue  # the name, on a line of its own
            if not words[0].startswith("*"):
                raise LineError(number, f"{words[0][:40]!r} is not a section of an MPS file")
        else:
            yield number, section, _fixed_fields(number, line) if fixed and words[1:] else words
    if section != "ENDATA":
        raise LineError(len(lines), NO_ENDATA)


def _is_heading(word: str, words: list[str], line: str, section: str) -> bool:
    """Whether a line that starts with a keyword is a heading: a column can have such a name."""
    if len(words) == 1:
        return not (section == "OBJNAME" and line[0].isspace())
    if word == "NAME" and section in ("", "ENDATA", *_PREAMBLE):
        return True
    if word in _PREAMBLE:
        return len(words) == 2
    return not line[0].isspace() and (len(words) == 2 or word == "CSECTION")


def _fixed_fields(number: int, line: str) -> list[str]:
    if any(line[start:end].strip() for start, end in _FIXED_GAPS) or line[61:72].strip():
        raise LineError(number, "the fields are not in the columns of the fixed format")
    return [field for start, end in _FIXED_FIELDS if (field := line[start:end].strip())]
