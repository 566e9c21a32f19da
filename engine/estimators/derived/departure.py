"""How far R and C leave the line R = theta (C(0) - C), and how far R ends below its peak.

That line is exact only for true signs, so these are columns of the summary, not its verdict.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.estimators.derived.sign_flips import flip_test, flips
from engine.estimators.error_groups import sampled_lags
from engine.estimators.lag_curves import LagCurves
from engine.ticks import Floats

_FEWEST_STEPS = 1000
# Lags that come near the length of the stream rest on too few separate stretches of it.
_STEPS_PER_LAG = 10
# With fewer groups, no outcome could reach p < 0.05.
FEWEST_GROUPS = 6


class LineTest(NamedTuple):
    departure: float = math.nan
    departure_p: float = math.nan
    overshoot: float = math.nan
    overshoot_err: float = math.nan


def examine_line(curves: LagCurves, theta: float) -> LineTest:
    drop = curves.values["C"][0] - curves.values["C"]
    residual = curves.values["R"] - theta * drop
    scale = abs(theta * curves.values["C"][0])
    departure = departure_p = math.nan
    if scale > 0:
        departure = float(np.nanmax(np.abs(residual[1:])) / scale)
        enough = max(_FEWEST_STEPS, _STEPS_PER_LAG * (len(residual) - 1))
        if curves.steps >= enough and len(curves.groups) >= FEWEST_GROUPS:
            departure_p = _departure_p(curves, theta, drop, residual)
    return LineTest(departure, departure_p, *_overshoot(curves))


def _departure_p(curves: LagCurves, theta: float, drop: Floats, residual: Floats) -> float:
    correlation = curves.deviations["C"]
    usable = np.flatnonzero(~np.isnan(correlation[0]))[1:]
    if len(usable) < 2 or not drop[usable].any():
        return math.nan
    pulls = curves.deviations["R"][:, usable]
    pulls = pulls - theta * (correlation[:, :1] - correlation[:, usable])
    pulls += np.outer(curves.groups.weights, residual[usable])
    # Fitting theta absorbs whatever lies along the line.
    along = drop[usable] / math.sqrt(np.sum(drop[usable] ** 2))
    pulls -= np.outer(np.sum(pulls * along, axis=1), along)
    some = sampled_lags(len(usable))
    pulls = pulls[:, some]
    deviations = pulls - np.outer(curves.groups.weights, pulls.sum(axis=0))
    # A change of regime moves R and C mostly along the line, so their drift says little of this.
    return flip_test(pulls, curves.groups.with_prior_odds().widening(deviations, usable[some]))


def _overshoot(curves: LagCurves) -> tuple[float, float]:
    known = np.flatnonzero(~np.isnan(curves.values["R"]))[1:]
    if not len(known) or curves.values["R"][known].max() <= 0:
        return math.nan, math.nan
    peak = known[np.argmax(curves.values["R"][known])]
    overshoot = float(1 - curves.values["R"][known[-1]] / curves.values["R"][peak])
    lags = np.union1d(known[sampled_lags(len(known))], peak)
    deviations = curves.deviations["R"][:, lags]
    if len(curves.groups) < 2 or np.isnan(deviations).any():
        return overshoot, math.nan
    deviations = deviations / math.sqrt(1 - np.sum(curves.groups.weights**2))
    redrawn = curves.values["R"][lags] + flips(len(deviations))[:, 1:401].T @ deviations
    highest = redrawn.max(axis=1)
    if highest.min() <= 0:
        return overshoot, math.nan
    # The fall from the peak, or the last rise if there is no fall.
    start = int(np.searchsorted(lags, peak)) if peak < lags[-1] else len(lags) // 2
    fall = deviations[:, -1:] - (1 - overshoot) * deviations[:, start : start + 1]
    return overshoot, float(np.std(1 - redrawn[:, -1] / highest) * curves.groups.widening(fall)[0])
