"""What the name of a unit says about the costs."""

_KILOMETRES = ("km", "kilometre", "kilometer")
_KINDS = {
    "distance": (
        _KILOMETRES,
        ("m", "metre", "meter"),
        ("mi", "mile"),
        ("ft", "feet"),
        ("yd", "yard"),
    ),
    "travel time": (("s", "sec", "second"), ("min", "minute"), ("h", "hr", "hour"), ("day",)),
}


def kind_of(unit: str) -> str | None:
    """`distance` or `travel time`; None for money, and for any other unit."""
    return next((kind for kind in _KINDS if any(_is_among(unit, x) for x in _KINDS[kind])), None)


def is_kilometres(unit: str) -> bool:
    return _is_among(unit, _KILOMETRES)


def same_unit(first: str, second: str) -> bool:
    """Whether two names can be those of one unit, as `m` and `metres` are."""
    return any(
        _is_among(first, own) and _is_among(second, own)
        for names in _KINDS.values()
        for own in names
    )


def _is_among(unit: str, names: tuple[str, ...]) -> bool:
    word = unit.strip().lower()
    return word in names or (len(word) > 2 and word.removesuffix("s") in names)
