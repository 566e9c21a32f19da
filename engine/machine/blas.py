"""Keep linear algebra to one thread while a result is worked out.

BLAS adds in an order that depends on its number of threads, so a notebook would differ from the
command, and one machine from another, in the last bits. The matrices here are too small to gain.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
# The limit is the whole process's, so it is lifted only when the last of its users leaves.
_users: list[object] = []
_limits = contextlib.ExitStack()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    with _lock:
        libraries = _loaded_libraries(len(sys.modules))
        if libraries not in _users:
            _limits.enter_context(libraries.limit(limits=1, user_api="blas"))
        _users.append(libraries)
    try:
        yield
    finally:
        with _lock:
            _users.remove(libraries)
            if not _users:
                _limits.close()


@functools.lru_cache(1)
def _loaded_libraries(module_count: int) -> Any:
    """Searching is slow, so it is repeated only after an import, which may bring another BLAS."""
    was_set = "KMP_DUPLICATE_LIB_OK" in os.environ
    from threadpoolctl import ThreadpoolController  # Importing it sets that variable.

    if not was_set:
        os.environ.pop("KMP_DUPLICATE_LIB_OK", None)
    return ThreadpoolController()
