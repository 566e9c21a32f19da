"""The ways to sort steps into classes. A new one is a line here, and a choice of `--by`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.ticks import PRICE_SCALE, SECOND, Batch, Ints


class ClassKind(NamedTuple):
    # Gives a value per tick. A step's class is set by the value at its start, or by its change.
    value: Callable[[Batch], Ints]
    # The lowest value of each class but the first, which takes all below; and every class's name.
    edges: Ints
    names: NDArray[Any]
    by_change: bool = False


def _spread(ticks: Batch) -> Ints:
    return ticks.ask - ticks.bid


def _hour(ticks: Batch) -> Ints:
    return ticks.time // (3600 * SECOND) % 24


def _classes_from(edges: list[float]) -> tuple[Ints, NDArray[Any]]:
    """Classes named by their lowest value, after one for zero."""
    lowest = np.array(edges, np.float64)
    return np.ceil(lowest).astype(np.int64), np.append(0, lowest / PRICE_SCALE)


# Round numbers that are each about 20% above the last.
_STEPS = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
_SPREADS = [*range(1, 10), *(step * 10**power for power in range(17) for step in _STEPS)]

CLASS_KINDS = {
    "move": ClassKind(_spread, np.arange(2), np.array(["narrow", "shift", "widen"], object), True),
    "spread": ClassKind(_spread, *_classes_from([*_SPREADS])),
    "hour": ClassKind(_hour, np.arange(1, 24), np.arange(24)),
    "size": ClassKind(
        lambda ticks: ticks.series["size"],
        *_classes_from([2**n * PRICE_SCALE for n in range(-29, 34)]),
    ),
}
