"""`batch --per`: each day against its own replay with --from and --to."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from engine.ticks import SECOND
from feeds.files import reading
from tests.feeds.streams import csv_lines, stamps
from tests.support import START, contents, random_ticks, rows_of, write

DAYS = ["2024-01-08", "2024-01-09", "2024-01-10", "2024-01-11"]
# A replay counts the rows of all other days too.
OF_THE_INPUT = ("rows", "filtered", "skipped_bad", "skipped_crossed", "warnings")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(reading, "CHUNK", 1 << 13)


def quotes(count=3000, days=4):
    ticks = random_ticks(count)
    seconds = np.sort(np.random.default_rng(1).choice(days * 86400, count, replace=False))
    return replace(ticks, time=START + seconds * SECOND)


def trades(ticks):
    """A fill just after most quotes, at its mid or its touch, and one as each day opens."""
    random = np.random.default_rng(2)
    times = np.sort([*(ticks.time[1:] + SECOND // 2), *(START + np.arange(1, 4) * 86400 * SECOND)])
    standing = ticks.rows(np.searchsorted(ticks.time, times) - 1)
    prices = standing.bid + (standing.ask - standing.bid) * random.integers(0, 3, len(times)) // 2
    return [*zip(stamps(times), prices / 1e9, strict=True)]


def assert_days_equal_replays(datui, arguments, days=DAYS):
    code, _, err = datui("batch --per day --out each", arguments)
    assert (code, [row["case"] for row in rows_of("each/summary.csv")]) == (0, days), err
    for day in days:
        end = date.fromisoformat(day) + timedelta(1)
        assert datui("replay --out own", arguments, f"--from {day} --to {end}")[0] == 0
        cut, own = contents(f"each/{day}"), contents("own")
        assert {name for name in own if own[name] != cut[name]} <= {".datui.json", "summary.csv"}
        (found,), (expected,) = rows_of(f"each/{day}/summary.csv"), rows_of("own/summary.csv")
        assert found | {name: expected[name] for name in OF_THE_INPUT} == expected


@pytest.mark.parametrize(
    "flags",
    ["", "--every 5m --split-gap 10m", "--hours 22:00-06:00 --by hour", "--ticks 300 --window 100"],
)
def test_a_day_equals_its_own_replay(datui, flags):
    write("q.csv", csv_lines(quotes()))
    assert_days_equal_replays(datui, f"q.csv {flags}")


@pytest.mark.parametrize("flags", ["", "--split-gap 2m", "--sort", "--ticks 100"])
@pytest.mark.parametrize("is_one_file", [False, True])
@pytest.mark.slow
def test_trades_are_joined_within_each_day(datui, flags, is_one_file):
    ticks = quotes()
    fills = trades(ticks)
    if is_one_file:
        rows = [line.replace("\n", ",\n") for line in csv_lines(ticks)[1:]]
        rows += [f"{time},,,{price:.10g}\n" for time, price in fills]
        write("q.csv", ["time,bid,ask,price\n", *sorted(rows)])
    else:
        write("q.csv", csv_lines(ticks))
        write("t.csv", ["time,price\n", *(f"{time},{price:.10g}\n" for time, price in fills)])
    arguments = f"q.csv {'--signal lee-ready' if is_one_file else '--trades t.csv'} {flags}"
    assert_days_equal_replays(datui, arguments)
    written = {path: path.stat().st_mtime_ns for path in Path("each").glob("*/lags.csv")}
    assert datui("batch --per day --out each", arguments)[0] == 0
    assert written == {path: path.stat().st_mtime_ns for path in written}


@pytest.mark.parametrize("moved, place", [(slice(740, 760), 770), (slice(100, 200), 2500)])
def test_ticks_out_of_order_reach_their_own_day(datui, moved, place):
    lines = csv_lines(quotes())
    write("q.csv", lines[: moved.start] + lines[moved.stop : place] + lines[moved] + lines[place:])
    assert_days_equal_replays(datui, "q.csv --spikes keep")


def test_an_input_that_keeps_going_back_asks_for_sorting(datui):
    header, *lines = csv_lines(quotes(days=15))
    write("q.csv", [header, *lines[::2], *lines[1::2]])
    code, _, err = datui("batch q.csv --per day --max-lag 6 --out each")
    assert (code, "Add --sort" in err, Path("each", DAYS[0], "lags.csv").exists()) == (1, 1, 0)


def test_each_day_counts_its_own_bad_rows_and_keeps_to_the_span_asked_for(datui):
    lines = csv_lines(quotes())
    lines[1000] = "junk\n"
    datui("batch --per day --out each --from 2024-01-09T06:00 --to 2024-01-11", write("q", lines))
    found = [
        (row["param_from"], row["param_to"], row["skipped_bad"], "line 1,001" in row["warnings"])
        for row in rows_of("each/summary.csv")
    ]
    assert found == [("2024-01-09T06:00", DAYS[2], "1", True), (*DAYS[2:], "0", False)]


@pytest.mark.parametrize(
    "arguments, code, words",
    [
        ("untimed.csv", 2, "no times"),
        ("q.csv --strict", 1, "line 2,001"),
        ("q.csv --scheduler here", 2, "--scheduler"),
    ],
)
def test_a_fault_of_the_stream_ends_the_batch(datui, arguments, code, words):
    write("untimed.csv", "bid,ask\n1.5,1.6\n1.4,1.6\n")
    lines = csv_lines(quotes())
    write("q.csv", [*lines[:2000], "junk\n", *lines[2000:]])
    found, _, err = datui("batch --per day --out each", arguments)
    assert (found, words in err, Path("each", DAYS[2]).exists()) == (code, True, False)


def test_per_argument_keeps_a_folder_whole(datui):
    header, *lines = csv_lines(quotes())
    for name, part in {"x/1": lines[:500], "x/2": lines[500:1200], "y": lines[1200:]}.items():
        write(f"{name}.csv", [header, *part])
    datui("batch x y.csv --per argument --jobs 1 --out each")
    datui("replay x --out own")
    assert [row["ticks"] for row in rows_of("each/summary.csv")] == ["1200", "1800"]
    assert contents("each/x")["lags.csv"] == contents("own")["lags.csv"]
