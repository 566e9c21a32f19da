"""A snapshot as a folder of CSV files, and back."""

import csv
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from engine.errors import InputError
from engine.results.csv_text import parse_rows, parse_table, rows_text, table_text
from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
from engine.ticks import Table
from engine.version import FORMAT

# What every result has, in every format.
_COLUMNS = {
    "lags": ("lag", "C", "C_err", "R", "R_err", "volatility", "C_mrr", "R_mrr"),
    "spread": ("spread", "width", "count", "probability"),
    "returns": ("return", "width", "count", "probability", "gaussian"),
    "waiting": ("wait", "width", "count", "probability", "exponential", "mittag_leffler"),
}
# The earliest summaries do not list their tables. Their models wrote some of these too.
_UNLISTED = ("theory", "attendance", "omega", "latest", "course")
_LAG_1 = {"C": "C1", "C_err": "C1_err", "R": "R1", "R_err": "R1_err"}
_CURE = "Give a folder as a run wrote it with --out, or one case of a sweep."
T = TypeVar("T")
SUMMARY_FILE = "summary.csv"
FILE_NAMES = (*(f"{name}.csv" for name in _COLUMNS), SUMMARY_FILE)


def csv_files(snapshot: Snapshot) -> dict[str, bytes]:
    """The content of each file by name, the summary last."""
    names = (snapshot.summary.tables or "").split()
    texts = {f"{name}.csv": table_text(snapshot.tables[name]) for name in names}
    texts[SUMMARY_FILE] = rows_text([snapshot.summary.row()])
    return {name: text.encode() for name, text in texts.items()}


def load_summary(folder: str | os.PathLike[str]) -> Summary:
    rows = summary_rows(Path(folder))
    row = rows[0] if rows else {}
    if "case" in row or not isinstance(row.get("ticks"), int) or not row.get("source"):
        raise InputError(f"{Path(folder, SUMMARY_FILE)} is not the summary of one run. {_CURE}")
    if row.get("format") not in range(FORMAT + 1):
        raise InputError(f"{folder} was written by datui {row.get('version')}. Upgrade datui.")
    if "tables" not in row:  # In the earliest results, only a model had a seed.
        row["from_model"] = row.get("seed") is not None
        written = [name for name in _UNLISTED if Path(folder, f"{name}.csv").exists()]
        row["tables"] = " ".join([*_COLUMNS, *written * row["from_model"]])
    return Summary.of(row)


def summary_rows(folder: Path) -> list[dict[str, Any]]:
    """The rows of summary.csv: one for a run, and one for each case of a batch or a sweep."""
    path = folder / SUMMARY_FILE
    return _parse(path, _read(path), parse_rows)


def load_snapshot(folder: str | os.PathLike[str], lazily: bool = False) -> Snapshot:
    """With `lazily`, a table is parsed and checked only when it is first used."""
    folder, summary = Path(folder), load_summary(folder)
    listed = [name for name in (summary.tables or "").split() if name.isidentifier()]
    present = [name for name in listed if (folder / f"{name}.csv").exists()]
    stored = _StoredTables(folder, dict.fromkeys([*present, *_COLUMNS]))
    tables = stored if lazily else dict(stored)
    if summary.line is None:  # An earlier release had these in the table of lags alone.
        first = {
            name: float(column[1]) for name, column in tables["lags"].items() if name in _LAG_1
        }
        summary = Summary.of(summary.row() | {_LAG_1[name]: cell for name, cell in first.items()})
    return Snapshot(tables, replace(summary, tables=" ".join(tables)))


class _StoredTables(Mapping[str, Table]):
    """The files are read at once, so that a later run into the folder cannot mix with them."""

    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        self._folder = folder
        self._contents = {name: _read(folder / f"{name}.csv") for name in names}
        self._parsed: dict[str, Table] = {}

    def __getitem__(self, name: str) -> Table:
        if name not in self._parsed:
            self._parsed[name] = _table(self._folder / f"{name}.csv", self._contents[name])
        return self._parsed[name]

    def __contains__(self, name: object) -> bool:
        return name in self._contents

    def __iter__(self) -> Iterator[str]:
        return iter(self._contents)

    def __len__(self) -> int:
        return len(self._contents)


def _table(path: Path, content: bytes) -> Table:
    table, needed = _parse(path, content, parse_table), _COLUMNS.get(path.stem, ())
    if missing := [column for column in needed if column not in table]:
        raise InputError(f"{path} has no column {missing[0]}. {_CURE}")
    if any(table[column].dtype == object for column in needed):
        raise InputError(f"{path} has text in place of numbers. {_CURE}")
    if path.stem == "lags" and len(table["lag"]) < 2:
        raise InputError(f"{path} is cut off. {_CURE}")
    return table


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {_CURE}") from None


def _parse(path: Path, content: bytes, parse: Callable[[list[str]], T]) -> T:
    try:
        return parse(content.decode("utf-8-sig").splitlines())
    except (ValueError, TypeError, IndexError, csv.Error):
        raise InputError(f"{path} is not a table as datui writes it. {_CURE}") from None
