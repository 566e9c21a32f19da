"""Where a command's results go, so that neither they nor earlier ones are lost."""

from __future__ import annotations

import contextlib
import csv
import os
import shlex
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from engine.errors import InputError
from engine.results.csv_text import parse_rows
from engine.results.folder import Folder, unused

DEFAULT_ROOT = Path("datui-out")
_SUMMARY = "summary.csv"
# The settings that pick one instrument out of a file.
_SELECTORS = ("param_symbol", "param_venue")


class Destination:
    """An output folder for the length of one command.

    `tell` is given notes for the user. `is_default` says that the folder is named after the input
    and not by the user, so that it may hold the result of another input of the same name.
    """

    def __init__(self, path: Path, tell: Callable[[str], None], is_default: bool = False) -> None:
        # Where the results are. It differs from `wanted` once they had to go elsewhere.
        self.path = self.wanted = path
        self._tell, self._is_default = tell, is_default
        self._has_written = False

    @property
    def diverted(self) -> bool:
        return self.path != self.wanted

    def write(self, files: Mapping[str, bytes], stamp: str | None = None) -> None:
        """Write a result that can wait for another try: raises InputError if it is blocked."""
        if self._is_default:
            self._make_room(_Input.of(files[_SUMMARY]))
        for note in Folder(self.path).put(files, stamp):
            self._tell(note)
        self._has_written = True

    def save(self, files: Mapping[str, bytes], stamp: str | None = None) -> None:
        """Write a finished result: here, or else in the nearest place that takes it."""
        try:
            self.write(files, stamp)
        except InputError as error:
            for place in self._other_places():
                with contextlib.suppress(InputError):
                    Folder(place).put(files, stamp)
                    self.path = place
                    self._tell(f"{error} This result is in {place} instead.")
                    return
            raise

    def _other_places(self) -> Iterator[Path]:
        here = self.path if self.path.name not in ("", "..") else DEFAULT_ROOT / "results"
        yield unused(here, "new")
        yield unused(DEFAULT_ROOT / here.name, "new")
        with contextlib.suppress(OSError):
            temporary = Path(tempfile.mkdtemp(prefix="datui-"))
            yield temporary
            shutil.rmtree(temporary)  # The search goes on only if the write has failed.

    def _make_room(self, new: _Input) -> None:
        """The new result takes the name, and that of another input is moved aside."""
        try:
            old = _Input.of((self.path / _SUMMARY).read_bytes())
        except OSError:
            return
        if old == new and (self._has_written or not new.is_piped):
            return
        if self._has_written:  # Two followed inputs would otherwise push each other out for ever.
            self.path = self.wanted = unused(self.path, "new")
            self._tell(f"A run of {old.label} took this run's folder. Carrying on in {self.path}")
            return
        try:
            aside = self.path.rename(unused(self.path, "kept"))
        except OSError as error:
            raise InputError(
                f"{self.path} holds the result of {old.label}, and cannot be moved aside: "
                f"{error.strerror}. Close what holds its files, or choose a folder with --out."
            ) from None
        self._tell(f"{self.path} held the result of {old.label}, which is now in {aside}")


@dataclass(frozen=True)
class _Input:
    """What a result was computed from, as its summary says."""

    label: str = field(compare=False)
    paths: frozenset[str] = frozenset()
    selection: tuple[str, ...] = ()
    # Nothing shows whether two pipes carried the same ticks.
    is_piped: bool = False

    @classmethod
    def of(cls, summary: bytes) -> _Input:
        try:
            row = parse_rows(summary.decode("utf-8-sig").splitlines())[0]
            paths = shlex.split(row.get("param_paths") or "")
        except (ValueError, IndexError, TypeError, csv.Error):
            row, paths = {}, []
        selection = tuple(str(row[name]) for name in _SELECTORS if row.get(name) is not None)
        if not paths or paths == ["-"]:
            source = str(row.get("source") or "another run")
            return cls(source, frozenset([source]), selection, is_piped=bool(paths))
        # A default folder lies in the working folder, so relative paths led from here too.
        places = frozenset(os.path.normcase(os.path.realpath(path)) for path in paths)
        label = paths[0] + f" and {len(paths) - 1} more" * (len(paths) > 1)
        return cls(" ".join([label, *selection]), places, selection)
