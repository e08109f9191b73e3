"""Data written as assignments: AMPL and Pyomo's `param`, and arrays in brackets.

Nothing is executed. Pyomo's own parser needs the model, to know how many indices a parameter has.
"""

import re
from typing import Any

from ....core.errors import InputError, counted
from ..numbers import is_number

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


class _Wrapped(list[Any]):
    """A list with commas. Its `lines` are the rows that MiniZinc's `array2d` makes of it."""

    def __init__(self, entries: list[Any], flat: list[Any]) -> None:
        super().__init__(entries)
        self.lines = _closed([entry for entry in flat if entry != ","], "]")


def read_ampl(text: str) -> dict[str, Any]:
    """Each set and parameter. An indexed one is a dictionary, or a dictionary of dictionaries."""
    found: dict[str, Any] = {}
    line = 1
    for statement in _without_comments(text).split(";"):
        lines = [words for own in statement.split("\n") if (words := _AMPL_WORD.findall(own))]
        words = [word.strip("\"'") for own in lines for word in own]
        try:
            if ":=" in words[:-1] and words[0] == "set":
                found[words[1]] = {word: word for word in words[words.index(":=") + 1 :]}
            elif ":=" in words and words[0] == "param":
                found |= _parameters(words[1:], [len(own) for own in lines[1:]])
        except ValueError as error:
            start = line + statement.count("\n", 0, len(statement) - len(statement.lstrip()))
            raise InputError(f"line {start}: {error}") from None
        line += statement.count("\n")
    return found


def _parameters(words: list[str], widths: list[int]) -> dict[str, Any]:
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
    return {name: _nested(own, default) for name, own in entries.items()}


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


def _nested(entries: dict[tuple[str, ...], str], default: str) -> dict[str, Any]:
    entries = {keys: default if value == "." else value for keys, value in entries.items()}
    if all(len(keys) == 1 for keys in entries):
        return {key: value for (key,), value in entries.items()}
    if any(len(keys) != 2 for keys in entries):
        return {}
    rows, columns = (dict.fromkeys(own) for own in zip(*entries, strict=True))
    return {row: {key: entries.get((row, key), default) for key in columns} for row in rows}


def read_brackets(text: str) -> dict[str, Any]:
    """Each ``name = [...]`` of OPL, MiniZinc, Julia, MATLAB or Python, as nested lists.

    Semicolons and bars end rows, and so do the ends of lines that have no commas.
    """
    text, found = _without_comments(text), dict[str, Any]()
    name, word, stack = "", "", list[tuple[str, list[Any]]]()
    for match in _TOKEN.finditer(text):
        if (token := match[0]) in _CLOSING and len(stack) < _DEEPEST:
            stack.append((_CLOSING[token], []))
        elif stack and token == stack[-1][0]:
            value = _closed(stack.pop()[1], token)
            if stack:
                stack[-1][1].append(value)
            elif name or not word:
                found[name or f"array {len(found) + 1}"], name, word = value, "", ""
        elif token in _CLOSING or (stack and token in _CLOSING.values()):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: found {token!r} where {stack[-1][0]!r} should be")
        elif stack:
            stack[-1][1].append(token.strip("\"'"))
        elif token in ("=", "<-"):
            name = word
        elif name and is_number(token):
            found[name], name, word = token, "", ""
        else:
            name, word = ("", "") if token == ";" else (name, "" if token == "\n" else token)
    if stack:
        raise InputError(f"the file is cut short: {name or 'an array'} lacks its {stack[-1][0]!r}")
    return found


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
    if bracket == ")" and len(nested) == 1:  # the argument of a function such as np.array
        return getattr(nested[0], "lines", nested[0]) if len(entries) == 3 else nested[0]
    widths = set(map(len, rows))
    is_matrix = len(rows) > 1 and not nested and widths != {1}
    if is_matrix and (len(widths) == 1 or "\n" not in ends):
        return rows
    return entries if nested or "," not in flat else _Wrapped(entries, flat)


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
