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
from engine.machine.compiled import kernel
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch, Bytes, Floats, Ints

_WEIGHTS = np.array([-1, 3, -3, 1]) / 8
# The rows of the sums by lag, and of the last four moves. A move that exists counts 1 in _PAIRS.
_SIGNS, _SIDES, _PAIRS = range(3)
_SEEN, _TIME, _BID, _ASK = range(4)


class Zigzags(NamedTuple):
    # The zigzag of the signs and of s, and how far each group pulls them.
    values: Floats
    deviations: Floats
    groups: ErrorGroups


class Zigzag(Estimator[Zigzags]):
    def __init__(self, settings: Settings, source: Source) -> None:
        self._gap, self._blocks = gap_limit(settings.split_gap), Blocks((3, len(_WEIGHTS)))
        self._last_tick, self._last_moves = np.zeros(4, np.int64), np.zeros((3, len(_WEIGHTS)))

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        columns = (ticks.time, ticks.bid, ticks.ask, breaks_of(ticks))
        for part in self._blocks.parts(len(ticks)):
            own = tuple(column[part] for column in columns)
            _add(own, self._gap, self._last_tick, self._last_moves, self._blocks.current)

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
    ticks: tuple[Ints | Bytes, ...], gap: int, last_tick: Ints, last_moves: Floats, sums: Floats
) -> None:
    time, bid, ask, breaks = ticks
    seen, last_time = last_tick[_SEEN], last_tick[_TIME]
    last_bid, last_ask = last_tick[_BID], last_tick[_ASK]
    for t in range(len(bid)):
        bid_move, ask_move = bid[t] - last_bid, ask[t] - last_ask
        if not seen or time[t] - last_time > gap or (len(breaks) and breaks[t]):
            for row in range(3):
                for lag in range(4):
                    last_moves[row, lag] = 0
        elif bid_move + ask_move:
            sign = 1.0 if bid_move + ask_move > 0 else -1.0
            side = (ask_move - bid_move) / (abs(ask_move) + abs(bid_move))
            for row, value in enumerate((sign, side, 1.0)):
                carried = value
                for lag in range(4):
                    sums[row, lag] += value * last_moves[row, lag]
                    last_moves[row, lag], carried = carried, last_moves[row, lag]
        seen, last_time, last_bid, last_ask = 1, time[t], bid[t], ask[t]
    last_tick[_SEEN], last_tick[_TIME] = seen, last_time
    last_tick[_BID], last_tick[_ASK] = last_bid, last_ask
