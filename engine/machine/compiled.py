"""Decorators for compiled, GIL-free kernels.

numba is imported on the first call, not with the kernel's module, so that `--help` and the
screen's first frame never wait for it.
"""

from __future__ import annotations

import contextlib
import functools
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# Kernels allocate nothing, so they can do without reference counting, which costs an atomic
# operation each time an array is passed to a helper.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_lock = threading.Lock()
_new_helpers: list[tuple[Callable[..., Any], dict[str, Any]]] = []
_helper_files: dict[int, str] = {}


def helper(**options: Any) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let kernels call a function. It stays an ordinary function for Python callers."""

    def mark(function: Callable[P, T]) -> Callable[P, T]:
        _new_helpers.append((function, options))
        _helper_files[id(function)] = function.__code__.co_filename
        return function

    return mark


def kernel(**options: Any) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Compile a function on first use, and keep the machine code on disk where possible."""

    def wrap(function: Callable[P, T]) -> Callable[P, T]:
        compiled: list[Callable[P, T]] = []

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> T:
            if not compiled:
                with _lock:
                    if not compiled:
                        compiled.append(_compile(function, options))
            return compiled[0](*args, **kwargs)

        return call

    return wrap


def _helpers_mark(function: Callable[..., Any]) -> str:
    """numba's cache notices a change to the kernel's own file only, not to its helpers' files.

    It is keyed by the kernel's name, so a checksum of those files goes into the name.
    """
    files = {_helper_files.get(id(value)) for value in function.__globals__.values()}
    others = sorted(file for file in files if file and file != function.__code__.co_filename)
    return "".join(f"_{zlib.crc32(Path(file).read_bytes()):08x}" for file in others)


def _compile(function: Callable[P, T], options: dict[str, Any]) -> Callable[P, T]:
    import numba
    from numba.extending import register_jitable

    while _new_helpers:
        waiting, its_options = _new_helpers.pop()
        register_jitable(**(_OPTIONS | its_options))(waiting)
    options = _OPTIONS | options | {"nogil": True}
    function.__qualname__ += _helpers_mark(function)
    compiled = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError):  # No cache folder is writable.
        compiled._cache = _forgiving_cache(function)
    return compiled


def _forgiving_cache(function: Callable[..., Any]) -> object:
    """What `cache=True` sets up, except that a fault in it only costs a compilation."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class ForgivingCache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, signature: object, context: object) -> object:
            try:
                # numba's own method first imports all that compiling could need, SciPy among it,
                # which takes as long as the rest of a short run. Loading needs only the runtime.
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except Exception:  # A damaged pickle can raise almost anything.
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: object, code: object) -> None:
            with contextlib.suppress(Exception):  # The disk is full, or the damage has to stay.
                super().save_overload(signature, code)

    return ForgivingCache(function)
