"""The form for a run's parameters and settings."""

from typing import Any, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, VerticalGroup, VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.reactive import reactive
from textual.widget import Widget
from textual.widgets import Input, Static

from engine.errors import UsageError
from engine.options import Parameter
from engine.results.csv_text import printable
from tui.recipe import Recipe
from tui.screen.dialogs import HEADING, RecipeDialog
from tui.screen.text import DIM


class ChoiceField(Widget, can_focus=True):
    """All of a setting's values in a row, with the chosen one in brackets."""

    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1)"),
        Binding("right,space", "move(1)"),
        Binding("enter", "screen.submit"),
    ]
    chosen = reactive(0, init=False)

    class Changed(Message):
        pass

    def __init__(self, parameter: Parameter, value: Any) -> None:
        super().__init__(id=parameter.name)
        self._values: dict[str, Any] = {"none": None} if parameter.default is None else {}
        self._values |= {"no": False, "yes": True} if parameter.kind is bool else {}
        self._values |= {choice: choice for choice in parameter.choices}
        self.set_reactive(ChoiceField.chosen, list(self._values.values()).index(value))

    @property
    def value(self) -> Any:
        return list(self._values.values())[self.chosen]

    def render(self) -> Content:
        return Content.assemble(
            *(
                (f"[{word}]", "bold") if index == self.chosen else (f" {word} ", DIM)
                for index, word in enumerate(self._values)
            )
        )

    def watch_chosen(self) -> None:
        self.post_message(self.Changed())

    def action_move(self, by: int) -> None:
        self.chosen = (self.chosen + by) % len(self._values)

    def on_click(self, event: events.Click) -> None:
        columns = [index for index, word in enumerate(self._values) for _ in f"[{word}]"]
        if event.x < len(columns):
            self.chosen = columns[event.x]


class Form(RecipeDialog):
    AUTO_FOCUS = ""
    # With priority, so that a key typed right after one of these reaches the next field.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next", priority=True),
        Binding("up", "app.focus_previous", priority=True),
    ]

    def __init__(self, recipe: Recipe) -> None:
        super().__init__()
        self._recipe = recipe
        self._fields: dict[Input | ChoiceField, Parameter] = {}

    def compose(self) -> ComposeResult:
        # Three columns, where a widget for each name and hint would take long to open.
        names, hints, fields = [], [], list[Widget]()
        for heading, values in self._recipe.editable().items():
            group = {_field(parameter, value): parameter for parameter, value in values.items()}
            self._fields |= group
            names += [Content.styled(heading, HEADING), *(Content(p.flag[2:]) for p in values)]
            fields += [Static(), *group]
            hints += ["", *(parameter.help for parameter in values)]
        keys = "arrows: move and choose, enter: apply, escape: cancel"
        with self._box(f"Settings of {printable(self._recipe.name)}", keys):
            with VerticalScroll(can_focus=False), HorizontalGroup():
                yield Static(Content("\n").join(names), id="names")
                yield VerticalGroup(*fields, id="fields")
                yield Static(Content("\n".join(hints)), classes="hint")
            yield Static(id="meaning")
            yield Static(id="problem")

    def on_mount(self) -> None:
        self.set_focus(next(iter(self._fields)), scroll_visible=False)

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        """A row may be too short for its help, so that of the focused field stands below."""
        for field, parameter in self._fields.items():
            if field is event.widget:
                self.query_one("#meaning", Static).update(Content(parameter.help))

    def on_input_changed(self) -> None:
        self._read()

    def on_choice_changed(self) -> None:
        self._read()

    def on_input_submitted(self) -> None:
        self.action_submit()

    def action_submit(self) -> None:
        if recipe := self._read():
            self._accept_if_it_runs(recipe)

    def _read(self) -> Recipe | None:
        values, problems = {}, []
        for field, parameter in self._fields.items():
            given = field.value.strip() or None if isinstance(field, Input) else field.value
            try:
                values[parameter.name] = parameter.parse(given)
            except UsageError as error:
                problems.append(str(error))
            field.set_class(parameter.name not in values, "wrong")
        if not problems:
            try:
                self._complain("")
                return self._recipe.edited(values)
            except UsageError as error:
                problems.append(str(error))
        self._complain(problems[0].replace("--", ""))
        return None


def _field(parameter: Parameter, value: Any) -> Input | ChoiceField:
    if parameter.choices or parameter.kind is bool:
        return ChoiceField(parameter, value)
    # An empty field stands for the default, which shows through it.
    text, default = _text(value), _text(parameter.default)
    return Input(text, default or "none", id=parameter.name, compact=True)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else printable(str(value))
