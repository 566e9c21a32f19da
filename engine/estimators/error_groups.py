"""The one rule for errors: from how far each group of ticks pulls an estimate.

A group is a block of one run, or a whole trial. Its deviations are a row of an array with a column
for each estimate, and each column adds up to zero. Trials are independent. Blocks are not, where
the market drifts, so their deviations are taken as noise plus a drift that decays exponentially.
A short run cannot pin down the drift's share and correlation time, so the variance is averaged over
a grid of both, each weighted by its likelihood.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from engine.ticks import Floats, Ints

FEWEST_BLOCKS = 8
# Before the data are seen: the chance that the market drifts, and that an estimate then does too.
_MARKET_DRIFTS, _ESTIMATE_FOLLOWS = 0.3, 0.8
_SHARES = np.array([0.05, 0.12, 0.25, 0.45, 0.65, 0.82, 0.93, 0.98, 1])
# Correlation times, from this part of a block to this part of the run.
_TIMES, _SHORTEST, _LONGEST = 12, 0.3, 0.5
_PRIOR_ODDS = np.full(_TIMES, _MARKET_DRIFTS / (1 - _MARKET_DRIFTS) / _TIMES)
# Lags within this ratio of each other share their evidence of drift.
_NEAR_LAGS, _MOST_INDEPENDENT_LAGS = 1.4, 8
_LOG_LIKELIHOOD_CAP = 300  # A log-likelihood that leaves room for a product of two.
_EVERY_LAG_UP_TO = 128


@dataclass(frozen=True)
class ErrorGroups:
    # Each group's share of the data.
    weights: Floats
    # The odds of a drift with each correlation time, against none. None for independent groups.
    odds: Floats | None = None

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def of_trials(cls, count: int) -> ErrorGroups:
        return cls(np.full(count, 1 / count))

    @classmethod
    def of_blocks(cls, weights: Floats, drift_indicators: Floats) -> ErrorGroups:
        """`drift_indicators` has the deviations of the estimates in which a drift shows best."""
        if len(weights) < FEWEST_BLOCKS:
            return cls(weights)
        likelihood = _drift_likelihood(_cosine_amplitudes(drift_indicators, weights) ** 2)[0]
        evidence = np.prod(1 + _ESTIMATE_FOLLOWS * (likelihood - 1), axis=1)
        return cls(weights, _PRIOR_ODDS * evidence)

    def with_prior_odds(self) -> ErrorGroups:
        """The same groups, ignoring the evidence of drift that other estimates gave."""
        return self if self.odds is None else ErrorGroups(self.weights, _PRIOR_ODDS)

    def error(self, deviations: Floats) -> Floats:
        """The standard error of each column."""
        return self.plain_error(deviations) * self.widening(deviations)

    def band(self, deviations: Floats) -> Floats:
        """The standard error of each lag, with the widening for drift smoothed across lags."""
        lags = np.arange(deviations.shape[1])
        some = sampled_lags(len(lags))
        widening = self.widening(deviations[:, some], some)
        return self.plain_error(deviations) * np.interp(lags, some, widening)

    def covariance(self, deviations: Floats) -> Floats:
        """The covariance between the columns, widened for drift as their errors are."""
        widened = deviations * self.widening(deviations)
        return widened.T @ widened / (1 - np.sum(self.weights**2))

    def widening(self, deviations: Floats, lags: Ints | None = None) -> Floats:
        """How many times each column's error is that of independent groups."""
        if self.odds is None:
            return np.ones(deviations.shape[1])
        waves = _cosine_amplitudes(deviations, self.weights)
        if lags is None:
            return self._mean_widening(*_drift_likelihood(waves**2))
        place = np.log(lags + 0.3) / np.log(_NEAR_LAGS)
        firsts = np.flatnonzero(np.diff(np.floor(place), prepend=-np.inf))
        sizes = np.diff(firsts, append=len(lags))
        centres, power, shared = (
            np.add.reduceat(each, firsts, axis=-1) / sizes for each in (place, waves**2, waves)
        )
        # Lags that move together, as R's do, give no more evidence than one lag does.
        independent_lags = 1 / np.maximum(np.mean(shared**2, axis=0), 1 / _MOST_INDEPENDENT_LAGS)
        return np.interp(
            place, centres, self._mean_widening(*_drift_likelihood(power, independent_lags))
        )

    def _mean_widening(self, likelihood: Floats, widened: Floats) -> Floats:
        assert self.odds is not None
        follows, steady = (
            _ESTIMATE_FOLLOWS * self.odds,
            1 + (1 - _ESTIMATE_FOLLOWS) * self.odds.sum(),
        )
        return np.sqrt((steady + follows @ widened) / (steady + follows @ likelihood))

    def plain_error(self, deviations: Floats) -> Floats:
        """The standard error of each column, if the groups were independent."""
        if len(self) < 2:
            return np.full(deviations.shape[1], np.nan)
        squares = np.einsum("gl,gl->l", deviations, deviations)
        return np.sqrt(squares / (1 - np.sum(self.weights**2)))


def sampled_lags(count: int) -> Ints:
    """Positions of all short lags and a geometric sample of the long ones, which move together."""
    if count <= 2 * _EVERY_LAG_UP_TO:
        return np.arange(count)
    sample = np.geomspace(_EVERY_LAG_UP_TO, count - 1, _EVERY_LAG_UP_TO).round().astype(np.int64)
    return np.union1d(np.arange(_EVERY_LAG_UP_TO), sample)


def on_common_scale(deviations: Floats, weights: Floats) -> Floats:
    """Blocks' deviations on one scale, without a last block that has hardly begun."""
    count = len(weights) - int(weights[-1] < weights[0] / 2)
    return deviations[:count] / np.sqrt(weights[:count, None])


def _cosine_amplitudes(deviations: Floats, weights: Floats) -> Floats:
    """Each column's amplitude at each frequency above zero, with a mean square of 1."""
    series = on_common_scale(deviations, weights)
    waves = _drift_spectra(len(series))[0] @ series
    size = np.sqrt(np.mean(waves**2, axis=0))
    return np.divide(waves, size, out=np.ones_like(waves), where=size > 0)


def _drift_likelihood(
    spectrum: Floats, independent_lags: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """By correlation time and column: Whittle's likelihood of drift against none, and the same
    with each drift counted by how much it widens the variance."""
    _, inverse, log_size, at_zero = _drift_spectra(len(spectrum) + 1)
    scale = inverse @ spectrum / len(spectrum)
    misfit = independent_lags * (log_size + len(spectrum) * np.log(scale))
    likelihood = np.exp(np.minimum(-misfit / 2, _LOG_LIKELIHOOD_CAP))
    widened = likelihood * scale * at_zero
    return likelihood.mean(axis=1), widened.mean(axis=1)


@functools.cache
def _drift_spectra(count: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Cosines over so many blocks; and, by correlation time and share, the power that they get
    from such a drift: its inverse, the sum of its logs, and the power at frequency zero."""
    block = np.arange(count)
    cosines = np.cos(np.pi * np.outer(block, block + 0.5) / count)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    rate = 1 / np.geomspace(_SHORTEST, _LONGEST * count, _TIMES)[:, None, None]
    apart = np.abs(block[:, None] - block)
    # Of the means over two blocks, not of two instants.
    neighbours = np.expm1(-rate) ** 2 / (2 * (rate + np.expm1(-rate)))
    correlation = np.where(apart, neighbours * np.exp(-rate * (apart - 1)), 1)
    drift = np.sum(cosines @ correlation * cosines, axis=2)
    power = 1 + _SHARES[:, None] * (drift[:, None] - 1)
    above = power[..., 1:]
    return cosines[1:], 1 / above, np.log(above).sum(axis=2, keepdims=True), power[..., :1]
