"""Loading a function from a user's Python file, named as ``file.py:function``.

The file can import the modules beside it, as a script can. Putting its folder on `sys.path` would
mix up two folders that each have a ``helper.py``. So the file gets an `__import__` of its own,
which loads its siblings into a package of their own.
"""

import ast
import builtins
import os
import re
import shlex
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from .atomic import note_input, watch_user_code
from .errors import InputError, unknown

PREFIX = "benders_user_"

_INSTALLED = {"site-packages", "dist-packages"}
_OURS = __name__.partition(".")[0]


def builtins_beside(folder: Path, package: str) -> dict[str, Any]:
    """Builtins whose imports also search the folder. Earlier modules of `package` are unloaded."""
    for name in [name for name in list(sys.modules) if name.partition(".")[0] == package]:
        del sys.modules[name]
    beside: dict[str, bool] = {}

    def load(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level == 0 and top not in beside:
            beside[top] = _is_beside(top, folder) and not _found_anyway(top, folder)
        if level or not beside[top]:
            return builtins.__import__(name, globals, locals, fromlist, level)
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        return builtins.__import__(name, {"__package__": package}, None, fromlist, 1)

    spec = ModuleSpec(package, None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    sys.modules[package] = module_from_spec(spec)
    sys.path_importer_cache.pop(str(folder), None)  # its listing may be out of date
    own = vars(sys.modules[package])["__builtins__"] = vars(builtins) | {"__import__": load}
    return own


def sibling_files(path: Path) -> list[Path]:
    """The Python files in its folder that a file imports, directly or through one another."""
    folder, waiting = path.parent, [path]
    found: set[Path] = set()
    for file in waiting:
        for name in _imported(file):
            if _is_beside(name, folder):
                package = folder / name
                module = package.with_suffix(".py")
                alone = module.is_file() and not (package / "__init__.py").is_file()
                files = {module} if alone else {f for f in package.rglob("*.py") if f.is_file()}
                waiting += files - found
                found |= files
    return sorted(found - {path})


def _imported(file: Path) -> Iterator[str]:
    with suppress(
        OSError, SyntaxError, ValueError, RecursionError, MemoryError
    ):  # reported on load
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _is_beside(name: str, folder: Path) -> bool:
    """Whether the folder has the module. It never hides the standard library or a package."""
    if name == _OURS or name in sys.stdlib_module_names:
        return False
    regular = (folder / f"{name}.py").is_file() or (folder / name / "__init__.py").is_file()
    if not (regular or (folder / name).is_dir()):
        return False
    origin = _origin(name)
    if origin is None or origin.is_relative_to(folder):
        return origin is None or not _INSTALLED & set(origin.relative_to(folder).parts)
    return regular and not _INSTALLED & set(origin.parts)


def _found_anyway(name: str, folder: Path) -> bool:
    """Whether a plain import gives the same module, which the user's program may then share."""
    return _origin(name) in (folder / f"{name}.py", folder / name / "__init__.py")


def _origin(name: str) -> Path | None:
    with suppress(ImportError, ValueError):
        if (spec := find_spec(name)) and spec.origin:
            return Path(spec.origin).resolve()
    return None


class _Loader(SourceFileLoader):
    """Runs a sibling from its source, with the builtins of the file that imports it."""

    def exec_module(self, module: ModuleType) -> None:
        package = sys.modules[self.name.partition(".")[0]]
        vars(module)["__builtins__"] = vars(package)["__builtins__"]
        exec(compile(self.get_data(self.path), self.path, "exec"), vars(module))


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(PREFIX) else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


def split_reference(reference: str) -> tuple[Path, str | None]:
    """The file and the function name, if there is one, in ``file.py[:function]``."""
    path, colon, name = reference.rpartition(":")
    return (Path(path), name) if colon and name.isidentifier() else (Path(reference), None)


def describe_failure(error: BaseException) -> str:
    """One line for an exception from user code: its type, its text and the user's last frame."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = str(Path(__file__).parents[1])
    theirs = [
        frame
        for frame in frames
        if not frame.filename.startswith((ours, "<")) and "site-packages" not in frame.filename
    ]
    place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    text = re.sub(rf"{PREFIX}\w+_beside\.", "", str(error))
    return f"{type(error).__name__}: {text}{place}"


def note_code(path: Path) -> None:
    """Register as inputs a Python file and the modules beside it that it imports."""
    if os.path.isfile(path):
        for file in (path, *sibling_files(path.resolve())):
            note_input(file)


def load_module(path: Path) -> ModuleType:
    """Run a Python file afresh, so that an edit is always seen. It can import its siblings."""
    note_code(path)
    watch_user_code()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    folder = path.resolve().parent
    module = ModuleType(PREFIX + sha256(os.fsencode(folder) + source).hexdigest()[:12])
    vars(module)["__builtins__"] = builtins_beside(folder, f"{module.__name__}_beside")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up here
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except Exception as error:
        raise InputError(f"{path} does not load: {describe_failure(error)}") from error
    return module


def load_function(reference: str, default: str | None = None) -> Callable[..., Any]:
    """The named function; without a name, the one called `default`, or the file's only one."""
    path, name = split_reference(reference)
    module = load_module(path)
    own = [
        key
        for key, value in vars(module).items()
        if callable(value) and getattr(value, "__module__", "") == module.__name__ and key[0] != "_"
    ]
    if name is None:
        if default not in own and len(own) != 1:
            example = shlex.quote(f"{path}:FUNCTION")
            raise InputError(f"{path}: name the function to use, as in {example}")
        name = default if default is not None and default in own else own[0]
    function = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{path}: {unknown('function', name, own)}")
    return function
