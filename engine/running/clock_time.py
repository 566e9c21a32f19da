"""A feed sampled by the clock, so that lags are times.

Each interval gives its last quote, and an empty one repeats the quote before it. A long pause is
not filled, and no pair spans it. A tick that is a little out of order counts for the interval that
the stream has reached, and so does a single tick whose time is far from both its neighbours'. If
the clock is set back, sampling starts afresh from the new time.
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
from engine.ticks import (
    LONG_PAUSE,
    LONG_PAUSES,
    QUOTES,
    SECOND,
    STEPS_BACK,
    Batch,
    Bytes,
    Ints,
    join,
    time_text,
)

_MOST_SAMPLES = 1 << 16
# A step back of more than this, and of more than an interval, is no longer a little out of order.
_DISORDER = 5 * SECOND
_COUNTS = (QUOTES, STEPS_BACK, LONG_PAUSES)
# What is found for the last tick of an interval: the interval; how many samples it gives; whether a
# break lies before the first; the time that the tick counts for; and the interval's `_COUNTS`.
_INTERVAL, _REPEATS, _IS_FRESH, _TIME, _FIRST_COUNT = range(5)


@dataclass(frozen=True)
class _Held:
    """The tick whose interval may yet get another, and the next, whose time may yet prove wrong."""

    ticks: Batch = field(default_factory=Batch)
    # What was found for the first of them.
    found: tuple[int, ...] = ()
    has_warned: bool = False


class Sampled(Feed):
    def __init__(self, feed: Feed, every: float, split_gap: float | None) -> None:
        self._feed, self._every = feed, round(every * SECOND)
        self._longest = round(split_gap * SECOND) if split_gap else LONG_PAUSE

    @property
    def source(self) -> Source:  # type: ignore[override]
        return self._feed.source

    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        return self._samples(self._feed.batches(stop), _Held(), stop)

    def resume(self, bookmark: Any, stop: Event) -> Generator[Batch, None, None]:
        return self._samples(self._feed.resume(bookmark[0], stop), bookmark[1], stop)

    def _samples(
        self, batches: Generator[Batch, None, None], held: _Held, stop: Event
    ) -> Generator[Batch, None, None]:
        with contextlib.closing(batches):
            for batch in batches:
                # Without a clock there is nothing to do, and the run refuses the first tick.
                if len(batch) and self.source.has_clock:
                    held = yield from self._sample(batch, held, is_last=False)
                elif batch.bookmark is None:
                    yield batch
                else:
                    yield replace(batch, bookmark=(batch.bookmark, held))
        if len(held.ticks) and not stop.is_set():
            yield from self._sample(Batch(), held, is_last=True)

    def _sample(self, batch: Batch, held: _Held, is_last: bool) -> Generator[Batch, None, _Held]:
        ticks = join([held.ticks, batch])
        time, disorder = ticks.time, max(self._every, _DISORDER)
        found = np.zeros((7, len(ticks)), np.int64)
        found[:, 0] = held.found or (time[0] // self._every, 0, 0, time[0], 1, 0, 0)
        judged = len(ticks) if is_last else max(len(ticks) - 1, 1)
        rules = (self._every, self._longest, disorder)
        far_back = _assign_intervals(time, breaks_of(ticks), judged, rules, found)
        found[_REPEATS, -1] = is_last
        if far_back and not held.has_warned:
            note = (
                f"Time runs backwards from {time_text(time[far_back - 1])} to "
                f"{time_text(time[far_back])}. For --every, one time that is far ahead or behind "
                "is passed over, and a clock that is set back starts the sampling afresh."
            )
            at = max(far_back - len(held.ticks), 0)
            batch = replace(batch, notes=tuple(sorted([*batch.notes, (at, note)])))
        yield from self._batches(batch, ticks, found)
        rest = join([ticks.rows(slice(judged - 1, None))])
        return _Held(rest, tuple(found[:, judged - 1].tolist()), held.has_warned or far_back > 0)

    def _batches(self, batch: Batch, ticks: Batch, found: Ints) -> Iterator[Batch]:
        """The samples, a bounded number at a time, with the batch's skips and notes among them."""
        interval, repeats, is_fresh = found[:_TIME]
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
            counts = {
                name: found[i][tick] * (repeat == 0) for i, name in enumerate(_COUNTS, _FIRST_COUNT)
            }
            yield replace(
                samples,
                time=(interval[tick] + repeat) * self._every,
                series={**samples.series, **counts},
                breaks=(is_fresh[tick] * (repeat == 0)).astype(np.uint8),
                skip_at=skip_at[skips] - start,
                skip_reason=batch.skip_reason[skips],
                notes=tuple((at - start, text) for at, text in notes if start <= at < end),
                progress=progress,
            )


@kernel()
def _assign_intervals(
    times: Ints, breaks: Bytes, judged: int, rules: tuple[int, int, int], found: Ints
) -> int:
    """Judge the first `judged` ticks. Returns the index of the first far step back, or 0."""
    every, longest, disorder = rules
    interval, _, is_fresh, before, quotes, back, pauses = found[:, 0]
    far_back = 0
    for t in range(1, judged):
        time, after = times[t], times[min(t + 1, len(times) - 1)]
        step = time - times[t - 1]
        if step < -disorder and not far_back:
            far_back = t
        if after >= before - disorder and not before - disorder <= time <= after + disorder:
            time = before
        is_break = not -disorder <= time - before <= longest or (len(breaks) > 0 and breaks[t] > 0)
        if time >= (interval + 1) * every or (is_break and time < interval * every):
            found[:, t - 1] = interval, 1, is_fresh, before, quotes, back, pauses
            found[_REPEATS, t - 1] = 1 if is_break else time // every - interval
            interval, is_fresh, quotes, back, pauses = time // every, int(is_break), 0, 0, 0
        before, quotes = time, quotes + 1
        back, pauses = back + (step < 0), pauses + (step > LONG_PAUSE)
    found[:, judged - 1] = interval, 0, is_fresh, before, quotes, back, pauses
    return far_back
