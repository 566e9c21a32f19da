"""Tables as CSV text, and back."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.ticks import Table

_FORMULA = ("=", "+", "-", "@", "'")
_TEXT_COLUMNS = {
    "source",
    "version",
    "case",
    "error",
    "warnings",
    "param_venue",
    "param_symbol",
    "param_paths",
}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Text from outside, with nothing left that a terminal would obey or UTF-8 refuse."""
    return _UNPRINTABLE.sub("?", text)


def table_text(table: Table) -> str:
    text = io.StringIO()
    rows = zip(*map(_cells, table.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([table, *rows])
    return text.getvalue()


def rows_text(rows: Sequence[Mapping[str, Any]], names: Iterable[str] = ()) -> str:
    """Rows of named cells, under a header of `names` and every other name that occurs."""
    names = list(dict.fromkeys([*names, *(name for row in rows for name in row)]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def parse_table(lines: Iterable[str]) -> Table:
    names, *rows = (row for row in csv.reader(lines) if row)
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return {name: _column(cells) for name, cells in zip(names, columns, strict=True)}


def _column(cells: Sequence[str]) -> NDArray[Any]:
    """Whole numbers if all cells are, or else numbers, or else text."""
    try:
        numbers = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array([cell.removeprefix("'") or None for cell in cells], object)
    is_whole = cells and all(cell.removeprefix("-").isdigit() for cell in cells)
    return numbers.astype(np.int64) if is_whole else numbers


def parse_rows(lines: Iterable[str]) -> list[dict[str, Any]]:
    return [{k: _value(k, cell) for k, cell in row.items()} for row in csv.DictReader(lines)]


def _cells(column: NDArray[Any]) -> Iterable[Any]:
    """Numbers are left to the CSV writer, which spells them as `_cell` would, and much faster."""
    if column.dtype.kind in "if":
        return np.where(np.isnan(column), None, column).tolist()  # type: ignore[call-overload]
    return map(_cell, column.tolist())


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = printable(value)
        # A leading apostrophe keeps a spreadsheet from running the text as a formula.
        return f"'{text}" if text.lstrip().startswith(_FORMULA) else text
    return "" if value is None else str(value)


def _value(name: str, cell: str | None) -> Any:
    if not cell:
        return None
    if name not in _TEXT_COLUMNS:
        if cell in ("true", "false"):
            return cell == "true"
        for number in (int, float):
            try:
                return number(cell)
            except ValueError:
                continue
    return cell.removeprefix("'")
