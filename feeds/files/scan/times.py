"""Reading dates and times of day from bytes, under the conventions of `numbers`."""

import numpy as np

from engine.machine.compiled import helper
from engine.ticks import SECOND
from feeds.files.scan.numbers import (
    COLON,
    COMMA,
    MINUS,
    PLUS,
    POINT,
    SPACE,
    ZERO,
    Text,
    byte,
    is_digit,
    read_digits,
    word,
)

# The order of a date whose first number is not a four-digit year.
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = range(3)
DAY = 86400 * SECOND
_SLASH, _A, _M, _P, _Z = b"/ampz"
_DAYS, _SIX_BYTES = int.from_bytes(b" days ", "little"), 2**48 - 1
_BEFORE_CLOCK = tuple(b" T_-,:D")
_MONTHS = np.array(
    [int.from_bytes(n) for n in b"jan feb mar apr may jun jul aug sep oct nov dec".split()]
)
_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_DAYS_BEFORE = np.cumsum(_MONTH_DAYS)


@helper(forceinline=True)
def _is_letter(text: Text, at: int) -> bool:
    return _A <= byte(text, at) | 32 <= _Z


@helper(forceinline=True)
def _two_digits(text: Text, at: int) -> int:
    return byte(text, at) * 10 + byte(text, at + 1) - 11 * ZERO


@helper()
def read_date(text: Text, at: int, stop: int, order: int) -> tuple[int, int]:
    """The date's midnight in nanoseconds, and where the date ends."""
    first = second = third = first_digits = named_month = found = 0
    if read_digits(text, at, 0)[1] - at >= 8:  # 20240108, maybe with the time right behind.
        first = _two_digits(text, at) * 100 + _two_digits(text, at + 2)
        second, third = _two_digits(text, at + 4), _two_digits(text, at + 6)
        first_digits, found, at = 4, 3, at + 8
    while found + (named_month > 0) < 3:
        mark = byte(text, at)
        if is_digit(text, at):
            value, end = read_digits(text, at, 0)
            if end - at > 4 or end - at == 3:
                return 0, -1
            if found == 0:
                first, first_digits = value, end - at
            elif found == 1:
                second = value
            else:
                third = value
            found, at = found + 1, end
        elif _is_letter(text, at):  # A month, or else a weekday or the "th" of 8th.
            letters = (mark << 16 | byte(text, at + 1) << 8 | byte(text, at + 2)) | 0x202020
            for index in range(12):
                named_month = index + 1 if letters == _MONTHS[index] else named_month
            while _is_letter(text, at):
                at += 1
        elif mark != stop and (mark in (MINUS, _SLASH, POINT, COMMA, SPACE) or mark > 127):
            at += 1
        else:
            return 0, -1
    while byte(text, at) > 127:  # The last character of 2024年1月8日.
        at += 1
    if named_month and first_digits != 4 and second < 100 and byte(text, at) == COLON:
        return 0, -1  # That was the hour of Jan 2 09:30:00 2020, not its year.
    if named_month:
        year, month, day = second, named_month, first
        if first_digits == 4:
            year, day = first, second
    elif first_digits == 4 or order == YEAR_FIRST:
        year, month, day = first, second, third
    elif order == DAY_FIRST:
        year, month, day = third, second, first
    else:
        year, month, day = third, first, second
    if year < 100:
        year += 2000 if year < 70 else 1900
    leap = int(year % 4 == 0 and (year % 100 != 0 or year % 400 == 0))
    if not (1900 <= year <= 2200 and 1 <= month <= 12):
        return 0, -1
    if not 1 <= day <= _MONTH_DAYS[month] + leap * (month == 2):
        return 0, -1
    leap_days = (year - 1) // 4 - (year - 1) // 100 + (year - 1) // 400 - 477
    days = (year - 1970) * 365 + leap_days + int(_DAYS_BEFORE[month - 1]) + leap * (month > 2)
    return (days + day - 1) * DAY, at


@helper(forceinline=True)
def clock_start(text: Text, at: int, stop: int) -> int:
    """Where a time of day begins after a date that ends at `at`, or -1 if none follows."""
    while byte(text, at) != stop and byte(text, at) in _BEFORE_CLOCK:
        at += 1
    return at if is_digit(text, at) else -1


@helper(forceinline=True)
def read_clock(text: Text, at: int, stop: int) -> tuple[int, int]:
    """Nanoseconds since midnight, less any offset from UTC, and where the time ends."""
    usual = byte(text, at + 2) == COLON and byte(text, at + 5) == COLON and stop != COLON
    for place in (0, 1, 3, 4, 6, 7):
        usual &= is_digit(text, at + place)
    if usual:
        hour, minute = _two_digits(text, at), _two_digits(text, at + 3)
        second, at = _two_digits(text, at + 6), at + 8
        fraction = 0
    else:
        hour, minute, second, fraction, at = _read_unusual_clock(text, at, stop)
        if at < 0:
            return 0, -1
    mark = byte(text, at)
    if mark != stop and mark in (POINT, COMMA, COLON, SPACE) and is_digit(text, at + 1):
        fraction, at = _read_fraction(text, at + 1)
    offset = 0
    if byte(text, at) >= SPACE and (byte(text, at) != stop or stop == SPACE):
        hour, offset, at = _read_zone(text, at, stop, hour)
    if hour > 24 or minute > 59 or second > 60:
        return 0, -1
    return ((hour * 60 + minute - offset) * 60 + second) * SECOND + fraction, at


@helper(forceinline=True)
def _read_fraction(text: Text, at: int) -> tuple[int, int]:
    fraction, unit = 0, SECOND
    while is_digit(text, at):
        unit //= 10
        fraction += (byte(text, at) - ZERO) * unit
        at += 1
    return fraction, at


@helper()
def _read_unusual_clock(text: Text, at: int, stop: int) -> tuple[int, int, int, int, int]:
    """9:05, 09.05.00, or 090500 with or without a fraction and leading zeros."""
    value, end = read_digits(text, at, 0)
    if word(text, end) & _SIX_BYTES == _DAYS and value == 0:  # As pandas writes a duration.
        at = end + 6
        value, end = read_digits(text, at, 0)
    mark, digits = byte(text, end), end - at
    if digits in (1, 2) and mark != stop and mark in (COLON, POINT, MINUS):
        minute, after = read_digits(text, end + 1, 0)
        second, last = 0, after
        if byte(text, after) == mark:
            second, last = read_digits(text, after + 1, 0)
        elif byte(text, after) == POINT:  # 05:00.1 is what a spreadsheet leaves of 09:05:00.1.
            value, minute, second = 0, value, minute
        fits = 1 < after - end <= 3 and last - after in (0, 2, 3)
        return value, minute, second, 0, last if fits else -1
    if not 0 < digits <= 15:
        return 0, 0, 0, 0, -1
    places = (max(digits - 6, 0) + 2) // 3 * 3
    clock, fraction = value // 10**places, value % 10**places * 10 ** (9 - places)
    return clock // 10000, clock // 100 % 100, clock % 100, fraction, end


@helper()
def _read_zone(text: Text, at: int, stop: int, hour: int) -> tuple[int, int, int]:
    """Past AM or PM, a zone's name and an offset: the hour, the offset in minutes, the end."""
    offset = 0
    while True:
        start = at + (byte(text, at) == SPACE)
        mark, end = byte(text, start), start
        if _is_letter(text, start):
            while _is_letter(text, end):
                end += 1
            if end - start == 2 and byte(text, start + 1) | 32 == _M and mark | 32 in (_A, _P):
                hour = hour % 12 + (12 if mark | 32 == _P else 0)
            elif start > at and stop == SPACE:
                return hour, offset, at  # That word is the next field.
        elif mark in (PLUS, MINUS) and is_digit(text, start + 1):
            hours, end = read_digits(text, start + 1, 0)
            minutes = 0
            if end - start > 5:
                return hour, offset, -1
            if end - start > 3:
                hours, minutes = hours // 100, hours % 100
            elif byte(text, end) == COLON and is_digit(text, end + 1) and is_digit(text, end + 2):
                minutes, end = _two_digits(text, end + 1), end + 3
            offset = (hours * 60 + minutes) * (1 if mark == PLUS else -1)
        else:
            return hour, offset, at
        at = end
