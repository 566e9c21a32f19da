"""Parsers of fixed-size binary records: MT4's ticks.raw and Dukascopy's .bi5."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.ticks import EPOCH, SECOND, Ints
from feeds.files.rows import (
    BAD,
    SYMBOL,
    Labels,
    NotTicks,
    Origin,
    Rows,
    bars_refusal,
    integer_prices,
    mark_faults,
)

_RAW = np.dtype([("symbol", "S12"), ("time", "<u4"), ("bid", "<f8"), ("ask", "<f8"), ("", "V8")])
_BI5 = np.dtype([("time", ">u4"), ("ask", ">u4"), ("bid", ">u4"), ("", "V8")])
_BI5_PATH = re.compile(
    r"(?:([^/]+)/)?(\d{4})/(\d\d)/(\d\d)(?:/(\d\d)h)?_ticks\.bi5$", re.IGNORECASE
)
# Currencies whose pairs Dukascopy is known to scale by 1e5, or by 1e3 against the yen.
_CURRENCY = "USD|EUR|GBP|CHF|AUD|NZD|CAD|SEK|NOK|DKK|SGD|HKD|PLN|TRY|ZAR|MXN|CNH"
_ODD_DIGITS = dict.fromkeys(("HKDJPY", "MXNJPY", "DKKJPY", "NOKJPY", "SEKJPY"), 5) | {"NZDHKD": 3}


class _RecordParser:
    record: np.dtype[Any]

    def __init__(self, origin: Origin) -> None:
        self._origin, self._rest, self._seen = origin, b"", 0

    def feed(self, data: bytes) -> Iterator[Rows]:
        data = self._rest + data
        count = len(data) // self.record.itemsize
        self._rest = data[count * self.record.itemsize :]
        if count:
            numbers = np.arange(self._seen + 1, self._seen + count + 1)
            yield self._rows(np.frombuffer(data, self.record, count), numbers)
            self._seen += count

    def idle(self) -> Iterator[Rows]:
        yield from ()

    def finish(self, whole: bool = True) -> Iterator[Rows]:
        if self._rest:
            time, bid, ask, number = np.array([[0], [BAD], [BAD], [self._seen + 1]])
            yield Rows(self._origin, time, bid, ask, number, excerpt=lambda _: "cut off")

    def _rows(self, records: NDArray[Any], numbers: Ints) -> Rows:
        raise NotImplementedError


class RawParser(_RecordParser):
    record = _RAW

    def __init__(self, name: str) -> None:
        facts = {"format": "MT4 ticks.raw", "columns": "symbol,time,bid,ask"}
        super().__init__(Origin(name, facts | {"times": "seconds since 1970"}))

    @staticmethod
    def recognises(head: bytes) -> bool:
        first = np.frombuffer(head, _RAW, min(len(head) // _RAW.itemsize, 8))
        named = [re.match(rb"[!-~][ -~]*\0", name + b"\0") for name in first["symbol"]]
        padded = all(head[i * _RAW.itemsize + 11] == 0 for i in range(len(first)))
        return len(first) > 0 and all(named) and padded and bool(first["time"][0] > 6e8)

    def _rows(self, records: NDArray[Any], numbers: Ints) -> Rows:
        bid, ask = integer_prices(records["bid"]), integer_prices(records["ask"])
        names, symbol = np.unique(records["symbol"], return_inverse=True)
        symbols = {i: name.split(b"\0")[0].decode("latin-1") for i, name in enumerate(names)}
        unnamed = [code for code, name in symbols.items() if not (name and name.isprintable())]
        bid[np.isin(symbol, unnamed)] = BAD
        mark_faults(bid, ask)
        time = records["time"].astype(np.int64) * SECOND
        return Rows(self._origin, time, bid, ask, numbers, {SYMBOL: Labels(symbol, symbols)})


class Bi5Parser(_RecordParser):
    """Takes the bytes after decompression. The hour or day and the symbol are in the path."""

    record = _BI5

    def __init__(self, name: str, path: str, digits: int | None) -> None:
        if "candle" in PurePath(path).name.lower():
            raise bars_refusal(name)
        match = _BI5_PATH.search(path.replace("\\", "/"))
        self._symbol = (match[1] or "").upper() if match else ""
        if digits is None and (
            pair := re.fullmatch(f"({_CURRENCY})({_CURRENCY}|JPY)", self._symbol)
        ):
            digits = _ODD_DIGITS.get(self._symbol, 3 if pair[2] == "JPY" else 5)
        self._digits, self._start = digits, 0
        period = "hour" if re.search(r"(?i)h_ticks", PurePath(path).name) else "day"
        self._milliseconds = 3_600_000 * (1 if period == "hour" else 24)
        self._notes: tuple[str, ...] = ()
        times = f"milliseconds into the {period} in the path"
        try:
            year, month, day, hour = map(int, match.groups("0")[1:] if match else ())
            start = datetime(year, month + 1, day, hour)
            self._start = (start - EPOCH) // timedelta(seconds=1) * SECOND
        except ValueError:
            times = f"milliseconds into an unknown {period}"
            self._notes = (f"{name}: a path like EURUSD/2019/01/04/00h_ticks.bi5 gives the date.",)
        facts = {"format": "Dukascopy .bi5", "columns": "time,ask,bid,-,-", "times": times}
        if digits is not None:
            facts["prices"] = f"whole numbers of 1e-{digits}"
        super().__init__(Origin(name, facts))

    def _rows(self, records: NDArray[Any], numbers: Ints) -> Rows:
        time, bid, ask = (records[field].astype(np.int64) for field in ("time", "bid", "ask"))
        plausible = (time < self._milliseconds) & (np.abs(ask - bid) * 4 <= bid)
        if not self._seen and plausible.mean() < 0.75:
            raise NotTicks(
                f"{self._origin.name} does not hold Dukascopy ticks; it may hold candles (bars). "
                "Download the HHh_ticks.bi5 files."
            )
        if self._digits is None:
            raise InputError(
                f"{self._origin.name}: a .bi5 file does not say how many decimals "
                f"{self._symbol or 'its symbol'} has (its first bid is {bid[0]}). Pass --digits."
            )
        bid, ask = (integer_prices(side.astype(float), 9 - self._digits) for side in (bid, ask))
        mark_faults(bid, ask, BAD * (time >= self._milliseconds))
        labels = {SYMBOL: Labels(np.zeros_like(bid), {0: self._symbol})} if self._symbol else {}
        time = self._start + time * 10**6
        return Rows(self._origin, time, bid, ask, numbers, labels, notes=self._notes)
