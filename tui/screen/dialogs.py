"""The dialogs' common ground, a question, help, and the report on a run."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from engine.errors import UsageError, describe
from engine.results.csv_text import printable
from tui.playback.player import yield_to_the_screen
from tui.recipe import Recipe
from tui.screen.keys import KEYS, Key

T = TypeVar("T")
HEADING = "bold $primary"
_READING_KEYS = "up, down: scroll, escape: close"


class Dialog(ModalScreen[T]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "close")]

    def __init__(self) -> None:
        super().__init__()
        self._stop_work = threading.Event()

    def on_unmount(self) -> None:
        self._stop_work.set()

    def _box(self, title: str, keys: str) -> Vertical:
        box = Vertical(classes="dialog")
        box.border_title, box.border_subtitle = Content(title), Content(keys)
        return box

    def _complain(self, problem: str) -> None:
        self.query_one("#problem", Static).update(Content(printable(problem)))

    def _in_background(self, work: Callable[[threading.Event], object]) -> None:
        """`work` is given an event that closing the dialog sets, and so does later work."""
        self._stop_work.set()
        stop = self._stop_work = threading.Event()

        def run() -> None:
            yield_to_the_screen()
            try:
                work(stop)
            except Exception as error:
                problem = describe(error)
                self._unless(stop, lambda: self._complain(problem))

        threading.Thread(target=run, daemon=True).start()

    def _unless(self, stop: threading.Event, act: Callable[[], object]) -> None:
        """From background work: act in the screen's thread, if that work is still wanted."""

        def act_if_wanted() -> None:
            if not stop.is_set():
                act()

        self.call_later(act_if_wanted)


class RecipeDialog(Dialog[Recipe]):
    def _accept_if_it_runs(self, recipe: Recipe) -> None:
        """A refusal shows here, where it can be mended, and leaves the present run alone."""

        def attempt(stop: threading.Event) -> None:
            recipe.try_out(stop)
            self._unless(stop, lambda: self.is_active and self.dismiss(recipe))

        self.query_one("#problem", Static).update(Content.styled("Reading…", "$foreground"))
        self._in_background(attempt)


class Question(Dialog[T]):
    """Asks until `parse` accepts the answer."""

    def __init__(self, title: str, hint: str, parse: Callable[[str], T]) -> None:
        super().__init__()
        self._title, self._hint, self._parse = title, hint, parse

    def compose(self) -> ComposeResult:
        with self._box(self._title, "enter: go, escape: cancel"):
            yield Static(Content(self._hint), classes="hint")
            yield Input(compact=True)
            yield Static(id="problem")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self.dismiss(self._parse(event.value))
        except UsageError as error:
            self._complain(str(error))


class Help(Dialog[None]):
    """`topics` are headings with their texts, which come before the keys."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,q", "dismiss", show=False)]

    def __init__(self, topics: dict[str, str], keys: Mapping[str, Sequence[Key]] = KEYS) -> None:
        super().__init__()
        self._topics, self._keys = topics, keys

    def compose(self) -> ComposeResult:
        columns = 2 if self.app.size.width >= 80 else 1
        topics: dict[str, str | Content] = {**self._topics}
        for group, keys in self._keys.items():
            cells = [
                Content.assemble((f"{key.shown:>5} ", "bold $accent"), f"{key.title:<30}")
                for key in keys
            ]
            rows = (
                Content("").join(cells[at : at + columns]) for at in range(0, len(keys), columns)
            )
            topics[f"Keys: {group.lower()}"] = Content("\n").join(rows)
        tip = "ctrl+p finds any action by name. A click maximises a panel."
        with self._box("Help", _READING_KEYS), VerticalScroll():
            yield Static(_sections(topics) + tip * self.app.ENABLE_COMMAND_PALETTE)


class SourceDialog(Dialog[None]):
    """`topics` show at once, and what `datui inspect` says once the input has been read."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("i,q", "dismiss", show=False)]

    def __init__(self, topics: dict[str, str], recipe: Recipe) -> None:
        super().__init__()
        self._topics, self._recipe = topics, recipe
        self._inspection = Static("Reading…")

    def compose(self) -> ComposeResult:
        with self._box("About this run", _READING_KEYS), VerticalScroll():
            yield Static(_sections(self._topics) + Content.styled("Source", HEADING))
            yield self._inspection
            yield Static(id="problem")

    def on_mount(self) -> None:
        self._in_background(self._inspect)

    def _inspect(self, stop: threading.Event) -> None:
        def show(text: str) -> None:
            self._unless(stop, lambda: self._inspection.update(Content(text)))

        lines: list[str] = []
        try:
            for line in self._recipe.inspect(stop, lambda share: show(f"Reading… {share:.0%}")):
                lines.append(printable(line))
        finally:
            show("\n".join(lines))


def _sections(topics: Mapping[str, str | Content]) -> Content:
    """As one text, since each widget adds milliseconds to the opening of a dialog."""
    parts = (((heading, HEADING), "\n", text, "\n\n") for heading, text in topics.items())
    return Content.assemble(*(part for section in parts for part in section))
