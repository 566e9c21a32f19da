"""Plots as text to print, drawn as the screen's panels are."""

import io
import itertools
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from engine.results.csv_text import printable
from tui.drawing.border import PLAIN, framed
from tui.drawing.glyphs import Glyphs
from tui.drawing.grid import BAND, TEXT, TextSpan
from tui.drawing.inks import INKS, MOST_OVERLAYS
from tui.drawing.picture import draw_picture
from tui.plots.description import Plot, Series, View
from tui.plots.grids import MAIN, in_rows, shared_plot

_NARROWEST_PANEL, _WIDEST_PANEL, _PANEL_HEIGHT = 50, 80, 18


def printed_plots(view: View, width: int, colour: bool, ascii: bool, dark: bool = True) -> str:
    """The four main plots: two abreast where `width` allows it, else one below the other."""
    across = 2 if width >= 2 * _NARROWEST_PANEL else 1
    inner = max(min(width // across, _WIDEST_PANEL) - 2, 0)
    text = io.StringIO()
    console = Console(file=text, force_terminal=colour, width=across * (inner + 2))
    colour = colour and not console.legacy_windows
    glyphs = Glyphs(ascii, shades=colour and console.color_system in ("256", "truecolor"))
    shown = replace(view, runs=view.runs[: 1 + MOST_OVERLAYS], bars=max(inner - 8, 2))
    plots = [shared_plot(kind, shown) for kind in MAIN]
    key: list[list[TextSpan]] = []
    if view.is_comparison:  # The names of the results are too many for a panel's heading.
        key = [_key_line(curve, glyphs) for curve in plots[0].series]
        if left_out := len(view.runs) - len(shown.runs):
            key.append([(f"  and {left_out:,} more, which are not plotted", PLAIN, False)])
        plots = [replace(p, series=tuple(replace(s, label="") for s in p.series)) for p in plots]

    lines: list[list[TextSpan]] = []
    for row in in_rows(plots, across):
        panels = [_panel(plot, inner, glyphs) for plot in row]
        lines += [list(itertools.chain(*parts)) for parts in zip(*panels, strict=True)]
    for line in (*lines, *key):
        spans = ((chars, _style(ink, shaded, dark) * colour) for chars, ink, shaded in line)
        console.print(Text.assemble(*spans), soft_wrap=True)
    printed = text.getvalue().rstrip("\n")
    return printed.replace("…", "~").encode("ascii", "replace").decode() if ascii else printed


def _panel(plot: Plot, width: int, glyphs: Glyphs) -> list[list[TextSpan]]:
    rows = list(draw_picture(plot, width, _PANEL_HEIGHT - 2, glyphs).cells.spans())
    return framed(rows, width, plot.title, plot.captions, False, glyphs)


def _key_line(curve: Series, glyphs: Glyphs) -> list[TextSpan]:
    """How a run's curves look, and how its points do."""
    marks = f"{glyphs.sample(curve):>4} {glyphs.sample(replace(curve, shape='points'))}"
    return [(marks, curve.ink, False), (f" {glyphs.spell(printable(curve.label))}", PLAIN, False)]


def _style(ink: str, shaded: bool, dark: bool) -> str:
    """Text keeps the terminal's own colour, since its background is only a guess."""
    front = {TEXT: "bold", PLAIN: "default"}.get(ink) or INKS[ink][not dark]
    return f"{front} on {INKS[BAND][not dark]}" if shaded else front
