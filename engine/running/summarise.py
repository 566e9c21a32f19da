"""From the estimators' readings to a snapshot."""

from collections.abc import Sequence
from dataclasses import replace

from engine.estimators.base import Context
from engine.machine.blas import one_blas_thread
from engine.results.snapshot import Snapshot
from engine.results.summary import BETWEEN_WARNINGS, Summary
from engine.running.analysis import Measurement
from engine.settings import Settings
from engine.ticks import Skip


@one_blas_thread()
def summarise(trials: Sequence[Measurement], settings: Settings, complete: bool) -> Snapshot:
    """Fit and tabulate one run, or the mean of several trials."""
    first = trials[0]
    source, readings = first.source, first.readings
    if len(trials) > 1:
        readings = {kind: kind.pool([t.readings[kind] for t in trials]) for kind in readings}
    context = Context(settings, source, first.ticks - first.covered, readings)
    reports = [kind.report(reading, context) for kind, reading in readings.items()]
    parameters = {"trials": len(trials), **settings.values(), **source.parameters}
    summary = Summary.of(
        {
            "source": source.name,
            "ticks": first.ticks,
            "complete": complete,
            "rows": first.rows,
            "skipped_crossed": first.skipped[Skip.CROSSED],
            "skipped_bad": first.skipped[Skip.BAD],
            "skipped_one_sided": first.skipped[Skip.ONE_SIDED],
            "filtered": first.skipped[Skip.FILTERED],
            "steps_back": first.steps_back,
            "long_pauses": first.long_pauses,
            "simulated": source.simulated,
            "seed": source.seed,
            "read_as": source.read_as or None,
            "from_model": source.from_model,
            "tables": " ".join(
                name for r in reports for name in r.tables if name not in r.unstored
            ),
            **{name: value for report in reports for name, value in report.fields.items()},
            **{f"param_{name}": value for name, value in parameters.items()},
        }
    )
    tables = {name: table for report in reports for name, table in report.tables.items()}
    notes = [*first.notes, *(warning for report in reports for warning in report.warnings)]
    notes += source.theory.warnings(summary) if source.theory else []
    warnings = BETWEEN_WARNINGS.join(note.replace(BETWEEN_WARNINGS, "|") for note in notes)
    return Snapshot(tables, replace(summary, warnings=warnings or None))
