"""A plot description as terminal cells: where its canvases, axes and legend go."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tui.drawing.axes import heading, short_name, x_axis, y_axis
from tui.drawing.canvas import Canvas
from tui.drawing.glyphs import Glyphs
from tui.drawing.grid import LABEL, RULE, CellGrid
from tui.drawing.scale import extent, fit_scale
from tui.plots.description import Plot, Series

_LEAST_WIDTH, _LEAST_ROWS = 14, 2
_LEAST_GUTTER = 5
# The rows that a plot, or each of its strips, must have before one is spared for a heading, for
# the line of the x axis, and for its name.
_ROWS_FOR_HEADING, _ROWS_FOR_RULE, _ROWS_FOR_NAME = 6, 11, 14
_HUGE = 1e60


@dataclass(frozen=True)
class Picture:
    plot: Plot
    cells: CellGrid
    # One for each strip; none if there was nothing to draw, or no room.
    canvases: tuple[Canvas, ...] = ()

    def point_at(self, column: int, row: int) -> int | None:
        """The index of the point of the first series that is nearest to a cell."""
        if not self.canvases or not self.plot.points:
            return None
        canvas, series = self.canvases[0], self.plot.series[0]
        distance = np.abs(canvas.left + canvas.x.place(series.x) * (canvas.width - 1) - column)
        if series.shape == "points":
            distance += 2 * np.abs(canvas.top + canvas.rows(series.y) - row)
        return int(np.argmin(np.fmin(distance, np.inf)))


def draw_picture(
    plot: Plot,
    width: int,
    height: int,
    glyphs: Glyphs,
    previous: Picture | None = None,
    cursor: int | None = None,
) -> Picture:
    """The scales of `previous` are kept if they still suit; `cursor` indexes the first series."""
    cells = CellGrid(width, height)
    strips = [replace(one, series=tuple(map(_finite, one.series))) for one in (plot, *plot.below)]
    across = extent(strips[0], vertical=False)
    if not across or width < _LEAST_WIDTH or height <= _LEAST_ROWS * len(strips):
        message = "too small" if across else plot.when_empty
        cells.write((height - 1) // 2, max((width - len(message)) // 2, 0), message, LABEL)
        return Picture(plot, cells)

    spare = height - 4 * len(plot.below)
    # A scatter of lags needs every row for its shape, and its title names both its axes.
    needed = _ROWS_FOR_RULE if plot.series[0].lags is not None else _ROWS_FOR_HEADING
    top = int(spare >= needed and not plot.below)
    has_rule, name_below = spare >= _ROWS_FOR_RULE, spare >= _ROWS_FOR_NAME or plot.x.every_name
    labels_row = height - 1 - name_below
    # Bars stand on the line of the axis, which is then the canvas's lowest row.
    standing = any(series.shape == "bars" for series in plot.series)
    areas = _strip_rows(top, labels_row - (has_rule and not standing), len(strips))

    old = previous.canvases if previous and len(previous.canvases) == len(strips) else ()
    x = fit_scale(plot.x, across, old[0].x if old else None)
    ys = [
        fit_scale(strip.y, extent(strip, True) or (0, 1), old[i].y if old else None, len(rows))
        for i, (strip, rows) in enumerate(zip(strips, areas, strict=True))
    ]
    ticks = [
        y.ticks(min(max(len(r) // 2, 2), 3 + len(r) // 6)) for y, r in zip(ys, areas, strict=True)
    ]
    if not top and not plot.below:  # Without a heading, the labels carry their own factor.
        values, labels, factor = ticks[0]
        ticks[0] = values, [label + factor[2:] for label in labels], ""
    names = [
        [*strip.y.label.split(", "), factor] if plot.below else []
        for strip, (*_, factor) in zip(strips, ticks, strict=True)
    ]
    gutter = max(
        max(map(len, labels), default=0) + max(map(len, name), default=-1) + 1
        for (_, labels, _), name in zip(ticks, names, strict=True)
    )
    gutter = min(
        max(gutter, _LEAST_GUTTER, 0 if name_below else len(short_name(plot.x))), width // 2
    )

    canvases = []
    for index, (strip, rows, y) in enumerate(zip(strips, areas, ys, strict=True)):
        (values, labels, _), name = ticks[index], names[index]
        canvas = Canvas(cells, rows.start, gutter + 1, len(rows), (x, y), glyphs)
        canvas.draw(strip)
        if cursor is not None:
            whole = (plot, *plot.below)[index].series[0]
            canvas.mark(whole.x[cursor], whole.y[cursor], with_value=bool(plot.below))
        for row, line in zip(rows, filter(None, name), strict=False):
            ink = strip.series[0].ink if row == rows.start else LABEL
            cells.write(row, 0, glyphs.spell(line)[:gutter], ink)
        if plot.below and len(rows) < 5:  # A label on every row would run the strips together.
            values, labels = values[:: len(values) - 1], labels[:: len(labels) - 1]
        y_axis(cells, canvas, values, labels, glyphs)
        canvases.append(canvas)
    for above, below in pairwise(areas):
        if above.stop < below.start:
            cells.write(above.stop, gutter + 1, ("-" if glyphs.ascii else "┈") * width, RULE)
    x_axis(
        cells, canvases[-1], labels_row - 1 if has_rule or standing else None, name_below, glyphs
    )
    if top:
        heading(cells, plot, ticks[0][2], glyphs)
    return Picture(plot, cells, tuple(canvases))


def _strip_rows(top: int, end: int, count: int) -> list[range]:
    """The rows of each strip, with a free one between them if they are high enough."""
    gap = int(end - top + 1 >= 5 * count)
    bounds = [top + round(strip * (end - top + gap) / count) for strip in range(count + 1)]
    return [range(start, stop - gap) for start, stop in pairwise(bounds)]


def _finite(series: Series) -> Series:
    """The series with NaN for any value that is infinite, or so large that sums would overflow."""
    wild: dict[str, Any] = {
        name: np.where(np.abs(values) < _HUGE, values, np.nan)
        for name in ("x", "y", "error", "x_error")
        if (values := getattr(series, name)) is not None and (np.abs(values) >= _HUGE).any()
    }
    return replace(series, **wild) if wild else series
