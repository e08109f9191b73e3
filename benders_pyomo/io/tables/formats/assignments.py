"""Data written as assignments: AMPL and Pyomo's `param`, and arrays in brackets.

Nothing is executed. Pyomo's own parser needs the model, to know how many indices a parameter has.
"""

import re
from collections.abc import Iterator
from typing import Any

from ....core.errors import InputError, counted
from ..numbers import is_number
from .arrays import COMPUTED, Keyed

AMPL = re.compile(r"^[ \t]*(set|param)\b[^;=]*:=", re.MULTILINE)
BRACKETS = re.compile(
    r"^[ \t]*(\w+[ \t]+)?[\w.]+(\[\w*\])*[ \t]*(=|<-)\s*[\w.]*[\[{(]|(\A\s*|^\[\s*)\[[\s\[]*[-\d]",
    re.MULTILINE,
)

_QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
_COMMENT = re.compile(rf"({_QUOTED})|/\*(?s:.*?)(?:\*/|\Z)|(?:#|//|%).*")
_AMPL_WORD = re.compile(rf"{_QUOTED}|:=|[:\[\]]|[^\s,:\[\]()]+")
_TOKEN = re.compile(rf"{_QUOTED}|<-|[\[\]{{}}()<>;,|=\n]|[^\s\[\]{{}}()<>;,|=]+")
_CLOSING = {"[": "]", "{": "}", "(": ")", "<": ">"}
_DEEPEST = 20
_MAKER = re.compile(r"(np\.|numpy\.)?((as)?array([12]d)?|matrix)|list|c|Int\d*|Float\d*")


class _Wrapped(list[Any]):
    """A list with commas. Its `lines` are the rows that MiniZinc's `array2d` makes of it."""

    def __init__(self, entries: list[Any], flat: list[Any]) -> None:
        super().__init__(entries)
        self.lines = _closed([entry for entry in flat if entry != ","], "]")


def read_ampl(text: str) -> dict[str, Any]:
    """Each set and parameter. An indexed one is a dictionary, or a dictionary of dictionaries."""
    found: dict[str, Any] = {}
    line, sets = 1, list[list[str]]()
    for statement in _without_comments(text).split(";"):
        lines = [words for own in statement.split("\n") if (words := _AMPL_WORD.findall(own))]
        words = [word.strip("\"'") for own in lines for word in own]
        try:
            if ":=" in words[:-1] and words[0] == "set":
                sets.append(words[words.index(":=") + 1 :])
                found[words[1]] = Keyed((word, word) for word in sets[-1])
            elif ":=" in words and words[0] == "param":
                found |= _parameters(words[1:], [len(own) for own in lines[1:]], sets)
        except ValueError as error:
            start = line + statement.count("\n", 0, len(statement) - len(statement.lstrip()))
            raise InputError(f"line {start}: {error}") from None
        line += statement.count("\n")
    return found


def _parameters(words: list[str], widths: list[int], sets: list[list[str]]) -> dict[str, Any]:
    """One statement, after `param`. `widths` counts the words on each of its further lines."""
    head, body = words[: words.index(":=")], words[words.index(":=") + 1 :]
    default = head[head.index("default") + 1] if "default" in head[:-1] else ""
    entries: dict[str, dict[tuple[str, ...], str]] = {}
    if head[:1] == [":"]:
        names = head[len(head) - head[::-1].index(":") :]
        for keys, values in _rows(body, len(names), widths):
            for name, value in zip(names, values, strict=True):
                entries.setdefault(name, {})[keys] = value
    elif not head or len(body) < 2:
        return dict(zip(head[:1], body, strict=False))
    elif ":" in head:
        entries[head[0]] = _table(words[words.index(":") :], transposed="tr" in head)
    elif "[" in body:
        entries[head[0]] = _slices(body)
    else:
        entries[head[0]] = {keys: value for keys, (value,) in _rows(body, 1, widths)}
    return {name: _nested(own, default, sets * bool(default)) for name, own in entries.items()}


def _rows(body: list[str], values: int, widths: list[int]) -> list[tuple[Any, list[str]]]:
    """Rows of indices and values. They have as few indices as the lines and the repeats allow."""
    for in_lines, count in ((True, 1), (True, 2), (True, 3), (False, 1), (False, 2)):
        size = count + values
        rows = [
            (tuple(body[at : at + count]), body[at + count : at + size])
            for at in range(0, len(body), size)
        ]
        whole = len(body) % size == 0 and not (in_lines and any(w % size for w in widths[1:]))
        kinds = {is_number(own[-1]) for _, own in rows if own and own[-1] != "."}
        if whole and len(kinds) < 2 and len({keys for keys, _ in rows}) == len(rows):
            return rows
    raise ValueError(f"{counted(len(body), 'word')} do not make rows with distinct indices")


def _table(words: list[str], *, transposed: bool) -> dict[tuple[str, ...], str]:
    """Blocks of the form ``: COLUMNS := ROW VALUES ROW VALUES``."""
    entries: dict[tuple[str, ...], str] = {}
    for block in "\0".join(words).split(":\0")[1:]:
        columns, body = ([w for w in part.split("\0") if w] for part in block.partition(":=")[::2])
        if len(body) % (size := len(columns) + 1):
            raise ValueError(f"a row of this table does not have {counted(size - 1, 'value')}")
        for at in range(0, len(body), size):
            for column, value in zip(columns, body[at + 1 : at + size], strict=True):
                entries[(column, body[at]) if transposed else (body[at], column)] = value
    return entries


def _slices(words: list[str]) -> dict[tuple[str, ...], str]:
    """Entries after templates such as ``[Quay,*]``."""
    entries = {}
    for piece in "\0".join(words).split("[")[1:]:
        template, rest = ([w for w in part.split("\0") if w] for part in piece.partition("]")[::2])
        if ":" in rest:
            return {}  # a table of three indices, which is no part of a location problem
        if len(rest) % (size := template.count("*") + 1):
            raise ValueError(f"the entries after [{','.join(template)}] are not whole")
        for at in range(0, len(rest), size):
            free = iter(rest[at : at + size])
            keys = tuple(next(free) if key == "*" else key for key in template)
            entries[keys] = next(free)
    return entries


def _nested(
    entries: dict[tuple[str, ...], str], default: str, sets: list[list[str]]
) -> dict[str, Any]:
    """Indices that only one of the `sets` has all of are completed from it."""
    entries = {keys: default if value == "." else value for keys, value in entries.items()}
    axes = [list(dict.fromkeys(own)) for own in zip(*entries, strict=False)]
    for at, own in enumerate(axes):
        whole = [members for members in sets if set(own) <= set(members)]
        axes[at] = whole[0] if len(whole) == 1 else own
    if set(map(len, entries)) == {1}:
        return Keyed((key, entries.get((key,), default)) for key in axes[0])
    if set(map(len, entries)) != {2}:
        return {}
    return Keyed((a, Keyed((b, entries.get((a, b), default)) for b in axes[1])) for a in axes[0])


def read_brackets(text: str) -> dict[str, Any]:
    """Each ``name = [...]`` of OPL, MiniZinc, Julia, MATLAB or Python, as nested lists.

    Semicolons and bars end rows, and so do the ends of lines that have no commas. An array that is
    computed, or changed afterwards, has the value `COMPUTED`.
    """
    found: dict[str, Any] = {}
    for statement in _statements(re.sub(r"\.\.\..*\n|#(?=\[.*:)|(?<=\])#", " ", text)):
        equals = next((at for at, part in enumerate(statement) if part in ("=", "<-")), None)
        words = [part for part in statement[:equals] if isinstance(part, str)]
        if equals is None:
            found |= {} if words else {f"array {len(found) + 1}": own for own in statement[:1]}
        elif words and (value := _value(statement[equals + 1 :])) is not None:
            found[words[-1]] = COMPUTED if isinstance(found.get(words[-1]), list) else value
    return found


def _statements(text: str) -> Iterator[list[Any]]:
    """The words and the bracketed values of each."""
    text, stack = _without_comments(text), [("", list[Any]())]
    for match in _TOKEN.finditer(f"{text};"):
        token, (closing, parts) = match[0], stack[-1]
        if token in _CLOSING and len(stack) < _DEEPEST:
            stack.append((_CLOSING[token], []))
        elif token == closing:
            stack.pop()
            stack[-1][1].append(_closed(parts, token))
        elif closing and (token in _CLOSING or token in _CLOSING.values()):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: found {token!r} where {closing!r} should be")
        elif closing or token not in ";\n":
            parts.append(token.strip("\"'") or token)
        elif parts and parts[-1] not in ("=", "<-"):
            yield parts[:]
            parts.clear()
    if stack[1:]:
        name = next(iter(stack[0][1]), "an array")
        raise InputError(f"the file is cut short: {name} lacks its {stack[-1][0]!r}")


def _value(parts: list[Any]) -> Any:
    """What stands after an equals sign. None is something that is no number and no array."""
    if len(parts) > 1 and isinstance(parts[0], str) and _MAKER.fullmatch(parts[0]):
        parts = parts[1:]
    match [part for part in parts if part != ","]:
        case [list(rows), "'" | ".'" | ".T"] if all(isinstance(row, list) for row in rows):
            return list(map(list, zip(*rows, strict=False)))
        case [list(value), "'" | ".'" | ".T"] | [value]:
            return value
    return (
        COMPUTED
        if any(not isinstance(part, str) or re.search(r"\d", part) for part in parts)
        else None
    )


def _closed(flat: list[Any], bracket: str) -> Any:
    """The value of one pair of brackets, from its entries and the separators between them."""
    ends = {";", "|"} if any(entry in (",", ";", "|") for entry in flat) else {"\n"}
    rows: list[list[Any]] = [[]]
    for entry in flat:
        if isinstance(entry, str) and entry in ends:
            rows.append([])
        elif entry not in (",", "\n"):
            rows[-1].append(entry)
    rows = [row for row in rows if row]
    entries = [entry for row in rows for entry in row]
    nested = [entry for entry in entries if isinstance(entry, list)]
    if entries and all(isinstance(key, str) and key.endswith(":") for key in entries[::2]):
        return Keyed(zip([key[:-1] for key in entries[::2]], entries[1::2], strict=False))
    if bracket == ")" and len(nested) == 1:  # the argument of a function such as np.array
        return getattr(nested[0], "lines", nested[0]) if len(entries) == 3 else nested[0]
    widths = set(map(len, rows))
    is_matrix = len(rows) > 1 and not nested and widths != {1}
    if is_matrix and (len(widths) == 1 or "\n" not in ends):
        return rows
    return entries if nested or "," not in flat else _Wrapped(entries, flat)


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
