"""A sweep or a batch on disk: a folder for each case, and one summary of them all."""

import hashlib
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.many.pool import Case, Outcome, Workers, measure_all
from engine.results.csv_text import rows_text
from engine.results.destination import Destination
from engine.results.folder import Folder
from engine.results.store import FILE_NAMES, csv_files, load_summary
from engine.results.summary import Summary
from engine.version import VERSION

_NOT_RUN = "Not run yet. Run the same command again to resume."


class Study:
    """Cases whose results are there already, intact and up to date, are not run again."""

    def __init__(self, cases: Sequence[Case], out: Path, tell: Callable[[str], None]) -> None:
        self.cases, self._tell = cases, tell
        self.destination = Destination(out, tell)
        # By the case's name: its folder, and its summary or why it has none.
        self.folders = {case.name: Destination(out / case.name, tell) for case in cases}
        self.summaries: dict[str, Summary] = {}
        self.errors: dict[str, str] = {}
        self._stamps = {case.name: _stamp(case) for case in cases}
        for case in cases:
            folder = Folder(out / case.name)
            if folder.holds(self._stamps[case.name]):
                self.summaries[case.name] = load_summary(folder.path)
            else:
                folder.check(FILE_NAMES)

    @property
    def pending(self) -> list[Case]:
        settled = {*self.summaries, *self.errors}
        return [case for case in self.cases if case.name not in settled]

    def problem(self, case: Case) -> str | None:
        return None if case.name in self.summaries else self.errors.get(case.name, _NOT_RUN)

    def run(
        self, workers: Workers, stop: threading.Event, report: Callable[[float, str], None]
    ) -> None:
        pending = self.pending
        try:
            for outcome in measure_all(pending, workers, stop, report, self._tell):
                self._store(outcome)
        except InputError:
            if len(self.pending) < len(pending):  # The earlier summary is out of date.
                self.save({})
            raise

    def save(self, other_files: Mapping[str, bytes]) -> None:
        rows = [self._row(case) for case in self.cases]
        # A failed case has few cells, and must not decide the order of the columns.
        names = [name for row in sorted(rows, key=len, reverse=True) for name in row]
        self.destination.save({**other_files, "summary.csv": rows_text(rows, names).encode()})

    def _row(self, case: Case) -> dict[str, Any]:
        cells = {"source": case.feed.source.name, "ticks": None, "complete": False}
        if summary := self.summaries.get(case.name):
            cells = summary.row()
        return {"case": case.name, **cells, "error": self.problem(case)}

    def _store(self, outcome: Outcome) -> None:
        name, folder = outcome.case.name, self.folders[outcome.case.name]
        if outcome.error:
            self.errors[name] = str(outcome.error)
            if Folder(folder.path).listed():  # They are for other settings, or another input.
                folder.write({})
            return
        snapshot = outcome.snapshot()
        for note in snapshot.notes:
            self._tell(f"{name}: {note}")
        folder.save(csv_files(snapshot), self._stamps[name])
        self.summaries[name] = snapshot.summary


def earlier_seed(out: Path) -> int | None:
    """The seed of the sweep that was last writing here, so that it can be resumed."""
    for summary in sorted(out.glob("*/summary.csv"), key=lambda path: -path.stat().st_mtime_ns):
        try:
            return load_summary(summary.parent).seed
        except InputError:
            continue
    return None


def _stamp(case: Case) -> str:
    """Changes with the program, any setting, or any write to the input."""
    try:
        facts = [VERSION, case.settings, case.trials, *case.feed.stamp()]
    except OSError:
        facts = ["missing"]
    return hashlib.sha256(repr(facts).encode(errors="replace")).hexdigest()
