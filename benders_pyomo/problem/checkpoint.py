"""How long work lets its caller end it, at a time limit or on Ctrl-C."""

from collections.abc import Callable

Check = Callable[[], None]


def no_check() -> None:
    """A check is called now and then during long work, and may raise to end it."""
