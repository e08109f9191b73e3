"""How every kernel is compiled, and a clock for the time that takes.

A first run waits for each NumPy function that a kernel uses to be compiled too, for each type.
So the kernels of a first solve use `np.empty` and loops, not `np.zeros`, `np.full` or `np.arange`.
A kernel is also compiled again for each type of argument: pass `int64(site[entry])`, since
`int` keeps 32 bits.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

from .kernel_cache import cache_for
from .lazy import import_seconds

Function = TypeVar("Function", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], np.int64)  # an `int` to a type checker
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, keep the machine code on disk, and release the interpreter lock."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    try:
        from .kernel_compiler import Kernel

        compiled: Any = Kernel(function, **_OPTIONS | options)
    except (ImportError, AttributeError, TypeError):  # Numba's internals have changed
        compiled = numba.njit(**_OPTIONS | options)(function)
    compiled._cache = cache_for(function)  # where cache=True would put Numba's own
    return cast(Function, compiled)


def kernel_in_place(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references to those that it passes on."""
    return kernel(function, _nrt=False)


def optimised_alone(compiled: Function) -> Function:
    """Put above `@kernel`, this optimises a kernel on its own before it goes into its callers.

    That takes longer to compile. It pays if an inner loop passes arrays to another kernel.
    """
    if hasattr(compiled, "callee"):
        compiled.callee = compiled
    return compiled


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


# In a kernel, this starts loading ``array[index]`` into the processor's cache. Any index is safe.
prefetch: Any = (lambda *_: None) if numba.config.DISABLE_JIT else _prefetch  # type: ignore[attr-defined]


@intrinsic
def _lowest_bit(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return numba.int64(numba.int64), generate


# In a kernel, this gives the place of the lowest bit that is set in a number other than 0.
lowest_bit: Any = (
    (lambda value: (int(value) & -int(value)).bit_length() - 1)
    if numba.config.DISABLE_JIT  # type: ignore[attr-defined]
    else _lowest_bit
)


class KernelClock:
    """The time that goes into compiling kernels, and into that and loading kernels or libraries."""

    def __init__(self) -> None:
        self._compiling, self._preparing = event.TimingListener(), event.TimingListener()
        self._earlier_imports = import_seconds()

    @property
    def compiling(self) -> float:
        return self._compiling.duration if self._compiling.done else 0.0

    @property
    def preparing(self) -> float:
        kernels = self._preparing.duration if self._preparing.done else 0.0
        return kernels + import_seconds() - self._earlier_imports

    @contextmanager
    def running(self) -> Iterator[None]:
        with (
            event.install_listener("numba:compile", self._compiling),
            event.install_listener("numba:compiler_lock", self._preparing),
        ):
            yield
