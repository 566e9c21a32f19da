"""A snapshot as a folder of CSV files, and back."""

import csv
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from engine.errors import InputError
from engine.results.csv_text import parse_rows, parse_table, rows_text, table_text
from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
from engine.version import FORMAT

# What every result has, in every format.
_COLUMNS = {
    "lags": ("lag", "C", "C_err", "R", "R_err", "volatility", "C_mrr", "R_mrr"),
    "spread": ("spread", "width", "count", "probability"),
    "returns": ("return", "width", "count", "probability", "gaussian"),
    "waiting": ("wait", "width", "count", "probability", "exponential", "mittag_leffler"),
}
# The first release's summaries do not list their tables. Its models wrote some of these too.
_UNLISTED = ("theory", "attendance", "omega", "latest", "course")
_CURE = "Give the folder that a run wrote with --out, or one case of a sweep."
T = TypeVar("T")
FILE_NAMES = (*(f"{name}.csv" for name in _COLUMNS), "summary.csv")


def csv_files(snapshot: Snapshot) -> dict[str, bytes]:
    """The content of each file by name, the summary last."""
    names = (snapshot.summary.tables or "").split()
    texts = {f"{name}.csv": table_text(snapshot.tables[name]) for name in names}
    texts["summary.csv"] = rows_text([snapshot.summary.row()])
    return {name: text.encode() for name, text in texts.items()}


def load_summary(folder: str | os.PathLike[str]) -> Summary:
    row = _parse(Path(folder) / "summary.csv", lambda lines: parse_rows(lines)[0])
    if "case" in row or not isinstance(row.get("ticks"), int) or not row.get("source"):
        raise InputError(f"{folder} does not hold the results of one run. {_CURE}")
    if row.get("format") not in range(FORMAT + 1):
        raise InputError(f"{folder} was written by datui {row.get('version')}. Upgrade datui.")
    if "tables" not in row:  # In the first release, only a model had a seed.
        row["from_model"] = row.get("seed") is not None
        row["tables"] = " ".join([*_COLUMNS, *_UNLISTED * row["from_model"]])
    return Summary.of(row)


def load_snapshot(folder: str | os.PathLike[str]) -> Snapshot:
    summary, tables = load_summary(folder), {}
    for name in dict.fromkeys([*(summary.tables or "").split(), *_COLUMNS]):
        path = Path(folder) / f"{name}.csv"
        if name in _COLUMNS or (name.isidentifier() and path.exists()):
            tables[name] = _parse(path, parse_table)
            if missing := [c for c in _COLUMNS.get(name, ()) if c not in tables[name]]:
                raise InputError(f"{path} has no column {missing[0]}. {_CURE}")
            if name in _COLUMNS and any(tables[name][c].dtype == object for c in _COLUMNS[name]):
                raise InputError(f"{path} has text in place of numbers. {_CURE}")
    if len(tables["lags"]["lag"]) < 2:
        raise InputError(f"{Path(folder) / 'lags.csv'} is cut off. {_CURE}")
    return Snapshot(tables, replace(summary, tables=" ".join(tables)))


def _parse(path: Path, parse: Callable[[list[str]], T]) -> T:
    try:
        return parse(path.read_text(encoding="utf-8-sig").splitlines())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {_CURE}") from None
    except (ValueError, TypeError, IndexError, csv.Error):
        raise InputError(f"{path} is not a table as datui writes it. {_CURE}") from None
