"""Decide which inputs to read, and in what order. Replaying and following share these rules."""

import hashlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from feeds.files.find.inputs import Input
from feeds.files.order import FIRST_DATED, priced_columns
from feeds.files.rows import NoPrices, NoRows, NotTicks, Rows
from feeds.files.vendors.lobster import find_messages

_LARGEST_REPORT = 64 << 10


class Plan(NamedTuple):
    # In the order to read them in.
    inputs: list[Input]
    # Notes on the copies that are left out.
    notes: list[str]
    # The inputs that give no prices. Each is either a report, or the reason to refuse.
    failures: dict[Input, InputError]


def paired(inputs: Sequence[Input], nearby: Sequence[Input]) -> list[Input]:
    """Each LOBSTER book with its messages, which are then no input of their own."""
    among = [*inputs, *nearby]
    books = [replace(source, messages=find_messages(source, among)) for source in inputs]
    messages = {book.messages for book in books}
    return [source for source in books if source not in messages]


def make_plan(
    inputs: Sequence[Input], read: Callable[[int, bool], Generator[Rows, None, None]]
) -> Plan:
    """Order the inputs by their first times, unless one has no dates, and take each once.

    `read` gives the rows of the input with this index, and is told if only the first is needed.
    """
    firsts: dict[Input, tuple[int, ...]] = {}
    alike: dict[tuple[int, ...], list[int]] = {}
    failures, notes = {}, []
    for index, source in enumerate(inputs):
        try:
            try:
                firsts[source] = _first_row(read(index, True))
            except InputError:  # A short look may mislead.
                firsts[source] = _first_row(read(index, False))
            alike.setdefault(firsts[source], []).append(index)
        except InputError as error:
            failures[source] = error
    for group in (group for first, group in alike.items() if first and len(group) > 1):
        originals: dict[bytes, Input] = {}
        for index in group:
            source = inputs[index]
            if (original := originals.setdefault(_digest(read(index, False)), source)) != source:
                notes.append(f"Passed over {source.name}, which is a copy of {original.name}.")
                del firsts[source]
    if all(first[0] >= FIRST_DATED for first in alike if first):
        return Plan(sorted(firsts, key=lambda source: firsts[source][:2]), notes, failures)
    return Plan(list(firsts), notes, failures)


def is_report(source: Input, error: InputError, others: Sequence[Input], has_trades: bool) -> bool:
    """Whether an input without prices may be passed over, given the others that have prices.

    It must be empty, of another kind, or far smaller. With --trades, it may be the other stream's.
    """
    if not (others and isinstance(error, NoRows | NoPrices | NotTicks)):
        return False
    if isinstance(error, NoRows) or not any(_endings(source) & _endings(one) for one in others):
        return True
    small = min(max(other.size or 0 for other in others) / 4, _LARGEST_REPORT)
    return isinstance(error, NoPrices) and (has_trades or (source.size or 0) < small)


def _endings(source: Input) -> set[str]:
    return set(PurePath(source.path.lower()).suffixes or [""])


def _first_row(found: Generator[Rows, None, None]) -> tuple[int, ...]:
    """The first row's time, whether the oldest rows come first, and its prices; or nothing.

    Sorted by this, an input that is newest first goes before one that begins where it ends.
    """
    with closing(found):
        for time, *prices in map(priced_columns, found):
            if len(time):
                return int(time[0]), int(time[0] <= time[-1]), *(int(price[0]) for price in prices)
    return ()


def _digest(found: Iterator[Rows]) -> bytes:
    """A checksum of what the rows say, which is the same in any format and any packing."""
    digest, labels = hashlib.blake2b(), set[str]()
    for rows in found:
        digest.update(np.column_stack(priced_columns(rows)).tobytes())
        labels.update(name for _, names in rows.labels.values() for name in names.values())
    return digest.digest() + repr(sorted(labels)).encode(errors="replace")
