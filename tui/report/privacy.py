"""Cut the folders out of a result's text, so that a report tells nothing of where files are."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from engine.results.snapshot import Snapshot
from engine.results.summary import Summary
from tui.recipe import words_of

_SLASH, _LETTER = r"[/\\]", r"""[^\s/\\'"(=]"""
_ROOT = r"(?:~|\.\.?)?/|[A-Za-z]:[/\\]|\\\\"


def last_part(path: str) -> str:
    return re.split(_SLASH, path.rstrip("/\\"))[-1] or path


def without_folders(text: str, known: Iterable[str] = ()) -> str:
    """Each path in the text as its last part. `known` names folders, which may hold spaces.

    Words with a slash, such as EUR/USD, count as a path only if they start from a root or a known
    folder, or end in a file's extension.
    """
    names = [re.escape(name) for name in sorted(known, key=len, reverse=True) if name]
    start = "|".join([_ROOT, *(name + _SLASH for name in names)])
    with_spaces = rf"(?:(?!\s(?:{start}))[^/\\.,;:|])+"  # Up to the start of another path.
    folder = "|".join([*names, f"{_LETTER}*", with_spaces])
    from_a_folder = rf"(?:{start})(?=\S)(?:(?:{folder}){_SLASH}(?=\S))*"
    to_a_file = rf"(?:{_LETTER}+{_SLASH})+(?={_LETTER}*\.[A-Za-z])"
    return re.sub(rf"(?<!{_LETTER})(?<!{_SLASH})(?:{from_a_folder}|{to_a_file})", "", text)


def shareable(snapshot: Snapshot) -> Snapshot:
    """The result without folders in the text that a report shows."""
    summary = snapshot.summary
    paths = [*_given_paths(summary), str(Path.cwd())]
    known = {part for path in paths for part in re.split(_SLASH, path)}
    warnings, read_as = (
        text and without_folders(str(text), known) for text in (summary.warnings, summary.read_as)
    )
    return replace(snapshot, summary=replace(summary, warnings=warnings, read_as=read_as))


def shareable_command(summary: Summary) -> list[str]:
    """The words of the command that repeats a result, beside its files."""
    words = words_of(summary)
    for path in _given_paths(summary):
        whole = re.compile(rf"^(--[\w-]+=)?{re.escape(path)}$")
        words = [
            (found[1] or "") + last_part(path) if (found := whole.match(word)) else word
            for word in words
        ]
    return words


def _given_paths(summary: Summary) -> list[str]:
    paths, trades = (str(summary.parameters.get(name) or "") for name in ("paths", "trades"))
    return [*shlex.split(paths), *filter(None, [trades])]
