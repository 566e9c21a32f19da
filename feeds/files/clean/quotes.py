"""From rows to sound quotes, input by input."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from engine.errors import InputError
from engine.ticks import Batch, Skip
from feeds.files.clean.labels import ALL_ROWS
from feeds.files.clean.line_index import LineIndex
from feeds.files.clean.seams import Seams
from feeds.files.clean.sides import SidePairs
from feeds.files.clean.sift import RowArrays, Sifter
from feeds.files.options import ReadOptions
from feeds.files.rows import Rows
from feeds.stages.batches import chain
from feeds.stages.sort import Sorter
from feeds.stages.spikes import Spikes


class QuoteCleaner:
    def __init__(self, name: str, options: ReadOptions, places: LineIndex) -> None:
        self._name, self._options = name, options
        self._sides = SidePairs()
        self._sifter = Sifter(options, places)
        self._sorter = Sorter(name) if options.sort else None
        self._spikes = Spikes(places.name)
        self.seams = Seams()
        self._drops_spikes = False

    def begin_input(self, rows: Rows) -> Iterator[Batch]:
        yield from self.flush()
        self._sifter.begin_input(rows.origin.name)
        self.seams.begin_input(rows)
        # A model's wild moves are what it did, and no fault of the file.
        self._drops_spikes = self._options.spikes == "drop" and not rows.origin.remark

    def clean(self, columns: RowArrays, excerpt: Callable[[int], str] | None) -> Iterator[Batch]:
        if self._sorter:  # An unchanged side is that of the row before in time, so sort first.
            kept, others = self._sifter.set_aside(columns)
            left_out, _, _, failure = self._sifter.sift(others, excerpt)
            if failure:
                raise failure
            notes = self.seams.check_seam(kept.rows((kept.bid > 0) & (kept.ask > 0))).notes
            self._sorter.add(chain([kept, Batch(notes=notes), left_out]))
            return iter(())
        columns, earlier = self._sides.pair_up(columns)
        return self._sift(columns, excerpt and (lambda row: excerpt(row - earlier)))

    def stop_waiting(self) -> Batch:
        return self.seams.check_seam(self._spikes.stop_waiting())

    def flush(self) -> Iterator[Batch]:
        """Give up what is held back, since no more of this input will come."""
        sides, self._sides = self._sides, SidePairs()
        if sides.held:
            yield from self._sift(sides.held, None)
        if sides.has_asks_first:
            note = (
                f"{self._name} gives the ask in one row and the bid in the next, and each counts "
                "as a tick. If the two are one quote, put the bid's row first."
            )
            yield Batch(notes=((0, note),))
        yield self.seams.check_seam(self._spikes.end_input())

    def finish(self) -> Iterator[Batch]:
        if sorter := self._sorter:
            self._sifter.begin_input(self._name)
            self._sorter, self.seams = None, Seams()
            for part in sorter.sorted():
                yield from self._clean_sorted(part) if len(part) else [part]
        yield from self.flush()
        self._sifter.judge_input()
        if self._sifter.ticks < 2:
            raise self._too_few()

    def _clean_sorted(self, part: Batch) -> Iterator[Batch]:
        columns = RowArrays(part.time, part.bid, part.ask, part.series["line"], ALL_ROWS)
        columns = columns if part.signal is None else columns._replace(sign=part.signal)
        return (replace(batch, progress=part.progress) for batch in self.clean(columns, None))

    def _sift(self, columns: RowArrays, excerpt: Callable[[int], str] | None) -> Iterator[Batch]:
        if not len(columns.bid):
            return
        batch, _, is_rough, failure = self._sifter.sift(columns, excerpt)
        batch = self._spikes.drop_spikes(batch, is_rough) if self._drops_spikes else batch
        yield self.seams.check_seam(batch)
        if failure:
            raise failure

    def _too_few(self) -> InputError:
        options, skipped = self._options, self._sifter.skipped
        cure = "At least two are needed; check the export."
        if skipped[Skip.FILTERED] and (options.from_ or options.to or options.hours):
            cure = "Widen --from, --to or --hours; datui inspect shows the file's span."
        elif skipped[Skip.ONE_SIDED] or skipped[Skip.FILTERED] > self._sifter.ticks:
            cure = "Its bid or its ask is empty throughout; check the export, or --columns."
        count = "one tick" if self._sifter.ticks else "no ticks"
        return InputError(f"{self._name} gives {count}. {cure}")
