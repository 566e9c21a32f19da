"""Plots as text to print, drawn as the screen's panels are."""

import io
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from tui.drawing.border import PLAIN, framed
from tui.drawing.glyphs import Glyphs
from tui.drawing.grid import BAND, TEXT
from tui.drawing.inks import INKS, MOST_OVERLAYS
from tui.drawing.picture import draw_picture
from tui.plots.description import View
from tui.plots.grids import MAIN, in_rows, shared_plot

_NARROWEST_PANEL, _WIDEST_PANEL, _PANEL_HEIGHT = 50, 80, 18


def printed_plots(view: View, width: int, colour: bool, ascii: bool, dark: bool) -> str:
    """The four main plots: two abreast where `width` allows it, else one below the other."""
    across = 2 if width >= 2 * _NARROWEST_PANEL else 1
    inner = max(min(width // across, _WIDEST_PANEL) - 2, 0)
    text = io.StringIO()
    console = Console(file=text, force_terminal=colour, width=across * (inner + 2))
    colour = colour and not console.legacy_windows
    glyphs = Glyphs(ascii, shades=colour and console.color_system in ("256", "truecolor"))
    left_out = len(view.runs[1 + MOST_OVERLAYS :])
    view = replace(view, runs=view.runs[: 1 + MOST_OVERLAYS], bars=max(inner - 8, 2))

    for plots in in_rows([shared_plot(kind, view) for kind in MAIN], across):
        panels = []
        for plot in plots:
            rows = list(draw_picture(plot, inner, _PANEL_HEIGHT - 2, glyphs).cells.spans())
            panels.append(framed(rows, inner, plot.title, plot.captions, False, glyphs))
        for parts in zip(*panels, strict=True):
            spans = [span for part in parts for span in part]
            line = ((chars, _style(ink, shaded, dark) * colour) for chars, ink, shaded in spans)
            console.print(Text.assemble(*line), soft_wrap=True)
    if left_out:
        text.write(f"The plots show the first {len(view.runs)} results, and not {left_out:,} more.")
    printed = text.getvalue().rstrip("\n")
    return printed.replace("…", "~").encode("ascii", "replace").decode() if ascii else printed


def _style(ink: str, shaded: bool, dark: bool) -> str:
    """Text keeps the terminal's own colour, since its background is only a guess."""
    front = {TEXT: "bold", PLAIN: "default"}.get(ink) or INKS[ink][not dark]
    return f"{front} on {INKS[BAND][not dark]}" if shaded else front
