"""The run block by block: its mid, its spread, C(1) and R(1), to show the market changing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.blocks import Blocks
from engine.estimators.steps import StepBatch
from engine.machine.compiled import kernel
from engine.settings import Settings
from engine.source import Source
from engine.ticks import PRICE_SCALE, Batch, Bytes, Floats, Ints, time_text

_MIDS, _SPREADS, _STEPS, _IMPACTS, _PAIRS, _SIGNS = _SUMS = range(6)


class BlockSums(NamedTuple):
    ticks: int
    length: int
    sums: Floats
    # The times of each block's first tick and last.
    starts: tuple[int, ...]
    ends: tuple[int, ...]


class Timeline(Estimator[BlockSums]):
    """A step, and a pair of steps, belong to the block of the last tick that they need."""

    windowed = False

    def __init__(self, settings: Settings, source: Source) -> None:
        self._blocks = Blocks((len(_SUMS),))
        self._starts: list[int] = []
        self._ends: list[int] = []
        self._length, self._last_sign = self._blocks.length, 0.0

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        for part in self._blocks.parts(len(ticks)):
            self._follow_merging()
            if self._blocks.items % self._length == 0:
                self._starts.append(int(ticks.time[part.start]))
                self._ends.append(0)
            self._ends[-1] = int(ticks.time[part.stop - 1])
            own = slice(*np.searchsorted(steps.end, np.array([part.start, part.stop], np.int32)))
            self._last_sign = _add(
                (ticks.bid[part], ticks.ask[part]),
                (steps.sign[own], steps.move[own], steps.fresh[own]),
                self._last_sign,
                self._blocks.current,
            )
        self._follow_merging()

    def read(self) -> BlockSums:
        sums = self._blocks.used()[: len(self._starts)].copy()
        return BlockSums(self._blocks.items, self._length, sums, (*self._starts,), (*self._ends,))

    @classmethod
    def pool(cls, trials: Sequence[BlockSums]) -> BlockSums:
        return trials[0]  # The same trial as the tape shows.

    @classmethod
    def report(cls, reading: BlockSums, context: Context) -> Report:
        sums, first = reading.sums.T, np.arange(0, reading.ticks, reading.length)
        ticks = np.minimum(reading.ticks - first, reading.length)
        start, end = (
            np.array([time_text(time) for time in times], object)
            if context.source.has_clock and times
            else np.full(len(times), np.nan)
            for times in (reading.starts, reading.ends)
        )
        with np.errstate(invalid="ignore"):
            table = {
                "first_tick": first,
                "ticks": ticks,
                "start": start,
                "end": end,
                "mid": sums[_MIDS] / ticks / (2 * PRICE_SCALE),
                "spread_mean": sums[_SPREADS] / ticks / PRICE_SCALE,
                "C1": sums[_SIGNS] / sums[_PAIRS],
                "R1": sums[_IMPACTS] / sums[_STEPS] / (2 * PRICE_SCALE),
            }
        return Report({"timeline": table})

    def _follow_merging(self) -> None:
        if self._length < self._blocks.length:
            self._starts, self._ends = self._starts[::2], self._ends[1::2]
            self._length = self._blocks.length


@kernel()
def _add(
    quotes: tuple[Ints, Ints], steps: tuple[Floats, Floats, Bytes], last_sign: float, sums: Floats
) -> float:
    (bid, ask), (sign, move, fresh) = quotes, steps
    mids, spreads, impacts = sums[_MIDS], sums[_SPREADS], sums[_IMPACTS]
    for t in range(len(bid)):
        mids += bid[t] + ask[t]
        spreads += ask[t] - bid[t]
    pairs, signs = 0, 0.0
    for s in range(len(sign)):
        impacts += sign[s] * move[s]
        signs += sign[s] * (0.0 if fresh[s] else last_sign)
        pairs += 1 - fresh[s]
        last_sign = sign[s]
    sums[_MIDS], sums[_SPREADS], sums[_IMPACTS] = mids, spreads, impacts
    sums[_STEPS] += len(sign)
    sums[_PAIRS] += pairs
    sums[_SIGNS] += signs
    return last_sign
