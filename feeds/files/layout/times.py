"""Which columns hold the time: every way to make one is listed, and the best is kept."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.ticks import SECOND
from feeds.files.layout import clocks, counts, names
from feeds.files.layout.counts import UNITS, TimePart, Times
from feeds.files.layout.draft import Draft, best
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.options import TIME_UNITS
from feeds.files.rows import NoPrices, NotTicks
from feeds.files.scan.syntax import COUNT

_NEAR_FUTURE = 2.2e18  # The year 2039.
_A_DELAY = "laten|delay|lag|dur|elaps|delta|age|ping|wait"


def find_times(draft: Draft, rows: Sequence[int], vendors_format: str) -> Times:
    """`rows` are those of the sample that need a time."""
    given = [draft.columns[word] for word in ("date", "time") if word in draft.columns]
    others = [] if draft.given.get("time", True) is None else draft.rest
    others = [column for column in others if not names.rules_out_time(column.name)]
    columns = [column.only(rows) for column in sorted(given + others, key=lambda c: c.index)]
    columns = [column for column in columns if column.filled]
    required = {column.index for column in given} & {column.index for column in columns}
    options = draft.request.options
    time_format = options.time_format or vendors_format

    readings = list(_readings(columns, required, time_format, draft.source))
    readings = [each for each in readings if required <= {c.index for c in each.columns}]
    readings = best((_with_fraction(each, columns) for each in readings), *_MERITS)
    # With two inputs, the format may be meant for the other.
    if options.time_format and not options.trades and not any(r.is_as_told for r in readings):
        raise NoPrices(
            f"{draft.source} has no time column that fits --time-format {time_format}. "
            f"Its first row is: {', '.join(column.filled[0][:40] for column in columns[:12])}"
        )
    if not readings:
        return _no_times(draft, columns, required)
    times = readings[0]
    for rival in (other for other in readings if other.moments != times.moments):
        taken, other = max(zip(times.columns, rival.columns, strict=False), key=_are_different)
        word = "date" if taken is times.columns[0] and len(times.columns) > 1 else "time"
        draft.warn_of_tie(word, taken, other)
        break
    draft.time_columns = [column.index for column in times.columns]
    _check_quotes_have_times(draft, draft.sample[times.columns[-1].index])
    if clocks.is_spoiled(times.columns[-1]):
        note = (
            f"{draft.source}: times like {times.columns[-1].filled[0]} seem rounded or cut by a "
            "spreadsheet, so whatever depends on time is wrong. Use the file as it was exported."
        )
        return replace(times, note=note)
    return times


def _are_different(columns: tuple[Column, Column]) -> bool:
    return columns[0] is not columns[1]


# What makes one reading better than another, the weightiest first.
_MERITS: list[Callable[[Times], Any]] = [
    lambda times: times.is_as_told,
    lambda times: times.has_time_of_day,
    lambda times: all(len(c.filled) >= 0.9 * len(c.cells) for c in times.columns),
    lambda times: times.has_dates,
    # A number that is not called a time may be an id.
    lambda times: not times.is_count or names.is_time(times.columns[-1].name),
    lambda times: -max(names.lateness(column.name) for column in times.columns),
    lambda times: times.moments[0] < _NEAR_FUTURE,
    lambda times: times.has_fractions,
    lambda times: sum(names.is_time(column.name) for column in times.columns) / len(times.columns),
    lambda times: not times.is_count,
    lambda times: times.parts[-1].is_epoch,
    lambda times: -times.parts[-1].unit,
]


def _readings(
    columns: Sequence[Column], given: set[int], time_format: str, source: str
) -> Iterator[Times]:
    """Whole times; each date with each time of day; and dates alone."""
    unit, name_date = TIME_UNITS.get(time_format), _date_in_name(source)
    pattern = "" if unit else time_format
    written = {c: clocks.as_pattern(c, pattern) or clocks.as_written(c) for c in columns}
    pieces = [*filter(None, written.values()), *counts.in_named_parts(columns)]
    has_date = any(piece.has_dates for piece in pieces)
    has_clock = any(not piece.has_dates for piece in pieces)
    dated = [piece.columns[0].index for piece in pieces if not piece.has_time_of_day]
    in_use = {column.index for piece in pieces for column in piece.columns}
    for column in (c for c in columns if c.index not in in_use and len(c.values) and c.is_numeric):
        is_named = column.index in given or names.counts_time(column.name)
        # Without a header, a time comes first, and is neither an index nor one of two prices.
        leads = column.index == 0 and not has_date and _stands_apart(column, columns)
        may_count = is_named or (leads and not has_clock)
        piece = counts.in_unit(column, unit) if unit and may_count else None
        piece = piece or counts.since_epoch(column, in_any_order=is_named or leads)
        if not piece and not has_date and (is_named or column.index == 0):
            piece = counts.as_day_numbers(column, is_named or has_clock, bool(name_date.base))
        piece = piece or clocks.as_bare_number(
            column, is_named, may_count, column.index - 1 in dated
        )
        pieces += [piece] if piece else []
    dates = [piece for piece in pieces if not piece.has_time_of_day]
    yield from (piece for piece in pieces if piece.has_dates)
    for clock in (piece for piece in pieces if not piece.has_dates):
        for date in dates or [name_date]:
            yield _joined(date, clock, source)


def _date_in_name(source: str) -> Times:
    day = re.search(r"(?<!\d)\d{4}[-_.]?\d\d[-_.]?\d\d(?!\d)", PurePath(source).name)
    stamp = clocks.read_stamp(re.sub(r"\D", "", day[0])) if day else None
    base, words = (stamp[0], "the date in the file's name") if stamp else (0, "an unknown day")
    return Times(words=words, base=base, moments=(base,), has_dates=False)


def _joined(date: Times, clock: Times, source: str) -> Times:
    words = f"{date.words} and {clock.words.removeprefix('like ')}"
    words = words if date.parts else f"{clock.words}, on {date.words}"
    note, column = "", clock.columns[0]
    if clock.is_guess or (clock.is_count and not (column.name or date.parts or date.base)):
        note = f"{source}: column {column.label} is taken as {words}. --time-format changes that."
    return replace(
        clock,
        parts=date.parts + clock.parts,
        columns=date.columns + clock.columns,
        moments=tuple(date.moments[0] + moment for moment in clock.moments),
        words=words,
        base=date.base,
        note="" if clock.is_as_told else note,
        has_dates=date.has_dates,
        is_as_told=date.is_as_told or clock.is_as_told,
    )


def _stands_apart(column: Column, columns: Sequence[Column]) -> bool:
    others = [c for c in columns if c is not column and c.is_numeric and len(c.values)]
    level, steps = median(column.values), np.abs(np.diff(column.values))
    near = [c for c in others if abs(median(c.values) - level) < 0.02 * level]
    is_index = len(steps) > 0 and (steps == 1).all() and level < 1e8
    return len(others) >= 2 and not (column.name or near or is_index)


def _with_fraction(times: Times, columns: Sequence[Column]) -> Times:
    """Beside a time in whole seconds, another column may hold the milliseconds."""
    for column in columns if times.has_time_of_day and not times.has_fractions else ():
        unit = names.time_unit(column.name)
        if (
            not unit
            or unit == SECOND
            or not column.is_whole
            or not 0 <= column.values.max(initial=-1) * unit < SECOND
        ):
            continue
        # A delay in milliseconds is as small, but does not rise within each second.
        seconds = np.array(times.columns[-1].cells)
        steps = np.diff(column.numbers)[seconds[1:] == seconds[:-1]]
        if disorder(steps) <= 1 / 10 and not re.search(_A_DELAY, column.name.lower()):
            part = TimePart(column.index, COUNT, unit, high=SECOND // unit - 1)
            words = f"{times.words}, with {UNITS[unit]} in column {column.label}"
            return replace(times, parts=(*times.parts, part), words=words, has_fractions=True)
    return times


def _check_quotes_have_times(draft: Draft, time: Column) -> None:
    quotes = np.flatnonzero(draft.sides[0].numbers > 0).tolist() if draft.sides else []
    if draft.request.needs_quotes and quotes and not time.only(quotes).filled:
        raise NotTicks(
            f"{draft.source}: its trades have times but its quotes have none, as in Binance's spot "
            "streams. Record the time of receipt before each line, or leave out --signal."
        )


def _no_times(draft: Draft, columns: Sequence[Column], given: set[int]) -> Times:
    cure = "Describe them with --time-format, as in '%d.%m.%Y %H:%M:%S' or ms."
    for column in sorted(columns, key=lambda column: column.index not in given):
        example = column.filled[0][:40]
        finding = f"{draft.source}: times like '{example}' in column {column.label}"
        if column.index in given:
            raise InputError(f"{finding} cannot be used. {cure}")
        if names.is_time(column.name) or re.search(r"\d:\d\d", example):
            return Times(note=f"{finding} are not understood, so ticks replay by count. {cure}")
    return Times()
