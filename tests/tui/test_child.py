"""The real child process: its input, its jobs, its death and its parent's."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import engine
from tests.conftest import ROOT
from tests.support import assert_same_tables, mt4_lines, random_ticks, read, rows_of, write
from tests.tui.driver import CRAWL, UNPACED, driven, live, replay
from tui.playback.child import Child
from tui.playback.player import Player

pytestmark = pytest.mark.slow


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_piped_ticks_reach_the_child_and_a_module_in_the_working_folder_does_not():
    write("numpy.py", "raise SystemExit('the wrong numpy')\n")
    lines = mt4_lines(random_ticks(3000))
    reader, writer = os.pipe()
    child = Child(stdin=reader)
    try:
        player = Player(child, replay("-"), UNPACED)
        with os.fdopen(writer, "wb") as pipe:
            pipe.write("".join(lines).encode())
        wait_until(lambda: player.frame.state in ("finished", "failed"))
        (frame,) = player.stop()
    finally:
        child.close()
        os.close(reader)
    assert frame.failure is None
    assert_same_tables(
        frame.snapshot, engine.analyse(replay(write("a.csv", lines)).feed())._snapshot
    )


async def test_if_the_child_dies_the_last_frame_stays_can_be_saved_and_another_run_opens(
    monkeypatch,
):
    monkeypatch.setattr("tui.screen.workbench.can_draw_figures", lambda: False)
    child = Child()
    async with driven(live(), CRAWL, child=child) as app:
        await app.answer("g", "3000")
        await app.rests_at(3000)
        caption = app.plot("response").captions[0]
        child._process.kill()
        await app.until("FAILED")
        assert "The process that reads the ticks" in app.text and caption in app.text
        await app.press("space")
        await app.until("cannot go on")
        await app.press("s")
        await app.until("Saved CSV")
        assert rows_of("datui-out/mg/summary.csv")[0]["ticks"] == "3000"
        await app.answer("o", "mrr")
        await app.until(lambda frame: frame.ticks and frame.snapshot.summary.source == "mrr")
        second = psutil.Process(child._process.pid)
    assert is_gone(second)


_PARENT = """
import sys, time
sys.path.insert(0, sys.argv[1])
from pathlib import Path
from tests.tui.driver import UNPACED, live
from tui.playback.child import Child
from tui.playback.player import Player

child = Child()
player = Player(child, live(), UNPACED.toggled(), record=Path("r.csv"))
while player.frame.ticks < 100 and not player.frame.failure:
    time.sleep(0.02)
print(child._process.pid, player.frame.failure, flush=True)
time.sleep(120)
"""


def test_the_child_does_not_outlive_a_killed_parent_and_leaves_a_whole_recording():
    with subprocess.Popen([sys.executable, "-c", _PARENT, ROOT], stdout=subprocess.PIPE) as parent:
        try:
            pid, failure = parent.stdout.readline().split(maxsplit=1)
            child = psutil.Process(int(pid))
        finally:
            parent.kill()
    wait_until(lambda: is_gone(child))
    assert failure.strip() == b"None" and len(read("r.csv")[0]) >= 100
    assert Path("r.csv").read_bytes().endswith(b"\n")
