"""The view of a fit that is still running."""

from engine.fitting.result import Fitted
from tui.plots import fitted
from tui.plots.description import View


def view_of(best: Fitted) -> View:
    return fitted.view_of(best.snapshot())
