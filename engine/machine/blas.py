"""Keep NumPy's linear algebra to one thread while a result is worked out.

BLAS adds in an order that depends on its number of threads, so a notebook would differ from the
command, and one machine from another, in the last bits. The matrices here are too small to gain.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator


class _Limit:
    """The limit is the whole process's, so the first to enter sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._held = contextlib.ExitStack()
        self._libraries = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if not self._users:
                libraries = self._libraries = self._libraries or ThreadpoolController()
                self._held.enter_context(libraries.limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._held.close()


one_blas_thread = _Limit()
