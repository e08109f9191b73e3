"""Numba's cache on disk, made so that trouble with it costs time and never the solve."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zlib import crc32

from numba.core import caching, event, serialize

TROUBLE = "The kernel cache"  # how each report starts

_TROUBLE_EVENT, _ELSEWHERE_EVENT = "benders:cache_trouble", "benders:compiling_elsewhere"
_CURE = "so each run compiles the kernels. Set NUMBA_CACHE_DIR to a writable folder with room."
_PACKAGE = Path(__file__).parents[1]
KERNEL_FILES = [
    Path(__file__).with_name("jit.py"),
    Path(__file__).with_name("kernel_compiler.py"),
    *sorted([*_PACKAGE.glob("**/kernels/*.py"), *_PACKAGE.glob("**/kernels.py")]),
]
_SOURCES = [crc32(path.read_bytes()) for path in KERNEL_FILES]


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _ForgivingCache(function)
    except (RuntimeError, OSError):
        return _NoCache()


class _FirstEvent(event.Listener):
    def __init__(self, tell: Callable[[Any], object]) -> None:
        self.tell, self.told = tell, False

    def on_start(self, happened: Any) -> None:
        if not self.told:
            self.told = True
            self.tell(happened.data)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def on_trouble(tell: Callable[[str], object]) -> Iterator[None]:
    """Pass on a sentence about the first trouble that the cache has inside."""
    with event.install_listener(_TROUBLE_EVENT, _FirstEvent(tell)):
        yield


@contextmanager
def on_compiling(tell: Callable[[], object]) -> Iterator[None]:
    """Call `tell` when the first kernel is compiled inside, here or in a worker process.

    It is not called after trouble with the cache, since later runs may then compile too.
    """
    troubles: list[str] = []
    first = _FirstEvent(lambda _: troubles or tell())
    with (
        on_trouble(troubles.append),
        event.install_listener("numba:compile", first),
        event.install_listener(_ELSEWHERE_EVENT, first),
    ):
        yield


def report_compiling_elsewhere() -> None:
    event.start_event(_ELSEWHERE_EVENT)


def _report(trouble: str) -> None:
    event.start_event(_TROUBLE_EVENT, f"{TROUBLE} {trouble}")


class _NoCache(caching.NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _report(f"has no folder that can be written, {_CURE}")


class _Sealed(caching.CompileResultCacheImpl):
    """Entries with a checksum, since damaged machine code would crash the process.

    They name their sources too: all the kernels' files, since one kernel's code holds those that
    it calls. Numba looks at one file only, and after a failed save its index points to whatever an
    older source left under the same name.
    """

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.sealed"

    def reduce(self, cres: Any) -> Any:
        content = serialize.dumps(super().reduce(cres))
        return self._stamp(), crc32(content), content

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        stamp, checksum, content = payload
        if crc32(content) != checksum:
            raise ValueError("the checksum is wrong")
        if stamp != self._stamp():
            return None
        return super().rebuild(target_context, pickle.loads(content))

    def _stamp(self) -> Any:
        return self.locator.get_source_stamp(), _SOURCES


class _ForgivingCache(caching.FunctionCache):
    _impl_class = _Sealed

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = self._load(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            _report(f"in {self.cache_path} is damaged, so the kernels are compiled again.")
            with suppress(OSError):
                self.flush()
            return None
        arguments = tuple(getattr(sig, "args", sig))
        return found if found is not None and found.signature.args == arguments else None

    def _load(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import its entire compiler. Machine code needs only the runtime."""
        try:
            from numba.core.runtime import rtsys

            rtsys.initialize(target_context)
            load = self._load_overload
        except (ImportError, AttributeError, TypeError):  # Numba's internals have changed
            load = super().load_overload
        return load(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            cause = getattr(error, "strerror", None) or "it is damaged"
            _report(f"in {self.cache_path} cannot be written ({cause}), {_CURE}")
