"""The adapter to plotext, which draws lines and dots. Call it from the UI thread only.

plotext aborts the process on a NaN in a line, and stalls on a point far outside its limits. So
all that reaches it has been filtered, clipped to the unit square and thinned to the dots that
the canvas has.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.ticks import Floats

_COLOURED_RUN = re.compile(r"\x1b\[38;5;(\d+)m([^\x1b]*)|\x1b\[[\d;]*m|([^\x1b]+)")
# Of every so many dots along a line, how many are drawn.
_PATTERNS = {"dotted": (3, 1), "dashed": (7, 4)}
_FAR = 1e6
# x, y, whether the points are joined, the ink and the marker.
_Piece = tuple[tuple[float, ...], tuple[float, ...], bool, int, str]


@dataclass(frozen=True)
class Stroke:
    """Points in the unit square, whose corners are the centres of the canvas's corner cells."""

    x: Floats
    y: Floats
    shape: str
    # The number by which its cells are known in the result, from 1 to 255.
    ink: int
    marker: str = "braille"


def draw_strokes(
    strokes: Sequence[Stroke], width: int, height: int
) -> tuple[NDArray[np.str_], NDArray[np.int64]]:
    """The character and the ink of each cell; ink 0 where nothing was drawn."""
    pieces = []
    for stroke in strokes:
        across, up = (2, 4) if stroke.marker == "braille" else (1, 1)
        dots = np.stack([_dots(stroke.x, width, across), _dots(stroke.y, height, up)], axis=1)
        size = np.array([width * across, height * up])
        for piece in _pieces(dots, stroke.shape, size):
            x, y = map(tuple, ((piece + 0.5) / size).T.tolist())
            pieces.append((x, y, stroke.shape == "line", stroke.ink, stroke.marker))
    return _plot(tuple(pieces), width, height)


# Curves that have settled light the same dots frame after frame.
@functools.lru_cache(maxsize=16)
def _plot(
    pieces: tuple[_Piece, ...], width: int, height: int
) -> tuple[NDArray[np.str_], NDArray[np.int64]]:
    import plotext

    figure = plotext.figure
    plotext.terminal.limit(False, False)
    figure.clear.data()
    figure.plot_size(width, height).axes(False).canvas("default")
    for name in "xy":
        figure.ruler(name).lim(0, 1).frequency(0).alignment(lim="edge")
    for x, y, joined, ink, symbol in pieces:
        signal = figure.signal(list(x), list(y), marker=plotext.marker(symbol, plotext.pixel(ink)))
        # plotext lists every point's colour, to keep its automatic ones distinct. None is used
        # here, and that is half of the cost of a plot. If the method goes, this does no harm.
        signal._get_unique_pixels = list
        figure.draw(signal.lines() if joined else signal)
    chars, inks = np.full((height, width), " "), np.zeros((height, width), np.int64)
    for row, line in enumerate(figure.build().string().split("\n")[:height]):
        text = ""
        for ink, inked, plain in _COLOURED_RUN.findall(line):
            if inked:
                inks[row, len(text) : len(text) + len(inked)] = int(ink)
            text += inked or plain
        chars[row] = list(text[:width].ljust(width))
    return chars, inks


def _dots(places: Floats, cells: int, per_cell: int) -> Floats:
    return (places * (cells - 1) + 0.5) * per_cell - 0.5


def _pieces(dots: Floats, shape: str, size: NDArray[np.int64]) -> list[Floats]:
    """Runs of whole dots that are all on the canvas."""
    dots = dots[(np.abs(dots) < _FAR).all(axis=1)]
    if shape != "points":
        dots = _thinned(dots, int(size[0]))
    inside = ((dots > -0.5) & (dots < size - 0.5)).all(axis=1)
    if shape == "line" and inside.all():
        return [_corners(np.rint(dots))] if len(dots) else []
    if shape != "points":
        dots = _along(dots, size)
        period, drawn = _PATTERNS.get(shape, (1, 1))
        dots = dots[np.arange(len(dots)) % period < drawn]
        inside = ((dots > -0.5) & (dots < size - 0.5)).all(axis=1)
    dots = np.rint(dots[inside])
    if shape == "line":
        jumps = np.flatnonzero(np.abs(np.diff(dots, axis=0)).max(axis=1) > 2) + 1
        return [_corners(piece) for piece in np.split(dots, jumps) if len(piece)]
    codes = np.unique(dots[:, 0] * size[1] + dots[:, 1])
    return [np.stack(np.divmod(codes, size[1]), axis=1)] if len(codes) else []


def _corners(dots: Floats) -> Floats:
    """A line without the points at which it goes straight on; plotext's cost is per point."""
    dots = dots[np.diff(dots, axis=0, prepend=np.inf).any(axis=1)]
    steps = np.diff(dots, axis=0)
    before, after = steps[:-1], steps[1:]
    turns = before[:, 0] * after[:, 1] != before[:, 1] * after[:, 0]
    turns |= np.sum(before * after, axis=1) < 0
    return dots[np.concatenate([[True], turns, [True]])] if len(dots) > 2 else dots


def _thinned(dots: Floats, columns: int) -> Floats:
    """A line with no more than its lowest and highest point in each column of dots."""
    if len(dots) <= 2 * columns:
        return dots
    starts = np.flatnonzero(np.diff(np.rint(dots[:, 0]), prepend=-np.inf))
    low, high = np.minimum.reduceat(dots[:, 1], starts), np.maximum.reduceat(dots[:, 1], starts)
    rising = np.diff(dots[starts, 1], append=dots[-1, 1]) >= 0
    ends = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=1)
    keep = np.stack([np.ones(len(starts), bool), high - low >= 1], axis=1)
    return np.stack([np.repeat(dots[starts, 0], 2), ends.ravel()], axis=1)[keep.ravel()]


def _along(dots: Floats, size: NDArray[np.int64]) -> Floats:
    """Points one dot apart along those parts of a line that cross the canvas."""
    if len(dots) < 2:
        return dots
    start, step = dots[:-1], np.diff(dots, axis=0)
    safe = np.where(np.abs(step) < 1e-9, 1e-9, step)
    crossings = np.stack([(-0.49 - start) / safe, (size - 0.51 - start) / safe])
    enter = np.maximum(crossings.min(axis=0).max(axis=1), 0)
    leave = np.minimum(crossings.max(axis=0).min(axis=1), 1)
    full = np.abs(safe).max(axis=1)
    lengths = np.maximum(leave - enter, 0) * full
    ends = np.cumsum(lengths)
    distance = np.arange(0, ends[-1], max(1.0, ends[-1] / 2000))
    part = np.searchsorted(ends, distance, side="right").clip(max=len(ends) - 1)
    share = leave[part] - (ends[part] - distance) / full[part]
    return start[part] + step[part] * share[:, None]
