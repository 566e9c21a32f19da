"""Dates and times of day that are spelled out: in a known form, by a pattern, or in bare digits."""

import functools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from engine.ticks import SECOND, Ints
from feeds.files.layout import names
from feeds.files.layout.counts import UNITS, Count, Numbers, since_midnight
from feeds.files.layout.sample import CELLS_TRIED, Column, disorder, is_number
from feeds.files.layout.time_reading import TimePart, TimeReading
from feeds.files.rows import Labels
from feeds.files.scan.numbers import PADDING
from feeds.files.scan.syntax import CLOCK, COUNT, DATE, LABEL, MISSING, NO_TIME
from feeds.files.scan.times import DAY, DAY_FIRST, MONTH_FIRST, clock_start, read_clock, read_date

# What a spreadsheet leaves of a time: 1.71041E+12, 30:01.1 or 3/14/2024 9:30.
_SPOILED = re.compile(r"\d(\.\d{1,6})?[eE]\+?\d\d?|\d\d:\d\d\.\d")
_WITHOUT_SECONDS = re.compile(r"(.*[^\d:])?\d\d?:\d\d( ?[AaPp][Mm])?")


def read_stamp(cell: str) -> int | None:
    """The time that a date, or a date and time, stands for."""
    text = cell.encode(errors="replace") + PADDING
    for order in (DAY_FIRST, MONTH_FIRST):
        time, end = read_date(text, 0, -1, order)
        if end < 0:
            continue
        clock = clock_start(text, end, -1)
        part, end = read_clock(text, clock, -1) if clock >= 0 else (0, end)
        if end == len(text) - len(PADDING):
            return time + part
    return None


def _read_clock(cell: str) -> int | None:
    text = cell.encode(errors="replace") + PADDING
    time, end = read_clock(text, 0, -1)
    return time if end == len(text) - len(PADDING) else None


def _spelled(part: TimePart, moments: Sequence[int | None], has_dates: bool) -> TimeReading | None:
    """A reading, if half of the first cells gave a time. `moments` are what they gave."""
    column, found = part.columns[0], tuple(t for t in moments if t is not None and t != NO_TIME)
    if len(found) < len(column.filled[:CELLS_TRIED]) / 2:
        return None
    has_time_of_day = not has_dates or any(moment % DAY for moment in found)
    is_fine = any(moment % SECOND for moment in found)
    return TimeReading(
        (part,), f"like {column.filled[0]}", found, has_dates, has_time_of_day, is_fine
    )


def as_written(column: Column) -> TimeReading | None:
    """Dates, perhaps with their times; or times of day that have marks between their parts."""
    cells = column.filled[:CELLS_TRIED]
    read = {cell: read_stamp(cell) for cell in set(cells) if len(cell) >= 8 or not is_number(cell)}
    stamps = list(map(read.get, cells))
    # Some numbers spell a date by chance.
    is_chance = stamps.count(None) > len(cells) / 10 or re.match(r"\d{8}[.,]", cells[0])
    if is_number(cells[0]) and is_chance:
        return None
    dates = _spelled(TimePart((column,), DATE), stamps, has_dates=True)
    return dates or _as_clock(column, [cell for cell in cells if not is_number(cell)])


def _as_clock(column: Column, cells: Sequence[str]) -> TimeReading | None:
    moments = list(map(_read_clock, cells[:CELLS_TRIED]))
    return _spelled(TimePart((column,), CLOCK), moments, has_dates=False)


def as_pattern(column: Column, pattern: str) -> TimeReading | None:
    """By the whole of `--time-format`, or by its date or its time of day alone."""
    for form in [pattern, *re.split("[ ,]+(?=%[HI])", pattern, maxsplit=1)]:
        if form.startswith("%H%M%S") and column.is_numeric:  # As a number, it lacks leading zeros.
            return _as_clock(column, column.filled)
        read = functools.partial(_read_by_pattern, form)
        moments = _parse_all(column.filled[:CELLS_TRIED], form).tolist()
        if found := _spelled(
            TimePart((column,), LABEL, read), moments, "%d" in form or "%j" in form
        ):
            return replace(found, words=f"like {form}")
    return None


def _read_by_pattern(pattern: str, cells: Labels) -> Ints:
    return _parse_all(list(cells.names.values()), pattern)[cells.codes]


def _parse_all(cells: Sequence[str], pattern: str) -> Ints:
    import pandas as pd

    times = pd.to_datetime(list(cells), format=pattern, errors="coerce", utc=True)
    times = times.where((times.year >= 1899) & (times.year <= 2200))
    # Without a date, a time is taken to be on the first day of 1900.
    start = 0 if "%d" in pattern or "%j" in pattern else -25_567 * DAY
    return np.where(times.isna(), NO_TIME, times.as_unit("ns").asi8 - start)


def _likeliest_unit(column: Column, is_named: bool) -> int:
    """The unit of a count since midnight: the one in its name, or the coarsest that fits."""
    highest = column.values.max()
    # Milliseconds are as few as seconds only just after midnight.
    may_be_seconds = highest <= 86400 and (is_named or column.values.min() >= 3600)
    fitting = (unit for unit in (10**6, 10**3) if highest * unit <= 2 * DAY)
    return names.time_unit(column.name) or (SECOND if may_be_seconds else next(fitting, 1))


def as_bare_number(
    column: Column, is_named: bool, may_count: bool, follows_date: bool
) -> TimeReading | None:
    """A time of day such as 43000: the digits of 04:30:00, or a count since midnight."""
    unit, steps_back = _likeliest_unit(column, is_named), disorder(np.diff(column.values))
    is_in_range = column.values.max() * unit <= 2 * DAY and (is_named or unit >= 10**6)
    count = (
        since_midnight(column, unit) if may_count and is_in_range and steps_back <= 0.1 else None
    )

    digits = [m[1] for cell in column.filled if (m := re.fullmatch(r"(\d{1,15})([.,]\d+)?", cell))]
    width = max(6, -(-max(map(len, digits), default=0) // 3) * 3)
    seconds = np.array(digits, np.int64) // 10 ** (width - 6)
    misfits = len(column.filled) - np.count_nonzero(_are_clock_digits(seconds))
    is_in_place = is_named or ((follows_date or column.index == 0) and steps_back <= 1 / 50)
    if not is_in_place or misfits > min(len(column.filled) / 10, 4):
        return count

    # It can be digits. A count has no leading zero and no fixed width, and it ends before 86400.
    is_padded = any(cell[0] == "0" and len(cell) == width for cell in digits)
    is_fixed = follows_date and not is_named and {width} == set(map(len, digits)) <= {6, 9}
    verdict = seconds.min() > 86400 or _shows_digits(np.unique(seconds))
    if is_padded or is_fixed or (verdict and (is_named or count)):
        return _as_clock(column, column.filled)
    is_same_scale = unit * 10 ** (width - 6) == SECOND
    if count and verdict is None and is_same_scale and not names.time_unit(column.name):
        return replace(count, parts=(TimePart((column,), COUNT, DigitsOrCount(column, unit)),))
    return count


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

    def __init__(self, column: Column, unit: int) -> None:
        self._count = Count(f"{UNITS[unit]} since midnight", unit)
        self._per_second, self._example = SECOND // unit, column.filled[0]
        # The distinct whole seconds so far, while both readings fit them.
        self._seen: Ints | None = np.empty(0, np.int64)
        # Markets open on the hour or the half hour.
        first = int(column.values[0]) // self._per_second
        self._is_digits = first // 100 % 100 % 30 == 0 and first % 1800 >= 60
        # Set if the first rows leave a tie, or if later ones overturn the reading.
        self.warning = ""

    def reworded(self, words: str) -> str:
        """The account of a count since midnight, put right if the times are digits."""
        digits = "hours, minutes and seconds"
        return words.replace(self._count.words, digits) if self._is_digits else words

    def __call__(self, numbers: Numbers) -> Ints:
        whole, billionths = numbers
        if self._seen is not None:
            self._weigh(self._seen, whole[whole >= 0] // self._per_second)
        if self._is_digits:
            digits, fraction = np.divmod(whole, self._per_second)
            seconds = digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100
            fits = (whole >= 0) & _are_clock_digits(digits)
            whole = np.where(fits, seconds * self._per_second + fraction, MISSING)
        return self._count.read((whole, billionths))

    def _weigh(self, earlier: Ints, seconds: Ints) -> None:
        self._seen, assumed = np.union1d(earlier, seconds), self._is_digits
        finding = "can be a clock's digits or a count, and are read as"
        if (verdict := _shows_digits(self._seen)) is not None:
            self._seen, self._is_digits, finding = None, verdict, "turn out to be"
        if (self._is_digits != assumed) if len(earlier) else (verdict is None):
            self.warning = (
                f"times like {self._example} {finding} {self.reworded(self._count.words)}. "
                "--time-format %H%M%S, or a unit such as s or ms, reads them right from the start."
            )


def is_spoiled(column: Column) -> bool:
    cells = column.filled
    if all(map(_SPOILED.fullmatch, cells[:CELLS_TRIED])):
        return True
    if len(cells) < 20 or len(column.words) > len(cells) / 2:
        return False
    # The same again once the spreadsheet has written out 1.71041E+12.
    rounded = all(re.fullmatch(r"\d{6}0{4,}", word) for word in column.words) and len(cells[0]) > 10
    return rounded or all(map(_WITHOUT_SECONDS.fullmatch, column.words))
