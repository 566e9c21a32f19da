"""Random ticks, written in many layouts, must read back exactly."""

import bz2
import gzip
import lzma
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.ticks import EPOCH, SECOND, Batch
from feeds.files import reading
from feeds.files.options import parse_moment
from tests.support import START, assert_same_ticks, read, write

DATES = [
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y-%m-%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%b-%Y",
    "%d.%m.%y",
]
NAMES = [
    ("Bid", "Ask"),
    ("<BID>", "<ASK>"),
    ("bidPrice", "askPrice"),
    ("RateBid", "RateAsk"),
    ("best_bid_price", "best_offer_price"),
    ("Geld", "Brief"),
]
PACKERS = [bytes, bytes, bytes, gzip.compress, bz2.compress, lzma.compress]


def time_cells(time, form, date, delimiter):
    moment = EPOCH + timedelta(microseconds=time // 1000)
    day, clock, milli = moment.strftime(date), moment.strftime("%H:%M:%S"), f"{moment:%f}"[:3]
    shifted = moment + timedelta(hours=5, minutes=30)
    return {
        "two columns": [day, f"{clock}.{milli}"],
        "one column": [f"{day} {clock}.{milli}"],
        "colon": [f"{day} {clock}:{milli}"],
        "compact": [f"{moment:%Y%m%d %H%M%S}{milli}"],
        "twelve hours": [f"{day} {moment:%I:%M:%S}.{milli} {moment:%p}"],
        "iso": [f"{moment:%Y-%m-%dT%H:%M:%S.%f}Z"],
        "offset": [f"{shifted:%Y-%m-%dT%H:%M:%S.%f}+05:30"],
        "epoch s": [str(Decimal(time) / SECOND)],
        "epoch ms": [str(time // 10**6)],
        "epoch ns": [str(time)],
    }[form]


@given(data=st.data(), seed=st.integers(0, 10**6))
def test_random_layouts_read_back_exactly(data, seed, monkeypatch):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    random, count = np.random.default_rng(seed), pick(2, 5, 40, 900)
    digits, level = pick((5, 112_345), (3, 144_721), (2, 3_943_299), (0, 26_598), (8, 61_234))
    point = 10 ** (9 - digits)
    bid = (level + np.cumsum(random.integers(-3, 4, count))) * point
    ask = bid + random.integers(1, 9, count) * point
    # From the 18th, late in the day, so that the date changes and its order can be explicit.
    time = (
        START + (10 * 86400 + 86000) * SECOND + np.cumsum(random.integers(1, 2000, count)) * 10**6
    )

    delimiter = pick(",", ";", "\t", "|", " ")
    form = pick(
        "two columns",
        "one column",
        "colon",
        "compact",
        "twelve hours",
        "iso",
        "offset",
        "epoch s",
        "epoch ms",
        "epoch ns",
    )
    date, quoted, names = pick(*DATES), pick(False, False, True), pick(None, None, *NAMES)
    comma = pick(False, True) and (delimiter != "," or quoted)
    trim, ask_first, symbol, sizes = (pick(False, True) for _ in range(4))

    def price(value):
        text = f"{Decimal(int(value)) / 10**9:.{digits}f}"
        text = text.rstrip("0").rstrip(".") if trim and digits else text
        return text.replace(".", ",") if comma else text

    def line(times, sides, first, last):
        cells = [first] * symbol + times + list(sides[:: -1 if ask_first else 1]) + last * sizes
        return delimiter.join(f'"{cell}"' if quoted else cell for cell in cells)

    lines = [
        line(
            time_cells(int(t), form, date, delimiter),
            (price(b), price(a)),
            "EUR/USD",
            [str(size) for size in random.integers(1, 50, 2) * 100_000],
        )
        for t, b, a in zip(time, bid, ask, strict=True)
    ]
    if names:
        times = ["Date", "Time"] if form == "two columns" else ["Timestamp"]
        lines.insert(0, line(times, names, "Symbol", ["BidVolume", "AskVolume"]))
    lines = pick([], ["# exported ticks"], ["Ticks of 2024", ""]) + lines
    end = pick("\n", "\r\n", "\r")
    text = (end.join(lines) + pick("", end, end * 2)).encode(
        pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be")
    )
    monkeypatch.setattr(reading, "CHUNK", pick(160, 4001, 1 << 22))
    found, _ = read(write("ticks.dat", pick(*PACKERS)(text)))
    assert_same_ticks(found, Batch(time, bid, ask))


# A header, a row with {b} and {a} for the prices and {s} for the second, and the first row's time.
VENDORS = {
    "paper": ("", "2009/12/24,17:17:{s},{b},{a} ", "2009-12-24 17:17:10"),
    "mt4": ("", "2009.12.24 17:17:{s};{b};{a}", "2009-12-24 17:17:10"),
    "ask first": ("Time,Ask,Bid,Volume", "2009.12.24 17:17:{s},{a},{b},1", "2009-12-24 17:17:10"),
    "converter": ("", "2014.03.05 22:00:{s}.616,{b},{a},0.10,0.10", "2014-03-05 22:00:10.616"),
    "sizes near the price": ("", "2014.03.05 22:00:{s},{b},{a},130,130", "2014-03-05 22:00:10"),
    "mt5": (
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>",
        "2020.01.02\t06:00:{s}.286\t{b}\t{a}\t\t\t6",
        "2020-01-02 06:00:10.286",
    ),
    "mt5 python": (
        ",time,bid,ask,last,volume,time_msc,flags",
        "{s},2020-01-10 00:00:{s},{b},{a},0.0,0,15786144{s}987,134",
        "2020-01-10 00:00:10.987",
    ),
    "mt5 epoch": (
        "time,bid,ask,last,volume,time_msc,flags",
        "15786144{s},{b},{a},0.0,0,15786144{s}987,134",
        "2020-01-10 00:00:10.987",
    ),
    "dukascopy": (
        "Local time,Ask,Bid,AskVolume,BidVolume",
        "01.05.2012 03:00:{s}.680 GMT+0300,{a},{b},2.33,1.58",
        "2012-05-01 00:00:10.680",
    ),
    "tickstory": (
        "Date,Timestamp,Bid Price,Ask Price,Last Price,Volume",
        "20150102,01:02:{s},{b},{a},{b},0.75",
        "2015-01-02 01:02:10",
    ),
    "digits only": ("", "20150102,0102{s},{b},{a}", "2015-01-02 01:02:10"),
    "run together": ("", "201501020102{s}500,{b},{a}", "2015-01-02 01:02:10.5"),
    "gain": ("", "2843100{s},EUR/USD,2007-01-02 20:00:{s},{b},{a},D", "2007-01-02 20:00:10"),
    "gain header": (
        "lTid,cDealable,CurrencyPair,RateDateTime,RateBid,RateAsk",
        "16843100{s},D,EUR/USD,2012-01-02 20:00:{s}.123000000,{b},{a}",
        "2012-01-02 20:00:10.123",
    ),
    "exness": (
        '"Exness","Symbol","Timestamp","Bid","Ask"',
        '"exness","EURUSD","2022-01-02 22:05:{s}.123Z",{b}00000000001,{a}',
        "2022-01-02 22:05:10.123",
    ),
    "ninjatrader": ("", "20191003 1300{s} 0150000;{last};{b};{a};1", "2019-10-03 13:00:10.015"),
    "with a mid": ("", "2019-10-03 13:00:{s},{b},{a},{mid}", "2019-10-03 13:00:10"),
    "tardis": (
        "exchange,symbol,timestamp,local_timestamp,ask_amount,ask_price,bid_price,bid_amount",
        "deribit,BTC-PERPETUAL,15856992{s}245000,15856992{s}355684,18640,{a},{b},{s}",
        "2020-04-01 00:00:10.245",
    ),
    "binance": (
        "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,transaction_time,event_time",
        "16000000000{s},{b},3.1,{a},0.{s},16856640{s}001,16856640{s}009",
        "2023-06-02 00:00:10.001",
    ),
    "month name": ("Time,Bid,Ask", '"Mon, Jan 8, 2024 9:05:{s} PM",{b},{a}', "2024-01-08 21:05:10"),
    "header of one field less": (
        "Time,Bid,Ask",
        "2024.01.08,09:05:{s},{b},{a}",
        "2024-01-08 09:05:10",
    ),
    "commented header": ("# time,ask,bid", "17046720{s}.5,{a},{b}", "2024-01-08 00:00:10.5"),
    "share": ("", "#AAPL,2024.01.08 09:05:{s},{b},{a}", "2024-01-08 09:05:10"),
    "aligned": ("", "  2024.01.08   09:05:{s}    {b}   {a}", "2024-01-08 09:05:10"),
    "day numbers": ("Time,Bid,Ask", "45299.5000{s},{b},{a}", "2024-01-08 12:00:00.864"),
    "since midnight": ("", "{s}43.142,{b},{a}", "2014-05-01 00:00:01.043142"),
    "order book": (
        "timestamp,ask_px_00,bid_px_00,ask_ct_00,bid_ct_00,ask_px_01,bid_px_01",
        "2019-01-01D00:00:{s}.123456000,{a},{b},1,2,132,130",
        "2019-01-01 00:00:10.123456",
    ),
    "running number": (
        "",
        "29170000000{s},{b},3,{a},0.5,16856640{s}001",
        "2023-06-02 00:00:10.001",
    ),
    "seconds since midnight": (
        "Seconds,Ask,Bid",
        "342{s}.017459000,{a},{b}",
        "2014-05-01 09:30:10.017459",
    ),
    "no time": ("bid,ask", "{b},{a}", "1970-01-01"),
    "no time or header": ("", "{b},{a}", "1970-01-01"),
    "index and no time": ("", "{s},{b},{a}", "1970-01-01"),
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_layouts_as_vendors_write_them(vendor):
    header, row, first = VENDORS[vendor]
    random = np.random.default_rng(0)
    bid = 131_050 + np.cumsum(random.integers(-3, 4, 40))
    ask = bid + random.integers(1, 9, 40)
    lines = [header] * bool(header)
    for second, b, a in zip(range(10, 50), bid / 1000, ask / 1000, strict=True):
        lines.append(
            row.format(
                s=second, b=f"{b:.3f}", a=a, last=random.choice([a, b]), mid=f"{(a + b) / 2:.4f}"
            )
        )
    found, notes = read(write("20140501_quote.csv", "\n".join(lines)))
    assert_same_ticks(found, Batch(bid, bid * 10**6, ask * 10**6), times=False)
    assert found.time[0] == parse_moment(first)
    assert not notes


@pytest.mark.parametrize(
    "bid, ask, expected",
    [
        (".7318", ".7321", 0.7318),
        ("1.1375899999999999", "1.1377", 1.13759),
        ("1.13759E+00", "113.77e-2", 1.13759),
        ('"1,234.5"', '"1,234.75"', 1234.5),
        ('"1.234,5"', '"1.234,75"', 1234.5),
        ('"1\xa0234,5"', '"1\xa0234,75"', 1234.5),
        ("1'234.5", "1'234.75", 1234.5),
        ("1234567890.5", "1234567891", 1234567890.5),
    ],
)
def test_spellings_of_a_price(bid, ask, expected):
    found, _ = read(write("a.csv", "bid,ask\n" + f"{bid},{ask}\n" * 3))
    assert found.bid.tolist() == [int(Decimal(str(expected)) * 10**9)] * 3


def test_every_date_of_two_centuries():
    days = np.arange("1900-01-01", "2101-01-01", dtype="datetime64[D]")
    found, _ = read(write("a.csv", [f"{day} 23:59:59,1.5,1.6\n" for day in days]))
    expected = (days + np.timedelta64(86399, "s")).astype("datetime64[ns]").astype(np.int64)
    np.testing.assert_array_equal(found.time, expected)
