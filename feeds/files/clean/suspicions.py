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
from engine.ticks import MAX_PRICE, PRICE_SCALE, QUOTES, SECOND, STEPS_BACK, Batch, Ints
from feeds.files.clean.labels import listing
from feeds.files.clean.line_index import FileSource, LineIndex, count_by_place
from feeds.files.order import FIRST_DATED
from feeds.stages.hours import DAY
from feeds.stages.spikes import LEAST_JUMP, MIXED_INSTRUMENTS

# A leap is a move of over this share of the price, and of over this many spreads.
_LEAP_SHARE, _LEAP_SPREADS = 0.0005, 20
# It returns if it ends, to within this share of its size, where one of the last few began.
_NEAR, _LEVELS = 0.05, 8
_FEWEST_RETURNS = 5
# Among fewer moves, one may well be larger than the rest together.
_FEWEST_MOVES = 30
_FEWEST_REGULAR = 15
# A step back of this much, and of under a day, may lead from a night session to its day.
_NIGHT = 3 * 3600 * SECOND


@dataclass
class Tally:
    """The counts that the warnings rest on. Mids and moves are doubled, as bid + ask."""

    ticks: int = 0
    ticks_by_place: Counter[int] = field(default_factory=Counter)
    # With --every the ticks are samples, but these two count the input's own.
    quotes: int = 0
    steps_back: int = 0
    longest_back: int = 0
    # The dated ticks that are earlier than one before them, and the line of the first.
    behind: int = 0
    behind_line: int = 0
    zero_spreads: int = 0
    # Ticks equal to the one before; their runs; and those that come at the same distance again.
    copies: int = 0
    runs: int = 0
    regular_runs: int = 0
    pairs: int = 0
    # Counted only up to the fewest that are needed.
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
        # The numbers of the last copy, and of the first copies of the last two runs.
        self._last_copy, self._run_starts = -1, np.empty(0, np.int64)

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        tally, moves = self._tally, steps.returns
        self._see_times(ticks)
        self._see_copies(ticks)
        tally.ticks, tally.pairs = tally.ticks + len(ticks), tally.pairs + len(moves)
        tally.zero_spreads += int(np.count_nonzero(ticks.bid == ticks.ask))
        if tally.moves < _FEWEST_MOVES:
            tally.moves = min(tally.moves + int(np.count_nonzero(moves)), _FEWEST_MOVES)
        tally.squares += float(np.einsum("i,i", steps.move, steps.move))
        tally.ticks_by_place.update(count_by_place(ticks.series["line"]))
        # Most batches have no move that needs a closer look.
        lowest = min(ticks.bid.min() + ticks.ask.min(), *self._last.bid + self._last.ask, MAX_PRICE)
        notable = min(abs(tally.largest), int(_LEAP_SHARE * lowest))
        if len(moves) and max(moves.max(), -moves.min()) > notable:
            self._look_closer(ticks, moves, np.flatnonzero(np.abs(moves) > notable))
        self._last = ticks.rows(np.array([-1]))

    def _see_times(self, ticks: Batch) -> None:
        tally, time, latest = self._tally, ticks.time, ticks.time[-1:]
        steps_back = 0
        if time[0] < self._latest or (time[1:] < time[:-1]).any():
            back = -np.diff(np.append(self._last.time, time))
            steps_back = int(np.count_nonzero(back > 0))
            tally.longest_back = int(back.max(initial=tally.longest_back))
            latest = np.maximum(np.maximum.accumulate(time), self._latest)
            behind = ticks.series["line"][(time < latest) & (time >= FIRST_DATED)]
            if len(behind) and not tally.behind:
                tally.behind_line = int(behind[0])
            tally.behind += len(behind)
        tally.quotes += int(np.sum(ticks.series.get(QUOTES, len(ticks))))
        tally.steps_back += int(np.sum(ticks.series.get(STEPS_BACK, steps_back)))
        self._latest = int(latest[-1])

    def _see_copies(self, ticks: Batch) -> None:
        is_copy = np.ones(len(ticks), bool)
        for name in ("time", "bid", "ask"):
            values, last = getattr(ticks, name), getattr(self._last, name)
            is_copy[0] &= values[0] in last
            is_copy[1:] &= values[1:] == values[:-1]
            if not is_copy.any():
                return
        copies = np.flatnonzero(is_copy) + self._tally.ticks
        starts = np.append(self._run_starts, copies[np.diff(copies, prepend=self._last_copy) > 1])
        self._tally.copies += len(copies)
        self._tally.runs += len(starts) - len(self._run_starts)
        self._tally.regular_runs += int(np.count_nonzero(np.diff(starts, 2) == 0))
        self._last_copy, self._run_starts = int(copies[-1]), starts[-2:]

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
        checks = (_on_times, _on_rows, _on_moves)
        return Report(warnings=[text for on in checks for text in on(reading, places, context)])


def _on_times(tally: Tally, places: LineIndex, context: Context) -> Iterator[str]:
    ticks, steps_back, behind = tally.quotes, tally.steps_back, tally.behind
    is_night = _NIGHT <= tally.longest_back < DAY
    night = (
        " But a night session may stand before its day under that day's date, and is then in the "
        "right order."
    )
    if steps_back > ticks / 100 and not (is_night and steps_back == 1):
        yield (
            f"Time runs backwards at {steps_back:,} of {ticks:,} ticks, which are "
            "taken in the file's order. --sort puts them in the order of time."
        )
    elif behind > tally.ticks / (100 if is_night else 4):
        yield (
            f"Time runs backwards at {places.name(tally.behind_line)}, and {behind:,} of "
            f"{tally.ticks:,} ticks are earlier than one before them. If a part stands twice, cut "
            f"it out; else --sort puts them in the order of time.{night * is_night}"
        )
    if context.settings.every and tally.pairs < (tally.ticks - 1) / 2:
        yield (
            f"{tally.ticks - 1 - tally.pairs:,} of the {tally.ticks:,} samples of --every follow a "
            "pause that no pair spans, so the curves have few lags or none. Give a --split-gap "
            "longer than the pauses, such as 4d for days, and no --hours."
        )


def _on_rows(tally: Tally, places: LineIndex, context: Context) -> Iterator[str]:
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
    originals, zero_spreads = tally.ticks - tally.copies, tally.zero_spreads
    do_copies_count = context.settings.zeros != "drop" and not context.source.from_trades
    # Among copies that come by chance, it takes more regular ones to stand out.
    share = 0.01 if tally.regular_runs > 0.8 * tally.runs else 0.25
    if do_copies_count and tally.regular_runs >= max(_FEWEST_REGULAR, share * originals):
        yield (
            f"{tally.copies:,} of {tally.ticks:,} ticks are copies of the row before, as "
            "when a recorder subscribes again. That takes C(1) to 0 and lowers R(1). --zeros drop "
            "leaves them out, with all other ticks that do not move the mid."
        )
    if tally.ticks > 1 and zero_spreads > 0.99 * tally.ticks:
        yield (
            f"The spread is zero at {zero_spreads:,} of {tally.ticks:,} ticks, so bid and "
            "ask seem to be one price, such as the last trade's, written twice. Export both "
            "sides, or name their columns with --columns."
        )


def _on_moves(tally: Tally, places: LineIndex, _: Context) -> Iterator[str]:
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
