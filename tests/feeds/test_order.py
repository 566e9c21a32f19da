"""The order of files and rows, copies, packing, rows that are no quotes, hours and bookmarks."""

import gzip
import io
import lzma
import pickle
import threading
import zipfile
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

import engine
import feeds
from engine.machine import memory
from engine.running.goal import Goal
from engine.running.run import Run
from engine.settings import Settings
from engine.ticks import SECOND, Batch, Skip
from feeds.files import reading
from feeds.files.clean.sift import Sifter
from feeds.stages.batches import chain
from tests.engine.test_seeking import reach
from tests.feeds.streams import (
    HOUR,
    csv_lines,
    followed,
    piped,
    record,
    said,
    skipped,
    stamps,
    whole,
)
from tests.feeds.watcher import Watcher
from tests.support import START, assert_same_ticks, random_ticks, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TICKS = random_ticks(3000)
HEADER, *ROWS = csv_lines(TICKS)
TEXT = "".join([HEADER, *ROWS]).encode()


def part(first, end):
    return "".join([HEADER, *ROWS[first:end]])


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_files_and_members_are_read_in_the_order_of_their_times():
    write("in/Feb.csv", part(500, 1000))
    write("in/Apr.csv.gz", gzip.compress(part(1500, 2000).encode()))
    inner = zipped({"Jun.csv": part(2500, 3000), "May.csv": part(2000, 2500)})
    write(
        "in/odd.zip", zipped({"Mar.csv": part(1000, 1500), "Jan.csv": part(0, 500), "A.zip": inner})
    )
    found = whole("in")
    assert_same_ticks(found, TICKS)
    assert not found.notes
    assert_same_ticks(piped(inner), TICKS.rows(slice(2000, None)))


def test_a_followed_folder_starts_in_the_same_order_and_without_copies():
    for number, month in enumerate(["Jan", "Feb", "Mar"]):
        write(f"in/{month}.csv", part(1000 * number, 1000 * number + 1000))
    write("in/Feb.zip", zipped({"Feb.csv": part(1000, 2000)}))
    assert_same_ticks(Watcher("in").look(), TICKS)


def test_files_whose_times_have_no_date_keep_the_order_of_their_names():
    for day, hour in ((1, 10), (2, 9)):
        write(f"in/day{day}.csv", [HEADER, *(f"{hour}:00:0{i},{day},{day}.5\n" for i in range(9))])
    found = whole("in")
    assert found.bid[[0, -1]].tolist() == [10**9, 2 * 10**9]
    assert "Overlap" not in said(found)


def test_a_copy_is_read_once_in_whatever_form():
    write("in/x/1.csv", part(0, 1500))
    write("in/x/2.csv", part(1500, 3000))
    write("in/x.zip", zipped({"1.csv": part(0, 1500), "2.csv": part(1500, 3000)}))
    write("in/y.txt.gz", gzip.compress(part(0, 1500).replace(",", ";").encode("utf-16")))
    found = whole("in")
    assert_same_ticks(found, TICKS)
    assert said(found).count("is a copy of") == 3


def test_a_file_that_only_begins_like_another_is_no_copy_but_an_overlap():
    write("in/a.csv", part(0, 2999))
    write("in/b.csv", part(0, 3000))
    found = whole("in")
    assert len(found) == 5999
    assert [(at, note[:14]) for at, note in found.notes] == [(2999, "Overlap: b.csv")]


def test_reports_and_lock_files_are_passed_over_but_other_prices_are_not():
    write("in/a.csv", TEXT)
    for name in ("a.txt", "~$a.xlsx", ".~lock.a.csv#", "_SUCCESS", "a.lock"):
        write(f"in/{name}", "Gap of 61s, 2 times\n")
    write("in/meta.json", '{"rows": 3000, "vendor": "none"}')
    write("in/download.log", "All went well.\nGoodbye.\n")
    found = whole("in")
    assert_same_ticks(found, TICKS)
    assert ["download.log" in note for _, note in found.notes] == [True]
    for name, content in {"gaps.csv": "file,gaps\na,2\n", "run.xml": "<?xml ?>"}.items():
        write(f"in/{name}", content)
        assert_same_ticks(found := whole("in"), TICKS)
        assert name in said(found)
    write("in/b.csv", "All went well.\nGoodbye.\n" * 3000)
    with pytest.raises(engine.InputError, match=r"b\.csv"):
        whole("in")


def test_a_folder_named_like_a_column_is_one():
    write("in/Ticker=A%2FB/exchange=N/0.csv", part(0, 2000))
    write("in/Ticker=A%2FB/exchange=P/0.csv", part(2000, 2500))
    write("in/Ticker=CD/exchange=N/0.csv", part(0, 2000))
    with pytest.raises(engine.InputError, match=r"A/B \(2,500\), CD \(2,000\).*--symbol"):
        whole("in")
    assert_same_ticks(whole("in", symbol="ab", venue="P"), TICKS.rows(slice(2000, 2500)))


@pytest.mark.parametrize("pack", [lzma.compress, zstandard.compress])
def test_packed_streams_may_follow_each_other_and_a_cut_is_noticed(pack):
    packed = pack(TEXT[:5001]) + bytes(4096) + pack(TEXT[5001:]) + bytes(8)
    assert_same_ticks(whole(write("a", packed)), TICKS)
    assert_same_ticks(piped(packed), TICKS)
    for damaged in (packed[:-20], packed + b"junk that is no stream"):
        with pytest.raises(engine.InputError, match="cut off or damaged"):
            whole(write("a", damaged))


@pytest.mark.parametrize("chunk", [2048, None])
def test_newest_first_is_read_from_the_oldest(chunk):
    rows = [*ROWS[:100], "junk\n", *ROWS[100:]]
    rows[7] = rows[7].rsplit(",", 1)[0] + ",\n"
    expected = whole(write("a.csv", [HEADER, *rows]))
    lines = [HEADER, *reversed(rows)]
    packed = write("b.gz", gzip.compress("".join(lines).encode()))
    for found in (whole(write("a.csv", lines), chunk), whole(packed, chunk), piped(lines)):
        assert record(found)[:5] == record(expected)[:5]
        assert "newest first" in said(found)
        assert "line 2,902, which cannot be read: junk" in said(found)


def test_time_that_often_runs_backwards_is_warned_of_and_sorted_stably():
    order = np.random.default_rng(0).permutation(3000)
    path = write("a.csv", [HEADER, *(ROWS[row] for row in order)])
    back = np.sum(np.diff(TICKS.time[order]) < 0)
    warned = engine.analyse(feeds.read(path)).summary.warnings[0]
    assert f"backwards at {back:,} of 3,000 ticks" in warned and "--sort" in warned
    expected = TICKS.rows(sorted(order, key=TICKS.time.__getitem__))
    assert_same_ticks(whole(path, 4096, sort=True), expected)
    assert not engine.analyse(feeds.read(path, sort=True)).summary.warnings[0]
    path = write("a.csv", [HEADER, *ROWS[:1500], *ROWS[1600:1700], *ROWS[1500:1600], *ROWS[1700:]])
    assert "--sort" not in (engine.analyse(feeds.read(path)).summary.warnings[0] or "")


def test_a_sort_that_would_not_fit_is_refused(monkeypatch, datui):
    path = write("a.csv", TEXT)
    assert "--follow" in datui("replay a.csv --sort --follow --headless")[2]
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "_total", lambda: 100_000)
    with pytest.raises(engine.UsageError, match=r"Sorting .* memory"):
        whole(path, sort=True)


def quotes_of(rows):
    """The rule for (time, bid, ask) rows in which 0 is a side that is not given."""
    quotes, bid, ask, is_one_sided = [], 0, 0, True
    for i, (time, new_bid, new_ask) in enumerate(rows):
        bid, ask = new_bid or bid, new_ask or ask
        is_one_sided &= not (new_bid and new_ask)
        after = next((row for row in rows[i + 1 : i + 9] if row[1] or row[2]), (None, 0, 0))
        is_half = is_one_sided and new_bid and after[0] == time and not after[1]
        if (new_bid or new_ask) and not is_half and 0 < bid <= ask:
            quotes.append((time, bid, ask))
    return quotes


SIDES = st.sampled_from([(1, 0)] * 9 + [(0, 1)] * 9 + [(0, 0)] * 5 + [(1, 1)])


@given(
    st.lists(st.tuples(st.booleans(), SIDES, st.integers(0, 4)), max_size=60),
    st.lists(st.integers(1, 4), min_size=30),
)
def test_rows_with_one_side_or_none(drawn, sizes):
    ends = [(step, sides, 0) for _ in range(7) for step, sides in ((1, (1, 0)), (0, (0, 1)))]
    rows, time = [], START
    for step, (has_bid, has_ask), offset in [*ends, *drawn, *ends]:
        time += step * SECOND
        rows.append((time, has_bid * (100 + offset), has_ask * (103 + offset)))
    lines = [HEADER, *(f"{stamps(t)},{bid or ''},{ask or ''}\n" for t, bid, ask in rows)]
    options = {"columns": "time,bid,ask"}
    found = whole(write("a.csv", lines), **options)
    quotes = zip(found.time, found.bid // 10**9, found.ask // 10**9, strict=True)
    assert list(quotes) == quotes_of(rows)
    assert len(found) + len(found.skip_at) == len(rows)
    assert record(followed(lines, sizes, **options)) == record(found)


DAYS = replace(TICKS, time=START + np.arange(3000) * 100 * SECOND)


@pytest.mark.parametrize(
    "hours, inside",
    [
        ("09:30-16:00", lambda h: (h >= 9.5) & (h < 16)),
        ("22-2:30", lambda h: (h >= 22) | (h < 2.5)),
        ("00:00-24:00", lambda h: h >= 0),
    ],
)
def test_hours_filter_and_no_pair_spans_the_break(hours, inside):
    kept = DAYS.rows(inside(DAYS.time / HOUR % 24))
    path = write("a.csv", csv_lines(DAYS))
    found = whole(path, 4096, hours=hours)
    assert_same_ticks(found, kept)
    assert skipped(found, Skip.FILTERED) == 3000 - len(kept)
    ends = np.diff(kept.time) > HOUR if len(kept) < 3000 else np.diff(kept.time // (24 * HOUR))
    days = np.split((kept.bid + kept.ask) / 2e9, np.flatnonzero(ends) + 1)
    products = [np.sign(np.diff(mid))[: len(mid) - 3] * (mid[3:] - mid[:-3]) for mid in days]
    # The same where the file has only those hours.
    for given_path in (path, write("b.csv", csv_lines(kept))):
        response = engine.analyse(feeds.read(given_path, hours=hours)).lags.R[3]
        assert response == pytest.approx(np.concatenate(products).mean(), 1e-6)


@pytest.mark.parametrize("hours", ["9", "09:30-09:30", "25:00-26:00", "09:60-16:00", "open-close"])
def test_hours_that_are_none_are_refused(hours):
    with pytest.raises(engine.UsageError, match="as in 09:30-16:00"):
        feeds.read(write("a.csv", TEXT), hours=hours)


@pytest.mark.parametrize("option", [{"hours": "9-16"}, {"sort": True}, {"to": "2024-01-09"}])
def test_what_needs_times_says_so(option):
    with pytest.raises(engine.InputError, match=f"no times, which --{next(iter(option))} needs"):
        whole(write("a.csv", "bid,ask\n" + "1.5,1.6\n" * 9), **option)


@pytest.mark.parametrize("options", [{}, {"hours": "01:00-23:00"}])
@pytest.mark.slow
def test_every_bookmark_resumes_with_what_a_straight_run_gives(monkeypatch, options):
    monkeypatch.setattr(reading, "CHUNK", 1024)
    monkeypatch.setattr(reading, "_CHUNKS_APART", 3)
    wild = np.where(np.arange(3000) % 37 == 36, 10, 1)
    header, *rows = csv_lines(Batch(DAYS.time, DAYS.bid * wild, DAYS.ask * wild))
    rows[5::400] = ["junk\n"] * 8
    write("in/b.csv", [header, *rows[:1500]])
    write("in/a.csv", "".join([header, *rows[1400:]]).encode("utf-16"))
    feed = feeds.read("in", **options)
    batches = list(feed.batches(threading.Event()))
    marked = [number for number, batch in enumerate(batches) if batch.bookmark]
    assert len(marked) > 30
    for number in [*marked[::4], marked[0]]:
        resumed = list(feed.resume(batches[number].bookmark, threading.Event()))
        assert record(chain(resumed)) == record(chain(batches[number + 1 :]))
        assert [b.progress for b in resumed] == [b.progress for b in batches[number + 1 :]]


def test_a_seek_back_in_a_file_rereads_little_and_equals_a_straight_run(monkeypatch):
    monkeypatch.setattr(reading, "CHUNK", 1024)
    path, goal = write("a.csv", [HEADER, *ROWS[:900], "junk\n", *ROWS[900:]]), Goal(ticks=2700)
    with Run(feeds.read(path), Settings(), read_ahead=False, seekable=True) as run:
        reach(run, Goal())
        with mock.patch.object(Sifter, "sift", autospec=True, side_effect=Sifter.sift) as sift:
            found = reach(run, goal)
    assert 0 < sum(len(call.args[1].bid) for call in sift.call_args_list) < 600
    with Run(feeds.read(path), Settings()) as straight:
        assert found == reach(straight, goal)


def test_a_feed_can_be_sent_to_a_process_in_another_folder(monkeypatch):
    feed = feeds.read(write("in/a.csv", TEXT))
    monkeypatch.chdir("in")
    assert_same_ticks(
        chain(list(pickle.loads(pickle.dumps(feed)).batches(threading.Event()))), TICKS
    )


def test_a_stretch_that_stands_twice_in_one_file_is_warned_of():
    warned = engine.analyse(feeds.read(write("a.csv", [HEADER, *ROWS, *ROWS]))).summary.warnings[0]
    behind = np.sum(TICKS.time < TICKS.time[-1])
    assert f"a.csv line 3,002, and {behind:,} of 6,000 ticks are earlier" in warned


def counted(times):
    rows = zip(times, TICKS.bid / 1e9, TICKS.ask / 1e9, strict=True)
    return [f"{time},{bid:.3f},{ask:.3f}\n" for time, bid, ask in rows]


@pytest.mark.parametrize("header", [[], [HEADER]])
@pytest.mark.parametrize("since", ["1970", "midnight"])
def test_times_that_are_counts_are_found_newest_first(header, since):
    day = TICKS.time[0] // (24 * HOUR) * 24 * HOUR
    name = f"{str(stamps([day])[0])[:10]}.csv"
    rows = counted((TICKS.time - day * (since == "midnight")) // 10**6)
    assert_same_ticks(whole(write(name, header + rows[::-1])), TICKS)


def test_unnamed_counts_in_any_order_can_be_sorted():
    rows, order = counted(TICKS.time // 10**6), np.random.default_rng(0).permutation(3000)
    found = whole(write("a.csv", [rows[row] for row in order]), sort=True)
    assert_same_ticks(found, TICKS.rows(sorted(order, key=TICKS.time.__getitem__)))


def test_an_ask_row_before_each_bid_row_is_warned_of():
    cells = [row.strip().split(",") for row in ROWS]
    halves = [(f"{time},{bid},0\n", f"{time},0,{ask}\n") for time, bid, ask in cells]
    for order, is_warned in ((1, False), (-1, True)):
        path = write("a.csv", [HEADER, *(row for pair in halves for row in pair[::order])])
        assert ("bid's row first" in said(whole(path, 4096))) == is_warned
