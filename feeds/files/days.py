"""One pass over a stream, cut into a feed for each calendar day.

The cut comes after cleaning and before trades are joined, so that no quote stands overnight.
"""

from collections import defaultdict, deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from datetime import timedelta
from threading import Event
from typing import cast

import numpy as np

from engine.errors import InputError, UsageError
from engine.feed import Feed
from engine.source import Source
from engine.ticks import EPOCH, Batch, Skip
from feeds.files.clean.cleaner import Cleaned
from feeds.files.feed import RowFeed
from feeds.files.options import ReadOptions, parse_moment
from feeds.files.rows import RowKinds
from feeds.files.stream import one_ahead
from feeds.stages.hours import DAY

# Earlier than any tick.
_NO_DAY = -(10**9)


def date_of(day: int) -> str:
    return (EPOCH + timedelta(days=day)).date().isoformat()


def only_day(options: ReadOptions, day: int) -> ReadOptions:
    """The options with which a replay takes this day alone."""
    start = max(filter(None, [date_of(day), options.from_]), key=parse_moment)
    end = min(filter(None, [date_of(day + 1), options.to]), key=parse_moment)
    return replace(options, from_=start, to=end)


class _DayCutter:
    """A cleaned stream, read only until it has passed the day that is asked for.

    A day ends with the first batch of the `leading` kind that has none of it, so that ticks which
    are a little out of order still reach their own day.
    """

    def __init__(self, stream: Iterator[Cleaned], leading: RowKinds) -> None:
        self._stream, self._leading = stream, leading
        self._waiting: dict[int, deque[Cleaned]] = defaultdict(deque)
        # The notes that came before any tick, on how the input is read. Every day gets them.
        self._opening: list[Cleaned] = []
        # The day that is being given out; the earliest day in the last batch of the leading kind;
        # and the day of the last tick that was read.
        self._day = self._reached = self._latest = _NO_DAY
        self._failure: Exception | None = None
        self.share: float | None = None
        # The days of the ticks that came after their day had been passed.
        self.late: set[int] = set()

    def next_day(self) -> int | None:
        """Pass what is left of the present day. Returns the next one that has any ticks."""
        for _ in self.rest_of_day():
            pass
        return min(self._waiting, default=None)

    def begin(self, day: int) -> None:
        self._day = day
        self._waiting = defaultdict(deque, {d: b for d, b in self._waiting.items() if d >= day})

    def whole_day(self) -> Iterator[Cleaned]:
        while self._reached == _NO_DAY and self._read():
            pass
        yield from self._opening
        yield from self.rest_of_day()

    def rest_of_day(self) -> Iterator[Cleaned]:
        while True:
            while self._waiting.get(self._day):
                yield self._waiting[self._day].popleft()
            if self._reached > self._day or not self._read():
                break
        self._waiting.pop(self._day, None)

    def _read(self) -> bool:
        """Returns False at the end. A fault is raised again for every day that it would cut off."""
        if self._failure:
            raise self._failure
        try:
            kind, batch = next(self._stream)
        except StopIteration:
            return False
        except Exception as error:
            self._failure = error
            raise
        self.share = batch.progress[1] if batch.progress else self.share
        counted = batch.skip_reason != Skip.FILTERED  # Such rows may be of any day.
        batch = replace(
            batch,
            skip_at=batch.skip_at[counted],
            skip_reason=batch.skip_reason[counted],
            bookmark=None,
        )
        if len(batch):
            parts = dict(_by_day(batch))
            self._latest = int(batch.time[-1] // DAY)
            self._reached = min(parts) if kind is self._leading else self._reached
        elif self._latest == _NO_DAY:
            parts = {}
            self._opening += [(kind, Batch(notes=batch.notes))] * bool(batch.notes)
        else:
            parts = {} if batch.is_blank else {self._latest: batch}
        for day, part in parts.items():
            if day >= self._day:
                self._waiting[day].append((kind, part))
            elif len(part):
                self.late.add(day)
        return True


def _by_day(batch: Batch) -> Iterator[tuple[int, Batch]]:
    """A skipped row or a note goes with the tick that follows it, or else with the last tick."""
    if (first := int(batch.time.min() // DAY)) == batch.time.max() // DAY:
        yield first, batch
        return
    days = np.append(batch.time, batch.time[-1]) // DAY
    for day in np.unique(days[np.flatnonzero(np.diff(days, prepend=first - 1))]).tolist():
        own, skips = np.flatnonzero(days[:-1] == day), days[batch.skip_at] == day
        notes = [(int(own.searchsorted(at)), note) for at, note in batch.notes if days[at] == day]
        skip_at, reasons = own.searchsorted(batch.skip_at[skips]), batch.skip_reason[skips]
        yield day, replace(batch.rows(own), skip_at=skip_at, skip_reason=reasons, notes=(*notes,))


class Days:
    """The days in order. Each day's feed must be read, if at all, before the next is asked for."""

    def __init__(self, feed: RowFeed, split_gap: float | None, stop: Event) -> None:
        feed = cast(RowFeed, feed.with_split_gap(split_gap)) if split_gap else feed
        self.feed, self.stamp = feed, feed.stamp()
        quotes, fills = feed.cleaned(stop)
        self.quotes = _DayCutter(one_ahead(quotes), RowKinds.QUOTES)
        self.fills = _DayCutter(fills, RowKinds.FILLS) if fills else None
        self._given: set[int] = set()

    def __iter__(self) -> Iterator[tuple[int, Feed]]:
        while (day := self.quotes.next_day()) is not None:
            if not self.feed.source.has_clock:
                raise UsageError(
                    f"{self.feed.source.name} has no times, which --per day needs. "
                    "Leave it out, or name the time column with --columns."
                )
            self._given.add(day)
            for cutter in filter(None, (self.quotes, self.fills)):
                cutter.begin(day)
            yield day, _DayFeed(self, day)
            if self.fills:
                self.fills.next_day()
        if self.fills:  # Their input may yet come back to a day that has been given.
            self.fills.begin(-_NO_DAY)
            self.fills.next_day()

    @property
    def out_of_order(self) -> list[int]:
        """The days that one pass could not give whole, because the input came back to them."""
        return sorted(self.quotes.late | (self.fills.late & self._given if self.fills else set()))


class _DayFeed(Feed):
    repeatable = False

    def __init__(self, days: Days, day: int) -> None:
        self._days, self.estimators = days, days.feed.estimators
        options = only_day(days.feed.options, day)
        self._span = {"from": options.from_, "to": options.to}

    @property
    def source(self) -> Source:  # type: ignore[override]
        whole = self._days.feed.source
        return replace(whole, parameters={**whole.parameters, **self._span})

    def stamp(self) -> list[object]:
        return [*self._days.stamp, self._span]

    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        days, count = self._days, 0
        fills = days.fills.whole_day() if days.fills else None
        for batch in days.feed.ticks_of(days.quotes.whole_day(), fills, stop):
            count += len(batch)
            yield batch
        if count < 2:
            raise InputError("This day has fewer than the two ticks that are needed.")
