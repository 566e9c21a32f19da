"""Rows from pandas DataFrames and Parquet files."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import IO, Any

import numpy as np
import pandas as pd

from engine.errors import InputError
from feeds.files.layout.request import DateEvidence, Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.options import ReadOptions
from feeds.files.parse.table import TableReader, TypedCells, cell_lines, sample_column
from feeds.files.rows import Labels, NoRows, Origin, RowKinds, Rows, shortest_decimals
from feeds.files.scan.syntax import COUNT, LABEL, PRICE

_BATCH_ROWS = 1 << 16
# A look ahead takes the dates of rows this far apart.
_STRIDE = 64


def frame_rows(
    frame: pd.DataFrame, name: str, options: ReadOptions, wanted: RowKinds = RowKinds.QUOTES
) -> Iterator[Rows]:
    holds_data = isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.MultiIndex)
    if holds_data or frame.index.name:
        frame = frame.rename_axis(frame.index.name or "time") if frame.index.nlevels == 1 else frame
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise NoRows(f"{name} has no rows. Check the filter that made it.")

    def batches() -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), _BATCH_ROWS):
            yield frame.iloc[start : start + _BATCH_ROWS]

    # pandas has one mark for an empty cell and for a price that went wrong. The first are many.
    @functools.cache
    def has_empty_cells(index: int) -> bool:
        return bool(frame.iloc[:, index].isna().sum() > max(len(frame) / 100, 2))

    def empty_cells(batch: pd.DataFrame, index: int) -> Any:
        return batch.iloc[:, index].isna().to_numpy() & has_empty_cells(index)

    request = Request(name, options, wanted, DateEvidence(lambda: _text_ahead(batches())))
    reader = _FrameReader(frame, request, "DataFrame")
    for batch in batches():
        yield reader.rows(batch, functools.partial(empty_cells, batch))


def parquet_rows(
    file: IO[bytes],
    name: str,
    options: ReadOptions,
    wanted: RowKinds = RowKinds.QUOTES,
    evidence: DateEvidence | None = None,
) -> Iterator[tuple[Rows, float]]:
    """The rows, each batch with the share of the file that is done after it."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow. Install it: pip install pyarrow"
        ) from None

    def batches() -> Iterator[Any]:
        return pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False).iter_batches(_BATCH_ROWS)

    def nulls(batch: Any, index: int) -> Any:
        return batch.column(index).is_null().to_numpy(False)

    evidence = evidence or DateEvidence()
    own = replace(evidence, look_ahead=lambda: _text_ahead(map(_as_frame, batches())))
    try:
        reader, total = None, pq.ParquetFile(file).metadata.num_rows
        for batch in filter(len, batches()):
            frame = _as_frame(batch)
            reader = reader or _FrameReader(frame, Request(name, options, wanted, own), "Parquet")
            evidence.settled = own.settled
            yield reader.rows(frame, functools.partial(nulls, batch)), reader.done / total
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Fetch it again.") from None
    if not total:
        raise NoRows(f"{name} has no rows. Check the export's date range.")


def _as_frame(batch: Any) -> pd.DataFrame:
    """Whole numbers with a null among them would otherwise become floats, and lose digits."""
    import pyarrow as pa

    whole = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return batch.to_pandas(ignore_metadata=True, types_mapper=whole.get)


def _text_ahead(batches: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    for batch in batches:
        rows = batch.iloc[[*range(0, len(batch), _STRIDE), -1]].select_dtypes(exclude="number")
        cells = rows.astype(str).to_numpy().tolist()
        for start in range(0, len(cells), _STRIDE):
            yield b"\n" + cell_lines(cells[start : start + _STRIDE])


class _FrameReader:
    def __init__(self, frame: pd.DataFrame, request: Request, kind: str) -> None:
        sample = [
            sample_column(
                i, label if isinstance(label, str) else "", _values(frame.iloc[:SAMPLE_ROWS, i])
            )
            for i, label in enumerate(frame.columns)
        ]
        self._reader = TableReader(sample, request, Origin(request.name, {"format": kind}))
        self.done = 0

    def rows(self, frame: pd.DataFrame, empty_cells: Callable[[int], Any]) -> Rows:
        """`empty_cells` tells which of a column's missing prices are unchanged, and not bad."""

        def cells(index: int) -> TypedCells:
            column, role = frame.iloc[:, index], self._reader.roles[index]
            if role == LABEL:
                codes, found = pd.factorize(column, use_na_sentinel=False)
                names = sample_column(index, "", _values(pd.Series(found))).cells
                return Labels(codes.astype(np.int64), dict(enumerate(names)))
            array = _array(column)
            if role != PRICE:
                # A date or a clock that is kept as a number is read by its digits.
                typed = array is not None and (role == COUNT or array.dtype.kind in "Mm")
                return array if typed else _values(column)
            # A fill's price is missing on every row that is no trade.
            is_side = index != self._reader.assembler.layout.columns.get("price")
            empty = empty_cells(index) if is_side else column.isna().to_numpy()
            if array is not None:
                return np.where(empty, 0, array)
            return [
                0 if gap else cell if cell is not None else "NaN"
                for gap, cell in zip(empty, _values(column), strict=True)
            ]

        line = np.arange(self.done + 1, self.done + len(frame) + 1)
        self.done += len(frame)
        return self._reader.rows(cells, line)


def _array(column: pd.Series) -> Any:
    """The column as a NumPy array, if it holds numbers or times."""
    kinds = pd.api.types
    if kinds.is_datetime64_any_dtype(column):
        stamps = pd.DatetimeIndex(column)
        return (stamps.tz_convert(None) if stamps.tz else stamps).to_numpy()
    if column.dtype.kind == "m":
        return pd.TimedeltaIndex(column).to_numpy()
    if kinds.is_integer_dtype(column):
        whole = column.fillna(0).to_numpy(np.uint64 if column.dtype.kind == "u" else np.int64)
        return np.where(column.isna(), -1, whole.astype(np.int64))
    if str(column.dtype).lower() in ("float32", "float[pyarrow]"):
        return shortest_decimals(column.to_numpy(np.float32, na_value=np.nan))
    return column.to_numpy(np.float64, na_value=np.nan) if kinds.is_float_dtype(column) else None


def _values(column: pd.Series) -> list[Any]:
    """The column as Python's values, with times written as a text file would have them."""
    array = _array(column)
    if array is None:
        values = [str(v) if isinstance(v, timedelta) else v for v in column.tolist()]
    elif array.dtype.kind == "M":
        values = np.char.replace(np.datetime_as_string(array), "T", " ").tolist()
    elif array.dtype.kind == "m":
        stamps = np.datetime_as_string(np.datetime64(0, "s") + array)
        values = [stamp.partition("T")[2] for stamp in stamps.tolist()]
    elif array.dtype.kind == "f":
        # Whole numbers with a gap among them are floats to pandas.
        values = [
            int(value) if value.is_integer() and abs(value) < 1e19 else value
            for value in array.tolist()
        ]
    else:
        values = array.tolist()
    return [
        None if gap else value for gap, value in zip(column.isna().tolist(), values, strict=True)
    ]
