"""An axis's range and round ticks, and the map from values to [0, 1]."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from engine.ticks import Floats
from tui.plots.description import Axis, Plot, Series

# A range is kept from frame to frame, until the data outgrows it or needs under this share of it.
_WORTH_A_CHANGE = 0.62
# A range ends at the centres of its end cells, so data may reach this much of a cell beyond.
_OVERHANG = 0.4
# Where a log axis is linear near zero, that part is this many decades long: as from 1 to 2.
LINEAR_DECADES = 0.3
_FAIRLY_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


@dataclass(frozen=True)
class Scale:
    """`low` and `high` are counted in decades on a log axis."""

    axis: Axis
    low: float
    high: float
    # The distance between ticks, where they were fitted to the rows.
    step: float = 0.0

    def place(self, values: Floats) -> Floats:
        return (_along_axis(values, self.axis) - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> tuple[Floats, list[str], str]:
        """Round values, their labels, and the factor that the labels leave out, if any."""
        if names := self.axis.names:
            stride = 1 if self.axis.every_name else math.ceil(len(names) / max(most, 1))
            chosen = list(names)[::stride]
            return np.array(chosen), [names[value] for value in chosen], ""
        return self._numbers(most)

    # Most frames have the scales of the last. A scale is a few numbers, so keeping it is no leak.
    @functools.lru_cache(maxsize=64)  # noqa: B019
    def _numbers(self, most: int) -> tuple[Floats, list[str], str]:
        if self.axis.log and (self.high - self.low >= 1 or self.axis.linear_within):
            return (*self._log_ticks(most), "")
        low, high = (10**end if self.axis.log else end for end in (self.low, self.high))
        step = self.step or _round_step((high - low) / max(most, 1), self.axis.whole_numbers)
        values = _multiples(step, low, high)
        while len(values) < 2 and not (self.axis.whole_numbers and step == 1):
            step = _round_step(step / 2.6, self.axis.whole_numbers)
            values = _multiples(step, low, high)
        largest = math.floor(math.log10(max(abs(low), abs(high))))
        power = largest // 3 * 3 if largest < -3 or largest > 5 else 0
        digits, _, exponent = f"{step:.1e}".partition("e")
        places = max(power - int(exponent) + (digits[-1] != "0"), 0)
        labels = [f"{value / 10.0**power + 0.0:.{places}f}" for value in values.tolist()]
        return values, labels, f"×1e{power}" if power else ""

    def _log_ticks(self, most: int) -> tuple[Floats, list[str]]:
        decades, least = self.high - self.low, self.axis.linear_within
        stride = max(math.ceil(decades / max(most, 1)), 1)
        leads = (1, 2, 5) if most >= 3 * decades else (1, 3) if most >= 2 * decades else (1,)
        low, high = self.low, self.high
        if least:
            low = math.log10(least)
            high = low + max(self.high, -self.low)
        powers = range(math.floor(low), math.ceil(high) + 1)
        found = {
            lead * 10.0**power: f"{lead * 10.0**power:g}" if -3 <= power <= 4 else f"{lead}e{power}"
            for power in powers
            if power % stride == 0
            for lead in leads
            if lead * 10.0**power > 1.3 * least
        }
        if least:
            found = {least: f"{least:g}", **found}
            found = {0: "0", **found, **{-value: f"-{text}" for value, text in found.items()}}
        values = np.array(list(found), float)
        values = values[np.abs(self.place(values) - 0.5) <= 0.5 + 1e-9]
        if len(values) < 2 and most < 3 * decades:
            return self._log_ticks(most + 1)
        return values, [found[value] for value in values.tolist()]


def extent(plot: Plot, vertical: bool) -> tuple[float, float] | None:
    """The range that the data needs, or None if there is nothing to draw."""
    axis, other = (plot.y, plot.x) if vertical else (plot.x, plot.y)
    values, across, margins = [], [], []
    for one in plot.series:
        if not one.is_guide:
            values.append(one.y if vertical else one.x)
            across.append(one.x if vertical else one.y)
            margins.append(_margins(one, axis, vertical))
    middle, margin = np.concatenate([[], *values]), np.concatenate([[], *margins])
    known = np.isfinite(
        _along_axis(middle, axis) + _along_axis(np.concatenate([[], *across]), other)
    )
    if not known.any():
        return None
    middle, margin = middle[known], np.fmax(margin[known], 0)
    # A value that is lost in its error must not stretch a log axis over many decades.
    lower = np.maximum(middle, margin / 2) if axis.log and vertical else middle - margin
    reached = _along_axis(np.concatenate([lower, middle + margin, axis.reaches]), axis)
    low, high = float(np.fmin.reduce(reached)), float(np.fmax.reduce(reached))
    if axis.from_zero and not axis.log:
        low, high = min(low, 0.0), max(high, 0.0)
    elif axis.from_zero and vertical:
        low -= 0.3  # So that the lowest bar has some height.
    return low, high


def _margins(series: Series, axis: Axis, vertical: bool) -> Floats:
    """How far each point's band, error bar or bar reaches to either side."""
    count = len(series.x)
    if series.shape == "bars" and not vertical:
        # One or two bars get room on a numbered axis, so that it can be read.
        return np.full(count, series.width * (0.5 if count > 2 or axis.names else 2.5))
    # The shape of a scatter of lags matters more than its errors.
    if not vertical or series.error is None or series.lags is not None:
        return np.zeros(count)
    has_bar = (series.shape == "points") & (np.arange(count) < series.marked)
    return np.where(has_bar | series.has_band, series.error, 0)


def fit_scale(
    axis: Axis, needed: tuple[float, float], previous: Scale | None = None, rows: int = 0
) -> Scale:
    """`rows` is given for a vertical axis, whose few cells should stand for round values."""
    low, high = needed
    if high - low <= 1e-13 * max(abs(low), abs(high), 1e-16):
        margin = 0.5 if axis.log else 1.0 if axis.whole_numbers else abs(low) * 1e-3 or 1.0
        margin = max(margin, 1e-30)
        low, high = low - margin * (not axis.from_zero or low != 0), high + margin
    if not previous or previous.axis != axis:
        return _rounded_scale(axis, low, high, rows)
    span = previous.high - previous.low
    slack = _OVERHANG * span / (rows - 1) if previous.step else 0
    under, over = low < previous.low - slack, high > previous.high + slack
    if not under and not over:
        # A fresh range is no shorter than the data's, so it is mostly not worth working out.
        if high - low <= _WORTH_A_CHANGE * span:
            fresh = _rounded_scale(axis, low, high, rows)
            if fresh.high - fresh.low <= _WORTH_A_CHANGE * span:
                return fresh
        return replace(previous, axis=axis)
    # Data that has outgrown one range gets room to go on.
    room = 0.1 * (high - low) * (not axis.whole_numbers and not axis.linear_within)
    return _rounded_scale(
        axis, low - room * (under and low != 0), high + room * (over and high != 0), rows
    )


def _rounded_scale(axis: Axis, low: float, high: float, rows: int) -> Scale:
    if rows >= 2 and not axis.log:
        return _scale_on_rows(axis, low, high, rows)
    if axis.linear_within or axis.names:
        return Scale(axis, low, high)
    step = _round_step((high - low) / 20, axis.whole_numbers and not axis.log)
    ends = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    return Scale(axis, min(ends[0], low), max(ends[1], high))


def _scale_on_rows(axis: Axis, low: float, high: float, rows: int) -> Scale:
    """The tightest scale with two ticks or more that are a whole number of rows apart."""
    power = 10.0 ** math.floor(math.log10(high - low))
    found = []
    # The fewer the rows, the less room there is to waste on round values.
    leads = [1, 2, 5] if rows >= 8 else [1, 2, 3, 4, 5] if rows >= 5 else _FAIRLY_ROUND
    distances = range(max(rows // 9, 2), max(rows // 3, 4) + 1) if rows >= 5 else [1]
    for step in (lead * decade * power for decade in (0.1, 1, 10) for lead in leads):
        for apart in distances:
            unit = step / apart
            first, last = math.floor(low / unit + _OVERHANG), math.ceil(high / unit - _OVERHANG)
            spare = rows - 1 - (last - first)
            first -= 0 if low == 0 else spare // 2
            if spare >= 0 and (first + rows - 1) // apart > math.ceil(first / apart):
                scale = Scale(axis, first * unit, (first + rows - 1) * unit, step)
                found.append((round(unit / power, 9), step, scale))
    return min(found, key=lambda candidate: candidate[:2])[2]


def _along_axis(values: Floats, axis: Axis) -> Floats:
    """The values in units that are evenly spaced on the axis: decades, if it is logarithmic."""
    values = np.asarray(values, np.float64)
    if not axis.log:
        return values
    if not axis.linear_within:
        return np.log10(np.where(values > 0, values, np.nan))
    size = np.abs(values) / axis.linear_within
    return np.sign(values) * (LINEAR_DECADES * np.minimum(size, 1) + np.log10(np.maximum(size, 1)))


def _round_step(least: float, whole: bool) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    step = next(lead * power for lead in (1, 2, 5, 10) if lead * power >= least * (1 - 1e-9))
    return max(step, 1.0) if whole else step


def _multiples(step: float, low: float, high: float) -> Floats:
    # Far from zero, an end that is a multiple may be off by this much in floating point.
    first, last = math.ceil(low / step - 0.01), math.floor(high / step + 0.01)
    return (first + np.arange(last - first + 1, dtype=np.float64)) * step
