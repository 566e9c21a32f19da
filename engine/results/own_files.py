"""Tell the files that datui has written from a user's own, so that no result is read as ticks."""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path

from engine.results.folder import Folder

# A table that its folder does not list, because it was copied or kept under another name, is known
# by its name and its first column together.
_TABLE_NAME = re.compile(
    r"(summary|lags|spread|returns|waiting|timeline|by|latest|course|theory|attendance|omega|"
    r"fit|moments|claims|results|pooled)(\.kept(-\d+)?)?\.csv"
)
_FIRST_COLUMN = re.compile(
    rb"\W*(case|source|lag|spread|return|wait|first_tick|class|tick|A|omega|"
    rb"parameter|moment|claim|result|quantity)\W"
)


def without_results(files: Sequence[Path]) -> list[Path]:
    folders = {folder for file in files for folder in list(file.parents)[:2]}
    listed = {folder / name for folder in folders for name in Folder(folder).listed()}
    return [file for file in files if file not in listed and not _is_table(file)]


def _is_table(file: Path) -> bool:
    with contextlib.suppress(OSError):
        if _TABLE_NAME.fullmatch(file.name) and file.is_file():
            with file.open("rb") as content:
                return _FIRST_COLUMN.match(content.read(64)) is not None
    return False
