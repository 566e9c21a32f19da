"""The columns of trades are found as those of quotes are."""

import pytest

from engine.errors import InputError
from feeds.files.rows import RowKinds
from tests.feeds.parsed import assert_has, column, market, parse, units

TICKS = market()
DAY_MS = 86_400_000


def lines(header, row, buy="", sell=""):
    rows = [
        row.format(
            **vars(t),
            s=buy if t.side > 0 else sell,
            n=n + 5_266_583_900,
            late=t.ms + 9,
            day_ms=t.ms % DAY_MS,
            whole=units(t.price, 4),
            nano=units(t.price),
            worth=float(t.price) * t.size,
        )
        for n, t in enumerate(TICKS)
    ]
    return [header, *rows] if header else rows


# A header, a row, and the words for a buy and a sell.
TRADES = {
    "plain": ("time,price,size,side", "{at},{price},{size},{s}", "buy", "sell"),
    "letters": ("Qty;Px;B/S;Timestamp", "{size};{price};{s};{ms}", "B", "S"),
    "signs": ("t,last,volume,sign", "{ms},{price},{size},{s}", "+1", "-1"),
    "floats": ("t,trade_price,trade_size,aggressor", "{ms},{price},{size},{s}", "1.0", "-1.0"),
    "FIX": ("time,price,size,aggressor_side", "{ms},{price},{size},{s}", "1", "2"),
    "maker's side": ("time,price,size,maker_side", "{ms},{price},{size},{s}", "sell", "buy"),
    "is a buy": ("time,price,size,is_buy", "{ms},{price},{size},{s}", "1", "0"),
    "side as a type": ("date,type,price,amount", "{ms},{s},{price},{size}", "Buy", "Sell"),
    "binance": (
        "id,price,quote_qty,qty,event_time,transact_time,is_buyer_maker",
        "{n},{price},{worth},{size},{late},{ms},{s}",
        "false",
        "True",
    ),
    "binance without header": ("", "{n},{price},{size},{worth},{ms},{s},True", "False", "True"),
    "tardis": (
        "exchange,symbol,local_timestamp,timestamp,id,side,price,amount",
        "deribit,BTC-PERP,{late}000,{ms}000,{n},{s},{price},{size}",
        "buy",
        "sell",
    ),
    "databento": (
        "ts_recv,ts_event,rtype,action,side,price,size,flags",
        "{late}000000,{time},0,T,{s},{nano},{size},130",
        "B",
        "A",
    ),
    "orders": ("time,BidOrderID,AskOrderID,price,qty", "{ms},1{n},2{n},{price},{size}"),
    "foreign names": ("Zeit;Value;Preis;Size", "{at};{worth};{price};{size}"),
    "no header": ("", "{ms},{price},{size},{s}", "b", "s"),
    "size first": ("", "{at},{s},{size},{price}", "1", "-1"),
    "no side": ("", "{day_ms},{price},{size}"),
    "lean": ("", "{day_ms},{whole},{size},P,2000,0"),
}


@pytest.mark.parametrize("layout", TRADES)
def test_a_file_of_trades(layout):
    content = lines(*TRADES[layout])
    found = parse(content, "20240314_trade.csv", RowKinds.FILLS)
    assert_has(found, TICKS, "time", "price", "size")
    assert found.side == [tick.side * (len(TRADES[layout]) > 2) for tick in TICKS]
    assert not any(found.bid + found.ask)
    with pytest.raises(InputError, match="--trades"):
        parse(content, "20240314_trade.csv")


@pytest.mark.parametrize("buy, sell", [("1", "0"), ("up", "down")])
def test_sides_that_could_mean_either_are_left_out_and_said_so(buy, sell):
    found = parse(lines("time,price,side", "{ms},{price},{s}", buy, sell), wanted=RowKinds.FILLS)
    assert not any(found.side) and "sides are not used" in found.notes[0]


def test_trade_columns_settle_what_detection_will_not():
    content = lines("", "{ms},{size},{price},{s},9{price}", "B", "A")
    with pytest.raises(InputError, match="--trade-columns"):
        parse(content, wanted=RowKinds.FILLS)
    explicit = {"trades": "a.csv", "trade_columns": "time,size,price,side", "columns": "bid,ask"}
    found = parse(content, wanted=RowKinds.FILLS, **explicit)
    assert_has(found, TICKS, "time", "price", "size", "side")


@pytest.mark.parametrize("wanted", [RowKinds.BOTH, RowKinds.FILLS])
def test_ninjatrader_has_a_quote_and_a_fill_on_each_row(wanted):
    found = parse(lines("", "{at:%Y%m%d %H%M%S %f}0;{price};{bid};{ask};{size}"), wanted=wanted)
    assert_has(found, TICKS, "time", "bid", "ask", "price", "size")


# A header, a quote's row and a trade's, and the words for a buy and a sell.
MIXED = {
    "mt5": (
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>",
        "{at:%Y.%m.%d\t%X.%f}\t{bid}\t{ask}\t\t\t6\n{at:%Y.%m.%d\t%X.%f}\t\t\t{price}\t{size}\t{s}",
        "56",
        "88",
    ),
    "mt5 repeating the last price": (
        "bid,ask,last,volume,time_msc,flags,volume_real",
        "{bid},{ask},{price},1,{ms},1030,1.0\n{bid},{ask},{price},1,{ms},{s},{size}.0",
        "1080",
        "1112",
    ),
    "databento": (
        "ts_event,action,side,price,size,flags,bid_px_00,ask_px_00",
        "{at},A,B,{bid},1,130,{bid},{ask}\n{at},T,{s},{price},{size},0,{bid},{ask}",
        "B",
        "A",
    ),
}


@pytest.mark.parametrize("layout", MIXED)
def test_trades_among_quotes(layout):
    found = parse(lines(*MIXED[layout]), wanted=RowKinds.BOTH)
    assert found.bid[::2] == column(TICKS, "bid")
    for name in ("price", "size", "side"):
        assert getattr(found, name) == [n for value in column(TICKS, name) for n in (0, value)]
    assert not hasattr(parse(lines(*MIXED[layout])), "price")


@pytest.mark.parametrize("layout", ["mt5 repeating the last price", "databento"])
def test_trades_that_repeat_the_quote_are_warned_of_with_a_cure_that_works(layout):
    content = lines(*MIXED[layout])
    (note,) = parse(content).notes
    found = parse(content, columns=note.split("--columns ")[1].split()[0])
    assert found.bid == [price for bid in column(TICKS, "bid") for price in (bid, 0)]
    assert found.time[::2] == column(TICKS, "time")
    assert not found.notes + parse(lines(*MIXED["mt5"])).notes


@pytest.mark.parametrize("wanted", [RowKinds.BOTH, RowKinds.FILLS])
@pytest.mark.parametrize("header", ["", "time,bid,ask,bid_size"])
def test_quotes_alone_are_no_trades(wanted, header):
    with pytest.raises(InputError, match="no trades"):
        parse(lines(header, "{at},{bid},{ask},{size}"), wanted=wanted)


def test_lobster():
    book = "XYZ_2024-03-14_34200000_57600000_orderbook_2.csv"
    messages = book.replace("orderbook", "message")
    events = [
        f"{t.ms % DAY_MS / 1000},{kind},{t.size * 77},{t.size},{units(t.price, 4)},{-t.side}"
        for t in TICKS
        for kind in (1, 4, 5, 3)
    ]
    for name in (messages, "2024-03-14.csv"):
        found = parse(events, name, RowKinds.FILLS)
        assert found.time[::4] == found.time[1::4] == column(TICKS, "time")
        for part in ("price", "size", "side"):
            assert getattr(found, part) == [n for v in column(TICKS, part) for n in (0, v, 0, 0)]
    levels = [f"{units(t.ask, 4)},9,{units(t.bid, 4)},7,9999999999,0,-9999999999,0" for t in TICKS]
    no_bid = "2750000,7,-9999999999,0,9999999999,0,-9999999999,0"
    found = parse([*levels, "9999999999,0,2750000,7,9999999999,0,-9999999999,0", no_bid], book)
    assert (found.bid.pop(), found.ask.pop()) == (0, 275 * 10**9)
    assert (found.bid.pop(), found.ask.pop()) == (275 * 10**9, 0)
    assert_has(found, TICKS, "bid", "ask")


def test_trades_that_repeat_the_quote_are_warned_of_however_late():
    rows = [f"{t.bid},{t.ask},0,{t.ms},6" for t in market(700)]
    header, trade = "bid,ask,last,time_msc,flags", rows[-1].removesuffix("6") + "56"
    assert not parse([header, *rows]).notes
    assert "trade rows" in parse([header, *rows, trade]).notes[0]


@pytest.mark.parametrize(
    "name, buy, sell", [("buyer_initiated", True, False), ("isSellAggressor", 0, 1)]
)
def test_a_side_that_says_who_began_the_trade(name, buy, sell):
    rows = [f"{t.ms},{t.price},{buy if t.side > 0 else sell}" for t in TICKS]
    assert_has(parse([f"time,price,{name}", *rows], wanted=RowKinds.FILLS), TICKS, "side")
