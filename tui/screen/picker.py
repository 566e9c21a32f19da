"""The dialog that opens another file, a model or stored results."""

import glob
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Input, OptionList, Static

from engine.results.csv_text import printable
from engine.results.reopen import holds_results
from feeds.files.find.paths import natural_key
from feeds.models import MODELS
from tui.playback.child import Child
from tui.playback.stored import Stored
from tui.recipe import Recipe, model_in_words
from tui.screen.dialogs import RecipeDialog
from tui.screen.form import Form
from tui.screen.text import DIM

_MOST_LISTED = 300
_STORED = "stored results"


class Entry(NamedTuple):
    """A line of the list, and what it leads to: a run, or a folder to look into."""

    name: str
    about: str
    leads_to: Callable[[], Recipe] | Path


class Picker(RecipeDialog):
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move('cursor_down')"),
        Binding("up", "move('cursor_up')"),
        Binding("pagedown", "move('page_down')"),
        Binding("pageup", "move('page_up')"),
        Binding("ctrl+o", "choose(True)"),
    ]

    def __init__(self, child: Child, present: Recipe, accept: Callable[[Recipe], None]) -> None:
        super().__init__(child, accept)
        self._present, self._folder = present, present.folder
        self._entries: list[Entry] = []
        self._input = Input(placeholder="type part of a name, a path or a pattern", compact=True)
        self._list = OptionList(compact=True)
        self._list.can_focus = False

    def compose(self) -> ComposeResult:
        keys = "enter: open, ctrl+o: with settings, escape: cancel"
        with self._box("Open a file, a model or stored results", keys):
            yield Static(id="folder", classes="heading")
            yield self._input
            yield self._list
            yield Static(id="problem")

    def on_mount(self) -> None:
        self.on_input_changed()

    def on_input_changed(self) -> None:
        self._entries = _entries(self._present, self._folder, self._input.value.strip())
        self._list.set_options(
            Content.assemble(f"{printable(entry.name):<12}  ", (entry.about, DIM))
            for entry in self._entries
        )
        self._list.highlighted = 0
        self.query_one("#folder", Static).update(Content(printable(str(self._folder.resolve()))))
        self._complain("" if self._entries else "Nothing matches.")

    def on_input_submitted(self) -> None:
        self.action_choose(with_settings=False)

    def on_option_list_option_selected(self) -> None:
        self.action_choose(with_settings=False)

    async def action_move(self, action: str) -> None:
        await self._list.run_action(action)

    def action_choose(self, with_settings: bool) -> None:
        if not self._entries:
            return
        entry = self._entries[self._list.highlighted or 0]
        if isinstance(chosen := entry.leads_to, Path):
            self._folder, self._input.value = chosen, ""
            self.on_input_changed()
        elif with_settings and entry.about != _STORED:
            self.app.push_screen(Form(self._child, chosen(), self._close_with))
        else:
            self._accept_if_it_runs(chosen)


def _entries(present: Recipe, folder: Path, typed: str) -> list[Entry]:
    """What there is to open from `folder` that matches what is typed, the likeliest first."""

    def run_of(name: str, about: str) -> Entry:
        return Entry(name, about, partial(present.on_file, folder / name))

    def distance(name: str) -> tuple[bool, bool]:
        return name != part, not name.lower().startswith(part.lower())

    lead, part = os.path.split(os.path.expanduser(typed))  # noqa: PTH111  # Path may raise.
    folder /= lead
    if glob.has_magic(typed) and not os.path.lexists(folder / part):
        return [run_of(part, "all that match, as one stream")]
    found = [
        Entry(name, model_in_words(model), partial(present.on_model, model))
        for name, model in ({} if lead else MODELS).items()
    ]
    found.append(Entry("..", "the folder above", Path(os.path.normpath(folder / ".."))))
    whole = Entry(".", _STORED, partial(Stored.load, folder))
    found.append(
        whole if holds_results(folder) else run_of(".", "this whole folder, as one stream")
    )
    found = [entry for entry in found if part.lower() in entry.name]
    names = sorted(_names_with(part, folder), key=lambda name: (distance(name), name))
    for name in sorted(names[:_MOST_LISTED], key=natural_key):
        if not os.path.isdir(path := folder / name):  # noqa: PTH112  # Path may raise.
            found.append(run_of(name, ""))
        elif holds_results(path):
            found.append(Entry(name, _STORED, partial(Stored.load, path)))
        else:
            found.append(Entry(name, "folder", path))
    return sorted(found, key=lambda entry: (distance(entry.name), not entry.about))


def _names_with(part: str, folder: Path) -> list[str]:
    try:
        names = os.listdir(folder)  # noqa: PTH208  # Far quicker in a folder of many files.
    except OSError:
        return []
    shown = (name for name in names if part.startswith(".") or not name.startswith("."))
    return [name for name in shown if part.lower() in name.lower()]
