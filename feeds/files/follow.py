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
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import IO

from feeds.files.cursor import MARK_SIZE, Cursor, file_id
from feeds.files.find.archives import is_wrapped
from feeds.files.find.inputs import Input, list_inputs, open_shared
from feeds.files.find.partners import find_both
from feeds.files.find.paths import find_files, natural_key
from feeds.files.options import ReadOptions
from feeds.files.order import RowsAndShare, oldest_first
from feeds.files.plan import Plan, is_report
from feeds.files.reading import Reader, folder_labels
from feeds.files.rows import NoRows, RowKinds, Rows, notice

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
    """`paths` are those given for the quotes and for the trades, and `wanted` picks a stream."""

    def __init__(
        self,
        paths: tuple[Sequence[str], Sequence[str]],
        options: ReadOptions,
        stop: Event,
        wanted: RowKinds,
    ) -> None:
        self._paths, self._stop, self._is_trades = paths, stop, wanted is RowKinds.FILLS
        self._reader = Reader(options, wanted, stop)
        # The plan for the files that were there at the start, and those read to their end.
        self._plan, self._finished = Plan([], [], {}), set[Input]()
        self._cursors: list[Cursor] = []
        self._current: Cursor | None = None
        self._held: IO[bytes] | None = None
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
        with contextlib.suppress(FileNotFoundError):  # A file has moved, so the listing is stale.
            yield from self._visit_all(self._changed_files())

    def _visit_all(self, changed: _Listing) -> Iterator[Rows]:
        planned = [] if self._caught_up and self._seen else (yield from self._make_plan(changed))
        for index, path in enumerate([source.file for source in planned] or changed):
            try:
                if not (yield from self._visit(path, changed[path], planned[index:])):
                    return
            except PermissionError:
                yield from self._report_locked(path)
                return
            if not (planned and planned[index].member):  # Other members may be still to come.
                self._seen[path] = _state(changed[path])
        self._seen |= {path: _state(status) for path, status in changed.items()}
        self._caught_up = True

    def _changed_files(self) -> _Listing:
        """In the order to read them in."""
        current, others = self._list_changes()
        if others:  # A file that was renamed during the listing is missing from it.
            newest = max(status.st_mtime_ns for status in others.values())
            again = self._list_changes()[1].items()
            others |= {p: s for p, s in again if p not in others and s.st_mtime_ns <= newest}
        paths = sorted(others, key=natural_key)
        if self._caught_up:  # Names mislead after a rotation. In a tie, a reused one is the newer.
            paths.sort(key=lambda path: (others[path].st_mtime_ns, path in self._seen))
        return current | {path: others[path] for path in paths}

    def _make_plan(self, found: _Listing) -> Generator[Rows, None, list[Input]]:
        """Plan as for finished files. One without prices may yet get some, and so comes last."""
        self._plan = self._reader.plan(list_inputs([*found]), list_inputs(self._streams()[1]))
        inputs = [*self._plan.inputs, *self._plan.failures]
        for unplanned in found.keys() - {source.file for source in inputs}:
            self._seen[unplanned] = _state(found[unplanned])
        yield from (notice("", note) for note in self._plan.notes)
        return inputs

    def _streams(self) -> tuple[list[Path], list[Path]]:
        """The files of this stream, and those of the other."""
        quotes, trades = find_both(*self._paths, must_exist=False)
        return (trades, quotes) if self._is_trades else (quotes, trades)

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
        yield from self._streams()[0]
        for pattern, since in self._rotated.items():
            for path in find_files([pattern], must_exist=False):
                with contextlib.suppress(OSError):
                    if path.stat().st_mtime_ns >= since:
                        yield path

    def _visit(
        self, path: Path, listed: os.stat_result, planned: list[Input]
    ) -> Generator[Rows, None, bool]:
        """Read what is new in the file. Returns False if it has to wait its turn.

        If there is a plan, `planned` has the file's input and those after it.
        """
        with open_shared(path, 0) as file:  # A buffer would hide that the file has changed.
            if file_id(path.stat()) != file_id(listed):
                return False  # Another file has taken the name, so the order is in doubt.
            status, head = os.fstat(file.fileno()), file.read(MARK_SIZE)
            alike = (cursor for cursor in reversed(self._cursors) if head.startswith(cursor.head))
            known = next((cursor for cursor in alike if cursor.fits(file)), None)
            is_steady = _state(os.fstat(file.fileno())) == _state(status)
        if not known and not is_steady and self._cursors:
            return False  # It may only have been caught while being copied over itself.
        if known:
            known.path, known.file_id = path, file_id(status)
            yield from self._read(known)
        elif head and not self._is_unfinished_copy(head, status.st_size):
            return (yield from self._visit_new(path, status, head, planned))
        return True

    def _visit_new(
        self, path: Path, status: os.stat_result, head: bytes, planned: list[Input]
    ) -> Generator[Rows, None, bool]:
        own, others = self._streams()
        plan = self._plan if planned else self._reader.plan(list_inputs([path], own))
        source, *_ = inputs = planned or [*plan.inputs, *plan.failures]
        can_grow = not (is_wrapped(head) or source.messages)
        if self._caught_up and not can_grow:
            if path not in self._seen:
                yield notice("", f"Passed over {path.name}: such files cannot be followed.")
            return True
        sound = [replace(c.source, size=c.offset) for c in self._cursors if c.has_rows]
        sound += [*self._finished, *plan.inputs]
        error = plan.failures.get(source)
        # A file stands for both streams until the other one's files appear.
        if error and (path in others or is_report(source, error, sound, bool(self._paths[1]))):
            is_cut = len(head) < MARK_SIZE and not head.rstrip(b"\0").endswith(b"\n")
            if not (isinstance(error, NoRows) or is_cut):
                yield notice("", f"Passed over: {error}")
            return file_id(path.stat()) == file_id(status)
        if can_grow:
            return (yield from self._begin(inputs, status))
        if source not in self._finished:
            self._finished.add(source)
            yield from self._leave(self._current, whole=True)
            yield from _rows(self._reader.read_in_order([source]))
        return True

    def _is_unfinished_copy(self, head: bytes, size: int) -> bool:
        """Such a file will fit its cursor once it is long enough."""
        longer = (cursor for cursor in self._cursors if cursor.has_rows and size < cursor.offset)
        return any(cursor.head.startswith(head[: len(cursor.head)]) for cursor in longer)

    def _begin(self, inputs: list[Input], status: os.stat_result) -> Generator[Rows, None, bool]:
        """Start on the first input. It succeeds the last one of its own symbol and venue."""
        source = inputs[0]
        alike = (c for c in self._cursors[::-1] if folder_labels(c.source) == folder_labels(source))
        last = next(alike, None)
        was_emptied = last is not None and last.file_id == file_id(status)
        is_fresh = last and self._caught_up and time.monotonic() - last.grew_at < _GRACE
        if last and last.is_mid_line and is_fresh and not was_emptied:
            return False
        patterns = len(self._rotated)
        yield from self._leave(last, whole=not was_emptied)
        if len(self._rotated) > patterns:
            return False  # Files that were out of sight may come first.
        parser = self._reader.new_parser(inputs)
        self._current = Cursor(source, parser, source.file, file_id(status))
        self._cursors.append(self._current)
        self._hold(None)
        yield from _rows(oldest_first((rows, None) for rows in self._read_current()))
        return True

    def _leave(self, cursor: Cursor | None, whole: bool) -> Iterator[Rows]:
        if cursor:
            with contextlib.suppress(PermissionError):
                yield from self._read(cursor)
            yield from cursor.finish(whole)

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
            with contextlib.suppress(FileNotFoundError), open_shared(path, 0) as file:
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
        yield from self._streams()[0]

    def _note_place(self, cursor: Cursor, path: Path, file: IO[bytes]) -> None:
        """A file that was rotated out of sight shows where the next ones will go."""
        if cursor.path and cursor.path != path and path not in self._files():
            since = os.fstat(file.fileno()).st_mtime_ns
            self._rotated.setdefault(_rotation_pattern(cursor.path, path), since)
        cursor.path = path

    def _hold(self, file: IO[bytes] | None) -> None:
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


def _rows(pieces: Iterator[RowsAndShare]) -> Iterator[Rows]:
    return (rows for rows, _ in pieces if isinstance(rows, Rows))


def _state(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _rotation_pattern(before: Path, after: Path) -> str:
    """US30.csv renamed to US30.csv.1 gives US30.csv.[0-9]*"""
    parts = [glob.escape(part) for part in after.name.partition(before.stem)]
    parts[::2] = [re.sub("[0-9]+", "[0-9]*", part) for part in parts[::2]]
    return str(Path(glob.escape(str(after.parent)), "".join(parts)))
