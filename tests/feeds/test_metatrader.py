"""The MetaTrader recorder, compiled as C++ against a stand-in, and followed by datui."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine.ticks import SECOND
from tests.feeds.watcher import Watcher
from tests.support import START, assert_same_ticks, contents, mt4_lines, random_ticks, read, write
from tui.cli.recorder import recorder

FOLDER = Path("Common/datui/USDJPY")
MILLISECOND = SECOND // 1000
DAY = 86_400 * SECOND
# Not found, timed out, and out of memory.
HISTORY_ERRORS = [4401, 4403, 4004]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    compiler = shutil.which("c++")
    if not compiler or sys.platform == "win32":
        pytest.skip("needs a C++ compiler on a POSIX system")
    folder = tmp_path_factory.mktemp("metatrader")
    recorder.callback(str(folder))
    stand_in = Path(__file__).with_name("metatrader.cpp")
    for version in (4, 5):
        source = (folder / f"TickRecorder.mq{version}").read_text()
        # The only MQL in it that is not C++: properties, and arrays that grow.
        source = re.sub(r"(\w+) (\w+)\[\];", r"Array<\1> \2;", re.sub("#property .*", "", source))
        write(folder / "recorder.h", source)
        flags = ["-std=c++17", "-Wall", f"-D__MQL{version}__", "-I.", "-o", f"mt{version}"]
        subprocess.run([compiler, *flags, stand_in], cwd=folder, check=True)
    return folder


class MetaTrader:
    """A market, and a terminal on it that can be killed and started again."""

    def __init__(self, program, ticks):
        self._program, self.ticks, self.quoted = program, ticks, 0
        self._launch()

    def send(self, *commands):
        for command in commands:
            self._process.stdin.write(f"{command}\n")
            assert self._process.stdout.readline().strip() == command.split()[0]

    def quote(self, count, announce=True):
        for index in range(self.quoted, self.quoted + count):
            time, bid, ask = (getattr(self.ticks, name)[index] for name in ("time", "bid", "ask"))
            self.send(f"quote {time // MILLISECOND} {bid / 1e9} {ask / 1e9}", *["tick"] * announce)
        self.quoted += count

    def kill(self):
        """Returns the alerts."""
        self._process.kill()
        return self._process.communicate()[1].splitlines()

    def crash(self):
        self.kill()
        self._launch()
        known, self.quoted = self.quoted, 0
        self.quote(known, announce=False)

    def _launch(self):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._process = subprocess.Popen(self._program, text=True, bufsize=1, **pipes)


@pytest.fixture
def launch(programs):
    """Ticks that cross three midnights. On MT5, most share their millisecond with others."""
    launched = []

    def start(version, count=400):
        ticks = random_ticks(count)
        steps = np.random.default_rng(1).choice([0, 0, 1, 370], count) * MILLISECOND
        time = START + DAY - 3 * SECOND + np.cumsum(steps) + np.arange(count) * 3 // count * DAY
        ticks = replace(ticks, time=time if version == 5 else time // SECOND * SECOND)
        launched.append(MetaTrader(programs / f"mt{version}", ticks))
        launched[-1].send("start")
        return launched[-1]

    yield start
    for terminal in launched:
        terminal.kill()


def test_mt4_writes_the_papers_layout_in_a_file_a_day_and_flushes_each_second(launch):
    terminal, watcher = launch(4), Watcher(FOLDER)
    for _ in range(20):
        terminal.quote(20)
        terminal.send("second")
        assert_same_ticks(watcher.look(), terminal.ticks.rows(slice(terminal.quoted)))
    lines = mt4_lines(terminal.ticks)
    days = {line[:10] for line in lines}
    assert len(days) == 4
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == {
        f"USDJPY_{day.replace('/', '')}.csv": "".join(x for x in lines if x.startswith(day))
        for day in days
    }


def test_mt4_restarts_without_losing_or_repeating_a_line(launch):
    terminal = launch(4)
    for _ in range(10):
        terminal.quote(40)
        terminal.send("stop", "start", "tick")
    terminal.send("stop")
    assert_same_ticks(read(FOLDER)[0], terminal.ticks)


@pytest.mark.parametrize("seed", range(5))
def test_mt5_has_every_tick_once_whatever_it_misses(launch, seed):
    terminal, watcher, random = launch(5), Watcher(FOLDER), np.random.default_rng(seed)
    terminal.quote(1)
    terminal.send("second")
    while terminal.quoted < 400:
        fault = random.choice(["none", "busy", "stop", "crash", "fetching", "failing", "locked"])
        if fault == "stop":
            terminal.send("stop")
        elif fault in ("fetching", "failing", "locked"):
            terminal.send(f"{fault} {random.choice(HISTORY_ERRORS)}")
        terminal.quote(min(random.integers(1, 30), 400 - terminal.quoted), fault != "busy")
        if fault == "crash":
            terminal.crash()
        terminal.send("fetching 0", "failing 0", "locked 0")
        terminal.send(*["start"] * (fault in ("stop", "crash")))
        if random.random() < 0.5:
            terminal.send("second")
            assert_same_ticks(watcher.look(), terminal.ticks.rows(slice(terminal.quoted)))
    terminal.send("second")
    assert_same_ticks(watcher.look(), terminal.ticks)
    assert_same_ticks(read(FOLDER)[0], terminal.ticks)


def test_mt5_catches_up_on_more_ticks_than_it_asks_for_at_once(launch):
    terminal = launch(5, 21_000)
    terminal.quote(1)
    terminal.send("stop")
    terminal.quote(20_999)
    terminal.send("start", "second")
    assert_same_ticks(read(FOLDER)[0], terminal.ticks)


@pytest.mark.parametrize("version", [4, 5])
@pytest.mark.parametrize("first_of_day", [False, True])
@pytest.mark.parametrize("cut, padding", [(1, 0), (3, 0), (8, 0), (30, 0), (3, 500)])
def test_a_line_cut_by_a_crash_is_never_a_tick(launch, version, first_of_day, cut, padding):
    terminal, watcher = launch(version), Watcher(FOLDER)
    lost = np.flatnonzero(np.diff(terminal.ticks.time // DAY))[1] + (1 if first_of_day else 30)
    terminal.quote(lost + 1)
    terminal.send("second")
    terminal.crash()
    newest = max(FOLDER.iterdir())
    write(newest, newest.read_bytes()[:-cut] + bytes(padding))
    assert_same_ticks(watcher.look(), terminal.ticks.rows(slice(lost)))
    terminal.send("start")
    terminal.quote(400 - terminal.quoted)
    terminal.send("stop")
    # MetaTrader 5 fetches the lost tick again.
    kept = [index for index in range(400) if index != lost or version == 5]
    for found in (watcher.look(), read(FOLDER)[0]):
        for name in ("time", "bid", "ask"):
            np.testing.assert_array_equal(getattr(found, name), getattr(terminal.ticks, name)[kept])


def test_it_alerts_once_about_a_locked_file_and_records_nothing_in_the_tester(launch):
    terminal = launch(4)
    terminal.send("locked 1")
    terminal.quote(5)
    terminal.send("stop", "locked 0", "tester 1", "start")
    terminal.quote(5)
    locked, tester = terminal.kill()
    assert "cannot write" in locked and "tester" in tester and not FOLDER.exists()


@pytest.mark.parametrize("fault", ["fetching", "failing"])
def test_mt5_alerts_once_each_time_that_history_keeps_failing(launch, fault):
    terminal = launch(5)
    terminal.quote(1)
    for attempts in (3, 50, 3, 3, 3, 3, 50):
        terminal.send(f"{fault} 4401")
        terminal.quote(attempts)
        terminal.send(f"{fault} 0", "second")
    assert_same_ticks(read(FOLDER)[0], terminal.ticks.rows(slice(terminal.quoted)))
    assert ["4401" in alert for alert in terminal.kill()] == [True, True]


@pytest.mark.parametrize("version", [4, 5])
def test_it_records_while_the_timer_cannot_be_set_and_sets_it_later(launch, version):
    terminal = launch(version)
    terminal.send("stop", "starting 1", "start")
    terminal.quote(10)
    assert_same_ticks(read(FOLDER)[0], terminal.ticks.rows(slice(10)))
    terminal.send("starting 0")
    terminal.quote(10)
    terminal.send("second")
    assert_same_ticks(read(FOLDER)[0], terminal.ticks.rows(slice(20)))


def test_a_change_of_symbol_gets_its_own_folder_under_a_name_that_windows_takes(launch):
    terminal = launch(5)
    terminal.quote(3)
    terminal.send("stop", "symbol .BTC/USD*", "start", "second")
    assert sorted(path.as_posix() for path in Path().rglob("*.csv")) == [
        "Common/datui/-BTC-USD-/-BTC-USD-_20240108.csv",
        "Common/datui/USDJPY/USDJPY_20240108.csv",
    ]


def test_the_command_writes_both_sources_and_keeps_one_that_was_edited(capsys):
    recorder.callback("mt")
    source = Path("mt/TickRecorder.mq5").read_bytes()
    edited = write("mt/TickRecorder.mq4", source + b"// mine").read_bytes()
    recorder.callback("mt")
    out, err = capsys.readouterr()
    assert contents("mt") == {
        "TickRecorder.mq4": source,
        "TickRecorder.mq5": source,
        "TickRecorder.kept.mq4": edited,
    }
    assert r'Common\Files\datui\USDJPY" --follow' in out and "TickRecorder.kept.mq4" in err
