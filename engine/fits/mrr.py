"""The MRR laws C(l) = C(0) rho^l and R(l) = theta (C(0) - C(l)), fitted by least squares."""

from __future__ import annotations

import math

import numpy as np

from engine.compiled import helper, kernel
from engine.ticks import Floats

_GRID = 200


def fit_rho(correlation: Floats) -> float:
    """The rho in [-1, 1] whose powers are nearest to C(l) / C(0); NaN without data."""
    known = correlation[~np.isnan(correlation)]
    if len(known) < 2 or known[0] == 0:
        return math.nan
    return _best_rho(known[1:] / known[0])


def fit_theta(correlation: Floats, response: Floats) -> float:
    """The slope through the origin of R(l) on C(0) - C(l), for l >= 1; NaN without data."""
    drop = correlation[0] - correlation[1:]
    known = ~np.isnan(drop)
    squares = float(np.sum(drop[known] ** 2))
    return float(np.sum(drop[known] * response[1:][known])) / squares if squares else math.nan


@helper()
def _misfit(shape: Floats, rho: float) -> tuple[float, float]:
    """The sum of squares, less a constant, and half its slope."""
    loss, slope, power = 0.0, 0.0, 1.0
    for i in range(len(shape)):
        slope += (power * rho - shape[i]) * (i + 1) * power
        power *= rho
        loss += power * (power - 2 * shape[i])
        if abs(power) < 1e-24:
            break
    return loss, slope


@kernel()
def _best_rho(shape: Floats) -> float:
    # The misfit can have several minima: scan for the deepest, then bisect its slope.
    best, least = 0.0, math.inf
    for i in range(-_GRID, _GRID + 1):
        loss = _misfit(shape, i / _GRID)[0]
        if loss < least:
            best, least = i / _GRID, loss
    low, high = max(best - 1 / _GRID, -1.0), min(best + 1 / _GRID, 1.0)
    for _ in range(60):
        best = (low + high) / 2
        slope = _misfit(shape, best)[1]
        if slope == 0:
            break
        low, high = (low, best) if slope > 0 else (best, high)
    return best
