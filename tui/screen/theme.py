"""The two themes, and the colour of each ink in them."""

import functools

from rich.style import Style
from textual.theme import Theme

from tui.drawing.inks import INKS

DARK = Theme(
    "datui-dark",
    primary="#5fb4ff",
    secondary="#d78fe0",
    accent="#ffb454",
    warning="#ffb454",
    error="#ff7b72",
    success="#6fd49a",
    foreground="#d8dee9",
    background="#10141c",
    surface="#171d28",
    panel="#1f2735",
    variables={"footer-key-foreground": "#ffb454", "border-blurred": "#39445a"},
)
LIGHT = Theme(
    "datui-light",
    primary="#0a5fb4",
    secondary="#9b30a8",
    accent="#b35900",
    warning="#b35900",
    error="#c4261d",
    success="#15783e",
    foreground="#20262e",
    background="#fcfcfa",
    surface="#f1f2f0",
    panel="#e4e7ea",
    dark=False,
    variables={"footer-key-foreground": "#b35900", "border-blurred": "#b4bcc6"},
)


@functools.cache
def ink_style(ink: str, shaded: bool, dark: bool, ground: Style) -> Style:
    band = INKS["band"][not dark] if shaded else None
    return ground + Style(
        color=INKS[ink][not dark], bgcolor=band, bold=ink in ("text", "focus") or None
    )
