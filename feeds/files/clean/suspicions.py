"""Warnings about the ticks that are kept: signs that a result says more of the file than of the
market. As an estimator, it is right for exactly the ticks that a result covers."""

import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.steps import StepBatch, gap_limit
from engine.machine.compiled import kernel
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


# The counts of rows: steps back in time, and the longest; the dated ticks that are earlier than one
# before them, and the line of the first; zero spreads; runs of equal rows, and those of several
# rows that are as long as the run before. Then the kernel's memory.
_BACK, _LONGEST_BACK, _BEHIND, _BEHIND_LINE, _ZERO_SPREADS, _RUNS, _COPIED = range(7)
_TIME, _BID, _ASK, _LATEST, _RUN, _LAST_RUN = range(7, 13)
_FEWEST_COPIED = 20
_NIGHT = 3 * 3600 * SECOND


@dataclass
class Tally:
    """Mids are doubled."""

    ticks: int = 0
    ticks_by_place: Counter[int] = field(default_factory=Counter)
    rows: Ints = field(default_factory=lambda: np.zeros(13, np.int64))
    # With --every, the ticks that the samples stand for, and their steps back.
    sampled: Counter[str] = field(default_factory=Counter)
    pairs: int = 0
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
        self._tally, self._last = Tally(), Batch()
        # Where the last leaps began.
        self._levels = np.zeros(_LEVELS, np.int64)

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        tally, moves = self._tally, steps.returns
        tally.ticks += len(ticks)
        tally.pairs += len(moves)
        _count_rows(ticks.time, ticks.bid, ticks.ask, ticks.series["line"], tally.rows)
        for name in ticks.series.keys() & {QUOTES, STEPS_BACK}:
            tally.sampled[name] += int(ticks.series[name].sum())
        tally.moves += int(np.count_nonzero(moves))
        tally.squares += float(np.einsum("i,i", moves, moves, dtype=float))
        tally.ticks_by_place.update(count_by_place(ticks.series["line"]))
        # Most batches have no move that needs a closer look.
        lowest = min(ticks.bid.min() + ticks.ask.min(), *self._last.bid + self._last.ask, MAX_PRICE)
        notable = min(abs(tally.largest), int(_LEAP_SHARE * lowest))
        if len(moves) and max(moves.max(), -moves.min()) > notable:
            self._look_closer(ticks, moves, np.flatnonzero(np.abs(moves) > notable))
        self._last = ticks.rows(np.array([-1]))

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
        return copy.deepcopy(self._tally)

    @classmethod
    def report(cls, reading: Tally, context: Context) -> Report:
        places = cast(FileSource, context.source).places
        warnings = [
            *_on_times(reading, places, context.settings),
            *_on_rows(reading, places, context),
        ]
        return Report(warnings=[*warnings, *_on_moves(reading, places)])


@kernel()
def _count_rows(times: Ints, bids: Ints, asks: Ints, lines: Ints, counts: Ints) -> None:
    time, bid, ask, latest = counts[_TIME], counts[_BID], counts[_ASK], counts[_LATEST]
    run, last_run = counts[_RUN], counts[_LAST_RUN]
    zero_spreads = runs = copied = 0
    for row in range(len(times)):
        if not run:
            time = latest = times[row]
        if times[row] < latest:
            counts[_BACK] += times[row] < time
            counts[_LONGEST_BACK] = max(counts[_LONGEST_BACK], time - times[row])
            counts[_BEHIND] += times[row] >= FIRST_DATED
            counts[_BEHIND_LINE] = counts[_BEHIND_LINE] or lines[row]
        if (times[row] != time) | (bids[row] != bid) | (asks[row] != ask):
            runs, copied = runs + 1, copied + ((run > 1) & (run == last_run))
            last_run, run = run, 0
        time, bid, ask, run = times[row], bids[row], asks[row], run + 1
        latest, zero_spreads = max(latest, time), zero_spreads + (bid == ask)
    counts[_TIME], counts[_BID], counts[_ASK], counts[_LATEST] = time, bid, ask, latest
    counts[_RUN], counts[_LAST_RUN] = run, last_run
    counts[_ZERO_SPREADS] += zero_spreads
    counts[_RUNS] += runs
    counts[_COPIED] += copied


def _on_times(tally: Tally, places: LineIndex, settings: Settings) -> Iterator[str]:
    ticks = tally.sampled.get(QUOTES, tally.ticks)
    steps_back, behind = tally.sampled.get(STEPS_BACK, tally.rows[_BACK]), tally.rows[_BEHIND]
    is_night = _NIGHT <= tally.rows[_LONGEST_BACK] < DAY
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
            f"Time runs backwards at {places.name(tally.rows[_BEHIND_LINE])}, and {behind:,} of "
            f"{tally.ticks:,} ticks are earlier than one before them. If a part stands twice, cut "
            f"it out; else --sort puts them in the order of time.{night * int(is_night)}"
        )
    if settings.every and tally.pairs < (tally.ticks - 1) / 2:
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
    runs, copied, zero_spreads = tally.rows[[_RUNS, _COPIED, _ZERO_SPREADS]]
    do_copies_count = context.settings.zeros != "drop" and not context.source.from_trades
    if do_copies_count and copied >= max(_FEWEST_COPIED, runs / 4):
        yield (
            f"{tally.ticks - runs:,} of {tally.ticks:,} ticks are copies of the row before, as "
            "when a recorder subscribes again. That takes C(1) to 0 and lowers R(1). --zeros drop "
            "leaves them out, with all other ticks that do not move the mid."
        )
    if tally.ticks > 1 and zero_spreads > 0.99 * tally.ticks:
        yield (
            f"The spread is zero at {zero_spreads:,} of {tally.ticks:,} ticks, so bid and "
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
