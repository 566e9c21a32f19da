"""The inside of a terminal plot: error bands, bars, lines, points and the cursor."""

import numpy as np

from engine.results.verdict import BEND_LAGS
from engine.ticks import Floats, Ints
from tui.drawing.glyphs import SHADES, Glyphs, ink_of, shade_of
from tui.drawing.grid import BAND, CURSOR, LABEL, RULE, TEXT, CellGrid
from tui.drawing.scale import Scale
from tui.drawing.strokes import BRAILLE, Stroke, draw_strokes
from tui.plots.description import Plot, Series

# In a canvas of fewer rows, a scatter of lags has room for its shape alone.
_ROWS_FOR_DETAIL = 9
_EIGHTHS = np.array(list(" ▁▂▃▄▅▆▇█"))
_ASCII_EIGHTHS = np.array(list(" __===###"))
# A point of four dots, low, in the middle of its cell and high.
_BLOBS = np.array(list("⣤⠶⠛"))


class Canvas:
    """The part of `cells` from `top` and `left` on, `height` rows high."""

    def __init__(
        self,
        cells: CellGrid,
        top: int,
        left: int,
        height: int,
        scales: tuple[Scale, Scale],
        glyphs: Glyphs,
    ) -> None:
        self._cells, self._glyphs = cells, glyphs
        self.top, self.left, self.height, self.width = top, left, height, cells.width - left
        self.x, self.y = scales
        area = (slice(top, top + height), slice(left, None))
        self._chars, self._inks = cells.chars[area], cells.inks[area]
        self._shaded = cells.shaded[area]

    def columns(self, values: Floats) -> Ints:
        return _nearest_cells(self.x.place(values), self.width)

    def rows(self, values: Floats) -> Ints:
        return self.height - 1 - _nearest_cells(self.y.place(values), self.height)

    def draw(self, plot: Plot) -> None:
        if not self.y.axis.log and self.y.low < 0 < self.y.high and self.y.axis.from_zero:
            row = self.rows(np.zeros(1))[0]
            self._chars[row] = "-" if self._glyphs.ascii else "┈"
            self._inks[row] = self._cells.ink(RULE)
        for one in plot.series:
            if one.shape == "bars":
                self._bars(one)
        if strokes := [stroke for one in reversed(plot.series) for stroke in self._strokes(one)]:
            strokes.sort(key=lambda stroke: stroke.shape == "points")  # No line hides a point.
            chars, inks = draw_strokes(strokes, self.width, self.height)
            self._shaded |= (inks > 0) & (self._chars == _EIGHTHS[-1])  # Leave no hole in a bar.
            np.copyto(self._chars, chars, where=inks > 0)
            np.copyto(self._inks, inks, where=inks > 0)
        first = plot.series[0]
        if first.lags is not None:
            self._number_lags(first, first.lags)
            if self._glyphs.shades and self.height >= _ROWS_FOR_DETAIL:
                self._shade_crosses(first)
        if first.shape == "line":
            self._separate_points(first)
        if first.error is not None and first.has_band:
            self._band(first, first.error)
        if plot.highlight:
            self._highlight(*self.columns(np.array(plot.highlight)).clip(0, self.width - 1))

    def mark(self, x: float, y: float, with_value: bool) -> None:
        column, row = self.columns(np.array([x]))[0], self.rows(np.array([y]))[0]
        if 0 <= column < self.width:
            self._vertical_line(column, "|" if self._glyphs.ascii else "┊", CURSOR)
            if 0 <= row < self.height:
                self._chars[row, column] = "X" if self._glyphs.ascii else "◆"
                self._inks[row, column] = self._cells.ink(CURSOR)
            if with_value and 0 <= row < self.height:
                text = f"{y:.7g}" if abs(y) >= 1 else f"{y:.4g}"
                start = column + 1 if column + len(text) < self.width else column - len(text)
                self._cells.write(self.top + row, self.left + max(start, 0), text, CURSOR)

    def _vertical_line(self, column: int, char: str, ink: str) -> None:
        """A line from top to bottom, behind the data."""
        empty = np.isin(self._chars[:, column], (" ", "┈", "▀", "▄"))
        self._chars[empty, column], self._inks[empty, column] = char, self._cells.ink(ink)

    def _highlight(self, first: int, last: int) -> None:
        if first < last and self._glyphs.shades:
            self._shaded[:, first : last + 1] = True
            return
        for column in (first, last):
            self._vertical_line(column, "|" if self._glyphs.ascii else "│", LABEL)

    def _strokes(self, series: Series) -> list[Stroke]:
        if series.shape == "bars":
            return []
        x, y, marker = self.x.place(series.x), self.y.place(series.y), self._glyphs.marker(series)
        ink = self._cells.ink(ink_of(series))
        if series.is_guide and self.y.axis.from_zero:
            y[y < 0] = np.nan  # Not through the floor that bars stand on.
        if series.shape != "points":
            shape = "line" if series.shape == "dashed" and marker != BRAILLE else series.shape
            return [Stroke(x, y, shape, ink, marker, takes_turns=series.shade is not None)]
        if series.lags is None:
            return [*self._error_bars(series, ink), Stroke(x, y, "points", ink, marker)]
        # Joining the first lags draws the slanted leg of the λ, which is only a few points.
        first = series.lags <= BEND_LAGS
        strokes = [] if self._glyphs.ascii else [Stroke(x[first], y[first], "line", ink)]
        if series.shade is None:
            # One of several runs: a mark for each of its many later lags would hide the others.
            later = Stroke(
                x[~first], y[~first], "points", ink, "." if self._glyphs.ascii else BRAILLE
            )
            return [*strokes, later, Stroke(x[first], y[first], "points", ink, marker)]
        marker = marker if self._glyphs.ascii or self.height >= _ROWS_FOR_DETAIL else BRAILLE
        shades = shade_of(series.shade)
        for shade in reversed(range(len(SHADES))):
            chosen, ink = shades == shade, self._cells.ink(SHADES[shade])
            strokes.append(Stroke(x[chosen], y[chosen], "points", ink, marker))
        return strokes

    def _error_bars(self, series: Series, ink: int) -> list[Stroke]:
        if series.error is None:
            return []
        x, y, error = (part[: series.marked, None] for part in (series.x, series.y, series.error))
        # Each bar is its two ends, and a break before the next.
        places = self.x.place(np.repeat(x, 3)), self.y.place(y + error * [-1, 1, np.nan]).ravel()
        return [Stroke(*places, "line", ink, "|" if self._glyphs.ascii else BRAILLE)]

    def _shade_crosses(self, series: Series) -> None:
        """The errors of the marked points as a faint background, which hides no other point."""
        assert series.error is not None and series.x_error is not None
        reach = np.array([-1, 0, 1])
        for index in np.flatnonzero(np.isfinite(series.error + series.x_error)[: series.marked]):
            left, column, right = self.columns(series.x[index] + reach * series.x_error[index])
            top, row, bottom = self.rows(series.y[index] - reach * series.error[index])
            if 0 <= row < self.height and 0 <= column < self.width:
                self._shaded[row, max(left, 0) : right + 1] = True
                self._shaded[max(top, 0) : bottom + 1, column] = True

    def _separate_points(self, series: Series) -> None:
        """The marked points, for as long as there is a free column between them."""
        columns = self.columns(series.x[: series.marked])
        count = np.argmin([*(np.diff(columns, prepend=-99) >= 2), False])
        columns, heights = columns[:count], self.y.place(series.y[:count]) * (self.height - 1) + 0.5
        inside = (heights >= 0) & (heights < self.height) & (columns >= 0) & (columns < self.width)
        rows, within = np.divmod(heights[inside], 1)
        cells = (self.height - 1 - rows.astype(np.int64), columns[inside])
        blobs = _BLOBS[np.searchsorted([0.375, 0.625], within)]
        self._chars[cells] = "o" if self._glyphs.ascii else blobs
        self._inks[cells] = self._cells.ink(TEXT)

    def _bars(self, series: Series) -> None:
        """Bars rise from the axis, which runs through the middle of the lowest row."""
        edges = [self.x.place(series.x + side * series.width / 2) for side in (-1, 1)]
        heights = (self.y.place(series.y) * (self.height - 1) + 0.5) * 8
        known = np.isfinite(heights + edges[0] + edges[1]) & (series.y > 0)
        left, right = (edge[known].clip(-1, 2) * (self.width - 1) for edge in edges)
        gap = int(len(left) > 0 and np.min(right - left) >= 3)
        starts, ends = (np.ceil(edge + gap / 2).astype(int) for edge in (left, right))
        tops, levels = np.rint(heights[known].clip(4, 1e6)).astype(int), [0] * self.width
        for start, end, top in np.array([starts.clip(0), ends - gap, tops]).T.tolist():
            for column in range(min(start, self.width - 1), min(max(end, start + 1), self.width)):
                levels[column] = max(levels[column], top)
        filled = (np.array(levels) - 8 * np.arange(self.height)[::-1, None]).clip(0, 8)
        chars = (_ASCII_EIGHTHS if self._glyphs.ascii else _EIGHTHS)[filled]
        chars[-1] = np.where(filled[-1] >= 7, *("#=" if self._glyphs.ascii else "▀━"))
        np.copyto(self._chars, chars, where=filled > 0)
        self._inks[filled > 0] = self._cells.ink(series.ink)

    def _band(self, series: Series, error: Floats) -> None:
        x = self.x.place(series.x) * (self.width - 1)
        edges = [self.y.place(series.y + side * error) * (self.height - 1) for side in (-1, 1)]
        known = np.isfinite(x)
        if not known.any():
            return
        columns, heights = np.arange(self.width), np.arange(self.height)[::-1, None]
        low, high = (np.interp(columns, x[known], edge[known], np.nan, np.nan) for edge in edges)
        low[high - low < 0.5] = np.nan  # Thinner than this, the line itself covers the band.
        upper, lower = (
            (low <= heights + half) & (heights + half <= high) for half in (0.25, -0.25)
        )
        empty, ink = self._chars == " ", self._cells.ink(BAND)
        if self._glyphs.ascii or not self._glyphs.shades:
            self._chars[empty & (upper | lower)] = ":"
            self._inks[empty & (upper | lower)] = self._cells.ink(RULE)
            return
        self._shaded |= (upper & lower) | (~empty & (upper | lower))
        for half, glyph in ((upper & ~lower, "▀"), (lower & ~upper, "▄")):
            self._chars[empty & half], self._inks[empty & half] = glyph, ink

    def _number_lags(self, series: Series, lags: Floats) -> None:
        """The first lags show as their numbers, except where two would read as one."""
        first = slice(series.marked)
        places = zip(self.rows(series.y[first]), self.columns(series.x[first]), strict=True)
        for lag, (row, column) in zip(lags[first], places, strict=True):
            inside = 0 <= row < self.height and 0 <= column < self.width
            near = self._chars[row, max(column - 1, 0) : column + 2].tolist() if inside else []
            if inside and not any(map(str.isdigit, near)):
                self._cells.write(self.top + row, self.left + column, str(int(lag)), TEXT)


def _nearest_cells(places: Floats, cells: int) -> Ints:
    """The cell of each place from 0 to 1. A NaN gets a cell that is off the canvas."""
    return np.floor(np.minimum(np.fmax(places, -9), 9) * (cells - 1) + 0.5).astype(np.int64)
