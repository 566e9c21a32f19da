"""The propagator G: the impact of one order alone, with the orders that follow it taken out.

    sum over k of C(|l - k|) g(k) = R(l + 1) - R(l), for l, k = 0..L-1
    G(l) = g(0) + ... + g(l - 1)

This is the transient-impact model of Bouchaud, Gefen, Potters and Wyart.
"""

from collections.abc import Callable

import numpy as np

from engine.estimators.lag_curves import LagCurves
from engine.estimators.lag_sums import fast_size
from engine.ticks import Floats

_DIRECT_UP_TO = 1024
_SINGULAR = 1e10
_MOST_ROUNDS = 1000
# Groups times lags in one transform, which keeps long lags from taking much memory.
_AT_ONCE = 1 << 17
# Takes rows, and gives each times a matrix.
Operator = Callable[[Floats], Floats]


def propagator(curves: LagCurves) -> tuple[Floats, Floats]:
    """G by lag, and how far each group pulls it. NaN if the system has no one solution."""
    correlation, rises = curves.values["C"][:-1], np.diff(curves.values["R"])
    solve = None if np.isnan(correlation + rises).any() else _solver(correlation)
    if solve is None:
        return np.full(len(rises) + 1, np.nan), np.full_like(curves.deviations["R"], np.nan)
    steps = solve(rises)
    # To first order, a group moves the solution by what it does to the two sides.
    pulls, few = np.empty_like(curves.deviations["R"]), max(_AT_ONCE // len(steps), 1)
    for first in range(0, len(pulls), few):
        c_pulls, r_pulls = (curves.deviations[name][first : first + few] for name in "CR")
        moved = solve(np.diff(r_pulls) - _toeplitz(c_pulls[:, :-1])(steps))
        pulls[first : first + few] = _running(moved)
    return _running(steps), pulls


def _running(steps: Floats) -> Floats:
    return np.insert(np.cumsum(steps, axis=-1), 0, 0, axis=-1)


def _size(lags: int) -> int:
    """The length of a transform that is long enough for products not to wrap round."""
    return 2 * fast_size(lags)


def _toeplitz(first_rows: Floats) -> Operator:
    """Multiplies by the symmetric Toeplitz matrix with this first row, or by each of several."""
    lags = first_rows.shape[-1]
    spectrum = 2 * np.fft.rfft(first_rows, _size(lags)).real - first_rows[..., :1]
    return lambda rows: np.fft.irfft(spectrum * np.fft.rfft(rows, _size(lags)), _size(lags))[
        ..., :lags
    ]


def _solver(correlation: Floats) -> Operator | None:
    lags = np.arange(len(correlation))
    if len(lags) > _DIRECT_UP_TO:
        return _long_solver(correlation)
    try:
        inverse = np.linalg.inv(correlation[np.abs(lags[:, None] - lags)])
    except np.linalg.LinAlgError:
        return None
    is_sound = np.abs(inverse).max() * np.abs(correlation).sum() < _SINGULAR
    return (lambda rows: rows @ inverse) if is_sound else None


def _long_solver(correlation: Floats) -> Operator | None:
    """The whole inverse follows from its first column, by Gohberg and Semencul's formula."""
    first = _first_column(correlation)
    if first is None:
        return None
    lags, size = len(first), _size(len(first))
    spectra = np.fft.rfft([first, np.append(0, first[:0:-1])], size)

    def solve(rows: Floats) -> Floats:
        given = np.fft.rfft(rows, size)
        one, other = (
            each * np.fft.rfft(np.fft.irfft(each.conj() * given, size)[..., :lags], size)
            for each in spectra
        )
        return np.fft.irfft(one - other, size)[..., :lags] / first[0]

    return solve


def _first_column(correlation: Floats) -> Floats | None:
    """By conjugate gradients; SciPy's would cost more to import than all this takes.

    None unless the matrix is positive definite. A true C gives one that is, but the noise of too
    few ticks for so many lags does not.
    """
    times, solution = _toeplitz(correlation), np.zeros(len(correlation))
    residual = np.eye(1, len(correlation))[0]
    direction, miss = residual, 1.0
    for _ in range(_MOST_ROUNDS):
        product = times(direction)
        if not (curvature := direction @ product) > 0:
            return None
        solution += miss / curvature * direction
        residual = residual - miss / curvature * product
        miss, before = residual @ residual, miss
        if miss < 1e-22:
            return solution
        direction = residual + miss / before * direction
    return None
