"""Stored results in the place of a run."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import Any, NoReturn, Self

from engine.errors import DatuiError, UsageError
from engine.results.csv_text import printable
from engine.results.folder import folder_name
from engine.results.reopen import load_results, what_it_lacks
from engine.results.snapshot import Snapshot
from engine.settings import Settings
from tui.playback.frame import Frame
from tui.playback.pace import Pace
from tui.plots.description import PlottedRun
from tui.recipe import Recipe, Values

NO_TICKS = "A stored result holds no ticks, which this key needs. Press o to open some."


def overlay(name: str, snapshot: Snapshot) -> PlottedRun:
    """A legend cuts a long name at its end, so "simulated" comes first."""
    return PlottedRun(snapshot, f"simulated {name}" if snapshot.summary.simulated else name)


@dataclass(frozen=True, kw_only=True)
class Stored(Recipe):
    """Results under their names. The one at the index `front` is shown, with those after it."""

    results: tuple[tuple[str, Snapshot], ...]
    front: int = 0

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(results=tuple(load_results([folder]).items()))

    @property
    def name(self) -> str:
        return folder_name(self.results[self.front][0])

    def label(self, source_name: str | None) -> str:
        return printable(self.results[self.front][0])

    def following(self, most: int) -> list[PlottedRun]:
        """The results after the one in front, going on from the first after the last."""
        others = self.results[self.front + 1 :] + self.results[: self.front]
        # The status says "simulated" of the one in front, and that can stand for all.
        says_it = self.results[self.front][1].summary.simulated
        return [
            PlottedRun(one, name) if says_it else overlay(name, one) for name, one in others[:most]
        ]

    def moved(self, by: int) -> Self:
        return replace(self, front=(self.front + by) % len(self.results))

    def found(self, typed: str) -> Self:
        """With the result in front that has this number, or else this in its name."""
        names, typed = [name.lower() for name, _ in self.results], typed.strip().lower()
        numbers = [str(index + 1) for index in range(len(names))]
        matches = [index for index, number in enumerate(numbers) if number == typed]
        matches += [index for index, name in enumerate(names) if name == typed]
        matches += [index for index, name in enumerate(names) if typed in name]
        if not matches:
            raise UsageError(f"No result is called that. Give a number from 1 to {len(names)}.")
        return replace(self, front=matches[0])

    def frame(self, pace: Pace) -> Frame:
        snapshot = self.results[self.front][1]
        summary, recipe = snapshot.summary, replace(self, trials=snapshot.summary.trials)
        # Its settings show in the status, and carry over to the next source.
        with contextlib.suppress(DatuiError):
            recipe = replace(recipe, settings=Settings.pick(summary.parameters))
        return Frame(recipe, pace, "stored", snapshot, summary.ticks)

    def inspect(self, stop: Event, report: Callable[[float], None]) -> Iterator[str]:
        name, snapshot = self.results[self.front]
        summary = snapshot.summary
        yield f"{name} is a result of {summary.source}, stored by datui {summary.version}."
        yield from filter(None, [what_it_lacks(snapshot)])

    def try_out(self, stop: Event) -> None:
        """Loading has checked the folders."""

    def editable(self) -> dict[str, Values]:
        return {}

    def feed(self) -> NoReturn:
        raise UsageError(NO_TICKS)

    def words(self) -> NoReturn:
        raise UsageError(NO_TICKS)

    def edited(self, values: Mapping[str, Any]) -> NoReturn:
        raise UsageError(NO_TICKS)
