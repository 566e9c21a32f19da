"""The numbers in which a model is compared with a file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.estimators.lags import Lags
from engine.estimators.price_histograms import PriceHistograms
from engine.fitting.weights import Scatter
from engine.running.analysis import Measurement
from engine.ticks import PRICE_SCALE, Floats

# C, R and volatility by lag, and spread_mean and spread_std as arrays of one value. A file's
# also have C_err and R_err.
Statistics = Mapping[str, Floats]
# Below this share of the file's value a logarithm goes on as a straight line, so that a search
# can find its way back from a model whose spread is negative.
_STRAIGHT_BELOW = 0.01


@dataclass(frozen=True)
class Moment:
    """A statistic as a ratio to its value at the lag `over`, or else its logarithm."""

    statistic: str
    lag: int = 0
    over: int | None = None

    @property
    def name(self) -> str:
        at_lag = f"{self.statistic}({self.lag})" if self.lag else self.statistic
        return f"log {at_lag}" if self.over is None else f"{at_lag}/{self.statistic}({self.over})"

    def exists(self, data: Statistics) -> bool:
        return bool(data[self.statistic][self.lag if self.over is None else self.over] > 0)

    def value(self, at: Statistics, data: Statistics) -> float:
        curve = at[self.statistic]
        if self.over is not None:
            return float(curve[self.lag] / curve[self.over]) if curve[self.over] else math.nan
        knee = self._knee(at, data)
        return float(math.log(knee) + curve[self.lag] / knee - 1)

    def change(self, at: Statistics, data: Statistics, changes: Statistics) -> Floats:
        """What each row of small changes to the statistics does to the moment."""
        rows = changes[self.statistic]
        if self.over is None:
            return rows[:, self.lag] / self._knee(at, data)
        moved = rows[:, self.lag] - self.value(at, data) * rows[:, self.over]
        return moved / float(at[self.statistic][self.over])

    def _knee(self, at: Statistics, data: Statistics) -> float:
        own, files = (float(of[self.statistic][self.lag]) for of in (at, data))
        return max(own, _STRAIGHT_BELOW * files)


@dataclass(frozen=True)
class ComparedMoment:
    """A moment. The error is that of the gap: the file's own, with the scatter between games."""

    name: str
    data: float
    error: float = math.nan
    model: float = math.nan
    # How many times the error is what it would be if the file's blocks were independent.
    drift_widening: float = math.nan

    @property
    def z(self) -> float:
        return (self.data - self.model) / self.error

    @property
    def is_logarithm(self) -> bool:
        return self.name.startswith("log ")

    @property
    def gap(self) -> float:
        """The model's distance from the file, as a share of C(0), R(1) or the file's own value."""
        data, _, model = self.in_natural_units()
        return abs(model - data) / (data if self.is_logarithm else 1)

    @property
    def is_wrong_size(self) -> bool:
        return self.name in SIZE_MOMENTS and self.gap > _SIZE_WITHIN

    def in_natural_units(self) -> tuple[float, float, float]:
        """The file's value, its error and the model's value, with any logarithm undone."""
        if not self.is_logarithm:
            return self.data, self.error, self.model
        data = math.exp(self.data)
        knee = max(math.exp(self.model), _STRAIGHT_BELOW * data)
        return data, data * self.error, knee * (self.model - math.log(knee) + 1)


# What every model is held to: the shapes of C and R, the size of R, and that of the spread.
COMMON_MOMENTS = (
    *(Moment("C", lag, over=0) for lag in (1, 2, 3, 4, 5, 7, 10)),
    Moment("R", 1),
    *(Moment("R", lag, over=1) for lag in (2, 3, 5, 10, 20)),
    Moment("spread_mean"),
)
# The two that set a market's scale, which even a rejected model should match to within this share.
SIZE_MOMENTS, _SIZE_WITHIN = (Moment("spread_mean").name, Moment("R", 1).name), 0.25


class Moments:
    """The moments that a model asks for, without any that have no value in the file."""

    def __init__(self, wanted: Sequence[Moment], data: Statistics) -> None:
        self.used = [moment for moment in wanted if moment.exists(data)]
        self._data = data
        self.of_data = self.of(data)

    def of(self, at: Statistics) -> Floats:
        return np.array([moment.value(at, self._data) for moment in self.used])

    def changes(self, at: Statistics, changes: Statistics) -> Floats:
        """A row for each row of changes to the statistics, and a column for each moment."""
        return np.column_stack([moment.change(at, self._data, changes) for moment in self.used])

    def scatter(self, measurement: Measurement, with_drift: bool = True) -> Scatter:
        """The covariance of a run's moments, from its blocks."""
        curves, prices = measurement.reading(Lags), measurement.reading(PriceHistograms)
        at = statistics_of(measurement)
        groups = curves.groups if with_drift else replace(curves.groups, odds=None)
        spreads = _regrouped(prices.spread_deviations, prices.groups.weights, groups.weights)
        deviations = curves.deviations | {
            "spread_mean": spreads[:, :1] / PRICE_SCALE,
            "spread_std": spreads[:, 1:] / (2 * at["spread_std"][0] * PRICE_SCALE**2 or 1),
        }
        with np.errstate(invalid="ignore", divide="ignore"):
            return Scatter(groups.covariance(self.changes(at, deviations)), len(groups) - 1)


def _regrouped(deviations: Floats, weights: Floats, wanted: Floats) -> Floats:
    """Deviations of blocks of ticks, shared out to blocks of steps, which may be fewer."""
    ends, wanted_ends = (np.cumsum([0, *shares]) for shares in (weights, wanted))
    columns = [np.diff(np.interp(wanted_ends, ends, np.cumsum([0, *d]))) for d in deviations.T]
    shared = np.column_stack(columns)
    # Sharing evens them out, and must not shrink the errors.
    before, after = (np.linalg.norm(each, axis=0) for each in (deviations, shared))
    return shared * np.divide(before, after, out=np.ones_like(after), where=after > 0)


def statistics_of(measurement: Measurement) -> Statistics:
    curves, spreads = measurement.reading(Lags), measurement.reading(PriceHistograms).spreads
    errors = {f"{name}_err": curves.error(name) for name in ("C", "R")}
    return curves.values | errors | spread_statistics(spreads.mean, spreads.variance)


def spread_statistics(mean: float, variance: float) -> dict[str, Floats]:
    """From the spread's mean and variance in units of 1e-9."""
    in_prices = np.array([[mean], [math.sqrt(variance)]]) / PRICE_SCALE
    return {"spread_mean": in_prices[0], "spread_std": in_prices[1]}
