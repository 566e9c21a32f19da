"""Files, folders, patterns, standard input or DataFrames, as a feed of ticks."""

import copy
import shlex
from abc import abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Event, Lock
from typing import Any

from engine.errors import UsageError
from engine.estimators.steps import NEVER, gap_limit
from engine.feed import Feed
from engine.ticks import Batch
from feeds.files.clean.cleaner import Cleaned, Cleaner
from feeds.files.clean.labels import LabelFilter
from feeds.files.clean.line_index import FileSource
from feeds.files.clean.suspicions import Suspicions
from feeds.files.find.inputs import list_inputs
from feeds.files.find.partners import find_both
from feeds.files.find.paths import STDIN, can_be_reread
from feeds.files.layout.request import Request
from feeds.files.options import ReadOptions
from feeds.files.order import RowsAndShare, oldest_first
from feeds.files.reading import Reader
from feeds.files.rows import Origin, RowKinds, Rows
from feeds.files.stream import Bookmark, clean_stream, join_streams, one_ahead
from feeds.stages.hours import Hours, with_breaks
from feeds.stages.orders import OrderCounts, OrderMaker, with_aggressors_side

# Quotes and trades are read in two threads.
_LEARNING = Lock()


class RowFeed(Feed):
    """Rows from any parser, cleaned into ticks: quotes, or with trades, signed orders."""

    source: FileSource
    # The seconds for which an input's first few ticks wait for more, to show they are no spike.
    patience = 2.0
    # False where reading may have to wait for a writer.
    _is_finished = True
    # The nanoseconds for which a quote may stand, for a fill to be joined to it.
    _longest_age = NEVER

    def __init__(
        self, name: str, trades_name: str, options: ReadOptions, **parameters: Any
    ) -> None:
        self.options, self._trades_name = options, trades_name or name
        parameters |= options.values() | {"signal": options.chosen_signal}
        self.source = FileSource(name, parameters=parameters)
        self._hours = Hours.parse(options.hours) if options.hours else None
        self.estimators = (Suspicions, OrderCounts) if options.has_orders else (Suspicions,)
        has_both = options.has_orders and not options.trades
        self._wanted = RowKinds.BOTH if has_both else RowKinds.QUOTES
        # Each layout met, as the first input that has it; and what the last run has found.
        self.layouts: list[Origin] = []
        self._read_as: dict[RowKinds, str] = {}
        self.cleaner = Cleaner(name, options, self.source.places, self._wanted)

    @abstractmethod
    def _rows(self, wanted: RowKinds, stop: Event) -> Iterator[RowsAndShare]:
        """The rows of the --trades input if only fills are wanted, and else of the main input."""

    def with_split_gap(self, seconds: float) -> Feed:
        if not self.options.has_orders:
            return self
        feed = copy.copy(self)
        feed._longest_age = gap_limit(seconds)
        return feed

    def batches(self, stop: Event) -> Generator[Batch, None, None]:
        yield from self.ticks_of(*self.cleaned(stop), stop)

    def cleaned(self, stop: Event) -> tuple[Iterator[Cleaned], Iterator[Cleaned] | None]:
        """The stream of the quotes' input, and that of --trades if it is given."""
        options, places, fills = self.options, self.source.places, None
        self.cleaner = Cleaner(self.source.name, options, places, self._wanted)
        quotes = self._clean(self._rows(self._wanted, stop), self.cleaner, stop)
        if options.has_orders and self._is_finished:  # Reading quotes is half of the work.
            quotes = one_ahead(quotes)
        if options.trades:
            self._fill_cleaner = Cleaner(self._trades_name, options, places, RowKinds.FILLS)
            fills = self._clean(self._rows(RowKinds.FILLS, stop), self._fill_cleaner, stop)
        return quotes, fills

    def ticks_of(
        self, quotes: Iterator[Cleaned], fills: Iterator[Cleaned] | None, stop: Event
    ) -> Iterator[Batch]:
        """The ticks of the streams from `cleaned`, or of any part of them."""
        if not self.options.has_orders:
            return self._in_sessions(batch for _, batch in quotes)
        from feeds.stages.overlap import Overlap
        from feeds.stages.trades import TradeJoin

        uses_side, source = self.options.chosen_signal == "trade", self.source
        maker = OrderMaker(uses_side, self.options.fills == "merge")
        overlap, place = Overlap(source.name, self._trades_name), source.places.name
        join = TradeJoin(maker, overlap, place, not fills, self._hours, self._longest_age)
        ticks = with_aggressors_side(join_streams(quotes, fills, join, stop), uses_side)
        if fills:
            ticks = _with_symbols_compared(ticks, self.cleaner.symbols, self._fill_cleaner.symbols)
        return self._in_sessions(ticks)

    def _in_sessions(self, ticks: Iterator[Batch], after: int | None = None) -> Iterator[Batch]:
        return with_breaks(ticks, self._hours, after) if self._hours else ticks

    def _clean(
        self, pieces: Iterator[RowsAndShare], cleaner: Cleaner, stop: Event, done: float = 0
    ) -> Iterator[Cleaned]:
        pieces = (self._learn(piece, cleaner.wanted) for piece in pieces)
        return clean_stream(pieces, cleaner, stop, self.patience, done)

    def _learn(self, piece: RowsAndShare, stream: RowKinds) -> RowsAndShare:
        """Add to `source` and `layouts` what these rows show about their input."""
        rows = piece[0]
        if isinstance(rows, Rows) and (origin := rows.origin).facts:
            with _LEARNING:
                if all(_layout(origin) != _layout(known) for known in self.layouts):
                    self.layouts.append(origin)
                self._read_as.setdefault(stream, origin.read_as)
                accounts = (self._read_as.get(kind) for kind in (self._wanted, RowKinds.FILLS))
                remark = self.source.remark or origin.remark
                self.source = replace(
                    self.source,
                    remark=remark,
                    simulated=bool(remark),
                    has_clock=origin.has_clock,
                    read_as="; trades: ".join(filter(None, accounts)),
                )
        return piece


def _with_symbols_compared(
    ticks: Iterator[Batch], quoted: LabelFilter, traded: LabelFilter
) -> Iterator[Batch]:
    """Warn if the symbols differ. Prices alone may not show it, as with a future and its index."""
    for batch in ticks:
        yield batch
        if len(batch):
            break
    if quoted.sole and traded.sole and not quoted.spelling(traded.sole):
        note = f"The quotes are of {quoted.sole} and the trades of {traded.sole}."
        yield Batch(notes=((0, f"{note} Check that these are one instrument."),))
    yield from ticks


def _layout(origin: Origin) -> dict[str, str]:
    return {name: fact for name, fact in origin.facts.items() if name != "times"}


def _name_of(given: Sequence[str]) -> str:
    if STDIN in given:
        return "standard input"
    name = "".join(Path(path).absolute().name or path for path in given[:1])
    return f"{name} and {len(given) - 1} more" if len(given) > 1 else name


class FileFeed(RowFeed):
    """The ticks of files or of standard input. Relative paths start from the folder `base`."""

    def __init__(
        self, paths: Sequence[str], options: ReadOptions, follow: bool = False, base: str = ""
    ) -> None:
        if follow and options.sort:
            raise UsageError("--sort needs the end of the input, so it cannot go with --follow.")
        if STDIN in paths and options.trades == STDIN:
            raise UsageError(
                "Standard input is one stream. For its own trades, give --signal trade."
            )
        self._follow = follow
        given = (paths, [options.trades] if options.trades else [])
        quotes, trades = ([str(Path(base, p)) if base else p for p in each] for each in given)
        self._paths = quotes, trades
        # The feed may be sent to a process with another working folder.
        self._files = [
            [file.absolute() for file in files] if can_be_reread(files) else files
            for files in find_both(quotes, trades, must_exist=not follow)
        ]
        self.files = list(dict.fromkeys(file for files in self._files for file in files))
        self.repeatable = can_be_reread(self.files)
        self._is_finished = self.repeatable and not follow
        super().__init__(_name_of(paths), _name_of(given[1]), options, paths=shlex.join(paths))

    def _rows(self, wanted: RowKinds, stop: Event) -> Iterator[RowsAndShare]:
        files = self._files[wanted is RowKinds.FILLS]
        reader = Reader(self.options, wanted, stop)
        if self._follow and can_be_reread(files):  # A pipe is followed by its nature.
            from feeds.files.find.watch import Watch
            from feeds.files.follow import Follower

            return Follower(Watch(self._paths, wanted is RowKinds.FILLS), reader, stop).steps()
        reader.gives_positions = not (self.options.has_orders or self.options.sort)
        return reader.read(list_inputs(files), list_inputs(self._files[1]))

    def resume(self, bookmark: Bookmark, stop: Event) -> Generator[Batch, None, None]:
        self.cleaner = copy.deepcopy(bookmark.cleaner)
        reader = Reader(self.options, self._wanted, stop)
        reader.gives_positions = True
        pieces = reader.read_in_order(bookmark.position.inputs, bookmark.position)
        quotes = self._clean(pieces, self.cleaner, stop, bookmark.done)
        yield from self._in_sessions((batch for _, batch in quotes), self.cleaner.last_time)


class FrameFeed(RowFeed):
    def __init__(self, frame: Any, options: ReadOptions, trades: Any = None) -> None:
        super().__init__("DataFrame", "the DataFrame of trades", options)
        self._frame, self._trades = frame, trades

    def _rows(self, wanted: RowKinds, stop: Event) -> Iterator[RowsAndShare]:
        from feeds.files.parse.frames import frame_rows

        frame, name = self._frame, "The DataFrame"
        if wanted is RowKinds.FILLS:
            frame, name = self._trades, "The DataFrame of trades"
        return oldest_first(
            (rows, None) for rows in frame_rows(frame, Request(name, self.options, wanted))
        )
