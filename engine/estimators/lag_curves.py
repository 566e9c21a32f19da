"""From the sums over lags to the curves, and to how far each group of ticks pulls them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.estimators import lag_sums as sums
from engine.estimators.error_groups import FEWEST_BLOCKS, ErrorGroups
from engine.ticks import PRICE_SCALE, Floats, Ints

_MID_SCALE = 2.0 * PRICE_SCALE


@dataclass(frozen=True)
class LagCurves:
    """Curves by their columns' names, NaN where there is no value, and the groups' deviations."""

    steps: int
    values: dict[str, Floats]
    deviations: dict[str, Floats]
    groups: ErrorGroups

    def error(self, name: str) -> Floats:
        return self.groups.band(self.deviations[name])

    def ratio_deviations(
        self, lags: Ints, over: Ints, name: str = "R", over_name: str = "R"
    ) -> Floats:
        """How far each group pulls a curve at `lags`, divided by a curve at the lags `over`.

        Most of a curve's error is a level that all its lags share, and this cancels in the ratio.
        """
        below = self.values[over_name][over]
        with np.errstate(invalid="ignore", divide="ignore"):
            shared = self.values[name][lags] / below * self.deviations[over_name][:, over]
            return (self.deviations[name][:, lags] - shared) / below


def mean_of_trials(trials: Sequence[LagCurves]) -> LagCurves:
    """The mean curves, whose errors come from the scatter between the trials."""
    each = {name: np.array([trial.values[name] for trial in trials]) for name in trials[0].values}
    return LagCurves(
        min(trial.steps for trial in trials),
        {name: curves.mean(axis=0) for name, curves in each.items()},
        {name: (curves - curves.mean(axis=0)) / len(trials) for name, curves in each.items()},
        ErrorGroups.of_trials(len(trials)),
    )


def first_lag_deviations(deviations: dict[str, Floats]) -> Floats:
    """The deviations of C(1) and R(1), which have the least noise to hide a drift."""
    return np.column_stack([deviations["C"][:, 1], deviations["R"][:, 1]])


def _sum_below(values: Floats) -> Floats:
    """At each lag, the sum over all shorter lags."""
    out = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=out[..., 1:])
    return out


def curves_of(steps: int, blocks: Floats, last_edge: Floats) -> LagCurves:
    """`last_edge` has the sums that close the stretch which is still open."""
    total = blocks.sum(axis=0) + last_edge
    pairs = np.where(total[sums.PAIRS] > 0, total[sums.PAIRS], np.nan)
    # A span of l ticks is a pair of steps l - 1 apart.
    spans = np.concatenate([pairs[:1], pairs[:-1]])
    per_lag = spans * np.arange(len(spans))
    # The sums treat the mid as flat outside each stretch; the edge terms take that back.
    response = _sum_below(total[sums.IMPACTS] - total[sums.END_IMPACTS]) / spans
    values = {
        "C": total[sums.SIGNS] / pairs,
        "R": response / _MID_SCALE,
        "R_before": _response_before(total) / pairs / _MID_SCALE,
        "volatility": np.maximum(_squares(total), 0) / per_lag / _MID_SCALE**2,
    }
    shares = blocks[:, sums.PAIRS] / pairs
    span_shares = np.concatenate([shares[:, :1], shares[:, :-1]], axis=1)
    deviations = {
        "C": (blocks[:, sums.SIGNS] - blocks[:, sums.PAIRS] * values["C"]) / pairs,
        "R": _response_deviations(blocks, shares, response, spans) / _MID_SCALE,
        "R_before": _centred(_response_before(blocks), shares) / (pairs * _MID_SCALE),
        "volatility": _centred(_squares(blocks), span_shares) / (per_lag * _MID_SCALE**2),
    }
    too_few = np.count_nonzero(blocks[:, sums.PAIRS], axis=0) < FEWEST_BLOCKS
    for each in deviations.values():
        each[:, too_few] = np.nan
    return LagCurves(
        steps,
        values,
        deviations,
        ErrorGroups.of_blocks(shares[:, 0], first_lag_deviations(deviations)),
    )


def _centred(terms: Floats, shares: Floats) -> Floats:
    """Each block's terms, less its share of them all."""
    return terms - shares * terms.sum(axis=0)


def _response_before(rows: Floats) -> Floats:
    """At each lag, the sum of each sign times the rise over that many ticks before it."""
    products = rows[..., sums.BEFORE, :]
    return (
        np.cumsum(products, axis=-1)
        - products[..., :1]
        - _sum_below(rows[..., sums.START_BEFORE, :])
    )


def _squares(rows: Floats) -> Floats:
    """At each lag, the sum of the squared rises over that many ticks."""
    moves = rows[..., sums.MOVES, :]
    growth = np.cumsum(2 * moves - rows[..., sums.SHORT_SQUARES, :], axis=-1) - moves[..., :1]
    return _sum_below(growth - rows[..., sums.EDGE_SQUARES, :])


def _response_deviations(blocks: Floats, shares: Floats, response: Floats, spans: Floats) -> Floats:
    """Each block's terms of R, less what they would be on average.

    A term belongs to the block of its move, not of its signal, so blocks stay nearly independent
    even at lags that are longer than they are.
    """
    lag = np.arange(len(spans))
    terms = _centred(blocks[:, sums.IMPACTS], shares)
    ends = blocks[:, sums.ENDS].sum(axis=0)
    if ends.any():
        terms -= _centred(blocks[:, sums.END_IMPACTS] - blocks[:, sums.ENDS] * response, shares)
    # The blocks still hold the terms that stick out of the last stretch, so their variance is
    # scaled down to the terms in whole spans, of which there are lag * spans.
    held = _sum_below(blocks[:, sums.PAIRS].sum(axis=0) - lag * ends)
    deviations = _sum_below(terms) * np.sqrt(lag / (spans * held))
    deviations[:, 0] = 0
    return deviations
