"""Cut JSON that arrives in pieces into its records, without holding more than one of them."""

from __future__ import annotations

import itertools
import json
import re
from codecs import BOM_UTF8
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from engine.errors import InputError
from feeds.files.layout.json_keys import BOOK_KEY, RECEIVED
from feeds.files.parse.text import SAMPLE_LINES, end_of_lines
from feeds.files.rows import NotTicks

_HEAD_BYTES = 64 * 1024
_LONGEST_RECORD = 4 << 20
_TEXT_ROW = re.compile(rb"(?=.*?\d\"?[,; \t|]+\"?\d)(?!.*\": ?)[^][{}]*")
# What may stand before a record on its line: a logger's level and words, perhaps after a time; or
# a time alone.
_PREFIX = re.compile(
    rb'(?=[^{"]{0,200}?\b(?i:info|debug|trace)\b)'
    rb'(?:[^\d{"]*((?:[\d./-]{8,10}[T ])?\d\d:[\d:.,]+\d(?:Z|[+-]\d\d:?\d\d)?|\d{10}[\d.]*))?'
    rb'[^{",;]*?(?=\[?\{)'
    rb"|(\d[\d:./TZ+ -]{5,40}?)[ \t,;|:]+(?=[{\[])"
)
_OPENING = re.compile(
    rb'\{\s*("|\Z)|\[\s*([{\[\]]|\Z)|\[\s*("[^"]*"|[\d.]+)\s*,.*\]\s*$', re.MULTILINE
)
_LIST_OF_RECORDS = re.compile(rb'\A\s*\[(?=\s*[]{\[])|"([^"]*)"\s*:\s*\[(?=\s*[{\[])')
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"{[")], _STEPS[list(b"}]")], _STEPS[ord('"')] = 1, -1, 2
_DAMAGE = (msgspec.DecodeError, ValueError, RecursionError)
_COMMENT = (b"#", b"//", b"`")
_decode = msgspec.json.Decoder().decode

# The text of each record, and its line or its number.
Records = tuple[list[bytes], list[int]]


def without_greeting(text: bytes) -> bytes | None:
    """The text with blank lines for those before its first record; or None if it is no JSON."""
    text = text.removeprefix(BOM_UTF8)
    lines = text[:_HEAD_BYTES].splitlines(keepends=True)[:SAMPLE_LINES]
    for first, line in enumerate(lines):
        prefix = _PREFIX.match(line := line.lstrip())
        following = lines[first + 1 : first + 20]
        if _OPENING.match(b"".join([line[prefix.end() if prefix else 0 :], *following])):
            if sum(bool(_TEXT_ROW.fullmatch(each)) for each in following) > len(following) / 2:
                continue  # A record may stand among the rows of a text, or above them.
            # What has a brace may be a damaged record, which is to be counted.
            kept = [each if re.search(b"[{}]", each) else b"\n" for each in lines[:first]]
            return b"".join([*kept, text[sum(map(len, lines[:first])) :]])
    return None


def decode_records(texts: Sequence[bytes]) -> list[Any]:
    """Each as Python's values, or None if it is damaged."""
    try:
        return list(map(_decode, texts))
    except _DAMAGE:
        return list(map(_decode_leniently, texts))


def _decode_leniently(text: bytes) -> Any:
    text = text.removeprefix(BOM_UTF8).strip().removesuffix(b",")
    if prefix := _PREFIX.match(text):
        record = _decode_leniently(text[prefix.end() :])
        time = (prefix[1] or prefix[2] or b"").decode()
        if isinstance(record, dict):
            return record | {RECEIVED: time}
        return record and {"": record, RECEIVED: time}
    try:
        return _decode(text)
    except _DAMAGE:
        pass
    try:  # Python itself writes NaN, and a name may be in a code page.
        return json.loads(text.decode(errors="replace"), parse_constant=str)
    except _DAMAGE:
        return None


def splitter_for(head: bytes, name: str) -> Lines | Brackets:
    head = head[:_HEAD_BYTES]
    lines = list(filter(_is_filled, head[: end_of_lines(head, len(head))].splitlines()))[:20]
    are_whole = [type(record) in (dict, list) for record in decode_records(lines)]
    # An array may have a record on each line too, but they are all the same to its brackets.
    is_array = re.match(rb"\s*\[\s*[]{\[]", head) and not (len(lines) > 1 and are_whole[0])
    is_by_line = sum(are_whole) >= max(len(lines) / 2, 1) or head.lstrip()[:1] not in b"{["
    if is_by_line and not is_array:
        return Lines(name)
    places, depths = _brackets(head, 0)
    if is_array or 0 not in depths:
        for found in _LIST_OF_RECORDS.finditer(head):
            depth = depths[places == found.end() - 1]
            if len(depth) and not BOOK_KEY.search((found[1] or b"").decode("latin-1")):
                return Brackets(name, int(depth[0]))
    return Brackets(name, 0)


class Lines:
    """One record a line, so that a damaged one costs no other."""

    counts_lines, is_open = True, False

    def __init__(self, name: str) -> None:
        self._name, self._rest, self._line = name, b"", 1

    def split(self, data: bytes) -> Records:
        text = self._rest + data
        end = end_of_lines(text, len(text))
        lines, self._rest = text[:end].splitlines(), text[end:]
        numbers = np.arange(self._line, self._line + len(lines))
        self._line += len(lines)
        if b"\0" in text:  # What ends in a NUL shares its line with the next.
            cut = np.array([line.endswith(b"\0") for line in lines], np.int64)
            numbers, self._line = numbers - np.cumsum(cut) + cut, self._line - int(cut.sum())
        if len(self._rest) > _LONGEST_RECORD:
            raise _too_long(f"{self._name} line {self._line:,}")
        kept = [line[:1] == b"{" or _is_filled(line) for line in lines]
        return list(itertools.compress(lines, kept)), numbers[kept].tolist()

    def rest(self, whole: bool) -> Records:
        """The record that has begun but has not ended, if there is one."""
        rest, self._rest = self._rest, b""
        return ([rest], [self._line]) if _is_filled(rest) else ([], [])


class Brackets:
    """The records are whatever opens at one depth of brackets: 0, or 1 within an array."""

    counts_lines = False

    def __init__(self, name: str, depth: int) -> None:
        self._name, self._record_depth = name, depth
        # The text that is held back, and the depth at its start.
        self._rest, self._depth = b"", 0
        self._count = self._longest = 0

    def split(self, data: bytes) -> Records:
        text = self._rest + data
        places, depths = _brackets(text, self._depth)
        rises = np.diff(depths, prepend=self._depth) > 0
        starts = places[rises & (depths == self._record_depth + 1)]
        ends = places[~rises & (depths == self._record_depth)] + 1
        if len(outside := np.flatnonzero(depths <= self._record_depth)):
            self._rest, self._depth = text[places[outside[-1]] + 1 :], int(depths[outside[-1]])
        else:
            self._rest = text
        if len(self._rest) > _LONGEST_RECORD:
            raise _too_long(f"{self._name} record {self._count + len(ends) + 1:,}")
        self._longest = max(self._longest, (ends - starts[: len(ends)]).max(initial=0))
        first, self._count = self._count + 1, self._count + len(ends)
        spans = zip(starts.tolist(), ends.tolist(), strict=False)
        return [text[start:end] for start, end in spans], list(range(first, self._count + 1))

    @property
    def is_open(self) -> bool:
        return self._depth > 0

    def rest(self, whole: bool) -> Records:
        rest, self._rest = self._rest.strip(b" \t\r\n,\x1a"), b""
        # One bracket or quote too few makes a single record of all that follow.
        if whole and len(rest) > 2 * self._longest:
            raise InputError(
                f"{self._name} is JSON that is damaged or cut off in record {self._count + 1:,}. "
                "Mend it there, or export it again."
            )
        return ([rest], [self._count + 1]) if _is_filled(rest) else ([], [])


def _brackets(text: bytes, depth: int) -> tuple[Any, Any]:
    """The places of the brackets that are in no string, and the depth behind each."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"  ").replace(b'\\"', b"  ")
    steps = _STEPS[np.frombuffer(text, np.uint8)]
    places = np.flatnonzero(steps)
    quotes = steps[places] == 2
    places = places[~quotes & ~np.logical_xor.accumulate(quotes)]
    return places, depth + np.cumsum(steps[places], dtype=np.int64)


def _is_filled(line: bytes) -> bool:
    line = line.removeprefix(BOM_UTF8).strip(b" \t\x1a")
    return bool(line) and not line.startswith(_COMMENT)


def _too_long(place: str) -> NotTicks:
    return NotTicks(
        f"{place} is over 4 MiB of JSON, which no tick is. It may be damaged; or write an object "
        "for each tick, as pandas does with orient='records'."
    )
