"""What stands around a canvas: its axes with their ticks and names, and the legend."""

from dataclasses import replace

import numpy as np

from engine.ticks import Floats
from tui.drawing.canvas import Canvas
from tui.drawing.glyphs import SHADES, Glyphs, ink_of
from tui.drawing.grid import LABEL, RULE, CellGrid
from tui.plots.description import DATA, EXACT, FIT, Axis, Plot, Series

# Text and its ink.
_Entry = list[tuple[str, str]]
_LONGEST_LABEL = 28


def short_name(axis: Axis) -> str:
    return axis.short or "".join(axis.label.split(", ")[-1].split()[:1])


def y_axis(
    cells: CellGrid, canvas: Canvas, values: Floats, labels: list[str], glyphs: Glyphs
) -> None:
    column = canvas.left - 1
    side, tick = "|+" if glyphs.ascii else "│┤"
    rows = slice(canvas.top, canvas.top + canvas.height)
    cells.chars[rows, column], cells.inks[rows, column] = side, cells.ink(RULE)
    for row, label in zip(canvas.rows(values).tolist(), labels, strict=True):
        if 0 <= row < canvas.height and len(label) <= column:
            cells.write(canvas.top + row, column - len(label), label, LABEL)
            cells.write(canvas.top + row, column, tick, RULE)


def x_axis(
    cells: CellGrid, canvas: Canvas, rule: int | None, name_below: bool, glyphs: Glyphs
) -> None:
    """`rule` is the row of its line, if any. Its name is below the labels, or left of them."""
    axis, row = canvas.x.axis, cells.height - 1 - name_below
    apart = max(map(len, axis.names.values())) + 2 if axis.names else 5 if axis.log else 7
    most = max(canvas.width // apart, 2)
    values, labels, factor = canvas.x.ticks(
        most if axis.log else min(most, 12 if axis.names else 10)
    )
    crowded = axis.every_name and apart - 1 > canvas.width / len(axis.names)
    if not name_below:
        cells.write(row, 0, glyphs.spell(factor or short_name(axis))[: canvas.left], LABEL)
    elif not crowded:
        name = glyphs.spell(f"{axis.label} {factor}".strip())
        cells.write(row + 1, max(canvas.left + (canvas.width - len(name)) // 2, 0), name, LABEL)
    ticked: list[int] = []
    columns = (canvas.left + canvas.columns(values)).tolist()
    for index, (column, label) in enumerate(zip(columns, labels, strict=True)):
        start = min(column - len(label) // 2, cells.width - len(label))
        own_row = row + index % 2 * crowded
        # The first label makes way for the axis's name, as long as it still covers its tick.
        while (
            start < column + (len(label) == 1)
            and not ticked
            and not cells.is_free(own_row, start - 1, 2)
        ):
            start += 1
        if cells.is_free(own_row, start - 1, min(len(label) + 2, cells.width - start + 1)):
            cells.write(own_row, start, glyphs.spell(label), LABEL)
            ticked.append(column)
    if rule is not None:
        corner, line, tick = "+-+" if glyphs.ascii else "╰─┬"
        chars = np.full(cells.width, line)
        chars[ticked] = tick
        empty = cells.chars[rule] == " "  # Bars may stand on it.
        empty[: canvas.left] = False
        cells.chars[rule, empty], cells.inks[rule, empty] = chars[empty], cells.ink(RULE)
        cells.write(rule, canvas.left - 1, corner, RULE)


def heading(cells: CellGrid, plot: Plot, factor: str, glyphs: Glyphs) -> None:
    """The unit on the left and the legend on the right, both cut down until they fit."""
    entries = [_ramp(plot.ramp, plot.series[0], glyphs)] if plot.ramp else []
    entries += [_entry(one, glyphs) for one in plot.in_legend] if len(plot.series) > 1 else []
    # Among compared runs, the fits need their names least; else the one run does.
    if any(one.ink.startswith("other") for one in plot.series):
        fewer = [_entry(one, glyphs) for one in plot.in_legend if one.ink not in (FIT, EXACT)]
    else:
        fewer = entries[1:] if plot.series[0].ink == DATA else entries
    brief = plot.y.label.split(" of 0")[0]
    for label, shown in (
        (plot.y.label, entries),
        (brief, entries),
        (brief, fewer),
        (short_name(plot.y), fewer),
        ("", fewer),
    ):
        unit = glyphs.spell(f"{label} {factor}".strip())
        length = sum(len(text) for entry in shown for text, _ in entry)
        if len(unit) + length <= cells.width:
            break
    cells.write(0, 0, unit, LABEL)
    column = max(cells.width - length, len(unit))
    for text, ink in (part for entry in shown for part in entry):
        cells.write(0, column, text, ink)
        column += len(text)


def _entry(series: Series, glyphs: Glyphs) -> _Entry:
    label = series.label
    label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
    return [(f"  {glyphs.sample(series)}", ink_of(series)), (f" {glyphs.spell(label)}", LABEL)]


def _ramp(ramp: Axis, series: Series, glyphs: Glyphs) -> _Entry:
    names = list(ramp.names.values())
    steps = [replace(series, shade=(step + 0.5) / len(SHADES)) for step in range(len(SHADES))]
    samples = [(glyphs.sample(step)[0], ink_of(step)) for step in steps]
    return [(f"  {short_name(ramp)} {names[0]} ", LABEL), *samples, (f" {names[-1]}", LABEL)]
