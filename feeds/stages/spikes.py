"""Drop spikes: ticks at which the mid leaps far away, and is soon back.

A jump is a move of over 0.3%, and of over 50 times both the usual spread and the usual move of
the ticks around it. It is a spike if the mid is back within five ticks, or if the input starts or
ends before five more show that the new level lasts. docs/faults.md has the rule in full.
"""

from collections.abc import Callable

import numpy as np

from engine.machine.compiled import helper, kernel
from engine.ticks import PRICE_SCALE, Batch, Bytes, Floats, Ints, Skip, join
from feeds.stages.batches import chain, cut, with_notes, without

LEAST_JUMP = 0.003
_TIMES_USUAL = 50
_LONGEST = 5
_RECENT = 50
# Of so many ticks, a spike is the lesser half.
_FEWEST = 2 * _LONGEST + 1
# The mid is back once this share of the jump is left.
_BACK = 0.2
_NAMED = 5
# So many, and one tick in a hundred, are no longer accidents.
_MANY = 10


class Spikes:
    """Holds a suspect tick back until the next few settle it. `place` names a tick's line."""

    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place
        self._recent = self._held = Batch()
        self._is_rough = self._is_new_input = self._has_warned = False
        self._seen = self._dropped = 0

    def drop_spikes(self, batch: Batch, is_rough: bool = True) -> Batch:
        """The ticks that are settled. Unless `is_rough`, none is far from the one before it."""
        if self._is_new_input and len(batch):
            self._is_new_input = False
            mids = _mids(join([self._recent.rows(slice(-1, None)), batch.rows(slice(1))]))
            if abs(mids[-1] - mids[0]) > LEAST_JUMP * mids[0]:
                self._recent = Batch()
        self._is_rough |= is_rough
        self._held = chain([self._held, batch])
        return self._settle(ended=False)

    def end_input(self) -> Batch:
        self._is_new_input = True
        return self._settle(ended=True)

    def stop_waiting(self) -> Batch:
        """The first ticks of an input that has gone quiet, if there are two and all agree."""
        return self._settle(ended=len(self._held) > 1 and not self._is_rough)

    def _settle(self, ended: bool) -> Batch:
        held, known = self._held, len(self._recent)
        if len(held) and not known:
            if len(held) <= _LONGEST and not ended:
                return Batch()
            first = _mids(held.rows(slice(_LONGEST + 1)))  # Small moves may add up to a jump.
            self._is_rough |= bool(np.ptp(first) > LEAST_JUMP * first.min())
        count, spikes = len(held), np.empty(0, np.int64)
        if self._is_rough and count:
            bid = np.append(self._recent.bid, held.bid)
            ask = np.append(self._recent.ask, held.ask)
            marks, work = np.zeros(len(bid), np.uint8), np.empty((2, len(bid)))
            count = _mark_spikes(bid, ask, known, ended, work[0], work[1], marks) - known
            spikes = np.flatnonzero(marks[known : known + count])
        settled, self._held = cut(held, count)
        self._is_rough &= len(self._held) > 0
        kept = without(with_notes(settled, self._notes(settled, spikes)), spikes, Skip.BAD)
        self._seen, self._dropped = self._seen + count, self._dropped + len(spikes)
        last = slice(-_RECENT, None)
        self._recent = join([self._recent, kept.rows(last)]).rows(last)
        return kept

    def _notes(self, ticks: Batch, spikes: Ints) -> list[tuple[int, str]]:
        notes = []
        for at in spikes[: max(_NAMED - self._dropped, 0)].tolist():
            bid, ask = ticks.bid[at] / PRICE_SCALE, ticks.ask[at] / PRICE_SCALE
            note = (
                f"Dropped {self._place(ticks.series['line'][at])} as a spike: bid {bid:.10g} and "
                f"ask {ask:.10g} are far from the ticks around. --spikes keep keeps it."
            )
            notes.append((at, note))
        if len(spikes) and not self._has_warned:
            dropped = self._dropped + np.arange(1, len(spikes) + 1)
            many = np.flatnonzero((dropped >= _MANY) & (100 * dropped > self._seen + spikes + 1))
            if len(many):
                self._has_warned, at = True, int(spikes[many[0]])
                note = (
                    f"By {self._place(ticks.series['line'][at])}, {dropped[many[0]]:,} of "
                    f"{self._seen + at + 1:,} ticks are spikes. Prices that alternate between "
                    f"levels are most often {MIXED_INSTRUMENTS}"
                )
                notes.append((at, note))
        return notes


MIXED_INSTRUMENTS = (
    "several instruments or venues in one file. Separate them, or name their column with "
    "--columns and pick one with --symbol or --venue."
)


def _mids(ticks: Batch) -> Floats:
    return (ticks.bid + ticks.ask) / 2


@kernel()
def _mark_spikes(
    bid: Ints, ask: Ints, known: int, ended: bool, mids: Floats, spreads: Floats, marks: Bytes
) -> int:
    """Judge the ticks after the `known` sound ones. Returns the first that has to wait.

    `mids` and `spreads` are filled with those of the sound ticks, and then of the few in doubt.
    """
    tick = kept = 0
    while tick < len(bid):
        mid = (bid[tick] + ask[tick]) / 2
        level, needed = mids[kept - 1] if kept else mid, max(_LONGEST + 1, _FEWEST - kept)
        jump, is_first = abs(mid - level), kept == 0 and tick < _LONGEST
        is_open = tick >= known and (is_first or jump > LEAST_JUMP * level)
        ahead = min(len(bid) - tick, needed) if is_open else 1
        missing = 0 if ended else needed - ahead
        for i in range(ahead):
            mids[kept + i] = (bid[tick + i] + ask[tick + i]) / 2
            spreads[kept + i] = abs(ask[tick + i] - bid[tick + i])
        if is_open and is_first:
            jump = _distance_from_most(mids, ahead, missing)
        dropped = 0
        if (
            is_open
            and jump > LEAST_JUMP * level
            and _may_be_unusual(jump, mids, spreads, max(kept - _RECENT, 0), kept + ahead, missing)
        ):
            if missing:
                return tick if kept else 0
            dropped = 1
            while kept and dropped < ahead and abs(mids[kept + dropped] - level) > _BACK * jump:
                dropped += 1
            if dropped > _LONGEST:
                dropped = 0
        for i in range(dropped):
            marks[tick + i] = 1
        tick += max(dropped, 1)
        kept += dropped == 0
    return tick


@helper()
def _distance_from_most(mids: Floats, count: int, missing: int) -> float:
    """The median distance of the first mid from all, if the missing ones are far away."""
    median = 1e30
    for i in range(count):
        distance, within = abs(mids[i] - mids[0]), 0
        for j in range(count):
            within += abs(mids[j] - mids[0]) <= distance
        if 2 * within >= count + missing:
            median = min(median, distance)
    return median


@helper()
def _may_be_unusual(
    jump: float, mids: Floats, spreads: Floats, first: int, end: int, missing: int
) -> bool:
    # By how many the wide spreads outnumber the others, and the large moves the small.
    usual, wide, large = jump / _TIMES_USUAL, 0, 0
    for i in range(first, end):
        wide += 1 if spreads[i] >= usual else -1
    for i in range(first + 1, end if wide < missing else 0):
        move = abs(mids[i] - mids[i - 1])
        large += 1 if move >= usual else -1 if move else 0
    return wide < missing and large <= missing + 2  # Two large moves are the spike's own.
