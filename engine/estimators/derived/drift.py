"""Does the market change within the run?

If its blocks are independent and alike, any order of them is as likely as the one seen. So the
p-value is the share of random orders in which neighbours' C(1) and R(1) are at least as alike.
Ranks stand in for the values, so that one wild block cannot hide a drift.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from engine.estimators.error_groups import on_common_scale
from engine.estimators.lag_curves import LagCurves, first_lag_deviations

_ORDERS = 1999
# Before this, blocks are so short that an ordinary memory of a few ticks would pass for drift.
_FEWEST_STEPS = 4000


def drift_p(curves: LagCurves) -> float:
    """NaN for trials, which have no order, and for too few ticks."""
    drift_indicators = first_lag_deviations(curves.deviations)
    if (
        curves.groups.odds is None
        or curves.steps < _FEWEST_STEPS
        or np.isnan(drift_indicators).any()
    ):
        return math.nan
    series = on_common_scale(drift_indicators, curves.groups.weights)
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
