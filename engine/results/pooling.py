"""The mean of a quantity over independent results, and the test of whether they share its value."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.results.summary import Summary
from engine.results.verdict import CLEAR_BELOW
from engine.ticks import Floats

QUANTITIES = ("spread_mean", "C1", "R1", "bend", "fall", "zigzag", "zigzag_spread")
IN_PRICE_UNITS = ("spread_mean", "R1")
_WIDEST_SPREAD_RATIO = 10
# An exact value, such as a constant spread, still carries this much rounding.
_ROUNDING = 1e-9


class Pooled(NamedTuple):
    quantity: str
    mean: float
    error: float
    same_p: float
    # Of the results that have this quantity and its error.
    values: Floats
    errors: Floats


def pool(summaries: Sequence[Summary]) -> list[Pooled]:
    """Each quantity that at least two of the results have, with an error, on one scale."""
    rows, pooled = [summary.row() for summary in summaries], []
    trials = np.array([summary.trials for summary in summaries])
    for name in QUANTITIES:
        values, errors = (np.array([r.get(n) for r in rows], float) for n in (name, f"{name}_err"))
        known = np.isfinite(values + errors)
        if known.sum() < 2 or (name in IN_PRICE_UNITS and not on_one_scale(summaries)):
            continue
        values, errors, count = values[known], errors[known], known.sum()
        error = max(values.std(ddof=1) / math.sqrt(count), np.linalg.norm(errors) / count)
        tested = (
            _closest_falls([*itertools.compress(summaries, known)]) if name == "fall" else values
        )
        p = _same_p(tested, errors, trials[known])
        pooled.append(Pooled(name, float(values.mean()), float(error), p, values, errors))
    return pooled


def on_one_scale(summaries: Sequence[Summary]) -> bool:
    """Whether all quote to the same decimal place, with spreads of the same order of size."""
    spreads = [summary.spread_mean or 0 for summary in summaries]
    has_one_point = len({summary.point for summary in summaries}) == 1
    return has_one_point and max(spreads) <= _WIDEST_SPREAD_RATIO * min(spreads)


def _closest_falls(summaries: Sequence[Summary]) -> Floats:
    """For each result, the fall that it allows which lies closest to those of the others.

    A result reports the drop between its own best pair of lags, and alike results pick different
    pairs. So all that it says of the largest drop is a range: from the one that it reports, or
    from zero if that may be noise, up to its `fall_limit`.
    """
    columns = [(one.fall, one.fall_err, one.fall_p, one.fall_limit) for one in summaries]
    fall, error, p, high = np.array(columns, float).T
    low = np.minimum(fall, np.where(p < CLEAR_BELOW, fall, 0))
    common = np.linspace(low.min(), low.max(), 1001)[:, None]
    allowed = np.clip(common, low, np.fmax(high, fall))
    return np.asarray(allowed[np.argmin(np.sum(((allowed - common) / error) ** 2, axis=1))])


def _same_p(values: Floats, errors: Floats, trials: Floats) -> float:
    """The chi-squared test of the values about their weighted mean.

    An error that comes from a few trials is itself uncertain, which Welch's form allows for.
    """
    from scipy.special import chdtrc, fdtrc

    rounding = _ROUNDING * np.abs(values).max()
    if np.ptp(values) <= rounding:
        return 1.0
    weights = np.maximum(errors, rounding) ** -2.0
    shares, dof = weights / weights.sum(), len(values) - 1
    chi2 = weights @ (values - shares @ values) ** 2
    doubt = np.sum((1 - shares[trials > 1]) ** 2 / (trials[trials > 1] - 1)) / (dof * (dof + 2))
    if not doubt:
        return float(chdtrc(dof, chi2))
    return float(fdtrc(dof, 1 / (3 * doubt), chi2 / dof / (1 + 2 * (dof - 1) * doubt)))
