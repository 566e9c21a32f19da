"""The MRR laws C(l) = C(0) rho^l and R(l) = theta (C(0) - C(l)), fitted by least squares."""

import math
from typing import NamedTuple

import numpy as np

from engine.estimators.lag_curves import LagCurves
from engine.machine.compiled import helper, kernel
from engine.ticks import Floats

_GRID = 200


class MrrFit(NamedTuple):
    rho: float
    theta: float
    rho_err: float = math.nan
    theta_err: float = math.nan


def fit_mrr(curves: LagCurves) -> MrrFit:
    """The errors come from how far each group's deviations move the least-squares solution."""
    correlation, response = curves.values["C"], curves.values["R"]
    rho, theta = fit_rho(correlation), fit_theta(correlation, response)
    c_pulls, r_pulls = curves.deviations["C"], curves.deviations["R"]
    lag = np.flatnonzero(~np.isnan(c_pulls[0]))[1:]
    if not len(lag) or math.isnan(rho):
        return MrrFit(rho, theta)
    c_first, c_pulls, r_pulls = c_pulls[:, 0], c_pulls[:, lag], r_pulls[:, lag]
    shape, drop = correlation[lag] / correlation[0], correlation[0] - correlation[lag]
    with np.errstate(all="ignore"):
        slope, bend = lag * rho ** (lag - 1), lag * (lag - 1) * rho ** np.maximum(lag - 2, 0)
        curvature = slope @ slope - bend @ (shape - rho**lag)
        for_rho = (c_pulls @ slope - c_first * (shape @ slope)) / (correlation[0] * curvature)
        lever = response[lag] - 2 * theta * drop
        for_theta = (r_pulls @ drop + c_first * lever.sum() - c_pulls @ lever) / (drop @ drop)
        errors = curves.groups.error(np.column_stack([for_rho, for_theta]))
    return MrrFit(rho, theta, *np.where(np.isfinite(errors), errors, np.nan).tolist())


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
