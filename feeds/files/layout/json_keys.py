"""The records of a JSON file as a table: its rows, which keys are its columns, and their cells."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.ticks import Ints
from feeds.files.layout import names
from feeds.files.layout.labels import number
from feeds.files.layout.sample import is_number

# The keys and list indexes that lead to a value.
Path = tuple[str | int, ...]
# The key under which a record gets the time that stood before it on its line.
RECEIVED = "receive time"
# Lists under such keys are the levels of one book, and not several events.
BOOK_KEY = re.compile("(?i)bid|ask|offer|level|book|depth|^([ab]|buy|sell)s?$|^changes$")
# In place of an index into a book's levels: the one with the highest price, or the lowest.
_HIGHEST, _LOWEST = -1, -2
# The key under which a row that comes from a list has what holds the list.
_HOLDER = "\0"
_NESTED = (dict, list)
_MOST_COLUMNS, _MOST_ITEMS, DEEPEST = 200, 40, 8


class JsonKey(NamedTuple):
    name: str
    path: Path
    # If the key means other things in other events: a test for those in which it is this column.
    only: Callable[[Any], bool] | None = None

    @property
    def dotted(self) -> str:
        steps = [str(step) for step in self.path if step not in (_HOLDER, "", _HIGHEST, _LOWEST)]
        return "" if all(map(str.isdigit, steps)) else ".".join(steps)

    @property
    def is_of_a_level(self) -> bool:
        return _HIGHEST in self.path or _LOWEST in self.path

    def cells(self, rows: Sequence[Any]) -> list[Any]:
        if not (only := self.only):
            return values_at(rows, self.path)
        events, key = values_at(rows, self.path[:-1]), self.path[-1]
        return [e[key] if type(e) is dict and key in e and only(e) else None for e in events]


class JsonColumns:
    def __init__(self, sample: Sequence[Any]) -> None:
        # For each depth of lists within lists: where they are, and a name for their items.
        self._lists: list[dict[Path, str]] = []
        while len(self._lists) < DEEPEST // 2 and (found := self._next_lists(sample)):
            self._lists.append(found)
        lists = {
            (*[_HOLDER] * height, *path)
            for height, level in enumerate(reversed(self._lists), 1)
            for path in level
        }
        paths = (path for row in self.rows(sample)[0] for path in _paths(row, (), lists))
        distinct = {tuple(map(_folded, path)): path for path in dict.fromkeys(paths)}
        self.columns = [JsonKey(_name(path), path) for path in distinct.values()][:_MOST_COLUMNS]

    def _next_lists(self, sample: Sequence[Any]) -> dict[Path, str]:
        paths = (path for row in self.rows(sample)[0] for path in _lists_of_ticks(row, ()))
        found = itertools.islice(dict.fromkeys(paths), DEEPEST)
        return {path: ".".join(step for step in path if isinstance(step, str)) for path in found}

    def rows(self, records: Sequence[Any]) -> tuple[Sequence[Any], Ints]:
        """A value for each row of the table, and the index of the record that it comes from."""
        rows, sources = records, np.arange(len(records))
        for level in self._lists:
            lists = [(name, values_at(rows, path)) for path, name in level.items()]
            inner: list[Any] = []
            counts = [1] * len(rows)
            for at, row in enumerate(rows):
                before = len(inner)
                for name, found in lists:
                    if type(items := found[at]) is list and items and type(items[0]) in _NESTED:
                        for item in items:
                            inner.append({name: item, _HOLDER: row})
                    elif items:
                        inner.append({name: items, _HOLDER: row})
                if len(inner) == before:
                    inner.append({_HOLDER: row})
                counts[at] = len(inner) - before
            rows, sources = inner, np.repeat(sources, counts)
        return rows, sources


def values_at(values: Sequence[Any], path: Path) -> list[Any]:
    found = list(values)
    for step in path:
        if step in (_HIGHEST, _LOWEST):
            found = [_best_level(_levels(v), step == _HIGHEST) for v in found]
        elif isinstance(step, int):
            found = [v[step] if type(v) is list and step < len(v) else None for v in found]
        else:
            found = _values_under(found, step)
    return found


def _values_under(values: list[Any], wanted: str) -> list[Any]:
    try:
        return [value[wanted] for value in values]
    except (KeyError, TypeError):
        holders = [value if type(value) is dict else _as_sides(value) for value in values]
        found = [None] * len(holders)
        for key in set(itertools.chain.from_iterable(holders)):
            if _folded(key) == _folded(wanted):
                found = [holder.get(key, cell) for holder, cell in zip(holders, found, strict=True)]
        return found


def _levels(side: Any) -> list[Any]:
    """The levels of a side of a book, which may also be sizes by price, or bare prices."""
    if type(side) is dict:
        return [[price, size] for price, size in side.items() if is_number(price)]
    if type(side) is not list or not side:
        return []
    return side if type(side[0]) in _NESTED else [[price] for price in side]


def _are_bare_levels(side: Any) -> bool:
    """A list of one price with its size and count has no three numbers that are so close."""
    prices = [number(str(level[0])) for level in _levels(side) if type(level) is list and level]
    if type(side) is dict:
        return 0 < len(side) == len(prices)
    return len(prices) > 2 and all(abs(price - prices[0]) < prices[0] / 10 for price in prices)


def _best_level(levels: list[Any], is_bid: bool) -> Any:
    """The best level that has a price; or the first, if the prices cannot be compared."""
    try:
        first = levels[0]
        key = 0 if type(first) is list else next(filter(_is_price, first))
        prices = [float(level[key] or 0) for level in levels]
        return levels[prices.index(max(prices) if is_bid else min(filter(None, prices)))]
    except (LookupError, TypeError, ValueError, OverflowError, StopIteration):
        return levels[0] if levels else None


def _is_price(key: str) -> bool:
    return key.lower() in ("px", "p", "rate") or "price" in key.lower()


def _folded(key: str | int) -> str | int:
    """Only in a key of one letter does the case matter: b is a bid, and B its size."""
    return key.lower() if isinstance(key, str) and len(key) > 1 else key


def _is_list_of_records(value: Any) -> bool:
    return type(value) is list and bool(value) and type(value[0]) is type(value[-1]) in _NESTED


def _as_sides(value: Any) -> dict[str, Any]:
    """A book may be a list of two lists of levels, the bids and then the asks."""
    is_pair = type(value) is list and len(value) == 2 and type(value[0]) is type(value[1]) is list
    is_book = is_pair and any(map(_is_list_of_records, value))
    return {"bids": value[0], "asks": value[1]} if is_book else {}


def _children(value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(value, dict):
        return itertools.islice(value.items(), _MOST_COLUMNS)
    return enumerate(value[:_MOST_ITEMS] if isinstance(value, list) else ())


def _lists_of_ticks(value: Any, path: Path) -> Iterator[Path]:
    if _is_list_of_records(value):
        yield path
    elif len(path) < DEEPEST:
        inner = [(key, each) for key, each in _children(value) if type(each) in _NESTED]
        if inner and not (type(value) is dict and names.names_prices(list(value)[:_MOST_COLUMNS])):
            for key, each in inner:
                if key != _HOLDER and (not BOOK_KEY.search(str(key)) or _holds_books(each)):
                    yield from _lists_of_ticks(each, (*path, key))


def _holds_books(value: Any) -> bool:
    """Whether it lists objects that have lists in them, as no level of a book has."""
    first = value[0] if _is_list_of_records(value) else None
    return type(first) is dict and any(map(_is_list_of_records, first.values()))


def _paths(value: Any, path: Path, lists: set[Path]) -> Iterator[Path]:
    if path in lists or len(path) > DEEPEST:
        return
    value = _as_sides(value) or value
    if type(value) not in _NESTED:
        yield from [path] * bool(path)
    elif _is_list_of_records(value) or (_side(path[-1:]) and _are_bare_levels(value)):
        step = {"bid": _HIGHEST, "ask": _LOWEST}.get(_side(path), 0)
        yield from _paths(_levels(value)[0], (*path, step), lists)
    else:
        for key, inner in _children(value):
            yield from _paths(inner, (*path, key), lists)


def _side(path: Path) -> str:
    """The side of a book that a list or an object stands for, if any."""
    form = "(?i)(?:best_?)?(?:(bid|b|buy)|ask|offer|a|sell)s?"
    found = [match for step in path if (match := re.fullmatch(form, str(step)))]
    return "" if not found else "bid" if found[-1][1] else "ask"


def _name(path: Path) -> str:
    """The last key, after the side that it belongs to. A level is a list of price and size."""
    side, last = _side(path[:-1]), path[-1]
    if isinstance(last, int):
        return f"{side} {('price', 'size', 'count')[min(last, 2)]}" if side else ""
    return f"{side} {last}" if side and side not in last.lower() else last
