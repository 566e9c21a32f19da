"""A histogram of whole numbers in bounded memory, with their mean and variance.

Only occupied bins are stored, so a wild value costs one bin and leaves the others as they are.
Each distinct value has its own bin until there are too many; then bins double in width, always
holding equally many values of the data's grid.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.machine.compiled import helper, kernel
from engine.ticks import Floats, Ints, Table

_MAX_BINS = 4096
_SLOT_BITS = 13
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_SUM, _SQUARES, _RECENT_SUM, _RECENT_SQUARES = range(4)
# Summing in two levels keeps rounding small over billions of values.
_RECENT = 4096
# Values with no coarser grid than this, in units of 1e-9, count as continuous.
_CONTINUOUS = 2
_MOST_CONTINUOUS_BINS = 200


class Counts(NamedTuple):
    """Occupied bins in rising order. Bin k holds the values from k * width, up to the next."""

    bins: Ints
    counts: Ints
    width: int
    # The step of the grid that the values lie on; 0 while they are all zero.
    step: int
    mean: float
    variance: float

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def centres(self) -> Floats:
        return (
            self.bins.astype(np.float64) * self.width + max(self.width - max(self.step, 1), 0) / 2
        )

    def widened(self, factor: int) -> Counts:
        bins, counts = _gather(self.bins // factor, self.counts)
        return Counts(bins, counts, self.width * factor, self.step, self.mean, self.variance)


def pooled(parts: Sequence[Counts]) -> Counts:
    """The histogram of several runs' values together."""
    filled = [part for part in parts if part.total]
    if len(filled) < 2:
        return (filled or parts)[0]
    step = math.gcd(*(part.step for part in filled))
    width = max([part.width for part in filled if part.width > part.step > 0] or [step or 1])
    bins, counts = _gather(
        np.concatenate([part.bins * part.width // width for part in filled]),
        np.concatenate([part.counts for part in filled]),
    )
    totals = [part.total for part in filled]
    mean = float(np.average([part.mean for part in filled], weights=totals))
    squares = [part.variance + (part.mean - mean) ** 2 for part in filled]
    return Counts(bins, counts, width, step, mean, float(np.average(squares, weights=totals)))


def bulk(values: Floats, counts: Floats | Ints, width: float) -> tuple[float, float]:
    """The range of sorted `values` that is left without the far outliers."""
    running = np.cumsum(counts)
    trim = max(1.0, running[-1] * 0.02) if running[-1] >= 4 else 0.0
    low = values[np.searchsorted(running, trim, side="right")]
    high = values[np.searchsorted(running, running[-1] - trim)]
    reach = max(2 * (high - low), 10 * width)
    near = values[(values >= low - reach) & (values <= high + reach)]
    return float(near[0]), float(near[-1])


def histogram_table(name: str, counts: Counts, scale: float, point: int = 0) -> Table:
    """Occupied bins, in units of `scale`. `point` is the width to give to a lone value."""
    if point and counts.total and counts.step <= _CONTINUOUS:
        low, high = bulk(counts.centres, counts.counts, counts.width)
        wanted = min(_MOST_CONTINUOUS_BINS, 8 + 2 * math.sqrt(counts.total))
        factor = (high - low) / counts.width / wanted
        if factor > 1:
            counts = counts.widened(1 << math.ceil(math.log2(factor)))
    width = point if point and len(counts.bins) == 1 else counts.width
    return {
        name: counts.centres / scale,
        "width": np.full(len(counts.bins), width / scale),
        "count": counts.counts,
        "probability": counts.counts / max(counts.total, 1),
    }


class Histogram:
    def __init__(self) -> None:
        self._table = np.zeros((1 << _SLOT_BITS, 2), np.int64)  # Open addressing: bin, count.
        self._sums = np.zeros(4)
        self._width = 1
        self._step = self._used = self._count = self._first = 0

    def update(self, values: Ints) -> None:
        if len(values) and not self._count:
            self._first = int(values[0])
        while len(values):
            state = (self._width, self._used, self._count, self._first)
            taken, self._used = _count(values, state, self._table, self._sums)
            self._count += taken
            values = values[taken:]
            if self._used > _MAX_BINS:
                self._coarsen()

    @property
    def sums(self) -> Floats:
        """The count, the sum and the sum of squares, of the values less the first."""
        return np.append(self._count, self._sums[:2] + self._sums[2:])

    def read(self) -> Counts:
        bins, counts = self._table.take(np.flatnonzero(self._table[:, 1] > 0), axis=0).T
        order = np.argsort(bins)
        bins, counts = bins[order], counts[order]
        width, step = self._width, self._step
        if width == 1:
            step = int(np.gcd.reduce(bins))
            width = step or 1
            bins = bins // width
        if not self._count:
            return Counts(bins, counts, width, step, math.nan, math.nan)
        offset, squares = (self.sums[1:] / self._count).tolist()
        variance = max(squares - offset**2, 0.0)
        return Counts(bins, counts, width, step, self._first + offset, variance)

    def _coarsen(self) -> None:
        counts = self.read()
        while len(counts.bins) > _MAX_BINS:
            counts = counts.widened(2)
        self._width, self._step, self._used = counts.width, counts.step, len(counts.bins)
        self._table[:] = 0
        _refill(counts.bins, counts.counts, self._table)


def _gather(bins: Ints, counts: Ints) -> tuple[Ints, Ints]:
    distinct, place = np.unique(bins, return_inverse=True)
    return distinct, np.bincount(place, counts, len(distinct)).astype(np.int64)


@helper()
def _slot(table: Ints, key: int) -> int:
    slot = np.uint64(key) * _SCATTER >> np.uint64(64 - _SLOT_BITS)
    while table[slot, 0] != key and table[slot, 1]:
        slot = (slot + np.uint64(1)) & np.uint64((1 << _SLOT_BITS) - 1)
    return slot  # type: ignore[return-value]  # Unsigned, which spares a check for negatives.


@kernel()
def _refill(bins: Ints, counts: Ints, table: Ints) -> None:
    for i in range(len(bins)):
        slot = _slot(table, bins[i])
        table[slot, 0], table[slot, 1] = bins[i], counts[i]


@kernel()
def _count(
    values: Ints, state: tuple[int, int, int, int], table: Ints, sums: Floats
) -> tuple[int, int]:
    """Count values until one bin too many is in use. Returns how many, and the bins in use."""
    width, used, seen, first = state
    shift = 0
    while 1 << shift < width:
        shift += 1
    can_shift = 1 << shift == width
    recent, squares = sums[_RECENT_SUM], sums[_RECENT_SQUARES]
    taken = 0
    for value in values:
        key = value >> shift if can_shift else value // width
        slot = _slot(table, key)
        if not table[slot, 1]:
            table[slot, 0] = key
            used += 1
        table[slot, 1] += 1
        offset = float(value) - float(first)
        recent += offset
        squares += offset * offset
        taken += 1
        if (seen + taken) & (_RECENT - 1) == 0:
            sums[_SUM] += recent
            sums[_SQUARES] += squares
            recent = squares = 0.0
        if used > _MAX_BINS:
            break
    sums[_RECENT_SUM], sums[_RECENT_SQUARES] = recent, squares
    return taken, used
