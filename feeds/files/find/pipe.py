"""Standard input or a named pipe, read so that waiting for it can always be ended."""

import io
import os
import queue
import threading
from pathlib import Path
from typing import Any

from feeds.files.find.paths import STDIN

_PIECE = 1 << 20
_POLL = 0.1


class Pipe(io.RawIOBase):
    """A thread of its own reads it, and opens it too, since that can block as well."""

    def __init__(self, path: Path, stop: threading.Event) -> None:
        self._stop = stop
        self._pieces: queue.Queue[bytes | OSError] = queue.Queue(64)
        self._held = b""
        self._ended = False
        threading.Thread(target=self._pump, args=(path,), name="pipe", daemon=True).start()

    def readable(self) -> bool:
        return True

    def ready(self, timeout: float) -> bool:
        """Whether a read would return at once."""
        if not self._held and not self._ended:
            try:
                self._held = self._take(timeout)
            except queue.Empty:
                return False
        return True

    def readinto(self, buffer: Any) -> int:
        while not self.ready(_POLL):
            if self._stop.is_set():
                return 0
        count = 0
        while self._held and count < len(buffer):
            piece, self._held = self._held[: len(buffer) - count], self._held[len(buffer) - count :]
            buffer[count : count + len(piece)] = piece
            count += len(piece)
            self.ready(0.002)  # A busy writer fills a batch; a slow one is not waited for.
        return count

    def _take(self, timeout: float) -> bytes:
        piece = self._pieces.get(timeout=timeout)
        if isinstance(piece, OSError):
            raise piece
        self._ended = not piece
        return piece

    def _pump(self, path: Path) -> None:
        try:
            descriptor = os.dup(0) if str(path) == STDIN else os.open(path, os.O_RDONLY)
            try:
                while not self._stop.is_set() and (piece := os.read(descriptor, _PIECE)):
                    self._pieces.put(piece)
            finally:
                os.close(descriptor)
            self._pieces.put(b"")
        except OSError as error:
            self._pieces.put(error)
