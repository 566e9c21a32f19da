"""How far a growing file has been read, and how to know it again.

A file is known by its content, not its name: by its first bytes, and by those just before where
reading has got to. So a file that is renamed, or replaced by a longer copy, is read on from that
place, and one that is emptied or rewritten is another file.
"""

import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from feeds.files.find.inputs import Input
from feeds.files.find.watch import FileId, file_id
from feeds.files.parse.sniff import AnyParser
from feeds.files.reading import CHUNK, with_facts_of_place
from feeds.files.rows import NoRows, Rows

MARK_SIZE = 1024


@dataclass(eq=False)
class Cursor:
    source: Input
    parser: AnyParser
    # Where the file was last found.
    path: Path | None
    file_id: FileId
    # The symbols and the venues of its first rows.
    labels: dict[str, set[str]]
    head: bytes = b""
    tail: bytes = b""
    offset: int = 0
    has_rows: bool = False
    finished: bool = False
    grew_at: float = 0.0

    def may_lead_to(self, labels: dict[str, set[str]]) -> bool:
        """Whether a file with these labels can be this one's successor."""
        return all(self.labels.get(kind, names) & names for kind, names in labels.items())

    def fits(self, file: IO[bytes]) -> bool:
        """Whether the file has the bytes that this cursor has read."""
        # Until it has rows, only a header may have been read, and other files begin alike.
        if not self.has_rows and self.file_id != file_id(os.fstat(file.fileno())):
            return False
        file.seek(0)
        if file.read(len(self.head)) != self.head:
            return False
        file.seek(self.offset - len(self.tail))
        return file.read(len(self.tail)) == self.tail

    def next_chunk(self, file: IO[bytes]) -> bytes | None:
        """The next bytes: empty at the end, and None if the file is not this cursor's."""
        file.seek(self.offset)
        data = file.read(CHUNK)
        # Checked after the read, in case the file was rewritten during it.
        return data if self.fits(file) else None

    def parse(self, data: bytes) -> Iterator[Rows]:
        """The rows of the next chunk. An empty chunk means that the writer has paused."""
        if not data:
            return self._noting(self.parser.idle())
        self.head += data[: MARK_SIZE - len(self.head)]
        self.tail = (self.tail + data[-MARK_SIZE:])[-MARK_SIZE:]
        self.offset += len(data)
        self.finished, self.grew_at = False, time.monotonic()
        return self._noting(self.parser.feed(data))

    def finish(self, whole: bool) -> Iterator[Rows]:
        if not self.finished:
            self.finished = True
            with contextlib.suppress(NoRows):
                yield from self._noting(self.parser.finish(whole))

    @property
    def is_mid_line(self) -> bool:
        return not self.finished and not self.tail.rstrip(b"\0").endswith((b"\n", b"\r"))

    def _noting(self, found: Iterator[Rows]) -> Iterator[Rows]:
        for rows in found:
            self.has_rows = True
            yield with_facts_of_place(rows, self.source)
