"""Cutting a year into days, opening many results, and feeding single ticks from Python."""

import shutil
import sys

from tests.benchmarks.headless import HEADLESS, tick_file
from tests.benchmarks.timing import once, row, side_by_side
from tests.terminal import DATUI

# The simulated market ticks once a second.
YEAR = 365 * 86_400
WITHOUT_WRITING = """
import sys, engine.many.study as study
from tui.cli.main import main
study.csv_files = lambda snapshot: {}
study.Destination.save = lambda *_: None
main()
"""
SINGLE_TICKS = """
import time, engine
stream = engine.Stream()
stream.update([1.1, 1.2], [1.3, 1.4], [0, 1])
stream.result()
began = time.perf_counter()
for tick in range(100_000):
    stream.update(1.1 + tick % 7 / 1e5, 1.2, 1.7e9 + tick)
stream.result()
print(time.perf_counter() - began)
"""


def days(folder):
    path = tick_file(folder, YEAR)
    batch = ["batch", path, "--per", "day", "--out", "{out}"]
    commands = [sys.executable, "-c", WITHOUT_WRITING, *batch], [DATUI, *batch]
    unwritten, whole, replay = side_by_side(
        *commands, [DATUI, "replay", path, *HEADLESS], repeats=3
    )
    ratio = unwritten.seconds / replay.seconds
    work = "`--per day` on a year of 86,400 ticks a day, apart from writing, against its replay"
    measured = f"{unwritten} ({whole.seconds:.2f} s with writing); {replay}"
    row(work, measured, f"{ratio:.1f}x the time", ratio <= 1.5)


def show(folder):
    cases, seeds = folder / "thousand-cases", ",".join(map(str, range(1000)))
    once([DATUI, "sweep", "mrr", "--vary", f"seed={seeds}", "--ticks", 5000, "--out", cases])
    many, one = side_by_side([DATUI, "show", cases], [DATUI, "show", cases / "seed=0"])
    shutil.rmtree(cases)
    ratio = many.seconds / one.seconds
    row(
        "`show` of 1,000 cases, against one",
        f"{many}; {one}",
        f"{ratio:.1f}x the time",
        many.seconds < 4,
    )


def stream(folder):
    start = [DATUI, "demo", "--ticks", 2, *HEADLESS]
    fed, start = side_by_side([sys.executable, "-c", SINGLE_TICKS], start)
    seconds = float(fed.output.split()[-1])
    work = "100,000 single ticks into `engine.Stream`, against starting datui"
    ratio = seconds / start.seconds
    row(work, f"{seconds:.2f} s; {start}", f"{ratio:.2f}x the time", ratio <= 1)
