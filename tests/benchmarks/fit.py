"""The game's fit against playing it for fifty million rounds, and against `fit flicker`."""

from pathlib import Path

import sample_data
from tests.benchmarks.headless import HEADLESS
from tests.benchmarks.timing import once, row, side_by_side
from tests.terminal import DATUI

SAMPLE = Path(sample_data.__path__[0], "usdjpy.csv")


def fit(folder):
    commands = [[DATUI, "live", "mg", "--ticks", "5e7", "--seed", 1, *HEADLESS]]
    sizes = (100_000, 1_000_000)
    for ticks in sizes:
        path = folder / f"game-{ticks}.csv"
        if not path.exists():
            once([DATUI, "live", "mg", "--seed", 2, "--ticks", ticks, "--record", path, *HEADLESS])
        commands.append([DATUI, "fit", "mg", path, "--seed", 1, *HEADLESS])
    commands.append([DATUI, "fit", "flicker", SAMPLE, "--seed", 1, *HEADLESS])
    commands.append([DATUI, "fit", "mg", SAMPLE, "--seed", 1, *HEADLESS])
    game, *fits, flicker, rival = side_by_side(*commands, repeats=3)
    for ticks, timing in zip(sizes, fits, strict=True):
        ratio = timing.seconds / game.seconds
        work = f"`fit mg` on {ticks:,} ticks, against `live mg --ticks 5e7`"
        row(work, f"{timing}; {game}", f"{ratio:.2f}x the time", ratio <= 1)
    ratio, work = flicker.seconds / rival.seconds, "`fit flicker` on a sample, against `fit mg`"
    row(work, f"{flicker}; {rival}", f"{ratio:.2f}x the time", ratio <= 1)
