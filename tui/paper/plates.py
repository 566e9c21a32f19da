"""The paper's figures, numbered as it numbers them, as grids of plot descriptions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from engine.results.snapshot import Snapshot
from tui.paper.experiments import FIXED, HISTORY, LATEST, MEAN_FIELD, MRR, OPENING
from tui.plots.description import PlottedRun
from tui.plots.distributions import omega, returns, spread
from tui.plots.grids import Build, Grid, in_rows, own_plot
from tui.plots.lags import correlation, response, scatter, volatility
from tui.plots.tapes import course, moves, rewriting

Runs = Mapping[str, Snapshot]


@dataclass(frozen=True)
class Plate:
    name: str
    grid: Grid
    snapshots: list[Snapshot]

    def rows(self) -> list[dict[str, Any]]:
        """Every point that is plotted, for the figure's CSV file."""
        return [
            {
                "panel": plot.title,
                "series": series.label,
                "x_label": plot.x.label,
                "y_label": plot.y.label,
                "lag": None if series.lags is None else int(series.lags[i]),
                "x": float(series.x[i]),
                "x_err": None if series.x_error is None else float(series.x_error[i]),
                "y": float(series.y[i]),
                "y_err": None if series.error is None else float(series.error[i]),
            }
            for plots in self.grid
            for plot in plots
            for series in plot.series
            for i in range(len(series.x))
        ]


def _plate(name: str, runs: Runs, panels: Sequence[tuple[Build, str]], across: int = 2) -> Plate:
    plots = [own_plot(build, PlottedRun(runs[label], label)) for build, label in panels]
    return Plate(name, in_rows(plots, across), [runs[label] for _, label in panels])


def _each(builds: Sequence[Build], labels: Iterable[str]) -> list[tuple[Build, str]]:
    return [(build, label) for label in labels for build in builds]


def simulated_plates(runs: Runs) -> Iterator[Plate]:
    fixed, curves = list(FIXED), (correlation, response, scatter)
    yield _plate("fig07-mrr-response", runs, _each([response], MRR))
    yield _plate("fig08-mrr-lambda", runs, _each([scatter], MRR))
    yield _plate("fig09-game-spread", runs, _each([spread], fixed[:1]))
    yield _plate("fig10-unbiased-correlation", runs, _each([correlation], [fixed[0], [*MRR][2]]))
    yield _plate("fig11-biased-correlation", runs, _each([correlation], fixed[1:]))
    yield _plate("fig12-game-response", runs, _each([response], fixed), 3)
    yield _plate("fig13-game-lambda", runs, _each([scatter], fixed), 3)
    yield _plate("fig14-adapt-latest", runs, _each(curves, LATEST), 3)
    yield _plate("fig15-omega-f3", runs, [(omega, next(iter(HISTORY))), (rewriting, OPENING)])
    yield _plate("fig16-adapt-history", runs, _each(curves, HISTORY), 3)
    yield _plate("fig17-mean-field-price", runs, _each([course], [*MEAN_FIELD][:1]))
    both = _each([response], MEAN_FIELD) + _each([correlation], MEAN_FIELD)
    yield _plate("fig18-mean-field", runs, both, 3)
    yield _plate("extra-mrr-volatility", runs, _each([volatility], MRR))


def empirical_plates(runs: Runs) -> Iterator[Plate]:
    if runs:
        yield _plate("fig01-returns", runs, _each([returns], runs))
        yield _plate("fig02-03-mid-and-spread", runs, _each([course, moves, spread], runs), 3)
        yield _plate("fig04-correlation", runs, _each([correlation], runs))
        yield _plate("fig05-response", runs, _each([response], runs))
        yield _plate("fig06-lambda", runs, _each([scatter], runs))
