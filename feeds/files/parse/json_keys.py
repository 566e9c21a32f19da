"""The records of a JSON file as a table: which keys are its columns, and their cells."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from feeds.files.layout import names
from feeds.files.parse.json_split import BOOK_KEY, RECEIVED

# The keys and list indexes that lead to a value.
Path = tuple[str | int, ...]
_MOST_COLUMNS, _MOST_ITEMS, _DEEPEST = 200, 40, 6
_BINANCE_EVENTS = {"bookTicker", "trade", "aggTrade", "depthUpdate"}


class JsonKey(NamedTuple):
    name: str
    path: Path
    # If the key means other things in other events: those in which it is this column.
    events: tuple[str | None, ...] = ()


class JsonColumns:
    def __init__(self, sample: Sequence[Any]) -> None:
        # Where a record has a list of several ticks, if any has.
        lists = (path for record in sample for path in _lists_of_ticks(record, ()))
        self._ticks_at = next(lists, None)
        skipped = None if self._ticks_at is None else (1, *self._ticks_at)
        paths = (path for row in self.rows(sample)[0] for path in _paths(row, (), skipped))
        distinct = {tuple(map(_folded, path)): path for path in dict.fromkeys(paths)}
        found = list(distinct.values())[:_MOST_COLUMNS]
        self.columns = _binance(found, self.rows(sample)[0]) or [
            JsonKey(_name(path), path) for path in found
        ]

    def rows(self, records: Sequence[Any]) -> tuple[Sequence[Any], Sequence[int]]:
        """A value for each row of the table, and the index of the record that it comes from."""
        if self._ticks_at is None:
            return records, range(len(records))
        lists = [
            ticks if ticks and isinstance(ticks, list) else [ticks]
            for ticks in _at(records, self._ticks_at)
        ]
        sources = [index for index, ticks in enumerate(lists) for _ in ticks]
        ticks = itertools.chain.from_iterable(lists)
        return [[tick, records[index]] for tick, index in zip(ticks, sources, strict=True)], sources

    def cells(self, rows: Sequence[Any], column: int) -> list[Any]:
        _, path, events = self.columns[column]
        cells = _at(rows, path)
        if events:
            kinds = _at(rows, (*path[:-1], "e"))
            cells = [
                cell if kind in events else None for cell, kind in zip(cells, kinds, strict=True)
            ]
        return cells


def _at(values: Sequence[Any], path: Path) -> list[Any]:
    found = list(values)
    for step in path:
        if isinstance(step, int):
            found = [v[step] if type(v) is list and step < len(v) else None for v in found]
            continue
        try:
            found = [value[step] for value in found]
        except (KeyError, TypeError):
            holders = [value if type(value) is dict else {} for value in found]
            found = [None] * len(holders)
            for key in set(itertools.chain.from_iterable(holders)):
                if _folded(key) == _folded(step):
                    found = [
                        holder.get(key, cell) for holder, cell in zip(holders, found, strict=True)
                    ]
    return found


def _folded(key: str | int) -> str | int:
    """Only in a key of one letter does the case matter: b is a bid, and B its size."""
    return key.lower() if isinstance(key, str) and len(key) > 1 else key


def _is_in_book(path: Path) -> bool:
    return any(BOOK_KEY.search(step) for step in path if isinstance(step, str))


def _lists_of_ticks(value: Any, path: Path) -> Iterator[Path]:
    if isinstance(value, list):
        if value and all(isinstance(item, dict | list) for item in value):
            yield path
    elif (
        isinstance(value, dict)
        and len(path) < _DEEPEST
        and not names.names_prices(list(value)[:_MOST_COLUMNS])
    ):
        for key, inner in value.items():
            if isinstance(inner, dict | list) and not BOOK_KEY.search(key):
                yield from _lists_of_ticks(inner, (*path, key))


def _paths(value: Any, path: Path, skipped: Path | None) -> Iterator[Path]:
    if path == skipped or len(path) > _DEEPEST:
        return
    if isinstance(value, dict):
        for key, inner in itertools.islice(value.items(), _MOST_COLUMNS):
            yield from _paths(inner, (*path, key), skipped)
    elif isinstance(value, list):
        levels = _is_in_book(path) and value and isinstance(value[0], dict | list)
        for index, item in enumerate(value[: 1 if levels else _MOST_ITEMS]):
            yield from _paths(item, (*path, index), skipped)
    elif path:
        yield path


def _name(path: Path) -> str:
    """The last key, after the side that it belongs to. A level is a list of price and size."""
    keys = [step for step in path if isinstance(step, str)]
    sides = [
        found[1] for key in keys if (found := re.fullmatch("(?i)(?:best_?)?(bid|ask|offer)s?", key))
    ]
    if isinstance(path[-1], int):
        return f"{sides[-1]} {'size' if path[-1] else 'price'}" if sides else ""
    return f"{sides[0]} {path[-1]}" if sides and sides[0] not in path[-1] else path[-1]


def _binance(paths: Sequence[Path], rows: Sequence[Any]) -> list[JsonKey]:
    """Its streams mix events of many kinds, with the same letters for different things."""
    for *parent, last in paths:
        if last != "s":
            continue
        events = {kind for kind in _at(rows, (*parent, "e")) if isinstance(kind, str)}
        if events & _BINANCE_EVENTS or any(
            all((*parent, key) in paths for key in keys) for keys in ("eE", "bBaA")
        ):
            quotes = ("bookTicker", None)
            trades = ("aggTrade" if "aggTrade" in events and "trade" not in events else "trade",)
            keys = [
                JsonKey("transaction time", (*parent, "T")),
                JsonKey("event time", (*parent, "E")),
                JsonKey("symbol", (*parent, "s")),
                JsonKey("bid", (*parent, "b"), quotes),
                JsonKey("ask", (*parent, "a"), quotes),
                JsonKey("price", (*parent, "p"), trades),
                JsonKey("size", (*parent, "q"), trades),
                JsonKey("is_buyer_maker", (*parent, "m"), trades),
            ]
            return keys + [JsonKey(_name(path), path) for path in paths if path[-1] == RECEIVED]
    return []
