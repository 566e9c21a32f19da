"""Which of the followed files have changed, wherever they have been rotated to."""

import contextlib
import glob
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from feeds.files.find.partners import find_both
from feeds.files.find.paths import find_files, natural_key

Listing = dict[Path, os.stat_result]
# The device and the file's number on it, which stay when it is renamed.
FileId = tuple[int, int]


def file_id(status: os.stat_result) -> FileId:
    return status.st_dev, status.st_ino


def state(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


class Watch:
    """Watches the quotes' files or the trades'. `paths` are those that were given for each."""

    def __init__(self, paths: tuple[Sequence[str], Sequence[str]], is_trades: bool) -> None:
        self._paths, self._is_trades = paths, is_trades
        # The files of this stream and of the other, as they were last listed.
        self.own: list[Path] = []
        self.others: list[Path] = []
        # Each file's state when it was last read; empty while it is locked.
        self.seen: dict[Path, tuple[int, ...]] = {}
        # Patterns for the names that a followed file is rotated to, and the time from which on.
        self.rotated: dict[str, int] = {}

    def changes(self, current: FileId | None, by_time: bool) -> Listing:
        """The current file, and then the changed ones by name or by the time of their writing."""
        first, rest = self._list_changes(current)
        if rest:  # A file that was renamed during the listing is missing from it.
            newest = max(status.st_mtime_ns for status in rest.values())
            again = self._list_changes(current)[1].items()
            rest |= {p: s for p, s in again if p not in rest and s.st_mtime_ns <= newest}
        paths = sorted(rest, key=natural_key)
        if by_time:  # Names mislead after a rotation. In a tie, a reused one is the newer.
            paths.sort(key=lambda path: (rest[path].st_mtime_ns, path in self.seen))
        return first | {path: rest[path] for path in paths}

    def whereabouts(self, last: Path, number: FileId) -> Iterator[Path]:
        """Where a file may be: its last place; a nearby one that it was renamed to; or among the
        followed files, as a copy that was made before it was emptied."""
        yield last
        for path in itertools.chain(last.parent.glob("*"), last.parent.glob("*/*")):
            with contextlib.suppress(OSError):
                if file_id(path.stat()) == number and path.is_file():
                    yield path
        yield from self._files()

    def note_move(self, before: Path, after: Path, status: os.stat_result) -> None:
        """A file that was rotated out of sight shows where the next ones will go.

        US30.csv renamed to US30.csv.1 gives the pattern US30.csv.[0-9]*
        """
        if before != after and after not in self._files():
            parts = [glob.escape(part) for part in after.name.partition(before.stem)]
            parts[::2] = [re.sub("[0-9]+", "[0-9]*", part) for part in parts[::2]]
            pattern = Path(glob.escape(str(after.parent)), "".join(parts))
            self.rotated.setdefault(str(pattern), status.st_mtime_ns)

    def _list_changes(self, current: FileId | None) -> tuple[Listing, Listing]:
        first, rest = {}, {}
        for path in self._files():
            with contextlib.suppress(OSError):
                status = path.stat()
                # Windows updates the size of an open file late, so this one is always looked into.
                if file_id(status) == current:
                    first[path] = status
                elif self.seen.get(path) != state(status):
                    rest[path] = status
        return first, rest

    def _files(self) -> Iterator[Path]:
        quotes, trades = find_both(*self._paths, must_exist=False)
        self.own, self.others = (trades, quotes) if self._is_trades else (quotes, trades)
        yield from self.own
        for pattern, since in self.rotated.items():
            for path in find_files([pattern], must_exist=False):
                with contextlib.suppress(OSError):
                    if path.stat().st_mtime_ns >= since:
                        yield path
