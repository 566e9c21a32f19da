"""A parser of JSON and JSON Lines in UTF-8 that arrive in pieces, cut anywhere."""

import contextlib
import copy
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.errors import InputError
from engine.ticks import Ints
from feeds.files.layout import names
from feeds.files.layout.request import Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.parse.json_keys import JsonColumns, Path
from feeds.files.parse.json_split import (
    HEAD_BYTES,
    Brackets,
    Lines,
    Records,
    decode_records,
    splitter_for,
)
from feeds.files.parse.table import TableReader, sample_column
from feeds.files.parse.text import cut_off
from feeds.files.rows import BAD, NoPrices, NoRows, NotTicks, Origin, Rows

# Records take ten times the memory of their text, so few are decoded at a time.
_BATCH_RECORDS = 4096
# So much is held back while no record shows the prices that are wanted.
_SAMPLE_BYTES = 8 << 20
_MOST_KINDS = 32


class _Table(NamedTuple):
    keys: JsonColumns
    reader: TableReader

    @property
    def quote_paths(self) -> list[Path]:
        """Where the times and the quotes are."""
        layout = self.reader.assembler.layout
        sides = [layout.columns[side] for side in ("bid", "ask") if side in layout.columns]
        used = [*(part.column for part in layout.times.parts), *sides]
        return [self.keys.columns[column].path for column in used]


class _Sample:
    """The first records of each kind. Records are of one kind if they have the same keys."""

    def __init__(self, texts: Sequence[bytes] = ()) -> None:
        self.records: list[Any] = []
        self._counts: Counter[Hashable] = Counter()
        for start in range(0, len(texts), _BATCH_RECORDS):
            self.add(decode_records(texts[start : start + _BATCH_RECORDS]))

    def add(self, records: Iterable[Any]) -> None:
        for record in records:
            kind = _kind(record) if len(self._counts) < _MOST_KINDS else None
            if isinstance(record, dict | list) and self._counts[kind] < SAMPLE_ROWS:
                self._counts[kind] += 1
                self.records.append(record)

    def is_new(self, record: Any) -> bool:
        has_room = len(self._counts) < _MOST_KINDS and type(record) in (dict, list)
        return has_room and _kind(record) not in self._counts


def _kind(value: Any) -> Hashable:
    if type(value) is list:
        return _kind(value[0]) if value and type(value[0]) is dict else ()
    if type(value) is not dict:
        return ()
    return *value, *[_kind(inner) for inner in value.values() if type(inner) in (dict, list)]


class JsonParser:
    def __init__(self, request: Request, facts: Mapping[str, str]) -> None:
        self._request, self._facts = request, facts
        self._head = b""
        self._splitter: Lines | Brackets | None = None
        self._table: _Table | None = None
        self._sample = _Sample()
        self._texts: list[bytes] = []
        self._numbers: list[int] = []
        self._tried, self._enough = 0, SAMPLE_ROWS
        self._has_prices = False

    def feed(self, data: bytes) -> Iterator[Rows]:
        if self._splitter:
            self._hold(self._splitter.split(data))
        else:
            self._head += data
            if len(self._head) > HEAD_BYTES + 3:
                self._begin()
        if not self._table:
            self._start(final=sum(map(len, self._texts)) > _SAMPLE_BYTES)
        yield from self._drain()

    def idle(self) -> Iterator[Rows]:
        if not self._table and len(self._texts) >= SAMPLE_ROWS:
            self._start(final=True)
        # Nothing is settled on a start that more bytes could show in another light.
        if not self._table and (size := len(self._head) + len(self._texts)) != self._tried:
            self._tried = size
            splitter = self._splitter or splitter_for(self._head, self._request.name)
            sample = _Sample(self._texts or splitter.split(self._head)[0])
            try:
                table = self._detect(sample, splitter)
            except InputError:
                return
            if table.reader.assembler.layout.certain:
                self._table, self._sample = table, sample
                self._begin()
        yield from self._drain()

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        splitter = self._begin()
        try:
            rest = splitter.rest()
        except InputError:
            if whole:
                raise
            rest = ([], [])
        if whole:
            self._hold(rest)
        if not self._table and not self._texts:
            name = self._request.name
            raise NoRows(f"{name} is JSON without records. Check the export's date range.")
        self._start(final=True)
        yield from self._drain()
        if not whole and rest[1]:
            yield cut_off(self._request.name, rest[1][0])

    def _begin(self) -> Lines | Brackets:
        if not self._splitter:
            self._splitter = splitter_for(self._head, self._request.name)
            self._hold(self._splitter.split(self._head))
            self._head = b""
        return self._splitter

    def _hold(self, records: Records) -> None:
        self._texts += records[0]
        self._numbers += records[1]

    def _start(self, final: bool) -> None:
        """Detect the layout from the first records, and if they have none, from twice as many."""
        while not self._table and (final or len(self._texts) >= self._enough):
            self._sample = _Sample(self._texts[: self._enough])
            try:
                self._table = self._detect(self._sample, self._begin())
            except InputError:
                if final and self._enough >= len(self._texts):
                    raise
                self._enough *= 2

    def _detect(self, sample: _Sample, splitter: Lines | Brackets) -> _Table:
        name, keys = self._request.name, JsonColumns(sample.records)
        if not keys.columns:
            raise NoPrices(f"{name} is JSON that is damaged, or has no values. Export it again.")
        if [key.path[1:] for key in keys.columns[:2]] == [("0",), ("1",)]:
            raise NotTicks(
                f"{name} is JSON with an object for each column. Write one for each tick, as "
                "pandas does with orient='records'."
            )
        rows = keys.rows(sample.records)[0][: max(SAMPLE_ROWS, len(sample.records))]
        columns = [
            sample_column(i, key.name, keys.cells(rows, i)) for i, key in enumerate(keys.columns)
        ]
        facts = {
            **self._facts,
            "format": "JSON Lines" if splitter.counts_lines else "JSON",
            "keys": ",".join(key.name or "-" for key in keys.columns),
        }
        origin = Origin(name, facts, counts_lines=splitter.counts_lines)
        return _Table(keys, TableReader(columns, self._request, origin))

    def _drain(self) -> Iterator[Rows]:
        while self._table and self._texts:
            texts, numbers = self._texts[:_BATCH_RECORDS], self._numbers[:_BATCH_RECORDS]
            del self._texts[:_BATCH_RECORDS], self._numbers[:_BATCH_RECORDS]
            records = decode_records(texts)
            rows, sources = _rows(self._table, records, texts, numbers)
            notes, first = rows.notes, int(sources[rows.is_priced].min(initial=len(records)))
            # The sample may have had no record of the kind that gives nothing, or the first price.
            unsure = ~rows.is_priced | ((sources == first) & (not self._has_prices))
            for at in sources[unsure].tolist():
                if self._sample.is_new(records[at]):
                    table, self._has_prices = self._table, self._has_prices or first < at
                    notes += self._learn(table, records[at:], texts[at], numbers[at])
                    if self._table is not table:
                        rows = _rows(self._table, records, texts, numbers)[0]
                        notes += rows.notes
            self._has_prices |= bool(rows.is_priced.any())
            yield replace(rows, notes=notes)

    def _learn(self, old: _Table, records: list[Any], text: bytes, number: int) -> tuple[str, ...]:
        """Take in the first record's kind, unless earlier ticks would change. Returns warnings."""
        first, kind = records[:1], _kind(records[0])
        self._sample.add(record for record in records if _kind(record) == kind)
        with contextlib.suppress(InputError):
            new = self._detect(self._sample, self._begin())
            fits = new.quote_paths == old.quote_paths or not self._has_prices
            if fits and _rows(copy.deepcopy(new), first, [text], [number])[0].is_priced.any():
                self._table = new
                return ()
        keys = JsonColumns(first)
        rows = keys.rows(first)[0]
        filled = [key.name for i, key in enumerate(keys.columns) if any(keys.cells(rows, i))]
        if not self._request.needs_quotes or not names.names_quotes(filled):
            return ()
        return (
            f"{old.reader.assembler.origin.place(number)} has a bid and an ask under other keys "
            "than the records before it, and such records are left out. If they are quotes too, "
            "split the file there and give both parts.",
        )


def _rows(
    table: _Table, records: list[Any], texts: list[bytes], numbers: list[int]
) -> tuple[Rows, Ints]:
    """The rows, and the index of the record that each comes from."""
    keys, reader = table
    values, sources = keys.rows(records)
    each = slice(None) if isinstance(sources, range) else sources

    def excerpt(row: int) -> str:
        return texts[sources[row]][:200].decode(errors="replace")

    rows = reader.rows(lambda column: keys.cells(values, column), np.array(numbers)[each], excerpt)
    if not set(map(type, records)) <= {dict, list}:
        damaged = np.array([not isinstance(record, dict | list) for record in records])[each]
        rows.bid[damaged] = rows.ask[damaged] = BAD
    return rows, np.arange(len(records))[each]
