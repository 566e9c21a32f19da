"""The file's curves with the model's over them, for the screen and for figures."""

from dataclasses import replace

from engine.fitting.result import MODEL_TABLES
from engine.results.snapshot import Snapshot
from tui.plots.description import PlottedRun, View


def view_of(fit: Snapshot) -> View:
    """A fit that has just begun, or is from an earlier release, lacks the model's curves."""
    summary = fit.summary
    runs = [PlottedRun(fit, "simulated file" if summary.simulated else "file")]
    if all(stored in fit.tables for stored in MODEL_TABLES):
        name, tables = summary.parameters["model"], fit.tables
        # The model keeps the file's other figures, so that plots scale both alike.
        settings = {**summary.parameters, "wait_unit": "ticks", "by": None}
        own = replace(summary, source=name, simulated=True, from_model=True, parameters=settings)
        curves = {table: tables[stored] for stored, table in MODEL_TABLES.items()}
        runs.append(PlottedRun(Snapshot(curves, own), name))
    # The MRR curves that are drawn through any run would pass for this fit's.
    return View(tuple(runs), as_equals=True)
