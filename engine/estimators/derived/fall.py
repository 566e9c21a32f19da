"""The fall: does R come down again, from any lag to any later one?"""

import math

import numpy as np

from engine.estimators.derived.sign_flips import flip_test
from engine.estimators.lag_curves import LagCurves
from engine.results.verdict import FEWEST_GROUPS

# Every lag up to 10, and then lags that grow by half. The last lag is always compared too.
_COMPARED_LAGS = np.append(np.arange(1, 10), np.round(10 * 1.5 ** np.arange(24))).astype(np.int64)
# Lags that come near the length of the stream rest on too few separate stretches of it.
_STEPS_PER_LAG = 10


def examine_fall(curves: LagCurves) -> dict[str, float]:
    """The summary's columns on the drop of R that is the most errors above zero."""
    response, groups = curves.values["R"], curves.groups
    known = np.flatnonzero(~np.isnan(curves.deviations["R"][0]))
    last = min(known.max(initial=0), curves.steps // _STEPS_PER_LAG)
    lags = np.append(_COMPARED_LAGS[last > _COMPARED_LAGS], last)
    start, end = (lags[index] for index in np.triu_indices(len(lags), 1))
    start, end = start[response[start] > 0], end[response[start] > 0]
    if not len(start):
        return {}
    drops, deviations = 1 - response[end] / response[start], -curves.ratio_deviations(end, start)
    widening = groups.widening(deviations)
    # The ends of the stream alone move R by this share, even where nothing is random.
    errors = np.hypot(groups.plain_error(deviations) * widening, end / curves.steps)
    best, p = int(np.argmax(drops / errors)), math.nan
    if len(groups) >= FEWEST_GROUPS:
        # A drop that the ends of the stream could explain is no evidence, however steady it is.
        clear = np.sign(drops) * np.maximum(np.abs(drops) - end / curves.steps, 0)
        p = flip_test(deviations + np.outer(groups.weights, clear), widening, upwards_only=True)
    return {
        "fall": float(drops[best]),
        "fall_err": float(errors[best]),
        "fall_from": int(start[best]),
        "fall_to": int(end[best]),
        "fall_p": p,
        "fall_limit": float(np.max(drops + 2 * errors)),
    }
