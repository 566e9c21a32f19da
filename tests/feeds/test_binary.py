import lzma
import struct
import sys

import numpy as np
import pandas as pd
import pytest

import engine
import feeds
from engine.ticks import SECOND
from feeds.files.options import parse_moment
from tests.support import assert_same_ticks, mt4_lines, random_ticks, read, take, write

TICKS = random_ticks(500)
FRAME = pd.DataFrame(
    {"time": pd.to_datetime(TICKS.time), "bid": TICKS.bid / 1e9, "ask": TICKS.ask / 1e9}
)


def bi5(*records):
    return lzma.compress(
        b"".join(struct.pack(">3I2f", *r, 1, 1) for r in records), lzma.FORMAT_ALONE
    )


def test_ticks_raw():
    records = [
        struct.pack("<12sI2d8x", symbol, time // SECOND, bid / scale, ask / scale)
        for time, bid, ask in zip(TICKS.time, TICKS.bid, TICKS.ask, strict=True)
        for symbol, scale in ((b"USDJPY\0junk", 1e9), (b"EURUSD", 1e11))
    ]
    found, notes = read(write("ticks.raw", b"".join(records) + b"USDJ"), symbol="USDJPY")
    assert_same_ticks(found, TICKS)
    assert "record 1,001" in notes[0]


def test_bi5_takes_its_hour_and_scale_from_the_path():
    write("USDJPY/2019/00/31/22h_ticks.bi5", b"")
    write("USDJPY/2019/00/31/23h_ticks.bi5", bi5((250, 109_503, 109_500), (999, 109_504, 109_501)))
    found, notes = read("USDJPY")
    assert (found.time[0], notes) == (parse_moment("2019-01-31 23:00:00.250"), [])
    assert (found.bid[0], found.ask[0]) == (109_500_000_000, 109_503_000_000)


def test_bi5_of_an_unknown_symbol_asks_for_digits():
    write(
        "XAUUSD/2019/00/31/23h_ticks.bi5", bi5((1, 1_291_900, 1_291_600), (2, 1_291_901, 1_291_601))
    )
    with pytest.raises(engine.InputError, match="--digits"):
        read("XAUUSD")
    assert read("XAUUSD", digits=3)[0].bid[0] == 1_291_600_000_000


def test_candles_under_a_tick_name_are_refused():
    candles = b"".join(
        struct.pack(">5If", 60 * i, 114_543, 114_569, 114_542, 114_570, 293.8) for i in range(60)
    )
    with pytest.raises(engine.InputError, match="candles"):
        read(write("EURUSD/2019/01/04/00h_ticks.bi5", lzma.compress(candles, lzma.FORMAT_ALONE)))


FRAMES = {
    "plain": FRAME,
    "time as the index": FRAME.set_index("time").rename_axis(None),
    "another zone": FRAME.assign(time=FRAME.time.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    "epoch milliseconds": FRAME.assign(time=TICKS.time // 10**6),
    "epoch seconds as floats": FRAME.assign(time=TICKS.time / 1e9),
    "text": FRAME.assign(
        time=FRAME.time.dt.strftime("%d.%m.%Y %H:%M:%S"), bid=FRAME.bid.astype(str)
    ),
    "single precision": FRAME.astype({"bid": "float32", "ask": "float32"}),
    "more columns": FRAME.assign(symbol="USDJPY", ask_size=2.0)[
        ["ask_size", "ask", "symbol", "bid", "time"]
    ],
}


@pytest.mark.parametrize("kind", FRAMES)
def test_frames_and_parquet(kind):
    before = FRAMES[kind].copy()
    assert_same_ticks(take(feeds.from_frame(FRAMES[kind]))[0], TICKS)
    pd.testing.assert_frame_equal(FRAMES[kind], before)
    pytest.importorskip("pyarrow")
    FRAMES[kind].to_parquet("a.parquet", row_group_size=64)
    assert_same_ticks(read("a.parquet")[0], TICKS)


def as_metatrader_returns_it():
    kinds = [("time", "i8"), ("bid", "f8"), ("ask", "f8"), ("last", "f8"), ("time_msc", "i8")]
    ticks = np.zeros(len(FRAME), [*kinds, ("flags", "u4"), ("symbol", "S8")])
    ticks["time"], ticks["time_msc"] = TICKS.time // SECOND, TICKS.time // 10**6
    ticks["bid"], ticks["ask"], ticks["flags"], ticks["symbol"] = FRAME.bid, FRAME.ask, 6, "USDJPY"
    return ticks


TABLES = {
    "polars": lambda: pytest.importorskip("polars").DataFrame(TABLES["arrays"]()),
    "arrow": lambda: pytest.importorskip("pyarrow").table(FRAMES["another zone"]),
    "arrays": lambda: {name: FRAME[name].to_numpy() for name in FRAME},
    "lists": lambda: FRAMES["epoch milliseconds"].to_dict("list"),
    "structured": as_metatrader_returns_it,
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_of_other_libraries(kind):
    assert_same_ticks(take(feeds.from_frame(TABLES[kind]()))[0], TICKS)


def test_polars_needs_no_pyarrow(monkeypatch):
    table = TABLES["polars"]()
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pyarrow", None)
        feed = feeds.from_frame(table)
    assert_same_ticks(take(feed)[0], TICKS)


@pytest.mark.parametrize(
    "given", ["a.csv", np.ones((3, 2)), {"bid": [1], "ask": [1, 2]}, FRAME.bid]
)
def test_what_is_no_table_is_refused(given):
    with pytest.raises(engine.UsageError, match="Pass a DataFrame"):
        feeds.from_frame(given)


def test_a_frame_without_names_gives_the_tables_of_its_file():
    path = write("a.csv", mt4_lines(TICKS))
    from_frame = engine.analyse(feeds.from_frame(pd.read_csv(path, header=None)))
    from_file = engine.analyse(feeds.read(path))
    pd.testing.assert_frame_equal(from_frame.lags, from_file.lags)
    assert from_frame.summary.end[0] == from_file.summary.end[0]


def test_gaps_in_a_frame_are_bad_rows_and_nulls_in_parquet_are_unchanged_sides():
    frame = FRAME.copy()
    frame.loc[5, "bid"], frame.loc[9, "time"] = np.nan, pd.NaT
    with pytest.warns(UserWarning, match="cannot be read"):
        assert engine.analyse(feeds.from_frame(frame)).summary.skipped_bad[0] == 2
    pytest.importorskip("pyarrow")
    frame.to_parquet("a.parquet")
    found, _ = read("a.parquet", crossed="keep")
    assert (len(found), found.bid[5]) == (499, TICKS.bid[4])


def test_cut_off_parquet_is_refused():
    pytest.importorskip("pyarrow")
    with pytest.raises(engine.InputError, match="cut off"):
        read(write("a.parquet", FRAME.to_parquet()[:-50]))


def test_the_api_names_a_mistake():
    with pytest.raises(engine.UsageError, match="Did you mean max_lag"):
        engine.analyse(feeds.simulate("mg"), maxlag=5)
    with pytest.raises(engine.UsageError, match=r"feeds\.read"):
        engine.analyse("a.csv")
    with pytest.raises(engine.UsageError, match="Only a model"):
        engine.analyse(feeds.from_frame(FRAME), trials=2)
