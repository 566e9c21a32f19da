"""Which columns hold the time, and in what form."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from engine.ticks import SECOND, Floats
from feeds.files.layout import names
from feeds.files.layout.clocks import is_clock, is_spoiled, read_clocks, read_stamp, read_stamps
from feeds.files.layout.counts import MONTHS, UNITS, YEARS, Epoch, TimePart, epoch_of
from feeds.files.layout.sample import Column, disorder, median
from feeds.files.scan.syntax import CLOCK, COUNT, DATE
from feeds.files.scan.times import DAY

_NEAR_FUTURE = 2.2e9  # 2039, in seconds.
_SERIAL_DAYS = (25_000, 70_000)
_SERIAL_1970 = 25_569
# The unit, zero, lowest and highest value of each part of a time that has a column for each.
_PARTS = {
    "year": (YEARS, 1970, 1900, 2200),
    "month": (MONTHS, 1, 1, 12),
    "day": (DAY, 1, 1, 31),
    "hour": (3600 * SECOND, 0, 0, 24),
    "minute": (60 * SECOND, 0, 0, 59),
    "second": (SECOND, 0, 0, 60),
}


@dataclass(frozen=True)
class Times:
    parts: tuple[TimePart, ...] = ()
    words: str = "none, so ticks replay by count"
    base: int = 0
    note: str = ""
    # Whether the rows are whole minutes apart, as bars are.
    like_bars: bool = False


def find_times(columns: Sequence[Column], source: str, explicit: bool = False) -> Times:
    """`explicit` says that the user has called these columns times."""
    filled = [c for c in columns if c.filled and (explicit or not names.rules_out_time(c.name))]
    filled = _with_names_of_parts(filled)
    filled.sort(key=lambda column: not names.is_time(column.name))
    times = _with_date(filled, explicit) or _without_date(filled, source, explicit)
    used = [column for part in times.parts for column in filled if column.index == part.column]
    if used and is_spoiled(used[-1]):
        note = (
            f"{source}: times like {used[-1].filled[0]} seem rounded or cut by a spreadsheet, so "
            "whatever depends on time is wrong. Use the file as it was exported."
        )
        return replace(times, note=note)
    return _with_fraction(times, used, filled) if used else times


def _with_date(columns: Sequence[Column], explicit: bool) -> Times | None:
    stamps = {column: found for column in columns if (found := read_stamps(column))}
    rest = [column for column in columns if column not in stamps]
    timed = [c for c in stamps if any(has_clock and t % DAY for t, has_clock in stamps[c])]
    counts = {column: epoch for column in rest if (epoch := epoch_of(column))}
    rest = [column for column in rest if column not in counts]
    days = [column for column in stamps if column not in timed]
    if timed or counts:
        best = min(_remoteness(column, column in counts) for column in [*timed, *counts])
        timed = [column for column in timed if _remoteness(column, False) == best]
        counts = {c: epoch for c, epoch in counts.items() if _remoteness(c, True) == best}
    count = min(counts, key=lambda column: _unlikeliness(column, counts[column]), default=None)

    # Beside a date in whole seconds, a column such as time_msc is the better clock.
    fine = count and counts[count].unit < SECOND and names.is_time(count.name)
    by_date = None
    if dated := next(iter(timed or days), None):
        like_bars = _like_bars([time for time, _ in stamps[dated]])
        by_date = Times(
            (TimePart(dated.index, DATE),), f"like {dated.filled[0]}", like_bars=like_bars
        )
    if timed and not (fine and all(time % SECOND == 0 for time, _ in stamps[timed[0]])):
        return by_date
    date = None if timed else by_date or _date_in_parts(rest)
    rest = [c for c in rest if not date or c.index not in [part.column for part in date.parts]]
    # A count since 1970 is surer than a small number that may count from midnight.
    clock = date and _time_of_day(rest, days, explicit, counted=not count)
    if date and clock:
        words = f"{date.words} and {clock.words.removeprefix('like ')}"
        return replace(clock, parts=date.parts + clock.parts, words=words)
    if count:
        epoch = counts[count]
        moments = ((count.values - epoch.zero) * epoch.unit).round(-6).tolist()
        return Times((epoch.part(count.index),), epoch.words, like_bars=_like_bars(moments))
    return date


def _remoteness(column: Column, is_count: bool) -> tuple[bool, int]:
    """Orders whole times: those that every row has come first, and then the exchange's own."""
    sparse = len(column.filled) < 0.9 * len(column.cells)
    may_be_an_id = is_count and column.name and not names.is_time(column.name)
    return sparse, 4 if may_be_an_id else names.lateness(column.name)


def _unlikeliness(column: Column, epoch: Epoch) -> tuple[bool, bool, int]:
    """A running number can be as large as a time, but is then most often far in the future."""
    far = (median(column.values) - epoch.zero) * epoch.unit / SECOND > _NEAR_FUTURE
    return not names.is_time(column.name), far, epoch.unit


def _with_names_of_parts(columns: list[Column]) -> list[Column]:
    """Without a header, six columns that begin with a year and fit the calendar are a time."""
    for start, year in enumerate(columns[:-5]):
        six = columns[start : start + 6]
        if not year.name and year.is_whole and 1989 <= median(year.values) <= 2100:
            named = [Column(c.index, name, c.cells) for c, name in zip(six, _PARTS, strict=True)]
            if len(_named_parts(named, list(_PARTS))) == 6:
                return [*columns[:start], *named, *columns[start + 6 :]]
    return columns


def _named_parts(columns: Sequence[Column], wanted: Sequence[str]) -> tuple[TimePart, ...]:
    """The columns with these names, up to the first one that is missing."""
    parts = []
    for name in wanted:
        found = [c for c in columns if re.fullmatch(names.TIME_PARTS[name], names.plain(c.name))]
        if not found or not _PARTS[name][2] <= median(found[0].values) <= _PARTS[name][3]:
            break
        parts.append(TimePart(found[0].index, COUNT, *_PARTS[name]))
    return tuple(parts)


def _date_in_parts(columns: Sequence[Column]) -> Times | None:
    parts = _named_parts(columns, ["year", "month", "day"])
    return Times(parts, "year, month, day") if len(parts) == 3 else None


def _time_of_day(
    columns: Sequence[Column], dated: Sequence[Column], explicit: bool, counted: bool
) -> Times | None:
    """A clock; or, if `counted`, perhaps a count since midnight in a column named as a time."""
    if clock := next((column for column in columns if is_clock(column, dated, explicit)), None):
        moments = read_clocks(clock)
        return Times(
            (TimePart(clock.index, CLOCK),),
            f"like {clock.filled[0]}",
            like_bars=_like_bars(moments),
        )
    if len(parts := _named_parts(columns, ["hour", "minute", "second"])) > 1:
        return Times(parts, ", ".join(["hour", "minute", "second"][: len(parts)]))
    named = [c for c in columns if counted and (explicit or _names_a_count(c.name))]
    return next(filter(None, map(_since_midnight, named)), None)


def _names_a_count(name: str) -> bool:
    return names.is_time(name) or bool(
        re.search("ofday|midnight|^(ms|seconds)$", names.plain(name))
    )


def _since_midnight(column: Column) -> Times | None:
    values = column.values if column.is_numeric else np.empty(0)
    if not len(values) or disorder(np.diff(values)) > 1 / 10:
        return None
    unit = names.fraction_unit(column.name)
    if not unit and column.name and values.max() <= 86400:
        unit = SECOND
    unit = unit or next((u for u in (10**6, 10**3, 1) if values.max() * u <= 2 * DAY), 1)
    if values.max() * unit > 2 * DAY or (unit < 10**6 and not column.name):
        return None
    part = TimePart(column.index, COUNT, unit, high=10_000 * DAY // unit)
    words = f"{UNITS[unit]} since midnight"
    return Times((part,), words, like_bars=_like_bars((values * unit).tolist()))


def _without_date(columns: Sequence[Column], source: str, explicit: bool) -> Times:
    day = re.search(r"(?<!\d)\d{4}[-_.]?\d\d[-_.]?\d\d(?!\d)", PurePath(source).name)
    stamp = read_stamp(re.sub(r"\D", "", day[0])) if day else None
    base, when = (stamp[0], "the date in the file's name") if stamp else (0, "an unknown day")
    clock = _time_of_day(columns, [], explicit, counted=False)
    for column in columns:
        says_so = explicit or _names_a_count(column.name)
        in_clock = clock and column.index in [part.column for part in clock.parts]
        if in_clock or not (says_so or column.index == 0) or not (count := _since_midnight(column)):
            continue
        values, steps = column.values, np.abs(np.diff(column.values))
        fractional = not column.is_whole
        in_days = _SERIAL_DAYS[0] < values.min() and values.max() < _SERIAL_DAYS[1]
        # Seconds since midnight have the same size as day numbers, but rise much faster.
        small_steps = np.ptp(values) < 1 or (not stamp and np.mean(steps > 0.01) < 0.05)
        if in_days and small_steps and (says_so or clock or (fractional and _is_steady(values))):
            days = TimePart(column.index, COUNT, DAY, _SERIAL_1970, 0, 100_000)
            parts = clock.parts if clock and not fractional else ()
            return Times((days, *parts), "a spreadsheet's day numbers")
        is_index = len(steps) > 0 and (steps == 1).all()
        if not clock and (says_so or (not is_index and _stands_apart(column, columns))):
            words = f"{count.words} of {when}"
            note = "" if stamp else f"{source}: column {column.label} is taken as {words}."
            return replace(count, words=words, base=base, note=note)
    if clock:
        return Times(clock.parts, f"{clock.words}, on {when}", base)
    for column in columns[:1]:  # Prices may be as large and as unruly, but come in pairs.
        if (epoch := epoch_of(column, in_any_order=True)) and _stands_apart(column, columns):
            return Times((epoch.part(column.index),), epoch.words)
    unread = [c for c in columns if explicit or names.is_time(c.name) or _has_timelike_text(c)]
    if not unread:
        return Times()
    note = (
        f"{source}: times like '{unread[0].filled[0][:40]}' are not understood, so ticks replay "
        "by count. Write them as 2024-01-08 09:30:00."
    )
    return Times(note=note)


def _with_fraction(times: Times, used: Sequence[Column], columns: Sequence[Column]) -> Times:
    """Beside a time in whole seconds, another column may hold the milliseconds."""
    last = times.parts[-1]
    if last.role == COUNT:
        in_seconds = last.unit == SECOND and used[-1].is_whole
    else:
        moments = read_clocks(used[-1]) if last.role == CLOCK else dict(read_stamps(used[-1]))
        in_seconds = not any(moment % SECOND for moment in moments)
    for column in columns if in_seconds else ():
        unit = names.fraction_unit(column.name)
        if not unit or column in used or not column.is_whole:
            continue
        if 0 <= column.values.max(initial=-1) * unit < SECOND and _rises_within(column, used[-1]):
            part = TimePart(column.index, COUNT, unit, high=SECOND // unit - 1)
            words = f"{times.words}, with {UNITS[unit]} in column {column.label}"
            return replace(times, parts=(*times.parts, part), words=words, like_bars=False)
    return times


def _rises_within(fraction: Column, seconds: Column) -> bool:
    """A delay in milliseconds is as small, but does not rise within each second."""
    cells = np.array(seconds.cells)
    steps = np.diff(fraction.numbers)[cells[1:] == cells[:-1]]
    is_a_delay = re.search("laten|delay|lag|dur|elaps|delta|age|ping|wait", fraction.name.lower())
    return not is_a_delay and disorder(steps) <= 1 / 10


def _is_steady(values: Floats) -> bool:
    return len(values) > 2 and not disorder(np.diff(values)) and bool(np.ptp(values) < 1)


def _stands_apart(column: Column, columns: Sequence[Column]) -> bool:
    """Whether an unnamed column is not simply one of two prices that happen to be rising."""
    others = [c for c in columns if c is not column and c.is_numeric and len(c.values)]
    level = median(column.values)
    near = [c for c in others if abs(median(c.values) - level) < 0.02 * level]
    return not column.name and len(others) >= 2 and not near


def _has_timelike_text(column: Column) -> bool:
    return re.search(r"\d:\d\d", column.filled[0]) is not None


def _like_bars(times: Sequence[float]) -> bool:
    distinct = len(set(times)) == len(times) > 2
    return distinct and all(round(time / SECOND, 2) % 60 == 0 for time in times)
