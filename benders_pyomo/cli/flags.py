"""The flags that several commands share, for reading and for solving, and their help headings."""

import inspect
import re
from collections.abc import Callable, Collection, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option
from typer.core import TyperCommand

from ..core.atomic import check_writable
from ..core.declaration import COMMON, HEADINGS, Keyword, flag, keywords_of
from ..core.errors import InputError, require
from ..core.options import Options
from ..io.settings import Settings

Group = TypeVar("Group", bound=type)

_tables_given = ContextVar[Sequence[tuple[str, str]]]("tables_given", default=())
_IRREGULAR_NAMES = {"p": ("-p", "--p"), "solver_options": ("--solver-option",)}


def flags_of(settings: type) -> Callable[[Group], Group]:
    """Make a class a dataclass, with a flag for each keyword that `settings` declares.

    A flag that is not given is None or False, which leaves the default to the library.
    """

    def add_flags(group: Group) -> Group:
        declared = keywords_of(settings)
        for name, one in declared.items():
            if one.heading is not None:
                kind = (
                    bool
                    if one.type is bool
                    else (list[str] if one.type is list else one.type) | None
                )
                option = Option(
                    *_names(name),
                    metavar=one.metavar or None,
                    help=_help(one, declared),
                    show_default=False,
                    rich_help_panel=one.heading,
                )
                group.__annotations__[name] = Annotated[kind, option]
                setattr(group, name, False if kind is bool else None)
        dataclass(frozen=True)(group)
        return group

    return add_flags


def _names(keyword: str) -> tuple[str, ...]:
    return _IRREGULAR_NAMES.get(keyword, (flag(keyword),))


def _help(declared: Keyword, keywords: Collection[str]) -> str:
    """The description without its backticks, and with keywords spelt as flags."""

    def plain(match: re.Match[str]) -> str:
        word = match[1]
        return _names(word)[0] if word in keywords else word if word[0].isalnum() else f"'{word}'"

    text = re.sub(r"(?<!`)`([^`]+)`(?!`)", plain, declared.description).replace("``", "`")
    return f"{text} Repeatable." if declared.type is list else text


def given_flags(group: object) -> dict[str, Any]:
    """The fields of a group that were set on the command line."""
    return {k: v for k, v in vars(group).items() if v is not None and v is not False and v != []}


class WithHeadings(TyperCommand):
    """A command whose `--help` lists the flags under headings. Its own flags are common ones."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        pairs = pairwise(part for word in args for part in word.split("=", word[:2] == "--"))
        _tables_given.set([pair for pair in pairs if pair[0] in ("--demand", "--sites")])
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Arguments", *HEADINGS)}
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "rich_help_panel", None) or COMMON
            if row := parameter.get_help_record(ctx):
                sections[heading if parameter.param_type_name == "option" else "Arguments"].append(
                    row
                )
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass parameter as a flag, and pass the dataclass on."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def flat(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{field.name: flags.pop(field.name) for field in fields(group)})
        command(**flags)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    flat.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


@flags_of(Settings)
class InputFlags:
    """The keywords of `benders_pyomo.read`, as a group of flags for `with_groups`."""

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `read`."""
        return given_flags(self)

    def read(self, path: Path | str, **overrides: Any) -> Any:
        """Read a file with these flags."""
        from ..io.read import read

        lost = [
            f"{flag} is given more than once, and only {last} is read, not {name}. Put the rows "
            "in one table, or give each table its own section of a description."
            for flag, name in _tables_given.get()
            if not (last := dict(_tables_given.get())[flag]).startswith(name)
        ]
        try:
            problem = read(path, **self.keywords() | overrides)
        except InputError as error:
            error.advice = "\n".join([*lost, error.advice])
            raise
        return replace(problem, warnings=(*problem.warnings, *lost)) if lost else problem


NO_PLAN = 1
INFEASIBLE = 3
INTERRUPTED = 130

Report = Annotated[
    Path | None, Option(metavar="FILE.html", help="Write a self-contained HTML report.")
]
Quiet = Annotated[
    bool, Option("-q", "--quiet", help="Print no progress and no notes. Warnings stay.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object on standard output.")]


@flags_of(Options)
class SolveFlags:
    """The keywords of `benders_pyomo.solve`, as a group of flags for `with_groups`."""

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `solve`."""
        given = given_flags(self)
        if "solver_options" in given:
            given["solver_options"] = dict(map(_solver_option, given["solver_options"]))
        if "core_point" in given:
            given["core_point"] = _core_point(given["core_point"])
        return given

    def checked(self) -> dict[str, Any]:
        """The keywords, validated now rather than after a large file has been read."""
        from ..benders.master_file import check_outputs

        check_outputs(None, Options.from_keywords(keywords := self.keywords()))
        return keywords


def _solver_option(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not name or not equals:
        raise InputError(f"--solver-option takes NAME=VALUE, not {text!r}")
    for number in (int, float):
        try:
            return name, number(value)
        except ValueError:
            continue
    return name, {"true": True, "false": False}.get(value.lower(), value)


def _core_point(texts: list[str]) -> float | dict[str, float]:
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return float(texts[0])
        pairs = (text.rsplit("=", 1) for text in texts)
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise InputError(
            f"--core-point takes one number, or NAME=NUMBER for each name, not {' '.join(texts)!r}"
        ) from None


def refuse_single_plan_flags(command: str, inputs: InputFlags, solving: SolveFlags) -> None:
    given = vars(inputs) | vars(solving)
    for name in ("best", "losses", "group_column"):
        if given[name]:
            raise InputError(f"{command} cannot go with {flag(name)}; use solve, with any --today")


def check_page(path: Path | None) -> None:
    """Refuse a report that could not be written, before any long solve."""
    check_writable(path, "the report")
    if path is not None:
        from ..report.solution import check_report

        check_report(path)


def check_plot(path: Path | None) -> None:
    """Refuse, before any solving, a plot that could not be drawn or saved."""
    if path is not None:
        from ..report.plots.style import FORMATS

        require("matplotlib", "plot", "--plot")
        check_writable(path, "the plot")
        if path.suffix.lower().removeprefix(".") not in FORMATS:
            raise InputError(f"--plot takes a name that ends in .png, .svg or .pdf, not {path}")


def exit_status(status: str, objective: float | None) -> int:
    if status in ("infeasible", "unbounded"):
        return INFEASIBLE
    return NO_PLAN if objective is None else 0
