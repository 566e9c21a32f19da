"""Which number of a date such as 01/02/2024 is the day."""

import itertools
import re
from collections.abc import Iterable

from feeds.files.layout.request import Request
from feeds.files.layout.time_reading import TimeReading
from feeds.files.scan.numbers import PADDING
from feeds.files.scan.syntax import DATE
from feeds.files.scan.times import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, read_date

_NAMES = {DAY_FIRST: "day first", MONTH_FIRST: "month first", YEAR_FIRST: "year first"}
_TAIL_BYTES = 4096
_OPEN_DATE = re.compile(r"(?<![\d./:-])\d\d?([./-])\d\d?\1(?:\d{4}|\d\d)(?![\d./-])", re.ASCII)


class DateOrder:
    """The user's order, or the one that the dates show, or else month first until they do."""

    def __init__(self, times: TimeReading, request: Request) -> None:
        self._source, self._evidence = request.name, request.evidence
        dated = [part.columns[0] for part in times.parts if part.role == DATE]
        cells = dict.fromkeys(cell.split(" ")[0] for column in dated for cell in column.filled)
        # The dates seen so far, while they leave open which number is the day.
        self._undecided = _open_dates("\n".join(cells))
        self.order, self.words, self.note = MONTH_FIRST, "", ""
        if not self._undecided:
            self.order = DAY_FIRST
        elif request.options.day_first or request.options.month_first:
            self._settle(DAY_FIRST if request.options.day_first else MONTH_FIRST)
        else:
            self._look_ahead()

    def _look_ahead(self) -> None:
        dates = list(self._undecided)
        order = _best_order(dates)
        order = self._evidence.settled if order is None else order
        for piece in self._evidence.look_ahead() if order is None else ():
            dates += _dates_near_end(piece)
            if (order := _best_order(dates)) is not None:
                break
        if order is not None:
            self._settle(order)
        elif len(set(re.split(r"\D0?", "/" + dates[0])[1:3])) > 1:
            self.note = (
                f"{self._source}: {dates[0]} is read month first, as nothing shows otherwise. "
                "If the day comes first, pass --day-first."
            )

    @property
    def is_open(self) -> bool:
        return bool(self._undecided)

    def watch(self, text: bytes, place: str) -> str:
        """A stream that cannot be read ahead may show the order later. Returns a note, or none."""
        assumed = self.order
        order = _best_order([*self._undecided, *_dates_near_end(b"\n" + text[-_TAIL_BYTES:])])
        if order is not None:
            self._settle(order)
        if self.order == assumed:
            return ""
        return (
            f"{self._source}: dates turn out to be {_NAMES[self.order]}. Any before {place} were "
            "read month first; --day-first avoids that."
        )

    def _settle(self, order: int) -> None:
        self.order = self._evidence.settled = order
        self.words, self._undecided = f", {_NAMES[order]}", []


def _open_dates(text: str) -> list[str]:
    """The distinct dates in the text that are all numbers and do not begin with a full year."""
    return list(dict.fromkeys(match[0] for match in _OPEN_DATE.finditer(text)))


def _dates_near_end(piece: bytes) -> list[str]:
    """The ambiguous dates near the end of some bytes, in any of the usual encodings."""
    text = piece[-_TAIL_BYTES:].translate(None, b"\0\\").strip(b"0123456789./-")
    return _open_dates(text.decode("latin-1"))


def _best_order(dates: Iterable[str]) -> int | None:
    """The order in which most of the dates exist and lie closest together, if one stands out."""
    dates = list(dict.fromkeys(dates))
    orders = [DAY_FIRST, MONTH_FIRST]
    if len(dates) > 1 and not any(re.search(r"\d{4}", date) for date in dates):
        orders.append(YEAR_FIRST)
    costs = {}
    for order in orders:
        read = [read_date(date.encode() + PADDING, 0, -1, order) for date in dates]
        times = [time for time, end in read if end >= 0]
        distance = sum(abs(b - a) for a, b in itertools.pairwise(times))
        costs[order] = (len(dates) - len(times), distance)
    best = [order for order in orders if costs[order] == min(costs.values())]
    if "." in dates[0] and costs[DAY_FIRST][0] <= min(costs.values())[0] and best != [YEAR_FIRST]:
        return DAY_FIRST
    return best[0] if len(best) == 1 else None
