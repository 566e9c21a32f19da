"""The form for a run's parameters and settings.

It is one text, and edits its own fields: a widget for each would take half a second to mount.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

from textual import events
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content
from textual.geometry import Region
from textual.widgets import Static

from engine.errors import UsageError
from engine.options import Parameter
from engine.results.csv_text import printable
from tui.playback.child import Child
from tui.recipe import Recipe
from tui.screen.dialogs import HEADING, RecipeDialog
from tui.screen.text import DIM

_NAME_WIDTH, _FIELD_WIDTH = 14, 32


class ChoiceField:
    """All of a setting's values in a row, with the chosen one in brackets."""

    def __init__(self, parameter: Parameter, value: Any) -> None:
        self.parameter = parameter
        self._values: dict[str, Any] = {"none": None} if parameter.default is None else {}
        self._values |= {"no": False, "yes": True} if parameter.kind is bool else {}
        self._values |= {choice: choice for choice in parameter.choices}
        self._chosen = list(self._values.values()).index(value)

    @property
    def given(self) -> Any:
        return list(self._values.values())[self._chosen]

    def content(self, is_current: bool) -> Content:
        return Content.assemble(
            *(
                (f"[{word}]", "bold") if index == self._chosen else (f" {word} ", DIM)
                for index, word in enumerate(self._values)
            )
        )

    def press(self, key: str, typed: str) -> None:
        step = {"left": -1, "right": 1, "space": 1}.get(key, 0)
        self._chosen = (self._chosen + step) % len(self._values)

    def click(self, column: int) -> None:
        owners = [index for index, word in enumerate(self._values) for _ in f"[{word}]"]
        if 0 <= column < len(owners):
            self._chosen = owners[column]


class TextField:
    """Until the cursor is placed the whole text is selected, so that typing replaces it."""

    def __init__(self, parameter: Parameter, value: Any) -> None:
        self.parameter, self._text = parameter, _text(value)
        self._cursor: int | None = None

    @property
    def given(self) -> str | None:
        return self._text.strip() or None

    def content(self, is_current: bool) -> Content:
        if not self._text:  # An empty field stands for the default, which shows through it.
            return Content.styled(_text(self.parameter.default) or "none", DIM)
        if not is_current or self._cursor is None:
            return Content.styled(self._text, "reverse" * is_current)
        marked = Content(self._text + " ").stylize("reverse", self._cursor, self._cursor + 1)
        return marked[max(self._cursor + 1 - _FIELD_WIDTH, 0) :]

    def press(self, key: str, typed: str) -> None:
        size, cursor = len(self._text), self._cursor
        start, end = (0, size) if cursor is None else (cursor, cursor)
        before, after = (start, end) if cursor is None else (max(start - 1, 0), min(end + 1, size))
        moves = {
            "left": before,
            "right": after,
            "home": 0,
            "end": size,
            "ctrl+a": 0,
            "ctrl+e": size,
        }
        cuts = {"backspace": (before, end), "delete": (start, after), "ctrl+u": (0, end)}
        if key in moves:
            self._cursor = moves[key]
        elif typed or key in cuts:
            start, end = cuts.get(key, (start, end))
            self._text = self._text[:start] + typed + self._text[end:]
            self._cursor = start + len(typed)

    def click(self, column: int) -> None:
        self._cursor = min(column, len(self._text)) if 0 <= column < _FIELD_WIDTH else None


Field = ChoiceField | TextField


class Form(RecipeDialog):
    AUTO_FOCUS = ""

    def __init__(self, child: Child, recipe: Recipe, accept: Callable[[Recipe], None]) -> None:
        super().__init__(child, accept)
        self._recipe = recipe
        self._rows: list[str | Field] = []
        for heading, values in recipe.editable().items():
            self._rows += [heading, *(_field(*item) for item in values.items())]
        self.fields = [row for row in self._rows if not isinstance(row, str)]
        self._current = self.fields[0]
        self._scroller = VerticalScroll(can_focus=False)
        self._table, self._meaning = Static(self._lines([]), id="fields"), Static(id="meaning")
        self._table.ALLOW_SELECT = False  # type: ignore[misc]

    def compose(self) -> ComposeResult:
        keys = "arrows: move and choose, enter: apply, escape: cancel"
        with self._box(f"Settings of {printable(self._recipe.name)}", keys):
            with self._scroller:
                yield self._table
            self._meaning.update(Content(self._current.parameter.help))
            yield self._meaning
            yield Static(id="problem")

    def on_key(self, event: events.Key) -> None:
        if step := {"down": 1, "tab": 1, "up": -1, "shift+tab": -1}.get(event.key):
            self._move_to(self.fields[(self.fields.index(self._current) + step) % len(self.fields)])
        else:
            self._current.press(event.key, (event.is_printable and event.character) or "")
        if (recipe := self._check()) and event.key == "enter":
            event.stop()  # The form may be gone before the key reaches the app's bindings.
            self._accept_if_it_runs(partial(copy.copy, recipe))

    def on_paste(self, event: events.Paste) -> None:
        self._current.press("", printable(event.text.strip()))
        self._check()

    def on_click(self, event: events.Click) -> None:
        if event.widget is self._table:
            x, y = event.screen_offset - self._table.region.offset
            if not isinstance(row := self._rows[y], str):
                self._move_to(row)
                row.click(x - _NAME_WIDTH)
                self._check()

    def _move_to(self, field: Field) -> None:
        """A row may be too short for its help, so that of the current field stands below."""
        self._current = field
        field.click(-1)
        self._meaning.update(Content(field.parameter.help), layout=False)
        with_row_above = Region(0, self._rows.index(field) - 1, 1, 2)
        self._scroller.scroll_to_region(with_row_above, animate=False, immediate=True)

    def _check(self) -> Recipe | None:
        """Show the fields as they now are, and the first problem with them."""
        values, problems, wrong, recipe = {}, [], [], None
        self._stop_reading()
        for field in self.fields:
            try:
                values[field.parameter.name] = field.parameter.parse(field.given)
            except UsageError as error:
                problems.append(str(error))
                wrong.append(field)
        try:
            recipe = None if problems else self._recipe.edited(values)
        except UsageError as error:
            problems.append(str(error))
        self._table.update(self._lines(wrong), layout=False)
        self._complain(problems[0].replace("--", "") if problems else "")
        return recipe

    def _lines(self, wrong: list[Field]) -> Content:
        def line(row: str | Field) -> Content:
            if isinstance(row, str):
                return Content.styled(row, HEADING)
            is_current, name = row is self._current, row.parameter.flag[2:]
            value = row.content(is_current)
            width = max(_FIELD_WIDTH, len(value) * isinstance(row, ChoiceField))
            value = value.truncate(width, ellipsis=True, pad=True)
            value = value.stylize("bold underline $error") if row in wrong else value
            return Content.assemble(
                (f"{name:<{_NAME_WIDTH}}", "bold $accent" * is_current),
                value.stylize_before("on $primary 30%" if is_current else "on $panel"),
                (f" {row.parameter.help}", DIM),
            )

        return Content("\n").join(map(line, self._rows))


def _field(parameter: Parameter, value: Any) -> Field:
    is_choice = parameter.choices or parameter.kind is bool
    return (ChoiceField if is_choice else TextField)(parameter, value)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else printable(str(value))
