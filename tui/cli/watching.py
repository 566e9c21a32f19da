"""The flags that say how a run is shown."""

import math
from dataclasses import dataclass
from typing import Any

from engine.errors import UsageError
from engine.options import Options, option


def _speed(given: Any) -> float:
    try:
        speed = math.inf if given == "max" else float(str(given).rstrip("x"))
    except ValueError:
        speed = 0
    if not speed > 0:
        raise ValueError("give max, or how many times the recorded pace, such as 60")
    return speed


@dataclass(frozen=True)
class Watching(Options):
    headless: bool = option(False, "No screen: run unpaced, and write CSV files.")
    rate: float | None = option(
        None,
        "Ticks a second on screen.  [default: 3300]",
        low=0.01,
        high=1e9,
        metavar="TICKS_PER_S",
    )
    speed: float | None = option(
        None, "max, or a multiple of the recorded pace.", convert=_speed, metavar="max|X"
    )
    fps: float | None = option(
        None,
        "Most frames a second. Try 2 over a slow connection.  [default: 12; unpaced, 21]",
        low=0.1,
        high=60,
        metavar="N",
    )
    theme: str = option("dark", "Colours on screen.", choices=("dark", "light"))
    ascii: bool = option(False, "Draw with ASCII only, for fonts without braille.")

    def check(self) -> None:
        if self.rate and self.speed:
            raise UsageError("--rate and --speed both set the pace. Give one of them.")
