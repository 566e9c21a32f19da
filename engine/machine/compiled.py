"""Decorators for compiled, GIL-free kernels.

numba is imported on the first call, not with the kernel's module, so that `--help` and the
screen's first frame never wait for it.
"""

import contextlib
import functools
import inspect
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

_lock = threading.Lock()
_unregistered_helpers: list[tuple[Callable[..., Any], dict[str, Any]]] = []
_helpers: set[Callable[..., Any]] = set()


def helper(**options: Any) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let kernels call a function. It stays an ordinary function for Python callers."""

    def mark(function: Callable[P, T]) -> Callable[P, T]:
        _unregistered_helpers.append((function, options))
        _helpers.add(function)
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


@functools.cache
def _checksum(function: Callable[..., Any]) -> int:
    """Covers a function's file, and the constants and helpers that it uses from any other."""
    names = function.__code__.co_names
    used = [function.__globals__.get(name) for name in names]
    used += [
        vars(owner).get(name) for owner in used if hasattr(owner, "__dict__") for name in names
    ]
    kinds = (int, float, bytes, tuple, np.generic, np.ndarray)
    facts = [np.array(value, object).tolist() for value in used if isinstance(value, kinds)]
    facts += [_checksum(value) for value in used if inspect.isfunction(value) and value in _helpers]
    return zlib.crc32(Path(function.__code__.co_filename).read_bytes() + repr(facts).encode())


def _compile(function: Callable[P, T], options: dict[str, Any]) -> Callable[P, T]:
    import numba
    from numba.extending import register_jitable

    try:
        private_options, forgiving_cache = _private_parts()
    except (ImportError, AttributeError):  # Another numba: slower to start, but just as right.
        private_options, forgiving_cache = {}, None
    common = {"error_model": "numpy", **private_options}
    while _unregistered_helpers:
        waiting, its_options = _unregistered_helpers.pop()
        register_jitable(**(common | its_options))(waiting)
    # numba's cache notices changes to the kernel's own file only, but it is keyed by this name.
    function.__qualname__ += f"_{_checksum(function):08x}"
    jit = functools.partial(numba.njit, function, nogil=True, **(common | options))
    compiled = jit()
    with contextlib.suppress(RuntimeError):  # No cache folder is writable.
        if not (forgiving_cache and hasattr(compiled, "_cache")):
            return jit(cache=True)
        compiled._cache = forgiving_cache(function)
    return compiled


def _private_parts() -> tuple[dict[str, bool], type]:
    """Faster options and a better cache. They rest on private names, and raise if those moved."""
    from numba.core.caching import FunctionCache
    from numba.core.cpu import CPUTargetOptions
    from numba.core.runtime import rtsys

    start_runtime, load = rtsys.initialize, FunctionCache._load_overload

    class ForgivingCache(FunctionCache):  # type: ignore[misc]
        """What `cache=True` sets up, except that a fault in it only costs a compilation."""

        def load_overload(self, signature: object, context: object) -> object:
            try:
                # numba's own method first imports all that compiling could need, SciPy among it,
                # which takes as long as the rest of a short run. Loading needs only the runtime.
                start_runtime(context)
                return load(self, signature, context)
            except Exception:  # A damaged pickle can raise almost anything.
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: object, code: object) -> None:
            with contextlib.suppress(Exception):  # The disk is full, or the damage has to stay.
                super().save_overload(signature, code)

    # Kernels allocate nothing, so they can do without reference counting, which costs an atomic
    # operation each time an array is passed to a helper.
    wanted = {"_nrt": False, "no_cfunc_wrapper": True}
    return {
        name: on for name, on in wanted.items() if hasattr(CPUTargetOptions, name)
    }, ForgivingCache
