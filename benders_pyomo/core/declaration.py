"""Declaring a keyword of `solve` or `read` once, as a field of a dataclass.

The keyword's checks, its entry in the docstring and its flag all come from that field. The
command's `--help` imports the declarations, so they must not import NumPy, pandas, Numba or Pyomo.
"""

import inspect
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from numbers import Integral, Real
from os import PathLike
from typing import Any, SupportsFloat, TypeVar, get_args

from .errors import InputError, unknown

# The headings of `--help`, in their order.
COMMON, PROBLEM, PLANNING, NETWORKS, SEARCH, STUDY, MODELS, FILES, TABLES, COLUMNS = HEADINGS = (
    "Common options",
    "Constraints and costs",
    "Planning questions",
    "Road networks",
    "Search",
    "Studying the method",
    "General models",
    "Reading files",
    "Reading tables",
    "Naming columns",
)

_TYPE_NAMES: dict[Any, str] = {
    str: "a string",
    Integral: "an integer",
    Real: "a number",
    SupportsFloat: "a number",
    PathLike: "a path",
    Callable: "a function",
    Mapping: "a dict",
    Iterable: "a list",
    Hashable: "a single value",
}

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Keyword:
    """What is known about a keyword, apart from its name.

    Attributes:
        heading: Where `--help` lists its flag. With None, it has no flag.
        type: The type of its flag: `bool`, `int`, `float`, `str`, `Path`, or `list` if repeatable.
        metavar: What `--help` calls the flag's value.
        help: Its description. Other keywords and values stand in backticks.
        default: Its value when it is left out, or is given as None.
        python: Sentences that only the docstring has.
        accepts: The types that it takes from Python, if not just `type`.
        choices: The values that it takes, if they are few.
        least: The smallest number that it takes.
        methods: The methods on which it has an effect, if not all.
    """

    heading: str | None
    type: Any
    metavar: str
    help: str
    default: Any = None
    python: str = ""
    accepts: tuple[Any, ...] = ()
    choices: tuple[str, ...] = ()
    least: int | None = None
    methods: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """The help, followed by the choices, the default and the methods."""
        sentences = [self.help]
        if self.choices:
            sentences.append(f"Choose {_listed(self.choices, 'or')}.")
        if self.type in (int, float, str) and self.default is not None:
            sentences.append(f"The default is `{self.default}`.")
        if self.methods:
            sentences.append(f"It applies to {_listed(self.methods, 'and')}.")
        return " ".join(sentences)


def keyword(heading: str | None, type: Any, metavar: str, help: str, **more: Any) -> Any:
    """A field that carries a `Keyword`. The default of a `bool` is False, and of others None."""
    more.setdefault("default", False if type is bool else None)
    declared = Keyword(heading, type, metavar, help, **more)
    if declared.default == {}:
        return field(default_factory=dict, metadata={Keyword: declared})
    return field(default=declared.default, metadata={Keyword: declared})


def keywords_of(settings: Any) -> dict[str, Keyword]:
    """The declarations of a dataclass, or of one of its instances, by name."""
    return {one.name: one.metadata[Keyword] for one in fields(settings)}


def check_names(kind: str, names: Iterable[str], settings: type) -> None:
    """Refuse a name that is not declared, and suggest the right spelling."""
    declared = keywords_of(settings)
    for name in names:
        check_choice(kind, name, declared)


def check_values(settings: Any) -> None:
    """Replace each None by its default, and check the keywords that take plain values."""
    for one in fields(settings):
        name, declared, value = one.name, one.metadata[Keyword], getattr(settings, one.name)
        if value is None:
            default = one.default if one.default_factory is MISSING else one.default_factory()
            object.__setattr__(settings, name, default)
        elif declared.accepts:
            continue
        elif declared.choices:
            check_choice(name, value, declared.choices)
        elif declared.type in (int, float):
            check_number(name, value, Integral if declared.type is int else Real, declared.least)
        elif declared.type is str:
            check_type(name, value, str)


def check_objects(settings: Any) -> None:
    """Check the keywords that have `accepts`, just before they are used.

    This is apart from `check_values`, since an experiment validates its settings while their files
    and functions are still packed.
    """
    for name, declared in keywords_of(settings).items():
        if declared.accepts and (value := getattr(settings, name)) is not None:
            check_type(name, value, *declared.accepts)


def check_choice(kind: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise unknown(kind, value, choices)


def check_type(name: str, value: object, *types: Any) -> None:
    if not isinstance(value, types):
        needed = " or ".join(_TYPE_NAMES[one] for one in types)
        raise InputError(f"{name} is {value!r}; it must be {needed}")


def check_number(name: str, value: Any, kind: Any, least: int | None) -> None:
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if not is_number or not (least is None or value >= least):
        limit = "" if least is None else f", {least} or more"
        raise InputError(f"{name} is {value!r}; it must be {_TYPE_NAMES[kind]}{limit}")


def as_tuple(value: Any) -> tuple[Any, ...]:
    """The items of a keyword that takes one item or several."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _listed(names: Sequence[str], conjunction: str) -> str:
    *first, last = (f"`{name}`" for name in names)
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def with_keywords_of(defaults: type, *, describe: bool = False) -> Callable[[Function], Function]:
    """Spell out a function's ``**keywords: Unpack[...]``, with the defaults of a dataclass.

    A type checker reads the `TypedDict` itself. The function still receives unknown keywords, so
    that it can suggest the right spelling. With `describe`, the docstring gains each keyword's
    description, before its section on what is returned.
    """

    def spell_out(function: Function) -> Function:
        signature, known = inspect.signature(function), inspect.signature(defaults).parameters
        *named, rest = signature.parameters.values()
        kinds = get_args(rest.annotation)[0].__annotations__
        keywords = [known[name].replace(annotation=kinds[name]) for name in known if name in kinds]
        function.__signature__ = signature.replace(parameters=[*named, *keywords])  # type: ignore[attr-defined]
        if describe and function.__doc__:  # there is none under python -OO
            head, returns, tail = inspect.cleandoc(function.__doc__).partition("Returns:")
            function.__doc__ = f"{head}Keyword Args:\n{_entries(defaults)}\n\n{returns}{tail}"
        return function

    return spell_out


def _entries(defaults: type) -> str:
    wrapper = textwrap.TextWrapper(92, " " * 4, " " * 8, break_on_hyphens=False)
    return "\n".join(
        wrapper.fill(f"{name}: {one.description} {one.python}")
        for name, one in keywords_of(defaults).items()
    )


def flag(name: str) -> str:
    """A keyword as the command line spells it."""
    return "-p" if name == "p" else "--" + name.replace("_", "-")
