"""What each fault in a file gets."""

import gzip
import io
import itertools
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import engine
import feeds
from feeds.files import reading
from feeds.files.options import parse_moment
from tests.support import assert_same_ticks, mt4_lines, random_ticks, read, write
from tests.terminal import DATUI

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TICKS = random_ticks(60)
LINES = mt4_lines(TICKS)


def summary_of(content, settings=None, **options):
    result = engine.analyse(feeds.read(write("a.csv", content), **options), **(settings or {}))
    summary = result.summary.iloc[0]
    left_out = summary[["skipped_bad", "skipped_crossed", "skipped_one_sided", "filtered"]].sum()
    assert summary.rows == summary.ticks + left_out
    return summary


def bars(row):
    close = 1.2 + np.cumsum(np.random.default_rng(0).normal(0, 1e-3, 41)).round(4)
    return [
        row.format(t=i + 10, o=o, h=max(o, c) + i % 3 * 1e-4, l=min(o, c) - i % 2 * 1e-4, c=c)
        + "\n"
        for i, (o, c) in enumerate(itertools.pairwise(close))
    ]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_clutter_changes_nothing():
    header = "Date,Time,Bid,Ask\n"
    clutter = ["\n", "# a pause\n", "   \n", ",,,\n", header, "\ufeff" + header]
    text = "".join(["Café export\n\n", header, *LINES[:30], *clutter, *LINES[30:], "\x1a"])
    found, notes = read(write("a.csv", text))
    assert_same_ticks(found, TICKS)
    assert not notes
    assert_same_ticks(read(write("b.csv", text.replace("\ufeff", "").encode("cp1252")))[0], TICKS)


@pytest.mark.parametrize("where", [0, 20])
@pytest.mark.parametrize(
    "row",
    [
        "2024/01/08,00:00:00,NaN,144.1",
        "2024/01/08,00:00:00,-144.0,144.1",
        "2024/01/08,00:00:00,144.0,1e300",
        "2024/01/08,00:00:00,144.0,99999999999999999999999",
        "2024/01/08,00:00:00,1e-12,144.1",
        "2024/01/08,00:00:00,144.0x,144.1",
        "2024/01/08,00:00:00,144.0.1,144.1",
        "2024/01/08,00:00:00,144.0",
        "2024/01/08,00:00:00,144,0,144,1",
        "2024/02/30,00:00:00,144.0,144.1",
        "2024/01/08,25:00:00,144.0,144.1",
        "2024/01/08,00:00:00,144.0,142024/01/08,00:00:01,144.0,144.1",
        "#VALUE!,00:00:00,144.0,144.1",
    ],
)
def test_a_bad_row_is_skipped_counted_and_named(row, where):
    lines = [*LINES[:where], row + "\n", *LINES[where:]]
    found, notes = read(write("a.csv", lines))
    assert_same_ticks(found, TICKS)
    assert [f"a.csv line {where + 1}," in note for note in notes] == [True]
    assert summary_of(lines).skipped_bad == 1
    with pytest.raises(engine.InputError, match=f"a.csv line {where + 1}:"):
        read("a.csv", strict=True)


def test_a_run_that_stops_early_counts_only_the_rows_it_passed():
    lines = [*LINES[:10], "junk\n", *LINES[10:20], "junk\n", *LINES[20:]]
    assert summary_of(lines, {"ticks": 20}).skipped_bad == 1
    assert summary_of(lines, {"ticks": 21}).skipped_bad == 2
    assert summary_of(lines, {"ticks": 10}, strict=True).complete


def test_an_empty_or_zero_side_is_unchanged():
    text = "time,bid,ask\n1704672000,1.5,\n1704672001,,1.7\n1704672002,1.6,0\n1704672003,0,1.8\n"
    found, _ = read(write("a.csv", text))
    assert (found.bid / 1e9).tolist() == [1.5, 1.6, 1.6]
    assert (found.ask / 1e9).tolist() == [1.7, 1.7, 1.8]
    assert summary_of(text).skipped_one_sided == 1


def test_venues_that_each_quote_one_side_are_not_symbols():
    sides = zip(TICKS.bid / 1e9, TICKS.ask / 1e9, strict=True)
    rows = [f"2024-01-08,{bid},0,NASDAQ\n2024-01-08,0,{ask},ARCA\n" for bid, ask in sides]
    assert_same_ticks(read(write("a.csv", rows))[0], TICKS, times=False)


def test_times_that_are_not_understood_are_left_out_and_said_so():
    found, notes = read(write("a.csv", "Thu Jan  2 09:30:00 2020,1.5,1.6\n" * 3))
    assert (found.time.tolist(), "not understood" in notes[0]) == ([0, 0, 0], True)


def test_crossed_rows_are_dropped_with_one_warning_and_zero_spreads_stay():
    lines = [
        *LINES,
        *["2024/01/08,01:00:00,144.2,144.1\n"] * 3,
        "2024/01/08,01:00:00,144.1,144.1\n",
    ]
    assert summary_of(lines)[["ticks", "skipped_crossed"]].tolist() == [61, 3]
    assert len(read("a.csv")[1]) == 1
    assert summary_of(lines, crossed="keep")[["ticks", "skipped_crossed"]].tolist() == [64, 0]


def test_swapped_columns_are_put_right_and_said_so():
    found, notes = read(write("a.csv", ["date,time,ask,bid\n", *LINES]))
    assert_same_ticks(found, TICKS)
    assert "swapped" in notes[0]


def test_time_may_run_backwards():
    summary = summary_of([*LINES[30:], *LINES[:30], "2024/01/09,00:00:00,144.0,144.1\n"])
    assert summary[["ticks", "steps_back", "long_pauses"]].tolist() == [61, 1, 1]
    assert read("a.csv")[0].bid[0] == TICKS.bid[30]


def test_from_and_to_take_a_half_open_span():
    span = {"from_": "2024-01-08 00:00:10", "to": "2024/01/08 00:00:30"}
    inside = (TICKS.time >= parse_moment(span["from_"])) & (TICKS.time < parse_moment(span["to"]))
    assert summary_of(LINES, **span).filtered == np.sum(~inside)
    np.testing.assert_array_equal(read("a.csv", **span)[0].bid, TICKS.bid[inside])


def test_a_second_symbol_is_refused_however_late(monkeypatch):
    monkeypatch.setattr(reading, "CHUNK", 1 << 16)
    lines = [f"USD/JPY,{line}" for line in mt4_lines(random_ticks(9000))]
    lines[8000:8000] = ["EURUSD,2024/01/08,09:00:00,1.1,1.2\n"] * 2
    with pytest.raises(engine.InputError, match=r"USD/JPY \(9,000\), EURUSD \(2\).*--symbol"):
        summary_of(lines)
    assert summary_of(lines, symbol="usdjpy")[["ticks", "filtered"]].tolist() == [9000, 2]
    with pytest.raises(engine.InputError, match="no GBPUSD"):
        summary_of(lines, symbol="GBPUSD")


def days(*dates, rows=3):
    return [f"{date} 10:00:{i % 60:02},1.5,1.6\n" for date in dates for i in range(rows)]


@pytest.mark.parametrize(
    "lines, options, first, says",
    [
        (days("01.02.2024"), {}, "2024-02-01", False),
        (days("01/02/2024"), {}, "2024-01-02", True),
        (days("01/02/2024"), {"day_first": True}, "2024-02-01", False),
        (days("01.02.2024"), {"month_first": True}, "2024-01-02", False),
        (days("01/02/2024", "02/02/2024"), {}, "2024-02-01", False),
        (days("01/02/2024", "01/03/2024"), {}, "2024-01-02", False),
        (days("12/02/2024", "13/02/2024", rows=20_000), {}, "2024-02-12", False),
    ],
)
def test_day_and_month(lines, options, first, says):
    found, notes = read(write("a.csv.gz", gzip.compress("".join(lines).encode())), **options)
    assert (len(found), found.time[0]) == (len(lines), parse_moment(f"{first} 10:00"))
    assert ["--day-first" in note for note in notes] == [True] * says


def test_daily_files_settle_the_order_between_them():
    for day in (1, 2, 3):
        write(f"in/{day}.csv", days(f"0{day}/04/2024", rows=9))
    found, notes = read("in")
    assert (found.time[-1], notes) == (parse_moment("2024-04-03 10:00:08"), [])


WHOLE = "".join(mt4_lines(random_ticks(3000))).encode()
REFUSALS = {
    "empty": (b"", "is empty"),
    "header only": ("time,bid,ask\n", "header but no ticks"),
    "one tick": (LINES[:1], "one tick"),
    "prose": ("Dear reader,\nthese are no ticks.\n", "no rows of numbers"),
    "noise": (np.random.default_rng(0).bytes(5000), "binary"),
    "long line": ([*LINES, "1" * 70_000 + "\n", *LINES], "line 61 is over 64 KiB"),
    "late long line": (WHOLE * 3 + b"1" * 70_000 + b"\n" + WHOLE, "line 9,001 is over 64 KiB"),
    "mostly bad": (
        [*LINES, *["2024/01/08,00:00:00,what,144.1\n"] * 70, *["x\n"] * 99],
        "bid and an ask|cannot be read",
    ),
    "bad later": (WHOLE + b"junk\n" * 4000, "4,000 of 7,000 rows cannot be read"),
    "cut gzip": (gzip.compress(WHOLE)[:-900], "cut off"),
    "cut zip": (zipped(a=WHOLE)[:-900], "cut off"),
    "bars": (bars("2012.05.01,00:{t},{o:.4f},{h:.4f},{l:.4f},{c:.4f},313"), "bars"),
    "bars of seconds": (bars("2012.05.01 00:00:{t};{o:.4f};{h:.4f};{l:.4f};{c:.4f}"), "bars"),
    "bars without time": (bars("{o:.4f},{h:.4f},{l:.4f},{c:.4f}"), "bars"),
    "one bar": (bars("2012.05.01,00:{t},{o:.4f},{h:.4f},{l:.4f},{c:.4f},313")[:1], "bars"),
    "high low close": (bars("20120501 00{t}00;{h:.4f};{l:.4f};{c:.4f}"), "bars"),
    "bid and ask bars": (
        ["t,BidOpen,BidClose,AskOpen,AskClose\n", *bars("{t},{o},{c},{h},{h}")],
        "bars",
    ),
    "trades": (["time,price,size\n", *bars("2012-05-01 00:00:{t},{c:.4f},1")], "trades"),
    "trades without header": (bars("100{t},{c:.4f},1,200{t},200{t},17046720{t}000,true"), "trades"),
    "bid and last": (
        ["time,bid,last\n", *bars("2012-05-01 00:00:{t},{l:.4f},{h:.4f}")],
        "one price",
    ),
    "one price": (bars("{c:.4f}"), "one price"),
    "two pairs": (
        bars("2012-05-01 00:00:{t},{l:.4f},{h:.4f},9{l:.4f},9{h:.4f}"),
        "cannot tell.*--columns",
    ),
    "two named pairs": (
        ["bid1,ask1,bid2,ask2\n", *bars("{l},{h},{l},{h}")],
        "cannot tell.*--columns",
    ),
    "commas for both": ([line.replace(".", ",") for line in LINES], "commas both"),
    "another header": (["date,time,bid,ask\n", *LINES, "date,time,ask,bid\n", *LINES], "line 62"),
    "fxt": ((405).to_bytes(4, "little") + bytes(800), "fxt"),
}


@pytest.mark.parametrize("fault", REFUSALS)
def test_refusals_name_the_cause(fault):
    content, cause = REFUSALS[fault]
    with pytest.raises(engine.InputError, match=cause):
        read(write("a.csv", content))


def test_overrides_settle_what_detection_will_not():
    lines = [line.replace(",", "~").replace("\n", "~1.5~1.6\n") for line in LINES]
    path = write("a.csv", "".join(lines).encode("cp500"))
    options = {"delimiter": "~", "encoding": "cp500", "columns": "date,time,-,-,bid,ask"}
    found, _ = read(path, **options)
    assert (set(found.bid), found.time.tolist()) == ({1_500_000_000}, TICKS.time.tolist())
    path = write("b.csv", 'bid,ask\n"26,598","26,599"\n"26,597","26,599"\n')
    assert "--decimal point" in read(path)[1][0]
    assert read(path, decimal="point")[0].bid[0] == 26_598 * 10**9


def test_files_folders_and_patterns_are_one_stream_in_natural_order():
    write("in/day2.csv", LINES[:20])
    write("in/day10.csv.gz", gzip.compress("".join(LINES[20:40]).replace(",", ";").encode()))
    members = {
        "p10.csv": "".join(LINES[50:]),
        "p9.csv": "".join(LINES[40:50]),
        "p9.txt": "A report",
    }
    write("in/day11.zip", zipped(**members))
    write("in/README.md", "About these")
    engine.analyse(feeds.read("in")).write("in/results")
    for given in (
        "in",
        "in/day*",
        ["in/day11.zip", "in/day2.csv", "in/day10.csv.gz", "in/day2.csv"],
    ):
        assert_same_ticks(read(given)[0], TICKS)


@pytest.mark.parametrize("empty", ["", "date,time,bid,ask\n"])
def test_an_empty_file_in_an_archive_does_not_cost_the_files_after_it(empty):
    write("in/1.csv", LINES[:20])
    write("in/2.zip", zipped(a="".join(LINES[20:40]), b=empty, c="".join(LINES[40:])))
    found, notes = read("in")
    assert_same_ticks(found, TICKS)
    assert ["2.zip/b" in note for note in notes] == [True]
    assert_same_ticks(read("in/2.zip")[0], TICKS.rows(slice(20, None)))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped(a=text)])
@pytest.mark.slow
def test_standard_input(pack, datui):
    assert datui("replay", write("a.csv", WHOLE), "--headless --out file")[0] == 0
    subprocess.run(
        [sys.executable, "-m", "tui", "replay", "-", "--out", "pipe"], input=pack(WHOLE), check=True
    )
    assert engine.load("pipe").lags.equals(engine.load("file").lags)


def test_a_pipe_may_show_the_order_of_its_dates_late():
    text = "".join(days("12/02/2024", "13/02/2024", rows=200_000)).encode()
    subprocess.run(
        [sys.executable, "-m", "tui", "replay", "-", "--out", "pipe"], input=text, check=True
    )
    summary = engine.load("pipe").summary.iloc[0]
    assert (summary.ticks, summary.end[:10]) == (400_000, "2024-02-13")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of the data segment")
@pytest.mark.parametrize("packed", [False, True])
def test_a_gigabyte_without_a_newline_is_refused_under_a_memory_cap(packed):
    import resource

    piece = b"1" * 2**20
    path = write("big.csv", gzip.compress(piece) * 1024 if packed else piece)
    if not packed:
        os.truncate(path, 2**30)
    done = subprocess.run(
        [DATUI, "replay", path, "--headless"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20)),
    )
    assert (done.returncode, "over 64 KiB" in done.stderr) == (1, True)
