"""What a plot shows, apart from how it is drawn. The screen and the figures both draw these."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from engine.results.csv_text import printable
from engine.results.snapshot import Snapshot
from engine.results.units import help_terms
from engine.ticks import Floats

# Colours by role. Those of compared runs are "other0", "other1" and so on.
DATA, SECOND, FIT, EXACT = "data", "second", "fit", "exact"
Shape = Literal["line", "dotted", "dashed", "points", "bars"]
# Runs whose scales differ by more than this factor would flatten each other's curves.
_SAME_SCALE_WITHIN = 3


@dataclass(frozen=True)
class Axis:
    label: str
    log: bool = False
    from_zero: bool = False
    whole_numbers: bool = False
    # A log axis is linear within this distance of zero, and so has room for zero and beyond.
    linear_within: float = 0.0
    # The label where there is room for one short word; by default, that of its unit.
    short: str = ""
    # Values that the axis reaches, whatever the data.
    reaches: tuple[float, ...] = field(default=(), compare=False)
    # Ticks that are words or times, by their values.
    names: Mapping[float, str] = field(default_factory=dict, compare=False)
    # Whether all the names are shown, on two rows if need be, and not just those that fit on one.
    every_name: bool = False


@dataclass(frozen=True)
class Series:
    label: str
    x: Floats
    y: Floats
    shape: Shape = "line"
    ink: str = DATA
    error: Floats | None = None
    x_error: Floats | None = None
    # The width of each bar, in the units of x.
    width: float = 0.0
    # The lag of each point, where that is not x. The marked points are numbered with it.
    lags: Floats | None = None
    # How many of the first points stand out: as separate points on a line, else with error bars.
    marked: int = 0
    # A colour on the ramp, from 0 to 1, for the series or for each point. It replaces the ink.
    shade: float | Floats | None = None
    # A guide is cut off at the axes, and does not stretch them.
    is_guide: bool = False

    @property
    def has_band(self) -> bool:
        """Curves on a ramp lie too close together for bands."""
        return self.shape == "line" and self.shade is None

    def value_text(self, index: int) -> str:
        return _value_with_error(self.y, self.error, index)


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]
    # Findings, the most important first; a narrow panel shows as many as fit.
    captions: tuple[str, ...] = ()
    # What the shades stand for. The legend then shows it in place of the shaded series.
    ramp: Axis | None = None
    # More plots against the same x, as strips below this one.
    below: tuple[Plot, ...] = ()
    # A range of x that is marked; a line if it has no length.
    highlight: tuple[float, float] | None = None
    # Whether x is a tick's number, so that a click can go there.
    seeks: bool = False
    # What the cursor calls a point of the first series, if not by its x.
    describe: Callable[[int], str] | None = None
    when_empty: str = "nothing to plot yet"

    @property
    def points(self) -> int:
        """The cursor has a place for each point of the first series."""
        return len(self.series[0].x) if self.series else 0

    @property
    def in_legend(self) -> list[Series]:
        """The series that a legend names; a ramp stands for the shaded ones."""
        return [one for one in self.series if one.label and (one.shade is None or not self.ramp)]

    def tick_at(self, index: int) -> int | None:
        return int(self.series[0].x[index]) if self.seeks else None

    def read_off(self, index: int) -> list[str]:
        """The exact values at a point of the first series, then those of the others at its x."""
        first = self.series[0]
        x = _value_with_error(first.x, first.x_error, index)
        quantity, _, unit = self.x.label.partition(", ")
        place = self.describe(index) if self.describe else f"{quantity} = {x} {unit}".strip()
        if first.lags is not None:
            return [f"{place}: C {x}, R {first.value_text(index)}"]
        others = [
            f"{printable(other.label)} {other.value_text(same[0])}"
            for other in (*self.series[1:], *(strip.series[0] for strip in self.below))
            if len(same := np.flatnonzero(other.x == first.x[index]))
        ]
        name = printable(first.label) if others else self.y.label
        return [f"{place}: {name} {first.value_text(index)}", *others]


def _value_with_error(values: Floats, errors: Floats | None, index: int) -> str:
    error = f" ± {errors[index]:.3g}" if errors is not None and errors[index] > 0 else ""
    return "no value" if np.isnan(values[index]) else f"{values[index]:.9g}{error}"


@dataclass(frozen=True)
class PlottedRun:
    snapshot: Snapshot
    label: str


@dataclass(frozen=True)
class View:
    """The runs to plot, the first of them in front, and how."""

    runs: tuple[PlottedRun, ...]
    normalised: bool = False
    lag_zero: bool = False
    # Swap each plot's usual choice between a linear and a logarithmic axis.
    flip_log: bool = False
    # Compare the runs as equals: no fits, and an error band for each.
    as_equals: bool = False
    # The equals are separate results, and not a file and the model that was fitted to it.
    is_comparison: bool = False
    # The most bars that there is room for.
    bars: int = 100
    # After a seek back, the run in front as it stood at the furthest tick that it reached.
    furthest: Snapshot | None = None

    @property
    def main(self) -> Snapshot:
        return self.runs[0].snapshot

    def inked(self) -> Iterator[tuple[PlottedRun, str]]:
        """Each run with its ink."""
        for index, run in enumerate(self.runs):
            yield run, f"other{index - 1}" if index else DATA


def scales_differ(snapshots: Sequence[Snapshot]) -> bool:
    """Whether the runs need normalising to share a plot, as those of two instruments do."""
    summaries = [snapshot.summary for snapshot in snapshots]
    if all(one.from_model and one.source == summaries[0].source for one in summaries):
        return False  # The sizes are then the effect of a parameter, which is what is compared.
    moves = [(one.return_variance or 0) ** 0.5 for one in summaries]
    spreads = [one.spread_mean or 0 for one in summaries]
    known = ([size for size in sizes if size > 0] for sizes in (moves, spreads))
    return any(sizes and max(sizes) > _SAME_SCALE_WITHIN * min(sizes) for sizes in known)


@dataclass(frozen=True)
class PanelKind:
    """A kind of plot: how to build it, on which page it stands, and how to read it."""

    name: str
    title: str
    page: str
    build: Callable[[View], Plot]
    # With the fields of `help_terms` in braces. The first two paragraphs say what the plot means,
    # and reports have them too. Any others are about the screen.
    help: str
    applies: Callable[[Snapshot], bool] = lambda _: True

    def explain(self, snapshot: Snapshot | None) -> str:
        return self.help.format_map(help_terms(snapshot))
