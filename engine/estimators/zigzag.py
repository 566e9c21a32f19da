"""The zigzag: does every second move undo the one before it, and does the spread take part?

Over the ticks at which the mid moves there are two series: the sign of the move, and

    s = (change of ask - change of bid) / (|change of ask| + |change of bid|)

which is 0 for a parallel move, and +-1 where one side alone moves. With f(l) the mean of a series'
products at lag l, its zigzag is -(f(1) - 3 f(2) + 3 f(3) - f(4)) / 8. That is 1 for strict
alternation, and near 0 for any correlation that dies away smoothly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.blocks import Blocks
from engine.estimators.error_groups import FEWEST_BLOCKS, ErrorGroups
from engine.estimators.steps import StepBatch, breaks_of, gap_limit
from engine.machine.compiled import helper, kernel
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch, Bytes, Floats, Ints

_WEIGHTS = np.array([-1, 3, -3, 1]) / 8
# The rows of the sums by lag.
_SIGNS, _SIDES, _PAIRS = range(3)
# The state: the moves since the last pause, or -1 before the first tick; and the last tick.
_MOVES, _TIME, _BID, _ASK = range(4)
Four = tuple[float, float, float, float]


class Zigzags(NamedTuple):
    # The zigzag of the signs and of s, and how far each group pulls them.
    values: Floats
    deviations: Floats
    groups: ErrorGroups


class Zigzag(Estimator[Zigzags]):
    def __init__(self, settings: Settings, source: Source) -> None:
        self._gap, self._blocks = gap_limit(settings.split_gap), Blocks((3, len(_WEIGHTS)))
        self._state, self._recent = np.array([-1, 0, 0, 0]), np.zeros((2, len(_WEIGHTS)))

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        columns = (ticks.time, ticks.bid, ticks.ask, breaks_of(ticks))
        for part in self._blocks.parts(len(ticks)):
            own = tuple(column[part] for column in columns)
            _add(own, self._gap, self._state, self._recent, self._blocks.current)

    def read(self) -> Zigzags:
        blocks = self._blocks.used()
        blocks = blocks[blocks[:, _PAIRS, -1] > 0] if blocks[:, _PAIRS, -1].any() else blocks
        products, pairs = blocks[:, :_PAIRS], blocks[:, _PAIRS:]
        with np.errstate(invalid="ignore"):
            total = self._blocks.used().sum(axis=0)
            means = total[:_PAIRS] / total[_PAIRS]
            deviations = (products - pairs * means) / total[_PAIRS] @ _WEIGHTS
            weights = pairs[:, 0, 0] / pairs[:, 0, 0].sum()
        if len(blocks) < FEWEST_BLOCKS:
            deviations[:] = np.nan
        groups = ErrorGroups.of_blocks(weights, deviations).with_prior_odds()
        return Zigzags(means @ _WEIGHTS, deviations, groups)

    @classmethod
    def pool(cls, trials: Sequence[Zigzags]) -> Zigzags:
        each = np.array([trial.values for trial in trials])
        mean = each.mean(axis=0)
        return Zigzags(mean, (each - mean) / len(each), ErrorGroups.of_trials(len(each)))

    @classmethod
    def report(cls, reading: Zigzags, context: Context) -> Report:
        names = ("zigzag", "zigzag_spread", "zigzag_err", "zigzag_spread_err")
        found = np.append(reading.values + 0.0, reading.groups.error(reading.deviations))
        return Report(fields=dict(zip(names, found.tolist(), strict=True)))


@kernel()
def _add(
    ticks: tuple[Ints | Bytes, ...], gap: int, state: Ints, recent: Floats, sums: Floats
) -> None:
    """The sums and the last four moves are held in tuples, so that they stay in registers."""
    time, bid, ask, breaks = ticks
    moves, last_time, last_bid, last_ask = state[_MOVES], state[_TIME], state[_BID], state[_ASK]
    signs, sides = _four(recent[_SIGNS]), _four(recent[_SIDES])
    sign_sums, side_sums, with_all_lags = _four(sums[_SIGNS]), _four(sums[_SIDES]), 0
    for t in range(len(bid)):
        bid_move, ask_move = bid[t] - last_bid, ask[t] - last_ask
        if moves < 0 or time[t] - last_time > gap or (len(breaks) and breaks[t]):
            moves, signs, sides = 0, (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
        elif bid_move + ask_move:
            sign = float(2 * (bid_move + ask_move > 0) - 1)
            side = (ask_move - bid_move) / (abs(ask_move) + abs(bid_move))
            sign_sums, signs = _with_products(sign_sums, sign, signs)
            side_sums, sides = _with_products(side_sums, side, sides)
            for lag in range(moves if moves < 4 else 0):
                sums[_PAIRS, lag] += 1
            with_all_lags, moves = with_all_lags + (moves >= 4), moves + 1
        last_time, last_bid, last_ask = time[t], bid[t], ask[t]
    state[_MOVES], state[_TIME], state[_BID], state[_ASK] = moves, last_time, last_bid, last_ask
    for lag in range(4):
        recent[_SIGNS, lag], recent[_SIDES, lag] = signs[lag], sides[lag]
        sums[_SIGNS, lag], sums[_SIDES, lag] = sign_sums[lag], side_sums[lag]
        sums[_PAIRS, lag] += with_all_lags


@helper()
def _four(row: Floats) -> Four:
    return row[0], row[1], row[2], row[3]


@helper()
def _with_products(sums: Four, value: float, recent: Four) -> tuple[Four, Four]:
    """The sums and the recent values, once a new value has come."""
    a, b, c, d = recent
    added = (sums[0] + value * a, sums[1] + value * b, sums[2] + value * c, sums[3] + value * d)
    return added, (value, a, b, c)
