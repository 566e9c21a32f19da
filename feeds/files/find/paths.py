"""From the paths, folders and patterns that a user gives to files in natural name order."""

import contextlib
import glob
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path, PurePath
from typing import TypeVar

from engine.errors import InputError, shell_line
from engine.results.own_files import without_results

STDIN = "-"
_COMPANIONS = re.compile(
    r"(?i)^(readme|licen[cs]e|thumbs\.db|desktop\.ini|~\$|_(success|(common_)?metadata)$)|"
    r"\.(md|pdf|html?|png|jpe?g|svg|ini|py|ipynb|mq[45h]|ex[45]|checksum|md5|sha\d*|crc|part|tmp|"
    r"lock|lck|ya?ml|toml|cfg|docx?|tex|rtf|sh|bat)$"
)
# A key that JSON with quotes or trades has, and a file of settings or metadata seldom.
_PRICE_KEY = re.compile(rb'(?i)"([^"]*(bid|ask|price)[^"]*|[abp])"\s*:')
AnyPath = TypeVar("AnyPath", bound=PurePath)


def natural_key(path: str | PurePath) -> list[list[str | int]]:
    """Sorts day2 before day10."""
    return [
        [int(part) if i % 2 else part.lower() for i, part in enumerate(re.split(r"([0-9]+)", name))]
        for name in PurePath(path).parts
    ]


def without_companions(paths: Collection[AnyPath], depth: int = 0) -> list[AnyPath]:
    """Leave out the hidden files of a folder or an archive, and its documents and settings.

    Only the parts of a path from number `depth` on can hide it.
    """
    # A .txt beside a .csv of the same name is the vendor's report on it.
    reports = {str(path)[:-4].lower() + ".txt" for path in paths if path.suffix.lower() == ".csv"}
    return [
        path
        for path in paths
        if not any(part.startswith((".", "__")) for part in path.parts[depth:])
        and not _COMPANIONS.search(path.name)
        and str(path).lower() not in reports
    ]


def find_files(given: Sequence[str], must_exist: bool = True) -> list[Path]:
    if STDIN in given:
        if len(given) > 1:
            raise InputError("Standard input cannot be joined with files. Give - alone.")
        return [Path(STDIN)]
    found: dict[str, Path] = {}
    for text in given:
        files = _expand(text)
        if not files and must_exist:
            raise InputError(f"{_why_none(text)} Check the path, or try datui demo.")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    files = without_results(list(found.values()))
    if found and must_exist and not files:
        folders = (text if Path(text).is_dir() else str(Path(text).parent) for text in given)
        show = shell_line(["datui", "show", *dict.fromkeys(folders)])
        raise InputError(f"{given[0]} holds results, not ticks. To open them, run: {show}")
    return sorted(files, key=natural_key)


def can_be_reread(files: Sequence[Path]) -> bool:
    """Whether all are ordinary files, and none a pipe."""
    return all(file.is_file() and str(file) != STDIN for file in files)


def _expand(text: str) -> list[Path]:
    path = Path(os.path.expanduser(text))  # noqa: PTH111  # Path raises on an unknown user.
    if path.is_dir():
        inside = without_companions(list(path.rglob("*")), len(path.parts))
        return [file for file in inside if _may_hold_ticks(file)]
    if path.exists():
        return [path]
    if not glob.has_magic(text):
        return []
    # Windows shells leave patterns to the program.
    matches = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    files = [match for match in without_companions(matches, -1) if _may_hold_ticks(match)]
    in_folders = [file for match in matches if match.is_dir() for file in _expand(str(match))]
    return files + in_folders


def _may_hold_ticks(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() != ".json":
        return True
    with contextlib.suppress(OSError), path.open("rb") as file:
        return _PRICE_KEY.search(file.read(1 << 16).replace(b"\0", b"")) is not None
    return True


def _why_none(text: str) -> str:
    if Path(text).is_dir():
        return f"The folder {text} has no tick files."
    return f"No file matches {text}." if glob.has_magic(text) else f"There is no file {text}."
