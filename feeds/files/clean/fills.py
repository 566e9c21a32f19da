"""From rows to fills: batches whose signal is the aggressor's side, with `price` and `size` as
series. A fill's bid and ask are those of its own row, or 0."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.ticks import PRICE_SCALE, Batch, Ints
from feeds.files.clean.labels import ALL_ROWS
from feeds.files.clean.line_index import LineIndex
from feeds.files.clean.seams import Seams
from feeds.files.clean.sift import RowArrays, Sifter
from feeds.files.options import ReadOptions
from feeds.files.rows import Rows
from feeds.stages.orders import LARGEST_SIZE
from feeds.stages.sort import Sorter


class FillCleaner:
    def __init__(self, name: str, options: ReadOptions, places: LineIndex) -> None:
        self._sifter = Sifter(options, places)
        self._sorter = Sorter(name) if options.sort else None
        self._seams = Seams()

    def begin_input(self, rows: Rows) -> None:
        self._sifter.begin_input(rows.origin.name)
        self._seams.begin_input(rows)

    def clean(self, columns: RowArrays, rows: Rows, only: Ints | None = None) -> Iterator[Batch]:
        """`only` lists the rows to take, if the others are counted as quotes."""
        count = len(rows.bid)
        price, size, side = rows.fills or (np.zeros(count, t) for t in (int, float, np.int8))
        taken = np.arange(count) if only is None else only
        # A fill is sifted as a quote with its price on both sides.
        price = np.where(rows.bid < 0, rows.bid, price)[taken]
        marks = columns.marks if only is None else ALL_ROWS
        as_quotes = RowArrays(columns.time[taken], price, price.copy(), columns.line[taken], marks)
        batch, skipped_rows, _, failure = self._sifter.sift(as_quotes, rows.excerpt)
        taken = np.delete(taken, skipped_rows)[: len(batch)]
        sizes = np.rint(np.clip(np.nan_to_num(size[taken]) * PRICE_SCALE, 0, float(LARGEST_SIZE)))
        series = {**batch.series, "price": batch.bid, "size": sizes.astype(np.int64)}
        batch = self._seams.check_seam(batch)
        batch = replace(
            batch, bid=rows.bid[taken], ask=rows.ask[taken], signal=side[taken], series=series
        )
        if self._sorter:
            self._sorter.add(batch)
        else:
            yield batch
        if failure:
            raise failure

    def finish(self) -> Iterator[Batch]:
        self._sifter.judge_input()
        if self._sorter:
            yield from self._sorter.sorted()
