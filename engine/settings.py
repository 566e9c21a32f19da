"""What the estimators can be told."""

from __future__ import annotations

from dataclasses import dataclass, replace

from engine.errors import UsageError
from engine.machine.memory import require_memory
from engine.options import Options, Parameter, duration, option
from engine.source import Source

TRIALS = Parameter("trials", int, 1, "Independent runs to average.", low=1, high=10_000)
MODEL_TICKS = 100_000
_BYTES_PER_WINDOW_TICK = 100


@dataclass(frozen=True)
class Settings(Options):
    max_lag: int = option(
        100, "Longest lag, in ticks or intervals of --every.", low=1, high=100_000
    )
    ticks: int | None = option(None, "Stop after this many ticks.", low=1, high=1e18)
    zeros: str = option(
        "keep",
        "A tick whose mid did not move: keep it with sign 0, drop it, or carry the last sign.",
        choices=("keep", "drop", "carry"),
    )
    window: int | None = option(None, "Estimate over the last N ticks only.", low=2, high=1e12)
    spread_cap: float | None = option(
        None,
        "Measure waiting times between ticks with a spread below this, not between moves.",
        low=1e-9,
        high=1e9,
    )
    split_gap: float | None = option(
        None,
        "Let no pair of ticks span a pause longer than this, such as 30m.",
        convert=duration,
        metavar="TIME",
    )
    wait_unit: str = option("ticks", "Unit of waiting times.", choices=("ticks", "seconds"))
    every: float | None = option(
        None,
        "Take the last quote of each interval, such as 1s, so that lags are times.",
        convert=duration,
        metavar="TIME",
    )
    by: str | None = option(
        None,
        "Also give C and R for each class of ticks: by the spread's next move, the spread, the "
        "hour, or an order's size.",
        choices=("move", "spread", "hour", "size"),
    )

    def check(self) -> None:
        if self.every and self.split_gap and self.split_gap < self.every:
            raise UsageError("--split-gap is shorter than --every, so no pair is left. Raise it.")
        size = (self.window or 0) * _BYTES_PER_WINDOW_TICK
        require_memory(size, f"A window of {self.window} ticks", "Lower --window.")

    def bounded(self, endless: bool) -> Settings:
        """For a run that nobody watches, and that must end even if its feed does not."""
        return replace(self, ticks=MODEL_TICKS) if endless and self.ticks is None else self

    def for_games(self) -> Settings:
        """For the simulated side of a fit: all but what picks or times a file's ticks."""
        return replace(self, ticks=None, window=None, split_gap=None, wait_unit="ticks", by=None)

    def check_source(self, source: Source) -> None:
        """Raise if these settings need what the source turns out to lack."""
        needs_times = {
            "--split-gap": self.split_gap,
            "--wait-unit seconds": self.wait_unit == "seconds",
            "--every": self.every,
            "--by hour": self.by == "hour",
        }
        for flag, is_set in needs_times.items():
            if is_set and not source.has_clock:
                raise UsageError(
                    f"{source.name} has no times, which {flag} needs. "
                    "Leave it out, or name the time column with --columns."
                )
        if self.every and source.signal != "mid":
            owner = "orders" if source.from_trades else "single ticks"
            cure = "Replay the quotes alone" if source.from_trades else "Give --signal mid"
            raise UsageError(
                f"--every samples quotes by the clock, but the signs here belong to {owner}, and "
                f"an interval has many or none. {cure}, or leave out --every."
            )
        if self.by == "hour" and source.from_model:
            raise UsageError("A model has no hours of the day. Use --by move or --by spread.")
        if self.by == "size" and not source.from_trades:
            raise UsageError("Only orders have a size. Give --trades, or use another --by.")
