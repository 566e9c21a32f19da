"""Find the results that folders hold, and open them only if they are whole."""

import os
import re
import typing
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from engine.errors import InputError
from engine.results.folder import Folder
from engine.results.snapshot import Snapshot
from engine.results.store import SUMMARY_FILE, load_snapshot, load_summary, summary_rows
from engine.results.summary import Summary
from engine.ticks import Table

# The columns that hold text, in any table.
_TEXT_COLUMNS = ("start", "end", "class", "parameter", "moment")
_CURE = "Restore it from a copy, or run the analysis again."


def holds_results(path: str | os.PathLike[str]) -> bool:
    """Whether this is the folder of a run, a batch or a sweep."""
    return Folder(path).has_summary()


def load_results(
    folders: Sequence[str | os.PathLike[str]], tell: Callable[[str], None] = lambda note: None
) -> dict[str, Snapshot]:
    """The results in these folders, under distinct names. `tell` hears of cases that have none."""
    return {name: load_whole(path) for name, path in find_results(folders, tell).items()}


def find_results(
    folders: Sequence[str | os.PathLike[str]], tell: Callable[[str], None]
) -> dict[str, Path]:
    """The folder of each single result, named by as few last parts of its path as will differ."""
    found = {path.resolve(): path for folder in folders for path in _runs_in(Path(folder), tell)}
    for count in range(1, max(len(place.parts) for place in found) + 1):
        named = {"/".join(place.parts[-count:]): path for place, path in found.items()}
        if len(named) == len(found):
            break
    return named


def _runs_in(folder: Path, tell: Callable[[str], None]) -> list[Path]:
    if not folder.is_dir():
        fault = f"{folder} is not a folder" if folder.exists() else f"There is no folder {folder}"
        raise InputError(f"{fault}. Give the folder that a run wrote; for ticks, use datui replay.")
    if not (folder / SUMMARY_FILE).exists() and SUMMARY_FILE not in Folder(folder).listed():
        # A batch that was killed has no summary yet, and datui-out never has one.
        inside = [path for path in sorted(folder.iterdir()) if holds_results(path)]
        runs = [run for path in inside for run in _runs_in(path, tell)]
    elif (rows := summary_rows(folder)) and "case" in rows[0]:
        _require_unchanged(folder, [SUMMARY_FILE])
        runs = [folder / str(row["case"]) for row in rows if not row.get("error")]
        if left_out := len(rows) - len(runs):
            tell(f"{left_out:,} of {len(rows):,} cases have no result; {SUMMARY_FILE} says why.")
    else:
        runs = [folder]
    if not runs:
        raise InputError(
            f"{folder} holds no results: it has no {SUMMARY_FILE} of a finished run. "
            "For ticks, use datui replay."
        )
    return runs


def load_whole(folder: Path) -> Snapshot:
    """Checksums prove that a result is whole. Without them, its tables must agree with it."""
    if not folder.is_dir():
        raise InputError(f"The folder {folder} is missing. {_CURE}")
    summary = load_summary(folder)
    files = [SUMMARY_FILE, *(f"{name}.csv" for name in (summary.tables or "").split())]
    if missing := [name for name in files if not (folder / name).exists()]:
        raise InputError(f"{folder / missing[0]} is missing. {_CURE}")
    is_proven = _require_unchanged(folder, files)
    snapshot = load_snapshot(folder, lazily=is_proven)
    if not is_proven and (damaged := next(_damaged_files(folder, snapshot), None)):
        raise InputError(f"{folder / damaged} is cut off, or was edited. {_CURE}")
    return snapshot


def _require_unchanged(folder: Path, files: Sequence[str]) -> bool:
    """Returns whether every one of the files has a checksum."""
    unchanged = Folder(folder).unchanged(files)
    if changed := [name for name, is_same in unchanged.items() if not is_same]:
        raise InputError(f"{folder / changed[0]} was cut off or edited after its run. {_CURE}")
    return len(unchanged) == len(files)


def _damaged_files(folder: Path, snapshot: Snapshot) -> Iterator[str]:
    summary, kinds = snapshot.summary, typing.get_type_hints(Summary)
    for name, value in vars(summary).items():
        if isinstance(value, str) and str not in (kinds[name], *typing.get_args(kinds[name])):
            yield SUMMARY_FILE
    for name in ("summary", *snapshot.tables):
        if not re.match(rb"[\r\n]", (folder / f"{name}.csv").read_bytes()[-1:]):
            yield f"{name}.csv"
    for name, table in snapshot.tables.items():
        if not _agrees(name, table, summary):
            yield f"{name}.csv"


def _agrees(name: str, table: Table, summary: Summary) -> bool:
    """Whether the table has numbers where it should, and all the rows that the summary implies."""
    if any(cells.dtype == object and key not in _TEXT_COLUMNS for key, cells in table.items()):
        return False
    if "lag" in table:
        return table["lag"][-1:].tolist() in ([], [summary.parameters.get("max_lag")])
    if "probability" in table:
        return not len(table["probability"]) or abs(table["probability"].sum() - 1) < 1e-6
    if name == "timeline":
        return "ticks" in table and table["ticks"].sum() == summary.ticks
    if name == "latest":
        return "tick" in table and table["tick"][-1:].tolist() == [summary.ticks - 1]
    return True


def what_it_lacks(snapshot: Snapshot) -> str | None:
    """A sentence on what today's runs give and this result, of an earlier release, does not."""
    lacking = {
        "verdict": snapshot.summary.line is None,
        "timeline": "timeline" not in snapshot.tables,
        "propagator": snapshot.summary.line is None and "G" not in snapshot.tables["lags"],
        "price tape": "latest" not in snapshot.tables,
    }
    if not (names := [name for name, lacks in lacking.items() if lacks]):
        return None
    return f"This is from an earlier release, and lacks: {', '.join(names)}. A new run adds them."
