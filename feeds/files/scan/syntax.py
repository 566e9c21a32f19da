"""What a scanner is told about a text, and where it puts what it finds."""

from typing import NamedTuple

# How a field is read. A row's DATE and CLOCK fields add up to one time.
SKIP, DATE, CLOCK, PRICE, COUNT, LABEL = range(6)
# The slots of the output, which hold one value a row. Behind these three, each PRICE has one slot,
# each COUNT two (its whole part, and billionths) and each LABEL two (a code, and where it starts).
TIME, LINE, START, FIRST_FIELD = range(4)
SLOTS = {PRICE: 1, COUNT: 2, LABEL: 2}
# In place of a time that cannot be read, and of such a count or label.
NO_TIME = -(2**63) + 1
MISSING = -1
LONGEST_LINE = 64 * 1024


class Syntax(NamedTuple):
    delimiter: int
    decimal: int
    grouped: bool
    date_order: int
    # A price times ten to this power is in units of 1e-9.
    price_power: int
    # A row with fewer fields is cut off; one with more is two rows run together.
    fewest_fields: int
    most_fields: int
