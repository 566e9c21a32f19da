"""Rows from tables in memory, and from Parquet and Feather files."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import IO, Any

import numpy as np
import pandas as pd

from engine.errors import InputError, UsageError
from feeds.files.layout.request import DateEvidence, Request
from feeds.files.layout.sample import SAMPLE_ROWS
from feeds.files.options import ReadOptions
from feeds.files.parse.table import TableReader, TypedCells, cell_lines, sample_column
from feeds.files.rows import Labels, NoRows, Origin, RowKinds, Rows, shortest_decimals
from feeds.files.scan.syntax import COUNT, LABEL, PRICE

_BATCH_ROWS = 1 << 16
# A look ahead takes the dates of rows this far apart.
_STRIDE = 64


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
        columns = {n: _decoded(c) for n, c in given.items()}
        return pd.DataFrame(columns)
    except (AttributeError, ValueError):
        raise UsageError(
            "Pass a DataFrame of pandas or polars, an Arrow table, a structured array, or a dict "
            "of arrays of one length."
        ) from None


def _decoded(column: Any) -> Any:
    is_bytes = isinstance(column, np.ndarray) and column.dtype.kind == "S"
    return np.char.decode(column, "latin-1") if is_bytes else column


def frame_rows(
    frame: Any, name: str, options: ReadOptions, wanted: RowKinds = RowKinds.QUOTES
) -> Iterator[Rows]:
    """`frame` is what `as_table` returns."""
    if 0 in frame.shape:
        raise NoRows(f"{name} has no rows. Check the filter that made it.")
    if not isinstance(frame, pd.DataFrame):
        request = Request(name, options, wanted)
        yield from _arrow_rows(lambda: frame.to_batches(_BATCH_ROWS), request, "Arrow table")
        return
    holds_data = isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.MultiIndex)
    if holds_data or frame.index.name:
        frame = frame.rename_axis(frame.index.name or "time") if frame.index.nlevels == 1 else frame
        frame = frame.reset_index(allow_duplicates=True)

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
    """The rows of a Parquet or Feather file, each batch with the share that is then done."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f"{name} needs pyarrow to be read. Install it: pip install pyarrow"
        ) from None

    def batches() -> Iterator[Any]:
        if is_parquet:
            opened = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            yield from opened.iter_batches(_BATCH_ROWS)
        else:
            for batch in map(feather.get_batch, range(feather.num_record_batches)):
                yield from pa.table(batch).to_batches(_BATCH_ROWS)

    request = Request(name, options, wanted, evidence or DateEvidence())
    try:
        file.seek(0)
        if is_parquet := file.read(4) == b"PAR1":
            total = pq.ParquetFile(file).metadata.num_rows
        else:
            feather = pa.ipc.open_file(file)
            total = sum(map(len, batches()))
        for rows in _arrow_rows(batches, request, "Parquet" if is_parquet else "Feather"):
            yield rows, rows.line[-1] / total
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Fetch it again.") from None
    if not total:
        raise NoRows(f"{name} has no rows. Check the export's date range.")


def _arrow_rows(
    batches: Callable[[], Iterable[Any]], request: Request, kind: str
) -> Iterator[Rows]:
    def nulls(batch: Any, index: int) -> Any:
        return batch.column(index).is_null().to_numpy(False)

    own = replace(request.evidence, look_ahead=lambda: _text_ahead(map(_as_frame, batches())))
    reader = None
    for batch in filter(len, batches()):
        frame = _as_frame(batch)
        reader = reader or _FrameReader(frame, replace(request, evidence=own), kind)
        request.evidence.settled = own.settled
        yield reader.rows(frame, functools.partial(nulls, batch))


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
        self._done = 0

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

        line = np.arange(self._done + 1, self._done + len(frame) + 1)
        self._done += len(frame)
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
