"""The bend: do the points (C(l), R(l)) of the first lags lie on any straight line?

Signs that are read off the mid scale C and shift R, and so do idle ticks. A market on the MRR
line then lies on another line, so both the slope and the intercept are free. The lags are fixed,
so that noisy long ones can neither set the line nor drown the short ones.
"""

import math
from typing import Any

import numpy as np

from engine.estimators.lag_curves import LagCurves
from engine.results.verdict import BEND_LAGS, CLEAR_BELOW, FEWEST_GROUPS, STRAIGHT_WITHIN
from engine.ticks import Floats

_LAGS = slice(1, BEND_LAGS + 1)
# The search for the best slope narrows a grid of this many angles this many times.
_ANGLES, _ROUNDS = 33, 5


def straight_line(correlation: Floats, response: Floats) -> tuple[Floats, Floats]:
    """The intercept and slope of R on C over the first lags, for one run or for each row.

    It is the least-squares line among those that do not rise, as MRR's never does.
    """
    x, y = correlation[..., _LAGS], response[..., _LAGS]
    centred = x - x.mean(axis=-1, keepdims=True)
    squares = np.maximum(np.sum(centred**2, axis=-1), 1e-24)
    slope = np.minimum(np.sum(centred * y, axis=-1) / squares, 0)
    return y.mean(axis=-1) - slope * x.mean(axis=-1), slope


def examine_bend(curves: LagCurves) -> dict[str, Any]:
    """The summary's columns on the bend."""
    values = np.array([curves.values[name][: _LAGS.stop] for name in "CR"])
    pulls = np.array([curves.deviations[name][:, : _LAGS.stop] for name in "CR"])
    if values.shape[1] <= BEND_LAGS or np.isnan(values).any() or not values[1, 1]:
        return {"line": "unclear"}
    bend, error, p = float(_bend(*values)), math.nan, math.nan
    if not np.isnan(pulls).any():
        with np.errstate(invalid="ignore", divide="ignore"):
            moved = _bend(*(values[:, None] - pulls))  # About what it is without each group.
            error = float(curves.groups.error((moved.mean() - moved)[:, None])[0])
        if len(curves.groups) >= FEWEST_GROUPS:
            p = _bend_p(curves, values, pulls)
    is_straight = p >= CLEAR_BELOW and bend + 2 * error < STRAIGHT_WITHIN
    line = "bent" if p < CLEAR_BELOW else "straight" if is_straight else "unclear"
    return {"bend": bend, "bend_err": error, "bend_p": p, "line": line}


def _bend(correlation: Floats, response: Floats) -> Floats:
    """The largest distance of R from the line, as a share of R(1)."""
    intercept, slope = straight_line(correlation, response)
    line = intercept[..., None] + slope[..., None] * correlation[..., _LAGS]
    return np.abs(response[..., _LAGS] - line).max(axis=-1) / np.abs(response[..., 1])


def _bend_p(curves: LagCurves, values: Floats, pulls: Floats) -> float:
    """Hotelling's test of the residuals from the line that suits them best.

    Both C and R are noisy, so the line is given by its angle, and the covariance of the residuals
    is taken anew at each angle. Measuring from lag 1 takes out the intercept.
    """
    groups, unit = curves.groups, abs(values[1, 1])
    # The first row is the estimate, and the others are the groups' deviations.
    correlation, response = np.concatenate([values[:, None], pulls], axis=1)
    across = correlation[:, 1:2] - correlation[:, 2:]
    up = (response[:, 2:] - response[:, 1:2]) / unit
    # The ends of the stream alone leave residuals of this size, even where nothing is random.
    floor = (BEND_LAGS / curves.steps) ** 2 * np.eye(BEND_LAGS - 1)

    def covariance(residuals: Floats) -> Floats:
        scatter = residuals[..., 1:, :].mT @ residuals[..., 1:, :]
        return scatter / (1 - np.sum(groups.weights**2)) + floor

    low, high = 0.0, math.pi / 2
    for _ in range(_ROUNDS):
        angles = np.linspace(low, high, _ANGLES)
        residuals = np.cos(angles)[:, None, None] * up - np.sin(angles)[:, None, None] * across
        means = residuals[:, :1].mT
        best = int(np.argmin(means.mT @ np.linalg.solve(covariance(residuals), means)))
        low, high = angles[max(best - 1, 0)], angles[min(best + 1, _ANGLES - 1)]
    root = np.linalg.cholesky(covariance(residuals[best]))
    independent = np.linalg.solve(root, residuals[best].T).T
    # A drift in the level of R cancels here, so only the residuals' own drift counts.
    widening = groups.with_prior_odds().widening(independent[1:])
    statistic = float(np.sum((independent[0] / widening) ** 2))
    # The tail of Hotelling's law with four degrees of freedom has a closed form.
    share, half = 1 / (1 + statistic / (len(groups) - 1)), (len(groups) - 4) / 2
    return float(share**half * (1 + half * (1 - share)))
