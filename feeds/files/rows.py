"""What every parser yields: rows as they stand in the input, before any is dropped."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.ticks import MAX_PRICE, PRICE_SCALE, Floats, Ints

# In place of a price: the row cannot be read; or this side has not changed.
BAD, UNCHANGED = -1, 0


class NotTicks(InputError):
    """The input is recognised, and is something else."""


class NoRows(InputError):
    """The input is empty, or has a header only."""


def bars_refusal(name: str) -> NotTicks:
    return NotTicks(
        f"{name} holds bars (open, high, low, close), not ticks. "
        "Export ticks with a bid and an ask instead."
    )


@dataclass(frozen=True)
class About:
    """What was found out about one input."""

    name: str
    # For people: "format", "columns", "times" and so on.
    facts: Mapping[str, str]
    has_clock: bool = True
    # The line in which the input says that it is simulated.
    remark: str = ""
    counts_lines: bool = False

    def place(self, number: int) -> str:
        return f"{self.name} {'line' if self.counts_lines else 'record'} {number:,}"


@dataclass(frozen=True)
class Rows:
    about: About
    time: Ints
    bid: Ints
    ask: Ints
    line: Ints
    # A code per row, and the symbol that each code stands for.
    symbol: Ints | None = None
    symbols: Mapping[int, str] = field(default_factory=dict)
    # The text of a bad row, by its index.
    excerpt: Callable[[int], str] | None = None
    notes: tuple[str, ...] = ()


def notice(name: str, note: str, bad_line: int | None = None) -> Rows:
    """A note about an input without rows, or one bad row that no parser could take."""
    count = 0 if bad_line is None else 1
    time, bid, ask, line = (np.full(count, n, np.int64) for n in (0, BAD, BAD, bad_line or 0))
    return Rows(About(name, {}, counts_lines=True), time, bid, ask, line, notes=(note,))


class Parser(Protocol):
    """Takes an input's bytes in pieces of any size."""

    def feed(self, data: bytes) -> Iterator[Rows]: ...

    def idle(self) -> Iterator[Rows]:
        """No more bytes for now: make do with a short sample, if that is safe."""

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        """The input has ended: as its writer meant it to, or (`whole` false) cut off."""


def integer_prices(bid: Floats, ask: Floats) -> tuple[Ints, Ints]:
    """Floating-point prices rounded once to units of 1e-9, with BAD where either is no price."""
    limit = MAX_PRICE / PRICE_SCALE
    good = (bid >= 0) & (bid <= limit) & (ask >= 0) & (ask <= limit)
    return np.where(good, _scaled(bid, good), BAD), np.where(good, _scaled(ask, good), BAD)


def _scaled(prices: Floats, good: NDArray[np.bool_]) -> Ints:
    # Keep the 15 digits that a double is sure of, so that a large price stays on its grid.
    prices = np.where(good, prices, 0.0)
    unsure = 10 ** np.searchsorted([1e6, 1e7, 1e8, 1e9], prices, side="right")
    return np.rint(prices * (PRICE_SCALE / unsure)).astype(np.int64) * unsure
