import collections
import functools
import itertools
import re
import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
import feeds
from engine.ticks import Batch
from tests.conftest import ROOT
from tests.support import random_ticks, snapshot_of
from tui.drawing import tracing
from tui.drawing.border import framed
from tui.drawing.glyphs import Glyphs
from tui.drawing.picture import draw_picture
from tui.drawing.scale import fit_scale
from tui.drawing.strokes import Stroke, draw_strokes
from tui.plots import KINDS, timeline
from tui.plots.curves import curve, lag_axis
from tui.plots.description import Axis, Plot, PlottedRun, Series, View

RELEASED = ROOT / "tests" / "released" / "format-1" / "results"


@functools.cache
def awkward():
    ticks = random_ticks(3000)
    flat, wild = np.full(3000, 10**11), ticks.ask.copy()
    wild[1500] *= 1000
    streams = [
        Batch(),
        ticks.rows(slice(1)),
        ticks.rows(slice(2)),
        ticks,
        Batch(ticks.time, flat, flat),
        Batch(ticks.time, flat, flat + 10**6),
        replace(ticks, ask=ticks.bid + 10**6),
        replace(ticks, ask=wild),
        replace(ticks, bid=ticks.bid + 10**18, ask=ticks.ask + 10**18),
    ]
    settings = [
        {"by": "spread"},
        {"max_lag": 1, "wait_unit": "seconds", "by": "hour"},
        {"max_lag": 3000, "zeros": "drop", "window": 500, "by": "move"},
    ]
    found = [snapshot_of(stream, **chosen) for stream in streams for chosen in settings]
    found.append(engine.load(RELEASED)._snapshot)
    for model, parameters in (
        ("mg", {"adapt": "history"}),
        ("vs", {}),
        ("mrr", {"rho": 1, "sigma": 0}),
    ):
        for count in (1, 2000):
            feed = feeds.simulate(model, seed=1, **parameters)
            found.append(engine.analyse(feed, ticks=count)._snapshot)
    return found


def check(plot, width, height, glyphs, previous=None, cursor=None):
    picture = draw_picture(plot, width, height, glyphs, previous, cursor)
    cells, canvas = picture.cells, picture.canvases and picture.canvases[0]
    rows = framed(list(cells.spans()), width, plot.title, plot.captions, False, glyphs)
    assert [sum(len(text) for text, *_ in row) for row in rows] == [width + 2] * (height + 2)
    assert not glyphs.ascii or cells.text().replace("…", "").isascii()
    data = [(one, drawable(plot, one)) for one in plot.series if not one.is_guide]
    has_room = width >= 14 and height > 2 * (1 + len(plot.below))
    assert bool(canvas) == (has_room and any(ok.any() for _, ok in data))
    if canvas:
        inked = ~np.isin(cells.chars[canvas.top :, canvas.left :][: canvas.height], list(" ┈-:"))
        for one, ok in data:
            if plot.y.log and one.error is not None:
                ok &= ~(one.y < one.error / 2)  # What is lost in its error may lie off the axis.
            if one.shape in ("line", "points"):
                for row, column in zip(
                    canvas.rows(one.y[ok][:50]), canvas.columns(one.x[ok][:50]), strict=True
                ):
                    assert inked[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].any()
            elif one.shape == "bars" and ok.any():
                assert inked.any()
    return picture


def drawable(plot, series):
    ok = np.ones(len(series.x), bool)
    for axis, values in ((plot.x, series.x), (plot.y, series.y)):
        ok &= (np.abs(values) < 1e60) & ((values > 0) | (not axis.log or axis.linear_within > 0))
    return ok


SIZES = st.tuples(st.integers(0, 210), st.integers(0, 62))


@given(data=st.data(), size=SIZES, switches=st.tuples(*[st.booleans()] * 6))
@pytest.mark.slow
def test_any_run_draws_at_any_size(data, size, switches):
    picks = data.draw(st.lists(st.sampled_from(range(len(awkward()))), min_size=1, max_size=3))
    runs = tuple(PlottedRun(awkward()[run], "日本 [b]") for run in picks)
    view = View(runs, *switches[:4], bars=max(size[0] - 8, 2))
    # A panel may outlast its table by a frame, as when another source is opened. A fit's cannot.
    for kind in (kind for kind in KINDS if kind.name != "moments"):
        plot = kind.build(view)
        cursor = len(plot.series[0].x) - 1 if plot.series and len(plot.series[0].x) else None
        check(plot, *size, Glyphs(*switches[4:]), cursor=cursor)
        assert "{" not in kind.explain(view.main)
        if cursor is not None and np.isfinite(last := plot.series[0].y[cursor]):
            assert f"{last:.9g}" in plot.read_off(cursor)[0]


@given(
    values=st.lists(st.tuples(st.floats(), st.floats()), max_size=12),
    shape=st.sampled_from(["line", "dotted", "dashed", "points", "bars"]),
    size=SIZES,
    switches=st.tuples(*[st.booleans()] * 5),
)
def test_any_numbers_draw(values, shape, size, switches):
    x, y = np.array(values).reshape(-1, 2).T
    tame = Series("tame", np.array([1.0, 2]), np.array([1.0, 3]))
    wild = Series("wild", x, y, shape, error=np.abs(y), width=0.5, is_guide=switches[0])
    axes = Axis("x", switches[1]), Axis("y", switches[2], switches[3])
    scales = check(Plot("any", *axes, (wild,)), *size, Glyphs(switches[4]))
    check(Plot("any", *axes, (wild, tame)), *size, Glyphs(switches[4]), scales)


def test_a_point_is_drawn_where_its_ticks_say():
    series = Series("a", np.array([0.0, 40, 100]), np.array([0.0, 0.4, 0.1]), "points")
    lines = (
        draw_picture(Plot("", Axis("x"), Axis("y"), (series,)), 60, 20, Glyphs(ascii=True))
        .cells.text()
        .split("\n")
    )
    row = next(line for line in lines if line.lstrip().startswith("0.4"))
    assert row.index("o") == lines[-2].index("40") + 1


@given(low=st.floats(-1e6, 1e6), span=st.floats(1e-6, 1e6), rows=st.integers(2, 60))
def test_ticks_are_round_and_fall_on_rows(low, span, rows):
    scale = fit_scale(Axis("y"), (low, low + span), rows=rows)
    values, labels, factor = scale.ticks(4)
    places = scale.place(values) * (rows - 1)
    np.testing.assert_allclose(places, places.round(), atol=0.05)
    assert len(set(labels)) == len(labels) >= 2
    assert rows < 8 or f"{scale.step:e}".startswith(("1.000", "2.000", "5.000"))
    np.testing.assert_allclose(
        [float(label + factor[2:]) for label in labels], values, atol=span / 100
    )


def test_axes_stand_still_while_the_data_wobbles():
    random, scale, changes = np.random.default_rng(0), None, 0
    for _ in range(300):
        fitted = fit_scale(
            Axis("y"), (1 + random.normal(0, 0.02), 2 + random.normal(0, 0.02)), scale, 18
        )
        scale, changes = fitted, changes + (fitted != scale)
    assert changes <= 3
    assert fit_scale(Axis("y"), (1.4, 1.5), scale, 18).high < 1.6


def lines_of(plot, width, height, ascii=False):
    return draw_picture(plot, width, height, Glyphs(ascii, not ascii)).cells.text().split("\n")


def middle_of(label, line):
    return re.search(rf"(?<!\S){label}(?!\S)", line).start() + len(label) // 2


def test_a_log_axis_has_room_for_zero_and_both_signs():
    lags = np.array([-50.0, -2, 0, 1, 10, 100])
    x = Axis("lag", log=True, linear_within=1, reaches=(-200, 200))
    lines = lines_of(Plot("", x, Axis("y"), (Series("", lags, 0 * lags, "points"),)), 120, 20, True)
    points = [at.start() for line in lines[1:-3] for at in re.finditer("o", line)]
    assert points == [middle_of(f"{lag:g}", lines[-2]) for lag in lags]
    assert points[-1] - points[-2] == pytest.approx(points[-2] - points[-3], abs=1)


@pytest.mark.parametrize("size", [(38, 6), (38, 7), (78, 19)])
def test_a_zigzag_at_the_first_lags_can_be_read(size):
    table = {"lag": np.arange(101), "C": np.append([1, -0.07, 0.09, -0.03, 0.02], np.zeros(96))}
    series = curve("", table, "C", slice(1, None), (1, 1))
    plot = Plot("", lag_axis(View((PlottedRun(awkward()[9], ""),))), Axis("C"), (series,))
    heights = {
        column: -4 * row + "⣤⠶⠛".index(char)
        for row, spans in enumerate(draw_picture(plot, *size, Glyphs()).cells.spans())
        for column, (char, ink) in enumerate((c, ink) for text, ink, _ in spans for c in text)
        if ink == "text" and char != " "
    }
    first = [heights[column] for column in sorted(heights)[:4]]
    assert list(np.argsort(first)) == [0, 2, 3, 1] and len(set(first)) == 4


@pytest.mark.parametrize("height", [7, 12, 20])
def test_bars_stand_on_the_axis_and_its_name_is_clear_of_it(height):
    bars = Series("", np.array([1.0, 2, 3]), np.array([0.4, 0.001, 0.2]), "bars", width=1)
    lines = lines_of(Plot("", Axis("size"), Axis("p", from_zero=True), (bars,)), 60, height)
    floor = next(row for row, line in enumerate(lines) if "╰" in line)
    assert re.fullmatch(r" *0\.0+╰[─┬]*▀+[─┬]━+[─┬]▀+[─┬]*", lines[floor])
    assert all(lines[floor - 1][at.start()] == "█" for at in re.finditer("▀", lines[floor]))
    assert "size" in lines[-1] and floor == height - 2 - (height == 20)


def test_error_bars_reach_as_far_as_the_errors():
    x, errors = np.array([50.0, 0, 100]), np.array([20.0, 5, 5])
    series = Series("", x, x, "points", error=errors, marked=1)
    lines = lines_of(Plot("", Axis("x"), Axis("y"), (series,)), 107, 25, ascii=True)
    rows = [row for row, line in enumerate(lines[:-3]) if line[middle_of("50", lines[-2])] in "|o"]
    at = {line.split("+")[0].strip(): row for row, line in enumerate(lines)}
    assert (rows[0] + rows[-1], len(rows) - 1) == (at["60"] + at["40"], 2 * (at["40"] - at["60"]))


def test_curves_that_coincide_are_all_seen():
    x = np.array([0.0, 1])
    series = tuple(Series("", x, 0 * x, shade=shade) for shade in (0.0, 0.5, 1.0))
    rows = list(draw_picture(Plot("", Axis("x"), Axis("y"), series), 60, 9, Glyphs()).cells.spans())
    inks = collections.Counter(ink for row in rows[1:] for text, ink, _ in row for _ in text)
    assert min(inks[ink] for ink in ("lag0", "lag3", "lag5")) >= 10


@pytest.mark.parametrize("height", [15, 16, 40])
def test_the_timeline_names_its_strips_shades_the_window_and_is_clicked(height):
    plot = timeline.timeline(View((PlottedRun(snapshot_of(random_ticks(8000), window=2000), ""),)))
    picture = draw_picture(plot, 78, height, Glyphs())
    lines, canvas = picture.cells.text().split("\n"), picture.canvases[0]
    names = [lines[strip.top].split()[0] for strip in picture.canvases]
    assert names == ["mid", "spread", "rate", "C(1)", "R(1)"]
    shaded = np.flatnonzero(picture.cells.shaded[canvas.top]) - canvas.left
    assert shaded[[0, -1]] / (canvas.width - 1) == pytest.approx([0.75, 1], abs=0.01)
    clicked = plot.tick_at(picture.point_at(canvas.left + canvas.width // 4, height - 4))
    assert clicked == pytest.approx(2000, abs=200)
    marked = draw_picture(plot, 78, height, Glyphs(), cursor=5).cells.text()
    expected = [strip.series[0].y[5] for strip in (plot, *plot.below)]
    assert list(map(float, re.findall("◆([-.0-9]+)", marked))) == pytest.approx(expected, rel=1e-3)


def lit_dots(chars):
    """Each dot's column and its row from the bottom, by the numbers in its Unicode name."""
    places = dict(zip("73218654", itertools.product((0, 1), range(4)), strict=True))
    return {
        (2 * column + places[dot][0], 4 * (len(chars) - 1 - row) + places[dot][1])
        for (row, column), char in np.ndenumerate(chars)
        if char
        for dot in unicodedata.name(char).split("-")[1]
    }


@given(ends=st.tuples(*[st.integers(-300, 300)] * 4))
def test_a_line_lights_the_dots_along_it_and_no_others(ends):
    x, y = np.reshape(ends, (2, 2)) // [[3], [6]]
    stroke = Stroke((x - 0.5) / 2 / 29, (y - 1.5) / 4 / 9, "line", 1)
    found = lit_dots(draw_strokes([stroke], 30, 10)[0])
    count = max(abs(x[1] - x[0]), abs(y[1] - y[0])) + 1
    exact = np.stack([np.linspace(*x, count), np.linspace(*y, count)], axis=1)
    near = 0.52  # plotext shifts a point by up to a hundredth of a dot, and so does the adapter.
    for dot in found:
        assert np.abs(exact - dot).max(axis=1).min() <= near
    for place in exact[((exact >= 0) & (exact <= (59, 39))).all(axis=1)]:
        assert any(np.abs(place - dot).max() <= near for dot in found)


def test_a_line_breaks_where_it_has_no_value_and_a_long_one_keeps_its_spikes():
    x, y = np.linspace(0, 100, 100_001), np.zeros(100_001)
    y[20_123], y[60_000:80_000] = 1, np.nan
    lines = lines_of(Plot("", Axis("x"), Axis("y"), (Series("", x, y),)), 107, 25, ascii=True)
    peak, floor = (next(s for s in lines if s.split("+")[0].strip() == at) for at in ("1.0", "0.0"))
    assert peak.index("*") == peak.rindex("*") == middle_of("20", lines[-2])
    gap = re.search(r"\* +\*", floor)
    assert (gap.start(), gap.end() - 1) == (middle_of("60", lines[-2]), middle_of("80", lines[-2]))


@pytest.mark.parametrize("ascii", [False, True])
@pytest.mark.parametrize("shape", ["line", "dotted", "dashed", "points"])
def test_nothing_is_drawn_but_what_plotext_traces(monkeypatch, shape, ascii):
    x = np.array([0.1, 0.5, 0.9])
    stroke = Stroke(x, x**2, shape, 1, "*" if ascii or shape == "points" else "braille")
    assert draw_strokes([stroke], 30, 10)[1].any()
    figure = tracing.load_plotext()
    monkeypatch.setattr(figure, "draw", lambda signal: figure)
    monkeypatch.setattr(tracing, "_lit_dots", tracing._lit_dots.__wrapped__)
    assert not draw_strokes([stroke], 30, 10)[1].any()


def test_a_fit_lends_no_dots_to_the_cells_of_the_data():
    x = np.array([0.0, 1])
    data, fit = Stroke(x, x, "line", 1), Stroke(x, 0.05 + 0.9 * x, "dotted", 2)
    alone, (chars, inks) = draw_strokes([data], 30, 10)[0], draw_strokes([fit, data], 30, 10)
    assert (inks == 2).any() and (np.where(inks == 1, chars, "") == alone).all()


def zigzag_scatter(error):
    lags = np.arange(1.0, 31)
    x, y, errors = 0.2 * (-0.5) ** lags, 2 - 1 / lags, np.full(30, error)
    series = Series(
        "", x, y, "points", "data", errors, errors, lags=lags, marked=4, shade=lags / 30
    )
    return Plot("", Axis("C"), Axis("R"), (series,))


@pytest.mark.parametrize("size", [(38, 6), (78, 19)])
@pytest.mark.parametrize("ascii", [False, True])
def test_wide_errors_neither_squeeze_nor_cover_a_scatter_of_lags(size, ascii):
    sure, unsure = (lines_of(zigzag_scatter(error), *size, ascii) for error in (1e-9, 5.0))
    assert sure == unsure
    (canvas,) = draw_picture(zigzag_scatter(5.0), *size, Glyphs(ascii)).canvases
    inside = [line[canvas.left :] for line in sure[canvas.top :][: canvas.height]]
    assert canvas.height >= 5 and set("123") <= set("".join(inside))


def test_the_shaded_crosses_of_a_scatter_reach_as_far_as_its_errors():
    picture = draw_picture(zigzag_scatter(0.04), 78, 30, Glyphs())
    (canvas,), shaded = picture.canvases, picture.cells.shaded
    ends = np.array([-0.04, 0.04])  # Lag 2 is at C = 0.05 and R = 1.5.
    row, column = canvas.top + canvas.rows(np.array([1.5]))[0], canvas.columns(np.array([0.05]))[0]
    assert np.flatnonzero(shaded[row])[0] - canvas.left == canvas.columns(0.05 + ends)[0]
    rows = canvas.top + canvas.rows(1.5 - ends)
    assert shaded[rows[0] - 1 : rows[1] + 2, canvas.left + column].tolist() == [
        False,
        *[True] * (rows[1] - rows[0] + 1),
        False,
    ]


@pytest.mark.parametrize("size", [(38, 6), (78, 19)])
def test_every_bar_can_have_its_name(size):
    names = [
        "C1",
        "C2",
        "C3",
        "C4",
        "C5",
        "C7",
        "C10",
        "R1",
        "R2",
        "R3",
        "R5",
        "R10",
        "R20",
        "S",
        "sd",
    ]
    x = Axis("moment", names=dict(enumerate(names)), every_name=True)
    bars = Series("", np.arange(15.0), np.arange(1.0, 16), "bars", width=0.6)
    lines = lines_of(Plot("", x, Axis("gap", from_zero=True), (bars,)), *size)
    assert set(names) <= set(" ".join(lines[-2:]).split())
