"""The main screen, and what its keys do."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Concatenate, ParamSpec

from engine.errors import DatuiError, UsageError
from engine.many.cases import numbered
from engine.results.csv_text import printable
from engine.results.destination import Destination
from engine.results.verdict import verdict
from engine.running.goal import Goal
from engine.settings import Settings
from tui.drawing.inks import MOST_OVERLAYS
from tui.export import can_draw_figures, save_results
from tui.playback import targets
from tui.playback.pace import Pace
from tui.playback.player import Player
from tui.playback.playhead import DEFAULT_WINDOW, Playhead
from tui.playback.stored import NO_TICKS, Stored
from tui.plots.description import PlottedRun, scales_differ
from tui.recipe import Recipe
from tui.screen import keys
from tui.screen.dialogs import Help, Question, SourceDialog
from tui.screen.findings import warnings_of
from tui.screen.form import Form
from tui.screen.frame_screen import FrameScreen
from tui.screen.panel import Panel
from tui.screen.picker import Picker
from tui.screen.views import CLASSES, PAGES

P = ParamSpec("P")
_NO_WAY_BACK = "Standard input cannot be read again. Save it to a file to go back."


class Workbench(FrameScreen):
    """`out` is the folder for the results of the first source, and of no other."""

    BINDINGS = keys.BINDINGS

    def __init__(self, player: Player, out: Path | None, compared: list[PlottedRun]) -> None:
        super().__init__(player, compared)
        self._out = out
        self._window_size = DEFAULT_WINDOW

    def action_pause(self) -> None:
        self._order(Playhead.toggle_pause)

    def action_step(self) -> None:
        self._order(Playhead.step)

    def action_slower(self) -> None:
        self._order(Playhead.change_pace, Pace.slower)

    def action_faster(self) -> None:
        self._order(Playhead.change_pace, Pace.faster)

    def action_unpaced(self) -> None:
        self._order(Playhead.change_pace, Pace.toggled)

    def action_nudge(self, direction: int) -> None:
        if stored := self._several_results():
            self._open(stored.moved(direction))
        elif direction > 0 or self._can_rewind():
            self._order(Playhead.nudge, direction)

    def action_go_to(self) -> None:
        def seek(text: str) -> None:
            goal = targets.parse_target(text, self.player.frame)
            if not self.player.frame.can_rewind and targets.is_behind(goal, self.player.frame):
                raise UsageError(_NO_WAY_BACK)
            self._order(Playhead.seek, goal)

        if stored := self._several_results():
            hint = "Type a result's number, or part of its name."
            self.app.push_screen(
                Question("Go to", hint, lambda text: self._open(stored.found(text)))
            )
        elif self._has_ticks():
            self.app.push_screen(Question("Go to", f"Type {targets.EXAMPLES}.", seek))

    def on_panel_place_chosen(self, message: Panel.PlaceChosen) -> None:
        if message.tick >= self.player.frame.ticks or self._can_rewind():
            self._order(Playhead.pause_at, Goal(ticks=message.tick))

    def action_restart(self) -> None:
        if self._can_rewind():
            self._order(Playhead.restart)

    def action_next_page(self) -> None:
        pages = self.board.pages
        self.board.turn_to(pages[(pages.index(self.board.page) + 1) % len(pages)])

    def action_page(self, index: int) -> None:
        if (page := PAGES[index]) in self.board.pages:
            self.board.turn_to(page)
        elif self.frame.snapshot:
            self.say(f"This source has no {page.name} view.")

    def action_enter(self) -> None:
        if not self.board.current.choose(self.board.current.cursor):
            self.action_maximise()

    def action_across(self, by: int) -> None:
        if self.board.maximised:
            self.action_cursor(by)
        else:
            self.action_nudge(max(min(by, 4), -4))

    def action_log(self) -> None:
        self.board.current.flip_log = not self.board.current.flip_log
        self.show()

    def action_lag_zero(self) -> None:
        self.lag_zero = not self.lag_zero
        self.show()

    def action_normalise(self) -> None:
        """A second press leaves the matter to the scales again, if they call for the same."""
        if view := self.view(self.frame):
            unasked = scales_differ([run.snapshot for run in view.runs])
            self.normalised = None if unasked != view.normalised else not view.normalised
            self.show()

    def action_ascii(self) -> None:
        self.app.glyphs = replace(self.app.glyphs, ascii=not self.app.glyphs.ascii)
        self.show()
        for widget in self.query("*"):
            widget.refresh()

    def action_window(self) -> None:
        window = self.player.frame.recipe.settings.window
        self._window_size = window or self._window_size
        self._order(Playhead.set_window, None if window else self._window_size)

    def action_window_size(self) -> None:
        def resize(text: str) -> None:
            size = Settings.of({"window": text.replace(",", "")}).window or 0
            if size > self.player.frame.longest_window and not self.player.frame.can_rewind:
                raise UsageError("Standard input cannot be read again. Start with --window.")
            self._order(Playhead.set_window, size)

        if self._has_ticks():
            hint = "Estimate over how many of the latest ticks?"
            self.app.push_screen(Question("Window", hint, resize))

    def action_classes(self) -> None:
        if self._can_rewind():
            self._order(Playhead.next_classes)
            self.board.turn_to(CLASSES)

    def action_edit(self) -> None:
        def apply(recipe: Recipe) -> None:
            if not recipe.has_same_ticks(self.player.frame.recipe):
                self._announce_end_of_recording()
            self._order(Playhead.change, recipe)

        if self._can_rewind():
            self.app.push_screen(Form(self.player.child, self.player.frame.recipe, apply))

    def action_open(self) -> None:
        self.app.push_screen(Picker(self.player.child, self.player.frame.recipe, self._open))

    def action_pin(self) -> None:
        if self.frame.state == "seeking":  # The curves may be of other settings than the label.
            self.say("Wait for the seek to end, or stop it with space.")
        elif snapshot := self.frame.snapshot:
            ticks, window = snapshot.summary.ticks, snapshot.summary.parameters.get("window")
            span = f"{max(ticks - window, 0):,}-" if window else ""
            self.pinned.append(PlottedRun(snapshot, f"{self.frame.label} @{span}{ticks:,}"))
            del self.pinned[: max(len(self.pinned) + len(self.compared) - MOST_OVERLAYS, 0)]
            self.show()

    def action_clear_pins(self) -> None:
        self.pinned.clear()
        self.show()

    def action_save(self) -> None:
        view = self.view(self.frame)
        if not view or not view.main.summary.ticks:
            self.say("There is nothing to save yet.")
            return
        out = self._out or _unused(self.frame.recipe.default_out)
        figures = can_draw_figures()

        def save() -> None:
            try:
                place = Destination(out, lambda note: self.say(note, "warning"))
                save_results(view.main, place, figures and view)
                self.say(f"Saved CSV files{' and figures' * figures} in {place.path}")
            except DatuiError as error:
                self.say(str(error), "error")

        if any(worker.is_running for worker in self.workers):
            self.say("Still saving.")
        else:
            self.say(f"Saving in {out}")
            self.run_worker(save, thread=True)

    def action_help(self) -> None:
        page, kind = self.board.page, self.board.current.kind
        topics = {kind.title: kind.explain(self.frame.snapshot)} if self.board.shown else {}
        self.app.push_screen(Help(topics | {f"{page.title} view": page.about}))

    def action_report(self) -> None:
        topics = {}
        if (view := self.view(self.frame)) and view.main.summary.ticks:
            summary = view.main.summary
            topics[f"Verdict after {summary.ticks:,} ticks"] = "\n".join(verdict(summary))
            topics["Warnings"] = "\n\n".join(map(printable, warnings_of(view))) or "None."
        self.app.push_screen(SourceDialog(topics, self.player.child, self.frame.recipe))

    def _open(self, recipe: Recipe) -> None:
        self._announce_end_of_recording()
        if self._out:
            self.say(f"On quitting, {self._out} gets the result of {self.frame.label}.")
        self._out = None
        self.player.open(recipe)

    def _announce_end_of_recording(self) -> None:
        if self.player.frame.is_recording:
            self.say("The recording ends here, since other ticks follow.")

    def _order(
        self, method: Callable[Concatenate[Playhead, P], None], *arguments: P.args, **_: P.kwargs
    ) -> None:
        if self._has_ticks():
            self.player.order(method, *arguments)

    def _several_results(self) -> Stored | None:
        recipe = self.player.frame.recipe
        return recipe if isinstance(recipe, Stored) and len(recipe.results) > 1 else None

    def _has_ticks(self) -> bool:
        """Says why, if not."""
        if not self.player.is_playable:
            is_stored = self.player.frame.state == "stored"
            self.say(NO_TICKS if is_stored else "This run cannot go on. Press o to open it again.")
        return self.player.is_playable

    def _can_rewind(self) -> bool:
        """Says why, if not."""
        if not self.player.frame.can_rewind:
            self.say(_NO_WAY_BACK)
        return self.player.frame.can_rewind and self._has_ticks()


def _unused(folder: Path) -> Path:
    """Without --out, each save gets a folder of its own, so that none overwrites another."""
    return next(path for path in map(folder.with_name, numbered(folder.name)) if not path.exists())
