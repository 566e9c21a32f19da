"""`datui sweep` and `datui batch`: run the cases, and deliver their comparison."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.errors import UsageError
from engine.many.pool import Case, Workers, measure_all, measure_in_turn
from engine.many.study import Study
from engine.results.snapshot import Snapshot
from engine.results.store import load_snapshot
from tui.cli.cases import day_cases
from tui.cli.deliver import check_delivery, deliver_comparison
from tui.cli.flags import Output
from tui.console.exit_codes import INTERRUPTED
from tui.console.messages import interruption, progress_bar, tell
from tui.recipe import Replay


def run_study(cases: Sequence[Case], output: Output, workers: Workers) -> int:
    study = _begin(output)
    pending = [case for case in cases if study.add(case)]
    if study.summaries:
        tell(f"{len(study.summaries):,} of {len(cases):,} cases are done already, and are kept.")
    with interruption() as stop:
        with progress_bar(f"{len(pending):,} cases") as report:
            study.run(measure_all(pending, workers, stop, report, tell))
        return _finish(study, output, is_interrupted=bool(study.pending))


def run_days(recipe: Replay, output: Output, workers: Workers) -> int:
    """`batch --per day`: each day is measured as the one pass over the input goes by."""
    if workers.scheduler:
        raise UsageError("--per day reads one stream on this machine. Leave out --scheduler.")
    study = _begin(output)
    with interruption() as stop:
        with progress_bar(recipe.feed().source.name) as report:
            cases = filter(study.add, day_cases(recipe, stop, report))
            study.run(measure_in_turn(cases, stop))
        study.cases = dict(sorted(study.cases.items()))
        return _finish(study, output, is_interrupted=stop.is_set())


def _begin(output: Output) -> Study:
    out = Path(output.out or "")
    check_delivery(output, out)
    return Study(out, tell)


def _finish(study: Study, output: Output, is_interrupted: bool) -> int:
    def load(name: str) -> Snapshot:
        return load_snapshot(study.folders[name].path, lazily=True)

    if is_interrupted:
        output = replace(output, figures=False, report=False, plot=False)
    done = {name: study.summaries[name] for name in study.cases if name in study.summaries}
    code = deliver_comparison(done, load, output, study.destination, study.summary_file())
    for name in filter(study.errors.__contains__, study.cases):
        tell(f"{name}: {study.errors[name]}")
    if is_interrupted:
        tell("Interrupted. Run the same command again to resume.")
        return INTERRUPTED
    if study.errors:
        tell(f"{len(study.errors):,} of {len(study.cases):,} cases failed.")
    return int(bool(code or study.errors) or any(out.diverted for out in study.folders.values()))
