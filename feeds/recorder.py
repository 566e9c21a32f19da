"""Save a model's ticks in the MT4 layout: `2009/12/24,17:17:40,131.053,131.092`."""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import BinaryIO

import numpy as np

from engine.errors import InputError
from engine.machine.compiled import helper, kernel
from engine.results.folder import WHY_KEPT, unused
from engine.ticks import SECOND, Batch, Bytes, Ints
from engine.version import FORMAT, VERSION

SIMULATED_MARK = "# Simulated by datui"
_LONGEST_ROW = 64
_COMMA, _COLON, _POINT, _NEWLINE, _ZERO = b",:.\n0"


class Recorder:
    """Appends each tick once, so a run that is replayed from its start adds nothing twice.

    Two hidden files lie beside a recording: the lock that keeps a second run out, and the checksum
    that shows a later run whether it may replace the recording.
    """

    def __init__(self, path: Path, command: str, digits: int) -> None:
        from filelock import FileLock, Timeout

        self.path, self._digits = path, digits
        self._header = (
            f"{SIMULATED_MARK} {VERSION} (format {FORMAT}), not market data. "
            f"To make it again: {command}\n"
        )
        self._file: BinaryIO | None = None
        self._written = 0
        self._checksum = hashlib.sha256()
        # For the user: what became of an earlier recording.
        self.notes: list[str] = []
        real = Path(os.path.realpath(path))
        self._checksum_file = real.with_name(f".{real.name}.sha256")
        # The system frees this lock however the process ends. The screen closes in another thread.
        self._lock = FileLock(real.with_name(f".{real.name}.lock"), timeout=0, thread_local=False)
        try:
            if path.is_file() or not path.exists():  # A pipe or a device holds nothing to lose.
                self._claim(real)
            path.open("ab").close()
        except Timeout:
            raise InputError(
                f"Another run is recording to {path}. Stop it, or give --record another name."
            ) from None
        except OSError as error:
            self._lock.release()
            raise self._failure(error) from None

    def write(self, batch: Batch, ticks_before: int) -> None:
        batch = batch.rows(slice(max(self._written - ticks_before, 0), None))
        if not len(batch):
            return
        positive = np.minimum(batch.bid, batch.ask) > 0
        usable = len(batch) if positive.all() else int(np.argmin(positive))
        text = self._text(batch.rows(slice(usable)))
        try:
            if self._file is None:
                self._file = self.path.open("wb")
                text = self._header.encode() + text
            self._file.write(text)
            self._checksum.update(text)
            self._file.flush()
        except OSError as error:
            raise self._failure(error) from None
        self._written += usable
        if usable < len(batch):
            raise InputError(
                f"The price fell to zero after {self._written:,} ticks, and a tick file cannot "
                "hold that. Raise --p0."
            )

    def close(self) -> None:
        if self._file:
            # Every write was flushed, and reported if it failed.
            with contextlib.suppress(OSError):
                self._file.close()
                if self._lock.is_locked:
                    self._checksum_file.write_bytes(self._checksum.hexdigest().encode())
        self._lock.release()

    def _claim(self, path: Path) -> None:
        """Take the name, and keep an earlier recording that is not provably unedited."""
        start = b""
        with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
            start = file.read(len(SIMULATED_MARK))
        if start not in (b"", SIMULATED_MARK.encode()):
            raise InputError(
                f"{self.path} exists and is not a recording. Give --record another name."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        self._lock.acquire()
        if start and not self._is_unedited(path):
            aside = path.rename(unused(path, "kept"))
            self.notes.append(f"Kept the earlier {self.path} as {aside.name}, {WHY_KEPT}.")

    def _is_unedited(self, path: Path) -> bool:
        with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
            expected = self._checksum_file.read_bytes()
            return expected == hashlib.file_digest(file, "sha256").hexdigest().encode()
        return False

    def _text(self, batch: Batch) -> bytes:
        days, day_of_tick = np.unique(batch.time // (86400 * SECOND), return_inverse=True)
        dates = "".join(days.astype("datetime64[D]").astype(str)).replace("-", "/").encode()
        text = np.empty(len(batch) * _LONGEST_ROW, np.uint8)
        ticks = (day_of_tick, batch.time // SECOND % 86400, batch.bid, batch.ask)
        size = _format(np.frombuffer(dates, np.uint8), ticks, self._digits, text)
        return text[:size].tobytes()

    def _failure(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot record to {self.path}: {error.strerror}. Make room, or choose another file."
        )


@helper()
def _put(text: Bytes, at: int, number: int, width: int, then: int) -> int:
    for place in range(width - 1, -1, -1):
        text[at + place] = _ZERO + number % 10
        number //= 10
    text[at + width] = then
    return at + width + 1


@helper()
def _put_price(text: Bytes, at: int, price: int, digits: int, then: int) -> int:
    whole, width = price // 10**9, 1
    while 10**width <= whole:
        width += 1
    if not digits:
        return _put(text, at, whole, width, then)
    at = _put(text, at, whole, width, _POINT)
    return _put(text, at, price % 10**9 // 10 ** (9 - digits), digits, then)


@kernel()
def _format(dates: Bytes, ticks: tuple[Ints, Ints, Ints, Ints], digits: int, text: Bytes) -> int:
    day, second, bid, ask = ticks
    at = 0
    for t in range(len(bid)):
        for place in range(10):
            text[at + place] = dates[10 * day[t] + place]
        text[at + 10] = _COMMA
        at = _put(text, at + 11, second[t] // 3600, 2, _COLON)
        at = _put(text, at, second[t] // 60 % 60, 2, _COLON)
        at = _put(text, at, second[t] % 60, 2, _COMMA)
        at = _put_price(text, at, bid[t], digits, _COMMA)
        at = _put_price(text, at, ask[t], digits, _NEWLINE)
    return at
