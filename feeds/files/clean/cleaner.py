"""One stream of rows, cleaned into quotes, fills or both."""

from collections.abc import Iterator

import numpy as np

from engine.errors import InputError
from engine.ticks import Batch
from feeds.files.clean.fills import FillCleaner
from feeds.files.clean.labels import LabelFilter, numbered
from feeds.files.clean.line_index import LineIndex
from feeds.files.clean.midnight import Midnights
from feeds.files.clean.quotes import QuoteCleaner
from feeds.files.clean.sift import NOT_MINE, RowArrays
from feeds.files.options import ReadOptions
from feeds.files.rows import SYMBOL, VENUE, Origin, RowKinds, Rows

# Whether a batch has quotes or fills, and the batch.
Cleaned = tuple[RowKinds, Batch]


class Cleaner:
    """All that a stream remembers is here, so a copy of it can go on from where it was made."""

    def __init__(
        self, name: str, options: ReadOptions, places: LineIndex, wanted: RowKinds
    ) -> None:
        self._name, self._options, self._places, self.wanted = name, options, places, wanted
        self.symbols, self.venues = (
            LabelFilter(SYMBOL, options.symbol),
            LabelFilter(VENUE, options.venue),
        )
        self._fills = FillCleaner(name, options, places)
        self._quotes = QuoteCleaner(name, options, places)
        # The input that is being read.
        self._origin: Origin | None = None
        self._midnights = Midnights()
        self._warned: set[str] = set()

    @property
    def last_time(self) -> int | None:
        """The time of the last quote that was handed on."""
        return self._quotes.seams.last_time

    def clean(self, rows: Rows) -> Iterator[Cleaned]:
        """Yield the batches that are ready, then raise any fault. Modifies `rows` in place."""
        notes, columns = (*rows.notes, *self._check_label_columns(rows)), self._columns(rows)
        if self.symbols.is_mixed:  # Read on, only to tell how many rows each symbol has.
            if self.symbols.is_uncountable:
                self._refuse_mixed()
            return
        is_other = not self._origin or rows.origin.name != self._origin.name
        if rows.origin.facts and is_other and not (len(columns.marks) and columns.marks.all()):
            self._check_clock(rows.origin)
            self._origin, self._midnights = rows.origin, Midnights()
            self._fills.begin_input(rows)
            yield from _as(RowKinds.QUOTES, self._quotes.begin_input(rows))
        if rows.origin.has_clock and not rows.origin.has_dates:
            wanted = np.flatnonzero(rows.is_priced & (np.resize(columns.marks, len(rows.bid)) == 0))
            if (first := self._midnights.add_days(columns.time, wanted)) is not None:
                place = rows.origin.place(rows.line[first])
                notes += (f"The times pass midnight at {place}, and go on into the next day.",)
        if notes:
            kind = RowKinds.FILLS if self.wanted is RowKinds.FILLS else RowKinds.QUOTES
            yield kind, Batch(notes=tuple((0, note) for note in notes))
        if self.wanted is RowKinds.FILLS:
            yield from _as(RowKinds.FILLS, self._fills.clean(columns, rows))
            return
        if self.wanted is RowKinds.BOTH and rows.fills:
            marks = np.resize(columns.marks, len(rows.bid))
            is_fill = (rows.fills.price > 0) & (rows.bid >= 0) & (marks == 0)
            yield from _as(
                RowKinds.FILLS, self._fills.clean(columns, rows, np.flatnonzero(is_fill))
            )
            marks[is_fill & (rows.bid == 0) & (rows.ask == 0)] = NOT_MINE
            columns = columns._replace(marks=marks)
        yield from _as(RowKinds.QUOTES, self._quotes.clean(columns, rows.excerpt))

    def wait(self, is_long: bool) -> Iterator[Cleaned]:
        """There is nothing to read for now."""
        self._refuse_mixed()
        if is_long:
            yield RowKinds.QUOTES, self._quotes.stop_waiting()

    def flush(self) -> Iterator[Cleaned]:
        """Hand on the quotes that are held back, because a fault has ended the stream."""
        if not self.symbols.is_mixed:
            yield from _as(RowKinds.QUOTES, self._quotes.flush())

    def finish(self) -> Iterator[Cleaned]:
        self._refuse_mixed()
        self.symbols.require_wanted(self._name)
        self.venues.require_wanted(self._name)
        yield from _as(RowKinds.FILLS, self._fills.finish())
        if RowKinds.QUOTES in self.wanted:
            yield from _as(RowKinds.QUOTES, self._quotes.finish())

    def _refuse_mixed(self) -> None:
        if self.symbols.is_mixed:
            raise self.symbols.refusal(self._name)

    def _check_label_columns(self, rows: Rows) -> Iterator[str]:
        """Refuse --symbol or --venue without its column. With two streams, only warn."""
        for choice in (self.symbols, self.venues):
            if lack := choice.lacks_column(rows):
                if not self._options.trades:
                    raise InputError(f"{lack} Leave it out, or name the column with --columns.")
                if lack not in self._warned:
                    self._warned.add(lack)
                    yield f"{lack} All its rows are taken."

    def _columns(self, rows: Rows) -> RowArrays:
        """The rows as arrays, with other symbols and venues marked, and lines that name inputs."""
        marks, others = self.symbols.unwanted(rows), self.venues.unwanted(rows)
        marks = marks | others if len(marks) and len(others) else max(marks, others, key=len)
        line = rows.line
        if VENUE in rows.labels:
            names, indices = numbered(rows.labels[VENUE])
            offsets = [self._places.offset(rows.origin, self.venues.spelling(n)) for n in names]
            line = line + np.array(offsets)[indices]
        elif offset := self._places.offset(rows.origin):
            line = line + offset
        columns = RowArrays(rows.time, rows.bid, rows.ask, line, marks)
        return columns if rows.sign is None else columns._replace(sign=rows.sign)

    def _check_clock(self, origin: Origin) -> None:
        if self._origin and self._origin.has_clock != origin.has_clock:
            raise InputError(
                f"Of {self._origin.name} and {origin.name} only one has times, so they cannot form "
                "one stream. Use datui batch, or skip the times.",
                retry=() if self._options.columns else ["--columns", "time=-"],
            )
        if not origin.has_clock and (flag := self._options.needs_clock):
            columns = "--trade-columns" if self.wanted is RowKinds.FILLS else "--columns"
            raise InputError(
                f"{origin.name} has no times, which {flag} needs. "
                f"Leave that out, or name the time column with {columns}."
            )


def _as(kind: RowKinds, batches: Iterator[Batch]) -> Iterator[Cleaned]:
    return ((kind, batch) for batch in batches)
