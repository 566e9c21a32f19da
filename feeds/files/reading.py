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
from feeds.files.find.inputs import Input, Opener, cannot_read, list_inputs, members
from feeds.files.find.pipe import Pipe
from feeds.files.layout import names
from feeds.files.layout.request import DateEvidence
from feeds.files.lobster import find_messages, with_messages
from feeds.files.options import ReadOptions
from feeds.files.order import Position, RowsAndShare, first_row, in_time_order, oldest_first
from feeds.files.parse.sniff import AnyParser
from feeds.files.rows import (
    SYMBOL,
    VENUE,
    Labels,
    NoPrices,
    NoRows,
    NotTicks,
    RowKinds,
    Rows,
    notice,
)

CHUNK = 4 << 20
_QUIET = 0.2
# Anomaly a layout takes time by the row, and this much is mostly enough to find the first time.
_GLANCE = 1024
# From one position to the next.
_CHUNKS_APART = 8
_LARGEST_REPORT = 64 << 10


class Reader:
    """For one pass over some files."""

    def __init__(self, options: ReadOptions, wanted: RowKinds, stop: Event, stdin: int = 0) -> None:
        self._options, self._wanted, self._stop = options, wanted, stop
        self._opener = Opener(stop, stdin)
        self._evidence = DateEvidence()
        # The inputs among which a LOBSTER book's messages are looked for.
        self._known: Sequence[Input] = ()
        self.gives_positions = self._is_glancing = False

    def read_files(
        self, files: Sequence[Path], others: Sequence[Path] = ()
    ) -> Iterator[RowsAndShare]:
        yield from self._read(list_inputs(files), list_inputs(others))

    def resume(self, position: Position) -> Iterator[RowsAndShare]:
        self.gives_positions = True
        return self._read_in_order(position.inputs, position)

    def in_reading_order(self, files: Sequence[Path]) -> tuple[list[Path], list[str]]:
        """The files as they would be read, and notes on the copies that are left out.

        They may be unfinished, so one that cannot be read yet comes last.
        """
        with contextlib.suppress(InputError, OSError), contextlib.closing(self._opener):
            if len(files) > 1:
                ordered, notes, failures = self._survey(list_inputs(files))
                return list(dict.fromkeys(source.file for source in (*ordered, *failures))), notes
        return list(files), []

    def _read(
        self, inputs: Sequence[Input], others: Sequence[Input] = ()
    ) -> Iterator[RowsAndShare]:
        self._known = [*inputs, *others]
        messages = {self._messages_of(source) for source in inputs}
        inputs = [source for source in inputs if source not in messages]
        if len(inputs) > 1 and all(source.size is not None for source in inputs):
            with contextlib.closing(self._opener):
                inputs, notes, failures = self._survey(inputs)
            notes += self._passed_over(failures, inputs)
            yield from ((notice("", note), 0.0) for note in notes)
        yield from self._read_in_order(inputs)

    def _read_in_order(
        self, inputs: Sequence[Input], start: Position | None = None
    ) -> Iterator[RowsAndShare]:
        ends = [0, *itertools.accumulate(source.size or 0 for source in inputs)]
        with contextlib.closing(self._opener):
            for index in range(start.index if start else 0, len(inputs)):
                pieces = self._read_input(inputs, index, start)
                for rows, share in pieces if start else oldest_first(pieces):
                    done = ends[index] + (share or 0) * (ends[index + 1] - ends[index])
                    yield rows, done / ends[-1] if ends[-1] else None
                start = None

    def _survey(
        self, inputs: Sequence[Input]
    ) -> tuple[list[Input], list[str], dict[Input, InputError]]:
        """The inputs to read, in order; notes on copies; and the inputs that have no prices."""
        failures: dict[Input, InputError] = {}
        numbers = {source: number for number, source in enumerate(inputs)}

        glancer = Reader(self._options, self._wanted, self._stop)
        glancer._is_glancing, glancer._opener, glancer._known = True, self._opener, self._known

        def rows_of(source: Input, reader: Reader = self) -> Generator[Rows, None, None]:
            try:
                for rows, _ in reader._read_input(inputs, numbers[source]):
                    if isinstance(rows, Rows):
                        yield rows
            except InputError as error:
                if reader is glancer:
                    yield from rows_of(source)
                elif isinstance(error, NoRows | NoPrices | NotTicks):
                    failures[source] = error
                else:
                    raise

        firsts = {source: first_row(rows_of(source, glancer)) for source in inputs}
        ordered, notes = in_time_order(firsts, rows_of)
        return [source for source in ordered if source not in failures], notes, failures

    def _passed_over(
        self, failures: dict[Input, InputError], others: Sequence[Input]
    ) -> Iterator[str]:
        """A file without prices is a report only if it is far smaller, or of another kind.

        With --trades it may also belong to the other stream.
        """
        endings = {ending for source in others for ending in _endings(source)}
        small = min(max((source.size or 0 for source in others), default=0) / 4, _LARGEST_REPORT)
        for source, error in failures.items():
            is_alike = endings & _endings(source) and not isinstance(error, NoRows)
            is_excused = self._options.trades or (source.size or 0) < small
            if not others or (is_alike and not (is_excused and isinstance(error, NoPrices))):
                raise error
            yield f"Passed over: {error}"

    def _messages_of(self, source: Input) -> Input | None:
        return find_messages(source, self._known) if RowKinds.QUOTES in self._wanted else None

    def _read_input(
        self, inputs: Sequence[Input], index: int, start: Position | None = None
    ) -> Iterator[RowsAndShare]:
        source = inputs[index]
        if messages := self._messages_of(source):
            # Readers of their own, as a position in one file alone would be of no use.
            book, events = (
                Reader(self._options, wanted, self._stop)._read_alone(one)
                for one, wanted in ((source, RowKinds.QUOTES), (messages, RowKinds.FILLS))
            )
            return with_messages(book, events, RowKinds.FILLS in self._wanted)
        return self._open_and_parse(inputs, index, start)

    def _read_alone(self, source: Input) -> Iterator[RowsAndShare]:
        with contextlib.closing(self._opener):
            yield from self._open_and_parse([source], 0, None)

    def _open_and_parse(
        self, inputs: Sequence[Input], index: int, start: Position | None
    ) -> Iterator[RowsAndShare]:
        source = inputs[index]
        if source.size is not None:
            self._evidence.look_ahead = lambda: self._plain_bytes(inputs[index:])
        try:
            with self._opener.open(source) as raw, contextlib.ExitStack() as stack:
                while isinstance(raw, Pipe) and not raw.ready(_QUIET):
                    yield None, None
                unpacked = stack.enter_context(unpack(raw, source.name, source.wrapping))
                if unpacked.content is Content.STREAM:
                    pieces = self._parse(inputs, index, raw, unpacked, start)
                else:
                    pieces = self._read_indexed(source, unpacked)
                for rows, share in stack.enter_context(contextlib.closing(pieces)):
                    if self._stop.is_set():
                        return
                    if isinstance(rows, Rows):
                        rows = _with_facts_of_place(rows, source, unpacked.wrapping)
                    yield rows, share
        except DAMAGE as error:
            raise cannot_read(source.name, error) from None

    def _read_indexed(
        self, source: Input, unpacked: Unpacked
    ) -> Generator[RowsAndShare, None, None]:
        content, file, wrapping = unpacked
        request = (source.name, self._options, self._wanted, self._evidence)
        if content is Content.PARQUET:
            from feeds.files.parse.frames import parquet_rows

            yield from parquet_rows(file, *request)
        elif content is Content.WORKBOOK:
            from feeds.files.parse.workbook import workbook_rows

            yield from workbook_rows(file, *request)
        elif inside := members(replace(source, file=Path(file.name), wrapping=wrapping)):
            yield from Reader(self._options, self._wanted, self._stop)._read(inside)
        else:
            raise NoRows(f"{source.name} is an archive with no tick files. Fetch it again.")

    def _parse(
        self,
        inputs: Sequence[Input],
        index: int,
        raw: IO[bytes],
        unpacked: Unpacked,
        start: Position | None,
    ) -> Generator[RowsAndShare, None, None]:
        source, file, is_plain = inputs[index], unpacked.file, not unpacked.wrapping
        parser = AnyParser(source.name, source.path, self._options, self._evidence, self._wanted)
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
                yield Position(inputs, index, file.tell(), state), share
        yield from ((rows, share) for rows in parser.finish())

    def _plain_bytes(self, inputs: Sequence[Input]) -> Iterator[bytes]:
        """Any fault is left for the real reading to report."""
        with contextlib.suppress(InputError, *DAMAGE):
            for source in inputs:
                with (
                    self._opener.open(source) as raw,
                    unpack(raw, source.name, source.wrapping) as unpacked,
                ):
                    yield from iter(functools.partial(unpacked.file.read, CHUNK // 16), b"")


def _endings(source: Input) -> set[str]:
    return set(PurePath(source.path.lower()).suffixes or [""])


def _with_facts_of_place(rows: Rows, source: Input, wrapping: tuple[str, ...]) -> Rows:
    """Adds the packing, and the column that a folder such as symbol=AAA stands for."""
    if not rows.origin.facts:
        return rows
    if wrapping:
        facts = {"compression": ", ".join(wrapping), **rows.origin.facts}
        rows = replace(rows, origin=replace(rows.origin, facts=facts))
    for folder in PurePath(source.path).parent.parts if "=" in source.path else ():
        key, _, value = folder.partition("=")
        kind = next((kind for kind in (SYMBOL, VENUE) if names.is_named(kind, key)), None)
        if kind and value and kind not in rows.labels:
            labels = Labels(np.zeros(len(rows.bid), np.int64), {0: unquote(value)})
            rows = replace(rows, labels={**rows.labels, kind: labels})
    return rows
