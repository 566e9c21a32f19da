"""What every parser yields: rows as they stand in the input, before any is dropped."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Flag, IntEnum, auto
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.ticks import MAX_PRICE, PRICE_SCALE, Floats, Ints, Signs, scaled_prices

# In place of a price: this side has not changed. A row with neither side holds no quote.
UNCHANGED = 0
# The kinds of label that a row may have.
SYMBOL, VENUE = "symbol", "venue"


class Fault(IntEnum):
    """Why a row is bad. It stands in place of the row's bid and ask, which are then negative."""

    UNREADABLE = -1
    TOO_HIGH = -2
    TOO_LOW = -3
    NEGATIVE = -4


# Each cause completes "line 5 ..." and "most rows ..." alike.
CAUSES = {
    Fault.UNREADABLE: "cannot be read",
    Fault.TOO_HIGH: "cannot be used, with a price over the limit of 4 billion",
    Fault.TOO_LOW: "cannot be used, with a price that is zero to 9 decimals",
    Fault.NEGATIVE: "cannot be used, with a negative price",
}
CURES = {
    Fault.UNREADABLE: "--columns, --delimiter or --decimal may cure it.",
    Fault.TOO_HIGH: "Scale whole-number prices with --digits, and divide others first.",
    Fault.TOO_LOW: "Multiply the prices first.",
    Fault.NEGATIVE: "Add a constant to the prices first.",
}
BAD = int(Fault.UNREADABLE)


class RowKinds(Flag):
    """What to read from an input."""

    QUOTES = auto()
    FILLS = auto()
    BOTH = QUOTES | FILLS


class NotTicks(InputError):
    """The input is recognised, and is something else."""


class NoRows(InputError):
    """The input is empty, or has a header only."""


class NoPrices(InputError):
    """The prices are not in sight, which may only mean that the fields were split wrongly."""


def bars_refusal(name: str, otherwise: str = "") -> NotTicks:
    return NotTicks(
        f"{name} holds bars (open, high, low, close), not ticks. "
        f"Export ticks with a bid and an ask instead. {otherwise}".strip()
    )


@dataclass(frozen=True)
class Origin:
    """The input that some rows come from, and what was found out about it."""

    name: str
    # For people: "format", "columns", "times" and so on.
    facts: Mapping[str, str]
    has_clock: bool = True
    # The line in which the input says that it is simulated.
    remark: str = ""
    counts_lines: bool = False
    # One line on what was taken as the time, the prices and the symbol.
    read_as: str = ""
    # False if the rows give only the time of day, so that a new day shows as a step back.
    has_dates: bool = True

    def place(self, number: int) -> str:
        return f"{self.name} {'line' if self.counts_lines else 'record'} {number:,}"


class Labels(NamedTuple):
    """A code per row, and the text of each code. Other `Rows` may use other codes."""

    codes: Ints
    names: Mapping[int, str]


class Fills(NamedTuple):
    """The trade on each row. Its price is 0 where there is none, and its size 0 if unknown."""

    price: Ints
    size: Floats
    # The aggressor: 1 for a buyer, -1 for a seller, 0 if unknown.
    side: Signs


@dataclass(frozen=True)
class Rows:
    """Each holds a quote, a fill, both or neither; or is bad, and then only `line` is sound."""

    origin: Origin
    time: Ints
    bid: Ints
    ask: Ints
    line: Ints
    # By kind: SYMBOL, VENUE.
    labels: Mapping[str, Labels] = field(default_factory=dict)
    # Only if fills are wanted.
    fills: Fills | None = None
    # The text of a bad row, by its index.
    excerpt: Callable[[int], str] | None = None
    notes: tuple[str, ...] = ()
    # Each quote's signal, with `--signal column`.
    sign: Signs | None = None

    @property
    def is_priced(self) -> NDArray[np.bool_]:
        """Whether each row holds a quote or a fill."""
        is_quote = (self.bid > 0) | (self.ask > 0)
        return is_quote | (self.fills.price > 0) if self.fills else is_quote

    def take(self, which: slice | Ints) -> "Rows":
        """These rows alone, without notes or excerpts."""
        time, bid, ask, line = (a[which] for a in (self.time, self.bid, self.ask, self.line))
        labels = {kind: Labels(codes[which], names) for kind, (codes, names) in self.labels.items()}
        fills = self.fills and Fills._make(column[which] for column in self.fills)
        sign = None if self.sign is None else self.sign[which]
        return Rows(self.origin, time, bid, ask, line, labels, fills, sign=sign)


def notice(name: str, note: str, bad_line: int | None = None) -> Rows:
    """A note about an input without rows, or one bad row that no parser could take."""
    count = 0 if bad_line is None else 1
    time, bid, ask, line = (np.full(count, n, np.int64) for n in (0, BAD, BAD, bad_line or 0))
    return Rows(Origin(name, {}, counts_lines=True), time, bid, ask, line, notes=(note,))


class Parser(Protocol):
    """Takes an input's bytes in pieces of any size."""

    def feed(self, data: bytes) -> Iterator[Rows]: ...

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        """The input has ended: as its writer meant it to, or (`whole` false) cut off."""


def integer_prices(prices: Floats, power: int = 9) -> Ints:
    """Floating-point prices times 10^power, rounded once; or the `Fault` of each."""
    values = prices if power == 9 else prices / 10.0 ** (9 - power)
    good = (values >= 0) & (values <= MAX_PRICE / PRICE_SCALE)
    scaled = scaled_prices(np.where(good, values, 0.0))
    if scaled.all():
        return scaled
    cases = [values < 0, ~np.isfinite(values), ~good, values > 0]
    faults = [Fault.NEGATIVE, BAD, Fault.TOO_HIGH, Fault.TOO_LOW]
    return np.where(scaled > 0, scaled, np.select(cases, faults, UNCHANGED))


def shortest_decimals(singles: NDArray[np.float32]) -> Floats:
    """32-bit floats as the quotes that they stand for, without the digits that widening adds."""
    values, places = np.unique(singles, return_inverse=True)
    return values.astype(str).astype(np.float64)[places]


def mark_faults(bid: Ints, ask: Ints, *faults: Ints) -> None:
    """Where either side or one of `faults` is negative, put that fault on both sides."""
    if min(values.min(initial=0) for values in (bid, ask, *faults)) < 0:
        worst = np.minimum.reduce([bid, ask, *faults])
        bad = worst < 0
        bid[bad] = ask[bad] = worst[bad]
