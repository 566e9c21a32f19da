"""Results as pictures: figure files, and a figure for Python.

matplotlib is imported only when something is drawn.
"""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from engine.errors import InputError, UsageError
from engine.results.destination import Destination
from engine.results.snapshot import Snapshot
from engine.results.store import csv_files
from tui.plots import fitted
from tui.plots.description import PlottedRun, View, scales_differ
from tui.plots.grids import MAIN, figures_for, in_rows, kinds_shown, shared_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PLOTTED = 64
_MOST_SOURCES_NAMED = 4


def can_draw_figures() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def require_figures() -> None:
    if not can_draw_figures():
        raise InputError("Figures need matplotlib. Install it: pip install matplotlib")


def save_results(snapshot: Snapshot, out: Destination, view: View | Literal[False]) -> None:
    """The CSV files, and the figures of `view` if there is one."""
    drawn: dict[str, bytes] = {}
    try:
        drawn = figures(view) if view else {}
    finally:  # A figure that cannot be drawn must not cost the numbers.
        out.save(drawn | csv_files(snapshot))


def view_of_results(runs: Sequence[PlottedRun]) -> View:
    """One run, one fit with its model, or several results as equals."""
    snapshots = [run.snapshot for run in runs]
    if len(runs) > 1:
        normalised = scales_differ(snapshots)
        return View(tuple(runs), normalised, as_equals=True, is_comparison=True)
    if "fit" in snapshots[0].tables:
        return fitted.view_of(snapshots[0])
    return View((PlottedRun(snapshots[0], "measured"),))


def figures(view: View) -> dict[str, bytes]:
    """Every figure of a view, by the names of its files."""
    from tui.drawing.figures import figure_files

    shown, footnote = first_plotted(view)
    files: dict[str, bytes] = {}
    for name, grid in figures_for(shown):
        files |= figure_files(name, grid, footnote)
    return files


def figure_of_results(results: Sequence[Any], panels: Sequence[str]) -> Figure:
    """What `tui.plot` gives."""
    from engine import Result

    named = [pair for one in results for pair in _named_results(one)]
    if not named or not all(isinstance(result, Result) for _, result in named):
        raise UsageError("Pass results: tui.plot(engine.analyse(feed), engine.load(folder)).")
    require_figures()
    from tui.drawing.figures import draw_figure

    runs = [PlottedRun(r._snapshot, name or r._snapshot.summary.source) for name, r in named]
    view, footnote = first_plotted(view_of_results(distinctly_labelled(runs)))
    kinds = {kind.name: kind for kind in kinds_shown(view)}
    if unknown := [name for name in panels if name not in kinds]:
        raise UsageError(f"There is no panel {unknown[0]} here. Choose from {', '.join(kinds)}.")
    chosen = [kinds[name] for name in panels] or MAIN
    return draw_figure(in_rows([shared_plot(kind, view) for kind in chosen]), footnote)


def _named_results(given: Any) -> list[tuple[str, Any]]:
    return [(str(k), v) for k, v in given.items()] if isinstance(given, Mapping) else [("", given)]


def distinctly_labelled(runs: Sequence[PlottedRun]) -> list[PlottedRun]:
    """A label that is taken already gets a number."""
    from engine.many.cases import numbered

    found: dict[str, Snapshot] = {}
    for run in runs:
        found[next(label for label in numbered(run.label) if label not in found)] = run.snapshot
    return [PlottedRun(snapshot, label) for label, snapshot in found.items()]


def first_plotted(view: View) -> tuple[View, str]:
    """As many runs as figures can hold, and the figures' footnote."""
    shown = replace(view, runs=view.runs[:MOST_PLOTTED])
    footnote = provenance([run.snapshot for run in shown.runs])
    if len(view.runs) > MOST_PLOTTED:
        footnote += f"; the first {MOST_PLOTTED} of {len(view.runs):,} results"
    return shown, footnote


def provenance(snapshots: list[Snapshot]) -> str:
    """A figure's footnote, which says so when its data is simulated."""
    summary = snapshots[0].summary
    seeds = {snapshot.summary.seed for snapshot in snapshots} - {None}
    simulated = [snapshot.summary.simulated for snapshot in snapshots]
    counts = {snapshot.summary.trials for snapshot in snapshots}
    trials = " or ".join(map(str, sorted(counts - {1})))
    sources = list(dict.fromkeys(snapshot.summary.source for snapshot in snapshots))
    parts = [
        ", ".join(sources) if len(sources) <= _MOST_SOURCES_NAMED else f"{len(sources)} sources",
        any(simulated) and ("simulated" if all(simulated) else "partly simulated"),
        len({s.summary.ticks for s in snapshots}) == 1 and f"{summary.ticks:,} ticks",
        trials and f"{'partly a ' * (1 in counts)}mean of {trials} trials",
        seeds == {summary.seed} and f"seed {summary.seed}",
    ]
    return ", ".join(str(part) for part in parts if part)
