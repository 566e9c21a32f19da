"""Read finished files, or a pipe, one after another as rows."""

import contextlib
import copy
import functools
import itertools
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from threading import Event
from typing import IO
from urllib.parse import unquote

import numpy as np

from engine.errors import InputError
from feeds.files.find.archives import DAMAGE, Content, Unpacked, unpack
from feeds.files.find.inputs import Input, Opener, cannot_read, members
from feeds.files.find.pipe import Pipe
from feeds.files.layout import names
from feeds.files.layout.request import DateEvidence, Request
from feeds.files.options import ReadOptions
from feeds.files.order import Position, RowsAndShare, oldest_first, only_rows
from feeds.files.parse.sniff import AnyParser
from feeds.files.plan import Plan, is_report, make_plan, paired
from feeds.files.rows import SYMBOL, VENUE, Labels, NoRows, RowKinds, Rows, notice
from feeds.files.vendors.lobster import with_messages

CHUNK = 4 << 20
_QUIET = 0.2
# Detecting a layout takes time for each row, and this much is mostly enough to find the first time.
_GLANCE = 1024
# A position to resume from is given after every so many chunks.
_CHUNKS_APART = 8


class Reader:
    """Makes one pass over some inputs."""

    def __init__(self, options: ReadOptions, wanted: RowKinds, stop: Event) -> None:
        self._options, self._wanted, self._stop = options, wanted, stop
        self._opener = Opener(stop)
        self._evidence = DateEvidence()
        self.gives_positions = self._is_glancing = False

    def plan(self, inputs: Sequence[Input], nearby: Sequence[Input] = (), least: int = 1) -> Plan:
        """Decide what to read. Pipes, and fewer than `least` inputs, are taken as they are.

        `nearby` are the other stream's inputs.
        """
        inputs = paired(inputs, nearby) if RowKinds.QUOTES in self._wanted else list(inputs)
        if len(inputs) < least or any(source.size is None for source in inputs):
            return Plan(inputs, [], {})
        surveyor = Reader(self._options, self._wanted, self._stop)

        def rows_of(index: int, is_glancing: bool) -> Generator[Rows, None, None]:
            surveyor._is_glancing = is_glancing
            surveyor.look_ahead_in(inputs[index:])
            return only_rows(surveyor._read_input(inputs[index]))

        with contextlib.closing(surveyor._opener):
            return make_plan(inputs, rows_of)

    def read(self, inputs: Sequence[Input], nearby: Sequence[Input] = ()) -> Iterator[RowsAndShare]:
        inputs, notes, failures = self.plan(inputs, nearby, least=2)
        for source, error in failures.items():
            if not is_report(source, error, inputs, bool(self._options.trades)):
                raise error
            notes.append(f"Passed over: {error}")
        yield from ((notice("", note), 0.0) for note in notes)
        yield from self.read_in_order(inputs)

    def read_in_order(
        self, inputs: Sequence[Input], start: Position | None = None
    ) -> Iterator[RowsAndShare]:
        ends = [0, *itertools.accumulate(source.size or 0 for source in inputs)]
        with contextlib.closing(self._opener):
            for index in range(start.index if start else 0, len(inputs)):
                self.look_ahead_in(inputs[index:])
                pieces = self._read_input(inputs[index], start)
                for rows, share in pieces if start else oldest_first(pieces):
                    if isinstance(rows, Position):
                        rows = replace(rows, inputs=inputs, index=index)
                    done = ends[index] + (share or 0) * (ends[index + 1] - ends[index])
                    yield rows, done / ends[-1] if ends[-1] else None
                start = None

    def look_ahead_in(self, inputs: Sequence[Input]) -> None:
        """Let the next parser look for dates in these inputs, of which the first is its own."""
        if inputs[0].size is not None:
            self._evidence.look_ahead = lambda: self._plain_bytes(inputs)

    def first_labels(self, source: Input) -> dict[str, set[str]]:
        """The symbols and the venues that an input's folders and its first rows name."""
        found = {kind: {value} for kind, value in _folder_labels(source).items()}
        surveyor = Reader(self._options, self._wanted, self._stop)
        surveyor._is_glancing = True
        with contextlib.suppress(InputError):
            for rows in only_rows(surveyor._read_input(source)):
                return found | {kind: {*one.names.values()} for kind, one in rows.labels.items()}
        return found

    def new_parser(self, source: Input) -> AnyParser:
        return AnyParser(self._request(source), source.path)

    def _request(self, source: Input) -> Request:
        return Request(source.name, self._options, self._wanted, self._evidence)

    def _read_input(self, source: Input, start: Position | None = None) -> Iterator[RowsAndShare]:
        if source.messages:
            # Readers of their own, as a position in one file alone would be of no use.
            pair = {
                RowKinds.QUOTES: replace(source, messages=None),
                RowKinds.FILLS: source.messages,
            }
            book, events = (
                Reader(self._options, wanted, self._stop).read_in_order([one])
                for wanted, one in pair.items()
            )
            yield from with_messages(book, events, RowKinds.FILLS in self._wanted)
            return
        try:
            with self._opener.open(source) as raw, contextlib.ExitStack() as stack:
                while isinstance(raw, Pipe) and not raw.ready(_QUIET):
                    yield None, None
                unpacked = stack.enter_context(unpack(raw, source.name, source.wrapping))
                if unpacked.content is Content.STREAM:
                    pieces = self._parse(source, raw, unpacked, start)
                else:
                    pieces = self._read_indexed(source, unpacked)
                for rows, share in stack.enter_context(contextlib.closing(pieces)):
                    if self._stop.is_set():
                        return
                    if isinstance(rows, Rows):
                        rows = with_facts_of_place(rows, source, unpacked.wrapping)
                    yield rows, share
        except DAMAGE as error:
            raise cannot_read(source.name, error) from None

    def _read_indexed(
        self, source: Input, unpacked: Unpacked
    ) -> Generator[RowsAndShare, None, None]:
        content, file, wrapping = unpacked
        if content is Content.PARQUET:
            from feeds.files.parse.frames import arrow_file_rows

            yield from arrow_file_rows(file, self._request(source))
        elif content is Content.WORKBOOK:
            from feeds.files.parse.workbook import workbook_rows

            yield from workbook_rows(file, self._request(source))
        elif inside := members(replace(source, file=Path(file.name), wrapping=wrapping)):
            yield from Reader(self._options, self._wanted, self._stop).read(inside)
        else:
            raise NoRows(f"{source.name} is an archive with no tick files. Fetch it again.")

    def _parse(
        self, source: Input, raw: IO[bytes], unpacked: Unpacked, start: Position | None
    ) -> Generator[RowsAndShare, None, None]:
        parser, file, is_plain = self.new_parser(source), unpacked.file, not unpacked.wrapping
        # A small first piece gets the first ticks to the screen sooner.
        size = _GLANCE if self._is_glancing else CHUNK // 16
        if start:
            (parser, self._evidence), size = copy.deepcopy(start.state), CHUNK
            file.seek(start.offset)
        share = None
        for count in itertools.count(1):
            if not (data := file.read(size)):
                break
            size, share = CHUNK, min(raw.tell() / source.size, 1.0) if source.size else None
            yield from ((rows, share) for rows in parser.feed(data))
            if self._is_glancing:
                yield from ((rows, share) for rows in parser.idle())
            while isinstance(raw, Pipe) and is_plain and not raw.ready(_QUIET):
                yield from ((rows, share) for rows in (*parser.idle(), None))
            if self.gives_positions and is_plain and source.size and not count % _CHUNKS_APART:
                # The copy does without the look ahead, which holds this reader.
                state = copy.deepcopy(
                    (parser, self._evidence), {id(self._evidence.look_ahead): tuple}
                )
                yield Position(file.tell(), state), share
        yield from ((rows, share) for rows in parser.finish())

    def _plain_bytes(self, inputs: Sequence[Input]) -> Iterator[bytes]:
        """The inputs' unpacked bytes. Any fault is left for the real reading to report."""
        with contextlib.suppress(InputError, *DAMAGE):
            for source in inputs:
                with (
                    self._opener.open(source) as raw,
                    unpack(raw, source.name, source.wrapping) as unpacked,
                ):
                    yield from iter(functools.partial(unpacked.file.read, CHUNK // 16), b"")


def _folder_labels(source: Input) -> dict[str, str]:
    """The columns that folders such as symbol=AAA stand for, with their values."""
    labels: dict[str, str] = {}
    for folder in PurePath(source.path).parent.parts if "=" in source.path else ():
        key, _, value = folder.partition("=")
        kind = next((kind for kind in (SYMBOL, VENUE) if names.is_named(kind, key)), None)
        if kind and value:
            labels.setdefault(kind, unquote(value))
    return labels


def with_facts_of_place(rows: Rows, source: Input, wrapping: tuple[str, ...] = ()) -> Rows:
    """Add the input's packing to its facts, and the labels of its folders to its rows."""
    if not rows.origin.facts:
        return rows
    if wrapping:
        facts = {"compression": ", ".join(wrapping), **rows.origin.facts}
        rows = replace(rows, origin=replace(rows.origin, facts=facts))
    for kind, value in _folder_labels(source).items():
        labels = Labels(np.zeros(len(rows.bid), np.int64), {0: value})
        rows = replace(rows, labels={kind: labels, **rows.labels})
    return rows
