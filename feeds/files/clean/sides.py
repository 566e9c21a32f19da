"""While no row of an input has both sides, a bid and the ask after it at that time are a quote."""

import numpy as np

from feeds.files.clean.sift import FIRST_HALF, RowArrays
from feeds.files.rows import UNCHANGED

# The ask is this many rows after its bid at most, with only rows that give no quote between.
_REACH = 8
_FEW = 20


class SidePairs:
    """Holds a bid row back until the next quote row shows whether it is half of a quote."""

    def __init__(self) -> None:
        self._is_one_sided = True
        self.held: RowArrays | None = None
        # Of the rows with one side: all, the halves, and the asks with a bid after them.
        self._rows = self._halves = self._turned = 0

    @property
    def has_asks_first(self) -> bool:
        return self._turned > max(self._rows / 4, 2 * self._halves, _FEW)

    def pair_up(self, rows: RowArrays) -> tuple[RowArrays, int]:
        """The rows that are settled, with first halves marked; and how many are earlier ones."""
        if not self.held and not rows.marks[:1].any() and len(rows.bid):
            self._is_one_sided &= not (rows.bid[0] > 0 and rows.ask[0] > 0)
        if not self._is_one_sided:
            return rows, 0
        rows = rows._replace(marks=np.resize(rows.marks, len(rows.bid)))
        earlier = len(self.held.bid) if self.held else 0
        if self.held:
            rows = RowArrays._make(np.append(self.held[i], rows[i]) for i in range(len(rows)))
        quotes = np.flatnonzero((rows.marks == 0) & ((rows.bid != 0) | (rows.ask != 0)))
        bid, ask = rows.bid[quotes], rows.ask[quotes]
        if (both := (bid > 0) & (ask > 0)).any():
            self._is_one_sided = False
            quotes, bid, ask = (column[: np.argmax(both)] for column in (quotes, bid, ask))
        is_bid, is_ask = (bid > 0) & (ask == UNCHANGED), (bid == UNCHANGED) & (ask > 0)
        together = (np.diff(rows.time[quotes]) == 0) & (np.diff(quotes) <= _REACH)
        halves = quotes[:-1][is_bid[:-1] & is_ask[1:] & together]
        rows.marks[halves] = FIRST_HALF
        self._rows, self._halves = self._rows + len(quotes), self._halves + len(halves)
        self._turned += int(np.count_nonzero(is_ask[:-1] & is_bid[1:] & together))
        self.held = None
        if self._is_one_sided and is_bid[-1:].any() and len(rows.bid) - quotes[-1] <= _REACH:
            self.held = RowArrays._make(column[quotes[-1] :].copy() for column in rows)
            rows = RowArrays._make(column[: quotes[-1]] for column in rows)
        return rows, earlier
