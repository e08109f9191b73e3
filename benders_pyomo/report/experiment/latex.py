"""A report's tables as one LaTeX file, which compiles alone or as part of a paper.

Only booktabs is required, so a table that is too large for a page is cut into several floats.
"""

import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from ..page import PageColumn, columns
from .latex_text import latex_escaped, stand_ins
from .markup import padded_rows
from .tables import SummaryTable

_MOST_LINES = 36  # in a float
_MOST_LETTERS = 125  # in a row, which is then shrunk by about a third
_CELL_LETTERS, _CELL_LINES = 40, 6  # longer text is wrapped, and then cut short
_WAITING_FLOATS = 15  # LaTeX fails if too many wait for a page

_OPENING = r"""% Compile this file, or \input it into a paper with \usepackage{booktabs}.
% With \usepackage{graphicx} too, a wide table shrinks to the width of the text.
\ifdefined\thetable\def\bendersend{}\else
\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\def\bendersend{\end{document}}
\begin{document}
\fi"""
_FIT = r"""\ifdefined\resizebox\ifdim\wd0>\linewidth
\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0"""


def latex_file(tables: list[SummaryTable], warnings: list[str], name: str) -> str:
    """`name` goes into the labels, so that one paper can hold the tables of several reports."""
    prefix = "-".join(re.findall("[A-Za-z0-9]+", name)) or "experiment"
    blocks = [rf"\noindent\textbf{{{latex_escaped(text)}}}" for text in warnings]
    floats = [one for table in tables for one in _floats(table, f"tab:{prefix}:{table.label}")]
    for number, one in enumerate(floats):
        blocks += [r"\clearpage", one] if number and not number % _WAITING_FLOATS else [one]
    body = "\n\n".join(blocks)
    return "\n".join([_OPENING, *stand_ins(body), "", body, "", r"\bendersend", ""])


def _floats(table: SummaryTable, label: str) -> Iterator[str]:
    """The table's floats. The first has the note, and the labels of the others end in a number."""
    parts = [
        replace(part, numeric=part.numeric or part.title in table.right)
        for part in columns(table.frame)
    ]
    note = latex_escaped(table.note)
    pieces = list(product(_across(parts, table.keys), _down(parts)))
    for number, (shown, rows) in enumerate(pieces, 1):
        title = table.title + f", part {number} of {len(pieces)}" * (len(pieces) > 1)
        cells = [replace(part, cells=part.cells[rows]) for part in shown]
        below = rf"\par\smallskip\parbox{{\wd0}}{{\footnotesize\raggedright {note}}}"
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\small",
                rf"\caption{{{latex_escaped(title)}.}}",
                rf"\label{{{label}{f'-{number}' * (number > 1)}}}",
                r"\smallskip\sbox0{\setlength{\tabcolsep}{4pt}%",
                _tabular(cells, grouped=table.keys > 1 and parts[0].title == "group") + "}",
                _FIT,
                *[below] * (number == 1),
                r"\end{table}",
            ]
        )


def _across(parts: list[PageColumn], keys: int) -> list[list[PageColumn]]:
    """Sets of columns that fit across a page. Each begins with the key columns."""
    sets = [parts[:keys]]
    for part in parts[keys:]:
        if len(sets[-1]) > keys and sum(map(_width, [*sets[-1], part])) > _MOST_LETTERS:
            sets.append(parts[:keys])
        sets[-1].append(part)
    return sets


def _width(part: PageColumn) -> int:
    return 1 + min(_CELL_LETTERS, max(map(len, [part.title, *part.cells])))


def _down(parts: list[PageColumn]) -> list[slice]:
    """Runs of rows of about equal height, each of which fits down a page."""
    rows = zip(*(part.cells for part in parts), strict=True)
    heights = [max(len(_lines(cell)) for cell in row) for row in rows]
    most = math.ceil(sum(heights) / max(1, math.ceil(sum(heights) / _MOST_LINES)))
    starts, used = [0], 0
    for row, height in enumerate(heights):
        if used >= most:
            starts, used = [*starts, row], 0
        used += height
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(heights)], strict=True)]


def _lines(text: str) -> list[str]:
    if len(text) <= _CELL_LETTERS:
        return [text]
    return textwrap.wrap(text, _CELL_LETTERS, max_lines=_CELL_LINES, placeholder=" ...") or [""]


def _cell(text: str, numeric: bool = False) -> str:
    if numeric and re.fullmatch(r"-[\d.,e+-]+", text):
        return f"$-${text[1:]}"
    if len(lines := [latex_escaped(line) for line in _lines(text)]) == 1:
        return lines[0]
    return r"\begin{tabular}[t]{@{}l@{}}" + r"\\ ".join(lines) + r"\end{tabular}"


def _tabular(parts: list[PageColumn], *, grouped: bool) -> str:
    """With `grouped`, a space comes before each row whose first cell is a new one."""
    escaped = [
        replace(part, title=_cell(part.title), cells=[_cell(c, part.numeric) for c in part.cells])
        for part in parts
    ]
    head, *body = (" & ".join(row) + r" \\" for row in padded_rows(escaped))
    shape, first = "".join("r" if part.numeric else "l" for part in parts), parts[0].cells
    lines = [rf"\begin{{tabular}}{{{shape}}}", r"\toprule", head, r"\midrule"]
    for number, row in enumerate(body):
        lines += [r"\addlinespace"] * (
            grouped and number > 0 and first[number] != first[number - 1]
        )
        lines.append(row)
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])
