"""C(l), R(l) and the volatility, with the block deviations that give their errors.

    C(l) = mean of e(t) e(t+l)
    R(l) = mean of e(t) (m(t+l) - m(t))
    volatility(l) = mean of (m(t+l) - m(t))^2 / l

Mids 10, 11, 13, 12 have signs +, +, -, so C(1) = (1 - 1) / 2 and R(2) = (3 + 1) / 2.

Steps are summed in chunks at fixed places in the stream, and a read sums the unfinished chunk
on the side. So the results are the same to the last bit however the stream is cut into batches.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.estimators import lag_sums as sums
from engine.estimators.steps import StepBatch
from engine.ticks import PRICE_SCALE, Floats

_MAX_BLOCKS = 64
_FEWEST_BLOCKS = 8
_MID_SCALE = 2.0 * PRICE_SCALE


@dataclass(frozen=True)
class LagCurves:
    """The curves by lag, NaN where there is no value.

    A group is a block of one run, or a whole trial. Row g of a `_deviations` array is how far
    group g pulls the estimate: the rows add up to zero, and their squares to its variance.
    """

    steps: int
    correlation: Floats
    response: Floats
    volatility: Floats
    correlation_deviations: Floats
    response_deviations: Floats
    # Each group's share of the data.
    weights: Floats

    @property
    def correlation_error(self) -> Floats:
        return self._error(self.correlation_deviations)

    @property
    def response_error(self) -> Floats:
        return self._error(self.response_deviations)

    def _error(self, deviations: Floats) -> Floats:
        if len(self.weights) < 2:
            return np.full(len(self.correlation), np.nan)
        squares = np.einsum("gl,gl->l", deviations, deviations)
        return np.sqrt(squares / (1 - np.sum(self.weights**2)))


def mean_of_trials(trials: list[LagCurves]) -> LagCurves:
    """The mean curves, whose errors come from the scatter between the trials."""
    if len(trials) == 1:
        return trials[0]
    correlation = np.array([trial.correlation for trial in trials])
    response = np.array([trial.response for trial in trials])
    return LagCurves(
        min(trial.steps for trial in trials),
        correlation.mean(axis=0),
        response.mean(axis=0),
        np.mean([trial.volatility for trial in trials], axis=0),
        (correlation - correlation.mean(axis=0)) / len(trials),
        (response - response.mean(axis=0)) / len(trials),
        np.full(len(trials), 1 / len(trials)),
    )


def memory_needed(max_lag: int) -> int:
    """About the most bytes that one estimator holds, with the result of a read."""
    return 8 * (max_lag + 1) * _MAX_BLOCKS * 14 + (8 << 20)


class Lags:
    def __init__(self, max_lag: int) -> None:
        self._max_lag = max_lag
        # Each chunk costs at least `max_lag` operations, so long lags start with longer blocks.
        self._block_length = min(max(32, 1 << (max_lag // 8).bit_length()), 2048)
        self._longest_chunk = max(1 << 16, 1 << (2 * max_lag).bit_length())
        self._sign = np.zeros(max_lag + self._longest_chunk)
        self._move = np.zeros(max_lag + self._longest_chunk)
        self._fresh = np.zeros(self._longest_chunk, np.uint8)
        self._blocks = np.zeros((_MAX_BLOCKS, len(sums.BLOCK_ROWS), max_lag + 1))
        self._total = np.zeros((len(sums.TOTAL_ROWS), max_lag + 1))
        self._origin = max_lag
        self._summed = self._waiting = 0

    def update(self, steps: StepBatch) -> None:
        taken = 0
        while taken < len(steps.sign):
            chunk = min(self._block_length, self._longest_chunk)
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
        steps = self._summed + self._waiting
        blocks = self._blocks[: max(1, -(-steps // self._block_length))].copy()
        total = self._total.copy()
        origin = self._add_waiting(blocks[-1], total)
        end = self._max_lag + self._waiting
        last_edge = np.zeros_like(blocks[0])
        sums.close_stretch(self._sign[:end], self._move[:end], origin, last_edge, total)
        with np.errstate(invalid="ignore", divide="ignore"):
            return _curves(steps, blocks, last_edge, total)

    def _add_waiting(self, block: Floats, total: Floats) -> int:
        end = self._max_lag + self._waiting
        fresh = self._fresh[: self._waiting]
        return sums.add_chunk(self._sign[:end], self._move[:end], fresh, self._origin, block, total)

    def _finish_chunk(self) -> None:
        origin = self._add_waiting(self._blocks[self._summed // self._block_length], self._total)
        history = slice(self._waiting, self._waiting + self._max_lag)
        self._sign[: self._max_lag] = self._sign[history]
        self._move[: self._max_lag] = self._move[history]
        self._origin = max(origin - self._waiting, 0)
        self._summed += self._waiting
        self._waiting = 0
        if self._summed == _MAX_BLOCKS * self._block_length:
            self._blocks[: _MAX_BLOCKS // 2] = self._blocks[0::2] + self._blocks[1::2]
            self._blocks[_MAX_BLOCKS // 2 :] = 0
            self._block_length *= 2


def _below(values: Floats) -> Floats:
    """At each lag, the sum over all shorter lags."""
    out = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=out[..., 1:])
    return out


def _curves(steps: int, blocks: Floats, last_edge: Floats, total: Floats) -> LagCurves:
    signs, impacts, pairs, end_impacts, _ = blocks.sum(axis=0)
    pairs = np.where(pairs > 0, pairs, np.nan)
    # A span of l ticks is a pair of steps l - 1 apart.
    spans = np.concatenate([pairs[:1], pairs[:-1]])

    # The sums treat the mid as flat outside each stretch; the edge terms take that back.
    response = _below(impacts - end_impacts - last_edge[sums.END_IMPACTS]) / spans
    growth = 2 * np.cumsum(total[sums.MOVES]) - total[sums.MOVES, 0]
    squares = _below(growth - total[sums.EDGE_SQUARES] - np.cumsum(total[sums.SHORT_SQUARES]))
    volatility = np.maximum(squares, 0) / (spans * np.arange(len(spans)))

    shares = blocks[:, sums.PAIRS] / pairs
    correlation_deviations = (blocks[:, sums.SIGNS] - shares * signs) / pairs
    response_deviations = _response_deviations(blocks, shares, response, spans)
    too_few = np.count_nonzero(blocks[:, sums.PAIRS], axis=0) < _FEWEST_BLOCKS
    correlation_deviations[:, too_few] = response_deviations[:, too_few] = np.nan
    return LagCurves(
        steps,
        signs / pairs,
        response / _MID_SCALE,
        volatility / _MID_SCALE**2,
        correlation_deviations,
        response_deviations / _MID_SCALE,
        shares[:, 0],
    )


def _response_deviations(blocks: Floats, shares: Floats, response: Floats, spans: Floats) -> Floats:
    """Each block's terms of R, less what they would be on average.

    A term belongs to the block of its move, not of its signal, so blocks stay nearly independent
    even at lags that are longer than they are.
    """
    lag = np.arange(len(spans))
    terms = blocks[:, sums.IMPACTS] - shares * blocks[:, sums.IMPACTS].sum(axis=0)
    ends = blocks[:, sums.ENDS].sum(axis=0)
    if ends.any():
        edges = blocks[:, sums.END_IMPACTS] - blocks[:, sums.ENDS] * response
        terms -= edges - shares * edges.sum(axis=0)
    # The blocks still hold the terms that stick out of the last stretch, so their variance is
    # scaled down to the terms in whole spans, of which there are lag * spans.
    held = _below(blocks[:, sums.PAIRS].sum(axis=0) - lag * ends)
    deviations = _below(terms) * np.sqrt(lag / (spans * held))
    deviations[:, 0] = 0
    return deviations
