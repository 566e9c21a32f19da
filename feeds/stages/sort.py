"""A stable sort by time, in memory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.machine.memory import require_memory
from engine.ticks import Batch
from feeds.stages.batches import chain

_BATCH = 1 << 17
# A value stands in its batch and in the joined whole.
_BYTES_PER_VALUE = 16


class Sorter:
    def __init__(self, name: str) -> None:
        self._name = name
        self._batches: list[Batch] = []
        self._ticks = self._values = 0

    def add(self, batch: Batch) -> None:
        self._batches.append(batch)
        self._ticks += len(batch)
        self._values += len(batch) * (3 + len(batch.series)) + 2 * len(batch.skip_at)
        require_memory(
            self._values * _BYTES_PER_VALUE,
            f"Sorting the first {self._ticks:,} ticks of {self._name}",
            "Sort the file beforehand, or take a part of it with --from and --to.",
        )

    def sorted(self) -> Iterator[Batch]:
        """What was skipped or noted comes first, as it has no place in the new order."""
        whole, self._batches = chain(self._batches), []
        notes = tuple((0, note) for _, note in whole.notes)
        yield Batch(skip_at=whole.skip_at * 0, skip_reason=whole.skip_reason, notes=notes)
        order = np.argsort(whole.time, kind="stable")
        for start in range(0, len(order), _BATCH):
            end = min(start + _BATCH, len(order))
            progress = (start / len(order), end / len(order))
            yield replace(whole.rows(order[start:end]), progress=progress)
