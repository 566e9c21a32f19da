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
from feeds.files.layout.counts import UNITS, Count
from feeds.files.layout.draft import Draft, best
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.layout.time_reading import TimeReading
from feeds.files.options import TIME_UNITS
from feeds.files.rows import NoPrices, NotTicks

_YEAR_2039 = 2.2e18
_A_DELAY = "laten|delay|lag|dur|elaps|delta|age|ping|wait"
# What makes one reading better than another, the weightiest first.
_MERITS: list[Callable[[TimeReading], Any]] = [
    lambda reading: reading.follows_format,
    lambda reading: reading.has_time_of_day,
    lambda reading: all(len(c.filled) >= 0.9 * len(c.cells) for c in reading.columns),
    lambda reading: reading.has_dates,
    # A number that is not called a time may be an id, and then often lies far in the future.
    lambda reading: not reading.unit or any(names.is_time(c.name) for c in reading.columns),
    lambda reading: -max(names.lateness(column.name) for column in reading.columns),
    lambda reading: reading.moments[0] < _YEAR_2039,
    lambda reading: reading.has_fractions,
    lambda reading: np.mean([names.is_time(column.name) for column in reading.columns]),
    # In JSON, a tick's own time lies deeper than that of the message that brings it.
    lambda reading: reading.columns[-1].key.count("."),
    # Text is surer than a count, and a count since 1970 than one since midnight.
    lambda reading: (not reading.unit, reading.unit and len(reading.parts) == 1, -reading.unit),
]


def find_times(draft: Draft, rows: Sequence[int]) -> TimeReading:
    """`rows` are those of the sample that need a time."""
    options, source = draft.request.options, draft.source
    given = {draft.columns.pop(word).index for word in ("date", "time") if word in draft.columns}
    others = [] if draft.given.get("time", True) is None else draft.rest
    wanted = given | {column.index for column in others if not names.rules_out_time(column.name)}
    columns = [c for index in sorted(wanted) if (c := draft.sample[index].only(rows)).filled]
    given &= {column.index for column in columns}

    readings = _readings(columns, given, options.time_format or draft.vendor.time_format, source)
    possible = (each for each in readings if given <= {column.index for column in each.columns})
    left = best(possible, *_MERITS)
    # With two inputs, the format may be meant for the other.
    if options.time_format and not options.trades and not (left and left[0].follows_format):
        raise NoPrices(
            f"{source} has no time column that fits --time-format {options.time_format}. "
            f"Its first row is: {', '.join(column.filled[0][:40] for column in columns[:12])}"
        )
    if not left:
        _say_why_none(draft, columns, given)
        return TimeReading()
    draft.time_columns = [column.index for column in left[0].columns]
    _say_doubts(draft, left[0], [other for other in left if other.moments != left[0].moments])
    return left[0]


def _readings(
    columns: Sequence[Column], given: set[int], time_format: str, source: str
) -> Iterator[TimeReading]:
    """Whole times; each date with each time of day; and dates alone."""
    unit, named_day = TIME_UNITS.get(time_format), _date_in_name(source)
    found = list(counts.in_named_parts(columns))
    in_parts = {column for each in found for column in each.columns}
    for column in (column for column in columns if column not in in_parts):
        as_told = clocks.as_pattern(column, time_format) if time_format and not unit else None
        found += filter(None, [_by_format(as_told) or clocks.as_written(column)])
    has_date, has_clock = (any(each.has_dates is kind for each in found) for kind in (True, False))
    after_dates = {each.columns[0].index + 1 for each in found if not each.has_time_of_day}
    in_use = {column for each in found for column in each.columns}
    for column in (c for c in columns if c not in in_use and c.is_numeric and len(c.values)):
        is_named = column.index in given or names.counts_time(column.name)
        leads = column.index == 0 and not has_date and _stands_apart(column, columns)
        may_count, follows_date = is_named or (leads and not has_clock), column.index in after_dates
        number = _by_format(counts.in_unit(column, unit)) if unit and may_count else None
        number = number or counts.since_epoch(column, in_any_order=is_named or leads)
        if not number and not has_date and (is_named or column.index == 0):
            number = counts.as_day_numbers(column, is_named or has_clock, bool(named_day.base))
        found += filter(
            None, [number or clocks.as_bare_number(column, is_named, may_count, follows_date)]
        )
    dates = [each for each in found if not each.has_time_of_day]
    for each in found:
        wholes = [each] if each.has_dates else [_joined(day, each) for day in dates or [named_day]]
        yield from (_with_fraction(whole, columns) for whole in wholes)


def _by_format(reading: TimeReading | None) -> TimeReading | None:
    return reading and replace(reading, follows_format=True)


def _date_in_name(source: str) -> TimeReading:
    day = re.search(r"(?<!\d)\d{4}[-_.]?\d\d[-_.]?\d\d(?!\d)", PurePath(source).name)
    base = (day and clocks.read_stamp(re.sub(r"\D", "", day[0]))) or 0
    words = "the date in the file's name" if base else "an unknown day"
    return TimeReading((), words, (base,), has_dates=False, base=base)


def _joined(date: TimeReading, clock: TimeReading) -> TimeReading:
    words = f"{date.words} and {clock.words.removeprefix('like ')}"
    return replace(
        clock,
        parts=date.parts + clock.parts,
        words=words if date.parts else f"{clock.words}, on {date.words}",
        moments=tuple(date.moments[0] + moment for moment in clock.moments),
        has_dates=date.has_dates,
        follows_format=date.follows_format or clock.follows_format,
        base=date.base,
    )


def _stands_apart(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column without a name is neither an index nor one of two prices."""
    others = [c for c in columns if c is not column and c.is_numeric and len(c.values)]
    level, steps = median(column.values), np.abs(np.diff(column.values))
    near = [c for c in others if abs(median(c.values) - level) < 0.02 * level]
    is_index = len(steps) > 0 and (steps == 1).all() and level < 1e8
    return len(others) >= 2 and not (column.name or near or is_index)


def _with_fraction(reading: TimeReading, columns: Sequence[Column]) -> TimeReading:
    """Beside a time in whole seconds, another column may hold the milliseconds."""
    for column in columns if reading.has_time_of_day and not reading.has_fractions else ():
        unit = names.time_unit(column.name) or SECOND
        if unit == SECOND or not column.is_whole or re.search(_A_DELAY, column.name.lower()):
            continue
        # A delay in milliseconds is as small, but does not rise within each second.
        seconds = np.array(reading.columns[-1].cells)
        steps = np.diff(column.numbers)[seconds[1:] == seconds[:-1]]
        if 0 <= column.values.max(initial=-1) * unit < SECOND and disorder(steps) <= 1 / 10:
            parts = reading.parts + Count("", unit, latest=SECOND - 1).of(column).parts
            words = f"{reading.words}, with {UNITS[unit]} in column {column.label}"
            return replace(reading, parts=parts, words=words, has_fractions=True)
    return reading


def _say_doubts(draft: Draft, reading: TimeReading, rivals: Sequence[TimeReading]) -> None:
    source, column = draft.source, reading.columns[-1]
    quotes = np.flatnonzero(draft.sides[0].numbers > 0).tolist() if draft.sides else []
    if draft.request.needs_quotes and quotes and not draft.sample[column.index].only(quotes).filled:
        raise NotTicks(
            f"{source}: its trades have times but its quotes have none, as in Binance's spot "
            "streams. Record the time of receipt before each line, or leave out --signal."
        )
    for rival in rivals[:1]:
        is_of_dates = column in rival.columns
        place = 0 if is_of_dates else -1
        draft.warn_of_tie(
            ("time", "date")[is_of_dates], reading.columns[place], rival.columns[place]
        )
    is_bare_count = reading.unit and not (
        reading.has_dates or reading.follows_format or column.name
    )
    if clocks.is_spoiled(column):
        draft.notes.append(
            f"{source}: times like {column.filled[0]} seem rounded or cut by a spreadsheet, so "
            "whatever depends on time is wrong. Use the file as it was exported."
        )
    elif is_bare_count and (not reading.base or column.values.max() <= 86400):
        taken = f"column {column.label} is taken as {reading.words}"
        draft.notes.append(f"{source}: {taken}. --time-format changes the unit.")


def _say_why_none(draft: Draft, columns: Sequence[Column], given: set[int]) -> None:
    cure = "Describe them with --time-format, as in '%d.%m.%Y %H:%M:%S' or ms."
    unread = (c for c in columns if names.is_time(c.name) or re.search(r"\d:\d\d", c.filled[0]))
    for column in [*(c for c in columns if c.index in given), *unread][:1]:
        finding = f"{draft.source}: times like '{column.filled[0][:40]}' in column {column.label}"
        if given:
            raise InputError(f"{finding} cannot be used. {cure}")
        draft.notes.append(f"{finding} are not understood, so ticks replay by count. {cure}")
