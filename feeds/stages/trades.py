"""Join fills to the quotes that stood before them, and merge them into signed orders.

Both come as batches, in any sizes, and the orders do not depend on those. A fill's batch has the
aggressor's side as its signal, the bid and ask of its own row or 0, and `price` and `size`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.estimators.steps import NEVER
from engine.ticks import SECOND, Batch, Ints, Skip, join, time_text
from feeds.stages.batches import chain, cut, with_notes, with_skips, without
from feeds.stages.hours import DAY, Hours
from feeds.stages.orders import OrderMaker
from feeds.stages.overlap import Overlap

# A fill that is out of order still finds its quote among this many before the furthest used.
_LOOK_BACK = 1 << 14
# Where one input has both, at most this many quotes wait for a fill, or fills for a quote.
_MOST_WAITING = 1 << 19
# Fills this long after the last quote are remarked on.
_AFTER_END = 60 * SECOND
# A quote is stale after this many times the mean pause of the recent quotes, within these limits.
_STALE_PAUSES, _RECENT_QUOTES, _STALE_LIMITS = 10, 100, (30 * SECOND, 600 * SECOND)
_EARLIEST = np.iinfo(np.int64).min


class _Clock:
    """The latest time so far of one stream, which notes the first step back."""

    def __init__(self, warning: str, place: Callable[[int], str]) -> None:
        self._warning, self._place = warning, place
        self.now = _EARLIEST

    def never_backwards(self, batch: Batch) -> tuple[Batch, Ints]:
        times = batch.time
        if len(times) and (times[0] < self.now or (times[1:] < times[:-1]).any()):
            times = np.maximum(np.maximum.accumulate(times), self.now)
            if self._warning:
                at = int(np.argmax(times != batch.time))
                place = self._place(batch.series["line"][at])
                note = f"Time runs backwards, first at {place}. {self._warning} --sort cures it."
                batch, self._warning = with_notes(batch, [(at, note)]), ""
        self.now = int(times[-1]) if len(times) else self.now
        return batch, times


class TradeJoin:
    """`is_one_input` says that the fills are rows of the quotes' own input. No quote stands for
    more than `longest_age` nanoseconds."""

    def __init__(
        self,
        maker: OrderMaker,
        overlap: Overlap,
        place: Callable[[int], str],
        is_one_input: bool,
        hours: Hours | None,
        longest_age: int = NEVER,
    ) -> None:
        self._maker, self._overlap, self._is_one_input = maker, overlap, is_one_input
        self._quote_clock = _Clock("Such a quote stands from the latest time before it.", place)
        self._fill_clock = _Clock("Such a fill keeps its place among the orders.", place)
        # Quotes that the fills have reached, those still ahead, and the fills that wait.
        self._past = self._ahead = self._fills = Batch()
        self._place, self._hours, self._longest_age = place, hours, longest_age
        self._noted: set[str] = set()
        self.quotes_ended = self.fills_ended = False

    @property
    def needs_quotes(self) -> bool:
        waits = len(self._fills) > 0 and self._fill_clock.now > self._quote_clock.now
        return not self.quotes_ended and (waits or self.fills_ended)

    def add_quotes(self, quotes: Batch) -> None:
        quotes, times = self._quote_clock.never_backwards(quotes)
        # What was skipped goes with the quote before it, which is known without waiting.
        notes = tuple((at - 1, note) for at, note in quotes.notes)
        quotes = replace(quotes, time=times, skip_at=quotes.skip_at - 1, notes=notes)
        self._overlap.see_quotes(quotes)
        self._ahead = chain([self._ahead, quotes])

    def add_fills(self, fills: Batch) -> None:
        fills, times = self._fill_clock.never_backwards(fills)
        self._overlap.fill_times.see(fills.time)
        if len(fills):  # A fill's `clock` is the latest time up to it.
            fills = replace(fills, series={**fills.series, "clock": times})
        self._fills = chain([self._fills, fills])

    def orders(self) -> Batch:
        """Hand on the orders that no later quote or fill can change."""
        ready = self._count_ready()
        passed, self._ahead = self._ahead.split(self._count_passed(ready))
        fills, self._fills = cut(self._fills, ready)
        quotes = join([self._past, passed])
        self._past = quotes.rows(slice(-_LOOK_BACK - 1, None))
        fills = self._on_quoted_days(fills)
        fills = self._with_quotes(fills, quotes) if len(fills) else fills
        next_time = self._fills.time[0] if len(self._fills) else NEVER if self.fills_ended else None
        orders = self._maker.make_orders(fills, next_time)
        self._overlap.see_orders(orders)
        series = dict(orders.series)
        clock, orders = series.pop("clock", orders.time), replace(orders, series=series)
        return _with_remarks(orders, clock, passed)

    def finish(self) -> None:
        self._overlap.finish()

    def _count_ready(self) -> int:
        count = len(self._fills)
        if not count or self.quotes_ended:
            return count
        # In one input, a fill's own row may be a quote of its time that is still held back.
        latest = max(self._quote_clock.now - self._is_one_input, _EARLIEST)
        ready = int(np.searchsorted(self._fills.series["clock"], latest, "right"))
        return max(ready, count - _MOST_WAITING) if self._is_one_input else ready

    def _count_passed(self, ready: int) -> int:
        """The quotes that lie before the first fill that waits, or else before the last fill."""
        if ready < len(self._fills):
            return int(np.searchsorted(self._ahead.time, self._fills.series["clock"][ready]))
        if self.fills_ended:
            return len(self._ahead)
        count = int(np.searchsorted(self._ahead.time, self._fill_clock.now))
        return max(count, len(self._ahead) - _MOST_WAITING) if self._is_one_input else count

    def _on_quoted_days(self, fills: Batch) -> Batch:
        """Drop the fills of days before the first quote's, and of days after the last quote's."""
        span, day_of = self._overlap.quote_times, (self._hours or Hours(0, DAY)).day_of
        if not (len(fills) and span):
            return fills
        days, (first, last) = day_of(fills.time), day_of(np.array([span.low, span.high]))
        is_outside = (days < first) | ((days > last) & self.quotes_ended)
        note = "Trades of days that the quotes do not cover are left out, the first at {}."
        fills = self._note_first(fills, is_outside, note)
        return without(fills, np.flatnonzero(is_outside), Skip.FILTERED)

    def _with_quotes(self, fills: Batch, quotes: Batch) -> Batch:
        """Give each fill its quote, or a bid of 0 if it has none."""
        before = np.searchsorted(quotes.time, fills.time) - 1
        has_earlier, clock = before >= 0, fills.series["clock"]
        late = np.flatnonzero(fills.time < clock)
        behind = np.searchsorted(quotes.time, clock[late]) - 1 - before[late]
        has_earlier[late] &= behind <= _LOOK_BACK
        if self._hours and len(quotes):  # A quote does not stand overnight.
            has_earlier &= self._hours.day_of(quotes.time[before]) == self._hours.day_of(fills.time)
        if self.quotes_ended and self._overlap.fill_times.low > self._quote_clock.now:
            has_earlier[:] = False  # No overlap, which is refused once both spans are known.
        has_own = (fills.bid > 0) & (fills.ask >= fills.bid)
        if self._is_one_input and has_own.any():  # Unless that row was dropped.
            lines = [part.series["line"] for part in (quotes, self._ahead) if len(part)]
            has_own &= np.isin(fills.series["line"], np.concatenate([before[:0], *lines]))
        bid, ask, line = (column.copy() for column in (fills.bid, fills.ask, fills.series["line"]))
        bid[~has_own] = 0
        is_joined = has_earlier & ~has_own
        note = "Fills with no earlier quote are skipped, the first at {}."
        fills = self._note_first(fills, ~(is_joined | has_own), note)
        age, stale = np.zeros((2, len(fills)), np.int64)
        age[is_joined] = fills.time[is_joined] - quotes.time[before[is_joined]]
        note = "Fills whose quote is older than --split-gap are skipped, the first at {}."
        fills = self._note_first(fills, age > self._longest_age, note)
        if len(found := np.flatnonzero(is_joined & (age <= self._longest_age))):
            standing = quotes.rows(before[found])
            bid[found], ask[found] = standing.bid, standing.ask
            line[found] = standing.series["line"]
            stale[found] = age[found] > _stale_ages(quotes.time, before[found])
        if self.quotes_ended and len(found):
            end = self._quote_clock.now
            note = (
                f"The quotes end at {time_text(end)}, but the trades go on, and from {{}} all get "
                "that last quote. Cut them off with --to."
            )
            fills = self._note_first(
                fills, ~has_own & (bid > 0) & (fills.time > end + _AFTER_END), note
            )
        return replace(
            fills, bid=bid, ask=ask, series={**fills.series, "line": line, "stale": stale}
        )

    def _note_first(self, fills: Batch, is_affected: NDArray[np.bool_], note: str) -> Batch:
        """Add the note once, with the place of the first affected fill in its braces."""
        if note in self._noted or not is_affected.any():
            return fills
        self._noted.add(note)
        at = int(np.argmax(is_affected))
        return with_notes(fills, [(at, note.format(self._place(fills.series["line"][at])))])


def _stale_ages(times: Ints, which: Ints) -> Ints:
    """The age from which each of these quotes is stale."""
    counted = np.minimum(which, _RECENT_QUOTES)
    usual_pause = (times[which] - times[which - counted]) // np.maximum(counted, 1)
    return np.clip(usual_pause * float(_STALE_PAUSES), *_STALE_LIMITS).astype(np.int64)


def _with_remarks(orders: Batch, clock: Ints, quotes: Batch) -> Batch:
    """The quotes' skips and notes come before the first order that has got as far as they."""

    def places(after: Any) -> Ints:
        return np.searchsorted(clock, np.append(_EARLIEST, quotes.time)[after + 1], "right")

    if len(quotes.skip_at):
        orders = with_skips(orders, places(quotes.skip_at), quotes.skip_reason)
    return with_notes(orders, [(int(places(at)), note) for at, note in quotes.notes], first=True)
