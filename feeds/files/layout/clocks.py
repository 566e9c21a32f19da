"""Whether the cells of a column spell dates or times of day."""

import re
from collections.abc import Sequence

import numpy as np

from feeds.files.layout import names
from feeds.files.layout.sample import Column, disorder, is_number
from feeds.files.scan.numbers import PADDING
from feeds.files.scan.times import DAY_FIRST, MONTH_FIRST, clock_start, read_clock, read_date

_CELLS_TRIED = 24
# What a spreadsheet leaves of a time: 1.71041E+12, 30:01.1 or 3/14/2024 9:30.
_SPOILED = re.compile(r"\d(\.\d{1,6})?[eE]\+?\d\d?|\d\d:\d\d\.\d")
_WITHOUT_SECONDS = re.compile(r"(.*[^\d:])?\d\d?:\d\d( ?[AaPp][Mm])?")


def read_stamp(cell: str) -> tuple[int, bool] | None:
    """The time that a date or a date and time stands for, and whether it had a time of day."""
    text = cell.encode(errors="replace") + PADDING
    for order in (DAY_FIRST, MONTH_FIRST):
        time, end = read_date(text, 0, -1, order)
        if end < 0:
            continue
        clock = clock_start(text, end, -1)
        part, end = read_clock(text, clock, -1) if clock >= 0 else (0, end)
        if end == len(text) - len(PADDING):
            return time + part, clock >= 0
    return None


def read_stamps(column: Column) -> list[tuple[int, bool]]:
    """Those in the first cells, if this is a column of dates."""
    cells = column.filled[:_CELLS_TRIED]
    read = {cell: read_stamp(cell) for cell in set(cells) if len(cell) >= 8 or not is_number(cell)}
    found = [stamp for cell in cells if (stamp := read.get(cell))]
    if is_number(cells[0]) and (len(found) < 0.9 * len(cells) or re.match(r"\d{8}[.,]", cells[0])):
        return []  # Some numbers spell a date by chance.
    return found if len(found) >= len(cells) / 2 else []


def _clock(cell: str) -> int | None:
    text = cell.encode(errors="replace") + PADDING
    time, end = read_clock(text, 0, -1)
    return time if end == len(text) - len(PADDING) else None


def read_clocks(column: Column) -> list[int]:
    """The times of day in the first cells."""
    return [time for time in map(_clock, column.filled[:_CELLS_TRIED]) if time is not None]


def is_clock(column: Column, dated: Sequence[Column], explicit: bool) -> bool:
    cells = column.filled[:_CELLS_TRIED]
    worded = [cell for cell in cells if not is_number(cell)]
    if sum(_clock(cell) is not None for cell in worded) >= len(cells) / 2:
        return True
    named = explicit or names.is_time(column.name)
    behind_date = any(date.index == column.index - 1 for date in dated)
    if not (named or behind_date or column.index == 0) or not column.is_numeric:
        return False
    return _spells_clock(column, named, behind_date)


def _spells_clock(column: Column, named: bool, behind_date: bool) -> bool:
    """Whether numbers such as 93001066 are 09:30:01.066, and not a count or something else."""
    digits = [m[1] for cell in column.filled if (m := re.fullmatch(r"(\d{1,15})(\.\d+)?", cell))]
    width = max(6, -(-max(map(len, digits), default=0) // 3) * 3)
    clocks = [cell.zfill(width)[:6] for cell in digits]
    clocks = [cell for cell in clocks if cell[:2] <= "24" and cell[2] < "6" and cell[4] < "6"]
    if len(column.filled) - len(clocks) > min(len(column.filled) / 10, 4):
        return False
    if not named:
        steps = np.diff(column.values)
        if disorder(steps) > 1 / 50:
            return False
        if behind_date:
            return width <= 9 and all(len(cell) == width for cell in digits)
    # A count has no leading zero, ends before 86400, and does not leap from 59 to 100.
    padded = any(cell[0] == "0" and len(cell) == width for cell in digits)
    leaps = len({cell[:4] for cell in clocks}) > 2 and len(set(clocks)) > 40
    late = min(clocks) > "0864"
    if not named:  # Six digits are more often a price or a running number.
        return padded or (
            width > 6 and (leaps or late) and not column.name and bool((abs(steps) > 1).any())
        )
    if padded or leaps or late:
        return True
    # Within a minute or so both readings fit. But markets open on the hour or the half hour.
    opens_as_clock, opens_as_count = int(clocks[0][2:4]) % 30 == 0, int(clocks[0]) % 1800 < 60
    if opens_as_clock != opens_as_count:
        return opens_as_clock
    return behind_date and not names.fraction_unit(column.name)


def is_spoiled(column: Column) -> bool:
    cells = column.filled
    if all(map(_SPOILED.fullmatch, cells[:_CELLS_TRIED])):
        return True
    if len(cells) < 20 or len(column.words) > len(cells) / 2:
        return False
    # The same again once the spreadsheet has written out 1.71041E+12.
    rounded = all(re.fullmatch(r"\d{6}0{4,}", word) for word in column.words) and len(cells[0]) > 10
    return rounded or all(map(_WITHOUT_SECONDS.fullmatch, column.words))
