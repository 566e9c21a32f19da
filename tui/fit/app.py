"""The screen of a fit: the model's curves move onto the file's as the search goes."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Footer, Static

from engine.fitting.fitting import Fitting
from engine.fitting.result import Fitted
from engine.results.csv_text import printable
from tui.drawing.glyphs import Glyphs
from tui.fit.view import view_of
from tui.fit.words import estimate, misses_in_brief, standing, verdict
from tui.plots import distributions, lags, moments
from tui.plots.description import PanelKind, Plot, View
from tui.screen.base_app import BaseApp
from tui.screen.board import Board
from tui.screen.dialogs import Help
from tui.screen.keys import Key, bindings
from tui.words import spelled

_FRAME_SECONDS = 0.1
_KEYS = (
    Key("tab", "tab", "next_panel(1)", "Focus the next panel", "next panel"),
    Key("m,enter", "m", "maximise", "Maximise or restore", "zoom"),
    Key("left", "left", "cursor(-1)", "Cursor left"),
    Key("right", "right", "cursor(1)", "Cursor right"),
    Key("question_mark", "?", "help", "Help", "help"),
    Key("q", "q", "app.quit", "Save the fit so far, and quit", "save and quit"),
)
_ABOUT = (
    "The search changes the model's free parameters until its moments lie nearest to the file's. "
    "Games that the search has not seen then judge the result: p is the chance that a file made "
    "by the model itself would lie as far from it. Under 0.05, the model does not fit."
)


def _without_fitted_line(kind: PanelKind) -> PanelKind:
    """The later captions give the ρ and θ of the MRR line, which would pass for this fit's."""

    def build(view: View) -> Plot:
        plot = kind.build(view)
        return replace(plot, captions=plot.captions[:1])

    return replace(kind, build=build)


class FitScreen(Screen[None], inherit_bindings=False):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        *bindings(_KEYS),
        Binding("shift+tab", "next_panel(-1)", show=False),
        Binding("escape", "restore", show=False),
    ]
    DEFAULT_CSS = """
    FitScreen { background: $background; overflow: hidden; }
    #status { height: 1; padding: 0 1; background: $surface; text-wrap: nowrap; }
    #findings { height: auto; min-height: 3; max-height: 30%; padding: 0 1; }
    """

    def __init__(self, fitting: Fitting, glyphs: Glyphs) -> None:
        super().__init__()
        self._fitting, self._glyphs = fitting, glyphs
        curves = map(_without_fitted_line, (lags.CORRELATION, lags.RESPONSE))
        self.board = Board([*curves, distributions.SPREAD, moments.MOMENTS])
        self._status, self._findings = Static(id="status"), Static(id="findings")
        self._view: View | None = None

    def compose(self) -> ComposeResult:
        yield from (self._status, self.board, self._findings)
        yield Footer(compact=True, show_command_palette=False)

    def show(self, fitted: Fitted | None, view: View | None) -> None:
        self._view, done = view, bool(fitted and fitted.complete)
        share, doing = self._fitting.progress
        state = "FINISHED" if done else doing + ("" if share is None else f", {share:.0%}")
        title = (
            f"  {self._fitting.model.source.name} to {printable(self._fitting.feed.source.name)}"
        )
        self._status.update(Content.assemble((state, "bold $accent"), title))
        self.board.show(view, self._glyphs, epoch=done)
        if fitted:
            self._findings.update(Content("\n").join(self._lines(fitted)))

    def action_next_panel(self, by: int) -> None:
        self.board.focus_next_panel(by)

    def action_maximise(self) -> None:
        self.board.maximise(not self.board.maximised)

    def action_restore(self) -> None:
        self.board.maximise(False)

    def action_cursor(self, by: int) -> None:
        self.board.current.move_cursor(by)

    def action_help(self) -> None:
        kind = self.board.current.kind
        about = kind.explain(self._view.main if self._view else None)
        topics = {kind.title: about, "The fit": _ABOUT}
        self.app.push_screen(Help(topics, {"Fit": _KEYS}))

    def _lines(self, fitted: Fitted) -> Iterator[Content]:
        if fitted.complete:
            style = "bold $error" if fitted.rejected else "bold $success"
            yield Content.assemble(
                (verdict(fitted), style), f". It misses {misses_in_brief(fitted)}."
            )
        elif fitted.simulate:
            yield Content(f"chi2 {fitted.chi2:,.1f}")
        if fitted.parameters:
            found = ", ".join(f"{one.name} {estimate(one)}" for one in fitted.parameters)
            text = spelled(found) if self._glyphs.ascii else found
            yield Content.assemble((f"{standing(fitted)}: ", "bold"), text)
        for note in (*fitted.data.notes, *fitted.notes):
            yield Content.styled(printable(note), "$warning")


class FitApp(BaseApp):
    """A thread runs the fit and prepares what is drawn. Leaving the app stops it."""

    ENABLE_COMMAND_PALETTE = False

    def __init__(
        self, fitting: Fitting, *, light: bool, ascii: bool, interrupt: threading.Event
    ) -> None:
        super().__init__(light=light, ascii=ascii, interrupt=interrupt)
        self._fitting, self._leaving = fitting, threading.Event()
        self.fit_screen = FitScreen(fitting, self.glyphs)
        self._thread = ThreadPoolExecutor(1)
        self._run: Future[Fitted | None] | None = None
        self._latest: tuple[Fitted | None, View | None] = (None, None)

    def get_default_screen(self) -> Screen[None]:
        return self.fit_screen

    def on_ready(self) -> None:
        self._run = self._thread.submit(self._fitting.run, self._leaving, self._prepare)
        self._timer = self.set_interval(_FRAME_SECONDS, self._draw)

    def outcome(self) -> Fitted | None:
        """Once the app has ended: the best fit so far. Raises what the fit raised."""
        self._leaving.set()
        self._thread.shutdown()
        return self._run.result() if self._run else None

    def _prepare(self) -> None:
        if (best := self._fitting.best) and best is not self._latest[0]:
            self._latest = best, view_of(best)

    def _draw(self) -> None:
        assert self._run is not None
        if self._run.done():
            self._timer.stop()
            if self._run.exception():
                self.exit()  # The reason is better read in the terminal.
        self.fit_screen.show(*self._latest)
