"""Rows from tables whose cells have types: DataFrames, Parquet and JSON.

Arrays of numbers and times are taken as they are. All other cells are written out and read by the
scanner, so that they may be spelled in every way that a text file's may.
"""

from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from engine.ticks import SECOND, Ints
from feeds.files.layout.columns import find_layout
from feeds.files.layout.request import Request
from feeds.files.layout.sample import Column
from feeds.files.layout.time_reading import add_times
from feeds.files.parse.assemble import Assembler
from feeds.files.rows import Labels, Origin, Rows, integer_prices
from feeds.files.scan.scanner import Fields, Scanner
from feeds.files.scan.syntax import CLOCK, COUNT, DATE, MISSING, NO_TIME, PRICE, SKIP
from feeds.files.scan.times import DAY
from feeds.files.vendors import find_vendor

# A list of Python's values, with None for an empty cell; or an array of numbers or times.
TypedCells = list[Any] | NDArray[Any] | Labels
_LONGEST_CELL = 200
_DAYS = (np.datetime64("1900-01-01"), np.datetime64("2201-01-01"))
_encoder = msgspec.json.Encoder(enc_hook=str, decimal_format="number")


def cell_lines(cells: Sequence[Any]) -> bytes:
    """Each cell as a line of text."""
    try:
        text = _encoder.encode_lines(cells)
    except (UnicodeError, TypeError, OverflowError, ValueError, RecursionError):
        flat = ["[...]" if type(cell) in (dict, list) else cell for cell in cells]
        text = _encoder.encode_lines([cell if cell is None else ascii(cell) for cell in flat])
    return text.replace(b"null\n", b"\n").replace(b'"', b"")


def sample_column(index: int, name: str, cells: Sequence[Any]) -> Column:
    if any(isinstance(cell, bytes) for cell in cells):
        cells = [cell and ascii(cell) for cell in cells]
    lines = cell_lines(cells).decode().split("\n")[:-1]
    return Column(index, name, [line[:_LONGEST_CELL].strip() for line in lines])


class TableReader:
    def __init__(self, sample: Sequence[Column], request: Request, origin: Origin) -> None:
        layout = find_layout(sample, request, find_vendor(sample, request))
        self.assembler = Assembler(layout, request, origin)
        self.roles = {i: role for i, role in enumerate(layout.roles) if role != SKIP}
        # A first field of its own makes each line a row, even if the cell is blank or has a #.
        syntax = self.assembler.syntax("\t", 2, 2)
        self._scanners = {
            index: Scanner([SKIP, role], syntax) for index, role in self.roles.items()
        }

    def rows(
        self,
        cells: Callable[[int], TypedCells],
        line: Ints,
        excerpt: Callable[[int], str] | None = None,
    ) -> Rows:
        """`cells` gives those of a column, by its index."""
        time = np.zeros(len(line), np.int64)
        columns: dict[int, Any] = {}
        for index, role in self.roles.items():
            given = cells(index)
            found = self._typed(given, role) if isinstance(given, np.ndarray) else None
            columns[index] = self._scanned(index, given, int(line[0])) if found is None else found
            if role in (DATE, CLOCK):
                time = add_times(time, columns.pop(index))
        return self.assembler.rows(Fields(time, line, columns, excerpt))

    def _typed(self, values: NDArray[Any], role: int) -> Any:
        kind = values.dtype.kind
        if kind == "M" and role == DATE:
            days = values.astype("M8[D]")
            known = (days >= _DAYS[0]) & (days < _DAYS[1])
            return np.where(
                known, np.where(known, values, _DAYS[0]).astype("M8[ns]").view(np.int64), NO_TIME
            )
        if kind == "m" and role == CLOCK:
            time = values.astype("m8[ns]").view(np.int64)
            return np.where((time >= 0) & (time < 10_000 * DAY), time, NO_TIME)
        if kind in "iuf" and role == PRICE:
            return integer_prices(
                values.astype(np.float64), 9 - self.assembler.layout.spelling.digits
            )
        if kind in "iuf" and role == COUNT:
            known = (values >= 0) & (values < 9e18)
            values = np.where(known, values, 0)
            whole = values.astype(np.int64)
            # Keep as much of the fraction as a double resolves.
            grain = 10 ** np.searchsorted(10 ** np.arange(7, 16), whole, side="right")
            billionths = np.rint((values - whole) * (SECOND / grain)).astype(np.int64) * grain
            return np.where(known, whole, MISSING), billionths
        return None

    def _scanned(self, index: int, cells: TypedCells, first: int) -> Any:
        if isinstance(cells, Labels):
            return cells
        lines = cell_lines(cells if isinstance(cells, list) else cells.tolist())
        role, scanner = self.roles[index], self._scanners[index]
        if role == DATE:
            self.assembler.watch_dates(lines, first, scanner)
        fields = scanner.scan_cells(lines, len(cells))
        return fields.time if role in (DATE, CLOCK) else fields.columns[1]
