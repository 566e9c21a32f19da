"""From whole lines of delimited text to arrays, one for each field that is wanted."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.ticks import Ints
from feeds.files.rows import Labels
from feeds.files.scan import plain
from feeds.files.scan.lines import scan_lines
from feeds.files.scan.numbers import LF, PADDING, QUOTE
from feeds.files.scan.syntax import (
    COUNT,
    FIRST_FIELD,
    LABEL,
    LINE,
    MISSING,
    PRICE,
    SLOTS,
    START,
    TIME,
    Syntax,
)

# Compiling the full scanner takes seconds, and interpreting it a fraction of a millisecond a line.
# So it takes over a text only once this many lines have needed it, and one more in each _RARE.
_FEW_LINES = 100
_RARE = 20_000
# Nor does a process interpret more lines than this, in all its texts.
_MOST_INTERPRETED = 2000
_LONG_CELL = 1000
_LINE = re.compile(rb"[^\r\n]{0,200}")
_QUOTED = re.compile(rb'(?:[^"\r\n]|"")*')
_TWO_LETTERS_OF_GBK = re.compile(rb"(?:[\xb0-\xf7][\xa1-\xfe]){2}")


class LineTooLong(Exception):
    pass


class Fields(NamedTuple):
    """Some rows of a table of any kind, read but not yet understood."""

    # The sum of the DATE and CLOCK fields.
    time: Ints
    line: Ints
    # By column: a PRICE's array, a COUNT's whole parts and billionths, or a LABEL's `Labels`.
    columns: Mapping[int, Any]
    excerpt: Callable[[int], str] | None = None


class Scanner:
    """`line` is the number of the next line, and `header` a line to pass over if it comes again."""

    _interpreted_lines = 0

    def __init__(self, roles: Sequence[int], syntax: Syntax, header: bytes = b"", line: int = 1):
        self._roles, self._syntax, self._header = np.array(roles, np.int64), syntax, header
        self.line = line
        self._slots = FIRST_FIELD + sum(SLOTS.get(role, 0) for role in roles)
        self._last_date = np.zeros(4, np.int64)
        self._unusual_lines = 0
        self._row_bytes = 24.0
        ends = b" \t" if syntax.delimiter == ord(" ") else bytes([syntax.delimiter])
        self._unquoted = re.compile(rb"[^%s\r\n]*" % re.escape(ends))

    def set_date_order(self, order: int) -> None:
        if order != self._syntax.date_order:
            self._syntax = self._syntax._replace(date_order=order)
            self._last_date[:] = 0

    def scan(self, text: bytes, end: int) -> Iterator[Fields]:
        """The rows of text[:end], which ends a line and has as many bytes behind it as PADDING."""
        assert len(text) - end >= len(PADDING)
        at = 0
        while at < end:
            out = np.empty((self._slots, int((end - at) / self._row_bytes * 1.05) + 64), np.int64)
            start, (at, self.line, count) = at, self._fill(text, at, end, out)
            if count:
                self._row_bytes = (at - start) / count
                yield self._fields(text, out[:, :count])
            if at < end and count < out.shape[1]:
                raise LineTooLong

    def scan_cells(self, lines: bytes, count: int) -> Fields:
        """The rows of `count` lines with one cell each, to be read as the second of two fields."""
        if np.diff(np.flatnonzero(np.frombuffer(b"\n" + lines, np.uint8) == LF)).max() > _LONG_CELL:
            lines = b"".join(cell[:_LONG_CELL] + b"\n" for cell in lines.splitlines())
        text = b"x\t" + lines.replace(b"\n", b"\nx\t", count - 1) + PADDING
        out = np.empty((self._slots, count), np.int64)
        self._fill(text, 0, len(text) - len(PADDING), out)
        return self._fields(text, out)

    def _fill(self, text: bytes, at: int, end: int, out: Ints) -> tuple[int, int, int]:
        buffer, place = np.frombuffer(text, np.uint8), (at, self.line, 0)
        rules = (self._roles, self._syntax, self._last_date, out)
        header = np.frombuffer(self._header, np.uint8)
        may_be_plain = self._syntax.delimiter in plain.DELIMITERS
        while self._unusual_lines < _FEW_LINES + place[1] // _RARE:
            if may_be_plain:
                place = plain.scan_plain(buffer, place, end, *rules)
            if place[0] >= end or place[2] == out.shape[1]:
                return place
            before, self._unusual_lines = place, self._unusual_lines + 1
            if Scanner._interpreted_lines < _MOST_INTERPRETED:
                Scanner._interpreted_lines += 1
                interpreted = scan_lines.__wrapped__  # type: ignore[attr-defined]
                at, line, count = interpreted(text, place, place[0] + 1, *rules, self._header)
                place = (int(at), int(line), int(count))
            else:
                place = scan_lines(buffer, place, place[0] + 1, *rules, header)
            if place == before:
                return place
        return scan_lines(buffer, place, end, *rules, header)

    def _fields(self, text: bytes, out: Ints) -> Fields:
        columns: dict[int, Any] = {}
        slot = FIRST_FIELD
        for index, role in enumerate(self._roles.tolist()):
            if role == PRICE:
                columns[index] = out[slot]
            elif role == COUNT:
                columns[index] = (out[slot], out[slot + 1])
            elif role == LABEL:
                columns[index] = self._labels(text, out[slot], out[slot + 1])
            slot += SLOTS.get(role, 0)
        return Fields(out[TIME], out[LINE], columns, functools.partial(_line_at, text, out[START]))

    def _labels(self, text: bytes, hashes: Ints, starts: Ints) -> Labels:
        """The codes count from 0."""
        firsts: Any = [0]
        codes = np.zeros(len(hashes), np.int64)
        if (hashes != hashes[0]).any():
            _, firsts, codes = np.unique(hashes, return_index=True, return_inverse=True)
        names = [
            "" if hashes[row] == MISSING else self._cell(text, int(starts[row])) for row in firsts
        ]
        return Labels(codes, dict(enumerate(names)))

    def _cell(self, text: bytes, start: int) -> str:
        quoted = start and text[start - 1] == QUOTE
        found = (_QUOTED if quoted else self._unquoted).match(text, start)
        return decode(found[0] if found else b"").strip(' \t"')


def decode(line: bytes) -> str:
    """Numbers are ASCII in any encoding, so a wrong guess here only garbles a name."""
    if line.isascii():
        return line.decode()
    for encoding in ("utf-8-sig", "gb18030")[: 1 + bool(_TWO_LETTERS_OF_GBK.search(line))]:
        try:
            return line.decode(encoding)
        except UnicodeDecodeError:
            continue
    return line.decode("cp1252", "replace")


def _line_at(text: bytes, starts: Ints, row: int) -> str:
    match = _LINE.match(text, starts[row])
    return decode(match[0]) if match else ""
