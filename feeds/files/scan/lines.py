"""The full scanner: lines of delimited text in any spelling, sound or damaged."""

import numpy as np

from engine.machine.compiled import helper, kernel
from engine.ticks import Ints
from feeds.files.rows import BAD
from feeds.files.scan.numbers import (
    CR,
    LF,
    QUOTE,
    SPACE,
    TAB,
    Text,
    byte,
    ends_line,
    field_end,
    label_code,
    read_count,
    read_price,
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
    MISSING,
    NO_TIME,
    PRICE,
    SKIP,
    START,
    TIME,
    Syntax,
)
from feeds.files.scan.times import clock_start, read_clock, read_date

_HASH, _BACKTICK, _A, _Z = b"#`AZ"
_END_OF_FILE_MARK = 0x1A


@kernel()
def scan_lines(
    text: Text,
    place: tuple[int, int, int],
    end: int,
    roles: Ints,
    syntax: Syntax,
    last_date: Ints,
    out: Ints,
    header: Text,
) -> tuple[int, int, int]:
    """Scan the lines that start before `end`, until `out` is full or a line is too long.

    `place` is a position, the number of the line that starts there, and the rows in `out`. The
    result is the place reached. It also runs uncompiled, so nothing here may count on overflow.
    """
    at, line, count = place
    delimiter, decimal, grouped = syntax.delimiter, syntax.decimal, syntax.grouped
    while at < end and count < out.shape[1]:
        line_start, row = at, np.uint64(count)
        if word(text, at) & 0xFFFFFF == 0xBFBBEF:
            at += 3  # The byte-order mark of a file that was appended to another.
        start, slot, fields, time = at, FIRST_FIELD, 0, 0
        whole = timed = True
        priced = False
        while True:
            role = roles[np.uint64(fields)] if fields < len(roles) else SKIP
            stop = delimiter
            if byte(text, at) <= QUOTE:
                at = _past_blanks(text, at, -1 if delimiter == SPACE else delimiter)
                if byte(text, at) == QUOTE:
                    stop, at = QUOTE, _past_blanks(text, at + 1, QUOTE)
            after, value, extra = at, 0, 0
            if role == PRICE:
                value, after = read_price(text, at, stop, decimal, grouped, syntax.price_power)
            elif role == COUNT:
                value, extra, after = read_count(text, at, stop, decimal, grouped)
            elif role == DATE or role == CLOCK:  # noqa: SIM109
                clock = at
                if role == DATE:
                    value, after = _recall_date(text, at, stop, syntax.date_order, last_date)
                    clock = clock_start(text, after, stop) if after >= 0 else -1
                if clock >= 0:
                    extra, after = read_clock(text, clock, stop)
            else:
                after = field_end(text, at, stop)
                whole &= fields < syntax.most_fields or after == at
                if role == LABEL:
                    value, extra = label_code(text, at, after), at
            fields += 1

            tidy = after >= 0 and stop == delimiter != SPACE
            if tidy and (byte(text, after) == delimiter or ends_line(text, after)):
                at = after
            else:
                at, tidy = _leave_field(text, at, after, stop, delimiter)
            if role == DATE or role == CLOCK:  # noqa: SIM109
                time, timed = time + (value + extra) * tidy, timed and tidy
            elif role == PRICE:
                out[np.uint64(slot), row] = value if tidy else BAD
                priced, slot = priced or (tidy and value > 0), slot + 1
            elif role == SKIP:
                whole &= tidy
            else:
                out[np.uint64(slot), row] = value if tidy else MISSING
                out[np.uint64(slot + 1), row] = extra
                slot += 2
            if ends_line(text, at):
                break
            at += delimiter != SPACE

        if at - start > LONGEST_LINE:
            return line_start, line, count
        whole &= fields >= syntax.fewest_fields
        if not whole:
            for slot in range(FIRST_FIELD, out.shape[0]):
                out[slot, row] = BAD  # Which is also MISSING.
        out[TIME, row], out[LINE, row], out[START, row] = time if timed else NO_TIME, line, start
        sound = whole and timed and priced and (byte(text, start) != _HASH or roles[0] == LABEL)
        count += sound or _is_row(text, start, at, delimiter, fields >= len(roles), header)
        # A NUL and a line break stand for a run of NULs in the middle of a line.
        line += at == start or byte(text, at - 1) != 0
        at += 2 if byte(text, at) == CR and byte(text, at + 1) == LF else 1
    return at, line, count


@helper(forceinline=True)
def _recall_date(text: Text, at: int, stop: int, order: int, last: Ints) -> tuple[int, int]:
    """Most rows repeat the date of the row before, which two comparisons of words can tell.

    `last` holds that date's first eight bytes, its last seven and the next, its length and value.
    """
    after = at + int(last[2])
    if last[2] and word(text, at) == last[0] and word(text, after - 7) == last[1]:
        return int(last[3]), after
    date, after = read_date(text, at, stop, order)
    if 7 <= after - at <= 15:
        last[0], last[1], last[2], last[3] = word(text, at), word(text, after - 7), after - at, date
    return date, after


@helper(forceinline=True)
def _past_blanks(text: Text, at: int, stop: int) -> int:
    while byte(text, at) != stop and (byte(text, at) == SPACE or byte(text, at) == TAB):
        at += 1
    return at


@helper()
def _leave_field(text: Text, start: int, after: int, stop: int, delimiter: int) -> tuple[int, bool]:
    """The delimiter or line end behind a field, and whether only blanks and a quote came first."""
    tidy = after >= 0
    at = after if tidy else start
    if stop == QUOTE:
        closing = field_end(text, at, QUOTE)
        tidy &= _past_blanks(text, at, QUOTE) == closing and byte(text, closing) == QUOTE
        at = closing + (byte(text, closing) == QUOTE)
    end = field_end(text, at, delimiter)
    tidy &= _past_blanks(text, at, delimiter) >= end
    return _past_blanks(text, end, -1) if delimiter == SPACE else end, tidy


@helper()
def _is_row(text: Text, start: int, end: int, delimiter: int, whole: bool, header: Text) -> bool:
    """Whether a doubtful line is data, rather than a comment, a blank or the header again."""
    blank, repeated = True, end - start == len(header)
    for at in range(start, end):
        blank &= byte(text, at) in (delimiter, SPACE, TAB, QUOTE, _END_OF_FILE_MARK)
        repeated = repeated and byte(text, at) == byte(header, at - start)
    if blank or repeated:
        return False
    if byte(text, start) == _HASH:
        # A spreadsheet writes #N/A or ##### into a cell that it cannot show.
        mark = byte(text, field_end(text, start, delimiter) - 1)
        second = byte(text, start + 1)
        return whole and (mark == second == _HASH or (_A <= second <= _Z and mark <= _Z))
    return byte(text, start) != _BACKTICK
