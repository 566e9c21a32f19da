"""Does the market change within the run, and by how much?

If its blocks are independent and alike, any order of them is as likely as the one seen. So the
p-value is the share of random orders in which neighbours' C(1) and R(1) are at least as alike.
Ranks stand in for the values, so that one wild block cannot hide a drift.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.estimators.error_groups import on_common_scale
from engine.estimators.lag_curves import LagCurves, first_lag_deviations
from engine.ticks import Floats

_ORDERS = 1999
# Before this, blocks are so short that an ordinary memory of a few ticks would pass for drift.
_FEWEST_STEPS = 4000


def examine_drift(curves: LagCurves, from_model: bool) -> dict[str, Any]:
    """The summary's columns on drift. Trials have no order, and so get none."""
    deviations, weights = first_lag_deviations(curves.deviations), curves.groups.weights
    if curves.groups.odds is None or curves.steps < _FEWEST_STEPS or np.isnan(deviations).any():
        return {}
    # How far C(1) and R(1) lie from the whole run's in each quarter of it.
    quarters = np.array_split(np.arange(len(weights)), 4)
    correlation, response = np.array([deviations[q].sum(0) / weights[q].sum() for q in quarters]).T
    first, later = response[0], response[1:]
    stands_apart = np.abs(later - first).min() > np.ptp(later)
    return {
        "drift_p": _drift_p(on_common_scale(deviations, weights)),
        "C1_low": float(curves.values["C"][1] + correlation.min()),
        "C1_high": float(curves.values["C"][1] + correlation.max()),
        "R1_change": float(np.ptp(response)) / (abs(float(curves.values["R"][1])) or math.nan),
        "settling": from_model and bool(stands_apart),
    }


def _drift_p(series: Floats) -> float:
    # The first block lacks a pair and the last is not full, which must not break a tie.
    series = series[1:-1]
    ranks = np.sign(series[:, None] - series).sum(axis=1)
    alike = (ranks @ ranks.T).take(_neighbours(len(ranks))).sum(axis=1)
    return float(np.mean(alike >= alike[0]))


@functools.cache
def _neighbours(count: int) -> NDArray[np.int16]:
    """For each order, the first being the true one, its neighbours' places in a square array."""
    orders = np.tile(np.arange(count, dtype=np.int16), (_ORDERS + 1, 1))
    orders[1:] = np.random.default_rng(0).permuted(orders[1:], axis=1)
    return orders[:, :-1] * count + orders[:, 1:]
