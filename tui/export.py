"""Write a run's results: the CSV files, and its figures if asked."""

import importlib.util
from pathlib import Path

from engine.errors import InputError
from engine.results.destination import Destination
from engine.results.folder import Folder
from engine.results.snapshot import Snapshot
from engine.results.store import FILE_NAMES, csv_files
from tui.plots.description import PlottedRun, View


def can_draw_figures() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def require_figures() -> None:
    if not can_draw_figures():
        raise InputError("Figures need matplotlib. Install it: pip install matplotlib")


def check_output(out: Path, figures: bool) -> None:
    """Fail before the work starts, not after it."""
    if figures:
        require_figures()
    Folder(out).check(FILE_NAMES)


def save_results(snapshot: Snapshot, out: Destination, figures: View | bool = False) -> None:
    """`figures` is the view to draw, or True for the plain one."""
    drawn: dict[str, bytes] = {}
    try:
        if figures:
            from tui.drawing.figures import view_figures

            view = View((PlottedRun(snapshot, "measured"),)) if figures is True else figures
            drawn = view_figures(view, provenance([run.snapshot for run in view.runs]))
    finally:  # A figure that cannot be drawn must not cost the numbers.
        out.save(drawn | csv_files(snapshot))


def provenance(snapshots: list[Snapshot]) -> str:
    """A figure's footnote, which says so when its data is simulated."""
    summary = snapshots[0].summary
    simulated = [snapshot.summary.simulated for snapshot in snapshots]
    trials = sorted({snapshot.summary.trials for snapshot in snapshots} - {1})
    parts = [
        ", ".join(list(dict.fromkeys(snapshot.summary.source for snapshot in snapshots))[:4]),
        any(simulated) and ("simulated" if all(simulated) else "partly simulated"),
        len({s.summary.ticks for s in snapshots}) == 1 and f"{summary.ticks:,} ticks",
        trials and f"mean of {' or '.join(map(str, trials))} trials",
        summary.seed is not None and f"seed {summary.seed}",
    ]
    return ", ".join(str(part) for part in parts if part)
