"""Plot descriptions as figures in PNG, PDF and SVG, with matplotlib."""

import contextlib
import functools
import html
import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as MatplotlibAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import NullLocator

from engine.results.csv_text import printable
from engine.ticks import Floats
from tui.drawing.glyphs import SHADES
from tui.drawing.inks import INKS
from tui.drawing.scale import LINEAR_DECADES, Scale, extent
from tui.plots.description import DATA, EXACT, FIT, SECOND, Axis, Plot, Series
from tui.plots.grids import Grid

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_INKS = {DATA: "#0072B2", SECOND: "#CC79A7", FIT: "#D55E00", EXACT: "#000000"}
_OTHERS = ("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555")
_DASHES = {"line": "-", "dotted": ":", "dashed": "--"}
_OTHER_DASHES = ("--", "-.", ":", "-", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "s^vDPX"
# The colours that the screen has on a light ground.
_RAMP = LinearSegmentedColormap.from_list("shades", [INKS[shade][1] for shade in SHADES])
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "datui",  # The same figure has the same bytes.
    "svg.image_inline": True,
    "text.usetex": False,  # A file's name is not TeX, whatever the user's matplotlibrc says.
}
_PANEL_INCHES, _STRIP_INCHES = (4.8, 3.5), (9.0, 1.3)
_MOST_INSIDE, _LETTERS_PER_INCH = 3, 15


class NotebookFigure(Figure):
    """A figure that a notebook displays although pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        return _saved(self, "png", dpi=110)


def draw_figure(grid: Grid, footnote: str = "") -> Figure:
    """One figure with rows of panels."""
    columns, plots = max(map(len, grid)), [plot for row in grid for plot in row]
    width, height = _PANEL_INCHES
    if strips := max(len(plot.below) for plot in plots):
        width, height = _STRIP_INCHES[0], _STRIP_INCHES[1] * (strips + 1)
    # Panels that would each need a long legend share one, below them.
    fullest = max(plots, key=lambda plot: len(plot.in_legend))
    labels = [series.label for series in fullest.in_legend]
    entry_inches = 0.6 + max(map(len, labels), default=0) / _LETTERS_PER_INCH
    abreast = max(int(width * columns / entry_inches), 1)
    legend_rows = math.ceil(len(labels) / abreast) if len(labels) > _MOST_INSIDE else 0
    size = (width * columns, height * len(grid) + 0.2 * (legend_rows + bool(footnote)))
    with _style():
        figure = NotebookFigure(size, layout="constrained")
        panels = figure.add_subfigure(figure.add_gridspec()[0])
        places = panels.add_gridspec(len(grid), columns)
        for row, in_row in enumerate(grid):
            for column, plot in enumerate(in_row):
                axes = _draw_panel(panels, places[row, column], plot)
                if legend_rows and plot is fullest:
                    entries = axes.get_legend_handles_labels()
                    panels.legend(*entries, loc="outside lower center", ncols=abreast)
        if footnote:
            figure.supxlabel(_literal(footnote), x=0.99, ha="right", fontsize=7, color="0.4")
    return figure


def figure_files(name: str, grid: Grid, footnote: str) -> dict[str, bytes]:
    """One figure as PNG and PDF, by the names of the files."""
    figure = draw_figure(grid, footnote)
    png = _saved(figure, "png", dpi=300 if len(figure.axes) < 5 else 200)
    # The second format keeps the layout of the first. Any engine, even "none", would have the
    # figure drawn once more to ask it.
    figure.set_layout_engine(None)
    pdf = _saved(figure, "pdf", dpi=300, metadata={"CreationDate": None})
    return {f"{name}.png": png, f"{name}.pdf": pdf}


def svg_element(plot: Plot) -> str:
    """One plot as an element of a web page: without metadata, and as wide as it is given room."""
    text = _saved(draw_figure([[plot]]), "svg").decode()
    box = re.findall(r'viewBox="[^"]*"', text)[0]
    # The ids of groups would repeat in a page of several plots, and nothing refers to them.
    body = re.sub(r'<g id="[^"]*"', "<g", text.partition("</metadata>")[2])
    return f'<svg {box} role="img" aria-label="{html.escape(plot.title)}">{body}'


@contextlib.contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore", UserWarning)  # Empty log axes, and glyphs the font lacks.
        yield


def _saved(figure: Figure, kind: str, **options: Any) -> bytes:
    content = io.BytesIO()
    with _style():
        figure.savefig(content, format=kind, **options)
    return content.getvalue()


def _literal(text: str) -> str:
    """A file's name may hold dollar signs, which would be taken for a formula."""
    return printable(text).replace("$", r"\$")


def _draw_panel(figure: SubFigure, place: SubplotSpec, plot: Plot) -> Axes:
    """Returns the axes of the plot, which are the top ones if it has strips below."""
    if plot.below:
        stack = list(
            place.subgridspec(1 + len(plot.below), 1).subplots(sharex=True, squeeze=False).flat
        )
    else:
        stack = [figure.add_subplot(place)]
    top = stack[0]
    lines = _caption_lines(plot.captions, 160 if plot.below else 72)
    # A title at a given height spares matplotlib measuring the whole plot to place it.
    # A title that the user sets later replaces this one, and leaves the captions their room too.
    titled = functools.partial(top.set_title, loc="left", y=1, pad=6 + 10 * len(lines))
    top.set_title = titled
    top.set_title(textwrap.fill(_literal(plot.title), 50))
    above = {"xycoords": "axes fraction", "textcoords": "offset points"}
    caption = top.annotate("\n".join(lines), (0, 1), (0, 5), **above)
    caption.set(fontsize=7.5, color="0.35", in_layout=False)
    stack[-1].set_xlabel(plot.x.label)
    for axes, strip in zip(stack, (plot, *plot.below), strict=True):
        _draw(axes, strip)
    figure.align_ylabels(stack)
    if not plot.below:  # The axes of strips name their curves.
        _draw_key(top, plot)
    return top


def _caption_lines(captions: tuple[str, ...], width: int) -> list[str]:
    """Lines break between captions where they can, and no caption is left out."""
    lines: list[str] = []
    for caption in map(_literal, captions):
        if lines and len(f"{lines[-1]}; {caption}") <= width:
            lines[-1] += f"; {caption}"
        else:
            lines += textwrap.wrap(caption, width)
    return lines


def _draw(axes: Axes, plot: Plot) -> None:
    axes.set_ylabel(plot.y.label)
    across, up = extent(plot, vertical=False), extent(plot, vertical=True)
    if not across or not up:
        message = plot.when_empty.removesuffix(" yet")
        axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center")
        return
    if plot.x.log and plot.x.linear_within:
        # matplotlib's linear part is longer than it is told, by a ninth.
        axes.set_xscale("symlog", linthresh=plot.x.linear_within, linscale=0.9 * LINEAR_DECADES)
    elif plot.x.log:
        axes.set_xscale("log")
    if plot.y.log:
        axes.set_yscale("log")
    for series in plot.series:
        if not series.is_guide:
            _draw_series(axes, series, plot)
    if plot.y.from_zero and not plot.y.log:
        axes.axhline(0, color="0.75", linewidth=0.6, zorder=0)
    if plot.highlight:
        axes.axvspan(*plot.highlight, color="0.88", zorder=0)
    axes.update_datalim([(x, 0) for x in plot.x.reaches], updatey=False)
    axes.autoscale_view()
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if plot.y.log and up[0] < up[1]:
        margin = 0.05 * (up[1] - up[0])
        axes.set_ylim(10 ** (up[0] - margin), 10 ** (up[1] + margin))
    for series in plot.series:
        if series.is_guide:
            _draw_series(axes, series, plot)
    _set_ticks(axes.xaxis, plot.x, across)
    _set_ticks(axes.yaxis, plot.y, up)


def _set_ticks(ruler: MatplotlibAxis, axis: Axis, needed: tuple[float, float]) -> None:
    """Named and logarithmic ticks are those of the screen, which also take less time to draw."""
    if axis.names or (axis.log and needed[0] < needed[1]):
        longest = max(map(len, axis.names.values()), default=5)
        values, labels, factor = Scale(axis, *needed).ticks(min(72 // (longest + 3), 12))
        ruler.set_ticks(values, [re.sub("^-", "−", label) + factor[2:] for label in labels])
        if axis.every_name and len(values) * (longest + 1) > 60:
            ruler.set_tick_params(labelrotation=90)
        ruler.set_minor_locator(NullLocator())
    elif not axis.log:
        ruler.get_major_locator().set_params(nbins=6, integer=axis.whole_numbers)  # type: ignore[call-arg]


def _draw_key(axes: Axes, plot: Plot) -> None:
    if plot.ramp:
        shades = ScalarMappable(Normalize(0, 1), _RAMP)
        bar = axes.figure.colorbar(shades, ax=axes, label=plot.ramp.label, aspect=30)
        _set_ticks(bar.ax.yaxis, plot.ramp, (0, 1))
    if 0 < len(plot.in_legend) <= _MOST_INSIDE and len(plot.series) > 1:
        axes.legend()


def _draw_series(axes: Axes, series: Series, plot: Plot) -> None:
    other = int(series.ink[5:]) if series.ink.startswith("other") else None
    colour = _INKS[series.ink] if other is None else _OTHERS[other % len(_OTHERS)]
    if isinstance(series.shade, float):
        colour = to_hex(_RAMP(series.shade))
    marker = _MARKERS[other % 6] if other is not None else "^" if series.ink == SECOND else "o"
    on_ramp = plot.ramp and series.shade is not None
    x, y, label = series.x, series.y, "" if on_ramp else _literal(series.label).lstrip("_")
    if series.shape == "bars":
        axes.bar(x, y, series.width * (0.85 if len(x) < 40 else 1), color=colour, label=label)
        if len(x) == 1:
            axes.set_xlim(x[0] - 5 * series.width, x[0] + 5 * series.width)
    elif series.shape == "points":
        _draw_points(axes, series, colour, marker, label)
    else:
        dashes = _DASHES[series.shape] if other is None else _OTHER_DASHES[other % 5]
        width, y = 1.3 if len(x) < 500 else 0.6, _with_gaps(y, plot.y)
        axes.plot(x, y, linestyle=dashes, color=colour, linewidth=width, label=label)
        if series.marked:
            axes.plot(x[: series.marked], y[: series.marked], marker, color=colour, markersize=3.5)
        if series.error is not None and not on_ramp:
            low, high = (_with_gaps(y + side * series.error, plot.y) for side in (-1, 1))
            axes.fill_between(x, low, high, color=colour, alpha=0.2, lw=0)


def _with_gaps(values: Floats, axis: Axis) -> Floats:
    """A curve breaks where a log axis has no place for it; matplotlib would let it plunge."""
    return np.where(values > 0, values, np.nan) if axis.log else values


def _draw_points(axes: Axes, series: Series, colour: str, marker: str, label: str) -> None:
    x, y, first = series.x, series.y, slice(series.marked)
    if series.marked:
        errors = [None if e is None else e[first] for e in (series.error, series.x_error)]
        ink = colour if series.lags is None else "0.75"
        axes.errorbar(
            x[first], y[first], errors[0], errors[1], "none", ecolor=ink, lw=0.8, zorder=1
        )
    colours = colour if series.shade is None else _RAMP(series.shade)
    axes.scatter(x, y, 13, colours, marker=marker, label=label, zorder=2)
    if series.lags is not None:
        axes.plot(x, y, color=colour, alpha=0.4, linewidth=0.6, zorder=0)
        for lag, *place in zip(series.lags[first], x[first], y[first], strict=True):
            axes.annotate(f"{lag:.0f}", (place[0], place[1]), (4, 4), textcoords="offset points")
