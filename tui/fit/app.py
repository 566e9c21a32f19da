"""The screen of a fit: the model's curves move onto the file's as the search goes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from textual.app import ComposeResult
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Footer, Static

from engine.fitting.verdict import fit_sentences, is_rejected
from engine.results.csv_text import printable
from engine.results.snapshot import Snapshot
from tui.fit.words import ABOUT_FITS, fit_rows, meanings, other_notes, standing
from tui.playback.cadence import PACED_FPS
from tui.playback.child import Job
from tui.playback.fitting import FitFrame, refusal
from tui.plots import distributions, lags, moments
from tui.plots.description import PanelKind, Plot, View
from tui.plots.fitted import view_of
from tui.screen.base_app import BaseApp
from tui.screen.board import Board
from tui.screen.board_screen import BoardScreen
from tui.screen.dialogs import Help
from tui.screen.keys import Key, bindings

_KEYS = (
    Key("tab", "tab", "next_panel(1)", "Focus the next panel", "next panel"),
    Key("m,enter", "m", "maximise", "Maximise or restore", "zoom"),
    Key("left", "left", "cursor(-1)", "Cursor left"),
    Key("right", "right", "cursor(1)", "Cursor right"),
    Key("i", "i", "report", "The whole verdict", "info"),
    Key("question_mark", "?", "help", "Help", "help"),
    Key("q", "q", "app.quit", "Quit; a running fit is saved", "quit"),
)


def _without_fitted_line(kind: PanelKind) -> PanelKind:
    """The later captions give the ρ and θ of the MRR line, which would pass for this fit's."""

    def build(view: View) -> Plot:
        plot = kind.build(view)
        return replace(plot, captions=plot.captions[:1])

    return replace(kind, build=build)


class FitScreen(BoardScreen):
    BINDINGS = bindings(_KEYS)

    def __init__(
        self,
    ) -> None:
        super().__init__()
        curves = map(_without_fitted_line, (lags.CORRELATION, lags.RESPONSE))
        self.board = Board([*curves, distributions.SPREAD, moments.MOMENTS])
        self._status, self._findings = Static(id="status"), Static(id="findings")
        self._view: View | None = None
        self._shown: object = None

    def compose(self) -> ComposeResult:
        yield from (self._status, self.board, self._findings)
        yield Footer(compact=True, show_command_palette=False)

    def show(self, frame: FitFrame, failure: Exception | None) -> None:
        if (frame, failure) == self._shown or not self.is_active:
            return
        self._shown, best, (share, doing) = (frame, failure), frame.best, frame.progress
        is_done = bool(best and best.summary.complete)
        state = "FINISHED" if is_done else doing + ("" if share is None else f", {share:.0%}")
        status = Content.assemble(
            ("FAILED", "bold $error") if failure else (state, "bold $accent"),
            printable(f"  {frame.model} to {frame.source}"),
            (f"\n{failure} Press q to save what is shown." if failure else "", "$error"),
        )
        self._status.update(status)
        if best and not (self._view and self._view.main is best):
            self._view = view_of(best)
            self._findings.update(Content("\n").join(self._lines(best)))
        self.board.show(self._view, self.app.glyphs, epoch=is_done)

    def action_help(self) -> None:
        kind = self.board.current.kind
        about = kind.explain(self._view.main if self._view else None)
        self.app.push_screen(Help({kind.title: about, "The fit": ABOUT_FITS}, {"Fit": _KEYS}))

    def action_report(self) -> None:
        """On a small screen, the lines below the plots are cut off."""
        if self._view:
            fit, meaning = self._view.main, meanings(self._view.main)
            rows = [
                f"{name} {estimate}: {meaning.get(name, '')}" for name, estimate in fit_rows(fit)
            ]
            topics = {
                "Verdict": fit_sentences(fit),
                standing(fit): rows,
                "Warnings": other_notes(fit),
            }
            texts = {
                name: "\n".join(map(printable, lines)) for name, lines in topics.items() if lines
            }
            self.app.push_screen(Help(texts, {}, "About this fit"))

    def _lines(self, fit: Snapshot) -> Iterator[Content]:
        """The most important first, since a small screen shows only so many."""

        def styled(text: str, style: str = "") -> Content:
            return Content.styled(self.app.glyphs.spell(printable(text)), style)

        verdict, *details = fit_sentences(fit)
        colour = "$error" if is_rejected(fit) else "$success" * fit.summary.complete
        yield styled(verdict, f"bold {colour}")
        if rows := fit_rows(fit):
            yield styled(f"{standing(fit)}: ", "bold") + styled(", ".join(map(" ".join, rows)))
        if details:
            yield styled(" ".join(details))
        yield from (styled(note, "$warning") for note in other_notes(fit))


class FitApp(BaseApp):
    """Shows the latest frame of a fit's job, at most `fps` times a second."""

    ENABLE_COMMAND_PALETTE = False

    def __init__(self, job: Job[FitFrame], fps: float | None = None, **base_options: Any) -> None:
        super().__init__(**base_options)
        self._job, self._fps, self.fit_screen = job, fps or PACED_FPS, FitScreen()

    def get_default_screen(self) -> Screen[None]:
        return self.fit_screen

    def on_ready(self) -> None:
        self._draw()
        self.set_interval(1 / self._fps, self._draw)

    def _draw(self) -> None:
        if refusal(self._job):
            self.exit()  # With nothing to save, the reason is better read in the terminal.
        self.fit_screen.show(self._job.state, self._job.failure)
