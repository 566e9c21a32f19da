"""Every action once: its keys, and its words in the footer, the help and the palette."""

from collections.abc import Iterable
from typing import NamedTuple

from textual.binding import Binding, BindingType

from tui.screen.views import PAGES


class Key(NamedTuple):
    keys: str
    shown: str
    action: str
    title: str
    footer: str = ""


KEYS = {
    "Play": (
        Key("space", "space", "pause", "Pause or play", "pause"),
        Key("full_stop", ".", "step", "Step one tick"),
        Key("minus,underscore", "-", "slower", "Slower"),
        Key("plus,equals_sign", "+", "faster", "Faster", "faster"),
        Key("u", "u", "unpaced", "Unpaced, or back to the pace"),
        Key("left_square_bracket", "[", "nudge(-1)", "Seek back; earlier result"),
        Key("right_square_bracket", "]", "nudge(1)", "Seek forward; next result"),
        Key("g", "g", "go_to", "Go to a time, % or tick"),
        Key("r", "r", "restart", "Restart"),
    ),
    "Look": (
        Key("v", "v", "next_page", "Next view"),
        *(
            Key(str(key), str(key), f"page({key - 1})", f"{page.title} view")
            for key, page in enumerate(PAGES, 1)
        ),
        Key("tab", "tab", "next_panel(1)", "Focus the next panel"),
        Key("m", "m", "maximise", "Maximise or restore", "zoom"),
        Key("left", "left", "across(-1)", "Cursor left, or seek back"),
        Key("right", "right", "across(1)", "Cursor right, or seek forward"),
        Key("l", "l", "log", "Log or linear axes"),
        Key("0", "0", "lag_zero", "Show or hide lag 0"),
        Key("t", "t", "app.switch_theme", "Dark or light theme"),
        Key("a", "a", "ascii", "ASCII or braille"),
    ),
    "Study": (
        Key("w", "w", "window", "Latest ticks only, or all"),
        Key("W", "W", "window_size", "Set the window's size"),
        Key("b", "b", "classes", "Next kind of classes"),
        Key("e", "e", "edit", "Edit parameters and settings", "edit"),
        Key("o", "o", "open", "Open a file, model or result", "open"),
        Key("i", "i", "report", "Verdict, warnings and source", "info"),
        Key("p", "p", "pin", "Pin the present curves", "pin"),
        Key("c", "c", "clear_pins", "Clear the pinned curves"),
        Key("n", "n", "normalise", "Normalise R and the spread"),
        Key("s", "s", "save", "Save CSV files and figures", "save"),
        Key("question_mark", "?", "help", "Help", "help"),
        Key("q", "q", "app.quit", "Quit", "quit"),
    ),
}
ALL_KEYS = [key for group in KEYS.values() for key in group]


def bindings(keys: Iterable[Key]) -> list[BindingType]:
    """With priority, a key acts at once, and does not first queue behind the screen's frames."""
    return [
        Binding(
            key.keys,
            key.action,
            key.footer,
            bool(key.footer),
            key.shown,
            priority=True,
            tooltip=key.title,
        )
        for key in keys
    ]


BINDINGS: list[BindingType] = [
    *bindings(ALL_KEYS),
    Binding("enter", "enter", show=False),
    Binding("shift+left,pageup", "across(-10)", show=False),
    Binding("shift+right,pagedown", "across(10)", show=False),
]
