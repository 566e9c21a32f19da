"""A parser of JSON and JSON Lines in UTF-8 that arrive in pieces, cut anywhere."""

import contextlib
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import InputError
from feeds.files.layout import names
from feeds.files.layout.books import CHANGE_MARK, changes_refusal
from feeds.files.layout.json_keys import BOOK_KEY, DEEPEST, JsonColumns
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
_REMOVAL = re.compile(rb'\["?[0.]*+[1-9][\d.]*+"?, ?"?0[0.]*+"?[],]')
_LIST_OF_LEVELS = re.compile(rb'"([^"]*)"\s*:\s*\[\s*[\[{]')


def _kind(value: Any, depth: int = 0) -> Hashable:
    """Records are of one kind if they have the same keys."""
    if depth < DEEPEST and type(value) is list and value:
        return _kind(value[0], depth + 1)
    if depth >= DEEPEST or type(value) is not dict:
        return ()
    inner = [_kind(each, depth + 1) for each in value.values() if type(each) in (dict, list)]
    return *value, *inner


def _is_change(text: bytes) -> bool:
    """Whether a record lists levels, and is marked as an update or removes one with size 0."""
    lists = _LIST_OF_LEVELS.findall(text) if _MARK.search(text) or _REMOVAL.search(text) else ()
    return any(BOOK_KEY.search(key.decode("latin-1")) or key == b"updates" for key in lists)


class JsonParser:
    """It finds the layout from `head`, and is then to be fed `first_data` and what follows."""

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
        self.sample_rows, self.is_certain = len(texts), False
        with contextlib.suppress(InputError):
            self._detect(texts[:SAMPLE_ROWS])
        if not self.is_certain:
            self._detect(texts)

    def _detect(self, texts: Sequence[bytes]) -> None:
        """From the first records of each kind, leaving out any changes to a book."""
        name, sample = self._request.name, []
        # A bid that the user has named is taken, whatever its records are marked as.
        checks_levels = self._request.needs_quotes and "bid" not in self._request.columns
        quotes = [text for text in texts if not (checks_levels and _is_change(text))]
        has_changes = len(quotes) < len(texts)
        self._kinds: Counter[Hashable] = Counter()
        for start in range(0, len(quotes), _BATCH_RECORDS):
            for record in decode_records(quotes[start : start + _BATCH_RECORDS]):
                kind = _kind(record) if len(self._kinds) < _MOST_KINDS else None
                if type(record) in (dict, list) and self._kinds[kind] < SAMPLE_ROWS:
                    self._kinds[kind] += 1
                    sample.append(record)
        self._table = JsonColumns(sample)
        rows = self._table.rows(sample)[0][: max(SAMPLE_ROWS, len(sample))]
        keys = [key for key in self._table.columns if not (has_changes and key.is_of_a_level)]
        self._keys = keys = binance.keys(keys, rows) or keys
        columns = [
            replace(sample_column(index, key.name, key.cells(rows)), key=key.dotted)
            for index, key in enumerate(keys)
        ]
        has_quotes = names.names_quotes([column.name for column in columns if column.filled])
        if has_changes and not has_quotes:
            raise changes_refusal(name)
        if not keys:
            raise NoPrices(f"{name} is JSON that is damaged, or has no values. Export it again.")
        facts = {**self._origin.facts, "keys": ",".join(key.dotted or "-" for key in keys)}
        self._reader = TableReader(columns, self._request, replace(self._origin, facts=facts))
        layout = self._reader.assembler.layout
        bid = layout.columns.get("bid") if checks_levels else None
        self.is_certain = layout.is_certain
        self._reads_levels = bid is not None and keys[bid].is_of_a_level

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
        if self._reads_levels and any(map(_is_change, texts)):
            raise changes_refusal(self._request.name)
        records = decode_records(texts)
        values, sources = self._table.rows(records)
        rows = self._reader.rows(
            lambda column: self._keys[column].cells(values),
            np.array(numbers)[sources],
            lambda row: texts[sources[row]][:200].decode(errors="replace"),
        )
        if not set(map(type, records)) <= {dict, list}:
            damaged = np.array([type(record) not in (dict, list) for record in records])[sources]
            rows.bid[damaged] = rows.ask[damaged] = BAD
        unused = sources[~rows.is_priced].tolist() if self._request.needs_quotes else []
        if moved := [at for at in unused if self._has_new_quote(records[at], texts[at])]:
            note = (
                f"{self._origin.place(numbers[moved[0]])} has a bid and an ask under other keys "
                "than the records before it, and such records are left out. If they are quotes "
                "too, split the file there and give both parts."
            )
            rows = replace(rows, notes=(*rows.notes, note))
        return rows

    def _has_new_quote(self, record: Any, text: bytes) -> bool:
        """Whether a record that gave no price is the first of a kind that has a bid and an ask."""
        if len(self._kinds) >= 2 * _MOST_KINDS or (kind := _kind(record)) in self._kinds:
            return False
        self._kinds[kind] += 1
        table = JsonColumns([record])
        rows = table.rows([record])[0]
        filled = [key.name for key in table.columns if any(key.cells(rows))]
        return names.names_quotes(filled) and not _is_change(text)
