"""Benchmarks of the screen, in a real pseudo-terminal of 160x48."""

import csv
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.benchmarks.headless import HEADLESS, tick_file
from tests.benchmarks.timing import once, row
from tests.terminal import DATUI, Terminal

SIZE = (160, 48)
# Only the end of a repaint resets the colours.
END = b"\x1b[0m"
# Each frame shows a new count of ticks, in the same repaint as its plots.
NEW_COUNT = re.compile(rb"\d,\d{3} ticks")
TABLES = ("lags.csv", "spread.csv", "returns.csv", "waiting.csv", "timeline.csv")
# Each key with words that only its answer brings up.
KEYS = [("2", b"Price tape"), ("3", b"click to go"), ("4", b"ropagator"), ("1", b"Sign corr")]
KEYS += [(" ", b"PAUSED"), (" ", b"PLAYING")]
# These need no snapshot, so they have an answer before the first tick.
EARLY_KEYS = [("5", b"Where does"), ("1", b"Sign corr")]
DIALOGS = {"e": b"max-lag", "?": b"Keys: play", "i": b"Warnings", "g": b"Go to", "o": b"above"}
ENDLESS = ["live", "mg", "--seed", 1]
FILE_TICKS = 10**8


def _until(terminal, marker, since=0):
    """The time at which the marker is written. The screen is not emulated, to spare the cores."""
    deadline = time.perf_counter() + 300
    while terminal.raw.find(marker, since) < 0:
        assert time.perf_counter() < deadline, f"{marker} did not come"
        since = max(since, len(terminal.raw) - len(marker))
        assert terminal.read(0.002) or terminal.process.poll() is None, terminal.raw[-2000:]
    return time.perf_counter()


def _drain(terminal, seconds):
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        terminal.read()


def _answer(terminal, key, marker):
    """The seconds from a key to its answer."""
    _drain(terminal, 0.25)
    since, pressed = len(terminal.raw), time.perf_counter()
    terminal.press(key)
    return _until(terminal, marker, since) - pressed


def _unpaced(arguments):
    """Seconds from launch to the finished screen, and frames a second."""
    began = time.perf_counter()
    with Terminal(*arguments, "--speed", "max", size=SIZE) as terminal:
        playing = _until(terminal, b"PLAYING")
        finished = _until(terminal, b"FINISHED")
        repaints = terminal.raw[terminal.raw.find(b"PLAYING") :].split(END)[1:]
    frames = sum(bool(NEW_COUNT.search(repaint)) for repaint in repaints)
    return finished - began, frames / (finished - playing)


def _with_children(terminal):
    process = psutil.Process(terminal.process.pid)
    return [process, *process.children()]


def _equals_headless(arguments, shown):
    """The ticks of the result in `shown`, and whether a straight run to there gives the same."""
    ticks = int(next(csv.DictReader((shown / "summary.csv").read_text().splitlines()))["ticks"])
    with tempfile.TemporaryDirectory() as again:
        once([DATUI, *arguments, "--ticks", ticks, "--headless", "--out", again])
        return ticks, all((shown / n).read_bytes() == Path(again, n).read_bytes() for n in TABLES)


def slow_link(folder):
    for work, arguments in (("paced", ["demo"]), ("unpaced", [*ENDLESS, "--speed", "max"])):
        delays = []
        with Terminal(*arguments, size=SIZE) as terminal:
            _until(terminal, b"PLAYING")
            for _ in range(3):
                terminal.read_slowly(3, 32_000)
                terminal.press(" ")
                delays.append(terminal.read_slowly(60, 32_000, until=b"PAUSED"))
                terminal.press(" ")
        worst = max(delays)
        row(f"A pause shows at 32 kB/s, {work}", f"at worst {worst:.1f} s", "limit 2 s", worst <= 2)


def output(folder):
    """The first seconds of a replay, in which the curves move most."""
    with Terminal("demo", size=SIZE) as terminal:
        _until(terminal, b"PLAYING")
        start = len(terminal.raw)
        _drain(terminal, 10)
        rate = (len(terminal.raw) - start) / 10 / 1000
    row("Output of a paced replay", f"{rate:.0f} kB/s", "limit 128 kB/s", rate <= 128)


def unpaced(folder):
    for work, arguments in (
        ("100 million ticks", ["replay", tick_file(folder, FILE_TICKS)]),
        ("`live mg`", [*ENDLESS, "--ticks", 5 * 10**7]),
    ):
        turns = [
            (once([DATUI, *arguments, *HEADLESS]).seconds, *_unpaced(arguments)) for _ in range(3)
        ]
        headless, shown, frames = map(statistics.median, zip(*turns, strict=True))
        row(
            f"On screen, {work}, against headless",
            f"{shown:.1f} s; {headless:.1f} s. {frames:.1f} frames/s",
            f"{headless / shown:.0%} of the rate",
            headless / shown >= 0.65 and frames >= 20,
        )


def keys(folder):
    def report(work, delays):
        median, worst = 1000 * statistics.median(delays), 1000 * max(delays)
        measured = f"{median:.0f} ms, at worst {worst:.0f} of {len(delays)}"
        row(f"Answer to a key, {work}", measured, "limit 100 ms", worst <= 100)

    replay = ["replay", tick_file(folder, FILE_TICKS)]
    for work, arguments in (("unpaced replay", replay), ("unpaced `live mg`", ENDLESS)):
        with Terminal(*arguments, "--speed", "max", size=SIZE) as terminal:
            _until(terminal, b"PLAYING")
            report(work, [_answer(terminal, *key) for key in 2 * KEYS])
    with (
        tempfile.TemporaryDirectory() as empty,
        Terminal("demo", size=SIZE, env={"NUMBA_CACHE_DIR": empty}) as terminal,
    ):
        _until(terminal, b"Sign corr")
        delays = []
        while b"PLAYING" not in terminal.raw:
            delays += [_answer(terminal, *key) for key in EARLY_KEYS]
        report("while kernels compile", delays)


def dialogs(folder):
    """Each dialog's first opening, which is its slowest."""
    turns = []
    for _ in range(3):
        with Terminal(*ENDLESS, "--speed", "max", size=SIZE) as terminal:
            _until(terminal, b"PLAYING")
            turns.append([])
            for key, words in DIALOGS.items():
                turns[-1].append(_answer(terminal, key, words))
                terminal.press("\x1b")
                _drain(terminal, 0.5)
    delays = dict(zip(DIALOGS, map(statistics.median, zip(*turns, strict=True)), strict=True))
    measured = ", ".join(f"`{key}` {1000 * delay:.0f} ms" for key, delay in delays.items())
    row("Opening a dialog, unpaced", measured, "limit 200 ms", max(delays.values()) <= 0.2)


def seek(folder):
    arguments = ["replay", tick_file(folder, 10**8)]
    full_pass = statistics.median(once([DATUI, *arguments, *HEADLESS]).seconds for _ in range(3))
    with tempfile.TemporaryDirectory() as out:
        with Terminal(*arguments, "--speed", "max", "--out", out, size=SIZE) as terminal:
            _until(terminal, b"FINISHED")
            for keys in (" ", "g", "90%"):
                terminal.press(keys)
                _drain(terminal, 0.5)
            since, pressed = len(terminal.raw), time.perf_counter()
            terminal.press("\r")
            # The plots stand still during the seek, and change in the repaint that ends it.
            _until(terminal, b"PAUSED", since)
            seconds = _until(terminal, END, terminal.raw.find(b"PAUSED", since)) - pressed
            terminal.press("q")
            terminal.finish()
        ticks, same = _equals_headless(arguments, Path(out))
    row(
        "Seeking back to 90% of 100 million ticks, against a headless pass",
        f"{seconds:.2f} s; {full_pass:.1f} s. Tick {ticks:,}; "
        f"tables {'equal' if same else 'differ from'} a straight run's",
        f"{seconds / full_pass:.1%} of the time",
        same and abs(ticks - 9e7) < 1e6 and seconds <= 0.05 * full_pass,
    )


def first_frame(folder):
    imports = [sys.executable, "-c", "import textual, numpy, numba"]
    turns = []
    for _ in range(7):
        with tempfile.TemporaryDirectory() as empty:
            began = time.perf_counter()
            with Terminal("demo", size=SIZE, env={"NUMBA_CACHE_DIR": empty}) as terminal:
                turns.append((_until(terminal, b"Sign correlation") - began, 0))
        turns[-1] = (turns[-1][0], once(imports).seconds)
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    work = "First frame on a cold compile cache, against the imports"
    row(
        work,
        f"{ours:.2f} s; {theirs:.2f} s",
        f"{ours / theirs:.2f}x the time",
        ours <= 1.5 * theirs,
    )


def idle(folder):
    for work, marker, arguments in (
        ("Paused", b"PLAYING", ["live", "mg"]),
        ("Finished", b"FINISHED", ["demo", "--speed", "max"]),
        (
            "Following, with nothing new",
            b"WAITING",
            ["replay", tick_file(folder, 10**5), "--follow"],
        ),
    ):
        with Terminal(*arguments, size=SIZE) as terminal:
            _until(terminal, marker)
            terminal.press(" " if work == "Paused" else "")
            _drain(terminal, 2)
            processes = _with_children(terminal)
            for process in processes:
                process.cpu_percent()
            _drain(terminal, 10)
            load = sum(process.cpu_percent() for process in processes)
        row(work, f"{load:.1f}% of a core", "limit 3%", load < 3)


def soak(folder):
    """Ten minutes unpaced; then a headless run to the same tick must give the same numbers."""
    live, sizes = ["live", "mg", "--seed", 1], []
    with tempfile.TemporaryDirectory() as out:
        shown = Path(out)
        with Terminal(*live, "--speed", "max", "--out", shown, size=SIZE) as terminal:
            for _ in range(10):
                _drain(terminal, 60)
                terminal.raw.clear()
                sizes.append(sum(one.memory_info().rss for one in _with_children(terminal)) / 2**20)
            terminal.press("q")
            terminal.finish()
        ticks, same = _equals_headless(live, shown)
    measured = f"{ticks / 1e9:.1f} billion rounds; "
    measured += f"{sizes[0]:.0f} MiB after a minute, {sizes[-1]:.0f} after ten"
    verdict = "tables equal headless" if same else "tables differ from headless"
    row(
        "Ten minutes of unpaced `live mg` on screen",
        measured,
        verdict,
        same and sizes[-1] < 1.1 * sizes[0],
    )
