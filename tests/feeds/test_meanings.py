"""Rows that parse, but mean something else: what shows only in the stream of them."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import engine
import feeds
from engine.results.destination import Destination
from engine.results.folder import Folder
from engine.ticks import SECOND, Skip
from feeds.files.clean import labels
from tests.feeds.streams import HOUR, csv_lines, followed, record, said, skipped, stamps, whole
from tests.support import START, assert_same_ticks, random_ticks, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TICKS = replace(random_ticks(900), time=START + np.arange(900) * SECOND)
HEADER, *ROWS = csv_lines(TICKS)


def warnings_of(lines, **settings):
    return engine.analyse(feeds.read(write("a.csv", lines)), **settings).summary.warnings[0] or ""


def lines_of(time, bid, ask):
    """A price of 0 is an empty cell."""
    rows = zip(stamps(time), bid / 1e9, ask / 1e9, strict=True)
    return [HEADER, *(f"{t},{b or ''},{a or ''}\n" for t, b, a in rows)]


def changes_only(ticks):
    sides = (side * (np.diff(side, prepend=0) != 0) for side in (ticks.bid, ticks.ask))
    return lines_of(ticks.time, *sides)


@pytest.mark.parametrize("copies, start", [(2, 0), (3, 0), (2, 500), (2, 870)])
def test_rows_that_stand_several_times_are_warned_of(copies, start):
    lines = [HEADER, *ROWS[:start], *(row for row in ROWS[start:] for _ in range(copies))]
    assert "--zeros drop" in warnings_of(lines)
    assert "copies" not in warnings_of(lines, zeros="drop")


def test_the_count_of_copies_does_not_depend_on_the_batches(monkeypatch):
    lines = [HEADER, *np.repeat(ROWS, 3)]
    at_once = warnings_of(lines)
    monkeypatch.setattr("feeds.files.reading.CHUNK", 512)
    assert warnings_of(lines) == at_once and "1,800 of 2,700 ticks are copies" in at_once


@pytest.mark.parametrize("mean", [1.2, 1.5, 2, 3, 5, 10])
def test_rows_that_repeat_by_chance_are_not(mean):
    counts = np.random.default_rng(0).geometric(1 / mean, 900)
    assert "copies" not in warnings_of([HEADER, *np.repeat(ROWS, counts)])


@pytest.mark.parametrize("chunk", [512, None])
@pytest.mark.parametrize("side, first, end", [("ask", 400, 900), ("bid", 123, 150)])
def test_a_side_that_stays_absent_is_warned_of_with_its_first_line(side, first, end, chunk):
    prices = {"bid": TICKS.bid.copy(), "ask": TICKS.ask.copy()}
    for column in prices.values():
        column[first:end] = column[first - 1]
    prices[side][first:end] = 0
    found = whole(write("a.csv", lines_of(TICKS.time, **prices)), chunk)
    assert [f"line {first + 2}," in note and f"no {side}" in note for _, note in found.notes] == [
        True
    ]


def test_where_unchanged_sides_are_usual_only_a_long_absence_is_warned_of():
    for length, is_warned in ((60, False), (250, True)):
        ask = TICKS.ask + 10**9
        ask[500 : 500 + length] = ask[499]
        notes = said(whole(write("a.csv", changes_only(replace(TICKS, ask=ask)))))
        assert ("no ask" in notes) == is_warned


@pytest.mark.parametrize("options", [{}, {"from_": "2024-01-08 00:03"}, {"hours": "00:02-00:09"}])
def test_sides_are_carried_after_sorting(options):
    header, *rows = changes_only(TICKS)
    rows[77] = "junk\n"
    expected = whole(write("a.csv", [header, *rows]), **options)
    shuffled = [rows[0], *np.random.default_rng(0).permutation(rows[1:])]
    found = whole(write("a.csv", [header, *shuffled]), 2048, sort=True, **options)
    assert_same_ticks(found, expected)
    assert all(skipped(found, why) == skipped(expected, why) for why in Skip)


def times_of_day(ticks):
    return [HEADER, *(row[11:] for row in csv_lines(ticks)[1:])]


@pytest.mark.parametrize("chunk", [512, None])
def test_times_of_day_go_on_into_the_next_day_at_each_midnight(chunk):
    ticks = replace(TICKS, time=START + 22 * HOUR + np.arange(900) * 200 * SECOND)
    late = np.r_[:35, 36, 35, 37:900]  # The last row before the first midnight comes after it.
    lines = times_of_day(ticks.rows(late))
    found = whole(write("a_20240108.csv", [*lines[:300], "junk\n", *lines[300:]]), chunk)
    assert_same_ticks(found, ticks.rows(late))
    assert "midnight at a_20240108.csv line 37" in said(found)
    assert_same_ticks(whole("a_20240108.csv", chunk, sort=True), ticks)
    assert record(followed(lines, [7] * 9))[:3] == record(whole("followed/a.csv"))[:3]


def test_only_an_ordered_stream_of_one_symbol_without_dates_passes_midnight():
    ticks = replace(TICKS, time=START + np.arange(900) * 90 * SECOND)
    header, *rows = times_of_day(ticks)
    path = write("a_20240108.csv", [header, *np.random.default_rng(0).permutation(rows)])
    assert_same_ticks(whole(path, sort=True), ticks)
    write(path, [f"symbol,{header}", *(f"{name},{row}" for name in ("AA", "BB") for row in rows)])
    assert_same_ticks(whole(path, symbol="BB"), ticks)
    twice = ticks.rows(np.r_[:900, :900])
    assert_same_ticks(whole(write(path, csv_lines(twice))), twice)


@pytest.mark.parametrize("night", [100, 800])
def test_a_long_step_back_may_be_a_night_session_before_its_day(night):
    hours = np.where(np.arange(900) < night, 21, 9)
    assert "night" in warnings_of(csv_lines(replace(TICKS, time=TICKS.time + hours * HOUR)))
    assert "night" not in warnings_of([HEADER, *ROWS, *ROWS])


@pytest.mark.parametrize("chunk", [8192, None])
@pytest.mark.parametrize("counted, says", [(None, r"ZZ \(900\).*--symbol ZZ"), (1000, "and over")])
def test_a_symbol_is_found_after_thousands_of_others(monkeypatch, chunk, counted, says):
    monkeypatch.setattr(labels, "MOST_COUNTED", counted or labels.MOST_COUNTED)
    others = [f"Q{number},{ROWS[0]}" for number in range(3000)]
    path = write("a.csv", [f"symbol,{HEADER}", *others, *(f"ZZ,{row}" for row in ROWS)])
    assert_same_ticks(whole(path, chunk, symbol="zz"), TICKS)
    with pytest.raises(engine.InputError, match=says):
        whole(path, chunk)


@pytest.mark.parametrize("options", [{}, {"sort": True}, {"from_": "2024-01-08 00:01"}])
@pytest.mark.parametrize("step", [1, -1])
def test_a_column_of_signs_stays_with_its_ticks(options, step):
    signs = np.random.default_rng(0).choice([-1, 0, 1], 900)
    rows = [f"{row.strip()},{sign}\n" for row, sign in zip(ROWS, signs, strict=True)]
    time, bid, ask, sign = rows[300].split(",")
    rows[200], rows[300] = "junk\n", f"{time},1{bid},1{ask},{sign}"
    rows[400] = f"{time},{ask},{bid},{sign}"
    path = write("a.csv", ["time,bid,ask,sign\n", *rows[::step]])
    found = whole(path, 2048, signal="column", **options)
    kept = np.setdiff1d(np.arange(60 * ("from_" in options), 900), [200, 300, 400])
    assert_same_ticks(found, TICKS.rows(kept))
    assert found.signal.tolist() == signs[kept].tolist()


def test_the_summary_says_how_both_streams_were_read():
    write("q.csv", ["stamp,BidPrice,AskPrice\n", *ROWS])
    fills = zip(stamps(TICKS.time + SECOND // 2), TICKS.ask / 1e9, strict=True)
    write("t.csv", ["when,trade_price\n", *(f"{time},{price}\n" for time, price in fills)])
    feed = feeds.read("q.csv", trades="t.csv")
    quotes, trades = engine.analyse(feed, split_gap=60).summary.read_as[0].split("; trades: ")
    assert "BidPrice" in quotes and "trade_price" in trades


@pytest.mark.parametrize("has_list", [True, False])
@pytest.mark.slow
def test_no_file_that_datui_wrote_is_read_as_ticks(datui, has_list):
    write("in/a.csv", [HEADER, *ROWS])
    run = "replay in/a.csv --by move --report --headless --out in"
    assert datui(run)[0] == 0
    for table in Path("in").glob("*.csv"):
        if table.name != "a.csv":
            write(table, table.read_bytes() + b"\n")
    assert datui(run)[0] == 0
    assert datui("replay in/a.csv --headless --out b")[0] == 0
    assert datui("show in b --headless --out in/both")[0] == 0
    assert all(Path("in", n).exists() for n in ("latest.kept.csv", "both/pooled.csv"))
    for listing in [] if has_list else Path("in").rglob(".datui.json"):
        listing.unlink()
    for given in ("in", "in/*", list(Path("in").glob("*.csv"))):
        assert record(whole(given)) == record(whole("in/a.csv"))
    for given in ("in/lags.kept.csv", "in/latest.csv", "b"):
        with pytest.raises(engine.InputError, match=r"holds results.*datui show (in|b)$"):
            whole(given)


def test_ticks_under_the_name_of_a_result_are_read():
    assert_same_ticks(whole(write("in/latest.csv", [HEADER, *ROWS]).parent), TICKS)


def test_a_failed_write_leaves_no_folder_behind(monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    Path("temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", "temporary")
    monkeypatch.setattr(Folder, "_swap", fail)
    with pytest.raises(engine.InputError, match="No space"):
        Destination(Path("out"), print).save({"summary.csv": b"source,ticks\n"})
    assert list(Path().rglob("*")) == [Path("temporary")]


def test_a_symbol_is_one_however_unicode_spells_it():
    names = ["NESTL\u00c9", "NESTLE\u0301", "\uff2eESTL\u00c9"]
    lines = [f"symbol,{HEADER}", *(f"{names[n % 3]},{row}" for n, row in enumerate(ROWS))]
    assert_same_ticks(whole(write("a.csv", "".join(lines).encode())), TICKS)
