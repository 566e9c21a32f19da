"""A parser of JSON and JSON Lines in UTF-8 that arrive in pieces, cut anywhere."""

import contextlib
import copy
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.ticks import Ints
from feeds.files.layout import names
from feeds.files.layout.books import CHANGE_MARK, changes_refusal
from feeds.files.layout.json_keys import BOOK_KEY, DEEPEST, JsonColumns, JsonKey
from feeds.files.layout.request import Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.parse.json_split import Records, decode_records, splitter_for
from feeds.files.parse.json_tables import LARGEST_TABLE, as_array_of_records, is_one_table
from feeds.files.parse.table import TableReader, sample_column
from feeds.files.parse.text import cut_off
from feeds.files.rows import BAD, NoPrices, NoRows, Origin, Rows, notice
from feeds.files.vendors import binance

# Records take ten times the memory of their text, so few are decoded at a time.
_BATCH_RECORDS = 4096
_MOST_KINDS = 32
# So much is held back while no record shows the prices that are wanted.
_SAMPLE_BYTES = 8 << 20
_MARK = re.compile(rf': ?"(?i:{CHANGE_MARK})"'.encode())
# A level with a price and a size of 0, as a list or as an object.
_REMOVAL = re.compile(
    rb'(?:\[|\{"(?:price|px)": ?)"?[0.]*+[1-9][\d.]*+"?, ?'
    rb'(?:"(?:size|sz|qty|quantity|amount)": ?)?"?0[0.]*+"?[],}]'
)
_LIST_OF_LEVELS = re.compile(rb'"([^"]*)"\s*:\s*\[\s*[\[{]')


def _kind(value: Any, depth: int = 0) -> Hashable:
    """Records are of one kind if they have the same keys."""
    if depth < DEEPEST and type(value) is list and value:
        return (_kind(value[0], depth + 1),)
    if depth >= DEEPEST or type(value) is not dict:
        return ()
    inner = [_kind(each, depth + 1) for each in value.values() if type(each) in (dict, list)]
    return *value, *inner


def _is_change(text: bytes) -> bool:
    """Whether a record lists levels, and is marked as an update or removes one with size 0."""
    lists = _LIST_OF_LEVELS.findall(text) if _MARK.search(text) or _REMOVAL.search(text) else ()
    return any(BOOK_KEY.search(key.decode("latin-1")) or key == b"updates" for key in lists)


def _names_quotes(keys: Sequence[JsonKey], rows: Sequence[Any]) -> bool:
    return names.names_quotes([key.name for key in keys if any(key.cells(rows))])


class _Table:
    """Records as rows, by the layout that the first records of each kind show."""

    def __init__(self, texts: Sequence[bytes], request: Request, origin: Origin) -> None:
        self._name = name = request.name
        # A bid that the user has named is taken, whatever its records are marked as.
        checks_levels = request.needs_quotes and "bid" not in request.columns
        self.kinds: Counter[Hashable] = Counter()
        self.sample: list[bytes] = []
        records, changes = [], []
        for text in texts:
            if checks_levels and _is_change(text):
                changes = [text]
            elif type(record := decode_records([text])[0]) in (dict, list):
                kind = _kind(record) if len(self.kinds) < _MOST_KINDS else None
                if self.kinds[kind] < SAMPLE_ROWS:
                    self.kinds[kind] += 1
                    self.sample.append(text)
                    records.append(record)
        self.sample += changes
        self._columns = JsonColumns(records)
        rows = self._columns.rows(records)[0][: max(SAMPLE_ROWS, len(records))]
        keys = [key for key in self._columns.columns if not (changes and key.is_of_a_level)]
        self._keys = keys = binance.keys(keys, rows) or keys
        if changes and not _names_quotes(keys, rows):
            raise changes_refusal(name)
        if not keys:
            raise NoPrices(f"{name} is JSON that is damaged, or has no values. Export it again.")
        columns = [
            replace(sample_column(index, key.name, key.cells(rows)), key=key.dotted)
            for index, key in enumerate(keys)
        ]
        facts = {**origin.facts, "keys": ",".join(key.dotted or "-" for key in keys)}
        try:
            self._reader = TableReader(columns, request, replace(origin, facts=facts))
        except NoPrices:  # Changes that list one level a row look like trades.
            if checks_levels and any(_MARK.search(t) and b"book" in t.lower() for t in self.sample):
                raise changes_refusal(name) from None
            raise
        layout = self._reader.assembler.layout
        sides = [keys[layout.columns[side]] for side in ("bid", "ask") if side in layout.columns]
        self.is_certain = layout.is_certain
        self.quote_keys = [c.key for c in layout.times.columns] + [key.dotted for key in sides]
        self._reads_levels = checks_levels and any(key.is_of_a_level for key in sides)

    def rows(
        self, records: Sequence[Any], texts: Sequence[bytes], numbers: Sequence[int]
    ) -> tuple[Rows, Ints]:
        """The rows, and the index of the record that each comes from."""
        if self._reads_levels and any(map(_is_change, texts)):
            raise changes_refusal(self._name)
        values, sources = self._columns.rows(records)
        rows = self._reader.rows(
            lambda column: self._keys[column].cells(values),
            np.array(numbers)[sources],
            lambda row: texts[sources[row]][:200].decode(errors="replace"),
        )
        if not set(map(type, records)) <= {dict, list}:
            damaged = np.array([type(record) not in (dict, list) for record in records])[sources]
            rows.bid[damaged] = rows.ask[damaged] = BAD
        return rows, sources


class JsonParser:
    """Finds the layout from `head`. Feed it `first_data` next, and then the rest of the input."""

    @staticmethod
    def is_enough(head: bytes, paused: bool) -> bool:
        if is_one_table(head):
            return len(head) >= LARGEST_TABLE
        return len(head) >= _SAMPLE_BYTES or (paused and len(head.splitlines()) > SAMPLE_ROWS)

    def __init__(self, head: bytes, request: Request, facts: dict[str, str], ended: bool) -> None:
        if is_one_table(head):
            head = as_array_of_records(head, request.name)
        self.first_data = head
        self._request, self._splitter = request, splitter_for(head, request.name)
        trial = splitter_for(head, request.name)
        texts = trial.split(head)[0] + (trial.rest(whole=True)[0] if ended else [])
        if not texts:
            raise NoRows(f"{request.name} is JSON without records. Check the export's date range.")
        facts["format"] = "JSON Lines" if trial.counts_lines else "JSON"
        self._origin = Origin(request.name, facts, counts_lines=trial.counts_lines)
        table = None
        with contextlib.suppress(InputError):
            table = _Table(texts[:SAMPLE_ROWS], request, self._origin)
        self._table = table if table and table.is_certain else _Table(texts, request, self._origin)
        self.sample_rows, self.is_certain = len(texts), self._table.is_certain
        self._kinds, self._has_prices = set(self._table.kinds), False

    def feed(self, data: bytes) -> Iterator[Rows]:
        self.first_data = b""
        return self._read(self._splitter.split(data))

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        name, rest = self._request.name, self._splitter.rest(whole)
        yield from self._read(rest) if whole else (cut_off(name, number) for number in rest[1])
        if whole and self._splitter.is_open:
            yield notice(name, f"{name} is cut off: its array is not closed. Ticks may be missing.")

    def _read(self, records: Records) -> Iterator[Rows]:
        for start in range(0, len(records[0]), _BATCH_RECORDS):
            yield self._rows(*(part[start : start + _BATCH_RECORDS] for part in records))

    def _rows(self, texts: Sequence[Any], numbers: Sequence[Any]) -> Rows:
        records = decode_records(texts)
        rows, sources = self._table.rows(records, texts, numbers)
        notes, first = rows.notes, int(sources[rows.is_priced].min(initial=len(records)))
        # A record that gives nothing, or the first price, may be of a kind that the sample lacked.
        for at in sources[~rows.is_priced | ((sources == first) & (not self._has_prices))].tolist():
            if len(self._kinds) >= 2 * _MOST_KINDS or (kind := _kind(records[at])) in self._kinds:
                continue
            self._kinds.add(kind)
            self._has_prices |= first < at
            if self._learn([texts[i] for i in range(at, len(texts)) if _kind(records[i]) == kind]):
                rows = self._table.rows(records, texts, numbers)[0]
                notes += rows.notes
            elif at != first and self._has_quote(records[at]) and not _is_change(texts[at]):
                notes += (
                    f"{self._origin.place(numbers[at])} has a bid and an ask under other keys "
                    "than the records before it, and such records are left out. If they are quotes "
                    "too, split the file there and give both parts.",
                )
        self._has_prices |= bool(rows.is_priced.any())
        return replace(rows, notes=notes)

    def _learn(self, texts: Sequence[bytes]) -> bool:
        """Take in a new kind of record, if that gives its prices and changes no earlier quote."""
        with contextlib.suppress(InputError):
            new = _Table([*self._table.sample, *texts], self._request, self._origin)
            trial = copy.deepcopy(new).rows(decode_records(texts[:1]), texts[:1], [0])[0]
            keeps_quotes = new.quote_keys == self._table.quote_keys or not self._has_prices
            if keeps_quotes and trial.is_priced.any():
                self._table = new
                return True
        return False

    def _has_quote(self, record: Any) -> bool:
        table = JsonColumns([record])
        return self._request.needs_quotes and _names_quotes(table.columns, table.rows([record])[0])
