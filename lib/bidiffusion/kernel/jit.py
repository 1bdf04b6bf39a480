"""Compiling with numba: one decorator, a cache that can be trusted, and a word to the user who waits."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ..frontend import notices

# numba refreshes a cached function only when its own file changes, though it holds code from the others.
# So the cache is named after all of them.
_DIGEST = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def cached(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """Apply a numba decorator, with its disk cache if any folder can be written."""
    try:
        return compiler(cache=True)(function)
    except (RuntimeError, OSError):
        return compiler(cache=False)(function)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, so threads can run it side by side."""
    function.__qualname__ += f"_{_DIGEST:08x}"
    dispatcher = cached(lambda cache: numba.njit(cache=cache, nogil=True, error_model="numpy"), function)
    _notice.waiting.append(dispatcher)
    return dispatcher


# For helpers of an entry. They allocate nothing, so they are spared numba's counting of references to arrays.
helper: Callable[[Callable[..., Any]], Any] = numba.njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)


class _Notice(event.Listener):
    """Speaks when the first entry is compiled. Loading one from the cache raises no event."""

    waiting: list[Any] = []

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] in self.waiting:
            print("bidiffusion: compiling for this machine, which takes some seconds, once.", file=notices())
            self.waiting.clear()

    def on_end(self, ended: event.Event) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)
