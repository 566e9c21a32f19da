"""JSON reads the same however it is shaped, saved and cut into pieces."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import InputError
from feeds.files.rows import BAD, RowKinds
from tests.feeds.parsed import assert_has, column, gathered, market, parse, parser_for

RECORDS = {
    "flat": lambda t: {"time": t.ms, "bid": float(t.bid), "ask": float(t.ask)},
    "text": lambda t: {"note": 'a "}] \\', "ask": t.ask, "bid": t.bid, "time": f"{t.at}Z"},
    "nested": lambda t: {"head": {"ts": t.time}, "quote": {"bidPrice": t.bid, "askPrice": t.ask}},
    "sides": lambda t: (
        {"time": t.ms} | {s: {"size": t.size, "px": getattr(t, s)} for s in ("bid", "ask")}
    ),
    "levels": lambda t: {"time": t.ms, "bids": [[t.bid, t.size], ["1", 2]], "asks": [[t.ask, 5]]},
    "ladder": lambda t: {
        "time": t.at.isoformat(),
        "bids": [{"price": t.bid, "liquidity": 100}],
        "asks": [{"price": t.ask, "liquidity": 100}],
        "closeoutBid": t.bid,
    },
    "list": lambda t: [t.ms, float(t.bid), float(t.ask)],
    "short keys": lambda t: {"t": t.at.isoformat(), "ap": t.ask, "as": t.size, "bp": t.bid},
}


def in_threes(records):
    return [records[start : start + 3] for start in range(0, len(records), 3)]


SHAPES = {
    "lines": lambda records: "\n".join(map(json.dumps, records)),
    "spaced lines": lambda records: "\n" + "\n\n".join(map(json.dumps, records)) + "\n",
    "array": json.dumps,
    "array of lines": lambda records: "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n",
    "indented": lambda records: json.dumps(records, indent=2),
    "one after another": lambda records: "".join(json.dumps(r, indent=1) for r in records),
    "wrapped": lambda records: json.dumps({"status": "OK", "results": records, "count": 7}),
    "batches": lambda records: "\n".join(map(json.dumps, in_threes(records))) + "\n",
    "messages": lambda records: "\n".join(json.dumps({"data": r}) for r in in_threes(records)),
}


def recased(value, change):
    if isinstance(value, dict):
        return {change(key): recased(inner, change) for key, inner in value.items()}
    return [recased(item, change) for item in value] if isinstance(value, list) else value


@given(data=st.data())
@pytest.mark.slow
def test_any_shape_saving_and_split_gives_the_same_rows(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    ticks = market(pick(9, 60, 1500), pick(0, 1, 2))
    record, change = RECORDS[pick(*RECORDS)], pick(str, str.upper, str.title)
    text = SHAPES[pick(*SHAPES)]([recased(record(tick), change) for tick in ticks])
    content = text.replace("\n", pick("\n", "\r\n", "\r")).encode(
        pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    )
    whole = parse(content)
    assert_has(whole, ticks)
    assert (
        parse(content, cuts=data.draw(st.lists(st.integers(0, len(content)), max_size=9))) == whole
    )


def test_the_case_of_keys_may_change_on_the_way():
    ticks = market(900)
    records = [recased(RECORDS["nested"](t), str.upper if t.size % 2 else str) for t in ticks]
    assert_has(parse(SHAPES["lines"](records)), ticks)


def binance(ticks, stream=False, spot=False):
    for t in ticks:
        times = {"E": t.ms + 3, "T": t.ms, "s": "ABCUSDT"}
        quote = {"u": 1_700_000_000 + t.ms % 10**6, "b": t.bid, "B": "1.5", "a": t.ask, "A": "2.5"}
        events = [
            {"s": "ABCUSDT"} | quote if spot else {"e": "bookTicker"} | times | quote,
            {"e": "depthUpdate", "b": [["1", "2"]], "a": []} | times,
            {"e": "markPriceUpdate", "p": "9.5"} | times,
            # Here b and a are the numbers of two orders.
            {"e": "trade", "p": t.price, "q": str(t.size), "b": 88, "a": 50, "m": t.side < 0}
            | times,
        ]
        for event in events:
            yield t, json.dumps({"stream": "abc", "data": event} if stream else event)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("spot", [False, True])
def test_binance_events_after_a_receive_time(stream, spot):
    ticks = market()
    lines = [f"{t.time + 7_000_000} {event}" for t, event in binance(ticks, stream, spot)]
    found = parse(['{"result":null,"id":1}', *lines], wanted=RowKinds.BOTH)
    assert found.bid == [0] + [p for bid in column(ticks, "bid") for p in (bid, 0, 0, 0)]
    assert found.price == [0] + [p for price in column(ticks, "price") for p in (0, 0, 0, price)]
    assert (found.side[4::4], found.size[4::4]) == (column(ticks, "side"), column(ticks, "size"))
    # Spot quotes have no time of their own, so one clock must do for quotes and trades.
    times = [tick.time + 7_000_000 * spot for tick in ticks]
    assert found.time[1::4] == found.time[4::4] == times


@pytest.mark.parametrize("where", [0, 20, 60])
@pytest.mark.parametrize("damage", ['{"time": 1710408601066, "bi', '1, "ask": 2}', '{"bid": NaN}'])
def test_a_damaged_line_costs_only_itself(where, damage):
    ticks = market()
    lines = [json.dumps(RECORDS["flat"](tick)) for tick in ticks]
    found = parse([*lines[:where], damage, *lines[where:]])
    assert (found.bid.pop(where), found.line[where]) == (BAD, where + 1)
    assert_has(found, ticks, "bid")


@pytest.mark.parametrize("shape", ["lines", "array", "array of lines", "messages"])
def test_a_growing_file_gives_each_record_once_it_is_whole(shape):
    ticks = market(12)
    content = (SHAPES[shape]([RECORDS["flat"](tick) for tick in ticks]) + "\n").encode()
    parser, found = parser_for(), []
    for at in range(0, len(content), 7):
        found += [*parser.feed(content[at : at + 7]), *parser.idle()]
    assert_has(gathered(found), ticks)
    assert not list(parser.finish())


def test_a_huge_array_is_read_in_bounded_memory():
    piece = json.dumps([RECORDS["flat"](tick) for tick in market(2000)])[1:-1].encode() + b","
    parser = parser_for()
    count = sum(len(rows.bid) for rows in parser.feed(b"[" + piece))
    tracemalloc.start()
    count += sum(len(rows.bid) for _ in range(50) for rows in parser.feed(piece))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 102_000 and peak < 25 * len(piece)


ARRAY = json.dumps([RECORDS["flat"](tick) for tick in market()])


def test_a_cut_off_array_loses_its_last_record():
    assert parse(ARRAY[:-9]).bid == [*column(market(), "bid")[:-1], BAD]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("[]", "without records"),
        ('{"name": "ticks", "version": 2}', "bid and an ask"),
        ('{"time": 1710408601066, "price": 1.5, "qty": 3}\n' * 9, "--trades"),
        (ARRAY[:900] + '"' + ARRAY[900:], "damaged or cut off in record 1[67]"),
        ('{"bid": {' + '"0": 1.5, ' * 500_000, "orient='records'"),
        ("[" * 5000 + "]" * 5000, "damaged"),
    ],
    ids=range(6),
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        parse(content)


def book_ticker(t):
    return {"e": "bookTicker", "s": "AB", "b": t.bid, "a": t.ask, "T": t.ms, "E": t.ms + 3}


def as_lines(records):
    return [json.dumps(record) for record in records]


@pytest.mark.parametrize("cuts", [(), range(1000, 100_000, 1000)])
@pytest.mark.parametrize(
    "other, quote",
    [
        ({"type": "heartbeat"}, RECORDS["flat"]),
        ({"time": 1_710_408_600_000, "price": 275.1}, RECORDS["flat"]),
        ({"e": "depthUpdate", "E": 1_710_408_600_000, "s": "AB", "b": [["1", "2"]]}, book_ticker),
        (
            {"e": "markPriceUpdate", "E": 1_710_408_600_000, "s": "AB", "p": "275.1", "i": "275.2"},
            book_ticker,
        ),
    ],
)
def test_quotes_may_come_after_many_events_of_another_kind(other, quote, cuts):
    ticks = market()
    found = parse(as_lines([other] * 900 + [quote(t) for t in ticks]), cuts=cuts)
    assert found.bid == [0] * 900 + column(ticks, "bid")
    assert (found.time[900:], found.notes) == (column(ticks, "time"), [])


@pytest.mark.parametrize("quote", [RECORDS["flat"], book_ticker])
def test_trades_may_come_after_many_quotes(quote):
    ticks = market(900)
    trade = {"time": ticks[-1].ms, "price": ticks[-1].price}
    if quote is book_ticker:
        trade = {"e": "aggTrade", "s": "AB", "T": ticks[-1].ms, "p": ticks[-1].price, "a": 5}
    found = parse(as_lines([*map(quote, ticks), trade]), wanted=RowKinds.BOTH)
    assert found.bid == [*column(ticks, "bid"), 0]
    assert found.price == [0] * 900 + column(ticks[-1:], "price")


def test_quotes_under_other_keys_are_not_left_out_in_silence():
    ticks = market(900)
    records = [RECORDS["flat" if row < 600 else "nested"](t) for row, t in enumerate(ticks)]
    (note,) = parse(as_lines(records)).notes
    assert "line 601 has a bid and an ask under other keys" in note


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records", "values"])
@pytest.mark.parametrize("dates", ["iso", "index"])
@pytest.mark.parametrize("indent", [0, 2])
def test_pandas_in_any_orient(orient, dates, indent):
    ticks = market(2500)
    frame = pd.DataFrame([{"at": t.at, "Bid": float(t.bid), "Ask": float(t.ask)} for t in ticks])
    if dates == "index" and orient not in ("records", "values"):
        frame = frame.set_index("at")
    content = frame.to_json(orient=orient, date_format="iso", indent=indent)
    found = parse(content, cuts=range(0, len(content), 30_000))
    assert_has(found, ticks)
    assert not found.notes


@pytest.mark.parametrize("shape", ["lines", "indented"])
def test_a_greeting_before_the_records_is_passed_over(shape):
    ticks = market()
    greeting = "Starting recorder 2.1\n[INFO] connected, 3 channels\n\nwaiting\n"
    found = parse(greeting + SHAPES[shape]([RECORDS["flat"](tick) for tick in ticks]))
    assert_has(found, ticks)
    assert (found.line[0], found.notes) == (5 if shape == "lines" else 1, [])


@pytest.mark.parametrize("end", ["", ",", ",\n"])
def test_an_array_that_is_not_closed_is_said_to_be_cut(end):
    found = parse(ARRAY[:-1] + end)
    assert_has(found, market())
    assert ["cut off" in note for note in found.notes] == [True]


@pytest.mark.parametrize("where", [0, 700])
@pytest.mark.parametrize("depth", [900, 5000])
@pytest.mark.parametrize("key", ["extra", "bid"])
def test_deep_nesting_costs_its_record_at_most(where, depth, key):
    ticks = market(900)
    lines = as_lines(map(RECORDS["flat"], ticks))
    lines.insert(where, f'{{"{key}": ' + '{"k": ' * depth + "1" + "}" * (depth + 1))
    assert [bid for bid in parse(lines).bid if bid > 0] == column(ticks, "bid")


@pytest.mark.parametrize("keys", [("bids", "asks"), ("b", "a")])
@pytest.mark.parametrize("level", [lambda p: [f"{p:.2f}", 3], lambda p: {"qty": 3, "px": p}])
def test_the_best_level_of_a_book_may_stand_anywhere(keys, level):
    ticks, random = market(), np.random.default_rng(1)

    def levels(price, step):
        prices = [round(float(price) + step * depth, 2) for depth in range(60)]
        return [level(price) for price in random.permutation([*prices, 0]).tolist()]

    books = [
        {"ts": t.ms, keys[0]: levels(t.bid, -0.01), keys[1]: levels(t.ask, 0.01)} for t in ticks
    ]
    found = parse(as_lines(books))
    assert_has(found, ticks)
    assert not found.notes


def sides(t, level=lambda price: [price, "2"], keys=("bids", "asks")):
    return {
        keys[0]: [level(f"{float(t.bid) - 1:.2f}")],
        keys[1]: [level(f"{float(t.ask) + 1:.2f}")],
    }


# The first record of each is a snapshot, unless its mark is fixed.
CHANGES = {
    "bybit": lambda t, mark: {"type": mark or "delta", "ts": t.ms, "data": sides(t, keys="ba")},
    "okx": lambda t, mark: {"action": mark or "update", "data": [sides(t) | {"ts": str(t.ms)}]},
    "kraken": lambda t, mark: {
        "channel": "book",
        "type": mark or "update",
        "data": [sides(t, lambda price: {"price": float(price), "qty": 2}) | {"time": t.ms}],
    },
    "binance": lambda t, _: {"e": "depthUpdate", "E": t.ms, "s": "AB"} | sides(t, keys="ba"),
    "unmarked": lambda t, mark: [7, sides(t, lambda price: [price, "2" if mark else "0.00"], "ba")],
    "coinbase": lambda t, _: {"type": "l2update", "time": t.ms, "changes": [["buy", t.bid, "2"]]},
}


@pytest.mark.parametrize("vendor", CHANGES)
@pytest.mark.parametrize("snapshots", [0, 1, 700])
def test_changes_to_a_book_are_refused_however_late(vendor, snapshots):
    records = [CHANGES[vendor](t, "snapshot" * (n < snapshots)) for n, t in enumerate(market(900))]
    with pytest.raises(InputError, match="changes to an order book"):
        parse(as_lines(records))


@pytest.mark.parametrize("vendor", ["bybit", "okx", "kraken", "coinbase"])
def test_a_ticker_beside_the_changes_is_read(vendor):
    ticks = market()
    records = [
        record
        for t in ticks
        for record in (
            CHANGES[vendor](t, "snapshot" * (t is ticks[0])),
            {"channel": "ticker", "type": "update", "data": [RECORDS["flat"](t)]},
        )
    ]
    found = parse(as_lines(records))
    assert (found.bid[1::2], found.time[1::2]) == (column(ticks, "bid"), column(ticks, "time"))
    assert not any(found.bid[::2]) and not found.notes


def test_a_record_among_the_rows_of_a_text_does_not_make_it_json():
    ticks = market()
    rows = [f"{t.at},{t.bid},{t.ask}" for t in ticks]
    found = parse(['{"source": "x"}', "time,bid,ask", *rows[:9], '{"event": "retry"}', *rows[9:]])
    assert [bid for bid in found.bid if bid > 0] == column(ticks, "bid")


def test_several_books_in_a_record_and_a_list_for_each_column():
    ticks = market()
    books = in_threes([RECORDS["levels"](tick) for tick in ticks])
    assert_has(parse(as_lines({"books": three} for three in books)), ticks)
    lists = {key: [RECORDS["flat"](t)[key] for t in ticks] for key in ("time", "bid", "ask")}
    assert_has(parse(json.dumps(lists)), ticks)


def fill(t):
    return {"time": t.ms, "price": t.price, "size": t.size, "side": "buy" if t.side > 0 else "sell"}


BATCHES = {
    "one list": lambda fills: {"data": fills},
    "lists in a list": lambda fills: {"events": [{"trades": fills[:1]}, {"trades": fills[1:]}]},
    "deep": lambda fills: {"a1": [{"b1": {"c1": [{"fills": [{"all": fills}]}]}}]},
    "among scalars": lambda fills: [7, fills, "trade"],
    "beside another list": lambda fills: {"notes": [], "args": [{"id": "x"}], "trades": fills},
}


@pytest.mark.parametrize("batch", BATCHES)
def test_each_trade_in_a_record_is_a_fill(batch):
    ticks = market()
    records = map(BATCHES[batch], in_threes([fill(t) for t in ticks]))
    found = parse(as_lines(records), wanted=RowKinds.FILLS)
    for name in ("time", "price", "size", "side"):
        values = [v for v, price in zip(getattr(found, name), found.price, strict=True) if price]
        assert values == column(ticks, name)


def test_the_key_s_is_a_size_if_it_holds_numbers():
    ticks = market()
    records = [
        {"T": "t", "S": "ABC", "p": float(t.price), "s": t.size, "t": str(t.at)} for t in ticks
    ]
    found = parse(as_lines(records), wanted=RowKinds.FILLS)
    assert_has(found, ticks, "time", "price", "size")
    assert set(found.symbol) == {"ABC"}


def test_binance_trades_outside_the_book_are_no_fills():
    ticks, kinds = market(), ["MARKET", "INSURANCE_FUND", "ADL", "NA"]
    records = [
        {"e": "trade", "E": t.ms, "s": "AB", "p": t.price, "q": "1", "X": kinds[n % 4], "m": True}
        for n, t in enumerate(ticks)
    ]
    found = parse(as_lines(records), wanted=RowKinds.FILLS)
    assert found.price == [p * (n % 4 == 0) for n, p in enumerate(column(ticks, "price"))]


def test_binance_spot_quotes_have_no_time():
    ticks = market()
    lines = [event for _, event in binance(ticks, stream=True, spot=True)]
    found = parse(lines)
    assert (found.bid[::4], set(found.time)) == (column(ticks, "bid"), {0})
    with pytest.raises(InputError, match=r"quotes have none.*time of receipt"):
        parse(lines, wanted=RowKinds.BOTH)


@pytest.mark.parametrize("cuts", [(), range(1000, 200_000, 7000)])
def test_keys_are_learnt_again_when_a_kind_of_record_first_comes_late(cuts):
    """The quotes' empty `last` passes for the price of trades, until the first trade comes."""
    ticks = market(1500)
    quotes = [RECORDS["flat"](t) | {"last": None} for t in ticks]
    trades = [{"time": t.ms, "price": t.price, "qty": t.size} for t in ticks[-9:]]
    found = parse(as_lines(quotes + trades), wanted=RowKinds.BOTH, cuts=cuts)
    assert found.bid == column(ticks, "bid") + [0] * 9
    for name in ("price", "size"):
        assert getattr(found, name) == [0] * 1500 + column(ticks[-9:], name)


@pytest.mark.parametrize("level", [lambda p: [p, "3"], lambda p: {"px": p, "sz": "3", "n": 2}])
@pytest.mark.parametrize(
    "book", [lambda b, a: {"buy": b, "sell": a}, lambda b, a: {"coin": "AB", "levels": [b, a]}]
)
def test_a_book_may_be_keyed_buy_and_sell_or_be_a_pair_of_lists(book, level):
    ticks = market()
    records = [
        {"data": {"time": t.ms} | book([level("9"), level(t.bid)], [level(t.ask), level("999")])}
        for t in ticks
    ]
    found = parse(as_lines(records))
    assert_has(found, ticks)
    assert not found.notes


@pytest.mark.parametrize(
    "prefix",
    [
        "{at:%F %T.%f} INFO ",
        "{at:%F %T,%f} - feed.ws - DEBUG - got: ",
        "[{at:%FT%T.%f}Z] [info] [thread 12] ",
        "INFO {ms} ",
        "INFO:root:",
    ],
)
def test_records_may_follow_a_loggers_words(prefix):
    ticks, has_time = market(), "{" in prefix
    found = parse(
        [prefix.format(**vars(t)) + json.dumps({"bid": t.bid, "ask": t.ask}) for t in ticks]
    )
    assert_has(found, ticks, "bid", "ask", *["time"] * has_time)
    assert not found.notes


def test_a_table_with_json_in_its_last_cell_is_no_log():
    ticks = market()
    assert_has(parse([f'{t.at};{t.bid};{t.ask};info;{{"n": "x"}}' for t in ticks]), ticks)


@pytest.mark.parametrize(
    "side", [list, lambda ps: dict.fromkeys(ps, 2), lambda ps: [{"limitPrice": p} for p in ps]]
)
def test_levels_may_be_bare_prices_or_sizes_by_price(side):
    ticks = market(500)
    books = [
        {"ts": t.ms, "bids": side(["260", t.bid, "261"]), "asks": side(["290", "291", t.ask])}
        for t in ticks
    ]
    assert_has(parse(as_lines(books)), ticks)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: sides(t, lambda price: {"price": price, "size": t.size % 2}),
        lambda t: {"table": "orderBookL2", "action": "update", "data": [{"price": t.bid}]},
    ],
)
def test_changes_whose_levels_are_objects_are_refused(change):
    with pytest.raises(InputError, match="changes to an order book"):
        parse(as_lines(map(change, market())))


def test_trades_may_begin_to_come_in_lists():
    ticks = market(900)
    trades = [{"time": t.ms, "price": t.price} for t in ticks]
    records = [{"d": trade} for trade in trades[:600]] + [{"d": t} for t in in_threes(trades[600:])]
    assert_has(parse(as_lines(records), wanted=RowKinds.FILLS), ticks, "time", "price")
