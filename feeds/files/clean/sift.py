"""The one pass over the rows: carry unchanged sides, and drop and count what is not a tick."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.machine.compiled import helper, kernel
from engine.ticks import Batch, Bytes, Ints, Signs, Skip
from feeds.files.clean.line_index import LineIndex
from feeds.files.options import ReadOptions, parse_moment
from feeds.files.rows import CAUSES, CURES, UNCHANGED, Fault
from feeds.stages.hours import DAY, Hours

# What a row may be marked as: not wanted; half of a quote; or counted elsewhere, as a fill is.
UNWANTED, FIRST_HALF, NOT_MINE = 1, 2, 3
_BAD_ROWS_NAMED = 5
# After this many rows, a majority of bad or crossed ones is not just a rough start.
_ENOUGH_TO_JUDGE = 100_000
_ANY_TIME = np.iinfo(np.int64)
_CROSSED, _ONE_SIDED, _FILTERED = map(int, (Skip.CROSSED, Skip.ONE_SIDED, Skip.FILTERED))
# A move of under 2^-9 of the price is surely less than a spike's.
_CALM_BITS = 9
# A side is absent, and not just unchanged, once it is missing from this many rows on end, plus as
# many as lacked a side before them, up to a limit.
_FEWEST_ABSENT, _SURELY_ABSENT = 20, 200
# The kernels' state: the standing bid and ask; the last tick's doubled mid; the rows that lacked a
# side; the length of the present run of those, negative if they lack the bid, and its first line;
# and where the first side to stay absent was found.
_BID, _ASK, _MID, _LACKING, _RUN, _RUN_LINE, _ABSENT_RUN, _ABSENT_LINE, _ABSENT_AT = range(9)


class RowArrays(NamedTuple):
    time: Ints
    bid: Ints
    ask: Ints
    line: Ints
    # Empty if no row is marked.
    marks: Bytes
    # Empty unless the input gives each row's sign.
    sign: Signs = np.empty(0, np.int8)

    def as_batch(self, which: slice | NDArray[np.bool_] = slice(None)) -> Batch:
        signal = self.sign[which] if len(self.sign) else None
        series = {"line": self.line[which]}
        return Batch(self.time[which], self.bid[which], self.ask[which], signal, series)


class Sifted(NamedTuple):
    batch: Batch
    skipped_rows: Ints
    # Whether any tick is far enough from the one before it to be worth a look for spikes.
    is_rough: bool
    # To be raised once the batch has been handed on.
    failure: InputError | None


class Sifter:
    def __init__(self, options: ReadOptions, places: LineIndex) -> None:
        self._options, self._places = options, places
        start = parse_moment(options.from_) if options.from_ else _ANY_TIME.min
        end = parse_moment(options.to) if options.to else _ANY_TIME.max
        hours = Hours.parse(options.hours) if options.hours else Hours(0, DAY)
        self._rules = (start, end, *hours, options.crossed == "keep")
        self._state = np.zeros(9, np.int64)
        self.ticks = 0
        self.skipped: Counter[int] = Counter()
        # The present input, which is judged on its own: its name, and its rows by their fate.
        self._input = ""
        self._fates: Counter[int] = Counter()

    def begin_input(self, name: str) -> None:
        self.judge_input()
        self._input, self._fates = name, Counter()

    def sift(self, columns: RowArrays, excerpt: Callable[[int], str] | None) -> Sifted:
        """Modifies `columns` in place."""
        start, end, _, length, _ = self._rules
        if len(columns.bid) and not len(columns.marks) and length == DAY:
            are_ticks, is_rough = _all_rows_valid(*columns[:3], start, end, self._state)
            if are_ticks:
                self.ticks += len(columns.bid)
                self._fates[0] += len(columns.bid)
                return Sifted(columns.as_batch(), np.empty(0, np.int64), is_rough, None)
        was_absent = self._state[_ABSENT_RUN]
        skips = np.empty((4, len(columns.bid)), np.int64)
        count, skipped, is_rough = _sift(*columns[:5], self._rules, self._state, skips)
        at, fate, row, line = skips[:, :skipped].copy()
        notes, failure = [], None
        for skip in np.flatnonzero(fate < 0)[: max(_BAD_ROWS_NAMED - self.skipped[Skip.BAD], 0)]:
            place, cause = self._places.name(line[skip]), CAUSES[fate[skip]]
            text = f": {excerpt(row[skip])[:80]}" if excerpt else ""
            if self._options.strict:
                why = "" if fate[skip] == Fault.UNREADABLE else f" It {cause}."
                failure = InputError(f"Cannot read {place}{text}.{why} Mend it, or drop --strict.")
                count, at, fate, row = int(at[skip]), at[:skip], fate[:skip], row[:skip]
                break
            notes.append((int(at[skip]), f"Skipped {place}, which {cause}{text}"))
        if not self.skipped[Skip.CROSSED] and Skip.CROSSED in fate:
            skip = np.argmax(fate == Skip.CROSSED)
            place = self._places.name(line[skip])
            note = f"Rows with the ask below the bid are dropped, the first at {place}."
            notes.append((int(at[skip]), f"{note} --crossed keep keeps them."))
        self._count(count, fate)
        self.judge_input(at_least=_ENOUGH_TO_JUDGE)
        if self._state[_ABSENT_RUN] != was_absent and not failure:
            notes.append((int(self._state[_ABSENT_AT]), self._absent_side()))
        sign = np.delete(columns.sign, row) if len(columns.sign) else columns.sign
        batch = columns._replace(sign=sign).as_batch(slice(count))
        reasons = np.maximum(fate, Skip.BAD)
        batch = replace(batch, skip_at=at, skip_reason=reasons, notes=tuple(sorted(notes)))
        return Sifted(batch, row, is_rough, failure)

    def set_aside(self, columns: RowArrays) -> tuple[Batch, RowArrays]:
        """The rows that may give ticks once they are sorted, as they are; and the others, to sift.

        Those of the day before --from are kept, since their sides may still stand.
        """
        start, end, *_ = self._rules
        marks = np.resize(columns.marks, len(columns.bid))
        is_quote = (marks == 0) & ((columns.bid > 0) | (columns.ask > 0))
        is_kept = (
            is_quote & (max(start - DAY, _ANY_TIME.min) <= columns.time) & (columns.time < end)
        )
        marks[is_quote], marks[is_kept] = UNWANTED, NOT_MINE
        self._fates[0] += int(is_kept.sum())
        return columns.as_batch(is_kept), columns._replace(marks=marks, sign=columns.sign[:0])

    def _absent_side(self) -> str:
        side = "ask" if self._state[_ABSENT_RUN] > 0 else "bid"
        return (
            f"From {self._places.name(self._state[_ABSENT_LINE])}, row after row has no {side}, "
            "and the last one is kept. If that side was empty, as at a price limit, these mids are "
            "false: leave them out with --from or --to."
        )

    def _count(self, ticks: int, fates: Ints) -> None:
        self.ticks += ticks
        self._fates[0] += ticks
        for fate, count in enumerate(np.bincount(fates - min(Fault)).tolist(), min(Fault)):
            self._fates[fate] += count
            self.skipped[max(fate, Skip.BAD)] += count

    def judge_input(self, at_least: int = 1) -> None:
        rows, bad = self._fates.total(), sum(self._fates[fault] for fault in Fault)
        if rows >= at_least and bad > rows / 2:
            fault = max(Fault, key=self._fates.__getitem__)
            raise InputError(
                f"{self._input}: {self._fates[fault]:,} of {rows:,} rows {CAUSES[fault]}. "
                f"{CURES[fault]} --strict names the first.",
                retry=["--strict"],
            )
        rows -= self._fates[Skip.FILTERED]
        if rows >= at_least and self._fates[Skip.CROSSED] > rows / 2:
            raise InputError(
                f"{self._input}: most asks are below their bids, so the columns seem swapped. "
                "Name them with --columns, or take them as they are.",
                retry=["--crossed", "keep"],
            )


@helper()
def _is_far(mid: int, before: int) -> bool:
    return (abs(mid - before) > before >> _CALM_BITS) & (before > 0)


@kernel()
def _all_rows_valid(
    times: Ints, bids: Ints, asks: Ints, start: int, end: int, state: Ints
) -> tuple[bool, bool]:
    """Whether every row is a tick as it stands, as is usual; and whether they are rough.

    Without branches or writes, this takes a fifth of the time of sifting.
    """
    are_ticks, is_rough = True, _is_far(bids[0] + asks[0], state[_MID])
    for row in range(len(bids)):
        is_inside = (start <= times[row]) & (times[row] < end)
        are_ticks &= (bids[row] > 0) & (asks[row] >= bids[row]) & is_inside
    for row in range(len(bids) - 1):
        is_rough |= _is_far(bids[row + 1] + asks[row + 1], bids[row] + asks[row])
    if are_ticks:
        state[_BID], state[_ASK], state[_MID] = bids[-1], asks[-1], bids[-1] + asks[-1]
        state[_RUN] = 0
    return are_ticks, is_rough


@helper()
def _count_lacking(lacking: int, ticks: int, state: Ints) -> None:
    state[_RUN] += lacking
    state[_LACKING] += 1
    run = abs(state[_RUN])
    if (
        run >= min(_FEWEST_ABSENT + state[_LACKING] - run, _SURELY_ABSENT)
        and not state[_ABSENT_RUN]
    ):
        state[_ABSENT_RUN], state[_ABSENT_LINE] = state[_RUN], state[_RUN_LINE]
        state[_ABSENT_AT] = ticks


@kernel()
def _sift(
    times: Ints,
    bids: Ints,
    asks: Ints,
    lines: Ints,
    marks: Bytes,
    rules: tuple[int, int, int, int, bool],
    state: Ints,
    skips: Ints,
) -> tuple[int, int, bool]:
    """Move the ticks to the front of the columns, and list the other rows in `skips`."""
    start, end, opening, length, keep_crossed = rules
    bid, ask, mid = state[_BID], state[_ASK], state[_MID]
    count = skipped = 0
    is_rough = False
    for row in range(len(bids)):
        mark, time, fate = marks[row] if len(marks) else 0, times[row], 0
        if mark == NOT_MINE:
            continue
        if mark == UNWANTED or bids[row] == asks[row] == UNCHANGED:
            fate = _FILTERED
        elif bids[row] < 0:
            fate = bids[row]
        else:
            bid = bid if bids[row] == UNCHANGED else bids[row]
            ask = ask if asks[row] == UNCHANGED else asks[row]
            is_closed = length < DAY and (time - opening) % DAY >= length
            if mark == FIRST_HALF or is_closed or not start <= time < end:
                fate = _FILTERED
            elif bid == UNCHANGED or ask == UNCHANGED:
                fate = _ONE_SIDED
            elif ask < bid and not keep_crossed:
                fate = _CROSSED
            lacking = int(asks[row] == UNCHANGED) - int(bids[row] == UNCHANGED)
            if lacking * state[_RUN] <= 0:
                state[_RUN], state[_RUN_LINE] = 0, lines[row]
            if lacking and fate != _FILTERED and fate != _ONE_SIDED:
                _count_lacking(lacking, count, state)
        if fate:
            skips[0, skipped], skips[1, skipped] = count, fate
            skips[2, skipped], skips[3, skipped] = row, lines[row]
            skipped += 1
        else:
            is_rough |= _is_far(bid + ask, mid)
            mid, to = bid + ask, np.uint64(count)
            times[to], bids[to], asks[to], lines[to] = time, bid, ask, lines[row]
            count += 1
    state[_BID], state[_ASK], state[_MID] = bid, ask, mid
    return count, skipped, is_rough
