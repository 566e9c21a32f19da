"""Warnings about the ticks that are kept: signs that a result says more of the file than of the
market. As an estimator, it is right for exactly the ticks that a result covers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.steps import StepBatch, gap_limit
from engine.settings import Settings
from engine.source import Source
from engine.ticks import MAX_PRICE, PRICE_SCALE, Batch, Ints
from feeds.files.clean.labels import listing
from feeds.files.clean.line_index import FileSource, LineIndex, count_by_place
from feeds.files.order import FIRST_DATED
from feeds.stages.spikes import LEAST_JUMP, MIXED_INSTRUMENTS

# A leap is a move of over this share of the price, and of over this many spreads.
_LEAP_SHARE, _LEAP_SPREADS = 0.0005, 20
# It returns if it ends, to within this share of its size, where one of the last few began.
_NEAR, _LEVELS = 0.05, 8
_FEWEST_RETURNS = 5
# Among fewer moves, one may well be larger than the rest together.
_FEWEST_MOVES = 30


@dataclass
class Tally:
    """Mids are doubled."""

    ticks: int = 0
    ticks_by_place: Counter[int] = field(default_factory=Counter)
    steps_back: int = 0
    # The dated ticks that are earlier than one before them, and the line of the first.
    behind: int = 0
    behind_line: int = 0
    zero_spreads: int = 0
    moves: int = 0
    leaps: int = 0
    returns: int = 0
    # The sums of the squares of all moves, and of the leaps.
    squares: float = 0
    leap_squares: float = 0
    # The largest move, the mid that it starts from, and the line that it leads to.
    largest: int = 0
    largest_from: int = 0
    largest_line: int = 0


class Suspicions(Estimator[Tally]):
    def __init__(self, settings: Settings, source: Source) -> None:
        self._gap = gap_limit(settings.split_gap)
        self._tally, self._last, self._latest = Tally(), Batch(), 0
        # Where the last leaps began.
        self._levels = np.zeros(_LEVELS, np.int64)

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        tally, moves = self._tally, steps.returns
        tally.ticks += len(ticks)
        self._see_times(ticks)
        tally.zero_spreads += int(np.count_nonzero(ticks.bid == ticks.ask))
        tally.moves += int(np.count_nonzero(moves))
        tally.squares += float(np.einsum("i,i", moves, moves, dtype=float))
        tally.ticks_by_place.update(count_by_place(ticks.series["line"]))
        # Most batches have no move that needs a closer look.
        lowest = min(ticks.bid.min() + ticks.ask.min(), *self._last.bid + self._last.ask, MAX_PRICE)
        notable = min(abs(tally.largest), int(_LEAP_SHARE * lowest))
        if len(moves) and max(moves.max(), -moves.min()) > notable:
            self._look_closer(ticks, moves, np.flatnonzero(np.abs(moves) > notable))
        self._last = ticks.rows(np.array([-1]))

    def _see_times(self, ticks: Batch) -> None:
        tally, time, latest = self._tally, ticks.time, ticks.time[-1:]
        steps_back = int(np.count_nonzero(time[1:] < time[:-1]) + np.sum(time[0] < self._last.time))
        if steps_back or time[0] < self._latest:
            latest = np.maximum(np.maximum.accumulate(time), self._latest)
            behind = ticks.series["line"][(time < latest) & (time >= FIRST_DATED)]
            if len(behind) and not tally.behind:
                tally.behind_line = int(behind[0])
            tally.behind += len(behind)
        tally.steps_back += steps_back
        self._latest = int(latest[-1])

    def _look_closer(self, ticks: Batch, moves: Ints, which: Ints) -> None:
        tally, ends, last = self._tally, which, self._last if len(self._last) else ticks
        if len(moves) < len(ticks):
            is_spanned = np.diff(ticks.time, prepend=last.time[0]) <= self._gap
            is_spanned &= True if ticks.breaks is None else ticks.breaks == 0
            is_spanned[0] &= len(self._last) > 0
            ends = np.flatnonzero(is_spanned)[which]
        moves, mids = moves[which], ticks.bid[ends] + ticks.ask[ends]
        sizes, starts = np.abs(moves).astype(float), mids - moves
        if abs(moves[top := np.argmax(sizes)]) > abs(tally.largest):
            tally.largest, tally.largest_from = int(moves[top]), int(starts[top])
            tally.largest_line = int(ticks.series["line"][ends[top]])
        before = np.where(
            ends, ticks.ask[ends - 1] - ticks.bid[ends - 1], last.ask[0] - last.bid[0]
        )
        spreads = np.minimum(before, ticks.ask[ends] - ticks.bid[ends])
        leaps = (sizes > _LEAP_SHARE * starts) & (sizes > 2.0 * _LEAP_SPREADS * spreads)
        levels, sizes = np.append(self._levels, starts[leaps]), sizes[leaps]
        distances = np.abs(sliding_window_view(levels, _LEVELS)[:-1] - mids[leaps, None])
        tally.returns += int(np.sum(distances.min(axis=1) < _NEAR * sizes))
        tally.leaps += len(sizes)
        tally.leap_squares += float(np.sum(sizes**2))
        self._levels = levels[-_LEVELS:]

    def read(self) -> Tally:
        return replace(self._tally, ticks_by_place=self._tally.ticks_by_place.copy())

    @classmethod
    def report(cls, reading: Tally, context: Context) -> Report:
        places = cast(FileSource, context.source).places
        return Report(warnings=[*_on_rows(reading, places), *_on_moves(reading, places)])


def _on_rows(tally: Tally, places: LineIndex) -> Iterator[str]:
    venues, by_venue = places.venues(), Counter[str]()
    for place, count in tally.ticks_by_place.items():
        by_venue[venues[place]] += count
    del by_venue[""]
    if len(by_venue) > 1:
        yield (
            f"The quotes come from {len(by_venue)} venues: {listing(by_venue)}. Pooled, they "
            "bounce between the venues' prices, which distorts C and R. Pick one, as in "
            f"--venue {max(sorted(by_venue), key=by_venue.__getitem__)}."
        )
    if tally.steps_back > tally.ticks / 100:
        yield (
            f"Time runs backwards at {tally.steps_back:,} of {tally.ticks:,} ticks, which are "
            "taken in the file's order. --sort puts them in the order of time."
        )
    elif tally.behind > tally.ticks / 4:
        yield (
            f"Time runs backwards at {places.name(tally.behind_line)}, and {tally.behind:,} of "
            f"{tally.ticks:,} ticks are earlier than one before them. If a part stands twice, cut "
            "it out; else --sort puts them in the order of time."
        )
    if tally.ticks > 1 and tally.zero_spreads > 0.99 * tally.ticks:
        yield (
            f"The spread is zero at {tally.zero_spreads:,} of {tally.ticks:,} ticks, so bid and "
            "ask seem to be one price, such as the last trade's, written twice. Export both "
            "sides, or name their columns with --columns."
        )


def _on_moves(tally: Tally, places: LineIndex) -> Iterator[str]:
    half = tally.squares / 2
    leaps_dominate = tally.leap_squares > half
    jumps_dominate = leaps_dominate and abs(tally.largest) > LEAST_JUMP * tally.largest_from
    if tally.largest**2 > half and (tally.moves >= _FEWEST_MOVES or jumps_dominate):
        opening = f"One move makes {tally.largest**2 / tally.squares:.0%} of the variance:"
    elif leaps_dominate and tally.returns >= max(_FEWEST_RETURNS, tally.leaps / 2):
        yield (
            f"Prices alternate between levels {tally.leaps:,} times, as at "
            f"{places.name(tally.largest_line)}. That is most often {MIXED_INSTRUMENTS}"
        )
        return
    elif jumps_dominate and tally.leaps <= max(tally.ticks / 100, 2):
        share = tally.leap_squares / tally.squares
        opening = f"{tally.leaps:,} moves make {share:.0%} of the variance. In the largest,"
    else:
        return
    before, after = (
        mid / (2 * PRICE_SCALE) for mid in (tally.largest_from, tally.largest_from + tally.largest)
    )
    yield (
        f"{opening} the mid goes from {before:.10g} to {after:.10g} at "
        f"{places.name(tally.largest_line)}. For a pause such as a weekend, use --split-gap; for "
        "a split or another instrument, --from and --to."
    )
