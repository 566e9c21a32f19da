"""The ticks themselves, in bounded memory: the latest ones, and an even sample of them all."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.steps import StepBatch
from engine.settings import Settings
from engine.source import Source
from engine.ticks import PRICE_SCALE, Batch, Table, join, time_text

_LATEST_TICKS = 1000
_MOST_SAMPLES = 2048
_SMALL_BATCH = 512


class Latest:
    """The last `size` ticks."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._batches: deque[Batch] = deque()
        self._held = 0

    def update(self, batch: Batch) -> None:
        if len(batch) > self.size:
            batch = join([batch.rows(slice(-self.size, None))])
        self._held += len(batch)
        if self._batches and len(self._batches[-1]) + len(batch) < _SMALL_BATCH:
            batch = join([self._batches.pop(), batch])
        self._batches.append(batch)
        while self._held - len(self._batches[0]) >= self.size:
            self._held -= len(self._batches.popleft())

    def read(self, count: int) -> list[Batch]:
        """The last `count` ticks, oldest first."""
        found = []
        for batch in reversed(self._batches):
            if count <= 0:
                break
            found.append(batch.rows(slice(-count, None)))
            count -= len(batch)
        return found[::-1]


class EvenSample:
    """Every `stride`-th tick; the stride doubles as the stream grows."""

    def __init__(self) -> None:
        self._kept = Batch()
        self._stride = 1
        self.seen = 0

    def update(self, batch: Batch) -> None:
        while self.seen + len(batch) > self._stride * _MOST_SAMPLES:
            self._kept = self._kept.rows(slice(None, None, 2))
            self._stride *= 2
        first = -self.seen % self._stride
        if first < len(batch):
            self._kept = join([self._kept, batch.rows(slice(first, None, self._stride))])
        self.seen += len(batch)

    def read(self) -> tuple[Batch, int]:
        return self._kept, self._stride


class Tapes(NamedTuple):
    ticks: int
    latest: Batch
    sample: Batch
    stride: int


class Tape(Estimator[Tapes]):
    def __init__(self, settings: Settings, source: Source) -> None:
        self._latest, self._sample = Latest(_LATEST_TICKS), EvenSample()

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        self._latest.update(ticks)
        self._sample.update(ticks)

    def read(self) -> Tapes:
        latest = join(self._latest.read(_LATEST_TICKS))
        return Tapes(self._sample.seen, latest, *self._sample.read())

    @classmethod
    def pool(cls, trials: Sequence[Tapes]) -> Tapes:
        return trials[0]  # Prices cannot be averaged, so the first trial is shown.

    @classmethod
    def report(cls, reading: Tapes, context: Context) -> Report:
        source, first = context.source, context.first_tick
        tables = {
            "latest": _table(
                reading.latest, first + reading.ticks - len(reading.latest), 1, source
            ),
            "course": _table(reading.sample, first, reading.stride, source),
        }
        span = {}
        if reading.ticks and source.has_clock:
            span = {"start": reading.sample.time[0], "end": reading.latest.time[-1]}
        # Only a model's panels show the course, so a stored result of a file can do without it.
        unstored = () if source.traces else ("course",)
        return Report(tables, {name: time_text(time) for name, time in span.items()}, (), unstored)


def _table(ticks: Batch, first: int, stride: int, source: Source) -> Table:
    shown = [trace for trace in source.traces if trace.name in ticks.series]
    return {
        "tick": first + stride * np.arange(len(ticks)),
        "bid": ticks.bid / PRICE_SCALE,
        "ask": ticks.ask / PRICE_SCALE,
        **{trace.name: ticks.series[trace.name] * trace.unit for trace in shown},
    }
