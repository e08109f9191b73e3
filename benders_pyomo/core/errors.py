"""The errors that users can act on. The command line prints them without a traceback."""

import shlex
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class BendersError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(BendersError, ValueError):
    """A file, an instance or an option is unusable. The message gives the place and the cause.

    Attributes:
        advice: Lines that follow the message.
    """

    advice = ""

    def __str__(self) -> str:
        return f"{super().__str__()}\n{self.advice}".rstrip("\n")


class Unclear(InputError):
    """An input can be read in several ways. `readings` holds each one's meaning and its flags."""

    def __init__(self, cause: str, readings: Iterable[tuple[str, str]] = ()) -> None:
        super().__init__(cause)
        self.readings = list(readings)

    def __str__(self) -> str:
        return self.with_command()

    def with_command(self, *words: str) -> str:
        """The cause, and under each reading the command with that reading's flags."""
        end = words.index("--") if "--" in words else len(words)  # no flag can follow "--"
        before, after = shlex.join(words[:end]), shlex.join(words[end:])
        lines = (
            f"\n  # {' '.join(text.splitlines())}\n  {f'{before} {flags} {after}'.strip()}"
            for text, flags in self.readings
        )
        return f"{self.args[0]}. Choose a reading:{''.join(lines)}\n{self.advice}".rstrip("\n")


class TooLarge(InputError):
    """An undecomposed model would not fit in memory."""


class RuleError(InputError):
    """A dual rule or an oracle failed, or gave an answer that cannot be right."""


class SolverError(BendersError):
    """A solver failed, or gave an answer that did not survive the check against the instance."""


class CertificateError(BendersError):
    """A file is not a valid certificate for this instance. The message says why."""


class Imprecise(SolverError):
    """A search has run out of numerical precision. `solve` falls back on checked LPs alone."""


def unknown(kind: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among the choices, with the likely intended one."""
    known = [str(choice) for choice in choices]
    close = get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {some(known, 25)}.")


def some(labels: Iterable[object], limit: int = 10) -> str:
    """The first few labels, and how many more there are."""
    names = [str(label) for label in labels]
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 site" or "1,200 sites"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {module.split('.')[0]}. "
            f'In a copy of benders-pyomo, run: pip install ".[{extra}]"'
        ) from None
