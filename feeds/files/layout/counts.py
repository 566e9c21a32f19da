"""A way to read the time, and the times that are written as counts of some unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.ticks import SECOND, Ints
from feeds.files.layout import names
from feeds.files.layout.sample import CELLS_TRIED, Column, disorder, median
from feeds.files.scan.syntax import COUNT, NO_TIME
from feeds.files.scan.times import DAY

UNITS = {SECOND: "seconds", 10**6: "milliseconds", 10**3: "microseconds", 1: "nanoseconds"}
# In place of a unit: months have no fixed length.
_YEARS, _MONTHS = -12, -1
_EPOCH_SECONDS = (6 * 10**8, 42 * 10**8)  # 1989 to 2103.
_LATEST = 7 * 10**18
_SERIAL_1970 = 25_569
# The name, unit, zero, lowest and highest value of each part of a time with a column for each.
_PARTS = {
    "year": ("year|yr|yyyy", _YEARS, 1970, 1900, 2200),
    "month": ("month|mon|mm", _MONTHS, 1, 1, 12),
    "day": ("day|dd", DAY, 1, 1, 31),
    "hour": ("hours?|hr|hh", 3600 * SECOND, 0, 0, 24),
    "minute": ("minutes?|min|mi|mm", 60 * SECOND, 0, 0, 59),
    "second": ("seconds?|secs?|ss", SECOND, 0, 0, 60),
}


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
    # For a LABEL: its form, as `strptime` takes it.
    pattern: str = ""
    # Whether a COUNT such as 43000 may yet turn out to be the digits of 04:30:00.
    may_be_digits: bool = False


@dataclass(frozen=True)
class Times:
    """A way to read a date, a time of day or both, and what it makes of the sample."""

    parts: tuple[TimePart, ...] = ()
    words: str = "none, so ticks replay by count"
    columns: tuple[Column, ...] = ()
    # The first few times.
    moments: tuple[int, ...] = ()
    has_dates: bool = True
    has_time_of_day: bool = True
    has_fractions: bool = False
    # Whether it follows `--time-format`; and whether another unit would fit as well.
    is_as_told: bool = False
    is_guess: bool = False
    # The midnight to which a time of day is added.
    base: int = 0
    note: str = ""

    @property
    def is_count(self) -> bool:
        """Whether it rests on one number, which could be something other than a time."""
        last = self.parts[len(self.columns) - 1]
        return last.role == COUNT and last.high > 60

    @property
    def like_bars(self) -> bool:
        """Whether the rows are whole minutes apart."""
        distinct = len(set(self.moments)) == len(self.moments) > 2
        whole = all(round(time / SECOND, 2) % 60 == 0 for time in self.moments)
        return distinct and whole and len(self.parts) == len(self.columns)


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


def _counted(column: Column, part: TimePart, words: str, has_dates: bool = True) -> Times:
    moments = ((column.values[:CELLS_TRIED] - part.zero) * part.unit).round(-6)
    fine = part.unit < SECOND or not column.is_whole
    return Times((part,), words, (column,), tuple(map(int, moments)), has_dates, has_fractions=fine)


def since_epoch(column: Column, in_any_order: bool) -> Times | None:
    middle = median(column.values)
    epoch = next((epoch for epoch in EPOCHS if epoch.span[0] < middle < epoch.span[1]), None)
    # Large sizes and prices go up and down, and by a good part of their value.
    if not epoch or (not in_any_order and disorder(np.diff(column.values)) > 1 / 5):
        return None
    return _counted(column, epoch.part(column.index), epoch.words)


def since_midnight(column: Column, unit: int, may_be_digits: bool = False) -> Times:
    part = TimePart(
        column.index, COUNT, unit, high=10_000 * DAY // unit, may_be_digits=may_be_digits
    )
    return _counted(column, part, f"{UNITS[unit]} since midnight", has_dates=False)


def in_unit(column: Column, unit: int) -> Times | None:
    """A count in a unit that is known: since midnight if it is small enough, or else since 1970."""
    middle = median(column.values) * unit
    if middle <= 2 * DAY:
        return replace(since_midnight(column, unit), is_as_told=True)
    part = TimePart(column.index, COUNT, unit, high=_LATEST // unit)
    found = since_epoch(column, True) or _counted(column, part, f"{UNITS[unit]} since 1970")
    return replace(found, is_as_told=True) if middle < _LATEST else None


def as_day_numbers(column: Column, is_expected: bool, has_named_day: bool) -> Times | None:
    """Seconds since midnight have the same size as a spreadsheet's days, but rise much faster."""
    values, steps = column.values, np.diff(column.values)
    within_a_day = np.ptp(values) < 1
    is_slow = within_a_day or (not has_named_day and np.mean(np.abs(steps) > 0.01) < 0.05)
    is_steady = within_a_day and len(steps) > 1 and not (column.is_whole or disorder(steps))
    if not (
        25_000 < values.min() <= values.max() < 70_000 and is_slow and (is_expected or is_steady)
    ):
        return None
    part = TimePart(column.index, COUNT, DAY, _SERIAL_1970, 0, 100_000)
    found = _counted(column, part, "a spreadsheet's day numbers")
    return replace(found, has_time_of_day=not column.is_whole)


def in_named_parts(columns: Sequence[Column]) -> Iterator[Times]:
    """A date, and a time of day, whose parts have columns of their own."""
    header = [names.plain(column.name) for column in columns]
    for start, year in enumerate(columns[:-5]):  # Without a header, all six must be there.
        six = zip(columns[start:], _PARTS.values(), strict=False)
        is_year = not year.name and year.is_whole and 1989 <= median(year.values) <= 2100
        if is_year and all(low <= median(c.values) <= high for c, (*_, low, high) in six):
            header[start : start + 6] = _PARTS
    for wanted, fewest in ((list(_PARTS)[:3], 3), (list(_PARTS)[3:], 2)):
        found: dict[Column, TimePart] = {}
        for form, unit, zero, low, high in map(_PARTS.__getitem__, wanted):
            named = [c for c, name in zip(columns, header, strict=True) if re.fullmatch(form, name)]
            column = named[-1 if fewest == 2 else 0] if named else None  # mm is month, then minute.
            if not column or not low <= median(column.values) <= high:
                break
            found[column] = TimePart(column.index, COUNT, unit, zero, low, high)
        if len(found) >= fewest:
            words, is_date = ", ".join(wanted[: len(found)]), fewest == 3
            fine = not list(found)[-1].is_whole
            yield Times(
                tuple(found.values()), words, tuple(found), (0,), is_date, not is_date, fine
            )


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
