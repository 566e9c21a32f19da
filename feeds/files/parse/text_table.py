"""Find the table in the first lines of a text: its separator, its header and its first row."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from engine.errors import InputError
from feeds.files.layout import names
from feeds.files.layout.columns import Layout, find_layout
from feeds.files.layout.prices import refuse_wrapped
from feeds.files.layout.request import Request
from feeds.files.layout.sample import SAMPLE_ROWS, Column, is_number
from feeds.files.rows import NoPrices, NoRows, NotTicks
from feeds.files.vendors import find_vendor

# Rarer marks first: a file with semicolons may well have commas too, as decimal marks.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SPACED_FIELD = re.compile(r'"[^"]*"|\S+(?: [AaPp][Mm]\b)?(?: [-+]\d\d:?\d\d\b)?')


class TextTable(NamedTuple):
    layout: Layout
    delimiter: str
    # The indexes of the line that names the columns, and of the first line of data.
    header_at: int | None
    first: int
    fewest_fields: int
    most_fields: int


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, without quotes, blanks around them or empty ones at the end."""
    if delimiter == " ":
        cells = _SPACED_FIELD.findall(line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(' \t"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_table(text: Sequence[str], request: Request) -> TextTable:
    """Each separator is a candidate, and falls if the columns that it makes have no layout."""
    source = request.name
    filled = [line for line in text if line.strip(' \t,;|"\x1a') and not _is_comment(line)]
    if not filled:
        raise NoRows(f"{source} is empty. Check that the export or the recorder wrote to it.")
    if re.match("<[?!]|<html", filled[0]):
        raise NotTicks(f"{source} is XML or a web page. Export the ticks as CSV.")
    forced = request.options.delimiter_mark
    failure: InputError | None = None
    for delimiter in [forced] if forced else DELIMITERS:
        if forced or sum(delimiter in line for line in filled) >= len(filled) / 5:
            try:
                return _split_by(delimiter, text, request)
            except (NoPrices, NoRows) as error:
                failure = failure or error
    refuse_wrapped(source, filled[-20:])
    what = "one price a row" if is_number(filled[-1].strip()) else "no table"
    raise failure or NoPrices(
        f"{source} holds {what}, and datui needs ticks with a bid and an ask. "
        f"If it has them, give --delimiter and {request.flag}."
    )


def _is_comment(line: str) -> bool:
    """MetaTrader names shares like #AAPL, so a line that starts with one may be a row."""
    return line.startswith(("#", "`")) and not re.match(r"#[A-Z.]+[,;\t|].*\d", line)


def _split_by(delimiter: str, text: Sequence[str], request: Request) -> TextTable:
    rows = [split(line, delimiter) for line in text]
    header_at, first = _find_start(text, rows, request.name)
    data = [
        row
        for line, row in zip(text[first:], rows[first:], strict=True)
        if not _is_comment(line) and _has_number(row)
    ][:SAMPLE_ROWS]
    widths = Counter(map(len, data))
    usual = [w for w, n in widths.items() if n >= max(2, len(data) / 20)] or list(widths)
    header = [] if header_at is None else split(text[header_at].lstrip("#"), delimiter)
    if len(header) < max(usual) and not _header_fits(header, data):
        header = []
    count = max(*usual, len(header))
    if request.columns:  # A side may be empty all through the sample.
        count = max(count, text[first].count(delimiter) + 1 if delimiter != " " else 0)
    cells = zip(*(row[:count] + [""] * (count - len(row)) for row in [header, *data]), strict=True)
    columns = [Column(index, column[0], column[1:]) for index, column in enumerate(cells)]
    layout = find_layout(columns, request, find_vendor(columns, request), delimiter)
    # Counted with the empty fields at the end, which a row that is cut off lacks.
    marks = Counter(line.count(delimiter) for line in text[first:] if '"' not in line and line)
    common = [n + 1 for n, times in marks.items() if times >= max(2, len(data) / 20)]
    steady = delimiter != " " and len(usual) == 1 and len(common) <= 1
    fewest = max(len(layout.roles), min(usual) if steady else 0)
    most = max(count, *common, 0) if delimiter != " " else count
    return TextTable(layout, delimiter, header_at, first, fewest, most)


def _has_number(row: Sequence[str]) -> bool:
    return any(map(is_number, reversed(row)))


def _find_start(
    text: Sequence[str], rows: Sequence[list[str]], source: str
) -> tuple[int | None, int]:
    """The header's line, if there is one, and the first line of data."""
    numeric = [i for i, row in enumerate(rows) if _has_number(row) and not _is_comment(text[i])]
    if not numeric:
        headers = [row for row in rows if names.names_prices(row) or names.names_bars(row)]
        if headers and sum(map(bool, rows)) < 6:
            raise NoRows(f"{source} has a header but no ticks. Check the export's date range.")
        raise NoPrices(
            f"{source} has no rows of numbers, and datui needs ticks with a bid and an ask. "
            "If it has them, give --delimiter or --encoding."
        )
    # Titles and export details may hold a number too, but are not shaped like the rows.
    width = Counter(len(rows[i]) for i in numeric).most_common(1)[0][0]
    first = next(i for i in numeric if len(rows[i]) >= width)
    wordy = [i for i in range(first) if len(rows[i]) > 1 and not _has_number(rows[i])]
    named = [i for i in wordy if names.names_prices(rows[i]) and len(rows[i]) >= width - 1]
    others = [i for i in wordy if len(rows[i]) >= width and not _is_comment(text[i])]
    others = [i for i in others if not re.match(r"\W*\d", text[i])]
    header_at = named[-1] if named else others[-1] if others else None
    # A damaged first row is still a row, to be counted as bad.
    for i in range(first - 1, -1 if header_at is None else header_at, -1):
        digits, letters = (len(re.findall(kind, text[i])) for kind in (r"\d", r"[^\W\d]"))
        if digits > letters and (len(rows[i]) > 1 or header_at is not None or "\0" in text[i]):
            first = i
    return header_at, first


def _header_fits(header: Sequence[str], data: Sequence[list[str]]) -> bool:
    """Whether a header with too few names still has bid and ask above two similar numbers."""
    sides = [names.side_columns(header, side) for side in ("bid", "ask")]
    if not all(sides):
        return names.names_bars(header)
    cells = [["".join(row[side[0] : side[0] + 1]) for row in data] for side in sides]
    bid, ask = (Column(0, "", column).numbers for column in cells)
    unsplit = any(not cell.isdigit() for cell in cells[0])
    return unsplit and bool((abs(ask - bid) < 0.1 * bid).mean() > 0.5)
