"""The file's curves with the model's over them, for the screen and for figures."""

from engine.fitting.result import Fitted
from tui.plots.description import PlottedRun, View


def view_of(fitted: Fitted) -> View:
    runs = [
        PlottedRun(fitted.snapshot(), "simulated file" if fitted.data.summary.simulated else "file")
    ]
    if fitted.simulate:
        runs.append(PlottedRun(fitted.simulate(), fitted.model.source.name))
    # The MRR curves that are drawn through any run would pass for this fit's.
    return View(tuple(runs), as_equals=True)
