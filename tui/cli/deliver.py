"""Hand a finished result to the user: its files, its pictures and its printout."""

from __future__ import annotations

import errno
import functools
import json
import math
import os
import shutil
import sys
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.results.destination import Destination
from engine.results.folder import Folder
from engine.results.snapshot import Snapshot
from engine.results.store import FILE_NAMES, csv_files
from engine.results.summary import Summary
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.messages import tell, tell_notes, tell_where
from tui.console.terminal import is_terminal, only_ascii
from tui.words import printed_summary

if TYPE_CHECKING:
    from tui.plots.description import View

# A closed pipe, a lost connection, and a closed pipe on Windows.
_READER_IS_GONE = (errno.EPIPE, errno.EIO, errno.EINVAL)
_PIPED_WIDTH = 100
_json = functools.partial(json.dumps, indent=2, allow_nan=False)
Files = dict[str, bytes]


def is_headless(output: Output, watching: Watching) -> bool:
    return watching.headless or output.json or output.plot or not is_terminal(sys.stdout)


def explain_headless(output: Output, watching: Watching) -> None:
    """Say why there was no screen, unless a flag asked for none."""
    if not (watching.headless or output.json or output.plot or is_terminal(sys.stdout)):
        tell("Ran headless, since standard output is not a terminal.")


def check_delivery(output: Output, folder: Path) -> None:
    """Refuse before the work starts what would fail after it."""
    if output.writes_pictures:
        from tui.export import require_figures

        require_figures()
    Folder(folder).check(FILE_NAMES)


def deliver(
    result: Snapshot | View,
    output: Output,
    out: Destination | None,
    last_line: str = "",
    told: Collection[str] = (),
) -> int:
    """Write one result to `out`, if there is one, and print it. Returns the exit code.

    A view stands for its main result, and says how to draw it. `last_line` ends the printout, and
    `told` has the warnings that the user has seen already.
    """
    snapshot = result if isinstance(result, Snapshot) else result.main
    tell_notes([note for note in snapshot.notes if note not in told], are_printed=not output.json)
    view = None
    if output.draws:
        view = _view({"measured": result}) if isinstance(result, Snapshot) else result
    text = _json(_plain_row(snapshot.summary)) if output.json else _words(snapshot)
    files = csv_files(snapshot) if out else {}
    return _hand_over(output, out, files, view, text, "" if output.json else last_line)


def deliver_comparison(
    summaries: Mapping[str, Summary],
    load: Callable[[str], Snapshot],
    output: Output,
    out: Destination | None,
    more_files: Files | None = None,
) -> int:
    """The same for several results. `load` gives one by its name, if it is to be drawn."""
    from engine.results.comparison import Comparison
    from tui.comparison import printed_comparison

    comparison = Comparison(summaries)
    view = _view({name: load(name) for name in summaries}) if output.draws and summaries else None
    if output.json:
        text = _json([{"case": name, **_plain_row(one)} for name, one in summaries.items()])
    else:
        text = printed_comparison(comparison) if summaries else ""
    return _hand_over(output, out, comparison.files() | (more_files or {}), view, text)


def _hand_over(
    output: Output,
    out: Destination | None,
    files: Files,
    view: View | None,
    text: str,
    end: str = "",
) -> int:
    try:
        if out:
            _save(out, files, view, output)
    finally:  # Printing comes second, since a closed pipe must not cost the files.
        _print(text, _plots(view, output) if view and output.plot else "", end)
    return tell_where(out) if out else 0


def _view(results: Mapping[str, Snapshot]) -> View:
    from tui.export import view_of_results
    from tui.plots.description import PlottedRun

    return view_of_results([PlottedRun(snapshot, name) for name, snapshot in results.items()])


def _save(out: Destination, tables: Files, view: View | None, output: Output) -> None:
    pictures: Files = {}
    try:
        if view and output.figures:
            from tui.export import figures

            pictures |= figures(view)
        if view and output.report:
            from tui.report.page import report

            pictures |= report(view)
    finally:  # A picture that cannot be drawn must not cost the numbers.
        out.save(pictures | tables)


def _plots(view: View, output: Output) -> str:
    from tui.drawing.printed import printed_plots

    on_terminal = is_terminal(sys.stdout)
    return "\n" + printed_plots(
        view,
        width=shutil.get_terminal_size().columns if on_terminal else _PIPED_WIDTH,
        colour=on_terminal and not os.environ.get("NO_COLOR"),
        ascii=only_ascii(output.ascii),
        dark=output.theme != "light",
    )


def _words(snapshot: Snapshot) -> str:
    if "fit" in snapshot.tables:
        from tui.fit.words import printed_fit

        return printed_fit(snapshot)
    return printed_summary(snapshot)


def _plain_row(summary: Summary) -> dict[str, Any]:
    """JSON has no infinity, and knows nothing of NumPy's numbers."""
    row = {name: v.item() if hasattr(v, "item") else v for name, v in summary.row().items()}
    return row | {name: None for name, v in row.items() if v in (math.inf, -math.inf) or v != v}


def _print(*parts: str) -> None:
    try:
        print(*filter(None, parts), sep="\n", flush=True)
    except OSError as error:
        if error.errno not in _READER_IS_GONE:
            raise
