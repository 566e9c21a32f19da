"""The main screen's parts, and how a frame gets into them."""

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.message import Message
from textual.notifications import SeverityLevel
from textual.widgets import Footer

from engine.results.csv_text import printable
from tui.drawing.inks import MOST_OVERLAYS
from tui.playback.frame import Frame
from tui.playback.player import Player
from tui.playback.stored import Stored
from tui.plots.description import PlottedRun, View, scales_differ
from tui.screen.board import Board
from tui.screen.board_screen import BoardScreen
from tui.screen.findings import Numbers, Verdict
from tui.screen.status import Status
from tui.screen.views import Tabs

_WIDE = 170
# The columns that the legend needs for each of several stored results.
_NAME_WIDTH = 26


class NewFrame(Message):
    """A frame has come. Only the latest frame is drawn, however many of these wait."""


class FrameScreen(BoardScreen):
    def __init__(self, player: Player, compared: list[PlottedRun]) -> None:
        super().__init__()
        self.player = player
        self.compared, self.pinned = compared, list[PlottedRun]()
        self.lag_zero = False
        # Whether to normalise, if the user has overruled what the runs' scales call for.
        self.normalised: bool | None = None
        # The frame whose snapshot is on screen. The player may be further on.
        self.frame = player.frame
        self.status, self.tabs, self.board = Status(), Tabs(), Board()
        self.numbers, self.verdict = Numbers(), Verdict()

    def compose(self) -> ComposeResult:
        yield self.status
        yield self.tabs
        with Horizontal():
            yield self.board
            yield self.numbers
        yield self.verdict
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda _: self.call_after_refresh(self.show))
        self.on_resize()

    def on_resize(self) -> None:
        self.numbers.display = self.app.size.width >= _WIDE
        self.show()

    def on_new_frame(self) -> None:
        self.call_after_refresh(self._show_latest)  # The answer to a key is painted first.

    def _show_latest(self) -> None:
        # Behind a dialog the plots stand still: Textual would draw them all again for each frame.
        if self.is_active and (frame := self.player.frame) != self.frame:
            self.frame = frame
            self.show()

    def on_screen_resume(self) -> None:
        self._show_latest()

    def on_board_turned(self) -> None:
        self.tabs.show(self.board.pages, self.board.page)

    def show(self) -> None:
        frame, view = self.frame, self.view(self.frame)
        # The axes are fitted afresh when any of these changes.
        manner = view and (view.runs[1:], view.normalised, view.lag_zero)
        start = (self.player.sources, frame.starts, frame.recipe.settings)
        self.status.show(frame, view, self._notices(view), self.app.glyphs)
        self.board.show(view, self.app.glyphs, (manner, start, frame.state == "finished"))
        self.on_board_turned()
        self.verdict.show(view, self.app.glyphs, frame.state in ("playing", "seeking", "waiting"))
        if view and self.numbers.display:
            self.numbers.show(view.main, self.app.glyphs)

    def view(self, frame: Frame) -> View | None:
        """Also gives the view of a run's last frame, after the app has ended."""
        if frame.snapshot is None:
            return None
        others = self._other_results(frame)
        overlays = (*others, *self.compared, *self.pinned)
        runs = (PlottedRun(frame.snapshot, frame.label if overlays else "measured"), *overlays)
        normalised = self.normalised
        if normalised is None:
            normalised = scales_differ([run.snapshot for run in runs])
        return View(
            runs,
            normalised=normalised,
            lag_zero=self.lag_zero,
            as_equals=bool(others),
            is_comparison=bool(others),
            furthest=frame.furthest,
        )

    def say(self, message: str, severity: SeverityLevel = "information") -> None:
        self.notify(printable(message), severity=severity, markup=False)

    def _other_results(self, frame: Frame) -> list[PlottedRun]:
        if not isinstance(frame.recipe, Stored):
            return []
        most = min(MOST_OVERLAYS, max(self.app.size.width // _NAME_WIDTH - 1, 1))
        room = max(most - len(self.compared) - len(self.pinned), 0)
        return frame.recipe.following(room)

    def _notices(self, view: View | None) -> list[str]:
        """What the screen has done unasked, each with the keys that change it."""
        notices, recipe = [], self.frame.recipe
        if isinstance(recipe, Stored) and (count := len(recipe.results)) > 1:
            place, others = f"{recipe.front + 1:,} of {count:,}", self._other_results(self.frame)
            more = f", with the next {len(others)}" * (0 < len(others) < count - 1)
            notices.append(f"Result {place} is in front{more}; [ ] and g bring up another.")
        if view and view.normalised and self.normalised is None:
            notices.append("The scales differ, so the curves are normalised; n undoes that.")
        return notices
