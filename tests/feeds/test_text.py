"""Delimited text with the traits and damage that users' files have."""

import copy
import struct
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import InputError
from feeds.files.rows import BAD
from tests.conftest import ROOT
from tests.feeds.parsed import (
    OPENING,
    assert_has,
    column,
    gathered,
    market,
    parse,
    parser_for,
    units,
)

TICKS = market()


def lines(header, row, ticks=TICKS):
    return [header] * bool(header) + [row.format(**vars(tick)) for tick in ticks]


LONG = market(900)
LINES = [line + "\n" for line in lines("", "{at:%F %X.%f},{bid},{ask}", LONG)]


@given(data=st.data())
@pytest.mark.slow
def test_nuls_and_cut_lines_give_the_same_rows_in_any_pieces(data):
    where = data.draw(st.sampled_from([0, 3, 700, 900]))
    cut = data.draw(st.sampled_from(["", LINES[0][:-3], LINES[0][:9]]))
    nuls = "\0" * data.draw(st.sampled_from([20, 4096, 100_000]))
    text = "".join([*LINES[:where], cut, nuls, *LINES[where:]])
    end = data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    content = text.replace("\n", end).encode(data.draw(st.sampled_from(["utf-8", "utf-16"])))
    found = parse(content, cuts=data.draw(st.lists(st.integers(0, len(content)), max_size=9)))
    if cut:
        assert (found.bid.pop(where), found.line.pop(where)) == (BAD, where + 1)
    assert (found.bid, found.line) == (column(LONG, "bid"), list(range(1, 901)))
    assert ["NUL" in note for note in found.notes] == [True]


def test_a_few_nuls_pad_a_field():
    found = parse(lines("", "ABC\0\0\0\0\0,{at},{bid},{ask}\0"), cuts=range(0, 999, 7))
    assert_has(found, TICKS)
    assert (set(found.symbol), found.notes) == ({"ABC"}, [])


@pytest.mark.slow
def test_endless_nuls_are_refused():
    parser = parser_for()
    with pytest.raises(InputError, match="binary"):
        for _ in range(99):
            list(parser.feed(bytes(1 << 20)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gbk"])
def test_a_copy_of_a_parser_reads_on_alike(encoding):
    content = "".join(LINES).encode(encoding)
    parser, cut = parser_for(encoding=encoding), len(content) - 1001
    first = list(parser.feed(content[:cut]))
    for each in (copy.deepcopy(parser), parser):
        assert_has(gathered([*first, *each.feed(content[cut:]), *each.finish()]), LONG)


@pytest.mark.parametrize(
    "time",
    ["1.71041E+12", "1710410000000", "{at:%M:%S}.5", "{at:%m/%d/%Y %H:%M}", "{at:%F},{at:%H:%M}"],
)
def test_times_that_a_spreadsheet_has_spoiled_are_said_so(time):
    found = parse(lines("date," * ("," in time) + "time,bid,ask", time + ",{bid},{ask}"))
    assert_has(found, TICKS, "bid", "ask")
    assert ["spreadsheet" in note for note in found.notes] == [True]


@pytest.mark.parametrize(
    "header, time",
    [
        ("", "{at:%Y,%m,%d,%H,%M,%S.%f}"),
        ("yyyy,MM,dd,HH,mm,ss,bid,ask", "{at:%Y,%m,%d,%H,%M,%S.%f}"),
        ("", "{at:%H%M%S%f}000"),
        ("", "{at:%H%M%S.%f}"),
    ],
)
def test_times_in_parts_or_in_bare_digits(header, time):
    found = parse(lines(header, time + ",{bid},{ask}"), "20240314.csv")
    assert_has(found, TICKS)
    assert not found.notes


def test_taq():
    header = "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Participant_Timestamp"
    found = parse(lines(header, "{at:%H%M%S%f}000|N|IBM|{bid}|{size}|{ask}|2|"), "BBO_I_20240314")
    assert_has(found, TICKS)
    assert (set(found.venue), set(found.symbol), found.notes) == ({"N"}, {"IBM"}, [])
    found = parse(lines("DT,EX,BID,BIDSIZ,OFR,OFRSIZ,SYMBOL", "{at},T,{bid},{size},{ask},2,XXX"))
    assert_has(found, TICKS)
    assert set(found.venue) == {"T"}


def test_lean_equities_have_their_scale_and_its_futures_none():
    def rows(exchange):
        sides = ("{0},100,0,0", "0,0,{1},200")
        return [
            f"{t.ms % 86_400_000},{side.format(units(t.bid, 4), units(t.ask, 4))},{exchange},1,0"
            for t in TICKS
            for side in sides
        ]

    found = parse(rows("N"), "20240314_quote.csv")
    assert (found.bid[::2], found.ask[1::2]) == (column(TICKS, "bid"), column(TICKS, "ask"))
    assert "1e-4" in found.notes[0] and not hasattr(found, "venue")
    assert parse(rows(""), "20240314_quote.csv").bid[0] == found.bid[0] * 10**4


def test_the_best_level_of_a_thin_book_in_any_order():
    found = parse(lines("t,bid3,bid2,bid1,ask1,ask2,ask3", "{ms},,1.5,{bid},{ask},,"))
    assert_has(found, TICKS)


def test_a_bid_far_from_the_ask():
    content = lines("time,bid,ask", "{at},{size},1.1{size}")
    with pytest.raises(InputError, match=r"far apart.*--columns"):
        parse(content)
    assert "far apart" in parse(content, columns="time,bid,ask").notes[0]
    # A cheap option's spread may be as wide.
    assert "far apart" in parse(lines("time,bid,ask", "{at},0.05,0.25")).notes[0]


def test_five_levels_named_in_chinese():
    levels = [f"申{side}{what}{n}" for n in "一二三四五" for side in "买卖" for what in "价量"]
    header = ",".join(
        ["交易日,合约代码,最新价,今开盘,最高价,最低价,最后修改时间,最后修改毫秒", *levels]
    )
    rows = [
        f"{t.at:%Y%m%d},rb2405,{t.price},275,276,274,{t.at:%X},{t.ms % 1000},"
        + ",".join(f"{float(t.bid) - n:.2f},{t.size},{float(t.ask) + n:.2f},3" for n in range(5))
        for t in TICKS
    ]
    found = parse("\n".join([header, *rows]).encode("gbk"))
    assert_has(found, TICKS)
    assert set(found.symbol) == {"rb2405"}
    unknown = "\n".join([header.replace("买", "甲").replace("卖", "乙"), *rows]).encode("gbk")
    with pytest.raises(InputError, match=r"(?=.*--columns).*9 \(申甲价一\)"):
        parse(unknown)
    assert_has(parse(unknown, columns="date,-,-,-,-,-,time,-,bid,-,ask"), TICKS, "bid", "ask")


@pytest.mark.parametrize("header", ["time,open,high,low,close,b1,a1", ""])
def test_ticks_with_their_bar_beside_them(header):
    row = "{at},275.01,276.02,274.03,{price},{bid},{ask}"
    with pytest.raises(InputError, match=r"bars.*--columns"):
        parse(lines(header, row))
    assert_has(parse(lines(header, row), columns="time,-,-,-,-,bid,ask"), TICKS)
    assert_has(parse(lines("time,open,high,low,close,bid,ask", row)), TICKS)


def test_rows_named_bid_or_ask_in_a_side_column_are_read_with_a_warning():
    found = parse(lines("time,side,price", "{at},bid,{bid}\n{at},ask,{ask}"))
    assert found.ask[1::2] == column(TICKS, "ask")
    assert "deeper levels" in found.notes[0]


@pytest.mark.parametrize(
    "pair, digits", [("HKDJPY", 5), ("NZDHKD", 3), ("GBPJPY", 3), ("EURUSD", 5)]
)
@pytest.mark.parametrize("file, milliseconds", [("14/09h", 1_800_000), ("14", 34_200_000)])
def test_bi5_by_hour_and_by_day(pair, digits, file, milliseconds):
    found = parse(
        struct.pack(">3I2f", milliseconds, 110_003, 110_000, 1, 1),
        f"{pair}/2024/02/{file}_ticks.bi5",
    )
    assert (found.time, found.bid) == ([OPENING], [110_000 * 10 ** (9 - digits)])


def test_plain_text_with_a_few_odd_lines_does_not_compile_the_full_scanner():
    script = (
        "import sys; from tests.feeds.parsed import parse; from feeds.files.scan import scanner;"
        "full = scanner.scan_lines; scanner.scan_lines = lambda *_: sys.exit('compiled');"
        "scanner.scan_lines.__wrapped__ = full.__wrapped__;"
        "print(sum(bid > 0 for bid in parse(sys.stdin.read()).bid))"
    )
    text = "".join([*LINES[:500], "junk\n", "# a pause\n", *LINES[500:]])
    done = subprocess.run(
        [sys.executable, "-c", script], input=text, text=True, capture_output=True, cwd=ROOT
    )
    assert (done.stdout, done.stderr) == ("900\n", "")
