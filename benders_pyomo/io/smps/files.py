"""Which three files make an SMPS problem."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.errors import InputError, some
from ..matrix.mps_lines import NO_ENDATA, LineError, fixed_fields, is_remark, lacks_name
from ..source import plain_name, plain_suffix, read_text

if TYPE_CHECKING:
    from ..matrix.mps import WrittenMps

_KINDS = {
    "core": (".cor", ".core"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}
STOCH_SECTIONS = ("SCENARIOS", "INDEP", "BLOCKS")
SUFFIXES = (".smps", *(suffix for own in _KINDS.values() for suffix in own))


def smps_files(path: Path, core: Path | None = None, time: Path | None = None) -> list[Path]:
    """The core, time and stoch files that a .smps lists, or that share the stem of one of them.

    A time file that is not given may also have the stem of the core that is.
    """
    for kind, given in (("core", core), ("time", time)):
        if given is not None and _kind(path) in (kind, None):
            raise InputError(f"it has a {kind} file already, so drop --{kind}-file")
    if plain_suffix(path) != ".smps":
        if core is not None and time is None:
            time = _beside(path, "time") or _beside(core, "time")
        found = [
            own or _beside(path, kind) for kind, own in zip(_KINDS, (core, time, None), strict=True)
        ]
        if missing := [kind for kind, file in zip(_KINDS, found, strict=True) if file is None]:
            raise _lacking(path, missing)
        return list(filter(None, found))
    names = [line.strip() for line in read_text(path).split("\n")]
    names = [name for name in names if name and name[0] not in "*#"]
    if len(names) != len(_KINDS):
        raise InputError(
            "a .smps file lists a core, a time and a stoch file, one to a line, "
            f"but this has {len(names):,} lines"
        )
    files = [path.parent / name for name in names]
    if missing := [str(file) for file in files if not file.is_file()]:
        raise InputError(f"it lists {missing[0]}, and there is no such file")
    by_kind = {_kind(file): file for file in files}
    return [by_kind[kind] for kind in _KINDS] if set(by_kind) == set(_KINDS) else files


def files_with(path: Path) -> list[Path]:
    """Those of `smps_files` that can be found without being named."""
    if plain_suffix(path) == ".smps":
        return smps_files(path)
    return list(filter(None, (_beside(path, kind) for kind in _KINDS)))


def lines_of(
    text: str, first: str, core: "WrittenMps", *, fixed: bool
) -> Iterator[tuple[int, bool, list[str]]]:
    """Yield (number, is a heading, fields) for each line after the `first` heading.

    A $ starts a comment, unless the field is a name of the core, or the first on a line of data.
    """
    rows = set(core.every_row)
    names = rows.union(core.columns, *core.sets.values())
    lines, begun, ended = text.rstrip().split("\n"), False, False
    for number, line in enumerate(lines, 1):
        if not (words := line.split()) or line[0] == "*":
            continue
        heading = not line[0].isspace()
        if ended:
            if heading and words[0].upper() in STOCH_SECTIONS:
                raise LineError(number, f"section {words[0]} comes after ENDATA")
            continue
        if words[0][0] == "$" and words[0] not in names and is_remark(words, rows):
            continue
        if fixed and not heading and words[1:]:
            words = fixed_fields(number, line)
        if "$" in line:
            remarks = (
                k for k, word in enumerate(words) if k and word[0] == "$" and word not in names
            )
            words = words[: next(remarks, None)]
        ended = words[0].upper() == "ENDATA" and (len(words) == 1 or words[0] not in names)
        if not ended and (begun or words[0].upper() not in (first, "NAME")):
            blank = first == "STOCH" and lacks_name(line, words, rows)
            yield number, heading, ["", *words] if blank else words
        begun = True
    if not ended:
        raise LineError(len(lines), NO_ENDATA)


def _kind(path: Path) -> str | None:
    suffix = plain_suffix(path)
    return next((kind for kind, own in _KINDS.items() if suffix in own), None)


def _of_kind(folder: Path, kind: str) -> list[Path]:
    return sorted(file for file in folder.glob("*") if _kind(file) == kind)


def _beside(path: Path, kind: str) -> Path | None:
    if _kind(path) == kind:
        return path
    stem = plain_name(path).stem
    found = [file for file in _of_kind(path.parent, kind) if plain_name(file).stem == stem]
    if kind == "core":
        found += filter(Path.is_file, map(path.with_name, (f"{stem}.mps", f"{stem}.mps.gz")))
    return next(iter(found), None)


def _lacking(path: Path, kinds: list[str]) -> InputError:
    """The error for missing files, with the flags for those whose stems begin this one's."""
    stem, flags = plain_name(path).stem, []
    cause = (
        f"this is part of an SMPS problem, whose {kinds[0]} file {stem}{_KINDS[kinds[0]][0]} is "
        "missing from its folder."
    )
    if "stoch" in kinds:
        near = [file.name for file in _of_kind(path.parent, "stoch") if file.name.startswith(stem)]
        hint = f" Give a stoch file in its place, such as {some(near, 3)}, with --core-file."
        return InputError(cause + hint * bool(near))
    for kind in kinds:
        near = [str(f) for f in _of_kind(path.parent, kind) if stem.startswith(plain_name(f).stem)]
        flags += [f"--{kind}-file", max(near, key=len, default="FILE")]
    return InputError(f"{cause} Name {'them' if kinds[1:] else 'it'}, as in {shlex.join(flags)}")
