"""An output folder, whose files are replaced as a set.

Only a file that is byte for byte what datui wrote is ever replaced or removed. The folder's list
of checksums is the proof. Any other file that is in the way is kept under another name.
"""

import contextlib
import hashlib
import itertools
import json
import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from engine.errors import InputError

WHY_KEPT = "since datui replaces only what it can prove to be its own and unedited"
_ENDINGS = r"(?i)(\.(csv|tsv|txt|jsonl?|xlsx?|raw|bi5|parquet|gz|bz2|xz|zst|zip))+$"
_MANIFEST = ".datui.json"
# How results are recognised when they were copied without their list, or saved by a spreadsheet.
_SUMMARY_HEADER = re.compile(rb"\W*(case\W+)?source\W+ticks\W")


@dataclass(frozen=True)
class _Manifest:
    """The checksum of each file by name. `earlier` has those of the files being replaced, so
    that both sets are known if the replacing is cut short."""

    files: Mapping[str, str] = field(default_factory=dict)
    stamp: str | None = None
    earlier: Mapping[str, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return list({**self.files, **self.earlier})

    def vouches_for(self, name: str, content: bytes | None) -> bool:
        known = (self.files.get(name), self.earlier.get(name))
        return content is not None and _digest(content) in known

    def encode(self) -> bytes:
        earlier = {"earlier": self.earlier} if self.earlier else {}
        return json.dumps({"files": self.files, "stamp": self.stamp, **earlier}).encode()


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def check(self, names: Iterable[str]) -> None:
        """Raise now if the folder cannot be written, if another program holds its results, or if
        it has no results and yet a file of one of these names. Leaves nothing behind."""
        try:
            nearest = next(p for p in (self.path, *self.path.absolute().parents) if p.exists())
            with tempfile.TemporaryFile(dir=nearest) as probe:
                probe.write(b"datui")
            taken = self._present(names)
            if taken and not self._manifest() and not self.has_summary():
                raise InputError(
                    f"{self.path / taken[0]} is not a result of datui, and would be overwritten. "
                    "Move it, or choose another folder with --out."
                )
            self._check_free([*taken, *self.listed()])
        except OSError as error:
            raise self._failure(error) from None

    def replace(self, files: Mapping[str, bytes], stamp: str | None = None) -> None:
        """Check, then put, for a caller that keeps its result if refused. Notes become warnings."""
        self.check(files)
        for note in self.put(files, stamp):
            warnings.warn(note, stacklevel=3)

    def put(self, files: Mapping[str, bytes], stamp: str | None = None) -> list[str]:
        """Put these files in place of the last run's: all of them or none.

        Returns notes for the user, about files that had to be kept under another name.
        """
        return self._put(files, _Manifest(stamp=stamp), going=self.listed())

    def add(self, files: Mapping[str, bytes]) -> list[str]:
        """Like `put`, but the last run's other files stay as they are, and stay on the list."""
        return self._put(files, self._manifest() or _Manifest(), going=[])

    def _put(self, files: Mapping[str, bytes], staying: _Manifest, going: list[str]) -> list[str]:
        """`staying` lists the earlier files that remain, and `going` names those to remove."""
        made = [p for p in (self.path, *self.path.parents) if not os.path.lexists(p)]
        kept: dict[Path, Path] = {}
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            ours, others = self._in_the_way(files, going)
            self._check_free([*ours, *others])
            for path in (self.path / name for name in others):
                kept[path] = path.rename(unused(path, "kept"))
            self._swap(files, staying, ours)
        except OSError as error:
            with contextlib.suppress(OSError):
                for path, aside in kept.items():
                    if not os.path.lexists(path):
                        aside.rename(path)
                for folder in made:
                    folder.rmdir()
            raise self._failure(error) from None
        moves = ", ".join(f"{path.name} as {aside.name}" for path, aside in kept.items())
        return [f"In {self.path}, kept {moves}, {WHY_KEPT}."] if kept else []

    def listed(self) -> list[str]:
        """The names of the files that the last run wrote here."""
        return (self._manifest() or _Manifest()).names

    def holds(self, stamp: str) -> bool:
        """Whether the folder has, unchanged, all that was written with this stamp."""
        manifest = self._manifest()
        if not manifest or manifest.stamp != stamp or manifest.earlier:
            return False
        return all(manifest.vouches_for(name, self._content(name)) for name in manifest.files)

    def unchanged(self, names: Iterable[str]) -> dict[str, bool]:
        """For each of these files that is on the list: whether it is still as it was written."""
        manifest, found = self._manifest() or _Manifest(), {}
        for name in (name for name in names if name in manifest.files):
            try:
                content = (self.path / name).read_bytes()
            except OSError:
                content = b""
            # Git on Windows changes the line ends of what it checks out.
            found[name] = manifest.vouches_for(name, content.replace(b"\r\n", b"\n"))
        return found

    def has_summary(self) -> bool:
        return _SUMMARY_HEADER.match(self._content("summary.csv") or b"") is not None

    def _in_the_way(
        self, files: Mapping[str, bytes], going: list[str]
    ) -> tuple[dict[str, bytes], list[str]]:
        """datui's own unedited files, with their content; and the names of files to keep aside."""
        manifest = self._manifest()
        ours, others = {}, []
        for name in self._present([*files, *going, _MANIFEST]):
            content = self._content(name)
            vouched = manifest and (name == _MANIFEST or manifest.vouches_for(name, content))
            if content is not None and (vouched or content == files.get(name)):
                ours[name] = content
            else:
                others.append(name)
        return ours, others

    def _swap(self, files: Mapping[str, bytes], staying: _Manifest, old: dict[str, bytes]) -> None:
        digests = {**staying.files, **{name: _digest(content) for name, content in files.items()}}
        stamp = staying.stamp
        earlier = {name: _digest(content) for name, content in old.items() if name != _MANIFEST}
        # The list goes first, so that no result is ever seen here without being on it.
        new = {_MANIFEST: _Manifest(digests, stamp, earlier).encode(), **files}
        stale = [name for name in old if name not in new]
        try:
            self._write(new, remove=stale)
        except OSError:
            with contextlib.suppress(OSError):
                changed = {name: old[name] for name in old if self._content(name) != old[name]}
                added = [name for name in new if self._content(name) == new[name]]
                self._write(changed, remove=[name for name in added if name not in old])
            raise
        if earlier:
            with contextlib.suppress(OSError):  # The result is whole; this only tidies its list.
                self._write({_MANIFEST: _Manifest(digests, stamp).encode()})

    def _write(self, files: Mapping[str, bytes], remove: Iterable[str] = ()) -> None:
        """Write every file in full before any takes its name."""
        drafts: dict[Path, Path] = {}
        try:
            for name, content in files.items():
                target = self.path / name
                target.parent.mkdir(parents=True, exist_ok=True)
                draft = target.with_name(f".{target.name}.{os.getpid()}.part")
                drafts[draft] = target
                draft.write_bytes(content)
            for name in remove:
                (self.path / name).unlink(missing_ok=True)
            for draft, target in drafts.items():
                draft.replace(target)
        finally:
            for draft in drafts:
                with contextlib.suppress(OSError):
                    draft.unlink(missing_ok=True)

    def _check_free(self, names: Iterable[str]) -> None:
        """Windows cannot replace a file that is open, and will not rename it to itself either."""
        for path in (self.path / name for name in self._present(names)):
            try:
                if path.is_file() and not path.is_symlink():
                    path.open("r+b").close()
                    path.rename(path)
            except PermissionError:
                raise InputError(
                    f"Cannot replace {path}: it is open in another program, or read-only. "
                    "Close it, or choose another folder with --out."
                ) from None

    def _present(self, names: Iterable[str]) -> list[str]:
        return [name for name in dict.fromkeys(names) if os.path.lexists(self.path / name)]

    def _content(self, name: str) -> bytes | None:
        """None unless it is a plain file: datui writes no links."""
        path = self.path / name
        with contextlib.suppress(OSError):
            if path.is_file() and not path.is_symlink():
                return path.read_bytes()
        return None

    def _manifest(self) -> _Manifest | None:
        try:
            stored = json.loads(self._content(_MANIFEST) or b"")
            files, earlier = (
                _within_folder(stored["files"]),
                _within_folder(stored.get("earlier", {})),
            )
            return _Manifest(files, stored.get("stamp"), earlier)
        except (ValueError, TypeError, KeyError, AttributeError):
            return None

    def _failure(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write to {self.path}: {error.strerror or error}. "
            "Make room or close what holds its files, or choose another folder with --out."
        )


def folder_name(file_name: str) -> str:
    """A file's name without its endings, and without what a folder's name cannot hold."""
    stem = re.sub(_ENDINGS, "", file_name)
    return re.sub(r"[^\w.=,+-]+", "_", stem).strip("._")[:120] or "ticks"


def unused(path: Path, tag: str) -> Path:
    """A free name beside the path: lags.TAG.csv, then lags.TAG-2.csv; or out.TAG for a folder."""
    stem, ending = (path.stem, path.suffix) if path.is_file() else (path.name, "")
    tags = itertools.chain([tag], (f"{tag}-{number}" for number in itertools.count(2)))
    places = (path.with_name(f"{stem}.{each}{ending}") for each in tags)
    return next(place for place in places if not os.path.lexists(place))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _within_folder(digests: Mapping[str, str]) -> dict[str, str]:
    """Drop names that lead out of the folder, since a list may have come from anywhere."""
    paths = {name: Path(name) for name in digests}
    return {n: digests[n] for n, p in paths.items() if p.name and not (p.anchor or ".." in p.parts)}
