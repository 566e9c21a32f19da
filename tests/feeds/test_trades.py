"""Joining trades to quotes, against the rule in plain Python, on simulated streams."""

import gzip
import itertools
import json
import threading
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
import feeds
from engine.ticks import SECOND, Batch, Skip, join, time_text
from feeds.files.find.partners import Partners
from feeds.files.rows import RowKinds
from feeds.files.stream import join_streams
from feeds.stages.batches import chain, cut
from feeds.stages.orders import LARGEST_SIZE, OrderMaker
from feeds.stages.overlap import Overlap
from feeds.stages.trades import TradeJoin
from tests.feeds.streams import HOUR, csv_lines, piped, record, said, skipped, stamps, whole
from tests.feeds.watcher import Watcher
from tests.support import POINT, START, random_ticks, rows_of, take, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def market(count, seed=0, fills=None, sided=1.0):
    """Quotes, and fills at the touch, at the mid or through it, many at a time with a quote."""
    quotes, random = random_ticks(count, seed), np.random.default_rng(seed)
    quotes = replace(quotes, series={"line": np.arange(count)})
    time = np.sort(random.choice(quotes.time, fills or count)) + SECOND * (seed % 2)
    before = quotes.rows(np.maximum(np.searchsorted(quotes.time, time) - 1, 0))
    side = random.choice(np.array([-1, 1], np.int8), len(time))
    touch = np.where(side > 0, before.ask, before.bid)
    choices = [touch, (before.bid + before.ask) // 2, touch + side * np.int64(POINT)]
    price = np.choose(random.choice(3, len(time), p=[0.85, 0.1, 0.05]), choices)
    series = {"line": np.arange(len(time)), "price": price}
    series["size"] = random.integers(1, 50, len(time)) * 10**8
    side *= random.random(len(time)) < sided
    return quotes, Batch(time, 0 * time, 0 * time, side, series)


def by_the_rule(quotes, fills, signal="trade", merge=True):
    """[time, bid, ask, sign, size] of each order."""
    orders, last_price, last_change = [], None, 0
    columns = (fills.time, fills.series["price"], fills.series["size"], fills.signal)
    for time, price, size, side in zip(*(column.tolist() for column in columns), strict=True):
        last_change = int(np.sign(price - (last_price or price))) or last_change
        last_price, earlier = price, np.flatnonzero(quotes.time < time)
        if len(earlier):
            bid, ask = int(quotes.bid[earlier[-1]]), int(quotes.ask[earlier[-1]])
            sign = (signal == "trade" and side) or np.sign(2 * price - bid - ask) or last_change
            if merge and orders and (orders[-1][0], orders[-1][3]) == (time, sign):
                orders[-1][4] += size
            else:
                orders.append([time, bid, ask, sign, size])
    return orders


def listed(orders):
    columns = (orders.time, orders.bid, orders.ask, orders.signal, orders.series["size"])
    return np.column_stack(columns).tolist()


def joined(quotes, fills, signal="trade", merge=True):
    join = TradeJoin(OrderMaker(signal == "trade", merge), Overlap("q", "t"), str, False, None)
    streams = [
        ((RowKinds.QUOTES, part) for part in quotes),
        ((RowKinds.FILLS, part) for part in fills),
    ]
    return join_streams(*streams, join, threading.Event())


def in_parts(batch, sizes):
    for size in sizes:
        part, batch = cut(batch, size)
        yield from [part] * (not part.is_blank)
    yield from [batch] * (not batch.is_blank)


SIZES = st.lists(st.integers(1, 12))


@given(
    st.integers(0, 999),
    SIZES,
    SIZES,
    st.sampled_from(["trade", "lee-ready"]),
    st.booleans(),
    st.booleans(),
)
def test_the_rule_holds_for_any_batches(seed, quote_sizes, fill_sizes, signal, merge, is_late):
    quotes, fills = market(60, seed, sided=0.7)
    quotes = replace(
        quotes,
        skip_at=np.array([0, 7, 7, 31, 60]),
        skip_reason=np.full(5, Skip.CROSSED),
        notes=((7, "one"), (31, "two")),
    )
    if is_late:
        fills = fills.rows(np.r_[:20, 21:40, 20, 40:60])
    found = chain(
        list(joined(in_parts(quotes, quote_sizes), in_parts(fills, fill_sizes), signal, merge))
    )
    assert listed(found) == by_the_rule(quotes, fills, signal, merge)
    assert found.series["fills"].sum() + skipped(found, Skip.ONE_SIDED) == 60
    assert skipped(found, Skip.CROSSED) == 5
    at_once = chain(list(joined([quotes], [fills], signal, merge)))
    assert record(found)[:5] == record(at_once)[:5]
    assert sorted(found.notes) == sorted(at_once.notes)


def test_memory_is_bounded_however_rare_either_stream_is():
    def stream(batch, step, count):
        for turn in range(count):
            yield replace(batch, time=START + (turn * len(batch) + np.arange(len(batch))) * step)

    quotes, fills = market(20_000)
    for sparse in (
        [stream(quotes, 1, 100), stream(fills.rows(slice(2)), 10**6, 2)],
        [stream(quotes.rows(slice(9000)), 200, 1), stream(fills, 1, 100)],
    ):
        tracemalloc.start()
        count = sum(map(len, joined(*sparse)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count > 2
        assert peak < 16 << 20  # Either long stream would take over 60 MiB.


@pytest.mark.parametrize("is_one_input", [False, True])
def test_memory_is_bounded_however_many_fills_share_one_time(monkeypatch, is_one_input):
    monkeypatch.setattr("feeds.stages.trades._MOST_WAITING", 1000)
    quotes, fills = market(60)
    burst = fills.rows(np.full(10_000, -1))
    burst = replace(burst, time=np.full(10_000, quotes.time[-1]))
    filtered = Batch(skip_at=np.zeros(50_000, int), skip_reason=np.full(50_000, Skip.FILTERED))
    parts = [fills.rows(slice(30)), *[burst] * 50, *[filtered] * 50]
    streams = [iter([(RowKinds.QUOTES, quotes)]), ((RowKinds.FILLS, part) for part in parts)]
    if is_one_input:  # There, rows that are left out count among the quotes.
        streams = [itertools.chain(streams[0], itertools.islice(streams[1], 51)), None]
    join = TradeJoin(OrderMaker(True, True), Overlap("q", "t"), str, is_one_input, None)
    tracemalloc.start()
    counts = [
        orders.series["fills"][-1]
        for orders in join_streams(*streams, join, threading.Event())
        if len(orders)
    ]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counts[-1] == 500_000
    assert peak < 16 << 20  # The fills, or the skipped rows, would take over 30 MiB.


def test_the_size_of_an_order_saturates():
    quotes, fills = market(60)
    fills = replace(fills, series={**fills.series, "size": np.full(60, LARGEST_SIZE)})
    found = chain(list(joined([quotes], [fills])))
    assert found.series["fills"].max() > 1
    assert set(found.series["size"]) == {LARGEST_SIZE}


QUOTES, FILLS = market(600)
ORDERS = by_the_rule(QUOTES, FILLS)


def table(fills):
    price, size = fills.series["price"] / 1e9, fills.series["size"] / 1e9
    side = np.array(["", "buy", "sell"])[fills.signal]
    return pd.DataFrame({"time": stamps(fills.time), "price": price, "size": size, "side": side})


def trade_lines(fills):
    return table(fills).to_csv(index=False, lineterminator="\n").splitlines(keepends=True)


@pytest.fixture
def pair():
    return write("q.csv", csv_lines(QUOTES)), write("t.csv", trade_lines(FILLS))


@pytest.mark.parametrize(
    "signal, fills", [(None, "merge"), ("lee-ready", "merge"), ("trade", "keep")]
)
def test_two_files(pair, signal, fills):
    found = whole("q.csv", 2048, trades="t.csv", signal=signal, fills=fills)
    assert listed(found) == by_the_rule(QUOTES, FILLS, signal or "trade", fills == "merge")


def test_trades_come_in_any_container_and_order(pair):
    header, *rows = trade_lines(FILLS)
    write("in/trades/b.csv.gz", gzip.compress("".join([header, *rows[:300]]).encode()))
    write("in/trades/a.csv", [header, *reversed(rows[300:])])
    write("in/q.csv", csv_lines(QUOTES))
    bare = write("bare.csv", [",".join(row.strip().split(",")[::-1]) + "\n" for row in rows])
    frame = pd.read_csv("q.csv")
    for found in (
        whole("in", trades="in/trades"),
        whole("in", trades="in"),
        whole("q.csv", trades=bare, trade_columns="side,size,price,time"),
        piped(csv_lines(QUOTES), trades="in/trades/*"),
        take(feeds.read("q.csv", trades=Path("t.csv")))[0],
        take(feeds.from_frame(frame, trades=table(FILLS)))[0],
    ):
        assert listed(found) == ORDERS


def test_both_files_are_followed(pair):
    lines = {"q.csv": csv_lines(QUOTES), "t.csv": trade_lines(FILLS)}
    written, random = dict.fromkeys(lines, 0), np.random.default_rng(0)
    for name in lines:
        write(name, "")
    watcher = Watcher("q.csv", trades="t.csv")
    while min(written.values()) <= 600:
        name = random.choice(list(lines))
        written[name] += random.integers(1, 40)
        write(name, lines[name][: written[name]])
        watcher.look()
    # The orders of the last time wait, as more fills may yet belong to them.
    assert listed(watcher.look()) == [order for order in ORDERS if order[0] < FILLS.time[-1]]


def interleaved(quote_rows, fill_rows):
    """In the order of time, with a time's quotes first."""
    order = np.argsort(np.append(QUOTES.time, FILLS.time), kind="stable")
    return np.array([*quote_rows, *fill_rows])[order].tolist()


def mt5_export():
    def when(time):
        return stamps(time).item().replace("-", ".").replace("T", "\t")

    quotes = [
        f"{when(t)}\t{b / 1e9}\t{a / 1e9}\t\t\t6\n"
        for t, b, a in zip(QUOTES.time, QUOTES.bid, QUOTES.ask, strict=True)
    ]
    fills = [
        f"{when(t)}\t\t\t{f.price}\t{f.size}\t{56 if f.side == 'buy' else 88}\n"
        for t, f in zip(FILLS.time, table(FILLS).itertuples(), strict=True)
    ]
    return [
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n",
        *interleaved(quotes, fills),
    ]


def binance_stream():
    quotes = [
        {"e": "bookTicker", "b": str(b / 1e9), "a": str(a / 1e9), "T": int(t) // 10**6}
        for t, b, a in zip(QUOTES.time, QUOTES.bid, QUOTES.ask, strict=True)
    ]
    fills = [
        {
            "e": "trade",
            "p": str(f.price),
            "q": str(f.size),
            "T": int(t) // 10**6,
            "m": f.side == "sell",
        }
        for t, f in zip(FILLS.time, table(FILLS).itertuples(), strict=True)
    ]
    return [json.dumps(event) + "\n" for event in interleaved(quotes, fills)]


@pytest.mark.parametrize("layout", [mt5_export, binance_stream])
def test_trades_in_the_file_of_the_quotes(layout):
    lines = layout()
    found = whole(write("a.txt", lines), 4096, signal="trade")
    assert listed(found) == listed(piped(lines, signal="trade")) == ORDERS
    assert listed(whole("a.txt", signal="trade", sort=True)) == ORDERS
    assert skipped(found, Skip.FILTERED) == 0
    assert listed(whole("a.txt", signal="lee-ready")) == by_the_rule(QUOTES, FILLS, "lee-ready")
    assert skipped(whole("a.txt"), Skip.FILTERED) == len(FILLS)


@pytest.mark.parametrize("chunk", [512, None])
def test_a_fill_gets_the_quote_of_its_own_row_unless_that_is_unsound(chunk):
    quotes = replace(QUOTES, time=START + np.arange(600) * SECOND)
    buys = np.arange(600) % 3 == 0
    last, bid, ask = np.where(buys, quotes.ask, quotes.bid), quotes.bid.copy(), quotes.ask.copy()
    bid[200], (bid[300], ask[300]) = ask[200] + POINT, (10 * bid[300], 10 * ask[300])
    rows = zip(stamps(quotes.time), last / 1e9, bid / 1e9, ask / 1e9, strict=True)
    lines = ["time,last,bid,ask,volume\n", *("{},{},{},{},1\n".format(*row) for row in rows)]
    found = whole(write("a.csv", lines), chunk, signal="lee-ready")
    standing = np.arange(600) - np.isin(np.arange(600), [200, 300])
    assert found.bid.tolist() == quotes.bid[standing].tolist()
    assert np.delete(found.signal == np.where(buys, 1, -1), [200, 300]).all()


def lobster():
    """The book after each event, and the events; fills have the quotes before their time."""
    quotes = [
        f"{a // 10**5},9,{b // 10**5},9\n" for b, a in zip(QUOTES.bid, QUOTES.ask, strict=True)
    ]
    seconds = (QUOTES.time - START) // SECOND + 34200
    after = np.searchsorted(QUOTES.time, FILLS.time, "right") - 1
    columns = (
        seconds[after],
        FILLS.series["size"] // 10**8,
        FILLS.series["price"] // 10**5,
        -FILLS.signal,
    )
    fills = ["{}.0,4,7,{},{},{}\n".format(*row) for row in zip(*columns, strict=True)]
    others = [
        f"{time}.0,{kind},7,100,1440000,1\n"
        for time, kind in zip(seconds, itertools.cycle([1, 3, 5]))
    ]
    return interleaved(quotes, [quotes[row] for row in after]), interleaved(others, fills)


def test_lobsters_pair_is_known_by_itself():
    book, messages = lobster()
    names = [f"XY_2024-01-08_34200000_57600000_{kind}_1.csv" for kind in ("orderbook", "message")]
    paths = [
        write(f"in/{name}", lines) for name, lines in zip(names, (book, messages), strict=True)
    ]
    with zipfile.ZipFile("both.zip", "w") as archive:
        for path in paths:
            archive.write(path)
    expected = [[t + 34200 * SECOND, b, a, sign, 10 * size] for t, b, a, sign, size in ORDERS]
    assert listed(whole(paths[0], 2048, trades=paths[1])) == expected
    for given_path in (paths[0], "in", "both.zip"):
        assert listed(whole(given_path, 2048, signal="trade")) == expected
        assert whole(given_path).time[-1] == QUOTES.time[-1] + 34200 * SECOND
    for wrong in (messages[:-1], [*messages, messages[-1]]):
        write(paths[1], wrong)
        with pytest.raises(engine.InputError, match="differ in their number of rows"):
            whole(paths[0])


def test_a_quote_does_not_stand_from_one_days_hours_to_the_next():
    quotes, fills = (
        join([part, replace(part, time=part.time + 24 * HOUR)]) for part in (QUOTES, FILLS)
    )
    found = whole(
        write("q.csv", csv_lines(quotes)),
        trades=write("t.csv", trade_lines(fills)),
        hours="00:02-00:08",
    )
    inside = [
        part.rows((part.time >= START + 120 * SECOND) & (part.time < START + 480 * SECOND))
        for part in (QUOTES, FILLS)
    ]
    day = by_the_rule(*inside)
    assert listed(found) == day + [[order[0] + 24 * HOUR, *order[1:]] for order in day]
    assert np.flatnonzero(found.breaks).tolist() == [len(day)]


def summary_with(fills, settings=None, **options):
    feed = feeds.read("q.csv", trades=write("t.csv", trade_lines(fills)), **options)
    return engine.analyse(feed, **(settings or {})).summary.iloc[0]


def test_the_summary_counts_what_became_of_the_fills(pair, datui):
    every, inferred = (
        by_the_rule(QUOTES, FILLS, signal, False) for signal in ("trade", "lee-ready")
    )
    agreement = np.mean([one[3] == other[3] for one, other in zip(every, inferred, strict=True)])
    summary = summary_with(FILLS)
    assert (summary.fills, summary.fills_unquoted) == (len(every), 600 - len(every))
    assert (summary.orders, summary.signs, summary.param_signal) == (len(ORDERS), "side", "trade")
    assert summary.lee_ready_agreement == pytest.approx(agreement)
    assert "clocks" not in (summary.warnings or "")
    early = summary_with(FILLS, {"ticks": 50})
    sizes = np.cumsum([fill[4] for fill in every]).tolist()
    assert early.fills == sizes.index(sum(order[4] for order in ORDERS[:50])) + 1
    words = f"{len(every)} fills became {len(ORDERS)} orders, signed by the file's side"
    assert words in datui("inspect q.csv --trades t.csv")[1]
    assert summary_with(market(600, sided=0.5)[1]).signs == "side and lee-ready"
    assert summary_with(FILLS, signal="lee-ready").signs == "lee-ready"


def test_clocks_that_differ_are_warned_of(pair):
    assert "clocks" in summary_with(replace(FILLS, time=FILLS.time + 20 * SECOND)).warnings
    unsided = replace(FILLS, time=FILLS.time - 20 * SECOND, signal=0 * FILLS.signal)
    assert "outside their quotes" in summary_with(unsided).warnings
    write("q.csv", csv_lines(QUOTES)[:300])
    assert "the trades go on" in summary_with(FILLS).warnings


@pytest.mark.parametrize("signal", ["trade", "lee-ready"])
@pytest.mark.parametrize("count, chunk", [(600, None), (600, 512), (60, 512)])
def test_a_side_that_is_the_resting_orders_is_turned_round(pair, signal, count, chunk):
    fills = FILLS.rows(slice(count))
    right = summary_with(fills, signal=signal)
    turned = summary_with(replace(fills, signal=-fills.signal), signal=signal)
    found = whole("q.csv", chunk, trades="t.csv", signal=signal)
    assert listed(found) == by_the_rule(QUOTES, fills, signal)
    assert turned.lee_ready_agreement == pytest.approx(right.lee_ready_agreement, abs=1 / 50)
    assert "resting" in turned.warnings and "clock" not in turned.warnings
    assert "resting" not in (right.warnings or "")


def test_one_long_sweep_against_its_quote_does_not_turn_the_sides(pair):
    sweep = FILLS.rows(np.full(300, 5))
    fills = join([replace(sweep, signal=-sweep.signal), FILLS.rows(FILLS.time > FILLS.time[5])])
    found = whole("q.csv", 512, trades=write("t.csv", trade_lines(fills)), fills="keep")
    assert listed(found) == by_the_rule(QUOTES, fills, merge=False)


def test_trades_in_a_hole_of_the_quotes_are_warned_of_and_can_be_skipped(pair):
    assert "--split-gap" not in (summary_with(FILLS).warnings or "")
    quotes = QUOTES.rows(np.r_[:200, 320:600])
    write("q.csv", csv_lines(quotes))
    ages = FILLS.time - quotes.time[np.searchsorted(quotes.time, FILLS.time) - 1]
    stale = by_the_rule(quotes, FILLS.rows(ages > 30 * SECOND))
    warnings = summary_with(FILLS).warnings
    assert f"{len(stale)} of {len(ORDERS)} orders fall into a hole" in warnings
    assert f"first at {time_text(stale[0][0])}" in warnings and "--split-gap 30s" in warnings
    feed = feeds.read("q.csv", trades="t.csv")
    found = take(feed.with_split_gap(30))[0]
    assert listed(found) == by_the_rule(quotes, FILLS.rows(ages <= 30 * SECOND))
    cured = summary_with(FILLS, {"split_gap": 30})
    assert (cured.orders, cured.fills + cured.fills_unquoted) == (len(found), 600)
    assert "hole" not in cured.warnings and "older than --split-gap" in cured.warnings


def test_streams_that_run_backwards_are_noted_and_can_be_sorted(pair):
    header, *rows = csv_lines(QUOTES)
    at = int(np.flatnonzero(np.diff(QUOTES.time))[200]) + 1
    write("q.csv", [header, *rows[at:], *rows[:at]])
    assert f"q.csv line {602 - at}" in said(whole("q.csv", trades="t.csv"))
    assert listed(whole("q.csv", trades="t.csv", sort=True)) == ORDERS


@pytest.mark.parametrize("days, span", [(-1, "2024-01-07 00:00"), (2, "2024-01-10 00:00")])
def test_streams_of_other_times_are_refused_with_both_spans(pair, days, span):
    with pytest.raises(engine.InputError, match=f"from {span}.* to .*from 2024-01-08.* to .*time"):
        summary_with(replace(FILLS, time=FILLS.time + days * 24 * HOUR), {"ticks": 5})


@pytest.mark.parametrize("factor", [1.01, 100])
def test_streams_of_other_prices_are_refused_with_both_spans(pair, factor):
    price = (FILLS.series["price"] * factor).astype(np.int64)
    with pytest.raises(engine.InputError, match=r"from 14\d+.* to .*from 14\d\..* to .*in price"):
        summary_with(replace(FILLS, series={**FILLS.series, "price": price}))


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("t.csv", "--trades"),
        ("q.csv --signal trade", "trades"),
        ("q.csv --trades t.csv --signal mid", "Leave out one"),
        ("q.csv --trades none.csv", "no file none.csv"),
        ("q.csv --trades t.csv --trade-columns time,size", "name the price"),
        ("q.csv --trades t.csv --columns=-,bid,ask", "no times"),
        ("q.csv --trades bad.csv --strict", "bad.csv line 9"),
    ],
)
def test_refusals(pair, datui, arguments, cause):
    write("bad.csv", [*trade_lines(FILLS)[:8], "junk\n", *trade_lines(FILLS)[8:]])
    code, _, error = datui("replay", arguments, "--headless --out o")
    assert code in (1, 2)
    assert cause in error


def test_a_batch_pairs_files_by_name(datui):
    markets = {
        name: market(300, seed) for seed, name in enumerate(["AA_0108", "AA_0109", "BB_0108"])
    }
    for name, (quotes, fills) in markets.items():
        write(f"in/{name}_quotes.csv", csv_lines(quotes))
        write(f"in/{name}-aggTrades.csv", trade_lines(fills))
    assert "Passed over" not in said(whole("in/AA_0108*", trades="in/AA_0108*"))
    for trades in ("in/*Trades.csv", "in"):
        assert datui("batch in --jobs 1 --out o --trades", trades)[0] == 0
        for name, streams in markets.items():
            orders = rows_of(f"o/{name}_quotes/summary.csv")[0]["orders"]
            assert int(orders) == len(by_the_rule(*streams))


def test_each_day_of_a_batch_gets_its_own_part_of_one_long_file_of_trades(datui):
    days = [
        [replace(part, time=part.time + day * 24 * HOUR) for part in market(300, day)]
        for day in range(3)
    ]
    write("t.csv", trade_lines(join([fills for _, fills in days])))
    for day, (quotes, _) in enumerate(days):
        write(f"in/{day}.csv", csv_lines(quotes))
    assert datui("batch in --trades t.csv --jobs 1 --out o")[0] == 0
    for day, (quotes, fills) in enumerate(days):
        assert listed(whole(f"in/{day}.csv", 2048, trades="t.csv")) == by_the_rule(quotes, fills)
        summary = rows_of(f"o/{day}/summary.csv")[0]
        assert int(summary["orders"]) == len(by_the_rule(quotes, fills))
        assert int(summary["fills"]) + int(summary["fills_unquoted"]) == 300
        assert summary["filtered"] == "600"


def test_folders_settle_between_trades_of_one_name():
    quotes = [write(f"{symbol}/quotes/1.csv", "") for symbol in ("a", "b", "c")]
    trades = [write(f"{symbol}/trades/1.csv", "") for symbol in ("a", "b")]
    partners = Partners(quotes, "*/trades")
    assert [partners.trades_of(file) for file in quotes[:2]] == list(map(str, trades))
    with pytest.raises(engine.InputError, match="More than one file"):
        partners.trades_of(quotes[2])


@pytest.mark.parametrize("kind", ["symbol", "venue"])
def test_only_the_trades_may_need_picking_from(kind):
    quotes = random_ticks(50)
    times, prices = stamps(quotes.time[-20:] + SECOND), quotes.ask[-20:] / 1e9
    rows = [f"{t},{p:.3f},{name}\n" for t, p in zip(times, prices, strict=True) for name in "XY"]
    write("t.csv", [f"time,price,{kind}\n", *rows])
    found = whole(write("a.csv", csv_lines(quotes)), trades="t.csv", fills="keep", **{kind: "X"})
    assert (len(found), skipped(found, Skip.FILTERED)) == (20, 20)
    assert said(found).count(f"a.csv has no {kind} column") == 1


@pytest.mark.parametrize("symbol, is_warned", [("btc/usdt", False), ("BTCUSDC", True)])
def test_trades_of_another_symbol_are_warned_of(symbol, is_warned):
    quotes = random_ticks(50)
    times, prices = stamps(quotes.time + SECOND), quotes.ask / 1e9
    rows = [f"{symbol},{time},{price:.3f}\n" for time, price in zip(times, prices, strict=True)]
    write("t.csv", ["symbol,time,price\n", *rows])
    path = write(
        "a.csv", ["symbol,time,bid,ask\n", *(f"BTCUSDT,{row}" for row in csv_lines(quotes)[1:])]
    )
    assert ("one instrument" in said(whole(path, trades="t.csv"))) == is_warned
