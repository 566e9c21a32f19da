"""Which plots stand together in a figure: for one run, and for several that are compared."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from tui.plots import distributions, kinds_for, lags
from tui.plots.description import PanelKind, Plot, PlottedRun, View

Build = Callable[[View], Plot]
Grid = Sequence[Sequence[Plot]]
MAIN = (lags.CORRELATION, lags.RESPONSE, distributions.SPREAD, lags.SCATTER)
OVERLAID = (*MAIN, lags.VOLATILITY)
# The pages that are one figure, with its name. On the others, each panel is one.
_WHOLE_PAGES = {"impact": "impact", "classes": "by"}
_PANELS_PER_FIGURE = 12


def figures_for(view: View) -> Iterator[tuple[str, Grid]]:
    """The name of each figure, and its rows of plots."""
    figures: dict[str, list[Plot]] = {}
    for kind in kinds_shown(view):
        name = _WHOLE_PAGES.get(kind.page, kind.name)
        figures.setdefault(name, []).append(shared_plot(kind, view))
    if view.is_comparison:
        for index, panel in enumerate(own_scatters(view)):
            page = index // _PANELS_PER_FIGURE + 1
            figures.setdefault("lambda-each" + f"-{page}" * (page > 1), []).append(panel)
    return ((name, in_rows(plots)) for name, plots in figures.items())


def kinds_shown(view: View) -> Sequence[PanelKind]:
    return OVERLAID if view.is_comparison else kinds_for(view.main)


def shared_plot(kind: PanelKind, view: View) -> Plot:
    """All the runs in one plot. Captions describe the first run alone, so a comparison has none."""
    plot = kind.build(view)
    return replace(plot, captions=()) if view.is_comparison else plot


def own_plot(build: Build, run: PlottedRun) -> Plot:
    """One run alone, with its fits and its errors, and with its name in the title."""
    plot = build(View((PlottedRun(run.snapshot, "measured"),)))
    return replace(plot, title=f"{plot.title.split(':')[0]}: {run.label}")


def own_scatters(view: View) -> Iterator[Plot]:
    """A λ-scatter for each run. Its title names its source, if its label does not."""
    for run in view.runs:
        source = run.snapshot.summary.source
        label = run.label if source.partition(".")[0] in run.label else f"{run.label} ({source})"
        yield own_plot(lags.scatter, replace(run, label=label))


def in_rows(plots: Sequence[Plot], across: int | None = None) -> Grid:
    across = across or (2 if len(plots) == 4 else 3)
    return [plots[first : first + across] for first in range(0, len(plots), across)]
