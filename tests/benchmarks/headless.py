"""Benchmarks without the screen."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.timing import once, row, side_by_side
from tests.terminal import DATUI

BASELINE = [sys.executable, Path(__file__).with_name("baselines.py")]
LAST_RELEASE = "4cb8e701667f9473585f39e9544c156e07b2414e"
HEADLESS = ["--headless", "--out", "{out}"]
MARKET = "--p0 500 --beta 0.002 --gamma-a 0.002 --gamma-b 0.002 --delta 0.01 --digits 3"


def tick_file(folder, ticks):
    """A simulated MT4 file, made once."""
    path = folder / f"simulated-{ticks}.csv"
    if not path.exists():
        draft = path.with_suffix(".part")
        live = [DATUI, "live", "mg", *MARKET.split(), "--seed", 1, "--clock", "poisson"]
        once([*live, "--ticks", ticks, "--record", draft, *HEADLESS])
        draft.rename(path)
    return path


def replay(folder):
    path = tick_file(folder, 10_000_000)
    command = [DATUI, "replay", path, *HEADLESS]
    long_lags = [*command, "--max-lag", 10_000]
    once(long_lags)
    ours, polars, long = side_by_side(command, [*BASELINE, "with_polars", path], long_lags)
    _check_same_answer(path, polars.output)
    ratio = polars.seconds / ours.seconds
    met = ratio >= 5 and ours.mebibytes < 220
    row(
        "10 million ticks, against polars and SciPy",
        f"{ours}; {polars}",
        f"{ratio:.1f}x faster",
        met,
    )
    ratio = long.seconds / ours.seconds
    row("`--max-lag 10000`, against 100", f"{long}", f"{ratio:.1f}x the time", ratio <= 2)


def short(folder):
    path = tick_file(folder, 100_000)
    command = [DATUI, "replay", path, *HEADLESS]
    once(command)
    ours, polars = side_by_side(command, [*BASELINE, "with_polars", path], repeats=15)
    _check_same_answer(path, polars.output)
    ratio = polars.seconds / ours.seconds
    row("100,000 ticks, against polars", f"{ours}; {polars}", f"{ratio:.2f}x faster", ratio >= 1.1)


def cold(folder):
    replay = [DATUI, "replay", tick_file(folder, 100_000), *HEADLESS]
    ours, numba = side_by_side(
        ["env", "NUMBA_CACHE_DIR={out}/cache", *replay], [sys.executable, "-c", "import numba"]
    )
    ratio = ours.seconds / numba.seconds
    work = "First run on a cold cache, against importing numba"
    row(work, f"{ours}; {numba}", f"{ratio:.1f}x the time", ratio <= 15)


def classes(folder):
    command = [DATUI, "replay", tick_file(folder, 10_000_000), *HEADLESS]
    kinds = ("move", "spread", "hour")
    once([*command, "--by", "move"])
    plain, *by = side_by_side(command, *([*command, "--by", kind] for kind in kinds))
    for kind, timing in zip(kinds, by, strict=True):
        ratio = timing.seconds / plain.seconds
        row(
            f"`--by {kind}`, against none",
            f"{timing}; {plain}",
            f"{ratio:.1f}x the time",
            ratio <= 2,
        )


def pandas(folder):
    path = tick_file(folder, 10_000_000)
    commands = [DATUI, "replay", path, *HEADLESS], [*BASELINE, "with_pandas", path]
    ours, theirs = side_by_side(*commands, repeats=3)
    _check_same_answer(path, theirs.output)
    ratio = theirs.seconds / ours.seconds
    row(
        "The same, against pandas and tidynamics",
        f"{ours}; {theirs}",
        f"{ratio:.0f}x faster",
        ratio >= 12,
    )


def scale(folder):
    commands = [[DATUI, "replay", tick_file(folder, n), *HEADLESS] for n in (10**7, 10**8)]
    once(commands[1])  # Its one crossed quote needs a kernel that the short file does not.
    small, large = side_by_side(*commands, repeats=3)
    time, memory = large.seconds / small.seconds, large.mebibytes / small.mebibytes
    ratio = f"{time:.1f}x the time, {memory:.2f}x the memory"
    row(
        "100 million ticks, against 10 million",
        f"{large}; {small}",
        ratio,
        time <= 11 and memory <= 1.1,
    )


def game(folder):
    live = [DATUI, "live", "mg", "--seed", 1, "--ticks", 10**7, *HEADLESS]
    once(live)
    kinds = {"none": 200, "latest": 100, "history": 40}
    commands = [[*live, "--adapt", kind] for kind in kinds]
    loop, *ours = side_by_side([*BASELINE, "numpy_game", 200_000], *commands, repeats=3)
    slow = 200_000 / loop.seconds
    for (kind, needed), timing in zip(kinds.items(), ours, strict=True):
        rate = 10**7 / timing.seconds
        measured = f"{rate / 1e6:.1f} million rounds/s; {slow:,.0f}"
        work = f"`live mg --adapt {kind}`, against a NumPy loop"
        row(work, measured, f"{rate / slow:.0f}x the rate", rate / slow >= needed)


def trials(folder):
    for ticks in (10**6, 10**7):
        live = [DATUI, "live", "mg", "--seed", 1, "--trials", 10, "--ticks", ticks, *HEADLESS]
        one, two = side_by_side([*live, "--jobs", 1], [*live, "--jobs", 2], repeats=3)
        ratio, work = (
            one.seconds / two.seconds,
            f"Ten trials of {ticks:,} rounds, two cores against one",
        )
        row(work, f"{two.seconds:.1f} s; {one.seconds:.1f} s", f"{ratio:.2f}x faster", ratio >= 1.8)


def sweep(folder):
    grid = "sweep mg --vary psi=0,0.05,0.1 --vary adapt=none,latest --trials 10 --ticks 1000000"
    command = [DATUI, *grid.split(), "--seed", 1, "--out", "{out}", "--jobs"]
    one, two = side_by_side([*command, 1], [*command, 2], repeats=3)
    ratio = one.seconds / two.seconds
    measured = f"{two.seconds:.1f} s; {one.seconds:.1f} s"
    row(
        "A sweep of 60 million rounds on two cores, against one",
        measured,
        f"{ratio:.2f}x faster",
        ratio >= 1.6,
    )


def paper(folder):
    games = [DATUI, "live", "mg", "--seed", 1, "--trials", 100, *HEADLESS]
    ours, theirs = side_by_side([DATUI, "paper", "--seed", 1, "--out", "{out}"], games, repeats=1)
    ratio, measured = ours.seconds / theirs.seconds, f"{ours.seconds:.0f} s; {theirs.seconds:.1f} s"
    row("`datui paper`, against 100 trials of the game", measured, f"{ratio:.0f}x the time", None)


def release(folder):
    with last_release() as earlier:
        for ticks, repeats in ((100_000, 21), (10_000_000, 15)):
            command = ["replay", tick_file(folder, ticks), *HEADLESS]
            commands = [sys.executable, "-m", "tui", *command], [*earlier, *command]
            side_by_side(*commands, repeats=1)  # Compiles the kernels.
            ours, theirs = (
                one.processor_seconds for one in side_by_side(*commands, repeats=repeats)
            )
            work = f"Processor time for {ticks:,} ticks, against the last release"
            ratio = ours / theirs
            row(work, f"{ours:.2f} s; {theirs:.2f} s", f"{ratio:.2f}x the time", ratio <= 0.9)


@contextlib.contextmanager
def last_release():
    """The command that runs it, from this checkout's history."""
    root = Path(__file__).parents[2]
    source = subprocess.check_output(["git", "archive", LAST_RELEASE], cwd=root)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=source, check=True)
        yield ["env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "tui"]


def _check_same_answer(path, printed):
    """A baseline that computed something else would prove nothing."""
    script = "import engine, feeds, sys; lags = engine.analyse(feeds.read(sys.argv[1])).lags; "
    script += "print(lags.C[1], lags.R[1])"
    # In a process of its own: a child's peak memory starts from its parent's.
    ours = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    for mine, theirs in zip(ours.split(), printed.split(), strict=True):
        assert abs(float(mine) / float(theirs) - 1) < 1e-6, (ours, printed)
