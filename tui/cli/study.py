"""`datui sweep` and `datui batch`: progress, a table of the cases, and figures of them all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from engine.many.pool import Case, Workers
from engine.many.study import Study
from engine.results.csv_text import printable
from engine.results.store import load_snapshot
from engine.results.verdict import brief_verdict
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import interruption, progress_bar, tell
from tui.export import check_output, provenance
from tui.plots import distributions, lags
from tui.plots.description import PlottedRun, View

_COMPARED = (lags.CORRELATION, lags.RESPONSE, lags.SCATTER, lags.VOLATILITY, distributions.SPREAD)
_MOST_PLOTTED = 64


def run_study(cases: Sequence[Case], out: Path, figures: bool, workers: Workers) -> int:
    check_output(out, figures)
    study = Study(cases, out, tell)
    if study.summaries:
        tell(f"{len(study.summaries):,} of {len(cases):,} cases are done already, and are kept.")
    with interruption() as stop:
        with progress_bar(f"{len(study.pending):,} cases") as report:
            study.run(workers, stop, report)
        study.save(_figures(study) if figures and study.summaries and not stop.is_set() else {})
    print("\n".join(map(printable, _table(study))))
    tell(f"Results are in {study.destination.path}")
    if study.pending:
        tell("Interrupted. Run the same command again to resume.")
        return INTERRUPTED
    if study.errors:
        tell(f"{len(study.errors):,} of {len(cases):,} cases failed; the error column says why.")
    diverted = any(place.diverted for place in (study.destination, *study.folders.values()))
    return 1 if study.errors or diverted else 0


def _figures(study: Study) -> dict[str, bytes]:
    from tui.drawing.figures import figure_files

    done = [case.name for case in study.cases if case.name in study.summaries]
    if len(done) > _MOST_PLOTTED:
        tell(f"The figures show the first {_MOST_PLOTTED} cases.")
    runs = tuple(PlottedRun(load_snapshot(study.folders[n].path), n) for n in done[:_MOST_PLOTTED])
    snapshots = [run.snapshot for run in runs]
    # Different files may be different instruments, in different units.
    view = View(runs, normalised=not snapshots[0].summary.from_model, as_equals=True)
    files: dict[str, bytes] = {}
    for kind in _COMPARED:
        plot = replace(kind.build(view), captions=())
        files |= figure_files(kind.name, [[plot]], provenance(snapshots))
    return files


def _table(study: Study) -> Iterator[str]:
    seeds = {summary.seed for summary in study.summaries.values() if summary.from_model}
    if len(seeds) == 1:
        yield f"Simulated, seed {seeds.pop()}"
    width = max(len(case.name) for case in study.cases)
    for case in study.cases:
        result = study.problem(case)
        if summary := study.summaries.get(case.name):
            result = f"{summary.ticks:>9,} ticks  {'; '.join(brief_verdict(summary))}"
        yield f"{case.name:<{width}}  {result}"
        if summary:
            yield from (f"{'':<{width}}  warning: {note}" for note in summary.notes)
