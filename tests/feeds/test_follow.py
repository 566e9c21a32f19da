import gzip
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine.ticks import join
from feeds.files import cursor, follow
from feeds.files.find import watch
from tests.feeds.watcher import Watcher as AnyWatcher
from tests.support import (
    assert_same_ticks,
    contents,
    mt4_lines,
    random_ticks,
    rows_of,
    wait_until,
    write,
)
from tests.terminal import DATUI

TICKS = random_ticks(300)
LINES = mt4_lines(TICKS)


class Watcher(AnyWatcher):
    def expect(self, count):
        assert_same_ticks(self.look(), TICKS.rows(slice(count)))


@pytest.fixture(autouse=True, params=["closed between reads"] + ["held open"] * follow._HOLD_OPEN)
def holding(request, monkeypatch):
    """Windows' way is tried everywhere; holding a file open only where datui does."""
    monkeypatch.setattr(follow, "_HOLD_OPEN", request.param == "held open")


def append(path, content):
    with Path(path).open("ab") as file:
        file.write("".join(content).encode() if isinstance(content, list) else content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("seed", range(4))
def test_a_file_written_in_random_pieces_gives_the_ticks_of_the_finished_one(seed, encoding):
    header = ["Date,Time,Bid,Ask\n"] * (seed % 2)
    text = "".join(header + LINES).replace("\n", "\r\n").encode(encoding)
    random, watcher, at = np.random.default_rng(seed), Watcher("a.csv"), 0
    while at < len(text):
        size = random.choice([1, 2, 5, 17, 40, 333])
        append("a.csv", text[at : at + size])
        at += size
        watcher.look()
    watcher.expect(300)
    assert join(watcher.seen).series["line"][-1] == 300 + len(header)
    assert not any(len(batch.skip_at) for batch in watcher.seen)


def test_a_cut_line_waits_for_its_end():
    watcher = Watcher("a.csv")
    watcher.expect(0)
    write("a.csv", [*LINES[:2], LINES[2][:-3]])
    watcher.expect(2)
    append("a.csv", [LINES[2][-3:]])
    watcher.expect(3)


@pytest.mark.parametrize("regrown", [10, 100, 200])
def test_truncation_even_when_the_file_is_as_long_again_by_the_next_look(regrown):
    write("a.csv", [*LINES[:100], "2024/01/08,00:00:00,144.0,144.1"])
    watcher = Watcher("a.csv")
    watcher.expect(100)
    write("a.csv", LINES[100 : 100 + regrown])
    watcher.expect(100 + regrown)
    assert sum(len(batch.skip_at) for batch in watcher.seen) == 1


def test_a_file_that_is_seen_empty_between_two_recordings():
    write("a.csv", ["date,time,bid,ask\n", *LINES[:5]])
    watcher = Watcher("a.csv")
    watcher.expect(5)
    for content in ([], ["date,time,bid,ask\n"]):
        write("a.csv", content)
        watcher.expect(5)
    append("a.csv", LINES[5:9])
    watcher.expect(9)


@pytest.mark.parametrize("new", [LINES[:150], LINES[100:150]], ids=["a longer copy", "new ticks"])
def test_replacement(new):
    write("a.csv", LINES[:100])
    watcher = Watcher("a.csv")
    watcher.expect(100)
    write("b.csv", new).replace("a.csv")
    watcher.expect(150)
    append("a.csv", LINES[150:160])
    watcher.expect(160)


def test_a_file_that_is_copied_over_itself_again_and_again():
    write("a.csv", LINES[:100])
    watcher = Watcher("a.csv")
    watcher.expect(100)
    write("a.csv", LINES[:40])
    watcher.expect(100)
    append("a.csv", LINES[40:120])
    watcher.expect(120)


@pytest.mark.parametrize("given", ["in/a.csv", "in", "in/*"])
def test_rotation_by_renaming_loses_no_last_tick(given):
    write("in/a.csv", LINES[:100])
    watcher = Watcher(given)
    watcher.expect(100)
    append("in/a.csv", LINES[100:110])
    Path("in/a.csv").rename("in/a.csv.1")
    write("in/a.csv", LINES[110:120])
    watcher.expect(120)
    write("in/a.csv.1.gz", gzip.compress(Path("in/a.csv.1").read_bytes()))
    append("in/a.csv", LINES[120:130])
    watcher.expect(130)


@pytest.mark.parametrize("new_name", ["in/a.old", "in/done/a.csv"])
def test_a_paused_follower_lets_its_file_be_rotated_and_finds_it_again(monkeypatch, new_name):
    monkeypatch.setattr(cursor, "CHUNK", 1000)
    write("in/a.csv", LINES[:200])
    Path("in/done").mkdir()
    watcher = Watcher("in/a.csv")
    watcher.look()
    append("in/a.csv", LINES[200:280])
    watcher.pause_after_a_batch()
    assert len(join(watcher.seen)) < 280
    Path("in/a.csv").rename(new_name)
    write("in/a.csv", LINES[280:])
    watcher.expect(300)


@pytest.mark.parametrize("given", ["in", "in/US30.csv"])
def test_several_rotations_during_a_pause_are_read_in_order(given):
    def record(turn, name="in/US30.csv"):
        os.utime(write(name, LINES[50 * turn : 50 * turn + 50]), (turn + 100, turn + 100))

    record(0)
    watcher = Watcher(given)
    watcher.expect(50)
    for turn in range(1, 6):
        for older in range(turn - 1, 0, -1):
            Path(f"in/US30.csv.{older}").rename(f"in/US30.csv.{older + 1}")
        Path("in/US30.csv").rename("in/US30.csv.1")
        record(turn)
        if turn == 2:
            watcher.pause_after_a_batch()
    if given != "in":  # Neither an older rotation nor another symbol's is taken.
        os.utime(write("in/US30.csv.9", LINES[7:20]), (50, 50))
        write("in/US500.csv.1", LINES[9:20])
    watcher.expect(300)


@pytest.mark.parametrize("given", ["in", "in/a.csv"])
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_rotation_between_any_two_steps_of_a_look_keeps_the_order(monkeypatch, seed, given):
    random, turns = np.random.default_rng(seed), list(range(1, 30))

    def rotate_by_chance():
        while turns and random.random() < 0.3:
            turn = turns.pop(0)
            Path("in/a.csv").rename(f"in/a.{turn}.csv")
            os.utime(write("in/a.csv", LINES[10 * turn : 10 * turn + 10]), (turn, turn))

    def amid_rotations(step):
        def call(*arguments, **options):
            rotate_by_chance()
            found = step(*arguments, **options)
            rotate_by_chance()
            return found

        return call

    os.utime(write("in/a.csv", LINES[:10]), (0, 0))
    watcher = Watcher(given)
    watcher.expect(10)
    for module, step in ((watch, "find_both"), (watch, "find_files"), (follow, "open_shared")):
        monkeypatch.setattr(module, step, amid_rotations(getattr(module, step)))
    while turns:
        watcher.look()
    watcher.look()
    watcher.expect(300)


ROTATING_WRITER = """
import os, sys, time
lines = open(sys.argv[1], "rb").readlines()
for number, first in enumerate(range(0, len(lines), 500)):
    with open("in/ticks.csv", "ab", buffering=0) as file:
        text = b"".join(lines[first : first + 500])
        for at in range(0, len(text), 777):
            file.write(text[at : at + 777])
            time.sleep(0.001)
    os.rename("in/ticks.csv", f"in/ticks.{number}.csv")
"""


@pytest.mark.parametrize("given", ["in", "in/ticks.csv"])
@pytest.mark.slow
def test_a_file_that_another_process_writes_and_rotates_loses_no_tick(given):
    ticks, watcher = random_ticks(20_000), Watcher(given)
    write("in/ticks.csv", mt4_lines(ticks)[:100])
    assert len(watcher.look()) == 100
    source = write("all.csv", mt4_lines(ticks)[100:])
    with subprocess.Popen([sys.executable, "-c", ROTATING_WRITER, source]) as writer:
        while writer.poll() is None:
            watcher.look()
    assert writer.returncode == 0
    wait_until(lambda: len(watcher.look()) >= len(ticks), timeout=20)
    assert_same_ticks(watcher.look(), ticks)


def test_rotation_by_copying_and_emptying():
    write("in/a.csv", LINES[:100])
    watcher = Watcher("in")
    watcher.expect(100)
    append("in/a.csv", LINES[100:110])
    shutil.copy("in/a.csv", "in/a.csv.1")
    write("in/a.csv", LINES[110:120])
    watcher.expect(120)
    append("in/a.csv", LINES[120:130])
    watcher.expect(130)


def test_the_next_hours_file(monkeypatch):
    monkeypatch.setattr(follow, "_GRACE", 600)
    write("in/8.csv.gz", gzip.compress("".join(LINES[:20]).encode()))
    write("in/9.csv", [*LINES[20:49], LINES[49].strip()])
    write("in/10.csv", [*LINES[50:99], LINES[99][:-3]])
    watcher = Watcher("in")
    watcher.expect(99)
    write("in/11.csv", LINES[100:150])
    watcher.expect(99)
    append("in/10.csv", [LINES[99][-3:]])
    watcher.expect(150)


def test_a_locked_file_is_tried_again_and_the_cure_is_named(monkeypatch):
    write("a.csv", LINES)
    watcher = Watcher("a.csv")
    with monkeypatch.context() as patch:
        patch.setattr(follow, "open_shared", lambda *_: (_ for _ in ()).throw(PermissionError()))
        watcher.expect(0)
        watcher.expect(0)
    assert ["FILE_SHARE_READ" in note for batch in watcher.seen for _, note in batch.notes] == [
        True
    ]
    watcher.expect(300)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_headless_refreshes_its_files_and_writes_them_once_more_on_a_signal(datui):
    def ticks():
        return Path("live/summary.csv").exists() and int(rows_of("live/summary.csv")[0]["ticks"])

    write("a.csv", LINES[:100])
    process = subprocess.Popen(
        [DATUI, "replay", "a.csv", "--follow", "--headless", "--out", "live"]
    )
    try:
        wait_until(lambda: ticks() == 100)
        append("a.csv", LINES[100:])
        wait_until(lambda: ticks() == 300)
        shutil.rmtree("live", ignore_errors=True)  # A refresh may be under way.
        process.send_signal(signal.SIGTERM if follow._HOLD_OPEN else signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
    datui("replay a.csv --headless --out finished")
    live, finished = contents("live"), contents("finished")
    assert all(live[name] == finished[name] for name in ("lags.csv", "spread.csv", "returns.csv"))
    assert rows_of("live/summary.csv")[0]["complete"] == "false"
