"""Lines and points as braille dots, or as one mark a cell.

All strokes of a plot are traced together, since at this size NumPy's cost is per call.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.ticks import Floats, Ints

BRAILLE = "braille"
_NO_DOTS = 0x2800
# The bit of each dot in a braille character, by its column and its row from the bottom.
_BITS = np.array([64, 4, 2, 1, 128, 32, 16, 8], np.uint32)
# Of every so many dots along a line, how many are drawn.
_PATTERNS = {"dotted": (3, 1), "dashed": (7, 4)}
_FAR = 1e6


@dataclass(frozen=True)
class Stroke:
    """Points in the unit square, whose corners are the centres of the canvas's corner cells.

    A line breaks at a point that is not a number.
    """

    x: Floats
    y: Floats
    shape: str
    ink: int
    marker: str = BRAILLE
    # A cell has one colour. Curves of equal rank that meet take turns in it, so none is hidden.
    takes_turns: bool = False


def draw_strokes(
    strokes: Sequence[Stroke], width: int, height: int
) -> tuple[NDArray[np.str_], Ints]:
    """The character and the ink of each cell; ink 0 where nothing was drawn.

    Later strokes cover earlier ones, and marks cover dots.
    """
    codes, inks = np.zeros(width * height, np.uint32), np.zeros(width * height, np.int64)
    for dotted, across, up in ((True, 2, 4), (False, 1, 1)):
        chosen = [one for one in strokes if (one.marker == BRAILLE) == dotted and len(one.x)]
        if not chosen:
            continue
        x, y, owner = _trace(chosen, (width, height), (across, up))
        turns = np.array([one.takes_turns for one in chosen])[owner]
        if turns.any():
            rank = np.where(turns, (owner + x // (2 * across)) % len(chosen), -1)
            order = np.argsort(rank, kind="stable")
            x, y, owner = x[order], y[order], owner[order]
        cell = (height - 1 - y // up) * width + x // across
        inks[cell] = own_ink = np.array([one.ink for one in chosen])[owner]
        if dotted:
            # In another's colour, these would pass for noise in that curve.
            shy = np.array([one.shape == "dotted" or one.takes_turns for one in chosen])[owner]
            kept = ~shy | (inks[cell] == own_ink)
            cell, x, y = cell[kept], x[kept], y[kept]
            np.bitwise_or.at(codes, cell, _NO_DOTS | _BITS[x % 2 * 4 + y % 4])
        else:
            codes[cell] = np.array([ord(one.marker) for one in chosen])[owner]
    return codes.view("U1").reshape(height, width), inks.reshape(height, width)


def _trace(
    strokes: Sequence[Stroke], cells: tuple[int, int], per_cell: tuple[int, int]
) -> tuple[Ints, Ints, Ints]:
    """The column and the row of every dot that is lit, and the index of its stroke."""
    count, dots = np.array([cells]).T, np.array([per_cell]).T
    size = count * dots
    owner = np.repeat(np.arange(len(strokes)), [len(one.x) for one in strokes])
    start = np.concatenate([(one.x, one.y) for one in strokes], axis=1)
    start = np.floor((start * (count - 1) + 0.5) * dots)
    known = (np.abs(start) < _FAR).all(axis=0)
    start = np.where(known, start, -1)

    # Each corner starts a segment, which has no length unless it is joined to the next.
    joined = np.array([one.shape != "points" for one in strokes])[owner] & known
    step = np.zeros_like(start)
    step[:, :-1] = start[:, 1:] - start[:, :-1]
    step[:, :-1] *= joined[:-1] & known[1:] & (owner[1:] == owner[:-1])
    length = np.maximum(np.abs(step).max(axis=0), 1)
    step /= length

    # Only the part of a segment that crosses the canvas is walked, however long it is.
    edges = (np.array([0 * size, size]) - 0.5 - start) / np.where(step == 0, 1e-12, step)
    enter = np.ceil(edges.min(axis=0).max(axis=0)).clip(0, length)
    leave = np.minimum(np.ceil(edges.max(axis=0).min(axis=0)), length)
    steps = np.maximum(leave - enter, 0).astype(np.int64)
    segment = np.repeat(np.arange(len(steps)), steps)
    walked = np.arange(len(segment)) + (enter - np.cumsum(steps) + steps)[segment]
    x, y = np.rint(start[:, segment] + step[:, segment] * walked).clip(0, size - 1).astype(np.int64)
    owner = owner[segment]

    moved = np.ones(len(x), bool)
    moved[1:] = (x[1:] != x[:-1]) | (y[1:] != y[:-1]) | (owner[1:] != owner[:-1])
    x, y, owner = x[moved], y[moved], owner[moved]
    period, drawn = np.array([_PATTERNS.get(one.shape, (1, 1)) for one in strokes])[owner].T
    lit = (np.arange(len(x)) - np.searchsorted(owner, owner)) % period < drawn
    return x[lit], y[lit], owner[lit]
