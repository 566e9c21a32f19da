"""Hand a finished result to the user: its files, its pictures and its printout."""

import errno
import json
import math
import sys
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from engine.results.destination import Destination
from engine.results.folder import Folder
from engine.results.snapshot import Snapshot
from engine.results.store import FILE_NAMES, csv_files
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.messages import tell_notes, tell_where
from tui.console.terminal import is_terminal
from tui.export import require_figures
from tui.plots.description import View
from tui.words import printed_summary

# A closed pipe, a lost connection, and a closed pipe on Windows.
_READER_IS_GONE = (errno.EPIPE, errno.EIO, errno.EINVAL)
Files = dict[str, bytes]


def is_headless(output: Output, watching: Watching) -> bool:
    return watching.headless or output.json or output.plot or not is_terminal(sys.stdout)


def check_delivery(output: Output, folder: Path) -> None:
    """Refuse before the work starts what would fail after it."""
    if output.writes_pictures:
        require_figures()
    Folder(folder).check(FILE_NAMES)


def deliver(
    view: View,
    output: Output,
    out: Destination | None,
    last_line: str = "",
    told: Collection[str] = (),
) -> int:
    """Write the view's main result to `out`, if there is one, and print it. Gives the exit code.

    `last_line` ends the printout, and `told` has the warnings that the user has seen already.
    """
    snapshot = view.main
    tell_notes([note for note in snapshot.notes if note not in told], are_printed=not output.json)
    try:
        if out:
            _save(out, csv_files(snapshot), lambda: _pictures(view, output))
    finally:  # Printing comes second, since a closed pipe must not cost the files.
        if output.json:
            _print(_json(snapshot.summary.row()))
        else:
            _print(_words(snapshot), last_line)
    return tell_where(out) if out else 0


def _pictures(view: View, output: Output) -> Files:
    if not output.figures:
        return {}
    from tui.drawing.figures import view_figures
    from tui.export import provenance

    return view_figures(view, provenance([run.snapshot for run in view.runs]))


def _save(out: Destination, tables: Files, draw: Callable[[], Files]) -> None:
    pictures: Files = {}
    try:
        pictures = draw()
    finally:  # A picture that cannot be drawn must not cost the numbers.
        out.save(pictures | tables)


def _words(snapshot: Snapshot) -> str:
    return printed_summary(snapshot)


def _json(rows: Mapping[str, Any] | list[dict[str, Any]]) -> str:
    def strict(row: Mapping[str, Any]) -> dict[str, Any]:
        """JSON has no infinity, and knows nothing of NumPy's numbers."""
        plain = {name: v.item() if hasattr(v, "item") else v for name, v in row.items()}
        return plain | {
            name: None for name, v in plain.items() if isinstance(v, float) and not math.isfinite(v)
        }

    found = [strict(row) for row in rows] if isinstance(rows, list) else strict(rows)
    return json.dumps(found, indent=2, allow_nan=False)


def _print(*parts: str) -> None:
    try:
        print(*filter(None, parts), sep="\n", flush=True)
    except OSError as error:
        if error.errno not in _READER_IS_GONE:
            raise
