"""The adapter to plotext, which traces every curve and point of the terminal plots.

Call it from one thread only, since plotext has one global figure. plotext aborts the process on a
NaN in a line, and stalls on a point far outside its limits, so lines are split and clipped first.
It also takes time for each figure and each point. So all the paths of a plot are stacked in one
figure, each in rows of its own, and only their corners are handed over.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.ticks import Floats, Ints

Flags = NDArray[np.bool_]
BLANK_BRAILLE = 0x2800
# The bit of each dot in a braille character, by its column and its row from the bottom.
BRAILLE_BITS = np.array([64, 4, 2, 1, 128, 32, 16, 8], np.uint32)
_FAR = 1e6
# Just past the middle of a dot, so that a line halfway between two dots always takes the same one.
_INTO_DOT = 0.51


@functools.cache
def load_plotext() -> Any:
    """plotext's figure as a bare unit square. The first call is slow."""
    import plotext

    plotext.terminal.limit(False, False)
    plotext.figure.axes(False)
    for axis in "xy":
        plotext.figure.ruler(axis).lim(0, 1).frequency(0).alignment(lim="edge")
    return plotext.figure


def trace(points: Floats, path: Ints, is_line: Flags, sizes: Ints) -> tuple[Ints, Ints, Ints]:
    """The column, the row from the bottom and the path of every dot that is lit.

    `points` has a row of x and one of y, in whole dots, and `path` says to which path each point
    belongs. Each path is a line or separate points, on a grid whose size is a column of `sizes`.
    """
    known = np.abs(points).max(axis=0) < _FAR
    joined = is_line[path] & np.append(False, known[:-1] & (path[1:] == path[:-1]))
    if known.any():
        points, joined, path = _two_per_column(points[:, known], joined[known], path[known])
        points, joined, path = _clipped(points, joined, path, sizes[:, path])
    if not known.any() or not len(path):
        return path[:0], path[:0], path[:0]

    firsts = np.flatnonzero(np.diff(path, prepend=-1))
    rows = np.floor(points[1] + 0.5).astype(np.int64)
    low, high = np.minimum.reduceat(rows, firsts), np.maximum.reduceat(rows, firsts)
    tops = np.cumsum(high - low + 3)  # With a spare row to either side.
    lifts = tops - 2 - high
    points[1] += np.repeat(lifts, np.diff(firsts, append=len(path)))
    corners, joined = _corners(points, joined)
    x, y = _lit_dots(corners.tobytes(), joined.tobytes(), int(sizes[0].max()), int(tops[-1]))
    layer = np.searchsorted(tops, y, "right")
    path = path[firsts][layer]
    return np.minimum(x, sizes[0, path] - 1), (y - lifts[layer]).clip(0, sizes[1, path] - 1), path


def _two_per_column(points: Floats, joined: Flags, path: Ints) -> tuple[Floats, Flags, Ints]:
    """Each stay of a line in one column of dots, as its lowest and its highest point."""
    x, y = points
    firsts = np.flatnonzero(~joined | (np.diff(x, prepend=np.inf) != 0))
    low, high = np.minimum.reduceat(y, firsts), np.maximum.reduceat(y, firsts)
    rises = y[firsts] <= y[np.append(firsts[1:], len(y)) - 1]
    twice = np.repeat(firsts, 2)
    points, joined = points[:, twice], joined[twice]
    points[1], joined[1::2] = np.where(rises, (low, high), (high, low)).T.ravel(), True
    return points, joined, path[twice]


def _clipped(points: Floats, joined: Flags, path: Ints, size: Ints) -> tuple[Floats, Flags, Ints]:
    """The parts that lie on the grid."""
    if ((points >= 0) & (points < size)).all():
        return points, joined, path
    # Each point ends a segment, which has no length unless it is joined to the point before.
    start = np.where(joined, np.roll(points, 1, axis=1), points)
    length = np.abs(points - start).max(axis=0)
    step = (points - start) / np.maximum(length, 1)
    edges = (np.array([0 * size, size]) - 0.5 - start) / np.where(step == 0, 1e-12, step)
    enter = np.maximum(np.ceil(edges.min(axis=0).max(axis=0)), 0)
    leave = np.minimum(np.floor(edges.max(axis=0).min(axis=0)), length)
    seen = np.flatnonzero(enter <= leave)
    twice = np.repeat(seen, 2)
    walked = np.stack([enter[seen], leave[seen]], axis=1).ravel()
    ends = np.round(start[:, twice] + step[:, twice] * walked, 6)
    return ends, np.arange(len(twice)) % 2 == 1, path[twice]


def _corners(points: Floats, joined: Flags) -> tuple[Floats, Flags]:
    """Without the points that repeat another, or at which a line goes straight on."""
    moved = np.diff(points, prepend=np.inf).any(axis=0)
    points, joined = points[:, moved], joined[moved]
    (across, up), needed = np.diff(points), np.ones(len(joined), bool)
    turns = across[:-1] * up[1:] != up[:-1] * across[1:]
    turns |= across[:-1] * across[1:] + up[:-1] * up[1:] < 0
    needed[1:-1] = turns | ~(joined[1:-1] & joined[2:])
    alone = np.flatnonzero(~joined & ~np.append(joined[1:], False))
    needed[alone] = False
    needed[alone[np.unique(points[0, alone] * _FAR + points[1, alone], True)[1]]] = True
    return points[:, needed], joined[needed]


@functools.lru_cache(maxsize=16)  # Curves that have settled have the same corners in every frame.
def _lit_dots(corners: bytes, joined: bytes, width: int, height: int) -> tuple[Ints, Ints]:
    """Have plotext draw in braille on a grid of so many dots, and read the dots back."""
    figure = load_plotext()
    columns, rows = width // 2 + 1, height // 4 + 1
    x, y = (np.frombuffer(corners).reshape(2, -1) + _INTO_DOT) / [[2 * columns], [4 * rows]]
    figure.plot_size(columns, rows)
    signal = figure.signal(x.tolist(), y.tolist(), marker="braille")
    for index in np.flatnonzero(np.frombuffer(joined, bool)).tolist():
        signal.line(index)
    text = figure.draw(signal).build().string(colorless=True).replace("\n", "")
    figure.clear.data()
    codes = np.frombuffer(text.encode("utf-32-le"), "<u4")
    cells = np.flatnonzero(codes > BLANK_BRAILLE)
    lit, dot = np.nonzero(codes[cells, None] & BRAILLE_BITS)
    row, column = np.divmod(cells[lit], columns)
    return 2 * column + dot // 4, 4 * (rows - 1 - row) + dot % 4
