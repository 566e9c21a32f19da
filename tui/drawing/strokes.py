"""Lines and points in terminal cells: as braille dots, or as one mark a cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.ticks import Floats, Ints
from tui.drawing.tracing import BLANK_BRAILLE, BRAILLE_BITS, trace

BRAILLE = "braille"
# Of every so many dots along a line, how many are drawn.
_PATTERNS = {"dotted": (3, 1), "dashed": (7, 4)}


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
    in_braille = np.array([one.marker == BRAILLE for one in strokes])
    x, y, owner = _dots(strokes, np.array([[width], [height]]), np.where(in_braille, [[2], [4]], 1))
    turns = np.array([one.takes_turns for one in strokes])
    rank = np.where(turns[owner], (owner + x // (2 + 2 * in_braille[owner])) % len(strokes), -1)
    order = np.lexsort((rank, ~in_braille[owner]))
    x, y, owner = x[order], y[order], owner[order]
    is_dot = in_braille[owner]
    cell = np.where(is_dot, (height - 1 - y // 4) * width + x // 2, (height - 1 - y) * width + x)

    codes, inks = np.zeros(width * height, np.uint32), np.zeros(width * height, np.int64)
    inks[cell] = own_ink = np.array([one.ink for one in strokes])[owner]
    # In another curve's colour, the dots of these strokes would pass for noise in that curve.
    yields = (turns | [one.shape == "dotted" for one in strokes])[owner]
    shown = is_dot & (~yields | (inks[cell] == own_ink))
    np.bitwise_or.at(codes, cell[shown], BLANK_BRAILLE | BRAILLE_BITS[(x % 2 * 4 + y % 4)[shown]])
    codes[cell[~is_dot]] = np.array([ord(one.marker[0]) for one in strokes])[owner[~is_dot]]
    return codes.view("U1").reshape(height, width), inks.reshape(height, width)


def _dots(strokes: Sequence[Stroke], cells: Ints, per_cell: Ints) -> tuple[Ints, Ints, Ints]:
    """The column and the row of every dot or mark, and its stroke, in the order of the strokes."""
    owner = np.repeat(np.arange(len(strokes)), [len(one.x) for one in strokes])
    places = np.concatenate([(one.x, one.y) for one in strokes], axis=1)
    points = np.floor((places * (cells - 1) + 0.5) * per_cell[:, owner])
    is_line = np.array([one.shape != "points" for one in strokes])
    x, y, owner = trace(points, owner, is_line, cells * per_cell)

    # Dashes are counted along a curve: from left to right, and up or down as the curve goes.
    upwards = np.array([1 if _rises(one.y) else -1 for one in strokes])
    order = np.lexsort((y * upwards[owner], x, owner))
    x, y, owner = x[order], y[order], owner[order]
    period, drawn = np.array([_PATTERNS.get(one.shape, (1, 1)) for one in strokes])[owner].T
    lit = (np.arange(len(x)) - np.searchsorted(owner, owner)) % period < drawn
    return x[lit], y[lit], owner[lit]


def _rises(y: Floats) -> bool:
    return bool(np.count_nonzero(y[1:] > y[:-1]) > np.count_nonzero(y[1:] < y[:-1]))
