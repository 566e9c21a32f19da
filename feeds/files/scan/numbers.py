"""Reading a number or a label from bytes, for the scanner and for detection alike.

The bytes end in a line break and some padding, so no loop here can run off the end. A position
of -1 means that the text is not what was expected.
"""

import numpy as np

from engine.machine.compiled import helper
from engine.ticks import MAX_PRICE, Bytes
from feeds.files.rows import UNCHANGED, Fault
from feeds.files.scan.syntax import MISSING

Text = Bytes | bytes
PADDING = b"\n" * 16
LF, CR, TAB, SPACE, QUOTE, APOSTROPHE = b"\n\r\t \"'"
ZERO, PLUS, MINUS, POINT, COMMA, COLON = b"0+-.,:"
# In place of a decimal mark that no number has shown yet.
EITHER_MARK = "\0"
_EITHER_MARK = ord(EITHER_MARK)
_E = ord("e")
_UNREADABLE, _TOO_HIGH, _TOO_LOW, _NEGATIVE = map(int, Fault)
_HASH_BITS = 2**62 - 1
POWERS = 10 ** np.arange(19)
_LARGEST = (2**63 - 1) // POWERS


@helper(forceinline=True)
def byte(text: Text, at: int) -> int:
    # An unsigned index spares the check for negatives; adding 0 widens the byte.
    return text[np.uint64(at)] + 0


@helper(forceinline=True)
def word(text: Text, at: int) -> int:
    """Eight bytes as one signed number; the compiler makes this a single load."""
    value = ((byte(text, at + 7) ^ 128) - 128) << 56
    for place in range(7):
        value |= byte(text, at + place) << 8 * place
    return value


@helper(forceinline=True)
def ends_line(text: Text, at: int) -> bool:
    return byte(text, at) == LF or byte(text, at) == CR


@helper(forceinline=True)
def ends_field(text: Text, at: int, stop: int) -> bool:
    """`stop` is the byte that ends the field: the delimiter, or a closing quote."""
    return byte(text, at) == stop or ends_line(text, at)


@helper(forceinline=True)
def field_end(text: Text, at: int, stop: int) -> int:
    while not ends_field(text, at, stop) and not (stop == SPACE and byte(text, at) == TAB):
        at += 1
    while stop == QUOTE and byte(text, at) == QUOTE and byte(text, at + 1) == QUOTE:
        at += 2  # A doubled quote stands for one.
        while not ends_field(text, at, stop):
            at += 1
    return at


@helper(forceinline=True)
def label_code(text: Text, at: int, end: int) -> int:
    """A hash of the bytes."""
    code = 0
    while at < end:
        code = (code * 1099511628211 + byte(text, at)) & _HASH_BITS
        at += 1
    return code


@helper(forceinline=True)
def is_digit(text: Text, at: int) -> bool:
    return (byte(text, at) - ZERO) & 0xFF < 10


@helper(forceinline=True)
def read_digits(text: Text, at: int, value: int) -> tuple[int, int]:
    """Append a run of digits to `value`. The caller checks that they were few enough to fit."""
    while (byte(text, at) - ZERO) & 0xFF < 10:
        value = value * 10 + byte(text, at) - ZERO
        at += 1
    return value, at


@helper(forceinline=True)
def read_price(
    text: Text, at: int, stop: int, decimal: int, grouped: bool, power: int
) -> tuple[int, int]:
    """A price times 10^power, or its `Fault`, and where it ends."""
    value, end = read_digits(text, at, 0)
    whole_digits, places = end - at, 0
    if byte(text, end) == decimal != stop and decimal:
        point = end + 1
        value, end = read_digits(text, point, value)
        places = end - point
    if ends_field(text, end, stop) and 0 < whole_digits <= 18 - power and places <= power:
        return value * int(POWERS[np.uint64(power - places)]), end
    if ends_field(text, at, stop):
        return UNCHANGED, at
    negative = byte(text, at) == MINUS
    mantissa, exponent, end = read_number(text, at + negative, stop, decimal, grouped)
    if end < 0:
        return _UNREADABLE, end
    if mantissa == 0:
        return UNCHANGED, end
    value = shifted(mantissa, exponent + power)
    if negative or value == 0:  # That must not pass for a side that is unchanged.
        return _NEGATIVE if negative else _TOO_LOW, end
    return value if 0 < value <= MAX_PRICE else _TOO_HIGH, end


@helper(forceinline=True)
def read_count(text: Text, at: int, stop: int, decimal: int, grouped: bool) -> tuple[int, int, int]:
    """A time or a size: its whole part or MISSING, its billionths, and where it ends."""
    mantissa, exponent, end = read_number(
        text, at, stop, decimal if grouped else _EITHER_MARK, grouped
    )
    if end < 0:
        return MISSING, 0, end
    if exponent >= 0:
        return shifted(mantissa, exponent), 0, end
    if exponent < -18:
        return 0, shifted(mantissa, exponent + 9), end
    unit = int(POWERS[-exponent])
    return mantissa // unit, shifted(mantissa % unit, exponent + 9), end


@helper()
def read_number(
    text: Text, at: int, stop: int, decimal: int, grouped: bool
) -> tuple[int, int, int]:
    """Any spelling of a number that is not negative: its mantissa, power of ten and end."""
    mantissa = exponent = digits = 0
    in_fraction = needs_fraction = False
    at += byte(text, at) == PLUS
    while True:
        if is_digit(text, at):
            digits += 1
            if mantissa < 9 * 10**17:
                mantissa = mantissa * 10 + byte(text, at) - ZERO
                exponent -= in_fraction
            else:
                exponent += not in_fraction
            at += 1
        elif in_fraction or byte(text, at) == stop:
            break
        elif byte(text, at) == decimal if decimal else byte(text, at) in (POINT, COMMA):
            in_fraction = True
            at += 1
        else:
            width = _group_mark(text, at) if digits else 0
            if not width:
                break
            # A lone 1,234 among decimal points could as well be a stray decimal comma.
            needs_fraction |= not grouped and (byte(text, at) == POINT or byte(text, at) == COMMA)
            at += width
    if byte(text, at) | 32 == _E:
        sign = byte(text, at + 1)
        first = at + 1 + (sign == PLUS or sign == MINUS)  # noqa: SIM109
        power, at = read_digits(text, first, 0)
        if not 0 < at - first < 4:
            return 0, 0, -1
        exponent += -power if sign == MINUS else power
    return mantissa, exponent, at if digits and (in_fraction or not needs_fraction) else -1


@helper()
def _group_mark(text: Text, at: int) -> int:
    """The length of a thousands mark that has exactly three digits behind it, or 0."""
    first, second, third = byte(text, at), byte(text, at + 1), byte(text, at + 2)
    if first in (POINT, COMMA, SPACE, APOSTROPHE, 0xA0):
        width = 1
    elif first == 0xC2 and second == 0xA0:  # A no-break space.
        width = 2
    elif first == 0xE2 and second == 0x80 and third in (0xAF, 0x89, 0x99):  # Thin spaces, ’.
        width = 3
    else:
        return 0
    return width if read_digits(text, at + width, 0)[1] == at + width + 3 else 0


@helper()
def shifted(mantissa: int, power: int) -> int:
    """mantissa * 10^power, rounded; -1 if that does not fit."""
    if mantissa == 0 or power < -18:
        return 0
    if power < 0:
        return (mantissa // int(POWERS[-power - 1]) + 5) // 10
    return mantissa * int(POWERS[power]) if power < 19 and mantissa <= _LARGEST[power] else -1
