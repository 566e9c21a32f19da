"""The estimators for a program that has its ticks one at a time."""

import copy
from collections.abc import Generator, Iterable
from threading import Event
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.feed import Feed
from engine.python_results import Result, warned
from engine.running.analysis import Analysis
from engine.running.clock_time import Sampled
from engine.running.given_ticks import NANOSECONDS, NUMBERS, Tick, batch_of_arrays, one_tick
from engine.running.summarise import summarise
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch

_MOST_WAITING, _LONGEST_BATCH = 1 << 13, 1 << 18


class Stream:
    """Estimates from the ticks that it is given, in bounded memory.

    `settings` are those of `analyse`. Give times with every tick or with none, and so for signs.
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings.of(settings)
        self._waiting: list[Tick] = []
        # Whether the ticks have times, and signs. The first tick settles it.
        self._has: tuple[bool, bool] | None = None
        self._begin(Source("stream"))
        # With `every`: where the sampling stands, and the sample of the interval that is open.
        self._bookmark: object = None
        self._open: list[Batch] = []

    def update(self, bid: Any, ask: Any, time: Any = None, sign: Any = None) -> None:
        """Add one tick, or arrays of them. Bad input raises `InputError`, and nothing is added.

        `sign` is 1 for buying, -1 for selling or 0. Without it, the sign is the mid's next move.
        """
        has = (time is not None, sign is not None)
        if isinstance(bid, NUMBERS):
            tick = one_tick(bid, ask, time, sign)
            self._require(has)
            self._waiting.append(tick)
            if len(self._waiting) == _MOST_WAITING:
                self._take_waiting()
        elif len(ticks := batch_of_arrays(bid, ask, time, sign)):
            self._require(has)
            self._take_waiting()
            for first in range(0, len(ticks), _LONGEST_BATCH):
                self._take(ticks.rows(slice(first, first + _LONGEST_BATCH)))

    def result(self) -> Result:
        """What `analyse` would give for the ticks so far. More may be added afterwards."""
        self._take_waiting()
        analysis = copy.deepcopy(self._analysis) if self._open else self._analysis
        self._estimate(analysis, self._open)
        measurement = analysis.read(self._source, self._settings.window)
        return warned(summarise([measurement], self._settings, complete=True))

    def _begin(self, source: Source) -> None:
        self._source, window = source, self._settings.window or 0
        self._analysis = Analysis(self._settings, source, longest_window=window)

    def _require(self, has: tuple[bool, bool]) -> None:
        if has == self._has:
            return
        if self._has:
            name, had = ("time", self._has[0]) if has[0] != self._has[0] else ("sign", self._has[1])
            raise InputError(
                f"The earlier ticks had {'a' if had else 'no'} {name}. Give one with every tick, "
                "or with none."
            )
        signal = "column" if has[1] else "mid"
        source = Source("stream", has_clock=has[0], parameters={"signal": signal})
        self._settings.check_source(source)
        self._has = has
        self._begin(source)

    def _take_waiting(self) -> None:
        if self._waiting:
            (times, bids, asks, signs), self._waiting = zip(*self._waiting, strict=True), []
            sign = signs if self._source.signal == "column" else None
            self._take(batch_of_arrays(bids, asks, np.array(times, NANOSECONDS), sign))

    def _take(self, ticks: Batch) -> None:
        every, stop = self._settings.every, Event()
        if not every:
            self._estimate(self._analysis, [ticks])
            return
        feed = Sampled(_OneBatch(self._source, ticks), every, self._settings.split_gap)
        samples = feed.resume(self._bookmark, stop) if self._bookmark else feed.batches(stop)
        for batch in samples:
            if batch.bookmark:
                self._bookmark, self._open = batch.bookmark, list(samples)
            else:
                self._estimate(self._analysis, [batch])

    def _estimate(self, analysis: Analysis, batches: Iterable[Batch]) -> None:
        limit = self._settings.ticks
        for batch in batches:
            analysis.update(batch.rows(slice(limit - analysis.ticks)) if limit else batch)


class _OneBatch(Feed):
    """Ends with a bookmark, from which a sampling of it can go on with the next batch."""

    def __init__(self, source: Source, ticks: Batch) -> None:
        self.source, self._ticks = source, ticks

    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        yield from (self._ticks, Batch(bookmark=True))

    def resume(self, bookmark: Any, stop: Event) -> Generator[Batch, None, None]:
        return self.batches(stop)
