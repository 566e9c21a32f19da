"""`datui paper`: run everything, draw it, judge it and write it."""

import textwrap
import threading
from collections.abc import Sequence
from pathlib import Path

from engine.errors import UsageError
from engine.many.pool import Workers, measure_all
from engine.results.csv_text import printable, rows_text
from engine.results.destination import Destination
from engine.results.folder import Folder
from feeds.files.find.paths import find_files
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import interruption, progress_bar, tell
from tui.export import provenance, require_figures
from tui.paper.claims import model_claims
from tui.paper.data_claims import data_claims, file_name
from tui.paper.experiments import CONTROL_TRIALS, DECIDING_TRIALS, TRIALS, Experiment, recipes
from tui.paper.fit_claims import fit_claim
from tui.paper.plates import Plate, empirical_plates, simulated_plates
from tui.paper.report import opening, report_text
from tui.paper.rules import Claim
from tui.recipe import Recipe, Replay
from tui.words import spelled

_FEWEST_TICKS = 1000


def run_paper(
    out: Path, data: Sequence[str], seed: int, trials: int | None, ticks: int, workers: Workers
) -> int:
    if trials == 1 or ticks < _FEWEST_TICKS:
        raise UsageError("Verdicts need errors. Give at least --trials 2 and --ticks 1000.")
    require_figures()
    Folder(out).check(["report.md", "claims.csv", "summary.csv"])
    # A pattern is so many data sets, as it is where the shell expands it.
    data = [
        str(f) for path in data for f in ([path] if Path(path).exists() else find_files([path]))
    ]
    files = {path: Replay(paths=(path,), base=str(Path.cwd())) for path in data}
    labels = [recipe.feed().source.name for recipe in files.values()]
    labels = labels if len(set(labels)) == len(labels) else list(files)
    # Files go first, so that a bad one is reported at once.
    wanted: dict[str, Recipe] = {**dict(zip(labels, files.values(), strict=True))}
    with interruption() as stop:
        runs = _run_all(wanted | recipes(seed, trials, ticks), workers, stop)
        if not stop.is_set():
            snapshots = {name: run.snapshot for name, run in runs.items()}
            real = {label: snapshots[label] for label in labels}
            of_files = [c for name in labels for c in _file_claims(runs[name], seed, workers, stop)]
            written = _draw([*empirical_plates(real), *simulated_plates(snapshots)], stop)
        if stop.is_set():
            tell("Interrupted. Verdicts need every run, so nothing is written.")
            return INTERRUPTED
        of_models = list(model_claims(runs))
        claims, heading = [*of_models, *of_files], _heading(seed, trials, ticks)
        paragraphs = opening(of_models, {file_name(s): s.summary for s in real.values()})
        texts = {
            "claims.csv": rows_text([claim.row() for claim in claims]),
            "summary.csv": rows_text(
                [{"case": n, **s.summary.row()} for n, s in snapshots.items()]
            ),
            "report.md": report_text(paragraphs, claims, runs, heading),
        }
        place = Destination(out, tell)
        place.save(written | {name: text.encode() for name, text in texts.items()})
    for paragraph in [*paragraphs, heading]:
        print(textwrap.fill(spelled(printable(paragraph)), 100), end="\n\n")
    for claim in claims:
        print(spelled(printable(f"{claim.verdict:<14}{claim.paper}")))
    tell(f"The report is {place.path / 'report.md'}")
    return int(place.diverted)


def _heading(seed: int, trials: int | None, ticks: int) -> str:
    more = "" if trials else f" The games that decide the λ have {DECIDING_TRIALS} trials."
    more += "" if trials else f" Their controls have {CONTROL_TRIALS}."
    sizes = f"{trials or TRIALS} trials of {ticks:,} rounds"
    return f"The models are simulated: {sizes}, seed {seed}.{more}"


def _file_claims(
    run: Experiment, seed: int, workers: Workers, stop: threading.Event
) -> list[Claim]:
    with progress_bar(f"fitting {run.snapshot.summary.source}") as report:
        return [*data_claims(run.snapshot), fit_claim(run, seed, workers.jobs, stop, report)]


def _run_all(
    wanted: dict[str, Recipe], workers: Workers, stop: threading.Event
) -> dict[str, Experiment]:
    cases, runs = [recipe.case(name) for name, recipe in wanted.items()], {}
    with progress_bar("simulating") as report:
        for outcome in measure_all(cases, workers, stop, report, tell):
            name, snapshot = outcome.case.name, outcome.snapshot()
            for note in snapshot.notes:
                tell(f"{name}: {note}")
            runs[name] = Experiment(wanted[name], snapshot, outcome.trials)
    return {name: runs[name] for name in wanted if name in runs}


def _draw(plates: Sequence[Plate], stop: threading.Event) -> dict[str, bytes]:
    from tui.drawing.figures import figure_files

    files: dict[str, bytes] = {}
    with progress_bar("drawing") as report:
        for index, plate in enumerate(plates):
            if stop.is_set():
                break
            report(index / len(plates), plate.name)
            files |= figure_files(plate.name, plate.grid, provenance(plate.snapshots))
            files[f"{plate.name}.csv"] = rows_text(plate.rows()).encode()
    return files
