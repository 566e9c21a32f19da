"""A feed sampled by the clock, so that lags are times.

Each interval gives its last quote, and an empty one repeats the quote before it. A long pause is
not filled, and no pair spans it. A tick that is a little out of order counts for the interval that
the stream has reached.
"""

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any

import numpy as np

from engine.estimators.steps import breaks_of
from engine.feed import Feed
from engine.machine.compiled import kernel
from engine.source import Source
from engine.ticks import LONG_PAUSE, QUOTES, SECOND, Batch, Bytes, Ints, join

_MOST_SAMPLES = 1 << 16


@dataclass(frozen=True)
class _OpenInterval:
    """The latest tick, whose interval may yet get another."""

    tick: Batch = field(default_factory=Batch)
    interval: int = 0
    # Whether a break lies before its sample, and how many ticks no sample has counted yet.
    is_fresh: bool = False
    uncounted: int = 0


class Sampled(Feed):
    def __init__(self, feed: Feed, every: float, split_gap: float | None) -> None:
        self._feed, self._every = feed, round(every * SECOND)
        self._longest = round(split_gap * SECOND) if split_gap else LONG_PAUSE

    @property
    def source(self) -> Source:  # type: ignore[override]
        return self._feed.source

    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        return self._samples(self._feed.batches(stop), _OpenInterval(), stop)

    def resume(self, bookmark: Any, stop: Event) -> Generator[Batch, None, None]:
        return self._samples(self._feed.resume(bookmark[0], stop), bookmark[1], stop)

    def _samples(
        self, batches: Generator[Batch, None, None], last: _OpenInterval, stop: Event
    ) -> Generator[Batch, None, None]:
        with contextlib.closing(batches):
            for batch in batches:
                # Without a clock there is nothing to do, and the run refuses the first tick.
                if len(batch) and self.source.has_clock:
                    last = yield from self._sample(batch, last)
                elif batch.bookmark is None:
                    yield batch
                else:
                    yield replace(batch, bookmark=(batch.bookmark, last))
        if len(last.tick) and not stop.is_set():
            time, quotes = np.array([last.interval * self._every]), np.array([last.uncounted])
            series, breaks = (
                {**last.tick.series, QUOTES: quotes},
                np.full(1, last.is_fresh, np.uint8),
            )
            yield replace(last.tick, time=time, series=series, breaks=breaks)

    def _sample(self, batch: Batch, last: _OpenInterval) -> Generator[Batch, None, _OpenInterval]:
        ticks, unread = join([last.tick, batch]), len(last.tick)
        first = last.interval if unread else int(ticks.time[0]) // self._every
        # For each tick: its interval, how many samples it gives, and what lies before the first.
        found = np.zeros((4, len(ticks)), np.int64)
        found[:, 0] = first, 0, last.is_fresh, last.uncounted if unread else 1
        _assign_intervals(ticks.time, breaks_of(ticks), self._every, self._longest, found)
        yield from self._batches(batch, ticks, found)
        interval, _, is_fresh, uncounted = found[:, -1].tolist()
        return _OpenInterval(
            join([ticks.rows(slice(-1, None))]), interval, bool(is_fresh), uncounted
        )

    def _batches(self, batch: Batch, ticks: Batch, found: Ints) -> Iterator[Batch]:
        """The samples, a bounded number at a time, with the batch's skips and notes among them."""
        interval, repeats, is_fresh, quotes = found
        ends = np.cumsum(repeats)
        total, before = int(ends[-1]), np.append(0, ends)[len(ticks) - len(batch) :]
        skip_at, notes = before[batch.skip_at], [(before[at], text) for at, text in batch.notes]
        for start in range(0, total + 1, _MOST_SAMPLES):
            end = start + _MOST_SAMPLES
            places = np.arange(start, min(end, total))
            tick = np.searchsorted(ends, places, side="right")
            repeat, samples = places - (ends - repeats)[tick], ticks.rows(tick)
            skips, progress = (start <= skip_at) & (skip_at < end), batch.progress
            if progress:
                shares = np.interp([start, end], [0, total + 1], progress)
                progress = (float(shares[0]), float(shares[1]))
            yield replace(
                samples,
                time=(interval[tick] + repeat) * self._every,
                series={**samples.series, QUOTES: quotes[tick] * (repeat == 0)},
                breaks=(is_fresh[tick] * (repeat == 0)).astype(np.uint8),
                skip_at=skip_at[skips] - start,
                skip_reason=batch.skip_reason[skips],
                notes=tuple((at - start, text) for at, text in notes if start <= at < end),
                progress=progress,
            )


@kernel()
def _assign_intervals(time: Ints, breaks: Bytes, every: int, longest: int, found: Ints) -> None:
    interval, repeats, is_fresh, quotes = found[0], found[1], found[2], found[3]
    for t in range(1, len(time)):
        own = time[t] // every
        is_break = abs(time[t] - time[t - 1]) > longest or (len(breaks) > 0 and breaks[t] > 0)
        if own > interval[t - 1] or (is_break and own < interval[t - 1]):
            repeats[t - 1] = 1 if is_break else own - interval[t - 1]
            interval[t], is_fresh[t], quotes[t] = own, is_break, 1
        else:
            interval[t], is_fresh[t], quotes[t] = (
                interval[t - 1],
                is_fresh[t - 1],
                quotes[t - 1] + 1,
            )
