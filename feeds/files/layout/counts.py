"""Times that are written as numbers: counts of some unit, from some start."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.ticks import SECOND, Ints
from feeds.files.layout import names
from feeds.files.layout.sample import CELLS_TRIED, Column, disorder, median
from feeds.files.layout.time_reading import TimePart, TimeReading, add_times
from feeds.files.scan.syntax import COUNT, NO_TIME
from feeds.files.scan.times import DAY

UNITS = {SECOND: "seconds", 10**6: "milliseconds", 10**3: "microseconds", 1: "nanoseconds"}
# The whole parts of some numbers, and their billionths.
Numbers = tuple[Ints, Ints]
# The names and the range of each part of a time that has a column for each.
_PARTS = {
    "year": ("year|yr|yyyy", 1900, 2200),
    "month": ("month|mon|mm", 1, 12),
    "day": ("day|dd", 1, 31),
    "hour": ("hours?|hr|hh", 0, 24),
    "minute": ("minutes?|min|mi|mm", 0, 59),
    "second": ("seconds?|secs?|ss", 0, 60),
}


class Count(NamedTuple):
    words: str
    # In nanoseconds.
    unit: int
    # The count at the start of 1970, or at midnight; and the time beyond which it is wrong.
    zero: int = 0
    latest: int = 7 * 10**18

    def read(self, numbers: Numbers, is_in_range: bool = False) -> Ints:
        whole, billionths = numbers
        time, highest = (whole - self.zero) * self.unit, self.zero + self.latest // self.unit
        if self.unit == DAY:  # A spreadsheet's days are good to the millisecond.
            time += (billionths * 864 + 5000) // 10**4 * 10**6
        elif self.unit > SECOND:
            time += billionths * (self.unit // SECOND)
        elif billionths.any():
            time += (billionths * self.unit + SECOND // 2) // SECOND
        if not is_in_range:
            time[(whole < self.zero) | (whole > highest)] = NO_TIME
        return time

    def is_recent(self, counts: Ints | float) -> Any:
        """Whether they fall in the years 1989 to 2103."""
        low, high = (self.zero + seconds * SECOND // self.unit for seconds in _RECENT_SECONDS)
        return (low <= counts) & (counts <= high)

    def read_any_epoch(self, numbers: Numbers) -> Ints:
        """A file may change from milliseconds to microseconds, as Binance's did."""
        whole = numbers[0]
        is_usual = _epoch_of(int(whole.min())) == _epoch_of(int(whole.max())) == self
        time = self.read(numbers, is_in_range=is_usual)
        for epoch in () if is_usual else reversed(_EPOCHS):
            time = np.where(epoch.is_recent(whole), epoch.read(numbers), time)
        return time

    def of(self, column: Column) -> TimeReading:
        part = TimePart((column,), COUNT, self.read_any_epoch if self in _EPOCHS else self.read)
        moments = tuple(map(int, ((column.values[:CELLS_TRIED] - self.zero) * self.unit).round(-6)))
        is_fine = self.unit < SECOND or not column.is_whole
        return TimeReading((part,), self.words, moments, has_fractions=is_fine, unit=self.unit)


_RECENT_SECONDS = (6 * 10**8, 42 * 10**8)
# Nanoseconds up to 1991 are as large as .NET's ticks, which are likelier and so come first.
_EPOCHS = [
    Count(".NET ticks, of 100 ns since the year 1", 100, 62_135_596_800 * 10**7),
    Count("Windows file times, of 100 ns since 1601", 100, 11_644_473_600 * 10**7),
    *(Count(f"{words} since 1970", unit) for unit, words in UNITS.items()),
]


def _epoch_of(count: float) -> Count | None:
    return next((epoch for epoch in _EPOCHS if epoch.is_recent(count)), None)


def since_epoch(column: Column, in_any_order: bool) -> TimeReading | None:
    # Large sizes and prices go up and down, and by a good part of their value.
    is_in_order = in_any_order or disorder(np.diff(column.values)) <= 1 / 5
    epoch = _epoch_of(median(column.values))
    return epoch.of(column) if epoch and is_in_order else None


def since_midnight(column: Column, unit: int) -> TimeReading:
    count = Count(f"{UNITS[unit]} since midnight", unit, latest=10_000 * DAY)
    return replace(count.of(column), has_dates=False)


def in_unit(column: Column, unit: int) -> TimeReading:
    """A count in a unit that is known: since midnight if it is small enough, or else since 1970."""
    if median(column.values) * unit <= 2 * DAY:
        return since_midnight(column, unit)
    return since_epoch(column, True) or Count(f"{UNITS[unit]} since 1970", unit).of(column)


def as_day_numbers(column: Column, is_expected: bool, has_named_day: bool) -> TimeReading | None:
    """Seconds since midnight have the same size as a spreadsheet's days, but rise much faster."""
    values, steps = column.values, np.diff(column.values)
    within_a_day = np.ptp(values) < 1
    is_slow = within_a_day or (not has_named_day and np.mean(np.abs(steps) > 0.01) < 0.05)
    is_steady = within_a_day and len(steps) > 1 and not (column.is_whole or disorder(steps))
    if values.min() > 25_000 and values.max() < 70_000 and is_slow and (is_expected or is_steady):
        days = Count("a spreadsheet's day numbers", DAY, 25_569).of(column)
        return replace(days, has_time_of_day=not column.is_whole)
    return None


def in_named_parts(columns: Sequence[Column]) -> Iterator[TimeReading]:
    """A date, and a time of day, whose parts have columns of their own."""
    header = [names.plain(column.name) for column in columns]
    for start, year in enumerate(columns[:-5]):  # Without a header, all six must be there.
        six = zip(columns[start:], _PARTS.values(), strict=False)
        is_year = not year.name and year.is_whole and 1989 <= median(year.values) <= 2100
        if is_year and all(low <= median(c.values) <= high for c, (_, low, high) in six):
            header[start : start + 6] = _PARTS
    found: dict[str, Column] = {}
    for part, (form, low, high) in _PARTS.items():
        for column, name in zip(columns, header, strict=True):
            is_free = column not in found.values()  # mm may be the month and then the minute.
            if is_free and re.fullmatch(form, name) and low <= median(column.values) <= high:
                found.setdefault(part, column)
    if {"year", "month", "day"} <= set(found):
        date = TimePart((found["year"], found["month"], found["day"]), COUNT, _read_date)
        yield TimeReading((date,), "year, month, day", (0,), has_time_of_day=False)
    if {"hour", "minute"} <= set(found):
        used = {part: found[part] for part in ("hour", "minute", "second") if part in found}
        clock = TimePart(tuple(used.values()), COUNT, _read_clock)
        is_fine = not clock.columns[-1].is_whole
        yield TimeReading((clock,), ", ".join(used), (0,), has_dates=False, has_fractions=is_fine)


def _read_date(years: Numbers, months: Numbers, days: Numbers) -> Ints:
    year, month = years[0], months[0]
    fits = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12)
    firsts = np.where(fits, (year - 1970) * 12 + month - 1, 0).astype("M8[M]").astype("M8[ns]")
    day = Count("", DAY, zero=1, latest=30 * DAY).read(days)
    return add_times(np.where(fits, firsts.view(np.int64), NO_TIME), day)


def _read_clock(hours: Numbers, minutes: Numbers, seconds: Numbers | None = None) -> Ints:
    time = Count("", 3600 * SECOND, latest=DAY).read(hours)
    time = add_times(time, Count("", 60 * SECOND, latest=3599 * SECOND).read(minutes))
    return add_times(time, Count("", SECOND, latest=60 * SECOND).read(seconds)) if seconds else time
