"""The histograms of the spread and of the one-tick return."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.blocks import Blocks
from engine.estimators.error_groups import FEWEST_BLOCKS, ErrorGroups
from engine.estimators.histogram import Counts, Histogram, histogram_table, pooled
from engine.estimators.steps import StepBatch
from engine.estimators.tape import Tape
from engine.settings import Settings
from engine.source import Source
from engine.ticks import PRICE_SCALE, Batch, Floats, Table, decimals


class PriceCounts(NamedTuple):
    spreads: Counts
    returns: Counts
    # How far each group pulls the spread's mean, and its variance.
    spread_deviations: Floats
    groups: ErrorGroups


class PriceHistograms(Estimator[PriceCounts]):
    def __init__(self, settings: Settings, source: Source) -> None:
        self._spreads, self._returns = Histogram(), Histogram()
        self._blocks, self._before_block = Blocks((3,)), np.zeros(3)

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        spreads = ticks.ask - ticks.bid
        for part in self._blocks.parts(len(ticks)):
            if self._blocks.items % self._blocks.length == 0:
                self._before_block = self._spreads.sums
            self._spreads.update(spreads[part])
            self._blocks.current[:] = self._spreads.sums - self._before_block
        self._returns.update(steps.returns)

    def read(self) -> PriceCounts:
        counts, totals, squares = self._blocks.used().T
        weights = counts / max(float(counts.sum()), 1)
        deviations = np.full((len(counts), 2), np.nan)
        if len(counts) >= FEWEST_BLOCKS:
            offsets = totals / counts - totals.sum() / counts.sum()
            deviations = _deviations(weights, offsets, squares / counts - (totals / counts) ** 2)
        groups = ErrorGroups.of_blocks(weights, deviations[:, :1])
        return PriceCounts(self._spreads.read(), self._returns.read(), deviations, groups)

    @classmethod
    def pool(cls, trials: Sequence[PriceCounts]) -> PriceCounts:
        each = [trial.spreads for trial in trials]
        spreads, groups = pooled(each), ErrorGroups.of_trials(len(trials))
        offsets, variances = np.array([(c.mean - spreads.mean, c.variance) for c in each]).T
        deviations = _deviations(groups.weights, offsets, variances)
        return PriceCounts(spreads, pooled([trial.returns for trial in trials]), deviations, groups)

    @classmethod
    def report(cls, reading: PriceCounts, context: Context) -> Report:
        spreads, returns, deviations, groups = reading
        # The last decimal place that the prices use.
        grid = math.gcd(spreads.step, returns.step, *context.reading(Tape).sample.bid[:16].tolist())
        point = 10 ** (9 - decimals(grid))
        tables = {
            "spread": histogram_table("spread", spreads, PRICE_SCALE, point),
            "returns": _return_table(returns, point),
        }
        fields = {
            "spread_mean": spreads.mean / PRICE_SCALE,
            "spread_mean_err": float(groups.error(deviations)[0]) / PRICE_SCALE,
            "spread_std": math.sqrt(spreads.variance) / PRICE_SCALE,
            "return_mean": returns.mean / (2 * PRICE_SCALE),
            "return_variance": returns.variance / (2 * PRICE_SCALE) ** 2,
            "point": point / PRICE_SCALE,
        }
        return Report(tables, fields)


def _deviations(weights: Floats, offsets: Floats, variances: Floats) -> Floats:
    """From how far each group's mean lies from that of all, and its variance about its own."""
    squares = variances + offsets**2
    return weights[:, None] * np.column_stack([offsets, squares - weights @ squares])


def _return_table(counts: Counts, point: int) -> Table:
    scale = 2 * PRICE_SCALE
    table = histogram_table("return", counts, scale, point)
    mean, deviation = counts.mean / scale, math.sqrt(counts.variance) / scale
    return {**table, "gaussian": gaussian_mass(table["return"], table["width"], mean, deviation)}


def gaussian_mass(centres: Floats, widths: Floats, mean: float, deviation: float) -> Floats:
    """The probability that a Gaussian gives to each bin."""
    if not deviation > 0:
        return np.full(len(centres), np.nan)
    # Folding onto the upper tail keeps the precision far from the mean.
    distance = np.abs(centres - mean)
    near, far = ((distance + side * widths / 2) / (deviation * math.sqrt(2)) for side in (-1, 1))
    pairs = zip(near.tolist(), far.tolist(), strict=True)
    return np.array([(math.erfc(a) - math.erfc(b)) / 2 for a, b in pairs])
