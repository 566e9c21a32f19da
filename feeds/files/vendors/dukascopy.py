"""Dukascopy's .bi5 files, after decompression. The hour or day and the symbol are in the path."""

import re
from datetime import datetime, timedelta
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.ticks import EPOCH, SECOND
from feeds.files.layout.request import Request
from feeds.files.rows import Labels, NotTicks, bars_refusal, integer_prices
from feeds.files.vendors.records import Columns, RecordParser

_BI5_PATH = re.compile(r"(?i)(?:([^/]+)/)?(\d{4})/(\d\d)/(\d\d)(?:/(\d\d)h)?_ticks\.bi5$")
# Currencies whose pairs Dukascopy is known to scale by 1e5, or by 1e3 against the yen.
_CURRENCY = "USD|EUR|GBP|CHF|AUD|NZD|CAD|SEK|NOK|DKK|SGD|HKD|PLN|TRY|ZAR|MXN|CNH"
_ODD_DIGITS = dict.fromkeys(("HKDJPY", "MXNJPY", "DKKJPY", "NOKJPY", "SEKJPY"), 5) | {"NZDHKD": 3}


class Bi5Parser(RecordParser):
    record = np.dtype([("time", ">u4"), ("ask", ">u4"), ("bid", ">u4"), ("", "V8")])

    def __init__(self, request: Request, path: str) -> None:
        name, digits = request.name, request.options.digits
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
        super().__init__(request, facts)

    def _read(self, records: NDArray[Any]) -> Columns:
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
                f"{self._symbol or 'its symbol'} has (its first bid is {bid[0]}). Pass --digits; "
                f"with 3, that bid is {bid[0] / 1000}.",
                retry=["--digits", "3"],
            )
        bid, ask = (integer_prices(side.astype(float), 9 - self._digits) for side in (bid, ask))
        symbols = Labels(np.zeros_like(bid), {0: self._symbol}) if self._symbol else None
        return self._start + time * 10**6, bid, ask, time >= self._milliseconds, symbols
