"""The inputs of a stream: files, and each member of those that are zip archives."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from threading import Event
from typing import IO

from engine.errors import InputError
from feeds.files.find.archives import DAMAGE, is_workbook
from feeds.files.find.paths import STDIN, natural_key, without_companions
from feeds.files.find.pipe import Pipe


@dataclass(frozen=True)
class Input:
    # For people.
    name: str
    # Where it seems to lie, which may tell its symbol and its date.
    path: str
    file: Path
    # Its name within `file`, if that is a zip archive.
    member: str | None = None
    wrapping: tuple[str, ...] = ()
    # None for a pipe.
    size: int | None = None
    # For LOBSTER's book, the file that has its times.
    messages: Input | None = None


def list_inputs(files: Sequence[Path], among: Sequence[Path] = ()) -> list[Input]:
    """Their names tell them apart from each other, and from the files they are `among`."""
    found = []
    for file, name in zip(files, _display_names([*dict.fromkeys([*files, *among])]), strict=False):
        size = file.stat().st_size if file.is_file() and str(file) != STDIN else None
        whole = Input(name, str(file.absolute()), file, size=size)
        found += (size and members(whole)) or [whole]
    return found


def members(whole: Input) -> list[Input]:
    """The files in a zip archive, by name. A workbook, or anything but a sound zip, has none."""
    with contextlib.suppress(*DAMAGE), open_shared(whole.file) as file:
        if file.read(2) != b"PK":
            return []
        with zipfile.ZipFile(file) as archive:
            infos = [] if is_workbook(archive) else archive.infolist()
        by_path = {PurePosixPath(info.filename): info for info in infos if not info.is_dir()}
        paths = sorted(without_companions(by_path), key=natural_key)
        return [
            Input(
                f"{whole.name}/{path}" if len(paths) > 1 else whole.name,
                f"{whole.path}/{path}",
                whole.file,
                by_path[path].filename,
                (*whole.wrapping, "zip"),
                by_path[path].file_size,
            )
            for path in paths
        ]
    return []


def _display_names(files: Sequence[Path]) -> list[str]:
    """File names, with their folders only where that is needed to tell them apart."""
    names = [file.name if str(file) != STDIN else "standard input" for file in files]
    if len(set(names)) == len(names):
        return names
    # From their last common folder on, which two drives of Windows do not have.
    parts = [file.absolute().parts for file in files]
    shared = max(len(os.path.commonprefix(parts)) - 1, 0)  # noqa: RUF071
    return [str(Path(*path[shared:])) for path in parts]


def cannot_read(name: str, error: Exception) -> InputError:
    if not isinstance(error, OSError) or error.errno in (None, errno.EINVAL):
        return InputError(
            f"{name} is an archive that is cut off or damaged. Fetch or pack it again."
        )
    cure = "Check its permissions."
    if os.name == "nt" and error.errno == errno.EACCES:
        cure = "If MetaTrader is writing it, open it there with FILE_SHARE_READ."
    return InputError(f"Cannot read {name}: {error.strerror}. {cure}")


def open_shared(path: Path, buffering: int = -1) -> IO[bytes]:
    """Open so that a writer can still rename the file, which Python's way forbids on Windows."""
    return open(path, "rb", buffering, opener=_shared_descriptor)


def _shared_descriptor(path: str, flags: int) -> int:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        share_all = 7  # FILE_SHARE_READ, FILE_SHARE_WRITE and FILE_SHARE_DELETE
        handle = _winapi.CreateFile(
            os.fspath(path), _winapi.GENERIC_READ, share_all, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        return msvcrt.open_osfhandle(handle, os.O_RDONLY)
    return os.open(path, flags)


class Opener:
    """Opens inputs. The last archive stays open, as its index may be long."""

    def __init__(self, stop: Event) -> None:
        self._stop = stop
        self._archive: zipfile.ZipFile | None = None

    def open(self, source: Input) -> IO[bytes]:
        if source.size is None and (str(source.file) == STDIN or source.file.exists()):
            return Pipe(source.file, self._stop)  # type: ignore[return-value]
        if source.member is None:
            return open_shared(source.file)
        if not self._archive or self._archive.filename != str(source.file):
            self.close()
            self._archive = zipfile.ZipFile(source.file)
        try:
            return self._archive.open(source.member)
        except (RuntimeError, NotImplementedError):
            raise InputError(
                f"{source.name} is encrypted, or packed in a rare way. Unpack it first."
            ) from None

    def close(self) -> None:
        if self._archive:
            self._archive.close()
        self._archive = None
