"""The histograms of a model's inner quantities."""

import math
from collections.abc import Sequence

import numpy as np

from engine.estimators.base import Context, Estimator, Report
from engine.estimators.histogram import Counts, Histogram, histogram_table, pooled
from engine.estimators.steps import StepBatch
from engine.settings import Settings
from engine.source import Source
from engine.ticks import Batch

# By the trace's name, its counts in each trial.
TraceCounts = dict[str, list[Counts]]


class Traces(Estimator[TraceCounts]):
    def __init__(self, settings: Settings, source: Source) -> None:
        self._histograms = {trace.name: Histogram() for trace in source.traces if trace.table}

    def update(self, ticks: Batch, steps: StepBatch) -> None:
        for name, histogram in self._histograms.items():
            histogram.update(ticks.series[name])

    def read(self) -> TraceCounts:
        return {name: [histogram.read()] for name, histogram in self._histograms.items()}

    @classmethod
    def pool(cls, trials: Sequence[TraceCounts]) -> TraceCounts:
        return {name: [trial[name][0] for trial in trials] for name in trials[0]}

    @classmethod
    def report(cls, reading: TraceCounts, context: Context) -> Report:
        tables, fields = {}, {}
        for trace in context.source.traces:
            if not trace.table:
                continue
            trials = reading[trace.name]
            tables[trace.table] = histogram_table(trace.name, pooled(trials), 1 / trace.unit)
            if trace.deviation:
                each = np.sqrt([counts.variance for counts in trials]) * trace.unit
                error = each.std(ddof=1) / math.sqrt(len(each)) if len(each) > 1 else math.nan
                fields[trace.deviation] = float(each.mean())
                fields[f"{trace.deviation}_err"] = float(error)
        return Report(tables, fields)
