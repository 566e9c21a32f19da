"""A sweep or a batch on disk: a folder for each case, and one summary of them all."""

import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.many.pool import Case, Outcome
from engine.results.csv_text import rows_text
from engine.results.destination import Destination
from engine.results.folder import Folder
from engine.results.store import FILE_NAMES, SUMMARY_FILE, csv_files, load_summary
from engine.results.summary import Summary
from engine.version import VERSION

_NOT_RUN = "Not run yet. Run the same command again to resume."


class Study:
    """Cases whose results are there already, intact and up to date, are not run again."""

    def __init__(self, out: Path, tell: Callable[[str], None]) -> None:
        self._out, self._tell = out, tell
        self.destination = Destination(out, tell)
        # By the case's name: the case, its folder, and its summary or why it has none.
        self.cases: dict[str, Case] = {}
        self.folders: dict[str, Destination] = {}
        self.summaries: dict[str, Summary] = {}
        self.errors: dict[str, str] = {}
        self._stamps: dict[str, str] = {}

    def add(self, case: Case) -> bool:
        """Returns whether the case still has to run. It replaces an earlier one of its name."""
        name, folder = case.name, Folder(self._out / case.name)
        self.cases[name], self._stamps[name] = case, _stamp(case)
        self.folders[name] = Destination(folder.path, self._tell)
        self.summaries.pop(name, None)
        self.errors.pop(name, None)
        if folder.holds(self._stamps[name]):
            self.summaries[name] = load_summary(folder.path)
            return False
        folder.check(FILE_NAMES)
        return True

    @property
    def pending(self) -> list[Case]:
        settled = {*self.summaries, *self.errors}
        return [case for name, case in self.cases.items() if name not in settled]

    def run(self, outcomes: Iterable[Outcome]) -> None:
        has_written = False
        try:
            for outcome in outcomes:
                self._store(outcome)
                has_written = True
        except InputError:
            if has_written:  # The earlier summary is out of date.
                self.destination.save(self.summary_file())
            raise

    def summary_file(self) -> dict[str, bytes]:
        rows = [self._row(case) for case in self.cases.values()]
        # A failed case has few cells, and must not decide the order of the columns.
        names = [name for row in sorted(rows, key=len, reverse=True) for name in row]
        return {SUMMARY_FILE: rows_text(rows, names).encode()}

    def _row(self, case: Case) -> dict[str, Any]:
        if summary := self.summaries.get(case.name):
            return {"case": case.name, **summary.row(), "error": None}
        cells = {"source": case.feed.source.name, "ticks": None, "complete": False}
        return {"case": case.name, **cells, "error": self.errors.get(case.name, _NOT_RUN)}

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
