"""The dialogs' common ground, a question, help, and the report on a run."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from textual import getters
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from engine.errors import UsageError
from engine.results.csv_text import printable
from tui.playback.child import Child, Job
from tui.playback.reading import Reading, inspect, try_out
from tui.recipe import Recipe
from tui.screen.base_app import BaseApp
from tui.screen.keys import KEYS, Key

HEADING = "bold $primary"
_READING_KEYS = "up, down: scroll, escape: close"


class Dialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "close")]
    app = getters.app(BaseApp)

    def _box(self, title: str, keys: str) -> Vertical:
        box = Vertical(classes="dialog")
        box.border_title, box.border_subtitle = Content(title), Content(keys)
        return box

    def _sections(self, topics: Mapping[str, str | Content]) -> Content:
        """As one text, since each widget adds milliseconds to the opening of a dialog."""
        spell, parts = self.app.glyphs.spell, list[str | Content | tuple[str, str]]()
        for heading, text in topics.items():
            body = spell(text) if isinstance(text, str) else text
            parts += [(spell(heading), HEADING), "\n", body, "\n\n"]
        return Content.assemble(*parts)

    def _complain(self, problem: str) -> None:
        self.query_one("#problem", Static).update(Content(printable(problem)))


class ReadingDialog(Dialog):
    """Has the child process read something, until the dialog closes or asks for something else."""

    def __init__(self, child: Child) -> None:
        super().__init__()
        self._child = child
        self._job: Job[Reading] | None = None

    def on_unmount(self) -> None:
        self._stop_reading()

    def _read(self, work: Callable[..., None], *arguments: object) -> None:
        self._stop_reading()
        job = self._job = self._child.start(Reading(), work, *arguments)
        job.watch(lambda: self.call_later(self._take_news, job))

    def _stop_reading(self) -> None:
        if self._job:
            self._job.stop()
        self._job = None

    def _take_news(self, job: Job[Reading]) -> None:
        if job is self._job and self.is_active:
            self._show_reading(job.state)
            if job.failure:
                self._complain(str(job.failure))

    def _show_reading(self, reading: Reading) -> None:
        raise NotImplementedError


class RecipeDialog(ReadingDialog):
    """`accept` is given the recipe that the user settles on."""

    def __init__(self, child: Child, accept: Callable[[Recipe], None]) -> None:
        super().__init__(child)
        self._accept = accept

    def _accept_if_it_runs(self, make: Callable[[], Recipe]) -> None:
        """A refusal shows here, where it can be mended, and leaves the present run alone."""
        self.query_one("#problem", Static).update(Content.styled("Reading…", "$foreground"))
        self._read(try_out, make)

    def _show_reading(self, reading: Reading) -> None:
        if reading.recipe:
            self._close_with(reading.recipe)

    def _close_with(self, recipe: Recipe) -> None:
        self._stop_reading()
        self.dismiss()
        self._accept(recipe)


class Question(Dialog):
    """Asks until `act` takes the answer without a `UsageError`."""

    def __init__(self, title: str, hint: str, act: Callable[[str], None]) -> None:
        super().__init__()
        self._title, self._hint, self._act = title, hint, act

    def compose(self) -> ComposeResult:
        with self._box(self._title, "enter: go, escape: cancel"):
            yield Static(Content(self._hint), classes="hint")
            yield Input(compact=True)
            yield Static(id="problem")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self._act(event.value)
            self.dismiss()
        except UsageError as error:
            self._complain(str(error))


class Help(Dialog):
    """`topics` are headings with their texts, which come before the keys."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,i,q", "dismiss", show=False)]

    def __init__(
        self, topics: dict[str, str], keys: Mapping[str, Sequence[Key]] = KEYS, title: str = "Help"
    ) -> None:
        super().__init__()
        self._topics, self._keys, self._title = topics, keys, title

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
        with self._box(self._title, _READING_KEYS), VerticalScroll():
            yield Static(self._sections(topics) + tip * self.app.ENABLE_COMMAND_PALETTE)


class SourceDialog(ReadingDialog):
    """`topics` show at once, and what `datui inspect` says once the input has been read."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("i,q", "dismiss", show=False)]

    def __init__(self, topics: dict[str, str], child: Child, recipe: Recipe) -> None:
        super().__init__(child)
        self._topics, self._recipe = topics, recipe
        self._inspection = Static(Reading().text)

    def compose(self) -> ComposeResult:
        with self._box("About this run", _READING_KEYS), VerticalScroll():
            yield Static(self._sections(self._topics) + Content.styled("Source", HEADING))
            yield self._inspection
            yield Static(id="problem")

    def on_mount(self) -> None:
        self._read(inspect, self._recipe)

    def _show_reading(self, reading: Reading) -> None:
        self._inspection.update(Content(reading.text))
