"""Follow files that are still being written, rotated or replaced.

The reader of the rows may pause for any time, so nothing that was seen before a `yield` is
trusted after it, and on Windows no file is open during one.
"""

import contextlib
import glob
import itertools
import os
import re
import time
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from threading import Event
from typing import BinaryIO

from feeds.files.cursor import MARK_SIZE, Cursor, file_id, open_shared
from feeds.files.find.archives import is_wrapped
from feeds.files.find.paths import find_files, natural_key
from feeds.files.layout.request import DateEvidence
from feeds.files.options import ReadOptions
from feeds.files.order import RowsAndShare
from feeds.files.parse.sniff import AnyParser
from feeds.files.reading import Reader
from feeds.files.rows import RowKinds, Rows, notice

_SHORTEST_REST, _LONGEST_REST = 0.2, 2.0
# Rest this many times as long as a look took, so that a large folder keeps no core busy.
_REST_FACTOR = 50
# How long the last line of a file may stay unfinished once its successor has begun.
_GRACE = 1.0
# An open file can be read to its end even if it is deleted. But on Windows it cannot be replaced,
# and keeps out a writer that does not share.
_HOLD_OPEN = os.name != "nt"

_Listing = dict[Path, os.stat_result]


class Follower:
    def __init__(
        self,
        paths: Sequence[str],
        options: ReadOptions,
        stop: Event,
        wanted: RowKinds = RowKinds.QUOTES,
    ) -> None:
        self._paths, self._options, self._stop, self._wanted = paths, options, stop, wanted
        self._evidence = DateEvidence()
        self._cursors: list[Cursor] = []
        self._current: Cursor | None = None
        self._held: BinaryIO | None = None
        # Each file's number, size and time when it was last read; nothing while it is locked.
        self._seen: dict[Path, tuple[int, ...]] = {}
        self._caught_up = False
        # Patterns for the names that a followed file is rotated to, and the time from which on.
        self._rotated: dict[str, int] = {}

    def steps(self) -> Iterator[RowsAndShare]:
        """Rows as they are written, and None after each look that found none."""
        try:
            while True:
                began, found = time.monotonic(), False
                for rows in self._look():
                    found = True
                    yield rows, None
                rest = _REST_FACTOR * (time.monotonic() - began)
                if not found:
                    yield None, None
                    if self._stop.wait(min(max(_SHORTEST_REST, rest), _LONGEST_REST)):
                        return
        finally:
            self._hold(None)

    def _look(self) -> Iterator[Rows]:
        yield from self._read_current()
        changed = self._changed_files()
        if not self._seen:
            changed = yield from self._in_reading_order(dict(changed))
        for path, status in changed:
            try:
                if not (yield from self._visit(path, listed=status)):
                    return
            except FileNotFoundError:
                return
            except PermissionError:
                yield from self._report_locked(path)
                return
            self._seen[path] = _state(status)
        self._caught_up = True

    def _changed_files(self) -> list[tuple[Path, os.stat_result]]:
        """In the order to read them in."""
        current, others = self._list_changes()
        if others:  # A file that was renamed during the listing is missing from it.
            newest = max(status.st_mtime_ns for status in others.values())
            again = self._list_changes()[1].items()
            others |= {p: s for p, s in again if p not in others and s.st_mtime_ns <= newest}
        paths = sorted(others, key=natural_key)
        if self._caught_up:  # Names mislead after a rotation. In a tie, a reused one is the newer.
            paths.sort(key=lambda path: (others[path].st_mtime_ns, path in self._seen))
        return [*current.items(), *((path, others[path]) for path in paths)]

    def _in_reading_order(
        self, found: _Listing
    ) -> Generator[Rows, None, list[tuple[Path, os.stat_result]]]:
        """The files that are there at the start are taken as finished ones are."""
        paths, notes = self._reader().in_reading_order(list(found))
        self._seen |= {copy: _state(found[copy]) for copy in found.keys() - paths}
        yield from (notice("", note) for note in notes)
        return [(path, found[path]) for path in paths]

    def _reader(self) -> Reader:
        return Reader(self._options, self._wanted, self._stop)

    def _list_changes(self) -> tuple[_Listing, _Listing]:
        """The file being read, and the others that have changed."""
        current, others = {}, {}
        for path in self._files():
            with contextlib.suppress(OSError):
                status = path.stat()
                # Windows updates the size of an open file late, so this one is always looked into.
                if self._current and self._current.file_id == file_id(status):
                    current[path] = status
                elif self._seen.get(path) != _state(status):
                    others[path] = status
        return current, others

    def _files(self) -> Iterator[Path]:
        yield from find_files(self._paths, must_exist=False)
        for pattern, since in self._rotated.items():
            for path in find_files([pattern], must_exist=False):
                with contextlib.suppress(OSError):
                    if path.stat().st_mtime_ns >= since:
                        yield path

    def _visit(self, path: Path, listed: os.stat_result) -> Generator[Rows, None, bool]:
        """Read what is new in the file. Returns False if it has to wait its turn."""
        with open_shared(path) as file:
            if file_id(path.stat()) != file_id(listed):
                return False  # Another file has taken the name, so the order is in doubt.
            status, head = os.fstat(file.fileno()), file.read(MARK_SIZE)
            alike = (cursor for cursor in reversed(self._cursors) if head.startswith(cursor.head))
            known = next((cursor for cursor in alike if cursor.fits(file)), None)
            is_steady = _state(os.fstat(file.fileno())) == _state(status)
        if not known and not is_steady and self._cursors:
            return False  # It may only have been caught while being copied over itself.
        if is_wrapped(head):
            yield from self._visit_archive(path)
        elif known:
            known.path, known.file_id = path, file_id(status)
            yield from self._read(known)
        elif head and not self._is_unfinished_copy(head, status.st_size):
            return (yield from self._begin(path, status))
        return True

    def _visit_archive(self, path: Path) -> Iterator[Rows]:
        if not self._caught_up:
            yield from self._leave_current(whole=True)
            yield from (
                rows for rows, _ in self._reader().read_files([path]) if isinstance(rows, Rows)
            )
        elif path not in self._seen:
            yield notice(path.name, f"Passed over {path.name}: archives are not followed.")

    def _is_unfinished_copy(self, head: bytes, size: int) -> bool:
        """Such a file will fit its cursor once it is long enough."""
        longer = (cursor for cursor in self._cursors if cursor.has_rows and size < cursor.offset)
        return any(cursor.head.startswith(head[: len(cursor.head)]) for cursor in longer)

    def _begin(self, path: Path, status: os.stat_result) -> Generator[Rows, None, bool]:
        current = self._current
        was_emptied = current is not None and current.file_id == file_id(status)
        is_fresh = current and self._caught_up and time.monotonic() - current.grew_at < _GRACE
        if current and current.is_mid_line and is_fresh and not was_emptied:
            return False
        patterns = len(self._rotated)
        yield from self._leave_current(whole=not was_emptied)
        if len(self._rotated) > patterns:
            return False  # Files that were out of sight may come first.
        parser = AnyParser(path.name, str(path), self._options, self._evidence, self._wanted)
        self._current = Cursor(parser, path, file_id(status))
        self._cursors.append(self._current)
        self._hold(None)
        yield from self._read_current()
        return True

    def _leave_current(self, whole: bool) -> Iterator[Rows]:
        if self._current:
            yield from self._read_current()
            yield from self._current.finish(whole)

    def _read_current(self) -> Iterator[Rows]:
        if self._current:
            with contextlib.suppress(PermissionError):  # It is reported when its turn comes.
                yield from self._read(self._current)

    def _read(self, cursor: Cursor) -> Iterator[Rows]:
        while data := self._next_chunk(cursor):
            yield from cursor.parse(data)
        yield from cursor.parse(b"")

    def _next_chunk(self, cursor: Cursor) -> bytes:
        """From wherever the file is by now."""
        is_current = cursor is self._current
        if is_current and self._held and (data := cursor.next_chunk(self._held)):
            return data
        for path in self._whereabouts(cursor):
            with contextlib.suppress(FileNotFoundError), open_shared(path) as file:
                if (data := cursor.next_chunk(file)) is not None:
                    self._note_place(cursor, path, file)
                    if is_current:
                        self._hold(file)
                    return data
        cursor.path = None
        return b""

    def _whereabouts(self, cursor: Cursor) -> Iterator[Path]:
        """Its last place; a nearby one that it was renamed to; or a copy among the followed files,
        made before it was emptied."""
        if cursor.path is None:
            return
        yield cursor.path
        folder = cursor.path.parent
        for path in itertools.chain(folder.glob("*"), folder.glob("*/*")):
            with contextlib.suppress(OSError):
                if file_id(path.stat()) == cursor.file_id and path.is_file():
                    yield path
        yield from find_files(self._paths, must_exist=False)

    def _note_place(self, cursor: Cursor, path: Path, file: BinaryIO) -> None:
        """A file that was rotated out of sight shows where the next ones will go."""
        if cursor.path and cursor.path != path and path not in self._files():
            since = os.fstat(file.fileno()).st_mtime_ns
            self._rotated.setdefault(_rotation_pattern(cursor.path, path), since)
        cursor.path = path

    def _hold(self, file: BinaryIO | None) -> None:
        if self._held:
            self._held.close()
        self._held = os.fdopen(os.dup(file.fileno()), "rb", 0) if file and _HOLD_OPEN else None

    def _report_locked(self, path: Path) -> Iterator[Rows]:
        if self._seen.get(path) != ():
            self._seen[path] = ()
            yield notice(
                path.name,
                f"{path.name} is locked or not readable; trying again. If MetaTrader is writing "
                "it, open it there with FILE_SHARE_READ.",
            )


def _state(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _rotation_pattern(before: Path, after: Path) -> str:
    """US30.csv renamed to US30.csv.1 gives US30.csv.[0-9]*"""
    parts = [glob.escape(part) for part in after.name.partition(before.stem)]
    parts[::2] = [re.sub("[0-9]+", "[0-9]*", part) for part in parts[::2]]
    return str(Path(glob.escape(str(after.parent)), "".join(parts)))
