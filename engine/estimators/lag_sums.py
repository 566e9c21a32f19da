"""Sums of lagged products over a chunk of steps.

With e the sign and d the move of step s, and k the lag, these add up

    SIGNS[k]   = sum of e(s) e(s-k)        PAIRS[k] = the number of terms
    IMPACTS[k] = sum of d(s) e(s-k)        MOVES[k] = sum of d(s) d(s-k)
    BEFORE[k]  = sum of e(s) d(s-k)

Working with moves, not mids, keeps the price level out of every sum. A piece is the part
[begin, end) of a chunk that lies in one unbroken stretch, whose first step is at `origin`.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from engine.machine.compiled import helper, kernel
from engine.ticks import Bytes, Floats, Ints

# The rows of a block's sums. Those in the second line take out the spans that stick out of a
# stretch; ENDS counts the terms of END_IMPACTS.
ROWS = 10
SIGNS, IMPACTS, BEFORE, MOVES, PAIRS = range(5)
END_IMPACTS, ENDS, START_BEFORE, EDGE_SQUARES, SHORT_SQUARES = range(5, ROWS)

# Transforms beat the direct loop when both the lags and the piece are at least this long.
TRANSFORM_FROM = 400
_TILE = 1024  # Steps that stay in the first-level cache while all lags pass over them.
_MOVES_FOR_GRID = 16
Singles = NDArray[np.float32]


def add_chunk(sign: Floats, move: Floats, fresh: Bytes, origin: int, block: Floats) -> int:
    """Add the steps that follow the first `max_lag`, which are history. Returns the last origin."""
    long_pieces = np.empty((len(fresh) // TRANSFORM_FROM + 1, 3), np.int64)
    singles = np.empty((2, _TILE + TRANSFORM_FROM), np.float32)
    origin, count = _add_pieces(sign, move, fresh, origin, block, (long_pieces, singles))
    for piece in long_pieces[:count].tolist():
        _add_by_transform(sign, move, piece, block)
    return origin


def _add_by_transform(sign: Floats, move: Floats, piece: list[int], block: Floats) -> None:
    origin, begin, end = piece
    lags = min(block.shape[1], end - origin)
    # History and piece are cut into segments, since short transforms stay in the cache.
    size, first = fast_size(min(lags, end - begin)), max(origin, begin - lags + 1)
    old, new = -(-lags // size), -(-(end - begin) // size)
    series = np.zeros((2, (old + new) * size))
    filled = slice(old * size + first - begin, old * size + end - begin)
    series[0, filled], series[1, filled] = sign[first:end], move[first:end]
    spectra = np.fft.rfft(series.reshape(2, -1, size), 2 * size)
    # Each segment with the one before it, which a shift by half the circle puts in its place.
    past = spectra[:, :-1].copy()
    past[..., 1::2] *= -1
    past += spectra[:, 1:]
    # By how many segments back they lie, those that meet the new ones.
    back = sliding_window_view(np.conjugate(past, out=past), new, axis=1)[:, ::-1]
    # The past sign and move, each with the new sign and move: the first four rows of the sums.
    products = np.einsum("pbks,nsk->pnbk", back, spectra[:, old:], order="C")
    found = np.fft.irfft(products)[..., :size].reshape(4, -1)
    block[:PAIRS, :lags] += np.rint(found[:, :lags])  # The true sums are whole numbers.


def fast_size(least: int) -> int:
    """A length of at least this that transforms quickly."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 25))


@kernel()
def _add_pieces(
    sign: Floats,
    move: Floats,
    fresh: Bytes,
    origin: int,
    block: Floats,
    scratch: tuple[Ints, Singles],
) -> tuple[int, int]:
    max_lag, (long_pieces, singles) = block.shape[1] - 1, scratch
    begin, count = max_lag, 0
    while begin < len(sign):
        if fresh[begin - max_lag]:
            _close(sign, move, origin, begin, block)
            origin = begin
        end = begin + 1
        while end < len(sign) and not fresh[end - max_lag]:
            end += 1
        for lag in range(min(max_lag + 1, end - origin)):
            block[PAIRS, lag] += min(end - origin - lag, end - begin)
        rise = 0.0
        for step in range(origin, min(end, origin + max_lag)):
            if step >= begin:
                block[START_BEFORE, step - origin] += sign[step] * rise
                block[EDGE_SQUARES, step - origin + 1] += (rise + move[step]) ** 2
            rise += move[step]
        if min(max_lag, end - begin) >= TRANSFORM_FROM:
            long_pieces[count, 0], long_pieces[count, 1], long_pieces[count, 2] = origin, begin, end
            count += 1
        else:
            for tile in range(begin, end, _TILE):
                past, stop = max(origin, tile - max_lag), min(tile + _TILE, end)
                _add_tile(sign[past:stop], move[past:stop], tile - past, singles, block)
        begin = end
    return origin, count


@helper()
def _add_tile(sign: Floats, move: Floats, begin: int, singles: Singles, block: Floats) -> None:
    grid = _to_singles(sign, move, singles)
    if grid:
        _add_directly(singles[0, : len(sign)], singles[1, : len(sign)], begin, grid, block)
    else:
        _add_directly(sign, move, begin, 1.0, block)


@helper(fastmath={"reassoc"})
def _to_singles(sign: Floats, move: Floats, singles: Singles) -> float:
    """Copy the signs, and the moves in steps of their grid, to 32-bit floats. Returns the grid.

    These sum twice as fast. The result is 0 unless the sums are exact in both widths, and so equal.
    """
    grid = seen = 0
    for value in move:
        grid, seen = math.gcd(grid, int(value)), seen + (value != 0)
        if seen == _MOVES_FOR_GRID:
            break
    if not grid or len(move) > singles.shape[1]:
        return 0.0
    squares, misses, inverse = 0.0, 0, 1 / grid
    for i in range(len(move)):
        steps = np.rint(move[i] * inverse)
        singles[0, i], singles[1, i] = sign[i], steps
        squares, misses = squares + steps * steps, misses + (steps * grid != move[i])
    # No sum of products exceeds that of the squares. Factors of two take up no binary digits.
    is_exact = squares < min(2.0**24, 2.0**53 / float(grid // (grid & -grid)) ** 2)
    return float(grid) if is_exact and not misses else 0.0


@helper(fastmath={"reassoc", "contract"})
def _add_directly(
    sign: Floats | Singles, move: Floats | Singles, begin: int, grid: float, block: Floats
) -> None:
    """Add the steps from `begin` on; the earlier ones are history. Moves are in units of `grid`."""
    for lag in range(min(block.shape[1], len(sign))):
        first = max(begin, lag)
        new_sign, new_move = sign[first:], move[first:]
        old_sign, old_move = sign[first - lag :], move[first - lag :]
        signs = impacts = before = moves = sign[0] - sign[0]  # Zero, as wide as the steps are.
        for i in range(len(new_sign)):
            signs += new_sign[i] * old_sign[i]
            impacts += new_move[i] * old_sign[i]
            before += new_sign[i] * old_move[i]
            moves += new_move[i] * old_move[i]
        block[SIGNS, lag] += signs
        block[IMPACTS, lag] += impacts * grid
        block[BEFORE, lag] += before * grid
        block[MOVES, lag] += moves * grid * grid


@helper()
def _close(sign: Floats, move: Floats, origin: int, end: int, block: Floats) -> None:
    max_lag = block.shape[1] - 1
    rise = 0.0
    for back in range(1, min(max_lag, end - origin) + 1):
        rise += move[end - back]
        block[END_IMPACTS, back] += sign[end - back] * rise
        block[ENDS, back] += 1
        block[EDGE_SQUARES, back] += rise * rise
    if end - origin < max_lag:
        block[SHORT_SQUARES, end - origin + 1] += rise * rise


@kernel()
def close_stretch(sign: Floats, move: Floats, origin: int, block: Floats) -> None:
    """Account for the spans that would reach beyond the last step."""
    _close(sign, move, origin, len(sign), block)
