"""C(l), R(l) and the volatility, with the block deviations that give their errors.

    C(l) = mean of e(t) e(t+l)
    R(l) = mean of e(t) (m(t+l) - m(t))
    R_before(l) = mean of e(t) (m(t) - m(t-l))
    volatility(l) = mean of (m(t+l) - m(t))^2 / l

Mids 10, 11, 13, 12 have signs +, +, -, so C(1) = (1 - 1) / 2 and R(2) = (3 + 1) / 2.

Steps are summed in chunks at fixed places in the stream, and a read sums the unfinished chunk
on the side. So the results are the same to the last bit however the stream is cut into batches.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.estimators import lag_sums as sums
from engine.estimators.base import Context, Estimator, Report
from engine.estimators.blocks import MOST_BLOCKS, Blocks
from engine.estimators.derived.bend import examine_bend
from engine.estimators.derived.departure import examine_line
from engine.estimators.derived.drift import examine_drift
from engine.estimators.derived.fall import examine_fall
from engine.estimators.derived.mrr import fit_mrr
from engine.estimators.derived.propagator import propagator
from engine.estimators.lag_curves import LagCurves, curves_of, mean_of_trials
from engine.estimators.steps import StepBatch
from engine.results.units import NORMALISED_BY
from engine.results.verdict import BEND_LAGS
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch, Floats, Table


def _first_block_length(max_lag: int) -> int:
    """Each chunk costs at least `max_lag` operations, so long lags start with longer blocks."""
    return min(max(32, 1 << (max_lag // 8).bit_length()), 2048)


def memory_needed(max_lag: int) -> int:
    """About the most bytes that one estimator holds, with the result of a read."""
    return 8 * (max_lag + 1) * MOST_BLOCKS * 28 + (8 << 20)


class Lags(Estimator[LagCurves]):
    def __init__(self, settings: Settings, source: Source) -> None:
        max_lag = self._max_lag = settings.max_lag
        self._blocks = Blocks((sums.ROWS, max_lag + 1), _first_block_length(max_lag))
        self._longest_chunk = max(
            1 << (14 if max_lag < sums.TRANSFORM_FROM else 16), 1 << (2 * max_lag).bit_length()
        )
        self._sign = np.zeros(max_lag + self._longest_chunk)
        self._move = np.zeros(max_lag + self._longest_chunk)
        self._fresh = np.zeros(self._longest_chunk, np.uint8)
        self._origin = max_lag
        self._waiting = 0

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        taken = 0
        while taken < len(steps.sign):
            chunk = min(self._blocks.length, self._longest_chunk)
            count = min(chunk - self._waiting, len(steps.sign) - taken)
            part, at = slice(taken, taken + count), self._max_lag + self._waiting
            self._sign[at : at + count] = steps.sign[part]
            self._move[at : at + count] = steps.move[part]
            self._fresh[self._waiting : self._waiting + count] = steps.fresh[part]
            self._waiting += count
            taken += count
            if self._waiting == chunk:
                self._finish_chunk()

    def read(self) -> LagCurves:
        # Long lags make the blocks too large to copy, so the last is added to and then put back.
        blocks, end = self._blocks.used(self._waiting), self._max_lag + self._waiting
        last, last_edge = blocks[-1].copy(), np.zeros_like(blocks[-1])
        try:
            origin = self._add_waiting(blocks[-1])
            sums.close_stretch(self._sign[:end], self._move[:end], origin, last_edge)
            with np.errstate(invalid="ignore", divide="ignore"):
                return curves_of(self._blocks.items + self._waiting, blocks, last_edge)
        finally:
            blocks[-1] = last

    @classmethod
    def pool(cls, trials: Sequence[LagCurves]) -> LagCurves:
        return mean_of_trials(trials)

    @classmethod
    def slimmed_for_pooling(cls, reading: LagCurves) -> LagCurves:
        return replace(reading, deviations={})

    @classmethod
    def report(cls, reading: LagCurves, context: Context) -> Report:
        fit = fit_mrr(reading)
        tables = {"lags": _table(reading, fit.rho, fit.theta)}
        theory, lag = context.source.theory, tables["lags"]["lag"]
        settings, exact = context.settings, theory.exact(lag) if theory else {}
        # Closed forms count every tick, also those at which the mid stays.
        loses_zeros = exact and settings.zeros != "keep" and exact["C"][0] < 1
        if exact and not (settings.split_gap or settings.every or loses_zeros):
            tables["theory"] = {"lag": lag, **exact}
        fields = fit._asdict() | examine_line(reading, fit.theta)._asdict()
        for name in ("C1", "C1_err", "R1", "R1_err"):
            fields[name] = float(tables["lags"][name.replace("1", "")][1])
        fields |= examine_bend(context.readings.get(FirstLags, reading)) | examine_fall(reading)
        return Report(tables, fields | examine_drift(reading, context.source.from_model))

    def _add_waiting(self, block: Floats) -> int:
        end = self._max_lag + self._waiting
        fresh = self._fresh[: self._waiting]
        return sums.add_chunk(self._sign[:end], self._move[:end], fresh, self._origin, block)

    def _finish_chunk(self) -> None:
        origin = self._add_waiting(self._blocks.current)
        history = slice(self._waiting, self._waiting + self._max_lag)
        self._sign[: self._max_lag] = self._sign[history]
        self._move[: self._max_lag] = self._move[history]
        self._origin = max(origin - self._waiting, 0)
        self._blocks.advance(self._waiting)
        self._waiting = 0


class FirstLags(Lags):
    """The lags of the bend in the usual blocks, so that its test does not depend on `max_lag`."""

    @classmethod
    def applies(cls, settings: Settings, source: Source) -> bool:
        return _first_block_length(settings.max_lag) > _first_block_length(BEND_LAGS)

    def __init__(self, settings: Settings, source: Source) -> None:
        super().__init__(replace(settings, max_lag=BEND_LAGS), source)

    @classmethod
    def report(cls, reading: LagCurves, context: Context) -> Report:
        return Report()


def _table(curves: LagCurves, rho: float, theta: float) -> Table:
    correlation = curves.values["C"]
    lag = np.arange(len(correlation))
    with np.errstate(under="ignore"):
        fitted = correlation[0] * (rho**lag if not math.isnan(rho) else lag * np.nan)
    impact, pulls = propagator(curves)
    curves = replace(
        curves, values=curves.values | {"G": impact}, deviations=curves.deviations | {"G": pulls}
    )
    table = {
        "lag": lag,
        "C": correlation,
        "C_err": curves.error("C"),
        "R": curves.values["R"],
        "R_err": curves.error("R"),
        "volatility": curves.values["volatility"],
        "C_mrr": fitted,
        "R_mrr": theta * (correlation[0] - fitted) + 0.0,
    }
    for name in ("volatility", "R_before", "G"):
        table |= {name: curves.values[name], f"{name}_err": curves.error(name)}
    for name, over in NORMALISED_BY.items():
        deviations = curves.ratio_deviations(lag, lag[1:2], name, over)
        table[f"{name}_ratio_err"] = curves.groups.band(deviations)
    return table
