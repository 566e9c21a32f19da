"""What the panels say, before any of it is drawn; and the figures."""

import functools
import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import engine
import feeds
from engine.ticks import SECOND, Batch
from tests.conftest import SAMPLE
from tests.support import POINT, START, random_ticks, snapshot_of
from tests.tui.test_drawing import RELEASED
from tui.drawing.figures import figure_files
from tui.plots import KINDS, distributions, kinds_for
from tui.plots.description import PlottedRun, View, scales_differ
from tui.plots.grids import figures_for


def view_of(*snapshots, **options):
    return View(tuple(PlottedRun(s, f"run{i}") for i, s in enumerate(snapshots)), **options)


def plot_of(name, *snapshots, **options):
    return next(kind for kind in KINDS if kind.name == name).build(view_of(*snapshots, **options))


def series_of(plot):
    return {series.label: series for series in plot.series}


@functools.cache
def simulated(model, **parameters):
    return engine.analyse(feeds.simulate(model, seed=1, **parameters), ticks=20_000)._snapshot


@functools.cache
def sample(**settings):
    return engine.analyse(feeds.read(SAMPLE), **settings)._snapshot


def with_lags(snapshot, **columns):
    return replace(snapshot, tables={**snapshot.tables, "lags": snapshot.tables["lags"] | columns})


@pytest.mark.parametrize("bars", [10, 33, 200])
def test_an_outlier_does_not_flatten_the_spread_and_bars_are_not_aliased(bars):
    spreads = np.tile(np.arange(64, 128), 50) * 10**6
    bid = np.full(len(spreads) + 1, 10**11)
    snapshot = snapshot_of(Batch(np.arange(len(bid)), bid, bid + np.append(spreads, 10**11)))
    plot = distributions.spread(view_of(snapshot, bars=bars))
    assert plot.series[0].x.max() < 128 and len(plot.series[0].x) <= bars
    assert np.ptp(plot.series[0].y) < 1e-12
    assert "off scale" in " ".join(plot.captions)


def scaled(ticks, factor):
    return snapshot_of(replace(ticks, bid=ticks.bid * factor, ask=ticks.ask * factor))


def test_scales_differ_between_instruments_but_not_between_runs_of_one_model():
    ticks = random_ticks(2000)
    assert scales_differ([scaled(ticks, 1), scaled(ticks, 2), scaled(ticks, 100)])
    assert not scales_differ([scaled(ticks, 1), scaled(ticks, 2), snapshot_of(Batch())])
    assert not scales_differ([simulated("mrr"), simulated("mrr", theta=30)])


@pytest.mark.parametrize("name", ["spread", "returns"])
@pytest.mark.parametrize("factor", [2, 3, 100])
def test_an_overlay_with_finer_prices_shows_probabilities_in_the_bars_of_the_front(name, factor):
    ticks = random_ticks(2000)
    bars, overlay = plot_of(name, scaled(ticks, factor), scaled(ticks, 1)).series[:2]
    assert overlay.y.max() <= 1
    widths = np.diff(overlay.x).min() / bars.width if len(overlay.x) > 1 else 1
    assert overlay.y.sum() * widths == pytest.approx(1)


def test_only_models_have_panels_of_their_own():
    runs = (sample(), simulated("mg", adapt="history"), simulated("vs"))
    names = [{kind.name for kind in kinds_for(run) if kind.page == "model"} for run in runs]
    assert names == [set(), {"course", "attendance", "omega", "f3"}, {"course"}]


def test_a_result_of_the_first_release_overlays_in_every_view():
    view = view_of(sample(by="move"), engine.load(RELEASED)._snapshot)
    overlaid = {
        kind.name
        for kind in kinds_for(view.main)
        for plot in (kind.build(view), *kind.build(view).below)
        for series in plot.series
        if "run1" in series.label and np.isfinite(series.y).any()
    }
    assert {kind.name for kind in kinds_for(view.main)} - overlaid == {
        "tape",
        "class_share",
        "class_trend",
    }


def test_the_impact_of_mrr_is_its_closed_form():
    run, theta, rho = simulated("mrr"), 1.5, 0.5
    both, lag = series_of(plot_of("both_sides", run)), np.arange(-100, 101)
    exact = theta * (1 - rho ** abs(lag)) * np.where(lag < 0, -rho, 1)
    np.testing.assert_array_equal(both["run0"].x, lag)
    np.testing.assert_allclose(both["exact"].y, exact)
    assert (abs(both["run0"].y - exact) <= 4 * both["run0"].error).all()
    plot = plot_of("propagator", run)
    kernel, response, exact = plot.series
    np.testing.assert_allclose(exact.y, theta * (1 - rho))
    assert (abs(kernel.y - exact.y) < 4 * kernel.error).all()
    np.testing.assert_array_equal(response.y, run.tables["lags"]["R"][1:])
    assert plot.captions[0] == "impact: no clear fade or growth"


def test_the_captions_tell_a_fading_impact_and_long_memory():
    lag, small = np.arange(101.0).clip(1), np.full(101, 0.005)
    run = with_lags(simulated("mrr"), G=lag**-0.5, G_err=small, C=0.5 * lag**-0.4, C_err=small)
    assert plot_of("propagator", run).captions[0] == "impact fades to 14% by lag 50"
    plot = plot_of("memory", run)
    assert plot.x.log and plot.y.log
    assert plot.captions == ("above noise up to lag 100", "mean slope -0.40")
    bouncing = plot_of("memory", with_lags(run, C=(-0.2) ** lag))
    assert bouncing.captions == ("signs tend to reverse at lag 1",)
    assert (series_of(bouncing)["-C"].x, series_of(bouncing)["-C"].y) == ([1], [0.2])


def test_the_timeline_shows_where_the_market_changed():
    ticks, late = random_ticks(4096), np.arange(4096) >= 2048
    time = START + np.cumsum(np.where(late, 1, 4)) * SECOND
    plot = plot_of("timeline", snapshot_of(Batch(time, ticks.bid, ticks.bid + (2 + late) * POINT)))
    spread, rate = (strip.series[0] for strip in plot.below[:2])
    np.testing.assert_allclose(spread.y, np.where(spread.x > 2048, 3, 2))
    np.testing.assert_allclose(rate.y, np.where(rate.x > 2048, 60, 15))
    assert plot.x.names[2048] == "02:16" and "2024-01-08" in plot.x.label


def test_after_a_seek_back_the_timeline_still_reaches_forward():
    ticks = random_ticks(4000)
    plot = plot_of("timeline", snapshot_of(ticks.rows(slice(900))), furthest=snapshot_of(ticks))
    assert plot.highlight == (900, 900) and plot.tick_at(plot.points - 1) > 3900


def test_a_model_has_no_dates_and_no_rate():
    plot = plot_of("timeline", simulated("mrr"))
    assert [strip.series[0].label for strip in plot.below] == ["spread", "C(1)", "R(1)"]
    assert (plot.x.label, plot.x.names) == ("ticks", {}) and "2000-" not in plot.read_off(3)[0]


@pytest.mark.parametrize("bars, curves", [(30, 3), (70, 6), (100, 24)])
def test_classes_are_pooled_to_fit_and_still_add_up_to_the_response(bars, curves):
    ticks = replace(random_ticks(24 * 360), time=START + np.arange(24 * 360) * 10 * SECOND)
    run = snapshot_of(ticks, by="hour")
    series = plot_of("class_response", run, bars=bars).series
    size = 24 // curves
    assert series[-1].label == ("23" if size == 1 else f"{24 - size}-23")
    moves = np.abs(np.diff(ticks.bid + ticks.ask)) / (2 * POINT)
    expected = [part.mean() for part in np.array_split(moves, curves)]
    np.testing.assert_allclose([one.y[0] for one in series], expected)
    np.testing.assert_allclose(plot_of("class_share", run).series[0].y, 100 / 24, rtol=0.01)


def test_the_response_is_set_against_the_spread_and_rare_classes_are_left_out():
    ticks = random_ticks(5000)
    ticks.ask[77] += 40 * POINT
    plot = plot_of("class_trend", snapshot_of(ticks, by="spread"))
    spreads = (ticks.ask - ticks.bid)[:-1] // POINT
    moves = np.abs(np.diff(ticks.bid + ticks.ask)) / (2 * POINT)
    np.testing.assert_allclose(plot.series[0].x, range(2, 7))
    np.testing.assert_allclose(plot.series[0].y, [moves[spreads == s].mean() for s in range(2, 7)])
    assert plot.captions[-1] == "1 rare left out"


def test_lags_in_clock_time_are_in_seconds_everywhere():
    run = sample(every="10s", by="move")
    plot = plot_of("response", run, sample())
    np.testing.assert_array_equal(plot.series[0].x, np.arange(10, 1001, 10))
    assert plot.x.label == "lag l, seconds" and plot.captions[0].startswith("R(10 s) ")
    assert plot.series[1].label == "(per tick) run1"
    for kind in kinds_for(run):
        plot = kind.build(view_of(run))
        assert "tick" not in plot.title + plot.x.label + plot.y.label, kind.name
        assert "l ticks" not in kind.explain(run)
    assert "l seconds later" in KINDS[0].explain(run)


@pytest.mark.slow
def test_every_figure_shows_its_data():
    figures = dict(figures_for(view_of(sample(by="move", window=9000))))
    shapes = {name: [len(row) for row in figures[name]] for name in ("timeline", "impact", "by")}
    assert shapes == {"timeline": [1], "impact": [3], "by": [2, 2]}
    for name in ("returns", "lambda", "timeline", "impact", "by"):
        image = imread(io.BytesIO(figure_files(name, figures[name], "")[f"{name}.png"]))
        red, green, blue = np.moveaxis(image[..., :3], -1, 0)
        rows = 5 if name == "timeline" else len(figures[name])
        # The inks of data have some blue in them; those of text, axes and fits have none.
        for band in np.array_split(blue > np.minimum(red, green) + 0.05, rows):
            for part in np.array_split(band, len(figures[name][0]), axis=1):
                assert part.mean() > (0.1 if name == "returns" else 0.0005), name
