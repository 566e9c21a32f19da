"""The quick scanner, for lines that are spelled in the plainest way.

It stops at any other line, and leaves that to the scanner in `lines`, which would read these lines
just the same. Being small, it compiles in a fraction of the time, and most files need no more.
"""

import numpy as np

from engine.machine.compiled import helper, kernel
from engine.ticks import SECOND, Bytes, Ints
from feeds.files.scan.numbers import (
    COLON,
    CR,
    LF,
    MINUS,
    PLUS,
    POINT,
    POWERS,
    QUOTE,
    SPACE,
    byte,
    label_code,
    read_digits,
    word,
)
from feeds.files.scan.syntax import (
    CLOCK,
    COUNT,
    DATE,
    FIRST_FIELD,
    LABEL,
    LINE,
    LONGEST_LINE,
    PRICE,
    SKIP,
    START,
    TIME,
    Syntax,
)

DELIMITERS = b",;|\t"
_T, _Z, _HASH, _BACKTICK = b"TZ#`"
_MIDNIGHT = int.from_bytes(b"00:00:00", "little")
# Added to the difference from midnight, this sets the top bit of each byte that is out of place.
_SLACK = int.from_bytes(b"\x76\x76\x7f\x76\x76\x7f\x76\x76", "little")
_ZEROS, _DIGIT_SLACK = (int.from_bytes(mark * 8, "little") for mark in (b"0", b"\x76"))
_FIVE_BYTES = 2**40 - 1
_TOP_BITS = int.from_bytes(b"\x80" * 8, "little", signed=True)


@kernel()
def scan_plain(
    text: Bytes,
    place: tuple[int, int, int],
    end: int,
    roles: Ints,
    syntax: Syntax,
    last_date: Ints,
    out: Ints,
) -> tuple[int, int, int]:
    """Takes and returns what `scan_lines` does. The only date that it knows is the last one."""
    start, line, count = place
    delimiter, decimal, power = syntax.delimiter, syntax.decimal, syntax.price_power
    # A mark that is not known yet, or that is also the delimiter, is left to the full scanner.
    decimal = decimal if decimal and decimal != delimiter else -1
    count_decimal = decimal if syntax.grouped else POINT
    date_head, date_tail, date_length, date = last_date[0], last_date[1], last_date[2], last_date[3]
    while start < end and count < out.shape[1]:
        first = byte(text, start)
        if first <= _HASH or first == delimiter or first == _BACKTICK or first > 127:  # noqa: SIM109
            break
        at, row, slot, time, fields, mark = start, np.uint64(count), FIRST_FIELD, 0, 0, delimiter
        while mark == delimiter:
            role = roles[np.uint64(fields)] if fields < len(roles) else SKIP
            begin = at
            if role == DATE:
                at += date_length
                tail = word(text, at - 7) if date_length else ~date_tail
                if tail != date_tail or word(text, begin) != date_head:
                    return start, line, count
                time += date
                if tail >> 56 == SPACE or tail >> 56 == _T:
                    role, at = CLOCK, at + 1
            if role == CLOCK:
                clock, at = _read_clock(text, at)
                if at < 0:
                    return start, line, count
                time += clock
            elif role == PRICE or role == COUNT:  # noqa: SIM109
                whole, at = _read_eight(text, at) if role == COUNT else (0, at)
                whole, at = read_digits(text, at, whole)
                width, fraction, places = at - begin, 0, 0
                if width and byte(text, at) == (decimal if role == PRICE else count_decimal):
                    fraction, after = read_digits(text, at + 1, 0)
                    places, at = after - at - 1, after
                if role == PRICE:
                    if width + power > 18 or places > power:
                        return start, line, count
                    whole *= POWERS[np.uint64(power)]
                    out[np.uint64(slot), row] = whole + fraction * POWERS[np.uint64(power - places)]
                    slot += 1
                else:
                    # Nanoseconds since 1970 have 19 digits, and begin with a 1.
                    too_long = width + places > 18 + (not places and byte(text, begin) == 0x31)
                    if too_long or places > 9:
                        return start, line, count
                    out[np.uint64(slot), row] = whole if width else -1
                    out[np.uint64(slot + 1), row] = fraction * POWERS[np.uint64(9 - places)]
                    slot += 2
            elif role != DATE:
                while byte(text, at) > CR and byte(text, at) != delimiter:
                    at += 1
                if at > begin and (byte(text, begin) <= QUOTE or fields >= syntax.most_fields):
                    return start, line, count
                if role == LABEL:
                    out[np.uint64(slot), row] = label_code(text, begin, at)
                    out[np.uint64(slot + 1), row] = begin
                    slot += 2
            at += byte(text, at) == SPACE
            mark, at, fields = byte(text, at), at + 1, fields + 1
        if (
            (mark != LF and mark != CR)
            or fields < syntax.fewest_fields
            or at - start > LONGEST_LINE
        ):
            break
        out[TIME, row], out[LINE, row], out[START, row] = time, line, start
        start, line, count = at + (mark == CR and byte(text, at) == LF), line + 1, count + 1
    return start, line, count


@helper(forceinline=True)
def _read_eight(text: Bytes, at: int) -> tuple[int, int]:
    """Eight digits at once and their end, as a count since 1970 begins; or else none."""
    digits = word(text, at) ^ _ZEROS
    if (digits + _DIGIT_SLACK | digits) & _TOP_BITS:
        return 0, at
    pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF
    fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF
    return (fours * 10_000 + (fours >> 32)) & 0xFFFF_FFFF, at + 8


@helper(forceinline=True)
def _read_clock(text: Bytes, at: int) -> tuple[int, int]:
    """093000123, or 09:30:00 with perhaps a fraction and a Z or +01:00; and its end, or -1."""
    digits = word(text, at) ^ _MIDNIGHT
    if (digits + _SLACK | digits) & _TOP_BITS:
        value, end = read_digits(text, at, 0)
        hour, minute, milliseconds = value // 10**7, value // 10**5 % 100, value % 10**5
        fits = end - at == 9 and hour < 24 and minute < 60 and milliseconds < 60_000
        return ((hour * 60 + minute) * 60_000 + milliseconds) * 10**6, end if fits else -1
    pairs = digits * 10 + (digits >> 8)
    hour, minute, second = pairs & 0xFF, pairs >> 24 & 0xFF, pairs >> 48 & 0xFF
    if hour > 23 or minute > 59 or second > 59:
        return 0, -1
    time, at = ((hour * 60 + minute) * 60 + second) * SECOND, at + 8
    if byte(text, at) == POINT or byte(text, at) == COLON:
        fraction, end = read_digits(text, at + 1, 0)
        if not 1 < end - at <= 10:
            return 0, -1
        time, at = time + fraction * POWERS[np.uint64(10 + at - end)], end
    mark = byte(text, at)
    if mark != PLUS and mark != MINUS:
        return time, at + (mark == _Z)
    digits = (word(text, at + 1) ^ _MIDNIGHT) & _FIVE_BYTES
    pairs = digits * 10 + (digits >> 8)
    offset = ((pairs & 0xFF) * 60 + (pairs >> 24 & 0xFF)) * 60 * SECOND
    end = -1 if (digits + _SLACK | digits) & _TOP_BITS else at + 6
    return time - offset if mark == PLUS else time + offset, end
