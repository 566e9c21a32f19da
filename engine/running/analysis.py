"""All the estimators of one stream of ticks, fed together and read together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.estimators.base import Estimator, Reading
from engine.estimators.listing import ESTIMATORS
from engine.estimators.steps import Steps
from engine.estimators.tape import Latest
from engine.machine.blas import one_blas_thread
from engine.settings import Settings
from engine.source import Source
from engine.ticks import LONG_PAUSES, QUOTES, STEPS_BACK, Batch, Skip

_MOST_NOTES = 40


@dataclass(frozen=True)
class Measurement:
    """One reading of the estimators. It is what a trial hands in, from any process."""

    source: Source
    # Ticks in the stream so far, and those of them that the window covers.
    ticks: int
    covered: int
    # Rows of the input, whether or not they gave a tick.
    rows: int
    skipped: Mapping[Skip, int]
    notes: tuple[str, ...]
    steps_back: int
    long_pauses: int
    readings: Mapping[type[Estimator[Any]], Any]

    def reading(self, estimator: type[Estimator[Reading]]) -> Reading:
        return self.readings[estimator]

    def slimmed_for_pooling(self) -> Measurement:
        slim = {kind: kind.slimmed_for_pooling(reading) for kind, reading in self.readings.items()}
        return replace(self, readings=slim)


class Analysis:
    """Runs `ESTIMATORS`, or those given. It holds the last `longest_window` ticks for windows."""

    def __init__(
        self,
        settings: Settings,
        source: Source,
        estimators: Sequence[type[Estimator[Any]]] = ESTIMATORS,
        longest_window: int = 0,
    ) -> None:
        self._settings = settings
        self._steps = Steps(settings.zeros, settings.split_gap)
        chosen = [kind for kind in estimators if kind.applies(settings, source)]
        self._estimators = {kind: kind(settings, source) for kind in chosen}
        self._kept = Latest(longest_window) if longest_window else None
        self._skipped = np.zeros(max(Skip) + 1, np.int64)
        self._notes: list[str] = []
        self.ticks = 0
        # For a sampled feed, counts that are about the ticks of its input and not the samples.
        self._of_input: dict[str, int] = {}

    def update(self, batch: Batch) -> None:
        if len(batch.skip_reason):
            self._skipped += np.bincount(batch.skip_reason, minlength=len(self._skipped))
        for _, note in batch.notes:
            if note not in self._notes and len(self._notes) < _MOST_NOTES:
                self._notes.append(note)
        if not len(batch):
            return
        steps = self._steps.update(batch)
        for estimator in self._estimators.values():
            estimator.update(batch, steps)
        if self._kept:
            self._kept.update(batch)
        self.ticks += len(batch)
        for name in batch.series.keys() & {QUOTES, STEPS_BACK, LONG_PAUSES}:
            self._of_input[name] = self._of_input.get(name, 0) + int(batch.series[name].sum())

    @one_blas_thread()
    def read(self, source: Source, window: int | None = None) -> Measurement:
        """The estimates over all ticks, or over exactly the last `window` of them."""
        latest = self
        if window and window < self.ticks and self._kept:
            latest = Analysis(self._settings, source, [k for k in self._estimators if k.windowed])
            for batch in self._kept.read(window):
                latest.update(batch)
        estimators = self._estimators | latest._estimators
        return Measurement(
            source=source,
            ticks=self.ticks,
            covered=latest.ticks,
            rows=self._of_input.get(QUOTES, self.ticks) + int(self._skipped.sum()),
            skipped={reason: int(self._skipped[reason]) for reason in Skip},
            notes=tuple(self._notes),
            steps_back=self._of_input.get(STEPS_BACK, self._steps.steps_back),
            long_pauses=self._of_input.get(LONG_PAUSES, self._steps.long_pauses),
            readings={kind: estimator.read() for kind, estimator in estimators.items()},
        )
