"""Times that are written as numbers: counts of some unit, from some start."""

from typing import NamedTuple

import numpy as np

from engine.ticks import SECOND, Ints
from feeds.files.layout import names
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.scan.syntax import COUNT, NO_TIME
from feeds.files.scan.times import DAY

UNITS = {SECOND: "seconds", 10**6: "milliseconds", 10**3: "microseconds", 1: "nanoseconds"}
# In place of a unit: months have no fixed length.
YEARS, MONTHS = -12, -1
_EPOCH_SECONDS = (6 * 10**8, 42 * 10**8)  # 1989 to 2103.
_LATEST = 7 * 10**18


class TimePart(NamedTuple):
    """A column that adds to the time. A COUNT adds (its value - zero) * unit nanoseconds."""

    column: int
    role: int = COUNT
    unit: int = 1
    zero: int = 0
    # The values that it may have.
    low: int = 0
    high: int = 0
    # Whether it counts from an epoch, so that each value shows its own unit.
    is_epoch: bool = False


class Epoch(NamedTuple):
    words: str
    unit: int
    # Its count at the start of 1970.
    zero: int = 0

    @property
    def span(self) -> tuple[int, int]:
        low, high = (self.zero + seconds * SECOND // self.unit for seconds in _EPOCH_SECONDS)
        return low, high

    def part(self, column: int) -> TimePart:
        high = self.zero + _LATEST // self.unit
        return TimePart(column, COUNT, self.unit, self.zero, self.zero, high, True)


# Nanoseconds up to 1991 are as large as .NET's ticks, which are likelier and so come first.
EPOCHS = [
    Epoch(".NET ticks, of 100 ns since the year 1", 100, 62_135_596_800 * 10**7),
    Epoch("Windows file times, of 100 ns since 1601", 100, 11_644_473_600 * 10**7),
    *(Epoch(f"{words} since 1970", unit) for unit, words in UNITS.items()),
]


def epoch_of(column: Column, in_any_order: bool = False) -> Epoch | None:
    values = column.values if column.is_numeric else np.empty(0)
    # Large sizes and prices go up and down, and by a good part of their value.
    if not (in_any_order or names.is_time(column.name)) and disorder(np.diff(values)) > 1 / 5:
        return None
    middle = median(values)
    return next((epoch for epoch in EPOCHS if epoch.span[0] < middle < epoch.span[1]), None)


def counted_time(parts: list[tuple[TimePart, tuple[Ints, Ints]]]) -> Ints:
    """What some counts add up to, given the whole parts and billionths of each; or NO_TIME."""
    sums: dict[bool, Ints] = {}
    wrong = []
    for part, (whole, billionths) in parts:
        unit: int | Ints = part.unit
        zero: int | Ints = part.zero
        low: int | Ints = part.low
        high: int | Ints = part.high
        least, most = int(whole.min()), int(whole.max())
        if part.is_epoch and not _are_all_in(part, least, most):
            unit, zero, low, high = _own_units(part, whole)
        if np.any(least < low) or np.any(most > high):
            wrong.append((whole < low) | (whole > high))
        time = (whole - zero) * np.abs(unit)
        if part.unit == DAY:  # A spreadsheet's days are good to the millisecond.
            time += (billionths * 864 + 5000) // 10**4 * 10**6
        elif part.unit > SECOND and not part.is_epoch:
            time += billionths * (part.unit // SECOND)
        elif part.unit > 0 and billionths.any():
            time += (billionths * unit + SECOND // 2) // SECOND
        in_months = part.unit < 0
        sums[in_months] = sums[in_months] + time if in_months in sums else time
    time = sums[False]
    if True in sums:
        time += np.clip(sums[True], -840, 2772).astype("M8[M]").astype("M8[ns]").view(np.int64)
    for rows in wrong:
        time[rows] = NO_TIME
    return time


def _are_all_in(part: TimePart, least: int, most: int) -> bool:
    low, high = Epoch("", part.unit, part.zero).span
    return bool(max(low, EPOCHS[0].span[1] * (part.unit == 1)) <= least and most <= high)


def _own_units(part: TimePart, whole: Ints) -> Ints:
    """A file may change from milliseconds to microseconds, as Binance's did."""
    own = [(whole >= epoch.span[0]) & (whole <= epoch.span[1]) for epoch in EPOCHS]
    parts = [*(epoch.part(part.column) for epoch in EPOCHS), part]
    rules = np.array([(each.unit, each.zero, each.low, each.high) for each in parts])
    return rules[np.select(own, list(range(len(EPOCHS))), len(EPOCHS))].T
