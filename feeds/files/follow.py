"""Follow files that are still being written, rotated or replaced.

The reader of the rows may pause for any time, so nothing that was seen before a `yield` is
trusted after it, and on Windows no file is open during one.
"""

import contextlib
import os
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import IO

from engine.errors import InputError
from feeds.files.cursor import MARK_SIZE, Cursor
from feeds.files.find.archives import is_wrapped
from feeds.files.find.inputs import Input, list_inputs, open_shared
from feeds.files.find.watch import Listing, Watch, file_id, state
from feeds.files.order import RowsAndShare, oldest_first, only_rows
from feeds.files.plan import Plan, is_report
from feeds.files.reading import Reader
from feeds.files.rows import NoRows, Rows, notice

_SHORTEST_REST, _LONGEST_REST = 0.2, 2.0
# Rest this many times as long as a look took, so that a large folder keeps no core busy.
_REST_FACTOR = 50
# How long the last line of a file may stay unfinished once its successor has begun.
_GRACE = 1.0
# An open file can be read to its end even if it is deleted. But on Windows it cannot be replaced,
# and keeps out a writer that does not share.
_HOLD_OPEN = os.name != "nt"
_LOCKED = (
    "is locked or not readable; trying again. If MetaTrader is writing it, open it there with "
    "FILE_SHARE_READ."
)
_SIDE_BY_SIDE = (
    "still grows after a later file has begun, and their ticks are merged as they come. If the "
    "files are of different instruments, follow one of them."
)


class Follower:
    def __init__(self, watch: Watch, reader: Reader, stop: Event) -> None:
        self._watch, self._reader, self._stop = watch, reader, stop
        # The plan for the files that were there at the start, and those read to their end.
        self._plan, self._finished = Plan([], [], {}), set[Input]()
        self._cursors: list[Cursor] = []
        self._held: IO[bytes] | None = None
        self._caught_up = False

    @property
    def _current(self) -> Cursor | None:
        return self._cursors[-1] if self._cursors else None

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
        yield from self._read_unless_locked(self._current)
        seen, current = self._watch.seen, self._current
        changed = self._watch.changes(current.file_id if current else None, self._caught_up)
        with contextlib.suppress(FileNotFoundError):  # A file has moved, so the listing is stale.
            planned = [] if self._caught_up and seen else (yield from self._make_plan(changed))
            for index, path in enumerate([source.file for source in planned] or changed):
                try:
                    if not (yield from self._visit(path, changed[path], planned[index:])):
                        return
                except PermissionError:
                    if seen.get(path) != ():
                        seen[path] = ()
                        yield notice("", f"{path.name} {_LOCKED}")
                    return
                if not (planned and planned[index].member):  # Other members may be still to come.
                    seen[path] = state(changed[path])
            seen |= {path: state(status) for path, status in changed.items()}
            self._caught_up = True

    def _make_plan(self, found: Listing) -> Generator[Rows, None, list[Input]]:
        """Plan as for finished files. One without prices may yet get some, and so comes last."""
        self._plan = self._reader.plan(list_inputs([*found]), list_inputs(self._watch.others))
        inputs = [*self._plan.inputs, *self._plan.failures]
        for unplanned in found.keys() - {source.file for source in inputs}:
            self._watch.seen[unplanned] = state(found[unplanned])
        yield from (notice("", note) for note in self._plan.notes)
        return inputs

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
            is_steady = state(os.fstat(file.fileno())) == state(status)
        if not known and not is_steady and self._cursors:
            return False  # It may only have been caught while being copied over itself.
        if known:
            known.path, known.file_id = path, file_id(status)
            if known.finished and status.st_size > known.offset:
                yield notice("", f"{known.source.name} {_SIDE_BY_SIDE}")
            yield from self._read(known)
        elif head and not self._is_unfinished_copy(head, status.st_size):
            return (yield from self._visit_new(path, status, head, planned))
        return True

    def _visit_new(
        self, path: Path, status: os.stat_result, head: bytes, planned: list[Input]
    ) -> Generator[Rows, None, bool]:
        plan = self._plan if planned else self._reader.plan(list_inputs([path], self._watch.own))
        source, *_ = inputs = planned or [*plan.inputs, *plan.failures]
        can_grow = not (is_wrapped(head) or source.messages)
        if self._caught_up and not can_grow:
            if path not in self._watch.seen:
                yield notice("", f"Passed over {path.name}: such files cannot be followed.")
            return True
        if (error := plan.failures.get(source)) and self._may_pass_over(source, error):
            is_cut = len(head) < MARK_SIZE and not head.rstrip(b"\0").endswith(b"\n")
            if not (isinstance(error, NoRows) or is_cut):
                yield notice("", f"Passed over: {error}")
            return file_id(path.stat()) == file_id(status)
        if can_grow:
            return (yield from self._begin(inputs, status))
        if source not in self._finished:
            self._finished.add(source)
            yield from self._leave(self._current, whole=True)
            yield from only_rows(self._reader.read_in_order([source]))
        return True

    def _is_unfinished_copy(self, head: bytes, size: int) -> bool:
        """Whether a known file is being copied here, so that its cursor will fit later."""
        longer = (cursor for cursor in self._cursors if cursor.has_rows and size < cursor.offset)
        return any(cursor.head.startswith(head[: len(cursor.head)]) for cursor in longer)

    def _may_pass_over(self, source: Input, error: InputError) -> bool:
        """True for a report, and for a file that may yet turn out to be the other stream's."""
        sound = [replace(c.source, size=c.offset) for c in self._cursors if c.has_rows]
        sound, others = [*sound, *self._plan.inputs], self._watch.others
        return source.file in others or is_report(source, error, sound, bool(others))

    def _begin(self, inputs: list[Input], status: os.stat_result) -> Generator[Rows, None, bool]:
        """Start on the first input. It succeeds the last one of its own symbol and venue."""
        source, labels = inputs[0], self._reader.first_labels(inputs[0])
        earlier = (
            c for c in self._cursors if c.file_id == file_id(status) or c.may_lead_to(labels)
        )
        last = [None, *earlier][-1]
        was_emptied = last is not None and last.file_id == file_id(status)
        is_fresh = last and self._caught_up and time.monotonic() - last.grew_at < _GRACE
        if last and last.is_mid_line and is_fresh and not was_emptied:
            return False
        patterns = len(self._watch.rotated)
        yield from self._leave(last, whole=not was_emptied)
        if len(self._watch.rotated) > patterns:
            return False  # Files that were out of sight may come first.
        self._reader.look_ahead_in(inputs)
        cursor = Cursor(
            source, self._reader.new_parser(source), source.file, file_id(status), labels
        )
        self._cursors.append(cursor)
        self._hold(None)
        yield from only_rows(oldest_first((r, None) for r in self._read_unless_locked(cursor)))
        return True

    def _leave(self, cursor: Cursor | None, whole: bool) -> Iterator[Rows]:
        yield from self._read_unless_locked(cursor)
        yield from cursor.finish(whole) if cursor else ()

    def _read_unless_locked(self, cursor: Cursor | None) -> Iterator[Rows]:
        with contextlib.suppress(PermissionError):  # It is reported when its turn comes.
            yield from self._read(cursor) if cursor else ()

    def _read(self, cursor: Cursor) -> Iterator[Rows]:
        while data := self._next_chunk(cursor):
            yield from cursor.parse(data)
        yield from cursor.parse(b"")

    def _next_chunk(self, cursor: Cursor) -> bytes:
        """The file's next bytes, even if it has been renamed; empty if there are none."""
        is_current = cursor is self._current
        if is_current and self._held and (data := cursor.next_chunk(self._held)):
            return data
        for path in self._watch.whereabouts(cursor.path, cursor.file_id) if cursor.path else ():
            with contextlib.suppress(FileNotFoundError), open_shared(path, 0) as file:
                if (data := cursor.next_chunk(file)) is not None:
                    self._watch.note_move(cursor.path or path, path, os.fstat(file.fileno()))
                    cursor.path = path
                    if is_current:
                        self._hold(file)
                    return data
        cursor.path = None
        return b""

    def _hold(self, file: IO[bytes] | None) -> None:
        if self._held:
            self._held.close()
        self._held = os.fdopen(os.dup(file.fileno()), "rb", 0) if file and _HOLD_OPEN else None
