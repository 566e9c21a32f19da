"""Dates and times of day that are spelled out: in a known form, by a pattern, or in bare digits."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from engine.ticks import SECOND, Ints
from feeds.files.layout import names
from feeds.files.layout.counts import UNITS, TimePart, Times, since_midnight
from feeds.files.layout.sample import CELLS_TRIED, Column, disorder, is_number
from feeds.files.scan.numbers import PADDING
from feeds.files.scan.syntax import CLOCK, DATE, LABEL, MISSING, NO_TIME
from feeds.files.scan.times import DAY, DAY_FIRST, MONTH_FIRST, clock_start, read_clock, read_date

_DATE_FIELD = re.compile("%[djxc]")
# What a spreadsheet leaves of a time: 1.71041E+12, 30:01.1 or 3/14/2024 9:30.
_SPOILED = re.compile(r"\d(\.\d{1,6})?[eE]\+?\d\d?|\d\d:\d\d\.\d")
_WITHOUT_SECONDS = re.compile(r"(.*[^\d:])?\d\d?:\d\d( ?[AaPp][Mm])?")


def read_stamp(cell: str) -> tuple[int, bool] | None:
    """The time that a date or a date and time stands for, and whether it had a time of day."""
    text = cell.encode(errors="replace") + PADDING
    for order in (DAY_FIRST, MONTH_FIRST):
        time, end = read_date(text, 0, -1, order)
        if end < 0:
            continue
        clock = clock_start(text, end, -1)
        part, end = read_clock(text, clock, -1) if clock >= 0 else (0, end)
        if end == len(text) - len(PADDING):
            return time + part, clock >= 0
    return None


def _read_clock(cell: str) -> int | None:
    text = cell.encode(errors="replace") + PADDING
    time, end = read_clock(text, 0, -1)
    return time if end == len(text) - len(PADDING) else None


def _spelled(column: Column, part: TimePart, moments: Sequence[int], has_dates: bool) -> Times:
    has_time_of_day = not has_dates or any(moment % DAY for moment in moments)
    fine = any(moment % SECOND for moment in moments)
    words = f"like {column.filled[0]}"
    return Times((part,), words, (column,), tuple(moments), has_dates, has_time_of_day, fine)


def as_written(column: Column) -> Times | None:
    """Dates, perhaps with their times; or times of day that have marks between their parts."""
    cells = column.filled[:CELLS_TRIED]
    read = {cell: read_stamp(cell) for cell in set(cells) if len(cell) >= 8 or not is_number(cell)}
    stamps = [stamp[0] for cell in cells if (stamp := read.get(cell))]
    # Some numbers spell a date by chance.
    needed = 0.9 if is_number(cells[0]) else 0.5
    if len(stamps) >= needed * len(cells) and not re.fullmatch(r"\d{8}[.,]\d*", cells[0]):
        return _spelled(column, TimePart(column.index, DATE), stamps, has_dates=True)
    return _as_clock(column, [cell for cell in cells if not is_number(cell)])


def _as_clock(column: Column, cells: Sequence[str]) -> Times | None:
    moments = [time for time in map(_read_clock, cells) if time is not None]
    if len(moments) < len(column.filled[:CELLS_TRIED]) / 2:
        return None
    return _spelled(column, TimePart(column.index, CLOCK), moments, has_dates=False)


def as_pattern(column: Column, pattern: str) -> Times | None:
    """By the whole of `--time-format`, or by its date or its time of day alone."""
    cells = column.filled[:CELLS_TRIED]
    for form in filter(None, [pattern, *re.split("[ ,]+(?=%[HI])", pattern, maxsplit=1)]):
        if form.startswith("%H%M%S") and column.is_numeric:  # As a number, it lacks leading zeros.
            found = _as_clock(column, cells)
            return found and replace(found, is_as_told=True)
        moments = [time for time in read_by_pattern(cells, form).tolist() if time != NO_TIME]
        if len(moments) >= len(cells) / 2:
            part = TimePart(column.index, LABEL, pattern=form)
            found = _spelled(column, part, moments, bool(_DATE_FIELD.search(form)))
            return replace(found, words=f"like {form}", is_as_told=True)
    return None


def read_by_pattern(cells: Sequence[str], pattern: str) -> Ints:
    import pandas as pd

    times = pd.to_datetime(list(cells), format=pattern, errors="coerce", utc=True)
    times = times.where((times.year >= 1899) & (times.year <= 2200))
    # Without a date, a time is taken to be on the first day of 1900.
    start = 0 if _DATE_FIELD.search(pattern) else -25_567 * DAY
    return np.where(times.isna(), NO_TIME, times.as_unit("ns").asi8 - start)


def as_bare_number(
    column: Column, is_named: bool, may_count: bool, follows_date: bool
) -> Times | None:
    """A time of day such as 43000: the digits of 04:30:00, or a count since midnight."""
    values, steps_back = column.values, disorder(np.diff(column.values))
    named_unit = names.time_unit(column.name)
    unit = named_unit or next((u for u in UNITS if values.max() * u <= DAY * (1 + (u < SECOND))), 1)
    is_guess = unit == SECOND and not is_named
    if is_guess and values.min() < 3600:  # Milliseconds are only this few just after midnight.
        unit = 10**6
    is_in_range = values.max() * unit <= 2 * DAY and (is_named or unit >= 10**6)
    may_count &= is_in_range and steps_back <= 1 / 10

    digits = [m[1] for cell in column.filled if (m := re.fullmatch(r"(\d{1,15})(\.\d+)?", cell))]
    width = max(6, -(-max(map(len, digits), default=0) // 3) * 3)
    seconds = np.array(digits, np.int64) // 10 ** (width - 6)
    misfits = len(column.filled) - np.count_nonzero(_are_clock_digits(seconds))
    is_in_place = is_named or ((follows_date or column.index == 0) and steps_back <= 1 / 50)
    is_tie = False
    if is_in_place and misfits <= min(len(column.filled) / 10, 4):
        # A count has no leading zero and no fixed width, and it ends before 86400.
        is_padded = any(cell[0] == "0" and len(cell) == width for cell in digits)
        is_fixed = follows_date and not is_named and {width} == set(map(len, digits)) <= {6, 9}
        verdict = seconds.min() > 86400 or _shows_digits(np.unique(seconds))
        if is_padded or is_fixed or (verdict and (is_named or may_count)):
            return _as_clock(column, column.filled[:CELLS_TRIED])
        is_tie = verdict is None and not named_unit and unit * 10 ** (width - 6) == SECOND
    return replace(since_midnight(column, unit, is_tie), is_guess=is_guess) if may_count else None


def _are_clock_digits(numbers: Ints) -> NDArray[np.bool_]:
    return (numbers < 250_000) & (numbers // 100 % 100 < 60) & (numbers % 100 < 60)


def _shows_digits(seconds: Ints) -> bool | None:
    """Whether distinct numbers leap from 59 to 100, unlike a count. None if they cannot say."""
    misfits = len(seconds) - np.count_nonzero(_are_clock_digits(seconds))
    if len(seconds) > 40 and len(np.unique(seconds // 100)) > 2 and misfits <= 4:
        return True
    return False if misfits else None


class DigitsOrCount:
    """Keeps both readings of a time such as 43000, until the rows rule one out."""

    def __init__(self, part: TimePart, sample: Column, source: str) -> None:
        self._per_second, self._source = SECOND // part.unit, source
        self._example, self._count_words = sample.filled[0], f"{UNITS[part.unit]} since midnight"
        self._seen = np.empty(0, np.int64)
        self.is_open = True
        # Markets open on the hour or the half hour.
        first = int(sample.values[0]) // self._per_second
        self.is_digits = first // 100 % 100 % 30 == 0 and first % 1800 >= 60

    def reworded(self, words: str) -> str:
        """The account of a count since midnight, put right if the times are digits."""
        digits = "hours, minutes and seconds"
        return words.replace(self._count_words, digits) if self.is_digits else words

    def watch(self, numbers: Ints) -> str:
        """Returns a warning if the first rows leave a tie, or later ones overturn the reading."""
        is_first, assumed = not len(self._seen), self.is_digits
        self._seen = np.union1d(self._seen, numbers[numbers >= 0] // self._per_second)
        if (verdict := _shows_digits(self._seen)) is not None:
            self.is_digits, self.is_open = verdict, False
        start, words = (
            f"{self._source}: times like {self._example}",
            self.reworded(self._count_words),
        )
        cure = "--time-format %H%M%S, or a unit such as s or ms, settles that."
        if is_first and self.is_open:
            return f"{start} can be a clock's digits or a count, and are read as {words}. {cure}"
        if is_first or self.is_digits == assumed:
            return ""
        return f"{start} turn out to be {words}, so the first were misread. {cure}"

    def as_count(self, numbers: Ints) -> Ints:
        if not self.is_digits:
            return numbers
        digits, fraction = np.divmod(numbers, self._per_second)
        seconds = digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100
        fits = (numbers >= 0) & _are_clock_digits(digits)
        return np.where(fits, seconds * self._per_second + fraction, MISSING)


def is_spoiled(column: Column) -> bool:
    cells = column.filled
    if all(map(_SPOILED.fullmatch, cells[:CELLS_TRIED])):
        return True
    if len(cells) < 20 or len(column.words) > len(cells) / 2:
        return False
    # The same again once the spreadsheet has written out 1.71041E+12.
    rounded = all(re.fullmatch(r"\d{6}0{4,}", word) for word in column.words) and len(cells[0]) > 10
    return rounded or all(map(_WITHOUT_SECONDS.fullmatch, column.words))
