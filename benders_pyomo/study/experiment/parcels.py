"""Packing files, functions and objects, so that each has a digest and can go to any machine."""

import copyreg
import inspect
import os
import pickle
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import file_digest, sha256
from io import BytesIO
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from ...core.atomic import note_input, note_inputs_of
from ...core.costs import Costs
from ...core.errors import InputError
from ...core.instance import Instance, unused_fields
from ...core.usercode import load_function, sibling_files, split_reference
from ...io.description.document import files_named
from ...io.smps.files import SUFFIXES as SMPS_SUFFIXES
from ...io.smps.files import files_with
from ...io.source import is_description, naming, plain_name, sidecars


@dataclass(frozen=True)
class Parcel:
    """A value that is not plain data. `label` names it in tables, and `digest` in a run's key."""

    label: str
    digest: str
    content: bytes | None = field(default=None, repr=False)

    def filled(self) -> "Parcel":
        """The parcel with all that another machine needs to open it."""
        return self

    def open(self, scratch: Path) -> Any:
        return pickle.loads(self.content or b"")


@dataclass(frozen=True)
class File(Parcel):
    """A file as it was when the experiment began.

    Attributes:
        name: The function that is meant, in a Python file.
        siblings: The modules that a Python file imports from its folder, and its .dat; or the
            other parts of a shapefile or of an SMPS problem. Their paths are relative.
    """

    path: Path = Path()
    name: str | None = None
    siblings: tuple[tuple[str, bytes], ...] = field(default=(), repr=False)

    def filled(self) -> "File":
        if self.content is None and self._in_place():
            return replace(self, content=self.path.read_bytes())
        return self

    def open(self, scratch: Path) -> Any:
        """The file's own path if the file is unchanged, or else the path of a copy."""
        path = self.path if self._in_place() else self._copy(scratch)
        return Path(f"{path}:{self.name}") if self.name else path

    def _copy(self, scratch: Path) -> Path:
        if self.content is None:
            raise RuntimeError(f"{self.path} has changed since the experiment began")
        folder = scratch / sha256(fingerprint(self).encode()).hexdigest()[:12]
        for name, content in ((self.path.name, self.content), *self.siblings):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return folder / self.path.name

    def _in_place(self) -> bool:
        if not self.path.is_file() or _digest(self.path) != self.digest:
            return False
        files = [(self.path.resolve().parent / name, content) for name, content in self.siblings]
        return all(file.is_file() and file.read_bytes() == content for file, content in files)


@dataclass(frozen=True)
class Function(File):
    """A function in a Python file. `default` is the one meant when none is named."""

    default: str | None = None

    def open(self, scratch: Path) -> Any:
        return load_function(str(super().open(scratch)), self.default)


def pack_file(name: str | Path, base: Path, function: str | None = None) -> File:
    """Pack a file. Code is copied at once, so that it can be edited while the experiment runs."""
    path = (base / Path(name).expanduser()).absolute()
    label = f"{name}:{function}" if function else str(name)
    note_input(path)
    try:
        file = File(label, _digest(path), path=path, name=function)
        folder = path.resolve().parent
        siblings = tuple(
            (one.relative_to(folder).as_posix(), one.read_bytes()) for one in _companions(path)
        )
    except OSError as error:
        raise InputError(f"{error.filename or base / name}: {error.strerror}") from None
    return replace(file.filled() if path.suffix == ".py" else file, siblings=siblings)


def _companions(path: Path) -> list[Path]:
    """The other files, in a file's folder or below it, that are read along with it."""
    real = path.resolve()
    if path.suffix == ".py":
        path = real
        others = [*sibling_files(real), *filter(Path.is_file, [real.with_suffix(".dat")])]
    else:
        others = _described(path) or sidecars(path)
    if plain_name(path).suffix.lower() in SMPS_SUFFIXES:
        with naming(path):
            others = [file for file in files_with(path) if file != path]
    for file in others:
        note_input(file)
    inside = [os.path.relpath(file, path.parent) for file in others]
    return [real.parent / name for name in inside if not name.startswith("..")]


def _described(path: Path) -> list[Path]:
    """The files that a description names."""
    with naming(path):
        named = files_named(path) if is_description(path) else []
    return [own for file in named for own in (file, *sidecars(file))]


def pack_function(reference: str, base: Path, default: str | None = None) -> Function:
    """The function in ``file.py[:function]``, which must load."""
    path, name = split_reference(reference)
    file = pack_file(path, base)
    function = Function(
        reference, file.digest, file.content, file.path, name, file.siblings, default
    )
    function.open(base)
    return function


def pack(value: Any) -> Any:
    """Plain data as they are, and anything else as a parcel."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float | Parcel):
        return value
    if isinstance(value, Path):
        return pack_file(value, Path())
    if isinstance(value, list | tuple):
        return tuple(pack(item) for item in value)
    if isinstance(value, Mapping):
        return {name: pack(item) for name, item in value.items()}
    label = getattr(value, "__name__", None) or getattr(value, "name", None)
    note_inputs_of(value)
    content = _pickled(value)
    return Parcel(str(label or type(value).__name__), sha256(content).hexdigest(), content)


def unpack(value: Any, scratch: Path) -> Any:
    if isinstance(value, dict):
        return {name: unpack(item, scratch) for name, item in value.items()}
    if isinstance(value, tuple):
        return tuple(unpack(item, scratch) for item in value)
    return value.open(scratch) if isinstance(value, Parcel) else value


def without_scratch(message: str, scratch: Path) -> str:
    """The message with the path of each temporary copy replaced by the file's own name."""
    return re.sub(re.escape(str(scratch)) + r"\W[0-9a-f]+\W", "", message)


def fingerprint(parcel: Parcel) -> str:
    """What a run depends on: the parcel's bytes, wherever they are kept, and the function used."""
    if not isinstance(parcel, File):
        return parcel.digest
    function = [str(parcel.name)] if parcel.name or isinstance(parcel, Function) else []
    siblings = [f"{name}={sha256(content).hexdigest()}" for name, content in parcel.siblings]
    return ":".join([parcel.digest, *function, *siblings])


def _digest(path: Path) -> str:
    """That of a description covers the files that it names, wherever they are."""
    digests = []
    for own in (path, *_described(path)):
        with own.open("rb") as file:
            digests.append(file_digest(file, "sha256").hexdigest())
    return sha256("".join(digests).encode()).hexdigest() if digests[1:] else digests[0]


class _Pickler(cloudpickle.Pickler):
    """Leaves out what an instance has cached, which would change its digest and shorten a run."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Instance | Costs):
            return super().reducer_override(value)
        state = {
            name: item
            for name, item in vars(value).items()
            if not isinstance(getattr(type(value), name, None), cached_property)
        }
        for name in _left_out(value):  # so that stored runs, keyed without it, still resume
            state.pop(name, None)
        return copyreg.__newobj__, (type(value),), state  # type: ignore[attr-defined]


def _left_out(value: Instance | Costs) -> list[str]:
    """Attributes that the first release lacked, where they have their default values.

    Costs from an old pickle may also hold `grain`, the cached `cost_step` under its former name.
    """
    if isinstance(value, Costs):
        return ["grain"] + ["beyond"] * (value.beyond == Costs.beyond)
    return unused_fields(value) + ["warnings"] * (not value.warnings)


def _pickled(value: Any) -> bytes:
    """A user's function is pickled by value, so an edit is noticed and no import is needed."""
    home = inspect.getmodule(getattr(value, "func", value)) if callable(value) else None
    source = getattr(home, "__file__", None)
    installed = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[2]))
    by_value = source is not None and not source.startswith(installed)
    buffer = BytesIO()
    if by_value:
        cloudpickle.register_pickle_by_value(home)
    try:
        _Pickler(buffer, protocol=5).dump(value)
    except Exception as error:
        raise InputError(f"{value!r} cannot be sent to another process: {error}") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(home)
    return buffer.getvalue()
