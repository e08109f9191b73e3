"""A user's text in LaTeX, so that pdflatex compiles it whatever its letters."""

import re
import unicodedata

from ..wording import printable

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "phi", "psi", "omega")
_MATH = (
    {chr(0x3B1 + k): name for k, name in enumerate(_GREEK.split()) if name != "-"}
    | {chr(0x391 + k): name.title() for k, name in enumerate(_GREEK.split()) if name in _CAPITALS}
    | {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty"}
)
# pdflatex knows these, but its default font encoding lacks them.
_ONLY_IN_T1 = '"«»ÐÞðþĄąĐđĘęĮįŊŋŲųǪǫ„\u02db\u201a\u2039\u203a'

_SIGNS = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: rf"{{\fontencoding{{T1}}\selectfont {sign}}}" for sign in _ONLY_IN_T1}
    | {sign: rf"\ensuremath{{\{name}}}" for sign, name in _MATH.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\`{}"}
    | {"[": "{[}", "*": "{*}", "\N{EN DASH}": "--", "\N{MINUS SIGN}": r"\ensuremath{-}"}
)


def latex_escaped(text: object) -> str:
    signs = unicodedata.normalize("NFC", printable(text))
    parts = re.split(r"(?<=-)(?=-)|(?<=,)(?=,)|(?<=')(?=')", signs)  # pairs that would be ligatures
    return "{}".join("".join(_SIGNS.get(sign, sign) for sign in part) for part in parts)


def stand_ins(latex: str) -> list[str]:
    """Lines that make pdflatex print the code of each letter which the document cannot set."""
    return [
        rf"\expandafter\providecommand\csname u8:\detokenize{{{sign}}}\endcsname"
        rf"{{[U+{ord(sign):04X}]}}"
        for sign in sorted(set(latex))
        if ord(sign) > 0xFF
    ]
