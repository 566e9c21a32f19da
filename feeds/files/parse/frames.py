"""Rows from tables in memory, and from Parquet and Feather files."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import IO, Any

import numpy as np
import pandas as pd

from engine.errors import InputError, UsageError
from feeds.files.layout.request import Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.parse.table import TableReader, TypedCells, cell_lines, sample_column
from feeds.files.rows import Labels, NoRows, Origin, Rows, shortest_decimals
from feeds.files.scan.syntax import COUNT, LABEL, PRICE

_BATCH_ROWS = 1 << 16
# A look ahead takes the dates of rows this far apart.
_STRIDE = 64
# Some rows; and by a column's index, which of its missing prices are unchanged, and not bad.
_Batch = tuple[pd.DataFrame, Callable[[int], Any]]


def as_table(given: Any) -> Any:
    """A pandas DataFrame or an Arrow table, from any kind of table in memory."""
    if isinstance(given, pd.DataFrame):
        return given
    if hasattr(given, "__arrow_c_stream__") and hasattr(given, "columns"):
        try:
            import pyarrow as pa

            return pa.table(given)
        except ImportError:  # polars does without it.
            given = {column.name: column.to_numpy() for column in given}
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = {name: given[name] for name in given.dtype.names}
    try:
        frame = pd.DataFrame(dict(given.items()))
    except (AttributeError, ValueError):
        raise UsageError(
            "Pass a DataFrame of pandas or polars, an Arrow table, a structured array, or a dict "
            "of arrays of one length."
        ) from None
    texts = [name for name in frame if len(frame) and isinstance(frame[name].iloc[0], bytes)]
    return frame.assign(**{name: frame[name].to_numpy().astype("S").astype(str) for name in texts})


def frame_rows(frame: Any, request: Request) -> Iterator[Rows]:
    """`frame` is what `as_table` returns."""
    if 0 in frame.shape:
        raise NoRows(f"{request.name} has no rows. Check the filter that made it.")
    if not isinstance(frame, pd.DataFrame):
        return _rows(
            lambda: map(_from_arrow, frame.to_batches(_BATCH_ROWS)), request, "Arrow table"
        )
    holds_data = isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.MultiIndex)
    if holds_data or frame.index.name:
        frame = frame.rename_axis(frame.index.name or "time") if frame.index.nlevels == 1 else frame
        frame = frame.reset_index(allow_duplicates=True)

    # pandas has one mark for an empty cell and for a price that went wrong. The first are many.
    @functools.cache
    def has_empty_cells(index: int) -> bool:
        return bool(frame.iloc[:, index].isna().sum() > max(len(frame) / 100, 2))

    def batch(start: int) -> _Batch:
        rows = frame.iloc[start : start + _BATCH_ROWS]
        return rows, lambda index: rows.iloc[:, index].isna().to_numpy() & has_empty_cells(index)

    return _rows(lambda: map(batch, range(0, len(frame), _BATCH_ROWS)), request, "DataFrame")


def arrow_file_rows(file: IO[bytes], request: Request) -> Iterator[tuple[Rows, float]]:
    """The rows of a Parquet or Feather file, each batch with the share that is then done."""
    name = request.name
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(f"{name} needs pyarrow. Install it: pip install pyarrow") from None

    def batches() -> Iterator[Any]:
        if is_parquet:
            parquet = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            return parquet.iter_batches(_BATCH_ROWS)
        feather = pa.ipc.open_file(file)
        parts = map(feather.get_batch, range(feather.num_record_batches))
        return (batch for part in parts for batch in pa.table(part).to_batches(_BATCH_ROWS))

    try:
        file.seek(0)
        is_parquet = file.read(4) == b"PAR1"
        total = pq.ParquetFile(file).metadata.num_rows if is_parquet else sum(map(len, batches()))
        kind = "Parquet" if is_parquet else "Feather"
        for rows in _rows(lambda: map(_from_arrow, batches()), request, kind):
            yield rows, int(rows.line[-1]) / total
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Fetch it again.") from None
    if not total:
        raise NoRows(f"{name} has no rows. Check the export's date range.")


def _from_arrow(batch: Any) -> _Batch:
    import pyarrow as pa

    # Whole numbers with a null among them would otherwise become floats, and lose digits.
    whole = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    frame = batch.to_pandas(ignore_metadata=True, types_mapper=whole.get)
    return frame, lambda index: batch.column(index).is_null().to_numpy(False)


def _rows(batches: Callable[[], Iterable[_Batch]], request: Request, kind: str) -> Iterator[Rows]:
    evidence = replace(request.evidence, look_ahead=lambda: _text_ahead(batches()))
    reader, done = None, 0
    for frame, empty_cells in (batch for batch in batches() if len(batch[0])):
        if not reader:
            titles = [title if isinstance(title, str) else "" for title in frame.columns]
            head = frame.iloc[:SAMPLE_ROWS]
            sample = [sample_column(i, t, _values(head.iloc[:, i])) for i, t in enumerate(titles)]
            origin = Origin(request.name, {"format": kind})
            reader = TableReader(sample, replace(request, evidence=evidence), origin)
        request.evidence.settled, done = evidence.settled, done + len(frame)
        cells = functools.partial(_cells, reader, frame, empty_cells)
        yield reader.rows(cells, np.arange(done - len(frame) + 1, done + 1))


def _text_ahead(batches: Iterable[_Batch]) -> Iterator[bytes]:
    for frame in (frame for frame, _ in batches if len(frame)):
        rows = frame.iloc[[*range(0, len(frame), _STRIDE), -1]].select_dtypes(exclude="number")
        cells = rows.astype(str).to_numpy().tolist()
        for start in range(0, len(cells), _STRIDE):
            yield b"\n" + cell_lines(cells[start : start + _STRIDE])


def _cells(reader: TableReader, frame: pd.DataFrame, empty_cells: Any, index: int) -> TypedCells:
    column, role = frame.iloc[:, index], reader.roles[index]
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
    is_side = index != reader.assembler.layout.columns.get("price")
    empty = empty_cells(index) if is_side else column.isna().to_numpy()
    if array is not None:
        return np.where(empty, 0, array)
    cells = ["NaN" if cell is None else cell for cell in _values(column)]
    return [0 if is_empty else cell for is_empty, cell in zip(empty, cells, strict=True)]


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
    else:  # Whole numbers with a gap among them are floats to pandas.
        values = [int(v) if abs(v) < 1e19 and v % 1 == 0 else v for v in array.tolist()]
    gaps = column.isna().tolist()
    return [None if is_gap else value for is_gap, value in zip(gaps, values, strict=True)]
