"""The batch of ticks that every feed yields and every estimator takes."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Signs = NDArray[np.int8]
Bytes = NDArray[np.uint8]
# Named columns of one length.
Table = Mapping[str, NDArray[Any]]

# Prices are whole numbers of 1e-9, times whole nanoseconds since 1970.
PRICE_SCALE = 10**9
SECOND = 10**9
# The highest price at which bid + ask still fits in an int64.
MAX_PRICE = 4 * 10**18
LONG_PAUSE = 3600 * SECOND
EPOCH = datetime(1970, 1, 1)
# Series of a sampled feed. Of the input's ticks that each sample accounts for: how many there are,
# how many are earlier than the tick before, and how many follow a long pause.
QUOTES, STEPS_BACK, LONG_PAUSES = "quotes", "steps_back", "long_pauses"


class Skip(IntEnum):
    """Why a row of input gave no tick."""

    BAD = 1
    CROSSED = 2
    ONE_SIDED = 3
    FILTERED = 4


def _none() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Batch:
    """Consecutive ticks, with what was skipped or noticed among them.

    Skips and notes carry the index of the tick they precede, so that a run that stops in the
    middle of a batch accounts for exactly the rows it has passed.
    """

    time: Ints = field(default_factory=_none)
    bid: Ints = field(default_factory=_none)
    ask: Ints = field(default_factory=_none)
    signal: Signs | None = None
    # Further values per tick: a model's inner state, or a file's line numbers.
    series: Mapping[str, Ints] = field(default_factory=dict)
    skip_at: Ints = field(default_factory=_none)
    skip_reason: Ints = field(default_factory=_none)
    notes: tuple[tuple[int, str], ...] = ()
    # The share of the whole input that lies before this batch, and before the next.
    progress: tuple[float, float] | None = None
    # 1 where no pair may span from the tick before to this one.
    breaks: Bytes | None = None
    # In a batch without ticks: what `Feed.resume` needs to go on after it. It never changes.
    bookmark: object = None

    def __post_init__(self) -> None:
        # Kernels index these without bounds checks.
        columns = [self.time, self.bid, self.ask, *self.series.values()]
        marks = [mark for mark in (self.signal, self.breaks) if mark is not None]
        if any(c.dtype != np.int64 for c in columns) or any(
            c.shape != (len(self),) for c in (*columns, *marks)
        ):
            raise ValueError("a batch needs int64 arrays of one length")

    def __len__(self) -> int:
        return len(self.bid)

    @property
    def is_blank(self) -> bool:
        """A feed yields a blank batch to say that it is waiting for more."""
        return not (len(self) or len(self.skip_at) or self.notes) and self.bookmark is None

    def rows(self, which: slice | NDArray[Any]) -> Batch:
        """Some of the ticks alone, without skips, notes or progress."""
        return Batch(
            self.time[which],
            self.bid[which],
            self.ask[which],
            None if self.signal is None else self.signal[which],
            {name: values[which] for name, values in self.series.items()},
            breaks=None if self.breaks is None else self.breaks[which],
        )

    def split(self, count: int) -> tuple[Batch, Batch]:
        """The first `count` ticks with all that precedes them, and the rest."""
        cut = int(np.searchsorted(self.skip_at, count))
        before = after = None
        if self.progress:
            start, end = self.progress
            middle = start + (end - start) * count / max(len(self), 1)
            before, after = (start, middle), (middle, end)
        head = replace(
            self.rows(slice(count)),
            skip_at=self.skip_at[:cut],
            skip_reason=self.skip_reason[:cut],
            notes=tuple(note for note in self.notes if note[0] < count),
            progress=before,
        )
        rest = replace(
            self.rows(slice(count, None)),
            skip_at=self.skip_at[cut:] - count,
            skip_reason=self.skip_reason[cut:],
            notes=tuple((at - count, text) for at, text in self.notes if at >= count),
            progress=after,
        )
        return head, rest


def join(batches: Sequence[Batch]) -> Batch:
    """A copy of the ticks of several batches of one feed, as one."""
    batches = [batch for batch in batches if len(batch)]
    if not batches:
        return Batch()
    signals = [batch.signal for batch in batches if batch.signal is not None]
    breaks = None
    if any(batch.breaks is not None for batch in batches):
        each = [np.zeros(len(b), np.uint8) if b.breaks is None else b.breaks for b in batches]
        breaks = np.concatenate(each)
    return Batch(
        np.concatenate([batch.time for batch in batches]),
        np.concatenate([batch.bid for batch in batches]),
        np.concatenate([batch.ask for batch in batches]),
        np.concatenate(signals) if signals else None,
        {name: np.concatenate([b.series[name] for b in batches]) for name in batches[0].series},
        breaks=breaks,
    )


def scaled_prices(prices: Floats) -> Ints:
    """Prices from 0 up to the limit, as whole numbers of 1e-9.

    Only the 15 digits that a double is sure of are kept, so that a large price stays on its grid.
    """
    unsure = 10 ** np.searchsorted([1e6, 1e7, 1e8, 1e9], prices, side="right")
    return np.rint(prices * (PRICE_SCALE / unsure)).astype(np.int64) * unsure


def decimals(grid: int) -> int:
    """The decimal places that prices need, if all are multiples of `grid`."""
    return next(places for places in range(10) if grid % 10 ** (9 - places) == 0)


@functools.lru_cache(maxsize=512)  # The timeline asks for the same ones in every frame.
def time_text(time: int) -> str:
    """A tick's time as `2024-01-08 09:30:00.250`, with as many decimals as it needs."""
    seconds, fraction = divmod(int(time), SECOND)
    text = (EPOCH + timedelta(seconds=seconds)).isoformat(" ")
    digits = f"{fraction:09d}"
    while digits.endswith("000"):
        digits = digits[:-3]
    return f"{text}.{digits}" if digits else text
