"""Loops that numba compiles. It is slow to load and slower to compile, so both wait until there is work."""

from __future__ import annotations

import inspect
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

from evaclib.backend import tuning
from evaclib.backend.clock import Clock

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
_compiling = threading.Lock()
_parts: dict[str, bytes] = {}  # the source of the modules that have some
_unregistered: list[Callable[..., Any]] = []  # parts of which numba has not yet been told


def part(function: F) -> F:
    """Mark a function that kernels call. It makes no arrays, so numba need not count references to them."""
    _parts[function.__module__] = Path(inspect.getfile(function)).read_bytes() + _parts_beside(function)
    _unregistered.append(function)
    return function


def _parts_beside(function: Callable[..., Any]) -> bytes:
    """The source of the parts that a function's module imports."""
    modules = {getattr(x, "__module__", "") for x in function.__globals__.values()} - {function.__module__}
    return b"".join(_parts[module] for module in sorted(modules & _parts.keys()))


class Kernel:
    """A function that runs as plain Python while its calls are small, with the same results."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.plain, self.work = function, 0.0
        self.compiled: Any = None
        # Numba's cache goes by name, and would not notice a change to a part in another file.
        function.__qualname__ += f"_{zlib.crc32(_parts_beside(function))}"

    def __call__(self, *arguments: Any, work: float = float("inf")) -> Any:
        self.work += work
        if self.work <= tuning.UNCOMPILED_WORK:
            return self.plain(*arguments)
        self.prepare(*arguments)
        return self.compiled(*arguments)

    def prepare(self, *arguments: Any) -> None:
        """Compile it for such arguments, off the clock."""
        if self.compiled is None:
            with _compiling, Clock.excusing(1):
                self.compiled = self.compiled or _compiled(self.plain, arguments)


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(_nrt=False, forceinline=True, error_model="numpy")(_unregistered.pop())
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # there is nowhere to write the cache
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    compiled.compile(tuple(map(numba.typeof, arguments)))
    return compiled
