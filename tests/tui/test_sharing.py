"""Figures of several results, printed plots, the report, and `tui.plot`."""

import html.parser
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread
from rich.text import Text

import engine
import feeds
import tui
from engine.results.store import load_summary
from engine.results.verdict import brief_verdict, verdict
from tests.support import mt4_lines, random_ticks, snapshot_of
from tests.tui.test_drawing import RELEASED
from tests.tui.test_plots import scaled, simulated
from tui.drawing.figures import draw_figure
from tui.drawing.inks import INKS
from tui.drawing.printed import printed_plots
from tui.export import view_of_results
from tui.plots.description import PlottedRun
from tui.plots.grids import figures_for
from tui.report.privacy import without_folders


def compared(*snapshots):
    return view_of_results([PlottedRun(one, f"day{i}") for i, one in enumerate(snapshots)])


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.source = Path(path).read_text("utf-8")
        self.feed(self.source)
        self.text = "".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)

    def commands(self):
        return [shlex.split(line) for line in self.text.splitlines() if line.startswith("datui ")]


def test_each_result_has_a_panel_with_its_name_its_line_and_its_errors():
    runs = [snapshot_of(random_ticks(1500 + count)) for count in range(14)]
    figures = dict(figures_for(compared(*runs)))
    assert {"correlation", "response", "lambda", "volatility", "spread"} < set(figures)
    panels = [
        plot for name in ("lambda-each", "lambda-each-2") for r in figures[name] for plot in r
    ]
    assert [plot.title for plot in panels] == [f"λ-scatter: day{i} (test)" for i in range(14)]
    for plot, run in zip(panels, runs, strict=True):
        points, line = plot.series
        np.testing.assert_array_equal(points.x_error, run.tables["lags"]["C_err"][1:])
        assert line.is_guide and plot.captions == tuple(brief_verdict(run.summary)[:2])


def test_results_are_normalised_only_if_their_scales_differ():
    ticks = random_ticks(2000)
    for factor, label in ((2, "R(l), points"), (100, "R(l) / R(1)")):
        ((plot,),) = dict(figures_for(compared(scaled(ticks, 1), scaled(ticks, factor))))[
            "response"
        ]
        assert plot.y.label.startswith(label)


def test_lags_have_the_colours_of_the_screen():
    ((plot,),) = grid = dict(figures_for(compared(simulated("mrr"))))["lambda"]
    points = draw_figure(grid).axes[0].collections[-1]
    assert len(points.get_offsets()) == len(plot.series[0].x)
    colours = [to_hex(colour) for colour in points.get_facecolors()[[0, -1]]]
    assert colours == [INKS["lag0"][1], INKS["lag5"][1]]


@pytest.mark.parametrize("width, abreast", [(30, 1), (80, 1), (101, 2), (300, 2)])
def test_printed_plots_fit_the_width_and_have_colour_only_if_asked(monkeypatch, width, abreast):
    view = compared(simulated("mrr"))
    plain = printed_plots(view, width=width, colour=False, ascii=False)
    assert {len(line) for line in plain.splitlines()} == {min(width // abreast, 80) * abreast}
    assert plain.count("╭") == 4 and plain.splitlines()[0].count("╭") == abreast
    assert "\x1b" not in plain and re.search("[⠁-⣿]", plain)
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: False)
    coloured = printed_plots(view, width=width, colour=True, ascii=True)
    assert coloured.isascii() and len(Text.from_ansi(coloured).plain) == len(plain) < len(coloured)


def test_printed_results_are_told_apart_without_colour():
    runs = [PlottedRun(simulated("mrr", rho=i / 10), f"日\x1b[b]{i}") for i in range(8)]
    text = printed_plots(view_of_results(runs), width=100, colour=False, ascii=True)
    *key, rest = (line.split() for line in text.splitlines()[-7:])
    assert [name for *_, name in key] == [f"??[b]{i}" for i in range(6)]
    assert len({mark for mark, *_ in key}) == 6 and rest[:3] == ["and", "2", "more,"]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("first at /home/al/Client X/q.csv line 3.", "first at q.csv line 3."),
        ("first at C:\\Users\\Al Bo\\q 1.csv line 3", "first at q 1.csv line 3"),
        ("My Desk/day one/ticks and My Desk/b/ticks overlap", "ticks and ticks overlap"),
        ("a.zip/in/x.csv repeats ('~/raw/y.csv')", "x.csv repeats ('y.csv')"),
        ("--trades=../t/*.csv, \\\\host\\share\\z", "--trades=*.csv, z"),
        ("EUR/USD in Europe/London as %d/%m/%Y, 1/2 of R / C in x.csv", None),
        ("2024/01/02 10:00:00.123, --delimiter '\\t'", None),
    ],
)
def test_paths_lose_their_folders_and_other_slashes_stay(text, expected):
    assert without_folders(text, ["My Desk"]) == (expected or text)


@pytest.mark.slow
def test_a_report_hides_folders_keeps_text_as_text_and_can_be_repeated(datui):
    name = "a&b $x$.csv" if sys.platform == "win32" else "<img src=x>&$x$.csv"
    lines = mt4_lines(random_ticks(3000))
    lines[100] = "junk\n"
    paths = [Path("secret desk", f"secret {day}", name).absolute() for day in "ab"]
    for path, part in zip(paths, (lines[:1500], lines[1500:]), strict=True):
        path.parent.mkdir(parents=True)
        path.write_text("".join(part))
    code, printed, _ = datui("replay", *paths, "--report", "--out", "secret-out")
    assert code == 0 and "secret a" in printed  # The warning names the file with its folders.

    page = Page("secret-out/report.html")
    assert "secret" not in page.source and Path.cwd().name not in page.source
    assert not {"img", "script", "iframe", "metadata"} & set(page.tags)
    assert (
        all(link.startswith(("#", "data:")) for link in page.links) and "http:" not in page.source
    )
    assert page.tags.count("svg") >= 4 and f"{name} line 101" in page.text
    assert all(sentence in page.text for sentence in verdict(load_summary("secret-out")))
    assert page.commands() == [["datui", "replay", name, name, "--headless", "--report"]]


@pytest.mark.slow
def test_the_commands_of_a_comparison_make_its_table_again(datui):
    assert datui("sweep mrr --vary rho=0.2,0.6 --ticks 3000 --report --out s")[0] == 0
    page = Page("s/report.html")
    assert "λ-scatter: rho=0.6" in page.text and "The results differ" in page.text
    assert [datui(*words[1:])[0] for words in page.commands()] == [0, 0, 0]
    first, again = (Path(folder, "pooled.csv").read_text() for folder in ("s", "comparison"))
    assert first == again


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    ["demo --ticks 5000 --by move", "live mrr --ticks 5000", "fit mrr t.csv --trials 8"],
)
def test_a_stored_result_gives_the_pictures_of_its_run(datui, command):
    Path("t.csv").write_text("".join(mt4_lines(random_ticks(3000))))
    assert datui(f"{command} --headless --figures --report --out run")[0] == 0
    assert datui("show run --headless --figures --report --out shown")[0] == 0
    run, shown = (
        {p.name: p.read_bytes() for p in Path(f).iterdir() if p.suffix in (".png", ".pdf", ".html")}
        for f in ("run", "shown")
    )
    assert len(run) > 10 and [name for name in run if run[name] != shown.get(name)] == []


@pytest.mark.slow
def test_a_report_of_the_first_release_says_what_it_lacks(datui):
    assert datui("show", RELEASED, "--report", "--out", "o")[0] == 0
    assert "earlier release" in Page("o/report.html").text


def test_a_figure_for_python_can_be_relabelled_and_shown_in_a_notebook():
    results = [engine.analyse(feeds.simulate("mrr", seed=seed), ticks=2000) for seed in (1, 2)]
    figure = tui.plot(*results, panels="response")
    (axes,) = figure.axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["mrr", "mrr-2"]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), results[0].lags.R[1:])
    before = imread(io.BytesIO(figure._repr_png_()))
    axes.set_title("Mine")
    assert axes.get_title("left") == "Mine"
    assert not np.array_equal(imread(io.BytesIO(figure._repr_png_())), before)
    named = tui.plot(dict(zip("ab", results, strict=True)))
    assert len(named.axes) == 4 and named.axes[0].get_legend_handles_labels()[1] == ["a", "b"]
    for wrong, panels in (((), ()), (("folder",), ()), (results, "tape")):
        with pytest.raises(engine.UsageError):
            tui.plot(*wrong, panels=panels)


def test_importing_the_package_imports_nothing_else():
    script = "import sys, tui; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "tui" in loaded and not {"numpy", "matplotlib", "engine"} & set(loaded)
