"""Notice an input that does not go on from the one before it."""

from collections.abc import Iterator

from engine.ticks import PRICE_SCALE, Batch, join, time_text
from feeds.files.order import FIRST_DATED
from feeds.files.rows import SYMBOL, Rows
from feeds.stages.batches import with_notes


class Seams:
    def __init__(self) -> None:
        self._name = self._last_name = ""
        self._is_named = False
        self._last = Batch()
        # Followed files that grow side by side take turns, and are warned of once.
        self._warned_of: set[str] = set()

    @property
    def last_time(self) -> int | None:
        return int(self._last.time[0]) if len(self._last) else None

    def begin_input(self, rows: Rows) -> None:
        self._name, self._is_named = rows.origin.name, SYMBOL in rows.labels

    def check_seam(self, batch: Batch) -> Batch:
        if not len(batch):
            return batch
        is_new = self._last_name not in ("", self._name) and self._name not in self._warned_of
        notes = list(self._notes(batch)) if is_new else []
        self._warned_of.update([self._name] if notes else [])
        self._last_name, self._last = self._name, join([batch.rows(slice(-1, None))])
        return with_notes(batch, [(0, note) for note in notes])

    def _notes(self, first: Batch) -> Iterator[str]:
        last = self._last
        if FIRST_DATED <= first.time[0] < last.time[0]:
            yield (
                f"Overlap: {self._name} begins at {time_text(first.time[0])}, before "
                f"{self._last_name} ends at {time_text(last.time[0])}. Ticks that are in both "
                "count twice. Cut one of them; if they share none, --sort merges them."
            )
        if not self._is_named and not 0.8 < first.bid[0] / last.bid[0] < 1.25:
            yield (
                f"The price jumps from {last.bid[0] / PRICE_SCALE:g} to "
                f"{first.bid[0] / PRICE_SCALE:g} where {self._name} begins. If that is another "
                "instrument, use datui batch."
            )
